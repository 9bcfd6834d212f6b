"""One step of an ODE method on its own problem: repeat it over a fixed span."""

import ast
import re
from collections.abc import Callable, Iterator, Mapping
from functools import partial

import numpy as np

from numeric.arithmetic import Array
from verify.audit.binding import Call
from verify.audit.halves import only_a_part, other_half
from verify.audit.inbuilt import ladder
from verify.audit.inbuilt.inputs import CLOCK, PLAIN_WIDTH, Inputs, run, unrounded
from verify.audit.inbuilt.ladder import Reading, Rung, best_of, climbed, readings
from verify.audit.inbuilt.limit import Limit, of_solution
from verify.audit.inbuilt.outputs import arrays_in
from verify.audit.inbuilt.recording import recorded
from verify.audit.inbuilt.trial import Trial, first_that_runs
from verify.audit.watch import may_refuse
from verify.inputs.method_names import method_words

STEP_NAME = f"step|pass?o|advance|{method_words('ode')}"
_PLAIN_STATE = r"[xyuv][0nik]?|state"  # beside one of these, h is a step and not a height
_MOVING = r"([xyuv]|pos\w*|vel\w*|acc\w*|force|d[xyuv]\w*|\w+dot|\w+(prev|old))_?[0nikxyz]?"
_SPANS = (0.75, 0.09375)  # the short one suits a fast problem
_OWN_STEPS = 32  # of the file's step make the span, where that step is far from ordinary
_ORDINARY = (1e-4, 0.5)
_RUNGS = 9
_STEP_LINES = 5000  # code that runs more in one step is a whole loop
_SHORT, _SAME = 1e-12, 1e-8  # of the span: a step that leaves the state as it is, to this accuracy
_GIVEN = {"y": np.array(0.9), "v": np.array(0.7), "t": np.array(0.25)}


def _step(call: Call, values: Mapping[str, Array], h: float) -> Array:
    """Return all the numbers of the result, or the arrays that the code alters in place."""
    passed = {name: x.copy() if x.ndim else float(x) for name, x in values.items()}
    call.code.budget = ladder.LINES
    returned = run(call, **passed, h=h)
    altered = tuple(x for x in passed.values() if np.ndim(x))
    parts = [x.ravel() for _, x in arrays_in(altered if returned is None else returned)]
    if not parts:
        raise call.code.fault("returns no numbers")
    return np.concatenate(parts)


def _places(call: Call, values: Mapping[str, Array], span: float) -> dict[str, list[int]] | None:
    """Find where each input comes back after a very short step. All that comes back must be one."""
    returned, places = _step(call, values, _SHORT * span), dict[str, list[int]]()
    free = list(range(len(returned)))
    for name, value in values.items():
        found: list[int] = []
        for x in value.ravel():
            same = (k for k in free if k not in found and abs(returned[k] - x) <= _SAME * abs(x))
            found += [k for k in (next(same, None),) if k is not None]
        if len(found) == value.size:
            places[name], free = found, [k for k in free if k not in found]
    return None if free else places


def _march(
    call: Call,
    start: Mapping[str, Array],
    places: Mapping[str, list[int]],
    clock: str,
    span: float,
    n: int,
) -> Rung:
    values = dict(start)
    for k in range(1, n + 1):
        returned = _step(call, values, span / n)
        if len(returned) != sum(map(len, places.values())):
            raise call.code.fault("returns results of different shapes")
        values |= {name: returned[at].reshape(start[name].shape) for name, at in places.items()}
        values |= {clock: start[clock] + k * span / n} if clock else {}
    return Rung(span / n, {name: values[name] for name in places})


def _trial(call: Call, start: Mapping[str, Array], span: float, times: list[str]) -> Trial | None:
    """Any number that does not come back may be the time. Held fixed, it would give order 1."""
    before = call.code.lines_run
    places = _places(call, start, span)
    if not places or call.code.lines_run - before > _STEP_LINES:
        return None
    pattern = _MOVING + "|a" * ("v" in start)
    if any(re.fullmatch(pattern, name.lower()) for name in start.keys() - places - {*times}):
        return None  # it is a part of a step, such as the update of x alone
    others = [name for name, x in start.items() if name not in places and not x.ndim]
    named = [name for name in times if name in others]
    found: dict[str, Reading] = {}
    for clock in named[:1] or ["", *others]:
        with may_refuse():
            marches = (
                partial(_march, call, start, places, clock, span, 2**k) for k in range(1, _RUNGS)
            )
            found[clock] = best_of(readings(rungs := climbed(marches)))
            numbers = [float(x) for name in places for x in start[name].ravel()]
            if found[clock].order and ladder.stands_still(rungs, numbers):
                found[clock] = ladder.STILL
        if not found or (found.get(clock, Reading()).order or 0) > 1:
            break
        if not clock and found[clock].order != 1:
            break
    if not found:
        return None
    clock = max(found, key=lambda name: found[name].order or 0)
    moving = [*places, *filter(None, [clock])]
    starts = ", ".join(f"{name} = {start[name].tolist()}" for name in moving)
    text = call.text
    for name in start.keys() - moving:
        text = re.sub(rf"(?<![\w.']){name}\b(?!\(| ?=)", lambda _, x=start[name]: _literal(x), text)  # type: ignore[misc]
    note = f"The step was repeated over a span of {span:g}, from {starts}."
    limit = partial(_limit, call, found[clock], partial(_march, call, start, places, clock, span))
    return Trial(Call(call.code, text), found[clock], (note,), limit)


def _limit(call: Call, reading: Reading, march: Callable[[int], Rung]) -> Limit:
    runs = [partial(march, 2**k) for k in (_RUNGS - 3, _RUNGS - 2)]
    return of_solution(recorded(call.code, runs), reading.order or 0)


def _literal(value: Array) -> str:
    return f"array({value.tolist()})" if value.ndim else repr(float(value))


def repeated(inputs: Inputs, given: Call | None) -> Iterator[Trial]:
    """Yield a trial for each of two starts, if a short step gives back the state that it took."""
    if given:
        start = {name: x for name, x in _GIVEN.items() if name in given.names}
        yield from filter(None, [_trial(given, start, _SPANS[0], ["t"])])
        return
    if len(widths := inputs.playing("width")) != 1:
        return
    width, name = widths[0], inputs.code.method or inputs.code.title
    arguments = [x for x in inputs.all.values() if x.slot.place == "call" and x is not width]
    is_plain = any(x.spells(_PLAIN_STATE) for x in arguments) or re.search(STEP_NAME, name.lower())
    if width.spells(PLAIN_WIDTH) and not is_plain:
        return
    own = abs(width.number or _ORDINARY[0])
    unit = 1.0 if _ORDINARY[0] <= own <= _ORDINARY[1] else _OWN_STEPS * own
    if inputs.code.owner and not any(x.is_needed for x in arguments):
        yield from _on_instances(inputs, width.name, unit)
        return
    has_y = any(x.spells(r"y\w?") for x in arguments)
    names = {x.name: x.name + "_" * (x.name in ("h", name)) for x in arguments if x.is_needed}
    clocks = [x for x in inputs.all.values() if x.spells(CLOCK) and x.name != "T"]
    own_times = {
        x.name: str(x.number or 0.0) for x in clocks if not x.is_needed and x.spells("t|time")
    }
    names |= {name: name for name in own_times}
    clocks += [x for x in arguments if has_y and x.spells("x[0nik]?")]
    times = [names[x.name] for x in clocks if x.name in names]
    for variant, span in enumerate(_SPANS):
        calls, starts = [], []
        fillings = list(inputs.fillings({width.name: "h", **own_times}, variant))
        for values in fillings:
            start = {names[x]: y for x in names if (y := _number(values[x])) is not None}
            calls.append(inputs.call(values | {x: names[x] for x in names if names[x] in start}))
            starts.append(_distinct(start))
        taking = partial(_taking, iter(starts), unit * _SHORT)
        call, start = first_that_runs(calls, taking, inputs.call(fillings[0]).text)
        yield from filter(None, [_trial(call, start, unit * span, times)])


def _on_instances(inputs: Inputs, width: str, unit: float) -> Iterator[Trial]:
    """The state is in the attributes of an object, which a method advances."""

    def march(call: Call, span: float, n: int) -> Rung:
        call.code.budget, method = _STEP_LINES, f".{call.code.method}("
        made, _, arguments = call.text.rpartition(method)
        before, separator, _ = made.rpartition("; ")
        it = run(Call(call.code, made), h=span / n)
        step = Call(call.code, f"{before}{separator}it_{method}{arguments}")
        for _ in range(n):
            step(it_=it, h=span / n, unrounded=unrounded)
        return Rung(span / n, dict(arrays_in(it)))

    for variant, span in enumerate(_SPANS) if inputs.code.method != "__call__" else ():
        calls = [inputs.call(x) for x in inputs.fillings({width: "h"}, variant)]
        call, _ = first_that_runs(calls, partial(march, span=unit * _SHORT, n=1))
        rungs = climbed(partial(march, call, unit * span, 2**k) for k in range(1, _RUNGS))
        note = f"The step was repeated over a span of {unit * span:g}, on one instance."
        reading = best_of(readings(rungs))
        if not reading.order and (rest := other_half(inputs.code, width)):
            reading = Reading(doubt=only_a_part(rest))
        limit = partial(_limit, call, reading, partial(march, call, unit * span))
        yield Trial(call, reading, (note,), limit)


def _taking(starts: Iterator[dict[str, Array]], h: float, call: Call) -> dict[str, Array]:
    """Return the next start, if the call takes it."""
    _step(call, start := next(starts), h)
    return start


def _number(text: str) -> Array | None:
    """The value of an argument that may be a state."""
    value = text if text.isidentifier() else ast.literal_eval(text.removeprefix("array"))
    return None if isinstance(value, (str, bool)) else np.array(value, float)


def _distinct(start: Mapping[str, Array]) -> dict[str, Array]:
    """Move a 0 or a repeated number a little, so that each can be told when it comes back."""
    seen, moved = {0.0}, {name: x.copy() for name, x in start.items()}
    for value in moved.values():
        for at in np.ndindex(value.shape):
            while float(value[at]) in seen:
                value[at] += max(abs(float(value[at])), 1.0) / 16
            seen.add(float(value[at]))
    return moved
