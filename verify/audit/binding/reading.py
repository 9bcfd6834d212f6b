"""The body of ODE code as a tree, with its short names for attributes written out."""

import ast
import inspect
import keyword
import textwrap
import tokenize
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np

EACH = "_each"  # the attribute that stands for every item of a list of objects
KEYS = "_keys"  # and the one whose attributes are the items of a dict


def is_of_arrays(attribute: str) -> bool:
    return hasattr(np.ndarray, attribute) or hasattr(list, attribute)


def definition(function: object) -> ast.FunctionDef | None:
    with suppress(OSError, SyntaxError, TypeError, ValueError, tokenize.TokenError):
        if inspect.isfunction(function):
            first = ast.parse(textwrap.dedent(inspect.getsource(function))).body[0]
            return first if isinstance(first, ast.FunctionDef) else None
    return None


def statements_of(function: Callable[..., object]) -> list[ast.stmt]:
    """Those of the whole file that defines it."""
    with suppress(OSError, SyntaxError, TypeError, ValueError):
        return ast.parse("".join(inspect.findsource(function)[0])).body
    return []


def tree_of(function: object) -> ast.FunctionDef | None:
    """After `f = self.f`, f reads `self.f`. In `for b in bodies`, b.x reads `bodies._each.x`.

    `state["x"]` reads `state._keys.x`.
    """
    return written_out(tree) if (tree := definition(function)) else None


def written_out(tree: ast.FunctionDef) -> ast.FunctionDef:
    """Change the tree as `tree_of` says.

    >>> tree = ast.parse("def step(self):\\n for b in self.all: g = self.f; g(b.x)").body[0]
    >>> ast.unparse(written_out(tree)).split()[-1]
    'self.f(self.all._each.x)'
    """
    nodes = list(ast.walk(_Keyed().visit(tree)))
    stores = Counter(x.id for x in nodes if isinstance(x, ast.Name) and type(x.ctx) is ast.Store)
    named = [(x.id, value) for node in nodes for x, value in bound_by(node) if type(x) is ast.Name]
    items = {name: x.value for name, x in named if isinstance(x, ast.Subscript)}
    aliases = {name: x for name, x in named if isinstance(x, ast.Attribute) and stores[name] == 1}
    aliases = {name: x for name, x in aliases.items() if name not in _parameters(tree)}

    def whole(node: ast.expr) -> ast.expr:
        return ast.parse(ast.unparse(node), mode="eval").body

    class Writer(ast.NodeTransformer):
        def visit_Name(self, node: ast.Name) -> ast.expr:
            is_alias = node.id in aliases and isinstance(node.ctx, ast.Load)
            return _at(whole(aliases[node.id]), node) if is_alias else node

        def visit_Attribute(self, node: ast.Attribute) -> ast.expr:
            item = node.value
            listed = item.value if isinstance(item, ast.Subscript) else items.get(ast.unparse(item))
            if listed and not is_of_arrays(node.attr):
                node.value = _at(ast.Attribute(whole(listed), EACH, ast.Load()), node)
            self.generic_visit(node)
            return node

        def visit_Assign(self, node: ast.Assign) -> ast.AST:
            self.generic_visit(node)
            kept = [x for x in ast.walk(node.targets[0]) if getattr(x, "id", "") in aliases]
            for x in kept if isinstance(node.targets[0], (ast.Name, ast.Tuple)) else ():
                vars(x)["id"] = "_"
            return node

    Writer().visit(tree)
    return tree


class _Keyed(ast.NodeTransformer):
    def visit_Subscript(self, node: ast.Subscript) -> ast.expr:
        self.generic_visit(node)
        key = node.slice.value if isinstance(node.slice, ast.Constant) else None
        if not (isinstance(key, str) and key.isidentifier()) or keyword.iskeyword(key):
            return node
        keys = ast.copy_location(ast.Attribute(node.value, KEYS, ast.Load()), node)
        return ast.copy_location(ast.Attribute(keys, key, node.ctx), node)


def _parameters(tree: ast.FunctionDef) -> set[str]:
    return {x.arg for x in ast.walk(tree.args) if isinstance(x, ast.arg)}


def _at(node: ast.expr, place: ast.expr) -> ast.expr:
    for part in ast.walk(node):
        ast.copy_location(part, place)
    return node


def bound_by(node: ast.AST) -> Iterator[tuple[ast.expr, ast.expr]]:
    """Yield what a statement binds, and to what. A loop binds an item of its list."""
    match node:
        case ast.Assign([ast.Tuple(targets)], ast.Tuple(values)):
            yield from zip(targets, values, strict=False)
        case ast.Assign([target], value):
            yield target, value
        case ast.For(target, listed) | ast.comprehension(target, listed):
            pairs = [(target, listed)]
            match target, listed:
                case ast.Tuple(targets), ast.Call(ast.Name("zip"), lists):
                    pairs = list(zip(targets, lists, strict=False))
                case ast.Tuple([_, item]), ast.Call(ast.Name("enumerate"), [inner, *_]):
                    pairs = [(item, inner)]
            yield from ((x, ast.Subscript(y, ast.Constant(0), ast.Load())) for x, y in pairs)


def attributes_read(tree: ast.AST, holder: str) -> Iterator[tuple[str, int | None]]:
    """Yield each attribute that is read before it is set, and the arguments that it is given."""
    counts = {x.func: len(x.args + x.keywords) for x in ast.walk(tree) if isinstance(x, ast.Call)}
    updated = {x.target for x in ast.walk(tree) if isinstance(x, ast.AugAssign)}
    uses = [
        (node.lineno, isinstance(node.ctx, ast.Store) and node not in updated, node)
        for node in ast.walk(tree)
        if isinstance(node, ast.Attribute) and ast.unparse(node.value) == holder
    ]
    called = {x.attr: counts[x] for _, _, x in uses if x in counts}
    first: dict[str, bool] = {}
    for _, is_set, node in sorted(uses, key=lambda use: use[:2]):
        first.setdefault(node.attr, is_set)
    yield from ((name, called.get(name)) for name, is_set in first.items() if not is_set)


def parts_read(tree: ast.AST, holder: str) -> list[tuple[str, int | None]]:
    """The attributes that are read of an object, unless it may be an array or a list."""
    parts = list(attributes_read(tree, holder))
    if KEYS in dict(parts):  # the others are methods of the dict
        return [(KEYS, None)]
    return parts if holder.endswith(KEYS) or not all(is_of_arrays(x) for x, _ in parts) else []
