"""The numbers in cells that people wrote, freed of remarks: `4.1e-3 ✓`, `h/2`, `10k`, `16→32`."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from itertools import pairwise

from verify.inputs.tables.cells import are_plain, is_number
from verify.inputs.tables.headers import counts_rows
from verify.inputs.tables.names import LONGEST_NAME, meaning, names_errors
from verify.inputs.tables.rows import Rows

_LONG = 200  # rows; if all after these are plain numbers, they are spared the search
_SIZE = r"[-+]?[.\d][-+.,'\deE/^x]*"
_MARKS = "✓✔✅✗✘❌⚠\ufe0f*†‡ "
_SPELLINGS = (
    (rf"[{_MARKS}_]*({_SIZE})(?:[{_MARKS}_]|\[\^\w+\])*", r"\1"),  # or a footnote
    (r"(\S+?) *(?:±|\+/-|pm) *[.\d]\S*", r"\1"),  # the spread of a mean
    (r"[~≈] *([-+.\d].*)", r"\1"),
    (r"\(([-+]?[\d.]+|-+)\)", r"\1"),
    (r"([\d.]+) ?[×x]", r"\1"),
    (rf"({_SIZE}(?: ?%)?|(?i:nan|inf)) +\((?! *(?:[-+]?[\d.]+|-+) *\))[^()]*\)", r"\1"),  # a remark
    (r"[^\W\d][^\d()]*\((\d+(?:x\d+)+|\d+\^[23]|[^\W\d]+ ?= ?[.\d][^\s,]*)\)", r"\1"),  # fine (8x8)
)
_NO_RESULT = re.compile(r"(?i)\(?(?:ref\.?|reference|base(?:line)?)\)?|- *\([^()]*\)|\\-")
_PERCENTAGE = re.compile(r"([-+]?[\d.]+)(?:[eE]([-+]?\d{1,4}))? ?%")
_THOUSANDS = re.compile(r"(\d{1,4}(?:\.\d{1,3})?) ?([kKM])")
_SUFFIXED = re.compile(rf"({_SIZE}) ?((?![eEdD][-+]?\d)(?:[^\W\d]|°)[^\s=]*)")  # 0.5 rad
_TAGGED = re.compile(r"([A-Za-z]{1,5}) ?(\d+)")  # L2, C48
_MULTIPLE = re.compile(
    r"(?:[^\d()]*\()?(\d{0,4})[ *]?((?:[hkNnτ]|[TLλ](?= ?/)|(?:d|[Δ∆]|Delta ?)[tx])(?:_?0|₀)?)"
    r"(?: ?/ ?([1-9]\d{0,5}))?\)?"
)
_PAIR = re.compile(rf"(?:[^\W\d]+ ?= ?)?({_SIZE}) ?(?:→|-+>|to|rightarrow|vs\.?) ?({_SIZE})")


class Pair(str):
    """The second of two steps in one cell, `16→32`. What stands beside it compares two runs."""


def tidy(rows: Rows) -> None:
    """Respell the cells of the rows in place. No number changes its value."""
    if all(map(are_plain, rows.cells[_LONG:])):
        rows = replace(rows, cells=rows.cells[:_LONG])
    for row in filter(_is_short, rows.cells):
        while "±" in row[1:-1]:
            del row[row.index("±", 1) : row.index("±", 1) + 2]
        row[:] = [cell if is_number(cell) else bare(cell) for cell in row]
        if any(map(is_number, row)):
            row[:] = map(_as_value, row)
    for group in _groups(rows):
        _spell_multiples(group)
        _spell_pairs(group)
        _drop_suffixes(group)


def bare(cell: str) -> str:
    """Return a cell without what decorates its number.

    >>> [bare(cell) for cell in ("4e-3 ✓", "≈ 2.5 %", "0.1 (finest)", "3.9×", "0.2 (2.01)")]
    ['4e-3', '2.5e-2', '0.1', '3.9', '0.2 (2.01)']
    """
    for pattern, spelling in () if names_errors(cell) else _SPELLINGS:
        if found := re.fullmatch(pattern, cell):
            cell = found.expand(spelling)
    found = _PERCENTAGE.fullmatch(cell)
    return f"{found[1]}e{int(found[2] or 0) - 2}" if found else cell


def _is_short(row: list[str]) -> bool:
    return max(map(len, row)) <= LONGEST_NAME


def _as_value(cell: str) -> str:
    if found := _THOUSANDS.fullmatch(cell):
        return f"{Decimal(found[1]) * (10**6 if found[2] == 'M' else 10**3):.0f}"
    return "-" if _NO_RESULT.fullmatch(cell) else cell


def _groups(rows: Rows) -> Iterator[list[list[str]]]:
    """Neighbouring rows of several cells."""
    group: list[list[str]] = []
    for row in (*rows.cells, []):
        if len(row) > 1 and _is_short(row):
            group.append(row)
        elif group:
            yield group
            group = []


def _spell_multiples(group: list[list[str]]) -> None:
    """Write h, h/2, h/4 as h=1, h=1/2, h=1/4, where they fill a row or stand beside numbers."""
    places = defaultdict(list)
    for row in group:
        found = {at: one for at, cell in enumerate(row) if (one := _MULTIPLE.fullmatch(cell))}
        for at, one in found.items():
            if any(map(is_number, row)) or sum(other[2] == one[2] for other in found.values()) > 1:
                places[one[2]].append((row, at, f"{one[1] or 1}/{one[3] or 1}".removesuffix("/1")))
    for name, cells in places.items():
        is_hours = all(re.fullmatch(r"\d+ ?h", row[at]) for row, at, _ in cells)
        if len({size for *_, size in cells}) > 2 and not is_hours:
            for row, at, size in cells:
                row[at] = f"{'h' if name in 'TLλ' else name.rstrip('_0₀')}={size}"


def _spell_pairs(group: list[list[str]]) -> None:
    """Keep the second step of pairs that follow on from each other, as 8→16 and 16→32 do."""
    cells = [(row, at) for row in group for at in range(len(row))]
    found = [(row, at, one) for row, at in cells if (one := _PAIR.fullmatch(row[at]))]
    if any(a[2] == b[1] for (*_, a), (*_, b) in pairwise(found)):
        for row, at, one in found:
            row[at] = Pair(one[2])


def _drop_suffixes(group: list[list[str]]) -> None:
    """A word behind every number of a column is its unit, and one before every step a tag.

    Where tags only count the meshes, as in M1, M2, M3, they stay.
    """
    for at in range(max(map(len, group))):
        column = [row for row in group if at < len(row)]
        tags = [(row, one) for row in column[1:] if (one := _TAGGED.fullmatch(row[at]))]
        part = meaning(column[0][at])
        is_size = part == "size" and not counts_rows([one[2] for _, one in tags])
        if len({one[1] for _, one in tags}) == 1 and (is_size or part == "level"):
            for row, one in tags:
                row[at] = one[2]
        found = [(row, one) for row in column if (one := _SUFFIXED.fullmatch(row[at]))]
        is_shared = len({one[2] for _, one in found}) == 1 and len(found) > 2
        if is_shared and not any(is_number(row[at]) for row in column) and found[0][1][2] != "D":
            for row, one in found:
                row[at] = one[1]
