"""Whether code uses the entries of a tableau in their places, even if it cannot be followed.

Each product of an entry and a slope is looked at alone. That can raise a doubt, but proves nothing.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain, pairwise
from typing import NamedTuple, TypeAlias

from verify.inputs.source.blocks import Function, loop_body
from verify.inputs.source.constants import Constants
from verify.inputs.source.entries import Found
from verify.inputs.source.flow import ASSIGNING, target_of
from verify.inputs.source.formulas import Outcome
from verify.inputs.source.names import HARMLESS, STEP, own_name, suggested
from verify.inputs.source.polynomials import operands, spelled
from verify.inputs.source.roles import TOLERANCE
from verify.inputs.source.scalars import Scalar, whole
from verify.inputs.source.tokens import Token, Tokens, references, split, walk
from verify.inputs.source.values import Evaluator

Place: TypeAlias = tuple[str, tuple[int, ...]]  # a key, and its index unless only a run could tell
_SUMS = re.compile(r"(?i)sum|dot|dot_product|matmul|tensordot|inner")
_LATER = re.compile(r"(for|do).{1,12}?[=([][i-n]\+1[;,:]")  # where a loop starts
_NOUGHT = re.compile(r"\[?0(?!\.0*[1-9])|.*(?i:zero)")
_DIVISOR, _FRACTION = re.compile(r"(?i)den|div|scal|norm|fac"), re.compile(r"/|\.\d|half")
_CONSTRUCTORS = ("__init__", "constructor", "new")
_MATHEMATICS = Evaluator("c", lambda name, subscripts: None)


class _Use(NamedTuple):
    """A name with its subscripts, the sign of its product, and the other factors but the step."""

    name: str
    at: list[str]
    sign: int
    beside: list[Tokens]
    line: int


def misuse(
    one: Found,
    bodies: Sequence[Sequence[Tokens]],
    outcomes: Sequence[Outcome],
    constants: Constants,
) -> str:
    """Say where the statements of functions depart from a tableau, if they do."""
    places: dict[tuple[str, ...], Place] = {}
    for key, cells in reversed([*one.sources.items()]):
        for index, entry in cells.items():
            name, *at = filter(None, re.split(r"[][(),]", entry.name))
            places[own_name(name), *at] = (key, index)
            places.setdefault((own_name(name),), (key, ()))
    found = [list(_placed(body, places)) for body in bodies]
    uses = [use for own in found for use in own]
    if not any(use.beside for _, use in uses):
        return ""
    # With no step or slope, A and b are a test problem's, or stand in a formula such as R(z).
    steps = [own for own, body in zip(found, bodies, strict=True) if own and _has_step(body)]
    doubts = [*_signs(one, [*chain(*steps)]), *(x for own in steps for x in _slopes(one, own))]
    doubts += [x for body in bodies for x in _without_step(one, body)]
    for own, outcome in zip(found, outcomes, strict=True):  # with each entry known, none may slip
        lines = [use.line for _, use in own if use.beside]
        if lines and all(index for (_, index), use in own if use.beside):
            doubts += [str(x) for x in outcome.slips if min(lines) < x.line <= max(lines)]
    names = (y for x in chain(*bodies) if _has_step([x]) for y, at in references(x) if not at)
    names = (x for x in names if (own_name(x),) not in places)
    typed = {x.value for x in (constants.constant(y, []) for y in names) if isinstance(x, Scalar)}
    return next(iter([*doubts, *_unreached(one, uses, typed)]), "")


def changer(one: Found, bodies: Sequence[Sequence[Tokens]], constants: Constants) -> str:
    """Name code that was not followed and may write to the arrays of a tableau.

    A call that gets several of them is a driver's. A procedure that gets one may complete it, and a
    function of that one alone may rearrange it.
    """
    names = {own_name(x.name) for x in one.arrays}
    for array in constants.arrays.values():
        if array.is_open and own_name(array.name) in names:
            return f"the code that writes to {array.name}"
    for statement in chain(*bodies):
        for name, group in pairwise(walk(statement)):
            if name.kind != "name" or not group.is_group("(") or HARMLESS.search(name.text):
                continue
            words = [x[-1].text for x in split(group.items, ",") if x]
            is_procedure = name is statement[statement[0].text == "call"] and group is statement[-1]
            words += name.text.split(".")[-2:-1] * is_procedure  # as in b.reverse()
            if (is_procedure or len(words) == 1) and len(names & {*map(own_name, words)}) == 1:
                return f"{name.text} on line {name.line}"
    return next(_scalings(one, bodies, constants), "")


def _scalings(
    one: Found, bodies: Sequence[Sequence[Tokens]], constants: Constants
) -> Iterator[str]:
    """Weights that miss their sum may have a factor kept apart, in a constant or in their use."""
    total, b = sum(one.values("b").values()), own_name(one.names.get("b", ""))
    if abs(total - 1) > TOLERANCE:
        divisors = (x for x in constants.singles.values() if _DIVISOR.search(x.name))
        yield from (
            f"{x.name} on line {x.line}" for x in divisors if abs(x.total - total) < TOLERANCE
        )
        uses = (x for x in chain(*bodies) if b in _names(x) and _has_step([x]))
        yield from (f"the factor on line {x[0].line}" for x in uses if _FRACTION.search(spelled(x)))


def misplaced(one: Found, parts: Sequence[Function]) -> str:
    """Say so if the weights are a list that a constructor takes for something else."""
    A, b = (re.fullmatch(r"list #(\d+)", one.names.get(key, "")) for key in "Ab")
    for part in (x for x in parts if x.name in _CONSTRUCTORS):
        roles = [role for x in walk(part.header) if (role := suggested(x.text))]
        is_whole = sorted(roles) == ["A", "b", "c"]
        if A and b and is_whole and int(b[1]) - int(A[1]) == roles.index("c") - roles.index("A"):
            return f"line {part.header[0].line} takes those weights for c"
    return ""


def after_loop(one: Found, parts: Sequence[Function], constants: Constants) -> str:
    """Say so if a statement after a loop still picks an entry by its counter."""
    rows = [[x.value for x in array.cells.values()] for array in one.arrays]
    own = {x.name for x in constants.arrays.values() if [y.value for y in x.cells.values()] in rows}
    for body in (part.body for part in parts):
        for k, header in enumerate(body):
            loop = loop_body(body, k, constants.language)
            counter = [a.text for a, b in pairwise(header) if b.text in ("=", "in")][:1]
            for after in body[loop[1] : loop[1] + 1] if loop and counter else ():
                picked = (x for x, at in references(after) if counter[0] in map(spelled, at))
                if _names(after).isdisjoint(("for", "do")) and not own.isdisjoint(picked):
                    return f"line {after[0].line} stands after the loop that counts {counter[0]}"
    return ""


def is_adjoint(part: Function) -> bool:
    """Whether a function sums over the later stages, and so rightly goes down a column of A."""
    return any(_LATER.search(spelled(statement)) for statement in part.body)


def _has_step(body: Sequence[Tokens]) -> bool:
    names = {name for statement in body for name in _names(statement)}
    return any(map(STEP.fullmatch, names)) or not names.isdisjoint(("k", "K", "k1", "K1"))


def _placed(
    body: Sequence[Tokens], places: dict[tuple[str, ...], Place]
) -> Iterator[tuple[Place, _Use]]:
    for statement in body:
        sign = -1 if any(x.is_mark("-=") for x in statement) else 1
        for use in _uses(split(statement, *ASSIGNING)[-1], sign):
            is_fixed = bool(use.at) and all(x.isdigit() for x in use.at)
            if place := places.get((use.name, *use.at) if is_fixed else (use.name,)):
                yield place, use
            elif is_fixed and (name := places.get((use.name,))):
                yield (name[0], (-1,)), use  # a zero that was not typed


def _uses(tokens: Tokens, outer: int, *, is_product: bool = False) -> Iterator[_Use]:
    for piece in [tokens] if is_product else split(tokens, ",", ";"):
        for op, term in operands(piece, "+", "-"):
            sign = outer * (-1) ** ((op == "-") + sum(x.is_mark("-") for x in term))
            parts = ([x for x in y if x.kind != "mark"] for y in split(term, "*", "/", "@", ","))
            factors = [x for x in parts if x]
            slopes = [x for x in factors if x[0].kind == "name" and not STEP.fullmatch(x[0].text)]
            for factor in factors:
                name = own_name(factor[0].text) if factor[0].kind == "name" else ""
                is_sum = bool(_SUMS.fullmatch(name))
                beside: list[Tokens] = [x for x in slopes if x is not factor]
                for token in (x for x in factor if x.kind == "name"):
                    at = _subscripts(factor[factor.index(token) :])
                    yield _Use(own_name(token.text), at, sign, beside, token.line)
                for group in factor:
                    yield from _uses(
                        group.items, sign if is_sum or not name else 1, is_product=is_sum
                    )


def _subscripts(reference: Tokens) -> list[str]:
    _, pieces = next(references(reference))
    values = (whole(_MATHEMATICS(piece)) for piece in pieces)
    return [spelled(x) if k is None else str(k) for x, k in zip(pieces, values, strict=True)]


def _signs(one: Found, uses: Sequence[tuple[Place, _Use]]) -> Iterator[str]:
    """All products have one sign, which may be that of f. An implicit stage may be a residual."""
    is_explicit = all(i > j for i, j in one.values("A"))
    signs: dict[Place, list[_Use]] = defaultdict(list)
    for (key, index), use in uses:
        if use.beside and (key == "b" or (key == "A" and (is_explicit or len({*index}) == 2))):
            signs[key, index].append(use)
    for keys in ("Ab",) if is_explicit else "Ab":
        own = [found for (key, _), found in signs.items() if key in keys]
        subtracted = [found[0] for found in own if all(use.sign < 0 for use in found)]
        if subtracted and any(all(use.sign > 0 for use in found) for found in own):
            yield f"line {subtracted[0].line} subtracts {subtracted[0].name}, and others are added"


def _slopes(one: Found, uses: Sequence[tuple[Place, _Use]]) -> Iterator[str]:
    """In one function a column goes with one slope, and a slope does not go by the row."""
    numbers: dict[int, list[tuple[str, _Use]]] = defaultdict(list)
    products = [(place, use) for place, use in uses if len(use.beside) == 1]
    slopes = {use.beside[0][0].text for (key, _), use in products if key == "A"}
    is_weighted = any(key == "b" for (key, _), use in uses if use.beside)
    for (key, index), use in products:
        name, at = own_name(use.beside[0][0].text), _subscripts(use.beside[0])
        if (
            key == "c"
            and use.beside[0][0].text in slopes
            and not (is_weighted or index[:1] == (1,))
        ):
            yield f"line {use.line} weights the slopes with the times {use.name}"
        if key in ("c", "dense") or index == (-1,):
            continue
        fixed = re.findall(r"\d+", name) or [x for x in at if x.isdigit()]
        if index and len(fixed) == 1:
            numbers[index[-1]].append((fixed[0], use))
        elif not index and key == "A" and len(use.at) == 2:
            row, column = use.at[:: -1 if _is_by_columns(one) else 1]
            is_fixed = bool(at) and all(map(str.isdigit, at))
            if (row in at or is_fixed) and column not in at and ":" not in (row, column):
                yield f"line {use.line} does not pick the slope by the column of {use.name}"
    shifts = Counter(int(number) - j for j, own in numbers.items() for number, _ in own)
    for j, own in numbers.items():
        usual = str(j + shifts.most_common(1)[0][0])
        odd = [use for number, use in own if number != usual]
        if 0 < len(odd) < len(own):
            slope = spelled(odd[0].beside[0])
            yield f"line {odd[0].line} multiplies {odd[0].name} by {slope}, another column's slope"


def _without_step(one: Found, body: Sequence[Tokens]) -> Iterator[str]:
    """Weighted slopes that are added to the state need the step: beside them, or within them.

    A variable that starts from 0, or that meets the step, is no state but a sum.
    """
    body = [[token for token in statement if token.text != "return"] for statement in body]
    sides = [(_names(target_of(x)[:1]), split(x, *ASSIGNING)[-1]) for x in body]
    calls = [
        (_names(right), right)
        for left, right in sides
        if not left and all(x.kind != "mark" for x in right)
    ]
    stepped = {name for left, right in (*sides, *calls) if _is_stepped(right) for name in left}
    terms = (term for x in body for total in _sums(x) for term in total)
    sums = {name for term in terms if _is_stepped(term) for name in _names(term)}
    if not sums or any(i <= j for i, j in one.values("A")):
        return
    sums |= {name for left, right in sides if _NOUGHT.match(spelled(right)) for name in left}
    own = {own_name(x.array_name) for array in one.arrays for x in array.cells.values()}
    weighted = {own_name(x.array_name) for key in "Ab" for x in one.sources[key].values()}
    for statement, (left, right) in zip(body, sides, strict=True):
        for total in _sums(statement):
            bare = [x for x in total if _names(x) & weighted and not _is_stepped(x)]
            bare = [x for x in bare if _names(x) - own and not _names(x) & stepped]
            states = (x for x in total if x not in bare and all(y.is_group() for y in x[1:]))
            if bare and any(x[0].kind == "name" and x[0].text not in sums | own for x in states):
                yield f"line {bare[0][0].line} adds the slopes to the state without the step"
        weighted |= left & sums if _names(right) & weighted else set()


def _sums(tokens: Tokens) -> Iterator[list[list[Token]]]:
    """Yield the terms of each sum, but for those within a product with the step."""
    for piece in split(tokens, ",", ";", "="):
        yield (total := [x for x in split(piece, "+", "-", "+=", "-=") if x])
        for term in (x for x in total if not _is_stepped(x)):
            yield from (inner for x in term for inner in _sums(x.items))


def _is_stepped(tokens: Tokens) -> bool:
    """Whether the step is a factor of a product, or of an argument that is no sum."""
    pieces = (x for token in tokens for x in split(token.items, ","))
    inner = (x for x in pieces if not any(y.is_mark("+", "-") for y in x[1:]))
    return any(x.kind == "name" and STEP.fullmatch(x.text) for x in tokens) or any(
        map(_is_stepped, inner)
    )


def _names(tokens: Tokens) -> set[str]:
    return {own_name(x.text) for x in walk(tokens) if x.kind == "name"}


def _is_by_columns(one: Found) -> bool:
    """Whether the first subscript in the source tells the column."""
    cells = one.sources["A"].items()
    return len({int(re.findall(r"[([](\d+)", x.name + "[0")[0]) - i for (i, _), x in cells}) > 1


def _unreached(one: Found, uses: Sequence[tuple[Place, _Use]], named: set[float]) -> Iterator[str]:
    """If all uses of an array are known, and they get to its last rows, no entry is missed.

    A 1 needs no factor, an equal entry or a `named` number may stand in, and the next step may
    compute the last stage.
    """
    used = {place for place, _ in uses}
    values = {(index[-1], one.values(key).get(index)) for key, index in used if index}
    values |= {(-1, one.values(key).get(index)) for key, index in used if key == "c"}
    late = (index[0] >= one.stages - 2 for key, index in used if key == "A" and index)
    if ("A", ()) in used or not (any(late) or ("A", (-1,)) in used):
        return
    for key, cells in one.sources.items():
        if (key, ()) in used or sum(place[0] == key for place, _ in uses) <= (key != "A"):
            continue
        for index, entry in cells.items():
            is_last = key in "Ac" and index[0] == one.stages - 1
            is_copy = (-1 if key == "c" else index[-1], entry.value) in values
            if entry.value not in (0, 1, *named) and not (is_last or is_copy):
                yield f"it never reaches {entry.name} of line {entry.line}, as it seems"
