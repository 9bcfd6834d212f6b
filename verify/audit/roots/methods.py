"""Name a root finder by the points at which it calls f, or else measure its order from them."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import islice, pairwise
from statistics import geometric_mean
from typing import TypeAlias

from verify.audit.roots.equations import BETWEEN, Equation, Trail

Iterates: TypeAlias = Callable[[Equation, float, float], Iterator[float]]
NAMES = "root|zero|solve|bisec|dichot|newton|secant|sekant|fals|brent|fix|halley|steffensen|ridder"
OTHER_NAMES = (  # of code that looks like a root finder
    r"(arg)?(min|max)(\b|imi|imum)(?! ?iter)|opt(\b|im)|extrem|golden|ternary|descen|ascen|gd\b|sgd"
    r"|^bracket|euler"
)
_GOLDEN, _TRIBONACCI = (1 + math.sqrt(5)) / 2, 1.839286755214161
_COMPARED, _FEWEST_MATCHED = 7, 2
_SAME = 1e-5  # relative to an iterate's error: two ways to round one formula
_ROUNDING = 1e-13
_ROUNDED_TO = range(4, 11)  # decimals; with fewer, one method passes for another
_A_STEP = 12  # points: more than one step takes for its difference quotients
_QUOTIENT = 0.01  # relative to the step: a difference quotient in the place of f'
_RESOLVED = 1e-13  # a step that shrinks the error by more has lost it to rounding
_USUAL_ORDERS = (_GOLDEN, _TRIBONACCI, 2, 1 + math.sqrt(2), 3, 4, 5, 6)
_SNAP = 0.07  # relative: a few iterates give an order no better
_LINEAR = 1.15  # the ratio of successive logarithms of errors, below which they fall linearly


@dataclass(frozen=True)
class Method:
    name: str
    title: str
    order: float
    iterates: Iterates


def _bisection(e: Equation, a: float, b: float) -> Iterator[float]:
    while True:
        yield (middle := (a + b) / 2)
        a, b = (a, middle) if e.f(a) * e.f(middle) < 0 else (middle, b)


def _secant(e: Equation, a: float, b: float) -> Iterator[float]:
    while True:
        a, b = b, b - e.f(b) * (b - a) / (e.f(b) - e.f(a))
        yield b


def _false_position(
    shrink: Callable[[float, float], float], wait: int, e: Equation, a: float, b: float
) -> Iterator[float]:
    """An end that stays has its value multiplied by `shrink`, from iteration `wait` on."""
    fa, fb = e.f(a), e.f(b)
    for k in range(_COMPARED):
        yield (x := b - fb * (b - a) / (fb - fa))
        if (fx := e.f(x)) * fb < 0:
            a, fa = b, fb
        elif k >= wait:
            fa *= shrink(fb, fx)
        b, fb = x, fx


def _ridders(e: Equation, a: float, b: float) -> Iterator[float]:
    while True:
        m = (a + b) / 2
        fa, fb, fm = e.f(a), e.f(b), e.f(m)
        yield (x := m + (m - a) * math.copysign(1, fa - fb) * fm / math.sqrt(fm * fm - fa * fb))
        a, b = (m, x) if fm * e.f(x) < 0 else (a, x) if fa * e.f(x) < 0 else (x, b)


def _muller(e: Equation, a: float, b: float, c: float) -> float:
    ab, bc = (e.f(b) - e.f(a)) / (b - a), (e.f(c) - e.f(b)) / (c - b)
    curve = (bc - ab) / (c - a)
    slope = bc + curve * (c - b)
    width = math.copysign(math.sqrt(slope * slope - 4 * curve * e.f(c)), slope)
    return c - 2 * e.f(c) / (slope + width)


def _inverse_quadratic(e: Equation, *xs: float) -> float:
    return sum(x * math.prod(e.f(y) / (e.f(y) - e.f(x)) for y in xs if y != x) for x in xs)


def _of_three(
    step: Callable[..., float], place: int, share: float, e: Equation, a: float, b: float
) -> Iterator[float]:
    """The third start lies `share` of the way from a to b, and has this `place` among the three."""
    points = [a, b]
    points.insert(place, a + share * (b - a))
    while True:
        points = [*points[1:], step(e, *points)]
        yield points[-1]


def _repeated(step: Callable[[Equation, float], float]) -> Iterates:
    def iterates(e: Equation, x: float, _: float) -> Iterator[float]:
        while True:
            yield (x := step(e, x))

    return iterates


def _newton(e: Equation, x: float) -> float:
    return x - e.f(x) / e.df(x)


def _halley(e: Equation, x: float) -> float:
    return x - e.f(x) / (e.df(x) - e.f(x) * e.d2f(x) / (2 * e.df(x)))


def _chebyshev(e: Equation, x: float) -> float:
    return _newton(e, x) - e.f(x) ** 2 * e.d2f(x) / (2 * e.df(x) ** 3)


def _schroeder(e: Equation, x: float) -> float:
    return x - e.f(x) / (e.df(x) - e.f(x) * e.d2f(x) / e.df(x))


def _steffensen(e: Equation, x: float) -> float:
    return x - e.f(x) ** 2 / (e.f(x + e.f(x)) - e.f(x))


def _aitken(e: Equation, x: float) -> float:
    return x - (e.g(x) - x) ** 2 / (e.g(e.g(x)) - 2 * e.g(x) + x)


_SHRINKS: dict[str, tuple[float, Callable[[float, float], float]]] = {
    "Illinois": (3 ** (1 / 3), lambda old, new: 0.5),
    "Pegasus": (1.642, lambda old, new: old / (old + new)),
}
_METHODS = (
    Method("Newton", "Newton's method", 2, _repeated(_newton)),
    Method("bisection", "bisection", 1, _bisection),
    Method("secant", "the secant method", _GOLDEN, _secant),
    Method("regula falsi", "regula falsi", 1, partial(_false_position, lambda *_: 1, 0)),
    *(
        Method(name, f"the {name} method", order, partial(_false_position, shrink, wait))
        for name, (order, shrink) in _SHRINKS.items()
        for wait in (0, 1)
    ),
    Method("Ridders", "Ridders' method", 2, _ridders),
    *(
        Method(name, title, _TRIBONACCI, partial(_of_three, step, place, share))
        for name, title, step in (
            ("Muller", "Muller's method", _muller),
            ("inverse quadratic", "inverse quadratic interpolation", _inverse_quadratic),
        )
        for place in range(3)
        for share in (0.5, BETWEEN)
    ),
    Method("Halley", "Halley's method", 3, _repeated(_halley)),
    Method("Chebyshev", "Chebyshev's method", 3, _repeated(_chebyshev)),
    Method("Schroeder", "Schroeder's method", 2, _repeated(_schroeder)),
    Method("Steffensen", "Steffensen's method", 2, _repeated(_steffensen)),
    Method("Steffensen", "Steffensen's method for a fixed point", 2, _repeated(_aitken)),
    Method("fixed point", "fixed-point iteration", 1, _repeated(lambda e, x: e.g(x))),
)
_BY_QUOTIENT = Method("Newton", "Newton's method with a difference quotient for f'", 2, _secant)


def identify(runs: Sequence[tuple[Equation, Sequence[float], bool]]) -> Method | None:
    """Return the method whose iterates the code visits on each equation.

    A run is an equation, the points visited, and whether f' was used.
    """
    scores = {
        method: [_matched(method, equation, points) for equation, points, _ in runs]
        for method in _METHODS
    }
    fitting = [method for method, counts in scores.items() if min(counts) >= _FEWEST_MATCHED]
    if fitting:
        return max(fitting, key=lambda method: sum(scores[method]))
    is_newton = all(not has_slope and _is_near_newton(e, points) for e, points, has_slope in runs)
    return _BY_QUOTIENT if is_newton else None


def _matched(method: Method, equation: Equation, points: Sequence[float]) -> int:
    """Count the iterates that are visited, or return 0 if the code passes one by."""
    a, b = equation.starts
    first, second = [*points, a, b][:2]
    nearest = max(min((abs(x - equation.root) for x in points), default=1), _ROUNDING)
    best, grain = 0, _grain(points)
    for pair in dict.fromkeys([(a, b), (b, a), (first, second), (second, first), ((a + b) / 2, a)]):
        count, before = 0, pair[0]
        with suppress(ArithmeticError, ValueError):
            for x in islice(method.iterates(equation, *pair), _COMPARED):
                error = abs(x - equation.root)
                reach = _SAME * min(error, abs(x - before)) + _ROUNDING / 100 + grain
                has_stopped, before = abs(before - points[-1]) <= reach, x
                if any(abs(x - point) <= reach for point in points):
                    count += error > max(_ROUNDING, grain)
                    continue
                if error > max(nearest, grain) and not has_stopped:
                    count = 0
                break
        best = max(best, count)
    return best


def _grain(points: Sequence[float]) -> float:
    """How far code that rounds its iterates, as by hand, may stray. It is 0 for other code."""
    decimals = (k for k in _ROUNDED_TO if all(round(x, k) == x for x in points))
    return 2 * 10.0 ** -next(decimals, math.inf)


def _is_near_newton(equation: Equation, points: Sequence[float]) -> bool:
    """Each iterate must come soon after the last: a scan of the interval is near any point."""
    a, b = equation.starts
    for x in (a, b, (a + b) / 2):
        at, steps = min((abs(point - x), k) for k, point in enumerate(points))[1], 0
        while abs(x - equation.root) > _QUOTIENT**2:
            aim, ahead = _newton(equation, x), range(at + 1, min(at + _A_STEP, len(points)))
            gap, at = min(((abs(points[k] - aim), k) for k in ahead), default=(math.inf, at))
            if gap > _QUOTIENT * abs(aim - x):
                break
            x, steps = points[at], steps + 1
        if steps >= _FEWEST_MATCHED and (abs(x - equation.root) <= _QUOTIENT**2 or not ahead):
            return True
    return False


@dataclass(frozen=True)
class Rate:
    """`order` is None where the errors fall faster than linearly, but by no steady power."""

    order: float | None
    measured: float
    ratio: float = math.nan  # of successive errors, if the order is 1


def rate_of(trail: Trail) -> Rate | None:
    """Take iterates toward a root at 0. Return None if they are too few, or do not get there."""
    errors = trail.iterates()
    steps = _resolved(errors)
    if len(steps) < 4 or abs(steps[-1]) > abs(steps[0]) * _QUOTIENT:
        return None
    sizes = [abs(x) for x in steps]
    if len(steps) > 2 * _COMPARED:
        half = len(steps) // 2
        falls = [
            math.log(sizes[k] / sizes[k + half // 2])
            for k in (half // 2, len(steps) - 1 - half // 2)
        ]
        if falls[1] < 2 * abs(falls[0]):
            ratios = [new / old for old, new in pairwise(steps[half:])]
            return Rate(1, 1.0, math.copysign(geometric_mean(map(abs, ratios)), ratios[-1]))
    falls = [math.log(old / new) for old, new in pairwise(sizes)]
    orders = [new / old if old else math.inf for old, new in pairwise(falls)]
    if all(abs(order - 1) < _LINEAR - 1 for order in orders[-3:]):
        return Rate(1, orders[-1], steps[-1] / steps[-2])
    usual = min(_USUAL_ORDERS, key=lambda order: abs(order - orders[-1]))
    is_steady = (
        abs(orders[-1] - usual) < _SNAP * usual and abs(orders[-2] - usual) < 3 * _SNAP * usual
    )
    return Rate(usual if is_steady else None, orders[-1])


def _resolved(errors: Sequence[float]) -> list[float]:
    kept = list(errors[:1])
    for old, new in pairwise(errors):
        if not _RESOLVED * abs(old) < abs(new) < math.inf:
            break
        kept.append(new)
    return kept
