"""Blame needs a confirmed call. Inputs may also come from computed globals, or as single values."""

import math

import numpy as np
import pytest

from verify import audit_derivative, audit_quadrature, audit_root


def midpoint(f, a, b, n):
    return (b - a) / n * sum(f(a + (b - a) * (k + 0.5) / n) for k in range(n))


def halved(f, a, b, width):
    """The number of halvings, and the last middle."""
    count = 0
    while b - a > width and count < 60:
        c, count = (a + b) / 2, count + 1
        a, b = (a, c) if f(a) * f(c) <= 0 else (c, b)
    return count, c


@pytest.mark.slow
def test_nonsense_blames_only_a_call_that_is_named():
    def integral(f, a, b, n):
        return midpoint(lambda x: x * f(x), a, b, n)

    assert audit_quadrature(integral).order == 0
    guessed = audit_quadrature(lambda f, p, q, n: integral(f, p, q, n))
    assert (guessed.status, guessed.findings) == ("inconclusive", ())
    assert "--call" in guessed.message


def test_a_known_rule_confirms_a_guess():
    result = audit_quadrature(lambda f, p, q, n: midpoint(f, p, q, n) * (q - p))
    assert (result.status, result.order, result.method) == ("ok", 0, "midpoint rule")


@pytest.mark.slow
def test_a_made_up_value_takes_no_name_away():
    def extrapolated(f, a, b, n, r):
        return (r**2 * midpoint(f, a, b, r * n) - midpoint(f, a, b, n)) / (r**2 - 1)

    result = audit_quadrature(extrapolated)
    assert result.order is None
    assert "--call" in result.message


def test_a_test_of_the_files_own_f_is_not_blamed(tmp_path):
    (path := tmp_path / "own.py").write_text(
        "def f(x): return x**3 - 2\n"
        "def df(x): return 3 * x * x\n"
        "def misfit(x): return abs(x**3 - 2)\n"
        "def solve(x, tol):\n"
        "    for _ in range(30):\n"
        "        x -= f(x) / df(x)\n"
        "        if misfit(x) < tol: return x\n"
    )
    assert audit_root(f"{path}:solve").status in ("ok", "inconclusive")


@pytest.mark.parametrize(
    "code",
    [
        lambda f, a, b, tol: float(halved(f, a, b, tol)[0]),
        lambda f, a, b, tol: [-k * math.log10(2) for k in range(halved(f, a, b, tol)[0])],
        lambda f, a, b, tol: (b - a, halved(f, a, b, tol)[1]),
        lambda f, a, b: halved(f, a, b, 0.02)[1],
    ],
)
def test_bisection_whatever_it_returns(code):
    result = audit_root(code)
    assert (result.status, result.method) == ("ok", "bisection")


def test_a_tolerance_without_effect_is_named():
    result = audit_root(lambda f, a, b, tol: halved(f, a, b, 1e-3)[1])
    assert result.status == "unmet"
    assert "The tolerance has no effect on where it stops." in result.findings
    assert "lacks abs" not in " ".join(result.findings)


@pytest.mark.parametrize(
    ("audit", "code", "order"),
    [
        (audit_quadrature, lambda h, f0, f1, f2: h / 3 * (f0 + 4 * f1 + f2), 4),
        (audit_quadrature, lambda h, f1, f2, f3: 4 * h / 3 * (2 * f1 - f2 + 2 * f3), None),
        (audit_quadrature, lambda f, a, length, n: midpoint(f, a, a + length, n), 2),
        (
            audit_quadrature,
            lambda f, a, b, n: (0.5 * midpoint(f, a, b, n), midpoint(f, a, b, n)),
            2,
        ),
        (audit_derivative, lambda f, x: lambda h: (f(x + h) - f(x - h)) / (2 * h), 2),
        (audit_derivative, lambda y, h: np.diff(y)[:-1] / h, 1),
        (audit_derivative, lambda f0, f1, h: (f1 - f0) / h, 1),
        (audit_derivative, lambda f0, f1, f2, h: (f0 - 2 * f1 + f2) / h**2, 2),
        (audit_derivative, lambda f0, f1, f2, h: (4 * f1 - 3 * f0 - f2) / (2 * h), 2),
        (audit_derivative, lambda y_minus, y_plus, dx: (y_plus - y_minus) / (2 * dx), 2),
    ],
)
def test_orders_of_other_inputs(audit, code, order):
    assert audit(code).order == order


@pytest.mark.parametrize(("sign", "order"), [(1, 4), (-1, 2)])
def test_a_rule_gets_the_slope(sign, order):
    def rule(f, df, a, b, n):
        return midpoint(f, a, b, n) + sign * ((b - a) / n) ** 2 / 24 * (df(b) - df(a))

    assert audit_quadrature(rule).order == order


@pytest.mark.parametrize(("axes", "status"), [((0, 1), "ok"), ((1, 0), "unmet")])
def test_a_system_may_take_its_unknowns_one_by_one(axes, status):
    def solve(f, jacobian, x, tol):
        for _ in range(30):
            x = x - (step := np.linalg.solve(jacobian(*x).transpose(axes), f(*x)))
            if abs(step).max() < tol:
                return x
        return None

    assert audit_root(solve).status == status


SCRIPT = """
def f(x): return x**3
a, b, n, h = 0, 2, 10, 0.01
width = (b - a) / n
ends = (f(a) + f(b)) / 2
twice = 2 * h
nodes = []
for k in range(1, n):
    nodes.append(a + k * width)
def of_globals(): return width * (ends + sum(map(f, nodes)))
def of_both(a, b, n): return width * sum(f(a + (k + 0.5) * width) for k in range(n))
def slope(x): return (f(x + h) - f(x - h)) / twice
def of_whole_ends():
    a = int(input())
    b = int(input())
    return (b - a) * f((a + b) / 2)
"""


@pytest.mark.parametrize(
    ("audit", "name"),
    [
        (audit_quadrature, "of_globals"),
        (audit_quadrature, "of_both"),
        (audit_quadrature, "of_whole_ends"),
        (audit_derivative, "slope"),
    ],
)
def test_what_a_file_computes_from_its_globals_follows_them(tmp_path, audit, name):
    (path := tmp_path / "script.py").write_text(SCRIPT)
    result = audit(f"{path}:{name}")
    assert (result.status, result.order) == ("ok", 2)
    assert any("globals agree" in x.guess for x in result.assumptions) == (name == "of_both")


def test_a_rule_that_prints_and_adapts_is_not_run_without_end():
    def rule(f, a, b, q):
        n = 1
        while abs(midpoint(f, a, b, 2 * n) - midpoint(f, a, b, n)) > q:
            n *= 2
        print(f"{midpoint(f, a, b, n):.4f}")

    assert "too few digits" in audit_quadrature(rule).message


def mapped(a, b, n):
    x, w = np.polynomial.legendre.leggauss(n)
    return (b - a) / 2 * w, (a + b) / 2 + (b - a) / 2 * x


@pytest.mark.slow
@pytest.mark.parametrize("code", [np.polynomial.legendre.leggauss, mapped])
def test_nodes_and_weights_are_a_rule(code):
    result = audit_quadrature(code)
    assert (result.status, result.method) == ("ok", "Gauss-Legendre rule")
