"""Find the methods in source code: in its arrays, and in the formulas of its stages."""

import math
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from verify.errors import InputError
from verify.evidence.assumptions import Assumption
from verify.inputs.method_draft import GENERIC, PARAMETER, SETTLES, Draft
from verify.inputs.source.assignments import read_constants
from verify.inputs.source.blocks import Function, functions
from verify.inputs.source.constants import Constants
from verify.inputs.source.entries import Division, Found, division_in
from verify.inputs.source.flags import variants
from verify.inputs.source.flow import target_of
from verify.inputs.source.formulas import Outcome, read_formulas, straight
from verify.inputs.source.matching import read_arrays
from verify.inputs.source.names import own_name, suggested, titles
from verify.inputs.source.roles import TELLING, TOLERANCE
from verify.inputs.source.runs import read_runs
from verify.inputs.source.scalars import Scalar, apply, number, real
from verify.inputs.source.single import single_stages
from verify.inputs.source.tokens import (
    Language,
    Tokens,
    language_of,
    references,
    split,
    tokenize,
    walk,
    without_dialect,
)
from verify.inputs.source.unread import with_unread
from verify.inputs.source.uses import after_loop, changer, is_adjoint, misplaced, misuse
from verify.inputs.source.wording import listed

_MOST_CHARACTERS = 2_000_000
_TITLE_LINES = 3  # above a method, in which a comment may name it
_VAGUE = re.compile(r"case \d+|else|default|otherwise")
_SYMBOLS = {"sym", "syms", "symbols", "Symbol", "variables"}
_ALONE = "the constants alone, or Python code to `errorterm audit`"


class UnreadCodeError(InputError):
    """Code has arrays of constants, or stages, but could not be read. `reasons` are about those."""

    reasons: Sequence[str] = ()


class _Program(NamedTuple):
    """Code with its constants, and for each function its statements and the stages in those."""

    tokens: Tokens
    parts: Sequence[Function]
    constants: Constants
    bodies: Sequence[Sequence[Tokens]]
    outcomes: Sequence[Outcome]


def read_source(text: str, suffix: str = "") -> list[Draft]:
    """Return the methods of a program or a fragment of one, in the order of the text.

    >>> [draft] = read_source("double a21 = 2./3, b1 = 0.25, b2 = 0.75;")
    >>> print(*draft.data["b"], draft.assumptions[0])
    0.25 0.75 A is read from a (counted from 1), and b from b.
    """
    if len(text) > _MOST_CHARACTERS:
        raise InputError(f"it is past the limit of {_MOST_CHARACTERS:,} characters for source code")
    text = without_dialect(text, suffix)
    language = language_of(text, suffix)
    tokens = tokenize(text, language)
    lines = text.split("\n")
    division = division_in(text, suffix, language)
    return [_titled(one, lines).finished(division) for one in _all_methods(tokens, language)]


def read_tokens(tokens: Tokens, language: Language, division: Division) -> list[Draft]:
    """Return the methods of what was made to look like a program."""
    return [one.finished(division) for one in _all_methods(tokens, language)]


def _titled(one: Found, lines: Sequence[str]) -> Found:
    """A comment names a method better than the number of its case or its matrix does."""
    first = min((x.line for x in one.arrays), default=one.draft.line or 0)
    labels = [f"case {x}" if x.isdigit() else x for x in one.draft.labels]
    vague = (k for k, x in enumerate(labels) if _VAGUE.fullmatch(x) or suggested(x))
    at = next(vague, len(labels))
    labels[at:at] = titles(lines[max(first - 1 - _TITLE_LINES, 0) : first - 1])[:1]
    return replace(one, draft=replace(one.draft, labels=tuple(labels)))


def _all_methods(tokens: Tokens, language: Language) -> list[Found]:
    """Where something is left over, try a flag, free parameters, and the numbers in their order."""
    with np.errstate(all="ignore"):
        program = _followed(tokens, language, {})
        try:
            found, refusal = _methods(program), None
        except InputError as error:
            found, refusal = [], error
        if not found or any(x.provenance.has_unknowns for x in found):
            found = _by_flag(tokens, language) or _families(program) or found
        elif found[0].draft.unread:
            found = _by_flag(tokens, language) or found
        if not found or found[0].draft.unread or not all(map(_is_sound, found)):
            with suppress(InputError):
                runs = read_runs(tokens, program.constants)
                found = _better(found, _methods(program._replace(constants=runs)))
    if refusal and not found:
        raise refusal
    return found


def _is_sound(one: Found) -> bool:
    source = one.provenance
    return not source.has_unknowns and (source.promised >= TELLING or source.is_plain)


def _is_chance(one: Found) -> bool:
    """Among the many cuts of a run, some of over two stages have order 2, or a second row."""
    is_long, source = one.stages > TELLING, one.provenance
    if not (_is_sound(one) or (is_long and source.is_supported)):
        return True
    is_weak = (is_long and source.promised == TELLING) or (
        "b_hat" in one.cells and not _is_sound(one)
    )
    return is_weak and (suggested(one.names.get("b", "")) != "b" or bool(one.draft.unread))


def _better(found: list[Found], runs: list[Found]) -> list[Found]:
    """Bare runs of numbers count if conditions vouch for each method, and they lose no entry."""
    old, new = (
        {y for x in own for k in x.cells for y in x.values(k).values()} for own in (found, runs)
    )
    is_more = sum(map(_is_sound, runs)) > sum(map(_is_sound, found))
    is_whole = not runs[0].draft.unread
    is_better = (is_more and is_whole and old <= new) if found else (is_more or is_whole)
    if not is_better or any(map(_is_chance, runs)):
        return found
    guess = Assumption("the numbers are meant in their order, whatever stands between them")
    return [one.assuming(guess) for one in runs]


def _by_flag(tokens: Tokens, language: Language) -> list[Found]:
    """Return the methods for both values of a flag, if it makes a difference to any."""
    try:
        read = {flag: _methods(_followed(x, language, {})) for flag, x in variants(tokens)}
    except InputError:
        return []
    pairs = [(flag, one) for flag, own in read.items() for one in own]
    cells = [one.cells for _, one in pairs]
    found = [
        replace(x, draft=replace(x.draft, labels=(flag,) * is_own + x.draft.labels))
        for k, (flag, x) in enumerate(pairs)
        if (is_own := cells.count(x.cells) == 1) or cells.index(x.cells) == k
    ]
    return sorted(found, key=lambda one: one.draft.line or 0) * (2 * len(found) > len(pairs))


def _followed(tokens: Tokens, language: Language, given: Mapping[str, Scalar]) -> _Program:
    parts, constants = functions(tokens, language), read_constants(tokens, language, given)
    bodies = [straight(part, constants) for part in parts]
    return _Program(tokens, parts, constants, bodies, read_formulas(parts, bodies, constants))


def _methods(program: _Program) -> list[Found]:
    tokens, parts, constants, _, outcomes = program
    arrays = constants.found
    in_arrays = read_arrays(arrays)
    in_formulas = [one for outcome in outcomes for one in outcome.found]
    reasons = [reason for outcome in outcomes for reason in outcome.reasons]
    # Formulas show how the constants are used. Arrays have their names, and perhaps more rows.
    found = [
        one
        for one in in_arrays
        if one.provenance.is_supported or not in_formulas
        if all(_is_same(one, other) or not _shares(one, other) for other in in_formulas)
    ]
    found = [_with_use(one, program) for one in found]
    supported = [one for one in in_arrays if one.provenance.is_supported]
    found += [_after(x, supported) for x in in_formulas if not any(_is_same(y, x) for y in found)]
    explained = [one for one in in_arrays if any(_shares(one, x) for x in found)]
    found += single_stages(constants.stored(), [*found, *explained])
    if not found:
        seen = f" (its arrays of constants are {listed(arrays)})" if arrays else ""
        error = UnreadCodeError(
            f"no matrix A with weights b was found in this code{seen}, nor stages of the form "
            f"y + h*(a*k1 + ...){''.join(f': {x}' for x in reasons[:1])}; give {SETTLES}, or "
            "Python code to `errorterm audit stepper`"
        )
        error.reasons = reasons
        has_fractions = any(x.value % 1 for array in arrays for x in array.cells.values())
        raise error if has_fractions or reasons else InputError(str(error))
    read = [*found, *explained, *in_formulas]
    found = with_unread(found, read, [*zip(parts, outcomes, strict=True)], constants, tokens)
    return sorted(found, key=lambda one: one.draft.line or 0)


def _with_use(one: Found, program: _Program) -> Found:
    """Say whether the code that uses a tableau was followed, or else what speaks against it."""
    _, parts, constants, bodies, outcomes = program
    bodies = [[] if is_adjoint(x) else body for x, body in zip(parts, bodies, strict=True)]
    formulas = (x for outcome in outcomes for x in outcome.found if x.stages >= one.stages - 1)
    if any(_is_same(one, x) and abs(sum(x.values("b").values()) - 1) < TOLERANCE for x in formulas):
        one = replace(one, provenance=replace(one.provenance, is_followed=True))
    one = replace(one, provenance=replace(one.provenance, ignored=changer(one, bodies, constants)))
    if not all(constants.is_fixed(x.array_name) for x in one.sources.get("A", {}).values()):
        outcomes = [x._replace(slips=()) for x in outcomes]  # a branch picks what the stages get
    rival = misuse(one, bodies, outcomes, constants) if one.sources else ""
    rival = rival or misplaced(one, parts) or after_loop(one, parts, constants)
    guess = "the code uses each constant in its place"
    return one.assuming(Assumption(guess, _ALONE, rival)) if rival else one


def _after(formulas: Found, tableaux: Sequence[Found]) -> Found:
    """Formulas that do less with some constants than their tableau does may have been misread."""
    orders = [one.provenance.promised for one in tableaux if _shares(one, formulas)]
    source = replace(formulas.provenance, promised=max(orders, default=0))
    return replace(formulas, provenance=source)


def _is_same(arrays: Found, formulas: Found) -> bool:
    """Whether formulas use a tableau as it stands. They may leave out a last stage."""

    def agree(mine: str, theirs: str) -> bool:
        first, second = arrays.values(mine), formulas.values(theirs)
        places = {k for k in {*first, *second} if k[0] < min(arrays.stages, formulas.stages)}
        places &= arrays.cells["c"].keys() & formulas.cells["c"].keys() if mine == "c" else places
        return all(math.isclose(first.get(k, 0), second.get(k, 0)) for k in places)

    last = {(j,): x for (i, j), x in formulas.values("A").items() if i == formulas.stages - 1}
    has_no_end = formulas.values("b") == last and not agree("b", "b")
    if formulas.stages < arrays.stages - 1 or has_no_end:  # a fragment, which breaks off
        return agree("A", "A") and not formulas.provenance.is_plain
    times = ["c"] * all(len(x.cells.get("c", ())) >= x.stages - 1 for x in (arrays, formulas))
    is_other_form = "b" not in arrays.cells
    is_near = abs(arrays.stages - formulas.stages) <= 1
    return is_near and (is_other_form or all(agree(x, x) for x in ("A", "b", *times)))


def _shares(arrays: Found, formulas: Found) -> bool:
    """Whether formulas are made of the constants of a tableau."""
    mine, theirs = (
        [round(abs(x) / TOLERANCE**3) for x in one.values("A").values()]
        for one in (arrays, formulas)
    )
    shared = sum(x in theirs for x in mine)
    return abs(arrays.stages - formulas.stages) <= 1 and 3 * shared > 2 * max(
        len(mine), len(theirs)
    )


def _families(program: _Program) -> list[Found]:
    """Read the code again, with values for its symbols and the parameters of its functions.

    A parameter must be named as alpha is, or stand in the matrix A.
    """
    tokens, parts, constants, *_ = program
    own = [x for part in parts for x in part.body]
    declared = (x for x in own if any(own_name(y.text) in _SYMBOLS for y in x))
    symbols = {x.text for one in declared for x in one if x.kind == "name"} - _SYMBOLS
    matrices = (x for x in own if any(suggested(y.text) == "A" for y in target_of(x)))
    lists = (y for x in matrices for y in walk(split(x, "=")[-1]) if y.is_group("[{"))
    entries = {name for x in lists for name, at in references(x.items) if not at}
    free = symbols.union(*(part.parameters for part in parts))
    names = sorted(x for x in free if x in entries or re.fullmatch(PARAMETER, x))
    values = (apply("/", *(real(number(k)) for k in text.split("/"))) for text in GENERIC)
    given = {x: value for x, value in zip(names, values, strict=False) if isinstance(value, Scalar)}
    try:
        found = _methods(_followed(tokens, constants.language, given)) if given else []
    except InputError:
        return []
    parameters = dict(zip(names, GENERIC, strict=False))
    return [replace(one, draft=replace(one.draft, parameters=parameters)) for one in found]
