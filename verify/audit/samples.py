"""Read nodes and weights out of code that adds up samples of f, by watching how it calls f.

Let f return 1 for one sample and 0 for all others. The result is then that sample's weight.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import TypeAlias

import numpy as np
import sympy as sp

from derive.algebra.coefficients import Coefficient, Row
from derive.errors import DeriveError
from derive.rules.decimals import RoundedFormula
from derive.rules.families import name_of
from derive.rules.functionals import Functional
from numeric.arithmetic import Array
from verify.audit.binding import Call
from verify.audit.core import ROUNDINGS, AuditResult, UserCodeError, UserCodeHangError
from verify.audit.watch import may_refuse
from verify.evidence.findings import Identity
from verify.methods.rules.diagnosis import Diagnosis, diagnose, number_text
from verify.report import document as doc

Sampled: TypeAlias = Callable[[Array], Array]  # f; the code may also give it a number
Method: TypeAlias = Callable[[Sampled], float]  # the code, with all but f fixed
CLOSE = 1e-11  # points nearer than this differ only by rounding
GAIN = 2.0**60  # scales f exactly, and puts all the digits of a result before the point
NOT_LINEAR = "its result is not linear in f"
_MOST_DECIMALS = 12
_SUM_NOISE = 1e-13  # relative: what rounding may leave in a sum of samples
_NO_WEIGHT = 1e-14  # relative to the largest: what is left of weights that cancel
_UNLIKE = 1e-3  # relative: above the noise of single precision and of an adaptive rule
_MOST_SAMPLES = 1500
_DOUBLE = Fraction(1, 10**12)


def is_rounded(value: float) -> bool:
    """Whether the code seems to have cut this result to a few decimals."""
    return round(value, _MOST_DECIMALS) == value


def with_rounding(result: AuditResult, method: Method) -> AuditResult:
    """Tell of code that rounds. No one means to lose every decimal, as `//` does."""
    result = result.noting("The code rounds its result. This audit is of the digits before that.")
    with may_refuse():
        if all(method(wave(0.6 + 1.3j, height)).is_integer() for height in (1, 7.7, 31.3)):
            return result.unmet_if("the code cuts its result to a whole number")
    return result


def on_integers(call: Call, values: Mapping[str, object]) -> Iterator[str]:
    """Yield a finding if the result changes once the whole numbers among the values are ints."""
    floats = {k: np.asarray(x) for k, x in values.items() if isinstance(x, (float, np.ndarray))}
    whole = {k: x.astype(int) for k, x in floats.items() if (x == x.round()).all()}
    integers = {k: x if x.ndim else int(x) for k, x in whole.items()}
    with may_refuse():
        given, due = (call(**{**values, **others}) for others in (integers, {}))
        with suppress(TypeError, ValueError):
            if not np.allclose(np.array(given, float), np.array(due, float), equal_nan=True):
                yield "That holds for floats. Given integers, the code cuts off fractions."


def applied(call: Callable[..., float], *others: float) -> Method:
    """Fix every argument but f, which comes first."""
    return lambda f: call(f, *others)


def wave(rate: complex, height: float = 1) -> Sampled:
    """The imaginary part of e^(rate x): it has no symmetry, and all its derivatives are known."""
    return lambda x: height * np.exp(rate.real * x) * np.sin(rate.imag * x)


@dataclass(frozen=True)
class Samples:
    """The points at which the code evaluates f, in the order of its calls, and their weights."""

    nodes: Array
    weights: Array

    def __call__(self, f: Sampled) -> float:
        return math.fsum(self.weights * f(self.nodes))

    def explains(self, method: Method, f: Sampled) -> bool:
        """Whether the code's result on a function is this weighted sum."""
        size = float(abs(self.weights).sum() * (1 + abs(f(self.nodes)).max()))
        return abs(method(f) - self(f)) <= _SUM_NOISE * size

    def sorted(self) -> "Samples":
        order = np.argsort(self.nodes, kind="stable")
        return Samples(self.nodes[order], self.weights[order])

    def merged(self) -> "Samples":
        """Add up the weights of points that differ only by rounding, and drop those of zero."""
        rising = self.sorted()
        firsts = np.flatnonzero(np.diff(rising.nodes, prepend=-np.inf) > CLOSE)
        weights = np.add.reduceat(rising.weights, firsts)
        is_used = abs(weights) > _NO_WEIGHT * abs(weights).max()
        return Samples(rising.nodes[firsts][is_used], weights[is_used])


def read_samples(method: Method, most: int = _MOST_SAMPLES) -> Samples | None:
    """Return None unless the code is a weighted sum of values of f at fixed real points."""

    def watch(impulse: int) -> tuple[list[float], float]:
        points: list[float] = []

        def f(x: Array) -> Array:
            if isinstance(x, float) and len(points) < most:
                points.append(x)
                return np.float64(len(points) - 1 == impulse)
            first, is_real = len(points), not np.iscomplexobj(x)
            if not is_real or first + np.size(x) > most:
                raise OverflowError("this is no short sum of real samples")
            points.extend(np.ravel(x).tolist())
            is_hit: Array = np.arange(first, len(points)) == impulse
            return is_hit.reshape(np.shape(x)) * np.float64(1)

        return points, method(f)

    try:
        nodes, offset = watch(-1)
        runs = [watch(k) for k in range(len(nodes))] if offset == 0 else []
        if not runs or any(points != nodes for points, _ in runs):
            return None
        table = np.array([nodes, [weight for _, weight in runs]], float)
        if not (np.isfinite(table).all() and table[1].any()):
            return None
        found = Samples(*table)
        return found if found.explains(method, lambda x: wave(0.1 + 2.3j)(x + 0.4) - 0.2) else None
    except UserCodeHangError:
        raise
    except UserCodeError:  # impulses are no smooth function, so the code may well give up
        return None


def diagnosed(functional: Functional, samples: Samples) -> Diagnosis | None:
    """Derive the formula that the floats stand for; if it falls short, allow for rounding."""

    samples = samples.sorted()

    def within(radius: Fraction) -> Diagnosis:
        nodes = _entries(samples.nodes, radius)
        weights = _entries(samples.weights, radius)
        return diagnose(RoundedFormula(functional, nodes, weights))

    try:
        sharp = within(_DOUBLE)
        blurred = (
            () if sharp.intended.degree >= 2 * len(samples.nodes) - 1 else map(within, ROUNDINGS)
        )
        return next((one for one in blurred if one.intended.order > sharp.closest.order), sharp)
    except DeriveError:
        return None


def _entries(values: Array, radius: Fraction) -> Row:
    """Take short fractions for exact, and give the others a radius."""
    given = [sp.Rational(float(value)) for value in values]
    short = [Coefficient(x, _DOUBLE * (1 + int(abs(x)))).simplest() for x in given]
    longest = 10**5 if radius == _DOUBLE else 10**3
    radii = (radius * (1 + int(abs(x))) * (x.q > longest) for x in short)
    return tuple(map(Coefficient, short, radii))


def described(result: AuditResult, diagnosis: Diagnosis, unit: str) -> AuditResult:
    """Report a recovered formula: its order, its name, and the entry to blame."""
    formula, method = diagnosis.formula, name_of(diagnosis.closest)
    findings = list(diagnosis.remarks())
    if method and diagnosis.closest is diagnosis.intended:
        findings.insert(0, Identity(titled(method)))
    elif not findings:
        findings.append(
            Identity(f"a formula of order {diagnosis.intended.order}, with no usual name")
        )
    if (radius := formula.largest_radius) >= ROUNDINGS[0]:
        digits = round(-math.log10(radius))
        findings.append(f"The coefficients hold to only about {digits} digits: give them in full.")
    nodes, weights = (
        [number_text(x.value, 12) for x in row or ()] for row in (formula.nodes, formula.weights)
    )
    rows = [list(map(doc.literal, row)) for row in zip(nodes, weights, strict=True)]
    return replace(
        result,
        order=max(diagnosis.intended.order, 0),
        method=method,
        suspects=diagnosis.suspects,
        recovered={"nodes": nodes, "weights": weights},
        evidence=doc.blocks(_table(rows, unit)),
    ).with_findings(*findings)


def unlike_a_sum(method: Callable[[Sampled, float], float]) -> str:
    """Say how code differs from a sum of samples, as a wrong weight, node or start does not.

    `method` takes f, and a shift of the point or the interval.

    >>> unlike_a_sum(lambda f, x: x * f(x + 1)), unlike_a_sum(lambda f, x: 1 + 3 * f(x + 1))
    ('its result depends on x as well as on f', '')
    """
    f = wave(0.6 + 1.3j)
    low, zero, high = (method(lambda x: k * f(x), 0.0) for k in (-1, 0, 1))  # noqa: B023
    moved = method(lambda x: f(x - 1), 1.0)
    allowed = _UNLIKE * (abs(high - zero) + abs(low - zero))
    if not abs(low - 2 * zero + high) <= allowed:
        return NOT_LINEAR
    return "its result depends on x as well as on f" * (not abs(moved - high) <= allowed)


def unless_unrelated(result: AuditResult, kind: str) -> AuditResult:
    """Any arithmetic takes arrays. To be blamed, code of samples must be like a known formula."""
    if result.order != 0 or result.method or result.suspects:
        return result
    return result.with_findings().inconclusive_if(f"nothing shows that the code is meant as {kind}")


def titled(method: str) -> str:
    return method if "'s " in method else f"the {method}"


def _table(rows: Sequence[Sequence[str]], unit: str) -> doc.Content:
    return [doc.Heading("The formula in the code"), unit, doc.Table(("Node", "Weight"), rows)]
