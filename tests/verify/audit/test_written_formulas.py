"""An integrand or an equation that the code writes out gives way to the audit's f."""

import math

import pytest

import verify

CODE = """
import numpy as np
from math import *

def gauss(a, b, n):
    x, w = np.polynomial.legendre.leggauss(n)
    t = a + (b - a) * (x + 1) / 2
    return (b - a) / 2 * np.sum(w * t * np.cos(t))
def three_points(a, b):
    r, c, d = sqrt(3 / 5), (a + b) / 2, (b - a) / 2
    return d * (5 / (c - d * r) + 8 / c + 5 / (c + d * r)) / 9
def mistyped(a, b):
    r, c, d = sqrt(3 / 4), (a + b) / 2, (b - a) / 2
    return d * (5 * log(c - d * r) + 8 * log(c) + 5 * log(c + d * r)) / 9
def gauss_tripled(a, b):
    c, d = (a + b) / 2, (b - a) / sqrt(12)
    return 3 * (b - a) * (exp(c - d) + exp(c + d)) / 2
def panel(a, b):
    return (b - a) / 6 * (exp(a) + 4 * exp((a + b) / 2) + exp(b))
def from_zero(b, n):
    return b / n * (sin(b) / 2 + sum(sin(k * b / n) for k in range(1, n)))

def speed(t, dt, g):
    return (g * (t + dt) ** 2 - g * (t - dt) ** 2) / (2 * dt)
def sinc(x):
    return sin(x) / x

def ridders(a, b, tol):
    fa, fb = a**3 - 2, b**3 - 2
    for _ in range(50):
        c = (a + b) / 2
        fc = c**3 - 2
        x = c + (c - a) * copysign(1, fa - fb) * fc / sqrt(fc * fc - fa * fb)
        if abs(fx := x**3 - 2) < tol:
            return x
        if fc * fx < 0:
            a, fa, b, fb = c, fc, x, fx
        elif fa * fx < 0:
            b, fb = x, fx
        else:
            a, fa = x, fx
def heron(y, x):
    for _ in range(30):
        x = (x + y / x) / 2
    return x
"""


def audited(tmp_path, kind, name, **options):
    (tmp_path / "code.py").write_text(CODE)
    return getattr(verify, f"audit_{kind}")(f"{tmp_path}/code.py:{name}", **options)


@pytest.mark.parametrize(
    ("kind", "name", "order", "method", "formula"),
    [
        pytest.param(
            "quadrature", "gauss", None, "Gauss-Legendre", "x * np.cos(x)", marks=pytest.mark.slow
        ),
        ("quadrature", "three_points", 6, "3-point Gauss", "1 / x"),
        ("quadrature", "mistyped", 2, "3-point Gauss", "log(x)"),
        ("quadrature", "panel", 4, "Simpson", "exp(x)"),
        ("derivative", "speed", 2, "central", "g * x ** 2"),
        ("root", "ridders", 2, "Ridders", "x ** 3 - 2"),
    ],
)
def test_the_method_is_named(tmp_path, kind, name, order, method, formula):
    result = audited(tmp_path, kind, name)
    assert (result.status, result.order) == ("ok", order)
    assert result.method.startswith(method)
    assert f"stands for {formula}," in str(result.assumptions[-1])
    assert audited(tmp_path, kind, name, call=result.call).method == result.method


@pytest.mark.parametrize(
    ("kind", "name", "status", "order"),
    [
        pytest.param("quadrature", "from_zero", "ok", 2, marks=pytest.mark.slow),
        ("quadrature", "gauss_tripled", "inconclusive", None),
        ("derivative", "sinc", "failed", None),
        ("root", "heron", "ok", 2),
    ],
)
def test_code_is_not_blamed_for_what_its_own_f_allows(tmp_path, kind, name, status, order):
    result = audited(tmp_path, kind, name)
    assert (result.status, result.order) == (status, order)


def test_a_function_is_left_as_it_was():
    def slope(x, h):
        return (math.exp(x + h) - math.exp(x)) / h

    body, names = slope.__code__, set(globals())
    assert verify.audit_derivative(slope).order == 1
    assert (slope.__code__, set(globals())) == (body, names)
