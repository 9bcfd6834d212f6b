"""Calls that a rule may take without complaint and get wrong, though its order is sound."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from numeric.arithmetic import Array
from verify.audit.binding.results import number_from
from verify.audit.quadrature.calls import Rule
from verify.audit.samples import on_integers
from verify.audit.watch import Watched, may_refuse

_A, _B, _AREA = 1.0, 4.0, 10.875  # under the line
_ROUGHLY = 0.3  # a few rectangles come this close, from either end
_EXACT = 1e-9
_GRADED = 60  # intervals: whole panels of any usual rule
_MOST_SAMPLES = 20_000


def _line(x: Array) -> Array:
    return 3 + x / 4


def _doubling(x: Array) -> Array:
    """Whole at whole x, and odd only at a: a half of the ends is then no integer."""
    return np.asarray(2.0 ** (x - _A))


def on_awkward_calls(rule: Rule) -> Iterator[str]:
    """Yield a finding for each of an uneven grid, a > b and integers that misleads the code."""
    names = rule.call.names
    with may_refuse():
        if "x" in names and not names & {"h", "ym"} and _is_exact(rule, 1) > _is_exact(rule, 2):
            yield "That holds for equally spaced x. On another grid it misses even a line."
    for n in (4, 5, 6, 7) if not rule.span else ():
        with may_refuse():
            if math.isclose(rule(_line, _A, _B, n), _AREA, rel_tol=_ROUGHLY):
                yield from _backward(rule, n)
                b, plain = _A + n if names & {"x", "y"} else _B, replace(rule, gain=1)
                yield from on_integers(rule.call, plain.values(_doubling, _A, b, n))
                return


def _is_exact(rule: Rule, grading: int) -> bool:
    x = _A + (_B - _A) * np.linspace(0, 1, _GRADED + 1) ** grading
    values = rule.values(_line, _A, _B, _GRADED) | {"x": x, "y": rule.gain * _line(x)}
    return math.isclose(number_from(rule.call, **values) / rule.gain, _AREA, rel_tol=_EXACT)


def _backward(rule: Rule, n: int) -> Iterator[str]:
    """A width has no sign, and code that says something new, or returns a flag, refuses."""
    code, words = rule.call.code, rule.call.code.words()
    with may_refuse():
        if rule.call.names >= {"a", "b"} and "h" not in rule.call.names:
            value = rule(Watched(_line, _MOST_SAMPLES), _B, _A, n)
            is_refused = code.words() - words or value == -1 or math.isnan(value)
            if not (is_refused or math.isclose(value, -_AREA, rel_tol=_ROUGHLY)):
                yield (
                    f"That holds for a < b. From {_B:g} to {_A:g} it integrates 3 + x/4 to"
                    f" {value + 0:.6g}, not {-_AREA:.6g}."
                )
