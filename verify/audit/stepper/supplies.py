"""What ODE code may take besides f: its derivatives, its components, and values of the solution."""

import math
from collections.abc import Callable, Sequence
from functools import cache, lru_cache, partial
from itertools import count

import numpy as np
import sympy as sp

from numeric.arithmetic import Array
from verify.audit.stepper.problems import Problem, Shape, Slope
from verify.inputs import catalogue

TOTALS = ("df", "d2f", "d3f", "d4f")  # along the solution: y'', y''', ...
PARTIALS = {"ft": (1, 0), "ftt": (2, 0), "fty": (1, 1), "fyy": (0, 2)}
_serial = count()  # sympy caches by name, and no value may outlive its function
_SPACING = 2.0**-7  # with nine points, it leaves 11 digits of a first derivative and 8 of a third
_OFFSETS = np.arange(-4, 5)
# Row k turns the values at the offsets into the Taylor coefficient of degree k.
_COEFFICIENTS = np.linalg.inv(np.vander(_OFFSETS, increasing=True))


def _derivative(along: Callable[[float], Array], degree: int) -> Array:
    """Differentiate at 0."""
    if not degree:
        return along(0.0)
    values = np.array([along(k * _SPACING) for k in _OFFSETS], float)
    values -= values[len(values) // 2]
    scale = math.factorial(degree) / _SPACING**degree
    return np.asarray(scale * (_COEFFICIENTS[degree] @ values))


@lru_cache(len(TOTALS) + 2)  # code asks for them all at one point, and each needs those below it
def _series(f: Slope, count: int, t: float, y: tuple[float, ...], shape: Shape) -> list[Array]:
    """Each derivative of y extends its Taylor polynomial, along which f gives the next."""
    if not count:
        return [np.reshape(y, shape)]
    known = _series(f, count - 1, t, y, shape)

    def along(s: float) -> Array:
        polynomial = sum(x * s**k / math.factorial(k) for k, x in enumerate(known))
        return f(t + s, np.asarray(polynomial))

    return [*known, _derivative(along, count - 1)]


def _total(f: Slope, degree: int, t: float, y: Array) -> Array:
    return _series(f, degree + 1, t, tuple(y.flat), y.shape)[-1].copy()


def _partial(f: Slope, degrees: Sequence[int], t: float, y: Array) -> Array:
    if degrees[1] and y.size > 1:
        raise ValueError("second partial derivatives are given only for a scalar y")
    return _derivative(lambda s: _derivative(lambda d: f(t + s, y + d), degrees[1]), degrees[0])


def derivatives(f: Slope) -> dict[str, Slope]:
    """Return the total and the partial derivatives of f, by their names in a call.

    >>> found = derivatives(lambda t, y: t * y)
    >>> [round(float(found[name](2.0, np.array(3.0))), 6) for name in ("df", "d2f", "ft")]
    [15.0, 42.0, 3.0]
    """
    return {
        **{name: partial(_total, f, k) for k, name in enumerate(TOTALS, 1)},
        **{name: partial(_partial, f, degrees) for name, degrees in PARTIALS.items()},
    }


def differentiable(f: Slope) -> Slope:
    """Refuse the f of a probe, which counts its calls: a difference quotient is no stage."""

    def checked(t: float, y: Array) -> Array:
        if not np.array_equal(slope := f(t, y), f(t, y), equal_nan=True):
            raise ValueError("f has no derivative")
        return slope

    return f if isinstance(f, Problem) else checked


def components(f: Callable[..., object], size: int) -> list[Callable[..., float]]:
    """Return a function for each equation. Their calls at one point share one call of f.

    >>> [float(one(2.0, 3.0)) for one in components(lambda x, y: (y, -x), 2)]
    [3.0, -2.0]
    """
    point: list[object] = []
    unused: dict[int, float] = {}

    def component(k: int, *args: object) -> float:
        here = [np.asarray(x).tolist() for x in args]
        if k not in unused or here != point:
            point[:] = here
            unused.update(enumerate(np.ravel(np.asarray(f(*args)))))
        return unused.pop(k)

    return [partial(component, k) for k in range(size)]


def expression(f: Callable[[float, float], float], variables: str) -> sp.Expr:
    """Return a scalar f for code that calls `subs`, `diff` or `lambdify`.

    >>> t, y = sp.symbols("t y")
    >>> round(float(expression(lambda t, y: t * y * y, "t y").diff(y).subs({t: 2, y: 3})), 6)
    12.0
    """
    serial = next(_serial)

    @cache
    def function(*degrees: int) -> type[sp.Function]:
        def number(t: float, y: float) -> float:
            return float(_partial(lambda s, u: np.asarray(f(s, float(u))), degrees, t, np.array(y)))

        def value(cls: type, t: sp.Expr, y: sp.Expr) -> sp.Expr | None:
            return sp.Float(number(float(t), float(y))) if t.is_number and y.is_number else None

        def fdiff(self: sp.Function, argindex: int = 1) -> sp.Expr:
            return function(*(x + (k == argindex) for k, x in enumerate(degrees, 1)))(*self.args)

        members = {"eval": classmethod(value), "_imp_": staticmethod(number), "fdiff": fdiff}
        return type("_".join(map(str, (f"ode{serial}", *degrees))), (sp.Function,), members)

    return function(0, 0)(*sp.symbols(variables))


def paired(f: Callable[..., object], place: int) -> Callable[..., tuple[object, object]]:
    """Return f with a second result, 0.0, which leaves its own at this place."""
    return lambda *args, **named: (0.0, f(*args, **named)) if place else (f(*args, **named), 0.0)


def clocked(f: Callable[..., object]) -> Callable[..., Array]:
    """Return f for a state that has the time as its first component.

    >>> clocked(lambda t, y: t * y)(joined(2.0, [3.0])).tolist()
    [1.0, 6.0]
    """
    return lambda state, *_: joined(1.0, f(state[0], np.asarray(state[1:])))


def joined(t: float, y: object) -> Array:
    return np.append(t, np.asarray(y))


def acting(
    f: Callable[..., object], body: object, position: str, force: str = ""
) -> Callable[..., object]:
    """Return f for code that hands it a body, or a list of that one. It stores the force too."""

    def on_body(*args: object, **_: object) -> object:
        items = [x for one in args for x in (one if isinstance(one, list) else [one])]
        if any(x is not body and (np.ndim(x) or hasattr(x, position)) for x in items):  # type: ignore[arg-type]
            raise TypeError("f was handed another state than the body's")
        pull = f(getattr(body, position))
        if force:
            setattr(body, force, pull)
        return pull if any(x is body for x in args) else np.array([pull])

    return on_body


def distance(one: Array, other: Array | float = 0.0) -> float:
    """For adaptive code that leaves the norm of its error to the caller."""
    return float(np.abs(np.subtract(one, other)).max())


def tableau(part: str) -> Array:
    """A, b or c of Kutta's 3/8 rule, for code that runs any table: none of its entries is 0."""
    return catalogue.named("RK38").tableau.arrays(float)["Abc".index(part)].astype(float)


def series(functions: Sequence[object]) -> Callable[..., Array]:
    """Return one function that gives the values of all."""
    return lambda *args: np.array([one(*args) for one in functions if callable(one)])


def solution_through(f: Slope | None, t0: float, y: Array) -> Callable[[float], Array]:
    """Return the solution from y. If f is no test problem, it is taken for the clock, y' = 1."""
    if isinstance(f, Problem):
        return lambda t: y + np.ravel(f.solution(t) - f.solution(t0))
    return lambda t: y + (t - t0)
