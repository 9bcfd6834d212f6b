"""Names that the call supplies and the code's file lacks: without the audit, a NameError."""

import ast
import re
from collections.abc import Iterator

from verify.audit.binding import spellings
from verify.audit.binding.reading import definition
from verify.audit.binding.slots import slots_of
from verify.audit.core import AuditResult, UserFunction
from verify.audit.loading.source import global_names
from verify.evidence.assumptions import Assumption

_ALIKE = (
    spellings.FUNCTION,
    spellings.WIDTH,
    spellings.TOLERANCE,
    f"n|{spellings.MOST_ITERATIONS}",
)
_PANEL = re.compile(r"(float|abs)?\(\w+ - \w+\) / .*")  # as in dx = (b - a) / n


def undefined_in(code: UserFunction) -> list[str]:
    """The globals that the code reads, and that nothing defines. Ask before any is set.

    >>> undefined_in(UserFunction(lambda x: abs(x) * rate))
    ['rate']
    """
    read = (x.name for x in slots_of(code) if x.place == "global" and x.name not in code.namespace)
    return [x for x in read if not (code.script and code.script.may_define(x))]


def with_undefined(
    result: AuditResult, code: UserFunction, undefined: list[str], *, is_given: bool
) -> AuditResult:
    """Report those of the names that the call sets. A call that `is_given` keeps its verdict."""
    if not (undefined and result.call):
        return result
    call = ast.parse(result.call)
    settings = (x for x in call.body if isinstance(x, ast.Assign))
    values = {ast.unparse(x.targets[0]): ast.unparse(x.value) for x in settings}
    tree = definition(code.function)
    latent = [x for x in undefined if x not in values and tree and x in global_names(tree)]
    if latent and result.status == "ok":
        result = result.noting(
            f"The file does not define {', '.join(latent)}, so a branch raises NameError."
        )
    if not (names := [x for x in undefined if x in values]):
        return result
    listed = ", ".join(names)
    result = result.noting(
        f"The call sets {listed}, which the file does not define:"
        " as it stands, the code raises NameError."
    )
    if is_given:
        return result
    for name in names:
        if own := next(_stood_for(code, name, values[name], call), ""):
            guess = f"the global {name} is set elsewhere"
            return result.assuming(Assumption(guess, "--call", f"it is a slip for {own}"))
    is_called = bool(code.script and code.script.calls(code.title))
    return result.unmet_if(f"the file calls the code without defining {listed}" * is_called)


def _stood_for(code: UserFunction, name: str, value: str, call: ast.Module) -> Iterator[str]:
    """The function's own parameters and locals in whose place it reads the name."""
    tree = definition(code.function)
    if not tree or name not in global_names(tree):
        return
    parameters = [x.name for x in slots_of(code) if x.place == "call"]
    for own, argument in _arguments(call, tree.name, parameters):
        if ast.unparse(argument) == value:  # the two have one role
            yield own
    for own, argument in _arguments(tree, tree.name, parameters):
        if global_names(argument) == {name}:  # a recursion, as with n - 1 for depth - 1
            yield own
    nodes = list(ast.walk(tree))
    read = {x.id for x in nodes if isinstance(x, ast.Name) and isinstance(x.ctx, ast.Load)}
    assigned = {
        ast.unparse(x.targets[0]): x.value
        for x in nodes
        if isinstance(x, ast.Assign) and name not in global_names(x.value)
    }
    panels = [own for own, x in assigned.items() if _PANEL.fullmatch(ast.unparse(x))]
    for own in (*panels, *(x for x in (*parameters, *assigned) if x not in read)):
        words = [x.lower().replace("_", "") for x in (name, own)]
        if any(all(re.fullmatch(pattern, word) for word in words) for pattern in _ALIKE):
            yield own


def _arguments(tree: ast.AST, callee: str, parameters: list[str]) -> Iterator[tuple[str, ast.expr]]:
    for node in ast.walk(tree):
        if isinstance(node, ast.Call) and ast.unparse(node.func).rpartition(".")[2] == callee:
            yield from zip(parameters, node.args, strict=False)
            yield from ((x.arg, x.value) for x in node.keywords if x.arg)
