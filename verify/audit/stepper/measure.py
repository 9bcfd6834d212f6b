"""The order of ODE code that yields no tableau, from runs with shorter and shorter steps."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import nullcontext
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from numeric.arithmetic import Array
from verify.audit.core import AuditResult
from verify.audit.runs import settled, whole_order, with_runs
from verify.audit.stepper.calls import Integrator, Span
from verify.audit.stepper.form import HELD
from verify.audit.stepper.problems import LENGTH, START, Problem, on_grid
from verify.audit.watch import may_refuse
from verify.evidence.convergence import Convergence, estimate_convergence
from verify.evidence.findings import Identity

# The errors of a run: a row for each time, a column for each component that the code returns.
Errors: TypeAlias = Callable[[Integrator, Problem, Span], Array]
STEPS_TO_CONFIRM = 300  # in the longest run, where the order is known already
_MOST_STEPS = (2500, 1000)  # the latter for code of second order
HIGHER_ORDER = 0.5  # measured orders that differ by more are different orders
_ROUNDING, _SINGLE_ROUNDING = 3e-14, 3e-5
_FEWEST_RUNS = 4  # that show an order
_ENOUGH_RUNS = 7  # after which code may fail, as for want of room in an array
_MOST_EFFORT = 20_000  # calls of f in a run, beyond which no longer one is made
_FEWEST_STEPS = 3
_COARSE = 20  # steps: with no more, the iteration of an implicit method may give up
_LARGE, _LOST = 0.1, 100.0  # errors: near the size of the solutions, and far beyond it
_SETTLED = 0.02  # of three slopes in a row
_SAME_RUN = 1e-11  # rounding, over the few steps in which a method is recognised
_SPLITTINGS = {  # the shares of h by which the position and the velocity advance in turn
    "velocity Verlet": (0, 0.5, 1, 0.5),
    "position Verlet": (0.5, 1, 0.5, 0),
    "symplectic Euler, velocity first": (0, 1, 1, 0),
    "symplectic Euler, position first": (1, 1),
}


class Gauge:
    """Measures one kind of code, a stepper or a solver, given how to get the errors of a run."""

    def __init__(self, errors: Errors, fewest_steps: int = _FEWEST_STEPS) -> None:
        self.errors, self.fewest_steps = errors, fewest_steps

    def runs(
        self, code: Integrator, most_steps: int, problems: Sequence[Problem] = (), half: int = 0
    ) -> list[Convergence]:
        """Second-order code is judged by its positions, unless `half` is 1."""
        return [self._run(code, one, most_steps, half) for one in problems or code.form.problems()]

    def _run(self, code: Integrator, problem: Problem, most_steps: int, half: int) -> Convergence:
        """Shorten the step until rounding takes over: slowly at first, for high orders."""
        steps, errors, count = list[float](), list[float](), float(self.fewest_steps)
        part = slice(half * problem.width, (half + 1) * problem.width)
        is_single = code.is_single(Span(START, on_grid(LENGTH / count), self.fewest_steps))
        while count <= most_steps:
            span = Span(START, on_grid(LENGTH / round(count)), round(count))
            spent = code.effort.spent
            is_spare = len(steps) > _ENOUGH_RUNS if steps else count <= _COARSE
            with may_refuse() if is_spare else nullcontext():
                errors.append(float(np.abs(self.errors(code, problem, span)[:, part]).max()))
                steps.append(span.h)
            is_dear = is_spare and code.effort.spent - spent > _MOST_EFFORT
            if steps and (steps[-1] != span.h or is_dear):
                break
            if not steps:
                count *= 2
                continue
            if is_single and errors[-1] < _SINGLE_ROUNDING and len(errors) > _FEWEST_RUNS:
                return estimate_convergence(steps[:-1], errors[:-1])
            is_long = count > STEPS_TO_CONFIRM / 2
            if errors[-1] < _ROUNDING or (is_long and _is_low_order(steps, errors)):
                break
            count *= 1.42 if count < 100 else 2
        run = estimate_convergence(steps, errors)
        if run.order and whole_order(run.order) % 1 and errors[-1] > _LARGE:
            return replace(run, order=None, reason="the errors are still as large as the solution")
        return run

    def confirmed(self, result: AuditResult, code: Integrator) -> AuditResult:
        """Add the measurement to an order that was derived."""
        return with_runs(result, self.runs(code, STEPS_TO_CONFIRM), _caption(code))

    def measured(
        self, result: AuditResult, codes: Sequence[Integrator]
    ) -> tuple[AuditResult, Integrator]:
        """Measure the code in each of its forms, and judge it by the first of the best."""
        # Derivatives of f are dear, and a slip in a Taylor series is large enough to show early.
        most = (STEPS_TO_CONFIRM,) * 2 if codes[0].takes_derivatives else _MOST_STEPS
        runs = [self.runs(code, most[code.form.is_second_order]) for code in codes]
        orders = [_lowest(pair) for pair in runs]
        best = next(k for k, order in enumerate(orders) if order >= max(orders) - HIGHER_ORDER)
        code = codes[best]
        if best and not code.form.is_split:
            other = f"its order is {orders[0]:.1f}" if orders[0] else "it shows no order"
            case = "x'' = f(t, x)" if code.form.is_second_order else HELD[code.form.holder]
            result = result.noting(f"This holds for {case}. On a vector {other}.")
        chosen = runs[best]
        if code.form.is_second_order:
            result, chosen = self._second_order(result, code, chosen)
        result = settled(with_runs(result, chosen, _caption(code)), chosen)
        return result.noting(*self._without_time(code, result.order or 0)), code

    def _variant(self, code: Integrator, most_steps: int, **changes: bool) -> list[Convergence]:
        problems = [replace(one, **changes) for one in code.form.problems()]  # type: ignore[arg-type]
        with may_refuse():  # these runs only explain an order
            return self.runs(code, most_steps, problems)
        return []

    def _without_time(self, code: Integrator, order: float) -> Iterator[str]:
        if code.form.is_timed and order <= 1:
            better = _lowest(self._variant(code, STEPS_TO_CONFIRM, is_timed=False))
            if better > order + HIGHER_ORDER:
                yield (
                    f"The order is {order} when f depends on t, and {round(better)} when it does"
                    " not: the times at which f is called are to blame."
                )

    def _second_order(
        self, result: AuditResult, code: Integrator, runs: list[Convergence]
    ) -> tuple[AuditResult, list[Convergence]]:
        order, form = _lowest(runs), code.form
        if name := self._splitting(code):
            result = replace(result, method=name).with_findings(Identity(name), *result.remarks)
        result = result.noting("It advances positions and velocities, so it was tried on x'' = f.")
        if len(code.places) > 1:
            lower = _lowest(self.runs(code, STEPS_TO_CONFIRM, half=1))
            if lower and lower < order - HIGHER_ORDER:
                result = result.noting(
                    f"The velocities have order {round(lower)} only, as when they lie half a step"
                    " from the positions."
                )
        if len(form.seen) == form.size:
            damped = self._variant(code, STEPS_TO_CONFIRM, is_damped=True)
            lower = _lowest(damped)
            # A method made for f(t, x) falls to order 1. Any other loss is a slip.
            if lower and lower < order - HIGHER_ORDER:
                note = f"The order is {round(lower)} when f depends on v, and {round(order)} when"
                result = result.noting(f"{note} it does not.")
                runs = damped if round(lower) > 1 else runs
        return result, runs

    def _splitting(self, code: Integrator) -> str | None:
        problem, span = code.form.problem(1.0), Span(START, 0.125, 8)
        found = self.errors(code, problem, span)[-1, : problem.width]
        for name, shares in _SPLITTINGS.items():
            errors = _split_errors(shares, problem, span)
            if any(np.abs(found - error).max() < _SAME_RUN for error in errors):
                return name
        return None


def _is_low_order(steps: Sequence[float], errors: Sequence[float]) -> bool:
    """Shorter steps can bring out a term of lower order, but there is none below the first.

    Nor do they bring down an error that is lost and still grows, or that has come to a level.
    """
    if not errors[-1] < _LOST and not errors[-1] < errors[-2]:
        return True
    with np.errstate(all="ignore"):
        slopes = np.diff(np.log(errors[-4:])) / np.diff(np.log(steps[-4:]))
    return bool(min(np.abs(slopes - order).max() for order in (0, 1)) < _SETTLED)


def _split_errors(shares: Sequence[float], problem: Problem, span: Span) -> Iterator[Array]:
    """Yield the error in the position after each step, and after one step more."""
    t, (x, v) = span.t, np.split(problem.solution(span.t), 2)
    for _ in range(span.n + 1):
        for drift, kick in zip(shares[::2], shares[1::2], strict=True):
            t, x = t + drift * span.h, x + drift * span.h * v
            v = v + kick * span.h * problem(t, np.concatenate([x, v]))[problem.width :]
        yield problem.solution(t)[: problem.width] - x


def _lowest(runs: Sequence[Convergence]) -> float:
    return min((run.order for run in runs if run.order), default=0.0)


def _caption(code: Integrator) -> str:
    timed = " that depend on time" * code.form.is_timed
    return f"The largest error along a run, on two nonlinear problems{timed}."
