"""`errorterm audit quadrature`: the order of a user's rule, and its fault."""

from dataclasses import replace
from functools import partial

from verify.audit.binding import Binding, Purpose, audit_bound
from verify.audit.core import AuditResult, Code
from verify.audit.inbuilt import or_own_problem
from verify.audit.quadrature.awkward import on_awkward_calls
from verify.audit.quadrature.calls import Rule
from verify.audit.quadrature.composite import audit_composite, best_reading
from verify.audit.quadrature.double import DoubleRule, audit_double
from verify.audit.quadrature.fixed import audit_fixed
from verify.audit.quadrature.levels import audit_levels, read_levels
from verify.audit.quadrature.runs import (
    CAPTION,
    MULTIPLES,
    PROBLEMS,
    ROUNDING,
    error_and_cost,
    runs_of,
)
from verify.audit.quadrature.scattered import audit_scattered
from verify.audit.quadrature.shapes import recognise
from verify.audit.quadrature.standard import weighted_family
from verify.audit.quadrature.sweep import Sweep
from verify.audit.quadrature.tolerance import audit_tolerance
from verify.audit.runs import require_repeatable, settled, with_runs
from verify.audit.samples import NOT_LINEAR, applied, unless_unrelated, unlike_a_sum, with_rounding
from verify.audit.watch import may_refuse
from verify.command import command
from verify.evidence.assumptions import Assumption
from verify.evidence.convergence import Convergence
from verify.evidence.findings import Identity, OnlyMeasured
from verify.runtime.options import DEFAULT_TIMEOUT

_DOUBLING = 3  # two more levels of halving cost over this factor, and two more panels under it
_ONE_SAMPLE = 0.1  # more than a sample too many, among 12, adds to a mean
_SINGLE_NOISE = 1e-5  # code that is no exact sum of samples may compute in float32


@command(AuditResult)
@or_own_problem("quadrature")
def audit_quadrature(
    code: Code,
    *,
    order: float | None = None,
    call: str | None = None,
    timeout: float | None = DEFAULT_TIMEOUT,
) -> AuditResult:
    """Audit code that integrates, given as a function, `FILE.py:NAME` or `module:name`.

    It may take a count, a width, a tolerance or samples. `call` says how to call it, in terms of
    f, a, b, n, h, tol, digits, x and y. The order is the lowest, in 1/n, over the n that it takes.

    >>> def trapezoid(a, b, n, f):
    ...     return (b - a) / n * (f(a) / 2 + sum(f(a + (b - a) * k / n) for k in range(1, n)))
    >>> result = audit_quadrature(trapezoid)
    >>> result.order, result.findings[0]
    (1, 'This is the trapezoid rule on panels of width w, except that f(b) is left out.')
    """
    purpose = _PURPOSE if call is None else None
    return audit_bound(code, order, partial(recognise, call=call), _audit, purpose)


def _unlike(rule: Rule | DoubleRule) -> str:
    if isinstance(rule, DoubleRule) or rule.is_random:
        return ""
    (a, b, _), n = PROBLEMS[0], 5 if rule.control == "tolerance" else 6
    return unlike_a_sum(lambda f, shift: rule(f, a + shift, b + shift, n))


def _as_mean(rule: Rule | DoubleRule) -> str:
    if isinstance(rule, DoubleRule) or rule.span:
        return ""
    n = 5 if rule.control == "tolerance" else 12
    means = (rule(lambda x: 1 + 0 * x, a, b, n) for a, b, _ in PROBLEMS)
    return "it gives the mean of f" * all(abs(x - 1) < _ONE_SAMPLE for x in means)


_PURPOSE = Purpose(
    "to give the integral of f",
    own="simp|trap|[qc]uad|romberg|gauss|riemann|boole|cotes|rec?t[aâ]ng|integr|mid|rule|adapt",
    others=r"mean|average|avg|promedio|m[eé]dia\b|moyenne|mittelwert|\w ?bar\b|rms|norm\b|moment"
    r"|centroid|expect|varian|volum|arc\b|arcl|length|longitud|surface|revol|err(or|o)?\b|fourier"
    r"|laplace|transform|convol|coef|s[yi]mm?etr",
    unlike=_unlike,
    akin=_as_mean,
)


def _audit(result: AuditResult, binding: Binding[Rule | DoubleRule]) -> AuditResult:
    if isinstance(rule := binding.reading, DoubleRule):
        return audit_double(result, rule)
    if rule.is_random:
        return audit_scattered(result, rule, has_count=rule.control == "count")
    if rule.control != "tolerance" and (family := weighted_family(partial(applied, rule, -1, 1))):
        name, integral = family
        return replace(result, method=name).noting(Identity(f"the {name}, for {integral}"))
    for n in (4, 5) if rule.control != "none" else (1,):
        with may_refuse():
            require_repeatable(*(error_and_cost(rule, PROBLEMS[0], n)[0] for _ in range(2)))
    audit = {"count": _by_count, "tolerance": audit_tolerance, "none": audit_fixed}[rule.control]
    result = audit(result, rule)
    if "y" in rule.call.names:
        result = unless_unrelated(result, "an integral")
    if rule.gain != 1:
        result = with_rounding(result, lambda f: replace(rule, gain=1)(f, *PROBLEMS[0][:2], 12))
    if result.order != 0 and result.status == "ok":
        result = result.noting(*on_awkward_calls(rule))
    if rule.span:
        result = result.noting(
            "The code takes no interval: its own is [{:g}, {:g}].".format(*rule.span)
        )
    if rule.drops_sign:
        finding = "The code drops the sign of f: that gives an area, but not the integral."
        result = result.with_findings(finding, *result.remarks)
        result = result.assuming(Assumption("the code is meant for an f that is not negative"))
    return result


def _by_count(result: AuditResult, rule: Rule) -> AuditResult:
    is_halving = _grows_fast(rule)
    if not is_halving and (reading := best_reading(rule)):
        return audit_composite(result, rule, reading)
    by_levels = audit_levels(result, rule, read_levels(rule, is_halving), is_halving)
    return by_levels or _measured(result, rule, is_halving)


def _grows_fast(rule: Rule) -> bool:
    """Whether n counts levels of halving, as in Romberg's method, so that it must stay small."""
    costs = {}
    for n in (4, 5, 6, 7):
        with may_refuse():
            costs[n] = error_and_cost(rule, PROBLEMS[0], n)[1]
        if 0 < _DOUBLING * costs.get(n - 2, 0) < costs.get(n, 0):
            return True
    return False


def _measured(result: AuditResult, rule: Rule, is_halving: bool) -> AuditResult:
    runs: list[Convergence] = []
    if is_halving:
        runs = runs_of(rule, range(2, 16), lambda n: 2.0**-n)
    else:
        with may_refuse():
            runs = runs_of(rule, [12 * k for k in MULTIPLES])
        with may_refuse():
            runs = runs if runs and runs[0].errors else runs_of(rule, [2**k for k in range(2, 13)])
        if not runs or not runs[0].errors:  # it may need an odd count of points
            runs = runs_of(rule, [12 * k + 1 for k in MULTIPLES], lambda n: 1 / (n - 1))
    result = result.with_findings(OnlyMeasured("repeats no one rule on equal panels"))
    result = with_runs(result, runs, CAPTION, xlabel="2^-n" if is_halving else "1/n")
    is_precise = all(min(map(abs, run.errors), default=1) < 100 * ROUNDING for run in runs)
    if is_precise and result.measured_order is None:
        finding = "The error reaches the level of rounding faster than any fixed order would show."
        return replace(result, measured_order=None).with_findings(finding)
    result = settled(result, runs)
    with may_refuse():
        if not result.order and _unlike(rule) == NOT_LINEAR:
            doubt = f"{NOT_LINEAR}, so the code may be meant for a length, a volume or the like"
            return result.with_findings().inconclusive_if(doubt)
    return (
        result
        if is_halving
        else Sweep.of(rule, result.order, _SINGLE_NOISE, is_mapped=True).on(result)
    )
