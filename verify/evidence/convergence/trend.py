"""What a table supports when it ends before its local orders have settled.

A command that makes its own table refines until the slopes settle. A printed table cannot be
refined, so it gets this second look: the last slope, if the range that its moves leave open is
narrow enough to say something.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import dropwhile, pairwise, takewhile
from statistics import fmean, linear_regression

from numeric.arithmetic import Scalar
from verify.evidence.convergence import Convergence, Role, estimate_convergence, sorted_rows
from verify.evidence.convergence.objections import (
    ACCELERATING,
    SLOWING,
    leaving,
    objection_to_march,
    unsettled,
)
from verify.evidence.convergence.ranges import (
    FEWEST_ROWS,
    LARGEST_LOG,
    LEAST_CHANGE,
    LEAST_ORDER,
    NO_ROUNDING,
    Range,
    Row,
    choose_range,
    local_orders,
    off_whole,
    shrinkage,
    still_to_come,
)

_REACH = 0.12  # from a whole number; 4/3 and 5/3, the nearest usual orders, lie much further
_NARROW = 0.25  # half the distance between nominal orders
_SHARP = 0.03  # from a whole number: two slopes do not both come so close by chance
_CLOSE_SHARE = 0.1  # of the order: a range that is narrow for a high one
_VAGUEST_SHARE = 0.25  # of the order: a range that says next to nothing
_WHOLE_SHARE = 0.4  # the same about a whole number; slopes that double, as of exp(-n), leave 1/2
_TURN_SHARE = 0.25  # of the move before the last: two slopes may agree by chance
_SWING = 2  # a move that undoes the one before is within this factor of it
_SWING_SHARE = 0.7  # of the spread of three slopes, which holds each one's distance from their mean
_TWO_TERMS = 0.1  # relative: how far the second term may vary, owing to a third and to print
_DOUBLE_FLOOR = math.log(1e-13)  # some hundred roundings of a double near 1
_BELOW_DOUBLES = math.log(1e-17)  # such an error comes from more digits, or from small numbers
_DECADE = math.log(10)
_PLUNGE = 3  # times the order: errors that fell so fast have met a floor, not an asymptote
_LEAST_RATIO = math.log(1.24)  # of steps; slopes over less move little, wherever they are heading


def estimate_from_table(steps: Iterable[Scalar], errors: Iterable[Scalar]) -> Convergence:
    """Estimate as `estimate_convergence` does, and else from the last local orders.

    >>> found = estimate_from_table([4, 2, 1], [8.92e-2, 3.71e-2, 1.42e-2])
    >>> round(found.order, 2), round(found.uncertainty, 2), found.caveat[:33]
    (1.39, 0.24, 'the local orders have not settled')
    """
    found = estimate_convergence(steps, errors)
    rows = list(dropwhile(lambda row: math.isinf(row.y), sorted_rows(found.steps, found.errors)))
    is_spaced = all(a.x - b.x > _LEAST_RATIO for a, b in pairwise(rows))
    if not is_spaced or not all(math.isfinite(row.y) for row in rows):
        return found
    slopes = local_orders(rows)
    if len(rows) == FEWEST_ROWS - 1 and slopes[0] > LEAST_ORDER:
        seen = f"the one slope is {slopes[0]:.2f}, and one slope proves nothing"
        return replace(found, reason=f"{seen}: {found.reason}", fitted=slopes[0])
    is_lost = not any(found.roles[row.index] == "used" and row.y > NO_ROUNDING for row in rows)
    is_short = found.roles.count("used") <= FEWEST_ROWS
    if is_lost and is_short and (above := _above_rounding(found, rows)):
        return above
    if len(rows) < FEWEST_ROWS or min(slopes[1:]) <= 0 or not is_short:
        return found
    is_needed = found.order is None
    last = _last_range(rows, is_needed)
    if is_needed:
        last = last or _limit_of_two_terms(rows) or _band(rows)
    if last is None:  # a last error that rounding made too small confirms nothing
        is_sharp = len(slopes) == 2 and off_whole(slopes[0]) < _SHARP < slopes[0] < slopes[1]
        is_fit = is_sharp and is_needed and rows[-1].y < NO_ROUNDING + _DECADE
        return replace(found, fitted=slopes[0]) if is_fit else found
    used = [row.index for row in rows[last.first :]]
    roles: list[Role] = ["used" if at in used else "coarse" for at in range(len(found.steps))]
    return Convergence(
        found.steps,
        found.errors,
        tuple(roles),
        last.order,
        last.uncertainty,
        float(round(last.order)) if off_whole(last.order) < _REACH else last.order,
        (found.steps[used[-1]], found.steps[used[0]]),
        cleanest=tuple(rows[at].index for at in last.cleanest),
        caveat=leaving(rows) or unsettled(slopes),
    )


def _above_rounding(found: Convergence, rows: Sequence[Row]) -> Convergence | None:
    """Errors at the level of rounding in doubles are a floor, even if they still fall."""
    kept = [row.index for row in takewhile(lambda row: row.y > _DOUBLE_FLOOR, rows)]
    if not FEWEST_ROWS < len(kept) < len(rows) or rows[0].y < NO_ROUNDING:
        return None
    if rows[-1].y < _BELOW_DOUBLES:
        return None
    part = estimate_convergence([found.steps[i] for i in kept], [found.errors[i] for i in kept])
    if part.order is None or part.roles.count("used") <= FEWEST_ROWS:
        return None
    known = dict(zip(kept, part.roles, strict=True))
    roles = tuple(known.get(at, "floor") for at in range(len(found.steps)))
    cleanest = tuple(kept[at] for at in part.cleanest)
    return replace(part, steps=found.steps, errors=found.errors, roles=roles, cleanest=cleanest)


def _limit_of_two_terms(rows: Sequence[Row]) -> Range | None:
    """The whole order p ahead of the slopes, if the errors end as h^p (a + b h^q), with q 1 or 2.

    Two rows give a and b, and two more must bear them out. The term of a must already lead.
    """
    part = rows[-FEWEST_ROWS - 1 :]
    if len(part) <= FEWEST_ROWS:
        return None
    *_, before, last = local_orders(part)
    order, end = float(math.floor(last) if last < before else math.ceil(last)), part[-1]
    if order < 1 or part[0].x - end.x > LARGEST_LOG / (2 * order + 2):
        return None
    sizes = [math.exp(min(row.y - end.y - order * (row.x - end.x), LARGEST_LOG)) for row in part]
    for power in (1, 2):
        shares = [  # of the second term in the last error, by each row before it
            (size - 1) / math.expm1(power * (row.x - end.x))
            for size, row in zip(sizes, part[:-1], strict=False)
        ]
        is_steady = max(shares) - min(shares) < _TWO_TERMS * abs(shares[-1])
        if is_steady and abs(shares[-1]) < 1 / 2 and abs(last - order) < 1 / 2:
            finest = len(rows) - 1
            return Range(finest - FEWEST_ROWS, finest, order, abs(last - order), [finest])
    return None


def _band(rows: Sequence[Row]) -> Range | None:
    """All the rows, if their slopes wander in a narrow band and end inside it, as with sampling."""
    *slopes, last = local_orders(rows)
    order = linear_regression([row.x for row in rows], [row.y for row in rows]).slope
    spread = max(abs(slope - order) for slope in slopes)
    turns = sum(a * b < 0 for a, b in pairwise(b - a for a, b in pairwise([*slopes, last])))
    is_inside = turns > 1 and min(slopes) < last < max(slopes)
    is_narrow = spread < min(_NARROW, _WHOLE_SHARE * order)
    whole = Range(0, len(rows) - 1, order, spread, range(len(rows)))
    return whole if is_inside and is_narrow else None


def _last_range(rows: Sequence[Row], is_needed: bool) -> Range | None:
    """A settled range with one more row that strays a little, or else the last three rows."""
    end, earlier = len(rows) - 1, choose_range(rows)
    if earlier and earlier.last == end - 1 and (is_needed or rows[end].y > NO_ROUNDING):
        (*_, before, slope), whole = local_orders(rows), round(earlier.order)
        stray = abs(slope - earlier.order)
        is_leaving = off_whole(earlier.order) < min(_REACH, abs(slope - whole))
        is_sudden = abs(before - earlier.order) < _TURN_SHARE * stray  # or it is a drift
        reach = max(_NARROW, _CLOSE_SHARE * earlier.order)
        if slope > earlier.order and off_whole(earlier.order) + earlier.uncertainty < _SHARP:
            reach += _NARROW  # a last error that is too small hides no stall
        if is_leaving and is_sudden and stray < reach:
            return replace(earlier, last=end, uncertainty=max(stray, earlier.uncertainty))
    last = Range(end + 1 - FEWEST_ROWS, end, *_provisional(rows), [end])
    has_fallen = rows[last.first].y - rows[end].y > LEAST_CHANGE
    if not (is_needed and has_fallen) or not _is_telling(last.order, last.uncertainty):
        return None
    if earlier and abs(earlier.order - last.order) > _NARROW:
        return None  # the slopes may be leaving the order as well as nearing it
    return None if len(rows) > FEWEST_ROWS and objection_to_march(rows, last) else last


def _provisional(rows: Sequence[Row]) -> tuple[float, float]:
    """The last slope, and how far the order may lie from it.

    Two more moves like the last are allowed for, or only one if it has led to a whole number.
    """
    slopes, ratio = local_orders(rows)[-FEWEST_ROWS:], shrinkage(rows)
    before, last = slopes[-2:]
    if 1 / _SWING < -ratio < _SWING:  # they swing about the order, as on unrelated meshes
        return fmean(slopes), (max(slopes) - min(slopes)) * _SWING_SHARE
    is_leaving = off_whole(last) > abs(before - round(last))
    may_stall = is_leaving and last < before and rows[-1].y > NO_ROUNDING  # as C h^p + c does
    if may_stall or ratio > (SLOWING if abs(last - before) > _NARROW else ACCELERATING):
        return last, math.inf
    # Steps that lie closer than a halving show only a part of a move.
    move = abs(last - before) * max(1, math.log(4) / (rows[-3].x - rows[-1].x))
    by_chance = _TURN_SHARE * abs(before - slopes[0])
    if off_whole(last) < _REACH and slopes[0] < _PLUNGE * last:
        by_chance = min(by_chance, _NARROW)
    if ratio < 0 and off_whole(last) > _REACH and move > _CLOSE_SHARE * last:
        return last, math.inf  # one wide move back from a turn does not show where they will rest
    return last, max(move + min(move, off_whole(last)), by_chance, still_to_come(rows))


def _is_telling(order: float, uncertainty: float) -> bool:
    """Whether the range excludes a stall, and is narrow or singles out a whole order."""
    if uncertainty < max(_NARROW, _CLOSE_SHARE * order):
        return order - uncertainty > LEAST_ORDER
    if uncertainty > order * (_WHOLE_SHARE if off_whole(order) < _REACH else _VAGUEST_SHARE):
        return False
    return math.floor(order + uncertainty) <= math.ceil(order - uncertainty)
