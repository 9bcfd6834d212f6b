"""What every audit does when its own f cannot be handed to the code, and how it then fails."""

import os
import re
from collections.abc import Callable, Iterator, Sequence
from contextvars import copy_context
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property, partial, wraps
from typing import ParamSpec, cast

from verify.audit.binding import Call, NoCallError, failed_call
from verify.audit.binding.purpose import OwnFactor
from verify.audit.binding.slots import slots_of
from verify.audit.core import AuditResult, Code, UserCodeError, UserCodeHangError, UserFunction
from verify.audit.inbuilt.command import VALUES, on_own_problem
from verify.audit.inbuilt.formulas import formulas_in
from verify.audit.inbuilt.inputs import FUNCTION_NAME
from verify.audit.inbuilt.source import open_constants
from verify.audit.inbuilt.trial import FailedCallError
from verify.audit.loading.liberties import Liberty, liberties
from verify.audit.loading.loop import SCRIPT
from verify.audit.loading.script import missing_module
from verify.audit.loading.source import SUFFIXES
from verify.command import checkpoint_listener
from verify.errors import InconclusiveError, InputError
from verify.evidence.assumptions import Assumption
from verify.evidence.findings import Identity, Slip
from verify.runtime.deadline import out_of_time

P = ParamSpec("P")

_SIBLINGS = {"solver": "stepper", "stepper": "solver", "root": "iteration", "iteration": "root"}
_OPENED = re.compile(r"[ab]|[xp]_?[0-2]?|guess|lo(w|wer)?|hi(gh)?|upper|left|right|tol\w*|eps\w*")
_REWRITTEN = ("quadrature", "derivative", "root")  # ODE code has no one variable, and is slow
_FIXED_POINT = "fixed point"  # any x = g(x) is that method, of an order that its own g decides
_WHOLE = "put the method in a function, and name that as FILE.py:NAME"
_MOST_FORMULAS = 3  # that are tried for f


def or_own_problem(kind: str) -> Callable[[Callable[P, AuditResult]], Callable[P, AuditResult]]:
    """Let an audit that finds no sound way to pass its f go on to the code's own problem.

    It goes under `command`, on a function of `code` with the keywords `order` and `call`.
    The result also gets what loading the code has assumed.
    """

    def decorate(audit: Callable[P, AuditResult]) -> Callable[P, AuditResult]:
        @wraps(audit)
        def with_fallback(*args: P.args, **options: P.kwargs) -> AuditResult:
            code = cast(Code, args[0] if args else options.pop("code", None))
            if kind == "solver" and isinstance(code, str) and code.endswith(SUFFIXES):
                code = f"{code}:{SCRIPT}" if os.path.isfile(code) else code
            call = cast(str | None, options.get("call"))
            order = cast(float | None, options.get("order"))
            of = partial(cast(Callable[..., AuditResult], audit), **options)
            attempts = _Attempts(of, code, kind, call, order)
            liberties.set(taken := list[Liberty]())
            try:
                result = attempts.verdict()
            except UserCodeHangError:
                raise
            except (UserCodeError, InputError) as error:
                if isinstance(error, NoCallError) and any(x.is_partial for x in taken):
                    raise InconclusiveError(f"no call was found: {_WHOLE}") from None
                raise attempts.with_cause(error, taken) from error.__cause__
            is_low = result.order == 0 or (result.order == 1 and not result.method)
            if (is_low or result.suspects) and any(x.replaced == "jax" for x in taken):
                # In `y += k`, numpy changes an array where jax makes a new one.
                raise attempts.with_cause(UserCodeError(), taken)
            is_blamed = result.order == 0 or (result.status == "unmet" and not order)
            if any(x.is_partial for x in taken) and (is_blamed or kind != "solver"):
                result = result.inconclusive_if(f"the loop may not be all of the method: {_WHOLE}")
            return result.assuming(*(Assumption(x.clause) for x in taken))

        return with_fallback

    return decorate


@dataclass
class _Attempts:
    """An `audit` of some code, and the ways to go on where it cannot pass its f."""

    audit: Callable[..., AuditResult]
    code: Code
    kind: str
    call: str | None
    order: float | None

    @cached_property
    def function(self) -> UserFunction:
        """The code, loaded once for all of those ways. Each alters only a copy."""
        return UserFunction(self.code)

    def verdict(self) -> AuditResult:
        """Try the audit's f, then that on the code rewritten to take it, and then no f at all."""
        try:
            result = self.audit(self.code)
        except UserCodeHangError:
            raise
        except (UserCodeError, InputError) as error:
            if missing_module(error) or not (isinstance(error, NoCallError) or self.call):
                raise
            return self._instead_of(error)
        if result.status == "inconclusive" and (sound := next(self._sound(), None)):
            return sound
        return self._better_than(result) or result

    @cached_property
    def _own(self) -> AuditResult | UserCodeError | None:
        return self._on_own_problem(self.kind, self.call)

    def _on_own_problem(self, kind: str, call: str | None) -> AuditResult | UserCodeError | None:
        try:
            return on_own_problem(self.function, kind, call)
        except UserCodeHangError:
            raise
        except UserCodeError as error:
            return error
        except InputError:
            return None

    def _sound(self) -> Iterator[AuditResult]:
        """The code need not work for any f but its own, so a fault is no verdict."""
        return (x.requiring(self.order) for x in self._rewritten if _is_sound(x))

    @cached_property
    def _rewritten(self) -> list[AuditResult]:
        """The audits of the code with its constants or a formula opened, until one is plain."""
        found = []
        for result in self._rewritings() if self.kind in _REWRITTEN else ():
            found.append(replace(result, name=self.function.name))
            if _is_sound(result) or result.method:
                break
        return found

    def _rewritings(self) -> Iterator[AuditResult]:
        slots = slots_of(self.function)
        places = {
            x.place for x in slots if x.sort == "function" or re.fullmatch(FUNCTION_NAME, x.word)
        }
        if "global" in places and open_constants(code := copy(self.function), _OPENED.fullmatch):
            yield from self._audited(code)
        if places - {"global"} or (self.kind == "root" and _order_of(self._own) is not None):
            return  # a root finder may write out f' too, and the search for its call is long
        for formula in formulas_in(self.function)[:_MOST_FORMULAS]:
            open_constants(code := copy(self.function), _OPENED.fullmatch, formula.constants(code))
            with formula.replaced(code) as name:
                results = list(self._audited(code))
            guess = f"the call's {name} stands for {formula}, which is the problem meant"
            for one in (x for x in results if x.method != _FIXED_POINT):
                if name in Call(code, one.call or "").sets:
                    rival = "a factor belongs to it too" * (one.order == 0 and self.call is None)
                    yield one.assuming(Assumption(guess, "--call" * bool(rival), rival))

    def _audited(self, function: UserFunction) -> Iterator[AuditResult]:
        """What such an attempt has found so far, or where it hangs, is no verdict on the code."""
        apart = copy_context()
        apart.run(checkpoint_listener.set, lambda _: None)
        try:
            yield apart.run(self.audit, function.function, order=None)
        except UserCodeHangError:
            raise InconclusiveError(out_of_time()) from None
        except (UserCodeError, InputError, InconclusiveError):
            return

    def _better_than(self, result: AuditResult) -> AuditResult | None:
        """An order prevails over a doubtful call, and over one that took the code's x for samples.

        So does fast convergence, where a root finder fails with our f in the place of a global:
        its derivative is then built in.
        """
        if result.order and result.method and result.method != _FIXED_POINT:
            return None
        call = Call(self.function, result.call or "f")
        has_f = bool(call.names & {"f", "g"})
        if result.method == _FIXED_POINT:
            is_replaced = call.sets and self.call is None and result.status == "ok"
            return self._own_above(1) if is_replaced else None
        if self.kind in ("root", "iteration") and not result.method and self.call is None:
            is_slow = result.order in (0, 1) and has_f and call.sets
            if is_slow or result.status == "inconclusive":
                return self._own_above(1)
        is_doubtful = not (all(x.is_settled for x in result.assumptions) or _is_scaled(result))
        if not is_doubtful and (result.order or result.method or has_f):
            return None
        return next(self._sound(), None) or self._own_above(-1)

    def _own_above(self, least: float) -> AuditResult | None:
        order = _order_of(own := self._own)
        is_above = order is not None and order > least
        return _required(own, self.order) if isinstance(own, AuditResult) and is_above else None

    def _instead_of(self, error: Exception) -> AuditResult:
        """An error on the code's own problem is told only if the names gave no call with an f."""
        if sound := next(self._sound(), None):
            return sound
        if isinstance(own := self._own, AuditResult) and own.call:
            return _required(own, self.order)
        for faulty in self._rewritten if self.kind != "root" or self.call else ():
            if faulty.method or self.call or _is_scaled(faulty):
                return faulty.requiring(self.order)
        if isinstance(own, AuditResult):
            return own
        if own and isinstance(error, NoCallError) and not error.is_named:
            if isinstance(own, FailedCallError):
                names = dict.fromkeys(VALUES[self.kind])
                raise failed_call(own, own.call, [*names], is_guessed=True) from own.__cause__
            raise NoCallError(f"no f can be passed, and on its own problem {own}") from None
        other = _SIBLINGS.get(self.kind)
        if other and self.call is None and _order_of(self._on_own_problem(other, None)):
            raise NoCallError(f"your code, {self.function.name}, is for audit {other}")
        raise error

    def with_cause(self, error: Exception, taken: Sequence[Liberty]) -> Exception:
        """Put what the file lacks ahead of an error that may only follow from that."""
        code = f"your code, {getattr(self.code, '__name__', self.code)},"
        is_own = type(error.__cause__) is NameError
        causes = [error, *(x.lack for x in taken if not is_own)]
        if missing := next(filter(None, map(missing_module, causes)), None):
            advice = "supply it, and audit again"
            return UserCodeError(f"{code} needs an import that fails ({missing}): {advice}")
        if not isinstance(error, NoCallError) or is_own or not (script := self.function.script):
            return error
        read = (x.name for x in slots_of(self.function) if x.place == "global")
        lacks = [x for x in read if x not in vars(script.module) and not script.is_asked_for(x)]
        failures = script.failures
        reasons = [f" ({failures[x]})" for x in lacks if x in failures]
        lacks += [
            x for x, cause in failures.items() if type(cause) is NameError and cause.name == x
        ]
        lacks += [x.unimported for x in taken if x.unimported]
        if not lacks:
            return error
        undefined = ", ".join(dict.fromkeys(lacks)) + "".join(reasons[:1])
        return UserCodeError(
            f"{code} reads what its file does not define: {undefined}. Beyond that, {error}"
        )


def _order_of(outcome: object) -> float | None:
    return outcome.order if isinstance(outcome, AuditResult) else None


def _is_scaled(result: AuditResult) -> bool:
    """Whether only a factor is in doubt. On the code's own f, a lost sign would not show."""
    return any(isinstance(x, OwnFactor) for x in result.assumptions)


def _is_sound(result: AuditResult) -> bool:
    """Whether it has no fault. A value of f that is typed in, or a slope, would cost order."""
    faults = [x for x in result.remarks if isinstance(x, Slip)]
    departures = [x for x in result.remarks if isinstance(x, Identity) and x.departures]
    is_right = result.status == "ok" and result.order not in ((0,) if result.method else (0, 1))
    return is_right and not (result.suspects or faults or departures)


def _required(own: AuditResult, order: float | None) -> AuditResult:
    """`--order` can fail, but never pass: many faults cost no order on a linear problem."""
    result = own.requiring(order)
    if order is None or result.status != "ok":
        return result
    return result.inconclusive_if(
        f"the code shows order {own.order:g} on its own problem, which may hide a fault:"
        " to pass --order, it must take its f as a parameter or a global"
    )
