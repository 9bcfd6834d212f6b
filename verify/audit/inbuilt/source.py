"""What the source of a function says of its inputs: how it uses them, and what its file passes."""

import __future__

import ast
import inspect
import re
import tokenize
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from copy import deepcopy
from types import CodeType, FunctionType
from typing import cast

from verify.audit.core import UserCodeError, UserFunction
from verify.audit.loading.quiet import is_users
from verify.audit.loading.source import unprompted

# An argument that calls anything else may be a whole computation.
_PLAIN_CALL = re.compile(
    "(as)?array|radians|deg2rad|sqrt|sin|cos|exp|log|float|int|linspace|arange"
)
_LIBRARY_NAMES = frozenset({"pi", "e", "np", "numpy", "math"})


def _tree(function: object) -> ast.AST | None:
    """A copy of the syntax that the function was made from, which loading may have rewritten."""
    if tree := getattr(function, "__tree__", None):
        return cast(ast.AST, deepcopy(tree))
    if inspect.isfunction(function := inspect.unwrap(cast(FunctionType, function))):
        body, script = function.__code__, function.__globals__.get("__script__")
        for one in script.statements if script else ():
            if (
                getattr(one.node, "name", "") == body.co_name
                and one.node.lineno == body.co_firstlineno
            ):
                return cast(ast.AST, deepcopy(one.node))
    with suppress(OSError, TypeError, ValueError, SyntaxError, IndexError, tokenize.TokenError):
        lines, first = inspect.getsourcelines(cast(FunctionType, function))
        tree = ast.parse("if True:\n" * lines[0][0].isspace() + "".join(lines))
        node = next(x for x in ast.walk(tree) if isinstance(x, (ast.FunctionDef, ast.Lambda)))
        return ast.increment_lineno(node, first - 1 - lines[0][0].isspace())
    return None


def nodes_of(code: UserFunction) -> list[ast.AST]:
    """All the syntax of the function, of its class, and of the globals that they depend on."""
    members = vars(code.owner).values() if code.owner else ()
    trees = [_tree(x) for x in (code.function, *members) if inspect.isfunction(x)]
    nodes = [node for tree in trees if tree for node in ast.walk(tree)]
    if script := code.script:
        needed = script.needed({x.id for x in nodes if isinstance(x, ast.Name)})
        nodes += [node for one in needed for node in ast.walk(one.node)]
    return nodes


def definitions(code: UserFunction) -> Iterator[tuple[FunctionType, ast.FunctionDef]]:
    """The function, the methods of its class, and the user's functions that these name."""
    pending = [code.function, *(vars(code.owner).values() if code.owner else ())]
    seen = set()
    for one in pending:
        one = inspect.unwrap(one) if inspect.isfunction(one) else None
        if inspect.isfunction(one) and one not in seen and is_users(one.__code__.co_filename):
            seen.add(one)
            if isinstance(tree := _tree(one), ast.FunctionDef):
                pending += [one.__globals__.get(name) for name in sorted(names_in(tree))]
                yield one, tree


@contextmanager
def rewriting(
    code: UserFunction, rewrite: Callable[[ast.AST], object], helpers: Mapping[str, object]
) -> Iterator[None]:
    """For the block, the `definitions` have new bodies, which may read these further globals."""
    with ExitStack() as undone:
        for function, tree in list(definitions(code)):
            module = ast.Module([cast(ast.stmt, rewrite(tree))], [])
            old = function.__code__
            for new in _bodies(ast.fix_missing_locations(module), old):
                function.__code__ = new
                function.__globals__.update(helpers)
                undone.callback(setattr, function, "__code__", old)
                for name in helpers:
                    undone.callback(function.__globals__.pop, name, None)
        yield


def _bodies(module: ast.Module, like: CodeType) -> Iterator[CodeType]:
    """The compiled function, unless it would lose the variables around it."""
    with suppress(SyntaxError):
        for one in compile(module, like.co_filename, "exec").co_consts:
            if isinstance(one, CodeType) and one.co_name == like.co_name and not like.co_freevars:
                yield one


def names_in(node: ast.AST) -> set[str]:
    """Variables and attributes alike, so that `self.n = n` passes n on."""
    return {getattr(x, "id", None) or getattr(x, "attr", "") for x in ast.walk(node)} - {"self", ""}


def called(node: ast.Call) -> str:
    """The last name of what is called."""
    return str(getattr(node.func, "id", None) or getattr(node.func, "attr", ""))


def sets_a_width(count: str, nodes: Sequence[ast.AST]) -> bool:
    """Whether a span is divided into `count` parts. The n of a series, a mean or a run is not so.

    >>> rule, series = "m = 2 * n; h = 1 / m", "sum(1 / k**2 for k in range(1, n))"
    >>> [sets_a_width("n", list(ast.walk(ast.parse(x)))) for x in (rule, series)]
    [True, False]
    """
    helpers = {x.name: x.args.args for x in nodes if isinstance(x, ast.FunctionDef)}
    reached, before = {count}, 0
    while len(reached) > before:
        before = len(reached)
        for node in nodes:
            if isinstance(node, ast.Assign) and _is_multiple(node.value, reached):
                reached |= {name for target in node.targets for name in names_in(target)}
            elif isinstance(node, ast.Call):
                own = [x.arg for x in helpers.get(called(node), ()) if x.arg != "self"]
                pairs = zip(own, node.args, strict=False)
                reached |= {name for name, value in pairs if _is_multiple(value, reached)}
    sums = {"sum", "fsum"}.union(
        *(names_in(x.target) for x in nodes if isinstance(x, ast.AugAssign))
    )
    for node in nodes:
        match node:
            case ast.Assign([ast.Name(name)], value) if name in names_in(value):
                sums.add(name)
    for node in nodes:
        match node:
            case ast.BinOp(whole, ast.Div(), parts):
                is_span = isinstance(getattr(whole, "op", None), ast.Sub)
                if _is_multiple(parts, reached) and (
                    is_span or not names_in(whole) & sums - reached
                ):
                    return True
            case ast.Call() if called(node) == "linspace" and names_in(node) & reached:
                return True
    return False


def _is_multiple(node: ast.expr, names: set[str]) -> bool:
    """Whether it is one of the names, or simple arithmetic on one."""
    calls = {called(x) for x in ast.walk(node) if isinstance(x, ast.Call)}
    return bool(names_in(node) & names) and calls <= {"int", "float", "round", "max", "abs"}


def is_differenced(grid: str, nodes: Iterable[ast.AST]) -> bool:
    """Whether steps are taken from a grid, as by t[1] - t[0]. Data for a statistic are not so."""
    for node in nodes:
        match node:
            case ast.BinOp(ast.Subscript(one), ast.Sub(), ast.Subscript(other)):
                if grid in names_in(one) & names_in(other):
                    return True
            case ast.Call() if called(node) == "diff" and grid in names_in(node):
                return True
    return False


def stride(grid: str, nodes: Iterable[ast.AST]) -> int:
    """The intervals of a grid that one panel covers.

    >>> stride("x", ast.walk(ast.parse("x[i + 2] - x[i]")))
    2
    """
    offsets = {0}
    for node in nodes:
        match node:
            case ast.Subscript(ast.Name(name), ast.BinOp(_, op, ast.Constant(int(k)))):
                sign = {ast.Add: 1, ast.Sub: -1}.get(type(op), 0)
                offsets.add(sign * k * (name == grid))
    return max(max(offsets) - min(offsets), 1)


def sequences(nodes: Iterable[ast.AST]) -> set[str]:
    """The names that are indexed, unpacked, copied or measured."""
    found: set[str] = set()
    for node in nodes:
        match node:
            case (
                ast.Subscript(ast.Name(name))
                | ast.Assign([ast.Tuple() | ast.List()], ast.Name(name))
                | ast.Attribute(ast.Name(name), "copy" | "shape" | "size")
                | ast.Call(ast.Name("len"), [ast.Name(name)])
                | ast.For(iter=ast.Name(name))
                | ast.Starred(ast.Name(name))
            ):
                found.add(name)
    return found


def counts(nodes: Iterable[ast.AST]) -> set[str]:
    """The names that `range` takes, and so must be whole numbers."""
    ranges = (x for x in nodes if isinstance(x, ast.Call) and called(x) in ("range", "xrange"))
    arguments = [getattr(y, "left", y) for x in ranges for y in x.args]
    return {x.id for x in arguments if isinstance(x, ast.Name)}


def rounds(nodes: Iterable[ast.AST]) -> bool:
    """Whether values are cut to some decimals, as for a printed table."""
    calls = (x for x in nodes if isinstance(x, ast.Call))
    return any(getattr(x.func, "id", "") == "round" and len(x.args) == 2 for x in calls)


def is_recurrence(nodes: Iterable[ast.AST]) -> bool:
    """Whether an entry of an array is computed from others, as in y[k + 1] = y[k] + ...."""
    for node in nodes:
        match node:
            case ast.Assign([ast.Subscript(ast.Name(name))], value) if name in names_in(value):
                return True
    return False


def accumulates(nodes: Iterable[ast.AST]) -> bool:
    """Whether terms are added to a variable, as to the sum of a series, and not only 1."""
    for node in nodes:
        match node:
            case ast.AugAssign(_, ast.Add(), term) if not is_constant(term):
                return True
            case ast.Assign([ast.Name(name)], ast.BinOp(ast.Name(old), ast.Add(), term)):
                if name == old and not is_constant(term):
                    return True
    return False


def looks_back(nodes: Iterable[ast.AST]) -> bool:
    """Whether indices span two steps or more, as y[k - 2] does, or y[k + 1] with y[k - 1]."""
    offsets = {0}
    for index in (y for x in nodes if isinstance(x, ast.Subscript) for y in ast.walk(x.slice)):
        match index:
            case ast.BinOp(ast.Name(), ast.Add() | ast.Sub() as sign, ast.Constant(int(k))):
                offsets.add(k if isinstance(sign, ast.Add) else -k)
            case ast.UnaryOp(ast.USub(), ast.Constant(int(k))) if k > 1:
                offsets.add(-k)
    return max(offsets) - min(offsets) > 1


def skips_steps(nodes: Iterable[ast.AST]) -> bool:
    """Whether something is done only at every so many steps."""
    tests = (y for x in nodes if isinstance(x, ast.If) for y in ast.walk(x.test))
    return any(isinstance(x, ast.Mod) for x in tests)


def has_a_half(nodes: Iterable[ast.AST]) -> bool:
    """Whether anything is halved or doubled, as in every method of order 2."""
    products = (x for x in nodes if isinstance(x, ast.BinOp) and not isinstance(x.op, ast.Pow))
    return any(getattr(y, "value", 0) in (0.5, 2) for x in products for y in (x.left, x.right))


def has_stages(nodes: Iterable[ast.AST]) -> bool:
    """Whether k2 is computed from k1, as no rate constant is."""
    pairs = (
        (names_in(x.targets[0]), names_in(x.value)) for x in nodes if isinstance(x, ast.Assign)
    )
    return any("k2" in left and "k1" in right for left, right in pairs)


def has_thirds(nodes: Iterable[ast.AST]) -> bool:
    """Whether it has the divisor of one of Simpson's rules."""
    texts = (ast.unparse(x) for x in nodes if isinstance(x, (ast.BinOp, ast.AugAssign)))
    return any(re.search(r"/=? (\([^()]*)?\b[368]\b|\.333|\.166|\.375", x) for x in texts)


def has_a_branch(nodes: Iterable[ast.AST]) -> bool:
    """Whether it may take different formulas in different places."""
    switches = re.compile("f?abs|sign|copysign|heaviside|(min|max)(imum)?|clip|where|interp")
    return any(
        isinstance(x, (ast.If, ast.IfExp))
        or (isinstance(x, ast.Call) and switches.fullmatch(called(x)))
        for x in nodes
    )


def repeats(code: UserFunction) -> bool:
    """Whether the function has a loop, or calls itself."""
    tree = _tree(code.function)
    return tree is not None and any(
        isinstance(x, (ast.For, ast.While)) or (isinstance(x, ast.Call) and called(x) == code.title)
        for x in ast.walk(tree)
    )


def assignments(body: Iterable[ast.stmt]) -> Iterator[tuple[str, ast.expr]]:
    """Each name that one of these statements sets, with its value."""
    for node in body:
        match node:
            case ast.Assign([ast.Name(name)], value) | ast.AnnAssign(ast.Name(name), _, value):
                yield from [(name, value)] if value else ()
            case ast.Assign([ast.Tuple(targets)], ast.Tuple(values)):
                pairs = zip(targets, values, strict=False)
                yield from ((x.id, value) for x, value in pairs if isinstance(x, ast.Name))


def open_constants(
    code: UserFunction, is_wanted: Callable[[str], object], supplied: Mapping[str, float] = {}
) -> bool:
    """Make a line such as `h = 0.1` a keyword `h_=0.1`, in a copy that takes the code's place.

    The parameters that are `supplied` become keywords too. Return whether anything changed.
    """
    function, tree = code.function, _tree(code.function)
    is_plain = isinstance(function, FunctionType) and not function.__closure__ and not code.owner
    if not is_plain or not isinstance(tree, ast.FunctionDef) or hasattr(function, "__wrapped__"):
        return False
    unprompted(tree)  # as loading did
    taken = {x.arg for x in ast.walk(tree.args) if isinstance(x, ast.arg)}
    opened: dict[int, str] = {}
    for name, value in assignments(tree.body):
        if is_wanted(name) and name not in taken and is_constant(value):
            opened[id(value)] = f"{name}_"
            tree.args.kwonlyargs.append(ast.arg(f"{name}_"))
            tree.args.kw_defaults.append(value)
        taken.add(name)
    for one in [x for x in tree.args.args if x.arg in supplied]:
        tree.args.args.remove(one)
        tree.args.kwonlyargs.append(one)
        tree.args.kw_defaults.append(ast.Constant(supplied[one.arg]))

    class Opening(ast.NodeTransformer):
        def visit(self, node: ast.AST) -> ast.AST:
            name = opened.get(id(node))
            return ast.Name(name, ast.Load()) if name else self.generic_visit(node)

    if opened or supplied:
        tree.body = [cast(ast.stmt, Opening().visit(node)) for node in tree.body]
        tree.decorator_list, made = [], dict[str, Callable[..., object]]()
        module = ast.fix_missing_locations(ast.Module([tree], []))
        flags, file = __future__.annotations.compiler_flag, inspect.getfile(function)
        with suppress(UserCodeError):
            code.run(lambda: exec(compile(module, file, "exec", flags), code.namespace, made))
            code.function = made[tree.name]
            vars(code.function)["__tree__"] = tree
    return code.function is not function


def is_periodic(nodes: Iterable[ast.AST]) -> bool:
    """Whether it has both pi and a sine or cosine."""
    names = {getattr(x, "id", None) or getattr(x, "attr", "") for x in nodes}
    return "pi" in names and not names.isdisjoint({"sin", "cos"})


def is_constant(node: ast.expr) -> bool:
    """Whether it is arithmetic on numbers that are written out, or on pi."""
    kinds = (ast.Constant, ast.BinOp, ast.UnaryOp, ast.Name, ast.Attribute)
    parts = [x for x in ast.walk(node) if isinstance(x, ast.expr)]
    return all(isinstance(x, kinds) for x in parts) and names_in(node) <= _LIBRARY_NAMES


def passed_by_file(code: UserFunction, callee: str, names: Sequence[str]) -> dict[str, object]:
    """The arguments of the file's own first call, as far as they are plain data."""
    script, found = code.script, dict[str, object]()
    for statement in script.statements if script else ():
        node = statement.node
        if getattr(node, "name", "") == code.title:
            continue
        calls = (x for x in ast.walk(node) if isinstance(x, ast.Call) and called(x) == callee)
        if call := next(calls, None):
            scope = _Scope(code, node if isinstance(node, ast.FunctionDef) else None)
            pairs = [
                *zip(names, call.args, strict=False),
                *((x.arg, x.value) for x in call.keywords),
            ]
            for name, value in pairs:
                with suppress(UserCodeError):
                    found[str(name)] = scope.value(value)
            break
    return found


class _Scope(dict[str, object]):
    """The names that an argument may use: those of the function around it, and then the globals."""

    def __init__(self, code: UserFunction, outer: ast.FunctionDef | None) -> None:
        self._code = code
        self._unknown = {x.arg for x in outer.args.args} if outer else set()
        self._local = dict(reversed(list(assignments(outer.body)))) if outer else {}

    def value(self, node: ast.expr) -> object:
        calls = {called(x) for x in ast.walk(node) if isinstance(x, ast.Call)}
        if not all(map(_PLAIN_CALL.fullmatch, calls)) or isinstance(node, ast.Starred):
            raise self._code.fault("is passed a computed value")
        program = compile(ast.Expression(node), "<argument>", "eval")
        return self._code.run(lambda: eval(program, self._code.namespace, self))

    def __missing__(self, name: str) -> object:
        if name in self._unknown:
            raise NameError(name)
        if name in self._local:
            self[name] = self.value(self._local.pop(name))
            return self[name]
        script = self._code.script
        if script and hasattr(script.module, name):
            return getattr(script.module, name)
        raise KeyError(name)
