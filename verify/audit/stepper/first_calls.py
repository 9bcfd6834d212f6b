"""What the arguments of f are, from the values that the code gives it in its first calls."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from numeric.arithmetic import Array
from verify.audit.core import UserCodeError, UserCodeHangError, UserCodeLoopError
from verify.audit.stepper.calls import Integrator, Span
from verify.audit.stepper.form import Argument, Arguments, Form
from verify.audit.stepper.moulds import numbers_of, parts_of

Calls: TypeAlias = Sequence[Sequence[object]]
_NEAR = 0.1  # to the start, in a first call of f; the values of a trial lie much further apart
_CALLS_WATCHED = 18  # more than a method of one stage makes in a trial
_TRACE = 2.0**-30  # the slope that f returns: it hardly moves the state, yet shows where it goes


@dataclass(frozen=True)
class Seen:
    """In `form`, f ignores its further arguments. In the `others` one of them has a meaning."""

    form: Form
    others: Sequence[Form] = ()
    starts_on_time: bool = True


def arguments_of(call: Sequence[object], t: float, state: Array) -> Arguments:
    """Tell the arguments of a first call of f by their values.

    >>> arguments_of([[2.0, 3.01], 0.5, "name"], 0.5, np.array([2.0, 3.0]))
    ((0, 1), 't', None)
    """
    found: list[Argument] = []
    values = [numbers_of(given) for given in call]
    for numbers in values:
        gaps = np.abs(numbers[:, None] - state)
        places = tuple(gaps.argmin(1).tolist())
        if numbers.size and gaps.min(1).max() < _NEAR and len({*places}) == len(places):
            found.append(None if places in found else places)
        else:
            is_time = numbers.size == 1 and abs(numbers[0] - t) < _NEAR and "t" not in found
            found.append("t" if is_time else None)
    for k, numbers in enumerate(values):
        if found[k] is None and numbers.size and np.abs(numbers).max() < _NEAR:
            # An iteration may start from 0, and faulty code may leave out t or y.
            if numbers.size == state.size and not any(isinstance(x, tuple) for x in found):
                found[k] = tuple(range(state.size))
            elif numbers.size == 1 and "t" not in found:
                found[k] = "t"
    return tuple(found)


def first_calls(code: Integrator, span: Span) -> Seen:
    """Run the code up to its first few calls of f, and tell their arguments."""
    form, t0 = code.form, span.t - code.shift(span)
    if not code.calls_f and code.call.names & {"slope", "slopes"}:
        seen = tuple(range(form.size // (1 + form.is_split)))
        return Seen(replace(form, arguments=(("t", seen),)))
    state = (1.5 + np.arange(form.size)) * (-1.0) ** np.arange(form.size)
    calls = watched_calls(code, span, state)
    is_replaced = re.search(r"(instance\(.*=|= )f\b", code.call.text)
    is_one_stage = len(calls[0]) <= span.n + (span.n > 1)
    if is_replaced and is_one_stage and any(_is_step(x, span) for x in calls[0][0]):
        raise code.call.code.fault("gives the step to the function taken for f: it is no f")
    arguments = [arguments_of(own[0], t0, state) for own in calls]
    if leading := _leading(code, calls[0], arguments[0], span):
        return Seen(replace(form, arguments=(leading,)))
    times = [
        time
        for row, own in zip(arguments, calls, strict=True)
        for one in own
        if "t" in row and len(one) == len(row)
        for time in numbers_of(one[row.index("t")])[:1]
    ]
    is_the_step = {*times} == {span.h} and not is_one_stage
    if is_the_step or not (code.takes_start or any(times)):
        # As in f(y, h), or in f(0, y) for an f that has no use for t.
        arguments = [tuple(None if x == "t" else x for x in row) for row in arguments]
        times = []
    form = replace(form, arguments=tuple(arguments))
    others = [replace(form, arguments=x) for x in _further(form, calls[0], span, is_one_stage)]
    return Seen(form, others, not times or bool(abs(times[0] - t0) < span.t / 2))


def watched_calls(code: Integrator, span: Span, state: Array) -> list[list[list[object]]]:
    """Return the calls of f, and those of g if the code takes one."""
    form, width = code.form, code.form.size // (1 + code.form.is_split)
    calls: list[list[list[object]]] = [[], []] if "g" in code.call.names else [[]]

    def watcher(own: list[list[object]]) -> Callable[..., object]:
        def f(*args: object, **named: object) -> object:
            given = [numbers_of(x).tolist() if parts_of(x) else x for x in (*args, *named.values())]
            own.append([np.copy(x) if isinstance(x, (list, np.ndarray)) else x for x in given])
            if len(own) == _CALLS_WATCHED:
                raise StopIteration
            return form.held(np.full(width, _TRACE), is_slope=True)

        return f

    try:
        given = {"f": watcher(calls[0]), "g": watcher(calls[-1])}
        blind = replace(code, form=replace(form, pull=int(form.is_split), arguments=((),)))
        result = blind.invoke(lambda _, y: 0 * y, span, state, given, np.zeros(width))
    except (UserCodeHangError, UserCodeLoopError):
        raise
    except UserCodeError:
        if not all(calls):
            raise
    if not all(calls):
        raise code.call.code.fault(f"returned {str(result['returned'])[:60]} without calling f")
    return calls


def _is_step(value: object, span: Span) -> bool:
    return isinstance(value, float) and value == span.h


def _with(row: Arguments, place: int, meaning: Argument) -> Arguments:
    return (*row[:place], meaning, *row[place + 1 :])


def _leading(code: Integrator, calls: Calls, row: Arguments, span: Span) -> Arguments:
    """In f(t, y, s, k), f itself moves to the stage t + s, y + s k. Else return ().

    Any code that keeps the state and hands f its last result would otherwise pass for Euler's.
    """
    if len(calls) < 2 or len(calls[1]) < len(row):
        return ()
    first, second = ([numbers_of(x) for x in one] for one in calls[:2])
    states = [k for k, x in enumerate(row) if isinstance(x, tuple)]
    sizes = {k: np.abs(x).max() for k, x in enumerate(second) if x.size and k not in states}
    traced = [k for k, size in sizes.items() if 0 < size <= _TRACE]
    traced = [k for k in traced if k >= len(row) or not np.array_equal(first[k], second[k])]
    if not traced or not all(np.array_equal(first[k], second[k]) for k in states):
        return ()
    leads = [k for k, size in sizes.items() if _TRACE < size <= span.h]
    slope = second[traced[0]]
    if len(leads) != 1 or slope.size != code.form.size or (slope != _TRACE).any():
        raise code.call.code.fault("hands f its own results, in a way that is not known")
    row += (None,) * (len(second) - len(row))
    return _with(_with(row, leads[0], "s"), traced[0], "k")


def _further(
    form: Form, calls: Calls, span: Span, is_one_stage: bool
) -> Iterator[tuple[Arguments, ...]]:
    """Yield the arguments again for each meaning that the values of a further one allow.

    In y + f(t, y, h), f may be a whole method.
    """
    row, *rest = form.arguments
    for k, given in enumerate(calls[0] if not rest else ()):
        values = [one[k] for one in calls if len(one) == len(row)]
        if form.is_split and all(isinstance(x, int) for x in values) and {*values} == {0, 1}:
            yield (_with(row, k, "half"),) * 2
        elif row[k] is None and _is_step(given, span) and not is_one_stage:
            yield (_with(row, k, "h"),)
        elif row[k] is None and isinstance(given, np.ndarray) and given.size == form.size > 1:
            yield (_with(row, k, "out"),)
