"""Code with its problem built in must converge to the answer, and not only converge."""

import pytest

from verify.audit.inbuilt import on_own_problem

CODE = """
import math
import numpy as np

def heun(y, h):
    k1 = -y
    k2 = -(y + h * k1)
    return y + h * (k1 + k2)
def heun_inline(y, h):
    guess = y - h * y * y
    return y + h * (-y * y - guess * guess)
def midpoint_late(y, h):
    k1 = -2 * y
    k2 = -2 * (y + h / 2 * k1)
    return y + h * (k1 + k2) / 2
def rk2_on_arrays(y, h):
    k1 = h * np.array([y[1], -np.sin(y[0])])
    k2 = h * np.array([y[1] + k1[1], -np.sin(y[0] + k1[0])])
    return y + (k1 + k2) / 3
def verlet(x, v, dt, m=2.0):
    force = -x**3
    x += dt * v + dt * dt * force / (2 * m)
    later = -x**3
    return x, v + 0.5 * (force + later) / m * dt
def whole_kicks(x, v, dt):
    a = -math.sin(x)
    x += dt * (v := v + dt * a)
    a = -math.sin(x)
    return x, v + dt * a
def spring(x, v, dt):
    v -= 4 * x * dt
    return x + v * dt, v
def diffusion(y, h):
    return y + h * 3 * (2 * y - 4 * y + y)
def reaction(y, u, dt):
    du = y * y
    return y - 2 * du * dt, u + du * dt
def frozen(t, y, h, n):
    for _ in range(n):
        y += h * (t - y)
    return y

def switched(y, h, t=0.25):
    k1 = (3 if t <= 0.625 else 0) - y
    k2 = (3 if t + h <= 0.625 else 0) - (y + h * k1)
    return y + h / 2 * (k1 + k2)

def values(a, b, n):
    return np.exp(np.linspace(a, b, 2 * n + 1)), (b - a) / (2 * n)
def simpson(a, b, n):
    y, h = values(a, b, n)
    return h / 2 * (y[0] + 4 * y[1::2].sum() + 2 * y[2:-1:2].sum() + y[-1])
def area(a, b, n):
    return simpson(a, b, n)
def trapezoid(a, b, n):
    h, inner = (b - a) / n, np.linspace(a, b, n + 1)[1:-1]
    return h * (a**3 + np.sum(2 * inner**3) + b**3)
def trapezoid_of_a_multiple(a, b, n):
    h, inner = (b - a) / n, np.linspace(a, b, n + 1)[1:-1]
    return h / 2 * (3 * a**3 + np.sum(6 * inner**3) + 3 * b**3)
def midpoint(a, b, n):
    x = a + (np.arange(n) + 0.5) * (b - a) / n
    return np.sum(3 * x**2) * (b - a) / n
def simpson_weighted(a, b, n):
    x, w = np.linspace(a, b, 2 * n + 1), np.r_[1, np.tile([4, 2], n)[:-1], 1]
    return np.sum(w * x * np.exp(x)) * (b - a) / (6 * n)
def trapezoid_of_a_product(a, b, n):
    h, x = (b - a) / n, np.linspace(a, b, n + 1)[1:-1]
    return h / 2 * (a * a * a + np.sum(2 * x * x * x) + b * b * b)
def erf(b, n):
    h = b / n
    return 2 / math.sqrt(math.pi) * h * np.sum(np.exp(-((np.arange(n) + 0.5) * h) ** 2))
def trapezoid_half(a, b, n):
    h, inner = (b - a) / n, np.linspace(a, b, n + 1)[1:-1]
    area = h * ((a**3 + b**3) / 2 + np.sum(inner**3))
    return area / 2
def halved_twice(a, b, n):
    y, h = values(a, b, n)
    return h / 2 * (y[0] / 2 + y[1:-1].sum() + y[-1] / 2)
def simpson_each_support(a, b, n):
    y, h = values(a, b, n)
    return h / 3 * (y[0] + 4 * y[1::2].sum() + 2 * y[2:-1:2].sum() + y[-1]) / 2
def simpson_unweighted(a, b, n):
    y, h = values(a, b, n)
    return h / 3 * y.sum()
def rolling(x, v, dt):
    a = -math.sin(x)
    return x + dt * v, v + 2 / 3 * a * dt
def simpson_three_phases(a, b, n):
    y, h = values(a, b, n)
    power = h / 3 * (y[0] + 4 * y[1::2].sum() + 2 * y[2:-1:2].sum() + y[-1])
    power *= 3
    return power
def dimer(y, u, dt):
    r1 = y * y
    y -= 2 * r1 * dt
    r2 = y * y
    return y, u + (r1 + r2) / 2 * dt
def gauss(a, b, n):
    x, w = np.polynomial.legendre.leggauss(n)
    return (b - a) / 2 * w @ np.exp(a + (b - a) * (x + 1) / 2)
class Rule:
    def __init__(self, h, label):
        self.label = label
    def midpoint(self, h):
        return sum(h * math.exp((k + 0.5) * h) for k in range(round(1 / h)))

def sqrt_2gh_step(a, x):
    return (x + 2 * a / x) / 2
def heron(a, x):
    return (x + a / x) / 3
def sqrt_step(a, x):
    return (x + a / x) / 2
"""


@pytest.mark.parametrize(
    ("kind", "name", "order", "said"),
    [
        ("stepper", "heun", 0, "y changes at 2 times the rate that k1 gives"),
        ("stepper", "rk2_on_arrays", 0, "2/3 times the rate that k1"),
        ("stepper", "heun_inline", None, "2 times the rate"),
        ("stepper", "whole_kicks", None, "v changes at 2 times the rate that a gives"),
        ("stepper", "midpoint_late", 1, "add up to 1"),
        ("stepper", "verlet", 2, ""),
        ("stepper", "spring", 1, ""),
        ("stepper", "diffusion", 1, ""),
        ("stepper", "reaction", 1, ""),
        ("stepper", "switched", None, "a jump or a kink"),
        ("solver", "frozen", None, "t keeps its first value"),
        ("quadrature", "simpson", 0, "3/2 times the integral of np.exp("),
        ("quadrature", "area", None, "3/2 times the integral"),
        ("quadrature", "trapezoid", None, "2 times the integral of inner ** 3, which is a fault"),
        ("quadrature", "trapezoid_half", None, "unless the problem has that factor"),
        ("quadrature", "simpson_three_phases", 4, "3 times the integral"),
        ("quadrature", "halved_twice", None, "1/2 times the integral"),
        ("quadrature", "simpson_each_support", 4, "1/2 times the integral"),
        ("quadrature", "simpson_unweighted", None, "1/3 times the integral"),
        ("stepper", "rolling", 1, ""),
        ("quadrature", "gauss", None, "a Gauss rule"),
        ("quadrature", "Rule.midpoint", 2, "is the integral of"),
        ("stepper", "dimer", None, "2 times the rate that r1"),
        ("iteration", "sqrt_2gh_step", None, "2 times 7.3"),
        ("quadrature", "trapezoid_of_a_multiple", 2, "3 times the integral of inner ** 3"),
        ("quadrature", "midpoint", 2, "is the integral of 3 * x ** 2"),
        ("quadrature", "simpson_weighted", None, "times the integral"),
        ("quadrature", "trapezoid_of_a_product", 2, "is the integral of x * x * x"),
        ("quadrature", "erf", 2, "1.13 times the integral"),
        ("iteration", "heron", 0, "1/2 times 7.3"),
        ("iteration", "sqrt_step", 2, "the square root of 7.3"),
    ],
)
def test_a_lost_factor_is_told_from_a_constant_of_the_problem(tmp_path, kind, name, order, said):
    (tmp_path / "code.py").write_text(CODE)
    result = on_own_problem(f"{tmp_path}/code.py:{name}", kind)
    assert (result.order, result.status) == (order, "inconclusive" if order is None else "ok")
    assert said in " ".join([result.message, *result.findings])


def test_a_function_is_left_as_it_was():
    def decay(y, h):
        return y - h * y

    body, names = decay.__code__, set(globals())
    assert on_own_problem(decay, "stepper").order == 1
    assert (decay.__code__, set(globals())) == (body, names)
