"""ODE code that cuts its values to the digits of a table, which ends convergence."""

from dataclasses import replace

import numpy as np

from numeric.arithmetic import Array
from verify.audit.binding import Call
from verify.audit.stepper.calls import Integrator, Span
from verify.audit.stepper.trial import RUN, trial
from verify.audit.watch import may_refuse

_NOISE = 1e-12  # what rounding leaves
_DECIMALS = range(1, 11)
_LARGE = 100  # the result of an unstable run has few decimals too, and an unfilled row has none
_ODD = 1 + 2.0**-20  # times a step, it has more decimals than any table


def _states(code: Integrator, span: Span) -> Array:
    problem = code.form.problem(1.0)
    return code.run(problem, span._replace(h=span.h * _ODD), problem.solution(span.t)).states


def decimals_of(code: Integrator, span: Span) -> int:
    """Return the decimals to which the results are rounded, or 0 if they have all."""
    with may_refuse():
        last = _states(code, span)[-1]
        if np.abs(last).max() < _LARGE and not np.array_equal(last, last.round()):
            return next((k for k in _DECIMALS if np.array_equal(last, last.round(k))), 0)
    return 0


def without_rounding(codes: list[Integrator], span: Span) -> tuple[list[Integrator], list[str]]:
    """Switch off a `round`, and say so. A solver that formats its results is watched instead."""
    call, digits = codes[0].call, decimals_of(codes[0], span)
    what = f"to {digits} decimals" if digits else "its times or slopes"
    remark = f"It rounds {what}, which ends convergence. It was audited without that."
    plain = [replace(x, call=Call(call.code, f"round = unrounded; {call.text}")) for x in codes]
    with may_refuse():
        if digits and span.n > 1 and decimals_of(plain[0], span):
            fit = trial(plain[0].call.within("unread({})"), RUN)
            watched = [x for x in fit.reading.integrators if x.form == codes[0].form]
            return (watched, [remark]) if watched and fit.is_right else (codes, [])
        own, other = _states(codes[0], span), _states(plain[0], span)
        if len(own) != len(other) or np.abs(own - other).max() > _NOISE:
            return plain, [remark]
    return codes, []
