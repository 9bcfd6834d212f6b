"""One run of a trial: where in the result is the solution, and is it roughly right?"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from numeric.arithmetic import Array
from verify.audit.stepper.calls import Integrator, Span
from verify.audit.stepper.layout import Axis, Place, blocks
from verify.audit.stepper.problems import Problem

_RATE, _OTHER_RATE = 0.5, -0.9
# How far a result may be off, as a share of the way that it should have come. A solver's allowance
# covers a step too many or too few.
_STEP_SLACK, _RUN_SLACK = 0.03, 0.2
_SLOW_SHARE = 0.3  # a component that hardly moves is judged by this share of the fastest
_SAME = 1e-9  # of two shares, which rounding alone sets apart
_ROWS_COMPARED = 12
_LENGTH = 0.25  # of a step that shows terms of any order


@dataclass(frozen=True)
class Attempt:
    """With `has_rival`, the code returns several solutions."""

    integrator: Integrator
    is_right: bool
    has_rival: bool


def attempt(code: Integrator, span: Span) -> Attempt:
    """Run the code in its form, and return it with the places of its results."""
    form, problem = code.form, code.form.problem(_RATE)
    result, calls = code.raw(problem, span, problem.solution(span.t))
    for name in ("y", "v"):  # an argument is a result only if the code has changed it
        if np.isin(np.asarray(result[name]), problem.solution(span.t)).all():
            del result[name]
    is_solver = span.n > 1
    axes: Sequence[Axis] = ("rows", "columns", "value") if is_solver else ("value",)
    clocks = list(_clocks(result, span, code.shift(span), axes)) if is_solver else []
    if clocks:  # a state may pass for the time by chance, but not on two problems
        other = form.problem(_OTHER_RATE)
        again, _ = code.raw(other, span, other.solution(span.t) - 1)
        both = dict(_clocks(again, span, code.shift(span), axes))
        clocks = [one for one in clocks if one[0] in both]
    width = form.size // (1 + (form.is_split or form.is_second_order))
    slack = _RUN_SLACK if is_solver else _STEP_SLACK
    places: list[Place] = []
    is_right, has_rival, clock = True, False, None
    for first in range(0, form.size, width):
        part = slice(first, first + width)
        found = [
            (_miss(problem, part, span, place, table, clocks), place, table)
            for place, table in blocks(result, width, axes)
            if place not in places and (place.axis == "value" or place.keys[0] not in ("y", "v"))
        ]
        right = [one for one in found if one[0] < slack]
        right = [one for one in right if one[1].keys[0] == "returned"] or right
        right = [one for one in right if one[1].axis != "value"] or right
        if right:
            least = min(one[0] for one in right)
            _, place, table = next(one for one in right if one[0] <= least + _SAME)
            is_other = (not np.array_equal(x[-1], table[-1]) for _, _, x in right)
            has_rival |= not form.is_second_order and any(is_other)
        elif first and (is_solver or code.is_staggered) and form.is_second_order:
            break
        else:
            seen = np.array([np.ravel(state)[part] for _, state in calls])
            others = [(x, table) for _, x, table in found if x not in dict(clocks)]
            start = np.ravel(problem.solution(span.t))[part]
            if not (likeliest := _likeliest(others, seen, start)):
                wanted = f"a state of shape {form.shape}" if form.shape else "a number"
                raise code.call.code.fault(f"returned {str(result['returned'])[:60]}, not {wanted}")
            (place, table), is_right = likeliest, False
        if not first:
            clock = next((x for x, times in clocks if _labels(x, times, place, table)), None)
        places.append(place)
    code = replace(code, places=tuple(places), clock=clock)
    if code.takes_start and not form.is_timed:
        _require_no_use_of_time(code, span)
    if code.takes_start and not is_right:
        _require_no_time_as_state(code, span)
    if form.is_split and not is_right:
        _require_use_of_velocity(code, span)
    if code.is_staggered:
        code = replace(code, places=code.places[:1])
    is_right = is_right and (not (is_solver or code.is_staggered) or _goes_the_way(code, span))
    is_packed = form.is_second_order and not form.is_split and len(form.seen) == form.size
    if not is_right and (is_packed or code.is_staggered):  # only success speaks for these
        raise code.call.code.fault("does not advance the state")
    return Attempt(code, is_right, has_rival)


def _require_no_use_of_time(code: Integrator, span: Span) -> None:
    """If f gets no time and the result still depends on it, that parameter is something else."""
    problem = code.form.problem(_RATE)
    now, later = (
        code.run(problem, span._replace(t=t, h=_LENGTH / span.n), problem.solution(span.t)).states[
            -1
        ]
        for t in (span.t, span.t + 1)
    )
    if np.abs(now - later).max() > _SAME:
        raise code.call.code.fault("does not take the argument given as the time for a time")


def _require_no_time_as_state(code: Integrator, span: Span) -> None:
    """In f(x, u), x may be taken for the time. With f = 0 the result then follows that time."""
    y = code.form.problem(_RATE).solution(span.t)
    now, later = (
        code.run(lambda _, state: 0 * state, span._replace(t=t), y).states[-1]
        for t in (span.t, span.t + 1)
    )
    if np.abs(later - now - 1).min() < _SAME:
        raise code.call.code.fault("returns the time in place of the state")


def _require_use_of_velocity(code: Integrator, span: Span) -> None:
    """Faulty code for y' = f runs as well if one of its other parameters is taken for v."""
    starts = (np.repeat([1.0, v], code.form.size // 2) for v in (1.0, 2.0))
    slow, fast = (code.run(lambda _, y: 0 * y, span, y).states for y in starts)
    if np.array_equal(slow, fast):
        raise code.call.code.fault("makes no use of the argument given as the velocity")


def _clocks(
    result: object, span: Span, shift: float, axes: Sequence[Axis]
) -> Iterator[tuple[Place, Array]]:
    """Yield the columns that may be times: they rise from the start and end near the end."""
    length, found = span.t1 - span.t, []
    for place, table in blocks(result, 1, axes):
        times = table[:, 0] + shift
        if place.axis == "value":
            is_clock = abs(times[0] - span.t1) <= _RUN_SLACK * length
        else:
            starts = len(times) > 1 and span.t <= times[0] <= span.t + length / 2
            is_clock = starts and (np.diff(times[:-1]) >= 0).all() and times.max() > span.t + span.h
        if is_clock and place.keys[0] in ("returned", "t_list"):
            found.append((place, times))
    yield from sorted(found, key=lambda one: abs(one[1].max() - span.t1))


def _labels(clock: Place, times: Array, place: Place, table: Array) -> bool:
    is_alike = (clock.axis == "value") == (place.axis == "value") and len(times) == len(table)
    return is_alike and clock != place and (len(times) == 1 or np.ptp(times - table[:, 0]) > _SAME)


def _miss(
    problem: Problem,
    part: slice,
    span: Span,
    place: Place,
    table: Array,
    clocks: Sequence[tuple[Place, Array]],
) -> float:
    """Return the error of a block as a share of the way, under the likeliest times of its rows."""
    start, middle = np.ravel(problem.solution(span.t))[part], len(table) // 2

    def miss(row: int, t: float) -> float:
        way = np.ravel(problem.solution(t))[part] - start
        scale = np.maximum(np.abs(way), _SLOW_SHARE * np.abs(way).max())
        with np.errstate(all="ignore"):
            return float(np.nan_to_num(np.abs(table[row] - start - way) / scale, nan=np.inf).max())

    if place.axis == "value":
        return miss(0, span.t1)
    whole = np.abs(np.ravel(problem.solution(span.t1))[part] - start).max()
    if len(table) < 2 or not np.abs(table[0] - start).max() < whole / 2:
        return np.inf
    options = [(-1, span.t1)]
    options += [(middle, times[middle]) for _, times in clocks if len(times) == len(table)]
    if len(table) > span.n // 2:
        options += [(middle, span.t + k * span.h) for k in (middle, middle + 1)]
    return min(miss(row, t) for row, t in options)


def _likeliest(
    found: Sequence[tuple[Place, Array]], seen: Array, start: Array
) -> tuple[Place, Array] | None:
    """Faulty code is far from the solution. Its history still holds the states that f was given."""
    for place, table in found:
        rows = table[:_ROWS_COMPARED]
        given = sum(bool((seen == row).all(1).any()) for row in rows) if len(seen) else 0
        if place.axis != "value" and len(table) > 2 and given > 1:
            return place, table
    values = [one for one in found if one[0].axis == "value" and np.isfinite(one[1]).all()]
    return min(values, key=lambda one: np.abs(one[1] - start).max(), default=None)


def _goes_the_way(code: Integrator, span: Span) -> bool:
    """Check what the states alone leave open: the length of the run, and the sense of the force."""
    form = code.form
    if span.n > 1 and code.takes_end and (code.clock or form.is_timed):
        problem = form.problem(_RATE)
        path = code.run(problem, span, problem.solution(span.t))
        times = [t for t, _ in path.calls] if form.is_timed or path.times is None else path.times
        if len(times) > 1 and np.median(times) > span.t1:  # one step may well overshoot
            return False
    if not form.is_second_order or len(code.places) > 1:
        return True

    def reached(force: float) -> float:
        states = code.run(form.pushed(force), span, np.repeat([0.0, 1.0], form.size // 2)).states
        return float(states[len(states) // 2, 0])

    time = reached(0.0)
    fall = time**2 / (1 if code.is_staggered else 2)
    return abs(reached(1.0) - time - fall) <= _RUN_SLACK * fall
