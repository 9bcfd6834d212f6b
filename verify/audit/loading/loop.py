"""A script whose method is a loop at top level, as a function that can be called."""

import ast
import linecache
import textwrap
from collections.abc import Sequence
from pathlib import Path

from verify.audit.loading.source import DEFINITIONS, Statement, global_names, needed_for
from verify.errors import InputError

SCRIPT = "script"  # the name of that function


def as_function(path: Path, statements: Sequence[Statement]) -> Statement:
    """Gather the one loop that updates something, and the lines that set up what it updates.

    Those variables are returned. All else stays global, so that helpers read what the loop does.
    """
    data = [x for x in statements if not (x.is_import or isinstance(x.node, DEFINITIONS))]
    loops = {
        one: sorted(kept)
        for k, one in enumerate(data)
        if isinstance(one.node, (ast.For, ast.While))
        if (kept := _updated(one) & {name for x in data[:k] for name in x.sets})
    }
    if len(loops) != 1:
        lines = " and ".join(str(x.node.lineno) for x in loops)
        has = f"loops at lines {lines}" if loops else "no loop that updates a value"
        raise InputError(f"name the code as FILE.py:NAME: the top level of {path.name} has {has}")
    [(loop, carried)] = loops.items()
    body = [*(x for x in data[: data.index(loop)] if x.sets & {*carried}), loop]
    helpers = needed_for(loop.uses, [x for x in statements if x not in data])
    shared = sorted(loop.sets & {name for x in helpers for name in x.uses})
    lines = "\n".join(
        [f"global {', '.join(shared)}"] * bool(shared)
        + [ast.unparse(x.node) for x in body]
        + [f"return {', '.join(carried)}"]
    )
    text = f"def {SCRIPT}():\n{textwrap.indent(lines, '    ')}\n"
    known = linecache.getlines(str(path))  # `inspect` finds the function below the file's end
    node = ast.parse("\n" * len(known) + text).body[0]
    known += text.splitlines(keepends=True)
    return Statement(node, frozenset({SCRIPT}), frozenset(global_names(node)))


def _updated(loop: Statement) -> set[str]:
    """What the loop computes by arithmetic, or appends to. One that only prints has nothing."""
    counter = getattr(loop.node, "target", ast.Pass())
    own = {x.id for x in ast.walk(counter) if isinstance(x, ast.Name)}
    computes = any(isinstance(x, (ast.BinOp, ast.AugAssign)) for x in ast.walk(loop.node))
    return set(loop.sets - own) if computes else set()
