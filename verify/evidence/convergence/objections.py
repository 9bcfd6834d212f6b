"""Why a table shows no order: what surrounds its straight range, or what it does instead.

A straight range is the asymptotic one only if the rows before it look coarse and those after it
look like rounding. Sizes of errors and steps are natural logarithms throughout.
"""

import math
from collections.abc import Sequence
from itertools import pairwise
from statistics import median

from verify.evidence.convergence.ranges import (
    FEWEST_ROWS,
    LARGEST_LOG,
    LEAST_CHANGE,
    LEAST_ORDER,
    NO_ROUNDING,
    Range,
    Row,
    band,
    local_orders,
    off_whole,
    shrinkage,
)

_CHANCE = "the errors are irregular: the few rows that line up may do so by chance"

# Before the range.
_LUCKY_ONE_IN = 3  # coarse rows may be small where the error changes sign, but not more of them
_BEYOND_CHANCE = 0.002  # of the order: two slopes so close need no support from the row before
_APPROACH_SHARE, _APPROACH = 0.5, 2  # how far off the slope into a range may be, and lead up to it

# Within the range.
# Ratios of successive gaps between slopes; a higher term halves them or so.
SLOWING, ACCELERATING = 0.8, 1.25
_LEAST_MARCH = 0.005  # of the order, or of 1; printed digits may cause a smaller gap
_WIDE_GAP = 0.1  # between slopes, so wide that fewer rows suffice to doubt them
_LEAVING = 0.025  # a gap that errors printed to three digits do not cause
_STEADY_GROWTH = 2  # between two such ratios; that of a lower term grows as it nears the other
_GENTLE = 0.25  # a gap; a floor takes the whole order away within three rows
_MARCHING_GAPS = 3
_EVEN = 0.03  # two gaps so alike are no accident of coarse steps

# After the range.
_STILL_FALLING = 0.3  # a slope that rounding errors, which stay level or grow, do not keep up
_LONG_TAIL = 3  # rows; fewer may all fall by luck, even in rounding noise
_FASTEST_GROWTH = 3  # rounding error grows like 1/step^k in a k-th derivative; k is seldom larger
_NOISE_SPREAD = 1  # and it scatters about that law by a factor of e or so
_WILD = math.log(100)  # a typical zigzag this large is not that of rounding errors
_TINY = math.log(3e-7)  # an error that may be rounding even if it stays level, as in float32
_FAR_BELOW = math.log(1e-4)  # of the largest error; raggedness is itself a sign of rounding
_CREEP = 0.2  # errors that move by less than a fifth are closing in on a level
# How far a range must stand above its floor, lest it be a lucky run of the noise itself.
_CLEAR_FALL, _CLEAR_FALL_IN_DOUBT = math.log(5), math.log(50)

# Without a range.
_TRANSIENT_ONE_IN = 3  # the coarsest third of the slopes may do anything before errors diverge
_STEEPENING = 1.2  # slopes that settle grow ever less; those of exp(-1/h) double at each halving
_TREND = 3  # slopes, the fewest that show a trend twice


def objection(rows: Sequence[Row], found: Range, everything: Sequence[Row]) -> str:
    """Say why the rows around a straight range forbid taking it for the asymptotic one."""
    if not _follows_coarse_rows(rows, found):
        return _CHANCE
    if any(row.y == math.inf for row in everything if row.x < rows[found.first].x):
        return "the errors fall at first, but are not finite at finer steps"
    floor = _objection_to_floor(rows, found) if rows[found.last + 1 :] else ""
    return floor or objection_to_march(rows, found)


def objection_to_march(rows: Sequence[Row], found: Range) -> str:
    """Slopes that move on at an even pace have no limit in sight, however close two may be.

    Those of exp(-log(h)^2) grow without end, and those of 1/log(h) sink to zero.
    """
    part = rows[max(0, found.last - _MARCHING_GAPS - 1) : found.last + 1]
    slopes = local_orders(part)
    gaps = [b - a for a, b in pairwise(slopes)]
    paces = [gap / (a.x - c.x) for gap, a, c in zip(gaps, part, part[2:], strict=False)]
    least = _LEAST_MARCH * max(1, found.order) if len(gaps) == _MARCHING_GAPS else _WIDE_GAP
    if min(map(abs, gaps)) < least:
        return ""
    ratios = [b / a for a, b in pairwise(paces)]
    if not all(SLOWING < ratio < ACCELERATING for ratio in ratios):
        return ""
    # In a short table, a whole order close ahead speaks for a limit.
    is_near_whole = len(gaps) < _MARCHING_GAPS and off_whole(slopes[-1]) < abs(gaps[-1])
    if not ratios:
        is_adrift = len(rows) == FEWEST_ROWS and not is_near_whole
    elif is_near_whole:
        is_adrift = abs(ratios[-1] - 1) < _EVEN
    else:  # the gaps to come, as a geometric series
        is_adrift = abs(gaps[-1]) * ratios[-1] > band(found.order) * (1 - ratios[-1])
    return unsettled(slopes) if is_adrift else ""


def caveat(rows: Sequence[Row], found: Range, uncertainty: float) -> str:
    """Say so if the table ends with slopes that are near its order, but still on the move."""
    slopes, tail = local_orders(rows[found.first :]), rows[found.last + 1 :]
    if not _is_falling(rows[found.last :], found.order / 2):
        return ""  # they meet a floor
    has_drifted = any(_drifts(rows[found.first : end + 1]) for end in range(len(rows)))
    if len(found.cleanest) > 1:  # it looks like scatter where two terms cancel
        return unsettled(slopes) if has_drifted else ""
    is_gentle = len(slopes) > _TREND and all(0 < a - b < _GENTLE for a, b in pairwise(slopes))
    if rows[-1].y < NO_ROUNDING and not (has_drifted or (tail and is_gentle)):
        return ""  # rounding bends slopes too, though at once and either way
    is_wide = uncertainty > band(found.order)
    return leaving(rows) or (unsettled(slopes) if tail or is_wide or has_drifted else "")


def _drifts(rows: Sequence[Row]) -> bool:
    """Whether the last moves of the slopes grow by a steady factor, as rounding errors never do.

    That is the mark of a term of lower order, however small it still is.
    """
    factors = [shrinkage(rows[:-1]), shrinkage(rows)]
    if min(factors) < ACCELERATING or max(factors) > _STEADY_GROWTH * min(factors):
        return False
    before, last = local_orders(rows[-FEWEST_ROWS:])
    return abs(last - before) > _LEAST_MARCH


def leaving(rows: Sequence[Row]) -> str:
    """Say so if the slopes move away from a nominal order, and nothing shows them slowing."""
    slopes = local_orders(rows)
    nominal = round(2 * slopes[-2]) / 2
    has_left = abs(slopes[-1] - nominal) - abs(slopes[-2] - nominal) > _LEAVING
    is_short = len(rows) == FEWEST_ROWS and off_whole(slopes[0]) < min(
        _GENTLE, off_whole(slopes[1])
    )
    if not (_drifts(rows) or (has_left and (is_short or shrinkage(rows) > ACCELERATING))):
        return ""
    return (
        f"the local orders move away{' ever faster' * (not is_short)} (the last are"
        f" {_listed(slopes)}), as they do where a term of lower order or the error of a reference"
        " begins to show"
    )


def _listed(slopes: Sequence[float]) -> str:
    return ", ".join(f"{slope:.2f}" for slope in slopes[-_TREND:])


def unsettled(slopes: Sequence[float]) -> str:
    """Say that these local orders are still moving."""
    last = _listed(slopes)
    return f"the local orders have not settled (the last are {last}); finer steps would tell"


def _follows_coarse_rows(rows: Sequence[Row], found: Range) -> bool:
    """Whether the errors before the range are mostly larger, and lead up to a short one."""
    head, top, end = rows[: found.first], rows[found.first], rows[found.last]
    if sum(row.y < (top.y + end.y) / 2 for row in head) > len(head) / _LUCKY_ONE_IN:
        return False
    if not head or len(found) > FEWEST_ROWS:
        return True
    (approach,) = local_orders([head[-1], top])
    is_near = abs(approach - found.order) <= min(_APPROACH_SHARE * found.order, _APPROACH)
    return approach > 0 and (is_near or found.uncertainty < _BEYOND_CHANCE * found.order)


def _objection_to_floor(rows: Sequence[Row], found: Range) -> str:
    """Say why the rows after the range are not those of rounding errors."""
    top, end, tail = rows[found.first], rows[found.last], rows[found.last + 1 :]
    is_short = len(found) == FEWEST_ROWS
    at_first = f"the errors fall with order {found.order:.2g} at first, but then"
    another = f"{at_first} at another rate that has not settled; finer steps would tell"
    is_falling = _is_falling([end, *tail], _STILL_FALLING)
    if is_falling and len(tail) >= _LONG_TAIL:
        return another
    if tail[0].y - end.y > _FASTEST_GROWTH * (end.x - tail[0].x) + _NOISE_SPREAD:
        jump = f"{at_first} jump up, as where a solver fails or a method turns unstable"
        return _CHANCE if is_short else jump
    turns = [abs(a.y - 2 * b.y + c.y) for a, b, c in zip(tail, tail[1:], tail[2:], strict=False)]
    if is_short and turns and median(turns) > _WILD:
        return _CHANCE
    level = min(row.y for row in (end, *tail))
    largest = max(row.y for row in rows[: found.last])
    is_ragged = any(b.y - a.y > LEAST_CHANGE for a, b in pairwise([end, *tail]))
    is_low = level < _TINY or level - largest < (_FAR_BELOW if is_ragged else _TINY)
    if not is_low and not is_ragged:
        if is_falling:
            return another
        return f"{at_first} stall near {math.exp(level):.2g}, which is too high to be rounding"
    plateau = _plateau(tail)
    if plateau is not None and plateau > _TINY and plateau - largest > _TINY:
        return f"{at_first} stall near {math.exp(plateau):.2g}, too smoothly to be rounding"
    # The floor under the range's last row, if rounding errors grow like 1/step.
    floor = median(row.y for row in tail[:2]) - (end.x - tail[0].x)
    needed = _CLEAR_FALL if is_low and not is_short else _CLEAR_FALL_IN_DOUBT
    return _CHANCE if top.y - max(end.y, floor) < needed else ""


def _plateau(rows: Sequence[Row]) -> float | None:
    """Find a level that the errors creep up to. Rounding errors jump, or repeat exactly."""
    moves = [b.y - a.y for a, b in pairwise(rows)]
    for k in range(len(moves) - 2):
        first, second, third = moves[k : k + 3]
        if first * second > 0 < second * third and abs(third) < abs(second) < abs(first) < _CREEP:
            return rows[k + 3].y
    return None


def _is_falling(rows: Sequence[Row], order: float = 0.0) -> bool:
    return all(slope > order for slope in local_orders(rows))


def diagnosis(rows: Sequence[Row], everything: Sequence[Row]) -> str:
    """Say what a table without a straight range does instead."""
    if everything and all(row.y == -math.inf for row in everything):
        return "every error is zero: the method is exact here, so no order shows"
    if len(rows) < FEWEST_ROWS:
        return "an order needs at least three different steps with finite errors other than zero"
    slopes = local_orders(rows)
    lowest = min(range(len(rows)), key=lambda i: rows[i].y)
    if all(abs(slope) < LEAST_ORDER for slope in slopes[-2:]):
        return f"the errors stagnate near {math.exp(min(rows[-1].y, LARGEST_LOG)):.2g}"
    later = slopes[len(slopes) // _TRANSIENT_ONE_IN :]
    if all(slope < 0 for slope in later) and rows[-1].y > rows[0].y:
        return "the errors grow as the step shrinks: the method diverges, or rounding dominates"
    rising = slopes[: max(lowest - 1, _TREND)]
    if len(rising) >= _TREND and all(0 < _STEEPENING * a < b for a, b in pairwise(rising)):
        if _STEEPENING * (rising[-1] - rising[-2]) < rising[-2] - rising[-3]:  # levelling off
            return unsettled(slopes)
        return "the errors fall faster than any fixed power of the step"
    if _is_falling(rows):
        return unsettled(slopes)
    return "the errors are irregular: no range of steps shows one order"
