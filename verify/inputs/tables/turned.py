"""Tables whose rows each hold a named quantity, under a row of steps or with rates between."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby, takewhile

from verify.inputs.tables.block import TWOFOLD, Block, is_monotone, rough_log
from verify.inputs.tables.cells import UNCACHED, is_number, is_value
from verify.inputs.tables.flat import is_ladder
from verify.inputs.tables.labels import labelled_steps
from verify.inputs.tables.names import LONGEST_NAME, meaning, names_step
from verify.inputs.tables.rows import WHITESPACE, Rows

_FEWEST_STEPS = 3  # without a name; fewer could be a row of any table
_FARTHEST = 3  # lines from one row to the next, with a rule or a blank line between
_MISFIT = 0.005  # in log10 of a ratio of errors: what rounding to three digits does
_NUMBER = r"[.\d][-+.\d/^xeE]*"
_LABELLED = (  # "error (N=16)", "level 3", "16 cells"
    re.compile(rf"(?P<rest>.*?)(?P<name>[^\s=(,]+)(?: ?= ?| )(?P<step>{_NUMBER})(?P<end>[ )].*|)"),
    re.compile(rf"(?P<rest>)(?P<step>{_NUMBER}) (?P<name>\w+)(?P<end>)"),
)
# For each quantity that a head names, the step at each place in the row.
_Steps = dict[str, dict[int, str]]


def turned_blocks(rows: Rows) -> Iterator[Block]:
    """Yield each table that is laid out in rows."""
    cells = [_named(row) for row in rows.cells] if rows.delimiter == WHITESPACE else rows.cells
    is_bare = all(is_number(cell) for row in cells for cell in row)
    if is_bare and len(cells) == 2 and len(cells[1]) == len(cells[0]) > _FEWEST_STEPS:
        if is_monotone(cells[0]):
            yield Block.of_columns([("", row) for row in cells], set(rows.lines))
        return
    yield from _rated_rows(rows, cells)
    at = 0
    while at < len(cells) - 1:
        is_near = at and rows.lines[at] - rows.lines[at - 1] <= _FARTHEST
        above = rows.cells[at - 1] if is_near else []
        name, steps = _head(cells[at], above, rows.delimiter, rows.lines[at] in rows.headers)
        block = _under_head(rows, cells, at, name, steps) if steps else None
        if block:
            yield block.with_cells_parted()
        at += len(block.read) if block else 1


def _rated_rows(rows: Rows, cells: Sequence[list[str]]) -> Iterator[Block]:
    """Yield the rows `name error rate error ...`, whose rates show that each run halves h."""

    def length(row: list[str]) -> int:
        is_named = len(row) > 2 and not (len(row) % 2 or is_value(row[0]))
        return len(row) if is_named and all(map(is_value, row[1:])) else 0

    lined = zip(rows.lines, cells, strict=True)
    for width, group in groupby(lined, lambda pair: length(pair[1])):
        found = dict(group) if width else {}
        misfits = [
            abs(rough_log(coarse) - rough_log(fine) - math.log10(2) * 10 ** rough_log(rate))
            for row in found.values()
            for coarse, rate, fine in zip(row[1::2], row[2::2], row[3::2], strict=False)
        ]
        fits = [misfit < _MISFIT for misfit in misfits if math.isfinite(misfit)]
        if len(fits) > 1 and 3 * sum(fits) > 2 * len(fits):  # a sign or a floor may spoil some
            columns = [
                column
                for name, *row in found.values()
                for column in ((f"{name} error", row[::2]), ("rate", row[1::2]))
            ]
            yield Block.of_columns(columns, set(found))


def _named(row: list[str]) -> list[str]:
    """Join the words before the numbers of a row that spaces part."""
    words = list(takewhile(lambda cell: not is_value(cell.rstrip(",")), row))
    if sum("=" in word[1:-1] for word in words) > 1:
        return row
    name = " ".join(words).rstrip(" :=,")
    return [name] * bool(words) + [cell.rstrip(",") for cell in row[len(words) :]]


def _head(row: list[str], above: list[str], delimiter: str, is_marked: bool) -> tuple[str, _Steps]:
    """The name of the step and its values, if a row holds them. Markup may mark it as a header."""
    name, steps = "", defaultdict[str, dict[int, str]](dict)
    for at, cell in enumerate(row if not is_number(row[0]) else ()):
        if len(cell) > LONGEST_NAME:
            continue
        found = next(filter(None, (form.fullmatch(cell) for form in _LABELLED)), None)
        if found and is_number(found["step"]) and names_step(found["name"]):
            name = name or found["name"]
            if found["name"] == name:
                steps[(found["rest"] + found["end"]).strip(" (),")][at] = found["step"]
    if not steps and not any(map(is_number, row)):
        name, tagged = labelled_steps(row)
        steps.update(tagged)
    if sum(map(len, steps.values())) > 1 and not any(map(is_number, row)):
        if len(steps) == 2 and len(first := next(iter(steps.values()))) == 1:
            quantity, other = steps  # "error, h=0.2" and then only "h=0.1"
            steps = defaultdict(dict, {quantity: first | steps[other]})
        taken = {at for places in steps.values() for at in places}
        has_own = any(names_step(cell) for at, cell in enumerate(row) if at not in taken)
        return name, {} if has_own else steps
    numbers = {at: cell for at, cell in enumerate(row) if is_number(cell)}
    if len(numbers) < _FEWEST_STEPS - 1 or 0 in numbers:
        return "", {}
    name, over = row[min(numbers) - 1], set(filter(None, above))
    if (once := _LABELLED[0].fullmatch(name[:LONGEST_NAME])) and "=" in name and is_marked:
        return once["name"], {"": {min(numbers) - 1: once["step"], **numbers}}  # n = 8, 16, 32
    if len(numbers) < _FEWEST_STEPS:
        return "", {}
    is_step = names_step(name) and not re.search(r"\d(?!/)", name)
    is_head = delimiter == WHITESPACE or (
        is_ladder(list(numbers.values())) and not any(map(meaning, above[min(numbers) :]))
    )
    if len(over) >= _FEWEST_STEPS and not (is_step and is_head):
        return "", {}  # a row of data under its header
    if not is_step and len(above) > max(numbers) and names_step(above[max(numbers)]):
        name = above[max(numbers)]  # which spans the steps
    return name, {"": numbers}


def _under_head(
    rows: Rows, cells: Sequence[list[str]], head: int, name: str, steps: _Steps
) -> Block | None:
    places = next(iter(steps.values()))
    values, start, width = list(places.values()), min(places), len(cells[head])
    if len(values) < 2 or not is_monotone(values) or re.search(r"\d[,:]", name):
        return None
    end = max(map(max, steps.values())) + 1  # beyond it stand remarks, such as a ratio or an order
    columns, read, beside = [(name, values)], {rows.lines[head]}, list[str]()
    for at in range(head + 1, len(cells)):
        row = cells[at]
        if rows.delimiter == WHITESPACE and not is_value(row[0]):
            row = [row[0], *[""] * (width - len(row)), *row[1:]]  # rates lack their first
            row = row[1:] if start == 0 else row
        words = cells[at][:1] if rows.delimiter == WHITESPACE else row[:start]
        label = " ".join(filter(None, words))
        if rows.lines[at] - max(read) > _FARTHEST or len(row) > width or label == name:
            break
        if label and all(map(is_value, words)):  # a parameter, if the head is no row of numbers
            corner = cells[head][0] or "parameter"
            label = "" if is_number(cells[head][start]) else f"{corner} = {label}"
        found = {
            quantity: [row[k] if k < len(row) else "" for k in own]
            for quantity, own in steps.items()
            if list(own.values()) == values
        }
        found = {quantity: held for quantity, held in found.items() if _are_results(held)}
        if not (found and label):
            if len(cells[at]) == 1 or (any(map(is_number, row)) and not label):
                break
            continue
        columns += [(f"{label} {quantity}".strip(), held) for quantity, held in found.items()]
        read.add(rows.lines[at])
        beside += map(" = ".join, zip(cells[head][end:], row[end:], strict=False))
    block = Block.of_columns(columns, read)
    return replace(block, context=tuple(beside)) if columns[1:] else None


def _are_results(cells: Sequence[str]) -> bool:
    cells = [TWOFOLD.sub(r"\1", cell) for cell in cells if cell]
    return all(map(is_value, cells)) and sum(is_number(c) or c == UNCACHED for c in cells) > 1
