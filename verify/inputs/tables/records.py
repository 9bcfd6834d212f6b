"""The tables in a JSON document: lists of records, and results that stand under their steps."""

import json
import re
from collections.abc import Iterator
from itertools import permutations

from verify.inputs.tables.block import Block
from verify.inputs.tables.cells import is_number
from verify.inputs.tables.labels import labelled_steps
from verify.inputs.tables.names import names_step

_TOKEN = re.compile(r'"(?:\\.|[^"\\])*"|\n|NaN|-?Infinity|-?\d[-+.\deE]*')
_MOST_LISTS = 10  # a frame has three: its names, its index and its data


class _Number(str):
    """A number as it was typed."""

    line = 1


_Node = str | bool | None | list["_Node"] | dict[str, "_Node"]
_Record = dict[str, str]


def json_blocks(text: str) -> list[Block]:
    """Return the tables, or none if the text is not JSON.

    >>> [(one.headers, one.cells) for one in json_blocks('{"error": {"8": 0.4, "16": 0.1}}')]
    [([['key', 'error']], [['8', '0.4'], ['16', '0.1']])]
    """
    if not re.match(r"\s*[\[{]", text):
        return []
    lines = _lines_of_numbers(text)

    def number(typed: str) -> _Number:
        found = _Number(typed)
        found.line = next(lines, 1)
        return found

    try:
        root = json.loads(text, parse_float=number, parse_int=number, parse_constant=number)
        return list(_tables(root, ("",)))
    except (ValueError, RecursionError):
        return []


def _lines_of_numbers(text: str) -> Iterator[int]:
    line = 1
    for token in _TOKEN.findall(text):
        line += token == "\n"
        if token[0] not in '"\n':
            yield line


def _tables(node: _Node, path: tuple[str, ...]) -> Iterator[Block]:
    records: list[_Record] = []
    if isinstance(node, list):
        records = [dict(_fields(one, "")) for one in node if isinstance(one, dict)]
        for child in node:
            yield from _tables(child, path)
    elif isinstance(node, dict):
        records = _side_by_side(node)
        if not records:
            records = _under_keys(node, path[-1])
            for key, child in node.items():
                yield from _tables(child, (*path, key))
    lines = [[one.line for one in row.values() if isinstance(one, _Number)] for row in records]
    if len(records) > 1 and all(lines):
        names = list(dict.fromkeys(name for row in records for name in row))
        cells = [[str(row.get(name, "")) for name in names] for row in records]
        read = set(range(lines[0][0], lines[-1][-1] + 1))
        context = " ".join(path).replace("_", " ")
        yield Block([names], cells, [own[0] for own in lines], read, (context,))


def _under_keys(node: dict[str, _Node], name: str) -> list[_Record]:
    """The records under keys that are steps, or under any keys if each has a step of its own."""
    own = {
        key: one
        for key, one in node.items()
        if isinstance(one, dict) and any(names_step(k) and type(one[k]) is _Number for k in one)
    }
    is_stepped = all(map(is_number, node)) or labelled_steps(list(node))[0]
    return [
        {"key": key, **dict(_fields(one, "" if isinstance(one, dict) else name))}
        for key, one in (own if own or not is_stepped else node).items()
    ]


def _side_by_side(node: dict[str, _Node]) -> list[_Record]:
    """The records of a data frame: rows under one list of names, or columns keyed by their rows."""
    lists = [one for one in node.values() if isinstance(one, list) and one]
    for names, rows in permutations(lists[:_MOST_LISTS], 2):
        full = [row for row in rows if isinstance(row, list) and len(row) == len(names)]
        if len(full) == len(rows) and all(type(name) is str for name in names):
            return [dict(_fields(dict(zip(map(str, names), row, strict=True)), "")) for row in full]
    columns = {name: one for name, one in node.items() if isinstance(one, dict)}
    keys = {tuple(one) for one in columns.values()}
    if len(keys) != 1 or not any(map(names_step, columns)) or not all(map(is_number, *keys)):
        return []
    return [dict(_fields({n: one[key] for n, one in columns.items()}, "")) for key in keys.pop()]


def _fields(node: _Node, name: str) -> Iterator[tuple[str, str]]:
    """The cells of a record. Those of a record within it bear its name too."""
    if isinstance(node, dict):
        for key, child in node.items():
            yield from _fields(child, f"{name} {key}".strip())
    elif not isinstance(node, list):
        yield name, node if isinstance(node, str) else "" if node is None else str(node)
