"""How an audit of ODE code ends: with the conventions that its verdict rests on."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import cast

import numpy as np

from verify.audit.binding import Binding
from verify.audit.binding.choice import recalled
from verify.audit.core import AuditResult
from verify.audit.stepper import supplies
from verify.audit.stepper.calls import Integrator
from verify.audit.stepper.doubts import doubted
from verify.audit.stepper.problems import Slope
from verify.audit.stepper.tableau import CONVENTIONS
from verify.audit.stepper.trial import Reading
from verify.audit.watch import may_refuse
from verify.evidence.assumptions import Assumption
from verify.evidence.findings import Slip

_POINT, _DERIVED = (0.7, 0.45), 1e-3  # t and y within most domains, and what differences miss


def concluded(result: AuditResult, binding: Binding[Reading], code: Integrator) -> AuditResult:
    """Record the conventions, and withdraw a low order that may come from a misreading."""
    form, reading = code.form, binding.reading
    if code.call != binding.call:
        renewed = recalled(result.assumptions, binding.call, code.call)
        result = replace(result, call=code.call.text, assumptions=renewed)
    if form.described() not in ("f(t, y)", "f(t, x)"):
        untimed = "" if form.is_timed else ", so the problems tried do not depend on t"
        result = result.noting(f"It calls {form.described()}{untimed}.")
    if form.moulds:
        result = result.noting(f"It was given its state as a {form.moulds[0].kind.__name__}.")
    slips = [x.subject for x in result.remarks if isinstance(x, Slip) and not reading.is_given]
    if rival := next(filter(None, map(CONVENTIONS.get, slips)), ""):
        result = result.assuming(
            Assumption("the code solves y' = f from t to t + h", "--call", rival)
        )
    if reading.is_guessed and result.order in (0, 1):
        guess = "its derivatives or earlier steps are as in the call"
        result = result.assuming(Assumption(guess, "--call", "they are others"))
    result = _with_own_derivatives(result, code)
    if reading.stray:
        slip = Slip("the code", f"also calls the file's {reading.stray}, not only the one it takes")
        result = result.with_findings(slip, *result.remarks)
    elif result.order == 0:
        result = doubted(result, binding, code)
    return result.assuming(*_assumptions(reading, code))


def _with_own_derivatives(result: AuditResult, code: Integrator) -> AuditResult:
    """The audit's derivatives stand in for the file's, which may not be those of the file's f."""
    setup = (x.partition(" = ") for x in code.call.text.split("; "))
    names = {value: name for name, _, value in setup if name in code.call.code.namespace}
    order = [x == "t" for x in code.form.arguments[0]]

    def own(value: str) -> Slope:
        function = cast(Callable[..., float], code.call.code.namespace[names[value]])
        return lambda t, y: np.asarray(
            function(*(t if is_t else float(y) for is_t in order)), float
        )

    for k, value in enumerate(supplies.TOTALS, 1):
        if {"f", value} <= names.keys() and order.count(False) == 1 and k < (result.order or 0):
            with may_refuse():
                pair = own(value), supplies.derivatives(own("f"))[value]
                found, meant = (
                    code.call.code.run(partial(x, _POINT[0], np.array(_POINT[1]))) for x in pair
                )
                if np.abs(found - meant).max() > _DERIVED * (1 + np.abs(meant).max()):
                    problem = (
                        f"is not derivative {k + 1} of the solution for its {names['f']}: at"
                        f" (t, y) = {_POINT} it is {found.flat[0]:.4g}, not {meant.flat[0]:.4g}."
                        f" With the right one the order is {result.order}"
                    )
                    slip = Slip(f"the file's {names[value]}", problem)
                    return replace(result, order=k, measured_order=None).with_findings(
                        slip, *result.remarks
                    )
    return result


def _assumptions(reading: Reading, code: Integrator) -> Iterator[Assumption]:
    if code.form.pull < 0 and len(code.form.arguments) > 1:
        yield Assumption("f and g are the derivatives of a Hamiltonian, so that v' = -g")
    elif code.form.pull < 0:
        yield Assumption("the function f is the gradient of a potential, so that x'' = -f")
    if "h" in code.form.arguments[0]:
        yield Assumption("the function f returns h times the slope")
    if reading.has_rival:
        yield Assumption("of the solutions that it returns, the most accurate is meant", "--call")
    if reading.settings:
        yield Assumption(f"the method is what the code does with {reading.settings}", "--call")
