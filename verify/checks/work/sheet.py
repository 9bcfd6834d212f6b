"""What all the layouts use: a recorded run, true errors as cells, and tables cut to their ends."""

import math
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from fractions import Fraction
from typing import TypeVar

from flint import arb

from numeric.arithmetic import is_finite
from numeric.errors import NumericError
from numeric.record import Log, recorded
from verify.arithmetic.conversions import as_float
from verify.checks.measures import differences
from verify.checks.table import Cell, Rough, WorkTable
from verify.errors import InconclusiveError, NoAnswerError
from verify.reference.core import Reference

T = TypeVar("T")
MOST_ROWS, _FIRST, _LAST = 40, 20, 10  # bisection takes about 35 steps, which are all shown
_LONGEST = 10**1000  # a fraction beyond it is given as a float, in JSON too


def record_of(run: Callable[[], object], *, is_long: bool = False) -> Log:
    """Run a method, as far as it gets. Of a run that may be long, only the ends are kept."""
    with recorded(MOST_ROWS if is_long else None) as log, suppress(NumericError):
        run()
    return log


def if_known(find: Callable[[], T]) -> T | None:
    """Return a true or predicted value, or None where there is none: its cell stays empty."""
    try:
        return find()
    except (ArithmeticError, NumericError, InconclusiveError, NoAnswerError):
        return None


def error(true: object, value: object) -> Rough | None:
    """Return exact minus approximation, if both are there.

    >>> error(Fraction(1, 4), 1.0), error(None, 1.0)
    (-0.75, None)
    """
    if true is None or value is None or not is_finite(value):  # type: ignore[arg-type]
        return None
    return Rough(differences(true, value)[0])


def rough(value: float | arb | None) -> Rough | None:
    return None if value is None or not math.isfinite(float(value)) else Rough(value)


def largest(errors: Iterable[Rough | None]) -> Rough | None:
    """Return the error of the largest size, with its sign."""
    return max((one for one in errors if one is not None), key=abs, default=None)


def shown(count: int) -> Sequence[int]:
    """Return the numbers of the rows that a table of so many shows."""
    return range(count) if count <= MOST_ROWS else [*range(_FIRST), *range(count - _LAST, count)]


def table(
    title: str, note: str, columns: Sequence[str], count: int, row: Callable[[int], Sequence[Cell]]
) -> WorkTable:
    """Make a table of `count` rows, asking only for those shown. Empty columns are dropped.

    >>> long = table("Squares", "", ["n", "square", "none"], 100, lambda n: [n, n * n, None])
    >>> long.columns, long.rows[-1], long.omitted
    (('n', 'square'), (99, 9801), 70)
    """
    rows = [list(map(_cell, row(n))) for n in shown(count)]
    kept = [j for j in range(len(columns)) if any(one[j] is not None for one in rows)]
    omitted = count - len(rows)
    cells = tuple(tuple(one[j] for j in kept) for one in rows)
    header = tuple(columns[j] for j in kept)
    return WorkTable(title, " ".join(note.split()), header, cells, omitted, first=_FIRST)


def listed(
    title: str, note: str, columns: Sequence[str], rows: Sequence[Sequence[Cell]]
) -> WorkTable:
    return table(title, note, columns, len(rows), rows.__getitem__)


def answers(
    title: str, labels: Sequence[str], values: Sequence[Cell], reference: Reference | None
) -> WorkTable:
    """Set each component of a direct method's answer beside the true one."""

    def row(i: int) -> list[Cell]:
        true = reference.balls[i] if reference else None
        return [labels[i], values[i], true_value(true), error(true, values[i])]

    note = "The method has no truncation error, so its error term predicts 0: the rest is rounding."
    return table(title, note, ["name", "value", "true value", "true error"], len(labels), row)


def true_value(ball: arb | None) -> float | None:
    return None if ball is None else 0.0 if ball.contains(0) else float(ball)


def _cell(cell: Cell) -> Cell:
    is_long = isinstance(cell, Fraction) and max(abs(cell.numerator), cell.denominator) > _LONGEST
    return as_float(cell) if is_long and isinstance(cell, Fraction) else cell
