"""A file as a module that runs only the statements which the names asked of it depend on."""

import __future__

import ast
import importlib
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from numbers import Real
from pathlib import Path
from traceback import walk_tb
from types import ModuleType

from verify.audit.loading.absent import BASE, USUAL_IMPORTS, absent_base, without_absent
from verify.audit.loading.guard import guarded
from verify.audit.loading.imports import Importer
from verify.audit.loading.liberties import Liberty, take
from verify.audit.loading.outline import Outline
from verify.audit.loading.quiet import OutOfLines, line_budget, quiet_builtins
from verify.audit.loading.source import DEFINITIONS, SUFFIXES, Statement, asks, global_names
from verify.errors import InputError

_LINES = 300_000  # for one statement: ample to fill a table of weights, and over in a moment


def _asked_for(name: str, statement: Statement) -> EOFError:
    place = f"line {statement.node.lineno}"
    return EOFError(f'{place} asks the user for {name}: give it as in --call "{name} = 1; ..."')


class Script(Outline):
    """`module` defines a name when it is first asked for. So do the user's files that it imports.

    `failures` holds, for each name that could not be defined, the error that kept it so.
    """

    def __init__(self, path: Path, family: "dict[Path, Script] | None" = None) -> None:
        super().__init__(path)
        self._family = {} if family is None else family
        self._family[self.path] = self
        self.failures: dict[str, BaseException] = {}
        self._asked: set[str] = set()
        self._done: set[Statement] = set()
        self._stale_by: dict[tuple[frozenset[str], int], list[Statement]] = {}
        self.module = ModuleType(f"audited_{path.stem}")
        sys.modules[self.module.__name__] = self.module  # dataclasses look for it there
        self._import = Importer(self, self._relative)
        own = self._builtins = quiet_builtins() | {"__import__": self._import, BASE: absent_base}
        vars(self.module).update(
            __file__=str(self.path), __builtins__=own, __getattr__=self._get, __script__=self
        )

    def roots_of(self, names: Iterable[str]) -> list[str]:
        """These names and those that they follow from, without any that follows from a number."""
        names, values = list(names), vars(self.module)
        data = [x for x in self.needed(names) if not isinstance(x.node, DEFINITIONS)]
        found = dict.fromkeys([*names, *(name for x in data for name in sorted(x.uses))])
        numbers = {x for x in found if isinstance(values.get(x), Real) or self.is_asked_for(x)}
        numbers &= {x for one in (*data, *self.prompts) if not one.is_import for x in one.sets}
        derived = {name for x in data if x.uses & numbers - x.sets for name in x.sets}
        return [x for x in found if x in numbers - derived]

    def sources_of(self, name: str) -> list[str]:
        """The numbers that the file computes a global from, so that it is `following` them."""
        roots = (x for x in self.roots_of([name]) if x != name)
        return [x for x in roots if any(name in one.sets for one in self._stale(frozenset({x})))]

    @contextmanager
    def following(self, pinned: frozenset[str]) -> Iterator[None]:
        """Compute anew, for the block, the data that follows from globals which have been set."""
        names, stale = vars(self.module), self._stale(pinned)
        held = {x: names[x] for x in pinned}
        before = {x: names.get(x) for one in stale for x in one.sets - pinned}
        absent = before.keys() - names.keys()
        try:
            for statement in stale:
                self._execute(statement.node, _LINES)
                names.update(held)
            yield
        finally:
            names.update(before)
            for name in absent:
                del names[name]

    def _stale(self, pinned: frozenset[str]) -> list[Statement]:
        """The statements of that data. A demonstration, which calls the code itself, is none."""
        if (key := (pinned, len(self._done))) not in self._stale_by:
            done = [x for x in self.statements if x in self._done and not x.is_import]
            done = [x for x in done if self.focused not in x.uses and not x.sets <= pinned]
            stale = set(pinned)
            while more := {name for x in done if x.uses & stale for name in x.sets} - stale:
                stale |= more
            stale -= pinned | self.defined().keys()
            self._stale_by[key] = [x for x in done if x.sets & stale]
        return self._stale_by[key]

    def is_asked_for(self, name: str) -> bool:
        """Whether the script takes it from its user, and so has no value for it."""
        return name not in vars(self.module) and isinstance(self.failures.get(name), EOFError)

    def may_define(self, name: str) -> bool:
        """Whether a run of the whole file may give the global a value, though loading has not."""
        files = self._family.values() if any("*" in x.sets for x in self.statements) else [self]
        return "*" in self.failures or any(x.may_set(name) for x in files)

    def renew(self, pinned: Iterable[str]) -> None:
        """Set the data as loading did, with some globals held at the values that they have now."""
        names = vars(self.module)
        held = {name: names[name] for name in pinned}
        for statement in self.statements:
            is_fixed = statement.is_import or isinstance(statement.node, DEFINITIONS)
            is_fixed |= self.focused in statement.uses  # a demonstration is no data
            if statement in self._done and not is_fixed and not statement.sets <= held.keys():
                self._run(statement)
                names.update(held)

    def _relative(self, path: Path) -> ModuleType:
        return (self._family.get(path.resolve()) or Script(path, self._family)).module

    def _get(self, name: str) -> object:
        names = vars(self.module)
        if name == "__all__":
            public = {x for one in self.statements for x in one.sets if x[0] not in "_*"}
            self._define(public)
            return [x for x in names if not x.startswith("_")]
        if not name.startswith("__"):
            self._define({name})
            if name not in names and (inner := self._import.submodule(name)):
                return inner
        if name in names:
            return names[name]
        raise AttributeError(f"{self.path.name} has no {name!r}") from self.failures.get(name)

    def _define(self, wanted: set[str]) -> None:
        wanted -= self._asked
        self._asked |= wanted
        for statement in self.needed(wanted) if wanted else ():
            if statement not in self._done:
                self._done.add(statement)
                self._run(statement)
        self._explain({name for statement in self._done for name in statement.uses})

    def _explain(self, used: Iterable[str]) -> None:
        """Give a cause, or a usual meaning, to each name that no statement has failed to set."""
        for name in sorted({*used}.difference(vars(self.module), self._builtins, self.failures)):
            if prompt := next((x for x in self.prompts if name in x.sets), None):
                self.failures[name] = _asked_for(name, prompt)
            elif error := self.syntax_error_of(name):
                self.failures[name] = error
            elif name in USUAL_IMPORTS and self.is_module(name):
                vars(self.module)[name] = self._import(USUAL_IMPORTS[name], fromlist=["_"])
                fault = "it is never imported, so the file does not run as it stands"
                take(Liberty(f"{name} is {USUAL_IMPORTS[name]}: {fault}", unimported=name))
            elif star := self.failures.get("*"):
                self.failures[name] = LookupError(f"it may come from a star import: {star}")
                self.failures[name].__cause__ = star

    def _run(self, statement: Statement) -> None:
        names, node = vars(self.module), statement.node
        functions = {x: names[x] for x in (*statement.sets, self.focused) if callable(names.get(x))}
        self._explain(statement.uses & USUAL_IMPORTS.keys())
        if error := self._execute(node, None if statement.is_import else _LINES):
            self._explain(statement.uses)
            if isinstance(node, DEFINITIONS):
                if type(error) is NameError and error.name:
                    self.failures.setdefault(error.name, error)
                lesser, assumed = without_absent(node, self._lack)
                error = self._execute(lesser, _LINES)
                take(*assumed * (not error))
        if error:
            if type(error) is NameError:
                error = self.failures.get(error.name or "", error)
            for name in statement.sets:
                is_asked = isinstance(error, (IndexError, ValueError)) and asks(node)
                self.failures[name] = _asked_for(name, statement) if is_asked else error
                if isinstance(error, OutOfLines):  # what it left half done is no definition
                    names.pop(name, None)
        # A demonstration may store its result under the name of the function, or import a rival.
        for name, old in functions.items():
            if not callable(names.get(name)) or (statement.is_import and name == self.focused):
                names[name] = old

    def _execute(self, node: ast.stmt, lines: int | None) -> BaseException | None:
        arguments, lazy = sys.argv, __future__.annotations.compiler_flag
        try:
            sys.argv = [str(self.path)]
            program = compile(ast.Module([node], []), self.path, "exec", lazy, dont_inherit=True)
            with line_budget(lines), guarded():
                exec(program, vars(self.module))
        except (Exception, SystemExit, OutOfLines) as error:
            return error
        finally:
            sys.argv = arguments
        return None

    def _lack(self, part: ast.AST) -> BaseException | None:
        """Why a decorator, a base class or a default cannot be had."""
        absent = sorted(global_names(part) & self.failures.keys() - vars(self.module).keys())
        if absent or asks(part):
            return self.failures[absent[0]] if absent else EOFError("it asks for input")
        if isinstance(part, ast.expr) and "." in ast.unparse(part):  # a stand-in may lack a member
            error = self._execute(ast.copy_location(ast.Expr(part), part), _LINES)
            return error if isinstance(error, ImportError) else None
        return None


def missing_module(error: BaseException | None) -> ModuleNotFoundError | None:
    """The import that an error goes back to, also through a name that it left undefined."""
    seen = []
    while error and error not in seen and not isinstance(error, ModuleNotFoundError):
        seen.append(error)
        frames = [frame for frame, _ in walk_tb(error.__traceback__)]
        script = frames[-1].f_globals.get("__script__") if frames else None
        if isinstance(error, NameError) and isinstance(script, Script):
            error = script.failures.get(error.name or "")
        else:
            error = error.__cause__
    return error if isinstance(error, ModuleNotFoundError) else None


def load(specification: str) -> list[object]:
    """Return the module of `FILE:NAME` or `module:name`, and then each part of the name."""
    source, _, name = specification.rpartition(":")
    if not source or not all(part.isidentifier() for part in name.split(".")):
        raise InputError(f"name the code as FILE.py:NAME or module:name, not {specification!r}")
    module, script = _module(source)
    found: list[object] = [module]
    for part in script.focus(name.split(".")) if script else name.split("."):
        if not hasattr(found[-1], part):
            if script and len(found) == 1 and (error := script.failures.get(part)):
                raise error
            known = [key for key, x in vars(found[-1]).items() if callable(x) and key[0] != "_"]
            known = list(script.defined()) if script and len(found) == 1 else known
            raise InputError(f"{source} has no {name!r}; it has: {', '.join(known[:12]) or 'none'}")
        found.append(getattr(found[-1], part))
    return found


def _module(source: str) -> tuple[ModuleType, Script | None]:
    parts = source.split(".")
    is_file = f".{parts[-1]}" in SUFFIXES or not all(map(str.isidentifier, parts))
    path = Path(source) if is_file else Path(*parts).with_suffix(".py")
    if is_file and not path.is_file():
        raise InputError(f"{path} is not a Python file")
    if is_file or (path.is_file() and source not in sys.modules):
        script = Script(path)
        return script.module, script
    if os.getcwd() not in sys.path:
        sys.path.append(os.getcwd())
    try:
        return importlib.import_module(source), None
    except ModuleNotFoundError as error:
        if not f"{source}.".startswith(f"{error.name}."):
            raise
        raise InputError(f"there is no module named {source!r}") from None
