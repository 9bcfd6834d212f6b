"""Which column gives the step h, and how. Each guess comes with its evidence or its rivals."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import pairwise

from verify.errors import InputError
from verify.evidence.assumptions import Assumption
from verify.evidence.convergence.ranges import FEWEST_ROWS
from verify.inputs.tables.headers import counts_rows
from verify.inputs.tables.labels import Grade
from verify.inputs.tables.names import STEPS, dimensions_named
from verify.order.columns import DIMENSIONS, Series, named_part
from verify.order.roles import Request
from verify.order.scale import DEEPEST_LEVEL, Evidence, Scale, Variable, halving, read_scale, root

_SAME_SCALE = 0.1  # relative: n and n + 1 refine alike, and another power of h does not
_OUTPACES = 1.5  # in the logarithm; h = 1/(n - 1) gains less on n
_DOUBLING = 0.2  # in log2 of the growth along a side; boundary unknowns hold it below 1
_SMOOTH = (2 * 3 * 5) ** 64  # counts that people choose divide it, or have two digits
_ROUND_DIGITS = 2
_RAGGED = 0.01  # in the logarithm, between the factors by which a count grows
_SPLITS = 4  # gains that are all multiples of 3 by chance once in 81 times


@dataclass(frozen=True)
class Guess:
    """An assumption, and the other readings that no evidence has ruled out, each with a clause."""

    assumption: Assumption
    rivals: Sequence[tuple[str, Scale]] = ()


def _variable(series: Series) -> Variable:
    if series.part == "level" or (series.column.cells[0] == "0" and _is_numbering(series)):
        return "level"
    is_count = series.part in STEPS or series.is_whole
    return "n" if is_count and series.part not in ("h", "dt") else "h"


def _is_numbering(series: Series) -> bool:
    return not series.is_named and counts_rows(series.column.cells)


def choose_scale(evidence: Evidence, request: Request) -> tuple[Scale, list[Guess]]:
    """Choose among `evidence.steps`, which come best first."""
    is_given, variable, dim = request.x is not None, request.variable, request.dim
    if not evidence.steps:
        return _by_rows(evidence)
    best, *others = evidence.steps
    readings = [_read(best, evidence, variable, dim)]
    for other in () if is_given else others:
        try:
            readings.append(_read(other, evidence, None, dim))
        except InputError:  # a faulty column matters only if it is the one to use
            continue
    supports = [evidence.support(scale) for scale, _ in readings]
    confirmed = [one for one, n in zip(readings, supports, strict=True) if n == max(supports) > 0]
    if supports[0] and best.is_named and best.part == "h":  # a count may fit by another dimension
        confirmed = [one for one in confirmed if one[0].variable == "h"] or readings[:1]
    leading = [one for one in confirmed if one is readings[0] or _overrules(one[0], readings[0][0])]
    scale, guesses = (leading if leading and not variable else readings)[0]
    assert scale.series
    if is_given or (scale.series.is_named and len(readings) == 1):
        return scale, guesses
    rivals = [
        (f"{other.series.title} is the one", other)
        for other, _ in readings
        if other.series and not leading and _competes(other, scale)
    ]
    claim = f"{scale.series.title} is the one that is refined"
    claim += ", as the printed rates show" * bool(leading and len(readings) > 1)
    is_choice = len(evidence.steps) + len(evidence.measured) > 2
    return scale, [Guess(Assumption(claim, "--x"), rivals)] * is_choice + guesses


def _overrules(confirmed: Scale, best: Scale) -> bool:
    """Whether the printed rates make a column the step, in place of one with a better name.

    A level fits any rates that were computed as log2 of a ratio. Rates per unknown are no order
    in h where the unknowns outpace the grid beside them.
    """
    assert confirmed.series and best.series
    is_bulk = confirmed.series.part in ("cells", "dofs") and best.series.part in ("h", "side")
    outpaces = abs(sum(confirmed.falls)) > _OUTPACES * abs(sum(best.falls))
    return confirmed.variable != "level" and not (is_bulk and best.series.is_named and outpaces)


def _competes(other: Scale, scale: Scale) -> bool:
    """Whether two columns both measure a step, and refine at different paces."""
    assert other.series and scale.series
    if other.variable == "level" or other.series.part == "dofs" or other.series.is_least:
        return False
    is_later = other.series.column.number > scale.series.column.number
    if is_later and scale.series.part == "side" and "steps" in other.series.column.name.lower():
        return False  # the time steps that a grid takes are its cost
    total, own = abs(sum(other.falls)), abs(sum(scale.falls))
    is_count_of_it = other.variable == "n" and scale.series.part not in ("dt", other.series.part)
    if is_count_of_it:  # it may count in several dimensions, but along a line it keeps up with h
        return (
            other.series.part in ("side", "n") and scale.variable == "h" and own > _OUTPACES * total
        )
    return abs(sum(other.falls) - sum(scale.falls)) > _SAME_SCALE * own


def _by_rows(evidence: Evidence) -> tuple[Scale, list[Guess]]:
    """Some programs print only errors and rates."""
    column = evidence.measured[0].column
    only_rates = evidence.measured[0].part == "rate" and not evidence.has_labels
    scale = halving(len(column))
    if len(column) > DEEPEST_LEVEL or not (evidence.support(scale) or only_rates):
        raise InputError(
            f"{column.path} needs two columns of numbers: step, and error or value"
            + "; none is named like a step, so give --x" * (len(evidence.measured) > 1)
        )
    claim = "each row halves h" + ", as the printed rates show" * (not only_rates)
    return scale, [Guess(Assumption(claim))]


def _read(
    series: Series, evidence: Evidence, variable: Variable | None, dim: int | None
) -> tuple[Scale, list[Guess]]:
    scale = read_scale(series, variable or _variable(series))
    guesses: list[Guess] = []
    if scale.variable == "level":
        return _as_levels(scale, evidence, is_given=bool(variable))
    if scale.variable == "h":
        is_contrary = sum(series.rises) * sum(evidence.measured[0].rises) < 0
        if not variable and series.is_whole and is_contrary:
            steps = Assumption(f"{series.title} holds steps", "--variable n")
            guesses.append(Guess(steps, [("it holds counts", read_scale(series, "n"))]))
        readings = [(scale, ""), *_unrounded(scale, evidence)]
        scale, how = min(readings, key=lambda one: _bend(one[0], evidence))
        claim = f"{series.title} {how}, and was rounded in print"
        return scale, guesses + [Guess(Assumption(claim))] * bool(how)
    if not variable and not series.is_named:
        rivals = [("it holds steps", read_scale(series, "h"))]
        is_shallow = max(series.logs) <= math.log(DEEPEST_LEVEL)
        if is_shallow and _is_numbering(series) and not evidence.support(scale):
            levels = read_scale(series, "level")
            # Under a name such as "step", a stray column of 2s shows nothing: they are iterations.
            has_rates = any(one.part == "rate" or one.has_gap for one in evidence.rates)
            if evidence.support(levels) and (has_rates or not series.column.aliases):
                return _as_levels(levels, evidence, is_given=False)
            rivals.append(("it holds levels that halve h", levels))
        guesses.append(Guess(Assumption(f"{series.title} holds counts", "--variable"), rivals))
    if not dim and (of_points := _as_points(scale, evidence)):
        return of_points[0], guesses + of_points[1]
    if series.part == "side" and (not dim or series.is_grid):
        return scale, guesses
    if dim:
        return read_scale(series, "n", dim), guesses
    scale, guess = _with_dimension(series, evidence)
    return scale, guesses + guess


def _as_points(scale: Scale, evidence: Evidence) -> tuple[Scale, list[Guess]] | None:
    """Read the counts as points, with or without the ends, if only that explains the rates.

    Counts such as 9, 17, 33 show it themselves, if the local orders then agree better.
    """
    assert scale.series
    if evidence.support(scale) or max(scale.steps) >= 1:
        return None
    for shift, how in ((-1, "less"), (1, "more")):
        shifted = replace(scale, steps=[1 / (1 / step + shift) for step in scale.steps])
        claim = f"{scale.series.title} counts points and n is one {how}"
        is_halved = all(a == 2 * b for a, b in pairwise(shifted.steps))
        if evidence.support(shifted):
            return shifted, [Guess(Assumption(f"{claim}, as the printed rates show", "--dim"))]
        if is_halved and _bend(shifted, evidence) < _bend(scale, evidence):
            return shifted, [Guess(Assumption(f"{claim}, so that it doubles", "--dim"))]
    return None


def _unrounded(scale: Scale, evidence: Evidence) -> Iterator[tuple[Scale, str]]:
    """The steps that print as these, such as 0.06, 0.03, 0.02, and halve or follow a count."""
    assert scale.series
    cells = scale.series.column.cells
    decimals = {len(cell.partition(".")[2]) for cell in cells}
    is_fixed = len(decimals) == 1 and all(re.fullmatch(r"[0-9]*\.[0-9]+", cell) for cell in cells)
    if not is_fixed or len(cells) > DEEPEST_LEVEL:
        return
    half = Fraction(1, 2 * 10 ** decimals.pop())
    ladders = {"halves": [Fraction(2**row) for row in range(len(cells))]}
    for one in evidence.steps:
        counts = [count for count in one.numbers if count and count > 0]
        if one.part in ("n", "side", "cells") and len(counts) == len(cells):
            ladders[f"goes with 1 over {one.title}"] = counts
    for how, counts in ladders.items():
        pairs = list(zip(scale.steps, counts, strict=True))
        low = max((step - half) * count for step, count in pairs)
        high = min((step + half) * count for step, count in pairs)
        length = min(max(scale.steps[0] * counts[0], low), high)
        if low <= high:
            yield replace(scale, steps=[length / count for count in counts]), how


def _bend(scale: Scale, evidence: Evidence) -> float:
    """How much the slopes of the first errors change from row to row."""
    rises = evidence.measured[0].rises
    slopes = [
        rise / fall if fall else math.inf for rise, fall in zip(rises, scale.falls, strict=True)
    ]
    return sum(abs(a - b) for a, b in pairwise(slopes))


def _as_levels(scale: Scale, evidence: Evidence, is_given: bool) -> tuple[Scale, list[Guess]]:
    assert scale.series
    claim, rivals = "a level halves h", []
    if is_given:
        return scale, []
    is_unnamed = not scale.series.is_named or isinstance(scale.series.column.cells[0], Grade)
    if evidence.support(scale):
        claim += ", as the printed rates show"
    elif is_unnamed or any(one.part == "rate" for one in evidence.rates):
        slower = replace(scale, steps=[root(step, 2) for step in scale.steps])
        rivals.append(("it refines by another factor, or counts something else", slower))
    option = "--variable level" if rivals else "--x"
    return scale, [Guess(Assumption(claim, option), rivals)]


def _with_dimension(series: Series, evidence: Evidence) -> tuple[Scale, list[Guess]]:
    """Find in how many dimensions a count is taken."""
    likely = list(_likely_dimensions(series, evidence))
    tried = DIMENSIONS if evidence.rates else (1, *likely)
    scales = {dim: read_scale(series, "n", dim) for dim in tried}

    def guess(dim: int, reason: str, rivals: Sequence[int] = ()) -> tuple[Scale, list[Guess]]:
        claim = f"{series.title} counts in {dim} dimension{'s' * (dim > 1)}{reason}"
        others = [(f"it counts in {other}", scales[other]) for other in rivals]
        return scales[dim], [Guess(Assumption(claim, "--dim"), others)]

    # Rates for one dimension may as well be rates per unknown.
    is_bulk = series.part in ("cells", "dofs")
    shown = max(scales, key=lambda dim: (evidence.support(scales[dim]), dim in likely))
    if evidence.support(scales[shown]) and (shown > 1 or not (likely and is_bulk)):
        return guess(shown, ", as the printed rates show")
    levels = (one.column.cells for one in evidence.steps if one.part == "level")
    has_levels = any(map(counts_rows, levels))
    for dim in likely:
        if has_levels and _doubles(series, dim):
            return guess(dim, ", so that a level halves h")
        if _splits(series, dim):
            return guess(dim, f", since it grows as cells that split in {2**dim} do")
        if is_bulk and dimensions_named(evidence.context) == {dim}:
            return guess(dim, ", as the text says")
    if likely and dimensions_named(evidence.context) == {1}:
        return guess(1, ", as the text says")
    is_open = likely or is_bulk or any(_doubles(series, dim) for dim in DIMENSIONS[1:])
    return guess(1, "", likely) if is_open else (scales[1], [])


def _splits(series: Series, dim: int) -> bool:
    """Whether the counts are those of an adaptive tree, where each split adds 2^D - 1 cells."""
    gains = [b - a for a, b in pairwise(filter(None, series.numbers))]
    is_adaptive = series.part == "cells" and max(series.rises) - min(series.rises) > _RAGGED
    return is_adaptive and len(gains) >= _SPLITS and not any(gain % (2**dim - 1) for gain in gains)


def _doubles(series: Series, dim: int) -> bool:
    """Whether the largest counts halve h in this many dimensions."""
    finest = pairwise(sorted(series.logs)[-FEWEST_ROWS:])
    return all(abs((b - a) / dim / math.log(2) - 1) < _DOUBLING for a, b in finest)


def _likely_dimensions(series: Series, evidence: Evidence) -> Iterator[int]:
    """The dimensions above one that the counts suggest.

    People choose round counts along a line. A mesher gives ragged ones, and a grid gives powers.
    """
    if not series.is_whole or not series.varies:
        return
    counts = sorted(int(count) for count in series.numbers if count)
    is_chosen = any(all(_is_round(count + ends) for count in counts) for ends in (0, -1, 1))
    is_bulk = named_part(series.column) in ("cells", "dofs", "size")
    has_norms = any(one.column.name[:1] in "LH" for one in evidence.measured if one.part == "error")
    gaps = [b - a for a, b in pairwise(counts)]
    if gaps[1:] and all(b == 2 * a for a, b in pairwise(gaps)):  # a line is halved
        return
    shaped = [
        dim
        for dim in DIMENSIONS[1:]
        if _are_powers(counts, dim) or (not is_chosen and _doubles(series, dim))
    ]
    if is_bulk or has_norms:
        yield from shaped or DIMENSIONS[1:] * (not is_chosen)
    elif not is_chosen:
        yield from shaped
    else:  # round counts lie along a line, but not for sure at order 3/2, or if they grow by 4
        slope = abs(evidence.measured[0].rises[-1] / (series.rises[-1] or math.nan))
        is_odd = math.isfinite(slope) and slope > 1 and abs(slope - round(slope)) > _DOUBLING
        yield from (dim for dim in shaped if is_odd or _doubles(series, dim))


def _is_round(count: int) -> bool:
    if not 0 < count < _SMOOTH:
        return False
    return not _SMOOTH % count or len(str(count).rstrip("0")) <= _ROUND_DIGITS


def _are_powers(counts: Sequence[int], dim: int) -> bool:
    """Whether the counts are one multiple of squares, or of cubes."""
    common = math.gcd(*counts)
    return all(root(Fraction(count, common), dim).denominator == 1 for count in counts)
