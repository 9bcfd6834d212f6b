"""Define a function or a class in spite of parts that lack a name, where it can do without them."""

import ast
from collections.abc import Callable, Iterator
from copy import deepcopy
from typing import TypeAlias

from verify.audit.loading.liberties import Liberty

Lack: TypeAlias = Callable[[ast.AST], BaseException | None]  # why a part cannot be run
BASE = "__absent_base__"
# Names that mean the same everywhere, for code that was cut from a file or a notebook.
USUAL_IMPORTS = {"np": "numpy", "nb": "numba", "plt": "matplotlib.pyplot"}
USUAL_IMPORTS |= {name: name for name in ("numpy", "numba", "math", "cmath", "sys", "time")}


def absent_base(name: str) -> type:
    """Stands for a base class that cannot be imported. Whatever is asked of it names the cause."""

    class Absent:
        def __init__(self, *args: object, **options: object) -> None:
            pass

        def __init_subclass__(cls, **options: object) -> None:
            pass

        def __getattr__(self, attribute: str) -> object:
            raise AttributeError(f"{attribute} is not set, and may be a part of {name}")

    return Absent


def without_absent(node: ast.stmt, lack: Lack) -> tuple[ast.stmt, list[Liberty]]:
    """Return a copy, and what it assumes.

    >>> [node] = ast.parse("@torch.no_grad()\\ndef step(y, h=0.1): return y").body
    >>> without_absent(node, lambda part: ImportError("no torch"))[1][0].clause
    'the decorator torch.no_grad() does not change the results of step (no torch)'
    """
    node = deepcopy(node)
    assumed = list(_stripped(node, lack))
    return ast.fix_missing_locations(node), assumed


def _stripped(node: ast.stmt, lack: Lack) -> Iterator[Liberty]:
    if not isinstance(node, (ast.FunctionDef, ast.ClassDef)):
        return
    for decorator in list(node.decorator_list):
        if cause := lack(decorator):
            node.decorator_list.remove(decorator)
            shown = f"the decorator {ast.unparse(decorator)}"
            yield Liberty(f"{shown} does not change the results of {node.name} ({cause})")
    if isinstance(node, ast.FunctionDef):
        nothing, arguments = ast.Constant(None), node.args
        arguments.defaults = [nothing if lack(x) else x for x in arguments.defaults]
        arguments.kw_defaults = [nothing if x and lack(x) else x for x in arguments.kw_defaults]
        return
    node.keywords = [x for x in node.keywords if not lack(x.value)]
    for k, base in enumerate(node.bases):
        if cause := lack(base):
            name = f"{ast.unparse(base)} ({cause})"
            node.bases[k] = ast.Call(ast.Name(BASE, ast.Load()), [ast.Constant(name)], [])
            yield Liberty(f"{node.name} needs nothing from its base class {name}", cause)
    for k, member in enumerate(node.body):
        if isinstance(member, (ast.FunctionDef, ast.ClassDef)):
            yield from _stripped(member, lack)
        elif lack(getattr(member, "value", None) or ast.Pass()):
            node.body[k] = ast.Pass()
