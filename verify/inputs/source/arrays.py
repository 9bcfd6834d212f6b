"""The arrays of constants in a program, whether literal, indexed, or numbered as a21, a31, ..."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, TypeAlias

from verify.inputs.source.names import suggested
from verify.inputs.source.scalars import ZERO, Scalar, Value, whole

_WIDEST_GAP = 4  # in the numbers of a vector past 9: b6, b10 is a vector, and a6, a21 is not
_DIAGONAL = re.compile(r"(?i)diag|\b(a_?ii|gam(ma)?|γ)$")
_TAGGED = re.compile(r"(?i)(?:.*[._])?([abc])(?:\1|_?(\d+|[a-z]{1,4}))")
_LONGEST_READ = 200  # of an array that an expression uses as a whole


class Scope(NamedTuple):
    """A function, a branch or a constructor: the arrays of one belong together."""

    number: int
    label: str = ""


class Entry(NamedTuple):
    """A constant, or None where it could not be read, and how the source refers to it."""

    scalar: Scalar | None
    name: str
    line: int

    @property
    def value(self) -> float:
        return self.scalar.value if self.scalar else 0.0

    @property
    def array_name(self) -> str:
        return re.split(r"[([]", self.name)[0]

    @property
    def is_zero(self) -> bool:
        return self.scalar is not None and self.scalar.value == 0


Cells: TypeAlias = dict[tuple[int, ...], Entry]


@dataclass(eq=False)
class Array:
    """Cells under the indices of the source, which probably count from `base`.

    It `is_open` if code that was not followed also writes to it, and `cut_line` is where such
    code keeps only a part of it. `parts` are the arrays that it
    was put together from, or cut out of. A `tag` tells its method, as the 2 of b2 beside A2 does.
    """

    name: str
    scope: Scope
    line: int
    cells: Cells
    base: int
    is_literal: bool = False
    is_open: bool = False
    cut_line: int = 0
    parts: tuple["Array", ...] = field(default=(), repr=False)
    users: list[str] = field(default_factory=list, repr=False)  # what is made from it, by name
    tag: str = ""
    edges: frozenset[int] = frozenset()  # of the lists within a run

    @property
    def is_run(self) -> bool:
        """Whether it is only numbers in their order, and so may hold several arrays."""
        return bool(self.edges)

    @property
    def role(self) -> str:
        """The key that its name suggests."""
        return suggested(self.name[: len(self.name) - len(self.tag)])

    @property
    def rank(self) -> int:
        return max(map(len, self.cells), default=0)

    @property
    def total(self) -> float:
        return sum(entry.value for entry in self.cells.values())

    @property
    def has_constants(self) -> bool:
        return any(entry.value for entry in self.cells.values())

    def select(self, subscripts: Sequence[int | Sequence[int] | None]) -> Value:
        """Return a cell or a part. The index -1 is the last."""
        if None in subscripts or self.is_open or not self.cells or len(subscripts) > self.rank:
            return None
        if any(len(index) != self.rank for index in self.cells):
            return None

        def part(at: tuple[int, ...]) -> Value:
            if len(at) == self.rank:
                return self.cells[at].scalar if at in self.cells else ZERO
            last = max(index[len(at)] for index in self.cells)
            wanted = subscripts[len(at)] if len(at) < len(subscripts) else None
            if isinstance(wanted, int):
                return part((*at, last if wanted == -1 else wanted))
            if last > _LONGEST_READ:
                return None
            if isinstance(wanted, range) and wanted.stop < 0:
                wanted = range(wanted.start, last + 1 + wanted.stop)
            indices = range(self.base, last + 1)
            return [part((*at, k)) for k in indices if wanted is None or k in wanted]

        return part(()) if self.rank <= 2 else None


def places_of(entries: Iterable[Entry]) -> set[int]:
    """Return the places in the text of the numbers that some entries are made of."""
    return {place for entry in entries if entry.scalar for place in entry.scalar.places}


def cells_of(value: list[Value], base: int) -> dict[tuple[int, ...], Scalar | None] | None:
    """Return the cells of a vector or a matrix, and None for any other nest of lists.

    >>> list(cells_of([[ZERO], [ZERO, ZERO]], 1))
    [(1, 1), (2, 1), (2, 2)]
    """
    rows = [_unwrapped(row) if isinstance(row, list) else row for row in _unwrapped(value)]
    lists = [row for row in rows if isinstance(row, list)]
    if any(isinstance(x, list) for row in lists for x in row):
        return None
    if lists and (whole(rows[0]) or 0) > (max(map(len, lists)) > 1):
        return None  # a count of stages, before the arrays
    if len({isinstance(x[0], list) for x in _unwrapped(value) if isinstance(x, list) and x}) > 1:
        return None  # a matrix beside a vector
    if len(rows) == 1 and isinstance(rows[0], Scalar) and isinstance(value[0], list):
        return {(base, base): rows[0]}  # all that a method of two stages needs
    is_column = all(len(row) == 1 for row in lists)
    if len(lists) < len(rows) and not is_column and any(isinstance(x, list) for x in rows[:1]):
        rows = [[] if row is None else row for row in rows]
    if not is_column and not all(isinstance(row, list) for row in rows[1:]):
        return None
    return {
        (i,) if is_column else (i, j): x
        for i, row in enumerate(rows, base)
        for j, x in enumerate(row if isinstance(row, list) else [row], base)
        if not isinstance(x, list) and (isinstance(row, list) or is_column or x)
    }


def _unwrapped(value: list[Value]) -> list[Value]:
    """C++ doubles the braces of a std::array."""
    while len(value) == 1 and isinstance(value[0], list):
        value = value[0]
    return value


def arrays_of(
    named: Mapping[tuple[Scope, str], Array],
    families: Mapping[tuple[Scope, str], Mapping[str, Entry]],
    singles: Iterable[Array],
) -> list[Array]:
    """Return the arrays that hold constants: those named, and those that numbered names make."""
    arrays = [_squeezed(array) for array in _unstacked([*named.values()]) if array.has_constants]
    _tag(arrays)
    rows: dict[tuple[Scope, str], dict[int, Array]] = defaultdict(dict)
    for array in (x for x in arrays if not x.tag):
        if array.rank == 1 and (match := re.fullmatch(r"(\S*?[^\d_ ])_?(\d{1,2})", array.name)):
            rows[array.scope, match[1] + "#"][int(match[2])] = array
    for key in dict.fromkeys([*families, *rows]):
        made = _of_family(*key, families.get(key, {}), rows.get(key, {}))
        arrays += [x for x in made if not _is_ingredient(x, arrays)]
    diagonals = [x for x in (*arrays, *singles) if _DIAGONAL.search(x.name)]
    arrays += [x for d in diagonals for lower in arrays for x in _with_diagonal(lower, d)]
    kept = (a for a in arrays if a.has_constants and {*map(len, a.cells)} in ({1}, {2}))
    return sorted(kept, key=lambda array: array.line)


def _is_ingredient(family: Array, arrays: Sequence[Array]) -> bool:
    """Whether numbers such as b1 and b2 are no whole weights, and go into a longer row."""
    own = {id(x.scalar) for x in family.cells.values() if x.value}
    rows: dict[object, list[int]] = defaultdict(list)
    for array in (x for x in arrays if x.is_literal and family.rank == 1):
        for index, entry in array.cells.items():
            rows[array, index[:-1]] += [id(entry.scalar)] * bool(entry.value)
    return round(family.total, 3) != 1 and any(own < {*row} for row in rows.values())


def _tag(arrays: Sequence[Array]) -> None:
    """Mark the names that follow the pattern of a matrix beside them: b2 of A2, or bb of aa."""
    matches = {x: m for x in arrays if (m := _TAGGED.fullmatch(x.name))}
    tags = {x: m[2] or "*" for x, m in matches.items()}
    matrices = {(x.scope, tags[x]) for x, m in matches.items() if x.rank == 2 and m[1] in "Aa"}
    for array, tag in tags.items():
        array.tag = tag * ((array.scope, tag) in matrices)


def _unstacked(arrays: list[Array]) -> list[Array]:
    """Give each method a scope, if a first or last index counts them. Sums of 1 tell which."""
    for scope in dict.fromkeys(x.scope for x in arrays if x.rank == 3 and x.has_constants):
        stacks = [x for x in arrays if x.scope == scope and x.rank in (2, 3)]
        ways = [[y for x in stacks for y in _slices(x, axis)] for axis in (0, -1)]
        counts = [sum(x.rank == 1 and round(x.total, 3) == 1 for x in way) for way in ways]
        if counts[0] != counts[1]:
            arrays = [x for x in arrays if x not in stacks] + ways[counts[0] < counts[1]]
    return arrays


def _slices(array: Array, axis: int) -> Iterator[Array]:
    parts: dict[int, Cells] = defaultdict(dict)
    for index, entry in array.cells.items():
        parts[index[axis]][index[:-1] if axis else index[1:]] = entry
    for k, cells in parts.items():
        yield replace(array, scope=Scope(array.scope.number, f"index {k}"), cells=cells)


def _with_diagonal(lower: Array, diagonal: Array) -> Iterator[Array]:
    """Yield A, if a diagonally implicit method may keep its diagonal apart from the rows below it.

    A single number stands in each stage, or in each but the first.
    """
    used = [k for k, x in lower.cells.items() if len(k) == 2 and not x.is_zero]
    if not used or lower.scope != diagonal.scope:
        return
    top, left = min(i for i, _ in used), min(j for _, j in used)
    cells: Cells = {(k[0] - top + 1 + left, k[1]): lower.cells[k] for k in used}
    stages, entries = max(cells)[0] + 1 - left, [x for _, x in sorted(diagonal.cells.items())]
    is_single = diagonal.rank == 0 and 0 < diagonal.total < 1
    is_single = is_single and all(x.scalar is not entries[0].scalar for x in cells.values())
    if all(i > j for i, j in cells) and (is_single or (diagonal.rank, len(entries)) == (1, stages)):
        for start in range(1 + is_single):
            own: Cells = {(k + left,) * 2: entries[k % len(entries)] for k in range(start, stages)}
            name = f"{lower.name}+{diagonal.name}"
            yield replace(lower, name=name, cells=cells | own, parts=(lower, diagonal))


def _squeezed(array: Array) -> Array:
    """A matrix of one row or one column, such as b(1,3), is a vector."""
    is_matrix = len(array.cells) > 1 and {*map(len, array.cells)} == {2}
    for axis in (0, 1) if is_matrix else ():
        if {index[axis] for index in array.cells} == {array.base}:
            return replace(array, cells={(k[1 - axis],): x for k, x in array.cells.items()})
    return array


def _of_family(
    scope: Scope, stem: str, members: Mapping[str, Entry], rows: Mapping[int, Array]
) -> Iterator[Array]:
    """Numbered names make a vector, a matrix, or both: a2, a3 beside a21, a31."""
    numbers = sorted((int(digits), digits) for digits in members if digits.isdigit())
    vector: Cells = {}
    for k, digits in numbers:
        continues = bool(vector) and k - max(vector)[0] <= _WIDEST_GAP
        if (k < 10 and len(digits) <= 2) or continues:
            vector[(k,)] = members[digits]
    rest = {digits: x for digits, x in members.items() if x not in vector.values()}
    matrix = {index: x for digits, x in rest.items() if (index := _two_indices(digits))}
    lengths = [len(rows[i].cells) - i for i in sorted(rows)]
    is_triangle = len(set(lengths)) == 1 and len(rows) + bool(matrix) > 1
    parts = tuple(rows.values()) if is_triangle or len(rows) > 2 else ()
    for i, row in rows.items() if parts else ():
        first = min(row.base, min(row.cells)[0])
        matrix |= {(i, j - first + 1): x for (j,), x in row.cells.items()}
    for cells in filter(None, (vector, matrix)):
        line = min(entry.line for entry in cells.values())
        base = min(1, *(index[-1] for index in cells))
        own = parts if cells is matrix else ()
        yield Array(stem.replace("#", ""), scope, line, cells, base, parts=own)


def _two_indices(digits: str) -> tuple[int, ...] | None:
    """Split 21, 10_1, 101 and 1001. Of three digits, the row takes two."""
    if "_" in digits:
        index = tuple(map(int, digits.split("_")))
        return index if max(index) <= _LONGEST_READ else None
    cut = (len(digits) + 1) // 2
    return (int(digits[:cut]), int(digits[cut:])) if 2 <= len(digits) <= 4 else None
