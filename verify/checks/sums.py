"""`check sum`: a finite sum, the total of a column, or an infinite series."""

import os
from abc import abstractmethod
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import ClassVar

import numpy as np
from flint import arb, ctx
from numpy.typing import ArrayLike

from numeric import summation
from numeric.arithmetic import Arithmetic, Array, Computed, is_finite
from numeric.errors import BreakdownError
from numeric.summation import Truncation
from verify.arithmetic.conversions import as_float, to_ball
from verify.arithmetic.formula import Formula, FormulaLike, read_formula
from verify.arithmetic.precision import bits_for
from verify.checks.core import run_check
from verify.checks.direct import stored_column
from verify.checks.problem import REPLAY_DIGITS, Problem, Run, most_refined, require_by_hand
from verify.checks.result import CheckResult
from verify.checks.table import WorkTable
from verify.checks.work import sums as work
from verify.checks.work.sums import METHODS
from verify.command import command
from verify.errors import InputError
from verify.inputs.arguments import DefinitionsLike, ListLike
from verify.inputs.sums import MAX_TERMS, is_file, read_column, read_ends
from verify.inputs.table import Column, Table
from verify.inputs.text import FilePath
from verify.reference.core import Reference
from verify.reference.sums.enclosure import enclose_sum, exact_sum
from verify.reference.sums.finite import Terms
from verify.report import document as doc
from verify.runtime.options import DEFAULT_DIGITS, DEFAULT_TIMEOUT, require_whole

_MOST_REPLAYED = 2**15  # terms of a series, which take a second in mpmath
_CHUNK = 2**16  # terms that are computed at once, between looks at the clock
_LONGEST_EXACT = 60  # characters of a fraction that a note shows


@command(CheckResult)
def check_sum(
    term: FormulaLike | FilePath | Mapping[str, ArrayLike] | ArrayLike,
    *,
    interval: ListLike | None = None,
    y: str | int | None = None,
    terms: int | None = None,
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
    """Add in floats, and compare with an enclosure of the sum.

    With an `interval` of whole numbers, whose ends may be infinite, `term` is a formula in one
    variable. Otherwise it is data: a sequence of numbers, or a table with the column `y`. `method`
    is `forward`, `backward`, `pairwise` or `compensated`. A series is extrapolated from its partial
    sums, unless the number of `terms` is given.

    >>> check_sum("1/(n*log(n)^2)", interval="2,inf", digits=15).reference
    '2.10974280123689'
    >>> check_sum([0.1] * 10).value, check_sum([0.1] * 10, method="compensated").value
    (0.9999999999999999, 1.0)
    """
    require_whole("--terms", terms, 1, MAX_TERMS)
    first, last = (0, 0) if interval is None else read_ends(interval)
    if terms is not None and first is not None and last is not None:
        raise InputError("--terms is for an infinite series")
    if interval is None:
        problem: _Sum = _Total(*read_column(term, y))
    elif y is not None or isinstance(term, os.PathLike) or is_file(term):
        raise InputError(
            "--interval is for a formula, and --y for a table: a column is added whole"
        )
    elif first is None or last is None:
        problem = _Series(read_formula(term), first, last, terms)
    else:
        problem = _FiniteSum(read_formula(term), first, last)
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


class _Sum(Problem):
    """A run's `trace` is its `Truncation`."""

    title = "Sum"
    methods = tuple(METHODS)
    aliases: ClassVar = {"kahan": "compensated", "naive": "forward", "reverse": "backward"}
    index_name = "row"
    count: int
    _terms: Array = np.empty(0)  # those of the last run

    @abstractmethod
    def stored(self, count: int, arithmetic: Arithmetic) -> Array:
        """Return the first terms as an arithmetic computes or holds them."""

    @abstractmethod
    def true_sum(self, start: int, stop: int) -> arb:
        """Enclose the sum of the terms in this range of places."""

    @abstractmethod
    def index(self, place: int) -> int:
        """Return the number by which the user knows a term."""

    def run(self, method: str, arithmetic: Arithmetic, tol: float) -> Run:
        terms = self.stored(self.count, arithmetic)
        self._require_finite(terms)
        self._terms = terms
        return Run(METHODS[method](terms), nfev=self.count, trace=Truncation(self.count))

    def _require_finite(self, terms: Array) -> None:
        if not is_finite(terms):
            place = int(np.argmin(np.isfinite(np.array(terms, float))))
            raise BreakdownError(f"the term at {self.index_name} {self.index(place)} is not finite")

    def replay(self, method: str, run: Run, arithmetic: Arithmetic) -> Computed:
        return None

    def answer_for_rounded_input(self, arithmetic: Arithmetic) -> Reference | None:
        total = work.exact_total(self._terms)
        return Reference.enclosed([total], "exact arithmetic", REPLAY_DIGITS)

    def condition(self, reference: Reference) -> float | None:
        if reference.balls[0].contains(0) or not self._terms.size:
            return None
        size = as_float(abs(self._terms).sum(dtype=None if self._terms.dtype == object else float))
        return max(1.0, float(size / reference.size))

    def details(self, run: Run | None, reference: Reference | None) -> Mapping[str, object]:
        return {"terms": run.trace.length if run else None}

    def notes(self, method: str, run: Run | None, reference: Reference | None) -> Iterable[str]:
        if run and method == "forward" and (place := work.stall(self._terms)) is not None:
            yield (
                f"From {self.index_name} {self.index(place)} on, no term changed the total:"
                " each was rounded away. --method all compares other orders of adding."
            )

    def tables(
        self,
        method: str,
        arithmetic: Arithmetic,
        tol: float,
        run: Run | None,
        reference: Reference | None,
    ) -> Iterable[WorkTable]:
        if run:
            terms = self.stored(run.trace.length, arithmetic)
            with ctx.workprec(bits_for(REPLAY_DIGITS)):
                name = self.index_name.removesuffix(" =")
                yield work.steps(method, terms, name, self.index, self.true_sum)

    def figures(
        self, method: str, arithmetic: Arithmetic, run: Run | None, reference: Reference | None
    ) -> Iterable[doc.Content]:
        if run and not arithmetic.is_exact:
            yield work.rounding_plot(self.stored(run.trace.length, arithmetic), arithmetic)


class _Total(_Sum):
    def __init__(self, table: Table, column: Column) -> None:
        self.remarks, self.column, self.count = table.notes, column, len(column)
        self.numerators, self.denominator = column.scaled()

    def statement(self) -> Iterable[doc.Content]:
        yield f"The sum of {doc.code(self.column.name[:40])}. Rows of data: {self.count:,}."
        yield map(doc.literal, self.remarks)

    def stored(self, count: int, arithmetic: Arithmetic) -> Array:
        return stored_column(self.column, arithmetic)

    def index(self, place: int) -> int:
        return self.column.lines[place]

    def _exact(self, start: int, stop: int) -> Fraction:
        return Fraction(sum(self.numerators[start:stop]), self.denominator)

    def true_sum(self, start: int, stop: int) -> arb:
        return to_ball(self._exact(start, stop))

    def reference(self, digits: int, run: Run | None) -> Reference:
        digits = max(digits, REPLAY_DIGITS)
        return Reference.enclosed([self._exact(0, self.count)], "exact arithmetic", digits)


class _OfFormula(_Sum):
    takes_rough_references = True

    def __init__(self, term: Formula, first: int | None, last: int | None) -> None:
        self.term, self.name, self.first, self.last = term, term.only_variable("n"), first, last
        self.index_name = f"{self.name} ="
        self._balls = Terms(term, self.name)

    def statement(self) -> Iterable[doc.Content]:
        ends = (
            "-inf" if self.first is None else self.first,
            "inf" if self.last is None else self.last,
        )
        a, b = (doc.code(str(end)) for end in ends)
        yield f"The sum of {doc.code(self.term)} for {doc.code(self.name)} from {a} to {b}."

    def _indices(self, places: Array) -> Array:
        """A series runs from its finite end, and without one as 0, 1, -1, 2, -2, ..."""
        if self.first is not None:
            return self.first + places
        if self.last is not None:
            return self.last - places
        return np.where(places % 2, (places + 1) // 2, -(places // 2))

    def index(self, place: int) -> int:
        return int(self._indices(np.array(place)))

    def stored(self, count: int, arithmetic: Arithmetic) -> Array:
        require_by_hand(count, "terms", arithmetic, decimal=100_000, exact=5000)
        f, parts = self.term.function(arithmetic, [self.name]), []
        for start in range(0, count, _CHUNK):
            indices = self._indices(np.arange(start, min(count, start + _CHUNK)))
            self.work.spend(len(indices))
            parts.append(f(indices if arithmetic.is_native else indices.astype(object)))
        return np.concatenate(parts)

    def true_sum(self, start: int, stop: int) -> arb:
        if self.first is None and self.last is None:
            runs = [(start // 2 + 1, stop // 2), (-((stop - 1) // 2), -((start + 1) // 2))]
        else:
            low, high = sorted(map(self.index, (start, stop - 1)))
            runs = [(low, high)]
        return sum((self._balls.total(*run) for run in runs), arb(0))

    def reference(self, digits: int, run: Run | None) -> Reference:
        return enclose_sum(self.term, self.name, self.first, self.last, digits)


class _FiniteSum(_OfFormula):
    def __init__(self, term: Formula, first: int, last: int) -> None:
        super().__init__(term, first, last)
        self.count = last - first + 1

    def notes(self, method: str, run: Run | None, reference: Reference | None) -> Iterable[str]:
        exact = reference and exact_sum(self._balls, self.index(0), self.index(self.count - 1))
        if exact and abs(exact.numerator) * exact.denominator < 10**_LONGEST_EXACT:
            yield f"The exact answer is {exact}."
        yield from super().notes(method, run, reference)


class _Series(_OfFormula):
    title = "Series"

    def __init__(self, term: Formula, first: int | None, last: int | None, terms: int | None):
        super().__init__(term, first, last)
        self.has_fixed_steps, self.count = terms is not None, terms or 0

    def run(self, method: str, arithmetic: Arithmetic, tol: float) -> Run:
        if self.has_fixed_steps:
            return super().run(method, arithmetic, tol)
        try:
            found = summation.sum_series(
                lambda count: self.stored(count, arithmetic),
                tol,
                METHODS[method],
                most_refined(_MOST_REPLAYED, arithmetic),
            )
        except BreakdownError as error:
            self._require_finite(self.stored(len(error.history) + 1, arithmetic))
            raise
        count = found.truncation.length
        self._terms = self.stored(count, arithmetic)
        return Run(found.value, found.error, count, found.truncation)

    def replay(self, method: str, run: Run, arithmetic: Arithmetic) -> Computed:
        if run.trace.removed:
            return summation.truncated_sum(self.stored(run.trace.length, arithmetic), run.trace)
        with ctx.workprec(bits_for(REPLAY_DIGITS)):
            return self.true_sum(0, run.trace.length)

    def answer_for_rounded_input(self, arithmetic: Arithmetic) -> Reference | None:
        return None

    def notes(self, method: str, run: Run | None, reference: Reference | None) -> Iterable[str]:
        if run and run.trace.removed:
            which = "of doubling length" if run.trace.is_doubling else "that end there"
            yield (
                f"The value is extrapolated from {run.trace.length:,} terms, by Shanks's"
                f" transformation of {2 * run.trace.removed + 1} partial sums {which}."
                " --terms N gives a plain partial sum."
            )
        elif run:
            yield f"The value is the sum of the first {run.trace.length:,} terms."
            yield from super().notes(method, run, reference)

    def details(self, run: Run | None, reference: Reference | None) -> Mapping[str, object]:
        return {**super().details(run, reference), "extrapolated": bool(run and run.trace.removed)}

    def tables(
        self,
        method: str,
        arithmetic: Arithmetic,
        tol: float,
        run: Run | None,
        reference: Reference | None,
    ) -> Iterable[WorkTable]:
        yield from super().tables(method, arithmetic, tol, run, reference)
        if run and not self.has_fixed_steps:
            yield work.doublings(method, self.stored(run.trace.length, arithmetic), reference)

    def figures(
        self, method: str, arithmetic: Arithmetic, run: Run | None, reference: Reference | None
    ) -> Iterable[doc.Content]:
        if run:
            yield work.series_plot(self.stored(run.trace.length, arithmetic), reference)
        yield from super().figures(method, arithmetic, run, reference)
