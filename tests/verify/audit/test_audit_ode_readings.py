"""A low order must survive the other readings of ODE code, and a real fault must still be named."""

import numpy as np
import pytest

from verify import audit_solver, audit_stepper
from verify.audit.stepper import search

slow = pytest.mark.slow
UNIT = 4e-4


def heun_with(factor=1.0, stretch=1.0, lead=0.0):
    def step(f, t, y, h):
        t, h = t + lead * h, stretch * h
        first = factor * f(t, y)
        return y + h / 2 * (first + factor * f(t + h, y + h * first))

    return step


@pytest.mark.parametrize(
    ("step", "finding", "order"),
    [
        (heun_with(factor=-1), "Every value of f is multiplied by -1.", 0),
        (heun_with(stretch=2), "The step is multiplied by 2.", 0),
        (heun_with(lead=-1), "Time is advanced too late", 1),
    ],
)
def test_what_runs_through_a_whole_step_may_be_a_convention(step, finding, order):
    result = audit_stepper(step)
    assert result.status == "inconclusive"
    assert result.findings[0].startswith(finding)
    assert result.findings[1] == "Otherwise this is Heun2."
    assert audit_stepper(step, call="step(f, t, y, h)").order == order


@slow
def test_the_name_tells_a_part_of_a_step_from_a_fault():
    def half_step(f, t, y, h):
        return y + h / 2 * f(t, y)

    def blend(f, t, y, h):
        return y + h / 2 * f(t, y)

    def euler(f, t, y, h):
        return y + h / 2 * f(t, y)

    assert '"half"' in audit_stepper(half_step).message
    assert "a part of a step or a mean" in audit_stepper(blend).message
    assert audit_stepper(euler).order == 0


def relaxed(f, t, y, h, tau=10.0):
    return y + h * f(t + h / 2, y + h / 2 * f(t, y) / tau) / tau


def in_units(f, t, y, h):
    return y + h * UNIT * f(t + h / 2, y + h / 2 * UNIT * f(t, y))


def with_decay(f, t, y, h, rate=5.0):
    return y + h * f(t + h / 2, y + h / 2 * f(t, y)) - h * rate * y


@pytest.mark.parametrize(
    ("step", "setting"), [(relaxed, "tau = 1"), (in_units, "UNIT = 1"), (with_decay, "rate = 0")]
)
def test_a_number_of_the_codes_own_is_made_neutral(step, setting):
    result = audit_stepper(step)
    assert (result.order, result.method) == (2, "Midpoint")
    assert any(setting in one.guess for one in result.assumptions)


def normalised(f, t, y, h):
    y = y + h * f(t, y)
    return y / np.linalg.norm(y)


def split_off(f, t, y, h):
    return (y + h * f(t, y)) / (1 + 5 * h)


def heavy(force, x, v, dt):
    v = v + dt * force(x) / 39.9
    return x + dt * v, v


def over_time(f, y0, t0, t1, n):
    h, y, total = (t1 - t0) / n, y0, 0
    for k in range(n):
        y = y + h * f(t0 + k * h, y)
        total = total + y
    return total / n


def drive(advance, x0, v0, dt, t_end):
    rows = [(x0, v0)]
    for _ in range(round(t_end / dt)):
        rows.append(advance(*rows[-1], dt))
    return rows


@slow
@pytest.mark.parametrize(
    ("audit", "code", "reason"),
    [
        (audit_stepper, normalised, "where f is 0"),
        (audit_stepper, split_off, "a term of its own"),
        (audit_stepper, heavy, "its own constant 39.9"),
        (audit_solver, over_time, "none of the states"),
        (audit_solver, drive, "gives the next state"),
    ],
)
def test_code_that_does_more_than_step_is_not_blamed(audit, code, reason):
    result = audit(code)
    assert (result.status, result.findings) == ("inconclusive", ())
    assert reason in result.message


@slow
def test_only_words_tell_leapfrog_from_symplectic_euler():
    def kick_first(force, x, v_half, dt):
        v_half = v_half + dt * force(x)
        return x + dt * v_half, v_half

    def leapfrog(force, x, v, dt):
        x = x + dt * v
        return x, v + dt * force(x)

    result = audit_stepper(kick_first)
    assert (result.order, result.method) == (2, "leapfrog")
    assert "leapfrog(f, y, v_half, h)" in audit_stepper(leapfrog).message
    assert audit_stepper(leapfrog, call="leapfrog(f, y, v_half, h)").order == 2
    assert audit_stepper(leapfrog, call="leapfrog(f, y, v, h)").order == 1


def test_a_history_may_begin_with_a_velocity_at_half_a_step():
    def solve(force, x0, v0, dt, n):
        x, v = [x0], [v0 + dt / 2 * force(x0)]
        for _ in range(n):
            x.append(x[-1] + dt * v[-1])
            v.append(v[-1] + dt * force(x[-1]))
        return x, v

    assert audit_solver(solve).order == 2


@slow
def test_what_is_only_handed_to_f_gets_no_role():
    def step(U, coords, dt, rhs, alpha, delta):
        half = U + dt / 2 * rhs(U, coords, alpha, delta)
        return U + dt * rhs(half, coords, alpha, delta)

    assert audit_stepper(step).call == "step(y, None, h, f, None, None)"


@slow
def test_an_earlier_state_is_only_handed_to_f_too():
    def step(f, t, y, y_prev, h):
        return y + h * (3 * f(t, y) - f(t - h, y_prev)) / 2

    assert audit_stepper(step).call == "step(f, t, y, states[-2], h)"


def model(state, f):
    return f - state


def test_a_force_named_f_is_no_slope():
    def step(s, f, dt):
        return s + dt * model(s, f)

    assert audit_stepper(step).method == "Euler"


def test_a_mean_slope_is_no_forgotten_y():
    def midpoint(f, t, y, h):
        return f(t + h / 2, y + h / 2 * f(t, y))

    result = audit_stepper(midpoint)
    assert (result.call, result.order) == ("y + h * midpoint(f, t, y, h)", 2)


def test_a_faulty_increment_is_blamed_for_its_own_fault():
    def heun(f, t, y, h):
        first = f(t, y)
        return h * (first / 2 + f(t + h, y + h * first))

    result = audit_stepper(heun)
    assert result.order == 0
    assert result.findings[0].startswith("This is Heun2, except that the result adds h k2")


@slow
def test_ready_increments():
    def two_steps(x, xinc, xinc_old):
        return x + 1.5 * xinc - 0.5 * xinc_old

    result = audit_stepper(two_steps)
    assert (result.call, result.order) == ("two_steps(y, h * slope, h * slopes[-2])", 2)


def test_a_repeated_call_does_not_hide_the_method():
    def step(f, y, h):
        return y + h / 2 * (f(y + h / 2 * f(y)) + f(y))

    result = audit_stepper(step)
    assert result.order == 1
    assert result.suspects


def test_code_for_any_tableau_gets_one():
    def step(f, t, y, h, A, b, c):
        k = []
        for i in range(len(b)):
            k.append(f(t + c[i] * h, y + h * sum(A[i][j] * k[j] for j in range(i))))
        return y + h * sum(w * x for w, x in zip(b, k, strict=True))

    assert audit_stepper(step).order == 4


@slow
@pytest.mark.parametrize(("derivative", "order"), [("1 + t + y", 2), ("t + y", 1)])
def test_the_files_own_derivative_is_checked(tmp_path, derivative, order):
    (tmp_path / "taylor.py").write_text(
        "def f(t, y): return t + y\n"
        f"def df(t, y): return {derivative}\n"
        "def step(t, y, h): return y + h * f(t, y) + h * h / 2 * df(t, y)\n"
    )
    result = audit_stepper(f"{tmp_path}/taylor.py:step", timeout=600)
    assert result.order == order
    assert result.findings[0].startswith("The file's df is not") == (order == 1)


def test_the_predictor_is_the_codes_own():
    def solve(f, ts, y0):
        h = ts[1] - ts[0]
        y = [y0, y0 + h * f(ts[0], y0)]
        for k in range(1, len(ts) - 1):
            guess = y[k] + h * (3 * f(ts[k], y[k]) - f(ts[k - 1], y[k - 1])) / 2
            y.append(y[k] + h * (f(ts[k], y[k]) + f(ts[k + 1], guess)) / 2)
        return y

    assert audit_solver(solve).method == "Adams-Bashforth with 2 steps, corrected by Trapezoid"


@slow
def test_a_faulty_solver_gets_all_its_times():
    def solve(f, y0, t):
        h = t[1] - t[0]
        y = [y0, y0 + h * f(t[0], y0)]
        for k in range(1, len(t) - 1):
            y.append(y[k] + h * (3 * f(t[k], y[k]) - f(t[k - 1], y[k - 1])))
        return y

    result = audit_solver(solve)
    assert (result.call, result.order) == ("solve(f, y0, ts)", 0)


@slow
def test_a_solver_that_rejects_every_step_is_stopped():
    def solve(f, t0, y0, t1, h):
        while t0 < t1:
            f(t0 + h, y0)
            h /= 2
        return y0

    assert "every step is rejected" in audit_solver(solve, call="solve(f, t0, y0, t1, h)").message


def test_a_search_ends_when_its_work_is_spent(monkeypatch):
    runs = []

    def nothing(f, p, q, r, s):
        runs.append(f(p, q))
        return "no state"

    monkeypatch.setattr(search, "_MOST_EFFORT", 50)
    assert audit_stepper(nothing).status == "failed"
    assert len(runs) < 200
