"""Equations with a known root, which note where and from which line the code calls them."""

import sys
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from types import FrameType
from typing import TypeAlias, TypeVar

import numpy as np

from numeric.arithmetic import Array
from verify.audit.binding import Call
from verify.audit.loading.quiet import OutOfLines

Number = TypeVar(
    "Number", float, complex
)  # a complex step, or Muller's method, leaves the real line
Site: TypeAlias = frozenset[tuple[int, int]]
BETWEEN = 0.3  # of the way from a to b: a third start, at which no halving arrives
MOST_CALLS = 20_000
_DEEPEST = 12  # frames: walking all of a runaway recursion would take quadratic time
_SAME_END = 0.1  # well inside the distance from a root to its starts
_CONTRACTION = 0.6  # g(x) = x - 0.6 f(x)/f'(root) shrinks the error by 0.4


def _plain(value: complex, like: Number) -> Number:
    """Python's own number, which raises an error on division by zero where numpy's only warns."""
    return float(value.real) if isinstance(like, (int, float)) else complex(value)


@dataclass(frozen=True)
class Equation:
    """f(x) = slope (u + (e^(bend u) - 1)/bend + sin(u)/5)/2.2, with u = x - root.

    It is monotonic, so every method should find its one root. The starts lie on both sides of it.
    """

    root: float
    slope: float
    bend: float
    starts: tuple[float, float]
    width: float = 1  # the unit of u and of f

    def f(self, x: Number) -> Number:
        u = (x - self.root) / self.width
        shape = u + np.expm1(self.bend * u) / self.bend + np.sin(u) / 5
        return _plain(self.slope * shape / 2.2 * self.width, x)

    def df(self, x: Number) -> Number:
        u = (x - self.root) / self.width
        return _plain(self.slope * (1 + np.exp(self.bend * u) + np.cos(u) / 5) / 2.2, x)

    def d2f(self, x: Number) -> Number:
        u = (x - self.root) / self.width
        shape = self.bend * np.exp(self.bend * u) - np.sin(u) / 5
        return _plain(self.slope * shape / 2.2 / self.width, x)

    def g(self, x: Number) -> Number:
        return x - _CONTRACTION * self.f(x) / self.slope

    def dg(self, x: Number) -> Number:
        return 1 - _CONTRACTION * self.df(x) / self.slope

    def at_zero(self) -> "Equation":
        """With the root at 0, floats can show errors far below their own precision."""
        return self.moved(-self.root)

    def moved(self, shift: float) -> "Equation":
        a, b = self.starts
        return replace(self, root=self.root + shift, starts=(a + shift, b + shift))

    def scaled(self, width: float) -> "Equation":
        a, b = self.starts
        return replace(self, root=self.root * width, starts=(a * width, b * width), width=width)

    def __str__(self) -> str:
        trend = "rising" if self.slope > 0 else "falling"
        shape = "convex" if self.slope * self.bend > 0 else "concave"
        return f"a {trend}, {shape} f with its root at {self.root:g}"


@dataclass(frozen=True)
class Rootless(Equation):
    """f(x) = u^2 + 1, which has a minimum where an `Equation` has its root."""

    def f(self, x: Number) -> Number:
        return (x - self.root) * (x - self.root) + 1

    def df(self, x: Number) -> Number:
        return 2 * (x - self.root)

    def d2f(self, x: Number) -> Number:
        return 2.0


@dataclass(frozen=True)
class Extremal(Equation):
    """f(x) = slope (cosh u + u^3/9) has an extremum at u = 0. Code that takes g gets f."""

    def f(self, x: Number) -> Number:
        return _plain(self.slope * (np.cosh(x - self.root) + (x - self.root) ** 3 / 9), x)

    def df(self, x: Number) -> Number:
        return _plain(self.slope * (np.sinh(x - self.root) + (x - self.root) ** 2 / 3), x)

    def d2f(self, x: Number) -> Number:
        return _plain(self.slope * (np.cosh(x - self.root) + (x - self.root) * 2 / 3), x)

    g = f


EQUATIONS = (
    Equation(1.3, 0.8, 1.7, (0.87, 1.91)),
    Equation(2.1, 1.3, -1.5, (1.53, 2.47)),
    Equation(1.7, -0.7, 1.6, (1.31, 2.23)),
    Equation(2.6, -1.2, -1.4, (2.13, 2.99)),
    Equation(-1.9, 0.9, 1.5, (-2.31, -1.37)),
    Equation(-2.4, 1.1, -1.6, (-2.87, -2.03)),
)


@dataclass
class Trail:
    """The points at which f or a derivative was called, and the places in the code that did so."""

    points: list[float] = field(default_factory=list)
    sites: list[Site] = field(default_factory=list)
    has_slope: bool = False
    most: int = MOST_CALLS

    def functions(self, equation: Equation) -> dict[str, object]:
        return {name: self._watched(equation, name) for name in ("f", "df", "d2f", "g", "dg")}

    @property
    def distinct(self) -> list[float]:
        return list(dict.fromkeys(self.points))

    def iterates(self) -> list[float]:
        """The points of the busiest line of the code: one for each turn of its loop.

        A line that scans the interval, for a bound or a plot, ends elsewhere than the loop does.
        """
        by_site: dict[Site, dict[float, None]] = {}
        for point, site in zip(self.points, self.sites, strict=True):
            by_site.setdefault(site, {})[point] = None
        lines = [list(points) for points in by_site.values()]
        ending = [line for line in lines if abs(line[-1] - self.points[-1]) < _SAME_END]
        return max([[], *(x for x in ending if len(x) > 2)], key=len) or max([[], *lines], key=len)

    def _watched(self, equation: Equation, name: str) -> Callable[[Array], Array | complex]:
        function: Callable[[complex], complex] = getattr(equation, name)

        def watched(x: Array, *parameters: object) -> Array | complex:
            if len(self.points) > self.most:
                raise OutOfLines
            is_plain = isinstance(
                x, float
            )  # numpy's tests would double the cost of an endless loop
            if not is_plain and np.size(x) > 1:  # a plot, or a search for a change of sign
                return np.asarray(np.vectorize(function)(x))
            point = complex(x if is_plain else np.asarray(x).item())
            self.sites.append(_site(sys._getframe(1)))  # first: it may exceed the depth of calls
            self.points.append(point.real)
            self.has_slope |= name in ("df", "d2f")
            value = function(point if point.imag else point.real)
            return value if is_plain or not np.ndim(x) else np.full(np.shape(x), value)

        return watched


def _site(frame: FrameType | None) -> Site:
    """The calls on the stack, as a set: recursion repeats them."""
    places = set()
    for _ in range(_DEEPEST):
        if not frame or frame.f_globals.get("__name__") == Call.__module__:
            break
        places.add((frame.f_code.co_firstlineno, frame.f_lasti))
        frame = frame.f_back
    return frozenset(places)
