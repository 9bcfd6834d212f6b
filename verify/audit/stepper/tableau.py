"""The verdict on a tableau that was read out of code."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from derive.butcher.order import Order, rk_order
from derive.butcher.tableau import Butcher
from derive.errors import UndecidedError
from verify.audit.core import ROUNDINGS, AuditResult
from verify.audit.stepper.findings import recognition, slips_of_form
from verify.audit.stepper.probe import Probe, Stepper, is_linear, probe
from verify.evidence.findings import Identity, OnlyMeasured, Remark, Slip
from verify.inputs.catalogue import resemblance
from verify.inputs.method_names import promised_order
from verify.methods.rk.diagnosis import (
    coefficient_text,
    diagnose,
    differences,
    sum_findings,
    time_finding,
)
from verify.methods.rk.result import tableau_table
from verify.report import document as doc

_MOST_STAGES_SHOWN = 7
_ROUNDED_SUM = 1e-3  # by which weights in a few decimals may miss 1
_FULL_DIGITS = 13  # coefficients that hold to so many leave nothing that a run in floats shows
_REPEATS = "Calls of f at the same point count as one stage."
_SCALED, _STRETCHED = "every value of f is multiplied by", "the step is multiplied by"
_EARLY = "time is advanced too late:"
CONVENTIONS = {  # slips that run through a whole step, and what may be meant by each
    _SCALED: "f is meant with that factor",
    _STRETCHED: "it is meant for a step of that length",
    _EARLY: "t is the end of the step",
}


def _mended(found: Probe) -> Iterator[tuple[Slip, Probe]]:
    """Yield each slip that all stages share, with the method that is left without it."""
    sums, factor = found.weights[:-1].sum(1), float(found.weights[-1].sum())
    for shift, subject, side in (
        (1, "time is advanced too early:", "later"),
        (-1, _EARLY, "earlier"),
    ):
        if np.allclose(found.times - shift, sums):
            problem = f"every stage is evaluated h {side} than it should be"
            yield Slip(subject, problem), replace(found, times=found.times - shift)
    if abs(factor) > found.noise and not np.isclose(factor, 1, _ROUNDED_SUM):
        scaled = replace(found, weights=found.weights / factor, times=sums / factor)
        # No typo in one entry gives a method of order 2 when all are scaled alike.
        if abs(scaled.weights[-1] @ scaled.times - 1 / 2) < scaled.noise:
            if found.is_timed and np.allclose(found.times, sums):
                yield Slip(_STRETCHED, f"{factor:.6g}"), scaled
            elif not found.is_timed or np.allclose(found.times, scaled.times):
                yield Slip(_SCALED, f"{factor:.6g}"), scaled


def from_tableau(result: AuditResult, found: Probe, required: float | None) -> AuditResult:
    """Derive the order, name the method, and look for a wrong entry."""
    for slip, mended in _mended(found):
        meant, tableau = from_tableau(result, mended, required), found.tableau()
        order = rk_order(tableau).order
        shown = _shown(replace(meant, order=order), tableau).with_findings(slip, *meant.remarks)
        return shown.noting(*time_finding(order, int(meant.order or 0)) if order else ())
    tableau = found.tableau()
    if not found.weights[-1].any():
        still = Slip("the state never changes:", "no value of f enters the result")
        return _shown(replace(result, order=0), tableau).with_findings(still)
    proof = rk_order(tableau)
    result = _diagnosed(result, tableau, proof, required)
    for blur in ROUNDINGS if len(result.suspects) != 1 else ():
        with suppress(UndecidedError):
            blurred = found.tableau(blur)
            if (rounded := rk_order(blurred)).order > proof.order:
                result = _diagnosed(result, blurred, rounded, required)
                return result.noting(*few_digits(rounded))
    return result


def few_digits(proof: Order) -> Iterator[str]:
    """Say so if a run in floats can see the rounding of the coefficients."""
    if (proof.digits or 0) < _FULL_DIGITS:
        yield (
            f"The order conditions hold to only about {proof.digits} digits, so the "
            "error stops falling there: give the coefficients in full."
        )


def _iterated_euler(tableau: Butcher) -> str:
    """Name backward Euler with a fixed count of iterations, from y or from Euler's step."""
    A, b, c = tableau.arrays(float)
    count = tableau.stages - int(c[0] == 0)
    is_chain = np.array_equal(np.vstack([A, b]), np.eye(len(b) + 1, len(b), -1))
    if not (is_chain and count and (c[-count:] == 1).all()):
        return ""
    if (tableau.stages, count) == (2, 1):
        return "Matsuno's method (backward Euler with one fixed-point iteration)"
    return f"backward Euler with {count} fixed-point iterations" * (count > 1)


def _diagnosed(
    result: AuditResult, tableau: Butcher, proof: Order, required: float | None
) -> AuditResult:
    order = proof.order
    near = resemblance(tableau, order)
    title = str(result.name).rpartition(":")[2]
    is_more_meant = (required or 0) > order or promised_order(title, "ode") > 1
    if not is_more_meant and (name := _iterated_euler(tableau)):
        named = replace(result, order=order, method=name, suspects=())
        return _shown(named, tableau).with_findings(Identity(name))
    if near is None:  # a stage may be unused, or be computed twice
        lean = resemblance(distinct := tableau.merged().reduced(), order)
        if (
            lean
            and lean.differences
            and distinct.stages == len({*zip(tableau.A, tableau.times, strict=True)})
        ):
            return _diagnosed(result, distinct, proof, required).noting(_REPEATS)
        near = lean if lean and not lean.differences else None
    is_known = near is not None and not near.differences
    claim = max(math.ceil(required or 0), near.order if near else 0)
    findings: list[Remark] = [recognition(tableau, near)] if near else []
    diagnosis = diagnose(tableau, (order,), (claim,), near)
    suspects = () if is_known and order >= claim else diagnosis.suspects
    if near and near.differences:
        suspects = suspects or differences(tableau, near)
    elif not is_known and (
        suspects or proof.autonomous_order > order or claim > order or not order
    ):
        findings += [*sum_findings(tableau), *diagnosis.findings]
    elif not near:
        findings.append(Identity(f"a Runge-Kutta method of order {order}"))
    findings += time_finding(order, proof.autonomous_order)
    promised = promised_order(title.rpartition(".")[2], "ode") or promised_order(title, "ode")
    if order < promised and not suspects and str(order) not in title:
        findings.append(f"Its name is that of a method of order {promised:g} or more.")
    suspects = tuple(one for one in suspects if tableau.c or not one.entry.startswith("c"))
    result = replace(result, order=order, method=near.name if near else None, suspects=suspects)
    return _shown(result, tableau).with_findings(*findings)


def _shown(result: AuditResult, tableau: Butcher) -> AuditResult:
    A, b, c = tableau.arrays(coefficient_text)
    table = doc.Heading("The tableau in the code"), tableau_table(tableau)
    return replace(
        result,
        recovered={"A": A.tolist(), "b": b.tolist(), "c": c.tolist()},
        evidence=doc.blocks(table if tableau.stages <= _MOST_STAGES_SHOWN else ()),
    )


def with_slips(result: AuditResult, stepper: Stepper) -> AuditResult:
    """If the code is a tableau at t = 0, y = 0 and h = 1 only, say what keeps it from being one."""
    found = None if stepper.form.is_second_order else probe(stepper)
    if found is None:
        return result
    tableau = found.tableau()
    try:
        order = rk_order(tableau).order
    except UndecidedError:
        return result
    findings, suspects = slips_of_form(stepper, found)
    if not findings or (result.order and order <= result.order) or not is_linear(stepper):
        return result
    if near := resemblance(tableau, order):
        findings.append(recognition(tableau, near))
        suspects += differences(tableau, near)
    else:
        findings += [Identity(f"a method of order {order}")] if order else sum_findings(tableau)
    others = (remark for remark in result.remarks if not isinstance(remark, OnlyMeasured))
    result = replace(result, method=near.name if near else None, suspects=tuple(suspects))
    return result.with_findings(*findings, *others)
