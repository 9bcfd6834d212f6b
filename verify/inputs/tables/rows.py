"""A file cut into rows of cells: delimited text, whitespace columns, or a sheet of a workbook."""

import csv
import re
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import compress, pairwise

from verify.errors import InputError
from verify.inputs.tables.bulk import Bulk, find_bulk
from verify.inputs.tables.cells import SPREADSHEET_ERROR, is_number
from verify.inputs.tables.markup import is_latex, latex_rows, undressed
from verify.inputs.tables.names import meaning
from verify.inputs.tables.notebook import without_notebook
from verify.inputs.tables.units import in_base_units
from verify.inputs.tables.workbook import read_sheet
from verify.inputs.text import FilePath, decode, plain, read_bytes

MAX_ROWS = 2_000_000
MOST_TITLE_ROWS = 1000
WHITESPACE = " "
_SHEET, _LATEX = "sheet", "latex"
_MOST_PRINTED = 1 << 21  # characters; a longer file holds bare data, and is spared the search
_DELIMITERS = (";", "\t", "|", ",", WHITESPACE)  # the earlier wins a tie
_SAMPLE = 200
_SECTION = re.compile(r"(?m)^ *(?:```|~~~).*\n|(?:^ *\|.*\n+){3,}")
_MOST_SECTIONS = 400  # a longer page is read only as a whole
_COMMENT = re.compile(r"\s*(?:[#%!]+|//)")
_COMMENTS = re.compile(r"(?:\s*(?:[#%!]|//))+")  # a comment that was commented out again
_REMARK = re.compile(r"\s(?:#|%|!|//)(?:\s.*|[a-z].*)$")
_PERCENT = re.compile(r"(?m)(?<=\d) %(?=[ *]*[|,;(]|[-+.\deE% \t]*$)")  # which opens no remark
_COLOUR = re.compile(r"\x1b\[[\d;]*m")  # a terminal's, in saved output
_RULE = re.compile(r"[\s|+:]*(?:(?:--? +)*(?:-{3}|={3}|_{3}|:-|-:|-+\|)[-=_\s|+:]*)?")
_UNDER_HEADER = re.compile(r"\s*\|?(?: *:?-+:? *\|)+(?: *:?-+:? *)?\s*")  # Markdown's rule
_TWO_NUMBERS = re.compile(r"\d[\s,;|&].*\d\.\d|\d\.\d.*[\s,;|&]\d|^[-+.\d][-+.\deE\s,;/]+\d$")
_FEWEST_COMMENTED = 3  # lines of numbers; fewer are remarks
_ABSOLUTE = re.compile(r"\|(?! )([^|]+)(?<! )\|")
_FIXED_SPACE = re.compile("(?<=[0-9])[\xa0\u2009\u202f](?=[0-9]{3}(?![0-9]))")


@dataclass
class Rows:
    """The rows that are not blank, each with its number in the file, and the comments apart.

    `bulk` holds plain rows from the middle of a long table, which are then not among `cells`.
    """

    delimiter: str
    cells: list[list[str]] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    texts: dict[int, str] = field(default_factory=dict)  # as typed; of a long file, the first
    comments: dict[int, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    bulk: Bulk | None = None
    headers: set[int] = field(default_factory=set)  # the lines that Markdown marks as such
    source: str = ""  # the whole text, unless it is long

    @property
    def is_marked_up(self) -> bool:
        """Whether markup parts the cells, so that the text around a table has none."""
        return self.delimiter in ("|", _LATEX)

    @property
    def may_be_log(self) -> bool:
        """Whether this is text, and all of it was kept."""
        return len(self.texts) >= len(self.cells) and not self.bulk

    def unpack(self) -> None:
        """Put the rows of the bulk among the others."""
        if bulk := self.bulk:
            at, self.bulk = bisect_left(self.lines, bulk.lines.start), None
            self.cells[at:at] = map(list, zip(*bulk.columns, strict=True))
            self.lines[at:at] = bulk.lines

    def add(self, line: int, cells: list[str]) -> None:
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            self.cells.append(cells)
            self.lines.append(line)


def read_rows(path: FilePath, *, in_bulk: bool = False, as_printed: bool = False) -> Rows:
    """Tell the kind of file by its content, and read it.

    `in_bulk` allows a `Rows.bulk`. `as_printed` converts numbers with units, and reads the
    comments if only they hold a table.
    """
    data = read_bytes(path)
    if data.startswith(b"PK\x03\x04"):
        rows = _workbook_rows(data, path)
        return _in_base_units(rows) if as_printed else rows
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is in Excel's old binary format: save it as xlsx or CSV")
    text = decode(data, path).removeprefix("\ufeff")
    text = without_notebook(text) if as_printed else text
    rows = _text_rows(text, path, in_bulk, as_printed)
    return replace(rows, source=text) if len(text) <= _MOST_PRINTED else rows


def read_sections(text: str, path: FilePath) -> Iterator[Rows]:
    """Read by itself each block of code on a page, each barred table, and the text between.

    Each has a delimiter of its own. A file that is all of one piece gives none.
    """
    cuts = sorted({0, *(at for found in _SECTION.finditer(text) for at in found.span()), len(text)})
    for start, end in pairwise(cuts if 2 < len(cuts) < _MOST_SECTIONS else ()):
        if re.search(r"\d", section := text[start:end]):
            margin = "\n" * text.count("\n", 0, start)  # so that the rows keep their numbers
            yield _text_rows(margin + section, path, in_bulk=False, as_printed=True)


def require_few_rows(count: int, path: FilePath, spare: int = 0) -> None:
    if count > MAX_ROWS + spare:
        raise InputError(f"{path} is past the limit of {MAX_ROWS:,} rows for a table")


def split(line: str, delimiter: str) -> list[str]:
    """Cut one line into cells, without their quotes and surrounding spaces.

    >>> split('1, "a, b",', ","), split('"time (s)"  2', WHITESPACE)
    (['1', 'a, b', ''], ['time (s)', '2'])
    """
    if '"' in line:
        text = " ".join(line.split()) if delimiter == WHITESPACE else line
        try:
            cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            return [line]
    elif delimiter == WHITESPACE:
        return line.split()
    else:
        cells = line.split(delimiter)
    return [cell.strip() for cell in cells]


def _text_rows(text: str, path: FilePath, in_bulk: bool, as_printed: bool) -> Rows:
    if text.count("\n") > MAX_ROWS:
        count = sum(1 for _ in re.finditer(r"^[ \t]*[^\s#%!]", text, re.MULTILINE))
        require_few_rows(count, path, MOST_TITLE_ROWS)
    text = _COLOUR.sub("", text)
    if not text.isascii():
        text = plain(_FIXED_SPACE.sub("'", text) if re.search("[ \t;]", text) else text)
    is_printed = len(text) <= _MOST_PRINTED
    if is_printed and as_printed:
        text = _uncommented(text)
    if is_printed and is_latex(text):
        rows = Rows(_LATEX)
        for number, cells in latex_rows(text):
            rows.add(number, cells)
        return _in_base_units(rows) if as_printed else rows
    text = undressed(text) if is_printed else text
    if as_printed and is_printed:
        text, notes = in_base_units(_PERCENT.sub("% ", text))
        return replace(_split_rows(text, is_printed=True), notes=notes)
    if in_bulk and not is_printed and (bulk := find_bulk(text)):
        rows = _split_rows(bulk.rest, is_printed=False)
        if rows.delimiter in (bulk.delimiter, bulk.delimiter.replace("\t", WHITESPACE)):
            first, count = bulk.lines.start, len(bulk.lines)
            rows.lines = [line + count * (line >= first) for line in rows.lines]
            rows.comments = {at + count * (at >= first): one for at, one in rows.comments.items()}
            return replace(rows, bulk=bulk)
    return _split_rows(text, is_printed=is_printed)


def _uncommented(text: str) -> str:
    """Take the marks off the comments if only they hold a table, as in R Markdown's output."""
    lines = text.split("\n")
    marks = [_COMMENTS.match(line) for line in lines]
    numeric = [bool(_TWO_NUMBERS.search(line[:_SAMPLE])) for line in lines]
    commented = sum(bool(mark) for mark in compress(marks, numeric))
    if commented < _FEWEST_COMMENTED:
        return text
    others = (line for mark, line in compress(zip(marks, lines, strict=True), numeric) if not mark)
    wordings = Counter(" ".join(re.findall(r"[^\W\deE]+", line)) for line in others)
    if wordings.total() >= commented or max(wordings.values(), default=0) > 1:
        return text  # lines that differ only in their numbers are a table or a log
    return "\n".join(
        " " * mark.end() + line[mark.end() :] if mark else line
        for mark, line in zip(marks, lines, strict=True)
    )


def _in_base_units(rows: Rows) -> Rows:
    notes: dict[str, None] = {}
    for row in rows.cells:
        for at, cell in enumerate(row):
            text, note = in_base_units(cell)
            if note and is_number(text.strip()):
                row[at], notes[note[0]] = text.strip(), None
    return replace(rows, notes=[*rows.notes, *notes])


def _split_rows(text: str, *, is_printed: bool) -> Rows:
    comments: dict[int, str] = {}
    typed = text.split("\n")
    lines = dict(_content(typed, comments))
    texts = list(lines.values())
    headers = set(_markdown_headers(typed)) & set(lines) if is_printed and "|" in text else set()
    for number in headers:
        if lines[number].count("|") > typed[number].count("|"):  # |u - v| in a name
            lines[number] = _ABSOLUTE.sub(r"‖\1‖", lines[number])
    # A convergence table outweighs the text around it, but a table of settings does not.
    names = (name for number in headers for name in lines[number].split("|"))
    is_markdown = any(
        meaning(name) in ("error", "rate") or is_number(name.strip()) for name in names
    )
    is_markdown |= bool(headers) and all(map(_is_framed, texts))
    delimiter = "|" if is_markdown else _delimiter(texts[-_SAMPLE:])
    rows = Rows(delimiter, comments=comments, headers=headers if delimiter == "|" else set())
    rows.texts = lines if is_printed else dict(zip(lines, texts[:MOST_TITLE_ROWS], strict=False))
    barred = [line.lstrip()[0] == "|" for line in texts if "|" in line] if delimiter == "|" else []
    is_framed = 2 * sum(barred) > len(barred)
    for number, line in lines.items():
        if is_framed:
            line = line.lstrip().removeprefix("|")
        rows.add(number, split(line if delimiter == ";" else line.rstrip("; "), delimiter))
    return rows


def _markdown_headers(lines: list[str]) -> Iterator[int]:
    """The numbers of the lines that begin a table and have a rule under them."""
    for number, (before, line, after) in enumerate(
        zip(["", *lines], lines, lines[1:], strict=False), 1
    ):
        if "|" in line and before.count("|") != line.count("|") and _UNDER_HEADER.fullmatch(after):
            yield number


def _content(lines: list[str], comments: dict[int, str]) -> Iterator[tuple[int, str]]:
    """Yield the numbered lines that hold cells, and put the comments into `comments`."""
    consumed = 0
    for number, line in enumerate(lines, 1):
        if number <= consumed:
            continue
        if not line[:1].isdigit():
            if _RULE.fullmatch(line) or (number == 1 and re.fullmatch('"?sep=."?', line)):
                continue
            if (mark := _COMMENT.match(line)) and not SPREADSHEET_ERROR.match(line.lstrip()):
                comments[number] = line[mark.end() :]
                continue
        if '"' in line:
            consumed = number + _continuation(line, lines[number : number + 20])
            line = " ".join(lines[number - 1 : consumed])
        elif " " in line and not line.lstrip()[:1].isalpha() and not _is_framed(line):
            line = _REMARK.sub("", line)
        yield number, line


def _is_framed(line: str) -> bool:
    """Whether bars enclose all of a line, so that `# cells` or `% error` in it is no remark."""
    return line.lstrip().startswith("|") and line.rstrip().endswith("|")


def _continuation(line: str, following: list[str]) -> int:
    """Count the lines over which a quoted cell goes on."""
    if line.count('"') % 2 and re.search(r'(?:^|[,;\t])"(?:[^"]|"")*$', line):
        for count, later in enumerate(following, 1):
            if later.count('"') % 2:
                return count if re.match(r'(?:[^"]|"")*"(?:$|[,;\t])', later) else 0
    return 0


def _delimiter(lines: list[str]) -> str:
    """Choose the delimiter that makes the largest share of the cells numbers."""

    def score(delimiter: str) -> float:
        rows = [split(line if delimiter == ";" else line.rstrip("; "), delimiter) for line in lines]
        rows = [cells for cells in rows if len(cells) > 1]
        if delimiter == ";" and not any(all(cells[1:]) for cells in rows):
            rows = [cells for cells in rows if any(cells[1:])]
        filled = [[cell for cell in cells if cell] for cells in rows]
        return sum(_share(cells, delimiter) for cells in filled if cells)

    # A title says nothing about the delimiter, so only lines with a digit count.
    lines = [line[:10_000] for line in lines if re.search("[0-9]", line)]
    scores = {delimiter: score(delimiter) for delimiter in _DELIMITERS}
    best = max(scores.values())
    if not best:
        return WHITESPACE
    delimiter = next(key for key, value in scores.items() if value >= 0.9 * best)
    return WHITESPACE if delimiter == "\t" and _is_aligned_by_tabs(lines) else delimiter


def _share(cells: list[str], delimiter: str) -> float:
    """The share of the cells that are numbers. Only semicolons allow a space inside one."""
    numbers = [cell for cell in cells if delimiter == ";" or " " not in cell]
    return sum(is_number(cell) and cell[-1] != "," for cell in numbers) / len(cells)


def _is_aligned_by_tabs(lines: list[str]) -> bool:
    """Whether tabs only line the columns up, so that two in a row are no empty cell."""
    data = [line for line in lines if any(map(is_number, line.split()))]
    is_even = len({len(line.split()) for line in data}) == 1
    return is_even and len({len(line.rstrip().split("\t")) for line in data}) > 1


def _workbook_rows(data: bytes, path: FilePath) -> Rows:
    sheet, notes = read_sheet(data, path, MAX_ROWS + MOST_TITLE_ROWS + 1)
    require_few_rows(len(sheet), path, MOST_TITLE_ROWS)
    rows = Rows(_SHEET, notes=notes)
    for number, cells in enumerate(sheet, 1):
        is_comment = cells and _COMMENT.match(cells[0]) and not any(cells[1:])
        if not is_comment or SPREADSHEET_ERROR.match(cells[0]):
            rows.add(number, cells)
    return rows
