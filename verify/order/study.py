"""One run of a convergence study: the order of each of its columns, and what that rests on."""

import math
import re
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from heapq import nsmallest
from itertools import accumulate, permutations

from verify.errors import InputError
from verify.evidence.assumptions import Assumption
from verify.evidence.convergence.ranges import LARGEST_LOG, NO_ROUNDING
from verify.evidence.convergence.trend import estimate_from_table
from verify.evidence.extrapolation import extrapolate
from verify.inputs.table import Column, Table
from verify.order.columns import ROUNDING, Series, is_rounding
from verify.order.doubts import doubts
from verify.order.guesses import Guess, choose_scale
from verify.order.restated import restated
from verify.order.result import OrderResult
from verify.order.roles import FAILED, STEADY, Request, extras, sort_columns, without_bystanders
from verify.order.runs import runs, sweeps
from verify.order.scale import Evidence, Scale

_NOT_MADE = re.compile(  # or too small to print, or the reference itself
    r"(?i)-+|/|<.*|n\.?/?a\.?|not \w+|skip\w*|oom|out of memory|tim\w+ ?out|tb[ad]|pending"
)
_NO_RESULT = re.compile(rf"{FAILED.pattern}|{_NOT_MADE.pattern.removeprefix('(?i)')}|")
_EXACT = re.compile(r"(?i)(?:exact|true|analytic(?:al)?)(?: (?:value|solution|integral))?")
_STATED = re.compile(
    rf"{_EXACT.pattern}\b\D{{0,40}}?(-?\d{{1,30}}(?:\.\d{{1,30}})?(?:e[-+]?\d\d?)?)"
)
_LEVEL = Fraction(6, 5)  # the last two values differ by less; errors of order 1/2 fall by 1.4
_LARGEST_EXPONENT = 300  # of a last digit, so that a few units of it are still a double
_HIGHEST_RATE = 40  # one halving then gains twelve digits, so no table of doubles shows more
_KINDS = {"error": "error", "norm": "error", "value": "value", "rate": "rate"}
_BIAS = math.log(3)  # a reference with a third of the last error raises its slope by a half
_BIASED = "the distances from the finest run fall faster than the errors, and show no settled order"
_SAME_ORDER = 0.1  # orders so close are one verdict


@dataclass(frozen=True)
class Measurement:
    """The result for one column. `run` tells it from the same column of another run."""

    series: Series
    run: str
    result: OrderResult

    def within(self, label: str) -> "Measurement":
        return replace(self, run=", ".join(filter(None, (self.run, label))))

    @property
    def is_exact(self) -> bool:
        """Whether the errors are zero, or nothing but rounding."""
        return self.result.order is None and is_rounding(self.series)


def measure_table(table: Table, request: Request) -> Iterator[Measurement]:
    """Measure every column of errors or values in each run of a table."""
    for swept, part in sweeps(table):
        yield from (one.within(swept) for one in _measure_runs(part, request))


def _measure_runs(table: Table, request: Request) -> Iterator[Measurement]:
    table, assumed = restated(table)
    whole = sort_columns(table, request)
    for step in whole.steps[:1]:
        _require_one_unit(table, step.column)
    parts = list(runs(table, whole))
    for run, part in parts:
        if len(part.lines) == 1 < len(parts):
            alone = OrderResult(status="inconclusive", message="one row shows no order")
            yield Measurement(whole.measured[0], run, alone)
            continue
        evidence = whole if part is table else sort_columns(part, request)
        evidence = replace(evidence, context=(*table.context, run))
        scale, guesses = choose_scale(evidence, request)
        guesses += map(Guess, assumed)
        unused = [one for one in evidence.rates if one not in evidence.measured]
        if any(one.part == "rate" for one in unused) and not evidence.support(scale):
            guesses.append(Guess(Assumption("the printed rates, which differ, may be ignored")))
        for series, result in _columns(scale, evidence, guesses, request):
            yield Measurement(series, run, result)


def _columns(
    scale: Scale, evidence: Evidence, guesses: list[Guess], request: Request
) -> Iterator[tuple[Series, OrderResult]]:
    """Judge the measured columns, and add the others that show an order.

    Values are added only where no column of errors shows one.
    """
    has_errors = False
    for at, series in enumerate(without_bystanders(evidence.measured, scale)):
        try:
            result = _against_truth(series, scale, evidence, guesses, request)
        except InputError as fault:
            if not at:
                raise
            result = OrderResult(status="inconclusive", message=str(fault))  # the rest stands
        has_errors |= series.holds_errors and result.order is not None
        yield series, result
    for series in extras(evidence, scale) if request.y is None else ():
        with suppress(InputError):
            result = _judged(series, scale, evidence, guesses, request)
            is_error = result.order or (result.slope and series.part)
            if result.slope and not has_errors if result.kind == "value" else is_error:
                yield series, result


def _against_truth(
    series: Series, scale: Scale, evidence: Evidence, guesses: list[Guess], request: Request
) -> OrderResult:
    """Judge a column, by the true answer if the file gives one.

    One in the text may belong to something else, so it only confirms what three values fit.
    """

    def judged(exact: Fraction | None, source: str) -> OrderResult:
        stated = Guess(Assumption(f"{source} the true answer", "--exact"))
        return _judged(series, scale, evidence, [*guesses, stated], replace(request, exact=exact))

    is_open = series.part == "value" and not request.kind and request.exact is None
    for one in evidence.others if is_open else ():
        if not one.varies and one.numbers[0] is not None and _EXACT.fullmatch(one.column.name):
            return judged(one.numbers[0], f"{one.title} holds")
    result = _judged(series, scale, evidence, guesses, request)
    if result.kind == "value" and result.fitted_order:
        for found in filter(None, map(_STATED.search, evidence.context)):
            other = judged(Fraction(found[1]), f"{found[1]} in the text is")
            if other.order and abs(other.order - result.fitted_order) < _SAME_ORDER:
                return other
    return result


def _require_one_unit(table: Table, steps: Column) -> None:
    """Words beside the steps that have no header are units that nothing converted."""
    for after in table.columns[steps.number : steps.number + 1]:
        words = list(dict.fromkeys(after.cells))
        if not after.aliases and words[1:] and all(map(str.isalpha, words)):
            raise InputError(
                f"{after.place(after.cells.index(words[1]))}: the steps seem to be in both"
                f" '{words[0]}' and '{words[1]}'; write them in one unit"
            )


def _judged(
    series: Series, scale: Scale, evidence: Evidence, guesses: list[Guess], request: Request
) -> OrderResult:
    """Measure a column, and again on each rival scale to see whether the verdict holds."""
    rows = _filled_rows(series.column)
    column = series.column.part(rows)
    numbers = column.measurements()
    steps = [scale.steps[at] for at in rows]
    if scale.series:
        _require_one_result_a_step(scale.series.column.part(rows), steps, numbers)
    named = _KINDS.get(series.part or "") or ("error" if series.is_rated else None)
    kind = "value" if request.exact is not None else request.kind or named
    is_level = _look_like_values(steps, numbers)
    is_value = kind == "value" or (kind is None and is_level)

    def measure(scale: Scale) -> OrderResult:
        if shifted:
            return _from_finest(series, scale) or OrderResult(status="inconclusive")
        scale = replace(scale, steps=[scale.steps[at] for at in rows])
        if kind == "rate":
            return _from_rates(scale, column)
        if is_value and request.exact is None:
            return _from_values(scale, column)
        truth = request.exact
        errors = numbers if truth is None else [truth - value for value in numbers]
        return OrderResult.of(estimate_from_table(scale.steps, errors), scale.shown_as)

    shifted: OrderResult | None = None
    result = measure(scale)
    is_error = kind != "rate" and not is_value
    is_biased = is_error and _is_biased(series, scale, result.order)
    if is_error and (result.message or is_biased):
        shifted = _from_finest(series, scale)
    if shifted or is_biased:
        claim = f"the errors in {series.title} are distances from the run in the last row"
        guesses = [*guesses, Guess(Assumption(claim))]
        result = shifted or result.inconclusive_if(_BIASED)
    held, other = ("value", "error") if is_value else (kind or "error", "value")
    step = f"{scale.series.title} was read as {scale}" if scale.series else "rows were levels"
    notes = [f"{step[0].upper()}{step[1:]}, and {series.title} as the {held}."]
    assumptions = [_tried(guess, result, measure) for guess in guesses]
    if result.slope or is_level or series.part in ("rate", "other"):
        assumptions += doubts(series, scale, evidence, request, is_level, result.slope)
    if kind == "rate":
        assumptions.append(Assumption(f"{series.title} holds local orders", "--kind"))
        notes.append("The errors shown are those that the rates imply, if the first is 1.")
    elif len(rows) < len(series.column):
        assumptions.append(Assumption(f"the gaps in {series.title} hide no result"))
    if kind is None:
        assumptions.append(Assumption(f"{series.title} holds {held}s", "--kind"))
        if is_value or result.order is None:
            notes.append(f"No header says so: if it holds {other}s, give --kind {other}.")
    is_count_guessed = scale.series and not (request.variable or scale.series.is_named)
    if is_count_guessed and scale.variable == "n" and result.order is None:
        notes.append("If the whole numbers are step sizes, give --variable h.")
    if result.slope and not all(one.is_settled for one in assumptions):
        notes.append(f"Read so, the slope is {result.slope:.2f}.")
        result = replace(result, fitted_order=None)
    return replace(result, notes=tuple(notes)).assuming(*assumptions)


def _filled_rows(column: Column) -> Sequence[int]:
    """Leave out the runs that were not made, and coarse ones that failed.

    A failure after a result stays, so that it is named, and so does an empty cell amid numbers.
    """
    cells = column.cells
    if None not in column.readable:
        return range(len(cells))
    first = next((at for at, cell in enumerate(cells) if not _NO_RESULT.fullmatch(cell)), 0)
    end = max((at + 1 for at, cell in enumerate(cells) if cell), default=0)
    rows = [at for at in range(first, end) if not _NOT_MADE.fullmatch(cells[at])]
    return rows if len(rows) > 1 else range(len(cells))


def _tried(guess: Guess, own: OrderResult, measure: Callable[[Scale], OrderResult]) -> Assumption:
    """A rival that shows no order is ruled out by that; one that shows another is a doubt."""
    rivals = []
    for clause, scale in guess.rivals:
        try:
            order = measure(scale).slope
        except InputError:  # its steps recur
            continue
        if order is not None and (own.slope is None or abs(order - own.slope) > _SAME_ORDER):
            rivals.append(f"{clause}, for an order of {order:.2f}")
    return replace(guess.assumption, rival=", or ".join(rivals))


def _require_one_result_a_step(
    column: Column, steps: Sequence[Fraction], numbers: Sequence[Fraction | float]
) -> None:
    first: dict[Fraction, int] = {}
    for index, step in enumerate(steps):
        earlier = first.setdefault(step, index)
        if earlier != index and numbers[earlier] != numbers[index]:
            raise InputError(
                f"{column.place(index)}: row {column.lines[earlier]} has the same step but another"
                " result; keep one run to a table"
            )


def _look_like_values(steps: Sequence[Fraction], numbers: Sequence[Fraction | float]) -> bool:
    """Errors that fall and then stall converge too, so only numbers that stay level count."""
    sizes = [-number if number < 0 else number for number in numbers]
    finest = [size for _, size in nsmallest(2, zip(steps, sizes, strict=True))]
    is_level = len(numbers) > 2 and all(a < _LEVEL * b for a, b in permutations(finest))
    return is_level and all(size <= STEADY * finest[0] for size in sizes)


def _is_biased(series: Series, scale: Scale, order: float | None) -> bool:
    """Whether the last row is the reference, and so coarse that its own error bends the slopes."""
    if not order or series.numbers[-1] != 0 or not series.logs[-2] > NO_ROUNDING:
        return False
    digits = re.sub(r"(?i)e.*|\D", "", series.column.cells[-2]).lstrip("0")
    return len(digits) > 2 and 0 < order * scale.falls[-1] < _BIAS  # or the 0 was rounded in print


def _from_finest(series: Series, scale: Scale) -> OrderResult | None:
    """Distances from the finest run fall too fast at the end, but are values that end in 0."""
    column = series.column
    is_reference = not column.cells[-1].strip("-") or series.numbers[-1] == 0
    is_above_rounding = all(ROUNDING < size < math.inf for size in series.logs[:-1])
    if not (is_reference and is_above_rounding and min(scale.falls, default=0) > 0):
        return None
    values = [*filter(None, series.numbers[:-1]), Fraction(0)]
    found = extrapolate(scale.steps, values).convergence
    if not (found.fitted or found.roles[-1] == "used"):
        return None
    if found.fitted:
        reason = f"three runs fit order {found.fitted:.2f}, but three runs fit almost any order"
        found = replace(found, reason=reason)
    return OrderResult.of(replace(found, errors=tuple(-e for e in found.errors)), scale.shown_as)


def _from_rates(scale: Scale, column: Column) -> OrderResult:
    """Judge local orders by the errors that they imply, each since the step before its own."""
    rates = [abs(rate) if max(column.floats) < 0 else rate for rate in map(float, column.floats)]
    if len(rates) < 2 or max(map(abs, rates)) > _HIGHEST_RATE:
        raise InputError(f"{column.place(0)}: without errors, two or more local orders are needed")
    steps = [scale.steps[0] ** 2 / scale.steps[1], *scale.steps]
    drops = (rate * fall for rate, fall in zip(rates, scale.falls[:1] + scale.falls, strict=True))
    errors = [math.exp(min(-drop, LARGEST_LOG)) for drop in accumulate(drops, initial=0.0)]
    found = estimate_from_table(steps, errors)
    return replace(OrderResult.of(found, scale.shown_as), constant=None)


def _from_values(scale: Scale, column: Column) -> OrderResult:
    rows = dict(zip(scale.steps, column.fractions(), strict=True))
    exponents = [int(Decimal(text).as_tuple().exponent) for text in column.texts if "/" not in text]
    last_digit = 10.0 ** min(*exponents, _LARGEST_EXPONENT) if exponents else 0.0
    found = extrapolate(list(rows), list(rows.values()), Fraction(last_digit))
    result = replace(OrderResult.of(found.convergence, scale.shown_as), kind="value")
    if found.limit is None or found.uncertainty is None:
        return result
    if abs(found.limit) > sys.float_info.max:
        raise InputError(f"{column.path}: the values are past the range of float64")
    # The limit is known no better than the values were printed, or than a double can hold it.
    floor = last_digit + abs(float(found.limit)) * sys.float_info.epsilon
    return replace(result, limit=float(found.limit), limit_uncertainty=found.uncertainty + floor)
