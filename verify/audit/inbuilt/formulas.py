"""Find the f that code writes out, as in `exp(a) + exp(b)`, so that a call can replace it.

Nothing here is sure. A wrong choice leaves code that is no known method, and the audit sees that.
"""

import ast
import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from types import FunctionType
from typing import cast

import numpy as np

from verify.audit.binding.slots import slots_of
from verify.audit.core import UserFunction
from verify.audit.inbuilt.inputs import plays_a_part
from verify.audit.inbuilt.source import (
    assignments,
    called,
    definitions,
    is_constant,
    names_in,
    passed_by_file,
    rewriting,
)

_POINT = re.compile(r"(?i)[xpt]_?\d?|guess")
_ELEMENTARY = {*vars(math), *(x for x, one in vars(np).items() if isinstance(one, np.ufunc))}
_ELEMENTARY -= {"fsum", "prod", "floor", "ceil", "copysign", "sign", "fabs", "abs", "isclose"}
_ARITHMETIC = (ast.BinOp, ast.UnaryOp, ast.Call)
_HOLE = "\N{WHITE SQUARE}"
_MADE_UP = 0.875
_LONGEST = 150  # nodes of an expression: the search takes the square of that


@dataclass(frozen=True)
class Formula:
    """A function of one variable. `uses` maps the text of each to the same with a call of {}."""

    template: str
    uses: Mapping[str, str]
    names: set[str]

    def __str__(self) -> str:
        return self.template.replace(_HOLE, "x")

    def constants(self, code: UserFunction) -> dict[str, float]:
        """A value for each required parameter that it reads: the file's own, if there is one."""
        slots = [x for x in slots_of(code) if x.place == "call"]
        passed = passed_by_file(code, code.title, [x.name for x in slots])
        own = {x.name: passed.get(x.name) for x in slots if x.is_required and x.name in self.names}
        return {name: x if isinstance(x, (int, float)) else _MADE_UP for name, x in own.items()}

    @contextmanager
    def replaced(self, code: UserFunction) -> Iterator[str]:
        """Make each use a call of a new global for the length of the block, and give its name."""
        name, uses = "f_", self.uses
        while name in code.namespace:
            name += "_"

        class Calls(ast.NodeTransformer):
            def visit(self, node: ast.AST) -> ast.AST:
                if isinstance(node, _ARITHMETIC) and (use := uses.get(ast.unparse(node))):
                    return _placed(ast.parse(use.replace("{}", name), mode="eval").body, node)
                return self.generic_visit(node)

        unset = FunctionType((lambda x: x).__code__, code.namespace)
        with rewriting(code, Calls().visit, {name: unset}):
            yield name


def _placed(made: ast.expr, like: ast.expr) -> ast.expr:
    for node in ast.walk(made):
        ast.copy_location(node, like)
    return made


def formulas_in(code: UserFunction) -> list[Formula]:
    """The candidates, beginning with the one that accounts for most of the code.

    >>> def ends(a, b, k): return (b - a) * (math.exp(-k * a) + math.exp(-k * b)) / 2
    >>> str(formulas_in(UserFunction(ends))[0])
    'math.exp(-k * x)'
    """
    trees = [tree for _, tree in definitions(code)]
    functions = _ELEMENTARY | {x for x, one in code.namespace.items() if type(one) is FunctionType}
    uses: dict[str, dict[str, str]] = defaultdict(dict)
    sizes: dict[tuple[str, ast.expr], int] = {}
    for tree in trees:
        varying = _varying(tree)
        local = {name for name, x in assignments(tree.body) if isinstance(x, ast.Lambda)}
        local |= {x.name for x in tree.body if isinstance(x, ast.FunctionDef)}
        for node in (x for x in ast.walk(tree) if isinstance(x, _ARITHMETIC)):
            parts = list(ast.walk(node))
            calls = {called(x) for x in parts if isinstance(x, ast.Call)}
            if len(parts) > _LONGEST or not calls <= functions | local:
                continue
            splits = [(lead, rest) for lead, rest in _splits(node) if rest not in parts]
            for lead, rest in [("", node), *splits]:
                for point, template in _templates(rest, varying - local):
                    text, is_moving = ast.unparse(template), names_in(ast.parse(point)) & varying
                    if is_moving or isinstance(rest, ast.Call):  # exp(0) is a use, and 1/2 none
                        uses[text][ast.unparse(node)] = f"{lead}{{}}({point})"
                    if is_moving:
                        sizes[text, node] = len(list(ast.walk(template)))
    weights: Counter[str] = Counter()
    for (text, _), size in sizes.items():
        weights[text] += size
    return [Formula(x, uses[x], {*re.findall(r"\w+", x)}) for x, _ in weights.most_common()]


def _splits(node: ast.expr) -> list[tuple[str, ast.expr]]:
    """The ways to take weights off a product, since 4 * x * sin(x) has no part x * sin(x)."""
    match node:
        case ast.BinOp(left, ast.Mult() | ast.Div() as op, right):
            last = right if isinstance(op, ast.Mult) else ast.BinOp(ast.Constant(1), op, right)
            longer = [(lead, ast.BinOp(rest, op, right)) for lead, rest in _splits(left)]
            return [(f"({ast.unparse(left)}) * ", last), *longer]
    return []


def _templates(node: ast.expr, varying: set[str]) -> Iterator[tuple[str, ast.expr]]:
    """Each point on which alone the expression depends, and it with a hole for that point."""
    _, *parts = (x for x in ast.walk(node) if isinstance(x, ast.expr))
    for point in dict.fromkeys(ast.unparse(x) for x in parts if _is_point(x)):
        template = _with_hole(node, point)
        if _is_curved(template) and not names_in(template) & varying:
            yield point, template


def _varying(tree: ast.FunctionDef) -> set[str]:
    """The names that are no constants of the problem: points, sizes, and what is computed."""
    stores = (x for x in ast.walk(tree) if isinstance(getattr(x, "ctx", None), ast.Store))
    counts = Counter(getattr(x, "id", None) or getattr(x, "attr", "") for x in stores)
    counts.subtract({name for name, value in assignments(tree.body) if is_constant(value)})
    parts = {x for x in names_in(tree) if plays_a_part(x) or _POINT.fullmatch(x)}
    return parts | {*+counts}


def _is_point(node: ast.expr) -> bool:
    parts = list(ast.walk(node))
    is_plain = not any(isinstance(x, (ast.Call, ast.Pow)) for x in parts)
    return is_plain and not isinstance(node, (ast.Slice, ast.Starred))


def _with_hole(node: ast.expr, point: str) -> ast.expr:
    class Hole(ast.NodeTransformer):
        def visit(self, part: ast.AST) -> ast.AST:
            is_point = isinstance(part, ast.expr) and ast.unparse(part) == point
            return ast.Name(_HOLE, ast.Load()) if is_point else self.generic_visit(part)

    return cast(ast.expr, Hole().visit(ast.parse(ast.unparse(node), mode="eval").body))


def _is_curved(template: ast.expr) -> bool:
    """Whether it is not linear in the hole, as the method's own arithmetic is."""
    for node in ast.walk(template):
        match node:
            case ast.Call(args=holders):
                is_curved = any(_HOLE in names_in(x) for x in holders)
            case ast.BinOp(left, ast.Mult(), right):
                is_curved = _HOLE in names_in(left) & names_in(right)
            case ast.BinOp(_, ast.Div(), whole) | (ast.BinOp(op=ast.Pow()) as whole):
                is_curved = _HOLE in names_in(whole)
            case _:
                is_curved = False
        if is_curved:
            return True
    return False
