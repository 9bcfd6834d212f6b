"""Code that takes f, but fixes its start, its end or its step: `y = 1.0` becomes a keyword."""

import ast
import copy
import inspect
from itertools import takewhile
from types import CodeType, FunctionType

from verify.audit.binding.reading import definition
from verify.audit.core import UserFunction

_OF_NUMBERS = frozenset({"np", "numpy", "math", "pi", "array", "float", "sqrt", "exp"})
_MAKES_ROOM = ("zeros", "empty", "ones")


def unfixed(code: UserFunction) -> tuple[UserFunction, list[str]]:
    """Return the code with a keyword for each constant that it sets before its loop, and these."""
    function = inspect.unwrap(code.function)
    tree = definition(function)
    if not (tree and isinstance(function, FunctionType)) or code.owner or function.__closure__:
        return code, []
    taken, names = {*inspect.signature(function).parameters}, list[str]()
    taken.update(*(x.names for x in ast.walk(tree) if isinstance(x, ast.Global)))

    def opened(target: ast.expr, value: ast.expr) -> ast.expr:
        match target, value:
            case ast.Tuple(targets), ast.Tuple(values) if len(targets) == len(values):
                return ast.Tuple(list(map(opened, targets, values)), ast.Load())
            case ast.Name(), ast.List([first]):  # a history
                start = ast.Subscript(target, ast.Constant(0), ast.Store())
                return ast.List([opened(start, first)], ast.Load())
            case ast.Subscript(ast.Name(whole), ast.Constant(0) | ast.Tuple()), _:
                name = f"{whole}0" + "_" * (f"{whole}0" in function.__code__.co_varnames)
            case ast.Name(name), _:
                pass
            case _:
                return value
        if name in taken or not _is_constant(value):
            return value
        taken.add(name)
        names.append(name)
        return ast.parse(f"{ast.unparse(value)} if {name} is None else {name}", mode="eval").body

    for statement in takewhile(lambda x: not isinstance(x, (ast.For, ast.While)), tree.body):
        if isinstance(statement, ast.Assign) and len(statement.targets) == 1:
            statement.value = opened(statement.targets[0], statement.value)
            for node in ast.walk(statement.value):
                ast.copy_location(node, statement)
    tree.args.kwonlyargs += [ast.arg(name) for name in names]
    tree.args.kw_defaults += [None] * len(names)
    ast.increment_lineno(ast.fix_missing_locations(tree), function.__code__.co_firstlineno - 1)
    module = compile(ast.Module([tree], []), function.__code__.co_filename, "exec")
    bodies = (x for x in module.co_consts if isinstance(x, CodeType))
    body = next(x for x in bodies if x.co_name == tree.name)
    made = FunctionType(body, function.__globals__, tree.name, function.__defaults__)
    made.__kwdefaults__ = (function.__kwdefaults__ or {}) | dict.fromkeys(names)
    other = copy.copy(code)
    other.function = made
    return other, names


def _is_constant(value: ast.expr) -> bool:
    nodes = list(ast.walk(value))
    numbers = [x.value for x in nodes if isinstance(x, ast.Constant)]
    is_numeric = bool(numbers) and all(type(x) in (int, float) for x in numbers)
    is_closed = all(x.id in _OF_NUMBERS for x in nodes if isinstance(x, ast.Name))
    return is_numeric and is_closed and not any(x in ast.unparse(value) for x in _MAKES_ROOM)
