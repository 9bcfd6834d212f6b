"""The faults that only a loop has: its count of steps, and the times that go with them.

On y' = 1 any consistent method is exact, so the state is a clock that shows how far it has come.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from numeric.arithmetic import Array
from verify.audit.core import UserCodeError, UserCodeHangError, multiple
from verify.audit.stepper.calls import Integrator, Path, Span
from verify.audit.stepper.probe import Probe
from verify.audit.stepper.problems import START, Problem
from verify.audit.stepper.rewriting import substituted
from verify.audit.watch import may_refuse
from verify.evidence.findings import Remark, Slip, sentence

EXACT = Span(START, 0.125, 12)  # no count of these steps is rounded
_ORIGIN = 1.0  # of the clock: a row that was never filled reads 0
_CLOSE = 0.01  # of a step: a history in single precision is closer, and a miscount is far off
_SAME = 1e-9
_LAST_STEPS = 0.25  # their share of a run
_RUNAWAY = 100.0  # a clock that shows more is unstable, and one step may take it anywhere
_REJECTIONS = 8  # that may lie between the start of the last step and the end of a run
_TOLD = ", and its times say so"
_TYPED = [  # calls as users type them
    Span(0.0, h, round(end / h), end)
    for h in (0.1, 0.01, 0.05, 0.2)
    for end in (1.0, 2.0, 0.7, 1.2, 1.4, 2.3, 2.4)
    if round(end / h) > 5 and abs(end / h - round(end / h)) < _SAME
] + [Span(1.0, 0.1, 6, 1.6), Span(1.0, 0.01, 10, 1.1), Span(0.0, 0.01, 7, 0.07)]
_COUNTED = [Span(0.0, 1 / n, n, 1.0) for n in (10, 6, 7, 49, 93, 100)]


@dataclass(frozen=True)
class Ending:
    """Where a run of the clock ended, and where it says that it did, in steps from the start."""

    reached: float
    claimed: float | None
    is_filled: bool


def clock(code: Integrator, span: Span) -> Path:
    """Run the clock. Its states are the times that have passed."""
    form = code.form
    moving = np.arange(form.size) < form.size // (1 + form.is_second_order)
    f = form.pushed(0 if form.is_second_order else 1)
    path = code.run(f, span, np.where(moving, _ORIGIN, 1.0).reshape(form.shape))
    calls = [(t - span.t, np.ravel(y)[:1] - _ORIGIN) for t, y in path.calls]
    return Path(path.states[:, :1] - _ORIGIN, path.times, calls)


def ending(code: Integrator, span: Span) -> Ending:
    path = clock(code, span)
    claimed = None if path.times is None else float(path.times[-1] - span.t) / span.h
    passed = float(path.states[-1, 0])
    return Ending(passed / span.h, claimed, passed != -_ORIGIN)


def returns_its_states(code: Integrator) -> bool:
    """Whether the result is near the last state that f was given, unlike a mean or an error."""
    with may_refuse():
        path = clock(code, EXACT)
        if path.calls and 0 in code.form.seen:
            last, ends = path.calls[-1][1][0], path.states[-3:, 0]
            is_near = np.abs(ends - last) <= _LAST_STEPS * abs(last) + EXACT.h
            return bool((is_near | (ends == 0)).any() or not abs(last) < _RUNAWAY)
    return True


def with_count(code: Integrator, text: str) -> Integrator:
    """Pass `text` where the call has n."""
    return replace(code, call=substituted(code.call, {"n": text}))


def counted(code: Integrator) -> Integrator:
    """Pass one more if n counts points, as it does in linspace."""
    names = code.call.names
    if "n" not in names or "n + 1" in code.call.text:
        return code
    points = with_count(code, "n + 1")
    with suppress(UserCodeError):
        if not names & {"h", "ts"}:
            marks = np.array([[t, y[0]] for t, y in clock(code, EXACT).calls])
            spacing = EXACT.n * EXACT.h / (EXACT.n - 1)
            has_own_step = np.abs(marks[:, 1] - EXACT.h).min() < _SAME
            return points if np.abs(marks - spacing).min() < _SAME and not has_own_step else code
        rows = len(clock(code, EXACT).states)
        is_short = "ts" in names or not _is_at(ending(code, EXACT).reached, EXACT.n)
        if code.is_history and rows == EXACT.n and is_short:
            return points if _is_at(ending(points, EXACT).reached, EXACT.n) else code
    return code


def _is_at(steps: float, meant: float) -> bool:
    return abs(steps - meant) < _CLOSE


def is_spread(code: Integrator) -> bool:
    """Whether the code fits a step of its own to the interval."""
    passed = clock(code, EXACT).states[:, 0] / EXACT.h
    return (
        len(passed) > 1 and _is_at(passed[-1], EXACT.n) and not _is_at(passed[-1] - passed[-2], 1)
    )


def follows(
    found: Probe, problem: Problem, path: Path, times: Array, span: Span, parts: int = 1
) -> bool:
    """Whether the whole run consists of steps of the tableau, to the times that are claimed.

    There are so many `parts` from one row to the next: step doubling keeps two half steps.
    """
    t, y = span.t, problem.solution(span.t)
    for time, row in zip(times, path.states, strict=True):
        count = round((time - t) / span.h) if len(times) == 1 else parts * (time != t)
        for k in range(count):
            y = found.step(problem, t + k * (time - t) / count, y, (time - t) / count)
        if not np.abs(np.ravel(y) - row).max() <= 10 * (count + 1) * found.noise * (
            1 + abs(row).max()
        ):
            return False
        t, y = time, row.reshape(problem.shape)
    return True


def begins_as(found: Probe, problem: Problem, path: Path, h: float) -> bool:
    """Whether the state that f is given after the first step is that of the tableau."""
    y = found.step(problem, START, problem.solution(START), h)
    later = path.calls[len(found.times) :]
    return bool(later and found.weights[-1].any() and np.abs(later[0][1] - y).max() < _SAME)


def ends_as(found: Probe, problem: Problem, path: Path, span: Span) -> bool:
    """Whether a step of the tableau leads from one of the last calls of f to the result."""
    ends = {span.t1, max(t for t, _ in path.calls)}
    return any(
        np.abs(np.ravel(found.step(problem, t, y, end - t)) - path.states[-1]).max() < found.noise
        for t, y in path.calls[-_REJECTIONS * len(found.times) :]
        for end in ends
        if end - t > _SAME
    )


def _time(count: float) -> str:
    ratio = Fraction(count).limit_denominator(100)
    return f"t0 + {multiple(ratio, 'h')}".replace("+ -", "- ") if ratio else "t0"


def _against(steps: float, meant: float) -> str:
    """Write a difference of steps in words."""
    gap = steps - meant
    size = "a step" if _is_at(abs(gap), 1) else f"{abs(gap):.3g} steps"
    return f"{size} too {'many' if gap > 0 else 'few'}"


def _shown(code: Integrator, span: Span) -> str:
    names = code.call.names | ({"h", "n"} if "ts" in code.call.names else set())
    values = {"t0": span.t * code.takes_start, "t1": span.t1 - code.shift(span)}
    values |= {"h": span.h, "n": span.n}
    return ", ".join(
        f"{name} = {x:g}" for name, x in values.items() if name in names or name == "t0"
    )


def count_findings(code: Integrator) -> tuple[list[Remark], str]:
    """Return what is to say about the count of steps, and a fault that the order does not show."""
    if code.reads_calls:
        cause = "it returns no numbers, so " * ("unread" not in code.call.names)
        return [sentence(f"{cause}the states were read from its calls of f")], ""
    end, n, shown = ending(code, EXACT), EXACT.n, _shown(code, EXACT)
    if not end.is_filled:
        return [Slip("the loop takes a step too few:", "the last row is never filled")], ""
    if end.claimed is not None and not _is_at(end.claimed, end.reached):
        problem = (
            f"{_against(end.reached, end.claimed)} for the times that go with its values: with"
            f" {shown}, the value for {_time(end.claimed)} is that at {_time(end.reached)}"
        )
        return [Slip("the loop takes", problem)], ""
    if _is_at(end.reached, n):
        fault = next(_roundings(code), "")
        if fault.endswith(_TOLD):
            return [sentence(fault)], ""
        is_on_grid = code.is_history and end.claimed is None and " take " in fault
        if fault and is_on_grid:  # each row is right for its own multiple of h
            return [sentence(f"{fault}, so the last row is not at the end")], ""
        fault += ", and the error there has order 1" * (" take " in fault)
        return [sentence(fault)] if fault else [], fault
    clause = f"{_against(end.reached, n)}: with {shown} it ends at {_time(end.reached)}"
    if _is_at(ending(code, EXACT._replace(n=n + 3)).reached, end.reached):
        clause = f"{end.reached:.3g} steps, however many are asked for"
        return [Slip("the loop takes", clause)], f"the loop takes {clause}"
    if end.claimed is not None:
        return [f"With {shown} it ends at {_time(end.reached)}{_TOLD}."], ""
    if code.is_history and end.reached < n:
        return [f"If its last row is meant for the end, the loop takes {clause}."], ""
    return [Slip("the loop takes", clause)], f"the loop takes {clause}"


def _roundings(code: Integrator) -> Iterator[str]:
    """Yield the calls that go wrong only since their numbers are not exact in binary.

    One that only misses the end, and returns the times that it reached, comes last.
    """
    if not code.takes_end or "ts" in code.call.names:
        return
    told = []
    for span in _TYPED if "h" in code.call.names else _COUNTED:
        span = span if code.takes_start or not span.t else span._replace(t=0.0, end=span.n * span.h)
        opening = f"rounding in the count of steps, with {_shown(code, span)}, makes it"
        try:
            end = ending(code, span)
        except UserCodeHangError:
            raise
        except UserCodeError as error:
            if isinstance(error.__cause__, IndexError):  # any other may be a deliberate refusal
                yield f"{opening} run past the end of an array"
            continue
        meant = span.n if end.claimed is None else end.claimed
        if not end.is_filled:
            yield f"{opening} leave its last row unfilled"
        elif not _is_at(end.reached, meant):
            yield f"{opening} take {_against(end.reached, meant)}"
        elif not _is_at(end.reached, span.n):
            told.append(f"{opening} take {_against(end.reached, span.n)}{_TOLD}")
    yield from told


def shared_rows(code: Integrator) -> list[Remark]:
    """Code that is sound for a number may put one array into every row of its history."""
    if code.form.shape or not code.is_history:
        return []
    arguments = tuple(tuple((0, 1) if x == (0,) else x for x in row) for row in code.form.arguments)
    form = replace(code.form, shape=(2,), holder="array", arguments=arguments)
    with may_refuse():
        result, _ = replace(code, form=form).raw(lambda _, y: 0 * y + 1, EXACT, _ORIGIN)
        rows = code.places[0].read(result)
        if rows is not None and len(rows) > 2 and rows[-1, 0] != _ORIGIN and not np.ptp(rows[1:]):
            return [
                "This holds for a scalar y. On a vector every row of the history is the last"
                " state, as when += changes an array that has been stored."
            ]
    return []


def time_findings(code: Integrator, stages: int) -> Iterator[Slip]:
    """Say so if the steps after the first do not start at the time that the state has reached."""
    calls = clock(code, EXACT).calls[::stages][: EXACT.n - 1]
    times, passed = np.array([[t, y[0]] for t, y in calls]).T / EXACT.h
    lags = passed - (times - times[0])
    if not code.form.is_timed or np.abs(lags).max() < _CLOSE:
        return
    if np.ptp(times) == 0:
        yield Slip("time never advances", "from one step to the next")
    else:
        k = int(np.argmax(np.abs(lags) >= _CLOSE))
        meant = _time(passed[k])
        yield Slip(f"step {k + 1} starts", f"at the time {_time(times[k])}, not {meant}")
