"""Other calls from one call, by changing the values that it passes.

A value is a whole expression, such as `t + h` or `slopes[-2]`. Keywords, the globals that the call
sets, and the parts of a value that was found are left alone.
"""

import ast
import re
from collections.abc import Callable, Container, Iterable, Mapping

from verify.audit.binding import Call
from verify.audit.binding.slots import slots_of


def _rewritten(call: Call, olds: Container[str], new: Callable[[str], str]) -> Call:
    changed = []

    class Writer(ast.NodeTransformer):
        def visit(self, node: ast.AST) -> ast.AST:
            is_value = isinstance(node, ast.expr) and type(getattr(node, "ctx", 0)) is not ast.Store
            if is_value and (old := ast.unparse(node)) in olds and old != call.code.title:
                changed.append((text := new(old)) != old)
                return ast.parse(text, mode="eval").body
            return self.generic_visit(node)

    statements = [ast.unparse(Writer().visit(x)) for x in ast.parse(call.text).body]
    return Call(call.code, "; ".join(statements)) if any(changed) else call


def passed(call: Call, values: Container[str]) -> list[str]:
    """Return those of the values that the call passes, in their order."""
    found: list[str] = []

    def noted(value: str) -> str:
        found.append(value)
        return value

    _rewritten(call, values, noted)
    return found


def receivers(call: Call, values: Container[str]) -> list[str]:
    """Name the parameters, attributes and globals that get one of the values."""
    pairs = re.findall(r"(\w+) ?= ?(\w+)(?=[,);])", call.text)
    for one in (x for x in ast.walk(ast.parse(call.text)) if isinstance(x, ast.Call)):
        callee = ast.unparse(one.func).rpartition(".")[2]
        if callee in (call.code.title, call.code.method):
            place = "constructor" if call.code.owner and callee == call.code.title else "call"
            names = (x.name for x in slots_of(call.code) if x.place == place)
            pairs += zip(names, map(ast.unparse, one.args), strict=False)
    return [name for name, value in pairs if value in values]


def substituted(call: Call, values: Mapping[str, str]) -> Call:
    """Replace all at once.

    >>> from verify.audit.core import UserFunction
    >>> call = Call(UserFunction(max), "t = t; max(t + h, t=2 * t)")
    >>> substituted(call, {"t": "t - h", "t + h": "t"}).text
    't = t - h; max(t, t=2 * (t - h))'
    """
    return _rewritten(call, values, values.__getitem__)


def in_turn(call: Call, olds: Container[str], news: Iterable[str]) -> Call:
    """Put one of the `news` in each place where the call passes one of the `olds`."""
    left = iter(news)
    return _rewritten(call, olds, lambda _: next(left))


def with_keyword(call: Call, name: str, value: str, callee: str) -> Call:
    """Pass one thing more to the last function or method that is named `callee`."""
    tree = ast.parse(call.text)
    calls = (x for x in ast.walk(tree) if isinstance(x, ast.Call))
    for one in [x for x in calls if ast.unparse(x.func).rpartition(".")[2] == callee][-1:]:
        one.keywords.append(ast.keyword(name, ast.parse(value, mode="eval").body))
    return Call(call.code, "; ".join(map(ast.unparse, tree.body)))
