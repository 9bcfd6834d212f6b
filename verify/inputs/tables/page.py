"""Which reader finds the tables on a page: that of rows, lists, logs or flattened text."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from operator import ne

from verify.errors import InputError
from verify.inputs.tables.block import Block
from verify.inputs.tables.cells import is_numeric
from verify.inputs.tables.flat import flat_blocks, is_ladder
from verify.inputs.tables.lists import list_blocks, point_blocks
from verify.inputs.tables.logs import is_tabular, read_logs
from verify.inputs.tables.names import meaning, names_step
from verify.inputs.tables.printed import find_blocks
from verify.inputs.tables.records import json_blocks
from verify.inputs.tables.rows import Rows, read_sections, require_few_rows
from verify.inputs.text import FilePath


def printed_blocks(rows: Rows, path: FilePath) -> list[Block]:
    """Read the file as a whole, and then the sections in which that has found no study."""
    require_few_rows(len(rows.cells) - 1, path)
    if records := list(filter(_is_table, json_blocks(rows.source))):
        taken = _lines_read(records)
        return records + [one for one in list_blocks(rows) if not one.read & taken]
    blocks = _blocks(rows, path)
    taken = _lines_read(filter(_may_be_study, blocks))
    for section in read_sections(rows.source, path):
        if taken.isdisjoint(section.lines):
            with suppress(InputError):  # code and prose need not be tables
                for found in filter(_may_be_study, _blocks(section, path)):
                    blocks = [*(one for one in blocks if not one.read & found.read), found]
    if not blocks:
        raise InputError(f"{path} holds no rows of numbers")
    return sorted(blocks, key=lambda one: one.lines[0])


def _blocks(rows: Rows, path: FilePath) -> list[Block]:
    """First comes a table that names its steps, then lists and logs, then any other rows."""
    is_log = rows.may_be_log and not rows.headers and not is_tabular(rows.texts)
    typed = replace(rows, cells=[row[:] for row in rows.cells]) if rows.is_marked_up else rows
    blocks = [] if is_log else find_blocks(rows, path)  # which respells the cells
    stepped = _lines_read(filter(_has_steps, blocks))
    found = () if stepped.issuperset(rows.lines) else list_blocks(typed)
    lists = [one for one in found if not one.read & stepped]
    if rows.may_be_log and not any(block.headers for block in blocks):
        logs = read_logs(rows.texts)
        if blocks:  # labels that only head the tables hold settings, most of them fixed
            logs = [log for log in logs if sum(map(ne, log.cells[-2], log.cells[-1])) > 1]
        blocks = logs or blocks
    elif rows.may_be_log:
        taken = set().union(*(block.lines for block in blocks if _is_table(block)))
        logs = read_logs({line: text for line, text in rows.texts.items() if line not in taken})
        for log in filter(_is_study, logs):
            blocks = [*(one for one in blocks if log.read.isdisjoint(one.lines)), log]
    if lists:
        taken = _lines_read(lists)
        return lists + [one for one in blocks if _has_steps(one) and not one.read & taken]
    blocks = blocks or find_blocks(rows, path)
    if not any(map(_is_table, blocks)):
        blocks = list(point_blocks(rows)) or flat_blocks(rows) or blocks
    return blocks


def _lines_read(blocks: Iterable[Block]) -> set[int]:
    return {line for block in blocks for line in block.read}


def _is_table(block: Block) -> bool:
    is_long = len(block.cells) > (1 if block.headers else 2)
    return is_long and any(sum(map(is_numeric, row)) > 1 for row in block.cells)


def _has_steps(block: Block) -> bool:
    return any(
        names_step(name) and is_numeric(cell)
        for names in block.headers
        for name, cell in zip(names, block.cells[0], strict=True)
    )


def _is_study(block: Block) -> bool:
    """Whether a log amid tables shows by itself that it is more than numbers in their text."""
    is_laddered = is_ladder([row[0] for row in block.cells]) and names_step(block.headers[0][0])
    return is_laddered and "error" in map(meaning, block.headers[0])


def _may_be_study(block: Block) -> bool:
    names = {meaning(name) for header in block.headers for name in header}
    is_named = _has_steps(block) or bool(names & {"error", "rate"})
    return _is_table(block) and (is_named or is_ladder([row[0] for row in block.cells]))
