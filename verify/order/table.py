"""`errorterm order`: the orders in the convergence tables that any program wrote."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, cast

from verify.arithmetic.formula import FormulaLike
from verify.command import command
from verify.errors import InputError
from verify.evidence.assumptions import Assumption
from verify.evidence.convergence.ranges import FEWEST_ROWS
from verify.evidence.requirement import require_order
from verify.inputs.arguments import DefinitionsLike, read_constant
from verify.inputs.table import Table, read_tables
from verify.inputs.tables.names import STEPS, heads_timings
from verify.inputs.text import FilePath
from verify.order.columns import named_part
from verify.order.result import ColumnOrder, OrderResult
from verify.order.roles import Request
from verify.order.scale import Variable
from verify.order.study import Measurement, measure_table
from verify.runtime.options import DEFAULT_TIMEOUT, require_choice, require_whole

_MOST_DIMENSIONS = 6  # of a phase space
_NEARBY = 0.5  # a local order so close is nearer to that order than to the next whole one
_MOST_NAMED = 3  # columns, in a message


@command(OrderResult)
def measure_order(
    file: FilePath,
    *,
    x: str | int | None = None,
    y: str | int | None = None,
    variable: str | None = None,
    kind: str | None = None,
    exact: FormulaLike | None = None,
    dim: int | None = None,
    order: float | None = None,
    let: DefinitionsLike | None = None,
    timeout: float | None = DEFAULT_TIMEOUT,
) -> OrderResult:
    """Measure the order in a table of step, count or level against errors or values.

    `x` and `y` choose the columns. `variable` ("h", "n" or "level") and `kind` ("error", "value"
    or "rate") say what they hold, where the header and the numbers do not. `exact` turns values
    into errors. `dim` says that a count is of cells or unknowns in so many dimensions.

    The result is that of the first column of errors, and `columns` holds the order of each.
    `order` is met only if all of them meet it.
    """
    require_order(order)
    if variable is not None:
        require_choice("--variable", variable, ("h", "n", "level"))
    if kind is not None:
        require_choice("--kind", kind, ("error", "value", "rate"))
    if kind not in (None, "value") and exact is not None:
        raise InputError("--exact goes only with --kind value")
    if dim is not None:
        require_whole("--dim", dim, 1, _MOST_DIMENSIONS)
        if variable not in (None, "n"):
            raise InputError("--dim goes only with --variable n")
    truth = None if exact is None else read_constant(exact, "--exact").fraction()
    tables = read_tables(file)
    request = Request(x, y, cast(Variable, variable), kind, truth, dim)
    found, broken, skipped = _measure(tables, request)
    return _summary(found, broken, order, [*tables[0].notes, *skipped])


class _Merit(NamedTuple):
    """How much a table looks like a study. The earlier fields count for more."""

    has_keys: bool  # the columns that --x and --y name
    is_untimed: bool  # it holds more than steps and costs
    names_both: bool  # a step and an error
    is_study: bool
    is_long: bool
    has_step: bool


def _merit(table: Table, request: Request) -> _Merit:
    parts = set(map(named_part, table.columns))
    keys = [str(key) for key in (request.x, request.y) if key is not None]
    has_keys = all(key.isdigit() or table.find(key) for key in keys)
    has_step = bool(parts & {*STEPS, "size"})
    is_study = has_step or "rate" in parts
    names_both = is_study and ("error" in parts or {"rate", None} <= parts)
    is_long = len(table.lines) >= FEWEST_ROWS
    is_timed = heads_timings(table.title) or ("other" in parts and parts <= {*STEPS, "other"})
    return _Merit(has_keys, not is_timed, names_both, is_study, is_long, has_step)


def _measure(
    tables: Sequence[Table], request: Request
) -> tuple[list[Measurement], dict[str, OrderResult], list[str]]:
    """Measure the tables that look most like studies, and what others show beside a named step.

    Return also the studies that have a fault, and notes on the tables that were passed over.
    """
    merits = [_merit(table, request) for table in tables]
    studies: dict[int, list[Measurement]] = {}
    faults: dict[int, InputError] = {}
    for at in sorted(range(len(tables)), key=merits.__getitem__, reverse=True):
        merit = merits[at]
        is_lesser = any(merit < merits[k] for k in studies)
        may_show = merit.names_both or any(named_part(one) in STEPS for one in tables[at].columns)
        if is_lesser and not (merit.has_keys and merit.is_untimed and may_show):
            continue
        better = (merits[k] for k in faults if merits[k].is_long >= merit.is_long)
        if not studies and any(merit < one and one.names_both for one in better):
            break  # the study itself is at fault
        try:
            measured = list(measure_table(tables[at], request))
        except InputError as fault:
            faults[at] = fault
            continue
        if not is_lesser:
            studies[at] = measured
        elif any(_is_telling(one, merit) for one in measured):
            studies[at] = [
                one for one in measured if _is_telling(one, merit) or not one.result.is_in_doubt
            ]
    if not studies:
        raise next(iter(faults.values()))
    found = []
    for at, measured in sorted(studies.items(), key=lambda one: not any(map(_is_run, one[1]))):
        label = f"from row {tables[at].lines[0]}" * (len(studies) > 1)
        found += [one.within(label) for one in measured]
    broken, skipped = {}, []
    for at, table in enumerate(tables):
        rows = f"rows {table.lines[0]} to {table.lines[-1]}"
        if at in faults and merits[at] == max(merits) and merits[at].names_both:
            broken[rows] = OrderResult(status="inconclusive", message=str(faults[at]))
        elif at not in studies:
            reason = f": {faults[at]}" if at in faults else ""
            skipped.append(f"{rows} were not read as a convergence table{reason}")
    return found, broken, skipped


def _is_telling(one: Measurement, merit: _Merit) -> bool:
    """Whether a column of a lesser table is a norm, errors that fall, or has a settled order."""
    if one.result.slope and (one.series.holds_errors or not merit.is_long):
        return True
    is_settled = one.result.order is not None and not one.result.message
    return is_settled or (one.series.part == "norm" and merit.is_long and merit.has_step)


def _is_run(one: Measurement) -> bool:
    """Whether a column was surely read as a study, and is long enough to show a fault."""
    is_long = one.result.order or len(one.result.rows) >= FEWEST_ROWS
    return bool(is_long) and not one.result.is_in_doubt


def _names(found: Sequence[Measurement]) -> list[str]:
    names = [one.series.column.name + f" ({one.run})" * bool(one.run) for one in found]
    counts = Counter(names)
    return [
        name + f" (column {one.series.column.number})" * (counts[name] > 1)
        for name, one in zip(names, found, strict=True)
    ]


def _lead(judged: dict[str, OrderResult]) -> str:
    """The first column, or else the first with an order if those before it are about to show it.

    A column that stalls or diverges stays in the lead, lest another's order hide the fault.
    """
    slopes: list[float | None] = []
    for name, result in judged.items():
        if (order := result.order) is not None:
            reach = _NEARBY * min(order, 1)
            if all(slope is not None and abs(slope - order) < reach for slope in slopes):
                return name
            break
        last = [row.local_order for row in result.rows[-2:]]
        last = [result.fitted_order] if result.fitted_order else last
        slopes += last if last and not result.is_in_doubt else [None]
    return next(iter(judged))


def _summary(
    found: list[Measurement],
    broken: dict[str, OrderResult],
    required: float | None,
    ignored: list[str],
) -> OrderResult:
    """Lead with the first column that is not exact, and hold all such to the required order."""
    named = dict(zip(_names(found), found, strict=True))
    columns = tuple(ColumnOrder.of(name, one.result) for name, one in named.items())
    columns += tuple(ColumnOrder.of(*one) for one in broken.items())
    judged = {name: one.result for name, one in named.items() if not one.is_exact}
    judged = (judged or {columns[0].name: found[0].result}) | broken
    lead = _lead(judged)
    result = judged[lead]
    assumptions = list(result.assumptions)
    if len(found) > 1:
        choice = Assumption(f"'{lead}' is the column to lead with", "--y")
        assumptions.insert(sum(one.option == "--x" for one in assumptions[:1]), choice)
        if result.order is None and not result.is_in_doubt:
            shown = [f"'{one.name}' has order {one.order:.2f}" for one in columns if one.order]
            shown += [
                f"'{one.name}' fits {one.fitted_order:.2f}"
                for one in columns
                if one.fitted_order and one.name != lead
            ]
            message = "; ".join([f"in '{lead}', {result.message}", *shown[:_MOST_NAMED]])
            result = replace(result, message=message)
        # Whether each other column holds errors or values goes without saying.
        others = (one for other in judged.values() for one in other.assumptions)
        assumptions += [one for one in others if one.is_settled and one.option != "--kind"]
    assumptions += [Assumption(note[0].lower() + note[1:].rstrip(".")) for note in ignored]
    result = replace(result, columns=columns, assumptions=tuple(dict.fromkeys(assumptions)))
    if required is None or result.order is None:
        return result
    if len(judged) == 1:
        return result.requiring(required)
    held = {name: one.requiring(required) for name, one in judged.items()}
    met = [name for name, one in held.items() if one.status == "ok"]
    missed = "; ".join(
        f"in '{name}' {one.message if judged[name].order else 'no order shows'}"
        for name, one in held.items()
        if name not in met
    )
    if met and missed:
        mixed = f"'{met[0]}' meets order {required:g}, but {missed}"
        return result.inconclusive_if(f"{mixed}: give --y to say which column it is for")
    is_open = held[lead].status == "inconclusive"
    return result.inconclusive_if(missed) if is_open else result.unmet_if(missed)
