"""Which columns of a table are steps, which are measured, and which stand by."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from verify.errors import InputError
from verify.evidence.convergence.ranges import FEWEST_ROWS
from verify.inputs.table import Table
from verify.inputs.tables.names import STEPS
from verify.order.columns import ERRORS_FALL, Series, describe, named_part, survey
from verify.order.scale import DEEPEST_LEVEL, Evidence, Scale, Variable, are_rates, halving

FAILED = re.compile(r"(?i)unstable|diverge[sd]|blow[- ]?up|failed")  # in place of a result
STEADY = 4  # values are at most this many times their last one; falling errors are more


@dataclass(frozen=True)
class Request:
    """What the options say about the table."""

    x: str | int | None = None
    y: str | int | None = None
    variable: Variable | None = None
    kind: str | None = None
    exact: Fraction | None = None
    dim: int | None = None


def sort_columns(table: Table, request: Request) -> Evidence:
    """Give each column its role, as far as the options, the names and the numbers tell."""
    x, y = (None if key is None else table.column(key) for key in (request.x, request.y))
    if x is y is not None:
        raise InputError("--x and --y name the same column")
    found = survey(table, [y] if y else [])
    known = [one.column for one in found]
    found += [describe(one) for one in (x, y) if one and one not in known]
    free = [one for one in found if one.column not in (x, y)]
    steps = [one for part in STEPS for one in free if one.part == part and one.varies]
    leftmost = min((one.column.number for one in steps), default=0)
    steps.sort(key=lambda one: one.column.number > leftmost and _counts_time_steps(one))
    steps.sort(key=lambda one: one.is_least)
    steps.sort(key=lambda one: None in one.numbers)  # such as a setting that is printed once
    steps.sort(key=lambda one: one.part != "level" and one.numbers[0] == 0)
    if any(one.part != "level" and one.rises and min(one.rises) > 0 for one in steps):
        steps.sort(key=lambda one: 0 in one.rises)  # the least h of an adaptive mesh may stay
    if request.dim and any(one.part in ("cells", "dofs") for one in steps):
        steps = [one for one in steps if one.part != "n"]  # --dim speaks of those
    if request.variable == "level":
        steps.sort(key=lambda one: one.part != "level")
    elif request.variable == "n":
        steps.sort(key=lambda one: not one.is_whole)
    if x:
        # A column that was only guessed to be the step is free again.
        free = [one if one.is_named or one.is_whole else replace(one, part=None) for one in free]
        levels = [one for one in steps if one.part == "level"]
        steps = [next(one for one in found if one.column is x), *levels]
    elif not steps:
        # h1 may be a step, as may a column with a name that is no help.
        spare = free if y else free[:-1]
        steps = [one for one in spare[:1] if one.part != "error" or one.column.name[:1] == "h"]
        steps = [one for one in steps if not one.is_rated]
    if not (x or request.variable) and table.columns[0] not in known:
        steps = [one for one in steps if one.is_named or not one.is_steady]  # results beside labels
    free = [one for one in free if one.column not in [step.column for step in steps]]
    measured = [one for one in found if one.column is y] or _measured(free, request)
    if not measured:
        raise InputError(f"{table.path} needs two columns of numbers: step, and error or value")
    others = [one for one in free if one not in measured]
    errors = [*measured, *(one for one in others if one.part == "error")]
    rates = [one for one in free if one.part == "rate" or (not one.part and errors != [one])]
    first = table.columns[0]
    is_key = not first.is_numeric or named_part(first) == "other"
    has_labels = is_key and len(set(first.cells)) == len(first)
    evidence = Evidence(steps, measured, rates, errors, others, has_labels, table.context)
    return evidence if x or y or request.variable else _without_false_step(evidence)


def _without_false_step(evidence: Evidence) -> Evidence:
    """A first column without a name holds errors too, if it has its own rates as the others do."""
    rates = [one for one in evidence.rates if one.has_gap]
    if len(evidence.steps) != 1 or evidence.steps[0].is_named or len(rates) <= len(evidence.errors):
        return evidence
    first = evidence.steps[0]
    height = len(first.column)
    if height > DEEPEST_LEVEL or not any(are_rates(one, first, halving(height)) for one in rates):
        return evidence
    errors = [replace(first, part=None), *evidence.measured]
    return replace(evidence, steps=[], measured=errors, errors=errors)


def _counts_time_steps(series: Series) -> bool:
    """After the size of a grid, such a count is a cost, which may grow at any pace."""
    return series.part == "side" and bool(re.search(r"(?i)steps|\bn_?t\b", series.column.name))


def _measured(free: Sequence[Series], request: Request) -> list[Series]:
    """The columns of the first kind that the table has."""
    if request.kind == "rate":
        rates = [one for one in free if one.part == "rate"]
        return rates or [one for one in free if one.part != "other"]
    wants_values = request.kind == "value" or request.exact is not None
    for parts in (("value",) * wants_values, ("error",) * (not wants_values), ("norm", "value")):
        if named := [one for one in free if one.part in parts]:
            rated = [one for one in free if one.is_rated and one.part in (None, "norm")]
            return [one for one in free if one in named or (one in rated and "error" in parts)]
    unnamed = [one for one in free if one.part is None]
    whole = [one for one in unnamed if _is_complete(one)]
    rates = [one for one in free if one.part == "rate" and not one.is_whole]
    others = [one for one in free if one.part not in ("rate", "factor")]
    rated = [one for one in unnamed if one.is_rated]
    return rated or whole or unnamed[:1] or rates or others[-1:]


def _is_complete(series: Series) -> bool:
    """Whether no number lacks, as one does in rates, unless the others fall as errors do."""
    sizes = [size for size in series.logs if not math.isnan(size)]
    has_failed = bool(FAILED.fullmatch(series.column.cells[0]))
    is_falling = len(sizes) >= FEWEST_ROWS and sizes[0] - sizes[-1] > ERRORS_FALL
    return is_falling or len(sizes) + has_failed == len(series.logs)


def without_bystanders(measured: Sequence[Series], scale: Scale) -> Sequence[Series]:
    """Among columns without a name, leave out rates, constants, costs and settings.

    Costs grow, and settings come before the step.
    """

    def is_bystander(one: Series) -> bool:
        growth = sum(one.rises) * math.copysign(1, sum(scale.falls))
        is_rate = any(are_rates(one, other, scale) for other in measured if other is not one)
        return not one.varies or is_rate or one.is_whole or growth > math.log(STEADY)

    measured = [one for one in measured if one.varies or one.part != "value"] or measured
    kept = [one for one in measured if one.is_named or not is_bystander(one)] or measured[:1]
    start = scale.series.column.number if scale.series else 0
    results = [one for one in kept if one.is_named or one.is_rated or one.column.number > start]
    return results or kept


def extras(evidence: Evidence, scale: Scale) -> Iterator[Series]:
    """The other results after the step, which are worth reporting if they show an order."""
    start = scale.series.column.number if scale.series else 0
    for one in evidence.others if evidence.measured[0].part != "rate" else ():
        is_free = one.part in (None, "norm", "value") and not one.is_whole
        is_rate = any(are_rates(one, errors, scale) for errors in evidence.errors)
        is_setting = one.column.number < evidence.measured[0].column.number and scale.fixes(one)
        if is_free and one.column.number > start and not (one.has_gap or is_rate or is_setting):
            yield one
