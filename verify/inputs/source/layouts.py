"""The ways in which an array of a program may hold the matrix A."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate, pairwise, product

import numpy as np
from numpy.typing import NDArray

from derive.butcher.tableau import MAX_STAGES
from verify.inputs.source.arrays import Array, Cells

Floats = NDArray[np.float64]
_MOST_WEIGHT_ROWS = 2
_OFF = 0.4  # how far a typo may leave the sum of weights from 1
_MOST_CUT = 18  # stages; methods of order 10 have 17
_LONGEST_CHAIN = 8  # stages of a method in which each draws only on the one before it


@dataclass(frozen=True)
class Layout:
    """The cells of A, counted from 0, and the `guesses` that put them there.

    `vectors` were cut from the same array, and `base` is the source's index of the first column.
    """

    array: Array
    cells: Cells
    base: int
    guesses: tuple[str, ...] = ()
    vectors: tuple[Array, ...] = ()
    has_weights: bool = False  # among those

    @cached_property
    def floats(self) -> Floats:
        return as_floats(self.cells)

    @property
    def stages(self) -> int:
        return len(self.floats)


def as_floats(cells: Cells) -> Floats:
    """Return the least square matrix that holds the cells that are not zero."""
    used = {index: entry for index, entry in cells.items() if not entry.is_zero}
    size = 1 + max(map(max, used), default=0)
    matrix = np.zeros((size, size))
    for index, entry in used.items():
        matrix[index] = entry.value
    return matrix


def layouts(array: Array) -> Iterator[Layout]:
    """Yield each way, the plainest first."""
    if array.is_run:
        yield from _cuts(array)
        lists = list(enumerate(pairwise(sorted(array.edges))))
        columns: Cells = {(k - a, j): array.cells[k,] for j, (a, b) in lists for k in range(a, b)}
        if len({b - a for _, (a, b) in lists}) == 1 < len(lists):
            yield from _placed(array, columns, ("holds A column by column",))
        return
    used = [index for index, entry in array.cells.items() if not entry.is_zero]
    if array.is_literal and array.rank == 2 and min(used) == (array.base + 1,) * 2:
        cells: Cells = {(i - array.base, j - array.base): x for (i, j), x in array.cells.items()}
        yield Layout(array, cells, array.base)  # padded with a first stage, as in an IMEX pair
    for cells, guesses in _shapes(array):
        yield from _placed(array, cells, guesses)
        flipped = {index[::-1]: entry for index, entry in cells.items()}
        yield from _placed(array, flipped, (*guesses, "holds A column by column"))
        is_numbered = not any(entry.name[-1] in ")]" for entry in cells.values())  # a21 is of A
        for count in () if is_numbered else range(_MOST_WEIGHT_ROWS + 1):
            yield from _with_borders(array, cells, guesses, count)


def lines_of(array: Array) -> Iterator[Array]:
    """Yield a vector, or those that stand side by side in a narrow matrix or a flat array."""
    if array.rank == 1:
        yield array
        entries = [array.cells[k] for k in sorted(array.cells)]
        half = len(entries) // 2
        for rows in ([entries[:half], entries[half:]], [entries[::2], entries[1::2]]):
            sums = [sum(entry.value for entry in row) for row in rows]
            if (
                2 * half == len(entries) > 4
                and np.isclose(sums, 1).any()
                and np.allclose(sums, 1, atol=_OFF)
            ):  # b and b_hat
                cells: Cells = {
                    (i, j): x for i in (0, 1) for j, x in enumerate(rows[i], array.base)
                }
                yield from (_line(array, cells, 0, i, "part") for i in (0, 1))
        return
    for axis, word in enumerate(("row", "column")):
        numbers = sorted({index[axis] for index in array.cells})
        if 1 < len(numbers) <= _MOST_WEIGHT_ROWS + 1 and len(array.cells) > len(numbers) ** 2:
            yield from (_line(array, array.cells, axis, k, word) for k in numbers)


def interleaved(run: Array) -> Iterator[list[Array]]:
    """Yield the columns of a run that has two or three numbers for each stage."""
    for width in (x for x in (2, 3) if len(run.cells) % x == 0 and len(run.cells) > 2 * x):
        cells: Cells = {divmod(k, width): x for (k,), x in run.cells.items()}
        yield [_line(run, cells, 1, j, "column") for j in range(width)]


def _line(array: Array, cells: Cells, axis: int, k: int, word: str) -> Array:
    line: Cells = {(index[1 - axis],): x for index, x in cells.items() if index[axis] == k}
    return replace(array, name=f"{word} {k} of {array.name}", cells=line, parts=(array,))


def _shapes(array: Array) -> Iterator[tuple[Cells, tuple[str, ...]]]:
    if array.rank == 2:
        yield array.cells, ()
        return
    first = min(array.base, min(array.cells)[0])
    flat = {k - first: entry for (k,), entry in array.cells.items()}
    size = max(flat) + 1

    def filled(places: list[tuple[int, int]]) -> Cells:
        return {(i + first, j + first): flat[k] for k, (i, j) in enumerate(places) if k in flat}

    root = math.isqrt(size)
    for width in range(max(root - 1, 2), root + 3):
        is_sparse = len(flat) < size and width * width >= size  # as in a[4*i + j] = ...
        if (size % width == 0 and abs(size // width - width) <= 2 < size) or is_sparse:
            yield filled([divmod(k, width) for k in range(size)]), (f"has rows of {width}",)
    side = math.isqrt(2 * size)
    if side * (side + 1) == 2 * size:
        by_rows = [(i, j) for i in range(side) for j in range(i + 1)]
        yield filled(by_rows), ("is a triangle packed row by row",)
        yield filled(sorted(by_rows, key=lambda x: x[::-1])), ("is a triangle packed by columns",)
    if 1 < size <= _LONGEST_CHAIN:
        yield filled([(k, k) for k in range(size)]), ("holds the entries below the diagonal",)


def _placed(
    array: Array, cells: Cells, guesses: tuple[str, ...], vectors: tuple[Array, ...] = ()
) -> Iterator[Layout]:
    """The first column of A is never zero, and its first row may be, or may be left out."""
    used = [index for index, entry in cells.items() if not entry.is_zero]
    if not used:
        return
    top, left = min(i for i, _ in used), min(j for _, j in used)
    is_lower = all(j - left <= i - top for i, j in used)
    for empty_rows in sorted((0, 1), key=lambda rows: top - rows != left):
        is_as_indexed = top - empty_rows == left
        if max(max(i - top + empty_rows, j - left) for i, j in used) >= MAX_STAGES:
            continue
        if is_as_indexed or (is_lower and empty_rows) or (top > left and not empty_rows):
            moved: Cells = {(i - top + empty_rows, j - left): x for (i, j), x in cells.items()}
            shift = "leaves out the first row of A" if empty_rows else "starts with an unused row"
            said = guesses if is_as_indexed else (*guesses, shift)
            yield Layout(
                array, {k: x for k, x in moved.items() if min(k) >= 0}, left, said, vectors
            )


def _with_borders(
    array: Array, cells: Cells, guesses: tuple[str, ...], count: int
) -> Iterator[Layout]:
    """The last rows may be weights, and the first column c, as in Butcher's table."""
    last, left = max(i for i, _ in cells), min(j for _, j in cells)
    height = last - min(i for i, _ in cells) + 1
    width = max(j for _, j in cells) - left + 1
    for has_c in (False, True) if count else (True,):
        if not 0 <= height - count - (width - has_c) + 1 <= 1 or height <= count:
            continue
        inner = {index: x for index, x in cells.items() if index[1] >= left + has_c}
        vectors = [_line(array, inner, 0, i, "row") for i in range(last - count + 1, last + 1)]
        upper = {index: x for index, x in cells.items() if index[0] <= last - count}
        vectors += [_line(array, upper, 1, left, "column")] * has_c
        body: Cells = {(i, j - has_c): x for (i, j), x in inner.items() if i <= last - count}
        vectors[:count] = [
            replace(row, cells={(j - has_c,): x for (j,), x in row.cells.items()})
            for row in vectors[:count]
        ]
        kept = tuple(vector for vector in vectors if vector.has_constants)
        if not (count or kept):
            continue
        placed = _placed(array, body, (*guesses, "holds more than A"), kept)
        has_weights = any(row.has_constants for row in vectors[:count])
        yield from (
            replace(x, has_weights=has_weights) for x in placed if x.stages >= height - count
        )


def _cuts(run: Array) -> Iterator[Layout]:
    """A run may hold vectors before and after the rows of A, and each row may start with its time.

    Its length and its brackets leave only a few ways.
    """
    entries = list(run.cells.values())

    def part(name: str, places: Iterable[int]) -> Array:
        cells: Cells = {(k,): entries[place] for k, place in enumerate(places)}
        return replace(run, name=f"{name} of {run.name}", cells=cells, parts=(run,))

    for s, is_timed in product(range(2, min(len(entries) + 2, _MOST_CUT)), (False, True)):
        shapes = [range(s), range(1, s + 1), [s] * s, [s - 1] * s]
        shapes += [[0, *shape[1:]] for shape in shapes[2:]]
        lengths = [x for n in range(4) for x in product((s, s - 1), repeat=n)]
        lengths = [x for x in lengths if x.count(s - 1) <= (s > 2)]  # c may leave out its 0
        for widths, sizes in product(dict.fromkeys(map(tuple, shapes)), lengths):
            rows = [width + is_timed for width in widths]
            if sum(rows) + sum(sizes) != len(entries):
                continue
            for first in range(1 if is_timed else len(sizes) + 1):  # the vectors before A
                spans = list(pairwise([0, *accumulate([*sizes[:first], *rows, *sizes[first:]])]))
                own, spans[first : first + s] = spans[first : first + s], []
                ends = {k for span in (*own, *spans) for k in span} | {a + is_timed for a, _ in own}
                cells: Cells = {
                    (i, j): x
                    for i, (start, end) in enumerate(own)
                    for j, x in enumerate(entries[start + is_timed : end])
                }
                vectors = [part(f"numbers {a + 1} to {b}", range(a, b)) for a, b in spans]
                vectors += [part("the first column", (a for a, _ in own))] * is_timed
                kept = tuple(vector for vector in vectors if vector.has_constants)
                has_weights = any(abs(x.total - 1) < _OFF for x in vectors[: len(sizes)])
                if run.edges <= ends and len(as_floats(cells)) == s:
                    guess = "holds more than A" if kept else "holds A row by row"
                    yield Layout(run, cells, 0, (guess,), kept, has_weights)
