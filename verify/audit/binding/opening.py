"""How every audit of a call begins, and what its blame must rest on."""

import inspect
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from typing import TypeVar

from verify.audit.binding.choice import Binding
from verify.audit.binding.failures import may_be_ours
from verify.audit.binding.purpose import Purpose
from verify.audit.binding.undefined import undefined_in, with_undefined
from verify.audit.binding.uses import nodes_of
from verify.audit.core import (
    AuditResult,
    Code,
    UserCodeError,
    UserCodeHangError,
    UserCodeLoopError,
    UserFunction,
    unfinished,
)
from verify.audit.loading.quiet import is_users
from verify.audit.reach import Reach
from verify.audit.watch import may_refuse
from verify.errors import InconclusiveError
from verify.evidence.assumptions import Assumption
from verify.evidence.requirement import require_order

T = TypeVar("T")
_MOST_RIVALS = 2  # calls that get an audit of their own
_MOST_LINES = 8


def audit_bound(
    code: Code,
    order: float | None,
    recognise: Callable[[UserFunction], Binding[T]],
    audit: Callable[[AuditResult, Binding[T]], AuditResult],
    purpose: Purpose[T] | None = None,
) -> AuditResult:
    """Load the code and find its call. Unless that is doubtful, audit it and apply `--order`.

    Leave out the `purpose` where the user has confirmed it, as by giving the call.

    >>> from verify.audit.binding import Fit, Role, bind
    >>> def recognise(code): return bind(code, [Role("x", "x")], "x", lambda _: Fit(True, None))
    >>> audit_bound(abs, None, recognise, lambda result, _: result).call
    'abs(x)'
    """
    require_order(order)
    function = UserFunction(code)
    undefined = undefined_in(function)
    binding = recognise(function)
    body = getattr(inspect.unwrap(function.function), "__code__", None)
    function.reach = Reach(body, nodes_of) if body and is_users(body.co_filename) else None
    result = _judged(binding, order, audit, purpose)
    if result.status == "ok" and function.reach and (left := sorted(function.reach.left)):
        lines = ", ".join(map(str, left[:_MOST_LINES])) + " and more" * (len(left) > _MOST_LINES)
        guess = f"what no trial has reached is sound: line{'s' * (len(left) > 1)} {lines}"
        result = result.assuming(Assumption(guess))
    return with_undefined(result, function, undefined, is_given=binding.is_given)


def _judged(
    binding: Binding[T],
    order: float | None,
    audit: Callable[[AuditResult, Binding[T]], AuditResult],
    purpose: Purpose[T] | None,
) -> AuditResult:
    result = binding.on(AuditResult(name=binding.call.code.name))
    if result.status == "inconclusive":
        return result
    unfinished(result)
    try:
        verdict = audit(result, binding)
    except (UserCodeHangError, UserCodeLoopError):
        raise
    except UserCodeError as error:
        is_form = binding.is_variant and may_be_ours(error, is_guessed=True)
        if not (rival := binding.doubt or binding.kept or "it takes another form" * is_form):
            raise
        return _withdrawn(result.inconclusive_if(str(error)), rival)
    if rival := _rival(verdict, binding):
        return _withdrawn(result, rival)
    for other, seen in _better_calls(verdict, binding, audit):
        if binding.doubt:
            return _withdrawn(result, f"it is {other.call.text}")
        return seen.requiring(order)
    is_lost = verdict.order == 0 or (verdict.status == "unmet" and not verdict.order)
    if purpose and is_lost and (doubt := purpose.doubt(binding, verdict)):
        return result.assuming(doubt)
    return verdict.requiring(order)


def _better_calls(
    verdict: AuditResult,
    binding: Binding[T],
    audit: Callable[[AuditResult, Binding[T]], AuditResult],
) -> Iterator[tuple[Binding[T], AuditResult]]:
    """A trial is passed at any order. So a low one, under a guess, must hold for the others too.

    A miss may also come from a default, such as a second tolerance, that another call replaces.
    """
    call, is_missed = binding.call, verdict.status == "unmet"
    if not (is_missed or (binding.doubt and (verdict.suspects or verdict.order in (0, 1)))):
        return
    fuller = (
        x
        for x in binding.others()
        if x.call.names >= call.names and len(x.call.text) > len(call.text)
    )
    for other in islice(binding.others() if binding.doubt else fuller, _MOST_RIVALS):
        with may_refuse(), suppress(InconclusiveError):
            seen = audit(other.on(AuditResult(name=verdict.name)), other)
            is_higher = is_missed or (seen.order or 0) > (verdict.order or 0)
            if seen.status == "ok" and seen.order != 0 and is_higher and not seen.suspects:
                yield other, seen


def _rival(verdict: AuditResult, binding: Binding[T]) -> str:
    """Say how the audit itself may have caused what the verdict blames the code for.

    A misread call gives nonsense, and not the weights or the iterates of a known method. So those
    confirm a guess. They do not show that the code's test for stopping uses the audit's f.
    """
    is_missed = verdict.status in ("unmet", "failed")
    is_explained = verdict.method or verdict.suspects
    if (is_missed or verdict.order == 0) and not is_explained:
        return binding.doubt or binding.kept
    return binding.kept * is_missed


def _withdrawn(result: AuditResult, rival: str) -> AuditResult:
    guess = f"the call is {result.call}"
    others = tuple(x for x in result.assumptions if x.guess != guess)
    return replace(result, assumptions=others).assuming(Assumption(guess, "--call", rival))
