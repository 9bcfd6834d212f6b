"""`errorterm audit solver`: the method of a whole integrator, and the faults of its loop."""

from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from numeric.arithmetic import Array
from verify.audit.binding import Binding, NoCallError
from verify.audit.core import AuditResult, Code, UserCodeError, UserFunction, unfinished
from verify.audit.inbuilt import or_own_problem
from verify.audit.runs import require_repeatable
from verify.audit.solver import loop, tolerance
from verify.audit.solver.first_step import first_step, plain_step
from verify.audit.stepper import choice, multistep
from verify.audit.stepper.calls import TIGHT, Integrator, Span, claims
from verify.audit.stepper.conclusion import concluded
from verify.audit.stepper.doubts import withdrawn
from verify.audit.stepper.measure import STEPS_TO_CONFIRM, Gauge
from verify.audit.stepper.opening import audited
from verify.audit.stepper.probe import Probe
from verify.audit.stepper.problems import Problem
from verify.audit.stepper.rounding import without_rounding
from verify.audit.stepper.tableau import from_tableau, with_slips
from verify.audit.stepper.trial import RUN, Reading
from verify.command import command
from verify.evidence.assumptions import Assumption
from verify.evidence.findings import Identity, Remark, Slip, sentence
from verify.runtime.options import DEFAULT_TIMEOUT

_ON_THE_MARK = 1e-5  # of a step: single precision is closer
_USUAL_TOLERANCE = 1e-4
_NO_LIMIT = "100000"  # for a count that only limits the steps of an adaptive solver


@command(AuditResult)
@or_own_problem("solver")
def audit_solver(
    code: Code,
    *,
    order: float | None = None,
    call: str | None = None,
    timeout: float | None = DEFAULT_TIMEOUT,
) -> AuditResult:
    """Audit code that integrates an ODE over a whole interval, with fixed or adaptive steps.

    With `order`, code that falls short of it, miscounts its steps or misses its tolerance is
    `unmet`. `call` says how to call the code, in terms of f, y0, t0, t1, h, n, ts, tol and v0.

    >>> def euler(f, y0, a, b, n):
    ...     h, y = (b - a) / n, y0
    ...     for k in range(n + 1):
    ...         y = y + h * f(a + k * h, y)
    ...     return y
    >>> result = audit_solver(euler)
    >>> result.call, result.findings[0][:30], result.findings[1]
    ('euler(f, y0, t0, t1, n)', 'The loop takes a step too many', 'Otherwise this is Euler.')
    """
    return audited(code, order, call, _bound, partial(_audited, order=order))


def _audited(result: AuditResult, binding: Binding[Reading], order: float | None) -> AuditResult:
    codes, remarks = _forms(binding)
    codes, rounding = without_rounding(codes, loop.EXACT)
    _require_repeatable(codes[0])
    is_adaptive, heeds_tolerance = tolerance.adaptivity(codes[0])
    if is_adaptive:
        result, chosen, fault = _adaptive(result, codes, order)
    else:
        codes = [loop.counted(replace(one, tol=TIGHT)) for one in codes]
        result, chosen, fault = _fixed(result, codes, order)
        if "tol" in chosen.call.names and not heeds_tolerance:
            idle = "the tolerance does not control the error: no value of it changes the steps"
            result = result.noting(sentence(idle))
            fault = fault or idle * ("=tol" not in chosen.call.text)  # else it may guard the end
    result = result.noting(*rounding, *remarks)
    if result.order == 0 and not (is_adaptive or loop.returns_its_states(chosen)):
        result = withdrawn(result, "what it returns is none of the states that it steps through")
    if order is not None and (fault or result.order is None):
        result = result.requiring(order).unmet_if(fault)
        result = result.inconclusive_if(
            "its steps are adaptive, and show no order" * (result.status == "ok")
        )
    return concluded(result, binding, chosen)


def recognise(function: UserFunction) -> Binding[Reading]:
    """Bind code that is plainly a whole solver, and raise NoCallError for any other."""
    binding = _bound(function, None)
    if not choice.is_ode_code(binding) or not choice.has_a_loop(binding):
        raise NoCallError(f"your code, {function.name}, does not integrate an ODE over an interval")
    return binding


def _bound(function: UserFunction, given: str | None) -> Binding[Reading]:
    single = NoCallError(f"your code, {function.name}, takes a single step: use audit stepper")
    try:
        binding = choice.bind_solver(function, given)
    except NoCallError:
        if not function.is_hurried and choice.takes_one_step(choice.hurried(function)):
            raise single from None
        raise
    is_loop = binding.is_right and choice.has_a_loop(binding)
    if given is None and not is_loop and choice.takes_one_step(choice.hurried(function)):
        raise single
    return binding


def _forms(binding: Binding[Reading]) -> tuple[list[Integrator], list[Remark]]:
    """Return the forms to audit. One for each order of equation."""
    codes = choice.candidates(binding.reading)
    span = RUN._replace(h=4 * RUN.h)
    plain, remarks = choice.best_form(choice.first_order(codes), span)
    second, others = choice.best_form(choice.second_order(codes), span)
    shared = loop.shared_rows(plain[0]) if plain else []
    return plain + second, [*remarks, *shared] if plain else others


def _require_repeatable(code: Integrator) -> None:
    problem, span = code.form.problem(1.0), loop.EXACT
    first, again = (code.run(problem, span, problem.solution(span.t)).states for _ in range(2))
    require_repeatable(
        *(len(rows) + float(np.nansum(rows[0] + rows[-1])) for rows in (first, again))
    )


def _follows(
    code: Integrator, found: Probe, span: Span, is_spread: bool = False, parts: int = 1
) -> bool:
    for problem in code.form.problems():
        path = code.run(problem, span, problem.solution(span.t))
        if not loop.follows(found, problem, path, claims(code, path, span, is_spread), span, parts):
            return False
    return True


def _steps_as(code: Integrator, found: Probe) -> bool:
    """Check every step if the history shows them, and else the last."""
    span, problem = tolerance.SPAN, code.form.problem(1.0)
    if code.is_history and code.clock and (code.stages or not code.call.names & {"ts", "n"}):
        return any(_follows(code, found, span, parts=parts) for parts in (1, 2))
    return loop.ends_as(found, problem, code.run(problem, span, problem.solution(span.t)), span)


def _adaptive(
    result: AuditResult, codes: list[Integrator], required: float | None
) -> tuple[AuditResult, Integrator, str]:
    code = codes[0]
    if {"n", "h", "t1"} <= code.call.names:
        code = loop.with_count(code, _NO_LIMIT)
    code = replace(code, tol=_USUAL_TOLERANCE)
    found = first_step(code, is_adaptive=True)
    is_hidden = not code.form.is_timed and not (code.is_history and code.clock)
    code = replace(code, stages=len(found.times)) if found and code.reads_calls else code
    if found and (is_hidden or _steps_as(code, found)):
        result = from_tableau(result, found, required)
        if is_hidden:
            result = result.assuming(Assumption("every step is taken as the first is"))
    elif code.reads_calls:
        doubt = "it sets its own steps, and returns no numbers: let it return its results"
        return result.inconclusive_if(doubt), code, ""
    else:
        result = result.noting("Its steps are adaptive, and no one tableau describes them.")
    unfinished(result)
    if "tol" not in code.call.names:
        doubt = (
            "it sets its own steps, and neither its method nor a tolerance was found: give --call"
        )
        result = result.noting("It sets its own steps, and takes no tolerance that could be tried.")
        return result.inconclusive_if(doubt * (result.order is None)), code, ""
    result, fault = tolerance.with_tolerances(result, code)
    return result.with_findings(*[sentence(fault)] * bool(fault), *result.remarks), code, fault


def _fixed(
    result: AuditResult, codes: list[Integrator], required: float | None
) -> tuple[AuditResult, Integrator, str]:
    code = codes[0]
    is_spread = loop.is_spread(code)

    def errors(one: Integrator, problem: Problem, span: Span, late: float = 0.0) -> Array:
        path = one.run(problem, span, problem.solution(span.t))
        times, width = claims(one, path, span, is_spread) + late * span.h, path.states.shape[1]
        gaps: Array = np.array([np.ravel(problem.solution(t))[:width] for t in times]) - path.states
        return gaps

    gauge, found = Gauge(errors, multistep.FEWEST_STEPS), first_step(code, is_adaptive=False)
    if found and _follows(code, found, loop.EXACT, is_spread):
        result = from_tableau(result, found, required)
        remarks, fault = loop.count_findings(code) if result.order else ([], "")
        result = _with_loop(result, remarks, fault)
        unfinished(result)
        is_frozen = any("however many" in text for text in result.findings)
        return result if is_frozen else gauge.confirmed(result, code), code, fault
    scheme = None
    with suppress(UserCodeError):
        scheme = None if code.form.is_second_order else multistep.recover(code)
    if scheme:
        result = multistep.described(result, scheme, required)
        remarks, fault = loop.count_findings(code) if result.order else ([], "")
        result = _with_loop(result, remarks, fault)
        return multistep.with_start(result, code, scheme, gauge), code, fault
    measured, code = gauge.measured(result, codes)
    remarks, fault = loop.count_findings(code) if _keeps_time(code) else ([], "")
    if found and not code.form.is_second_order:
        remarks += loop.time_findings(code, len(found.times)) if _keeps_time(code) else []
        problem = code.form.problem(1.0)
        path = code.run(problem, loop.EXACT, problem.solution(loop.EXACT.t))
        if _has_slip(remarks) and loop.begins_as(found, problem, path, loop.EXACT.h):
            known = from_tableau(result, found, required)
            evidence = [*known.evidence, *measured.evidence]
            measured = replace(
                measured,
                method=known.method,
                suspects=known.suspects,
                recovered=known.recovered,
                evidence=evidence,
            )
            return measured.with_findings(*remarks, *known.remarks, *measured.remarks), code, fault
    if fault and not code.is_history:
        late = loop.ending(code, loop.EXACT).reached - loop.EXACT.n
        mended = Gauge(partial(errors, late=late), multistep.FEWEST_STEPS).runs(
            code, STEPS_TO_CONFIRM
        )
        if late and mended[0].order:
            remarks.append(Identity(f"a method of order {round(mended[0].order)}"))
    if not code.form.is_second_order:
        reason = choice.why_measured(code, loop.EXACT, "Runge-Kutta or linear multistep")
        measured = measured.with_findings(reason, *measured.remarks)
        with suppress(UserCodeError):
            measured = with_slips(measured, plain_step(code))
    return _with_loop(measured, remarks, fault), code, fault


def _keeps_time(code: Integrator) -> bool:
    """Whether the clock can be believed: an inconsistent method moves it by no whole step."""
    passed = np.array([y[0] for _, y in loop.clock(code, loop.EXACT).calls]) / loop.EXACT.h
    marks = np.arange(2, 6)[:, None]  # position Verlet calls f halfway between such marks
    return any(np.abs(passed - marks - half).min(1).max() < _ON_THE_MARK for half in (0, 0.5))


def _has_slip(remarks: list[Remark]) -> bool:
    return any(isinstance(remark, Slip) for remark in remarks)


def _with_loop(result: AuditResult, remarks: list[Remark], fault: str) -> AuditResult:
    """A fault of the loop comes first, and a remark on its convention last."""
    if fault or _has_slip(remarks):
        return result.with_findings(*remarks, *result.remarks)
    return result.noting(*remarks)
