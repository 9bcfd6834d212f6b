"""The values that each expression of the code takes as it runs, in the limit of short steps."""

import ast
import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import cast

import numpy as np

from numeric.arithmetic import Array
from verify.audit.core import UserFunction
from verify.audit.inbuilt.source import called, rewriting

LOADS = (ast.Name, ast.Subscript, ast.Attribute)
_NOTE = "__note__"
_MOST_ENTRIES = 12  # a longer array holds a grid or values on it, and not one state
_BLOCKS = 16
_GROWN = 1.5  # a ratio from which a count, or a total variation, has doubled
_CONSTANT = 1e-7  # relative: the steps of a grid differ by rounding
_SMOOTH = 1e-10  # relative: smaller differences are rounding
_EVEN = 0.02  # relative: the points of a rule within a panel are not quite evenly spaced


@dataclass(frozen=True, eq=False)
class Quantity:
    """The values of an expression, or of one entry of it, in a run and in one with half the step.

    They shrink as the `power` of the step does.
    """

    node: ast.expr
    coarse: Array
    fine: Array
    power: int

    @cached_property
    def text(self) -> str:
        return ast.unparse(self.node)

    @cached_property
    def is_constant(self) -> bool:
        return _is_constant(self.fine)

    @cached_property
    def is_even(self) -> bool:
        """Whether its values are evenly spaced, as times and abscissae are."""
        return self.is_curve and _is_constant(np.diff(self.profile), _EVEN)

    @cached_property
    def is_curve(self) -> bool:
        """Whether it follows a function along the span. Weights that alternate do not."""
        ways = [np.abs(np.diff(x)).sum() for x in (self.coarse, self.fine * 2.0**self.power)]
        is_long = len(self.fine) > _GROWN * len(self.coarse) >= _BLOCKS
        return is_long and not self.is_constant and bool(ways[1] < _GROWN * ways[0])

    @cached_property
    def profile(self) -> Array:
        return self.derivative(0)

    def derivative(self, k: int) -> Array:
        """Its means over equal parts of the run, which is the unit of time, at a step of 0."""

        def means(values: Array) -> Array:
            for _ in range(k):
                values = np.gradient(values, edge_order=2) * len(values)
            edges, sums = np.linspace(0, len(values), _BLOCKS + 1), np.cumsum([0, *values])
            return cast(Array, np.diff(np.interp(edges, np.arange(len(sums)), sums)) / edges[1])

        return cast(Array, 2 * means(self.fine) - means(self.coarse) * 0.5**self.power)

    def is_rough(self, k: int) -> bool:
        """Whether its kth derivative jumps. The first and last steps may be of another method."""
        coarse, fine = (np.abs(np.diff(x, k + 1))[2:-2].max() for x in (self.coarse, self.fine))
        return bool(
            fine * 2.0 ** (k + self.power) * _GROWN > coarse > _SMOOTH * np.abs(self.fine).max()
        )

    def is_multiple_of(self, other: "Quantity") -> bool:
        """Whether it is so with any step, and not only in the limit."""
        ratios = self.coarse[-1] / other.coarse[-1], self.fine[-1] / other.fine[-1]
        return _is_constant(np.array(ratios))


def _is_constant(values: Array, tolerance: float = _CONSTANT) -> bool:
    return bool(np.ptp(values) <= tolerance * abs(values[0]))


@dataclass(frozen=True)
class Recording:
    """The quantities in the order of their first values, and their pairs in sums and products."""

    quantities: Sequence[Quantity]
    sums: Sequence[tuple[Quantity, Quantity]]
    products: Sequence[tuple[Quantity, Quantity]]


class _Notes:
    """Rewrites code, so that each operand and each result of arithmetic or a call is noted."""

    def __init__(self) -> None:
        self.nodes: list[ast.expr] = []
        self.operations: list[tuple[ast.operator, ast.expr, ast.expr]] = []
        self.values: dict[tuple[int, int], list[float]] = defaultdict(list)

    def __call__(self, site: int, value: object) -> object:
        if isinstance(value, np.ndarray):
            if value.dtype.kind == "f" and value.size > _MOST_ENTRIES:
                self.values.setdefault((site, 0), value.ravel().tolist())
            elif value.dtype.kind == "f":
                for k, x in enumerate(value.flat):
                    self.values[site, k].append(x)
        elif hasattr(type(value), "__float__"):
            with suppress(TypeError, ValueError, OverflowError):
                number = float(cast(float, value))
                self.values[site, 0].append(number)
        return value

    def rewritten(self, node: object, is_operand: bool = False) -> object:
        """Return a copy. `y += k` becomes `y += (y, k)[1]`, and after `y *= k` y is noted."""
        if isinstance(node, list):
            return [self.rewritten(x) for x in node]
        if not isinstance(node, ast.AST):
            return node
        operands: dict[str, ast.expr] = {}
        match node:
            case ast.BinOp(left, op, right):
                operands = {"left": left, "right": right}
            case ast.AugAssign(target, op, right):
                left = ast.parse(ast.unparse(target), mode="eval").body
                operands = {"old": left, "value": right}
        if operands:
            self.operations.append((op, left, right))
        parts = dict(ast.iter_fields(node)) | operands
        parts = {name: self.rewritten(x, name in operands) for name, x in parts.items()}
        if old := parts.pop("old", None):
            both = ast.Tuple([old, parts["value"]], ast.Load())
            parts["value"] = ast.Subscript(both, ast.Constant(1), ast.Load())
        made = ast.copy_location(type(node)(**parts), node)
        if isinstance(node, ast.AugAssign) and isinstance(op, (ast.Mult, ast.Div)):
            scaled = self._noted(ast.BinOp(left, op, right), left)
            return ast.If(ast.Constant(True), [cast(ast.stmt, made), ast.Expr(scaled)], [])
        is_result = isinstance(node, ast.Call) and not called(node).startswith("empty")
        if isinstance(node, ast.Constant) or not (is_operand or is_result or operands.get("left")):
            return made
        return self._noted(cast(ast.expr, node), cast(ast.expr, made))

    def _noted(self, node: ast.expr, value: ast.expr) -> ast.expr:
        self.nodes.append(node)
        return ast.Call(ast.Name(_NOTE, ast.Load()), [ast.Constant(len(self.nodes) - 1), value], [])

    def series(self, run: Callable[[], object]) -> dict[tuple[int, int], Array]:
        self.values.clear()
        run()
        found = ((key, np.array(values)) for key, values in self.values.items())
        return {key: x for key, x in found if np.isfinite(x.sum())}


def recorded(code: UserFunction, runs: Sequence[Callable[[], object]]) -> Recording:
    """Make two runs, the second with half the step, while the code's functions take notes."""
    notes = _Notes()
    with rewriting(code, notes.rewritten, {_NOTE: notes}):
        coarse, fine = map(notes.series, runs)
    found = {}
    for key in (x for x in fine if x in coarse):
        sizes = np.abs(coarse[key]).mean(), np.abs(fine[key]).mean()
        power = round(math.log2(sizes[0]) - math.log2(sizes[1])) if all(sizes) else 0
        node = notes.nodes[key[0]]
        found[node, key[1]] = Quantity(node, coarse[key], fine[key], power)

    def pairs(*kinds: type) -> list[tuple[Quantity, Quantity]]:
        return [
            (found[x, k], found[y, k])
            for op, x, y in notes.operations
            for k in range(_MOST_ENTRIES * isinstance(op, kinds))
            if (x, k) in found and (y, k) in found
        ]

    return Recording(list(found.values()), pairs(ast.Add, ast.Sub), pairs(ast.Mult, ast.Div))
