"""The numbers of a text in their order, for tableaux in a syntax that is not known here.

Brackets, calls and separators are passed over. Only a key such as `b =`, or a gap, ends a run of
numbers. `layouts` tries each way to cut a run, and the order conditions must then vouch for one.
"""

from collections.abc import Iterator
from itertools import dropwhile, groupby
from operator import itemgetter
from typing import NamedTuple

from verify.inputs.source.arrays import Array, Cells, Entry
from verify.inputs.source.constants import Constants
from verify.inputs.source.names import METHOD, own_name, suggested
from verify.inputs.source.scalars import Scalar, Value, real, whole
from verify.inputs.source.tokens import Token, Tokens, split
from verify.inputs.source.values import Evaluator, between_spaces

_SEPARATORS = (",", ";", "\n", "<<", "<", ">", "|", "&", "$")
_WIDEST_GAP = 3  # lines between two numbers of a run


class _Number(NamedTuple):
    """A constant, or None for a formula of unknown value, and the brackets around it, by place."""

    scalar: Scalar | None
    line: int
    path: tuple[int, ...]

    @property
    def depth(self) -> int:
        return len(self.path)


def read_runs(tokens: Tokens, known: Constants) -> Constants:
    """Return each run as a flat array. Its entries may use the numbers that are `known`.

    >>> from verify.inputs.source.tokens import tokenize
    >>> code = tokenize("b = Wrap 3 (@[0.25 0] <> [0.75])", "c")
    >>> [x.value for x in read_runs(code, Constants("c", {})).found[0].cells.values()]
    [0.25, 0.0, 0.75]
    """

    def lookup(name: str, at: list[list[Token]]) -> Value:
        return value if isinstance(value := known.constant(name, at), Scalar) else None

    constants, seen, label = Constants(known.language, {}), set[str](), ""
    for keys, run in _runs(_items(tokens, Evaluator(known.language, lookup), ())):
        title = next(filter(METHOD.search, reversed(keys[:-1])), "")
        if title not in ("", label) or not seen.isdisjoint(keys[-1:]):
            constants.enter(label := title or "".join(keys[:-1][:1]))
            seen.clear()
        seen.update(keys)
        name, numbers = keys[-1] if keys else constants.unnamed(), _without_sizes(run)
        cells: Cells = {
            (k,): Entry(x.scalar, f"{name}(number {k + 1})", x.line) for k, x in enumerate(numbers)
        }
        if len(cells) > 1 or any(x.depth for x in numbers):
            array = Array(name, constants.scope, run[0].line, cells, 0, True, edges=_edges(numbers))
            constants.arrays[constants.scope, name] = array
    return constants


def _runs(items: Iterator[_Number | str]) -> Iterator[tuple[list[str], list[_Number]]]:
    """Yield each run with the keys before it."""
    keys, run = list[str](), list[_Number]()
    for item in items:
        if run and (isinstance(item, str) or item.line > run[-1].line + _WIDEST_GAP):
            yield keys, run
            keys, run = [], []
        keys.append(item) if isinstance(item, str) else run.append(item)
    yield keys, run


def _without_sizes(run: list[_Number]) -> list[_Number]:
    """Drop counts and orders: they come first, or stand outside the brackets of the lists."""
    run = list(dropwhile(lambda x: (whole(x.scalar) or 0) > 1, run))
    depth = min((x.depth for x in run if whole(x.scalar) is None), default=0)
    return [x for x in run if x.depth >= depth or whole(x.scalar) == 0 or x.depth == run[0].depth]


def _edges(run: list[_Number]) -> frozenset[int]:
    """Return where the run and the lists within it start and end. One number is no list."""
    edges = {0, len(run)}
    for depth in range(1, 1 + max(x.depth for x in run)):
        for path, group in groupby(enumerate(x.path[:depth] for x in run), itemgetter(1)):
            own = [k for k, _ in group]
            edges |= {own[0], own[-1] + 1} if len(path) == depth and own[1:] else set()
    return frozenset(edges)


def _items(tokens: Tokens, evaluate: Evaluator, path: tuple[int, ...]) -> Iterator[_Number | str]:
    """Yield the keys and the numbers. A record such as {a = 0.5, b = 1} is a row like any other."""
    pieces = [split(x, "=", ":", "=>") for x in split(tokens, *_SEPARATORS) if x]
    keys, values = [_key(x) for x in pieces], [evaluate(x[-1]) for x in pieces]
    is_row = len(path) > 1 and len(keys) > 1 and all(map(str.isalpha, keys))
    is_row = is_row and all(isinstance(x, Scalar) for x in values)
    for key, (*_, right), value in zip(keys, pieces, values, strict=True):
        yield from [key] * bool(key and not is_row)
        for cell in [right] if _is_known(value) else filter(None, between_spaces(right)):
            if _is_known(own := value if cell is right else evaluate(cell)):
                yield from _numbers(real(own), cell[0].line, path, cell[0].place)
            elif any(x.is_mark(*"+-*/") for x in cell[1:-1]):
                yield from [_Number(None, cell[0].line, path)] * bool(path)
            else:
                for token in cell:
                    yield from [own_name(token.text)] * (_is_telling(token) and not key)
                    yield from _items(token.items, evaluate, (*path, token.place))


def _key(sides: list[list[Token]]) -> str:
    """Return the name before `=`, but not its type."""
    names = ([x.text for x in side if x.kind in ("name", "string")] for side in sides[:-1])
    return next((own_name(x[-1]) for x in names if x), "")


def _is_telling(word: Token) -> bool:
    is_word = word.kind in ("name", "string")
    return is_word and bool(suggested(word.text) or METHOD.search(word.text))


def _is_known(value: Value) -> bool:
    return all(map(_is_known, value)) if isinstance(value, list) else value is not None


def _numbers(value: Value, line: int, path: tuple[int, ...], place: int) -> Iterator[_Number]:
    if isinstance(value, Scalar):
        yield _Number(value, line, path)
    for k, part in enumerate(value if isinstance(value, list) else ()):
        yield from _numbers(part, line, (*path, place), k)
