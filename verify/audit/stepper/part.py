"""Code that gives only the new position, or only the new velocity, of a step for x'' = f."""

from dataclasses import replace

import numpy as np

from verify.audit.binding import Binding, Call, Fit
from verify.audit.core import AuditResult, UserFunction
from verify.audit.halves import only_a_part
from verify.audit.runs import whole_order
from verify.audit.stepper import choice, roles
from verify.audit.stepper.calls import Integrator, Span
from verify.audit.stepper.first_calls import first_calls
from verify.audit.stepper.form import Form
from verify.audit.stepper.layout import blocks
from verify.audit.stepper.moulds import numbers_of
from verify.audit.stepper.problems import Problem
from verify.audit.stepper.trial import STEP, Reading
from verify.audit.watch import may_refuse
from verify.evidence.convergence import estimate_convergence

_STEPS = [2.0 ** (-k / 2) for k in range(8, 20)]  # errors of h^5 stay above rounding
_NEAR = 0.02  # to the start: a step of the trial goes a tenth as far, and x is far from v


def _update(code: Integrator, problem: Problem, h: float) -> tuple[str, float]:
    """Return the one half of the state that the code moves, and its error after a step."""
    start = problem.solution(STEP.t)
    result, longer = (code.raw(problem, Span(STEP.t, x), start)[0] for x in (STEP.h, h))
    gaps = np.abs([x[0] - start for _, x in blocks(result, 1, ["value"])]).reshape(-1, 2)
    moved = {*np.nonzero((gaps > 0) & (gaps < _NEAR))[1]}
    new = longer["returned"]
    new = numbers_of(new[0] if isinstance(new, tuple) and code.call.text.endswith("it)") else new)
    if len(moved) != 1 or new.size != 1:
        raise code.call.code.fault("returns no single update")
    half = moved.pop()
    return ("position", "velocity")[half], problem.solution(STEP.t + h)[half] - new[0]


def _tried(call: Call) -> Fit[Reading]:
    code = Integrator(call, Form((2,), "number", is_split=True, arguments=(("t", (0,)),)))
    form = first_calls(code, STEP).form if code.calls_f else code.form
    code = replace(code, form=replace(form, is_second_order=True, pull=1))
    _update(code, code.form.problem(1.0), STEP.h)
    # If f is given v, that may be the y of y' = f.
    return Fit(form.seen == {0}, Reading((code,), STEP, is_part=True))


def bound(code: UserFunction) -> Binding[Reading] | None:
    """Bind such an update, if the names of its inputs say what they are."""
    with may_refuse():
        found = choice.bind_sound(code, roles.PART, _tried)
        return found if found and found.is_named else None
    return None


def measured(result: AuditResult, code: Integrator) -> AuditResult:
    """Give the order of the local error, which is all that such an update has."""
    orders = []
    for problem in code.form.problems():
        halves, errors = zip(*(_update(code, problem, h) for h in _STEPS), strict=True)
        orders.append(estimate_convergence(_STEPS, np.abs(errors).tolist()).order)
    evidence = f"the code gives only the new {halves[0]}"
    if seen := min(filter(None, orders), default=None):
        evidence += f". From exact values, its local error is of order h^{whole_order(seen):g}"
    return result.inconclusive_if(only_a_part(evidence))
