"""The part that each column of a convergence table plays, by its name and by its numbers."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import pairwise, product

from verify.evidence.convergence import log_size
from verify.evidence.convergence.ranges import FEWEST_ROWS, LARGEST_LOG
from verify.inputs.table import Column, Table
from verify.inputs.tables.cells import GRID, NOT_FINITE, OF_PI, is_number
from verify.inputs.tables.flat import is_ladder
from verify.inputs.tables.headers import counts_rows
from verify.inputs.tables.names import STEPS, Meaning, meaning, names_errors

DIMENSIONS = (1, 2, 3)
_COUNTS = ("side", "n", "cells", "dofs")
_IN_THOUSANDS = re.compile(r"[0-9]{1,15}|[0-9]{1,3}([.,][0-9]{3}){1,4}")
_WIDTH = re.compile(  # surely of a mesh
    r"(?i)^width$|(?<![a-z])(?:h(?:max|min)?|(?:d|[δ∆] ?|delta.?)[xyz])(?![a-z])|mesh|grid|cell"
    r"|elem|step|spac|schritt|^pas|krok|шаг|步长|刻み"
)
_ENERGY = re.compile(r"(?<![^\W_])E\d?(?![^\W_])")
_ITERATION = re.compile(r"(?i)step|it(?:er\w*)?\.?|epoch")
PROPORTIONAL = 0.005  # in the logarithm: what rounding to three digits does
_REFINED = math.log(1.2)  # counts of a refinement grow by more; those of iterations mostly do not
_STEADY = 0.05  # in the logarithm; what moves by less is a value, whatever its name
_LEAST_RATE = math.log(0.3)
ROUNDING = math.log(1e-12)  # errors that all lie below it, in no order, are those of doubles
_SOLVED = math.log(1e-7)  # a residual so small on the coarsest grid owes nothing to the grid
ERRORS_FALL = math.log(10)  # over a table; a column of rates never does


@dataclass(frozen=True, eq=False)
class Series:
    """A column with its part. `logs` are those of the sizes, and NaN where a cell has none."""

    column: Column
    part: Meaning | None
    numbers: Sequence[Fraction | None]
    logs: Sequence[float]
    is_named: bool
    is_grid: bool = False
    is_rated: bool = False  # the next column is named as its rates

    @property
    def title(self) -> str:
        column = self.column
        return f"column '{column.name}'" if column.aliases else f"column {column.number}"

    @property
    def is_least(self) -> bool:  # the least width of a mesh says little about the others
        return self.part == "h" and "min" in self.column.name.lower()

    @property
    def holds_errors(self) -> bool:
        return self.part == "error" or self.is_rated

    @cached_property
    def is_whole(self) -> bool:
        return all(number is None or number.denominator == 1 for number in self.numbers)

    @property
    def varies(self) -> bool:
        return len(set(self.column.cells)) > 1

    @cached_property
    def rises(self) -> list[float]:
        return [b - a for a, b in pairwise(self.logs)]

    @property
    def is_steady(self) -> bool:
        return max(self.logs) - min(self.logs) < _STEADY

    @property
    def has_gap(self) -> bool:
        """Whether it lacks its first or last number, as a column of rates does."""
        first, last = self.logs[0], self.logs[-1]
        return not math.isfinite(first) or math.isnan(last)


def is_rounding(series: Series) -> bool:
    """Whether the numbers are too small to be errors of a discretisation, unless they fall."""
    is_solved = series.part == "norm" and series.logs[0] < _SOLVED
    return is_solved or not any(size > ROUNDING for size in series.logs)


def _grid_sides(column: Column) -> list[Fraction] | None:
    """Read `32x32` or `32^2` as the count along the directions that are refined."""
    cells = column.cells
    if all(map(GRID.fullmatch, cells)):
        sides = zip(*(map(int, cell.lower().split("x")) for cell in cells), strict=False)
        refined = [side for side in sides if len(set(side)) > 1] or [(1,) * len(cells)]
        counts = map(math.prod, zip(*refined, strict=True))
        return [Fraction(count ** (1 / len(refined))) for count in counts]
    powers = [cell.partition("^") for cell in cells]
    if {power for *_, power in powers} in ({"2"}, {"3"}) and all(map(is_number, cells)):
        return [Fraction(base) for base, *_ in powers]
    return None


def _numbers(column: Column, part: Meaning | None) -> Sequence[Fraction | None]:
    """Read the cells, with the spellings that only a step or a count can have."""
    cells, numbers = column.cells, column.readable
    if None in numbers and all(angles := list(map(OF_PI.fullmatch, cells))):
        return [Fraction(math.pi) * int(one[1] or 1) / int(one[2] or 1) for one in angles if one]
    # A count is whole, so 1,024 and 1.024 after 256 are in thousands.
    is_odd = None in numbers or cells[0].isdigit() != cells[-1].isdigit()
    if part in _COUNTS and is_odd and all(map(_IN_THOUSANDS.fullmatch, cells)):
        return [Fraction(re.sub("[.,]", "", cell)) for cell in cells]
    return numbers


def _log(cell: str, number: Fraction | None) -> float:
    if number is not None:
        return log_size(number)
    return math.inf if NOT_FINITE.fullmatch(cell) else math.nan


def named_part(column: Column) -> Meaning | None:
    """The column's own name decides: under the heading H, a column N is still a count."""
    own = [name for name in column.aliases if column.name.endswith(f" {name}")]
    return next(filter(None, map(meaning, own or column.aliases)), None)


def describe(column: Column) -> Series:
    """Give a column the part that its name says, unless its numbers rule that out."""
    if sides := _grid_sides(column):
        return Series(column, "side", sides, list(map(log_size, sides)), True, is_grid=True)
    part = named_part(column)
    numbers = _numbers(column, part)
    found = Series(column, part, numbers, list(map(_log, column.cells, numbers)), bool(part))
    if column.name == "k" and found.varies and all(size < 0 for size in found.logs):
        return replace(found, part="dt", is_named=True)  # a whole k is a degree or a level
    if column.name == "p" and math.isnan(found.logs[0]) and not found.is_whole:
        return replace(found, part="rate", is_named=True)
    if part == "error" and not math.isfinite(found.logs[0]) and _stays_level(found.logs[1:]):
        return replace(found, part=None, is_named=False)  # rates under the heading of their errors
    wavers = part == "h" and found.varies and found.is_steady  # "Delta" names results too
    if wavers or (part == "size" and counts_rows(column.cells)):  # "mesh 1"
        return replace(found, part=None, is_named=False)
    if part == "size" and all(rise < 0 for rise in found.rises):  # rows go from coarse to fine
        return replace(found, part="h", is_named=not found.is_whole)
    is_energy = _ENERGY.search(column.name) and not names_errors(column.name)
    if part == "error" and is_energy and found.is_steady:
        return replace(found, part=None, is_named=False)
    if part == "norm" and min(found.logs) > 0 and _is_value(found):  # of the solution
        return replace(found, part=None, is_named=False)
    if part == "size" or (part == "level" and not _are_levels(found)):
        return replace(found, part="n" if found.is_whole else "h", is_named=not found.is_whole)
    if part in _COUNTS and not found.is_whole:
        return found if min(found.logs) > 0 else replace(found, part=None, is_named=False)
    if part == "rate" and found.logs[0] - found.logs[-1] > ERRORS_FALL and not found.has_gap:
        is_falling = all(rise < 0 for rise in found.rises)  # "2nd order" names a method
        return replace(found, part=None, is_named=False) if is_falling else found
    return found


def _is_value(series: Series) -> bool:
    """Whether the numbers stay within a factor of 2, as neither steps nor errors do."""
    return series.varies and max(series.logs) - min(series.logs) < math.log(2)


def _stays_level(logs: Sequence[float]) -> bool:
    """Whether the finest entries are alike and of the size of a rate or a factor."""
    finest = logs[-2:]
    return bool(finest) and min(finest) > _LEAST_RATE and max(finest) - min(finest) < _REFINED


def _are_levels(series: Series) -> bool:
    """Levels are small whole numbers. 1, 2, 4, 8 are factors of refinement."""
    if not all(cell.lstrip("-").isdigit() and len(cell) < 4 for cell in series.column.cells):
        return is_number(series.column.cells[0]) and series.is_whole and max(series.logs) < 4
    levels = sorted(set(map(int, series.column.cells)))
    return not all(b == 2 * a for a, b in pairwise(levels)) or len(levels) < FEWEST_ROWS


def survey(table: Table, given: Sequence[Column] = ()) -> list[Series]:
    """Describe the columns of numbers. Those that lead the table without a name may be steps."""
    numeric = table.numeric
    if len(numeric) < 2:  # a column of text is taken, so that its first cell is blamed
        numeric = list(table.columns)
    found = [describe(one) for one in table.columns if one in numeric or one in given]
    if not found:
        return found
    for at, (one, after) in enumerate(pairwise(found)):
        is_result = not (one.is_whole or _is_geometric(one.rises)) or bool(at and not one.is_whole)
        is_second_h = one.part == "h" and any(other.part == "h" for other in found[:at])
        is_free = one.part in (None, "norm") or (is_second_h and not _is_geometric(one.rises))
        if is_result and is_free and after.part == "rate" and not _stays_level(one.logs):
            is_rated = after.varies and (after.has_gap or not after.is_whole)
            found[at] = replace(one, part=None if is_second_h else one.part, is_rated=is_rated)
        elif (
            one.part == after.part == "rate"
            and after.has_gap > one.has_gap
            and max(one.rises, default=0) < 0
        ):
            found[at] = replace(one, part=None, is_named=False, is_rated=True)  # "Order 2 L1"
    found = list(_without_late_steps(found))
    first, *rest = found
    is_iteration = _ITERATION.fullmatch(first.column.name) and counts_rows(first.column.cells)
    if is_iteration and not any(one.varies and (one.part in STEPS or one.is_whole) for one in rest):
        return [replace(first, part="n", is_named=False), *rest]  # its iterates are no steps
    is_sweep = first.part == "other" and first.is_whole and is_ladder(first.column.cells)
    for at, one in enumerate(found[:-1]):
        steps = [other for other in found if other.part in STEPS and other.varies]
        is_setting = 2 * one.rises.count(0) > len(one.rises) or not one.varies  # such as a degree
        if one.part or one.has_gap or is_setting or one.is_rated or one.column in given:
            continue
        if all(other.part == "level" or counts_rows(other.column.cells) for other in steps):
            rises = one.rises
            is_count = all(rise > _REFINED for rise in rises) and one.is_whole
            if is_count or (not steps and one.is_whole):
                found[at] = replace(one, part="n")
            elif _is_geometric(rises) or not (steps or (is_sweep and _is_value(one))):
                found[at] = replace(one, part="h")
        elif not one.is_whole and _is_width(found, at):
            found[at] = replace(one, part="h")
    return _without_row_numbers(found)


def _without_late_steps(found: Sequence[Series]) -> Iterator[Series]:
    """After a step, what settles is a result, and so is a width that does not follow its grid.

    A size that grows as the cells multiply is their density, and no width.
    """
    counts = [one for one in found if one.part in ("cells", "dofs")]
    for at, one in enumerate(found):
        before = [other for other in found[:at] if other.varies]
        is_late = any(other.part in STEPS for other in found[:at]) and one.part in STEPS
        has_settled = not one.is_whole and _is_value(one) and abs(one.rises[-1]) < _STEADY
        is_dense = any(min((*one.rises, *other.rises), default=0) > 0 for other in counts)
        if (is_late and has_settled) or (one.part == "h" and _is_measured_width(one, before)):
            one = replace(one, part=None, is_named=False)
        elif one.part == "h" and named_part(one.column) == "size" and is_dense:
            one = replace(one, part="side")
        yield one


def _is_measured_width(width: Series, before: Sequence[Series]) -> bool:
    """Whether it is a result: one after the errors, or one named like `ci_width` or `delta`."""
    parts = [one.part for one in before]
    if "side" in parts and "error" in parts[(side := parts.index("side")) :]:
        return not _is_inverse(width, before[side], [1])
    if not before or _WIDTH.search(width.column.name) or parts[0] not in (None, "n", "side"):
        return False
    is_counted = before[0].is_whole and is_ladder(before[0].column.cells)
    return is_counted and not _is_inverse(width, before[0], [1])


def _without_row_numbers(found: list[Series]) -> list[Series]:
    """0, 1, 2 without a name number the rows or the levels, where another column is refined."""
    first, *rest = found
    if not counts_rows(first.column.cells):
        return found
    has_cells = any(one.part in ("cells", "dofs") for one in rest)
    if first.part in _COUNTS and (first.column.cells[0] == "0" or has_cells):
        return [replace(first, part="level"), *rest]  # deal.II's "n cells" spans two columns
    if first.is_named:
        return found
    is_free = len(rest) > 1 and rest[0].part is None and not rest[0].has_gap
    if is_free and (rest[0].is_whole or _is_geometric(rest[0].rises)):
        rest[0] = replace(rest[0], part="n" if rest[0].is_whole else "h")
    return rest if any(one.part in STEPS and one.varies for one in rest) else found


def _is_geometric(rises: Sequence[float]) -> bool:
    """Whether a column halves, as steps do and errors never quite do."""
    return all(abs(rise + math.log(2)) < PROPORTIONAL for rise in rises)


def _is_width(found: Sequence[Series], at: int) -> bool:
    """Whether a column without a name is the step that goes with the count before it."""
    one, after = found[at : at + 2]
    if not at or after.has_gap or after.part in ("rate", "factor"):
        return False  # it has its own rates, so it holds errors
    if len(one.column.name) > len("dx1") and one.column.aliases and "e" in one.column.cells[0]:
        return False  # the errors of a method of order 1 halve too
    before = found[at - 1]
    if before.part not in _COUNTS or not before.varies:
        return False
    has_rates = any(other.has_gap for other in found[at + 2 :]) and not one.column.aliases
    dims = [1] if one.column.aliases and before.part in ("n", "side") else DIMENSIONS
    return has_rates or _is_geometric(one.rises) or _is_inverse(one, before, dims)


def _is_inverse(one: Series, count: Series, dims: Sequence[int]) -> bool:
    """Whether a column is the width of the cells that another counts."""
    if not all(0 < size < LARGEST_LOG for size in count.logs):
        return False
    for dim, ends in product(dims, (0, 1, -1)):  # a count of points is one more than that of cells
        sides = (math.log(math.exp(size / dim) + ends) for size in count.logs)
        lengths = list(map(sum, zip(one.logs, sides, strict=True)))
        if max(lengths) - min(lengths) < PROPORTIONAL:
            return True
    return False
