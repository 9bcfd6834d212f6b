"""The constants that a program has set so far, by name and by scope."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from itertools import count

from verify.inputs.source.arrays import Array, Cells, Entry, Scope, arrays_of, cells_of
from verify.inputs.source.names import own_name, suggested
from verify.inputs.source.scalars import Scalar, Value, whole
from verify.inputs.source.tokens import Language, Token, Tokens, split
from verify.inputs.source.values import Evaluator

_NUMBERED = re.compile(r"(.*?[^\d_])(_?\d+(?:_\d+)?)(_?[^\W\d]*)")  # a21, a_2_1, b1s, rk4_b1
_LARGEST_INDEX = 10_000  # a flat matrix of the most stages


class Constants:
    """What is defined a second time starts a new scope, since it belongs to another method.

    `loops` counts the loops that are being repeated. `singles` are the plain numbers.

    >>> from verify.inputs.source.scalars import ONE
    >>> constants = Constants("c", {})
    >>> constants.assign("b1", ONE, 1, is_update=False)
    >>> constants.constant("b1", []).value
    1.0
    """

    def __init__(self, language: Language, given: Mapping[str, Scalar]) -> None:
        self.language, self.given = language, given
        self.base = 0 if language in ("c", "python") else 1
        self.evaluate = Evaluator(language, self._lookup)
        self.known: dict[str, Scalar | Array] = dict(given)
        self.arrays: dict[tuple[Scope, str], Array] = {}
        self.families: dict[tuple[Scope, str], dict[str, Entry]] = {}
        self.singles: dict[tuple[Scope, str], Array] = {}
        self.loops = 0
        self._history: dict[str, set[object]] = defaultdict(set)  # the values that a name has had
        self._numbers = count()
        self._lists: Counter[Scope] = Counter()
        self.scope = Scope(next(self._numbers))

    @cached_property
    def found(self) -> list[Array]:
        """The arrays that hold constants, once the whole program is read."""
        return arrays_of(self.arrays, self.families, self.singles.values())

    def stored(self) -> list[Array]:
        """Return all that was assigned, be it a plain number, zeros, or unknown."""
        return list((self.singles | self.arrays).values())

    def constant(self, name: str, subscripts: list[list[Token]]) -> Value:
        """Return the value of what has only one in the whole program."""
        return self._lookup(name, subscripts) if self.is_fixed(name) else None

    def is_fixed(self, name: str) -> bool:
        return len(self._history[own_name(name)]) <= 1

    def enter(self, label: str) -> None:
        self.scope = Scope(next(self._numbers), label)

    def assign(self, name: str, value: Scalar | None, line: int, *, is_update: bool) -> None:
        if (old := self.arrays.get((self.scope, name))) and is_update:
            old.is_open = True
        value = value or self.given.get(name)  # as after g = sym('g')
        self._remember(name, value)
        cells: Cells = {(): Entry(value, name, line)}
        self.singles[self.scope, name] = Array(name, self.scope, line, cells, self.base)
        if match := _NUMBERED.fullmatch(name):
            self._number(match, Entry(value, name, line))

    def _remember(self, name: str, value: Scalar | Array | None) -> None:
        own = own_name(name)
        self._history[own].add(value.value if isinstance(value, Scalar) else value)
        for key in (name, own):
            self.known.pop(key, None)
            self.known |= {key: value} if value else {}

    def _number(self, match: re.Match[str], entry: Entry) -> None:
        stem, digits = f"{match[1]}#{match[3]}", match[2].lstrip("_")
        family = self.families.get((self.scope, stem), {})
        if digits in family and family[digits].scalar:
            if entry.scalar is None:
                return
            if digits == next(iter(family)) and len(family) > 1:
                self.enter(self.scope.label)
        self.families.setdefault((self.scope, stem), {})[digits] = entry

    def keep(self, name: str, value: list[Value], line: int, *, is_update: bool = False) -> None:
        cells = cells_of(value, self.base)
        if cells is None and suggested(name) == "A":  # one matrix for each method
            parts = [cells_of(x, self.base) if isinstance(x, list) else None for x in value]
            stack = {(k, *i): x[i] for k, x in enumerate(parts, self.base) if x for i in x}
            cells = stack if all(parts) and {*map(len, stack)} == {3} else None
        if cells is None:  # a structure, whose members are the arrays
            outer = self.scope
            self.enter(outer.label if " " in name else name)
            for member in _members(value):
                self.keep(self.unnamed(), member, line)
            self.scope = outer
            return
        old = self.arrays.get((self.scope, name))
        if old and not is_update and (old.has_constants or self._has_weights_after(old)):
            self.enter(self.scope.label)
        entries = {index: Entry(x, self._spelled(name, index), line) for index, x in cells.items()}
        array = Array(name, self.scope, line, entries, self.base, is_literal=True)
        self.arrays[self.scope, name] = array
        self._remember(name, array)

    def _has_weights_after(self, zeros: Array) -> bool:
        """Whether an A of zeros was that of Euler's method, and not just room for another."""
        own = [array for array in self.arrays.values() if array.scope == zeros.scope]
        return len(zeros.cells) == 1 and any(x.has_constants and x.line >= zeros.line for x in own)

    def unnamed(self) -> str:
        self._lists[self.scope] += 1
        return f"list #{self._lists[self.scope]}"

    def _spelled(self, name: str, index: tuple[int, ...]) -> str:
        if self.language in ("fortran", "matlab"):
            return f"{name}({','.join(map(str, index))})"
        return name + "".join(f"[{k}]" for k in index)

    def write(self, name: str, subscripts: list[list[Token]], value: Value, line: int) -> None:
        cells = self._spread([self._indices(piece) for piece in subscripts], value)
        array = self.arrays.get((self.scope, name))
        if self.loops and cells and None in cells.values():
            cells = None
        if (
            array
            and cells
            and not (array.is_literal or self.loops)
            and len(array.cells) > len(cells)
        ):
            first = next(iter(array.cells))
            if cells.get(first) and array.cells[first].scalar:
                self.enter(self.scope.label)
                array = None
        if array is None:
            array = self.arrays[self.scope, name] = Array(name, self.scope, line, {}, self.base)
        if not array.has_constants and array.is_literal:  # it was only filled with zeros
            array.cells, array.is_literal, array.line = {}, False, line
        array.is_open |= cells is None and whole(value) != 0
        for index, x in (cells or {}).items():
            array.cells[index] = Entry(x, self._spelled(name, index), line)
        self._remember(name, array)

    def _indices(self, piece: Tokens) -> int | Sequence[int] | None:
        """Return an index, or those of a slice or a list. A slice's end is left to its values."""
        if len(ends := split(piece, ":")) == 1:
            value = self.evaluate(piece)
            if not isinstance(value, list):
                return whole(value)
            listed = [k for k in map(whole, value) if k is not None]
            return listed if len(listed) == len(value) else None
        start = whole(self.evaluate(ends[0])) if ends[0] else self.base
        stop = whole(self.evaluate(ends[-1]))
        if start is None or len(ends) > 2:
            return None
        return range(start, _LARGEST_INDEX if stop is None else stop + self.base)

    def _spread(
        self, subscripts: list[int | Sequence[int] | None], value: Value
    ) -> dict[tuple[int, ...], Scalar | None] | None:
        """Put a value in the cells that some subscripts stand for, or return None."""
        if not subscripts and not isinstance(value, list):
            return {(): value}
        first, *rest = subscripts or [range(self.base, _LARGEST_INDEX)]
        if isinstance(first, int) and 0 <= first < _LARGEST_INDEX:
            parts = [(first, value)]
        elif isinstance(first, Sequence) and isinstance(value, list):
            parts = list(zip(first, value, strict=False))
        elif isinstance(first, Sequence) and 0 < len(first) < _LARGEST_INDEX // 100:
            parts = [(k, value) for k in first]
        else:
            return None
        cells: dict[tuple[int, ...], Scalar | None] = {}
        for k, part in parts:
            if (inner := self._spread(rest, part)) is None:
                return None
            cells |= {(k, *index): x for index, x in inner.items()}
        return cells

    def _lookup(self, name: str, subscripts: list[list[Token]]) -> Value:
        stored = self.known.get(name) or self.known.get(own_name(name))
        if not isinstance(stored, Array):
            return None if subscripts else stored
        is_last = [[token.text for token in piece] in (["end"], ["-", "1"]) for piece in subscripts]
        pairs = zip(subscripts, is_last, strict=True)
        return stored.select([-1 if last else self._indices(piece) for piece, last in pairs])


def _members(value: list[Value]) -> Iterator[list[Value]]:
    for member in value:
        if isinstance(member, list):
            yield from _members(member) if cells_of(member, 0) is None else [member]
