"""States of the code's own types: a vector class, a named tuple, a dict with an item per equation.

A type is a mould for a state if its constructor takes numbers, and gives an object that holds just
those. The audit then fills it wherever it would pass an array.
"""

import ast
import inspect
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache, partial
from itertools import takewhile

import numpy as np

from numeric.arithmetic import Array
from verify.audit.binding.reading import statements_of
from verify.audit.binding.uses import nodes_of
from verify.audit.core import UserFunction
from verify.audit.loading.quiet import is_users
from verify.audit.watch import may_refuse

AXES = ("x", "y", "z")
_SIZES = (3, 2, 4, 6, 1)
_DEEPEST = 3  # a state of vectors, each with a list
_MOST_MOULDS = 3
_OF_DICTS = frozenset({"items", "keys", "dict"})
_REMEMBERED = 16  # functions


@dataclass(frozen=True)
class Mould:
    """`make` turns `size` numbers into an object of this `kind`."""

    kind: type
    size: int
    make: Callable[[list[float]], object] = field(compare=False)

    def emptied(self, value: object, depth: int = _DEEPEST + 1) -> object:
        """Put arrays in the place of such objects within a result."""
        if type(value) is self.kind and (numbers := numbers_of(value)).size == self.size:
            return numbers
        if depth and isinstance(value, (list, tuple)):
            items = [self.emptied(x, depth - 1) for x in value]
            return items if isinstance(value, list) else tuple(items)
        parts = parts_of(value) if depth else {}
        return {name: self.emptied(x, depth - 1) for name, x in parts.items()} or value


def _coordinate(k: int) -> property:
    return property(lambda self: self[k], lambda self, value: self.__setitem__(k, value))


class Vector(np.ndarray):
    """It stands for the vectors of a game or graphics library."""

    x, y, z = map(_coordinate, range(len(AXES)))


def parts_of(value: object) -> dict[str, object]:
    """The items of a dict, or the attributes of an object, by name."""
    if isinstance(value, Mapping):
        return {key: x for key, x in value.items() if isinstance(key, str)}
    if callable(value) or hasattr(value, "__array__"):
        return {}
    names = [*getattr(value, "__dict__", ()), *getattr(value, "__slots__", ())]
    return {name: getattr(value, name, None) for name in names}


def numbers_of(value: object, depth: int = _DEEPEST) -> Array:
    """Return the numbers that a value consists of, or none if it holds anything else.

    >>> numbers_of({"x": 1, "v": [2, 3]}).tolist(), numbers_of({"x": 1, "name": "a"}).size
    ([1.0, 2.0, 3.0], 0)
    """
    with suppress(TypeError, ValueError, LookupError):
        return np.zeros(0) if value is None else np.asarray(value, float).ravel()
    parts = value if isinstance(value, (list, tuple)) else parts_of(value).values()
    found = list(takewhile(np.size, (numbers_of(x, depth - 1) for x in parts if depth)))
    return np.concatenate(found) if 0 < len(found) == len(parts) else np.zeros(0)


def moulds_for(code: UserFunction, errors: Sequence[BaseException | None]) -> list[Mould]:
    """Return the moulds if one may cure an error that arrays have met."""
    lacking = [x.name or "" for x in errors if isinstance(x, AttributeError)]
    if not lacking:
        return [x for x in _read(code) if x.kind is dict and any(errors)]
    samples = (code.run(partial(x.make, _sample(x.size))) for x in _moulds(code))
    return _moulds(code) * any({*lacking} & {*dir(x)} for x in samples)


@lru_cache(_REMEMBERED)
def _moulds(code: UserFunction) -> list[Mould]:
    """The classes of the code's file that are moulds, and what it reads by keys or coordinates."""
    module = code.script and code.script.module  # which defines a class when it is asked for it
    for name in (x.name for x in statements_of(code.function) if isinstance(x, ast.ClassDef)):
        with may_refuse():
            code.run(partial(getattr, module, name, None))
    types = [x for x in code.namespace.values() if isinstance(x, type) and _is_own(x, code)]
    found = [one for x in types if (one := _fitted(code, x))]
    return [*found[:_MOST_MOULDS], *_read(code)]


def _is_own(kind: type, code: UserFunction) -> bool:
    """Any other class may do more than hold numbers, so it is not constructed on trial."""
    bodies = [x.__code__ for x in vars(kind).values() if inspect.isfunction(x)]
    is_here = kind.__module__ == code.namespace.get("__name__")
    is_beside = any(is_users(x.co_filename) and x.co_filename[0] != "<" for x in bodies)
    return kind is not code.owner and (is_here or is_beside)


def _sample(size: int) -> list[float]:
    return [k + 0.5 for k in range(size)]


def _fitted(code: UserFunction, kind: type) -> Mould | None:
    for make in (lambda numbers: kind(*numbers), lambda numbers: kind(np.array(numbers))):
        for size in _SIZES:
            numbers = _sample(size)
            with may_refuse():
                if numbers_of(code.run(partial(make, numbers))).tolist() == numbers:
                    return Mould(kind, size, make)
    return None


def _read(code: UserFunction) -> Iterator[Mould]:
    body = getattr(inspect.unwrap(code.function), "__code__", None)
    nodes, names = (nodes_of(body), {*body.co_names}) if body else ((), set())
    if len(axes := names & {*AXES}) > 1:
        yield Mould(Vector, len(axes), lambda numbers: np.array(numbers).view(Vector))
    indices = (getattr(x.slice, "value", 0) for x in nodes if isinstance(x, ast.Subscript))
    own = list(dict.fromkeys(x for x in indices if isinstance(x, str)))
    loops = {ast.unparse(x.iter) for x in nodes if isinstance(x, (ast.For, ast.comprehension))}
    wholes = {ast.unparse(x.value) for x in nodes if isinstance(x, ast.Subscript)}
    if own or names & _OF_DICTS or loops & wholes:
        keys = own or AXES
        yield Mould(dict, len(keys), lambda numbers: dict(zip(keys, numbers, strict=True)))
