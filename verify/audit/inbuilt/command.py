"""The verdict on code that no f can be handed to, from runs on its own problem."""

import ast
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from verify.audit.binding import Call
from verify.audit.binding.undefined import undefined_in, with_undefined
from verify.audit.core import AuditResult, Code, UserFunction
from verify.audit.inbuilt.inputs import HELPERS, Inputs
from verify.audit.inbuilt.iterates import iterated
from verify.audit.inbuilt.ladder import Reading
from verify.audit.inbuilt.limit import Limit
from verify.audit.inbuilt.source import (
    called,
    has_a_branch,
    has_a_half,
    has_stages,
    has_thirds,
    is_constant,
    skips_steps,
)
from verify.audit.inbuilt.spans import refined
from verify.audit.inbuilt.steps import repeated
from verify.audit.inbuilt.trial import Trial
from verify.audit.runs import with_runs
from verify.audit.watch import may_refuse
from verify.evidence.assumptions import Assumption
from verify.evidence.findings import sentence
from verify.inputs.method_names import Kind, promised_order

VALUES = {  # what a given call may use, of which it must use one of the first two
    "quadrature": ("n", "h", "linspace"),
    "solver": ("n", "h", "linspace"),
    "stepper": ("h", "h", "y", "v", "t"),
    "iteration": ("x", "x"),
    "root": ("tol", "n"),
}
_FAMILY = re.compile("riemann|rectang|cotes|romberg|gauss|ridder|brent")  # of more than one order
_GAUSS_NODES = re.compile(r"(leg|lag|herm|cheb)gauss|gaussxw\w*|p_roots|roots_[a-z]+")
OWN_PROBLEM = (
    "The code has its problem built in. The order is for that problem as the code writes it:"
    " whether that is the problem meant was not checked."
)
TYPICAL = Assumption(
    "the code's own problem is typical: a special one can show a higher order than the method"
    " has, or hide a fault"
)


def on_own_problem(
    code: Code | UserFunction, kind: str, call: str | None = None
) -> AuditResult | None:
    """Measure the order by self-convergence. Return None if the code shows no such method.

    Code that takes a function is left alone: its call was not found. So is a difference, whose
    usual fault is a lost factor.

    >>> def decay(y, h, n):
    ...     for _ in range(n):
    ...         y += h * (-2 * y)
    ...     return y
    >>> result = on_own_problem(decay, "solver")
    >>> result.order, result.call
    (1, 'decay(0.875, 1.5 * h, n)')
    """
    if kind not in VALUES:
        return None
    function = code if isinstance(code, UserFunction) else UserFunction(code)
    undefined = undefined_in(function)
    inputs = Inputs(function, opens_objects=kind == "stepper")
    result = AuditResult(name=function.name)
    given = None if call is None else Call.given(inputs.code, call, (*VALUES[kind], *HELPERS))
    if given is None and inputs.takes_a_function():
        return None
    if given and kind != "root" and not given.names & {*VALUES[kind][:2]}:
        return None
    calls = (
        x for x in inputs.nodes if isinstance(x, ast.Call) and not all(map(is_constant, x.args))
    )
    if kind == "quadrature" and any(_GAUSS_NODES.fullmatch(called(x)) for x in calls):
        return result.inconclusive_if(
            "the code has its problem built in, and takes the nodes of a Gauss rule, which has no"
            " fixed order to measure: to check its weights, pass the integrand as a function f"
        )
    if kind in ("root", "iteration"):
        trials = list(iterated(inputs, kind, given))
    elif kind in ("quadrature", "solver"):
        trials = list(refined(inputs, kind, given))
    else:
        trials = list(repeated(inputs, given))
    if not trials:
        return None
    result = _concluded(result, trials, kind, inputs)
    return with_undefined(result, inputs.code, undefined, is_given=given is not None)


def _concluded(
    result: AuditResult, trials: Sequence[Trial], kind: str, inputs: Inputs
) -> AuditResult:
    """Take the lowest order: a problem can hide an error term, but cannot invent one."""
    steady = [one for one in trials if one.reading.order]
    chosen = min(steady, key=lambda x: (x.reading.order, x.reading.split), default=trials[0])
    result = replace(result, call=chosen.call.text)
    if runs := [one.reading.run for one in steady if one.reading.run]:
        result = with_runs(result, runs, "The change of the result when the step is halved.")
    if doubt := chosen.reading.doubt or next(_doubts(chosen.reading, steady, kind, inputs), ""):
        return result.inconclusive_if(f"the code has its problem built in, and on that {doubt}")
    is_unrounded = "unrounded" in chosen.call.names
    notes = [*chosen.notes, *["It was audited without its rounding to decimals."] * is_unrounded]
    result = replace(result, order=chosen.reading.order, message=OWN_PROBLEM).noting(*notes)
    return _at_limit(result.assuming(TYPICAL), chosen, kind, inputs)


def _name(inputs: Inputs) -> str:
    return f"{inputs.code.title}.{inputs.code.method}".lower()


def _at_limit(result: AuditResult, trial: Trial, kind: str, inputs: Inputs) -> AuditResult:
    """Keep the order only if it is one towards the answer.

    A factor may be a mass or a symmetry. So blame needs a method that is known to have none:
    Simpson's rule without its divisor, or stages that the factor has brought down to order 1.
    """
    limit = Limit()
    with may_refuse(), np.errstate(all="ignore"):
        limit = trial.limit()
    is_rule, name = kind == "quadrature", _name(inputs)
    if limit.is_rough and has_a_half(inputs.nodes) and has_a_branch(inputs.nodes):
        return result.inconclusive_if(
            f"the code has its problem built in, and shows order {result.order:g}, but that problem"
            " has a jump or a kink, which lowers the order of any method"
        )
    is_named = promised_order(name, "ode") > 1
    if is_rule:
        is_named = bool(promised_order(name, "quadrature") or re.search("mid|rule", name))
    is_staged = is_named or has_stages(inputs.nodes)
    is_slip = "simps" in name and not has_thirds(inputs.nodes) if is_rule else is_staged
    if limit.verdict == "wrong" and (is_slip or kind in ("root", "iteration")):
        finding = f"It settles with order {result.order:g}, but not on the answer: {limit.clause}."
        wrong = replace(result, order=0, measured_order=None, lowest_run=None)
        return wrong.with_findings(finding, *result.remarks)
    if limit.verdict == "unknown":
        is_doubtful = is_rule or (result.order == 1 and is_staged)
    else:
        is_doubtful = limit.verdict != "right" and (limit.verdict != "scaled" or is_named)
    if is_doubtful:
        unless = ", which is a fault unless the problem has that factor" * ("times" in limit.clause)
        return result.inconclusive_if(
            f"the code has its problem built in, and settles with order {result.order:g}, but"
            f" {limit.clause or 'a lost factor would not show'}{unless}: to settle it, pass the"
            " problem as a function f"
        )
    found = [sentence(limit.clause)] * bool(limit.clause)
    return result.noting(*found)


def _doubts(lowest: Reading, steady: Sequence[Trial], kind: str, inputs: Inputs) -> Iterator[str]:
    """Say what else than the method may have set the order."""
    order, name = lowest.order or 0, _name(inputs)
    family: Kind = "root" if kind == "root" else "quadrature"
    if kind == family and 0 < promised_order(name, family) < order and not _FAMILY.search(name):
        yield f"it shows order {order}, above what its name says, so the problem is special"
    if order > 1 and "euler" in name and not has_a_half(inputs.nodes):
        yield f"it shows order {order}, which Euler's method has only on a special problem"
    if kind in ("root", "iteration") and len({one.reading.order for one in steady}) > 1:
        yield "its iterates show different orders from different starts"
    if lowest.split and has_a_half(inputs.nodes):
        advice = "a selector in --call takes one of them"
        yield f"{lowest.split}, as when they belong to different times: {advice}"
    if order == 1 and kind == "solver":
        if has_a_half(inputs.nodes) and skips_steps(inputs.nodes):
            yield "it shows order 1, which may come from keeping only some of its steps"
        for start in inputs.starting_values():
            yield f"it shows order 1, as any method does if {start} holds starting values"
