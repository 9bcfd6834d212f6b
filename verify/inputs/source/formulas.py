"""Find the methods whose coefficients stand within the formulas of their stages."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from derive.butcher.tableau import MAX_STAGES
from verify.evidence.assumptions import Assumption
from verify.inputs.method_draft import Draft, Provenance
from verify.inputs.source.blocks import Function
from verify.inputs.source.constants import Constants
from verify.inputs.source.entries import Found
from verify.inputs.source.flow import flat, is_status, target_of, unrolled
from verify.inputs.source.helpers import expansions, helpers_of, on_trust
from verify.inputs.source.inline import FORMULA, as_calls
from verify.inputs.source.names import STEP, suggested
from verify.inputs.source.polynomials import has_slope, spelled
from verify.inputs.source.roles import TOLERANCE
from verify.inputs.source.scalars import OPERATIONS, Scalar, Value
from verify.inputs.source.slopes import Guess, Trace
from verify.inputs.source.stages import Reading, Row, StageError, UnfitError, read_step
from verify.inputs.source.steps import Step
from verify.inputs.source.tokens import Token, Tokens, references, split, walk

_MOST_TRIED = 12  # names that may be f, in one function
_DRIVER_CALLS = 2  # of f in a loop over the stages of any tableau, with the first apart
_MOST_TOKENS = 20_000  # of a function
_INDICES = re.compile(r"((\d+|:|end|[i-n]\w?([-+]\d)?)(,|$))+")
_NOT_OF_THAT_FORM = "the stages from line {} on are not of that form"
_NO_SLOPE = {*OPERATIONS, "abs", "fabs", "exp", "log", "pow", "min", "max", "len", "size", "range"}
_NO_SLOPE |= {"print", "printf", "fprintf", "write"}


class Outcome(NamedTuple):
    """The explicit methods of a function, and why other stages in it could not be read.

    The `slips` are those reasons that lie in one stage, after others that fit.
    """

    found: list[Found]
    reasons: list[str]
    slips: tuple[StageError, ...] = ()


def read_formulas(
    parts: Sequence[Function], bodies: Sequence[Sequence[Tokens]], constants: Constants
) -> list[Outcome]:
    """Read each function as it stands, or else with its helpers written out.

    >>> from verify.inputs.source.blocks import functions
    >>> from verify.inputs.source.tokens import tokenize
    >>> code = tokenize("k1 = f(t, y); k2 = f(t + h, y + h*k1); y += h*(k1 + 3*k2)/4", "c")
    >>> [part], constants = functions(code, "c"), Constants("c", {})
    >>> [([found], *_)] = read_formulas([part], [straight(part, constants)], constants)
    >>> [x.value for x in found.cells["b"].values()]
    [0.25, 0.75]
    """
    outcomes = [_outcome(part, body, constants) for part, body in zip(parts, bodies, strict=True)]
    plain = [part for part, outcome in zip(parts, outcomes, strict=True) if not any(outcome)]
    helpers = helpers_of(plain, constants.language)
    for k, (part, body) in enumerate(zip(parts, bodies, strict=True)):
        has_step = any(map(STEP.fullmatch, part.words))
        for expanded in expansions(body, helpers) if has_step and not outcomes[k].found else ():
            again = _outcome(part, expanded, constants)
            outcomes[k] = again if again.found or not outcomes[k].reasons else outcomes[k]
            if again.found:
                break
        guesses = list(on_trust(part, parts, constants.language)) if outcomes[k].found else []
        outcomes[k].found[:] = [one.assuming(*guesses) for one in outcomes[k].found]
    return outcomes


def straight(function: Function, constants: Constants) -> list[Tokens]:
    """Return the simple statements of a function, with its loops over stages written out."""
    body = unrolled(function.body, constants.language, partial(_constant, function, constants))
    return list(flat(body, constants.language))


def _outcome(function: Function, body: Sequence[Tokens], constants: Constants) -> Outcome:
    """Try each guess at f, and keep that which explains most."""
    tokens = [token for statement in body for token in walk(statement)]
    best, unexplained = Outcome([], []), list[str]()
    if len(tokens) > _MOST_TOKENS or not any(token.is_mark("+", "+=") for token in tokens):
        return best
    constant = partial(_constant, function, constants)
    is_tabular = any(_is_table(name, at) for x in body for name, at in references(x))
    for statements, first in _guesses(body):
        pending = [] if best.reasons and first.output is not None else [first]
        for guess in pending:
            steps = Trace(constants.language, guess, constant).through(statements)
            outcome, others = _read(steps, function.name)
            if is_tabular and all(len(x) <= _DRIVER_CALLS for y in steps for x in y.calls.values()):
                outcome, others = Outcome(outcome.found, outcome.reasons * bool(outcome.found)), []
            if outcome.found and not outcome.reasons:
                more = _beside(function, body, constants, outcome.found, guess)
                return Outcome(outcome.found + more.found, others or more.reasons)
            if len(outcome.found) > len(best.found) or not any(best):
                best = outcome
            unexplained = unexplained or others
            pending += [] if guess.given else _with_given(guess, steps[0])
    return best._replace(reasons=best.reasons or unexplained)


def _beside(
    function: Function,
    body: Sequence[Tokens],
    constants: Constants,
    found: Sequence[Found],
    guess: Guess,
) -> Outcome:
    """Read the other lines of a script, which may hold a copy of the stages, or a broken one."""
    lines = {line for one in found for line in one.lines}
    rest = [x for x in body if x[0].line not in lines]
    if len(rest) == len(body):
        return Outcome([], [])
    calls = (x for x in body if x[0].line in lines and any(y.text in guess.names for y in walk(x)))
    slopes = {x.text for one in calls for x in target_of(one)[:1] if re.search(r"\d", x.text)}
    copies = [
        one
        for one in rest
        if any(x.text in slopes for x in target_of(one)[:1])
        if any(x.is_mark("+") for _, at in references(one) for piece in at for x in piece)
    ]
    more = _outcome(function, rest, constants)
    if more.found or not copies:
        return more if more.found else Outcome([], [])
    return Outcome([], more.reasons or [_NOT_OF_THAT_FORM.format(copies[0][0].line)])


def _is_table(name: str, subscripts: Sequence[Tokens]) -> bool:
    """Whether this is a row of A, as a driver for any tableau takes it."""
    return suggested(name) == "A" and any(any(references(x)) for x in subscripts)


def _constant(function: Function, constants: Constants, name: str, at: list[list[Token]]) -> Value:
    is_passed = name in function.parameters and name not in constants.given
    return None if is_passed else constants.constant(name, at)


def _read(steps: Sequence[Step], label: str) -> tuple[Outcome, list[str]]:
    """Also name the steps that have stages, but do not even start as a method does."""
    outcome, others = Outcome([], []), []
    for step in steps:
        try:
            if reading := read_step(step):
                outcome.found.append(_found(reading, step, label))
            elif step.has_stages:
                line = max(stages[0].line for stages in step.calls.values())
                others.append(_NOT_OF_THAT_FORM.format(line))
        except UnfitError as error:
            outcome.reasons.append(str(error))
            outcome = outcome._replace(slips=(error,) if isinstance(error, StageError) else ())
    return outcome, others


def _guesses(body: Sequence[Tokens]) -> Iterator[tuple[Sequence[Tokens], Guess]]:
    """The names that are called equally often, together and alone; then formulas written out."""
    called, procedures = _calls(body)
    names = [x for x, count in called.most_common(_MOST_TRIED) if 0 < count <= MAX_STAGES]
    groups = [tuple(x for x in names if called[x] == called[name]) for name in names]
    pairs = [pair for group in groups for size in (3, 2) for pair in _runs(group, size)]
    for group in dict.fromkeys([*groups, *pairs, *((name,) for name in names)]):
        if len(group) == 1 or called[group[0]] > 1:
            yield body, Guess(group)
    for name in (name for name in names if called[name] > 1):
        yield from ((body, Guess((name,), k)) for k in range(procedures.get(name, 0)))
    statements, formulas = as_calls(body)
    if formulas:
        yield statements, Guess(formulas)


def _calls(body: Sequence[Tokens]) -> tuple[Counter[str], dict[str, int]]:
    """Count the calls of each function, and the arguments of those that are procedures."""
    arrays = {target[0].text for one in body if len(target := target_of(one)) > 1}
    called, procedures = Counter[str](), dict[str, int]()
    for statement in body:
        for name, group in pairwise(walk(statement)):
            is_call = name.kind == "name" and group.is_group("(") and bool(group.items)
            if is_call and name.text not in arrays and name.text.split(".")[-1] not in _NO_SLOPE:
                is_alone = len(statement) == 2  # which no entry of an array is
                called[name.text] += is_alone or not _INDICES.fullmatch(spelled(group.items))
                if group is statement[-1] and (is_status(statement) or not target_of(statement)):
                    procedures[name.text] = len(split(group.items, ","))
    return called, procedures


def _runs(names: tuple[str, ...], size: int) -> Iterator[tuple[str, ...]]:
    return (names[k : k + size] for k in range(len(names) - size + 1))


def _with_given(guess: Guess, step: Step) -> list[Guess]:
    """A first call at y + h*dydx shows that the caller hands in the first slope."""
    calls = step.calls.get(guess.names[0], []) if len(guess.names) == 1 else []
    values = [value for stage in calls[:1] for value in stage.arguments.values() if value]
    terms = {term for value in values if not has_slope(value) for term in value if len(term) == 2}
    factors = (x for term in terms for x, h in (term, term[::-1]) if STEP.fullmatch(h))
    names = {re.sub(r"\[\d+\]$", "", x) for x in factors}  # of all its components
    return [Guess(guess.names, guess.output, name) for name in names if len(names) == 1]


def _found(reading: Reading, step: Step, label: str) -> Found:
    A, times, size = reading.A, reading.times, len(reading.A)
    cells: dict[str, dict[tuple[int, ...], Scalar]] = {}
    cells["A"] = {(i, j): x for i, row in enumerate(A) for j, x in row.cells.items()}
    cells |= {key: {(j,): x for j, x in row.cells.items()} for key, row in reading.weights.items()}
    cells |= {"c": {(i,): x for i, x in times.items()}} if times else {}
    places = {f"A[{i},": row for i, row in enumerate(A, 1)}
    places |= {f"{key}[": row for key, row in reading.weights.items()}
    origins = {
        f"{place}{j + 1}]": f"the factor of slope {j + 1} that line {row.line} uses"
        for place, row in places.items()
        for j in range(size)
    }
    origins |= {f"c[{i + 1}]": f"the time that line {A[i].line} uses" for i in times}
    b, c = reading.row("b"), Row(times, 0).floats(size)
    # A factor that belongs to f, or half a step, would scale the whole tableau, and keep order 2.
    is_to_scale = abs(b.sum() - 1) < TOLERANCE or (
        abs(c.max() - 1) < TOLERANCE and np.allclose(c, reading.matrix.sum(1), atol=TOLERANCE)
    )
    is_to_scale |= size > 2 and abs(2 * b @ reading.matrix.sum(1) - b.sum() ** 2) > TOLERANCE
    is_plain = is_to_scale and reading.weights["b"].is_final and not reading.velocity
    # Any two like lines pass for one formula that is written out twice.
    is_plain = is_plain and not (size == 2 and next(iter(step.calls)).startswith(FORMULA))
    source = Provenance(origins, is_plain, is_backed=False, is_followed=True, ignored=step.ignored)
    guesses = tuple(_assumptions(reading, step))
    draft = Draft({}, guesses, (label,) if label else (), A[0].line)
    return Found(
        cells, size, draft, source, lines=range(A[0].line or A[1].line, reading.last_line + 1)
    )


def _assumptions(reading: Reading, step: Step) -> Iterator[Assumption]:
    lines = "".join(f", and {key} from line {row.line}" for key, row in reading.weights.items())
    yield Assumption(f"A is read from the calls of {' and '.join(step.calls)}{lines}")
    if not next(iter(step.calls.values()))[0].arguments:
        yield Assumption("the slope that the first stage uses is f at the start of the step")
    if "b_hat" in reading.weights and len({x.is_final for x in reading.weights.values()}) == 1:
        yield Assumption("of the two rows of weights, that of higher order is b")
    if len(reading.times) < len(reading.A):
        yield Assumption("the stage times that were not read are the row sums of A")
    if step.passed_over:
        yield Assumption(f"the state is left as it is by {' and '.join(sorted(step.passed_over))}")
