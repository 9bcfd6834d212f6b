"""Runge-Kutta methods within a page or a program's comments: LaTeX, tables and code."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import groupby

from derive.butcher.faults import defects
from verify.arithmetic.formula import Formula, read_formula
from verify.errors import InputError
from verify.inputs.butcher_table import BAR, read_butcher_table
from verify.inputs.equations import equation_tokens
from verify.inputs.latex import definitions_near, latex_as_source, latex_tables, plain_math
from verify.inputs.method import Method, read_draft
from verify.inputs.method_draft import GENERIC, PARAMETER, Draft
from verify.inputs.source.reading import UnreadCodeError, read_source, read_tokens
from verify.inputs.source.tokens import LANGUAGES
from verify.inputs.tables.markup import undressed

_FENCES = (  # each with the language and the code
    r"(?ms)^[ \t]*```+[ \t]*\{?([\w+#-]*)[^\n]*\n(.*?)^[ \t]*```",
    r"(?m)^\.\. (?:source)?code(?:-block)?:: *(\S*).*\n((?:(?:[ \t].*)?\n)*)",
    r"(?s)<(?:syntaxhighlight|source) lang=\W?([\w+]+)[^>]*>(.*?)</(?:syntaxhighlight|source)>",
    r"(?s)\\begin\{(?:lstlisting|minted|verbatim)\}(?:[^\n]*?(?:language=|\{)([\w+]+))?[^\n]*"
    r"(.*?)\\end\{(?:lstlisting|minted|verbatim)\}",
)
_FENCE_NAMES = {"python": "py", "matlab": "m", "octave": "m", "julia": "jl", "fortran": "f90"}
_FENCE_NAMES |= {"c++": "cpp", "rust": "rs", "javascript": "js", "typescript": "ts"}
_LEADER = re.compile(r"^\s*(?:/{2,}!?|[#%!*]+[<>]?)")  # of a comment
_FREEDOM = re.compile(r"(?i)\b(any|free|arbitrary|family|gener(ic|al)|neq?)\b|paramet|≠")
# A table whose first time is 0 and whose second is a fraction or 1, as an explicit method's are.
_FIRST_STAGES = re.compile(
    rf"[\s|&]*0\s*({BAR}|&)[\s0|&]*\n[\s|&]*(\(*\d+\)?/|0?\.\d|1\s*({BAR}|&))"
)
_TABLE_LINE = re.compile(rf"{BAR}|^\s*[-=_+\u2500-\u257f]{{3}}")
_MOST_DEFECTS = 1  # of a table among others, which may be about anything


def first_of(
    *readers: Callable[[], list[Method]], errors: Sequence[InputError] = ()
) -> list[Method]:
    """Return what the first reader to succeed finds, or raise the error of the likeliest."""
    for reader in readers:
        try:
            return reader()
        except InputError as error:
            errors = [*errors, error]
    raise next((x for x in errors if staged_code(x)), errors[0])


def source_methods(text: str, suffix: str) -> list[Method]:
    """Read the methods of a program, whose suffix may be empty."""
    return [read_draft(draft) for draft in read_source(text, suffix)]


def latex_methods(text: str) -> list[Method]:
    """Read each table of numbers. A page may also show the general one, and other matrices."""
    methods, skipped = [], []
    refusal = InputError("none of its arrays is a Butcher table")
    tables = list(latex_tables(text))
    for table in tables:
        try:
            draft = read_butcher_table(table.text, table.line).at(table.line, table.title)
            method = _on_page(draft, table.text, table.definitions, text)
        except InputError as error:
            skipped += [table] * table.is_numeric
            refusal = error
            continue
        if len(tables) == 1 or table.has_rule or not defects(method.tableau):
            methods.append(method)
        else:
            skipped.append(table)
    if not methods:
        try:
            return source_methods(latex_as_source(_unbarred(_prose(text))), ".m")
        except InputError as error:
            raise (refusal if tables else error) from None
    if plain := ", ".join(str(x.line) for x in skipped if not x.has_rule):
        methods = [
            x.assuming(f"an array without a rule (line {plain}) is no method") for x in methods
        ]
    return [
        x.skipping([f"the table on line {y.line}" for y in skipped if y.has_rule]) for x in methods
    ]


def _on_page(draft: Draft, table: str, definitions: Mapping[str, Formula], page: str) -> Method:
    """Read a table with the constants that are defined around it, and its free parameters."""
    words = sorted(set(re.findall(r"[^\W\d]\w*", table)) - definitions.keys())
    free = [x for x in words if re.fullmatch(f"{PARAMETER}|[xw]", x) and _is_free(x, page)]
    parameters = dict(zip(free, GENERIC, strict=False))
    values = {name: read_formula(value) for name, value in parameters.items()}
    return read_draft(replace(draft, parameters=parameters), {**definitions, **values})


def _is_free(name: str, page: str) -> bool:
    """Whether no equation gives a parameter a value, and the prose calls it free if it names it."""
    prose = re.sub(r"(?s)\\begin\{(array|tabular)\}.*?\\end\{\1\}", "", page)
    prose = plain_math(_unbarred(prose).replace("$", " ; "))
    clauses = [x for x in re.split(r"[;\n]", prose) if re.search(rf"(?<![a-z]){name}(?![a-z])", x)]
    is_fixed = any(re.search(r"=|approx|≈", clause) for clause in clauses)
    return not is_fixed and (not clauses or bool(_FREEDOM.search(prose)))


def formula_methods(text: str) -> list[Method]:
    r"""Read stages that are written as equations.

    >>> len(formula_methods(r"k_1 = f(y_n), k_2 = f(y_n + hk_1), y_{n+1} = y_n + hk_2"))
    1
    """
    drafts = read_tokens(equation_tokens(_prose(text)), "julia", "exact")
    return [read_draft(draft) for draft in drafts]


def _blocks(text: str) -> list[tuple[str, re.Match[str]]]:
    found = (block for pattern in _FENCES for block in re.finditer(pattern, text))
    named = (((x[1] or "").lower(), x) for x in sorted(found, key=re.Match.start))
    return [(f".{_FENCE_NAMES.get(name, name)}", block) for name, block in named]


def _prose(text: str) -> str:
    """Blank the code of a page, and keep each line in its place."""
    for suffix, block in _blocks(text):
        blank = re.sub(".", " ", block[2]) if suffix in LANGUAGES else block[2]
        text = text[: block.start(2)] + blank + text[block.end(2) :]
    return text


def _unbarred(text: str) -> str:
    """Blank the rows of tables with bars, which have a reader of their own."""
    return re.sub(rf"(?m)^[^=\n]*{BAR}[^=\n]*$", "", text)


def fenced_methods(text: str) -> list[Method]:
    """Read the code of a page, each language as one program, with its lines in place."""
    blocks = _blocks(text)
    methods: list[Method] = []
    refusal, unread = InputError("it has no code"), []
    for suffix in dict.fromkeys(name for name, _ in blocks):
        code = ""
        for block in (block for name, block in blocks if name == suffix):
            code += "\n" * (text.count("\n", 0, block.start(2)) - code.count("\n")) + block[2]
        code = code if suffix in LANGUAGES else _unbarred(code)
        try:
            methods += source_methods(code, suffix * (suffix in LANGUAGES))
        except InputError as error:
            if suffix in LANGUAGES or not _is_formulas(code):
                refusal = error
                unread += staged_code(error)
    if not methods:
        raise refusal
    return [method.skipping(unread) for method in methods]


def commented_methods(text: str, suffix: str) -> list[Method]:
    """Read what the comments of a program hold: LaTeX, a table, or code such as an example."""
    lines = [_LEADER.subn("", line) for line in text.split("\n")]
    page = "\n".join(line for line, _ in lines)
    code = "\n".join(line * is_comment for line, is_comment in lines)
    readers = [partial(latex_methods, page)] * ("\\begin" in text)
    readers += [partial(table_methods, text), partial(source_methods, code, suffix)]
    return [x.assuming("the comment is meant, not the code") for x in first_of(*readers)]


def _is_formulas(block: str) -> bool:
    try:
        return bool(formula_methods(block))
    except InputError:
        return False


def staged_code(error: InputError) -> list[str]:
    """Name the stages that a reader met and could not follow, if that is why it failed."""
    reasons = error.reasons if isinstance(error, UnreadCodeError) else ()
    return [f"the stages ({reason})" for reason in reasons[:1]]


def notebook_text(notebook: Mapping[str, object]) -> str:
    """Write the cells of a Jupyter notebook as a Markdown page."""
    cells, page = notebook.get("cells"), []
    language = re.search(r"'language': '(\w+)'", str(notebook.get("metadata")))
    for cell in cells if isinstance(cells, list) else ():
        source = cell.get("source", "") if isinstance(cell, Mapping) else ""
        text = "".join(map(str, source)) if isinstance(source, list) else str(source)
        is_code = text and cell.get("cell_type") == "code"
        page.append(f"```{language[1] if language else 'python'}\n{text}\n```" if is_code else text)
    return "\n".join(page)


def table_methods(text: str) -> list[Method]:
    """Read the tables with bars that stand between other lines."""
    methods, unread = [], []
    for line, table in _tables(text):
        with suppress(InputError):
            draft = read_butcher_table(table, line).at(line, "")
            method = _on_page(draft, table, definitions_near(text, line), text)
            if defects(method.tableau) <= min(_MOST_DEFECTS, method.tableau.stages - 1):
                methods.append(method.assuming(f"the table from line {line} on is the method"))
                continue
        unread += [f"the table on line {line}"] * bool(_FIRST_STAGES.match(table))
    if not methods:
        raise InputError("none of its tables is a Butcher table")
    return [method.skipping(unread) for method in methods]


def _tables(text: str) -> Iterator[tuple[int, str]]:
    text = undressed(text) if "</tr>" in text.lower() else text
    for match in re.finditer(r"(?ms)^:?\{\|.*?^\|\}", text):  # Wikipedia's markup
        rows = re.split(r"(?m)^\|-.*", match[0][:-2].partition("\n")[2])
        cells = (
            [x.rpartition("|")[2] for x in re.split(r"\|\||\n\|", f"\n{row}")[1:]] for row in rows
        )
        grid = [[_cell(x) for x in row] for row in cells if row]
        margin = all(not row[0] for row in grid)
        yield (
            text.count("\n", 0, match.start()) + 1,
            "\n".join(" & ".join(row[margin:]) for row in grid),
        )
    lines = [(k, _LEADER.sub("", line)) for k, line in enumerate(text.split("\n"), 1)]
    for is_table, run in groupby(lines, lambda x: bool(_TABLE_LINE.search(x[1]))):
        numbers, rows = map(list, zip(*run, strict=True))
        has_header = (
            len(rows) > 2
            and re.fullmatch(r"[\s|:-]*-[\s|:-]*", rows[1])
            and re.search(r"[^\W\d]|^[\s|]*$", _cell(rows[0]).replace("sqrt", ""))
        )
        if is_table:
            yield numbers[0], "\n".join(map(_cell, rows[2:] if has_header else rows))


def _cell(text: str) -> str:
    text = re.sub(r"\{\{s?frac\|(\w+)\|(\w+)\}\}", r"\1/\2", text).replace("&minus;", "-")
    return plain_math(re.sub(r"</?\w[^>]*>|\*\*|&nbsp;", "", text)).strip("\n ")


def sound_methods(text: str, suffix: str) -> list[Method]:
    r"""Read bare numbers, whose sums and order conditions must show their roles.

    >>> sound_methods("# A\n1/2\n-1 2\n\n# b\n1/6 2/3 1/6", "")[0].tableau.stages
    3
    """
    methods = source_methods(text, suffix)
    if any(defects(method.tableau) for method in methods):
        raise InputError("its numbers are no tableau")
    return methods
