"""What every audit shares: its result, running the user's code, and blaming that code fairly."""

import inspect
import re
import time
import traceback
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from contextlib import nullcontext, suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from pathlib import Path
from typing import Any, TypeAlias, TypeVar, cast

from verify.audit.loading.quiet import OutOfLines, line_budget, quietly
from verify.audit.loading.script import Script, load
from verify.audit.reach import Reach
from verify.command import checkpoint
from verify.errors import InputError, NoAnswerError
from verify.evidence.convergence import Convergence
from verify.evidence.requirement import shortfall
from verify.methods.suspect import Suspect
from verify.report import document as doc
from verify.result import DiagnosedResult, detail
from verify.runtime.deadline import Interrupted, allowance, out_of_time
from verify.runtime.progress import report_progress

T = TypeVar("T")
Code: TypeAlias = str | Callable[..., object]
ROUNDINGS = (Fraction(1, 10**7), Fraction(1, 10**5))  # of constants that code has in decimals
_LAST_WORDS = 200  # pieces of printed text that are kept
_AFTER_OVERRUN = 25_000  # lines: the next call of the same trial is likely to be endless too
_STUCK = 0.25  # of the time limit: a call that took less was only the last of many
_OWN_PACKAGES = ("derive", "numeric", "verify")


class UserCodeError(NoAnswerError):
    """The audited code raised an exception, or returned something unusable."""


class UserCodeHangError(UserCodeError):
    """The audited code was still running when the time ran out. Do not call it again."""


class UserCodeLoopError(UserCodeError):
    """The audited code used up its budget of lines. It may be called again."""


@dataclass(frozen=True, kw_only=True)
class AuditResult(DiagnosedResult):
    """What an audit found.

    `order` is the order of the code: an integer where the measurement settles on one, 0 for code
    that does not converge. `method` names the known method that it is, or is closest to.
    `findings` are plain sentences, and `suspects` the entries to blame, likeliest first.
    `call` is how the code was called, in the form that `--call` takes.
    """

    name: str | None = None
    call: str | None = None
    order: float | None = None
    measured_order: float | None = None
    method: str | None = None
    suspects: tuple[Suspect, ...] = ()
    recovered: dict[str, Any] | None = None

    evidence: Sequence[doc.Block] = detail(())
    lowest_run: Convergence | None = detail()  # that which gave `measured_order`

    title = "Audit"

    def body(self) -> Iterable[doc.Content]:
        seen = None if self.status == "inconclusive" else self.measured_order
        facts = [
            ("Code", self.name and doc.code(self.name)),
            ("Call", self.call and doc.code(self.call)),
            ("Order", None if self.order is None else doc.number(self.order, 4)),
            ("Measured", None if seen is None else f"{seen:.2f}"),
            ("Method", self.method and doc.literal(self.method)),
        ]
        if rows := [(label, text) for label, text in facts if text]:
            yield doc.Facts(rows)
        yield self.listed_findings()
        yield self.evidence

    def requiring(self, order: float | None) -> "AuditResult":
        """Apply `--order`: a complete audit that falls short of it is `unmet`."""
        is_known = self.lowest_run is None or self.order is None or float(self.order).is_integer()
        return self.unmet_if(shortfall(self.order if is_known else self.lowest_run, order))


def unfinished(result: AuditResult) -> None:
    """Keep what is known so far, without a verdict, should the audit get no further."""
    checkpoint(result.inconclusive_if(out_of_time()))


def multiple(ratio: Fraction, unit: str) -> str:
    """Write a rational multiple for a finding: h, -h/2, 2 h/3."""
    top, bottom = ratio.as_integer_ratio()
    return {1: "", -1: "-"}.get(top, f"{top} ") + unit + f"/{bottom}" * (bottom != 1)


class UserFunction:
    """The audited function. Whatever goes wrong inside a call is raised as UserCodeError.

    `owner` is the class of a method that needs an instance, and `title` the name that a call uses
    for the function or that class. While `budget` is set, a call may run only so many lines.
    A call that uses up its budget leaves the next a short one, and is counted in `overruns`.
    `said` is the end of what the code has printed or warned of. `reach`, if set, notes its lines.
    """

    def __init__(self, code: Code, *, is_hurried: bool = False) -> None:
        """Take a callable, `FILE.py:NAME`, `FILE.ipynb:NAME` or `module:name`.

        Code that may well be of another kind `is_hurried`: only its likeliest calls are tried.
        """
        self.name = code if isinstance(code, str) else getattr(code, "__name__", repr(code))
        self.budget: int | None = None
        self.lines_run = self.overruns = 0  # under a budget
        self.is_hurried = is_hurried
        self.reach: Reach | None = None
        self.said: deque[str] = deque(maxlen=_LAST_WORDS)
        stuck = f"your code, {self.name}, did not load within the time limit; --timeout allows more"
        checkpoint(AuditResult(status="failed", message=stuck, name=self.name))
        report_progress(f"running {self.name[:50]}")
        self.namespace: dict[str, object] = {}
        found = self.run(lambda: load(code), is_loading=True) if isinstance(code, str) else [code]
        slow = f"the first calls of {self.name} gave {out_of_time()}"  # native code may be stuck
        checkpoint(AuditResult(status="inconclusive", message=slow, name=self.name))
        if not callable(function := found[-1]):
            raise InputError(f"{self.name} is not a function")
        self.function: Callable[..., object] = function
        words = self.name.rpartition(":")[2].split(".")
        if method := _only_method(function):
            found, words = [function, getattr(function, method)], [method]
            self.function = function = getattr(function, method)
        self.owner = _owner(found, words[-1])
        self.method = words[-1] if self.owner else ""
        title = self.owner.__name__ if self.owner else words[-1]
        self.title = title if title.isidentifier() else "code"
        self.namespace = getattr(inspect.unwrap(function), "__globals__", {})

    def __call__(self, *args: object) -> object:
        return self.run(lambda: self.function(*args))

    @property
    def script(self) -> Script | None:
        """The file that the code was loaded from, unless it was given as a function."""
        return cast(Script | None, self.namespace.get("__script__"))

    @cached_property
    def source(self) -> str:
        return source_of(self.function)

    def words(self) -> set[str]:
        """The words in `said`. Those of a failure stand out against those of a success."""
        return set(re.findall(r"[^\W\d_]{2,}", "".join(self.said))) - {"nan", "inf"}

    def fault(self, problem: str) -> UserCodeError:
        """Blame the code. `problem` completes "Your code ..."."""
        return UserCodeError(f"your code, {self.name}, {problem}")

    def run(self, work: Callable[[], T], *, is_loading: bool = False) -> T:
        """Do work that calls the code."""
        start = time.monotonic()
        try:
            watch = self.reach.watching(self.budget is not None) if self.reach else nullcontext()
            with quietly(self.said), line_budget(self.budget, self._count), watch:
                return work()
        except Interrupted as error:
            interruption = error
        except OutOfLines as error:
            limit = str(error) or f"{self.budget or 'its budget of'} lines"
            problem = f"did not return within {limit}{_place(error)}"
            self.overruns += 1
            if self.budget and not str(error):  # and no limit of the audit's on values of f
                self.budget = min(self.budget, _AFTER_OVERRUN)
            raise UserCodeLoopError(f"your code, {self.name}, {problem}") from None
        except (Exception, SystemExit) as error:
            if isinstance(error, InputError):
                raise
            problem = f"raised {type(error).__name__}{_place(error)}: {error}{self._cause(error)}"
            raise self.fault(problem) from error
        # The time may have run out in this call by chance. The limit goes on interrupting, so the
        # code is blamed only if a long call is caught again. A file is not run twice.
        try:
            if not is_loading and time.monotonic() - start > _STUCK * allowance():
                with suppress(Exception, SystemExit, OutOfLines), quietly(self.said):
                    work()
        except Interrupted as error:
            problem = f"did not return within the time limit{_place(error)}; --timeout allows more"
            raise UserCodeHangError(f"your code, {self.name}, {problem}") from None
        raise interruption

    def _count(self, lines: int) -> None:
        self.lines_run += lines

    def _cause(self, error: BaseException) -> str:
        """Say why a name is undefined, if the statement that defines it failed."""
        failures = self.script.failures if self.script else {}
        cause = isinstance(error, NameError) and failures.get(error.name or "")
        return f", because of {type(cause).__name__}: {cause}" if cause else ""


def source_of(function: object) -> str:
    with suppress(OSError, TypeError):
        return inspect.getsource(cast(Callable[..., object], function))
    return ""


def _only_method(code: object) -> str:
    """A class stands for its `__call__`, or for its one public method."""
    if not isinstance(code, type):
        return ""
    methods = [name for name, _ in inspect.getmembers(code, inspect.isfunction)]
    public = ["__call__"] if "__call__" in methods else [x for x in methods if x[0] != "_"]
    return public[0] if len(public) == 1 else ""


def _owner(found: Sequence[object], name: str) -> type | None:
    """The class of a method that was named through it, or was given as `Class.method`."""
    function = found[-1]
    if not inspect.isfunction(function):
        return None
    if re.fullmatch(r"f|fun\w*", next(iter(function.__code__.co_varnames), "")):
        return None  # a class that only groups functions, with no `self`
    outer = function.__globals__.get(function.__qualname__.rpartition(".")[0])
    owner = found[-2] if len(found) > 1 else outer
    is_plain = isinstance(owner, type) and inspect.getattr_static(owner, name, None) is function
    return owner if isinstance(owner, type) and is_plain else None


def _place(error: BaseException) -> str:
    """Name the innermost line of the user's own file that the error passed through."""
    places = [
        (frame.f_code.co_filename, line)
        for frame, line in traceback.walk_tb(error.__traceback__)
        if frame.f_globals.get("__name__", "").split(".")[0] not in (*_OWN_PACKAGES, "importlib")
    ]
    own = [place for place in places if place[0] == places[0][0]]
    return f" at {Path(own[-1][0]).name}, line {own[-1][1]}" if own else ""
