"""Runge-Kutta methods in a file or a text: TOML, JSON, a pasted table, LaTeX or source code."""

import json
import re
import tomllib
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from derive.butcher.faults import defects
from derive.butcher.tableau import MAX_STAGES
from verify.errors import InputError
from verify.inputs.butcher_table import read_butcher_table, two_tables
from verify.inputs.method import Method, paired, read_draft, read_method_data
from verify.inputs.method_pages import (
    commented_methods,
    fenced_methods,
    first_of,
    formula_methods,
    latex_methods,
    notebook_text,
    sound_methods,
    source_methods,
    staged_code,
    table_methods,
)
from verify.inputs.source.reading import UnreadCodeError
from verify.inputs.source.tokens import DIALECTS, LANGUAGES
from verify.inputs.text import FilePath, plain, read_text

__all__ = [
    "Method",
    "read_method_data",
    "read_method_file",
    "read_method_text",
    "read_methods_text",
]

_MAX_CHARACTERS = 20_000_000  # 100 stages with a thousand digits in every entry, twice over
_MAX_LINES = 10 * MAX_STAGES  # leaves room for rules, titles and comments
_QUOTED = r"\"(?:[^\"\\\n]|\\.)*\"|'[^'\n]*'|#[^\n]*"


def read_method_file(path: FilePath) -> list[Method]:
    """Read the methods of a file. Its suffix tells its format, or else its content does."""
    text = read_text(path)
    try:
        return read_methods_text(text, Path(path).suffix.lower())
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def read_method_text(text: str, suffix: str = "") -> Method:
    """Read the first method of a text.

    >>> read_method_text("A = [[2/3]] \\n b = [0.25, 0.75]").tableau.times[1].value
    2/3
    """
    return read_methods_text(text, suffix)[0]


def read_methods_text(text: str, suffix: str = "") -> list[Method]:
    """Read all the methods of a text. Source code and LaTeX may hold several.

    >>> len(read_methods_text("a21 = 1; b1 = 0.5; b2 = 0.5; a21x = 0"))
    1
    """
    text = plain(text)
    if len(text) > _MAX_CHARACTERS:
        raise InputError(f"it is past the limit of {_MAX_CHARACTERS:,} characters for a method")
    if not text.strip():
        raise InputError("it is empty")
    if suffix == ".json" or (suffix not in LANGUAGES and re.match(r'\s*\{\s*["}]', text)):
        data = _json(text)
        if isinstance(data, Mapping) and "cells" in data:
            return _page(notebook_text(data))
        return _keys_or_source(data, partial(source_methods, f"_ = {text}", ".py"))
    if suffix == ".toml":
        return _keys_or_source(_toml(text), partial(source_methods, text, ".py"))
    if suffix in LANGUAGES or suffix in DIALECTS:
        return _program(text, suffix)
    if re.search(
        r"\\(begin|[dt]?frac|hline)|&.*\\\\|```|\.\. (math|code)|<(math|syntaxhighlight)", text
    ):
        return _page(text)
    source = partial(source_methods, text, suffix)
    if re.search(r"(?m)^[ \t]*\"?\w+\"?[ \t]*=[^=]", text) and _is_toml(text):
        return _keys_or_source(_toml(text), source)
    tables = [partial(reader, text) for reader in (_table, table_methods)]
    if re.search(r"(?im)=(?<![=!<>]=)(?!=)|#\s*define|^\s*data\s|<<|\{", re.sub("# .*", "", text)):
        return first_of(source, *tables, partial(formula_methods, text))
    return first_of(*tables, partial(sound_methods, text, suffix))


def _program(text: str, suffix: str) -> list[Method]:
    """A table in a comment does not speak for code that holds a method of its own."""
    try:
        return source_methods(text, suffix)
    except UnreadCodeError:
        raise
    except InputError as error:
        with suppress(InputError):
            return commented_methods(text, suffix)
        raise error


def _page(text: str) -> list[Method]:
    """A page may show a method as a table, as formulas and as code, and one may have a typo."""
    methods: list[Method] = []
    errors, unread = [], []
    for reader in (latex_methods, table_methods, fenced_methods, formula_methods):
        try:
            found = reader(text)
        except InputError as error:
            errors.append(error)
            unread += staged_code(error) if reader is fenced_methods else []
            continue
        unread += [place for method in found for place in method.unread]
        methods += [x for x in found if not any(_repeats(x, earlier) for earlier in methods)]
    if methods:
        return [replace(method, unread=tuple(dict.fromkeys(unread))) for method in methods]
    return first_of(partial(source_methods, text, ""), errors=errors)


def _repeats(method: Method, earlier: Method) -> bool:
    """Whether a method has only entries of an earlier one. It may leave out rows, such as c."""
    mine, theirs = (dict(one.tableau.entries()) for one in (method, earlier))
    is_same = all(x.may_equal(theirs[place]) for place, x in mine.items() if place in theirs)
    return is_same and method.tableau.stages == earlier.tableau.stages and not method.compiled


def _keys_or_source(data: object, source: Callable[[], list[Method]]) -> list[Method]:
    """A few lines of Python are TOML too. With the keys A and b, a wrong shape is still refused."""
    try:
        return [read_method_data(data)]
    except InputError as error:
        refusal = error
    try:
        methods = source()
    except InputError:
        methods = []
    keys = set(data) if isinstance(data, Mapping) else set()
    is_strict = "format_version" in keys or {"A", "b"} <= keys
    is_sound = "format_version" not in keys and not any(defects(m.tableau) for m in methods)
    if methods and (is_sound or not is_strict):
        return methods
    raise refusal


def _table(text: str) -> list[Method]:
    if sum(bool(line.strip()) for line in text.split("\n")) > _MAX_LINES:
        raise InputError(f"it has too many lines for the limit of {MAX_STAGES} stages")
    return first_of(lambda: [read_draft(read_butcher_table(text))], lambda: _pair(text))


def _pair(text: str) -> list[Method]:
    halves = [read_draft(read_butcher_table(table)) for table in two_tables(text) or ()]
    halves.sort(key=lambda half: not half.tableau.is_explicit)
    if [half.tableau.is_explicit for half in halves] != [True, False]:
        raise InputError("it is no IMEX pair")
    return [paired(*halves).assuming("the explicit and the implicit table are an IMEX pair")]


def _json(text: str) -> object:
    def unique(pairs: list[tuple[str, object]]) -> dict[str, object]:
        data: dict[str, object] = {}
        for key, value in pairs:
            if key in data:
                raise InputError(f"the key {key[:40]!r} is given twice")
            data[key] = value
        return data

    try:
        return json.loads(text, parse_float=str, parse_int=str, object_pairs_hook=unique)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        is_bare = re.search(r"\d ?/ ?\d|sqrt", re.sub(_QUOTED, "", text))
        advice = '; fractions and formulas go in quotes, as in "1/6"' if is_bare else ""
        raise InputError(f"{place}: not JSON: {error.msg}{advice}") from None
    except RecursionError:
        raise InputError("its lists are nested too deeply") from None


def _is_toml(text: str) -> bool:
    try:
        return bool(_toml(text))
    except InputError:
        return False


def _toml(text: str) -> dict[str, object]:
    errors = []
    for rewrite in (str, _with_quotes):
        try:
            return tomllib.loads(rewrite(text), parse_float=lambda digits: digits.replace("_", ""))
        except ValueError as error:
            errors.append(error)
        except RecursionError:
            raise InputError("its lists are nested too deeply") from None
    raise InputError(f"not TOML: {errors[-1]}")


def _with_quotes(text: str) -> str:
    """Put the bare formulas within lists in quotes, which is what TOML wants.

    >>> _with_quotes("b = [1/6, 1 - sqrt(2)/2]  # 1/2")
    'b = ["1/6", "1 - sqrt(2)/2"]  # 1/2'
    """
    pieces, depth = [], 0
    for match in re.finditer(
        rf"{_QUOTED}|(?m:^\[[a-z_]+\])|([^][,\"'#\s][^][,\"'#\n]*)|(?s:.)", text
    ):
        depth += (match[0] == "[") - (match[0] == "]")
        entry = (match[1] or "").rstrip() if depth > 0 else ""
        # Spaces between numbers, or a semicolon, are MATLAB's; // is Julia's.
        is_formula = entry and not re.search(r"[;=]|//|[\w.)]\s+[-+]?[\w.(]", entry)
        pieces.append(f'"{entry}"{match[0][len(entry) :]}' if is_formula else match[0])
    return "".join(pieces)
