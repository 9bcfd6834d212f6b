"""What every audit does when its own f cannot be handed to the code, and how it then fails."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial, wraps
from typing import ParamSpec, cast

from verify.audit.binding import NoCallError, failed_call
from verify.audit.binding.purpose import OWN_FACTOR
from verify.audit.binding.slots import slots_of
from verify.audit.core import (
    AuditResult,
    Code,
    UserCodeError,
    UserCodeHangError,
    UserFunction,
)
from verify.audit.inbuilt.command import VALUES, on_own_problem
from verify.audit.inbuilt.source import open_constants
from verify.audit.inbuilt.trial import FailedCallError
from verify.audit.loading.liberties import Liberty, liberties
from verify.audit.loading.script import missing_module
from verify.audit.watch import may_refuse
from verify.errors import InconclusiveError, InputError
from verify.evidence.assumptions import Assumption

P = ParamSpec("P")

_SIBLINGS = {"solver": "stepper", "stepper": "solver", "root": "iteration", "iteration": "root"}
_OPENED = re.compile(r"[ab]|[xp]_?[0-2]?|guess|lo(w|wer)?|hi(gh)?|upper|left|right|tol\w*|eps\w*")


def or_own_problem(kind: str) -> Callable[[Callable[P, AuditResult]], Callable[P, AuditResult]]:
    """Let an audit that finds no sound way to pass its f go on to the code's own problem.

    It goes under `command`, on a function of `code` with the keywords `order` and `call`.
    The result also gets what loading the code has assumed.
    """

    def decorate(audit: Callable[P, AuditResult]) -> Callable[P, AuditResult]:
        @wraps(audit)
        def with_fallback(*args: P.args, **options: P.kwargs) -> AuditResult:
            code = cast(Code, args[0] if args else options.pop("code", None))
            call = cast(str | None, options.get("call"))
            order = cast(float | None, options.get("order"))
            of = partial(cast(Callable[..., AuditResult], audit), **options)
            liberties.set(taken := list[Liberty]())
            try:
                result = _audited(of, code, kind, call, order)
            except UserCodeHangError:
                raise
            except (UserCodeError, InputError) as error:
                raise _with_cause(error, code, taken) from error.__cause__
            is_low = result.order == 0 or (result.order == 1 and not result.method)
            if (is_low or result.suspects) and any(x.replaced == "jax" for x in taken):
                # In `y += k`, numpy changes an array where jax makes a new one.
                raise _with_cause(UserCodeError(), code, taken)
            return result.assuming(*(Assumption(x.clause) for x in taken))

        return with_fallback

    return decorate


def _audited(
    audit: Callable[..., AuditResult],
    code: Code,
    kind: str,
    call: str | None,
    order: float | None,
) -> AuditResult:
    """Try the audit's own f, then that with the code's constants opened, and then no f at all."""
    try:
        result = audit(code)
    except UserCodeHangError:
        raise
    except (UserCodeError, InputError) as error:
        if missing_module(error) or (not isinstance(error, NoCallError) and call is None):
            raise
        if opened := _opened(audit, code, kind):
            return opened.requiring(order)
        return _required(_instead_of(error, code, kind, call), order)
    if result.status == "inconclusive" and (opened := _opened(audit, code, kind)):
        return opened.requiring(order)
    return _required(own, order) if (own := _better_than(result, code, kind, call)) else result


def _opened(audit: Callable[..., AuditResult], code: Code, kind: str) -> AuditResult | None:
    """A global f can be replaced once lines such as `a = 1` are parameters.

    The code need not work for values other than its own, so only a known method that does counts.
    The search for the call of ODE code takes too long to be repeated.
    """
    if kind not in ("quadrature", "root"):
        return None
    function = UserFunction(code)
    has_f = any(x.place == "global" and x.sort == "function" for x in slots_of(function))
    if has_f and open_constants(function, _OPENED.fullmatch):
        with may_refuse(), suppress(InputError, InconclusiveError):
            result = audit(function.function, order=None)
            if result.status == "ok" and result.method and result.order and not result.suspects:
                return replace(result, name=function.name)
    return None


def _with_cause(error: Exception, code: Code, taken: Sequence[Liberty]) -> Exception:
    """Put what the file lacks ahead of an error that may only follow from that."""
    name = getattr(code, "__name__", code)
    is_own = type(error.__cause__) is NameError
    for missing in filter(
        None, map(missing_module, [error, *(x.lack for x in taken if not is_own)])
    ):
        return UserCodeError(
            f"your code, {name}, needs an import that fails ({missing}): supply it, and audit again"
        )
    if not isinstance(error, NoCallError) or is_own or not (function := UserFunction(code)).script:
        return error
    script = function.script
    read = (x.name for x in slots_of(function) if x.place == "global")
    lacks = [x for x in read if x not in function.namespace and not script.is_asked_for(x)]
    causes = [f" ({script.failures[x]})" for x in lacks if x in script.failures]
    lacks += [
        x for x, cause in script.failures.items() if type(cause) is NameError and cause.name == x
    ]
    lacks += [x.unimported for x in taken if x.unimported]
    if not lacks:
        return error
    undefined = ", ".join(dict.fromkeys(lacks)) + "".join(causes[:1])
    return NoCallError(
        f"your code, {name}, reads what its file does not define: {undefined}. Beyond that, {error}"
    )


def _required(own: AuditResult, order: float | None) -> AuditResult:
    """`--order` can fail, but never pass: many faults cost no order on a linear problem."""
    result = own.requiring(order)
    if order is None or result.status != "ok":
        return result
    return result.inconclusive_if(
        f"the code shows order {own.order:g} on its own problem, which may hide a fault:"
        " to pass --order, it must take its f as a parameter or a global"
    )


def _better_than(
    result: AuditResult, code: Code, kind: str, call: str | None
) -> AuditResult | None:
    """An order prevails over a doubtful call, and over one that took the code's x for samples.

    So does fast convergence, where a root finder fails with our f in the place of a global: its
    derivative is then built in.
    """
    if kind in ("root", "iteration") and not result.method and call is None:
        is_slow = result.order in (0, 1) and " = f; " in (result.call or "")
        if is_slow or result.status == "inconclusive":
            own = _attempt(code, kind, call)
            return own if own and (own.order or 0) > 1 else None
    is_scaled = OWN_FACTOR in result.message  # on the code's own f, a lost sign would not show
    is_doubtful = result.status == "inconclusive" and "--call" in result.message and not is_scaled
    is_without_f = not re.search(r"\b[fg]\b(?! ?=)", result.call or "f")
    if not is_doubtful and (result.order or result.method or not is_without_f):
        return None
    own = _attempt(code, kind, call)
    return own if own and own.order is not None else None


def _attempt(code: Code, kind: str, call: str | None) -> AuditResult | None:
    try:
        return on_own_problem(code, kind, call)
    except UserCodeHangError:
        raise
    except (UserCodeError, InputError):
        return None


def _instead_of(error: Exception, code: Code, kind: str, call: str | None) -> AuditResult:
    """An error on the code's own problem is told only if the names gave no call with an f."""
    is_unclear = isinstance(error, NoCallError) and not error.is_named
    try:
        if result := on_own_problem(code, kind, call):
            return result
    except UserCodeHangError:
        raise
    except InputError:
        pass
    except FailedCallError as own:
        if is_unclear:
            names = dict.fromkeys(VALUES[kind])
            raise failed_call(own, own.call, [*names], is_guessed=True) from own.__cause__
    except UserCodeError as own:
        if is_unclear:
            raise NoCallError(f"no f can be passed, and on its own problem {own}") from None
    other = _SIBLINGS.get(kind)
    if other and call is None and (result := _attempt(code, other, None)) and result.order:
        raise NoCallError(f"your code, {result.name}, is for audit {other}")
    raise error
