"""Find the states and the times in whatever ODE code returns.

Every part of a result is viewed as a table with a row for each time. The state lies in the columns
that follow the known solution of a trial.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from numbers import Real
from typing import Literal, TypeAlias

import numpy as np

from numeric.arithmetic import Array
from verify.audit.stepper.moulds import parts_of

Key: TypeAlias = int | str
Axis: TypeAlias = Literal["value", "rows", "columns"]
_MOST_ITEMS = 8  # a longer sequence is a history, not a tuple of results
_DEEPEST = 3


@dataclass(frozen=True)
class Place:
    """Some columns of a part of the result. `axis` says how time runs through that part.

    >>> Place((1,), "columns", 0, 2).read(("label", [[1, 2, 3], [4, 5, 6]])).tolist()
    [[1.0, 4.0], [2.0, 5.0], [3.0, 6.0]]
    """

    keys: tuple[Key, ...]
    axis: Axis
    first: int
    width: int

    def read(self, result: object) -> Array | None:
        for key in self.keys:
            if isinstance(key, int) and isinstance(result, (tuple, list)):
                result = result[key] if key < len(result) else None
            else:
                result = _members(result).get(key)
        table = _table(_array(result), self.axis)
        if table is None or table.shape[1] < self.first + self.width:
            return None
        return table[:, self.first : self.first + self.width]


def blocks(result: object, width: int, axes: Sequence[Axis]) -> Iterator[tuple[Place, Array]]:
    """Yield each run of `width` columns in the result, the items of a tuple before the whole."""
    for keys, array in _parts(result, ()):
        for axis in axes:
            table = _table(array, axis)
            # In a whole history that is taken for one row, some entry is right by chance.
            widest = _MOST_ITEMS + 2 * width if axis == "value" else _MOST_ITEMS * (width + 1)
            if table is not None and table.shape[1] <= widest:
                for first in range(table.shape[1] - width + 1):
                    yield Place(keys, axis, first, width), table[:, first : first + width]


def _parts(value: object, keys: tuple[Key, ...]) -> Iterator[tuple[tuple[Key, ...], Array]]:
    array = _array(value)
    is_history = isinstance(value, list) and array is not None  # its items are rows
    if len(keys) < _DEEPEST and not (is_history and array is not None and array.ndim == 1):
        for key, member in _members(value).items():
            yield from _parts(member, (*keys, key))
    if array is not None:
        yield keys, array


def _members(value: object) -> Mapping[Key, object]:
    if isinstance(value, (tuple, list)):
        return dict(enumerate(value)) if len(value) <= _MOST_ITEMS else {}
    return dict(parts_of(value).items())


def _array(value: object) -> Array | None:
    """Convert numbers, also rows such as (t, [y1, y2]), a dict from t to y, or a data frame."""
    if isinstance(value, Mapping) and all(isinstance(key, Real) for key in value):
        value = list(value.items())
    with suppress(TypeError, ValueError):
        array = np.asarray(value)
        if value is not None and array.dtype.kind in "fiuO" and array.size:
            return array.astype(float)
    if isinstance(value, (list, tuple)) and value:
        with suppress(TypeError, ValueError):
            rows = [row.values() if isinstance(row, Mapping) else row for row in value]
            return np.array([np.concatenate([np.ravel(x) for x in row]) for row in rows], float)
    return None


def _table(array: Array | None, axis: Axis) -> Array | None:
    if array is None or (axis != "value" and array.ndim < 1 + (axis == "columns")):
        return None
    if axis == "value":
        return array.reshape(1, -1)
    ordered = array if axis == "rows" else np.moveaxis(array, -1, 0)
    return ordered.reshape(len(ordered), -1)
