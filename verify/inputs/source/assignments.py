"""Follow the assignments of a program in the order of its text, and keep those of constants.

Nothing is run. Every branch is visited, each as a scope of its own, and only a short loop between
known bounds is repeated.
"""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

from verify.inputs.source.arrays import Array, Scope, cells_of
from verify.inputs.source.blocks import (
    BRANCHES,
    DEFINITIONS,
    KEYWORDS,
    label_of,
    loop_at,
    statements,
)
from verify.inputs.source.constants import Constants
from verify.inputs.source.names import WHOLE_STEP, suggested
from verify.inputs.source.scalars import Scalar, Value, apply, real
from verify.inputs.source.stores import appended, as_list, fields_of, plain_assignments
from verify.inputs.source.tokens import Language, Token, Tokens, grouped, references, split, walk

_UPDATES = ("+=", "-=", "*=", "/=")
_NEW_AXIS = re.compile("None|newaxis")
_MOST_REPEATED = 20_000  # statements, in all the loops of a program


def read_constants(tokens: Tokens, language: Language, given: Mapping[str, Scalar]) -> Constants:
    """Gather the constants of a program. Those `given` are known from the start.

    >>> from verify.inputs.source.tokens import tokenize
    >>> constants = read_constants(tokenize("b1 = 0.5; b2 = b1", "python"), "python", {})
    >>> [(array.name, list(array.cells)) for array in constants.found]
    [('b', [(1,), (2,)])]
    """
    constants = Constants(language, given)
    _Reader(constants).read(tokens)
    return constants


class _Reader:
    def __init__(self, constants: Constants) -> None:
        self.constants, self.language = constants, constants.language
        self.evaluate = constants.evaluate
        self._appended: dict[tuple[Scope, str], list[Value]] = defaultdict(list)
        self._strings: dict[str, str] = {}
        self._keyed: dict[str, Scope] = {}
        self._repeated = 0

    def read(self, tokens: Tokens, *, is_nested: bool = False) -> None:
        self._follow(statements(tokens, self.language), is_nested=is_nested)

    def _follow(self, block: Sequence[Tokens], *, is_nested: bool) -> None:
        k = 0
        while k < len(block):
            loop = loop_at(block, k, self.language, self.evaluate)
            if loop and self._repeated < _MOST_REPEATED and _only_assigns(loop.body):
                self._repeated += len(loop.values) * len(loop.body)
                self.constants.loops += 1
                for body in loop.passes():
                    self._follow(body, is_nested=is_nested)
                self.constants.loops, k = self.constants.loops - 1, loop.end
            else:
                for statement in plain_assignments(block[k], self.language):
                    self._statement(statement, is_nested=is_nested)
                k += 1

    def _statement(self, statement: Tokens, *, is_nested: bool) -> None:
        self._enter(statement)
        equals = sum(token.is_mark("=") for token in statement)
        if pushed := appended(statement):
            key, value = (self.constants.scope, pushed[0]), real(self.evaluate(pushed[1]))
            is_copy = isinstance(value, list) and len(pushed[1]) == 1 and not pushed[1][0].items
            self._appended[key].append(None if is_copy else value)  # it may have been refilled
            self.constants.keep(key[1], self._appended[key], statement[0].line, is_update=True)
            return
        if [x.text for x in statement[0].items] == ["*", "this"] and self.constants.scope.label:
            name = replace(statement[0], kind="name", text=self.constants.scope.label, items=())
            own = self.constants.scope
            self.constants.scope = Scope(0)  # each row is a class of its own, as in Boost
            self._piece([name, *statement[1:]], is_declared=False, is_nested=False)
            self.constants.scope = own
            return
        if statement[0].text == "return" and suggested(label := self.constants.scope.label):
            value = self.evaluate(statement[1:])  # of a property such as b_vector
            if isinstance(value, list) and statement[-1].items and cells_of(value, 0):
                self._assign([replace(statement[0], text=label)], value)
                return
        if statement[0].text == "for" and self.language == "c":  # its counter is no constant
            for piece in split(statement[1].items, ";")[:1] if statement[1:] else ():
                self._assign(split(piece, "=")[0], None)
            statement = statement[2:]
        if statement[0].text == "do" and self.language == "fortran" and equals:
            self._assign(split(statement, "=")[0][-1:], None)
            return
        if self.language in ("python", "julia") and not is_nested and equals == 1:
            self._tuples(*split(statement, "="))
        else:
            for k, piece in enumerate(split(statement, ",")):
                self._piece(piece, is_declared=k > 0, is_nested=is_nested)

    def _enter(self, statement: Tokens) -> None:
        """Open a new scope at a definition or a branch."""
        words = [token.text for token in statement[:3] if token.kind == "name"]
        if words and words[0] != "end" and (words[0] in BRANCHES or DEFINITIONS & {*words[:2]}):
            header = split(statement, "=")[-1] if words[0] == "function" else statement
            self.constants.enter(label_of(header) or self.constants.scope.label)

    def _tuples(self, left: Tokens, right: Tokens) -> None:
        targets = split(left[0].items if len(left) == 1 and left[0].is_group() else left, ",")
        if len(pieces := split(right, ",")) > 1:
            right = [grouped(right, right[0])]
        values = self.evaluate(right) if len(targets) > 1 else None
        if isinstance(values, list) and len(values) == len(targets):
            for target, value in zip(targets, values, strict=True):
                self._assign(target, value)
        else:
            self._store([left], right if len(pieces) > 1 else pieces[0], is_declared=False)

    def _piece(self, piece: Tokens, *, is_declared: bool, is_nested: bool) -> None:
        *targets, right = split(piece, "=")
        if not targets and len(sides := split(piece, *_UPDATES)) == 2 and sides[0]:
            change = apply(piece[len(sides[0])].text[0], *map(self.evaluate, sides))
            self._assign(sides[0], None if _has_step(sides[1]) else change, is_update=True)
            return
        if not targets and is_nested and len(piece) > 2 and piece[1].is_mark(":", "=>"):
            targets, right = [[replace(piece[0], kind="name")]], list(piece[2:])  # a dictionary
        elif not targets and len(piece) > 2 and piece[-1].is_group("{") and self.language == "c":
            is_named = piece[-2].kind == "name" or piece[-2].is_group("[")
            if is_named and self.evaluate(piece[-1:]) and not _is_anonymous(piece):  # b[]{...}
                targets, right = [list(piece[:-1])], list(piece[-1:])
        self._store(targets, right, is_declared=is_declared)

    def _store(self, targets: Sequence[Tokens], right: Tokens, *, is_declared: bool) -> None:
        right = as_list(right)
        if len(targets) == len(right) == 1 and self._by_method(targets[0], right[0]):
            return
        value = self.evaluate(right)
        if isinstance(value, list) and len(value) == 1 and right[-1].is_group("{"):
            is_array = any(token.is_group("[") for target in targets for token in target)
            value = value if is_array else value[0]  # const double a21{0.2}
        is_whole = isinstance(value, Scalar) or (value and _share_known(value) >= 1 / 2)
        used = {token.text for token in walk(right) if token.kind == "name"}
        for target in targets:
            name, subscripts, _ = self._target(target)
            own = None if name in used and _has_step(right) else value
            old = self.constants.arrays.get((self.constants.scope, name))
            if old and value is None and right and not subscripts:
                old.cut_line = old.cut_line or right[0].line * _selects(right, name)
            self._assign(target, own, is_declared=is_declared, is_update=name in used)
            if len(right) == 1 and right[0].kind == "string":
                self._strings[name] = right[0].text
        passed = self.constants.known.get(right[0].text) if len(right) == 1 else None
        if not targets and isinstance(passed, Array):
            passed.users += [self.constants.scope.label] * (
                self.constants.scope.label != passed.scope.label
            )
        elif not targets and isinstance(value, list):
            self.constants.keep(self.constants.unnamed(), value, right[0].line)
        if not is_whole:
            self._descend(right, self._target(targets[0])[0] if targets else "")

    def _by_method(self, target: Tokens, mapping: Token) -> bool:
        """Store `b = {2: [0, 1], 3: [...]}`: the arrays under one key make one method."""
        items = [x for x in mapping.items if not x.is_mark("\n")] * mapping.is_group("{")
        pairs = [split(x, ":", "=>") for x in split(items, ",") if x]
        if len(pairs) < 2 or any(len(x) != 2 or len(x[0]) != 1 for x in pairs):
            return False
        values = {key[0].text: self.evaluate(value) for key, value in pairs}
        is_keyed = suggested(self._target(target)[0]) or all(map(str.isdigit, values))
        are_arrays = all(isinstance(x, list) and cells_of(x, 0) for x in values.values())
        if not (is_keyed and are_arrays) or any(map(suggested, values)):
            return False
        outer = self.constants.scope
        for [key], _ in pairs:
            self.constants.enter(key.text)
            self.constants.scope = self._keyed.setdefault(key.text, self.constants.scope)
            self._assign([replace(x, line=key.line) for x in target], values[key.text])
        self.constants.scope = outer
        return True

    def _descend(self, tokens: Tokens, target: str) -> None:
        """Look into the brackets of what is no constant: a body, or a constructor's arguments."""
        for k, token in enumerate(tokens):
            if token.kind == "group":
                outer = self.constants.scope
                if target or token.text == "{":
                    label = target or label_of(tokens[:k]) or outer.label
                    self.constants.enter(label)
                is_struct = k > 0 and tokens[k - 1].text == "struct"
                items = fields_of(token.items, self._strings) if is_struct else token.items
                self.read(items, is_nested=True)
                self.constants.scope = outer

    def _target(self, tokens: Tokens) -> tuple[str, list[list[Token]], bool]:
        """Return the name, its subscripts, and whether a type stands before it."""
        if tokens and tokens[0].text not in KEYWORDS - {"const"}:
            tokens = split(tokens, *([":"] if self.language == "fortran" else [":", "::"]))[0]
        end = len(tokens)
        while end and tokens[end - 1].is_group("(["):
            end -= 1
        if not end or tokens[end - 1].kind != "name":
            return "", [], False
        name, groups = tokens[end - 1].text, tokens[end:]
        if groups and groups[0].items[:1] and groups[0].items[0].kind == "string":
            name, groups = f"{name}.{groups[0].items[0].text}", groups[1:]
        subscripts = [piece for group in groups for piece in split(group.items, ",")]
        return name, subscripts, end > 1 and tokens[end - 2].kind == "name"

    def _assign(
        self, target: Tokens, value: Value, *, is_declared: bool = False, is_update: bool = False
    ) -> None:
        name, subscripts, is_typed = self._target(target)
        if not name:
            return
        line, value = target[-1].line, real(value)
        has_slice = any(token.is_mark(":") for piece in subscripts for token in piece)
        is_sized = is_typed or is_declared or self.language == "fortran" or [] in subscripts
        if subscripts and not (isinstance(value, list) and is_sized and not has_slice):
            self.constants.write(name, subscripts, value, line)
        elif isinstance(value, list):
            self.constants.keep(name, value, line, is_update=is_update)
        else:
            self.constants.assign(name, value, line, is_update=is_update)


def _only_assigns(body: Sequence[Tokens]) -> bool:
    """Whether a loop fills arrays, and does not print or call."""
    ends = ("end", "endfor", "enddo", "continue")
    return all(
        one[0].text in ("for", "do", *ends)
        or one[-1].text in ends
        or any(token.is_mark("=", *_UPDATES) for token in one)
        for one in body
    )


def _selects(tokens: Tokens, name: str) -> bool:
    """Whether an expression takes a part of an array that only a run could tell."""
    pieces = (x for other, at in references(tokens) if other == name for x in at)
    return any(not _NEW_AXIS.search(other) for x in pieces for other, _ in references(x))


def _has_step(tokens: Tokens) -> bool:
    """An array that the code scales by the step size keeps the values that it had."""
    return any(token.kind == "name" and WHOLE_STEP.fullmatch(token.text) for token in walk(tokens))


def _is_anonymous(piece: Tokens) -> bool:
    """Whether only a type stands before braces: `new double[] {` or `[]float64{`."""
    return piece[0].text == "new" or piece[0].is_group("[")


def _share_known(value: Value) -> float:
    if not isinstance(value, list):
        return float(value is not None)
    return sum(map(_share_known, value)) / len(value) if value else 1.0
