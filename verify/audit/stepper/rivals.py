"""Settle what the trial cannot: which derivative a function is, and how earlier steps are listed.

Such inputs enter a step with h^2 or more, so every reading passes the trial. The true one is that
under which the code is by far the most accurate.
"""

import inspect
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import permutations, product

import numpy as np

from verify.audit.binding import Binding, Call, Fit
from verify.audit.binding.slots import slots_of
from verify.audit.stepper.calls import EARLIER, Integrator, Span
from verify.audit.stepper.problems import Problem
from verify.audit.stepper.rewriting import in_turn, passed, substituted
from verify.audit.stepper.roles import SERIES, UNKNOWN
from verify.audit.stepper.supplies import TOTALS
from verify.audit.stepper.trial import Reading, trial
from verify.audit.watch import may_refuse
from verify.evidence.assumptions import Assumption

_STEP = 2.0**-7  # at which one order more is worth a factor of 30 or so
MUCH_BETTER = 3  # than another error; the norms of adaptive code differ by less
_ALIKE = 0.01  # of the error: what an input changes if it only speeds up an iteration
_MOST_PERMUTED = 3
_DERIVATIVES = frozenset({*TOTALS, UNKNOWN})
_LAGS = range(2, EARLIER + 1)
_LISTS = {f"{kind}[-{k}:]": kind for kind in ("states", "slopes", "times") for k in _LAGS}
_SLOPES = ("slope", *(f"slopes[-{k}]" for k in _LAGS))  # from the present backwards
_TIMES = ("t + h", "t", *(f"times[-{k}]" for k in _LAGS))
_NUMBERED = re.compile(r"[a-z]\d")


@dataclass(frozen=True)
class _Rival:
    call: Call
    fit: Fit[Reading] | None
    error: float
    outcome: float = np.inf  # the end of a run


def error_on_copies(code: Integrator, span: Span) -> float:
    """Return the error on scalar problems, which a vector holds in each of its components."""
    return max(_error(code, replace(x, is_uniform=True), span) for x in code.form.problems())


def _error(code: Integrator, problem: Problem, span: Span) -> float:
    path = code.run(problem, span, problem.solution(span.t))
    row = len(path.states) // 2
    times = [span.t + k * span.h for k in (row, row + 1)] if code.is_history else [span.t1]
    times = times if path.times is None else [path.times[row]]
    exact = np.array([np.ravel(problem.solution(t))[: path.states.shape[1]] for t in times])
    return float(np.nan_to_num(np.abs(path.states[row] - exact).max(1).min(), nan=np.inf))


def _tried(call: Call, span: Span) -> _Rival:
    with may_refuse():
        if (fit := trial(call, span)).is_right:
            errors = (error_on_copies(x, span._replace(h=_STEP)) for x in fit.reading.integrators)
            code = fit.reading.integrators[-1]
            problem = replace(code.form.problem(1.0), is_uniform=True)
            path = code.run(problem, span._replace(h=_STEP), problem.solution(span.t))
            return _Rival(fit.call or call, fit, min(errors), float(path.states[-1, 0]))
    return _Rival(call, None, np.inf)


def _is_alike(one: _Rival, other: _Rival) -> bool:
    return abs(one.outcome - other.outcome) <= _ALIKE * min(one.error, other.error) < np.inf


def _with_derivatives(call: Call) -> Iterator[Call]:
    count = len(passed(call, _DERIVATIVES))
    has_jac = "jac" in call.names
    families = [("ft",), ("ft", "ftt")] if has_jac else [("ft",), ("jac",), ("ft", "jac")]
    for family in (TOTALS[:count], *families) if count and not passed(call, {SERIES}) else ():
        orders = permutations(family) if count <= _MOST_PERMUTED else [family]
        yield from (in_turn(call, _DERIVATIVES, x) for x in orders if len(x) == count)
    if "fs" in call.names and not passed(call, {"fs[0]"}):
        yield substituted(call, {"fs": SERIES})


def _with_past(call: Call) -> Iterator[Call]:
    if names := [_LISTS[x] for x in passed(call, _LISTS)]:
        kinds = [names, *([[x] for x in ("states", "slopes")] if len(names) == 1 else [])]
        sizes = range(EARLIER, 0, -1)
        cuts = [cut for k in sizes for cut in (f"[-{k + 1}:]", f"[-{k + 1}:-1]")]
        for kind, cut, turn in product(kinds, cuts, ("", "[::-1]")):
            yield in_turn(call, _LISTS, [name + cut + turn for name in kind])
    elif call.names & {"states", "slopes"} and _is_numbered(call):  # y0, y1 may run either way
        earlier = substituted(call, {"t": "t - h", "t + h": "t"})
        count = len(passed(call, _SLOPES))
        for base, first, sense in product((call, earlier), (0, 1), (1, -1)):
            if len(slopes := _SLOPES[first : first + count]) == count:
                yield in_turn(base, _SLOPES, slopes[::sense])


def _is_numbered(call: Call) -> bool:
    return sum(bool(_NUMBERED.fullmatch(x.word)) for x in slots_of(call.code)) > 1


def _left_alone(binding: Binding[Reading]) -> Iterator[str]:
    """The functions of the file that the code calls as it calls f, and that were not replaced."""
    call, count = binding.call, len(binding.reading.integrators[0].form.arguments[0])
    for slot in slots_of(call.code):
        function = call.code.namespace.get(slot.name)
        is_left = slot.place == "global" and slot.name not in call.sets
        if is_left and inspect.isfunction(function) and function.__code__.co_argcount == count:
            yield slot.name


def _best(start: _Rival, calls: Iterable[Call], span: Span) -> _Rival:
    rivals = [start, *(_tried(x, span) for x in dict.fromkeys(calls) if x != start.call)]
    least = min(one.error for one in rivals)
    best = next(one for one in rivals if one.error <= MUCH_BETTER * least)
    # Newton's iteration converges with a wrong Jacobian too, at the short steps of a trial.
    newton = (x for x in rivals if "jac" in x.call.names - start.call.names)
    if "tol" in start.call.names:  # it then stops elsewhere
        return next((x for x in newton if x.error < MUCH_BETTER * best.error), best)
    return next((x for x in newton if _is_alike(x, best)), best)


def _later(call: Call, values: Sequence[str]) -> Call:
    """Move each of the values, which run backwards in time, one step on."""
    return substituted(call, dict(zip(values[1:], values, strict=False)))


def _present_slopes(code: Integrator, span: Span) -> int:
    """Count how often the code gets the slope at its state, as an argument or from f."""
    problem = code.form.problem(1.0)
    start = problem.solution(span.t)
    seen = code.form.size // 2 if code.form.is_split else code.form.size
    calls = code.raw(problem, span, start)[1]
    return sum(np.array_equal(np.ravel(y)[:seen], np.ravel(start)[:seen]) for _, y in calls)


def _redated(binding: Binding[Reading], span: Span) -> Binding[Reading]:
    """Beside `x_prev`, `f_prev` is the slope at the state. Beside a call of f, `f0` may be older.

    Code that has the present slope just once keeps its reading: a two-step formula with a wrong
    weight may be more accurate with that slope for both.
    """
    call, count = binding.call, 1
    if call.names & {"slope", "slopes"} and not passed(call, {"slope[0]"}):
        with may_refuse():
            count = _present_slopes(binding.reading.integrators[0], span)
    calls = [call]
    if not count:  # hardly any method does without it, so this reading wins a tie
        calls.insert(0, _later(call, _SLOPES))
    elif count > 1 and not call.names & {"slopes", "fs"}:
        calls.append(substituted(call, {"slope": "slopes[-2]"}))
    if passed(call, {"times[-2]"}):
        calls += [_later(x, _TIMES) for x in calls]
    if len({*calls}) == 1:
        return binding
    best = _best(_tried(calls[0], span), calls, span)
    if best.fit and best.call != call:
        binding = _adopted(binding, best.call, best.fit.reading)
    is_guessed = "slopes" in binding.call.names and not (count or "slope" in binding.call.names)
    return replace(binding, reading=replace(binding.reading, is_guessed=is_guessed))


def _adopted(binding: Binding[Reading], call: Call, reading: Reading) -> Binding[Reading]:
    guess = Assumption(f"the call is {call.text}, which is the most accurate", "--call")
    kept = (x for x in binding.assumptions if not x.guess.startswith("the call is"))
    return Binding(call, reading, True, binding.is_named, (*kept, guess))


def settled(binding: Binding[Reading], span: Span) -> Binding[Reading]:
    """Take the most accurate reading. An unnamed function that none suits leaves a doubt."""
    if not any(_with_past(binding.call)):
        binding = _redated(binding, span)
    call, own = binding.call, list(_left_alone(binding))
    calls = [x for x in (*_with_derivatives(call), *_with_past(call)) if x != call]
    if not calls and not own:
        return binding
    start = _tried(call, span)
    best, doubt = _best(start, calls, span), ""
    is_guessed = binding.reading.is_guessed or any(_with_past(call))
    if UNKNOWN in call.names:
        other = _tried(substituted(call, dict.fromkeys(_DERIVATIVES, "df")), span)
        is_guessed = not _is_alike(other, start)
        is_better = MUCH_BETTER * best.error < start.error
        doubt = "its further functions" * (is_guessed and not is_better)
    for names in dict.fromkeys([tuple(own), *((x,) for x in own)] if own else []):
        given = Call(call.code, "".join(f"{name} = df; " for name in names) + best.call.text)
        readings = list(_with_derivatives(given)) or [given]
        other = _best(_tried(readings[0], span), readings, span)
        if MUCH_BETTER * other.error < best.error and "g" not in call.names:
            best, doubt, is_guessed = other, "", True
            break
        same = _tried(Call(call.code, f"{names[0]} = f; {best.call.text}"), span)
        if MUCH_BETTER * same.error < best.error and not (call.sets or "g" in call.names):
            return replace(binding, reading=replace(binding.reading, stray=names[0]))
        if other.error < MUCH_BETTER * best.error and not _is_alike(other, best):
            doubt = doubt or f"its own {', '.join(names)}"
    if doubt:
        guess = Assumption(f"the call is {call.text}", "--call", f"{doubt} must suit f")
        return replace(binding, assumptions=(guess,), is_right=False)
    if best.fit and (best is not start or best.call.names & {*TOTALS}):
        binding = _adopted(binding, best.call, best.fit.reading)
    return replace(binding, reading=replace(binding.reading, is_guessed=is_guessed))
