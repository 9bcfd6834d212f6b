"""Find which audit a function is for, and run it. This is done in a worker process."""

import ast
import inspect
import re
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, fields, replace
from enum import Enum, auto
from functools import cache
from typing import cast

from derive.settings import own_settings
from verify.audit import derivative, iteration, quadrature, roots, solver, stepper
from verify.audit.binding import Binding, NoCallError
from verify.audit.binding.undefined import undefined_in
from verify.audit.core import AuditResult, UserCodeError, UserCodeHangError, UserFunction
from verify.audit.files.result import FunctionResult, Skipped
from verify.audit.inbuilt import TYPICAL, is_ode_name, likely_kinds, on_own_problem
from verify.audit.loading.guard import is_only_tried
from verify.audit.watch import may_refuse
from verify.command import command
from verify.errors import InconclusiveError, InputError
from verify.evidence.assumptions import Assumption
from verify.inputs.method_names import method_words
from verify.runtime.deadline import TimeLimitError, time_limit
from verify.runtime.workers import notify


@dataclass(frozen=True)
class Kind:
    """`hint` matches names of such functions. From `merit` on, a wrong trial is of this kind."""

    name: str
    recognise: Callable[[UserFunction], Binding[object]]
    audit: Callable[..., AuditResult]
    hint: str
    merit: int = 0


class Sign(Enum):
    """What the trial of a kind has shown of a function."""

    PASSES = auto()  # under the names of its parameters, or its own
    PASSES_AT_A_GUESS = auto()
    RESEMBLES = auto()  # it runs as such code does, with a wrong answer
    BREAKS = auto()  # it fails under the call that its names give, and by its own fault
    IS_STUCK = auto()  # it does not return, or ends the program
    NONE = auto()


# An ODE method for y' = f(y) may settle on a root of f, so it is tried before the root finders.
_KINDS = (
    Kind(
        "quadrature",
        quadrature.recognise,
        quadrature.audit_quadrature,
        f"{method_words('quadrature')}|quad|integra",
        merit=1,
    ),
    Kind(
        "derivative",
        derivative.recognise,
        derivative.audit_derivative,
        "deriv|diff|grad|stencil|central|slope|d[fy]_?dx",
        merit=2,
    ),
    Kind("stepper", stepper.recognise, stepper.audit_stepper, "step"),
    Kind(
        "solver",
        solver.recognise,
        solver.audit_solver,
        rf"{method_words('ode')}|\bode|_ode",
    ),
    Kind(
        "iteration",
        iteration.recognise,
        iteration.audit_iteration,
        "(newton|secant|halley|steffensen).*(step|update)",
        merit=1,
    ),
    Kind(
        "root",
        roots.recognise,
        roots.audit_root,
        f"{method_words('root')}|root",
        merit=2,
    ),
)
_BY_NAME = {kind.name: kind for kind in _KINDS}
_OTHER_PURPOSE = re.compile(  # such a function must be named like a kind too, and pass its trial
    r"(^|\.)_(?!_call__)|(^|[._])(mean|average|error|norm|moment|volume|length|surface|compar|converg|minim"
    "|optim|descent|golden|interp|elim|jordan|seidel)"
)
_METHOD = re.compile(method_words("ode", "quadrature", "root"))
_ODE = (_BY_NAME["solver"], _BY_NAME["stepper"])
_JUDGED = ("ok", "unmet")
_LEFT_BEHIND = ("name", "evidence", "lowest_run")  # of the audit of one function


def audited(
    target: FunctionResult, order: float | None, seconds: float
) -> FunctionResult | Skipped:
    """Return the single audit of the kind that the function shows itself to be."""
    inquiry = _Inquiry(target, order, seconds)
    if inquiry.has_other_purpose and not inquiry.hinted:
        return inquiry.skipped("not run")
    is_only_tried.set(True)
    return next(inquiry.outcomes())


class _Inquiry:
    """The trials and the audits of one function, each of which is made once."""

    def __init__(self, target: FunctionResult, order: float | None, seconds: float) -> None:
        self.target, self.order, self.seconds = target, order, seconds
        self.code, self.word = f"{target.file}:{target.name}", str(target.name).lower()
        self.has_other_purpose = bool(_OTHER_PURPOSE.search(self.word))
        self.hinted = [kind for kind in _KINDS if re.search(kind.hint, self.word)]
        if not is_ode_name(self.word) and not re.search(r"\bode|_ode", self.word):
            self.hinted = [x for x in self.hinted if x.name != "solver"]
        self.signs: dict[Kind, Sign] = {}
        self.is_late = False  # an audit has run out of time
        self.judged = cache(self._judged)

    def skipped(self, reason: str) -> Skipped:
        return Skipped(self.target.file, str(self.target.name), reason)

    def showing(self, *signs: Sign) -> list[Kind]:
        return [kind for kind, sign in self.signs.items() if sign in signs]

    def outcomes(self) -> Iterator[FunctionResult | Skipped]:
        """Yield what may be said, from the best evidence to the least. Only the first is wanted."""
        yield from self._passing()
        if self.has_other_purpose:
            passing = (self.judged(x) for x in self.showing(Sign.PASSES))
            yield from (x for x in passing if x and x.status == "inconclusive")
            yield self.skipped("named for another purpose")
        yield from self._showing_a_method()
        yield from self._unjudged()
        if self.is_late:
            yield self.skipped("not recognised in time")
        if _METHOD.search(self.word):
            yield self.skipped("named as a method, but no call was found")
        yield self.skipped("not recognised")

    def _passing(self) -> Iterator[FunctionResult | Skipped]:
        """A function that passes a trial is of that kind, unless the audit then finds nothing."""
        first = [_BY_NAME["solver"]] * ("integrat" in self.word)  # a rule's call may hang one
        for kind in dict.fromkeys([*first, *self.hinted, *_KINDS]):
            try:
                self.signs[kind] = self._tried(kind)
            except TimeLimitError:
                if kind in self.hinted and not self.has_other_purpose:  # the folder may not pass
                    late = "its call was not found in time: raise --each"
                    yield replace(self.target, kind=kind.name).inconclusive_if(late)
                yield self.skipped("not recognised in time")
            if self.signs[kind] is Sign.PASSES:
                yield from self._verdicts([kind], self._is_borne_out)
            if len(self.showing(Sign.IS_STUCK)) > 1:  # a first hang may come from a wrong kind
                break
        yield from self._verdicts(self.showing(Sign.PASSES_AT_A_GUESS)[:1], self._is_borne_out)

    def _showing_a_method(self) -> Iterator[FunctionResult]:
        """Other code may have its problem built in, need a special call, or be wrong."""
        stuck = self.showing(Sign.IS_STUCK)
        yield from self._verdicts([] if stuck else self._own_kinds(), _is_built_in)
        is_ode = is_ode_name(self.word) or "taylor" in self.word
        named = [x for x in dict.fromkeys([*self.hinted, *_ODE * is_ode]) if x not in stuck]
        yield from self._verdicts(named, lambda _, x: x.status in _JUDGED and x.order != 0)
        for kind in self.showing(Sign.RESEMBLES):
            meant = Assumption(f"the function is meant for `audit {kind.name}`")
            yield from (x.assuming(meant) for x in self._verdicts([kind], self._is_explained))

    def _unjudged(self) -> Iterator[FunctionResult]:
        """A doubt or a failure is listed where the name, or else a trial, gives the kind."""
        named = [*self.hinted, *_ODE * is_ode_name(self.word)]
        shown = self.showing(Sign.PASSES, Sign.PASSES_AT_A_GUESS, Sign.BREAKS, Sign.IS_STUCK)
        kinds = [x for x in shown if x in named] + self.showing(Sign.PASSES, Sign.IS_STUCK)
        yield from self._verdicts(kinds, lambda kind, x: kind in named or not _is_chance(x))
        if _METHOD.search(self.word):
            yield from self._verdicts(named, lambda _, x: not _is_sampled(x))
        yield from self._verdicts([x for x in self.showing(Sign.BREAKS) if x is _ODE[0]])

    def _verdicts(
        self,
        kinds: list[Kind],
        counts: Callable[[Kind, FunctionResult], object] = lambda *_: True,
    ) -> Iterator[FunctionResult]:
        results = ((kind, self.judged(kind)) for kind in kinds)
        return (result for kind, result in results if result and counts(kind, result))

    @contextmanager
    def _limited(self) -> Iterator[None]:
        with own_settings(), time_limit(self.seconds):
            yield

    def _tried(self, kind: Kind) -> Sign:
        is_hinted, is_broken = kind in self.hinted, False
        notify(replace(self.target, kind=kind.name) if is_hinted else self.target)
        try:
            with self._limited():
                code = UserFunction(self.code, is_hurried=not is_hinted)
                is_broken = bool(undefined_in(code))
                binding = kind.recognise(code)
        except UserCodeHangError:
            return Sign.IS_STUCK
        except (InconclusiveError, InputError):
            return Sign.NONE
        except UserCodeError as error:
            if isinstance(error, NoCallError) and (error.is_ours or not error.is_named):
                return Sign.NONE
            if isinstance(error.__cause__, SystemExit):
                return Sign.IS_STUCK
            return Sign.BREAKS if is_hinted or is_broken else Sign.NONE
        is_named = binding.is_named or is_hinted
        if binding.is_right:
            if is_hinted or all(one.is_settled for one in binding.assumptions) or not is_named:
                return Sign.PASSES if is_named else Sign.PASSES_AT_A_GUESS
            return Sign.NONE
        # With all the names of a rule, code that is linear in f is one, wherever it samples.
        is_rule = kind.name == "quadrature" and binding.call.names >= {"f", "a", "b", "n"}
        least = 0 if is_rule and is_hinted and binding.is_named else kind.merit
        return Sign.RESEMBLES if is_named and binding.merit >= least else Sign.NONE

    def _own_kinds(self) -> list[Kind]:
        """The audit of ODE code is slow, so it must first show an order on its own problem."""
        notify(self.target)
        found = []
        with suppress(TimeLimitError, UserCodeError, InputError), self._limited():
            function = UserFunction(self.code)
            for kind in (_BY_NAME[x] for x in likely_kinds(function)):
                with may_refuse():
                    own = kind in _ODE and on_own_problem(function, kind.name)
                    if kind not in _ODE or (own and own.order is not None):
                        found.append(kind)
                    if own and own.order is not None:
                        break
        return found

    def _judged(self, kind: Kind) -> FunctionResult | None:
        """The audit's own failure to call a function is no verdict on it."""
        notify(target := replace(self.target, kind=kind.name))
        deadline = time.monotonic() + self.seconds
        try:
            result = _single(kind, self.code, order=self.order, timeout=self.seconds)
        except _UncalledError:
            return None
        self.is_late |= time.monotonic() >= deadline
        result = replace(result, message=result.message.replace("--timeout", "--each"))
        kept = (x.name for x in fields(AuditResult) if x.name not in _LEFT_BEHIND)
        return replace(target, **{name: getattr(result, name) for name in kept})

    def _is_borne_out(self, kind: Kind, result: FunctionResult) -> bool:
        is_judged = result.status in _JUDGED or bool(result.method)
        return is_judged and (kind in self.hinted or not _is_chance(result))

    def _is_explained(self, kind: Kind, result: FunctionResult) -> bool:
        """Whether wrong code shows its kind by more than its parameters."""
        names, is_sampled = _names_in(result), _is_sampled(result)
        if result.status == "inconclusive":  # `derivative(x)` may be the slope of the file's own f
            return kind in self.hinted and bool(result.method or not is_sampled)
        if kind in self.hinted or kind in _ODE:
            return True
        if kind.name in ("root", "iteration"):  # any g(x, f) returns a non-root
            return bool(result.order or names & {"tol", "df"})
        has_interval = "a" in names or kind.name != "quadrature"
        is_known = has_interval and not is_sampled and (result.method or result.suspects)
        return bool(result.order or is_known)


class _UncalledError(Exception):
    """No call was found, and the code may well be sound."""


@command(AuditResult)
def _single(kind: Kind, code: str, *, order: float | None, timeout: float) -> AuditResult:
    """Run a kind's command, but for a NoCallError of ours, which that would report as `failed`."""
    try:
        audit = inspect.unwrap(kind.audit, stop=lambda x: x is not kind.audit)
        return cast(AuditResult, audit(code, order=order, timeout=timeout))
    except NoCallError as error:
        if error.is_ours:
            raise _UncalledError from None
        raise
    except InputError:
        raise _UncalledError from None


def _names_in(result: FunctionResult) -> set[str]:
    """The audit's values that the call reads."""
    nodes = ast.walk(ast.parse(result.call or ""))
    return {x.id for x in nodes if isinstance(x, ast.Name) and isinstance(x.ctx, ast.Load)}


def _is_sampled(result: FunctionResult) -> bool:
    is_formula = result.kind in ("quadrature", "derivative")
    return is_formula and bool(_names_in(result) & {"y", "ys", "xs"})


def _is_built_in(kind: Kind, result: FunctionResult) -> bool:
    is_known = result.method and result.order != 0 and not _is_sampled(result)
    return TYPICAL in result.assumptions or bool(is_known)


def _is_chance(result: FunctionResult) -> bool:
    """The slope of a fitted line passes for a derivative, and any x - g(f(x)) for an iteration.

    So does a count of steps, (span[1] - span[0]) / h, if the samples are only a guess.
    """
    is_guessed = any(x.option == "--call" for x in result.assumptions)
    if result.kind == "derivative" and result.order == 1 and is_guessed and _is_sampled(result):
        return True
    is_slow = result.kind == "iteration" and result.order == 1
    return (_is_sampled(result) or is_slow) and not result.method
