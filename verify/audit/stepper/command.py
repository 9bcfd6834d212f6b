"""`errorterm audit stepper`: the order of a user's one-step method, and the fault in its code."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np

from derive.butcher.order import rk_order
from numeric.arithmetic import Array
from verify.audit.binding import Binding, NoCallError
from verify.audit.binding.slots import slots_of
from verify.audit.core import AuditResult, Code, UserCodeError, UserFunction, unfinished
from verify.audit.inbuilt import or_own_problem
from verify.audit.runs import require_repeatable
from verify.audit.stepper import choice, march, part
from verify.audit.stepper.calls import TIGHT, Integrator, Span
from verify.audit.stepper.conclusion import concluded
from verify.audit.stepper.measure import Gauge
from verify.audit.stepper.opening import audited
from verify.audit.stepper.probe import Probe, Stepper, verified_probe
from verify.audit.stepper.problems import START, Problem
from verify.audit.stepper.rewriting import substituted
from verify.audit.stepper.rounding import without_rounding
from verify.audit.stepper.tableau import from_tableau, with_slips
from verify.audit.stepper.trial import STEP, Reading
from verify.audit.stepper.verlet import measured_or_read
from verify.command import command
from verify.errors import InconclusiveError
from verify.evidence.assumptions import Assumption
from verify.evidence.findings import Identity
from verify.runtime.options import DEFAULT_TIMEOUT

_SHORT_RUN = Span(START, 0.375, 5)
_ONE_STEP = Span(START, 2.0**-5)
_LONG_STEP = 0.25  # which an adaptive stepper shortens at a tight tolerance
_LOOSE = 1e30  # a tolerance at which it accepts any step
_DECIMAL_TIMES, _DECIMAL_STEPS = (0.1, 0.2, 0.3, 0.7, 1.0), (0.1, 0.01, 0.3)
_HISTORY = re.compile(r"prev|old|hist|last|m1$|minus|before|mem|past|cache")  # of a parameter
_STAGGERED = re.compile(  # in the source
    r"stagger|\b(v|p|vel\w*?)_?(half|mid)|\b[tni] ?[-+] ?(1/2|(dt|h) ?/ ?2)\b"
    r"|half.(a.)?(time.?)?step.(behind|ahead|back|apart|before|after)"
)


@command(AuditResult)
@or_own_problem("stepper")
def audit_stepper(
    code: Code,
    *,
    order: float | None = None,
    call: str | None = None,
    timeout: float | None = DEFAULT_TIMEOUT,
) -> AuditResult:
    """Audit one step of an ODE method, given as a function, `FILE.py:NAME` or `module:name`.

    The order of an explicit Runge-Kutta method is derived from the tableau that its code amounts
    to. Any other method's order is measured. With `order`, code that falls short is `unmet`.
    `call` says how to call the code, in terms of f, t, y and h, and v for velocities.

    >>> def midpoint(f, t, y, h):
    ...     return y + h * f(t + h, y + h / 2 * f(t, y))
    >>> result = audit_stepper(midpoint)
    >>> result.order, result.findings[0]
    (1, 'This is Midpoint, except that stage 2 is evaluated at t + h, not t + h/2.')
    """
    return audited(code, order, call, _bound, partial(_audited, order=order))


def _audited(result: AuditResult, binding: Binding[Reading], order: float | None) -> AuditResult:
    if binding.reading.is_part:
        return part.measured(result, binding.reading.integrators[0])
    codes = [_with_tolerance(one) for one in choice.candidates(binding.reading)]
    second, shapes = choice.best_form(choice.second_order(codes), _ONE_STEP)
    plain = choice.first_order(codes)
    codes, rounding = without_rounding(plain + second, STEP)
    remarks = [*rounding, *([] if plain else shapes)]
    _require_no_hidden_memory(codes[0])
    if march.has_memory(codes[0]):
        result, chosen = march.marched(result, codes, order)
        return concluded(result.noting(*remarks), binding, chosen)
    readings = [(one, found) for one in codes if (found := verified_probe(_stepper(one)))]
    gauge, miscount = Gauge(_errors), ""
    if readings:
        chosen, found = _preferred(readings)
        result = from_tableau(result, found, order).noting(*_on_shapes(codes, readings, chosen))
        unfinished(result)
        result = gauge.confirmed(result, chosen)
        if miscount := _miscount(chosen, found):
            result = result.with_findings(f"{miscount.capitalize()}.", *result.remarks)
    else:
        result, chosen = measured_or_read(result, _distinct(codes), gauge, order)
        if not chosen.form.is_second_order:
            reason = choice.why_measured(chosen, STEP, "Runge-Kutta")
            result = with_slips(result.with_findings(reason, *result.remarks), _stepper(chosen))
        elif (result.method or "").startswith("symplectic Euler") and chosen.form.is_split:
            result, chosen = _as_leapfrog(result, chosen, binding.reading.is_given)
    if miscount and order is not None:
        result = result.requiring(order).unmet_if(miscount)
    return concluded(result.noting(*remarks), binding, chosen)


def _as_leapfrog(
    result: AuditResult, code: Integrator, is_given: bool
) -> tuple[AuditResult, Integrator]:
    """A kick and a drift have order 2 if v lies half a step from x. Only words can say so."""
    source = "" if is_given else code.call.code.source.lower()
    lag = -0.5 if "velocity first" in str(result.method) else 0.5
    staggered = replace(code, call=substituted(code.call, {"v": "v_half"}))
    side = f"the velocities are half a step {'behind' if lag < 0 else 'ahead'}"
    if "v_half" in code.call.names or _STAGGERED.search(source):
        plain = replace(result, evidence=(), suspects=()).with_findings()
        result = Gauge(partial(_errors, lag=lag)).measured(plain, [staggered])[0]
        note = "With x and v at one time it would be symplectic Euler, of order 1."
        result = result.with_findings(Identity("leapfrog"), note, *result.remarks)
        return replace(result, method="leapfrog").assuming(Assumption(side, "--call")), staggered
    if re.search("leap_?frog", f"{source} {code.call.code.title.lower()}") and not is_given:
        rival = f"{side}, as in {staggered.call.text}, which gives order 2"
        result = result.assuming(
            Assumption("positions and velocities belong to one time", "--call", rival)
        )
    return result, code


def recognise(function: UserFunction) -> Binding[Reading]:
    """Bind code that is plainly a stepper, and raise NoCallError for any other."""
    binding = choice.bind_stepper(function)
    code = binding.reading.integrators[0]
    is_update = not (code.calls_f or code.takes_past)  # any x + dt * v would pass for Euler's
    is_solver = False
    try:
        if not choice.takes_one_step(function, binding) or "t + h" in binding.call.text:
            whole = choice.bind_solver(function)
            is_solver = choice.has_a_loop(whole) and (whole.is_right or "t0" in whole.call.names)
    except NoCallError as error:
        is_solver = error.is_broken
    if is_solver or is_update or not choice.is_ode_code(binding):
        raise NoCallError(f"your code, {function.name}, is no single step of an ODE method")
    return binding


def _bound(function: UserFunction, given: str | None) -> Binding[Reading]:
    try:
        found = choice.bind_stepper(function, given)
    except NoCallError:
        if given is None and (update := part.bound(function)):
            return update
        is_solver = False
        with suppress(NoCallError):
            is_solver = (
                choice.names_a_loop(function)
                and choice.bind_solver(choice.hurried(function)).is_right
            )
        if is_solver:
            problem = "integrates over a whole interval: use audit solver"
            raise NoCallError(f"your code, {function.name}, {problem}") from None
        raise
    return found if found.is_right or given is not None else part.bound(function) or found


def _stepper(code: Integrator) -> Stepper:
    return Stepper(code.step, code.form)


def _errors(code: Integrator, problem: Problem, span: Span, lag: float = 0.0) -> Array:
    """The velocities belong to a time that is `lag` steps from that of the positions."""

    def exact(t: float) -> Array:
        state = problem.solution(t)
        if lag:
            state[problem.width :] = problem.solution(t + lag * span.h)[problem.width :]
        return state

    y, errors = exact(span.t), []
    if code.is_staggered:
        x, before = (problem.solution(span.t - k * span.h)[: problem.width] for k in (0, 1))
        y = np.append(x, (x - before) / span.h)
    for n in range(span.n):
        y = code.step(problem, span.t + n * span.h, y, span.h)
        errors.append(np.ravel(exact(span.t + (n + 1) * span.h) - y))
    return np.array(errors)


def _with_tolerance(code: Integrator) -> Integrator:
    """An implicit stepper needs a tight tolerance. An adaptive one would then not step by h."""
    tight, problem = replace(code, tol=TIGHT), code.form.problem(1.0)
    if "tol" not in code.call.names:
        return tight
    way = np.abs(problem.solution(START + _LONG_STEP) - problem.solution(START)).max()
    with suppress(UserCodeError):
        if np.abs(_errors(tight, problem, Span(START, _LONG_STEP))).max() < way / 3:
            return tight
    return replace(code, tol=_LOOSE)


def _require_no_hidden_memory(code: Integrator) -> None:
    """Code that remembers earlier steps is a multistep method, which single steps would misread."""
    first, second = code.form.problems()
    errors = [np.abs(_errors(code, one, _SHORT_RUN)).max() for one in (first, first, second, first)]
    for again in errors[1::2]:
        require_repeatable(errors[0], again)
    call, advice = code.call, "audit the loop that calls it, with audit solver"
    for slot in slots_of(call.code):
        is_unset = not slot.is_required and slot.place == "call" and slot.sort is None
        if is_unset and _HISTORY.search(slot.word) and f"{slot.name}=" not in call.text:
            raise InconclusiveError(f"the code takes earlier values in {slot.name}: {advice}")


def _distinct(codes: Sequence[Integrator]) -> list[Integrator]:
    """Leave out each form that gives the results of an earlier one."""
    kept: dict[object, Integrator] = {}
    for code in codes:
        errors = _errors(code, code.form.problem(1.0), _SHORT_RUN)
        kept.setdefault(errors.round(10).tobytes(), code)
    return list(kept.values())


def _preferred(readings: Sequence[tuple[Integrator, Probe]]) -> tuple[Integrator, Probe]:
    """Take the reading on vectors. Code for lists may copy by y[:], which an array does not."""
    vectors = [one for one in readings if one[0].form.shape] or readings
    return max(vectors, key=lambda one: _order(one[1])) if len(vectors) > 1 else vectors[0]


def _order(found: Probe) -> int:
    return rk_order(found.tableau()).order


def _on_shapes(
    codes: Sequence[Integrator], readings: Sequence[tuple[Integrator, Probe]], chosen: Integrator
) -> Iterator[str]:
    """Say if the code treats a vector otherwise than a number."""
    on_numbers = next((found for code, found in readings if not code.form.shape), None)
    if not chosen.form.shape and codes[0].form.size > 1:
        yield "It was audited on a scalar y. On a vector it mixes up the components."
    elif on_numbers and chosen.form.shape:
        own = next(found for code, found in readings if code is chosen)
        if not np.array_equal(own.weights, on_numbers.weights) and _order(own) != _order(
            on_numbers
        ):
            yield (
                f"On a scalar y the order is {_order(on_numbers)}. On a vector it is another "
                "method, as when += changes an array that is still needed."
            )


def _miscount(code: Integrator, found: Probe) -> str:
    """A loop that is wrapped as one step counts its steps, and may round the count."""
    problem, stages = code.form.problem(1.0), len(found.times)
    for t, h in product(_DECIMAL_TIMES, _DECIMAL_STEPS):
        with suppress(UserCodeError):
            calls = len(code.raw(problem, Span(t, h), problem.solution(t))[1])
            if calls != stages and calls % stages == 0:
                return (
                    f"rounding in the count of steps makes it take {calls // stages} steps, not 1,"
                    f" at t = {t} with h = {h}: (t + h - t)/h is {(t + h - t) / h!r}"
                )
    return ""
