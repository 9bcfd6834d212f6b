"""A table brought to the plain form of steps and errors, with the assumptions that this takes."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace

from verify.evidence.assumptions import Assumption
from verify.evidence.convergence.ranges import LARGEST_LOG
from verify.inputs.table import Column, Table
from verify.inputs.tables.block import is_monotone, rough_log
from verify.inputs.tables.cells import GRID, Stored
from verify.inputs.tables.flat import is_ladder
from verify.inputs.tables.labels import Grade, labelled_steps
from verify.inputs.tables.names import meaning, names_step

_LOGARITHM = re.compile(r"(?i)(?P<sign>-?) ?(?P<base>ln|log[_ ]?(?:10|2|e\b|₁₀|₂|))[ _]*(?P<of>.+)")
_RATIO = re.compile(
    r"(?i)(?:\br(?:21|32)? ?=|(?:refinement|grid|mesh)[ _](?:ratio|factor)\W*(?:of|is|r\W*)?)"
    r" ?(√|sqrt\(?)?(\d(?:\.\d+)?)(?!\.?\d)"
)
_OUTPACES = 1.25  # in the logarithm; sides such as 9, 17 and 16, 32 differ by less
_BASES = {"10": 10, "₁₀": 10, "2": 2, "₂": 2, "e": math.e, "ln": math.e}


def restated(table: Table) -> tuple[Table, list[Assumption]]:
    """Undo logarithms, and leave out the row of zeros with which some programs start."""
    assumptions = []
    is_blank = all(column.readable[0] == 0 for column in table.columns if column.is_numeric)
    if is_blank and len(table.lines) > 1 and len(table.columns) > 1:
        assumptions.append(Assumption(f"row {table.lines[0]}, all zeros, holds no result"))
        table = table.part(range(1, len(table.lines)))
    if labelled := _with_steps_from_labels(table):
        table = labelled
        assumptions.append(Assumption("what changes in the labels gives the steps", "--x"))
    table, stated = _with_ratio(_with_sides_parted(table))
    assumptions += stated
    logs = {one: found for one in table.columns if (found := _logarithm(one, table))}
    bases = {one: _BASES.get(re.sub(r"log[_ ]?", "", logs[one]["base"].lower())) for one in logs}
    if None in bases.values():
        # An unknown base cancels from the slope only if steps and errors share it.
        if any(bases.values()) or len({names_step(found["of"]) for found in logs.values()}) < 2:
            return table, assumptions
        assumptions.append(Assumption("log is to base e, which matters only to the constant"))
    plain = {one: _power(one, bases[one] or math.e, logs[one]) for one in logs}
    return replace(table, columns=tuple(plain.get(one, one) for one in table.columns)), assumptions


def _with_sides_parted(table: Table) -> Table:
    """Give each side of `20x100`, `40x400` a column, since they are refined at different paces."""
    for at, column in enumerate(table.columns):
        cells = column.cells if all(map(GRID.fullmatch, column.cells)) else ()
        sides = list(zip(*(cell.lower().split("x") for cell in cells), strict=False))
        spans = [abs(rough_log(one[0]) - rough_log(one[-1])) for one in filter(is_monotone, sides)]
        if spans and max(spans) > _OUTPACES * min(spans):
            named = zip(("nx", "ny", "nz"), sides, strict=False)
            return _replaced(table, at, *(_steps(column, *side) for side in named))
    return table


def _steps(column: Column, name: str, cells: Sequence[str]) -> Column:
    return replace(column, name=name, aliases=(name,), cells=cells, is_numeric=True)


def _replaced(table: Table, at: int, *columns: Column) -> Table:
    return replace(table, columns=(*table.columns[:at], *columns, *table.columns[at + 1 :]))


def _with_ratio(table: Table) -> tuple[Table, list[Assumption]]:
    """Make steps of coarse, medium and fine, if the text or a column gives their ratio."""
    steps = [one for one in table.numeric if names_step(one.name)]
    if len(steps) != 1 or not isinstance(steps[0].cells[0], Grade):
        return table, []
    beside = (f"{one.name} = {cell}" for one in table.numeric for cell in set(one.cells))
    found = filter(None, map(_RATIO.search, (*table.context, *beside)))
    ratios = {float(one[2]) ** (1 / 2 if one[1] else 1) for one in found} - {0}
    if len(ratios) != 1 or (ratio := ratios.pop()) <= 1:
        return table, []
    widths = _steps(steps[0], "h", [Stored(ratio ** -int(grade)) for grade in steps[0].cells])
    stated = Assumption(f"each grid refines the last by {ratio:.3g}, as the text says")
    return _replaced(table, table.columns.index(steps[0]), widths), [stated]


def _with_steps_from_labels(table: Table) -> Table | None:
    """Where no column holds steps, part labels such as `mesh_32` into their words and steps."""
    for one in table.numeric:
        if names_step(one.name) or (all(map(str.isdigit, one.cells)) and is_ladder(one.cells)):
            return None
    for at, column in enumerate(table.columns):
        name, found = ("", {}) if column.is_numeric else labelled_steps(column.cells)
        rows = {row: (rest, step) for rest, steps in found.items() for row, step in steps.items()}
        if len(rows) == len(column) and (names_step(name) or names_step(column.name)):  # no int8
            labels, steps = zip(*(rows[row] for row in range(len(rows))), strict=True)
            if not names_step(name) and meaning(column.name) in ("size", "h", "dt"):
                name = column.name
            words = replace(column, cells=labels, aliases=())
            return _replaced(table, at, words, _steps(column, name, steps))
    return None


def _logarithm(column: Column, table: Table) -> re.Match[str] | None:
    """The parts of the name, if it is the logarithm of a step or an error that the table lacks."""
    found = _LOGARITHM.fullmatch(column.name)
    if not found or meaning(column.name) == "rate" or None in column.readable:
        return None
    if max(map(abs, column.floats)) * math.log(10) > LARGEST_LOG:
        return None
    if names_step(found["of"]):
        refined = (one.name for one in table.columns if len(set(one.cells)) > 1)
        return None if any(map(names_step, refined)) else found
    return found if meaning(found["of"]) == "error" not in map(meaning, table.names) else None


def _power(column: Column, base: float, parts: re.Match[str]) -> Column:
    name = re.sub(r"^\((.*)\)$", r"\1", parts["of"])
    sign = -1 if parts["sign"] else 1
    cells = [Stored(base ** (sign * float(size))) for size in column.floats]
    return replace(column, name=name, aliases=(name, *column.aliases), cells=cells)
