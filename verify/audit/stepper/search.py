"""The trials of one search for a call: each with its repairs, and all within a limit of work."""

import re
from dataclasses import dataclass, field, replace

import numpy as np

from verify.audit.binding import Call, Fit
from verify.audit.binding.slots import slots_of
from verify.audit.core import UserCodeError, UserCodeHangError, UserCodeLoopError
from verify.audit.stepper import roles
from verify.audit.stepper.calls import Effort, Integrator, Span
from verify.audit.stepper.repairs import heeds_spares, neutral, repairs
from verify.audit.stepper.rewriting import receivers, substituted
from verify.audit.stepper.trial import Reading, trial
from verify.audit.watch import may_refuse

_MOST_EFFORT = 30_000  # calls of f, or their like; a few seconds
_SINGLE = 1e-5  # what rounding leaves in single precision


@dataclass
class Search:
    """It tries calls over `span`. One that the user has `given` is taken as it is."""

    span: Span
    given: str | None
    effort: Effort = field(default_factory=lambda: Effort(most=_MOST_EFFORT))
    _tried: dict[Call, Fit[Reading] | UserCodeError] = field(default_factory=dict)

    def __call__(self, call: Call) -> Fit[Reading]:
        if call not in self._tried:
            try:
                self._tried[call] = self._repaired(call)
            except UserCodeError as error:
                self._tried[call] = error
            if len(self._tried) == 1:  # the likeliest call has an allowance of its own
                self.effort.most = self.effort.spent + _MOST_EFFORT
        if isinstance(found := self._tried[call], UserCodeError):
            raise found
        return found

    def _repaired(self, call: Call) -> Fit[Reading]:
        """Try the call, and then its repairs. Only success speaks for one of those."""
        if self.given is not None:
            plain = trial(call, self.span)
            return replace(plain, reading=replace(plain.reading, is_given=True))
        fit, failure = None, None
        try:
            fit = self._checked(call)
        except (UserCodeHangError, UserCodeLoopError):
            raise
        except UserCodeError as error:
            failure = error
        others = [(substituted(call, {"slope": "None"}), "")] * bool(fit and _may_hand_on(fit))
        if not (fit and fit.is_right):
            others += [] if failure and failure.__cause__ else neutral(call)
            others += [(x, "") for x in repairs(call, str(failure))]
        for other, settings in others:
            with may_refuse():
                better = self._checked(other)
                if better.is_right and not heeds_spares(better.reading.integrators[0], self.span):
                    reading = replace(better.reading, settings=settings)
                    return replace(better, call=better.call or other, reading=reading)
        if not fit:
            raise failure or AssertionError
        return fit

    def _checked(self, call: Call) -> Fit[Reading]:
        """Code that forgets its starting time would pass if that parameter were given None."""
        fit = trial(call, span := self.span, effort=self.effort)
        code, starts = (
            fit.reading.integrators[0],
            r"t(0|i|n|start|init)" + "|t|time" * (span.n == 1),
        )
        may_drop = code.form.is_timed and not code.takes_start
        may_drop &= "None" in call.text or roles.UNKNOWN in call.names
        if may_drop and any(re.fullmatch(starts, slot.word) for slot in slots_of(call.code)):
            raise call.code.fault("has a starting time, but was not given it")
        if code.takes_start and _is_time_a_guess(code, span):
            raise call.code.fault("hands the argument given as the time on to f, unchanged")
        is_loose = bool(call.names & {roles.UNKNOWN, "fs", "series", "paired", "now"})
        is_loose |= "states[-2]" in call.text or not (code.calls_f or code.takes_past)
        if is_loose and not fit.is_right:  # only success speaks for these
            raise call.code.fault("does not advance the state")
        has_all = {"h", "t1"} <= call.names and call.names & {"n", "dim"}
        is_spare = fit.is_right and has_all and not _steps_by_h(code, span)
        return replace(fit, unseen=frozenset({"h"} if is_spare else ()))


def _may_hand_on(fit: Fit[Reading]) -> bool:
    """What was taken for a slope, as a force `f` would be, may be a mere parameter of the model."""
    code = fit.reading.integrators[0]
    return (
        code.calls_f
        and "slope" in code.call.names
        and bool({None, "out"} & {*code.form.arguments[0]})
    )


def _steps_by_h(code: Integrator, span: Span) -> bool:
    """Beside a count and an end, a small h in the place of the start would pass the trial too."""
    if code.form.is_second_order:
        return True
    calls = code.raw(lambda _, y: np.ones_like(y), span, 0.0)[1]
    return any(abs(np.ravel(y)[0] / span.h - 1) < _SINGLE for _, y in calls)


def _is_time_a_guess(code: Integrator, span: Span) -> bool:
    """A parameter that is not named as a time, and that no stage advances, is one of f.

    A name such as `a` is that of a time only if the steps come from it, or f takes it first.
    """
    is_first = code.form.is_timed and any(x[:1] == ("t",) for x in code.form.arguments)
    is_start = span.n > 1 and (is_first or not {"h", "n"} <= code.call.names)
    pattern = roles.TIME if is_start else roles.CLOCK
    words = [x.lower().replace("_", "") for x in receivers(code.call, {"t", "t0"})]
    if not (code.form.is_timed and words) or any(re.fullmatch(pattern, x) for x in words):
        return False
    problem = code.form.problem(1.0)
    times = [t for t, _ in code.raw(problem, span, problem.solution(span.t))[1]]
    return len(times) > len({*times}) == 1
