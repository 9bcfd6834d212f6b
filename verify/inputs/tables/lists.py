"""Runs that are written as lists: `h = [0.2, 0.1, 0.05]`, or `4e-2 / 1e-2 / 2e-3` in one cell."""

import re
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate

from verify.errors import InputError
from verify.inputs.tables.block import Block, is_monotone
from verify.inputs.tables.cells import is_number
from verify.inputs.tables.flat import is_ladder
from verify.inputs.tables.names import meaning, names_step
from verify.inputs.tables.rows import Rows
from verify.inputs.tables.tidy import bare
from verify.inputs.text import FilePath

_DECIMAL = (
    r"(?:[-+]?(?:\d+(?:x\d+)+|\d+\^-?\d+|(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?)(?: ?%)?|nan)"
)
_NUMBER = rf"(?:\d+/\d+|{_DECIMAL})"
_ARROW = r"(?:→|->)"
_LIST = re.compile(
    rf"(?<![\w./^+-])(?:(?P<pairs>{_NUMBER} *(?::|{_ARROW}) *{_NUMBER}"
    rf"(?:[,;]\s+{_NUMBER} *(?::|{_ARROW}) *{_NUMBER}){{2,}})"
    rf"|{_NUMBER}(?:(?:[,;]\s*(?:and )?| and | *{_ARROW} *| / ){_NUMBER}){{2,}}"
    rf"|(?P<slashes>{_DECIMAL}(?:/{_DECIMAL}){{2,}})"
    rf"|(?:(?<=[\[=])|(?<=\[1\]))\s*{_NUMBER}(?:\s+{_NUMBER}){{2,}})(?![\w/^])"
)
_POINT = rf"[(\[{{] *{_NUMBER}(?: *, *{_NUMBER})+ *[)\]}}]"
_POINTS = re.compile(rf"{_POINT}(?:,? *{_POINT}){{2,}}")
_ASSIGNED = re.compile(r"\b(\w+) *= *(?:[\w.]+\()?\[(\s*[-+.\d][^][]*)\]")
_TWO = re.compile(rf"{_DECIMAL}(?:, | ?/ ?| ?{_ARROW} ?){_DECIMAL}")
_REMARK = re.compile(r"(?<=\d) \([^(),/]*\)")
_OPENING = re.compile(r"(?:\[1\]|[\w.]*array\(|\bc\(|\b(?:are|were|is|of)\b|[\s\"'=:({\[])+$")
_LONGEST_LABEL = 80  # characters
_RESULTS = ("error", "norm", "value")


@dataclass(frozen=True)
class _List:
    name: str
    cells: list[str]
    lines: range

    @property
    def is_steps(self) -> bool:
        return (not self.name or names_step(self.name)) and is_monotone(self.cells)


def list_blocks(rows: Rows) -> Iterator[Block]:
    """Yield a table for each list of steps, with the lists of results that go with it.

    Those are the lists on its own line, or else the following ones.
    """
    found = list(_in_cells(rows) if rows.is_marked_up else _in_text(rows))
    steps = [one for one in found if one.is_steps]
    owners = [
        next((step for step in steps if step.lines == one.lines), None)
        or next((step for step in reversed(steps) if step.lines[0] <= one.lines[0]), None)
        or next(iter(steps), None)
        for one in found
    ]
    swept = {one.lines for one in found if meaning(one.name) == "other"}  # as over a CFL number
    for step in steps:
        own = [one for one, owner in zip(found, owners, strict=True) if owner is step]
        own = [one for one in own if one.lines == step.lines or one.lines not in swept]
        yield from _joined([step, *(one for one in own if one not in steps)])
    errors = [one for one in found if meaning(one.name) in ("error", "norm")]
    rates = [one for one in found if meaning(one.name) == "rate"]
    if errors and rates and not steps:
        yield from _joined(errors + rates)


def point_blocks(rows: Rows) -> Iterator[Block]:
    """Yield a table for each run of points along a ladder, as `(2, 0.4) (4, 0.1) (8, 0.03)`."""
    for line, text in rows.texts.items():
        for found in _POINTS.finditer(text):
            points = [re.findall(_NUMBER, one) for one in re.findall(_POINT, found[0])]
            if len(set(map(len, points))) == 1 and is_ladder([point[0] for point in points]):
                yield Block([], points, [line] * len(points), {line}, (text,))


def assigned_block(rows: Rows, path: FilePath) -> Block | None:
    """The table of a file whose numbers are all in lists, as `x = [1, 2]` above `y = [3, 5]`."""
    text = "\n".join(rows.texts.values()) if rows.may_be_log else ""
    found = _ASSIGNED.findall(text) if "[" in text else []
    if len(found) < 2 or re.search(r"\b\d", _ASSIGNED.sub("", text)):
        return None
    if mixed := [name for name, cells in found if "," in cells and ";" in cells]:
        raise InputError(
            f"{path}: {mixed[0]} has both commas and semicolons, so it may be a matrix or have"
            " decimal commas; write it as [1.5, 2.5]"
        )
    lists = [(name, re.findall(r"[^,;\s]+", cells)) for name, cells in found]
    if len({len(cells) for _, cells in lists}) > 1:
        sizes = ", ".join(f"{name} has {len(cells)}" for name, cells in lists)
        raise InputError(f"{path}: the lists differ in length; {sizes}")
    return Block.of_columns(lists, set(rows.lines))


def _joined(lists: list[_List]) -> Iterator[Block]:
    def fits(one: _List) -> bool:
        lack = len(lists[0].cells) - len(one.cells)
        return lack == 0 or (lack == 1 and meaning(one.name) in ("rate", "factor"))

    lists = list(filter(fits, lists))
    if lists[1:]:
        read = {line for one in lists for line in one.lines}
        yield Block.of_columns([(one.name, one.cells) for one in lists], read)


def _in_text(rows: Rows) -> Iterator[_List]:
    typed = dict(sorted((rows.texts | rows.comments).items()))  # a heading may give the steps
    lines, texts = list(typed), list(typed.values())
    starts = list(accumulate((len(text) + 1 for text in texts), initial=0))
    for name, cells, span in _lists("\n".join(texts)):
        first, last = (lines[bisect_right(starts, at) - 1] for at in span)
        if name is not None:
            yield _List(name, cells, range(first, last + 1))


def _in_cells(rows: Rows) -> Iterator[_List]:
    """A list in a cell goes by the name of its column, or else by that of its row."""
    header: list[str] = []
    for line, row in zip(rows.lines, rows.cells, strict=True):
        if len(row) == 1 or len(header) == 1 or not header or line in rows.headers:
            header = row
        for at, cell in enumerate(row):
            over = _LIST.sub("", header[at]).strip(" (),=") if at < len(header) else ""
            label = row[0] if at and not is_number(row[0]) and header is not row else ""
            found = [one[:2] for one in _lists(_REMARK.sub("", cell))]
            if meaning(over) == "rate" and _TWO.fullmatch(cell):
                found = [(None, re.findall(_DECIMAL, cell))]
            for own, cells in found:
                name = own or (over if meaning(over) or not meaning(label) else label)
                if name != label and meaning(name) == meaning(f"{name} {label}") in _RESULTS:
                    name += f" ({label})" * bool(label)
                if own or len(row) > 1:
                    yield _List(name or "list", cells, range(line, line + 1))


def _lists(text: str) -> Iterator[tuple[str | None, list[str], tuple[int, int]]]:
    """Yield each list with the words before it, if there are any, and its place.

    >>> [found[:2] for found in _lists("errors 4e-2 / 1e-2 / 3e-3 for N = 8/16/32")]
    [('errors', ['4e-2', '1e-2', '3e-3']), ('N', ['8', '16', '32'])]
    """
    end = 0
    for found in _LIST.finditer(text):
        before = text[max(end, found.start() - _LONGEST_LABEL) : found.start()]
        end, span = found.end(), (found.start() + (found[0][0] == "\n"), found.end() - 1)
        cells = list(map(bare, re.findall(_DECIMAL if found["slashes"] else _NUMBER, found[0])))
        words = re.split(r"[\n,;{]|\. |\b(?:for|with|at|over|on)\b", _OPENING.sub("", before))[-1]
        name = words.strip(" >\"'()") or None
        if found["pairs"]:
            yield "", cells[::2], span
            yield name if meaning(name or "") in _RESULTS else "y", cells[1::2], span
        elif name and names_step(name.split()[-1]) and meaning(name) not in _RESULTS:
            yield name.split()[-1], cells, span
        elif not name or meaning(name) or re.search(r"[=:\[\]]\s*$", before):  # no "Tables 1, 2, 3"
            yield name, cells, span
