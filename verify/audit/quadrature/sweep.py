"""Try a rule at many n, odd and even, on awkward intervals, for the lowest order that it takes.

A rule of order p is exact for polynomials below degree p. Where it is not, from degree d on, the
error is of order d if every panel has it, and of order d + 1 if only a few do.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product

from verify.audit.core import AuditResult
from verify.audit.quadrature.calls import Rule
from verify.audit.watch import Watched, how_taken, may_refuse

_INTERVALS = {
    "[0, 1]": (0.0, 1.0),
    "[0, pi]": (0.0, math.pi),
    "[0.3, 2.4]": (0.3, 2.4),
    "[-1.6, 2.6]": (-1.6, 2.6),
    "[-3, -1.1]": (-3.0, -1.1),
    "[10.1, 10.8]": (10.1, 10.8),
}
_FEW_INTERVALS = ("[0.3, 2.4]",)
_COUNTS = (*range(6, 66), 98, 99, 100, 101)  # below 6, corrections at the two ends may overlap
_HIGHEST_DEGREE = 5  # a fault that shows only above this is lost in rounding at most n
_LARGE = 24  # an n at which the error is in its asymptotic range
_FAR_APART = 2.5  # the ratio of two n whose errors give a slope
_MOST_SAMPLES = 20_000
_PANELS_LOST = 4  # an error above so many panels' worth is no slip at one end


@dataclass(frozen=True)
class Miss:
    """The code integrates t^degree, with t = (x - a)/(b - a), to `ratio` times its due."""

    interval: str
    n: int
    degree: int
    ratio: float

    def text(self, rule: Rule) -> str:
        a, b = _INTERVALS[self.interval]
        base = f"(x {'-+'[a < 0]} {abs(a):g})" if a else "x"
        power = {0: "1", 1: base.strip("()")}.get(self.degree, f"{base}^{self.degree}")
        due = (b - a) ** (self.degree + 1) / (self.degree + 1)
        digits = max(6, 2 - math.floor(math.log10(abs(self.ratio - 1))))
        return (
            f"at {rule.size(a, b, self.n)} it integrates {power} over {self.interval} to"
            f" {self.ratio * due:.{digits}g}, not {due:.{digits}g}"
        )


@dataclass(frozen=True)
class Sweep:
    """The orders that some n fall to, each with its cause in words.

    `slip` tells of a point that is lost or gained at some n that make whole panels, but not at all.
    """

    losses: tuple[tuple[int, str], ...] = ()
    slip: str = ""
    is_uneven: bool = False  # whether any n that makes whole panels misses

    @property
    def is_sporadic(self) -> bool:
        return bool(self.slip)

    @classmethod
    def of(
        cls,
        rule: Rule,
        order: float | None,
        noise: float,
        period: int = 1,
        extra: int = 0,
        *,
        is_mapped: bool = False,
    ) -> "Sweep":
        """The code makes whole panels where n - `extra` is a multiple of `period`.

        Code that `is_mapped` to another variable may only converge to the integral of a polynomial.
        """
        best = int(order or 0)
        misses, passes = _misses(rule, min(best - 1, _HIGHEST_DEGREE), noise)
        if not any(n >= _LARGE for n in passes):
            return cls()  # the same at every n, so the runs have seen it
        if is_mapped:
            misses = [one for one in misses if _comes_back(one, misses)]
        whole = [one for one in misses if (one.n - extra) % period == 0]
        losses, slip = [], ""
        for group in (whole, [one for one in misses if (one.n - extra) % period]):
            lowest, miss = min(_orders(group, period), key=lambda x: x[0], default=(best, None))
            if miss and group is whole and lowest == 1 and not miss.degree:
                slip = _on_lost_points(rule, miss)
                losses.append((1, f"it is 1 for some n, where {slip}"))
            elif miss and group is whole and lowest < best:
                cause = f"it is {lowest} for some n or intervals: {miss.text(rule)}."
                losses.append((lowest, cause))
            elif miss and lowest < best:
                losses.append((lowest, _on_broken_panels(rule, lowest, miss, period, extra)))
        return cls(tuple(losses), slip, bool(whole))

    def on(self, result: AuditResult) -> AuditResult:
        """Lower the order to the worst that any n gives, and say where."""
        best = result.order or 0
        if self.is_sporadic and best == 1:  # a lost panel costs such a rule no order
            return result.with_findings(f"For some n, {self.slip}", *result.remarks)
        if not (losses := [(order, cause) for order, cause in self.losses if order < best]):
            return result
        findings = [f"The order is {best} at best, but {cause}" for _, cause in losses]
        lowered = replace(result, order=min(losses)[0], measured_order=None)
        return lowered.with_findings(*findings, *result.remarks)


def on_few_panels(rule: Rule, order: int, noise: float, period: int, extra: int) -> list[str]:
    """Code may treat its least counts apart. That costs no order, but spoils those results."""
    counts = range(period + extra, _COUNTS[0], period)
    misses, _ = _misses(rule, min(order - 1, _HIGHEST_DEGREE), noise, counts)
    return [f"With few panels it is another rule: {x.text(rule)}." for x in misses[:1]]


def _misses(
    rule: Rule, top: int, noise: float, counts: Sequence[int] = _COUNTS
) -> tuple[list[Miss], set[int]]:
    misses, passes = [], set()
    for name, n in (
        product(_FEW_INTERVALS if rule.is_slow else _INTERVALS, counts) if top >= 0 else ()
    ):
        with may_refuse():
            ratios = {degree: _ratio(rule, name, n, degree) for degree in {0, top}}
            if all(abs(ratio - 1) <= noise for ratio in ratios.values()):
                passes.add(n)
                continue
            ratios |= {degree: _ratio(rule, name, n, degree) for degree in range(1, top)}
            is_answer = _ratio(rule, name, n, 0, height=2) != ratios[0]  # and no code for an error
            if is_answer and all(map(math.isfinite, ratios.values())):
                degree = min(k for k, ratio in ratios.items() if abs(ratio - 1) > noise)
                misses.append(Miss(name, n, degree, ratios[degree]))
    return misses, passes


def _comes_back(miss: Miss, misses: Sequence[Miss]) -> bool:
    """Whether some smaller n is right on the same interval."""
    missed = {one.n for one in misses if one.interval == miss.interval}
    return any(n < miss.n and n not in missed for n in _COUNTS)


def _ratio(rule: Rule, interval: str, n: int, degree: int, height: float = 1) -> float:
    a, b = _INTERVALS[interval]
    f = Watched(lambda x: height * ((x - a) / (b - a)) ** degree, _MOST_SAMPLES)
    return rule(f, a, b, n) * (degree + 1) / (b - a)


def _orders(misses: Sequence[Miss], period: int) -> Iterator[tuple[int, Miss]]:
    """Yield the order of each family of like misses, with its first."""
    families: dict[tuple[str, int, int], list[Miss]] = {}
    for one in misses:
        families.setdefault((one.interval, one.degree, one.n % period), []).append(one)
    for first, *others in families.values():
        last = others[-1] if others else first
        errors = abs(first.ratio - 1), abs(last.ratio - 1)
        if not first.degree:
            is_everywhere = errors[1] * last.n > _PANELS_LOST * period and last.n >= _LARGE
        else:
            is_long = last.n >= _FAR_APART * first.n
            fall = math.log(errors[0] / errors[1])
            is_everywhere = is_long and fall < (first.degree + 0.5) * math.log(last.n / first.n)
        yield first.degree + (not is_everywhere), first


def _on_broken_panels(rule: Rule, order: int, miss: Miss, period: int, extra: int) -> str:
    is_sampled = bool(rule.call.names & {"x", "y"})
    unit = "counts of samples" if is_sampled else "n"
    sound = miss.n + (extra - miss.n) % period
    taken = how_taken(rule.call.code, lambda n: _ratio(rule, miss.interval, n, 0), miss.n, sound)
    if period == 2:
        which = f"{'odd' if (miss.n + is_sampled) % 2 else 'even'} {unit}, which {taken}"
    else:
        count = "the count of intervals" if is_sampled else "n - 1" if extra else "n"
        which = f"{unit} that {taken}, where {count} is no multiple of {period}"
    return f"it is {order} at {which}: {miss.text(rule)}. Refuse such {unit}, or round up."


def _on_lost_points(rule: Rule, miss: Miss) -> str:
    amount = "many" if miss.ratio > 1 else "few"
    return (
        f"the code takes a point or a panel too {amount}: {miss.text(rule)}."
        " Count the points, instead of comparing x with b or cutting off a quotient."
    )
