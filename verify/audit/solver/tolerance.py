"""Adaptive solvers: does the tolerance control the error?"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from verify.audit.core import AuditResult, UserCodeError, UserCodeHangError
from verify.audit.stepper.calls import Integrator, Path, Span
from verify.audit.stepper.choice import SIZES
from verify.audit.stepper.problems import START, Problem
from verify.audit.watch import may_refuse
from verify.evidence.convergence import estimate_convergence
from verify.report.convergence_plot import Curve, convergence_plot

SPAN = Span(START, 0.5, 4)  # the first step is too long for any tolerance, and must be rejected
_LONG = Span(START, 0.5, 8)
_TOLERANCES = (1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-7)  # no tighter: code may allocate 1/tol numbers
_ENOUGH_CALLS = 3000  # in one run, before the tolerance is tightened no further
_FEWEST_RUNS = 3
# A step may commit the tolerance, the problem magnifies it, and a step has at least one call.
_ERROR_PER_CALL = 10
_STALLED, _ABOVE = 0.5, 30  # an error that 100 times the demand does not halve, this far above it
_WASTEFUL = 1.6  # orders by which an error estimate may seem to lie below its method
_CAPTION = "The largest error along a run against the tolerance, on two nonlinear problems."


@dataclass(frozen=True)
class Run:
    tol: float
    error: float
    calls: int
    overshoot: float


def _grid(code: Integrator, rate: float, tol: float) -> tuple[object, int] | None:
    """Return what shows the steps of a run, and its count of calls."""
    problem = code.form.problem(rate)
    with may_refuse():
        path = replace(code, tol=tol).run(problem, _LONG, problem.solution(_LONG.t))
        return (len(path.states), frozenset(t for t, _ in path.calls)), len(path.calls)
    return None


def adaptivity(code: Integrator) -> tuple[bool, bool]:
    """Return whether the code chooses its own steps, and whether it heeds its tolerance at all."""
    names = code.call.names
    tolerances = _TOLERANCES[::2] + _TOLERANCES[-1:] if "tol" in names else (code.tol,)
    grids: list[tuple[object, int]] = []
    for rate, tol in [*((3.1, tol) for tol in tolerances), (0.7, tolerances[0])]:
        if found := _grid(code, rate, tol):
            grids.append(found)
        if len({grid for grid, _ in grids}) > 1:
            return True, True
    # An iteration for an implicit formula changes the count of calls, and keeps the times.
    return not names & SIZES, len({calls for _, calls in grids}) != 1


def error(problem: Problem, path: Path, span: Span) -> float:
    """Without times, only the last row can be judged."""
    times = np.array([span.t1]) if path.times is None else path.times
    exact = np.array([np.ravel(problem.solution(t))[: problem.width] for t in times])
    return float(np.abs(exact - path.states[-len(times) :, : problem.width]).max())


def _runs(code: Integrator, problem: Problem) -> Iterator[Run]:
    """Code may refuse a tolerance, and is right to if it cannot meet it."""
    refusal, count = None, 0
    for tol in _TOLERANCES:
        try:
            path = replace(code, tol=tol).run(problem, SPAN, problem.solution(SPAN.t))
        except UserCodeHangError:
            raise
        except UserCodeError as fault:
            if count:
                return
            refusal = fault
            continue
        count += 1
        overshoot = max(t for t, _ in path.calls) - SPAN.t1 if path.times is None else 0.0
        yield Run(tol, error(problem, path, SPAN), len(path.calls), overshoot)
        if len(path.calls) > _ENOUGH_CALLS and count >= _FEWEST_RUNS:
            return
    if refusal and not count:
        raise refusal


def _fault(runs: Sequence[Run]) -> str:
    last = runs[-1]
    is_stalled = len(runs) >= _FEWEST_RUNS and last.error > _STALLED * runs[-_FEWEST_RUNS].error
    allowed = _ABOVE if is_stalled else _ERROR_PER_CALL * last.calls
    if last.error <= allowed * last.tol:
        return ""
    cause = "; it steps past the end of the interval" * (last.overshoot > last.error / 100)
    return (
        f"the tolerance does not control the error: at tol = {last.tol:g} the error is"
        f" {last.error:.2g}, and at {runs[0].tol:g} it is {runs[0].error:.2g}{cause}"
    )


def _waste(runs: Sequence[Run], order: float | None) -> Iterator[str]:
    """The work grows as tol^(-1/q) if the estimate of a step's error is of order h^q."""
    if order and len(runs) >= _FEWEST_RUNS and runs[-1].calls > _ENOUGH_CALLS / 3:
        loose, tight = runs[-_FEWEST_RUNS], runs[-1]
        growth = math.log(tight.calls / loose.calls) / math.log(loose.tol / tight.tol)
        if growth * (order - _WASTEFUL) > 1:
            yield (
                f"Its error estimate falls only as h^{1 / growth:.0f}, too slowly for a method of"
                f" order {order}: it takes needless steps, as when one of its weights is wrong."
            )


def with_tolerances(result: AuditResult, code: Integrator) -> tuple[AuditResult, str]:
    """Add the runs at falling tolerances. Return the fault too, if there is one."""
    series = [list(_runs(code, problem)) for problem in code.form.problems()]
    curves = [
        Curve(f"problem {k}", estimate_convergence([x.tol for x in runs], [x.error for x in runs]))
        for k, runs in enumerate(series, 1)
    ]
    plot = convergence_plot(_CAPTION, curves, xlabel="tolerance")
    result = replace(result, evidence=[*result.evidence, plot])
    if fault := next(filter(None, map(_fault, series)), ""):
        return result, fault
    worst = max((runs[-1] for runs in series), key=lambda run: run.error / run.tol)
    note = f"The tolerance controls the error: at tol = {worst.tol:g} it is {worst.error:.2g}."
    return result.noting(note, *_waste(series[-1], result.order)), ""
