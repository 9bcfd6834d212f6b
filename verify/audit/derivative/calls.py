"""Call code that differentiates, in any shape, as `difference(f, x, h)`."""

import math
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from numeric.arithmetic import Array
from verify.audit.binding import (
    Binding,
    Call,
    Fit,
    NoCallError,
    Role,
    as_string,
    as_symbolic,
    bind,
    spellings,
)
from verify.audit.binding.results import (
    as_number,
    in_words,
    number_from,
    numbers_in,
    parts_of,
    require_digits,
)
from verify.audit.binding.slots import slots_of
from verify.audit.binding.tabulated import places_of, value_at
from verify.audit.binding.uses import AS_INDEX, PASSED_ON
from verify.audit.core import UserCodeError, UserFunction
from verify.audit.samples import CLOSE, GAIN, Sampled, is_rounded, wave
from verify.audit.watch import Watched, may_refuse
from verify.evidence.assumptions import Assumption

PROBLEMS = ((0.7, 0.6 + 1.3j), (-1.3, -0.4 + 0.9j))  # x and r, for the imaginary part of e^(r x)
SIDE = 10  # samples on each side of x
_POINT = (
    r"[xtz](0|i|o|val|value|test|eval|q|query|target|star)?|[acp]|at|point|pt|p[ou]nto|val|value"
)
_AT_CENTRE = r"[fyu]x?(c|cent(er|re|ral)|mid(dle)?|here|cur(r|rent)?)"
_SIZE = r"n|nx|npoints|size"
_WHICH = r"n|k|m|n?der\w*|degree"
VECTOR, COLUMN, OF_VECTOR = "array([x])", "array([[x]])", "lambda v: f(v[0])"
_WIDTH = Role("h", rf"{spellings.WIDTH}|eps\w*|d|e")
_ROLES = (
    Role("f", f"{spellings.FUNCTION}|y|u", "function", "f callable"),
    Role("x", _POINT, unless="end"),
    _WIDTH,
    Role("ys", spellings.SAMPLES, "array", "f x grid sized", unless="callable"),
    Role("xs", spellings.GRID, "array", "x h grid"),
    Role("xs[0]", spellings.LOWER, gives="x grid", is_named_only=True, beside="end"),
    Role("xs[-1]", spellings.UPPER, gives="end sized", is_named_only=True, beside="size"),
    Role("xs[-1]", spellings.UPPER, gives="end", is_named_only=True, beside="sized"),
    # A quarter of a step past the last sample, so that rounding changes no count of steps.
    Role(
        "xs[-1] + h / 4",
        spellings.UPPER,
        gives="end",
        is_named_only=True,
        beside="h",
        unless="size",
    ),
    Role("xs[-1] - xs[0]", "l|length", gives="h grid", is_named_only=True, beside="sized"),
    Role("i", f"i|j|idx|index|{AS_INDEX}", "count", "index", is_named_only=True, beside="grid"),
    Role("len(xs)", _SIZE, "count", "size", is_named_only=True, beside="sized"),
    Role("len(xs) - 1", _SIZE, "count", "size", is_named_only=True, beside="end"),
    Role(OF_VECTOR, spellings.FUNCTION, "function", "f callable", beside="vector", is_variant=True),
    Role(VECTOR, _POINT, "array", "x vector", unless="end", is_variant=True),
    Role(COLUMN, _POINT, "array", "x", is_named_only=True, unless="end", is_variant=True),
    Role("x + h", "[xt][12]|b", gives="h", is_named_only=True, beside="callable", unless="grid"),
    Role(
        "lambda u, v: f(v)",
        spellings.FUNCTION,
        "function",
        "f callable",
        beside="y",
        is_variant=True,
    ),
    Role("x", "y0?", gives="y", is_named_only=True, beside="callable"),
    Role("ys", "", "array", "f", beside="grid", is_variant=True),
    Role("array([xs, ys]).T", spellings.PAIRS, "array", "f x h grid", is_variant=True),
    as_string("f", spellings.EXPRESSION),
    *as_symbolic("f", "f callable"),
    Role("0", "i|j|k|idx|index|axis|dim", "count", "", beside="vector", is_filler=True),
    Role("1.0", f"{PASSED_ON}|z0?|v|p|dir\\w*", gives="", beside="callable", is_filler=True),
    Role("k", f"{_WHICH}|order", "count", "", is_filler=True),
    Role("2", r"n|levels?|order|acc\w*", "count", "", is_filler=True),
)
_ASKED = Role("k", _WHICH, "count", is_named_only=True)
_PLACED = frozenset({"x", "xs", "ys"})
_STEP = 0.01
_RESEMBLES = 0.05  # above the error of a first-order formula at that step
_BETTER = 10  # a higher order gains more than this at that step
_NEAR = 30 * _STEP


def exact(x: float, rate: complex, derivative: int) -> float:
    return float((rate**derivative * np.exp(rate * x)).imag)


@dataclass(frozen=True)
class Difference:
    """The code with one number for its result.

    Of a result for each sample, it takes `entry`, which belongs `place` steps from the middle of
    the grid. Code with an `own_step` is given f stretched, so that its step stands for h.
    """

    call: Call
    derivative: int
    entry: int | None = None
    place: float = 0.0
    length: int = 0
    own_step: float | None = None
    gain: float = 1.0

    @property
    def has_step(self) -> bool:
        return bool(self.call.names & {"h", "xs"})

    def __call__(self, f: Sampled, x: float, h: float) -> float:
        if step := self.own_step:
            plain = replace(self, own_step=None)
            stretched = plain(lambda t: f(x + t * (h / step)), 0.0, h)
            return stretched * (step / h) ** self.derivative
        if self.entry is None:
            return number_from(self.call, **self.values(f, x, h)) / self.gain
        row = _as_row(self.call(**self.values(f, x, h)))
        if row is None or len(row) != self.length:
            raise self.call.code.fault("returned no number for each sample")
        return float(row[self.entry]) / self.gain

    def values(self, f: Sampled, x: float, h: float) -> dict[str, object]:
        def scaled(t: Array, *others: object) -> Array:
            value = f(t if self.call.names & _PLACED else t + x)  # else the code's point is 0
            return value if self.gain == 1 else self.gain * value

        is_unit = "ys" in self.call.names and not self.has_step
        xs = x + h * (np.arange(-SIDE, SIDE + 1) - self.place)
        ys = scaled(xs) / h ** (self.derivative * is_unit) if "ys" in self.call.names else None
        i = SIDE + int(self.place) * (self.entry is None)
        return {"f": scaled, "x": x, "h": h, "xs": xs, "ys": ys, "i": i, "k": self.derivative}


def recognise(
    code: UserFunction, call: str | None = None, derivative: int | None = None
) -> Binding[Difference]:
    trial = partial(_trial, derivative=derivative)
    if call is None and (found := _of_values(code, trial)):
        return found
    return bind(code, (*_ROLES, _ASKED) if derivative else _ROLES, "f", trial, call)


def _of_values(
    code: UserFunction, trial: Callable[[Call], Fit[Difference]]
) -> Binding[Difference] | None:
    """Numbered values do not say which is at x. It is the one for which the formula is best."""
    places, best, least = places_of(code), None, math.inf
    # A flag that is only compared with 0 marks a missing neighbour, or turns the formula off.
    flags = [slot for slot in slots_of(code) if slot.is_required and slot.modes == (0,)]
    ones = [Role("1", x.word, "count", "", is_filler=True) for x in flags]
    if min(places.values(), default=0) < 0 and 0 not in places.values():
        places[_AT_CENTRE] = 0
    for centre in [0] if min(places.values(), default=0) < 0 else sorted(places.values()):
        roles = [
            value_at(x, f"x + {k - centre} * h".replace("+ -", "- ")) for x, k in places.items()
        ]
        with suppress(NoCallError):
            found = bind(code, [*roles, *ones, replace(_WIDTH, is_named_only=True)], "f h", trial)
            (error,) = _errors(found.reading, [found.reading.derivative]).values()
            if found.is_right and error < least / _BETTER:
                best, least = found, error
    if best and flags:
        guess = Assumption(f"none of {', '.join(x.name for x in flags)} is 0", "--call")
        return replace(best, assumptions=(*best.assumptions, guess))
    return best


def _as_row(value: object) -> Array | None:
    """Entries that are left empty, as the two ends may be, become NaN."""
    if not isinstance(value, (list, tuple)) and np.ndim(value) != 1:  # type: ignore[arg-type]
        return None
    numbers = [math.nan if x is None else as_number(x) for x in value]  # type: ignore[attr-defined]
    return np.array(numbers, float) if len(numbers) >= SIDE and None not in numbers else None


def _trial(call: Call, derivative: int | None) -> Fit[Difference]:
    """A difference is linear in f, samples f near x, and comes close to a derivative."""
    (x, rate), code = PROBLEMS[0], call.code
    f, found = Watched(wave(rate)), Difference(call, derivative or 1)
    returned = call(**found.values(f, x, _STEP))
    if in_words(call, returned):
        return _trial(call.printed(), derivative)
    if callable(returned):
        found = replace(found, call=call.then("(h)" if "x" in call.names else "(x)"))
        try:
            returned = found.call(**found.values(f, x, _STEP))
        except UserCodeError as error:
            if "x" in call.names or not isinstance(error.__cause__, (TypeError, LookupError)):
                raise
            return _trial(call.then(f"({VECTOR})"), derivative)
    is_placed = bool(found.call.names & _PLACED)
    plain = (one.word for one in slots_of(code) if one.sort not in ("function", "other"))
    numbers = [word for word in plain if not re.fullmatch(spellings.FUNCTION, word)]
    if not is_placed and not ("h" in call.names and len(numbers) == 1):  # else one is the point
        raise code.fault("takes no point x")
    if "x" in call.sets and ", x + h" in call.text:
        raise code.fault("takes two points, but reads a global x")
    doubled = found.call(**found.values(lambda t: 2 * f(t), x, _STEP))
    if "xs[-1]" in call.text and "ys" not in call.names and not _is_on_grid(f.distinct - x):
        raise code.fault("calls f at other points than those of the grid")
    found = _selected(found, returned, doubled)
    results = [found(wave(rate), x, _STEP) for x, rate in PROBLEMS]
    if all(map(is_rounded, results)):
        found = replace(found, gain=GAIN)
    if "printed" in call.names:
        require_digits(call, found(wave(rate), x, _STEP) * found.gain)
    is_unit = "ys" in call.names and not found.has_step
    errors = _errors(found, [derivative] if derivative else range(1, 5))
    resembled = [k for k, error in errors.items() if error < _RESEMBLES]
    found = replace(found, derivative=next(iter(resembled), found.derivative))
    if "k" in call.names and _gives_first(replace(found, derivative=2)):
        raise code.fault("gives the first derivative whatever k is")  # k counts levels or points
    offsets = f.distinct - x
    is_near = bool(abs(offsets).max() < _NEAR and np.ptp(offsets) > 0)
    is_linear = math.isclose(found(wave(rate, 2), x, _STEP), 2 * results[0], rel_tol=_RESEMBLES)
    is_right = bool(resembled) and is_linear
    if not (is_placed or is_right):
        raise code.fault("takes no point x")
    if not found.has_step and not is_unit:
        found = replace(found, own_step=_own_step(found, is_right))
    is_astray = not is_near or ("ys" in call.names and not is_right)  # samples are always near
    is_partial = len(re.findall(r"\bx\b(?!=)", call.text)) > 1  # and so is a stepper's f(t, y)
    merit = (2 - is_partial) * is_near if is_linear else -1
    return Fit(is_right, found, found.call, merit, is_astray)


def _gives_first(found: Difference) -> bool:
    with may_refuse():
        return _errors(found, [1])[1] < _RESEMBLES
    return False


def _is_on_grid(offsets: Array) -> bool:
    """A count may be of points or of intervals, and only one of them gives the step h."""
    return bool(abs(2 * offsets - _STEP * np.round(2 * offsets / _STEP)).max(initial=0) < CLOSE)


def _errors(found: Difference, derivatives: Iterable[int]) -> dict[int, float]:
    """How far the results are from each derivative. Samples without a step are 1 apart."""
    is_unit = "ys" in found.call.names and not found.has_step
    results = np.array([found(wave(rate), x, _STEP) for x, rate in PROBLEMS])
    errors = {}
    for k in derivatives:
        right = np.array([exact(x, rate, k) for x, rate in PROBLEMS])
        scaled = results / _STEP ** ((k - found.derivative) * is_unit)
        errors[k] = float(np.max(abs(scaled - right) / (1 + abs(right))))
    return errors


def _selected(found: Difference, returned: object, doubled: object) -> Difference:
    """Take the part of the result that depends on f, and is not f itself."""
    (x, rate), call = PROBLEMS[0], found.call
    sample = float(wave(rate)(np.array(x)))
    rows = {key: row for key, part in parts_of(returned) if (row := _as_row(part)) is not None}
    others = {key: _as_row(part) for key, part in parts_of(doubled)}
    if call.names & {"xs", "ys"} and rows:
        grids = [key for key, row in rows.items() if np.array_equal(row, others.get(key), True)]  # type: ignore[arg-type]
        for key, row in rows.items():
            middle = len(row) // 2
            if key not in grids and math.isfinite(row[middle]) and row[middle] != sample:
                places = [rows[one][middle] for one in grids if len(rows[one]) == len(row)]
                found = replace(found, call=call.then(key), entry=middle, length=len(row))
                if places:
                    return replace(found, place=round(2 * (places[0] - x) / _STEP) / 2)
                return _aligned(found)
    twice, slopes = numbers_in(doubled), [exact(x, rate, k) for k in range(1, 5)]

    def is_far(item: tuple[str, float]) -> bool:
        return not any(abs(item[1] - one) < _RESEMBLES * abs(one) for one in slopes)

    for key, value in sorted(numbers_in(returned).items(), key=is_far):
        is_sample = key and value == sample
        if math.isfinite(value) and twice.get(key, value) != value and not is_sample:
            found = replace(found, call=call.then(key))
            is_placed = call.names & {"x", "i"} or not call.names & {"xs", "ys"}
            return found if is_placed else _best_of(found, [-SIDE, SIDE], range(-SIDE, SIDE))
    raise call.code.fault(f"returned {str(returned)[:60]}, which is no derivative of f")


def _aligned(found: Difference) -> Difference:
    """Fewer results than samples: find where the middle one belongs, by where it is most accurate.

    Results of two samples each are taken for forward differences, as is usual.
    """
    lost = 2 * SIDE + 1 - found.length
    if lost < 2:
        return replace(found, entry=SIDE)
    first = (found.entry or 0) - SIDE
    halves = range(0, 2 * lost + 1, 2 - lost % 2)  # only an odd loss leaves results between samples
    return _best_of(found, [first + k / 2 for k in halves])


def _best_of(found: Difference, *groups: Iterable[float]) -> Difference:
    """Move the result to the best place of each group in turn, if it is far more accurate there."""

    def error(one: Difference) -> float:
        return min(_errors(one, range(1, 5)).values())

    for places in groups:
        best = min((replace(found, place=place) for place in places), key=error)
        found = best if error(best) < error(found) / _BETTER else found
    return found


def _own_step(found: Difference, is_right: bool) -> float | None:
    """The least distance from 0 at which f is sampled, if that is the same for any f.

    Code that is right elsewhere may scale its step with x. Other code must have one step.
    """
    offsets = []
    elsewhere = 0.0 if is_right else PROBLEMS[1][0]
    for x, function in ((0.0, wave(PROBLEMS[0][1])), (elsewhere, lambda t: 1 + t)):
        f = Watched(function)
        with may_refuse():
            found(f, x, _STEP)
        offsets.append(np.array(f.points) - x)
    first, second = offsets
    if first.shape != second.shape or not first.any():
        return None
    step = float(abs(first[first != 0]).min())
    return step if np.allclose(first, second, rtol=0, atol=step * _RESEMBLES) else None
