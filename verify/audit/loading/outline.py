"""What the source of a file says of its names, without running any of it."""

import ast
import re
from collections.abc import Iterable
from copy import deepcopy
from dataclasses import replace
from pathlib import Path

from verify.audit.loading.liberties import Liberty, take
from verify.audit.loading.loop import SCRIPT, as_function
from verify.audit.loading.source import (
    DEFINITIONS,
    Statement,
    as_first_called,
    asks,
    needed_for,
    opened,
    read_statements,
    unprompted,
)


class Outline:
    """A file's `statements`, apart from its `prompts` and the blocks with `syntax_errors`.

    >>> list(Outline(Path("examples/buggy_simpson.py")).defined())
    ['simpson']
    """

    def __init__(self, path: Path) -> None:
        self.path = path.resolve()
        found, self.syntax_errors = ([], []) if path.is_dir() else read_statements(self.path)
        self.prompts = [x for x in found if x.is_prompt]
        self.statements = [x for x in found if not x.is_prompt]
        self.focused = ""
        self._enclosing: list[ast.arguments] = []  # of the functions that the focus is nested in

    def defined(self) -> dict[str, ast.stmt]:
        """The functions and classes that the file itself defines."""
        return {
            name: one.node
            for one in self.statements
            for name in one.sets
            if isinstance(one.node, DEFINITIONS)
            or (isinstance(one.node, ast.Assign) and isinstance(one.node.value, ast.Lambda))
        }

    def focus(self, parts: list[str]) -> list[str]:
        """Get ready to load a dotted name. Return it without any functions that it is nested in."""
        tops = {x for one in self.statements for x in one.sets}
        if parts == [SCRIPT] and SCRIPT not in tops:
            self.statements.append(as_function(self.path, self.statements))
            clause = f"{SCRIPT} is the loop at top level, and returns what that updates"
            take(Liberty(clause, is_partial=True))
        for outer in self.defined().values():
            if isinstance(outer, ast.FunctionDef):
                is_named = outer.name == parts[0] and len(parts) > 1
                inner = parts[is_named:]
                if (is_named or parts[0] not in tops) and inner[0] in _nested_in(outer):
                    found = opened(outer)
                    self._enclosing.append(outer.args)
                    self.prompts += [x for x in found if x.is_prompt]
                    self.statements += [x for x in found if not x.is_prompt]
                    return self.focus(inner)
        name = self.focused = parts[0]
        self.statements = as_first_called(name, self.statements)
        lines = self.lines_of(name)
        if error := self.syntax_error_of(name, after=max(lines, default=0)):
            raise error
        for k, one in enumerate(self.statements):
            if name in one.sets and isinstance(one.node, ast.FunctionDef) and asks(one.node):
                self.statements[k] = replace(one, node=(node := deepcopy(one.node)))
                if asked := ", ".join(unprompted(node)):
                    take(Liberty(f"the call answers the prompts for {asked}"))
        if len(lines) > 1:
            meant = (
                f"of the {len(lines)} definitions of {name}, the last is meant, at line {lines[-1]}"
            )
            take(Liberty(meant))
        return parts

    def lines_of(self, name: str) -> list[int]:
        """Where each definition of a function or class begins."""
        nodes = (x.node for x in self.statements if name in x.sets)
        return [x.lineno for x in nodes if isinstance(x, DEFINITIONS)]

    def needed(self, names: Iterable[str]) -> list[Statement]:
        """The statements that these names depend on."""
        return needed_for(names, self.statements)

    def may_set(self, name: str) -> bool:
        """Whether a run of the whole file may give the global a value."""
        statements = [*self.statements, *self.prompts]
        nodes = [x for one in statements for x in ast.walk(one.node)]
        stored = {x.id for x in nodes if isinstance(x, ast.Name) and isinstance(x.ctx, ast.Store)}
        return (
            any(name in x.sets for x in statements)
            or any(name in x.names for x in nodes if isinstance(x, ast.Global) and name in stored)
            or any(getattr(x, "arg", "") == name for one in self._enclosing for x in ast.walk(one))
            or any(re.search(rf"\b{name}\b", x.text or "") for x in self.syntax_errors)
        )

    def calls(self, name: str) -> bool:
        """Whether the file's top level calls the function, itself or through others."""
        bodies = {x: [node] for x, node in self.defined().items()}
        pending = [x.node for x in (*self.statements, *self.prompts)]
        pending = [x for x in pending if [x] not in bodies.values()]
        for node in pending:
            for call in (x for x in ast.walk(node) if isinstance(x, ast.Call)):
                pending += bodies.pop(getattr(call.func, "id", ""), [])
        return name in self.defined() and name not in bodies

    def is_module(self, name: str) -> bool:
        """Whether the file never sets the name, and takes members of it."""
        nodes = (x for one in self.statements if name in one.uses for x in ast.walk(one.node))
        wholes = (getattr(x.value, "id", "") for x in nodes if isinstance(x, ast.Attribute))
        return name in wholes and not any(name in one.sets for one in self.statements)

    def syntax_error_of(self, name: str, after: int = 0) -> SyntaxError | None:
        """The error in a block that defines the name, and so was passed over."""
        pattern = rf"(?m)^(\s*(def|class)\s+{name}\b|{name}\s*=)"
        for error in self.syntax_errors:
            if (error.lineno or 0) > after and re.search(pattern, error.text or ""):
                return SyntaxError(f"{error.msg} ({self.path.name}, line {error.lineno})")
        return None


def _nested_in(function: ast.FunctionDef) -> list[str]:
    """The functions and classes that a function defines in its own body."""
    return [x.name for x in function.body if isinstance(x, DEFINITIONS)]
