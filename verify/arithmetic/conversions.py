"""Numbers into balls and out of them. `derive.algebra.conversions` has those among exact types."""

import math
from fractions import Fraction
from typing import TYPE_CHECKING, SupportsFloat, cast

from flint import arb, fmpq, fmpz

from derive.algebra.conversions import binary_parts, midpoint, to_fmpq
from numeric.errors import ArgumentError
from numeric.floats import exact_value

if TYPE_CHECKING:
    import mpmath


def to_ball(value: object) -> arb:
    """Enclose a real number of any type: exactly if it is binary, else at flint's precision.

    >>> to_ball(0.375).is_exact(), to_ball(fmpq(1, 3)).is_exact()
    (True, False)
    """
    if isinstance(value, arb):
        return value
    if isinstance(value, (int, float, fmpz)):
        return arb(value)
    if isinstance(value, fmpq) and int(value.q).bit_count() > 1:
        return arb(value)
    if parts := getattr(value, "_mpf_", None):  # its exponent may be too large for a Fraction
        negative, mantissa, exponent, _ = parts
        if mantissa:
            return arb((int(-mantissa if negative else mantissa), int(exponent)))
    try:
        ratio = exact_value(value)
    except ArgumentError:
        if isinstance(value, SupportsFloat) and not math.isfinite(value):
            return arb(float(value))
        raise
    if ratio.denominator.bit_count() == 1:
        return arb((ratio.numerator, 1 - ratio.denominator.bit_length()))
    return arb(to_fmpq(ratio))


def as_float(value: SupportsFloat) -> float:
    """Like `float`, but a fraction beyond its range becomes infinite."""
    try:
        return float(value)
    except OverflowError:
        return -math.inf if cast(Fraction, value) < 0 else math.inf


def to_mpf(ball: arb, context: "mpmath.MPContext | None" = None) -> "mpmath.mpf":
    """Return the centre of a finite ball, rounded in a context of mpmath or in its global one."""
    import mpmath

    return (context or mpmath.mp).mpf(binary_parts(ball))


def simple_fraction(ball: arb, largest: int) -> Fraction | None:
    """Return the fraction with a denominator up to `largest` that a narrow ball stands for."""
    if not 2.0**-200 < abs(ball) < 2.0**200:
        return None
    guess = midpoint(ball).limit_denominator(largest)
    return guess if to_ball(guess).overlaps(ball) else None
