"""Call quadrature code of any shape as `rule(f, a, b, n)`."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from numeric.arithmetic import Array
from verify.audit.binding import Call, Fit
from verify.audit.binding.results import in_words, number_from, numbers_in, require_digits
from verify.audit.binding.slots import slots_of
from verify.audit.binding.uses import is_one_formula
from verify.audit.core import UserCodeError, UserCodeHangError, UserCodeLoopError, UserFunction
from verify.audit.quadrature.roles import PAIRS, PARAMETER, POINTS, ROLES
from verify.audit.quadrature.scattered import SCATTERED, has_unequal_gaps, is_scattered
from verify.audit.quadrature.standard import own_interval, weighted_family
from verify.audit.samples import CLOSE, GAIN, Sampled, applied, is_rounded
from verify.audit.watch import MOST_CALLS, Watched, may_refuse

_A, _B = 0.7, 2.9
_AREA = 2.7 * (_B - _A) + math.cos(_A) - math.cos(_B)
_COUNTS = (
    (4, 12),
    (5, 13),
    (6, 12),
    (8, 16),
    (7, 15),
    (2, 3),
    (3, 4),
    (2, 4),
    (20, 60),
    (21, 61),
    (14, 56),
)
_ROUGHLY = 0.15  # one rectangle on the whole interval comes this close
_LINEAR = 0.02  # adaptive code may stop elsewhere when f is doubled
_FULL_DIGITS = 14
_LIFT = 16.0  # makes every integrand of the audit positive
# In a trial: enough for 13 halvings, for a first-order rule at 1e-4, and for a fixed n.
_MOST_VALUES = {"count": 40_000, "tolerance": 300_000, "none": MOST_CALLS}
_AT_RANDOM = 4000  # points, at which even hit or miss is within a few per cent
_COMPLEX_STEP = 2.0**-100  # gives f' to full precision, since nothing is subtracted
_PLACED = frozenset({"a", "b", "x", "y", "ym"})
_SIZED = frozenset({"h", "x", "y"})
_BESIDE_TOLERANCE = 16  # an n that suits as a first count of panels, and as the most levels


@dataclass(frozen=True)
class Rule:
    """The code with one number for its result. `gain` scales f past the code's own rounding.

    Code that takes no interval has its own, `span`, on to which f is mapped. Code that
    `drops_sign` is given f plus a constant, and what it makes of the constant is taken off.
    """

    call: Call
    gain: float = 1.0
    is_tolerance_idle: bool = False  # it may be that of the nodes, and no control of the error
    span: tuple[float, float] | None = None
    drops_sign: bool = False
    is_random: bool = False

    @property
    def control(self) -> Literal["tolerance", "count", "none"]:
        """What makes the code more accurate. A width and a grid follow from the count."""
        names = self.call.names
        if names & {"tol", "digits"} and not self.is_tolerance_idle:
            return "tolerance"
        return "count" if names & {"n", "h", "x", "y", "ym"} else "none"

    @property
    def is_slow(self) -> bool:
        """A value of f takes a hundred times as long in sympy."""
        return bool(self.call.names & {"symbolic", "written"})

    def __call__(self, f: Sampled, a: float, b: float, n: int) -> float:
        """For code that takes a tolerance, n is its number of decimals."""
        if n % 2 and PAIRS in self.call.text:
            raise self.call.code.fault("takes only whole pairs of intervals")
        if self.drops_sign:
            plain = replace(self, drops_sign=False)
            return plain(lambda x: f(x) + _LIFT, a, b, n) - plain(lambda x: 0 * x + _LIFT, a, b, n)
        return number_from(self.call, **self.values(f, a, b, n)) / self.gain

    def values(self, f: Sampled, a: float, b: float, n: int) -> dict[str, object]:
        names = self.call.names
        start = 0.0 if names & {"a", "x", "y", "ym"} else a  # code without a integrates from 0
        count = _BESIDE_TOLERANCE if self.control == "tolerance" else n
        low, high = self.span or (a - start, b - start)
        stretch = (b - a) / (high - low) if self.span else 1.0

        def integrand(x: Array, *parameters: object) -> Array:
            if parameters and any(np.any(one != PARAMETER) for one in parameters):
                raise TypeError(f"it calls f with {1 + len(parameters)} variables, not with one")
            x = x if isinstance(x, float) else np.asarray(x)
            value = f(a + (x - low) * stretch if self.span else x + start if start else x)
            return value if self.gain * stretch == 1 else self.gain * stretch * value

        width = (high - low if self.span else b - a) / max(count, 1)
        values = {"f": integrand, "a": a, "b": b - start, "n": count, "h": width}
        values["df"] = lambda x: np.imag(integrand(x + _COMPLEX_STEP * 1j)) / _COMPLEX_STEP
        if names & {"x", "y"}:
            x = np.linspace(a, b, count + 1)
            values |= {"x": x, "y": integrand(x) if "y" in names else None}
        if "ym" in names:
            values["ym"] = integrand(a + (b - a) * (np.arange(count) + 0.5) / count)
        digits = _FULL_DIGITS if self.is_tolerance_idle else n
        return values | {"tol": 10.0**-digits, "digits": digits}

    def size(self, a: float, b: float, n: int) -> str:
        """Name a count as the code is given it."""
        names = self.call.names
        if names & {"x", "y"}:
            return f"{n + 1} samples"
        return f"n = {n}" if "n" in names else f"h = {(b - a) / n!r} (n = {n})"


def _integrand(x: Array) -> Array:
    return 2.7 + np.sin(x)


def _one(x: Array) -> Array:
    return 1 + 0.0 * x


def trial(call: Call, is_found: bool = True) -> Fit[Rule]:
    is_recounted = is_found and (POINTS in call.text or PAIRS in call.text)
    if is_found and call.names & {"n", "h", "x", "y", "tol"} == {"h"} and (fit := _one_panel(call)):
        return fit
    if is_found and call.names & _PLACED == {"a", "x"}:
        raise call.code.fault("is given a grid for x, which beside a is the end of the interval")
    rule, errors = Rule(call), []
    if not call.names & _PLACED and not call.names >= {"n", "h"}:
        rule = _on_own_interval(rule)
        if not rule.span:
            return Fit(True, replace(rule, span=(-1.0, 1.0)))
    elif call.names & _PLACED == {"b"} and _takes(call.code, "a"):
        raise call.code.fault("is given no start of the interval")  # its default would hide a fault
    elif call.names & {*_PLACED, "h"} == {"a"}:
        raise call.code.fault("is given no end of the interval")
    if call.names & {"n", "h", "x", "y", "tol"} == {"h"} and _cost(rule, 40) != _cost(
        rule, 40, _one
    ):
        rule = replace(rule, call=call.renaming("h", "tol"))  # it adapts to f
    elif rule.control == "tolerance" and "tol" in call.names and _takes_width(rule):
        rule = replace(rule, call=call.renaming("tol", "h"))
    if rule.control == "tolerance" and call.names & {"n", "h", "x", "y"}:
        rule = replace(rule, is_tolerance_idle=_cost(rule, 1) == _cost(rule, 7))
    if rule.control == "count" and "n" in call.names and _counts_digits(rule):
        rule = replace(rule, call=call.renaming("n", "digits"))
    pairs = {"count": _COUNTS, "tolerance": ((1, 4),), "none": ((1, 1),)}[rule.control]
    best: Fit[Rule] | None = None
    most = math.inf
    for coarse, fine in pairs:
        if fine >= most:
            continue
        try:
            fit = _tried(rule, coarse, fine)
        except UserCodeHangError:
            raise
        except UserCodeError as error:
            errors.append(error)
            most = fine if isinstance(error, UserCodeLoopError) else most  # n may be an exponent
            continue
        if fit.is_right:
            return replace(fit, unseen=_SIZED) if is_recounted else fit  # not beside a guess
        best = fit if best is None or fit.merit > best.merit else best
        if best.merit == 2 and coarse % 2:  # a rule, and wrong at even and at odd n
            break
    if best is None:
        raise errors[0]
    if is_recounted:  # only success speaks for such a count
        raise call.code.fault("is no rule with this count either")
    return best


def _one_panel(call: Call) -> Fit[Rule] | None:
    """A formula with no loop spans one panel: its h is the whole width, or the gap between nodes.

    If it takes only one point, that is an end or the middle.
    """
    if not is_one_formula(call.code.function) or not (ends := call.names & {"a", "b"}):
        return None
    rule, f = Rule(call), Watched(_one)
    rule.call(**rule.values(f, _A, _B, 40))
    gaps = len(f.distinct) - 1
    widths = [f"(b - a) / {gaps}"] * (gaps > 1) + ["b - a"]
    if len(ends) == 2:
        calls = [call.renaming("h", width) for width in widths]
    else:
        call, points = call.renaming(min(ends), "_end"), ("a", "(a + b) / 2", "b")
        calls = [call.renaming("h", h).renaming("_end", x) for h in widths for x in points]
    fits = [_tried(Rule(one), 1, 1) for one in calls]
    faulty = replace(fits[0], is_right=False, is_astray=fits[0].is_astray or len(ends) == 1)
    return next((x for x in fits if x.is_right and _is_centred(x.reading)), faulty)


def _is_centred(rule: Rule) -> bool:
    """Whether f is called inside the interval only, and a constant is integrated exactly."""
    f = Watched(_one)
    is_exact = math.isclose(rule(f, _A, _B, 1), _B - _A)
    return is_exact and all(_A - CLOSE < x < _B + CLOSE for x in f.points)


def _takes(code: UserFunction, name: str) -> bool:
    """Whether a parameter or a global is named for this role."""
    return any(x.text == name and x.spells(slot) for slot in slots_of(code) for x in ROLES)


def _on_own_interval(rule: Rule) -> Rule:
    """Find the `span`. It is left out for a rule with a weight function."""
    code, plain, errors = rule.call.code, replace(rule, span=(-1.0, 1.0)), []
    if _takes(code, "a") and _takes(code, "b"):
        raise code.fault("is given no interval")
    for n in (5,) if rule.control == "tolerance" else (12, 13, 4):
        f = Watched(_one)
        try:
            sums = numbers_in(rule.call(**plain.values(f, -1, 1, n)))
        except (UserCodeHangError, UserCodeLoopError):
            raise
        except UserCodeError as error:
            errors.append(error)
            continue
        if f.points and (span := own_interval(np.array(f.points), list(sums.values()))):
            return replace(rule, span=span)
        if f.points and weighted_family(lambda n: applied(plain, -1, 1, n)):
            return rule
        raise code.fault("takes no interval, and shows none of its own")
    raise errors[0]


def _takes_width(rule: Rule) -> bool:
    """Whether the count of points is the length over the "tolerance", or a multiple of that."""
    if rule.call.names & {"n", "h", "x", "y"} or (coarse := _cost(rule, 1)) < 10 * (_B - _A) - 1:
        return False
    return _cost(rule, 2) > 9 * coarse and _cost(rule, 1, _one) == coarse


def _cost(rule: Rule, decimals: int, integrand: Sampled = lambda x: np.sin(5 * x)) -> int:
    f = Watched(integrand, _MOST_VALUES["count"])
    with may_refuse():
        rule.call(**rule.values(f, _A, _B, decimals))
    return len(f.points)


def _counts_digits(rule: Rule) -> bool:
    """Whether the code adapts to f, and gets as many decimals right as n says."""
    easy, area = Watched(_one), (math.cos(5 * _A) - math.cos(5 * _B)) / 5
    with may_refuse():
        rule.call(**rule.values(easy, _A, _B, 4))
        if len(easy.points) == _cost(rule, 4):
            return False
        results = {n: rule.call(**rule.values(lambda x: np.sin(5 * x), _A, _B, n)) for n in (2, 4)}
        return all(
            any(abs(x - area) < 10.0 ** (1 - n) / 2 for x in numbers_in(returned).values())
            for n, returned in results.items()
        )
    return False


def _is_confirmed(rule: Rule, n: int) -> bool:
    """Any sum of samples is near the integral of a flat f, so try a steep one too.

    Beside samples or a width, a count may be of points or of intervals. Only one is exact for 1.
    """
    names = rule.call.names
    if names & _SIZED and names & {"n", "len"} and rule.control == "count":
        return math.isclose(rule(_one, _A, _B, n), _B - _A, rel_tol=_LINEAR / 10)
    area = (_B**3 - _A**3) / 3
    return rule.control == "none" or abs(rule(np.square, _A, _B, n) / area - 1) < 2 * _ROUGHLY


def _tried(rule: Rule, coarse: int, fine: int) -> Fit[Rule]:
    """A rule is linear in f, samples the interval, and does so more finely when told to."""
    code, most = rule.call.code, _MOST_VALUES[rule.control]
    f, doubled = Watched(_integrand, most), Watched(lambda x: 2 * _integrand(x))
    returned = rule.call(**rule.values(f, _A, _B, fine))
    if in_words(rule.call, returned):
        return _tried(replace(rule, call=rule.call.printed()), coarse, fine)
    once = numbers_in(returned)
    if not once:
        raise code.fault(f"returned {str(returned)[:60]}, not a real number")
    if has_unequal_gaps(f.points) and (fit := _at_random(rule, f, once)):
        return fit
    twice = numbers_in(rule.call(**rule.values(doubled, _A, _B, fine)))
    changing = {key: x for key, x in once.items() if math.isfinite(x) and twice.get(key, x) != x}
    linear = {key: x for key, x in changing.items() if abs(twice[key] - 2 * x) < _LINEAR * abs(x)}
    likely = [key for key, x in linear.items() if _AREA / 10 < abs(x) < 10 * _AREA]
    if "[-1][0]" in likely and "[0][-1]" in likely and "[-1][-1]" not in likely:
        likely.remove("[-1][0]")  # a table whose rows get shorter
    likely.sort(key=lambda key: abs(once[key] - _AREA) > _ROUGHLY * _AREA and "[-1]" not in key)
    selector = next(iter(likely), "" if "" in changing else None)
    if selector is None:
        raise code.fault(f"returned {str(returned)[:60]}, which is no integral of f")
    value, points = once[selector], f.distinct
    is_close = abs(value - _AREA) < _ROUGHLY * _AREA
    if "[-1]" in selector and not 0.5 < value / _AREA < 2:
        raise code.fault(f"returned {str(returned)[:60]}, in which no entry is the integral")
    found = replace(rule, call=rule.call.then(selector))
    if rule.control != "tolerance" and _rounds(found, value, twice[selector], fine):
        with may_refuse():  # code with a hidden tolerance would need more points for a larger f
            replace(found, gain=GAIN)(Watched(_integrand, len(f.points)), _A, _B, fine)
            found = replace(found, gain=GAIN)
    if "printed" in rule.call.names:
        require_digits(found.call, found(_integrand, _A, _B, fine) * found.gain)
    fewer, rough = Watched(_integrand), math.nan
    with may_refuse():
        if rule.control != "none":
            rough = found(fewer, _A, _B, coarse)
    if rule.control == "tolerance":
        refines = len(fewer.points) < len(f.points) or abs(value - _AREA) < 10.0**-fine
    else:
        refines = len(fewer.distinct) < len(points) and len(points) >= fine / 2 and rough != value
    length = _B - _A
    covers = _A - length / 4 < points[0] < _A + length / 2 < points[-1] < _B + length / 4
    is_inside = covers or (rule.control == "none" and _A <= points[0] <= points[-1] <= _B)
    is_right = (
        is_close and refines and is_inside and selector in linear and _is_confirmed(found, fine)
    )
    merit = refines + is_inside if selector in linear else -1
    with may_refuse():
        if is_right and rule.control != "tolerance" and len(f.points) < _AT_RANDOM:
            found = replace(found, drops_sign=found(lambda x: -_integrand(x), _A, _B, fine) > 0)
    is_astray = not is_inside or ("y" in rule.call.names and not is_close)  # samples are inside
    is_deaf = rule.control == "tolerance" and len(fewer.points) == len(f.points) == _cost(rule, 9)
    return Fit(is_right, found, found.call, merit, is_astray, frozenset(["tol"] * is_deaf))


def _rounds(rule: Rule, once: float, twice: float, n: int) -> bool:
    """Whether it rounds its result, or each sample: then a tiny f gives exactly 0."""
    with may_refuse():
        if not is_rounded(once) and twice != 2 * once:
            return rule(lambda x: _integrand(x) / GAIN, _A, _B, n) == 0
    return is_rounded(once) and is_rounded(twice)


def _at_random(rule: Rule, f: Watched, numbers: dict[str, float]) -> Fit[Rule] | None:
    """The trial of a Monte Carlo rule, whose two runs do not agree. `f` has watched the first."""
    if rule.control == "count":
        f = Watched(_integrand, 10 * SCATTERED)
        with may_refuse():
            rule.call(**rule.values(f, _A, _B, SCATTERED))
    if rule.control == "tolerance" or not is_scattered(f.points):
        return None
    if rule.control == "count":
        numbers = numbers_in(rule.call(**rule.values(_integrand, _A, _B, _AT_RANDOM)))
    selector = min(
        numbers, key=lambda key: (not abs(numbers[key] / _AREA - 1) < _ROUGHLY, len(key))
    )
    found = replace(rule, call=rule.call.then(selector), is_random=True)
    is_inside = (
        _A <= min(f.points) < _A + _ROUGHLY * _B and _B * (1 - _ROUGHLY) < max(f.points) <= _B
    )
    is_right = is_inside and abs(numbers[selector] / _AREA - 1) < _ROUGHLY
    return Fit(is_right, found, found.call, 1 + is_inside, is_astray=not is_inside)
