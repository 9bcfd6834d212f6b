"""A log, whose numbers stand behind labels (`h=0.1 E=2e-3`), gathered into tables."""

import re
from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping

from verify.inputs.tables.block import Block
from verify.inputs.tables.names import names_step

_NUMBER = (
    r"[-+]?(?:\d{1,3}(?:,\d{3})+(?![\d.])|\d+(?:x\d+)+|\d+/\d+|\d+\^[-+]?\d+"
    r"|(?:\d+(?:\.\d*)?|\.\d+)(?:[eEdD][-+]?\d+)?|(?i:nan|inf)(?! *[a-z=:]*(?:rr|orm|[=:])))"
)
_FOUND = re.compile(rf"(?<![^\s=:(\[,])({_NUMBER})(?=$|[\s,;:|)\]}}%]|\.(?!\d)|m?s\b)")
_ADJACENT = re.compile(r"(?<![\w.^])[-+]?[\d.][-+\d.eEdD/^x]*\"?[\s,;|]+\"?[-+]?\.?\d")
_STAMP = re.compile(r"\d{4}-\d\d-\d\d[T ]?|\d\d?:\d\d:\d\d(?:[.,]\d+)?|^\W*(?:INFO|DEBUG)\b\W*")
_JOINING = re.compile(r"(?i)(.*?)\b(?:for|with|at|using) +(.+)")  # "error for n = 4 is 0.1"
_EMPTY_WORDS = re.compile(r"(?i)^(?:the|and|is)\b *| *\b(?:is|was|of)$")
_LETTER = re.compile(r"(?<!\d)[^\W\d]")  # which begins a label, and is no exponent
_FEWEST_ROWS = 2


def _labelled(line: str) -> Iterator[tuple[str, str]]:
    """Yield each number of a line with the words before it.

    >>> list(_labelled("12:00:01 L2 error for n = 4 is 1e-2, rate: nan"))
    [('n', '4'), ('L2 error', '1e-2'), ('rate', 'nan')]
    """
    pieces, subject = _FOUND.split(_STAMP.sub(" ", line)), ""
    seen = False
    for before, number in zip(pieces[::2], pieces[1::2], strict=False):
        if re.search(r"[^=:\s] *[,;|] *$", before):
            continue  # a cell of text is no label
        clause = re.split(r"[,;] |: +(?=\w.*[=:])|\] ", before.rstrip())[-1]
        label = _EMPTY_WORDS.sub("", " ".join(clause.strip(" \t=≈:,;|()[]->\"'{").split()))
        label = re.sub(r"^[^()]*\((\w+)$", lambda one: one[names_step(one[1])], label)  # "fine (h"
        label += ")" * (label.count("(") - label.count(")"))
        if joined := _JOINING.fullmatch(label):
            subject, label = joined[1].strip(), joined[2]
        is_unlabelled = not before.strip(" \t:->→") and seen and "=" in line  # "n=4: 0.05"
        if label := label or subject or "y" * bool(is_unlabelled):
            seen = True
            yield label, number


def _told_apart(found: list[tuple[str, str]]) -> Iterator[tuple[str, str]]:
    """Number the labels that recur on a line, unless it is a whole log that lost its line ends."""
    counts, seen = Counter(label for label, _ in found), Counter[str]()
    if steps := [name for name in counts if names_step(name) and counts[name] >= _FEWEST_ROWS]:
        (first, number), step = found[0], steps[0]
        yield step if first.endswith(f" {step}") else first, number  # after other text
        yield from found[1:]
        return
    for label, number in found:
        seen[label] += 1
        yield label if seen[label] == 1 else f"{label} ({seen[label]})", number


def is_tabular(lines: Mapping[int, str]) -> bool:
    """Whether there are rows of bare numbers, and not just one or two amid a log."""
    rows = assignments = 0
    for line in lines.values():
        text = _STAMP.sub(" ", line)
        assignments += bool(re.search(r"\w *[=:] *[-+.\d]", text))
        is_bare = _ADJACENT.search(text) or re.fullmatch(r" *[-+.\d][^=:]*\s[-+.\d]+ *", text)
        rows += bool(is_bare) and "=" not in re.sub(r"(?<=\w)=(?=\d)", "", text, count=1)
        if rows > _FEWEST_ROWS:
            return True
    return rows >= max(assignments, 1)


def read_logs(lines: Mapping[int, str]) -> list[Block]:
    """Return a table for each rhythm in which labels recur, with a row for each recurrence.

    >>> [log.cells for log in read_logs({1: "h=0.2 E=4e-2", 2: "done", 3: "h=0.1 E=1e-2"})]
    [[['0.2', '4e-2'], ['0.1', '1e-2']]]
    """
    found: defaultdict[str, list[tuple[tuple[int, int], str]]] = defaultdict(list)
    for line, text in lines.items():
        labelled = list(_labelled(text)) if _LETTER.search(text) else []
        for at, (label, number) in enumerate(_told_apart(labelled)):
            found[label].append(((line, at), number))
    logs: list[Block] = []
    taken: set[str] = set()
    for leader, leading in found.items():
        if leader in taken or len(leading) < _FEWEST_ROWS:
            continue
        starts = [place for place, _ in leading]
        columns: dict[str, dict[int, tuple[int, str]]] = {}
        for label, entries in found.items():
            # What stands before the first start is a preamble.
            later = [(place, number) for place, number in entries if place >= starts[0]]
            rows = {bisect_right(starts, place) - 1: (place[0], cell) for place, cell in later}
            if len(later) == len(rows) > max(len(starts) / 2, 1):
                columns[label] = rows
        if len(columns) < 2:
            continue
        taken.update(columns)
        names = sorted(columns, key=lambda label: label != leader)
        cells = [
            [columns[name].get(row, (0, ""))[1] for name in names] for row in range(len(starts))
        ]
        first = next(row for row, held in enumerate(cells) if any(held[1:]))
        read = {line for rows in columns.values() for at, (line, _) in rows.items() if at >= first}
        logs.append(Block([names], cells[first:], [line for line, _ in starts[first:]], read))
    return logs
