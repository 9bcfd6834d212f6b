"""Code whose n raises the degree of exactness, as in Romberg's method and Gauss's rule."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.polynomial.legendre import leggauss, legvander

from derive.rules.functionals import IntegralOver
from verify.audit.core import AuditResult
from verify.audit.quadrature.calls import Rule
from verify.audit.quadrature.composite import reading_of
from verify.audit.quadrature.panels import find_composite
from verify.audit.quadrature.runs import slip_of_interval
from verify.audit.samples import Samples, applied, described, diagnosed, read_samples
from verify.evidence.findings import Identity, Remark
from verify.methods.rules.diagnosis import Diagnosis
from verify.methods.suspect import Suspect
from verify.report import document as doc

_HALVINGS, _POINTS = range(8), (*range(1, 17), 20, 24, 32)
_MOST_NODES = 140
_EXACT = 1e-10  # for Legendre's polynomials, which a rule that is not exact misses by far more
_HIGHEST_DEGREE = 70
_TYPED = 1e-4  # a table typed to four decimals is rounded, not wrong
_NEAR_GAUSS = 0.005  # Lobatto's, Radau's and Chebyshev's nodes lie farther off
_MOST_DIAGNOSED = 8  # nodes
_MOST_SUSPECTS = 4


@dataclass(frozen=True)
class Level:
    """The rule on [0, 1] at one n, and the highest degree for which it is exact."""

    n: int
    whole: Samples
    rule: Samples

    @property
    def size(self) -> int:
        return len(self.rule.nodes)

    def degree(self, noise: float = _EXACT) -> int:
        moments = self.rule.weights @ legvander(2 * self.rule.nodes - 1, _HIGHEST_DEGREE)
        moments[0] -= 1
        return int(np.argmax([*(abs(moments) > noise), True])) - 1

    def from_gauss(self) -> Samples:
        """How far each node and weight is from Gauss's, on [-1, 1]."""
        nodes, weights = leggauss(self.size)
        return Samples(2 * self.rule.nodes - 1 - nodes, 2 * self.rule.weights - weights)


def read_levels(rule: Rule, is_halving: bool) -> list[Level]:
    """Read each n that gives a new rule. Code may fall back on one rule for any other n."""
    levels: list[Level] = []
    for n in _HALVINGS if is_halving else _POINTS:
        if whole := read_samples(applied(rule, 0.0, 1.0, n)):
            level = Level(n, whole, whole.merged())
            others = [x for x in levels if not np.array_equal(x.whole.nodes, whole.nodes)]
            if len(others) == len(levels) or level.size == n:
                levels = [*(levels if is_halving else others), level]
            if len(whole.nodes) > _MOST_NODES:
                break
    return levels


def audit_levels(
    result: AuditResult, rule: Rule, levels: Sequence[Level], is_halving: bool
) -> AuditResult | None:
    """Return None unless the levels are of a kind whose degrees are known."""
    if len(levels) < 2:
        return None
    is_halving |= len(levels) > 3 and all(b.size >= 2 * a.size - 1 for a, b in pairwise(levels))
    if is_halving and len(levels) > 3 and _is_dyadic(levels[-1]):
        found = _romberg(result, levels)
    elif not is_halving and 2 * sum(map(_is_near_gauss, levels)) >= len(levels) + (len(levels) > 2):
        found = _gauss(result, levels)
    elif all(level.degree() >= level.size - 1 for level in levels[:_MOST_DIAGNOSED]):
        identity = Identity("an interpolatory rule at each n, so it has no fixed order")
        found = result.with_findings(identity)
    elif levels[-1].n < _MOST_DIAGNOSED and (faulty := _in_table(result, levels)):
        found = faulty
    else:
        return None
    if slip := slip_of_interval(rule, levels[1].n, levels[1].whole):
        finding = f"What follows holds on [0, 1], but elsewhere {slip}."
        found = replace(found, order=0).with_findings(finding, *found.remarks)
    rows = [(str(x.n), str(x.size), str(max(x.degree(), -1))) for x in levels]
    degrees = {str(level.n): level.degree() for level in levels}
    table = doc.Table(("n", "Nodes", "Exact to degree"), rows)
    return replace(found, recovered={"degrees": degrees}, evidence=doc.blocks(table))


def _in_table(result: AuditResult, levels: Sequence[Level]) -> AuditResult | None:
    """Code that takes only a few n has a rule typed in for each: diagnose the worst."""
    worst = min((x for x in levels if x.degree() < x.size - 1), key=Level.degree)
    diagnosis = worst.size <= _MOST_DIAGNOSED and diagnosed(IntegralOver(), worst.rule)
    if not diagnosis:
        return None
    result = described(result, diagnosis, "")
    return result.with_findings(f"What follows is for n = {worst.n}.", *result.remarks)


def _is_dyadic(level: Level) -> bool:
    gaps = np.diff(np.unique(level.whole.nodes.round(12)))
    return bool(np.allclose(gaps / gaps.min(), (gaps / gaps.min()).round()))


def _romberg(result: AuditResult, levels: Sequence[Level]) -> AuditResult:
    degrees = [level.degree() for level in levels]
    stalls = [k for k, (old, new) in enumerate(pairwise(degrees), 1) if new < old + 2]
    if stalls in ([], [1]) and degrees[0] >= 0:  # code may start to extrapolate a level late
        identity = Identity("Romberg's method: each level raises the degree of exactness by 2")
        return replace(result, method="Romberg's method").with_findings(identity)
    last = levels[-1]
    reading = reading_of(last.whole, find_composite(last.whole), last.n)
    if len(set(degrees[1:])) == 1 and reading and not reading.composite.departures:
        found = described(result, reading.diagnosis, "")
        if found.method:
            return found.noting("Each level halves the panels, and extrapolates no further.")
    if stalls and (columns := degrees[-1] // 2) > 0 and _is_column(last.rule, columns):
        identity = Identity(f"Romberg's method, cut off at {columns} extrapolations")
        return replace(result, method="Romberg's method", order=degrees[-1] + 1).noting(identity)
    at = stalls[0] if stalls else 0
    finding = (
        f"A level does not raise the degree of exactness by 2, as Romberg's method does: at n ="
        f" {levels[at].n} it is {degrees[at]}, not {degrees[at - 1] + 2 if at else 1}. Column k"
        " of the table needs the factor 4^k."
    )
    if min(degrees) < 0:
        finding = f"At n = {levels[degrees.index(-1)].n} the code is not exact even for constants."
    lowest = min(degrees[at:]) + 1
    is_vanishing = abs(last.rule.weights.sum() - 1) < 4 / last.size  # as when an end is lost
    return replace(result, order=lowest or int(is_vanishing)).with_findings(finding)


def _is_column(rule: Samples, column: int) -> bool:
    """Whether the weights are those of this column of Romberg's table, which has no more."""
    panels = len(rule.nodes) - 1
    if panels % 2**column:
        return False
    table = np.array(
        [(np.arange(panels + 1) % 2**k == 0) * 2**k / panels for k in range(column + 1)]
    )
    table[:, [0, -1]] /= 2
    for k in range(1, column + 1):
        table = table[:-1] + (table[:-1] - table[1:]) / (4**k - 1)
    return bool(abs(table[0] - rule.weights).max() < _EXACT)


def _is_near_gauss(level: Level) -> bool:
    gaps = level.from_gauss()
    typical = min(np.median(abs(gaps.nodes)), np.median(abs(gaps.weights)))
    return bool(typical < _NEAR_GAUSS / level.size)


def _gauss(result: AuditResult, levels: Sequence[Level]) -> AuditResult:
    def distance(level: Level) -> float:
        gaps = level.from_gauss()
        return float(max(abs(gaps.nodes).max(), abs(gaps.weights).max()))

    result = replace(result, method="Gauss-Legendre rule")
    if not (wrong := [level for level in levels if distance(level) > _TYPED]):
        findings: list[Remark] = [
            Identity("the Gauss-Legendre rule: with m nodes it is exact to degree 2m - 1")
        ]
        if distance(worst := max(levels, key=distance)) > _EXACT:
            digits = math.floor(-math.log10(distance(worst)))
            findings.append(
                f"At n = {worst.n} the coefficients hold to only about {digits} digits: give them"
                " in full."
            )
        return result.with_findings(*findings)
    worst = min(wrong, key=lambda level: (level.degree(_TYPED), level.size == 1))
    degree = min(worst.degree(_TYPED), 2 * worst.size - 2)
    reach = f"to degree {degree}" if degree >= 0 else "for no degree"
    finding = (
        f"At n = {worst.n} the code is exact {reach},"
        f" where Gauss's rule on {worst.size} nodes reaches {2 * worst.size - 1}."
    )
    result = replace(result, order=degree + 1).with_findings(finding)
    if diagnosis := _scaled(worst):
        return replace(result, suspects=diagnosis.suspects).noting(*diagnosis.remarks())
    suspects = _differences(worst)
    clauses = tuple(f"{x.entry} is {x.found}, not {x.value}" for x in suspects)
    identity = Identity("the Gauss-Legendre rule on [-1, 1]", clauses)
    return replace(result, suspects=suspects).noting(identity)


def _scaled(level: Level) -> Diagnosis | None:
    """The diagnosis of a rule whose weights are all off by one factor."""
    diagnosis = level.size <= _MOST_DIAGNOSED and diagnosed(IntegralOver(), level.rule)
    return (
        diagnosis if diagnosis and [x.entry for x in diagnosis.suspects[:1]] == ["scale"] else None
    )


def _differences(level: Level) -> tuple[Suspect, ...]:
    gaps = level.from_gauss()
    rows = zip(("nodes", "weights"), leggauss(level.size), (gaps.nodes, gaps.weights), strict=True)
    return tuple(
        Suspect(f"{name}[{i + 1}]", f"{right[i]:.10g}", f"{right[i] + gap[i]:.10g}")
        for name, right, gap in rows
        for i in np.flatnonzero(abs(gap) > _TYPED)
    )[:_MOST_SUSPECTS]
