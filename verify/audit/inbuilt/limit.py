"""Whether code converges to the answer of the problem that is written in it.

Runs that are compared with each other cannot show a lost factor. The code's own values of its
integrand or its slopes can: its result is their integral only if its weights add up to 1.
"""

import ast
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import combinations
from typing import Literal

import numpy as np

from numeric.arithmetic import Array
from verify.audit.inbuilt.inputs import WIDTH
from verify.audit.inbuilt.recording import LOADS, Quantity, Recording
from verify.audit.inbuilt.source import called

_NEAR = 0.015  # relative, of two factors: 7/6 and 9/8 differ by more than twice that
_ALIKE = 0.01  # of its own range, by which a profile may depart from a multiple of another
_DENOMINATORS, _LARGEST = (1, 2, 3, 4, 6, 8), 9  # of a sum of weights with one slip
_ROOTS = {"sqrt|squ?are_?root|heron|babylon": (2, "square"), "cbrt|cub(e|ic)_?root": (3, "cube")}
_PLAIN = (
    "my|get|find|calc(ulate)?|compute|approx\\w*|newton|raphson|method|step|iter\\w*|ian|[s_. ]"
)
_HALF_KICKS = (Fraction(1, 2), 2)
_DIVISORS = (2, 3, 6)  # of the trapezoid rule, and of Simpson's in two forms
_TIGHT = 1e-3  # relative, of integrals, and of roots that stop at a loose tolerance
_WEIGHTED = re.compile(r"([24](?:\.0)?) ([*/] .+)")
_STAGE = re.compile(r"(?i)_?[k-m]_?[a-z]?_?\d\w*")
_SLOPE = re.compile(
    r"(?i)(a|f|k|acc\w*|slope|d[a-z]|d\w+d[tx]|\w+dot)(_?(\d|new|old|next))?(\[.*\])?"
)
_LIBRARY = frozenset({*vars(math), *np.__all__, "float", "int"})


@dataclass(frozen=True)
class Limit:
    """A clause on what the code converges to, and what that is.

    `scaled` is a multiple of the answer that the code seems to want. `off` is not the answer,
    unless a constant of the problem is the cause. For `wrong`, no such constant was found, but
    it may be folded into another, as in h/4: blame needs a second witness.
    A problem that `is_rough` allows no method a higher order than the one seen.
    """

    verdict: Literal["right", "scaled", "unknown", "off", "wrong"] = "unknown"
    clause: str = ""
    is_rough: bool = False


def _is_near(one: float, other: float = 1.0, tolerance: float = _NEAR) -> bool:
    return math.isclose(abs(one), abs(other), rel_tol=tolerance)


def _as_weight(factor: float, tolerance: float = _NEAR) -> Fraction | None:
    """The simple fraction that a factor is, as when a divisor is lost or wrong.

    >>> _as_weight(0.749), _as_weight(9.81)
    (Fraction(3, 4), None)
    """
    near = (Fraction(round(abs(factor) * k), k) for k in _DENOMINATORS if abs(factor) < _LARGEST)
    return next((x for x in near if x and _is_near(factor, float(x), tolerance)), None)


def _multiple(profile: Array, of: Array) -> float:
    """The factor between two profiles, or 0 if they differ in shape."""
    factor = profile @ of / (of @ of)
    is_alike = np.abs(profile - factor * of).max() < _ALIKE * np.ptp(profile)
    return float(factor) if is_alike else 0.0


def _distinct(group: Iterable[Quantity]) -> list[Quantity]:
    """One of each series of values: a variable may be read in several places."""
    return list({np.abs(x.fine).tobytes(): x for x in reversed(list(group))}.values())[::-1]


def _level(factors: dict[Quantity, float], factor: float) -> list[Quantity]:
    return _distinct(x for x, other in factors.items() if _is_near(factor, other))


def _is_product(factor: float, parts: Sequence[float], tolerance: float = _NEAR) -> bool:
    products = (math.prod(x) for k in (1, 2, 3) for x in combinations(parts, k))
    return any(_is_near(factor, x, tolerance) for x in products)


def _parameters(seen: Recording) -> list[float]:
    """The constants with a name that scale something, and their reciprocals. A span is none."""
    pairs = (*seen.products, *(pair[::-1] for pair in seen.products))
    named = (
        x for x, other in pairs if isinstance(x.node, LOADS) and (other.is_curve or other.power > 0)
    )
    values = {float(x.fine[0]) for x in named if x.is_constant and not x.power and x.fine[0]}
    return [*values, *(1 / x for x in values)]


def _width(seen: Recording) -> float:
    """The step is computed before its halves are."""
    steps = [x for x in seen.quantities if x.power == 1 and x.is_constant]
    named = [x for x in steps if re.fullmatch(WIDTH, x.text.lower().rpartition(".")[2])]
    return float(abs((named or steps)[0].fine[0])) if steps else math.nan


def _states(seen: Recording) -> list[Quantity]:
    """What changes along the span, and has something of the size of a step added to it."""
    pairs = (*seen.sums, *(pair[::-1] for pair in seen.sums))
    return _distinct(x for x, small in pairs if x.is_curve and x.power == 0 < small.power)


def of_solution(seen: Recording, order: float) -> Limit:
    """Compare the slope of each state with the values that the code has computed for it.

    Order 2 or more shows by itself that the weights of the stages agree with their nodes.
    """
    curves, states = [x for x in seen.quantities if x.is_curve], _states(seen)
    if not any(x.is_even and x.power in (0, 1) for x in curves):
        for x in seen.quantities:
            if x.text in ("t", "time") and x.is_constant and len(x.fine) > len(x.coarse):
                return Limit("off", f"{x.text} keeps its first value in all steps")
    if not states or math.isnan(h := _width(seen)):
        return Limit()
    steps = min(len(x.fine) for x in states)
    slopes = {x: _factors(x, curves, steps, h) for x in states if not x.is_even}
    known = {x for factors in slopes.values() for x, c in factors.items() if _is_near(c)}
    found = Limit()
    each_step = [x for x in slopes if len(x.fine) <= steps + 2]
    is_rough = order <= 2 and any(x.is_rough(int(order)) for x in each_step)
    for state, factors in slopes.items():
        named = {x: c for x, c in factors.items() if _is_named(x, states)}
        pairs = ((x, y) for x, y in seen.sums if x in factors and y in factors)
        is_mean = any(x.power == y.power and not x.is_multiple_of(y) for x, y in pairs)
        pool = named or (factors if is_mean and order == 1 else {})
        if not (levels := {c: _level(pool, c) for c in pool.values()}):
            continue
        factor = max(levels, key=lambda c: (len(levels[c]), _is_near(c)))
        first, *others = sorted(levels[factor], key=lambda x: x.power)
        is_mean &= bool(others)
        if _is_near(factor):
            found = Limit("right", "its weights add up to 1") if is_mean else found
            continue
        is_slope = first not in known and (_SLOPE.fullmatch(first.text) or _is_call(first))
        weight = _as_weight(factor)
        is_kick = is_slope and weight in _HALF_KICKS  # one slope has no other weight to get wrong
        if weight and (is_mean or is_kick) and not _is_product(factor, _parameters(seen)):
            clause = f"{state.text} changes at {weight} times the rate that {first.text} gives"
            return Limit("wrong" if named and is_mean and order == 1 else "off", clause)
    return replace(found, is_rough=is_rough)


def _factors(
    state: Quantity, curves: Sequence[Quantity], n: int, h: float
) -> dict[Quantity, float]:
    """What its slope is a multiple of; or its second derivative, in code without a velocity."""
    for k in (1, 2):
        rate = state.derivative(k) / (n * h) ** k
        found = {x: _multiple(rate, x.profile / h**x.power) for x in curves if 0 <= x.power <= k}
        if found := {x: factor for x, factor in found.items() if factor}:
            break
    return found


def _is_call(one: Quantity) -> bool:
    return isinstance(one.node, ast.Call) and called(one.node) not in _LIBRARY


def _is_named(one: Quantity, states: Sequence[Quantity]) -> bool:
    """Whether the code holds it as a value of its problem. In y' = -2 y, y is none."""
    if _is_call(one) or not isinstance(one.node, LOADS):
        return _is_call(one)
    is_state = any(abs(_multiple(one.profile, x.profile) - 1) < _NEAR for x in states)
    return not is_state or bool(_STAGE.fullmatch(one.text))


def of_integral(
    seen: Recording, results: Sequence[float], length: float | None, order: float
) -> Limit:
    """Compare a result with the mean of the integrand, times the length of the interval.

    The integrand is the last function along the interval that the code computes.
    """
    totals = [x.fine[-1] for x in _states(seen) if not x.is_even]
    curves = [x for x in seen.quantities if x.is_curve and x.power in (0, 1)]
    curves = [x for x in curves if not np.isin(x.fine[-2:], totals).any()]
    grids = [x for x in curves if x.is_even and not x.power]
    grids = [x for x in grids if isinstance(x.node, LOADS)] or grids
    lengths = [length] if length else [abs(np.median(x.derivative(1))) for x in grids]
    if not curves:
        return Limit()
    last, h = ([x for x in curves if not x.is_even] or curves)[-1], _width(seen)
    family = [x for x in curves if _multiple(last.profile, x.profile)]
    found = {
        _weighed(
            seen, {x: value * h**x.power / (span * x.profile.mean()) for x in family}, value, order
        )
        for value in results
        for span in (lengths if family else ())
    }
    verdicts = ("right", "scaled", "off", "wrong")
    best = min(found, key=lambda x: (verdicts.index(x.verdict), x.clause), default=Limit())
    if best.verdict in ("off", "wrong") and len(found) > 1:  # any of the factors may be the one
        best = Limit()
    return replace(best, is_rough=order <= 2 and last.is_rough(int(order) - 1))


def _weighed(seen: Recording, factors: dict[Quantity, float], result: float, order: float) -> Limit:
    """A factor belongs to the integrand if each value gets it, also those at the ends."""
    terms = [x.node for x in seen.quantities if (x.power and x in factors) or x.fine[-1] == result]
    factors = {x: c for x, c in factors.items() if not x.power} or factors
    (inner, factor), *_ = factors.items()
    level, whole, text = _level(factors, factor), _level(factors, 1), inner.text
    weight = float(lead[1]) if (lead := _WEIGHTED.fullmatch(text)) else 1.0
    if lead and _has_ends(seen, inner, 1 / weight) and not _has_ends(seen, inner, 1):
        inner = replace(inner, fine=inner.fine / weight)  # 2*x*x never computes x*x
        factor, text = factor * weight, f"1 {lead[2]}".removeprefix("1 * ")
    has_ends = _has_ends(seen, inner, 1)
    counts = [sum(len(x.fine) for x in group) for group in (whole, level)]
    if _is_near(factor) or (whole and counts[0] >= counts[1] and not has_ends):
        return Limit(
            "right", f"its limit is the integral of {text if _is_near(factor) else whole[0].text}"
        )
    share = _as_weight(factor, _TIGHT)
    clause = f"its limit is {share or f'{abs(factor):.3g}'} times the integral of {text}"
    is_pi = _is_near(result, math.pi) and share is not None and share.denominator == 1
    is_halved = share == Fraction(1, 2)  # the trapezoid rule halves its ends in any case
    if is_pi or (not is_halved and _has_ends(seen, inner, abs(factor))):
        return Limit("right", clause)
    for parts in (list(_multipliers(x, seen, order)) for x in terms):
        if _is_product(factor, [x for x in parts if x], _TIGHT):
            is_width = share == 2 and 0 in parts  # 2 h may be the panel of a rule with another h
            return Limit("scaled" if is_width else "right", clause)
    if _is_product(factor, _parameters(seen), _TIGHT):
        return Limit("scaled" if share else "right", clause)
    is_thirds = share is not None and share.numerator % 3 == 0  # halves may be a symmetry
    return Limit("wrong" if is_thirds and (has_ends or len(level) > 1) else "off", clause)


def _has_ends(seen: Recording, of: Quantity, factor: float) -> bool:
    """Whether a multiple of it is computed at both ends of the interval, apart from the rest."""
    single = (x for x in seen.quantities if len(x.fine) <= 2 and type(x.node) is not ast.Name)
    values = np.array([value for x in single if not x.power for value in x.fine]) / factor
    ends = zip(of.fine[[0, -1]], np.diff(of.fine)[[0, -1]], strict=True)
    reach = _TIGHT * np.ptp(of.fine)
    return all((np.abs(values - x) <= 2 * abs(step) + reach).any() for x, step in ends)


def _multipliers(node: ast.expr, seen: Recording, order: float, sign: int = 1) -> Iterator[float]:
    """The constant factors of a product, with 0 for a width.

    A slip changes a weight or loses one, and adds none. But it may divide twice by the rule's own
    divisor, or lose the weights that go with one. So those are left out.
    """
    match node:
        case ast.BinOp(left, ast.Mult() | ast.Div() as op, right):
            yield from _multipliers(left, seen, order, sign)
            yield from _multipliers(right, seen, order, -sign if isinstance(op, ast.Div) else sign)
        case ast.Constant(int(number) | float(number)) if number:
            divisors = _DIVISORS[order > 2 :]
            if not any(_is_near(number**sign * x) for x in divisors):
                yield number**sign
        case _:
            own = (x for x in seen.quantities if x.node is node and x.is_constant and x.fine[0])
            yield from (0 if x.power else x.fine[0] ** sign for x in own)


def of_root(name: str, value: float, numbers: Sequence[float]) -> Limit:
    """An iteration defines its own equation, unless its name promises a root of one of the numbers.

    >>> of_root("heron", 1.5, [4.5, 3]).clause
    'the square of its limit is 1/2 times 4.5'
    """
    for pattern, (power, word) in _ROOTS.items():
        if re.search(pattern, name) and numbers:
            if own := [x for x in numbers if _is_near(value**power, x, _TIGHT)]:
                return Limit("right", f"its limit is the {word} root of {own[0]:g}")
            if any(_is_near(value**power * x, 1, _TIGHT) for x in numbers):  # its reciprocal
                return Limit()
            if weight := _as_weight(value**power / numbers[0], _TIGHT):
                is_plain = not re.sub(rf"{pattern}|{_PLAIN}|\d+$", "", name)  # unlike sqrt_2gh
                clause = f"the {word} of its limit is {weight} times {numbers[0]:g}"
                return Limit("wrong" if is_plain else "off", clause)
            return Limit(
                "off", f"its limit, {value:.6g}, is the {word} root of none of its numbers"
            )
    return Limit()
