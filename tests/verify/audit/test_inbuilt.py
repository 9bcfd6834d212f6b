"""Code with its problem built in gets an order on that problem, and no other code gets one."""

import re

import pytest

import verify
from verify.audit.inbuilt import on_own_problem
from verify.audit.watch import may_refuse

CODE = """
import math, random
import numpy as np

def rk2(t, y, h):
    return y + h * (t + h / 2 - (y + h / 2 * (t - y * y)) ** 2)
def unnamed_time(s, y, h):
    return rk2(s, y, h)
def kick_drift(pos, vel, dt):
    vel -= dt * pos / np.linalg.norm(pos) ** 3
    pos += dt * vel
def drift(x, v, a, dt):
    return x + v * dt + a * dt * dt / 2
def half_kick(x, v, a, dt):
    return x + dt * (v + a * dt / 2), v + a * dt / 2

def on_panels(x, m):
    total = 0
    for i in range(0, 2 * m, 2):
        ends = math.exp(x[i]) + math.exp(x[i + 2])
        total += (x[i + 2] - x[i]) / 6 * (ends + 4 * math.exp(x[i + 1]))
    return total
def counts_points(x, n):
    return sum((x[i + 1] - x[i]) * math.exp((x[i] + x[i + 1]) / 2) for i in range(n - 1))

def cancelling(h):  # one step fewer would cancel its error
    y = 1
    for _ in range(int(1 / h)):
        y += h * (-2 * y)
    return y
def without_start(y, h, n):
    return [y := rk2(k * h, y, h) for k in range(n)]
def on_points(y0, T, N):
    t, y = np.linspace(0, T, N), np.full(N, y0)
    for k in range(N - 1):
        y[k + 1] = rk2(t[k], y[k], t[1] - t[0])
    return t, y
def epidemic(N, days, dt):
    sick = 1
    for _ in range(int(days / dt)):
        half = sick + dt / 2 * sick * (1 - sick / N)
        sick += dt * half * (1 - half / N)
    return sick
def on_a_grid(N, t):
    sick = [1.0]
    for k in range(len(t) - 1):
        sick.append(sick[k] + (t[k + 1] - t[k]) * sick[k] * (1 - sick[k] / N))
    return sick
def only_plots():
    h, n, y = 0.1, 50, [1.0]
    for _ in range(n):
        y.append(y[-1] + h * y[-1] * (2 - y[-1]))
dt = float(input())
times = np.arange(0, 4, dt)
xs = [1.0]
def on_globals():
    for t in times:
        xs.append(rk2(t, xs[-1], dt))
def staggered(x, v, dt, n):
    v -= dt / 2 * x
    for _ in range(n):
        x += dt * v
        v -= dt * x
    return x, v
def with_distance(y, h, n):
    rows, total = [], 0
    for k in range(n):
        y = rk2(k * h, y, h)
        rows.append([y, total := total + h * y])
    return rows
def h_twice(y, h, n):
    for _ in range(n):
        y = y + h * (h * y)
    return y
def two_step(y0, y1, h, n):
    for _ in range(n):
        y0, y1 = y1, y1 - h * (3 * y1 - y0) / 2
    return y1
def every_tenth(y, h, n):
    kept = []
    for k in range(n):
        y = rk2(k * h, y, h)
        if k % 10 == 0:
            kept.append(y)
    return kept
def only_prints(x0, y0, xn, n):
    h = (xn - x0) / n
    for _ in range(n):
        y0 = round(rk2(x0, y0, h), 5)
        x0 += h
    print(f"y({xn:.4f}) = {y0:.4f}")
class Spring:
    def __init__(self, x, v):
        self.x, self.v = x, v
    def step(self, dt):
        self.v -= dt * self.x
        self.x += dt * self.v
def irrational_span(h):
    t, y = 0, 1
    while t < 2 * math.pi:
        t, y = t + h, rk2(t, y, h)
    return y

def simpson(a, b, n):
    h = (b - a) / n
    inner = sum((2 + k % 2 * 2) * math.exp(a + k * h) for k in range(1, n))
    return h / 3 * (math.exp(a) + inner + math.exp(b))
def odd_points(a, b, n):
    assert n % 2
    return simpson(a, b, n - 1)
def half_period(n):  # as it stands, it looks like the trapezoid rule
    return sum(math.sin(k * math.pi / n) for k in range(n)) * math.pi / n
def area_in_arrays(n):
    x = np.linspace(0, 2, n)
    return np.trapz(np.exp(x), x)
def singular(n):
    return sum(math.sqrt((k + 0.5) / n) for k in range(n)) / n
def trapezoid_special(n):
    return sum((k / n * (1 - k / n)) ** 2 for k in range(n)) / n
def sampled(n):
    return sum(random.random() for _ in range(n)) * (1 / n)

def from_zero(a, b, n):
    return (b - a) / n * sum(math.exp((k + 0.5) * (b - a) / n) for k in range(n))

def bisect_wrong_half(a, b, tol):
    while b - a > tol:
        middle = (a + b) / 2
        a, b = (a, middle) if (middle**2 - 2) * (a**2 - 2) > 0 else (middle, b)
    return middle
def heron(a, x):
    return (x + a / x) / 2
def by_recursion(a, guess=1):
    return guess if abs(guess * guess - a) < 1e-9 else by_recursion(a, heron(a, guess))
def bisect(a, tol):
    low, high = 0, a + 1
    while high - low > tol:
        middle = (low + high) / 2
        low, high = (middle, high) if middle * middle < a else (low, middle)
    return middle
def fixed_point(x, n):
    for _ in range(n):
        x = math.cos(x)
    return x
def friction(reynolds, tol):
    old, new = 0, 1
    while abs(new - old) > tol:
        old, new = new, 1 + math.log(reynolds + new)
    return new
def f(x):
    return x**3 - 2 * x - 5
def slope_built_in(x, tol):
    for _ in range(40):
        x -= f(x) / (3 * x * x - 2)
    return x
def secant(x0, x1):
    while abs(x1 - x0) > 1e-12:
        x0, x1 = x1, x1 - (x1**3 - 2) * (x1 - x0) / (x1**3 - x0**3)
    return x1
"""
UNRELATED = """
def area(r): return 3.14 * r * r
def surface(r, h): return 6.28 * r * (r + h)
def gravity(g0, h): return g0 * (6 / (6 + h)) ** 2
def celsius(f): return (f - 32) * 5 / 9
def factorial(n): return 1 if n < 2 else n * factorial(n - 1)
def basel(n): return sum(1 / k**2 for k in range(1, n + 1))
def average(n): return sum(1 + 1 / k**2 for k in range(1, n + 1)) / n
def variance(xs): return sum(x * x for x in xs) / len(xs) - (sum(xs) / len(xs)) ** 2
def line(x, y):
    return np.polyfit(x, y, 1)
def middles(a, b, n): return [a + (k + 0.5) * (b - a) / n for k in range(n)]
def geometric(x, n):
    total = 0.0
    for k in range(n):
        total += x**k
    return total
def smooth(x, target, n):
    for _ in range(n):
        x = 0.7 * x + 0.3 * target
    return x
def span_grows(y, h, n):
    for _ in range(n):
        y += 0.1 * (2 - y) ** 2
    return y + 0 * h
def span_shrinks(z, h):
    for _ in range(100):
        z = z + 0.9 * h * z
    return z
"""


@pytest.fixture
def file(tmp_path):
    (tmp_path / "code.py").write_text(CODE + UNRELATED)
    return tmp_path / "code.py"


@pytest.mark.parametrize(
    ("kind", "name", "order"),
    [
        ("stepper", "rk2", 2),
        ("stepper", "unnamed_time", 2),
        ("stepper", "kick_drift", 1),
        ("stepper", "Spring.step", 1),
        ("solver", "cancelling", 1),
        ("solver", "only_prints", 2),
        ("root", "fixed_point", 1),
        ("solver", "without_start", 2),
        ("solver", "on_points", 2),
        ("solver", "epidemic", 2),
        ("solver", "on_a_grid", 1),
        ("solver", "only_plots", 1),
        ("solver", "on_globals", 2),
        ("quadrature", "simpson", 1),
        ("quadrature", "odd_points", 4),
        ("quadrature", "on_panels", 4),
        ("quadrature", "area_in_arrays", 2),
        ("iteration", "heron", 2),
        ("root", "by_recursion", 2),
        ("root", "bisect", 1),
        ("root", "friction", 1),
        ("root", "secant", 1.618),
    ],
)
def test_the_order_on_the_own_problem(file, kind, name, order):
    result = on_own_problem(f"{file}:{name}", kind)
    assert (result.status, result.order) == ("ok", order)
    assert "whether that is the problem meant was not checked" in result.message


@pytest.mark.parametrize(
    ("kind", "name", "reason"),
    [
        ("solver", "staggered", "different times"),
        ("solver", "h_twice", "stays at its start"),
        ("solver", "two_step", "starting values"),
        ("solver", "every_tenth", "only some of its steps"),
        ("solver", "irrational_span", "no steady order"),
        ("solver", "with_distance", "different times"),
        ("root", "bisect_wrong_half", "may be no root"),
        ("quadrature", "counts_points", "not one of panels"),
        ("quadrature", "from_zero", "do not add up"),
        ("quadrature", "half_period", "a period"),
        ("quadrature", "singular", "order 1.5"),
        ("quadrature", "trapezoid_special", "the problem is special"),
        ("quadrature", "sampled", "when it is repeated"),
    ],
)
def test_doubtful_values_give_no_order(file, kind, name, reason):
    result = on_own_problem(f"{file}:{name}", kind)
    assert (result.status, result.order) == ("inconclusive", None)
    assert reason in result.message


@pytest.mark.parametrize(
    "kind",
    ["stepper", "root", "iteration"]
    + [pytest.param(kind, marks=pytest.mark.slow) for kind in ("quadrature", "solver")],
)
def test_unrelated_functions_get_no_order(file, kind):
    names = [line[4:].partition("(")[0] for line in UNRELATED.splitlines() if line[:4] == "def "]
    for name in [*names, "drift", "half_kick"]:
        with may_refuse():
            result = on_own_problem(f"{file}:{name}", kind)
            assert result is None or result.order is None, name


@pytest.mark.slow
def test_the_audits_fall_back_on_it(file):
    result = verify.audit_quadrature(f"{file}:simpson", order=4)
    assert (result.status, result.call) == ("unmet", "f_ = f; simpson(a, b, n)")
    assert "4 at best" in " ".join(result.findings)
    assert verify.audit_quadrature(f"{file}:simpson", call="simpson(0, 1, 2 * n)").order == 4
    assert verify.audit_root(f"{file}:slope_built_in").order == 2
    assert verify.audit_solver(f"{file}:staggered", call="staggered(1, 1, h, n)[0]").order == 2
    assert "is for audit stepper" in verify.audit_solver(f"{file}:kick_drift").message


def test_an_own_problem_never_passes_a_required_order(file):
    results = [verify.audit_root(f"{file}:secant", order=order) for order in (1.5, 2)]
    assert [x.status for x in results] == ["inconclusive", "unmet"]
    assert "shows order 1.618" in results[0].message


@pytest.mark.slow
def test_a_global_f_that_cannot_be_replaced_gives_no_order(tmp_path):
    (tmp_path / "a.py").write_text(
        "def integrand(x, k, m): return k * x**3 + m\ndef rule(a, b, n):\n    h = (b - a) / n\n"
        "    return 2 * h * sum(integrand(a + (i + 0.5) * h, 1, 2) for i in range(n))"
    )
    result = verify.audit_quadrature(f"{tmp_path}/a.py:rule")
    assert result.order in (None, 0)
    assert result.order == 0 or "2 times the integral" in result.message


def test_a_global_f_is_replaced_where_the_bracket_is_written_in(tmp_path):
    (tmp_path / "a.py").write_text(
        "def f(x): return x**3 - 2\ndef find():\n    a, b, tol = 1, 2, 1e-9\n"
        "    while b - a > tol:\n        c = (a + b) / 2\n"
        "        a, b = (a, c) if f(a) * f(c) <= 0 else (c, b)\n"
        "    return c"
    )
    result = verify.audit_root(f"{tmp_path}/a.py:find")
    assert (result.method, result.call) == ("bisection", "f = f; find(a_=a, b_=b, tol_=tol)")
    assert verify.audit_root(f"{tmp_path}/a.py:find", call=result.call).method == "bisection"


def test_code_that_takes_a_function_is_left_alone(tmp_path):
    (tmp_path / "a.py").write_text(
        "def solve(slope, h):\n    y = 1\n    for _ in range(int(1 / h)):\n"
        "        y += h * slope(y, 2, 3)\n    return y\n"
        "def logistic(y, a, b): return y * (b - a * y)\nprint(solve(logistic, 0.01))"
    )
    assert on_own_problem(f"{tmp_path}/a.py:solve", "solver") is None


@pytest.mark.slow
def test_a_file_lists_the_methods_and_nothing_else(file):
    blocks = re.split(r"(?m)^(?=def |class )", CODE)
    kept = [x for x in blocks if re.match("\nimport|def (epidemic|area_in_arrays|heron)", x)]
    lost = "def advance(y, dt):\n    k1 = -y\n    k2 = -y - dt * k1\n"
    lost += "    return y + dt * (k1 + k2)\n"
    file.write_text("".join(kept) + lost + "def heun(): ..." + UNRELATED)
    audit = verify.audit_file(file)
    assert [x.name for x in audit.skipped if "named as a method" in x.reason] == ["heun"]
    assert {x.name: (x.kind, x.order) for x in audit.results} == {
        "advance": ("stepper", 0),
        "epidemic": ("solver", 2),
        "area_in_arrays": ("quadrature", 2),
        "heron": ("iteration", 2),
    }


def test_a_demonstration_is_not_repeated_as_data(tmp_path):
    (tmp_path / "a.py").write_text(
        "import numpy as np\ndef area(n, b):\n    np.zeros(n % 2 * 10**6)\n"
        "    x = np.linspace(0, b, n + 1)\n    return np.trapz(np.exp(x), x)\n"
        "for k in (1, 3):\n    area(k, 2.0)"
    )
    assert on_own_problem(f"{tmp_path}/a.py:area", "quadrature").order == 2
