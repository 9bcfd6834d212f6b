"""The first step of a solver, cut out of its loop, so that the stepper's probe can read it.

A Runge-Kutta step commutes with scaling t and y. So the solver gets a copy of the problem that is
shrunk until any error control accepts the step, and stretched so that its own first step stands
for h. The state that it hands to f next is the result.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from derive.butcher.tableau import MAX_STAGES
from numeric.arithmetic import Array
from verify.audit.core import UserCodeError
from verify.audit.stepper.calls import Integrator, Span
from verify.audit.stepper.probe import Probe, Stepper, verified_probe
from verify.audit.stepper.problems import Slope
from verify.audit.watch import may_refuse

_OWN = Span(0.0, 2.0**-4, 64)
_SHRINK = 2.0**-30
_MURMUR = 2.0**-70  # added to each slope: far below rounding, yet no error estimate is exactly 0
_TOLERANCES = (1e-3, 1e30)  # shrinking does not help against a relative tolerance
_MOST_CALLS = MAX_STAGES // 2  # in one step
_SAME = 1e-9
_PLAIN_STEPS = 8


def _watch(code: Integrator, f: Callable[[int, float, Array], Array], count: int) -> list[Array]:
    """Return a row for each of the first calls of f: the time, and the state before shrinking."""
    calls: list[Array] = []

    def shrunk(t: float, y: Array) -> Array:
        calls.append(np.append(t, y / _SHRINK))
        if len(calls) == count:
            raise StopIteration("enough calls")
        index = len(calls) - 1
        slope: Array = _SHRINK * (f(index, t, y / _SHRINK) + _MURMUR * np.sin(index**2 + 1))
        return slope

    with may_refuse():  # the caller sees from the rows how far it came
        code.raw(shrunk, _OWN, 0.0)
    return calls


def _gated(code: Integrator, slopes: Array, count: int) -> list[Array]:
    """Give f these values at its first calls, and 0 from then on."""

    def f(index: int, t: float, y: Array) -> Array:
        return np.full(code.form.shape, slopes[index] if index < len(slopes) else 0.0)

    return _watch(code, f, count)


def _stages(code: Integrator) -> int | None:
    """Count the calls of a step: if f is 0 from the end of a step on, the state stays as it is."""
    for stages in range(1, _MOST_CALLS):
        slopes = 1 + np.sin(np.arange(stages) ** 2 + 1.0) / 2
        later = np.array([row[1] for row in _gated(code, slopes, 3 * stages + 16)[stages:]])
        later = later[np.isfinite(later)]  # error control may break down on so smooth a problem
        if len(later) < 2:
            return None
        if abs(later[0]) > _SAME**2 and np.ptp(later) <= _SAME * abs(later[0]):
            return stages
    return None


def _width(code: Integrator, stages: int, is_adaptive: bool) -> float:
    """Return the length of the first step. Faulty code may be wrong about either t or y."""
    first, *_, last = _gated(code, np.ones(stages), stages + 1)
    by_time, by_state = float(last[0] - first[0]), float(last[1])
    is_agreed = abs(by_time - by_state) <= _SAME * abs(by_state)
    if is_agreed or (is_adaptive and by_time):
        return by_time
    return by_state if is_adaptive and abs(by_state - _OWN.h) > _OWN.h / 2 else _OWN.h


def _scaled(code: Integrator, stages: int, width: float) -> Stepper:
    def step(f: Slope, t: float, y: Array | float, h: float) -> Array:
        def inner(index: int, time: float, change: Array) -> Array:
            return f(t + time / width * h, y + change / width * h)

        calls = _watch(code, inner, stages + 1)
        if len(calls) <= stages:
            raise code.call.code.fault("stopped within its first step")
        state: Array = y + calls[-1][1:].reshape(code.form.shape) / width * h
        return state

    return Stepper(step, code.form)


def plain_step(code: Integrator) -> Stepper:
    """Return the first step of a solver with a fixed step, unscaled, which shows a lost h or y."""
    spans = (Span(0.0, _OWN.h, _PLAIN_STEPS + more) for more in (0, 1))
    fewer, more = (len(code.raw(lambda t, y: 0 * y, span, 0.0)[1]) for span in spans)
    stages = more - fewer or fewer // len(code.run(lambda t, y: 0 * y, _OWN, 0.0).states)

    def step(f: Slope, t: float, y: Array | float, h: float) -> Array:
        calls: list[Array] = []

        def gated(time: float, state: Array) -> Array:
            calls.append(state)
            return f(time, state) if len(calls) <= stages else 0 * state

        code.raw(gated, Span(t, h, _PLAIN_STEPS), y)
        if not 0 < stages < len(calls):
            raise code.call.code.fault("has no first step of its own")
        return calls[stages]

    return Stepper(step, code.form)


def first_step(code: Integrator, is_adaptive: bool) -> Probe | None:
    """Return the tableau of the first step, if it has one. Later steps may be others."""
    if code.form.is_second_order:
        return None
    for tol in _TOLERANCES if is_adaptive else (code.tol,):
        loose = replace(code, tol=tol)
        if stages := _stages(loose):
            stepper = _scaled(loose, stages, _width(loose, stages, is_adaptive))
            with suppress(UserCodeError):
                if found := verified_probe(stepper):
                    return found
    with suppress(UserCodeError):
        return None if is_adaptive else verified_probe(plain_step(code))
    return None
