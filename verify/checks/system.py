"""`errorterm check system`: the true error of a root of nonlinear equations found in floats."""

import math
from collections.abc import Iterable, Mapping
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from flint import ctx

from numeric.arithmetic import Arithmetic, Array, Computed, arithmetic_of, is_finite
from numeric.errors import BreakdownError
from numeric.linear import solve
from numeric.systems import VectorFunction, newton_system, newton_system_iterates
from verify.arithmetic.conversions import as_float
from verify.arithmetic.formula import Formula, vector_function
from verify.arithmetic.precision import bits_for
from verify.checks.core import run_check
from verify.checks.iterates import MAX_ITERATIONS, aimed, error_plot, stopped
from verify.checks.problem import Problem, Run, require_by_hand
from verify.checks.result import CheckResult
from verify.command import command
from verify.errors import InputError
from verify.inputs.arguments import (
    AssignmentsLike,
    DefinitionsLike,
    ListLike,
    read_assignments,
    read_residual,
    split_outside_brackets,
)
from verify.inputs.matrix import MAX_UNKNOWNS
from verify.reference.core import Reference
from verify.reference.roots.system import System, root_near
from verify.report import document as doc
from verify.runtime.options import DEFAULT_DIGITS, DEFAULT_TIMEOUT, require_whole

if TYPE_CHECKING:
    from verify.checks.table import WorkTable


@command(CheckResult)
def check_system(
    equations: ListLike,
    *,
    start: AssignmentsLike,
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
    """Solve a list of equations by Newton's method in floats, and find the true error.

    `start` names the unknowns, and the answer has their order. The method `newton` uses the exact
    Jacobian, and `differences` a differenced one. `damped-newton` halves the steps that overshoot,
    and the default falls back to it. After `iterations` steps a run stops.

    >>> check_system(["x^2 + y^2 = 25", "y = x + 1"], start="x=2, y=5", digits=3).reference
    ('3.00', '4.00')
    """
    require_whole("--iterations", iterations, 1, MAX_ITERATIONS)
    if isinstance(equations, str):
        equations = split_outside_brackets(equations, "[;,]")
    elif not isinstance(equations, Iterable):
        equations = [equations]
    formulas = [read_residual(equation) for equation in equations]
    return run_check(
        _SystemProblem(formulas, read_assignments(start, "--start"), iterations, tol),
        method=method,
        precision=precision,
        chop=chop,
        show_work=show_work,
        tol=tol,
        max_error=max_error,
        digits=digits,
    )


class _SystemProblem(Problem):
    title = "A root of a system"
    methods = ("newton", "differences", "damped-newton")
    has_many_answers = True

    def __init__(
        self,
        formulas: list[Formula],
        start: Mapping[str, Formula],
        iterations: int | None,
        tol: float | None,
    ) -> None:
        self.iterations, self.has_fixed_steps, self.tol = iterations, iterations is not None, tol
        self.labels, self.start = list(start), list(start.values())
        if len(formulas) > MAX_UNKNOWNS:
            raise InputError(f"a system is limited to {MAX_UNKNOWNS} unknowns")
        used = {name for formula in formulas for name in formula.variables}
        if missing := sorted(used - set(start)):
            raise InputError(f"--start gives no value for {', '.join(missing)}")
        if unused := [name for name in start if name not in used]:
            raise InputError(f"--start gives {unused[0]}, which is in no equation")
        if len(formulas) != len(start) or not formulas:
            raise InputError(
                f"the counts of equations ({len(formulas)}) and unknowns ({len(start)}) must agree"
            )
        self.system = System(formulas, self.labels)

    def statement(self) -> Iterable[doc.Content]:
        start = ", ".join(f"{name} = {x}" for name, x in zip(self.labels, self.start, strict=True))
        rows = [("Equation", doc.code(f"{formula} = 0")) for formula in self.system.formulas]
        yield doc.Facts([*rows, ("Start", doc.code(start))])

    def _rounded(self, arithmetic: Arithmetic) -> tuple[VectorFunction, VectorFunction, Array]:
        system = self.system
        values, partials = (
            vector_function(row, self.labels, arithmetic)
            for row in (system.formulas, system.partials)
        )
        return (
            lambda x: arithmetic.array(values(*x)),
            lambda x: arithmetic.array(partials(*x)).reshape(system.size, -1),
            arithmetic.array([value.number(arithmetic) for value in self.start]),
        )

    def run(self, method: str, arithmetic: Arithmetic, tol: float) -> Run:
        require_by_hand(len(self.start), "unknowns", arithmetic, decimal=100, exact=20)
        f, jacobian, start = self._rounded(arithmetic)
        if not is_finite(start):
            raise BreakdownError("the start is beyond its range")
        given = None if method == "differences" else jacobian
        newton = partial(newton_system, f, start, given, damped=method == "damped-newton")
        aim = aimed(tol, self.tol, self.iterations, arithmetic)
        try:
            found = newton(tol=aim, steps=self.iterations)
        except BreakdownError:  # the tolerance may be out of reach, and the true error will say so
            if self.iterations or aim is None or arithmetic.is_exact:
                raise
            found = newton()
        return Run(found.x, found.error_estimate, found.nfev, found.iterates)

    def fallback(self, method: str, arithmetic: Arithmetic) -> str | None:
        return None if self.iterations else "damped-newton"  # counted steps are Newton's own

    def replay(self, method: str, run: Run, arithmetic: Arithmetic) -> Computed:
        """Take as many steps. Differences have the widths that they had in floats."""
        f, jacobian, x = self._rounded(arithmetic)
        unit = min(float(abs(run.trace[0]).max()), 1) or 1
        width = math.sqrt(arithmetic_of(run.value).eps)
        damped = newton_system_iterates(f, jacobian, x, damped=True)
        for _ in run.trace[1:]:
            if not (values := f(x)).any():
                break
            if method == "damped-newton":
                x = next(damped)
                continue
            if method == "newton":
                matrix = jacobian(x)
            else:
                shifts = np.diag(width * np.maximum(abs(x), unit))
                matrix = np.column_stack([(f(x + h) - values) / h.sum() for h in shifts])
            if not (is_finite(values) and is_finite(matrix)):
                raise BreakdownError("the same steps in high precision leave the domain")
            x = x - solve(matrix, values, check=False)
        return x

    def reference(self, digits: int, run: Run | None) -> Reference:
        return root_near(self.system, run.value if run else list(map(float, self.start)), digits)

    def condition(self, reference: Reference) -> float:
        """A change of the equations by d moves the root by at most d times this."""
        with ctx.workprec(2 * bits_for(DEFAULT_DIGITS)):
            try:
                inverse = self.system.jacobian(reference.balls).inv()
            except ArithmeticError:
                return math.inf
            return max(float(sum(map(abs, row))) for row in inverse.tolist())

    def notes(self, method: str, run: Run | None, reference: Reference | None) -> Iterable[str]:
        if run and reference and self.iterations:
            yield stopped(len(run.trace) - 1, self.iterations)
        if reference and not run:
            yield "The reference is a root that a damped search found from around the start."
        if reference and self.condition(reference) == math.inf:
            yield "The Jacobian is singular at the root, so floats lose half their digits or more."

    def details(self, run: Run | None, reference: Reference | None) -> Mapping[str, object]:
        return {"iterates": [list(map(as_float, x)) for x in run.trace] if run else None}

    def tables(
        self,
        method: str,
        arithmetic: Arithmetic,
        tol: float,
        run: Run | None,
        reference: Reference | None,
    ) -> Iterable["WorkTable"]:
        from verify.checks.work.roots import system_tables
        from verify.checks.work.sheet import record_of

        log = record_of(partial(self.run, method, arithmetic, tol))
        values = vector_function(self.system.formulas, self.labels, arithmetic)
        return system_tables(
            log, self.system, self.labels, lambda x: np.array(values(*x)), reference
        )

    def compared(self, runs: Mapping[str, Run], reference: Reference) -> Iterable[doc.Content]:
        yield error_plot({name: run.trace for name, run in runs.items()}, reference)

    def figures(
        self, method: str, arithmetic: Arithmetic, run: Run | None, reference: Reference | None
    ) -> Iterable[doc.Content]:
        if run and len(self.labels) == 2:
            from verify.checks.plots import plane

            yield plane(
                self.system.formulas,
                self.labels,
                np.array([list(map(as_float, x)) for x in run.trace]),
            )
        if run and reference:
            yield error_plot({"error": run.trace}, reference, arithmetic)
