"""The reference of a check: a few digits first, and more only as they are asked for or needed."""

import math
from collections.abc import Callable

import numpy as np

from verify.arithmetic.conversions import as_float
from verify.checks.problem import Problem, Run
from verify.errors import InconclusiveError, NoAnswerError
from verify.reference.core import Reference
from verify.runtime.interim import receiving
from verify.runtime.options import DEFAULT_DIGITS

_FEWEST = 10  # digits: a rougher reference judges nothing
_BEYOND_ERROR = 3  # digits, so that two of the error itself are right
_PAST_DOUBLE = 20  # digits, which measure the rounding of a double
_MANY = 100  # digits, from which the default number is found first, at little extra cost


class Sharpener:
    """Finds a problem's reference, and keeps it for the next method unless that needs a sharper."""

    def __init__(self, problem: Problem, digits: int) -> None:
        self.problem, self.digits = problem, digits
        self._best: Reference | None = None
        self._error: NoAnswerError | InconclusiveError | None = None
        self._asked = 0

    @property
    def is_unanswerable(self) -> bool:
        """Whether the problem has been found to have no answer, whatever a run may give."""
        return isinstance(self._error, NoAnswerError) and not self.problem.has_many_answers

    def reference(
        self,
        run: Run | None,
        is_enough: Callable[[Reference], bool],
        meanwhile: Callable[[Reference | InconclusiveError], None],
    ) -> Reference:
        """Return the best that can be had. `meanwhile` hears of each rougher one, or obstacle."""
        if self.problem.has_many_answers:
            self._best, self._error, self._asked = None, None, 0

        def receive(news: object) -> None:
            if isinstance(news, InconclusiveError) and self._best is None:
                meanwhile(news)
            elif isinstance(news, Reference) and self.problem.takes_rough_references:
                meanwhile(self._kept(news))

        for digits in self._rungs(run):
            if self._error or (self._best and self._asked >= self.digits and is_enough(self._best)):
                break
            if digits <= self._asked:
                continue
            if self._best:
                meanwhile(self._best)
            try:
                with receiving(object, receive):
                    self._kept(self.problem.reference(digits, run))
            except NoAnswerError as error:
                self._best, self._error = None, error
            except InconclusiveError as error:
                self._error = error
            self._asked = digits
        if self._best is None:
            assert self._error
            raise self._error
        return self._best

    def _kept(self, found: Reference) -> Reference:
        best = self._best
        if best is None or found.radius <= best.radius or found.certified > best.certified:
            best = self._best = found
        return best

    def _rungs(self, run: Run | None) -> list[int]:
        if self.digits >= DEFAULT_DIGITS:
            return [DEFAULT_DIGITS, self.digits] if self.digits >= _MANY else [self.digits]
        first = max(self.digits, _FEWEST, _foreseen(run))
        return [first, *(digits for digits in (_PAST_DOUBLE, DEFAULT_DIGITS) if digits > first)]


def _foreseen(run: Run | None) -> int:
    """Count the digits that measure the error which the run expects of itself."""
    if run is None:
        return 0
    size = max(as_float(abs(x)) for x in np.ravel(run.value))
    error = as_float(abs(run.estimate or 0))
    if not (0 < error < math.inf and 0 < size < math.inf):
        return _PAST_DOUBLE
    return min(math.ceil(math.log10(size) - math.log10(error)) + _BEYOND_ERROR, _PAST_DOUBLE)
