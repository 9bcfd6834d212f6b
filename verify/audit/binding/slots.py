"""The places through which code takes its input: parameters, a constructor's, and globals."""

import ast
import dis
import inspect
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from numbers import Real
from types import CodeType, FunctionType
from typing import Literal, TypeAlias, cast

import numpy as np

from verify.audit.binding.uses import calls_in, modes_of, uses_of
from verify.audit.core import UserFunction
from verify.audit.loading.quiet import Inert, is_users

Sort: TypeAlias = Literal["function", "number", "count", "array", "other"]
Place: TypeAlias = Literal["global", "constructor", "setter", "call"]
_ANNOTATED: tuple[tuple[str, Sort], ...] = (
    ("callable|func", "function"),
    ("array|list|sequence|tuple|iterable", "array"),
    ("float", "number"),
    (r"\bint\b", "count"),
)
_SETTER = re.compile(r"(?i)set_?(init\w*|ics?|state)|initiali[sz]e|setup|initial_?conditions?")
_COORDINATES = re.compile(r"vals|values|xs?|point|coords")  # as in gradient(f, *point)
_REMEMBERED = 1024  # functions, each of which is read again for every candidate call
_UNNAMED = 4  # arguments offered to code whose signature is hidden, or is *args


@dataclass(frozen=True)
class Slot:
    """`sort` is what the default, the annotation or the code's use of it suggests."""

    name: str
    place: Place
    is_required: bool
    sort: Sort | None = None
    is_by_keyword: bool = False
    is_by_position: bool = False
    is_unused: bool = False
    is_missing: bool = False  # its import failed, so nothing may be guessed in its place
    readers: frozenset[str] = frozenset({""})  # the helpers that read a global; "" is the code
    uses: frozenset[str] = frozenset()
    modes: tuple[str | int, ...] = ()
    sources: tuple[str, ...] = ()  # the globals that the file computes this one from
    is_source: bool = False
    is_of_x: bool = False  # a function of the file in one variable, as its problem is

    @cached_property
    def word(self) -> str:
        """The name as roles spell it: lower case, without underscores."""
        return self.name.lower().replace("_", "")


def slots_of(code: UserFunction) -> list[Slot]:
    """List the parameters in their order, and then the globals."""
    if not code.owner:
        return [*_parameters(code.function, "call"), *_globals(code, [code.function])]
    setter = setter_of(code)
    methods = [x for x in vars(code.owner).values() if inspect.isfunction(x)]
    return [
        *_parameters(code.owner, "constructor"),
        *(list(_parameters(getattr(code.owner, setter), "setter"))[1:] if setter else ()),
        *list(_parameters(code.function, "call"))[1:],
        *_globals(code, [code.function, *methods]),
    ]


def inputs_of(code: UserFunction) -> list[Slot]:
    """The slots, and ahead of each computed global those that it is computed from."""
    found = dict[tuple[str, str], Slot]()
    for slot in slots_of(code):
        if code.script and slot.place == "global" and slot.sort != "function":
            slot = replace(slot, sources=tuple(code.script.sources_of(slot.name)))
        for name in slot.sources:
            source = Slot(name, "global", False, _sort(code.namespace.get(name)))
            found["global", name] = replace(source, is_source=True)
        found.setdefault((slot.place, slot.name), slot)
    return list(found.values())


def setter_of(code: UserFunction) -> str:
    """The method through which an instance takes its initial values, if it has one."""
    names = (x for x in dir(code.owner) if _SETTER.fullmatch(x) and x != code.method)
    return next((x for x in names if inspect.isfunction(getattr(code.owner, x))), "")


def _parameters(function: Callable[..., object], place: Place) -> Iterator[Slot]:
    try:
        parameters = list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):
        parameters = [inspect.Parameter("args", inspect.Parameter.VAR_POSITIONAL)]
    if parameters and parameters[0].kind == parameters[0].VAR_POSITIONAL and place == "call":
        yield from (Slot(f"#{k}", place, False, is_by_position=True) for k in range(_UNNAMED))
    body = getattr(inspect.unwrap(function), "__code__", None)
    used = {str(x.argval) for x in _instructions(body)} if body else None
    called = {name for name, _ in calls_in(body)} if body else set()
    for one in parameters:
        if one.kind == one.VAR_POSITIONAL and one is not parameters[0]:
            if _COORDINATES.fullmatch(one.name):
                yield Slot("x", place, True, is_by_position=True)
        elif one.kind not in (one.VAR_POSITIONAL, one.VAR_KEYWORD):
            yield Slot(
                one.name,
                place,
                is_required=one.default is one.empty,
                sort="function" if one.name in called else _sort(one.default, one.annotation),
                is_by_keyword=one.kind == one.KEYWORD_ONLY,
                is_by_position=one.kind == one.POSITIONAL_ONLY,
                is_unused=used is not None and not any(one.name in _words(x) for x in used),
                uses=uses_of(body, one.name) if body else frozenset(),
                modes=modes_of(body, one.name) if body else (),
            )


def _words(text: str) -> list[str]:
    return re.findall(r"\w+", text)  # from Python 3.13, one instruction may name two variables


def _sort(value: object, annotation: object = inspect.Parameter.empty) -> Sort | None:
    if value is float or value is int:  # start=float, for start: float
        value, annotation = None, value
    if value is not inspect.Parameter.empty and value is not None:
        if isinstance(value, (bool, str, dict)):
            return "other"
        if isinstance(value, Real):
            return "count" if isinstance(value, int) else "number"
        is_array = isinstance(value, (list, tuple, np.ndarray))
        return "function" if callable(value) else "array" if is_array else "other"
    text = "" if annotation is inspect.Parameter.empty else str(annotation).lower()
    return next((sort for pattern, sort in _ANNOTATED if re.search(pattern, text)), None)


@lru_cache(_REMEMBERED)
def _instructions(body: CodeType) -> tuple[dis.Instruction, ...]:
    inner = (x for one in body.co_consts if isinstance(one, CodeType) for x in _instructions(one))
    return (*dis.get_instructions(body), *inner)


def _shifts(helper: object, readers: Mapping[str, set[str]]) -> bool:
    """Whether it calls the code's f at a moved point, as a difference quotient does."""
    return isinstance(helper, FunctionType) and any(
        "" in readers.get(name, ())
        and isinstance(helper.__globals__.get(name), FunctionType)
        and any(
            isinstance(x, ast.BinOp) and isinstance(x.op, (ast.Add, ast.Sub)) for x in arguments
        )
        for name, arguments in calls_in(helper.__code__)
    )


def evaluates_strings(code: UserFunction) -> bool:
    """Whether the code, or a function of its file, may take f as a string for `eval`."""
    members = vars(code.owner).values() if code.owner else ()
    functions = [x for x in (code.function, *members, *code.namespace.values()) if _is_own(x, code)]
    bodies = (cast(FunctionType, x).__code__ for x in functions)
    return any(x.argval == "eval" for body in bodies for x in _instructions(body))


def has_helper(code: UserFunction, slot: Slot) -> bool:
    """Whether a parameter is named after a function of the file that takes f, as g(x, f) does."""
    module = code.script and code.script.module
    if slot.sort != "function" or slot.place == "global" or slot.name == code.title:
        return False
    value = code.run(lambda: getattr(module, slot.name, None))
    return _is_own(value, code) and not _is_input(slot.name, code)


def _globals(code: UserFunction, functions: list[Callable[..., object]]) -> Iterator[Slot]:
    """The globals that the code and its helpers read, if they are data or its own functions."""
    module, readers = code.namespace, dict[str, set[str]]()
    pending = [("", function) for function in functions]
    for reader, function in pending:
        body = getattr(inspect.unwrap(function), "__code__", None)
        if not body or not is_users(body.co_filename):
            continue
        for name in (x.argval for x in _instructions(body) if x.opname == "LOAD_GLOBAL"):
            if name not in readers and _is_own(value := module.get(name), code):
                pending.append((name, cast(FunctionType, value)))
            readers.setdefault(name, set()).add(reader)
    failures = code.script.failures if code.script else {}
    for name, users in readers.items():
        if name != code.title and _is_input(name, code) and not _shifts(module.get(name), readers):
            is_missing = isinstance(failures.get(name), ImportError)
            value = module.get(name)
            slot = Slot(name, "global", False, _sort(value), is_missing=is_missing)
            yield replace(slot, readers=frozenset(users), is_of_x=_is_of_x(value, code))


def _is_own(value: object, code: UserFunction) -> bool:
    return isinstance(value, FunctionType) and value.__globals__ is code.namespace


def _is_of_x(value: object, code: UserFunction) -> bool:
    """Whether it is a function of one variable, from the file or from a neighbour of it."""
    if not isinstance(value, FunctionType) or value.__code__.co_argcount != 1:
        return False
    return _is_own(value, code) or "__script__" in value.__globals__


def _is_input(name: str, code: UserFunction) -> bool:
    """A library, a builtin, and a helper that takes f or the step are parts of the method."""
    if name not in code.namespace:
        known = code.namespace.get("__builtins__", {})
        return name not in (known if isinstance(known, dict) else vars(known))
    value = code.namespace[name]
    if not callable(value):
        return not (inspect.ismodule(value) or (isinstance(value, float) and value == np.pi))
    if _is_own(value, code) or _is_of_x(value, code):
        parameters = list(_parameters(value, "call"))
        names = [one.name for one in parameters]
        is_step = "dt" in names or "h" in names[2:]
        return not is_step and all(one.sort != "function" for one in parameters)
    return not isinstance(value, (type, Inert)) and getattr(value, "__name__", None) != name
