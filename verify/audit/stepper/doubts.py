"""What else than a fault may give ODE code order 0.

The trial confirms a call only if the code follows the solution. So order 0 is the verdict that a
misreading gives too, and it stands only if nothing else explains it.
"""

import inspect
import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from numeric.arithmetic import Array
from verify.audit.binding import Binding
from verify.audit.binding.purpose import name_of
from verify.audit.core import AuditResult
from verify.audit.halves import only_a_part, other_half
from verify.audit.stepper.calls import Integrator, Span
from verify.audit.stepper.repairs import heeded_numbers
from verify.audit.stepper.roles import STAND_INS, STEP_WIDTH
from verify.audit.stepper.rounding import decimals_of
from verify.audit.stepper.trial import Reading
from verify.audit.watch import may_refuse
from verify.evidence.assumptions import Assumption
from verify.evidence.findings import Slip
from verify.inputs.method_names import method_words

STEP_WORDS = rf"step|solve|integr|advance|{method_words('ode')}"
_ORDINAL = (  # in the words of a name
    r"\b(step|integrate|verlet|update) [12ab]$"
    r"|\b(first|second|initial|final|pre|post|begin|finish)\b(?! order)"
)
_SHARES = (0, 1 / 4, 1 / 3, 1 / 2, 2 / 3, 3 / 4, 1)
_EXACT = 1e-3  # of a step: how closely any method follows a constant force
_FAR_OUT = 7.0  # times the usual state: beyond any bound that code sets for angles or shares
_ROUNDING = 1e-5  # of single precision
_A_STEP_OFF = 0.15  # what a step more or less changes in the short run of a trial
_SLIPS = (0.5, 2)  # factors that a slip gives as readily as a mass does
_HALVED = 0.05  # how near to 1/2 the ratio of two changes is, if they are proportional to h


def doubted(result: AuditResult, binding: Binding[Reading], code: Integrator) -> AuditResult:
    """Take a result of order 0, and leave it inconclusive if a fault is not the only reading."""
    is_second_order = code.form.is_second_order
    unit = _own_unit(code, binding.reading) if is_second_order or result.method == "Euler" else None
    if unit in _SLIPS and is_second_order and not binding.reading.is_given:
        rival = f"its constant {unit:g} is a mass or a unit, for which the method is sound"
        return result.assuming(Assumption("the code solves x'' = f", "--call", rival))
    if doubt := next(_doubts(result, binding, code, unit), ""):
        return withdrawn(result, doubt)
    if binding.reading.is_given or not _goes_a_share(code, binding.reading.span):
        return result
    if rest := other_half(code.call.code, STEP_WIDTH):
        return result.inconclusive_if(only_a_part(rest))
    name, summary = name_of(code.call.code), inspect.getdoc(code.call.code.function) or ""
    if re.search(_ORDINAL, name) or not re.search(STEP_WORDS, f"{name} {summary.lower()}"):
        rival = "it is meant for a stage, a part of a step or a mean, which its name leaves open"
        return result.assuming(Assumption("the code takes a whole step", "--call", rival))
    return result


def _goes_a_share(code: Integrator, span: Span) -> bool:
    """Whether a step moves y, or x and v, by a plain share of the way, as a stage does."""
    form, width = code.form, code.form.problem(1.0).width

    def moved(start: Array, push: float) -> Array:
        end = code.step(form.pushed(push), span.t, start.reshape(form.shape), span.h)
        return np.ravel((np.ravel(end) - start) / span.h)

    with may_refuse():
        if span.n == 1:
            gliding = moved((np.arange(form.size) >= width) * 1.0, 0)[: form.size - width]
            shares = np.append(gliding, moved(np.zeros(form.size), 1)[-width:])
            is_plain = np.isclose(shares[:, None], _SHARES, atol=_EXACT).any(1).all()
            return bool(is_plain and 0 < shares.sum() < len(shares) - _EXACT)
    return False


def withdrawn(result: AuditResult, doubt: str) -> AuditResult:
    """Take back an order of 0, and the blame that went with it."""
    message = (
        f"called as {result.call}, the code does not converge, but {doubt}:"
        " say how it is called with --call"
    )
    plain = replace(result, evidence=(), suspects=(), method=None)
    return plain.with_findings().inconclusive_if(message)


def _doubts(
    result: AuditResult, binding: Binding[Reading], code: Integrator, unit: float | None
) -> Iterator[str]:
    """Say what else than a fault may keep the code from converging."""
    call, form, reading = code.call, code.form, binding.reading
    if own := heeded_numbers(code, reading.span, ("call", "constructor")):
        yield f"it uses its own value of {', '.join(own)}"
    if reading.settings:
        yield f"{reading.settings} may not suit it"
    if digits := decimals_of(code, reading.span):
        yield f"its results are rounded to {digits} decimals"
    if _iterates_f(code, reading.span):
        yield "the function that it takes gives the next state, as a stepper does"
    change, halved = (_own_change(code, reading, share) for share in (1, 0.5))
    if change and abs(halved / change - 0.5) < _HALVED:
        yield "it adds a term of its own to f"
    if unit and unit not in _SLIPS:
        yield f"it scales f by its own constant {unit:g}, as by a mass"
    if result.recovered:
        return
    if len(form.arguments) > 1:
        yield "its two functions may be meant otherwise"
    if call.names & STAND_INS:
        yield "its objects may need more than they were given"
    if None in form.arguments[0] and "None" not in call.text and not binding.is_right:
        yield "it gives f further arguments, whose meaning is not known"
    if any(isinstance(one, Slip) for one in result.remarks):
        return
    if own := heeded_numbers(code, reading.span, ("global",)):
        yield f"it uses its own value of {', '.join(own)}"
    if change > _ROUNDING:
        yield "it changes the state where f is 0 too, as by a bound, a wrap or a norm"
    is_general = any(one.form.shape == () for one in reading.integrators)
    is_plain = form.is_split or (is_general and form.is_timed)
    if binding.is_right or not (binding.is_named and is_plain):
        yield "no fault was found that explains it"


def _iterates_f(code: Integrator, span: Span) -> bool:
    """Whether the code ends at the value of a constant f, whatever its start and its step."""
    start = code.form.problem(1.0).solution(span.t)
    with may_refuse():
        end = code.run(lambda _, y: 0 * y + _FAR_OUT, span, start).states[-1]
        return bool((end == _FAR_OUT).all())
    return False


def _own_change(code: Integrator, reading: Reading, share: float) -> float:
    """Return how far a state at rest moves if f is 0, with this share of the trial's step."""
    problem, span = code.form.problem(1.0), reading.span._replace(h=share * reading.span.h)
    start = _FAR_OUT * np.ravel(problem.solution(span.t))
    start[problem.width :] = 0
    if code.call.names & {"starts", "exact", "states"}:  # these move, whatever f is
        return 0.0
    with may_refuse():
        end = code.run(lambda _, y: 0 * y, span, start.reshape(code.form.shape)).states[-1]
        change = float(np.abs(end - start[: len(end)]).max())
        return change * (change > _ROUNDING * span.h)
    return 0.0


def _own_unit(code: Integrator, reading: Reading) -> float | None:
    """Return a number in the source by which the code multiplies or divides a constant f."""
    form, span = code.form, reading.span
    with may_refuse():
        end, time = code.run(form.pushed(1), span, 0.0).states[-1], span.t1 - span.t
        factor = abs(end[-1]) / time if len(end) == form.size else 2 * abs(end[0]) / time**2
        for x in getattr(getattr(code.call.code.function, "__code__", None), "co_consts", ()):
            for unit in (x, 1 / x) if isinstance(x, (int, float)) and 0 < x != 1 else ():
                is_near = np.isclose(unit, factor, _A_STEP_OFF * (span.n > 1))
                if is_near and (x not in _SLIPS or _falls_soundly(code, end / unit, span)):
                    return float(x)
    return None


def _falls_soundly(code: Integrator, end: Array, span: Span) -> bool:
    """From rest, x'' = 1 gives T^2/2. Euler's steps miss by T h/2, as does Verlet less a kick."""
    time = abs(end[-1]) if len(end) == code.form.size else span.t1 - span.t
    lead = abs(2 * abs(end[0]) - time**2) / (time * span.h)
    source = code.call.code.source.lower()
    leads = [0] if "verlet" in source and "leap" not in source else [0, 1]
    return bool(np.isclose(lead, leads, atol=_EXACT).any())
