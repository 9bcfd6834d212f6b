"""The runs in one table, such as one for each method or degree."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby, pairwise

from verify.evidence.convergence.ranges import FEWEST_ROWS
from verify.inputs.table import Column, Table
from verify.inputs.tables.block import is_monotone
from verify.inputs.tables.cells import is_number
from verify.inputs.tables.names import meaning, names_step
from verify.order.columns import Series
from verify.order.scale import Evidence

_STRAYS = 1.5  # runs for each row that stands alone, at least
_NEAR = 0.03  # in the logarithm; no one refines by so little
_LONG = re.compile(r" -?\d\.\d{7}")  # a number that was computed
_NUMBERED = re.compile(r"[ ,_-]*(?:\w+ ?= ?|[^\W\d_]?)[\d.]+\W*$")  # the n16 of upwind_n16


def sweeps(table: Table) -> Iterator[tuple[str, Table]]:
    """Part a table in which one column names what is refined, and the next gives its size."""
    for names, sizes in pairwise(table.columns):
        is_sized = sizes.is_numeric and meaning(sizes.name) in (None, "value")
        if is_sized and all(cell.isidentifier() and names_step(cell) for cell in names.cells):
            for name in dict.fromkeys(names.cells):
                named = replace(sizes, name=name, aliases=(name,))
                columns = tuple(named if one is sizes else one for one in table.columns)
                rows = [at for at, cell in enumerate(names.cells) if cell == name]
                yield name, replace(table, columns=columns).part(rows)
            return
    yield "", table


def runs(table: Table, evidence: Evidence) -> Iterator[tuple[str, Table]]:
    """Part a table in which the step recurs or turns round into runs, with labels.

    In each run some step must change from row to row: dx in one, say, and dt in another.
    """
    steps = evidence.steps
    for candidates in (steps[:1], steps) if steps else ():
        cells, results = steps[0].column.cells, evidence.measured[0].column.cells
        is_repeated = len(set(zip(cells, results, strict=True))) == len(set(cells))  # as one run
        is_repeated &= not _nearly_recurs(steps[0])
        for labels, fewest in _labellings(table, steps):
            groups = defaultdict(list)
            for at, label in enumerate(labels):
                groups[label].append(at)
            longest = max(map(len, groups.values()))
            is_parted = len(groups) > 1 and longest >= (FEWEST_ROWS if is_repeated else fewest)
            several = [rows for rows in groups.values() if len(rows) > 1]  # less a reference, say
            is_parted &= len(several) > _STRAYS * (len(groups) - len(several))
            if is_parted and all(_is_run(rows, candidates) for rows in several):
                yield from ((label, table.part(rows)) for label, rows in groups.items())
                return
    yield "", table


def _nearly_recurs(step: Series) -> bool:
    """Whether unsorted steps come in close pairs, as those of two families of meshes do."""
    gaps = [b - a for a, b in pairwise(sorted(step.logs))]
    is_paired = bool(gaps) and 0 < min(gaps) < _NEAR < max(gaps) / 10
    return is_paired and not is_monotone(step.column.cells)


def _is_run(rows: Sequence[int], steps: Sequence[Series]) -> bool:
    return any(len({one.column.cells[at] for at in rows}) == len(rows) > 1 for one in steps)


def _labellings(table: Table, steps: Sequence[Series]) -> Iterator[tuple[list[str], int]]:
    """A run has its method or degree in some columns, maybe only once, or begins where steps do.

    With each way to label the rows comes the length that shows a run.
    """
    step = steps[0].column
    recurs = len(set(step.cells)) < len(step) or _nearly_recurs(steps[0])
    if recurs or not is_monotone(step.cells):
        named = {one: _labels(one) for one in table.columns if one is not step}
        named = {one: labels for one, labels in named.items() if all(labels)}
        if any(not one.is_numeric for one in named):  # a fitted order recurs too, but names nothing
            named = {one: labels for one, labels in named.items() if not _LONG.search(labels[0])}
        for labels in named.values():
            if recurs or len(list(groupby(labels))) == len(set(labels)):
                yield labels, FEWEST_ROWS
        settings = [
            labels
            for one, labels in named.items()
            if 1 < len(set(labels)) <= len(labels) / 2 and all(one is not s.column for s in steps)
        ]
        for count in range(1, len(settings) * recurs + 1):
            yield list(map(", ".join, zip(*settings[:count], strict=True))), FEWEST_ROWS - 1
        for one in named if recurs else ():
            if not one.is_numeric:
                yield [_NUMBERED.sub("", label) for label in named[one]], FEWEST_ROWS - 1
    if recurs or any(b > a + 1 for a, b in pairwise(table.lines)):
        logs, labels, start = steps[0].logs, [], 0
        for at, size in enumerate(logs):
            if at > 1 and (size - logs[at - 1]) * (logs[1] - logs[0]) < 0:
                start = at
            labels.append(f"from row {table.lines[start]}")
        yield labels, FEWEST_ROWS


def _labels(column: Column) -> list[str]:
    labels, label = [], ""
    for cell in column.cells:
        label = (f"{column.name} {cell}" if is_number(cell) else cell) or label
        labels.append(label)
    return labels
