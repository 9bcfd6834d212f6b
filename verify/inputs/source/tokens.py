"""Source code as tokens, without comments, and with each pair of brackets as one token."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice, takewhile
from typing import Literal, TypeAlias

from verify.errors import InputError

Language: TypeAlias = Literal["c", "fortran", "julia", "matlab", "python"]

_SUFFIXES: dict[Language, str] = {
    "c": ".c .h .cc .cpp .cxx .hh .hpp .hxx .cu .cuh .cl .java .cs .rs .go .ipp .tpp .inl .ino"
    " .pde .scala .kt .swift .d .js .mjs .ts .dart .php .wl",
    "fortran": ".f .for .f77 .f90 .f95 .f03 .f08",
    "julia": ".jl .r",
    "matlab": ".m",
    "python": ".py .pyx .sage",
}
LANGUAGES = {suffix: name for name, listed in _SUFFIXES.items() for suffix in listed.split()}
_SIGNS: dict[Language, str] = {  # of a fragment without a suffix; the first wins a tie
    "python": r"\b(np|numpy|jnp|self)\.|^[ \t]*(def|import|class) |^[ \t]*# |\],\s*\[",
    "matlab": r"^[ \t]*%|[;\]][ \t]*%|\.\.\.[ \t]*$|\[[^][\n]*;|\d\)[ \t]*=.*;|,[ \t]*:\)[ \t]*=",
    "c": r"#[ \t]*(define|include)|\b(double|float|constexpr|static|f64|void|std)\b|/\*"
    r"|(^|[;,{])[ \t]*//|=\s*\{\s*[-{\d.]|\w->\w",
    "fortran": r"(?i:[\d.]d[-+]?\d|[\d.]_[a-z]|\b(parameter|subroutine|precision)\b|^ +data )"
    r"|\(/|&[ \t]*$|^[ \t]*!| :: ",
    "julia": r"(?<![\w.])\d+\)? ?// ?\(?-?\w|\bconvert\(|\w::[A-Z]|\bbig[\"(]|@SV|@SM|\bzeros\(T",
}
_COMMENTS: dict[Language, str] = {
    "c": r"//[^\n]*|/\*.*?(?:\*/|\Z)|\\\n",
    "fortran": r"&[ \t]*(?:![^\n]*)?\n(?:[ \t]*(?:![^\n]*)?\n)*(?:[ \t]*&)?|[!#][^\n]*",
    "julia": r'#=.*?(?:=#|\Z)|#[^\n]*|""".*?"""',
    "matlab": r"%\{[ \t]*\n.*?%\}|[%#][^\n]*|\.\.\.[^\n]*\n",
    "python": r"#[^\n]*|\\\n|\"\"\".*?\"\"\"|'''.*?'''",
}
_DIALECTS = {  # what other languages write in a way of their own
    ".lisp .lsp .scm .ss .rkt .clj .el": (
        (r"\"[^\"\n]*\"|;.*|#\d[aA]|['`#]", " "),
        (r"(?<=[\d.])[dD]0\b", ""),
        (r"(?<=[^\W\d])-(?=\w)(?<!\d[dDeE]-)", "_"),
        (r"(?s)\(make_array\s.{0,200}?:initial_contents", "("),
        (r"\(/ +([-\d.]+)\)", r"(/ 1 \1)"),
        (r"\(([-+*/]) +([-\d./]+) +([-\d./]+)\)", r"(\2)\1(\3)"),
        (r"(?<=\s)[:*]([^\W\d][\w-]*)\*?", r", \1 ="),
    ),
    ".yaml .yml": ((r"(?<!\S)- ", ", "),),
    ".hs .lua .adb .ads": ((r"--.*", ""), (r"(?<=[\d)]) ?% ?(?=\d)", "/")),
    ".ml .fs .fsx .wl .nb .pas": ((r"\(\*.*?\*\)", ""),),
    ".ml": ((r"(?<=[-+*/])\.", ""),),
}
DIALECTS = {suffix for listed in _DIALECTS for suffix in listed.split()}
_WORD = r"[^\W\d][\w\u0300-\u036f\u20d0-\u20ef⁺⁻]*"  # with accents and arrows
_JOINTS: dict[Language, str] = {"c": r"\.|->|::", "fortran": "%"}
_CLOSING = {"(": ")", "[": "]", "{": "}"}
_SPELLINGS = {"(/": "[", "/)": "]", "**": "^", ".*": "*", "./": "/", ".^": "^", ".'": "'"}
_SPELLINGS |= {":=": "=", "<-": "=", ".=": "=", ".+": "+", ".-": "-", ".+=": "+=", ".-=": "-="}
_SPELLINGS |= {".*=": "*=", "./=": "/="}
_DEEPEST = 60  # brackets within brackets; the readers recurse


@dataclass(frozen=True)
class Token:
    """A piece of code. A "group" has its opening bracket as `text`, and the rest as `items`."""

    kind: str  # number, name, string, mark or group; `idioms` adds member
    text: str
    line: int
    is_spaced: bool = False
    items: tuple["Token", ...] = ()
    column: int = 0
    place: int = -1  # in the text, which tells a number from its equals

    def is_mark(self, *marks: str) -> bool:
        return self.kind == "mark" and self.text in marks

    def is_group(self, brackets: str = "([{") -> bool:
        return self.kind == "group" and self.text in brackets


Tokens: TypeAlias = Sequence[Token]


def language_of(text: str, suffix: str = "") -> Language:
    """Tell the language from a file's suffix, or else from the look of the text.

    >>> language_of("a21 = 1.d0/5.d0"), language_of("a21 = 1//5")
    ('fortran', 'julia')
    """
    if suffix in LANGUAGES:
        return LANGUAGES[suffix]
    if suffix in DIALECTS:
        return "python"  # which divides exactly, and has lists of both kinds
    return max(_SIGNS, key=lambda name: len(re.findall(_SIGNS[name], text, re.MULTILINE)))


def without_dialect(text: str, suffix: str) -> str:
    """Rewrite the comments and operators of a language that is not among those known.

    >>> without_dialect("b = [1 % 2] -- weights", ".hs")
    'b = [1/2] '
    """
    for suffixes, rules in _DIALECTS.items():
        for pattern, replacement in rules if suffix in suffixes.split() else ():
            text = re.sub(pattern, replacement, text)
    return text


def tokenize(text: str, language: Language) -> Tokens:
    """Return the tokens. A bracket that a fragment leaves open ends with the text.

    >>> [token.text for token in tokenize("b(1) = 1.5_dp ! first", "fortran")]
    ['b', '(', '=', '1.5']
    """
    stack: list[tuple[Token, list[Token]]] = [(Token("group", "", 0), [])]

    def close() -> None:
        first, items = stack.pop()
        stack[-1][1].append(replace(first, kind="group", items=tuple(items)))

    for token in _flat(_prepared(text, language), language):
        if token.is_mark(*_CLOSING):
            stack.append((token, []))
            if len(stack) > _DEEPEST:
                raise InputError(f"line {token.line}: its brackets are nested too deeply")
        elif not token.is_mark(*_CLOSING.values()):
            stack[-1][1].append(token)
        elif len(stack) > 1:
            close()
    while len(stack) > 1:
        close()
    return stack[0][1]


def split(tokens: Tokens, *marks: str) -> list[list[Token]]:
    """Split at any of some marks.

    >>> [len(piece) for piece in split(tokenize("1, f(2, 3)", "c"), ",")]
    [1, 2]
    """
    pieces: list[list[Token]] = [[]]
    for token in tokens:
        if token.is_mark(*marks):
            pieces.append([])
        else:
            pieces[-1].append(token)
    return pieces


def walk(tokens: Tokens) -> Iterator[Token]:
    """Yield each token, and after a group those within it."""
    for token in tokens:
        yield token
        yield from walk(token.items)


def rewritten(tokens: Tokens, change: Callable[[Token], Token]) -> list[Token]:
    """Change each token, those within a group before the group."""
    return [change(replace(x, items=tuple(rewritten(x.items, change)))) for x in tokens]


def mark(text: str, at: Token) -> Token:
    return Token("mark", text, at.line)


def grouped(tokens: Iterable[Token], at: Token, bracket: str = "(") -> Token:
    return Token("group", bracket, at.line, items=tuple(tokens))


def joined(pieces: Iterable[Tokens], at: Token, bracket: str = "(") -> Token:
    """Return a group of pieces with commas between them."""
    return grouped([x for piece in pieces for x in (mark(",", at), *piece)][1:], at, bracket)


def references(tokens: Tokens) -> Iterator[tuple[str, list[list[Token]]]]:
    """Yield each name, with the subscripts or arguments in all the brackets after it.

    >>> [(name, len(at)) for name, at in references(tokenize("a[i][0]", "c"))]
    [('a', 2), ('i', 0)]
    """
    for k, token in enumerate(tokens):
        if token.kind == "name":
            groups = takewhile(Token.is_group, islice(tokens, k + 1, None))
            yield token.text, [piece for group in groups for piece in split(group.items, ",")]
        yield from references(token.items)


def _prepared(text: str, language: Language) -> str:
    """Rewrite what is not made of tokens, and keep every line in its place."""
    if language == "c":
        text = re.sub(r"(?m)^[ \t]*#[ \t]*define[ \t]+(\w+)[ \t]+", r";\1 = ", text)
        text = re.sub(r"(?m)^[ \t]*#[ \t]*(el(?:se|if))?.*", r";\1;", text)
        text = re.sub(r"&'\w+ ", "&", text)  # a lifetime in Rust
        text = re.sub(r"\.at\((\w+)\)", r"[\1]", text)
        return re.sub(r"(?<=\w) ?<[\w :,<>*]{1,200}>", " ", text)  # a template's arguments
    if language != "fortran":
        return re.sub(r"\b(b)\*(?=\[\d+\] *=[^=])", r"\1star", text)  # as Maple sheets list it
    lines = text.split("\n")
    is_fixed = not re.search(r"(?m)^ {0,4}[abd-zABD-Z]|^[cC]\w*(\(.*\))? *=|&[ \t]*$", text)
    latest = None
    for k, line in enumerate(lines):
        if re.match(r"[cC*]" if is_fixed else r"\*|[cC]( +[^=( ]|-|$)", line):
            lines[k] = ""
        elif line.strip() and not line.lstrip().startswith("!"):
            sign = r"[^\s0]" if is_fixed else r"[&*.+$@>1-9]"
            if latest is not None and re.match(" {5}" + sign, line):
                before = lines[latest].partition("!")[0].rstrip()
                if not before.endswith("&"):  # column 6 continues it, in the fixed form
                    lines[latest], lines[k] = before + "&", "&" + line[6:]
            latest = k
    return "\n".join(lines)


def _flat(text: str, language: Language) -> Iterator[Token]:
    is_fortran = language == "fortran"
    digits = r"\d+" if is_fortran else r"\d+(?:_\d+)*"
    special = r"\(/(?!\))|/\)|" if is_fortran else "<-(?= )|"
    joint = _JOINTS.get(language, r"\.")
    quoted = r"(?<![\w)\]}.'])'[^'\n]*'"  # after a value, the quote transposes
    quoted = r"'(?:[^'\\\n]|\\.)*'" if language == "python" else quoted
    pattern = re.compile(
        rf"(?P<skip>[ \t\f]+|{_COMMENTS[language]})"
        rf"|(?P<number>(?:{digits}\.?(?:{digits})?|\.{digits})(?:[eEdDqQ][-+]?\d+)?)"
        r"(?:(?P<real>_?[fFdD]\d*\b)|_\w+|[lLqQ]\d*\b)?"
        rf"|(?P<name>{_WORD}(?:(?:{joint}){_WORD})*)"
        rf"|(?P<string>\"(?:[^\"\\\n]|\\.)*\"|{quoted})"
        rf"|(?P<mark>{special}\*\*|//|::|<<|=>|\.[-+*/]=|\.[-+*/^'=]|[-+*/<>=!~:]=|.)",
        re.DOTALL,
    )
    line, start, is_spaced = 1, 0, False
    for match in pattern.finditer(text):
        kind = "number" if match["number"] else str(match.lastgroup)
        if kind != "skip":
            word = _spelled(kind, match[kind], language)
            word += "." * bool(match["real"] and word.isdigit())  # 1f is no integer
            yield Token(
                kind, word, line, is_spaced, column=match.start() - start, place=match.start()
            )
        is_spaced = kind == "skip"
        if "\n" in match[0]:
            line, start = line + match[0].count("\n"), match.start() + match[0].rindex("\n") + 1


def _spelled(kind: str, text: str, language: Language) -> str:
    if kind == "number":
        return re.sub("[dq]", "e", text.lower().replace("_", ""))
    if kind == "name":
        name = unicodedata.normalize("NFKD", re.sub("->|::|%", ".", text))  # a₂₁ is a21
        return name.lower() if language == "fortran" else name
    return text[1:-1] if kind == "string" else _SPELLINGS.get(text, text)
