"""A rule or a solver on its own problem: refine its size, with the span fixed."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from verify.audit.binding import Call
from verify.audit.core import UserCodeError, UserCodeHangError
from verify.audit.inbuilt import ladder, source
from verify.audit.inbuilt.inputs import CLOCK, Input, Inputs, run
from verify.audit.inbuilt.ladder import Reading, Rung, best_of, climbed, readings, rung_of
from verify.audit.inbuilt.limit import Limit, of_integral, of_solution
from verify.audit.inbuilt.recording import recorded
from verify.audit.inbuilt.trial import Trial, first_that_runs
from verify.audit.watch import how_taken, may_refuse

# Starts and lengths of two spans, in a unit that is a power of 2. A step 2^-k divides them without
# rounding, into a multiple of 6 parts. Their ends are not special, and no error cancels on both.
_SPANS = ((0.25, 1.5), (0.375, 1.125))
_USUAL_SPANS = (1.0, 1000.0)  # a span of the file's in this range says that the unit is 1
_COARSEST = 64  # times the file's own step
_MOST_RUNGS, _PANEL_RUNGS = 22, 9
_PANELS = 6  # which the usual rules all accept
_NUDGE = 1 + 2.0**-36  # on a step, so that `while t <= end` takes one step fewer
_NUMBER = re.compile(r"(?<![\w.])-?\d+\.?\d*(?:e-?\d+)?")
_RANDOM = Reading(doubt="the same run gives different results when it is repeated")
_NO_INTEGRAL = Reading(doubt="its results on two halves of an interval do not add up to the whole")
_PERIODIC = Reading(doubt="its interval may be a period or half of one, where rules look alike")
_MISCOUNTED = Reading(doubt="it shows order 1, as any rule does if its count is not one of panels")
_CHANGES, _NOISE = 8, 1e-9  # allowed in a sum of halves: last changes, and a part of its size
_LUCKY_SLOPES = 6  # a step that does not divide a span can look like order 1 for five halvings


@dataclass(frozen=True)
class Sizing:
    """The inputs that are refined. `count` may be a grid, which `panels` then goes with."""

    width: Input | None
    count: Input | None
    panels: Input | None = None


def _rungs(call: Call, multiple: int = 1, extra: int = 0, nudge: float = 1.0) -> list[Rung]:
    last: list[Rung] = []

    def at(k: int) -> Rung:
        n = multiple * 2**k
        is_small = not last or last[-1].lines < ladder.FEW_LINES
        last.append(rung_of(call, nudge / n, n + extra, is_small))
        return last[-1]

    return climbed(partial(at, k) for k in range(_MOST_RUNGS))


def _ends(inputs: Inputs, kind: str) -> tuple[Input | None, Input | None]:
    """The start and the end of the span, as far as they are inputs."""
    scalars = [x for x in inputs.all.values() if not x.is_sequence]
    ends = inputs.playing("end") or [x for x in scalars if x.name in ("T", "T_")]
    if kind == "solver":  # b may be a damping, and t the time to reach
        times = [x for x in scalars if x.spells("t|time") and x.slot.place != "global"]
        ends = (
            [x for x in ends if not x.spells("b")] or [x for x in scalars if x.name == "T"] or ends
        )
        ends = ends or times
    if not ends and (kind == "quadrature" or any(x.spells("y0?") for x in inputs.all.values())):
        ends = [x for x in scalars if x.spells("x1")]
    end = ends[0] if len(ends) == 1 else None
    starts = [x for x in inputs.playing("start") if not x.spells("a") or not end or end.spells("b")]
    if end and not starts:
        is_x = end.slot.word.startswith("x") or (kind == "quadrature" and end.spells("b"))
        starts = [x for x in scalars if x.spells("x[0io]?" if is_x else CLOCK) and x is not end]
        starts = [x for x in starts if x.name != "T"]
    if not end:
        starts = [x for x in starts if kind == "quadrature" or not x.spells("a")]
    # After its own line `a = 0`, the code need not add a to anything.
    starts = [x for x in starts if not (x.name.endswith("_") and x.number == 0)]
    return (starts[0] if len(starts) == 1 else None), end


def _power_of_2(size: float) -> float:
    return 2.0 ** math.floor(math.log2(size))


def _span(
    start: Input | None, end: Input | None, sizing: Sizing, variant: int, kind: str
) -> tuple[float, float, float]:
    """Return a unit, a start and a length: inside the file's own span, where it shows one."""
    low, length = (start and start.number) or 0.0, None
    width, count = (x and x.number for x in (sizing.width, sizing.count))
    if end and end.number is not None:
        length = end.number - low
    elif sizing.count and isinstance(grid := sizing.count.own, np.ndarray):
        low, length = float(np.min(grid)), float(np.ptp(grid))
    elif width:
        length = width * (count or _COARSEST)
    unit = _power_of_2(length / 2) if length and length > 0 else 1.0
    if kind == "solver" and length and _USUAL_SPANS[0] <= length <= _USUAL_SPANS[1]:
        unit = 1.0
    offset, size = _SPANS[variant]
    first = (math.floor(8 * low / unit) / 8 + offset) * unit
    return unit, first if start or (sizing.count and sizing.count.is_sequence) else 0.0, size * unit


def _times_h(factor: float) -> str:
    return "h" if factor == 1 else f"{factor!r} * h".replace(".0 ", " ")


def _fixed(inputs: Inputs, sizing: Sizing, kind: str, variant: int) -> dict[str, str]:
    """Variants 0 and 1 have spans of ours, and variant 2 keeps the file's."""
    start, end = _ends(inputs, kind)
    unit, first, length = _span(start, end, sizing, variant % 2, kind)
    values: dict[str, str] = {}
    if variant < len(_SPANS):
        values |= {start.name: repr(first)} if start else {}
        values |= {end.name: repr(first + length)} if end else {}
    if count := sizing.count:
        stride = source.stride(count.name, inputs.nodes) if sizing.panels else 1
        grid = f"linspace({first!r}, {first + length!r}, {f'{stride} * ' * (stride > 1)}n + 1)"
        values |= {sizing.panels.name: "n"} if sizing.panels else {}
        values[count.name] = grid if count.is_sequence else "n"
    if width := sizing.width:
        own = _power_of_2(_COARSEST * width.number) if width.number and width.number > 0 else 1.0
        is_ours = end and variant < len(_SPANS)
        values[width.name] = _times_h(length if count else unit / 8 if is_ours else own)
    return values


def _divides(count: Input, inputs: Inputs) -> bool:
    test = source.is_differenced if count.is_sequence else source.sets_a_width
    return test(count.name.removesuffix("_"), inputs.nodes)


def _sizings(inputs: Inputs, kind: str) -> Iterator[Sizing]:
    """A width alone comes first: beside it, n may be a population or a limit on iterations."""
    widths = inputs.playing("width")
    width = widths[0] if len(widths) == 1 else None
    if width:
        yield Sizing(width, None)
    for named in (inputs.playing("count"), inputs.playing("grid")):
        dividing = [x for x in named if _divides(x, inputs)]
        if width and len(counts := dividing or named) == 1:
            yield Sizing(width, counts[0])
        if len(dividing) == 1:
            panels = [x for x in inputs.playing("count") if x.is_needed and x not in dividing]
            has_panels = kind == "quadrature" and dividing[0].is_sequence and len(panels) == 1
            yield Sizing(None, dividing[0], panels[0] if has_panels else None)


def _holds_span(inputs: Inputs, call: Call, rungs: Sequence[Rung]) -> bool:
    """More work must mean shorter steps, and not a longer run or more terms of a series."""
    if not ladder.does_more_work(rungs):
        return False
    if call.names >= {"h", "n"}:
        middle = rungs[len(rungs) // 2]
        with may_refuse():
            if not ladder.are_alike(rung_of(call, middle.h / 2, middle.n), middle):
                return True
    counts = [*inputs.playing("count"), *inputs.playing("grid")]
    return "n" not in call.names or any(_divides(x, inputs) for x in counts)


def _may_be_odd(count: Input | None) -> bool:
    """A rule with the line `n = 10` in it need not refuse an odd n."""
    return not (count and count.name.endswith("_") and (count.number or 1) % 2 == 0)


def _whole(
    call: Call, kind: str, rungs: Sequence[Rung], is_ours: bool, may_be_odd: bool = True
) -> Trial:
    """Read the runs. `is_ours` says that the step is known to divide the span."""
    middle = rungs[len(rungs) // 2]
    if not ladder.are_alike(rung_of(call, middle.h, middle.n), middle):
        return Trial(call, _RANDOM)
    reading = best_of(
        readings(rungs, ladder.SLOPES if is_ours or "n" in call.names else _LUCKY_SLOPES)
    )
    numbers = [float(x) for x in _NUMBER.findall(call.text)]
    if kind == "solver" and reading.order and ladder.stands_still(rungs, numbers):
        return Trial(call, ladder.STILL)
    with may_refuse():
        if (
            may_be_odd
            and (other := _recounted(call, kind, reading, ladder.has_history(rungs))) is not None
        ):
            return other
    return Trial(call, reading)


def _recounted(call: Call, kind: str, reading: Reading, has_history: bool) -> Trial | None:
    """Run the code with a step more or fewer, where that may change the verdict."""
    order = reading.order or 0
    if "n" not in call.names:
        if order == 1 and not has_history:
            best = best_of(readings(_rungs(call, nudge=_NUDGE))).order or 0
            if best > 2:  # a lost step can cancel an error of order 1, but no more
                note = f"The loop takes a step too many. Without that, its order is {best}."
                return Trial(call, reading, (note,))
    elif has_history or "h" in call.names:
        points = best_of(readings(_rungs(call, extra=1))) if order <= 1 else reading
        if order <= 1 < (points.order or 0):
            return Trial(call, points, ("It takes n for the count of points, not of steps.",))
        if order and has_history and not points.order:
            return Trial(call, points)
    elif kind == "quadrature" and order:
        odd = best_of(readings(_rungs(call, _PANELS, extra=1)))
        if odd.order and odd.order != order:
            low, parity = (odd, "odd") if odd.order < order else (reading, "even")
            best = max(order, odd.order)
            note = f"The order is {best} at best, but it is {low.order} at {parity} n"
            counts = (_PANELS + 1, _PANELS)[:: 1 if low is odd else -1]
            taken = how_taken(call.code, lambda n: run(call, h=1 / n, n=n), *counts)
            return Trial(call, low, (f"{note}, which {taken}.",))
    return None


def _first_rungs(call: Call, kind: str) -> list[Rung]:
    """A rule may accept only multiples of 2 or of 3, or only an odd count of points."""
    if kind != "quadrature" or "n" not in call.names:
        return _rungs(call)
    with may_refuse():
        if len(rungs := _rungs(call, _PANELS)) < _MOST_RUNGS:  # else it refuses with no error
            return rungs
    return _rungs(call, _PANELS, extra=1)


def _on_panels(call: Call) -> list[Rung]:
    """The grid holds the span, so no long run is needed to show that the work doubles."""
    return climbed(partial(rung_of, call, 2.0**-k, 2**k, False) for k in range(_PANEL_RUNGS))


def _adds_up(inputs: Inputs, values: dict[str, str], rungs: Sequence[Rung]) -> bool:
    """Whether the halves of the interval add up to the whole, as they do for any integrand."""
    start, end = _ends(inputs, "quadrature")
    if not start or not end or start.name not in values:
        return True
    middle = repr((float(values[start.name]) + float(values[end.name])) / 2)
    coarse, fine = rungs[-2:]
    left, right = (
        rung_of(inputs.call(values | {x.name: middle}), fine.h, fine.n, False).parts
        for x in (end, start)
    )
    return any(
        abs(left[key] + right[key] - x) <= _CHANGES * abs(x - coarse.parts[key]) + _NOISE * abs(x)
        for key, x in fine.parts.items()
        if all(key in one and not one[key].ndim for one in (fine.parts, coarse.parts, left, right))
        if fine.printed is None or key in fine.printed
    ) or ladder.has_history(rungs)


def _limit(trial: Trial, kind: str, rungs: Sequence[Rung], length: float | None) -> Limit:
    call, pair = trial.call, ladder.cheap_pair(rungs)
    call.code.budget = None
    seen = recorded(call.code, [partial(run, call, h=x.h, n=x.n) for x in pair])
    if kind == "solver":
        return of_solution(seen, trial.reading.order or 0)
    parts = pair[1].parts if pair[1].printed is None else pair[1].printed
    results = [float(pair[1].parts[key].flat[-1]) for key in parts]
    order = best_of(readings(rungs)).order or trial.reading.order  # odd n may have a lower one
    return of_integral(seen, results, length, order or 0)


def refined(inputs: Inputs, kind: str, given: Call | None) -> Iterator[Trial]:
    """Yield a trial for each problem on which the code holds its span as its size is refined."""
    if given:
        if _holds_span(inputs, given, rungs := _first_rungs(given, kind)):
            trial = _whole(given, kind, rungs, is_ours=False)
            yield replace(trial, limit=partial(_limit, trial, kind, rungs, None))
        return
    errors: list[UserCodeError] = []
    has_run = False
    for sizing in _sizings(inputs, kind):
        trials: dict[str, Trial] = {}
        for variant in range(len(_SPANS) + 1):
            has_order = any(x.reading.order for x in trials.values())
            if variant == len(_SPANS) and (has_order or (sizing.width and sizing.count)):
                break
            if has_order and sizing.panels:  # no count of lines limits these runs
                break
            fillings = list(inputs.fillings(_fixed(inputs, sizing, kind, variant), variant))
            calls = [inputs.call(x) for x in fillings]
            if calls[0].text in trials:
                continue
            try:
                climb = _on_panels if sizing.panels else partial(_first_rungs, kind=kind)
                call, rungs = first_that_runs(calls, climb)
            except UserCodeHangError:
                raise
            except UserCodeError as error:
                errors.append(error)
                continue
            has_run, values = True, fillings[calls.index(call)]
            if sizing.panels:
                reading = best_of(readings(rungs))
                trial = Trial(call, _MISCOUNTED if reading.order == 1 else reading)
            elif _holds_span(inputs, call, rungs):
                is_ours = variant < len(_SPANS) and _ends(inputs, kind)[1] is not None
                trial = _whole(
                    call, kind, rungs, is_ours, kind == "solver" or _may_be_odd(sizing.count)
                )
                if kind == "quadrature" and trial.reading.order and not variant:
                    if not is_ours and source.is_periodic(inputs.nodes):
                        yield Trial(call, _PERIODIC)
                        return
                    is_free = not (sizing.width and sizing.count)  # else they fix the length
                    if is_free and not _adds_up(inputs, values, rungs):
                        yield Trial(call, _NO_INTEGRAL)
                        return
            else:
                continue
            ends = [values.get(x.name) if x else None for x in _ends(inputs, kind)]
            is_set = all(ends) and not (sizing.count and sizing.count.is_sequence)
            length = float(str(ends[1])) - float(str(ends[0])) if is_set else None
            trials[call.text] = replace(trial, limit=partial(_limit, trial, kind, rungs, length))
        if trials:
            yield from trials.values()
            return
    if errors and not has_run:
        # With the width alone refined, a count gets a made-up float. That failure says least.
        raise min(errors, key=lambda x: isinstance(x.__cause__, TypeError))
