"""`errorterm check root`: the true error of a root found in floats."""

import math
from collections.abc import Iterable, Mapping
from fractions import Fraction
from functools import partial
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np

from numeric import roots
from numeric.arithmetic import Arithmetic, Computed, Function, is_finite
from numeric.errors import BreakdownError, ConvergenceError
from numeric.floats import exact_value
from verify.arithmetic.conversions import as_float, to_ball
from verify.arithmetic.formula import Formula, FormulaLike
from verify.checks.core import run_check
from verify.checks.iterates import MAX_ITERATIONS, aimed, error_plot, stopped
from verify.checks.problem import PLOT_EDGE, Problem, Run
from verify.checks.result import CheckResult
from verify.checks.root_locator import RootLocator
from verify.command import command
from verify.errors import InputError
from verify.inputs.arguments import (
    AssignmentsLike,
    DefinitionsLike,
    ListLike,
    read_assignments,
    read_constants,
    read_residual,
)
from verify.reference.core import Reference
from verify.report import document as doc
from verify.runtime.options import DEFAULT_DIGITS, DEFAULT_TIMEOUT, require_whole

if TYPE_CHECKING:
    from verify.checks.table import WorkTable

_METHODS = ("bisection", "newton", "secant")
_FAR_OFF = 1e3  # an error of so many estimates means that the method stopped at no root


@command(CheckResult)
def check_root(
    formula: FormulaLike,
    *,
    bracket: ListLike | None = None,
    start: ListLike | AssignmentsLike | None = None,
    iterations: int | None = None,
    method: str | None = None,
    precision: str = "float64",
    chop: bool = False,
    show_work: bool = False,
    tol: float | None = None,
    max_error: float | None = None,
    digits: int = DEFAULT_DIGITS,
    let: DefinitionsLike | None = None,
    timeout: float | None = DEFAULT_TIMEOUT,
) -> CheckResult:
    """Solve `formula` = 0 in floats, and compare the answer with the nearest true root.

    The default method is bisection for a `bracket`, Newton's for one `start`, and the secant
    method for two. With a bracket, only a root inside it counts. After `iterations` steps the
    method stops, however far it has come.

    >>> result = check_root("cos(x) = x", bracket="0,1", digits=20)
    >>> result.reference, result.certified, result.within_tolerance
    ('0.73908513321516064166', True, True)
    """
    require_whole("--iterations", iterations, 1, MAX_ITERATIONS)
    problem = _RootProblem(read_residual(formula), bracket, start, digits, iterations, tol)
    if method == "bisection" and method not in problem.methods:
        raise InputError("bisection needs two points: give --bracket A,B")
    return run_check(
        problem,
        method=method,
        precision=precision,
        chop=chop,
        show_work=show_work,
        tol=tol,
        max_error=max_error,
        digits=digits,
    )


def _read_starts(start: object, name: str) -> list[Formula]:
    if isinstance(start, Mapping) or (isinstance(start, str) and "=" in start):
        named = read_assignments(start, "--start")
        if list(named) != [name]:
            raise InputError(f"--start: the only unknown is {name}")
        return [named[name]]
    starts = read_constants(start, "--start")
    if len(starts) not in (1, 2):
        raise InputError(f"--start: expected one or two values, not {len(starts)}")
    return starts


class _RootProblem(Problem):
    title = "A root"
    has_many_answers = True

    def __init__(
        self,
        formula: Formula,
        bracket: object,
        start: object,
        digits: int,
        iterations: int | None,
        tol: float | None,
    ) -> None:
        self.iterations, self.has_fixed_steps, self.tol = iterations, iterations is not None, tol
        if not formula.variables:
            raise InputError(f"the formula {formula.text[:60]} has no unknown to solve for")
        if bracket is None and start is None:
            raise InputError("give --bracket A,B or --start X0, to say where the root is sought")
        self.formula, self.name = formula, formula.only_variable()
        self.bracket = [] if bracket is None else read_constants(bracket, "--bracket", count=2)
        self.starts = [] if start is None else _read_starts(start, self.name)
        for role, points in (("--bracket", self.bracket), ("--start", self.starts)):
            if len({point.fraction() for point in points}) < len(points):
                raise InputError(f"{role}: the two values must differ")
        first = ("bisection", "newton", "secant")[len(self.starts)]
        usable = _METHODS if self.bracket or len(self.starts) == 2 else _METHODS[1:]
        self.methods = sorted(usable, key=lambda name: name != first)
        self.locator = RootLocator(formula, self.bracket, digits)
        self.failures: dict[str, BreakdownError] = {}

    def statement(self) -> Iterable[doc.Content]:
        rows = [("Equation", doc.code(f"{self.formula} = 0"))]
        for label, points in (("Bracket", self.bracket), ("Start", self.starts)):
            rows += [(label, doc.code(", ".join(map(str, points))))] if points else []
        yield doc.Facts(rows)

    def _points(self, method: str, arithmetic: Arithmetic) -> list[Computed]:
        """Return the points that a method starts from, as the arithmetic holds them."""
        given = (
            self.bracket or self.starts if method == "bisection" else self.starts or self.bracket
        )
        points = [point.number(arithmetic) for point in given]
        if not is_finite(points) or len(set(points)) < len(points):
            raise BreakdownError("this precision cannot hold the starting points apart and finite")
        if method == "newton":
            return points[:1] if self.starts else [points[0] / 2 + points[1] / 2]
        return points

    def _functions(self, method: str, arithmetic: Arithmetic) -> list[Function]:
        slope = [self.formula.derivative(self.name)] if method == "newton" else []
        return [one.function(arithmetic, [self.name]) for one in (self.formula, *slope)]

    def _solve(self, method: str, arithmetic: Arithmetic, tol: float) -> roots.RootResult:
        if arithmetic.is_native:
            limits = np.finfo(arithmetic.dtype)
            tol = min(max(tol, float(limits.smallest_subnormal)), float(limits.max))
        f, *slope = self._functions(method, arithmetic)
        given = f, *slope, *self._points(method, arithmetic)
        aim = aimed(tol, self.tol, self.iterations, arithmetic)
        found: roots.RootResult = getattr(roots, method)(*given, tol=aim, steps=self.iterations)
        return found

    def run(self, method: str, arithmetic: Arithmetic, tol: float) -> Run:
        try:
            try:
                found = self._solve(method, arithmetic, tol)
                estimate = found.error_estimate
            except roots.UnresolvedRootError as error:
                found, estimate = error.result, None
                is_lost = self.locator.is_lost_in_rounding(found)
                if (arithmetic.is_decimal or not is_lost) and self.locator.is_beside_root(found):
                    estimate = found.error_estimate
                elif not is_lost:
                    raise
            if found.nit != self.iterations:
                self._require_inside(found)
        except BreakdownError as error:
            self.failures[method] = error
            raise
        return Run(found.x, estimate, found.nfev, found.iterates)

    def _require_inside(self, found: roots.RootResult) -> None:
        x, slack = exact_value(found.x), 2 * exact_value(found.error_estimate)
        low, high = self.locator.within
        if not low - slack <= x <= high + slack:
            message = f"it converged to {roots.show(found.x)}, outside the bracket"
            raise ConvergenceError(message, found.iterates)

    def replay(self, method: str, run: Run, arithmetic: Arithmetic) -> Computed:
        if run.value != run.trace[-1]:  # a start, or zero, was tried and found to be the root
            return self._as_typed(run.value, method, arithmetic)
        f, *slope = self._functions(method, arithmetic)
        points = self._points(method, arithmetic)
        if method == "secant" and len(points) == 1:
            points.append(arithmetic.number(run.trace[1]))
        x = points[-1]
        iterates = getattr(roots, f"{method}_iterates")(f, *slope, *points)
        for x in islice(iterates, len(run.trace) - len(points)):
            if not is_finite(x) or f(x) == 0:
                break
        if not is_finite(x):
            raise BreakdownError("the same steps in high precision leave the domain")
        return x

    def _as_typed(self, value: Computed, method: str, arithmetic: Arithmetic) -> Computed:
        points = self._points(method, arithmetic)
        rounded = Arithmetic(type(value)).number
        return next((x for x in points if rounded(x) == value), arithmetic.number(value))

    def reference(self, digits: int, run: Run | None) -> Reference:
        given = [point.fraction() for point in self.starts[:1] or self.bracket]
        point = exact_value(run.value) if run else sum(given, Fraction(0)) / len(given)
        return self.locator.root_near(point, digits, is_guess=run is None)

    def condition(self, reference: Reference) -> float | None:
        """A change of f by d moves a simple root by d/|f'|."""
        if (leading := self.locator.leading_term(reference)) is None:
            return None
        return float(1 / abs(leading[1])) if leading[0] == 1 else math.inf

    def details(self, run: Run | None, reference: Reference | None) -> Mapping[str, object]:
        leading = reference and self.locator.leading_term(reference)
        iterates = [as_float(x) for x in run.trace] if run else None
        return {"multiplicity": leading[0] if leading else None, "iterates": iterates}

    def notes(self, method: str, run: Run | None, reference: Reference | None) -> Iterable[str]:
        if reference is None:
            if method in self.failures and not self.bracket:
                yield f"The run itself: {self.failures[method]}."
            return
        root = reference.balls[0]
        yield from self.locator.peculiarities(reference)
        if run is None:
            place = "in the bracket" if self.bracket else "near the start"
            yield f"The reference is a root {place}."
        elif self.iterations:
            starts = 1 if method == "newton" else 2
            yield stopped(len(run.trace) - starts, self.iterations)
        elif run.estimate is None and self.locator.f.sign(exact_value(run.value)) == 0:
            yield "The values of f around the answer did not let the method confirm it."
        elif run.estimate is None:
            yield (
                "Near the root f underflows or is lost in rounding, so the method could not confirm"
                " its answer."
            )
        elif abs(root - to_ball(run.value)) > _FAR_OFF * float(run.estimate):
            yield "Where the method stopped, f is small but has no root; the nearest one is shown."

    def tables(
        self,
        method: str,
        arithmetic: Arithmetic,
        tol: float,
        run: Run | None,
        reference: Reference | None,
    ) -> Iterable["WorkTable"]:
        from verify.checks.work.roots import bisection_table, iterate_table
        from verify.checks.work.sheet import record_of

        log = record_of(partial(self._solve, method, arithmetic, tol))
        functions, root = (
            self._functions(method, arithmetic),
            reference.balls[0] if reference else None,
        )
        if method == "bisection":
            return bisection_table(log, self.name, functions[0], root)
        leading = self.locator.leading_term(reference) if reference else None
        return iterate_table(log, method, self.formula, functions, root, leading and leading[0])

    def compared(self, runs: Mapping[str, Run], reference: Reference) -> Iterable[doc.Content]:
        yield error_plot({name: run.trace for name, run in runs.items()}, reference)

    def figures(
        self, method: str, arithmetic: Arithmetic, run: Run | None, reference: Reference | None
    ) -> Iterable[doc.Content]:
        from verify.checks import plots

        failure = self.failures.get(method)
        visited = run.trace if run else failure.history if failure else ()
        iterates = [x for x in visited if is_finite(as_float(x))]
        is_drawable = all(abs(as_float(x)) < PLOT_EDGE for x in iterates)
        if len(iterates) > 1 + (method != "newton") and is_drawable:
            yield plots.root_steps(self.formula, method, arithmetic, iterates)
        else:
            yield plots.root_graph(
                self.formula, self.bracket + self.starts, list(map(float, iterates)), reference
            )
        if reference and iterates:
            yield error_plot({"error": iterates}, reference, arithmetic)
