"""Code that repeats one rule on equal panels: which rule, and where it departs from it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice, product

import numpy as np

from derive.rules.functionals import IntegralOver
from numeric.arithmetic import Array
from verify.audit.core import AuditResult, unfinished
from verify.audit.quadrature.calls import Rule
from verify.audit.quadrature.panels import Composite, against, find_composite
from verify.audit.quadrature.runs import CAPTION, MULTIPLES, Integrate, runs_of, slip_of_interval
from verify.audit.quadrature.sweep import Sweep, on_few_panels
from verify.audit.runs import never_converges, settled, with_runs
from verify.audit.samples import Samples, applied, described, diagnosed, read_samples, titled
from verify.evidence.convergence import Convergence
from verify.evidence.findings import Identity
from verify.methods.rules.diagnosis import Diagnosis

_PROBED = (60, 56)  # subintervals: between them they suit a panel of 1 to 8
_MOST_DEPARTURES, _FEW_RUNS = 4, 8
_PANEL_NOISE = 1e-6  # in widths of a panel: far above rounding, and far below any real offset
_LOST_ORDER = 0.5  # a measured order this far below the derived one is a lower one
_SWEEP_NOISE, _RADII = 1e-10, 100  # relative error of an exact sum; the same in radii of decimals
_UNIT = "This rule is repeated on equal panels. Nodes and weights are in widths of a panel."


@dataclass(frozen=True)
class Reading:
    """The code at `size` + `extra`: n may count subintervals or, with 1 extra, points."""

    size: int
    extra: int
    whole: Samples
    composite: Composite
    diagnosis: Diagnosis

    @property
    def period(self) -> int:
        """The least n that makes whole panels."""
        return self.size // math.gcd(self.size, self.composite.count)


def best_reading(rule: Rule) -> Reading | None:
    return min(_readings(rule), key=_merit, default=None)


def _merit(reading: Reading) -> tuple[int, int]:
    return len(list(reading.composite.faults())), -reading.diagnosis.intended.order


def _readings(rule: Rule) -> Iterator[Reading]:
    for size, extra in product(_PROBED, (0, 1)):
        whole = read_samples(applied(rule, 0.0, 1.0, size + extra))
        if whole and (reading := reading_of(whole, find_composite(whole), size, extra)):
            yield reading
            if not reading.composite.departures and reading.diagnosis.intended.order > 0:
                return


def reading_of(
    whole: Samples, composite: Composite | None, size: int, extra: int = 0
) -> Reading | None:
    for shift in (-1, 1):  # a loop that is one out samples the next panel
        if composite and _overhang(composite.rule.nodes + shift) == 0 < _overhang(
            composite.rule.nodes
        ):
            moved = Samples(composite.rule.nodes + shift, composite.rule.weights)
            composite = against(moved, composite.count, whole)
    if composite and (diagnosis := diagnosed(IntegralOver(), composite.rule)):
        return _as_meant(Reading(size, extra, whole, composite, diagnosis))
    return None


def _overhang(nodes: Array) -> int:
    return int((abs(nodes - 0.5) > 0.5 + _PANEL_NOISE).sum())


def _as_meant(reading: Reading) -> Reading:
    """If the two ends have the weights of the best rule on the nodes, the fault lies between."""
    best = reading.composite.departures and reading.diagnosis.best_on_nodes()
    if not best:
        return reading
    rule = Samples(np.array(best.nodes, float), np.array(best.weights, float))
    composite = against(rule, reading.composite.count, reading.whole)
    if any(
        not _PANEL_NOISE < node < composite.count - _PANEL_NOISE
        for node, _, _ in composite.departures
    ):
        return reading
    diagnosis = diagnosed(IntegralOver(), rule) or reading.diagnosis
    return replace(reading, composite=composite, diagnosis=diagnosis)


def audit_composite(result: AuditResult, rule: Rule, reading: Reading) -> AuditResult:
    """Judge the code at the n that was read, and then at many others."""
    unit_of_n = math.lcm(reading.period, 12) if reading.period <= 8 else 12
    unit_of_n = unit_of_n if unit_of_n <= 24 else 2 * reading.period
    meant = described(result, reading.diagnosis, _UNIT)
    unfinished(meant)
    counts = [
        unit_of_n * k + reading.extra for k in MULTIPLES[: _FEW_RUNS if rule.is_slow else None]
    ]
    runs = runs_of(rule, counts, lambda n: 1 / (n - reading.extra))
    noise = max(_SWEEP_NOISE, _RADII * float(reading.diagnosis.formula.largest_radius))
    sweep = Sweep.of(rule, meant.order, noise, reading.period, reading.extra)
    if sweep.is_sporadic:  # the runs and the reading may have met such an n by chance
        return sweep.on(with_runs(replace(meant, suspects=()), runs, CAPTION, xlabel="1/n"))
    result = judged(result, rule, reading, runs)
    if (result.order or 0) > (meant.order or 0):
        sweep = Sweep.of(rule, result.order, noise, reading.period, reading.extra)
    if result.order and not (reading.composite.departures or sweep.is_uneven):
        few = on_few_panels(rule, int(result.order), noise, reading.period, reading.extra)
        result = result.noting(*few)
    return sweep.on(result)


def judged(
    result: AuditResult, rule: Integrate, reading: Reading, runs: Sequence[Convergence]
) -> AuditResult:
    """Set the rule that was read against the runs, and against other intervals."""
    result = with_runs(described(result, reading.diagnosis, _UNIT), runs, CAPTION, xlabel="1/n")
    name = titled(result.method) if result.method else "a composite rule"
    derived, seen, n = result.order or 0, result.measured_order, reading.size + reading.extra
    is_lower = (seen is not None and (seen < derived - _LOST_ORDER or not derived)) or (
        derived and any(map(never_converges, runs))
    )
    # Code that is given a width may round it to another count of panels, and lose no order.
    is_confirmed = not is_lower and all(run.order for run in runs)
    if not is_confirmed and (slip := slip_of_interval(rule, n, reading.whole)):
        finding = f"On [0, 1] this is {name}, but elsewhere {slip}."
        return settled(replace(result, suspects=()).with_findings(finding), runs)
    if reading.composite.departures:
        return _with_departures(result, runs, reading.composite, name)
    if is_lower:
        finding = f"The rule changes with n. What follows is for n = {n}."
        return settled(result.with_findings(finding, *result.remarks), runs)
    return result


def _with_departures(
    result: AuditResult, runs: Sequence[Convergence], composite: Composite, rule: str
) -> AuditResult:
    """Weights that differ near the ends are a fault if they lower the order or change the sum."""
    measured = settled(result.with_findings(), runs)
    gained = sum(found - meant for _, found, meant in composite.departures)
    if (measured.order or 0) >= max(result.order or 0, 1) and abs(gained) < _PANEL_NOISE:
        identity = Identity(f"{rule}, with other weights near the ends")
        return replace(measured, suspects=()).with_findings(identity)
    clauses, suspects = zip(*islice(composite.faults(), _MOST_DEPARTURES), strict=True)
    identity = Identity(f"{rule} on panels of width w", clauses)
    return replace(
        measured,
        suspects=(*suspects, *result.suspects),
        recovered=None,  # no one panel stands for the whole
        evidence=result.evidence[-1:],
    ).with_findings(identity, *(result.remarks if result.suspects else ()), *measured.remarks)
