"""The parts of a program that a verdict leaves out.

Each group of numbers that look like coefficients is in a method that was read, or is listed. What
may be another method, by its name or its shape, also leaves the verdict open.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from operator import mul

from verify.evidence.assumptions import Assumption
from verify.inputs.source.arrays import Array, places_of
from verify.inputs.source.blocks import Function
from verify.inputs.source.constants import Constants
from verify.inputs.source.entries import Found
from verify.inputs.source.formulas import Outcome
from verify.inputs.source.names import METHOD, own_name
from verify.inputs.source.roles import TOLERANCE
from verify.inputs.source.tokens import Token, Tokens, walk
from verify.inputs.source.wording import listed

_SUMS = (0, 1 / 2, 1)  # of error weights, of those for a position or a midpoint, and of b
_UNTYPED = {"const", "let", "var", "val", "auto", "local"}  # these declare anything
_MOST_NAMED = 8  # functions or groups of lines in a message
_FEWEST = 2  # numbers in a group; one alone is a step or a safety factor
_FEWEST_STORED = 6  # under the name of a method or its array; a test problem has fewer
_WIDEST_GAP = 2  # in the lines of a group
_TOLERANCE = re.compile(r"\d\.?0*e-\d+")


def with_unread(
    found: Sequence[Found],
    read: Sequence[Found],
    functions: Sequence[tuple[Function, Outcome]],
    constants: Constants,
    tokens: Tokens,
) -> list[Found]:
    """Tell each method what else the code holds. Those `read` include their repetitions.

    Stages that use the constants that were read are not another method, and nor is a function that
    only has the name of one.
    """
    used = {array for one in read for array in one.arrays}
    known = {name for array in used for name in _names(array)}
    stepping = {own_name(part.name) for part, outcome in functions if outcome.found}
    unread = [*_rivals(constants, read, used), *_records(tokens, read)]
    guesses, named = list[str](), list[str]()
    groups = _left_over(tokens, read)
    for part, outcome in functions:
        is_user = not (outcome.found or known.isdisjoint(part.words))
        if outcome.reasons and is_user:
            guesses.append(f"the stages use the constants as shown ({outcome.reasons[0]})")
        elif outcome.reasons:
            unread.append(f"{part.name or 'the script'} ({outcome.reasons[0]})")
        elif METHOD.search(part.name) and not (outcome.found or is_user or stepping & part.words):
            own = {x.place for statement in part.body for x in walk(statement)}
            is_filled = sum(x.place in own for group in groups for x in group) >= _FEWEST_STORED
            is_filled = is_filled or {"k1", "k2"} <= part.words
            (unread if is_filled else named).extend([part.name] * bool(part.body))
    labels = {label for one in found for label in one.draft.labels}
    if named := [name for name in dict.fromkeys(named) if name not in labels][:_MOST_NAMED]:
        guesses.append(f"what has no stages of its own ({', '.join(named)}) is not meant")
    if spans := [_span(group, constants.found) for group in groups]:
        where = "; ".join(spans[:_MOST_NAMED]) + "; ..." * (len(spans) > _MOST_NAMED)
        guesses.append(f"the numbers that were not read are no part of a method: {where}")
    unread = unread or [
        _span(x, constants.found) for x in groups if _is_stored_as(x, tokens, known, used)
    ]
    drafts = (x.draft.assuming(*map(Assumption, guesses)) for x in found)
    return [
        replace(one, draft=replace(draft, unread=tuple(dict.fromkeys(unread))))
        for one, draft in zip(found, drafts, strict=True)
    ]


def _left_over(tokens: Tokens, read: Sequence[Found]) -> list[list[Token]]:
    """Return the fractions of the text that no method has, those of adjacent lines together."""
    places = places_of(x for one in read for array in one.arrays for x in array.cells.values())
    scalars = (x for one in read for part in one.cells.values() for x in part.values())
    places |= {place for x in scalars for place in x.places}
    lines = {line for one in read for line in one.lines}
    groups: list[list[Token]] = []
    for token in _fractions(tokens):
        if token.place not in places and token.line not in lines:
            groups += [[]] * (not groups or token.line > groups[-1][-1].line + _WIDEST_GAP)
            groups[-1].append(token)
    return [group for group in groups if len(group) >= _FEWEST]


def _fractions(tokens: Tokens) -> Iterator[Token]:
    """Yield the decimals, and the denominators of quotients of numbers."""
    flat = [token for token in walk(tokens) if token.kind != "group"]
    for k, token in enumerate(flat):
        if token.kind == "number" and not _TOLERANCE.fullmatch(token.text):
            is_quotient = k > 1 and flat[k - 1].is_mark("/", "//") and flat[k - 2].kind == "number"
            yield from [token] * (is_quotient or float(token.text) % 1 > 0)


def _span(group: Tokens, arrays: Sequence[Array]) -> str:
    """Say where numbers stand, and in which arrays."""
    first, last, places = group[0].line, group[-1].line, {token.place for token in group}
    lines = f"line {first}" if first == last else f"lines {first} to {last}"
    own = [x for x in arrays if " " not in x.name and places & places_of(x.cells.values())]
    return f"{listed(own)} ({lines})" if own else lines


def _is_stored_as(group: Tokens, tokens: Tokens, known: set[str], used: set[Array]) -> bool:
    """Whether new numbers go into an array of a method in a way that could not be evaluated."""
    seen = {abs(x.value) for array in used for x in array.cells.values()}
    new = {x.place for x in group if float(x.text) not in seen}

    def count(block: Tokens, target: str) -> Iterator[bool]:
        name = ""
        for token in block:
            name = own_name(token.text) if token.kind == "name" else name
            target = name if token.is_mark("=") else "" if token.is_mark(";", "\n") else target
            yield from count(token.items, target)
            yield token.place in new and target in known

    return sum(count(tokens, "")) >= _FEWEST_STORED


def _names(array: Array) -> set[str]:
    return set(map(own_name, (array.name, *(x.array_name for x in array.cells.values()))))


def _row(array: Array) -> list[float]:
    return [entry.value for _, entry in sorted(array.cells.items())]


def _is_spoilt(array: Array, one: Found) -> bool:
    """Whether a vector beside a method has no sum that weights have, but their name.

    It needs no such name if the change that makes one entry add up also gives it order 2, or if
    it is the times but for one entry.
    """
    row = _row(array)
    is_beside = bool(one.arrays) and one.arrays[0].scope == array.scope and array.rank == 1
    if not (is_beside and abs(len(row) - one.stages) <= 1 and any(x % 1 for x in row)):
        return False
    times = [sum(x for k, x in one.values("A").items() if k[0] == i) for i in range(len(row))]
    moment, lack = sum(map(mul, row, times)), 1 - sum(row)
    is_near = any(abs(moment + lack * c - 1 / 2) < TOLERANCE**2 for c in times)
    is_named = array.role in ("b", "b_hat", "e")
    is_time = "c" not in one.cells and len(row) == one.stages > 2
    is_time = is_time and sum(abs(x - c) > TOLERANCE for x, c in zip(row, times, strict=True)) == 1
    return (is_named or is_near or is_time) and min(abs(sum(row) - x) for x in _SUMS) > TOLERANCE


def _is_problem(matrix: Array) -> bool:
    """A method's matrix is triangular, or has a diagonal in (0, 1]. None is negative there."""
    places = {k: x.value for k, x in matrix.cells.items() if x.value}
    diagonal = [x for k, x in places.items() if k[0] == k[-1]]
    is_full = len({k[0] > k[-1] for k in places if k[0] != k[-1]}) > 1
    return min(diagonal, default=0) < 0 or (is_full and not 0 < max(diagonal, default=0) <= 1)


def _is_triangle(array: Array) -> bool:
    """Entries with no known value count too, as those of a family, if the first row is zero."""
    is_explicit = all(x.is_zero for k, x in array.cells.items() if k[0] <= k[-1])
    places = [k for k, x in array.cells.items() if x.value or (is_explicit and not x.is_zero)]
    is_lower = array.rank == 2 and all(k[0] >= k[-1] for k in places)
    return is_lower and any(k[0] > k[-1] for k in places) and not _is_problem(array)


def _is_twin(array: Array, beside: Sequence[Array], used: set[Array]) -> bool:
    """Whether an array of a method is filled anew: as weights, as a triangle, or with another."""
    row, twins = _row(array), [x for x in used if x.name == array.name]
    if not twins or any(x.scope == array.scope for x in used):
        return False
    if " " in array.name:  # which only tells its place in a structure
        return abs(array.total - 1) < TOLERANCE and any(x % 1 for x in row)
    if any(x.rank == 2 and x.role == "A" and _is_problem(x) for x in beside):
        return False
    is_weights = any(abs(x.total - 1) < TOLERANCE or len(x.cells) == len(row) for x in twins)
    is_weights = is_weights and array.rank == 1 and any(x % 1 for x in row)
    is_single = [x for x in row if x] == [1] and array.role not in ("A", "c")
    names = {x.name for x in beside} & {x.name for x in used}
    return is_weights or is_single or _is_triangle(array) or len(names) > 1


def _declarations(tokens: Tokens) -> Iterator[tuple[str, Token]]:
    """Yield the type and name of `Type name {...}` and `name = Type(...)`, if they hold arrays."""
    for k, name in enumerate(tokens):
        yield from _declarations(name.items)
        is_assigned = any(x.is_mark("=") for x in tokens[k + 1 : k + 2])
        if not (rest := tokens[k + 1 + is_assigned : k + 3 + is_assigned]):
            continue
        is_call = is_assigned and not rest[0].items
        kind, group = (rest[0], rest[-1]) if is_call else (tokens[k - 1], rest[0])
        is_typed = kind.kind == name.kind == "name" and kind.text not in _UNTYPED
        if is_typed and any(y.kind == "number" for x in group.items for y in walk(x.items)):
            yield kind.text, name


def _records(tokens: Tokens, found: Sequence[Found]) -> list[str]:
    """Return the structures that no method has, of the type of one that was read by position."""
    heads = [one.arrays[0] for one in found if one.arrays]
    by_position = {x.scope.label for x in heads if " " in x.name}
    declared = list(_declarations(tokens)) if by_position else []
    kinds = {kind for kind, name in declared if name.text in by_position}
    read = {x.scope.label for x in heads}
    return [f"{x.text} (line {x.line})" for t, x in declared if t in kinds and x.text not in read]


def _rivals(constants: Constants, read: Sequence[Found], used: set[Array]) -> Iterator[str]:
    """Yield an array of each scope that no method has, if named or shaped as a method's own."""
    literals = (x for x in constants.arrays.values() if x.is_literal and not x.has_constants)
    literals = (x for x in literals if x.role != "c")  # times alone are no method
    arrays = constants.found + [x for x in literals if not all(y.scalar for y in x.cells.values())]
    rows = [_row(array) for array in used]
    seen = {abs(x) for row in rows for x in row}
    seen |= {abs(x) for one in read for key in one.cells for x in one.values(key).values()}
    spare = [x for x in arrays if x not in used and used.isdisjoint(x.parts)]
    places = places_of(x for array in used for x in array.cells.values())
    scopes = {array.scope for array in used}
    copies = (x for x in spare if places_of(x.cells.values()) <= places and x.has_constants)
    records = {x for x in copies if x.scope in scopes or x.rank == 2 or not x.is_literal}
    spare = [x for x in spare if x not in records]
    loose = [x for x in spare if x.rank == 1 and any(y % 1 for y in _row(x))]  # in any scope
    named = set()
    for array in spare:
        beside = [x for x in spare if x.scope == array.scope]
        height = len({index[0] for index in array.cells})
        has_weights = any(x.rank == 1 and abs(len(x.cells) - height) <= 1 for x in beside)
        has_weights |= any(len(x.cells) == height and abs(x.total - 1) < TOLERANCE for x in loose)
        is_new = any(abs(x) not in seen for x in _row(array) if x)
        is_named = " " in array.name or (array.role == "A" and array.scope not in scopes)
        is_matrix = _is_triangle(array) and (has_weights or (is_new and is_named))
        is_family = array.rank == 2 and " " in array.name and not array.has_constants
        is_matrix |= is_family and any(abs(x.total - 1) < TOLERANCE for x in beside)
        is_rival = _row(array) not in rows and (is_matrix or _is_twin(array, beside, used))
        is_coefficients = any(x % 1 for x in _row(array)) or array.name in {x.name for x in used}
        is_rival |= array.is_run and len(array.cells) > 2 and is_coefficients
        if (is_rival or any(_is_spoilt(array, x) for x in read)) and array.scope not in named:
            named.add(array.scope)
            label = "case " * array.scope.label.isdigit() + array.scope.label
            yield f"{array.name} (line {array.line})" + f" in {label}" * bool(label)
