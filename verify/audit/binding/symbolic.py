"""A function as a sympy expression in x, for code that calls `subs`, `diff` or `lambdify`."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import count

import sympy as sp

from verify.audit.core import UserFunction, source_of

_serial = count()  # sympy caches by name, and no value may outlive its function
_X = sp.Symbol("x")


def symbol_of(code: UserFunction) -> sp.Symbol:
    """The one symbol that the code, or a helper of it, makes or reads, or else x."""
    named = (code.namespace.get(name) for name in re.findall(r"\w+", code.source))
    helpers = {x for x in named if getattr(x, "__globals__", None) is code.namespace}
    source = code.source + "".join(map(source_of, helpers))
    read = (code.namespace.get(name) for name in re.findall(r"\w+", source))
    made = re.findall(r"(?:Symbol|symbols)\(\s*['\"](\w+)['\"]\s*\)", source)
    found = {*map(sp.Symbol, made)} or {x for x in read if isinstance(x, sp.Symbol)}
    return found.pop() if len(found) == 1 else _X


def symbolic(*derivatives: Callable[[float], float], x: sp.Symbol = _X) -> sp.Expr:
    """Take f and as many of its derivatives as are known.

    >>> expression, x = symbolic(lambda x: x * x, lambda x: 2 * x), sp.Symbol("x")
    >>> float(expression.subs(x, 3)), float(expression.diff(x).subs(x, 3))
    (9.0, 6.0)
    """
    return _function(*derivatives)(x)


@contextmanager
def written(*derivatives: Callable[[float], float], x: sp.Symbol = _X) -> Iterator[str]:
    """The same as text, for `sympify` and `parse_expr`. They look names up in sympy itself."""
    function = _function(*derivatives)
    names = vars(sp)["__all__"]
    setattr(sp, name := function.__name__, function)
    names.append(name)
    try:
        yield f"{name}({x})"
    finally:
        names.remove(name)
        delattr(sp, name)


def _function(f: Callable[[float], float], *higher: Callable[[float], float]) -> type[sp.Function]:
    def value(cls: type, x: sp.Expr) -> sp.Expr | None:
        return sp.Float(float(f(float(x)))) if x.is_number else None

    members: dict[str, object] = {"eval": classmethod(value), "_imp_": staticmethod(f)}
    if higher:
        slope = _function(*higher)
        members["fdiff"] = lambda self, argindex=1: slope(self.args[0])
    return type(f"f{next(_serial)}", (sp.Function,), members)
