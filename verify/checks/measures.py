"""A float answer set against the reference: its true error, and the verdict on a tolerance."""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from flint import arb, ctx

from verify.arithmetic.conversions import as_float, to_ball
from verify.arithmetic.precision import bits_for
from verify.checks.problem import REPLAY_DIGITS, Run
from verify.checks.result import CheckResult
from verify.reference.core import Reference
from verify.report import document as doc

_EXACT_EPS = 4e-30  # stands in for 0: an exact answer shows as many digits as its reference
_SHARP = 1e-17  # a relative radius below the rounding of a double judges any answer
_SHARP_ZERO = 1e-25  # the absolute radius within which a reference passes for zero
_ROUGH = 1e-8  # a relative radius that still serves, if the error is much larger
_ERROR_OVER_RADIUS = 100  # so that two digits of the error are right
_HOPE = 2  # an estimate may be short by this factor, since it is only an estimate
_LAST_BITS = 4  # times eps: no estimate claims to see the rounding of the answer itself


def roughness(reference: Reference, error: arb | None) -> str | None:
    """Say so if a reference is too rough to measure this error."""
    size, radius = reference.size, reference.radius
    if _is_zero(reference):
        is_enough = radius <= _SHARP_ZERO
    else:
        is_clear = error is None or radius < error / _ERROR_OVER_RADIUS
        is_enough = radius <= size * (_ROUGH if is_clear else _SHARP)
    if is_enough:
        return None
    return (
        f"the reference from {reference.method} is known only to within"
        f" {doc.number(float(radius), 1)}, which is too rough to judge the answer"
    )


def is_decisive(reference: Reference, error: arb | None, bounds: Iterable[float]) -> bool:
    """Say whether the radius hides neither the error nor the side of each bound that it is on."""
    radius = reference.radius
    if error is None or radius == 0:
        return True
    return radius < error / _ERROR_OVER_RADIUS and all(abs(error - b) > radius for b in bounds)


def with_error(
    result: CheckResult, reference: Reference, run: Run, error: arb, eps: float
) -> CheckResult:
    """Add the true error, the correct digits, and whether the method's estimate held."""
    absolute, size = size_of(error), reference.size
    relative = None if _is_zero(reference) else float(error / size)
    slack = _LAST_BITS * eps * float(size)
    return replace(
        result,
        error=absolute,
        relative_error=relative,
        correct_digits=None if relative is None else correct_digits(relative, eps),
        estimate_too_hopeful=None
        if run.estimate is None
        else absolute > _HOPE * as_float(abs(run.estimate)) + slack,
    )


def correct_digits(relative_error: float, eps: float) -> float:
    """Count digits, up to what a correctly rounded answer shows on average.

    >>> correct_digits(1e-3, 2**-52), round(correct_digits(0, 2**-10), 2)
    (3.0, 3.61)
    """
    return max(0.0, -math.log10(max(relative_error, (eps or _EXACT_EPS) / 4)))


def size_of(error: arb) -> float:
    """An error below the range of floats is rounded up, so that 0 always means none."""
    return float(error) or (math.ulp(0) if error > 0 else 0.0)


def differences(first: object, second: object) -> list[arb]:
    """Subtract two scalars or vectors, to exact balls; zero where radii hide the difference."""
    with ctx.workprec(bits_for(2 * REPLAY_DIGITS)):
        a, b = (np.asarray(side, dtype=object).ravel() for side in (first, second))
        found = [to_ball(x) - to_ball(y) for x, y in zip(a, b, strict=True)]
        return [arb(0) if gap.contains(0) else gap.mid() for gap in found]


def gaps(first: object, second: object) -> list[arb]:
    with ctx.workprec(bits_for(2 * REPLAY_DIGITS)):
        return [abs(gap).mid() for gap in differences(first, second)]


def distance(first: object, second: object) -> arb:
    return max(gaps(first, second))


def _is_zero(reference: Reference) -> bool:
    return all(ball.contains(0) for ball in reference.balls)
