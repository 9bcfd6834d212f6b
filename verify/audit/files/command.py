"""`errorterm audit file`: every function that some audit recognises, in one table."""

import ast
import os
import re
import time
from collections import deque
from collections.abc import Generator, Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from itertools import zip_longest
from pathlib import Path

from verify.audit.files.kinds import audited
from verify.audit.files.result import FileAudit, FunctionResult, Skipped
from verify.audit.loading.outline import Outline
from verify.audit.loading.source import SUFFIXES
from verify.command import checkpoint, command
from verify.errors import InputError
from verify.evidence.requirement import require_order
from verify.runtime.deadline import out_of_time, stop_if_late
from verify.runtime.options import require_size
from verify.runtime.progress import report_progress
from verify.runtime.workers import Worker, WorkerDiedError, cores

_DEMONSTRATION = re.compile(
    r"main|(test|plot|demo|draw|show|print|run_?test|setup|teardown)(?![a-z]{4}).*"
)
_SOUGHT = (".py", ".ipynb")  # in a folder, where Markdown is mostly documentation
_MOST_FILES = 2000
DEFAULT_EACH = 20.0
_GRACE = 2.0  # seconds for a worker to stop by itself, before it is killed
_SPELL = 0.01  # seconds of waiting for a worker, between looks at the others and at the limit
_MOST_WORKERS, _WORTH_A_WORKER = 8, 6  # each loads sympy, which takes as long as a few functions
_SHARE = 3  # one function may take a third of --timeout, so that the others get their turn


@command(FileAudit)
def audit_file(
    paths: str | os.PathLike[str] | Sequence[str | os.PathLike[str]],
    *more: str | os.PathLike[str],
    order: float | None = None,
    each: float = DEFAULT_EACH,
    timeout: float | None = None,
) -> FileAudit:
    """Audit every function that is recognised in Python files, notebooks and folders of them.

    This runs their code. Each function gets `each` seconds, in a process apart from the caller's,
    so one that hangs or crashes spoils no other.

    >>> [(x.name, x.kind, x.order) for x in audit_file("examples/buggy_simpson.py").results]
    [('simpson', 'quadrature', 1)]
    """
    require_order(order)
    require_size("--each", each)
    given = [paths] if isinstance(paths, (str, os.PathLike)) else list(paths)
    files = _files([Path(path) for path in (*given, *more)])
    seconds = min(each, timeout / _SHARE) if timeout else each
    targets = [one for path in files for one in _targets(path)]
    found: dict[int, FunctionResult | Skipped]
    found = {k: x for k, x in enumerate(targets) if isinstance(x, Skipped)}
    pending = deque((k, x) for k, x in enumerate(targets) if isinstance(x, FunctionResult))

    def lane(stack: ExitStack) -> Iterator[None]:
        """Audit functions in one worker after another, and yield while that is busy."""
        worker = None
        while pending:
            k, target = pending.popleft()
            report_progress(f"running {target.name}")
            worker = worker or stack.enter_context(Worker(in_pool=True))
            found[k], is_alive = yield from _in_worker(worker, target, order, seconds)
            if not is_alive:
                worker.kill()
                worker = None
            checkpoint(_summary(found).inconclusive_if(out_of_time(timeout)))

    with ExitStack() as stack:
        count = min(cores(), _MOST_WORKERS, 1 + len(pending) // _WORTH_A_WORKER)
        for _ in zip_longest(*(lane(stack) for _ in range(count))):
            stop_if_late()
    return _summary(found)


def _summary(by_place: Mapping[int, FunctionResult | Skipped]) -> FileAudit:
    found = [by_place[k] for k in sorted(by_place)]
    results = tuple(one for one in found if isinstance(one, FunctionResult))
    audit = FileAudit(results=results, skipped=tuple(x for x in found if isinstance(x, Skipped)))
    for status in ("unmet", "failed", "inconclusive"):
        if count := sum(one.status == status for one in results):
            return replace(audit, status=status, message=f"{count} of {len(results)} functions")
    return audit.inconclusive_if("no function was recognised" * (not results))


def _files(paths: Sequence[Path]) -> list[Path]:
    files: list[Path] = []
    for path in paths:
        if not path.is_dir() and not path.is_file():
            raise InputError(f"there is no file or folder {path}")
        if path.is_file() and path.suffix not in SUFFIXES:
            raise InputError(f"{path} is neither a Python file, a notebook nor Markdown")
        files += [path] * path.is_file()
        for folder, inner, names in os.walk(path):
            inner[:] = sorted(x for x in inner if not _is_hidden(Path(folder, x)))
            files += [Path(folder, x) for x in sorted(names) if x.endswith(_SOUGHT) and x[0] != "."]
            if len(files) > _MOST_FILES:
                raise InputError(f"{path} holds over {_MOST_FILES} Python files: name fewer")
    if not files:
        raise InputError("give at least one Python file or notebook, or a folder that holds one")
    return list({path.resolve(): path for path in files}.values())


def _is_hidden(folder: Path) -> bool:
    return folder.name.startswith((".", "__")) or (folder / "pyvenv.cfg").exists()


def _targets(path: Path) -> Iterator[FunctionResult | Skipped]:
    """Name the functions and methods of a file without running it."""
    try:
        script = Outline(path)
    except InputError as error:
        yield Skipped(str(path), "", str(error))
        return
    for fault in script.syntax_errors:
        yield Skipped(str(path), f"line {fault.lineno}", "not valid Python")
    for name, node in script.defined().items():
        for line in script.lines_of(name)[:-1]:
            yield Skipped(str(path), f"{name} at line {line}", "defined again below")
        for full in dict.fromkeys(_names(name, node)):
            last = full.rpartition(".")[2]
            if _DEMONSTRATION.fullmatch(last.lower()):
                yield Skipped(str(path), full, "not run")
            elif last == "__call__" or not last.startswith("__"):
                yield FunctionResult(file=str(path), name=full)


def _names(name: str, node: ast.stmt) -> list[str]:
    """A function, the methods of a class, or a demonstration and the functions inside it."""
    is_class = isinstance(node, ast.ClassDef)
    body = getattr(node, "body", ()) if is_class or _DEMONSTRATION.fullmatch(name.lower()) else ()
    inner = [f"{name}.{x.name}" for x in body if isinstance(x, ast.FunctionDef)]
    return inner if is_class else [name, *inner]


def _in_worker(
    worker: Worker, target: FunctionResult, order: float | None, seconds: float
) -> Generator[None, None, tuple[FunctionResult | Skipped, bool]]:
    """Return the outcome, and whether the worker can go on. Its notices say what it is at."""
    worker.start(audited, target, order, seconds)
    deadline = None
    while deadline is None or time.monotonic() < deadline:
        try:
            is_done, notice = worker.receive(_SPELL)
        except TimeoutError:
            yield
            continue
        except WorkerDiedError:
            return target.failed("crashed, or ended its own process"), False
        except Exception as error:  # ours, and no reason to leave the other functions unaudited
            return target.inconclusive_if(f"internal error ({error!r})"), True
        if is_done:
            return notice, True
        target, deadline = notice, time.monotonic() + seconds + _GRACE
    return target.failed("did not return within the time limit"), False
