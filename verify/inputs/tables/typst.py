"""Typst's `table(columns: 3, [h], [error], ...)`, whose rows show only in the count of columns."""

import re

_ARGUMENT = re.compile(r"\$[^$]*\$|\"[^\"\n]*\"|//.*|[][(){},]")
_TRAILING = re.compile(r"\[[^][]*\]")  # a cell after the brackets of the call
_CELL = re.compile(r"table\.cell(?:\((?:[^()]*colspan: *(\d\d?))?(?:(?!rowspan)[^()])*\))?")
_OTHER = re.compile(r"[\w-]+ *:|table\.[hv]line")


def without_typst(text: str) -> str:
    r"""Put bars between the cells. A table with computed or tall cells stays as it is.

    >>> without_typst("#table(columns: 2, [h], [*e*], [1], $2 times 10^(-3)$)").split("\n")[1:3]
    ['| h | e |', '| 1 | 2 × 10^(-3) |']
    """
    done, at = "", 0
    while found := re.compile(r"#?\btable\(").search(text, at):
        arguments, end = _arguments(text, found.end())
        while trailing := _TRAILING.match(text, end):
            arguments, end = [*arguments, trailing[0]], trailing.end()
        rows, whole = _rows(arguments), text[found.start() : end]
        padded = f"\n{rows}\n" + "\n" * (whole.count("\n") - rows.count("\n") - 2)
        done, at = done + text[at : found.start()] + (padded if rows else whole), end
    return done + text[at:]


def _arguments(text: str, start: int) -> tuple[list[str], int]:
    """Return those of the call that opens before `start`, and where it ends."""
    parts, depth = [], 0
    for mark in _ARGUMENT.finditer(text, start):
        depth += (mark[0] in "([{") - (mark[0] in ")]}")
        if depth < 0 or (depth == 0 and mark[0] == ","):
            parts.append(re.sub(r"//.*", "", text[start : mark.start()]).strip())
            start = mark.end()
        if depth < 0:
            return list(filter(None, parts)), start
    return [], len(text)


def _rows(arguments: list[str]) -> str:
    cells, width = list[str](), 0
    for one in arguments:
        if columns := re.fullmatch(r"(?s)columns *:\s*(?:([0-9]{1,3})|\((.*\)))", one):
            width = int(columns[1] or len(_arguments(columns[2], 0)[0]))
        group = re.match(r"table\.(header|footer)\(", one)
        for cell in _arguments(one, group.end())[0] if group else [one]:
            styled = _CELL.match(cell)
            cells += [cell[styled.end() :]] * int(styled[1] or 1) if styled else [cell]
    found = [re.fullmatch(r'(?s)\[(.*)\]|\$(.*)\$|"(.*)"', x) for x in cells if not _OTHER.match(x)]
    if not width or not all(found) or len(found) % width:
        return ""
    texts = [" ".join("".join(x.groups("")).replace("|", "‖").split()) for x in found if x]
    texts = [re.sub(r"#\w+[(\[](.*?)[)\]]", r"\1", x) for x in texts]  # a number's format
    texts = [re.sub(r'[$"]', "", re.sub(r"\b(times|dot)\b", "×", x.strip("*"))) for x in texts]
    return "\n".join(f"| {' | '.join(texts[k : k + width])} |" for k in range(0, len(texts), width))
