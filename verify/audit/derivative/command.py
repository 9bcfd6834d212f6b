"""`errorterm audit derivative`: the order of a user's finite difference, and its fault."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from functools import partial

import numpy as np

from derive.rules.functionals import DerivativeAtZero
from verify.audit.binding import Binding, Purpose, audit_bound
from verify.audit.binding.purpose import name_of
from verify.audit.binding.results import as_number
from verify.audit.core import AuditResult, Code
from verify.audit.derivative.calls import PROBLEMS, SIDE, Difference, exact, recognise
from verify.audit.derivative.vectors import in_three_variables
from verify.audit.inbuilt import or_own_problem
from verify.audit.runs import settled, whole_order, with_runs
from verify.audit.samples import (
    CLOSE,
    Samples,
    applied,
    described,
    diagnosed,
    on_integers,
    read_samples,
    unless_unrelated,
    unlike_a_sum,
    wave,
    with_rounding,
)
from verify.audit.watch import may_refuse
from verify.command import command
from verify.errors import InconclusiveError
from verify.evidence.assumptions import Assumption
from verify.evidence.convergence import Convergence, estimate_convergence
from verify.evidence.findings import OnlyMeasured, Slip
from verify.methods.rules.diagnosis import Diagnosis
from verify.methods.suspect import Suspect
from verify.runtime.options import DEFAULT_TIMEOUT, require_whole

MAX_DERIVATIVE = 10
_ENDS = ({"first": 0, "second": 1}, {"last": 2 * SIDE, "last but one": 2 * SIDE - 1})
_SHORT, _ROUGHLY = 0.01, 0.2  # a step, and a relative error that no formula has there
_ROUNDED = 1e-3  # relative: the code may keep only a few decimals
_CAPTION = "The error on two functions that have no symmetry."
_PURPOSE = Purpose[Difference](
    "to give a derivative of f",
    own=r"deriv|dif|grad|jacob|hess|slope|stencil|centr|forward|backward|prime|d ?[fy]|ableit",
    others=r"descen|(?<=grad )step|(?<=gradient )step|update|newton|euler|taylor|tangent\b|smooth"
    r"|curvatur|elastic|sensitiv|interpol|averag|mean\b|err(or|o)?\b|check|logarithmic",
    unlike=lambda code: unlike_a_sum(lambda f, shift: code(f, PROBLEMS[0][0] + shift, 0.1)),
)
_SECOND = re.compile(
    r"\b(second|2 ?nd|segunda|zweite) (deriv|ableit)|\bderiv\w* (seconde|segunda)\b"
)


@command(AuditResult)
@or_own_problem("derivative")
def audit_derivative(
    code: Code,
    *,
    derivative: int | None = None,
    order: float | None = None,
    call: str | None = None,
    timeout: float | None = DEFAULT_TIMEOUT,
) -> AuditResult:
    """Audit code that differentiates, given as a function, `FILE.py:NAME` or `module:name`.

    Which `derivative` it is meant to be is read from the code unless it is given. `call` says how
    to call it, in terms of f, x and h, or of the samples ys on the grid xs.

    >>> result = audit_derivative(lambda f, x, h: (f(x + h) - f(x - h)) / h)
    >>> result.order, result.suspects[0].entry, result.suspects[0].value
    (0, 'scale', '1/2')
    """
    require_whole("--derivative", derivative, 1, MAX_DERIVATIVE)
    found = partial(recognise, call=call, derivative=derivative)
    purpose = _PURPOSE if call is None and derivative is None else None
    return audit_bound(code, order, found, partial(_audit, derivative=derivative), purpose)


def _audit(
    result: AuditResult, binding: Binding[Difference], derivative: int | None
) -> AuditResult:
    difference = binding.reading
    if not (difference.has_step or difference.own_step or difference.entry is not None):
        result, wanted = _without_step(result, difference, binding.is_right), difference.derivative
    else:
        result, wanted = _with_step(result, difference, derivative)
    if result.order != 0 and not result.recovered:  # a stencil holds for any f and x
        result = _with_signs(result, replace(difference, derivative=wanted))
    if "f" not in difference.call.names:
        result = unless_unrelated(result, "a derivative")
    if "xs[-1]" in difference.call.text and any(_is_periodic(x, wanted) for x in result.suspects):
        ends = Assumption("the samples include both ends", "--call", "they leave out the last")
        return result.with_findings().assuming(ends)
    if difference.entry is not None:
        result = _on_samples(result, replace(difference, derivative=wanted))
    elif "i" in difference.call.names and re.search(r"\bif\b", difference.call.code.source):
        result = _at_ends(result, replace(difference, derivative=wanted))  # it has branches
    elif difference.call.names & {"xs", "ys"} and not difference.call.names & {"x", "i"}:
        guess = f"the result belongs to sample {SIDE + difference.place:g} of 0 to {2 * SIDE}"
        result = result.assuming(Assumption(guess))
    if difference.gain != 1:
        result = with_rounding(result, applied(replace(difference, gain=1), PROBLEMS[0][0], 0.1))
    if result.order:
        result = result.noting(*_on_awkward_calls(replace(difference, derivative=wanted, gain=1)))
    if difference.own_step:
        result = result.noting(f"The code has its own step: h is {difference.own_step:g}.")
    if derivative is None:
        guess = f"the code is meant to give derivative {wanted}"
        is_misnamed = wanted == 1 and _SECOND.search(name_of(difference.call.code))
        rival = "it is meant to give derivative 2, as its name says" if is_misnamed else ""
        result = result.assuming(Assumption(guess, "--derivative", rival))
    return in_three_variables(result, replace(difference, derivative=wanted))


def _with_signs(result: AuditResult, code: Difference) -> AuditResult:
    """Try a derivative of either sign, and x = 0, where a step that is relative to x vanishes."""
    (x, rate), k = PROBLEMS[0], code.derivative

    def is_right(x: float, height: int) -> bool:
        with may_refuse():
            value = code(wave(rate, height), x, _SHORT)
            return math.isclose(value, height * exact(x, rate, k), rel_tol=_ROUGHLY)
        return False

    if is_right(x, 1) != is_right(x, -1):
        finding = "The code drops the sign: it is right for f or for -f, but not for both."
        return replace(result, order=0, measured_order=None).with_findings(finding)
    is_lost = is_right(x, 1) and not is_right(0.0, 1)
    return result.noting(*["At x = 0 it does not give the derivative."] * is_lost)


def _on_awkward_calls(code: Difference) -> Iterator[str]:
    """Yield a finding for each of an uneven grid and integers that misleads the code."""
    call, k = code.call, code.derivative
    # This f is whole at even x, where its derivatives are not.
    values = code.values(lambda x: x * (x + 2) / 8, 2.0, 2.0 if "ys" in call.names else 0.1)
    yield from on_integers(call, values)
    if call.names >= {"xs", "ys"} and "h" not in call.names and "xs[" not in call.text:
        xs = 2 + np.sinh(np.linspace(-1, 3, 2 * SIDE + 1))
        with may_refuse():
            slopes = np.ravel(np.array(call(**values | {"xs": xs, "ys": xs**k}), object))
            slope = as_number(slopes[code.entry or 0])
            if slope is not None and not math.isclose(slope, math.factorial(k), rel_tol=_ROUNDED):
                curve = "a line" if k == 1 else f"x^{k}"
                yield f"That holds for equally spaced x. On another grid it misses even {curve}."


def _is_periodic(suspect: Suspect, derivative: int) -> bool:
    """Whether the code divides the length by the count of samples, as on a periodic grid."""
    factor = Fraction(2 * SIDE, 2 * SIDE + 1) ** derivative
    return (suspect.entry, suspect.value) == ("scale", str(factor))


def _with_step(
    result: AuditResult, call: Difference, derivative: int | None
) -> tuple[AuditResult, int]:
    stencil = read_samples(applied(call, 0.0, 1.0))
    power = _power_of_h(call, stencil) if stencil else None
    wanted = derivative or (power if power and 0 < power <= MAX_DERIVATIVE else call.derivative)
    if stencil and call.call.names & {"xs", "ys"}:
        stencil = stencil.merged()
        if len(stencil.nodes) >= 2 * SIDE and not _runs(call, wanted)[0].order:
            raise InconclusiveError("the code uses every sample, so it may need periodic data")
    diagnosis = stencil and power is not None and diagnosed(DerivativeAtZero(wanted), stencil)
    if stencil and diagnosis and power is not None:
        if diagnosis.other_derivative and derivative is None:
            found = diagnosis.other_derivative
            wanted = found.degree + 1 - found.order
            diagnosis = diagnosed(DerivativeAtZero(wanted), stencil) or diagnosis
        result = _from_stencil(result, diagnosis, wanted, power)
        return with_runs(result, _runs(call, wanted), _CAPTION), wanted
    wanted = derivative or call.derivative
    result = result.noting(OnlyMeasured("is no fixed stencil", f"order for derivative {wanted}"))
    runs = _runs(call, wanted)
    return settled(with_runs(result, runs, _CAPTION), runs), wanted


def _without_step(result: AuditResult, call: Difference, is_right: bool) -> AuditResult:
    error = max(abs(exact(x, r, call.derivative) - call(wave(r), x, 1.0)) for x, r in PROBLEMS)
    finding = f"The code chooses its own step, so it shows no order. Its error is {error:.2g}."
    return result.noting(finding).unmet_if("the result is no derivative" * (not is_right))


def _on_samples(result: AuditResult, call: Difference) -> AuditResult:
    """The order is that inside the grid. Say what becomes of it at the two ends."""
    if call.length != 2 * SIDE + 1:
        shift = SIDE + call.place - (call.entry or 0)
        return result.assuming(
            Assumption(f"result i belongs to sample i + {shift:g}".removesuffix(" + 0"))
        )
    return _at_ends(result, call)


def _at_ends(result: AuditResult, call: Difference) -> AuditResult:
    """The sample beside an end is named only if it does worse than the end."""
    for entries in _ENDS if result.order else ():
        best = result.order or 0
        for name, entry in entries.items():
            with may_refuse():
                moved = replace(call, entry=call.entry and entry, place=entry - SIDE)
                runs = _runs(moved, call.derivative)
                order = whole_order(min((run.order for run in runs if run.order), default=0))
                loss = f"order is only {order}" if order else "result is not the derivative"
                result = result.noting(*[f"At the {name} sample the {loss}."] * (order < best))
                best = min(best, order)
    return result


def _power_of_h(call: Difference, stencil: Samples) -> int | None:
    """Return the power of h that the code divides by, if it is the same stencil at any x and h."""
    halved = read_samples(applied(call, 0.0, 0.5))
    if halved is None:
        return None
    power = round(math.log2(abs(halved.weights).sum() / abs(stencil.weights).sum()))
    for (x, rate), h in zip(PROBLEMS * 2, (0.37, 0.11, 2.0**-7, 2.0**-12), strict=True):
        moved = Samples(x + h * stencil.nodes, stencil.weights / h**power)
        if not moved.explains(applied(call, x, h), wave(rate)):
            return None
    return power if abs(stencil.nodes).max() > CLOSE else None


def _from_stencil(
    result: AuditResult, diagnosis: Diagnosis, derivative: int, power: int
) -> AuditResult:
    divisor = _power(derivative)
    unit = f"Nodes are distances from x in steps h, and the sum is divided by {_power(power)}."
    result = described(result, diagnosis, unit)
    result = replace(result, recovered={**(result.recovered or {}), "derivative": derivative})
    if power == derivative:
        return result
    slip = Slip(
        "the sum", f"is divided by {_power(power)}, but derivative {derivative} needs {divisor}"
    )
    suspect = Suspect("divisor", divisor, _power(power))
    result = replace(result, order=0, suspects=(suspect, *result.suspects))
    return result.with_findings(slip, *result.remarks)


def _power(power: int) -> str:
    return {0: "1", 1: "h", -1: "1/h"}.get(power, f"h^{power}")


def _runs(call: Difference, derivative: int) -> list[Convergence]:
    """Shorten the step down to where rounding costs half the digits."""
    steps = np.geomspace(0.4, 10 ** (-8 / derivative - 0.5), 44).tolist()
    return [
        estimate_convergence(
            steps, [exact(x, rate, derivative) - call(wave(rate), x, h) for h in steps]
        )
        for x, rate in PROBLEMS
    ]
