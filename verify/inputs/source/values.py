"""The value of an expression in source code: constants, casts, and the literals of arrays."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial, reduce
from typing import TypeAlias

from verify.inputs.source.scalars import (
    ONE,
    OPERATIONS,
    PI,
    ZERO,
    Value,
    apply,
    number,
    real,
    whole,
)
from verify.inputs.source.tokens import Language, Token, Tokens, split, tokenize, walk

Lookup: TypeAlias = Callable[[str, list[list[Token]]], Value]  # from a name and its subscripts

_BINDING = {"+": 1, "-": 1, "*": 2, "/": 2, "//": 3, "^": 5}
_SIGN = 4  # binds more tightly than a product, and less than a power
_LONGEST = 500  # tokens of one expression, outside brackets; the parser recurses
_LONGEST_TYPE = 4  # tokens
_MOST_REPEATS = 100  # as in [0] * 3
_WORDS = {"zero": "0.", "half": "0.5", "one": "1.", "two": "2.", "three": "3.", "four": "4."}
_WORDS |= {"five": "5.", "six": "6.", "third": "1./3", "quarter": "0.25", "sixth": "1./6"}
_TYPE = re.compile(
    r"[TSDF]\d?|(?i:.*(const|real|float|double|scalar|cast|type|prec|number).*"
    r"|convert|parse|big|bigint|dble|mpf|decimal|dec|sympify|sym|vpa|single|int\d*|integer|"
    r"rational|fraction|from|from_f\d+|long|fp?\d*|\w+_t)"
)
_ROOT = re.compile(r"(?i)(?:m_)?(?:sqrt?|root)_?(\d{1,3})")  # defined in another file
_FRACTION = re.compile(r"[FRQ]|(?i:fr|frac|fraction|rat|ratio|rational|mpq|qq|div)")
_ARRAY = re.compile(
    r"c|SA|Seq|Row|[rc]bind|vstack|"
    r"(?i:.*(array|vec|matrix|tensor|list|tuple|reshape|transpose|squeeze|map).*)"
)
_LISTING = re.compile(r"(?i:array)|Of$|^Row$")  # even one argument is an entry, and no size
_WRAPPERS = ("Some", "Ok", "Just", "Option", "Box", "freeze")
_BUILDERS = {"zeros", "ones", "diag", "sum", "len", "length", "size", "numel"}
_UNCHANGED = re.compile(r"T|(?i:reshape|transpose|astype|copy|to_vec|into|unwrap|finished|map)")


class _UnreadableError(Exception):
    """The tokens are no expression that is known here."""


@dataclass(frozen=True)
class Evaluator:
    """Evaluates expressions. The layout of an array is left to evidence, so `reshape` and a
    transposition change nothing.

    >>> row = Evaluator("matlab", lambda name, subscripts: None)(tokenize("[1 -2 - 1]/2", "matlab"))
    >>> [entry.value for entry in row]
    [0.5, -1.5]
    """

    language: Language
    lookup: Lookup

    def __call__(self, tokens: Tokens) -> Value:
        pending = [token for token in reversed(tokens) if not token.is_mark("\n")]
        if len(pending) > _LONGEST:
            return None
        try:
            value = self._expression(pending, 0)
        except _UnreadableError:
            return None
        return None if pending else value

    def _expression(self, pending: list[Token], floor: int) -> Value:
        """Parse by precedence climbing. The next token is the last of `pending`."""
        is_list = self.language == "python" and bool(pending) and _is_sequence(pending[-1])
        left = self._operand(pending)
        while pending and pending[-1].is_mark(*_BINDING) and _BINDING[pending[-1].text] > floor:
            op = pending.pop().text
            right = self._expression(pending, _BINDING[op] - (op == "^"))
            if is_list and isinstance(left, list):  # Python joins and repeats its own lists
                count = min(whole(right) or 0, _MOST_REPEATS) if op == "*" else 0
                is_joined = op == "+" and isinstance(right, list)
                left = (
                    left + right if is_joined and isinstance(right, list) else left * count or None
                )
            elif op == "//":
                left = apply("/", real(left), right) if self.language == "julia" else None
            else:
                left = apply(op, left, right)
        return left

    def _operand(self, pending: list[Token]) -> Value:
        if not pending:
            raise _UnreadableError
        token = pending.pop()
        if token.is_mark("-", "+", "&", "√"):
            value = self._expression(pending, _SIGN)
            op = {"-": "neg", "√": "sqrt"}.get(token.text)
            return apply(op, value) if op else value
        if token.is_mark("@") or token.text == "new":  # a macro, or a constructor
            del pending[len(pending) - token.is_mark("@") :]
            return self._operand(pending)
        if self.language == "c" and (length := _array_type(token, pending)):
            del pending[len(pending) - length + 1 :]
            return real(self._literal(pending.pop()))
        if token.is_group("(") and self._is_cast(token, pending):
            return real(self._expression(pending, _SIGN))
        value = self._named(token, pending) if token.kind == "name" else self._literal(token)
        while pending:
            after = pending[-1]
            if after.is_mark("'"):
                pending.pop()
            elif after.is_mark(".") and len(pending) > 1 and _UNCHANGED.fullmatch(pending[-2].text):
                del pending[-3 if len(pending) > 2 and pending[-3].is_group("(") else -2 :]
            elif [x.text for x in pending[-3:]] == ["(", "sqrt", "."]:
                del pending[-3:]
                value = apply("sqrt", value)
            elif after.text == "as" and len(pending) > 1:
                del pending[-2:]
                value = real(value)
            elif token.kind == "number" and not after.is_spaced and self._is_factor(after):
                value = apply("*", value, self._expression(pending, _SIGN))
            else:
                break
        return value

    def _is_factor(self, token: Token) -> bool:
        """Julia writes 2γ for a product."""
        is_value = token.kind == "name" or token.is_group("(") or token.is_mark("√")
        return is_value and self.language in ("julia", "python")

    def _is_cast(self, group: Token, pending: list[Token]) -> bool:
        names = [token.text for token in group.items if token.kind == "name"]
        is_bare = all(token.kind == "name" or token.is_group("[") for token in group.items)
        if not (self.language == "c" and names and is_bare and pending):
            return False
        return self.lookup(names[-1], []) is None and bool(_TYPE.fullmatch(names[-1]))

    def _literal(self, token: Token) -> Value:
        if token.kind == "number":
            return number(token.text, token.place)
        if token.kind == "string":
            return real(self._quoted(token.text.replace("\\\n", " ")))
        if token.kind != "group" or any(item.is_mark("=", "=>") for item in token.items):
            raise _UnreadableError
        items = split(token.items, "::")[-1] if self.language == "fortran" else token.items
        if token.text == "[" and self.language in ("matlab", "julia", "python"):
            return self._matrix(items)
        if any(item.is_mark(";", ":") for item in items):
            raise _UnreadableError
        if token.text == "(" and len(pieces := _pieces(items)) == 1 == len(split(items, ",")):
            return self(pieces[0])
        listed = [self(piece) for piece in _pieces(items)]
        return listed if len(items) == len(token.items) else real(listed)  # [real :: 1, 2]

    def _quoted(self, text: str) -> Value:
        """Read a string that holds a number, a list, or rows as `np.matrix` takes them."""
        bare = re.sub(r"sqrt|\b\w+\.array", "", text).strip()
        if not re.fullmatch(r"[-+*/().,;[\]\s\deE]*", bare) or not re.search(r"\d", bare):
            return None
        if "[" in bare:
            return replace(self, language="python")(tokenize(text, "python"))
        value = replace(self, language="matlab")(tokenize(f"[{text}]", "matlab"))
        return value[0] if isinstance(value, list) and len(value) == 1 else value

    def _matrix(self, items: Tokens) -> Value:
        """Read a list, or rows whose entries may stand between spaces."""
        has_commas = any(item.is_mark(",") for item in items)
        has_rows = any(item.is_mark(";") for item in items)
        if self.language != "matlab" and has_commas and not has_rows:
            return [self(piece) for piece in _pieces(items)]
        if any(item.text == "for" for item in items):
            raise _UnreadableError
        rows: list[Value] = []
        for line in split(items, ";", "\n"):
            cells = [self(cell) for piece in _pieces(line) for cell in between_spaces(piece)]
            if self.language == "matlab" or len(cells) > 1:  # a list within a row is spliced in
                cells = [x for cell in cells for x in (cell if isinstance(cell, list) else [cell])]
            rows += [cells] if cells else []
        return rows[0] if len(rows) == 1 else rows

    def _named(self, token: Token, pending: list[Token]) -> Value:
        name = re.sub(r"\.(new|of)$", "", token.text).rpartition(".")[2]  # Vector3::new
        if len(pending) > 1 and pending[-1].is_mark("!", ".") and pending[-2].is_group():
            pending.pop()  # vec![...] and T.(...)
        groups = []
        while pending and (pending[-1].kind in ("group", "string")):
            groups.append(pending.pop())
        subscripts = [piece for group in groups for piece in _pieces(group.items)]
        if (stored := self.lookup(token.text, subscripts)) is not None:
            return stored
        if name.lower() in _WORDS:
            return self(tokenize(_WORDS[name.lower()], "python"))
        if not groups and (root := _ROOT.fullmatch(name)):
            return apply("sqrt", number(root[1]))
        if not groups:
            if name == "T" and "." in token.text:
                return self.lookup(token.text.removesuffix(".T"), [])
            return PI if name.lower() in ("pi", "m_pi", "π") else None
        if name == "sum" and not groups[-1].items:  # b.sum()
            return _built(name, [self.lookup(token.text.removesuffix(".sum"), [])], self.language)
        earlier = (x.items for x in groups[:-1] if x.is_group("(") or x.items[1:])
        if any(x.kind == "number" for items in earlier for x in walk(items)):
            return None  # Haskell's V2 (1/2) (1/2)
        if groups[-1].is_group("("):
            return self._call(name, _pieces(groups[-1].items))
        is_typed = _TYPE.fullmatch(name) or _ARRAY.fullmatch(name) or name == "Sqrt"
        if not is_typed or name == "c":
            return None
        value = self._literal(groups[-1])
        if isinstance(value, list) and len(value) == 1 and not _ARRAY.fullmatch(name):
            value = value[0]  # T{1}, or Sqrt[3]
        return apply("sqrt", value) if name == "Sqrt" else real(value)

    def _call(self, name: str, pieces: list[list[Token]]) -> Value:
        pieces = [piece for piece in pieces if not any(token.is_mark("=") for token in piece)]
        arguments = [self(piece) for piece in pieces]
        function = re.sub(r"^(sunr|[dq](?=sqrt|cos|sin))|(?<=rt)[flq]$", "", name.lower())
        if function in OPERATIONS or function == "pow":
            return apply("^" if function == "pow" else function, *arguments) if arguments else None
        if _FRACTION.fullmatch(name) and len(arguments) == 2:
            return apply("/", real(arguments[0]), arguments[1])
        if name in _BUILDERS:
            return _built(name, arguments, self.language) if arguments else None
        known = [x for x in arguments if x is not None]
        lists = [x for x in known if isinstance(x, list)]
        if _ARRAY.fullmatch(name):
            if len(lists) == 1 or (lists and name == "reshape"):
                return real(lists[0])
            is_listed = len(arguments) != 1 or (self.language == "c" and _LISTING.search(name))
            is_listed = is_listed or (self.language, name) == ("julia", "c")  # R's vector
            return real(arguments) if is_listed and len(known) == len(arguments) else None
        if name in _WRAPPERS and len(lists) == len(arguments) == 1:
            return lists[0]
        is_macro = self.language in ("c", "python") and name.isupper()
        is_row = len(known) > 2 or None in map(whole, known)  # ROW(0.5, 0.5), but not DIV(1, 2)
        if is_macro and is_row and len(known) == len(arguments) > 1:
            return arguments
        is_macro = is_macro and len(arguments) == 1
        is_cast = is_macro or _TYPE.fullmatch(name) or _FRACTION.fullmatch(name)
        if name in ("convert", "parse", "oftype"):
            return real(arguments[-1]) if arguments else None
        is_single = len(arguments) == 1 or name in ("real", "mpf") or len(known) == 1
        return real(known[0]) if is_cast and known and is_single else None


def _built(name: str, arguments: list[Value], language: Language) -> Value:
    """Return the value of a function that makes or measures arrays."""
    first, sizes = arguments[0], [whole(x) for x in arguments if x is not None]
    if name in ("zeros", "ones"):
        sizes = [whole(x) for x in first] if isinstance(first, list) else sizes
        known = [size for size in sizes if size and 0 < size <= _MOST_REPEATS]
        if not 0 < len(known) == len(sizes) <= 2 or (None in arguments and language == "matlab"):
            return None
        entry = ZERO if name == "zeros" else ONE
        is_matrix = len(known) == 2 and 1 not in known
        return [[entry] * known[1]] * known[0] if is_matrix else [entry] * max(known)
    if not isinstance(first, list) or not first:
        return None
    if name in ("len", "length", "size", "numel"):
        is_square = not isinstance(first[0], list) or len(first[0]) == len(first)
        return number(str(len(first))) if is_square or name == "len" else None
    if any(isinstance(x, list) for x in first):
        return None
    if name == "sum":
        return reduce(partial(apply, "+"), first) if len(arguments) == 1 else None
    shift = whole(arguments[1]) if arguments[1:] else 0
    if shift not in (0, -1):
        return None
    places = range(len(first) - shift)
    return [[first[j] if j == i + shift else ZERO for j in places] for i in places]


def _is_sequence(token: Token) -> bool:
    return token.is_group("[") or (token.is_group("(") and len(split(token.items, ",")) > 1)


def _array_type(first: Token, pending: list[Token]) -> int:
    """Count the tokens of a type before braces, as in `double[3] {` or `[][]float64{`."""
    ahead = [first, *reversed(pending[-_LONGEST_TYPE:])]
    shape = "".join(
        x.text if x.kind == "group" else "T" if x.kind == "name" else "?" for x in ahead
    )
    match = re.match(r"(\[+T?|T\[+)(?=\{)", shape)
    return match.end() if match else 0


def _pieces(items: Tokens) -> list[list[Token]]:
    pieces = split([item for item in items if not item.is_mark("\n")], ",")
    return [piece for piece in pieces if piece]


def between_spaces(tokens: Tokens) -> list[list[Token]]:
    """Split as MATLAB does: `1 -2` is two entries, and `1 - 2` is one."""
    cells: list[list[Token]] = [[]]
    for k, token in enumerate(tokens):
        is_sign = token.is_mark("-", "+") and k + 1 < len(tokens) and not tokens[k + 1].is_spaced
        starts = token.kind != "mark" or is_sign or token.is_mark("√")
        if k and token.is_spaced and starts and (tokens[k - 1].kind != "mark"):
            cells.append([])
        cells[-1].append(token)
    return cells
