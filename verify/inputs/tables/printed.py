"""The tables in a program's output: several to a file, amid text, with gaps, or laid out in rows.

A line that is not read as a row or as a header is reported in `ignored`. A line that starts with
a number is a row, so that a fault in it is named and not skipped.
"""

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

from verify.errors import InputError
from verify.inputs.tables.block import TWOFOLD, Block, is_monotone, rough_log
from verify.inputs.tables.cells import are_plain, is_number, is_value
from verify.inputs.tables.headers import Span, placed_names, spaced_names, spans
from verify.inputs.tables.labels import GRADE
from verify.inputs.tables.layout import comment_names, require_whole_header
from verify.inputs.tables.names import meaning
from verify.inputs.tables.rows import WHITESPACE, Rows
from verify.inputs.tables.tidy import tidy
from verify.inputs.tables.turned import turned_blocks
from verify.inputs.text import FilePath

_SUMMARY = re.compile(
    r"(?i)(?:mean|average|avg|total$|fit\w*|overall|extrapolated|richardson|slope|order|rate|eoc|expected|theor\w+)\b"
)
_REFERENCE = re.compile(r"(?i)(?:exact|true|analytic|ref)\w*\.?(?: \w+)?")  # a row, and no header
_SETTING = re.compile(r"([^\W\d]\w*) ?==? ?([-+.\d][^\s=]*)")  # n=100
_UNITS = re.compile(r"\S?\W*[(\[].*[)\]]|")  # or another gloss under a name, such as f(2)
_SENTENCE = re.compile(r"\S+(?: \S+){3}|^\s*\S+(?: \S+)+\s*$")  # words a single space apart
_HEADER_ROWS = 3
# The cost of putting a cell under one of the next row: for another notation, for edges that do not
# line up, and for each factor of ten between the sizes.
_UNLIKE, _UNALIGNED, _DECADE = 1.0, 0.5, 0.25


def find_blocks(rows: Rows, path: FilePath) -> list[Block]:
    """Cut the rows into tables. There may be none."""
    for line, row in zip(rows.lines, rows.cells, strict=True):
        if row[1:] == ["*"] and is_number(row[0]):
            raise InputError(f"{path}, row {line}: MATLAB has scaled the table; use format shortg")
    tidy(rows)
    blocks = list(turned_blocks(rows))
    runs = list(_runs(rows, set().union(*(block.read for block in blocks))))
    runs = [run for run in runs if len(run) > 1] or runs[-1:] * (not blocks)
    ends = [-1, *(run[-1] for run in runs)]
    last = None
    for end, run in zip(ends, runs, strict=False):
        block = _block(rows, run, range(max(end + 1, run[0] - _HEADER_ROWS), run[0]), path)
        is_next = last and run[0] - end == 2 and len(block.cells[0]) == len(last.cells[0])
        if last and is_next and not block.headers:  # a group under its title, in the same table
            block = replace(block, headers=last.headers)
        blocks.append(last := block)
    return sorted(blocks, key=lambda block: block.lines[0])


def _values(row: Sequence[str]) -> list[str]:
    """The cells of a row, where one of them may be a setting such as `n=100`."""
    if "".join(row).count("=") != 1 or not any(map(is_number, row)):
        return list(row)
    return [found[2] if (found := _SETTING.fullmatch(cell)) else cell for cell in row]


def _is_data(row: Sequence[str], is_delimited: bool) -> bool:
    if are_plain(row):
        return True
    cells = [TWOFOLD.sub(r"\1", cell) for cell in row if cell]
    values = sum(map(is_value, cells))
    if all(re.fullmatch(r"[-.⋮…]+", cell) for cell in cells) or _is_summary(cells[0]):
        return False
    is_step = re.search(r"\d", cells[0]) or GRADE.fullmatch(cells[0])  # N8, or coarse
    is_labelled = len(cells) == 2 and is_number(cells[1]) and is_step
    fewest = 2 if _REFERENCE.fullmatch(cells[0]) else 1  # numbers
    if is_delimited and (is_labelled or (values > 1 and sum(map(is_number, cells)) >= fewest)):
        return True
    if is_value(cells[0]) and not re.fullmatch(r"[-?.*]+", cells[0]):
        return len(cells) <= 2 * values + 1
    return sum(map(is_number, cells)) > 1 and 2 * values > len(cells)


def _is_summary(label: str) -> bool:
    """Whether a row sums the others up. "RK (order 4)" only labels one of them."""
    is_rate = meaning(label) == "rate" and not re.search(r"\d", label)
    return is_rate or bool(_SUMMARY.match(label))


def _numbers_columns(row: Sequence[str], below: Sequence[str]) -> bool:
    """Whether a row is the 0, 1, ... with which pandas heads columns that have no names."""
    return list(filter(None, row)) == list(map(str, range(len(below) - 1))) and len(below) > 2


def _runs(rows: Rows, taken: set[int]) -> Iterator[list[int]]:
    """Group the rows of data. Text between two ends a table, unless the second carries it on."""
    cells = list(map(_values, rows.cells))
    run: list[int] = []
    for at, row in enumerate(cells):
        below = cells[at + 1] if at + 1 < len(cells) else row
        is_header = not run and row[0][:1].isalpha() and not is_value(row[0])
        is_header &= is_value(below[0]) and not (below[0] == "-" and is_number(row[-1]))
        if rows.lines[at] in rows.headers or rows.lines[at] in taken:
            if run:
                yield run
            run = []
            continue
        if at and rows.lines[at - 1] in rows.headers and len(row) > 1 and is_number(row[-1]):
            run.append(at)  # a first row has no rates, so this may be its only number
            continue
        is_header &= not (at and rows.lines[at - 1] in rows.headers)
        if is_header or (not run and _numbers_columns(row, below)):
            continue
        if not _is_data(row, rows.delimiter != WHITESPACE):
            continue
        if run and at > run[-1] + 1:
            last = [cells[k] for k in (*run[-2:], at)]
            firsts = [next(filter(None, one)) for one in last]
            has_header = len(cells[at - 1]) > 1 and cells[at - 1] != cells[run[0] - 1]
            is_alike = len(last[-2]) == len(row) or (len(run) == 1 and not has_header)
            if not (is_alike and is_monotone(firsts)):
                yield run
                run = []
        run.append(at)
    if run:
        yield run


def _block(rows: Rows, run: list[int], above: range, path: FilePath) -> Block:
    lines = [rows.lines[at] for at in run]
    cells = [_values(rows.cells[at]) for at in run]
    texts = [rows.texts.get(line, "") for line in lines]
    places: list[Span] = []
    if rows.delimiter == WHITESPACE:
        cells, places = _aligned(cells, texts)
    width = max(map(len, cells))
    cells = [row + [""] * (width - len(row)) for row in cells]
    headers: list[list[str]] = []
    read = set(lines)
    for at in reversed(above):
        names, text = rows.cells[at], rows.texts.get(rows.lines[at], "")
        if _numbers_columns(names, cells[0]) or (not headers and _SETTING.match(text.lstrip())):
            break
        if _REFERENCE.fullmatch(names[0]) and any(map(is_number, names)):
            continue
        if rows.delimiter == WHITESPACE:
            if not headers and at + 1 in above and len(rows.cells[at + 1]) == 1 and text[:1] == " ":
                text = f"{rows.cells[at + 1][0]}  {text}"  # pandas names its index a row lower
                read.add(rows.lines[at + 1])
            if headers and _SENTENCE.search(text) and not spaced_names(text, cells, []):
                break
            names = spaced_names(text, cells, places)
            if not names and places and (headers or _stands_over(text, places)):
                names = placed_names(text, places)
        elif len(set(filter(None, names))) < min(2, width) and not headers:  # a title
            continue
        elif not headers:
            require_whole_header(rows, at, width, path)
            if rows.delimiter == "\t" and len(names) > width == sum(map(bool, names)):
                names = [name for name in names if name]
        if names:
            headers.append((names + [""] * width)[:width])
            read.add(rows.lines[at])
        if rows.lines[at] in rows.headers:
            break
    if len(headers) > 1 and all(map(_UNITS.fullmatch, headers[0])):
        headers[:2] = headers[1::-1]
    # A comment that lies nearer than any header names the columns.
    nearest = max(read - set(lines), default=rows.lines[run[0] - 1] if run[0] else 0)
    if not headers or any(nearest < line < lines[0] for line in rows.comments):
        names = comment_names(rows, cells, range(nearest, lines[0]))
        headers = [names] if names and not (headers and all(headers[0])) else headers
    while len(headers) > 1 and len(set(filter(None, headers[-1]))) < 2:
        headers.pop()  # a title
        read.discard(min(read))
    for at, column in enumerate(zip(*(rows.cells[at] for at in run), strict=False)):
        settings = {found and found[1] for found in map(_SETTING.fullmatch, column)}
        if len(settings) == 1 and (name := settings.pop()) and is_number(cells[0][at]):
            headers = headers or [[""] * width]
            headers[0][at] = name
    return _with_rates_beside(Block(headers, cells, lines, read)).with_cells_parted().stacked()


def _stands_over(text: str, places: Sequence[Span]) -> bool:
    """Whether a line is spaced out over the columns, as a header is and a sentence is not."""
    is_spaced = re.search(r"\S(?:\s\s|\t)\s*\S", text)
    return bool(is_spaced) and 2 * sum(map(bool, placed_names(text, places))) > len(places)


def _with_rates_beside(block: Block) -> Block:
    """Move rates that stand in rows of their own, between the errors, to the finer row."""
    rows, rates = block.cells[::2], block.cells[1::2]
    if len(rows) != len(rates) + 1 or len(rates) < 2:
        return block
    pairs = [list(zip(*two, strict=True)) for two in zip(rows[1:], rates, strict=True)]
    if any(a and b for row in pairs for a, b in row):
        return block
    merged = [[a or b for a, b in row] for row in pairs]
    return replace(block, cells=[rows[0], *merged], lines=block.lines[::2])


def _aligned(cells: list[list[str]], texts: list[str]) -> tuple[list[list[str]], list[Span]]:
    """Fill the gaps of short rows, and find where the columns stand, if they line up."""
    if len(set(map(len, cells))) > 1:
        group = r"(?<![\d.,+-])\d{1,3}(?: \d{3})+(?![\d.,])"
        closed = [re.sub(group, lambda n: n[0].replace(" ", "'"), text) for text in texts]
        if len({len(text.split()) for text in closed}) == 1 and all(texts):
            cells, texts = [text.split() for text in closed], closed
    usual = Counter(map(len, cells)).most_common(1)[0][0]
    cells = [row if all(map(is_value, row[usual:])) else row[:usual] for row in cells]  # remarks
    width, edges = max(map(len, cells)), [spans(text) for text in texts]
    full = [at for at, row in enumerate(cells) if len(row) == width]
    filled = []
    for at, row in enumerate(cells):
        if len(row) < width:
            model = min(full, key=lambda other: abs(other - at))
            row = _under(row, edges[at], cells[model], edges[model])
        filled.append(row)
    columns = zip(*(edges[at][:width] for at in full if len(edges[at]) >= width), strict=True)
    places = [(min(a for a, _ in one), max(b for _, b in one)) for one in columns]
    return filled, places if all(a[1] <= b[0] for a, b in pairwise(places)) else []


def _under(row: list[str], edges: list[Span], model: list[str], marks: list[Span]) -> list[str]:
    """Put the cells of a short row under those of a full one that they resemble most."""

    def notation(cell: str) -> tuple[bool, bool]:
        return "e" in cell.lower(), cell.isdigit()

    def cost(i: int, j: int) -> float:
        distance = abs(rough_log(row[i]) - rough_log(model[j]))
        is_under = i < len(edges) and j < len(marks)
        is_under = is_under and (edges[i][0] == marks[j][0] or edges[i][1] == marks[j][1])
        is_unlike = notation(row[i]) != notation(model[j])
        size = _DECADE * distance if math.isfinite(distance) else 0
        return _UNLIKE * is_unlike + _UNALIGNED * (not is_under) + size

    # best[i] is the cheapest way to put the first i cells into the columns so far.
    best: list[tuple[float, list[str]]] = [(0.0, []), *[(math.inf, [])] * len(row)]
    for j in range(len(model)):
        skipped = [(total, [*placed, ""]) for total, placed in best]
        taken = [(best[i][0] + cost(i, j), [*best[i][1], cell]) for i, cell in enumerate(row)]
        pairs = zip(skipped[1:], taken, strict=True)
        best = [skipped[0], *(min(pair, key=lambda way: way[0]) for pair in pairs)]
    return best[-1][1]
