"""A column read as the step h, and whether the printed rates bear that reading out."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import pairwise, product
from typing import Literal

from verify.errors import InputError
from verify.evidence.convergence import log_size
from verify.evidence.convergence.ranges import LARGEST_LOG
from verify.order.columns import PROPORTIONAL, Series

Variable = Literal["h", "n", "level"]

DEEPEST_LEVEL = 1000  # 2^-1000 is still a double
_RATE_SLACK, _RATE_SHARE = 0.03, 0.03  # between a printed rate and a slope of printed errors
_TELLING_RATE = 0.3  # a lower rate fits any dimension within that slack


@dataclass(frozen=True)
class Scale:
    """One reading of a column as steps. Without a column, each row is a level."""

    series: Series | None
    variable: Variable
    steps: Sequence[Fraction]
    dim: int = 1

    @property
    def shown_as(self) -> Literal["h", "n"]:
        return "n" if self.variable == "n" and self.dim == 1 else "h"

    @cached_property
    def falls(self) -> list[float]:
        return [log_size(a) - log_size(b) for a, b in pairwise(self.steps)]

    def fixes(self, series: Series) -> bool:
        """Whether a column is exactly a whole power of h, as a width is and errors seldom are."""
        power = -series.rises[0] / self.falls[0] if self.falls and self.falls[0] else math.nan
        return 1 / 2 < abs(power) < math.inf and all(
            abs(rise + round(power) * fall) < PROPORTIONAL
            for rise, fall in zip(series.rises, self.falls, strict=True)
        )

    def __str__(self) -> str:
        if self.variable == "n":
            return "a count n" + f" with h = n^(-1/{self.dim})" * (self.dim > 1)
        return "the step h" if self.variable == "h" else "a level with h = 2^-level"


def read_scale(series: Series, variable: Variable, dim: int = 1) -> Scale:
    """Turn a column into steps, or name the cell that is none."""
    column = series.column
    numbers = [number for number in series.numbers if number is not None]
    if len(numbers) < len(column):
        numbers = column.fractions()  # which names the cell
    for index, number in enumerate(numbers):
        if variable == "level" and (number.denominator > 1 or abs(number) > DEEPEST_LEVEL):
            raise InputError(f"{column.place(index)}: a level must be a small whole number")
        if variable != "level" and number <= 0:
            raise InputError(f"{column.place(index)}: a step or a count must be positive")
    if variable == "level":
        return Scale(series, variable, [Fraction(1, 2) ** int(level) for level in numbers])
    if variable == "h":
        return Scale(series, variable, numbers)
    return Scale(series, variable, [1 / root(number, dim) for number in numbers], dim)


def halving(height: int) -> Scale:
    """The scale of a table without steps, each of whose rows halves h."""
    return Scale(None, "level", [Fraction(1, 2**row) for row in range(height)])


def root(number: Fraction, dim: int) -> Fraction:
    """Return the root, exactly where it is whole.

    >>> root(Fraction(125), 3)
    Fraction(5, 1)
    """
    if dim == 1:
        return number
    power, rest = divmod(log_size(number) / dim / math.log(2), 1)
    near = Fraction(2) ** int(power) * Fraction(2**rest)
    return Fraction(round(near)) if round(near) ** dim == number else near


@dataclass(frozen=True)
class Evidence:
    """The columns of a table that may be steps, those that are measured, and the printed rates.

    `errors` holds all that the rates may belong to, measured or not. `others` are
    neither steps nor measured. `has_labels` says that words or times tell the rows apart.
    `context` is the text around the table.
    """

    steps: Sequence[Series]
    measured: Sequence[Series]
    rates: Sequence[Series]
    errors: Sequence[Series]
    others: Sequence[Series]
    has_labels: bool
    context: Sequence[str]

    def support(self, scale: Scale) -> int:
        """Count the columns of rates that this scale explains, twice by the errors beside them."""
        weights = dict.fromkeys(self.rates, 0)
        for one, errors in product(self.rates, self.errors):
            if errors is not one and are_rates(one, errors, scale):
                is_beside = one.column.number == errors.column.number + 1
                weights[one] = max(weights[one], 1 + is_beside)
        return sum(weights.values())


def are_rates(rates: Series, errors: Series, scale: Scale) -> bool:
    """Whether one column holds the local orders of another, beside the finer or coarser row."""
    if rates.part is None and rates.column.number < errors.column.number:
        return False  # values near 2 may stand before their errors, but rates do not
    drops = [-rise for rise in errors.rises]
    if rates.part == "factor" or _agree(rates, [math.exp(min(abs(d), LARGEST_LOG)) for d in drops]):
        return False  # factors by which the error falls say nothing about the step
    slopes = [abs(d / (fall or math.nan)) for d, fall in zip(drops, scale.falls, strict=True)]
    return _agree(rates, slopes)


def _agree(printed: Series, expected: Sequence[float]) -> bool:
    sizes = [math.exp(min(size, LARGEST_LOG)) for size in printed.logs]
    for shifted in (sizes[1:], sizes[:-1]):
        fits = [
            abs(a - b) <= _RATE_SLACK + _RATE_SHARE * b
            for a, b in zip(shifted, expected, strict=True)
            if math.isfinite(a + b) and b > _TELLING_RATE
        ]
        if 3 * sum(fits) > 2 * len(fits):  # at the rounding floor, one may be off
            return True
    return False
