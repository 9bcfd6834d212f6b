"""What an order needs besides a straight line: signs that the table is a convergence study.

Costs, laws of nature and the solutions of equations follow powers too. So one column must show
itself to be refined, and the other to hold errors or values that settle. An option, a header or
printed rates show that outright. Where no name denies it, the look of the numbers will do: a ladder
of steps, and errors that get small.
"""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import PurePath

from verify.evidence.assumptions import Assumption
from verify.evidence.convergence.ranges import FEWEST_ROWS
from verify.inputs.tables.headers import counts_rows
from verify.inputs.tables.names import (
    meaning,
    names_errors,
    names_method,
    names_step,
    speaks_of_errors,
)
from verify.inputs.tables.tidy import Pair
from verify.order.columns import Series, is_rounding
from verify.order.roles import Request
from verify.order.scale import Evidence, Scale, are_rates

_TINY = math.log(1e-2)  # an error this small is plausible under any name; a cost is not
_SETTING = re.compile(r"(?i)cfl|tol|iter")
_NEIGHBOURS = re.compile(r"(?i)prev|successive|consecutive")
_UNEVEN = 0.05  # in the logarithm of the ratios of steps; less moves a slope by under a tenth
_SHORT = re.compile(r"(?i)[0.]*\d\.?\d?0*(?:e.*)?|1/\d+")  # 0.05 or 2.5e-3: two digits
_EVEN = 1e-3  # relative, between gaps or ratios; results do not come so evenly
_SIZE = re.compile(r"(?i)n|(?:(?:problem|array|matrix|input|batch)[ _])?size|length|count")
_TIMED = re.compile(r"(?i)\b(?:bench|timing|perf\b|performance|profiling|scalab|weak scaling)")
_AMORTISED = 1.25  # order 1, and the noise of a clock
_WHOLE = 0.1  # from a whole number of doublings


def doubts(
    series: Series,
    scale: Scale,
    evidence: Evidence,
    request: Request,
    is_level: bool,
    slope: float | None,
) -> Iterator[Assumption]:
    """Yield what keeps an order in this column from being a verdict.

    `is_level` says that the numbers settle, as values do, and `slope` is the order that they show.
    """
    step = scale.series
    is_stated = bool(request.kind) or request.exact is not None
    is_paired = step and isinstance(step.column.cells[0], Pair)
    if series.part == "rate":
        if not is_stated:
            yield from _about_rates(series, step, is_refined=bool(request.x or is_paired))
        return
    claim = f"{series.title} holds errors or values"
    if is_level and is_paired and not is_stated:
        yield Assumption(claim, "--kind rate", "it holds the orders between two runs")
    if step is None:
        if not request.variable and not any(one.has_gap for one in evidence.rates):
            rival = "each is a study of its own, as even the first has a rate"
            yield Assumption("each row halves h", "--variable level", rival)
        return
    falls = scale.falls[-FEWEST_ROWS:]
    is_uneven = max(falls, default=0) - min(falls, default=0) > _UNEVEN
    if is_uneven and not is_stated and _compares_neighbours(series, evidence, is_level):
        rival = "it compares neighbouring runs, whose changes show no order at uneven steps"
        yield Assumption(f"{series.title} holds errors", "--kind", rival)
    is_taken_for_values = is_level and not (is_stated or series.column.aliases)
    if is_taken_for_values and any(map(names_errors, evidence.context)):
        rival = "it holds the errors that the text names, and they do not fall"
        yield Assumption(f"{series.title} holds values", "--kind", rival)
    is_bare = _is_nameless(step) and _is_nameless(series)
    width = len(evidence.steps) + len(evidence.measured) + len(evidence.others)
    if is_bare and width == 2 and not evidence.has_labels:
        return  # nothing else is on offer
    rates = [one for one in evidence.rates if one.part or one.has_gap]  # others may fit by chance
    evidence = replace(evidence, rates=rates)
    is_denied = _is_denied(step)
    is_refined = bool(request.x or request.variable or request.dim or is_paired) or (
        not is_denied and (_is_named_step(step) or bool(evidence.support(scale)))
    )
    is_measured = is_stated or request.y is not None or _is_shown(series, scale, evidence)
    may_be_ragged = (is_measured or is_bare) and not evidence.has_labels
    if not is_refined and (is_denied or not _is_ladder(scale, may_be_ragged)):
        rival = "it holds something else, such as the times of one run"
        yield Assumption(f"{step.title} is the one that is refined", "--x", rival)
    elif not is_measured and not _looks_measured(series, is_level, is_refined or is_bare):
        yield Assumption(claim, "--y", "it holds something else, such as a cost")
    elif is_level and not is_measured and _may_be_overhead(series, step, evidence, slope):
        yield Assumption(claim, "--y", "it holds a cost that settles as its overhead is spread")
    elif series.part == "norm" and is_level and not (is_stated or is_rounding(series)):
        yield Assumption(f"{series.title} holds errors", "--kind", "it holds values")


def _about_rates(series: Series, step: Series | None, is_refined: bool) -> Iterator[Assumption]:
    claim = f"{series.title} holds local orders"
    if step and not (is_refined or names_step(step.column.name)):
        yield Assumption(claim, "--x", "each row is a study of its own")
    doublings = series.logs[-1] / math.log(2)
    is_factor = math.isfinite(doublings) and abs(doublings - round(doublings)) < _WHOLE
    if is_factor and round(doublings) > 0 and "rate" in series.column.name.lower():
        yield Assumption(claim, "--kind rate", "it holds the factors by which errors fall")


def _compares_neighbours(series: Series, evidence: Evidence, is_level: bool) -> bool:
    """Whether its name says so, or each row holds two runs and the column belongs to neither."""

    def is_shifted(one: Series, others: Sequence[Series]) -> bool:
        own, cells = list(one.column.cells), (list(other.column.cells) for other in others)
        return one.varies and any(own[1:] == its[:-1] or its[1:] == own[:-1] for its in cells)

    is_change = series.part == "norm" and math.isnan(series.logs[0])
    if not is_level and (is_change or _NEIGHBOURS.search(series.column.name)):
        return True
    has_two_runs = any(is_shifted(step, evidence.steps) for step in evidence.steps)
    return has_two_runs and not is_shifted(series, [*evidence.measured, *evidence.others])


def _is_nameless(series: Series) -> bool:
    """A letter, or a number as in `[,1]`, only holds the place of a name."""
    name = series.column.name
    return not series.column.aliases or not (meaning(name) or re.search(r"[^\W\d]{2}", name))


def _is_named_step(step: Series) -> bool:
    """Under a name such as "step", 1, 2, 3 are no sizes."""
    is_size = any(map(names_step, step.column.aliases)) and not counts_rows(step.column.cells)
    return is_size or (step.is_named and step.part != "other")


def _is_shown(series: Series, scale: Scale, evidence: Evidence) -> bool:
    """Whether its name, its rates or the text around the table say what a column holds."""
    if series.part:
        return series.part != "other"
    is_rated = series.is_rated or any(are_rates(one, series, scale) for one in evidence.rates)
    is_introduced = any(map(speaks_of_errors, (*evidence.context, _title(series))))
    return is_rated or is_introduced or evidence.measured[0].holds_errors


def _title(series: Series) -> str:
    """The words in the name of the file."""
    return PurePath(series.column.path).stem.replace("_", " ")


def _may_be_overhead(series: Series, step: Series, evidence: Evidence, slope: float | None) -> bool:
    """A cost per item settles like a + b/N or slower, where N is the size of a problem.

    A higher order rules that out, and so does a name such as `cells` or `dt` for the step.
    """
    if not slope or slope > _AMORTISED:
        return False
    if any(map(_TIMED.search, (*evidence.context, _title(series)))):
        return True
    name = series.column.name
    is_computed = names_method(name) or not re.search(r"[^\W\d_]{3}", name)  # or a formula
    return bool(_SIZE.fullmatch(step.column.name) and series.column.aliases and not is_computed)


def _is_denied(step: Series) -> bool:
    """Whether its name says that it is no step. A setting that controls the step may stand in."""
    is_setting = _SETTING.search(step.column.name) and not counts_rows(step.column.cells)
    return meaning(step.column.name) == "other" and not is_setting


def _is_ladder(scale: Scale, may_be_ragged: bool) -> bool:
    """Whether the numbers are such as people choose for a study, or else as a mesher gives."""
    assert scale.series
    if scale.variable != "h":  # under a word such as "rank", 1, 2, 3 only number the rows
        return _is_nameless(scale.series) or not counts_rows(scale.series.column.cells)
    if max(scale.falls) - min(scale.falls) < _EVEN:
        return True
    gaps = [b - a for a, b in pairwise(scale.steps)]
    if max(gaps) - min(gaps) < _EVEN * min(gaps):  # 0.1, 0.2, 0.3 follow one run
        return False
    return may_be_ragged or all(_SHORT.fullmatch(cell) for cell in scale.series.column.cells)


def _looks_measured(series: Series, is_level: bool, is_expected: bool) -> bool:
    """Beside a step, numbers that settle or fall below 1 will do. Elsewhere they must get tiny.

    What vanishes may as well be a cell's mass, a probability or a law of nature, so a word over it
    must at least name a method or a difference.
    """
    is_method = any(map(names_method, series.column.aliases))
    is_small = any(size < (0 if is_expected or is_method else _TINY) for size in series.logs)
    is_fit = is_method or _is_nameless(series)
    return series.part != "other" and ((is_small and is_fit) or (is_level and is_expected))
