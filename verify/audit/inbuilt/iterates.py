"""A root finder on its own equation: the order that the changes of its iterates show."""

import ast
import math
import re
import sys
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import pairwise
from types import CodeType, FrameType

from verify.audit.binding import Call, spellings
from verify.audit.binding.results import as_number, numbers_in
from verify.audit.core import UserCodeError, UserCodeHangError
from verify.audit.inbuilt.inputs import Input, Inputs, run
from verify.audit.inbuilt.ladder import Reading
from verify.audit.inbuilt.limit import of_root
from verify.audit.inbuilt.source import repeats
from verify.audit.inbuilt.trial import FailedCallError, Trial
from verify.audit.loading.quiet import OutOfLines, is_users
from verify.inputs.method_names import method_words

ROOT_NAME = (
    f"{method_words('root')}|root|sqrt|cbrt|bissec|heron|babylon|kepler|ra[ií]z|racine|wurzel"
    "|dicot|fi[jx]o"
)
_GUESS = r"(x|p|z|r|y)(0|o|i|n|k|old|prev)|\w*(guess|init|start|seed|approx|estimate)\w*"
# Partial sums of a series converge linearly too, and so do the iterates of nearly any formula.
_LINEAR_NAMES = {
    "root": f"{ROOT_NAME}|solve|iter",
    "iteration": rf"{ROOT_NAME}|step|iter|^g\d?$|^phi$|fixed",
}
# The inputs of four problems. The last suits a tolerance that is not named as one.
_NUMBERS = ((7.3, 2.6, 1.9), (2.7, 0.6, 1.4), (0.8, 0.35, 0.6), (5.2, 1e-13, 1e-13))
_BRACKETS = ((0.1, 4.2), (1.1, 2.9), (0.3, 1.3), (0.1, 4.2))
_TOLERANCE, _ITERATIONS = "1e-13", 60
_LINES = 20_000
_ROUNDING = 2e-14  # relative: a smaller change says nothing
_CLOSE = 2e-3  # relative: the last change must be so small, or the order has not set in
_ORDERS = (1.618, 2, 3, 4)  # the first is the secant method's, (1 + sqrt 5)/2
_SNAP = 0.06  # relative: 1.618 and 2 are a fifth apart
# An early ratio can pass for another order, unless the one before it roughly agrees.
_DEEP, _ROUGHLY = 1e-7, 0.25
_SAME_RATIO, _SLOWEST, _RATIOS = 0.02, 0.95, 4  # of the last ratios, for linear convergence
_EARLY, _ON = 4, 1e-9  # values of a variable, and the relative distance of a limit that is one
_UNSTEADY = Reading(doubt="its iterates show no steady order")


def rate_of(iterates: Sequence[float]) -> float | None:
    """The order, from changes d that fall as d' = C d^p.

    >>> rate_of([1, 3 / 2, 17 / 12, 577 / 408, 665857 / 470832])
    2
    """
    size, changes = abs(iterates[-1]), list[float]()
    for old, new in pairwise(iterates):
        if not _ROUNDING * size < abs(new - old) < math.inf:
            break
        changes.append(abs(new - old))
    if len(changes) < 3 or changes[-1] > _CLOSE * size:
        return None
    clean = [x for x in changes if x > _ROUNDING * size / _SAME_RATIO * 4]
    ratios = [new / old for old, new in pairwise(clean)][-_RATIOS:]
    if len(ratios) == _RATIOS and max(ratios) < min(_SLOWEST, (1 + _SAME_RATIO) * min(ratios)):
        return 1
    falls = [math.log(old / new) for old, new in pairwise(changes[-4:])]
    if min(falls[-2:]) < 1:
        return None
    order = next((p for p in _ORDERS if abs(falls[-1] / falls[-2] - p) < _SNAP * p), 0)
    is_kept = len(falls) > 2 and abs(falls[-2] - order * falls[-3]) < _ROUGHLY * falls[-2]
    return order if order and (changes[-1] < _DEEP * size or (is_kept and order >= 2)) else None


def _traced(call: Call) -> tuple[object, dict[tuple[CodeType, str], list[float]]]:
    """Return the result, and the values that each variable of the user's code has taken."""
    values: dict[tuple[CodeType, str], list[float]] = defaultdict(list)
    left = _LINES

    def note(frame: FrameType, event: str, argument: object) -> Callable[..., None] | None:
        nonlocal left
        if not is_users(frame.f_code.co_filename) or frame.f_code.co_name == "<module>":
            return None
        if (left := left - 1) < 0:
            raise OutOfLines
        for name, value in frame.f_locals.items() if event == "line" else ():
            value = value[-1] if isinstance(value, list) and value else value
            if isinstance(value, float) and (seen := values[frame.f_code, name])[-1:] != [value]:
                seen.append(float(value))
        return note  # type: ignore[return-value]  # the type is recursive

    outer, call.code.budget = sys.gettrace(), None
    try:
        sys.settrace(note)
        returned = run(call, tol=float(_TOLERANCE), n=_ITERATIONS)
    finally:
        sys.settrace(outer)
    return returned, values


def _of_loop(call: Call) -> Reading | None:
    """Read the variables that end at a number which the code returns or prints."""
    call.code.said.clear()
    returned, variables = _traced(call)
    printed = re.findall(r"-?\d+\.\d+", "".join(call.code.said)) * (returned is None)
    results = [x for x in (*numbers_in(returned).values(), *map(float, printed)) if x]
    limits = [
        values
        for values in variables.values()
        if len(values) > 3 and any(abs(values[-1] - x) < _CLOSE * abs(x) for x in results)
        if abs(values[-1] - values[-2]) < _CLOSE * abs(values[-1])
    ]
    orders = {order for values in limits if (order := rate_of(values))}
    if orders == {1}:  # a bracket that has lost its root closes on one of its early ends
        early = [x for values in variables.values() for x in values[:_EARLY]]
        if any(x != y[-1] and math.isclose(x, y[-1], rel_tol=_ON) for x in early for y in limits):
            return Reading(doubt="it closes in on a point that it began with, which may be no root")
    if len(orders) == 1:
        return Reading(orders.pop(), value=limits[0][-1])
    if any(
        len(x) > _EARLY and 0 < abs(x[-1]) < _ON * abs(x[0]) and x[-1] in results
        for x in variables.values()
    ):
        return _UNSTEADY if limits else Reading(doubt="its result tends to 0, which may be no root")
    return _UNSTEADY if limits else None


def _of_step(call: Call, start: float) -> Reading | None:
    iterates, call.code.budget = [start], _LINES
    while len(iterates) <= _ITERATIONS and iterates[-1] not in iterates[:-1]:
        if (new := as_number(run(call, x=iterates[-1]))) is None:
            return None
        iterates.append(new)
    if (
        not abs(iterates[-1] - iterates[-2]) < _CLOSE * abs(iterates[-1]) > _CLOSE**3
        or len(iterates) < 5
    ):
        return None
    return Reading(order, value=iterates[-1]) if (order := rate_of(iterates)) else _UNSTEADY


def _fixed(inputs: Inputs, variant: int, iterate: Input | None) -> dict[str, str]:
    """The first problem is the file's own, as far as it shows one."""
    values = {x.name: _TOLERANCE for x in inputs.playing("tolerance") if not x.spells("e")}
    values |= {
        x.name: str(_ITERATIONS)
        for x in inputs.all.values()
        if x.spells(rf"{spellings.MOST_ITERATIONS}|steps|n(um)?steps")
        or x.name.removesuffix("_") in inputs.counted
    }
    free = [
        x for x in inputs.all.values() if x.is_needed and x.name not in values and not x.is_sequence
    ]
    free = [x for x in free if x.own is None or (variant and x.number is not None)]
    ends = [
        [x for x in free if x.spells(pattern)]
        for pattern in ("a|lo|low|lower|left", "b|hi|high|upper|right")
    ]
    if all(ends):
        values |= {x[0].name: str(end) for x, end in zip(ends, _BRACKETS[variant], strict=True)}
    numbers = sorted(free, key=lambda x: x.spells(_GUESS) or x is iterate)
    pairs = zip([x for x in numbers if x.name not in values], _NUMBERS[variant], strict=False)
    return values | {x.name: str(number) for x, number in pairs}


def _numbers(inputs: Inputs, call: Call) -> list[float]:
    """All that the code is given or has written in it, the arguments first."""
    nodes = [*ast.walk(ast.parse(call.text)), *inputs.nodes]
    values = [x.value for x in nodes if isinstance(x, ast.Constant)]
    values += [x.number for x in inputs.all.values()]
    return [x for x in values if isinstance(x, (int, float)) and x]


def iterated(inputs: Inputs, kind: str, given: Call | None) -> Iterator[Trial]:
    """Yield a trial for each problem on which the iterates tend to a number other than 0."""
    arguments = [x for x in inputs.all.values() if x.slot.place == "call" and x.is_needed]
    named = [x for x in arguments if x.spells(_GUESS)] or [x for x in arguments if x.spells("x")]
    iterate = (named or arguments)[0] if len(named or arguments) == 1 else None
    if kind == "iteration" and (not (iterate or given) or repeats(inputs.code)):
        return
    name = (inputs.code.method or inputs.code.title).lower()
    is_named = bool(re.search(_LINEAR_NAMES[kind], name))
    if kind == "root":  # a loop to a tolerance is meant to converge
        is_named |= any(x.spells(r"\w*tol\w*|eps") for x in inputs.playing("tolerance"))
    errors, texts = [], set()
    for variant in range(len(_NUMBERS)):
        values = next(inputs.fillings(_fixed(inputs, variant, iterate), variant))
        try:
            if kind == "root":
                call = given or inputs.call(values)
                reading = None if call.text in texts else _of_loop(call)
            else:
                start = _NUMBERS[variant][0]
                with suppress(ValueError):
                    start = float(values[iterate.name]) if iterate else start
                call = given or inputs.call(values | {x.name: "x" for x in [iterate] if x})
                reading = _of_step(call, start)
        except UserCodeHangError:
            raise
        except UserCodeError as error:
            errors.append(FailedCallError(error, call.text))
            continue
        texts.add(call.text)
        if reading and (is_named or (reading.order or 0) > 1):
            limit = partial(of_root, name, reading.value, _numbers(inputs, call))
            yield Trial(call, reading, limit=limit)
    if len(errors) == len(_NUMBERS):
        raise errors[0]
