"""What an import in a user's file gives: a stand-in, another of the user's files, or a library."""

import builtins
import importlib.util
import sys
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType

from verify.audit.loading.arrays import array_library
from verify.audit.loading.liberties import Liberty, take
from verify.audit.loading.libraries import for_absent, stand_in, with_old_names
from verify.audit.loading.outline import Outline
from verify.audit.loading.source import added_paths


@dataclass(frozen=True)
class Importer:
    """The `__import__` of one file. `module_of` loads a file or a folder of the user's."""

    file: Outline
    module_of: Callable[[Path], ModuleType]

    def __call__(
        self,
        name: str,
        globals: Mapping[str, object] | None = None,
        locals: Mapping[str, object] | None = None,
        fromlist: Sequence[str] | None = (),
        level: int = 0,
    ) -> object:
        path, parts = self.file.path, name.split(".") if name else []
        if not level and (library := stand_in(name)):
            return library if fromlist or parts[0] != "scipy" else self("scipy")
        root = path.parents[level - 1] if level else self._root_of(parts[0])
        if root and (found := self._at(root.joinpath(*(parts if fromlist else parts[:1])))):
            return found
        if str(path.parent) not in sys.path:  # a compiled module may lie beside the file
            sys.path.append(str(path.parent))
        packages = [x.name for x in path.parents if (x / "__init__.py").is_file()]
        place = {"__package__": ".".join(reversed(packages))}
        try:
            return with_old_names(builtins.__import__(name, place, None, fromlist or (), level))
        except ImportError as error:
            if not level and (library := array_library(name, bool(fromlist))):
                clause = "the arrays of numpy, in double precision, can stand for those of"
                take(Liberty(f"{clause} {parts[0]} ({error})", error, replaced=parts[0]))
                return library
            if library := for_absent(name, fromlist or ()):
                return library
            if level:
                lack = f"there is no {'.' * level}{name} beside {path.name}"
                raise ModuleNotFoundError(lack) from error
            raise

    def submodule(self, name: str) -> ModuleType | None:
        """The module of that name, if the file is a package."""
        path = self.file.path
        if path.is_dir():
            return self._at(path / name)
        return self._at(path.with_name(name)) if path.stem == "__init__" else None

    def _at(self, stem: Path) -> ModuleType | None:
        places = (stem / "__init__.py", stem.parent / f"{stem.name}.py", stem)
        path = next((x for x in places if (x.is_dir() if x is stem else x.is_file())), None)
        return self.module_of(path) if path else None

    def _root_of(self, top: str) -> Path | None:
        """The folder of the user's own that holds this module, if it is not an installed one."""
        path = self.file.path
        if top in sys.stdlib_module_names:
            return None
        if top != path.stem and (path.parent / f"{top}.py").is_file():
            return path.parent
        with suppress(ValueError):
            if (spec := importlib.util.find_spec(top)) and spec.origin:
                return None
        folders = [*(path.parent / x for x in added_paths(self.file.statements)), *path.parents]
        holders = (x for x in folders if (x / top).is_dir() or (x / f"{top}.py").is_file())
        return next(holders, None)
