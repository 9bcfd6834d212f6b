"""Bind ODE code as a stepper or as a solver, and choose among the forms that it takes."""

import ast
import copy
import inspect
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from verify.audit.binding import Binding, Call, Fit, NoCallError, bind
from verify.audit.binding.reading import statements_of
from verify.audit.binding.slots import inputs_of, slots_of
from verify.audit.core import UserCodeError, UserFunction
from verify.audit.stepper import rivals, roles
from verify.audit.stepper.calls import Integrator, Span
from verify.audit.stepper.constants import unfixed
from verify.audit.stepper.form import HELD
from verify.audit.stepper.hints import hinted
from verify.audit.stepper.members import Opened
from verify.audit.stepper.rewriting import passed, substituted
from verify.audit.stepper.search import Search
from verify.audit.stepper.trial import RUN, STEP, Reading, trial
from verify.audit.watch import may_refuse
from verify.evidence.assumptions import Assumption
from verify.evidence.findings import OnlyMeasured, Remark

SIZES = frozenset({"h", "n", "ts"})  # any of them sets the step of a solver


_MOST_STAGE_TIMES = 16  # of one step: DOP853 has 12
_MOST_WEIGHT = 100  # the sum of the weights, if their divisor is lost


def _bind(
    code: UserFunction,
    kind: roles.Kind,
    attempt: Callable[[Call], Fit[Reading]],
    given: str | None,
    span: Span,
) -> Binding[Reading]:
    """Try the parameters and the globals, and then the attributes of the code's objects."""
    if given is not None:
        other, names = unfixed(code)
        code = (
            other
            if any(re.search(rf"\b{x} ?=", str(given).split("; ")[-1]) for x in names)
            else code
        )
        return bind(code, kind.roles, kind.needs, attempt, given, kind.values)
    found, refusal, kind = None, None, kind._replace(roles=hinted(code, kind.roles))
    try:
        found = _search(code, kind, attempt)
    except NoCallError as error:
        refusal = error
    if not (found and found.is_right) and (opened := Opened(code, kind.roles)).has_members:
        found = _through_members(opened, kind, attempt) or found
        found = found or _through_members(opened, kind, attempt, may_be_wrong=True)
    if not (found and (found.is_right or found.is_named)):  # else a constant may be the fault
        found = _through_constants(code, kind, attempt) or found
    if not found:
        raise refusal or AssertionError
    return rivals.settled(found, span)


def _search(
    code: UserFunction, kind: roles.Kind, attempt: Callable[[Call], Fit[Reading]]
) -> Binding[Reading]:
    """Most roles go only to inputs of their name, and would slow the search for nothing."""
    slots = inputs_of(code)
    apt = [
        role
        for role in kind.roles
        if not (role.is_named_only or role.is_filler) or any(map(role.spells, slots))
    ]
    return bind(code, apt, kind.needs, attempt, None, kind.values)


def _through_constants(
    code: UserFunction, kind: roles.Kind, attempt: Callable[[Call], Fit[Reading]]
) -> Binding[Reading] | None:
    """Code that takes no f is left to the audit of its own problem."""
    other, names = unfixed(code)
    takes_f = any(x.sort == "function" and x.place == "call" for x in slots_of(code))

    def tried(call: Call) -> Fit[Reading]:
        if not any(f"{x}=" in call.text for x in names) or not (fit := attempt(call)).is_right:
            raise code.fault("does not advance the state")
        return fit

    if not (names and takes_f):
        return None
    other.is_hurried = True
    with suppress(NoCallError):
        found = _search(other, kind, tried)
        fixed = ", ".join(x for x in names if f"{x}=" in found.call.text)
        guess = Assumption(f"the code is meant for other values of {fixed} than those that it sets")
        return replace(found, assumptions=(*found.assumptions, guess))
    return None


def _through_members(
    opened: Opened,
    kind: roles.Kind,
    attempt: Callable[[Call], Fit[Reading]],
    may_be_wrong: bool = False,
) -> Binding[Reading] | None:
    def tried(call: Call) -> Fit[Reading]:
        fit = attempt(real := opened.real(call.text))
        if not (fit.is_right or may_be_wrong):
            raise real.code.fault("does not advance the state")
        return replace(fit, call=fit.call or real)

    with suppress(NoCallError):
        found = _search(opened.stand_in, kind, tried)
        rival = "" if found.is_right or found.is_named else "its attributes stand for other things"
        guess = Assumption(f"the call is {found.call.text}", "--call", rival)
        return replace(found, assumptions=(guess,))
    return None


def bind_sound(
    code: UserFunction, kind: roles.Kind, attempt: Callable[[Call], Fit[Reading]]
) -> Binding[Reading] | None:
    """A brief search, for a rare kind of code. Only success speaks for that."""
    with suppress(NoCallError):
        if (found := _search(hurried(code), kind, attempt)).is_right:
            return found
    opened = Opened(hurried(code), kind.roles)
    return _through_members(opened, kind, attempt) if opened.has_members else None


def bind_stepper(code: UserFunction, given: str | None = None) -> Binding[Reading]:
    """Find how to take one step. Code that returns the increment of y gets y added to it."""
    try:
        found = _bind(code, roles.STEPPER, Search(STEP, given), given, STEP)
    except NoCallError:
        form = "y + next({})" if inspect.isgeneratorfunction(code.function) else "y + {}"

        def added(call: Call) -> Fit[Reading]:
            return replace(fit := trial(whole := call.within(form), STEP), call=fit.call or whole)

        if given is None and (other := bind_sound(code, roles.STATELESS, added)):
            return other
        raise
    if found.is_right or given is not None:
        return found
    sums = {"y + {}": "increment of y", "y + h * {}": "mean slope"}
    if "v" in found.call.names:
        sums = {"array([y, v]) + array({})": "increments of y and v", **sums}
    for form, part in sums.items():
        call = found.call.within(form)
        with suppress(UserCodeError):
            fit = trial(call, STEP)
            # Faulty code fails under either reading, and this one needs a fault less.
            if fit.is_right or (form == "y + {}" and _is_increment(found)):
                is_clear = not fit.is_right or part == "mean slope" or _is_added(code)
                rival = "" if is_clear else "it should return the new y"
                guess = Assumption(
                    f"the code returns the {part}, as in {call.text}", "--call", rival
                )
                return replace(
                    found,
                    call=call,
                    reading=fit.reading,
                    is_right=fit.is_right,
                    assumptions=(guess,),
                )
    return found


def _is_increment(binding: Binding[Reading]) -> bool:
    """Whether the result is 0 if f is, and otherwise of the size of the step."""
    code = binding.reading.integrators[0]
    y = code.form.problem(1.0).solution(STEP.t)
    still = code.step(lambda _, x: 0 * x, STEP.t, y, STEP.h)
    moved = code.step(lambda _, x: 0 * x + 1, STEP.t, y, STEP.h)
    return not still.any() and 0 < moved.min() < _MOST_WEIGHT * STEP.h


def hurried(code: UserFunction) -> UserFunction:
    """Return the code for a search that only words an error, and so tries the likeliest calls."""
    other = copy.copy(code)
    other.is_hurried, other.lines_run = True, 0
    return other


def names_a_loop(code: UserFunction) -> bool:
    """Whether a parameter is named as a count, an end or an array of times."""
    sizes = [role for role in roles.SOLVER.roles if role.needs_met & {"n", "end"}]
    words = [slot for slot in slots_of(code) if slot.word not in ("t", "x")]
    return any(role.spells(slot) for role in sizes for slot in words)


def _is_added(code: UserFunction) -> bool:
    """Whether the source says that the result is an increment, or a caller adds it to something."""
    own, source = code.source, "\n".join(map(ast.unparse, statements_of(code.function)))
    added = rf"\+=?\s*(\w+\s*\*\s*)?[\w.]*\b{code.method or code.title}\("
    return bool(
        re.search(r"(?i)increment|return\s+(d|delta)_?\w?\b", own) or re.search(added, source)
    )


def bind_solver(code: UserFunction, given: str | None = None) -> Binding[Reading]:
    """Find how to integrate over an interval."""
    is_endless, search = inspect.isgeneratorfunction(code.function), Search(RUN, given)

    def whole(call: Call) -> Fit[Reading]:
        if given is None and "dim" in call.names and not call.names & {*SIZES, "tol"}:
            raise code.fault("takes no step, count or tolerance")
        if given is None and is_endless and not call.names & {"t1", "n", "ts"}:
            limited = call.within("first({}, n)")
            return replace(trial(limited, RUN), call=limited)
        if given is None and not call.names & SIZES and passed(call, {"(t0, t1)"}):
            with suppress(UserCodeError):  # a "span" may stand for all the times
                every = substituted(call, {"(t0, t1)": "ts"})
                fit = trial(every, RUN)
                found = fit.reading.integrators[0]
                rows = len(found.run(lambda _, y: 0 * y, RUN, 0.0).states)
                if found.is_history and (fit.is_right or rows == RUN.n + 1):
                    return replace(fit, call=fit.call or every)
        return search(call)

    kind = roles.SOLVER._replace(needs="f y end|h") if is_endless else roles.SOLVER
    return _bind(code, kind, whole, given, RUN)


def is_ode_code(binding: Binding[Reading]) -> bool:
    """Whether the code is of this kind even if nobody said so: a rule also takes f, x and h."""
    form = binding.reading.integrators[0].form
    return binding.is_right or (binding.is_named and (form.is_timed or form.is_split))


def has_a_loop(binding: Binding[Reading]) -> bool:
    """Whether code that was bound as a solver is more than a step between two times."""
    code = binding.reading.integrators[0]
    if binding.call.names & {*SIZES, "tol"} or code.is_history:
        return True
    problem = code.form.problem(1.0)
    path = code.run(problem, RUN._replace(h=8 * RUN.h), problem.solution(RUN.t))
    return len({t for t, _ in path.calls}) > _MOST_STAGE_TIMES


def takes_one_step(code: UserFunction, binding: Binding[Reading] | None = None) -> bool:
    """Whether the code is a sound stepper with no count or second size among its parameters."""
    if inspect.isgeneratorfunction(code.function):
        return False
    try:
        binding = binding or bind_stepper(code)
    except NoCallError:
        return False
    sizes = re.findall(r"(?<![\w.])(h|dim)\b(?! ?=)", binding.call.text.removeprefix("y + h * "))
    return binding.is_right and len(sizes) == 1


def first_order(codes: Sequence[Integrator]) -> list[Integrator]:
    return [code for code in codes if not code.form.is_second_order]


def candidates(reading: Reading) -> list[Integrator]:
    """Return the forms worth an audit. Code that takes a scalar y is not made for x''."""
    codes = list(reading.integrators)
    if any(code.form.is_second_order for code in codes):  # half of one component is none
        codes = [code for code in codes if code.form.shape != (1,)]
    if any(code.form.shape == () for code in codes):
        codes = first_order(codes)
    order = {"array": 0, "list": 1, "number": 2}
    return sorted(codes, key=lambda x: (x.form.is_second_order, order[x.form.holder]))


def best_form(codes: Sequence[Integrator], span: Span) -> tuple[list[Integrator], list[Remark]]:
    """Keep the form that suits the code: one for scalars may run on an array, and go wrong."""
    if len(codes) < 2:
        return list(codes), []
    errors = [np.inf] * len(codes)
    for k, code in enumerate(codes):
        with may_refuse():
            errors[k] = rivals.error_on_copies(code, span)
    best = next(k for k, error in enumerate(errors) if error <= rivals.MUCH_BETTER * min(errors))
    held, other = (HELD[codes[k].form.holder] for k in (best, 0))
    remark = f"This holds for {held}. On {other} it gives other, worse results."
    return [codes[best]], [remark] if best and codes[0].form.size > 1 else []


def second_order(codes: Sequence[Integrator]) -> list[Integrator]:
    return [code for code in codes if code.form.is_second_order]


def why_measured(code: Integrator, span: Span, family: str) -> OnlyMeasured:
    """Single precision hides a tableau, so it is no evidence that the code has none."""
    if code.is_single(span):
        return OnlyMeasured("keeps its values in single precision")
    return OnlyMeasured(f"is no explicit {family} method")
