"""ODE code that takes more than f, t, y and h: attributes, derivatives, earlier steps, systems."""

import pytest
import sympy as sp

from verify import audit_solver, audit_stepper

slow = pytest.mark.slow


class Tank:
    def __init__(self, geometry, dt=0.1):
        self.level, self.half = 1.0, dt / 2
        self.area = geometry.area

    def outflow(self, level, valve):
        return -valve * level**0.5 / self.area

    def advance(self, valve):
        middle = self.state + self.half * self.outflow(self.state, valve)
        self.state = self.state + 2 * self.half * self.outflow(middle, valve)


class WithIncrement:
    def rhs(self, t, y):
        return -y

    def slope(self, t, y, h):
        return self.rhs(t + h / 2, y + h / 2 * self.rhs(t, y))

    def step(self, t, y, h):
        return y + h * self.slope(t, y, h)


class Controlled:
    def rhs(self, current, y):
        return current - y

    def step(self, current, y, h):
        return y + h * self.rhs(current, y + h / 2 * self.rhs(current, y))


def of_a_model(model, t, y):
    return y + model.dt * model.rhs(t + model.dt / 2, y + model.dt / 2 * model.rhs(t, y))


@pytest.mark.parametrize(
    ("code", "call"),
    [
        (Tank.advance, "it = instance(Tank, dt=h, outflow=f, state=y); (it.advance(None), it)"),
        (WithIncrement.step, "instance(WithIncrement, rhs=f).step(t, y, h)"),
        (Controlled.step, "instance(Controlled, rhs=f).step(None, y, h)"),
        (of_a_model, "of_a_model(record(dt=h, rhs=f), t, y)"),
    ],
)
def test_attributes_take_the_place_of_parameters(code, call):
    result = audit_stepper(code)
    assert (result.method, result.order) == ("Midpoint", 2)
    assert sorted(result.call) == sorted(call)
    assert audit_stepper(code, call=result.call).order == 2


def of_a_body(body, force, dt):
    body.position += dt / 2 * body.velocity
    body.velocity += dt * force(body.position)[0] / body.mass
    body.position += dt / 2 * body.velocity


def in_the_plane(accel, x, y, vx, vy, dt):
    ax, ay = accel(x, y)
    return x + dt * (vx + dt * ax), y + dt * (vy + dt * ay), vx + dt * ax, vy + dt * ay


@slow
@pytest.mark.parametrize(("code", "order"), [(of_a_body, 2), (in_the_plane, 1)])
def test_motions_in_objects_and_in_components(code, order):
    assert audit_stepper(code).order == order


def by_partials(f, f_t, f_y, t, y, h):
    return y + h * f(t, y) + h * h / 2 * (f_t(t, y) + f_y(t, y) * f(t, y))


def by_a_list(functions, t, y, h):
    first, second, third = (one(t, y) for one in functions[:3])
    return y + h * (first + h * (second / 2 + h * third / 6))


def without_its_half(f, df, t, y, h):
    return y + h * f(t, y) + h * h * df(t, y)


@slow
@pytest.mark.parametrize(
    ("code", "order"), [(by_partials, 2), (by_a_list, 3), (without_its_half, 1)]
)
def test_taylor_methods_get_the_derivatives_of_f(code, order):
    assert audit_stepper(code, timeout=600).order == order


TAYLOR = """
def f(t, y):
    return t - y
def bend(t, y):
    return 1 - t + y
def solve(t, y, h, n):
    for k in range(n):
        y = y + h * f(t + k * h, y) + {} * h * h * bend(t + k * h, y)
    return y
"""


@slow
def test_a_derivative_among_the_globals_is_replaced_with_f(tmp_path):
    (path := tmp_path / "taylor.py").write_text(TAYLOR.format(0.5))
    result = audit_solver(f"{path}:solve")
    assert (result.order, "bend = df" in result.call) == (2, True)


def test_a_function_that_no_derivative_suits_gives_no_order():
    result = audit_stepper(lambda f, term, t, y, h: y + h * f(t, y) + h * h * term(t, y))
    assert (result.status, result.order) == ("inconclusive", None)


class Remembering:
    def __init__(self, f):
        self.f, self.before = f, None

    def step(self, t, y, h):
        k = self.f(t, y)
        before, self.before = k if self.before is None else self.before, k
        return y + h * (3 * k - before) / 2


def newest_first(y, f_history, h):
    return y + h * (23 * f_history[0] - 16 * f_history[1] + 5 * f_history[2]) / 12


def numbered(f, t, y, h, f1, f2):
    return y + h * (23 * f(t, y) - 16 * f1 + 5 * f2) / 12


def mistyped(f, t, y, h, f_prev):
    return y + h * (4 * f(t, y) - f_prev) / 3


@slow
@pytest.mark.parametrize(
    ("code", "order", "beta"),
    [
        (Remembering.step, 2, ["-1/2", "3/2", "0"]),
        (newest_first, 3, ["5/12", "-4/3", "23/12", "0"]),
        (numbered, 3, ["5/12", "-4/3", "23/12", "0"]),
        (mistyped, 1, ["-1/3", "4/3", "0"]),
    ],
)
def test_a_multistep_formula_is_read_from_a_stepper(code, order, beta):
    result = audit_stepper(code)
    assert (result.order, result.recovered["beta"]) == (order, beta)


def kicks(x_prev, v_prev, f_prev, force, h):
    v = v_prev + h / 2 * f_prev
    pull = force(x_prev + h * v)
    return x_prev + h * v, v + h / 2 * pull, pull


def heun_between(f, t_prev, t, y_prev, f_prev, h):
    return y_prev + h / 2 * (f_prev + f(t, y_prev + h * f_prev))


def older_slope(f, t, y, h, f0):
    return y + h * (3 * f(t, y) - f0) / 2


def swapped_weights(f, t, y, h, f_prev):
    return y + h * (3 * f_prev - f(t, y)) / 2


@pytest.mark.parametrize(
    ("code", "order", "is_earlier"),
    [
        (kicks, 2, False),
        (heun_between, 2, False),
        (older_slope, 2, True),
        (swapped_weights, 1, True),
    ],
)
def test_previous_is_relative_to_the_state(code, order, is_earlier):
    result = audit_stepper(code)
    assert (result.status, result.order, "[-2]" in result.call) == ("ok", order, is_earlier)


def test_a_member_that_our_argument_lacks_is_no_fault_of_the_code():
    def step(f, t, y, h):
        return y + h * f(t, y) * y.scale

    assert audit_stepper(step).message.startswith("no call was found")


def test_a_count_of_any_name_is_known_by_its_range():
    def decay(y, h, laps):
        for _ in range(laps):
            y += h * (-2 * y)
        return y

    assert audit_solver(decay).order == 1


def by_equations(funcs, t, y, h):
    middle = [u + h / 2 * g(t, *y) for u, g in zip(y, funcs, strict=True)]
    return [u + h * g(t + h / 2, *middle) for u, g in zip(y, funcs, strict=True)]


def by_three(fx, fy, fz, x, y, z, dt):
    middle = x + dt / 2 * fx(x, y, z), y + dt / 2 * fy(x, y, z), z + dt / 2 * fz(x, y, z)
    return x + dt * fx(*middle), y + dt * fy(*middle), z + dt * fz(*middle)


@slow
@pytest.mark.parametrize("code", [by_equations, by_three])
def test_a_function_for_each_equation(code):
    assert audit_stepper(code).method == "Midpoint"


def symbolic_midpoint(expr, t, y, h):
    f = sp.lambdify(sp.symbols("t y"), expr)
    return y + h * f(t + h / 2, y + h / 2 * f(t, y))


@slow
def test_f_as_a_sympy_expression():
    assert audit_stepper(symbolic_midpoint).method == "Midpoint"


def second_equation_first(f, g, t, x, v, h):
    middle = t + h / 2, x + h / 2 * g(t, x, v), v + h / 2 * f(t, x, v)
    return x + h * g(*middle), v + h * f(*middle)


class InPlace:
    def __init__(self, f, t, y, h):
        self.f, self.t, self.y, self.h = f, t, y, h

    def step(self):
        t, h = self.t, self.h
        self.y += h * self.f(t + h / 2, self.y + h / 2 * self.f(t, self.y))
        self.t += h


@pytest.mark.parametrize("code", [second_equation_first, InPlace.step])
def test_conventions_are_no_faults(code):
    assert audit_stepper(code).method == "Midpoint"


def from_two_values(f, t0, y0, y1, h, n):
    ys = [y0, y1]
    for k in range(1, n):
        ys.append(ys[k] + h * (3 * f(t0 + k * h, ys[k]) - f(t0 + k * h - h, ys[k - 1])) / 2)
    return ys


def with_rounded_times(f, t, y, h, n):
    for _ in range(n):
        y, t = y + h * f(t + h / 2, y + h / 2 * f(t, y)), round(t + h, 4)
    return y


def for_numbers(a, x, v, h, n):
    for _ in range(n):
        before = v
        v += h * a(x + h / 2 * v)
        x += h * (before + v) / 2
    return x


@slow
@pytest.mark.parametrize("code", [from_two_values, with_rounded_times, for_numbers])
def test_sound_loops_keep_their_order(code):
    assert audit_solver(code).order == 2
