"""Other forms of a call that has failed its trial, and the numbers that may be to blame."""

import re
from collections.abc import Container, Iterator
from dataclasses import replace

import numpy as np

from verify.audit.binding import Call
from verify.audit.binding.slots import Slot, slots_of
from verify.audit.stepper.calls import Integrator, Span
from verify.audit.stepper.first_calls import watched_calls
from verify.audit.stepper.rewriting import passed, substituted, with_keyword
from verify.audit.watch import may_refuse

_SPARE, _OTHER_SPARE = "0.75", "0.4375"  # for numbers that only f should see
_BY_ERROR = (  # the complaint, the value to blame, and what takes its place
    (r"'NoneType'", "None", _SPARE),
    (r"'float' (object|has no)", "1.0", "array([1.0])"),
    (r"'list' object has no", "fs", "array(fs)"),
    (r"out of bounds|broadcast", "ys", "ys.T"),
)
_MOST_NUMBERS = 4  # that are tried: more are the coefficients of a method, or a model


def repairs(call: Call, complaint: str) -> Iterator[Call]:
    """Yield calls that pass the same things in another form or order."""
    if "g" in call.names:  # f may be the second equation
        yield substituted(call, {"f": "g", "g": "f"})
        # In Hamiltonian Monte Carlo, both may be the gradients of log densities.
        yield from (substituted(call, {x: "lambda p: -p", y: "f"}) for x, y in ("gf", "fg"))
    for pattern, value, other in _BY_ERROR:
        if re.search(pattern, complaint) and passed(call, {value}):
            yield substituted(call, {value: other})
    if "f" in call.names and (acting := _on_the_body(call)):
        yield acting


def _on_the_body(call: Call) -> Call | None:
    """An f that is handed the body itself reads its position, and may store the force in it."""
    statements = call.text.split("; ")
    body = next((x for x in statements if x.startswith("it = record(")), "")
    position, force = (re.findall(rf"(\w+)={x}\b", body) for x in ("y0?", "slope"))
    if not position or re.search(r"=f\b", body):
        return None
    rest = Call(call.code, "; ".join(x for x in statements if x != body))
    acting = f"acting(f, it, {', '.join(map(repr, position + force))})"
    return Call(call.code, f"{body}; {substituted(rest, {'f': acting}).text}")


def _own_numbers(call: Call) -> Iterator[Slot]:
    """The numbers that the call leaves at their defaults, or as the file sets them."""
    for slot in slots_of(call.code):
        is_left = not (slot.is_required or re.search(rf"\b{slot.name} ?=", call.text))
        if is_left and slot.sort in ("number", "count") and slot.place != "setter":
            yield slot


def _setting(call: Call, slot: Slot, value: str) -> Call:
    if slot.place == "global":
        return Call(call.code, f"{slot.name} = {value}; {call.text}")
    callee = call.code.method if slot.place == "call" else ""
    return with_keyword(call, slot.name, value, callee or call.code.title)


def neutral(call: Call) -> Iterator[tuple[Call, str]]:
    """Yield the call with a factor at 1 or a term at 0, such as a unit, a friction or a stride.

    A global of 0 is not tried: it may as well be a coefficient with a typo.
    """
    slots = list(_own_numbers(call))
    for slot in slots if len(slots) <= _MOST_NUMBERS else ():
        for value in ("1",) if slot.place == "global" else ("1", "0"):
            yield _setting(call, slot, value), f"{slot.name} = {value}"


def heeded_numbers(code: Integrator, span: Span, places: Container[str]) -> list[str]:
    """Name the code's own numbers in these places that have a part in its result."""
    return [
        slot.name
        for slot in _own_numbers(code.call)
        if slot.place in places
        if any(_changes(code, _setting(code.call, slot, x), span) for x in ("1", "2"))
    ]


def _changes(code: Integrator, other: Call, span: Span) -> bool:
    problem = code.form.problem(1.0)
    with may_refuse():
        one, two = (
            x.run(problem, span, problem.solution(span.t)).states
            for x in (code, replace(code, call=other))
        )
        return not np.array_equal(one, two, equal_nan=True)
    return True


def heeds_spares(code: Integrator, span: Span) -> bool:
    """Whether a number that was made up has a part in the method, or is its time."""
    if not passed(code.call, {_SPARE}):
        return False
    calls = watched_calls(code, span, np.zeros(code.form.size))[0]
    gaps = [x - float(_SPARE) for one in calls for x in one if isinstance(x, float)]
    if not code.takes_start and any(0 < x <= span.n * span.h for x in gaps):
        return True
    return _changes(code, substituted(code.call, {_SPARE: _OTHER_SPARE}), span)
