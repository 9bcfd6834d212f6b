"""Code that takes only part of an ODE step, with its problem built in or not."""

import ast
import re
from collections.abc import Sequence

from verify.audit.binding.uses import nodes_of
from verify.audit.core import UserFunction


def only_a_part(evidence: str) -> str:
    """Word why such code gets no order.

    >>> only_a_part("kick advances v")[:42]
    'it is only part of a step: kick advances v'
    """
    advice = "For the order of the method, audit a function that takes the whole step"
    return f"it is only part of a step: {evidence}. {advice}"


def other_half(code: UserFunction, step: str) -> str:
    """Name another method of its class that advances, by the same step, what the code only reads.

    `step` is a pattern for the name of the step. The result is a clause, or "" if there is none.
    """
    members = vars(code.owner).items() if code.owner else ()
    methods = {name: nodes_of(x.__code__) for name, x in members if hasattr(x, "__code__")}
    own = list(methods.pop(code.method, ()))
    while called := _attributes(own, ast.Load) & methods.keys():
        own += [node for name in called for node in methods.pop(name)]
    fixed = _attributes(own, ast.Load) - _attributes(own, ast.Store)
    fixed = {x for x in fixed if not re.fullmatch(step, x)}
    for name, nodes in methods.items():
        terms = (ast.unparse(x) for x in nodes if isinstance(x, ast.BinOp))
        is_step = name != "__init__" and any(re.search(rf"\b({step})\b", x) for x in terms)
        if is_step and (moved := fixed & _attributes(nodes, ast.Store)):
            return f"{name} advances {' and '.join(sorted(moved))}"
    return ""


def _attributes(nodes: Sequence[ast.AST], use: type[ast.expr_context]) -> set[str]:
    return {x.attr for x in nodes if isinstance(x, ast.Attribute) and isinstance(x.ctx, use)}
