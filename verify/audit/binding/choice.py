"""Choose among the candidate calls by a trial whose answer is known.

Faulty code fails the trial under its true call too, and may pass it under a false one, as when
swapped ends mend a sign. So a call that goes against the names is chosen only if no other fits. A
call that fails the trial is doubtful if one passes that goes against single letters only, and a
guessed one is if another does as well, or if nothing confirms the guess.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Generic, TypeVar

from verify.audit.binding.call import HELPERS, Call
from verify.audit.binding.failures import NoCallError, advice, at_a_guess, may_be_ours
from verify.audit.binding.roles import Candidate, Role, candidates, template
from verify.audit.core import (
    AuditResult,
    UserCodeError,
    UserCodeHangError,
    UserFunction,
)
from verify.evidence.assumptions import Assumption

T = TypeVar("T", covariant=True)
R = TypeVar("R", bound=AuditResult)
_MOST_TRIED = 120
_HURRIED, _HURRIED_LINES = 16, 20_000  # calls tried in a hurry, and their lines in all
_TRIAL_LINES = 100_000  # a wrong call, such as a step of 0, may never end
_LONG_TRIAL_LINES = 8_000_000  # for the likeliest call, whose n may be fixed at a million
_MOST_LOOPS = 8  # calls that use up their lines, before the search ends
_SEARCH_LINES = 1_500_000  # of all trials after the first


@dataclass(frozen=True)
class Fit(Generic[T]):
    """A trial that ran as this kind of code does. `reading` is what the audit learnt from it.

    It `is_right` if the known answer came out, roughly. `call` may refine the call that was tried.
    Among calls that are not right, that of higher `merit` is more like this kind of code.
    It `is_astray` if f was not even called where the roles say, so that no guess is confirmed.
    `unseen` names roles that the trial saw no sign of: a call that only guesses one is astray.
    """

    is_right: bool
    reading: T
    call: Call | None = None
    merit: int = 0
    is_astray: bool = False
    unseen: frozenset[str] = frozenset()


@dataclass(frozen=True)
class Binding(Generic[T]):
    """The call to audit with. `is_named` says that no role was guessed.

    `doubt` says how a guess or a made-up value may be wrong, and `kept` how the file's own problem
    may be left in the code. Both are clauses, and empty if there is no such way.
    `others` finds the further calls that pass the trial, and that guess no more.
    """

    call: Call
    reading: T
    is_right: bool
    is_named: bool = True
    assumptions: tuple[Assumption, ...] = ()
    merit: int = 0
    doubt: str = ""
    kept: str = ""
    defaults: tuple[str, ...] = ()
    others: Callable[[], Iterator["Binding[T]"]] = lambda: iter(())
    is_given: bool = False  # by --call
    is_variant: bool = False  # it passes f or x in a rarer form, which may lack what the code needs

    def on(self, result: R) -> R:
        """Record the call. A doubtful one leaves the result inconclusive, whatever comes later."""
        return replace(result, call=self.call.text).assuming(*self.assumptions)


def bind(
    code: UserFunction,
    roles: Sequence[Role],
    needs: str,
    trial: Callable[[Call], Fit[T]],
    given: str | None = None,
    values: Sequence[str] = (),
) -> Binding[T]:
    """Find the call, or check the `given` one. `trial` raises UserCodeError where it cannot fit.

    A given call may use the names in the roles' texts, and any further `values`.

    >>> def power(n, base): return base**n
    >>> roles = [Role("x", "x|base"), Role("k", "n|k", "count")]
    >>> bind(UserFunction(power), roles, "x k", lambda c: Fit(c(x=2, k=3) == 8, None)).call.text
    'power(k, x)'
    """
    own = (name for role in roles for name in sorted(Call(code, role.text).names))
    names = [x for x in dict.fromkeys([*own, *values]) if x not in HELPERS]
    if given is not None:
        call = Call.given(code, given, names)
        fit = trial(call)
        return Binding(fit.call or call, fit.reading, fit.is_right, merit=fit.merit, is_given=True)
    found = list(
        islice(candidates(code, roles, needs), _HURRIED if code.is_hurried else _MOST_TRIED)
    )
    errors: dict[str, UserCodeError] = {}
    fits = _fits([one for one in found if not one.is_against_names], trial, errors)
    against, passing = [one for one in found if one.is_against_names], ""
    if not any(fit.is_right or fit.merit > 0 or not one.guesses for one, fit in fits):
        fits += [(one, fit) for one, fit in _fits(against, trial, errors) if fit.is_right]
    elif not any(fit.is_right for _, fit in fits):
        others = _fits(
            [one for one in against if one.is_against_letters], trial, dict(errors), False
        )
        sound = (one for one, fit in others if fit.is_right and not fit.is_astray)
        passing = next((one.call.text for one in sound), "")
    named = errors.get(found[0].call.text) if found and not found[0].guesses else None
    is_broken = _is_broken(found, errors)
    if named is not None and not found[0].is_filled:  # nor is one that fails on made-up values
        fits = [(x, fit) for x, fit in fits if fit.is_right or not x.is_far_fetched]
    if fits and (not is_broken or any(fit.is_right and not one.guesses for one, fit in fits)):
        return replace(_chosen(fits, passing), others=lambda: _others(found, fits[-1][0], trial))
    draft = template(code, roles)
    usual = [x.text for x in roles if not (x.is_named_only or x.is_filler)]
    shown = re.findall(r"\w+", " ".join([*usual, draft, *(x.call.text for x in found[:1])]))
    error = _no_call(code, found, errors, [name for name in names if name in shown], draft)
    error.is_broken = is_broken
    raise error


def recalled(assumptions: Sequence[Assumption], old: Call, new: Call) -> tuple[Assumption, ...]:
    """Let the assumption that names a call name the one that has taken its place."""
    was, now = (Assumption(f"the call is {x.text}", "--call") for x in (old, new))
    return tuple(now if x == was else x for x in assumptions)


def _is_broken(group: Sequence[Candidate], errors: dict[str, UserCodeError]) -> bool:
    """An undefined name is a fault under any call, and one that never reaches it is no better."""
    error = errors.get(group[0].call.text) if group and not group[0].guesses else None
    return error is not None and (
        isinstance(error.__cause__, NameError) or not may_be_ours(error, is_guessed=True)
    )


def _fits(
    group: Sequence[Candidate],
    trial: Callable[[Call], Fit[T]],
    errors: dict[str, UserCodeError],
    has_likeliest: bool = True,
) -> list[tuple[Candidate, Fit[T]]]:
    """Return the candidates that run, up to the first that is right."""
    fits: list[tuple[Candidate, Fit[T]]] = []
    if not group:
        return fits
    code = group[0].call.code
    usual, lines, loops = code.budget, code.lines_run, 0
    for one in group:
        is_first, overruns = has_likeliest and not errors and not fits, code.overruns
        if code.is_hurried and not is_first and code.lines_run > _HURRIED_LINES:
            break
        if one.guesses and _is_broken(group, errors):
            continue
        try:
            code.budget = _LONG_TRIAL_LINES if is_first and not code.is_hurried else _TRIAL_LINES
            fit = trial(one.call)
            is_unconfirmed = fit.unseen & one.guessed
            fits.append(
                (one, replace(fit, is_right=False, is_astray=True) if is_unconfirmed else fit)
            )
        except UserCodeHangError:
            raise
        except UserCodeError as error:
            errors[one.call.text] = error
        finally:
            code.budget = usual
        lines = code.lines_run if is_first else lines
        loops += code.overruns > overruns
        is_spent = code.lines_run - lines > _SEARCH_LINES or loops >= _MOST_LOOPS
        if (fits and fits[-1][1].is_right) or is_spent:
            break
    return fits


def _others(
    found: Sequence[Candidate], last: Candidate, trial: Callable[[Call], Fit[T]]
) -> Iterator[Binding[T]]:
    """Go on with the search after the `last` call that was tried."""
    rest = [
        one
        for one in found[found.index(last) + 1 :]
        if len(one.guesses) <= len(last.guesses) and not (one.is_against_names or one.is_variant)
    ]
    while (fits := _fits(rest, trial, {}, False)) and fits[-1][1].is_right:
        yield _chosen(fits[-1:], "")
        rest = rest[rest.index(fits[-1][0]) + 1 :]


def _chosen(fits: Sequence[tuple[Candidate, Fit[T]]], passing: str) -> Binding[T]:
    """`passing` is a call against the names that is right, where none of the `fits` is."""

    def rank(pair: tuple[Candidate, Fit[T]]) -> tuple[int, ...]:
        one, fit = pair
        return fit.is_right, not one.is_variant, not one.guesses, not one.kept, fit.merit

    one, fit = max(fits, key=rank)
    call, assumptions = fit.call or one.call, []
    doubts = ["the values made up for it do not suit"] * one.is_filled
    doubts += [f"{' or '.join(one.guesses)} stands for something else"] * bool(one.guesses)
    if doubts or passing:
        rivals = [f"it is {passing}"] * bool(passing)
        rivals += [
            f"it is {x.call.text}"
            for x, other in fits
            if x is not one and len(x.guesses) <= len(one.guesses) and other.merit >= fit.merit
            if not (x.is_filled or x.is_variant)
        ]
        rivals += doubts * (one.is_filled or fit.is_astray)
        rival = rivals[0] if rivals and not fit.is_right else ""
        assumptions.append(Assumption(f"the call is {call.text}", "--call", rival))
    if one.doubled:
        reads = f"the code reads what its file computes from {', '.join(one.doubled)}"
        assumptions.append(Assumption(f"the globals agree with the arguments: {reads}"))
    for slot in one.modes:
        first, *others = map(repr, slot.modes)
        rest = f", not {' or '.join(others)}" * bool(others)
        assumptions.append(Assumption(f"{slot.name} is {first}{rest}", "--call"))
    kept = f"{' or '.join(one.kept)} belongs to the file's own f" * bool(one.kept)
    found = Binding(call, fit.reading, fit.is_right, not one.guesses, tuple(assumptions), fit.merit)
    doubt = next(iter(doubts), "")
    return replace(found, doubt=doubt, kept=kept, defaults=one.defaults, is_variant=one.is_variant)


def _no_call(
    code: UserFunction,
    found: Sequence[Candidate],
    errors: dict[str, UserCodeError],
    names: Sequence[str],
    by_names: str,
) -> NoCallError:
    is_named = bool(found) and not found[0].guesses
    draft = found[0].call.text if is_named else by_names
    tried = [one for one in found if one.call.text in errors]
    own = [x for x in tried if not may_be_ours(errors[x.call.text], is_guessed=True)]
    fitting = [x for x in tried if not (x.guesses or x.is_misfit)]
    first = next(iter([x for x in own if not x.guesses] + fitting[:1] * is_named + tried), None)
    error = errors[first.call.text] if first else None
    is_ours = True
    if first and error:
        message = f"{error}. It was called as {first.call.text}"
        draft = draft if first.guesses else first.call.text
        is_guessed = first.is_filled or first.is_misfit or first.is_variant
        if is_ours := may_be_ours(error, is_guessed=bool(first.guesses) or is_guessed):
            message = at_a_guess(message)
        others = [x.call.text for x in tried if x is not first and not x.is_variant]
        if others and may_be_ours(error, is_guessed=True):
            more = f" and {len(others) - 1} more" * (len(others) > 1)
            message += f"; {others[0]}{more} fit no better"
    else:
        message = f"no call fits your code, {code.name}: its parameters do not take what is needed"
    failure = NoCallError(f"{message}. {advice(draft, names)}")
    failure.__cause__, failure.is_named = error.__cause__ if error else None, is_named
    failure.is_ours = is_ours
    return failure
