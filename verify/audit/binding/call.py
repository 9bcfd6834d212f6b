"""A call as text, such as `dt = h; Solver(f).run(y0, (t0, t1))[1]`, and its small interpreter."""

import ast
import operator
import re
from collections import ChainMap
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import cached_property, partial
from itertools import islice
from typing import cast

import numpy as np

from verify.audit.binding.symbolic import symbol_of, symbolic, written
from verify.audit.core import UserFunction
from verify.errors import InputError

_MOST_YIELDED = 100_000  # a generator may never end
_LONGEST = 1000  # characters of a call
_DECIMAL = re.compile(r"[-+]?[0-9]+\.[0-9]+(?:[eE][-+]?[0-9]+)?")
_MOST_PRINTED = 4  # numbers, counted from the end, among which a result may be
_ABSENT = object()
_OPERATORS: dict[type, Callable[..., object]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
}
HELPERS = {
    x.__name__: x for x in (int, float, round, list, tuple, len, abs, np.array, symbolic, written)
}
_SYNTAX = (
    *(ast.Module, ast.Expr, ast.Assign, ast.Name, ast.Load, ast.Store, ast.Constant, ast.Tuple),
    *(ast.List, ast.Dict, ast.Call, ast.keyword, ast.Attribute, ast.Subscript, ast.Slice),
    *(ast.BinOp, ast.UnaryOp, ast.Lambda, ast.arguments, ast.arg, *_OPERATORS),
)


@dataclass(frozen=True)
class Call:
    """How to call the code, in the names of an audit's values. The last statement gives the result.

    An assignment sets a global of the code for the length of the call, and the data that its file
    computes from that global follows.

    >>> call = Call(UserFunction(divmod), "divmod(a + b, 4)[1]")
    >>> call(a=5, b=2, n=10), sorted(call.names)
    (3, ['a', 'b'])
    """

    code: UserFunction = field(repr=False)
    text: str
    most_yielded: int = field(default=_MOST_YIELDED, repr=False)
    renews_data: bool = field(default=False, repr=False)

    @cached_property
    def _tree(self) -> ast.Module:
        return ast.parse(self.text)

    @cached_property
    def _start(self) -> ast.stmt | None:
        """The statement that first runs the code, unless the caller sees to the file's data."""
        running = (x for x in self._tree.body if self.code.title in _free(x))
        return None if self.renews_data else next(running, None)

    @cached_property
    def names(self) -> frozenset[str]:
        """The names that the call reads, which show the roles that it uses."""
        return frozenset(_free(self._tree)) - {self.code.title}

    @cached_property
    def sets(self) -> frozenset[str]:
        """The globals of the code that the call replaces."""
        targets = (x for one in self._tree.body if isinstance(one, ast.Assign) for x in one.targets)
        return frozenset(x.id for x in targets if isinstance(x, ast.Name))

    @classmethod
    def given(cls, code: UserFunction, text: str, values: Collection[str]) -> "Call":
        """Read `--call`, which may use these names of values, and those of the code's module."""
        if not isinstance(text, str) or len(text) > _LONGEST:
            raise InputError(f"--call must be text of at most {_LONGEST} characters")
        call = cls(code, text.strip())
        try:
            nodes = list(ast.walk(call._tree))
        except (SyntaxError, ValueError, RecursionError) as error:
            raise InputError(f"--call is not a Python call: {error.args[0]}") from None
        for node in nodes:
            if not _is_allowed(node):
                shown = ast.unparse(node) or type(node).__name__
                raise InputError(f"--call cannot hold {shown!r}: it takes names, numbers and calls")
        if not any(isinstance(node, ast.Call) for node in nodes) or not isinstance(
            call._tree.body[-1], ast.Expr
        ):
            raise InputError(f"--call must end in a call, such as {code.title}(...)")
        for name in sorted(call.names - {*values}):
            if code.run(lambda name=name: call._outer(name)) is _ABSENT:  # type: ignore[misc]
                known = ", ".join([code.title, *values])
                raise InputError(f"--call uses {name!r}, which is none of {known}")
        return call

    def printed(self) -> "Call":
        """Take the last decimals that the code prints, or returns in a string, for its result."""
        return self.within("printed({})")

    def within(self, form: str) -> "Call":
        """Put the result into an expression, such as `x - {}`."""
        before, separator, last = self.text.rpartition("; ")
        return Call(self.code, before + separator + form.format(last))

    def renaming(self, old: str, new: str) -> "Call":
        """Pass another value in the place of one. Keywords and the code's globals stay."""
        return Call(self.code, re.sub(rf"(?<![\w.']){old}\b(?! ?=|\()", new, self.text))

    def then(self, selector: str) -> "Call":
        """Take a part of the result, such as `[0]` or `.root`."""
        return Call(self.code, self.text + selector)

    def __call__(self, **values: object) -> object:
        """Run the code. What a generator yields comes as a list."""
        return self.code.run(lambda: self._run(values))

    def _run(self, values: Mapping[str, object]) -> object:
        scope, module = dict(values), self.code.namespace
        before: dict[str, object] = {}
        if "printed" in self.names:
            self.code.said.clear()
        undone = ExitStack()
        if self.names & {"symbolic", "written"}:
            scope["symbolic"] = partial(symbolic, x=(symbol := symbol_of(self.code)))
            scope["written"] = lambda *fs: undone.enter_context(written(*fs, x=symbol))
        try:
            for statement in self._tree.body:
                assert isinstance(statement, (ast.Assign, ast.Expr))
                if before and statement is self._start and (script := self.code.script):
                    undone.enter_context(script.following(frozenset(before)))
                result = self._value(statement.value, scope)
                for target in statement.targets if isinstance(statement, ast.Assign) else ():
                    if isinstance(target, ast.Attribute):
                        setattr(self._value(target.value, scope), target.attr, result)
                    elif isinstance(target, ast.Name):
                        before.setdefault(target.id, module.get(target.id, _ABSENT))
                        module[target.id] = result
                        scope.setdefault(target.id, result)
            return self._drawn(result)
        finally:
            undone.close()
            module.update(before)
            for name in [name for name, old in before.items() if old is _ABSENT]:
                del module[name]

    def _outer(self, name: str) -> object:
        code = self.code
        if name == code.title:
            return code.owner or code.function
        if name == "printed":
            return self._printed
        if name in HELPERS:
            return HELPERS[name]
        module = code.script and code.script.module
        return getattr(module, name, code.namespace.get(name, _ABSENT))

    def _value(self, node: ast.expr | None, scope: Mapping[str, object]) -> object:
        def of(part: ast.expr | None) -> object:
            return self._value(part, scope)

        match node:
            case ast.Constant(value):
                return value
            case ast.Name(name):
                return scope[name] if name in scope else self._outer(name)
            case ast.Tuple(items):
                return tuple(map(of, items))
            case ast.List(items):
                return list(map(of, items))
            case ast.Dict(keys, items):
                return dict(zip(map(of, keys), map(of, items), strict=True))
            case ast.Attribute(whole, name):
                return getattr(of(whole), name)
            case ast.Subscript(whole, index):
                return cast(Mapping[object, object], self._drawn(of(whole)))[of(index)]
            case ast.Slice(lower, upper, step):
                return slice(of(lower), of(upper), of(step))
            case ast.UnaryOp(op, operand):
                return _OPERATORS[type(op)](of(operand))
            case ast.BinOp(left, op, right):
                return _OPERATORS[type(op)](of(left), of(right))
            case ast.Lambda(arguments, body):
                names = [one.arg for one in arguments.args]
                return lambda *args: self._value(
                    body, ChainMap(dict(zip(names, args, strict=True)), dict(scope))
                )
            case ast.Call(callee, arguments, keywords):
                is_code = isinstance(callee, ast.Name) and callee.id == self.code.title
                function = self._outer(self.code.title) if is_code else of(callee)
                options = {str(one.arg): of(one.value) for one in keywords}
                return cast(Callable[..., object], function)(*map(of, arguments), **options)
        return None

    def _drawn(self, result: object) -> object:
        return list(islice(result, self.most_yielded)) if isinstance(result, Iterator) else result

    def _printed(self, returned: object) -> tuple[float, ...]:
        text = "".join(self.code.said) + (returned if isinstance(returned, str) else "")
        return decimals_in(text)[-_MOST_PRINTED:]


def decimals_in(text: str) -> tuple[float, ...]:
    return tuple(map(float, _DECIMAL.findall(text)))


def _is_allowed(node: ast.AST) -> bool:
    match node:
        case ast.Attribute(attr=name) | ast.Name(id=name):
            return not name.startswith("__")
        case ast.keyword(arg=None):
            return False
        case ast.Assign(targets):
            return all(isinstance(one, (ast.Name, ast.Attribute)) for one in targets)
    return isinstance(node, _SYNTAX)


def _free(node: ast.AST) -> set[str]:
    if isinstance(node, ast.Name):
        return {node.id} if isinstance(node.ctx, ast.Load) else set()
    if isinstance(node, ast.Lambda):
        return _free(node.body) - {one.arg for one in node.args.args}
    names: set[str] = set()
    assigned: set[str] = set()
    for child in ast.iter_child_nodes(node):
        names |= _free(child) - assigned
        if isinstance(child, ast.Assign):
            own = {one.id for one in child.targets if isinstance(one, ast.Name)}
            assigned |= own - names
    return names
