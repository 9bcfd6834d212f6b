"""The work of a sum, as tables and pictures."""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from itertools import chain, pairwise

import numpy as np
from flint import arb

from numeric import summation
from numeric.arithmetic import Arithmetic, Array, is_finite
from numeric.floats import exact_value
from verify.arithmetic.conversions import as_float
from verify.checks.table import Cell, WorkTable
from verify.checks.work.sheet import error, listed, rough, shown, table, true_value
from verify.reference.core import Reference
from verify.report import document as doc

METHODS: dict[str, summation.Summation] = {
    "forward": summation.forward_sum,
    "backward": summation.backward_sum,
    "pairwise": summation.pairwise_sum,
    "compensated": summation.compensated_sum,
}
_PLOTTED = 48  # lengths of a sum
_LONGEST_PLOTTED = 2**20  # terms, which Kahan's method adds in a second
_NOTABLE_STALL = 10  # terms


def exact_total(terms: Array) -> Fraction:
    """Add stored numbers without rounding. Of floats, `fsum` gives what is left, again and again.

    >>> exact_total(np.array([1e30, 1.0, 2.0**-80, -1e30])) - 1 == Fraction(1, 2**80)
    True
    """
    if terms.dtype == object or not is_finite(abs(terms).sum(dtype=float)):
        return sum(map(exact_value, terms), Fraction(0))
    doubles, parts = terms.astype(float), list[float]()
    while part := math.fsum(chain(map(float, doubles), (-one for one in parts))):
        parts.append(part)
    return sum(map(Fraction, parts), Fraction(0))


def stall(terms: Array) -> int | None:
    """Return the place from which the forward total stands still, if what it misses would count."""
    sums = summation.partial_sums(terms)
    place = int(np.flatnonzero(sums != sums[-1]).max(initial=-1)) + 2
    if len(terms) - place < _NOTABLE_STALL or not is_finite(sums[-1]):
        return None
    return place if sums[-1] + summation.pairwise_sum(terms[place:]) != sums[-1] else None


def steps(
    method: str,
    terms: Array,
    name: str,
    index: Callable[[int], int],
    true_sum: Callable[[int, int], arb],
) -> WorkTable:
    """Lay out each addition beside the true total. `true_sum` takes a range of places."""
    count = len(terms)
    if method == "pairwise":
        return _levels(terms, true_sum)
    order = range(count)[:: -1 if method == "backward" else 1]
    lost: dict[int, Cell] = {}
    if method == "compensated":
        wanted = set(shown(count))
        pairs = {
            k: pair for k, pair in enumerate(summation.compensated_steps(terms)) if k in wanted
        }
        totals, lost = ({k: pair[side] for k, pair in pairs.items()} for side in (0, 1))
    else:
        sums = summation.partial_sums(terms[:: order.step])
        totals = {k: sums[k] for k in shown(count)}
    true, so_far = {}, arb(0)
    for before, k in pairwise([-1, *totals]):
        low, high = sorted((order[before + 1], order[k]))
        true[k] = so_far = so_far + true_sum(low, high + 1)

    def row(k: int) -> list[Cell]:
        cells = [index(order[k]), terms[order[k]], totals[k], lost.get(k)]
        return [*cells, None if lost else true_value(true[k]), error(true[k], totals[k])]

    note = "Each total is the one before plus the term, rounded."
    if lost:
        note = "What the rounding of a total loses is added to the next term."
    columns = [name, "term", "total", "lost", "true total", "true error"]
    return table(f"{method.capitalize()} summation", note, columns, count, row)


def _levels(terms: Array, true_sum: Callable[[int, int], arb]) -> WorkTable:
    rows: list[list[Cell]] = []
    true, covered = arb(0), 0
    for depth, level in enumerate(summation.pairwise_levels(terms)):
        width = min(2**depth, len(terms))
        true, covered = true + true_sum(covered, width), width
        second = level[1] if len(level) > 1 else None
        rows.append([depth, len(level), level[0], second, error(true, level[0])])
    note = """Each level adds neighbours of the one before, and an odd one out waits. The true error
        is that of the first sum."""
    columns = ["level", "sums", "first", "second", "true error"]
    return listed("Pairwise summation", note, columns, rows)


def doublings(method: str, terms: Array, reference: Reference | None) -> WorkTable:
    """Set the partial sums of a series, and the values that were read from them, beside its sum."""
    true, add = reference.balls[0] if reference else None, METHODS[method]
    rows: list[Sequence[Cell]] = []
    for found in summation.series_estimates(lambda count: terms[:count], add, len(terms)):
        plain = add(terms[: found.truncation.length])
        cells = [found.truncation.length, plain, error(true, plain)]
        better = found.value if found.truncation.removed else None
        rows.append([*cells, better, rough(found.error), error(true, better)])
    note = "The count doubles until the estimated error is within the tolerance."
    columns = ["terms", "partial sum", "its error", "extrapolated", "estimate", "true error"]
    return listed("Towards the limit", note, columns, rows)


def rounding_plot(terms: Array, arithmetic: Arithmetic) -> doc.Content:
    """Plot what each method loses on the first terms, below the bound for adding forward."""
    counts = np.unique(np.geomspace(1, min(len(terms), _LONGEST_PLOTTED), _PLOTTED).astype(int))
    exact = np.cumsum([exact_total(terms[a:b]) for a, b in pairwise([0, *counts])])
    series = []
    for color, (name, add) in enumerate(METHODS.items()):
        totals = [add(terms[:count]) for count in counts]
        errors = [
            as_float(abs(true - exact_value(total))) if is_finite(total) else math.nan
            for true, total in zip(exact, totals, strict=True)
        ]
        series.append(doc.Series(counts, errors, name, "points", color))
    if not any(np.nansum(np.array(one.y, float)) for one in series):
        return "No addition was rounded, so there is no error to plot."
    sizes = np.cumsum(abs(np.array(terms[: counts[-1]], float)))[counts - 1]
    bound = (counts - 1) * float(arithmetic.eps) / 2 * sizes
    return doc.Plot(
        """The rounding error of adding the first terms, as they are stored, in four ways. Errors of
        zero are not drawn.""",
        "terms",
        "rounding error",
        [doc.Series(counts, bound, "bound, forward", "predicted", doc.INK), *series],
        xscale="log",
        yscale="log",
    )


def series_plot(terms: Array, reference: Reference | None) -> doc.Plot:
    """Plot the partial sums, and the sum if there is one."""
    counts = np.unique(np.geomspace(1, len(terms), 8 * _PLOTTED).astype(int))
    sums = np.array(summation.partial_sums(terms)[counts - 1], float)
    guides = [doc.Guide("y", float(reference.balls[0]), "sum")] if reference else []
    series = [doc.Series(counts, sums, "partial sums", "line-points")]
    caption = "The partial sums of the series."
    return doc.Plot(caption, "terms", "partial sum", series, xscale="log", guides=guides)
