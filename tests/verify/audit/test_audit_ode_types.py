"""ODE code with a state of its own type, or with results that are lists, text or rounded."""

from dataclasses import dataclass

import numpy as np
import pytest
import sympy as sp

from verify import audit_solver, audit_stepper
from verify.audit.core import UserFunction
from verify.audit.stepper.constants import unfixed

slow = pytest.mark.slow


class Pair:
    def __init__(self, first, second):
        self.first, self.second = first, second

    def plus(self, factor, other):
        return Pair(self.first + factor * other.first, self.second + factor * other.second)


@dataclass
class Rates:
    one: float
    two: float


def by_methods(f, t, y, h):
    return y.plus(h, f(t + h / 2, y.plus(h / 2, f(t, y))))


def by_rates(f, t, y, h):
    k = f(t, y)
    return Pair(y.first + h * k.one, y.second + h * k.two)


def by_keys(f, t, y, h):
    k = f(t, y)
    k = f(t + h, {name: y[name] + h / 2 * k[name] for name in y})
    return {name: value + h * k[name] for name, value in y.items()}


@slow
@pytest.mark.parametrize(
    ("code", "order", "finding"),
    [
        (by_methods, 2, "This is Midpoint."),
        (by_rates, 1, "This is Euler."),
        (by_keys, 1, "This is Midpoint, except that stage 2 is evaluated at t + h, not t + h/2."),
    ],
)
def test_a_state_of_the_codes_own_type(code, order, finding):
    result = audit_stepper(code)
    assert (result.order, result.findings[0]) == (order, finding)


@slow
def test_a_body_whose_vectors_have_coordinates():
    def move(body, accel, dt):
        a = accel(body.pos)
        body.vel.x, body.vel.y = body.vel.x + dt * a.x, body.vel.y + dt * a.y
        body.pos.x, body.pos.y = body.pos.x + dt * body.vel.x, body.pos.y + dt * body.vel.y

    assert audit_stepper(move).method == "symplectic Euler, velocity first"


def extended(f, xs, ys, h, n):
    for _ in range(n):
        ys.append(ys[-1] + h * f(xs[-1], ys[-1]))
        xs.append(xs[-1] + h)


def formatted(f, t, y, h, n):
    rows = []
    for k in range(n + 1):
        rows.append(float(f"{y:.2f}"))
        y += h * f(t + k * h, y)
    return rows


def with_constants(f, y0, dt, steps, a=0.2, b=0.3):
    for _ in range(steps):
        y0 = y0 + dt * f(y0, a, b)
    return y0


def in_symbols(rate, a, b, y0, n):
    t, w = sp.symbols("t w")
    h = (b - a) / n
    for k in range(n):
        y0 += h * float(rate.subs({t: a + k * h, w: y0}))
    return y0


@slow
@pytest.mark.parametrize("code", [extended, formatted, with_constants, in_symbols])
def test_forms_of_eulers_method(code):
    result = audit_solver(code, timeout=600)
    assert (result.order, result.method, result.suspects) == (1, "Euler", ())


@slow
def test_an_adaptive_solver_that_only_prints():
    def control(f, t, y, t_end, tol):
        h = 0.01
        while t < t_end:
            h = min(h, t_end - t)
            k1 = f(t, y)
            k2 = f(t + h, y + h * k1)
            error = abs(h * (k2 - k1)) + 1e-300
            if error < tol:
                t, y = t + h, y + h * (k1 + k2) / 2
                print(t, y)
            h *= min(2, 0.9 * (tol / error) ** 0.5)

    result = audit_solver(control, order=2, timeout=600)
    assert (result.status, result.method) == ("ok", "Heun2")


@slow
def test_an_idle_parameter_is_no_velocity():
    def midpoint(f, span, y0, n, p=1):
        h, y = (span[1] - span[0]) / n, np.tile(y0, (n + 1, 1))
        for k in range(n):
            t = span[0] + k * h
            y[k + 1] = y[k] + 2 * h * f(t + h / 2, y[k] + h / 2 * f(t, y[k]))
        return y

    result = audit_solver(midpoint)
    assert (result.order, result.method) == (0, "Midpoint")


@slow
def test_the_failure_that_came_furthest_is_told():
    def march(f, t, y, h, n):
        ys = [y]
        for k in range(n):
            if abs(f(t, ys[k])) > 99:
                ys.append(y)

    assert "IndexError" in audit_solver(march).message


def test_a_name_that_promises_more():
    def heun(f, t, y, h):
        return y + h * f(t, y)

    assert "Its name is that of a method of order 2 or more." in audit_stepper(heun).findings


STRAY = """
def f(t, y):
    return -y
def midpoint(rhs, t, y, h):
    return y + h * rhs(t + h / 2, y + h / 2 * f(t, y))
"""


@slow
def test_a_stage_that_calls_the_files_own_f(tmp_path):
    (path := tmp_path / "stray.py").write_text(STRAY)
    result = audit_stepper(f"{path}:midpoint", timeout=600)
    assert (result.order, "also calls the file's f" in result.findings[0]) == (1, True)


@slow
def test_arrays_are_told_by_their_use():
    def march(t_seen, y_seen, model):
        path = [y_seen[0]]
        for k in range(len(t_seen) - 1):
            dt = t_seen[k + 1] - t_seen[k]
            path.append(path[-1] + dt * model(t_seen[k], path[-1]))
        return path

    assert audit_solver(march).method == "Euler"


def test_a_global_that_the_code_sets_becomes_no_keyword():
    def march(f):
        global height
        height = 1.0
        h = 0.1
        return height + h * f(height)

    assert unfixed(UserFunction(march))[1] == ["h"]


def test_a_start_named_a_that_never_advances():
    def euler(f, a, y0, h, n):
        for _ in range(n):
            y0 = y0 + h * f(a, y0)
        return y0

    result = audit_solver(euler)
    assert result.order == 0
    assert result.findings[0].startswith("Time never advances")
