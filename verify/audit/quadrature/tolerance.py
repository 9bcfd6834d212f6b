"""Code that chooses its own points: does it meet the tolerance that it is given?"""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial import Legendre

from verify.audit.binding.purpose import name_of
from verify.audit.core import AuditResult, UserCodeError, UserCodeHangError
from verify.audit.quadrature.calls import Rule
from verify.audit.quadrature.runs import PROBLEMS, exact
from verify.audit.runs import whole_order
from verify.audit.samples import Sampled, wave
from verify.audit.watch import Watched, may_refuse
from verify.errors import InconclusiveError
from verify.evidence.assumptions import Assumption
from verify.evidence.convergence import estimate_convergence
from verify.report import document as doc

INTEGRALS: dict[str, tuple[Sampled, float, float, float]] = {
    "exp(0.6 x) sin(3.3 x)": (wave(PROBLEMS[0][2]), *PROBLEMS[0][:2], exact(*PROBLEMS[0])),
    "exp(-0.4 x) sin(2.9 x)": (wave(PROBLEMS[1][2]), *PROBLEMS[1][:2], exact(*PROBLEMS[1])),
    "1/(1 + x^2)": (lambda x: 1 / (1 + x * x), -0.6, 3.1, math.atan(3.1) + math.atan(0.6)),
    "-exp(x)": (lambda x: -np.exp(x), -1.0, 0.8, math.exp(-1) - math.exp(0.8)),
    "log(x)": (np.log, 0.4, 3.0, 3 * math.log(3) - 0.4 * math.log(0.4) - 2.6),
}
_DECIMALS = range(3, 11)
_MODEST = 5  # decimals that any code should reach before its own limit on work stops it
_MOST_SAMPLES = 40_000
_SLACK = 10  # an estimate of the error is no bound, and the tolerance may be relative
_BY_CHANCE = 1  # any estimate can be fooled at one tolerance
_DEGREES = {"simpson": 3, "boole": 5, "romberg": 7}  # Romberg's table may end at four columns
_SLIGHT, _INEXACT = 1e-7, 1e-6  # a change of f, and a relative error in that above its rounding
_SLIPS = (RecursionError, NameError, LookupError)  # errors by which no code means to refuse


@dataclass(frozen=True)
class _Run:
    integrand: str
    decimals: int
    error: float
    points: int
    is_even: bool  # whether the points are equally spaced
    has_warned: bool

    @property
    def excess(self) -> float:
        size = max(1.0, abs(INTEGRALS[self.integrand][3]))
        return (
            abs(self.error) / size * 10.0**self.decimals if math.isfinite(self.error) else math.inf
        )

    def __str__(self) -> str:
        _, a, b, _ = INTEGRALS[self.integrand]
        return (
            f"at a tolerance of 1e-{self.decimals}, the error for {self.integrand} on"
            f" [{a:g}, {b:g}] is {abs(self.error):.2g}"
        )


def audit_tolerance(result: AuditResult, rule: Rule) -> AuditResult:
    failures: dict[str, UserCodeError] = {}
    series = [list(_runs(rule, name, failures)) for name in INTEGRALS]
    runs = [run for one in series for run in one]
    if not runs:
        raise InconclusiveError("the code gives no result at any tolerance from 1e-3 down")
    misses = [run for run in runs if run.excess > _SLACK]
    most = max(run.points for run in runs)
    is_capped = sum(run.points == most for run in runs) > 1
    excused = [
        run
        for run in misses
        if run.has_warned or (is_capped and run.points == most and run.decimals > _MODEST)
    ]
    faults = [run for run in misses if run not in excused]
    result = replace(_with_order(result, series), evidence=doc.blocks(_table(runs)))
    if len({run.integrand for run in faults}) > _BY_CHANCE or len(faults) > 2 * _BY_CHANCE + 1:
        if "n" in rule.call.names and all(run.points == most for run in faults):
            return result.assuming(Assumption("n is a first count", "--call", "it limits the work"))
        worst = max(faults, key=lambda run: run.excess)
        result = result.noting(f"The code does not meet its tolerance: {worst}.")
        finest = [one[-1] for one in series if one]
        if sum(not abs(run.error) < 10.0 ** -_DECIMALS[0] for run in finest) > _BY_CHANCE:
            result = replace(result, order=0).noting("The error does not fall with the tolerance.")
        return result.unmet_if("the code does not meet its tolerance")
    met = [run for run in runs if run not in misses]
    factor = max((run.excess for run in met), default=0)
    finding = (
        f"The code meets its tolerance{f', to within a factor of {factor:.2g},' * (factor > 1)} on"
        f" {sum(map(bool, series))} smooth integrals, from 1e-{_DECIMALS[0]} down to"
        f" 1e-{max((run.decimals for run in met), default=_DECIMALS[0])}."
    )
    result = result.with_findings(finding, *result.remarks)
    if faults:
        result = result.noting(f"Its estimate of the error can be fooled: {faults[0]}.")
    if excused:
        result = result.noting(f"It gives up at {excused[0].points} points: {excused[0]}.")
    for case, error in list(failures.items())[:1]:
        result = result.noting(f"It fails {case}: {error}.")
        result = result.unmet_if(
            "the code fails on a smooth f" * isinstance(error.__cause__, _SLIPS)
        )
    return _with_degree(result, rule)


def _with_degree(result: AuditResult, rule: Rule) -> AuditResult:
    """A wrong weight may cost such code nothing but work, so hold it to the degree of its name.

    A slight change of f leaves its points alone, and is integrated by the same weights.
    """
    if not (named := re.search("|".join(_DEGREES), name_of(rule.call.code))):
        return result

    def run(degree: int, height: float) -> tuple[float, list[float]]:
        change = Legendre.basis(degree)
        f = Watched(lambda x: np.exp(1.5 * x) + height * change(x), _MOST_SAMPLES)
        return rule(f, -1.0, 1.0, _DECIMALS[1]), f.points

    with may_refuse():
        plain, points = run(0, 0)
        due = min(_DEGREES[named[0]], 2 * int(math.log2(len(set(points)) or 1)) - 1)
        for degree in range(1, due + 1):
            value, others = run(degree, _SLIGHT)
            if others == points and _INEXACT < abs(value - plain) / _SLIGHT < 1:
                finding = (
                    f"On {len(set(points))} points it is exact only to degree {degree - 1}, where"
                    f" {named[0].title()}'s method reaches {due}: look for a wrong weight, unless"
                    " a lower rule is meant."
                )
                return replace(result, order=degree).noting(finding)
    return result


def _runs(rule: Rule, name: str, failures: dict[str, UserCodeError]) -> Iterator[_Run]:
    """An error ends the series. One at a modest tolerance goes into `failures`."""
    integrand, a, b, area = INTEGRALS[name]
    code, usual = rule.call.code, None
    for decimals in _DECIMALS:
        f = Watched(integrand, _MOST_SAMPLES)
        code.said.clear()
        try:
            value = rule(f, a, b, decimals)
        except UserCodeHangError:
            raise
        except UserCodeError as error:
            if decimals <= _MODEST:
                failures[f"for {name} on [{a:g}, {b:g}] at a tolerance of 1e-{decimals}"] = error
            return
        usual = code.words() if usual is None else usual
        gaps = np.diff(f.distinct)
        is_even = len(gaps) > 0 and bool(np.allclose(gaps, gaps[0]))
        yield _Run(name, decimals, area - value, len(gaps) + 1, is_even, bool(code.words() - usual))


def _with_order(result: AuditResult, series: Sequence[Sequence[_Run]]) -> AuditResult:
    """Code that refines evenly shows its order in the error against the count of points."""
    if not all(run.is_even for one in series for run in one):
        return result
    tables = [{1 / (run.points - 1): run.error for run in one} for one in series if one]
    orders = [x for table in tables if (x := estimate_convergence(table, table.values()).order)]
    if len(orders) < 2 or len({whole_order(x) for x in orders}) > 1:
        return result
    return replace(result, order=whole_order(min(orders)), measured_order=min(orders))


def _table(runs: Sequence[_Run]) -> doc.Table:
    groups = ([run for run in runs if run.decimals == decimals] for decimals in _DECIMALS)
    rows = [
        (
            f"1e-{group[0].decimals}",
            doc.number(max(abs(run.error) for run in group), 2),
            str(max(run.points for run in group)),
        )
        for group in groups
        if group
    ]
    return doc.Table(("Tolerance", "Largest error", "Most points"), rows)
