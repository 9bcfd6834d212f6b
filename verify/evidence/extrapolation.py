"""Order and limit from approximations alone, by Richardson extrapolation for any step ratios.

If limit - value = C h^p, then two neighbouring rows with the ratio of steps r give the error of
the coarser one: (finer value - coarser value) / (1 - r^p). Three rows give p. An order counts
only if the errors that it implies show that same order to the convergence estimator.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import pairwise

from verify.evidence.convergence import MOST_ROWS, Convergence, Role, estimate_convergence, log_size
from verify.evidence.convergence.ranges import off_whole
from verify.evidence.convergence.trend import estimate_from_table

_FEWEST_VALUES = 4  # three fix the limit, the constant and the order; the fourth can disagree
_LOWEST_ORDER = 1e-3  # the search starts just above 0, where 1 - r^p vanishes
_HIGHEST_ORDER = 40.0  # one halving then gains twelve digits, so no table of doubles shows more
_ORDER_RESOLUTION = 1e-13  # relative: about what logarithms in doubles resolve
_MISFIT = 0.05  # between an order and the one that its errors show; higher terms cause this much
_CLOSE = 0.15  # to a whole order
_FEW_UNITS = 10  # of the last printed digit: a change so small has at most one digit of its own
_SAFETY = 2  # on the limit's uncertainty, since neighbours share part of their error
_HUGE = Fraction(10) ** 308  # still a double


@dataclass(frozen=True)
class Extrapolation:
    """`convergence` has a row for each step but the finest, from coarse to fine."""

    convergence: Convergence
    limit: Fraction | None = None
    uncertainty: float | None = None


def extrapolate(
    steps: Sequence[Fraction], values: Sequence[Fraction], last_digit: Fraction = Fraction(0)
) -> Extrapolation:
    """Find the order and the limit of values at distinct steps.

    If they show none, the finest rows are left out for as long as they change by only a few
    units of `last_digit`, the resolution with which the values were printed.

    >>> steps = [Fraction(1, n) for n in (2, 3, 7, 10, 25)]
    >>> found = extrapolate(steps, [5 + 3 * h**2 for h in steps])
    >>> round(found.convergence.order, 6), round(float(found.limit), 12)
    (2.0, 5.0)
    """
    rows = _thinned(sorted(zip(steps, values, strict=True), reverse=True))
    steps, values = [h for h, _ in rows], [value for _, value in rows]
    local = [_local_order(steps[i : i + 3], values[i : i + 3]) for i in range(len(rows) - 2)]
    trials = {p: _implied(steps, values, p) for p in local if p is not None}
    misfits = {p: abs((one.order or 0) - p) for p, one in trials.items() if _is_one_sided(one)}
    order = min(misfits, key=misfits.__getitem__, default=None)
    if order is None or misfits[order] > max(_MISFIT, trials[order].uncertainty or 0):
        if len(rows) > _FEWEST_VALUES and abs(values[-1] - values[-2]) <= _FEW_UNITS * last_digit:
            shorter = extrapolate(steps[:-1], values[:-1], last_digit)
            if (found := shorter.convergence).order is not None:
                found = replace(
                    found,
                    steps=(*found.steps, steps[-2]),
                    errors=(*found.errors, _errors(steps, values, found.order)[-1]),
                    roles=(*found.roles, "floor"),
                )
                return replace(shorter, convergence=found)
        return Extrapolation(_without_order(steps, values, local))
    limit, uncertainty = _limit(steps, values, trials[order])
    return Extrapolation(trials[order], limit, uncertainty)


def _is_one_sided(found: Convergence) -> bool:
    """Whether there is an order, and the errors that show it keep their sign, as C h^p does."""
    rows = zip(found.errors, found.roles, strict=True)
    return len({error > 0 for error, role in rows if role == "used"}) == 1


def _thinned(rows: list[tuple[Fraction, Fraction]]) -> list[tuple[Fraction, Fraction]]:
    if len(rows) <= MOST_ROWS:
        return rows
    spacing = log_size(rows[0][0] / rows[-1][0]) / MOST_ROWS
    return list({round(log_size(h) / spacing): (h, value) for h, value in rows}.values())


def _shrinkage(coarse: Fraction, fine: Fraction, order: float) -> float:
    """1 - r^p: the part of its error that a row loses on the way to the next."""
    return -math.expm1(order * log_size(fine / coarse))


def _errors(steps: Sequence[Fraction], values: Sequence[Fraction], order: float) -> list[Fraction]:
    pairs = zip(pairwise(steps), pairwise(values), strict=True)
    return [(b - a) / Fraction(_shrinkage(*ends, order)) for ends, (a, b) in pairs]


def _implied(steps: Sequence[Fraction], values: Sequence[Fraction], order: float) -> Convergence:
    """Changes scatter more than errors do, so unsettled ones count only close to a whole order."""
    errors = _errors(steps, values, order)
    found = estimate_from_table(steps[:-1], errors)
    is_close = found.order and off_whole(found.order) < _CLOSE
    return found if is_close else estimate_convergence(steps[:-1], errors)


def _local_order(steps: Sequence[Fraction], values: Sequence[Fraction]) -> float | None:
    """Find the positive p with which three rows lie on limit - C h^p, if there is one."""
    first, second = values[1] - values[0], values[2] - values[1]
    if first * second <= 0:
        return None

    def is_too_low(p: float) -> bool:
        ratio = _shrinkage(steps[0], steps[1], p) / _shrinkage(steps[1], steps[2], p)
        return math.log(ratio) + p * log_size(steps[0] / steps[1]) < log_size(first / second)

    low, high = _LOWEST_ORDER, _HIGHEST_ORDER
    if not is_too_low(low) or is_too_low(high):
        return None
    while high - low > _ORDER_RESOLUTION * high:
        middle = (low + high) / 2
        low, high = (middle, high) if is_too_low(middle) else (low, middle)
    return low


def _limit(
    steps: Sequence[Fraction], values: Sequence[Fraction], found: Convergence
) -> tuple[Fraction, float]:
    """Extrapolate from the pair of rows whose neighbours agree with it best.

    The uncertainty adds that disagreement and the effect of the order's own uncertainty.
    """
    assert found.order and found.nominal_order and found.uncertainty is not None
    doubt = min(abs(found.order - found.nominal_order) + found.uncertainty, found.order / 2)
    limits, shifted = (
        [value + error for value, error in zip(values, _errors(steps, values, p), strict=False)]
        for p in (found.nominal_order, found.nominal_order - doubt)
    )

    def uncertainty(i: int) -> Fraction:
        spread = max(abs(limit - limits[i]) for limit in limits[i - 1 : i + 2])
        return _SAFETY * (spread + abs(shifted[i] - limits[i]))

    best = min((i for i in range(1, len(limits)) if found.roles[i] == "used"), key=uncertainty)
    return limits[best], float(min(uncertainty(best), _HUGE))


def _without_order(
    steps: Sequence[Fraction], values: Sequence[Fraction], local: Sequence[float | None]
) -> Convergence:
    changes = estimate_convergence(steps[:-1], [b - a for a, b in pairwise(values)])
    fitted = local[0] if len(values) == _FEWEST_VALUES - 1 else None
    if len(set(values)) == 1 and len(values) > 1:
        reason = "the values do not change with the step, so no order shows"
    elif fitted:
        limit = values[1] + _errors(steps, values, fitted)[1]
        reason = (
            f"three values fit order {fitted:.2f} and the limit {float(limit):.6g}, but three"
            " values fit almost any order; a fourth step would confirm it"
        )
    elif len(values) == _FEWEST_VALUES - 1:
        turns = (values[1] - values[0]) * (values[2] - values[1]) < 0
        course = "go up and down" if turns else "do not close in on a limit as a power of the step"
        reason = f"the three values {course}, and an order needs at least four different steps"
    elif len(values) < _FEWEST_VALUES:
        reason = "an order from values alone needs at least four different steps"
    else:
        reason = changes.reason.replace("errors", "changes") or "the values approach no limit"
    roles: list[Role] = ["unused"] * len(changes.steps)
    return Convergence(changes.steps, changes.errors, tuple(roles), reason=reason, fitted=fitted)
