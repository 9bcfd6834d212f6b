"""The tables and constants of a LaTeX page, as plain text."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass

from verify.arithmetic.formula import Formula, read_formula
from verify.errors import InputError

_GROUP = r"\{(?:[^{}]|\{(?:[^{}]|\{[^{}]*\})*\})*\}"
_TABLE = re.compile(
    rf"\\begin\s*\{{(array|tabular|matrix|NiceArray)\}}(?:\[\w\])?(?:\s*(?=\{{[\s@*|\\]*[lcrp{{]){_GROUP})?"
    r"((?:(?!\\begin\s*\{(?:array|tabular)).)*?)\\end\s*\{\1\}",
    re.DOTALL,
)
_HEADING = re.compile(
    r"(?m)^#+ +(.+)|^=+ *([^=\n]+?) *=+$|\\\w*section\*?\{(.+)\}|^([^|\n]+)\n[-^=~]{4}"
)
_SYMBOL = r"\\?[^\W\d_]+(?:_\{?\w+\}?)?"
_DEFINITION = re.compile(
    rf"(?<![\w\\])({_SYMBOL})\s*(?:=|\\approx|≈)((?:[^=$,;&\n\\]|\\(?![\\)\]]|q?quad|approx|[lc]?dots))+)"
)
_REWRITTEN = (
    (
        rf"\\(?:[hv]?phantom|[hv]space\*?|label|noalign)\s*{_GROUP}|\\rule(?:\[.*?\])?(?:{_GROUP}){{2}}",
        "",
    ),
    (r"\\multicolumn\s*\{1\}\s*" + _GROUP, ""),
    (r"\$|(?<!\\)\\[][(),;:!]|\\(?:left|right|[bB]igg?[lr]?|\w+style|q?quad|\w*strut)\b", ""),
    (r"(?<!\\)\\ |~", " "),
    (r"\\(?:math[a-z]+|text[a-z]*|boldsymbol|bm|num)\b", ""),
    (r"\\(?:[dtcs]|nice)frac", r"\\frac"),
    (r"\\frac\s*(\w)", r"\\frac{\1}"),
    (rf"(\\frac\s*{_GROUP})\s*(\w|\\[a-z]+)", r"\1{\2}"),
    (r"\\sqrt\s*(\d)", r"\\sqrt{\1}"),
    (r"\\(?:cdot|times)\b", "*"),
    (r"\{,\}", "."),
    (r"\\(hat|tilde|bar|widehat|widetilde)\s*(?:\{\s*(\w)\s*\}|(\w))", r"\2\3\1"),
    (r"(?<=[A-Za-z])\^\s*(?:\{\s*(?:\*|\\ast|\\star)\s*\}|\*|\\ast|\\star)", "star"),
    (r"_\{(\w+),\s*(\w+)\}", r"_\1_\2"),
    (r"_\{(\w+)\}", r"_\1"),
)
_DEEPEST = 8  # fractions and roots within each other


@dataclass(frozen=True)
class LatexTable:
    """A table as lines of cells between `&`, the heading above it, and the constants near it."""

    text: str
    line: int
    title: str
    definitions: Mapping[str, Formula]

    @property
    def has_rule(self) -> bool:
        """Whether a rule or an empty corner sets its last lines apart, as it does the weights."""
        return bool(re.search(r"\S\s*\n--\n\s*[^-\s]|\n\s*&", self.text))

    @property
    def is_numeric(self) -> bool:
        """Whether it is no mere scheme of symbols, nor a column of equations."""
        return "&" in self.text and not re.search(r"=|dots|\b[abcA](_|\b)", self.text)


def latex_tables(text: str) -> Iterator[LatexTable]:
    r"""Yield each array or tabular; or the whole text, if it is the inside of one.

    >>> [table.text for table in latex_tables(r"1 & \frac{3-\sqrt{3}}{6} \\ & 1")]
    ['1 & ((3-sqrt(3))/(6)) \n & 1']
    """
    text = re.sub(r"(?<!\\)%.*", "", text)
    text = text.replace("\\\\", "\\") if "\\\\begin" in text else text  # within a string
    for name, body in re.findall(rf"\\(?:newcommand|def)\W*?(\\[A-Za-z]+)\}}?({_GROUP})", text):
        text = body.join(re.split(rf"{re.escape(name)}(?![A-Za-z])", text))
    spans = [(*match.span(), match[2]) for match in _TABLE.finditer(text)]
    if not spans and "=" not in text:
        spans = [(0, len(text), re.sub(r"\\(begin|end)\s*\{\w+\*?\}(\{[lcr| ]+\})?", "", text))]
    for k, (start, end, body) in enumerate(spans):
        before = text[spans[k - 1][1] if k else 0 : start]
        after = text[end : spans[k + 1][0] if k + 1 < len(spans) else None]
        titles = ["".join(groups) for groups in _HEADING.findall(before)]
        body = re.sub(
            r"\\([hHm]\w*(line|rule)|(top|bottom)rule|cline\s*\{.*?\})", r"\\\\--\\\\", body
        )
        body = re.sub(r"\\\\(\s*\[[^\]]*\])?|\\cr\b", "\n", " ".join(body.split("\n")))
        cells = re.sub(r"[.,]\s*\Z", "", plain_math(body))
        title = titles[-1].strip(" *_") if titles else ""
        yield LatexTable(cells, text.count("\n", 0, start) + 1, title, _around(before, after))


def definitions_near(text: str, line: int) -> dict[str, Formula]:
    r"""Return the constants that are defined in the section of a line.

    >>> list(definitions_near("g = 1/2\n# Other\nw = 2", 1))
    ['g']
    """
    lines = text.split("\n")
    return _around("\n".join(lines[: line - 1]), "\n".join(lines[line - 1 :]))


def _around(before: str, after: str) -> dict[str, Formula]:
    return _definitions(_HEADING.split(after)[0]) | _definitions(_HEADING.split(before)[-1])


def latex_as_source(text: str) -> str:
    r"""Write equations such as `a_{21} = \frac{1}{2}` and `A = \begin{pmatrix}...` as MATLAB does.

    >>> latex_as_source(r"b = \begin{pmatrix} 0 & 1 \end{pmatrix}^T")
    'b = [ 0 , 1 ]'
    """

    def matrix(match: re.Match[str]) -> str:
        return "[" + re.sub(r"\\\\(\[.*?\])?", ";", match[1]).replace("&", ",") + "]"

    text = re.sub(r"(?s)\\begin\{[pb]matrix\}(.*?)\\end\{[pb]matrix\}", matrix, text)
    text = re.sub(r"\^\s*(\{\s*)?(T|\\top|\\intercal)\b(?(1)\s*\})", "", text)
    text = re.sub(r"\\\\|\$|\\[][]|\\q?quad|\\(begin|end)\{\w+\*?\}|\.(?=\s*(\$|\n))", ";", text)
    return plain_math(text.replace("&", " "))


def plain_math(text: str) -> str:
    r"""Write LaTeX's fractions and roots as formulas.

    >>> plain_math(r"\frac12")
    '((1)/(2))'
    """
    for pattern, replacement in _REWRITTEN:
        text = re.sub(pattern, replacement, text)
    group = r"\s*\{([^{}]*)\}"
    for _ in range(_DEEPEST):  # from the innermost braces outward
        text = re.sub(rf"\\sqrt\s*\[3\]{group}", r" cbrt(\1)", text)
        text = re.sub(rf"\\sqrt{group}", r"sqrt(\1)", text)
        text = re.sub(rf"\\frac{group}{group}", r"((\1)/(\2))", text)
        text = re.sub(r"\{([^{}]*)\\over\b([^{}]*)\}", r"((\1)/(\2))", text)
        text = re.sub(r"(?<=[-+*/^{(\d&])(\s*)\{([^{}]+)\}", r"\1(\2)", text)
    return re.sub(r"\{\s*\}", "", text).translate(str.maketrans("{}", "()", "\\"))


def _definitions(text: str) -> dict[str, Formula]:
    """The constants that the words around a table define, such as gamma = 1 - sqrt(2)/2."""
    found: dict[str, Formula] = {}
    for name, value in _DEFINITION.findall(text):
        with suppress(InputError):
            formula = read_formula(plain_math(value.split("</")[0]).strip(" .")).substitute(found)
            if not formula.variables:
                found[plain_math(name)] = formula
    return found
