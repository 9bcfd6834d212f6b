"""The one driver behind every `check`: run in floats, find the reference, split the error.

Each stage ends in a checkpoint, so that the time limit costs only the stages after it.
"""

import pickle
from collections.abc import Callable, Iterable, Sequence
from dataclasses import fields, replace
from functools import partial
from typing import TypeVar

import mpmath
import numpy as np

from derive.settings import own_settings
from numeric.arithmetic import Arithmetic, is_finite
from numeric.errors import ArgumentError, BreakdownError, NumericError
from verify.arithmetic.conversions import as_float
from verify.arithmetic.formats import EXACT, Precision, read_precision
from verify.checks.measures import distance, size_of
from verify.checks.problem import REPLAY_DIGITS, Problem, Run, WorkMeter
from verify.checks.result import CheckResult, MethodOutcome
from verify.checks.sharpening import Sharpener
from verify.checks.verdict import Judge, is_usable, noted, unsettled
from verify.command import checkpoint
from verify.errors import InconclusiveError, InputError, NoAnswerError
from verify.formula.errors import NotRationalError
from verify.reference.core import Reference, known_digits
from verify.report import document as doc
from verify.runtime.deadline import allowance, out_of_time, time_limit
from verify.runtime.options import DEFAULT_DIGITS, require_choice, require_size
from verify.runtime.progress import report_progress

T = TypeVar("T")
_REPLAY_NOISE = 10.0 ** (10 - REPLAY_DIGITS)  # the replay's own rounding may cost ten digits
_CUT_SHORT = "The time ran out before the analysis was complete; --timeout allows more."
_TRIED_HARDER = "a further attempt had not overcome this when the time ran out"


class _FutileError(Exception):
    """Ends a long run. No method catches it, as one might a breakdown."""


def run_check(
    problem: Problem,
    *,
    method: str | None = None,
    precision: str = "float64",
    chop: bool = False,
    show_work: bool = False,
    tol: float | None = None,
    max_error: float | None = None,
    digits: int = DEFAULT_DIGITS,
) -> CheckResult:
    """Check a problem. Call this from a function that is decorated `@command(CheckResult)`.

    `tol` is absolute. Without it the method gets the precision's default, and the answer is
    judged against `max_error`, or else that default times the larger of 1 and its own size.
    A run whose steps the user fixed is judged only against a bound that the user gave.
    """
    chosen = read_precision(precision, chop)
    if isinstance(method, str):
        method = method.lower().replace("_", "-")
        method = problem.aliases.get(method, method)
    if method is not None:
        require_choice("--method", method, (*problem.methods, "all"))
    require_size("--tol", tol)
    require_size("--max-error", max_error, zero=True)
    checker = _Checker(problem, chosen, tol, max_error, digits, show_work)
    with chosen.in_force():
        if method == "all":
            return _check_all(checker)
        if method:
            return checker.check(method, checkpoint)
        return checker.check(problem.default_method(chosen.arithmetic), checkpoint, is_default=True)


def _check_all(checker: "_Checker") -> CheckResult:
    problem = checker.problem
    results: list[CheckResult] = []

    def announce(latest: CheckResult) -> None:
        checkpoint(_side_by_side([*results, latest], problem.methods))

    for name in problem.methods:
        try:
            results.append(checker.check(name, announce))
        except (ArgumentError, InputError) as error:
            if not results:
                raise
            results.append(CheckResult(status="failed", message=str(error), method=name))
    figures = partial(checker.all_figures, allowance())
    return replace(_side_by_side(results, problem.methods), figures=figures)


def _side_by_side(results: Sequence[CheckResult], methods: Sequence[str]) -> CheckResult:
    """Give the first result that has an error, with a row for each method, run or not."""
    best = next((one for one in results if one.error is not None), results[0])
    rows = [
        MethodOutcome(**{key.name: getattr(one, key.name) for key in fields(MethodOutcome)})
        for one in (*results, *map(_unfinished, methods[len(results) :]))
    ]
    shown = [one.work for one in results if one.work is not None]
    work = tuple(table for tables in shown for table in tables) if shown else None
    return replace(best, comparison=tuple(rows), work=work)


def _unfinished(method: str) -> CheckResult:
    message = f"{method} did not finish within the time limit; --timeout allows more"
    return CheckResult(status="inconclusive", message=message, method=method)


class _Checker:
    """Checks one problem with one method after another, finding the reference once."""

    def __init__(
        self,
        problem: Problem,
        precision: Precision,
        tol: float | None,
        max_error: float | None,
        digits: int,
        show_work: bool,
    ) -> None:
        self.problem, self.precision, self.show_work = problem, precision, show_work
        self.judge = Judge(problem, precision, tol, max_error, digits)
        self.tol = tol or self.judge.default_tol
        self.arithmetic = precision.arithmetic
        self._outcomes: dict[str, tuple[Run | None, Reference | None]] = {}
        self._references = Sharpener(problem, digits)

    def _attempt(
        self, method: str, announce: Callable[[CheckResult], None], *notes: str
    ) -> tuple[Run | None, CheckResult]:
        problem = self.problem
        waiting = replace(
            _unfinished(method),
            precision=self.precision.name,
            chop=bool(self.precision.format and self.precision.format.chop),
            labels=tuple(problem.labels),
            notes=notes,
            heading=problem.title,
            statement=doc.blocks(problem.statement()),
        )
        announce(waiting)

        def when_long() -> None:
            announce(self._settled(waiting, None, announce)[0])
            if self._references.is_unanswerable:
                raise _FutileError

        report_progress(f"running {method}")
        problem.work = WorkMeter(when_long)
        try:
            return self._run(method, replace(waiting, status="ok", message=""))
        except _FutileError:
            return None, self.judge.failed(waiting, f"{method} was stopped, as there is no answer")
        finally:
            problem.work = WorkMeter()

    def check(
        self, method: str, announce: Callable[[CheckResult], None], *, is_default: bool = False
    ) -> CheckResult:
        """Check one method. `announce` is told what to give should the time run out."""
        problem = self.problem
        run, result = self._attempt(method, announce)
        may_fall_back = is_default and not run and not self._references.is_unanswerable
        if may_fall_back and (other := problem.fallback(method, self.arithmetic)):
            note = f"The default fell back to {other}, since {result.message.rstrip('.')}."
            run, second = self._attempt(other, announce, note)
            if run:
                method, result = other, second
            else:
                result = noted(result, f"The fallback did no better: {second.message}.")
        is_ok = result.status == "ok"
        announce(replace(result, status="inconclusive", message=out_of_time()) if is_ok else result)
        result, reference = self._settled(result, run, announce)
        stages = [self._described]
        if reference:
            stages += [self._conditioned, self._split] if run else [self._conditioned]
        for stage in stages:
            announce(noted(result, _CUT_SHORT))
            result = stage(result, run, reference)
        announce(noted(result, _CUT_SHORT))
        notes = _optional(lambda: tuple(problem.notes(method, run, reference))) or ()
        result = noted(result, *notes, *(_on_zeros(reference) if reference else ()))
        self._outcomes[method] = run, reference
        result = replace(result, figures=partial(self._figures, method, allowance()))
        if not self.show_work:
            return result
        announce(noted(result, _CUT_SHORT))
        return self._with_work(result, method)

    def _with_work(self, result: CheckResult, method: str) -> CheckResult:
        """Add the tables. One that cannot be made ends them, and leaves the verdict as it is."""
        report_progress("the work")
        tables, tol = [], self.tol
        try:
            with np.errstate(all="ignore"):
                for one in self.problem.tables(
                    method, self.arithmetic, tol, *self._outcomes[method]
                ):
                    tables.append(replace(one, method=method))
        except (NumericError, OverflowError, InconclusiveError, NoAnswerError) as error:
            result = noted(result, f"The rest of the work cannot be shown: {error}.")
        return replace(result, work=tuple(tables))

    def _run(self, method: str, result: CheckResult) -> tuple[Run | None, CheckResult]:
        """Run in floats, and enter the answer or the failure."""
        tol, name = self.tol, self.precision.name
        where = "exact arithmetic" if name == EXACT else name
        try:
            with np.errstate(all="ignore"):
                run = self.problem.run(method, self.arithmetic, tol)
        except (BreakdownError, NotRationalError) as error:
            return None, self.judge.failed(result, f"{method} broke down in {where}: {error}")
        if not is_finite(run.value):
            failure = f"{method} gave an answer that is not finite in {where}"
            return None, self.judge.failed(result, failure)
        components = np.ravel(run.value)
        value = self.problem.shaped([as_float(x) for x in components])
        estimate = None if run.estimate is None else as_float(abs(run.estimate))
        held = None
        if not self.arithmetic.is_native:
            format = self.precision.format
            held = self.problem.shaped(
                [str(format.round(x or 0) if format else x) for x in components]
            )
        return run, replace(result, value=value, value_text=held, estimate=estimate, nfev=run.nfev)

    def _settled(
        self, result: CheckResult, run: Run | None, announce: Callable[[CheckResult], None]
    ) -> tuple[CheckResult, Reference | None]:
        """Find the reference and give the verdict. Rougher references on the way are announced."""

        def meanwhile(news: Reference | InconclusiveError) -> None:
            with own_settings():
                if isinstance(news, InconclusiveError):
                    announce(unsettled(result, f"{news}; {_TRIED_HARDER}"))
                else:
                    announce(noted(self.judge.compared(result, news, run), _CUT_SHORT))

        report_progress("reference")
        try:
            reference = self._references.reference(run, partial(self.judge.decides, run), meanwhile)
        except NoAnswerError as error:
            return self.judge.failed(result, str(error)), None
        except InconclusiveError as error:
            return unsettled(result, str(error)), None
        compared = self.judge.compared(result, reference, run)
        return compared, reference if is_usable(reference, run) else None

    def _described(
        self, result: CheckResult, run: Run | None, reference: Reference | None
    ) -> CheckResult:
        details = _optional(lambda: dict(self.problem.details(run, reference)))
        return replace(result, details=details)

    def _conditioned(
        self, result: CheckResult, run: Run | None, reference: Reference | None
    ) -> CheckResult:
        report_progress("condition number")
        condition = _optional(lambda: self.problem.condition(reference) if reference else None)
        return replace(result, condition=None if condition is None else float(condition))

    def _split(
        self, result: CheckResult, run: Run | None, reference: Reference | None
    ) -> CheckResult:
        """Split the error into truncation and rounding, and find the part due to the input."""
        assert run and reference
        if self.arithmetic.is_exact:
            return replace(result, truncation_error=result.error, rounding_error=0.0)

        def split() -> tuple[float, float]:
            with mpmath.workdps(REPLAY_DIGITS):
                precise = self.problem.replay(str(result.method), run, Arithmetic(mpmath.mpf))
            if precise is None:
                return 0.0, size_of(distance(reference.balls, run.value))
            truncation = distance(reference.balls, precise)
            is_noise = truncation <= reference.size * _REPLAY_NOISE
            return 0.0 if is_noise else size_of(truncation), size_of(distance(precise, run.value))

        report_progress("the run again in high precision")
        if parts := _optional(split):
            result = replace(result, truncation_error=parts[0], rounding_error=parts[1])
        else:
            note = "The run could not be repeated in high precision, so its error is not split."
            result = noted(result, note)
        if rounded := _optional(lambda: self.problem.answer_for_rounded_input(self.arithmetic)):
            return replace(result, input_error=float(distance(reference.balls, rounded.balls)))
        return result

    def _figures(self, method: str, timeout: float) -> list[doc.Block]:
        draw = partial(self.problem.figures, method, self.arithmetic, *self._outcomes[method])
        return self._drawn(draw, timeout)

    def all_figures(self, timeout: float) -> list[doc.Block]:
        """Draw the methods together and one by one. What they share is drawn once."""
        runs = {name: run for name, (run, known) in self._outcomes.items() if run and known}
        blocks: list[doc.Block] = []
        if runs and (reference := self._outcomes[next(iter(runs))][1]):
            blocks += self._drawn(partial(self.problem.compared, runs, reference), timeout)
        seen: set[bytes] = set()
        for method in self._outcomes:
            own = {pickle.dumps(block): block for block in self._figures(method, timeout)}
            if fresh := [block for key, block in own.items() if key not in seen]:
                blocks += [doc.Heading(f"The picture of {method}"), *fresh]
            seen |= own.keys()
        return blocks

    def _drawn(self, draw: Callable[[], Iterable[doc.Content]], timeout: float) -> list[doc.Block]:
        """Figures are made after the command has returned, so they get its `timeout` anew."""
        try:
            with (
                own_settings(),
                self.precision.in_force(),
                np.errstate(all="ignore"),
                time_limit(timeout, "the figure"),
            ):
                return doc.blocks(draw())
        except (NumericError, InconclusiveError, NoAnswerError) as error:
            return doc.blocks(doc.literal(f"There is no figure: {error}."))


def _on_zeros(reference: Reference) -> Iterable[str]:
    if unresolved := [ball for ball in reference.balls if not known_digits(ball)]:
        bound = 2 * max(ball.abs_upper() for ball in unresolved)
        yield f"A reference shown as 0 is known to be below {bound.str(1, radius=False)}."


def _optional(work: Callable[[], T]) -> T | None:
    """Do work that the verdict does not depend on; None if it breaks down."""
    try:
        with np.errstate(all="ignore"):
            return work()
    except (NumericError, InconclusiveError, NoAnswerError):
        return None
