"""The method and order of a loop, from its runs."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction

from verify.audit.core import AuditResult
from verify.audit.roots.equations import Equation, Trail
from verify.audit.roots.methods import identify, rate_of
from verify.evidence.findings import Identity, OnlyMeasured
from verify.report import document as doc

_SAME_RATIO = 1e-3  # the accuracy of a measured ratio of errors
_CUT_SHORT = 4  # points: a faulty test for stopping may end a run before its method shows
_SOLVED = 1e-14  # an error that so few steps reach only faster than linearly
_MOST_SHOWN = 8


def with_order(
    result: AuditResult,
    runs: Sequence[tuple[Equation, Trail]],
    to_the_end: Callable[[Equation], Trail],
) -> AuditResult:
    """`runs` have reached their roots. `to_the_end` runs the code as far as it will go."""
    visits = [(equation, trail.distinct, trail.has_slope) for equation, trail in runs]
    long = [one for one in visits if len(one[1]) > _CUT_SHORT]
    method = identify(visits) or (identify(long) if 1 < len(long) < len(visits) else None)
    ends = [to_the_end(equation.at_zero()) for equation, _ in runs]
    rates = [rate for trail in ends if (rate := rate_of(trail))]
    equation, trail = runs[0]
    iterates = trail.iterates()
    rows = [(f"{x:.12g}", doc.number(equation.root - x, 3)) for x in iterates[:_MOST_SHOWN]]
    table = f"The first iterates on {equation}:", doc.Table(("x", "Error"), rows)
    result = replace(
        result, recovered={"iterates": iterates[:_MOST_SHOWN]}, evidence=doc.blocks(table)
    )
    if method:
        agreeing = [rate.measured for rate in rates if rate.order == method.order]
        measured = min(agreeing, key=lambda x: abs(x - method.order), default=None)
        result = replace(result, method=method.name, order=method.order, measured_order=measured)
        return result.noting(Identity(method.title))
    if not rates and any(min(map(abs, x.points), default=1) > _SOLVED for x in ends):
        return result.inconclusive_if("the code takes too few steps to show an order")
    orders = [rate.order for rate in rates]
    linear = [rate.ratio for rate in rates if rate.order == 1]
    steady = [order for order in orders if order]
    if linear and 2 * len(linear) >= len(rates):
        result = result.noting(OnlyMeasured("is no method that is known here"), on_ratios(linear))
        return replace(result, order=1, measured_order=1.0)
    if len(set(steady)) == 1 and 2 * len(steady) > len(rates):
        measured = min(rate.measured for rate in rates if rate.order)
        result = result.noting(OnlyMeasured("is no method that is known here"))
        return replace(result, order=steady[0], measured_order=measured)
    return result.noting("The error falls by no steady power, as with Brent's and other hybrids.")


def on_ratios(ratios: Sequence[float]) -> str:
    """A step multiplies the error by a ratio, and is then 1 - ratio times Newton's step.

    >>> on_ratios([0.5, 0.5])
    "Near the root the step is 1/2 times Newton's."
    """
    if len(ratios) > 1 and max(ratios) - min(ratios) < _SAME_RATIO:
        factor = Fraction(1 - ratios[0]).limit_denominator(100)
        if factor == 1:
            return f"Close to the root a step multiplies the error by {ratios[0]:.3g}."
        is_exact = abs(factor + ratios[0] - 1) < _SAME_RATIO / 10
        shown = str(factor) if is_exact else f"{1 - ratios[0]:.3g}"
        return f"Near the root the step is {shown} times Newton's." + " Its sign is wrong." * (
            factor == -1
        )
    found = ", ".join(f"{ratio:.3g}" for ratio in ratios[:3])
    return f"A step multiplies the error by a factor that depends on f: here {found}."
