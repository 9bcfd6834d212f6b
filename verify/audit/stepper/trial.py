"""The trial that confirms a call of ODE code: a short run of a slow problem with a known solution.

It tries each way to hold the state, learns from a first call of f what f's arguments are, and
looks for the solution in the result.
"""

import re
import traceback
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

from verify.audit.binding import Call, Fit
from verify.audit.core import UserCodeError, UserCodeHangError, UserCodeLoopError
from verify.audit.stepper.attempt import Attempt, attempt
from verify.audit.stepper.calls import Effort, Integrator, Span
from verify.audit.stepper.first_calls import first_calls
from verify.audit.stepper.form import Form, holdings, meanings, moulded, tables
from verify.audit.stepper.members import on_instance
from verify.audit.stepper.moulds import moulds_for

STEP, RUN = Span(0.625, 2.0**-10), Span(0.625, 2.0**-6, 16)
_STEP_TOLERANCE, _RUN_TOLERANCE = 1e-9, 1e-4  # far below the way that a step goes
_WANTS_AXES = re.compile("dimension|axis|index out|invalid index|unpack|broadcast")
_UNFIT = "does not pass the state to f"
_SAME_FAILURES = 3  # with so many shapes of the state, before the shape is ruled out as the cause


@dataclass(frozen=True)
class Reading:
    """The code in each form that it takes. With `has_rival`, it returns several solutions."""

    integrators: tuple[Integrator, ...]
    span: Span
    has_rival: bool = False
    is_guessed: bool = False  # only its accuracy says what its further inputs are
    is_given: bool = False  # the call is the user's
    is_part: bool = False  # the code gives only the new position, or only the new velocity
    stray: str = ""  # a function of the file that it calls in the place of the f that it takes
    settings: str = ""  # numbers of the code's own that the call changes


class _Failure(NamedTuple):
    error: UserCodeError
    has_called: bool  # f, in the form of the state that was tried
    effort: tuple[int, int]  # calls of f, and lines


def trial(
    call: Call, span: Span, reads_calls: bool = False, effort: Effort | None = None
) -> Fit[Reading]:
    """Try the call as a stepper if `span` is one step, and else as a solver."""
    tol = _RUN_TOLERANCE if span.n > 1 else _STEP_TOLERANCE
    code = Integrator(call, Form(()), tol=tol, reads_calls=reads_calls, effort=effort or Effort())
    is_split = bool(call.names & {"v", "v0", "vs", "v_half", "v_list"})
    attempts, failures = _attempts(code, holdings(is_split), span)
    wants_axes = any(_WANTS_AXES.search(str(x.error.__cause__)) for x in failures[:1])
    if wants_axes and not any(one.is_right for one in attempts):
        more, later = _attempts(code, tables(is_split), span)
        attempts += [one for one in more if one.is_right or not attempts]
        failures += later
    if not attempts and (moulds := moulds_for(call.code, [x.error.__cause__ for x in failures])):
        more, later = _attempts(code, moulded(is_split, moulds), span)
        attempts = [one for one in more if one.is_right]  # its fields may be in another order
        most = max(x.effort[0] for x in failures)
        failures += [x for x in later if x.error.__cause__ and x.effort[0] > most]
    right = [one.integrator for one in attempts if one.is_right]
    if not any(map(_is_returned, right)) and (kept := _with_instance(call)):
        with suppress(UserCodeError):
            fit = trial(kept, span, effort=effort)
            if not attempts or (fit.is_right and _is_returned(fit.reading.integrators[0])):
                return replace(fit, call=kept)
    if not attempts and span.n > 1 and not reads_calls and any(x.has_called for x in failures):
        with suppress(UserCodeError):
            return trial(call, span, reads_calls=True, effort=effort)
    if not attempts:
        raise _furthest(failures) if failures else call.code.fault(_UNFIT)
    best = _best(attempts)
    return Fit(
        best[0].is_right, Reading(tuple(one.integrator for one in best), span, best[0].has_rival)
    )


def _attempts(
    code: Integrator, forms: Iterable[Form], span: Span
) -> tuple[list[Attempt], list[_Failure]]:
    """Return the runs that end, and the failures."""
    attempts: list[Attempt] = []
    failures: list[_Failure] = []

    @contextmanager
    def noting(has_called: bool) -> Iterator[None]:
        calls, lines = code.effort.spent, code.call.code.lines_run
        try:
            yield
        except (UserCodeHangError, UserCodeLoopError):
            raise
        except UserCodeError as error:
            effort = code.effort.spent - calls, code.call.code.lines_run - lines
            failures.append(_Failure(error, has_called, effort))

    for holding in forms:
        if code.effort.is_spent and not any(x.is_right for x in attempts):
            if attempts:
                break
            raise UserCodeLoopError(str(code.call.code.fault("fits none of the likelier calls")))
        seen = None
        with noting(False):
            seen = first_calls(replace(code, form=holding), span)
        if not seen:
            is_same = len({(x.has_called, str(x.error)) for x in failures}) == 1
            if is_same and len(failures) == _SAME_FAILURES and not holding.moulds:
                break
            continue
        # A solver whose f should scale by h may never end if it does not, so that is tried first.
        kinds = [x for one in (*seen.others, seen.form) for x in meanings(one)]
        if not (kinds or seen.form.seen):
            failures.append(_Failure(code.call.code.fault(_UNFIT), True, (0, 0)))
        for form in kinds:
            if any(x.is_right and _kind(x.integrator.form) == _kind(form) for x in attempts):
                continue
            with noting(True):
                one = attempt(replace(code, form=form), span)
                is_right = one.is_right and seen.starts_on_time
                if seen.others and not is_right:
                    raise code.call.code.fault("gives f arguments whose meaning is not known")
                is_rare = form.is_drag or (form.pull < 0 and len(form.arguments) > 1)
                if is_rare and not is_right:  # only success speaks for these
                    raise code.call.code.fault("does not advance the state")
                attempts.append(replace(one, is_right=is_right))
    return attempts, failures


def _furthest(failures: list[_Failure]) -> UserCodeError:
    """Code that fails early in one form of the state, and late in another, is not made for the one.

    An exception says little if another form has none, or if f itself was offered in a wrong form.
    """

    def weight(one: _Failure) -> tuple[object, ...]:
        cause = one.error.__cause__
        frames = traceback.walk_tb(cause.__traceback__ if cause else None)
        is_in_code = all(frame.f_code.co_name != "offer" for frame, _ in frames)
        return one.has_called, is_in_code, cause is None, one.effort

    return max(failures, key=weight).error


def _best(attempts: list[Attempt]) -> list[Attempt]:
    """Keep the first of each kind, among those with the best evidence."""
    # In code for numbers, J * f gives a vector several results.
    is_single = any(x.is_right and not (x.has_rival or x.integrator.form.shape) for x in attempts)

    def evidence(one: Attempt) -> tuple[bool, ...]:
        form = one.integrator.form
        return (
            one.is_right,
            _is_returned(one.integrator),
            not (is_single and one.has_rival),
            one.is_right or form.holder != "list",  # + joins lists, and raises no error
            form.is_split or len(form.seen) < form.size,  # only code for x'' holds back v
        )

    most, chosen = max(map(evidence, attempts)), dict[tuple[bool, str], Attempt]()
    for one in attempts:
        if evidence(one) == most:
            chosen.setdefault(_kind(one.integrator.form), one)
    return list(chosen.values())


def _is_returned(code: Integrator) -> bool:
    """Other code leaves its result in an argument."""
    return code.places[0].keys[0] == "returned"


def _kind(form: Form) -> tuple[bool, str]:
    return form.is_second_order, form.holder


def _with_instance(call: Call) -> Call | None:
    """A method may leave its result in the instance."""
    text = "" if call.text.endswith("it)") else on_instance(call)
    return Call(call.code, f"{text}; it") if text and not text.endswith("; it") else None
