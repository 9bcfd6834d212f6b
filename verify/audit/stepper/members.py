"""Code that finds f, its state or its step in attributes: `self.rhs(self.y)`, `body.position`.

The attributes, and the keys of a dict, are laid out as the parameters of a stand-in, which is bound
as any function is. Its calls are then written for the real code, as in
`instance(Model, rhs=f, dt=h).step(y)`.
"""

import ast
import copy
import inspect
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from verify.audit.binding import Call, Role
from verify.audit.binding.instances import constructor_of, is_plain
from verify.audit.binding.reading import (
    EACH,
    KEYS,
    attributes_read,
    definition,
    parts_read,
    tree_of,
)
from verify.audit.binding.slots import Slot
from verify.audit.core import UserFunction
from verify.audit.stepper.moulds import AXES
from verify.audit.stepper.roles import UNKNOWN

_Parameter = inspect.Parameter
_SELF = "self"
_PART = re.compile(r"[yv]0?\[\d\]")


@dataclass(frozen=True)
class _Member:
    """An attribute of `holder`, or a parameter if that is "". A function has its `arguments`."""

    holder: str
    name: str
    arguments: int | None = None
    stored: str = ""  # the attribute in which a constructor keeps its parameter


class Opened:
    """`stand_in` takes each attribute of the code's objects that a role may be given to."""

    def __init__(self, code: UserFunction, roles: Sequence[Role]) -> None:
        self._code, self._roles = code, [role for role in roles if role.spellings]
        tree = tree_of(function := inspect.unwrap(code.function))
        given = list(inspect.signature(function).parameters.values()) if tree else []
        self._own = [x for x in given[bool(code.owner) :] if is_plain(x)]
        self._members: dict[str, _Member] = {}
        parameters: list[_Parameter] = []
        for member in self._of_instance(tree) if tree and code.owner else ():
            parameters.append(self._laid_out(member, is_required=False))
        for one in self._own if tree else ():
            assert tree
            parts = list(self._within(tree, one.name))
            parameters += [self._laid_out(member, True) for member in parts]
            if not parts:
                name = self._laid_out(_Member("", one.name), True).name
                parameters.append(one.replace(name=name, kind=one.KEYWORD_ONLY))

        def stand_in() -> None:
            """It is never called."""

        vars(stand_in).update(__signature__=inspect.Signature(parameters), __wrapped__=function)
        self.stand_in = copy.copy(code)
        self.stand_in.function, self.stand_in.owner = stand_in, None
        self.has_members = any(one.holder for one in self._members.values())

    def _laid_out(self, member: _Member, is_required: bool) -> _Parameter:
        name = member.name
        while name in self._members:
            name += "_"
        self._members[name] = member
        return _Parameter(
            name,
            _Parameter.KEYWORD_ONLY,
            default=_Parameter.empty if is_required else None,
            annotation="float" if member.arguments is None else "callable",
        )

    def _is_named(self, name: str, need: str = "") -> bool:
        slot = Slot(name, "call", is_required=False)
        roles = (role for role in self._roles if not need or need == role.text)
        return any(role.spells(slot) for role in roles)

    def _within(self, tree: ast.AST, holder: str) -> Iterator[_Member]:
        """The attributes of an object, and of the objects that it holds."""
        for name, arguments in parts_read(tree, holder):
            inner = list(self._within(tree, f"{holder}.{name}"))
            is_vector = len(inner) > 1 and all(x.name in AXES for x in inner)
            is_open = name == KEYS or (self._has_role(inner) and not is_vector)
            yield from inner if is_open else [_Member(holder, name, arguments)]

    def _has_role(self, parts: Sequence[_Member]) -> bool:
        return any(one.arguments or self._is_named(one.name) for one in parts)

    def _of_instance(self, tree: ast.FunctionDef) -> Iterator[_Member]:
        """What the constructor computes from a parameter is left to it, faults and all."""
        assert self._code.owner
        reads, parameters = dict(self._reached(tree, set())), constructor_of(self._code.owner)
        parts_of = {x: list(self._within(tree, f"{_SELF}.{x}")) for x in reads}
        parts_of = {x: parts for x, parts in parts_of.items() if self._has_role(parts)}
        reads = {name: count for name, count in reads.items() if name not in parts_of}
        named = [name for name in parameters if self._is_named(name) and name not in parts_of]
        sources: dict[str, set[str]] = {}
        for base in reversed(self._code.owner.__mro__):
            for node in ast.walk(definition(vars(base).get("__init__")) or ast.Pass()):
                sources |= _assigned(node)
        for name in named:
            uses = [x for x in reads if x == name or name in sources.get(x, ())]
            if uses or self._is_named(name, "h"):
                stored = next(iter(uses), "")
                yield _Member(_SELF, name, reads.get(stored), stored)
        for name, arguments in reads.items():
            is_computed = name in named or sources.get(name, set()) & {*named, _SELF}
            if not is_computed and (arguments is not None or self._is_named(name)):
                yield _Member(_SELF, name, arguments)
        for parts in parts_of.values():
            yield from parts

    def _reached(self, tree: ast.FunctionDef, seen: set[str]) -> Iterator[tuple[str, int | None]]:
        """A method may be f, unless it applies the instance's step to another function."""
        for name, arguments in attributes_read(
            tree, tree.args.args[0].arg if tree.args.args else ""
        ):
            helper = tree_of(inspect.getattr_static(self._code.owner, name, None))
            if not helper:
                yield name, arguments
            elif name not in seen:
                seen.add(name)
                inner = list(self._reached(helper, set(seen)))
                is_scheme = any(count for _, count in inner) and any(
                    x != "k" and self._is_named(x, "h") for x, _ in inner
                )
                takes_step = any(self._is_named(x.arg, "h") for x in helper.args.args)
                yield from [] if is_scheme else [(name, arguments)]
                yield from inner if is_scheme or takes_step or not arguments else []

    def real(self, text: str) -> Call:
        """Write a call of the stand-in for the code itself."""
        *before, last = ast.parse(text).body
        assert isinstance(last, ast.Expr) and isinstance(last.value, ast.Call)
        given = {self._members[str(x.arg)]: ast.unparse(x.value) for x in last.value.keywords}
        if any(x.holder == _SELF and value in ("None", UNKNOWN) for x, value in given.items()):
            raise self._code.fault("would lose an attribute")
        statements = list(map(ast.unparse, before))
        parts = {value: x for x, value in given.items() if x.holder and _PART.fullmatch(value)}
        whole = (x for x, value in given.items() if x.holder and value in ("y", "y0"))
        state = next(whole, parts.get("y[0]") or parts.get("y0[0]"))
        held = state.holder if state else ""

        def written(holder: str) -> str:
            own = {x: value for x, value in given.items() if x.holder == holder}
            bare = [x for x, value in own.items() if x.arguments == 0 and value == "f"]
            for x in bare if holder == held else ():
                own[x] = f"method(lambda self: f(self.{state and (state.stored or state.name)}))"
            pairs = [f"{x.name}={value}" for x, value in own.items()]
            paths = (x.holder.removeprefix(f"{holder}.") for x in given if _is_in(x, holder))
            inner = dict.fromkeys(x.partition(".")[0] for x in paths)
            if EACH in inner:
                return f"[{written(f'{holder}.{EACH}')}]"
            if KEYS in inner:
                return written(f"{holder}.{KEYS}")
            pairs += [f"{x}={written(f'{holder}.{x}')}" for x in inner]
            made = f"instance({', '.join([self._code.title, *pairs])})"
            maker = "dict" if holder.endswith(KEYS) else "record"
            made = made if holder == _SELF else f"{maker}({', '.join(pairs)})"
            statements.extend([f"it = {made}"] * (holder == held))
            return "it" if holder == held else made

        callee = f"{written(_SELF)}.{self._code.method}" if self._code.owner else self._code.title
        holders, arguments = {x.holder.partition(".")[0] for x in given}, []
        for one in self._own:
            value = written(one.name) if one.name in holders else given.get(_Member("", one.name))
            is_in_place = one.default is one.empty and one.kind != one.KEYWORD_ONLY
            arguments += [value if is_in_place else f"{one.name}={value}"] if value else []
        call = f"{callee.removesuffix('.__call__')}({', '.join(arguments)})"
        in_order = sorted(parts, key=lambda value: (value[0] == "v", value))
        form = "it[{!r}]" if held.endswith(KEYS) else "it.{}"
        listed = ", ".join(form.format(parts[x].stored or parts[x].name) for x in in_order)
        call = f"({call}, [{listed}], it)" if listed else f"({call}, it)" if held else call
        return Call(self._code, "; ".join([*statements, call]))


def _is_in(member: _Member, holder: str) -> bool:
    return member.holder.startswith(f"{holder}.")


def _assigned(node: ast.AST) -> dict[str, set[str]]:
    """The attributes that a statement sets, with the names that each is computed from."""
    match node:
        case ast.Assign([ast.Tuple(targets)], ast.Tuple(values)):
            pairs = list(zip(targets, values, strict=False))
        case ast.Assign([target, *_], value) | ast.AnnAssign(target, _, ast.expr() as value):
            pairs = [(x, value) for x in getattr(target, "elts", [target])]
        case _:
            return {}
    return {
        target.attr: {_SELF}  # a flag is the instance's own affair
        if isinstance(getattr(value, "value", None), bool)
        else {x.id for x in ast.walk(value) if isinstance(x, ast.Name)}
        for target, value in pairs
        if isinstance(target, ast.Attribute)
    }


def on_instance(call: Call, is_kept: bool = False) -> str:
    """Write the call of a method so that its instance is named `it`, or return "".

    One that `is_kept` passes through `keep`, which may put an earlier one in its place.
    """
    statements = list(map(ast.unparse, ast.parse(call.text).body))
    place = len(statements) - 1 - (statements[-1] == "it")
    if not call.code.owner:
        return ""
    is_taken = re.search(r"it = (record|dict)\(", call.text)  # by what holds the state
    if is_taken or not re.search(r"\bit\b", statements[place]):
        calls = (x for x in ast.walk(ast.parse(statements[place])) if isinstance(x, ast.Call))
        made = (x for x in calls if ast.unparse(x.func) in (call.code.title, "instance"))
        if not (text := next(map(ast.unparse, made), "")):
            return ""
        if is_taken:
            is_apart = is_kept and not re.search(r"\bit\b", text)
            return "; ".join(statements).replace(text, f"keep({text})", 1) * is_apart
        statements[place : place + 1] = f"it = {text}", statements[place].replace(text, "it", 1)
        place += 1
    if is_kept:
        statements[place:] = (re.sub(r"\bit\b", "keep(it)", x) for x in statements[place:])
    return "; ".join(statements)
