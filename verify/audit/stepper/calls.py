"""Running a user's ODE code, a stepper or a whole solver, as if it had the audit's conventions."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

import numpy as np

from numeric.arithmetic import Array
from verify.audit.binding import Call, instances
from verify.audit.core import UserCodeError, UserCodeLoopError
from verify.audit.stepper import supplies
from verify.audit.stepper.form import Form
from verify.audit.stepper.layout import Place
from verify.audit.stepper.problems import Problem, Slope
from verify.audit.stepper.rewriting import substituted
from verify.audit.stepper.roles import PREVIOUS, UNKNOWN

TIGHT = 1e-12  # a tolerance at which an implicit method's iteration does not disturb its order
EARLIER = 5  # steps that a multistep stepper is offered
_MOST_CALLS, _CALLS_PER_STEP = 50_000, 500  # of f in one run; a faulty loop may never end
_STUCK, _CREEP = 4000, 1e-10  # calls of f, and how far rounding alone takes a solver in them
_LINES_PER_CALL = 20  # what a call of f counts for, while a call on trial has a budget of lines
_CALLS_PER_RUN = 10  # of f, that cost as much as setting up a run
_REMEMBERED = 256  # calls
_SINGLE = 1e-6  # by which single precision may move a starting value
_ON_GRID = 1e-6  # of a step
_HISTORIES = ("ys", "vs", "t_list", "y_list", "v_list")  # that the code fills or extends
_STARTS, _ENDS = frozenset({"t", "t0", "ts", "times", "grid", "t_list"}), frozenset({"t1", "ts"})


def _first(values: Iterable[object], count: int) -> list[object]:
    return list(islice(values, count))


def _unrounded(value: float, digits: int | None = None) -> float:
    return round(value) if digits is None else value


def _is_only_text(returned: object) -> bool:
    lines = returned if isinstance(returned, list) and returned else [returned]
    return all(line is None or isinstance(line, str) for line in lines)


_HELPERS: dict[str, object] = {
    "first": _first,
    "unrounded": _unrounded,
    "unread": lambda _: None,
    "paired": supplies.paired,
    "expression": supplies.expression,
    "clocked": supplies.clocked,
    "joined": supplies.joined,
    "acting": supplies.acting,
    "distance": supplies.distance,
    "now": EARLIER,
    "tableau": supplies.tableau,
}
_HELPERS |= instances.HELPERS
_DERIVATIVES = frozenset({*supplies.TOTALS, *supplies.PARTIALS, "series"})


class Span(NamedTuple):
    """n steps of h from t. `end` replaces t + n h, as a user would type it."""

    t: float
    h: float
    n: int = 1
    end: float | None = None

    @property
    def t1(self) -> float:
        return self.t + self.n * self.h if self.end is None else self.end


@dataclass
class Effort:
    """The work that runs have taken, in calls of f. Unlike time, it is repeatable."""

    spent: int = 0
    most: float = np.inf

    @property
    def is_spent(self) -> bool:
        return self.spent > self.most


@lru_cache(_REMEMBERED)
def _takes_start(call: Call) -> bool:
    return bool(substituted(call, {"t1 - t0": "t1"}).names & _STARTS)


@dataclass(frozen=True)
class Path:
    """A run: a row of `states` for each time, and the `times` if the code names them.

    A second-order solver may return the positions alone. `calls` are the arguments that f got.
    """

    states: Array
    times: Array | None
    calls: list[tuple[float, Array]]
    has_start: bool = True  # in its first row


@dataclass(frozen=True)
class Integrator:
    """The code with its conventions. `places` hold the state, or each of its halves.

    A solver that only prints its results is watched instead: the integrator `reads_calls`.
    If its steps are adaptive, only its number of `stages` shows which calls begin one.
    A stepper within a loop is told how to `keep` its instance, and the `earlier` states and slopes.
    """

    call: Call
    form: Form
    places: tuple[Place, ...] = ()
    clock: Place | None = None
    tol: float = TIGHT
    reads_calls: bool = False
    stages: int = 0
    keep: Callable[[object], object] | None = None
    earlier: Sequence[tuple[Array, Array]] = ()
    effort: Effort = field(default_factory=Effort)
    present: list[Callable[[], object]] = field(default_factory=list)

    @property
    def takes_start(self) -> bool:
        """Whether the code can be told the time. In `t1 - t0` it is told only a length."""
        return _takes_start(self.call)

    @property
    def takes_end(self) -> bool:
        return bool(self.call.names & _ENDS)

    @property
    def calls_f(self) -> bool:
        """Other code is given the slopes."""
        return bool(self.call.names & {"f", "fs", "series"})

    @property
    def takes_past(self) -> bool:
        return bool(self.call.names & {"states", "slopes"})

    @property
    def takes_derivatives(self) -> bool:
        return bool(self.call.names & _DERIVATIVES)

    @property
    def is_staggered(self) -> bool:
        """Whether the code takes the previous position: v then stands for the last move over h."""
        return PREVIOUS in self.call.text

    @property
    def is_history(self) -> bool:
        return self.places[0].axis != "value"

    def shift(self, span: Span) -> float:
        """Code that cannot be told the time starts its own clock at 0, with its step 0."""
        return 0.0 if self.takes_start else span.t - EARLIER * span.h * ("now" in self.call.names)

    def past(self, f: Slope, span: Span, y: Array) -> Sequence[tuple[Array, Array]]:
        """Return the states and the slopes up to the present, oldest first, if it takes them."""
        if self.earlier or not self.takes_past:
            return self.earlier
        exact = supplies.solution_through(f, span.t, y.ravel())
        times = span.t + span.h * np.arange(-EARLIER, 1)
        return [(state := exact(t).reshape(y.shape), f(t, state)) for t in times.tolist()]

    def _further(self, f: Slope, span: Span, y: Array) -> dict[str, object]:
        """Return what is made from f. Its calls for that are not the code's own."""
        form, shift, names = self.form, self.shift(span), self.call.names
        smooth, solution = supplies.differentiable(f), supplies.solution_through(f, span.t, y)

        def state(numbers: Array) -> object:
            flat = np.ravel(numbers)
            return form.held(flat[: form.size // 2] if form.is_split else form.ordered(flat))

        def exact(t: Array | float) -> object:
            if np.ndim(t):
                return np.array([exact(x) for x in np.ravel(t)])
            return state(solution(float(t) + shift))

        values = {"exact": exact, "jac": form.jacobian(form.offered(smooth, shift))}
        found: dict[str, object] = {**values, UNKNOWN: lambda *_, **__: 0.0}
        if self.takes_derivatives:
            found |= {k: form.offered(x, shift) for k, x in supplies.derivatives(smooth).items()}
        if "starts" in names:
            found["starts"] = [exact(span.t - shift + k * span.h) for k in range(EARLIER)]
        if "next_slope" in names:
            found["next_slope"] = form.held(form.part(f(span.t1, solution(span.t1))))
        if "times" in names:
            found["times"] = (span.t + span.h * np.arange(-EARLIER, 1)).tolist()
        if "grid" in names:
            found["grid"] = span.t + span.h * np.arange(-EARLIER, 2)
        if past := self.past(f, span, y.reshape(form.shape)):
            found["states"] = [state(x) for x, _ in past]
            found["slopes"] = [form.held(form.part(np.ravel(x))) for _, x in past]
        return found

    def invoke(
        self,
        f: Slope,
        span: Span,
        y: Array,
        given: Mapping[str, Callable[..., object]],
        slope: Array,
    ) -> dict[str, object]:
        """Return what the code returned, and the arguments that it may have updated in place.

        `given` holds f and g as the code calls them.
        """
        form, shift = self.form, self.shift(span)
        self.effort.spent += _CALLS_PER_RUN
        t0, t1 = span.t - shift, span.t1 - shift
        first, second = np.split(y, 2) if form.is_split else (form.ordered(y), y[:0])
        state, velocity = form.held(first), form.held(second)
        values = {"y": state, "y0": state, "v": velocity, "v0": velocity, **_HELPERS}
        values |= {"v_half": velocity, "t_list": [t0], "y_list": [state], "v_list": [velocity]}
        if "fs" in self.call.names:
            values["fs"] = supplies.components(given["f"], form.size)
        if self.call.names & {"ts", "ys", "vs"}:
            values["ts"] = np.linspace(t0, t1, span.n + 1)
            for name, row in (("ys", np.asarray(state)), ("vs", np.asarray(velocity))):
                values[name] = np.concatenate([[row], np.zeros((span.n, *row.shape))])
        sizes = {"t": t0, "t0": t0, "t1": t1, "h": span.h, "n": span.n, "dim": len(first)}
        values |= {**given, **self._further(f, span, y), "keep": self.keep}
        if "series" in self.call.names:
            values["series"] = supplies.series([values[x] for x in ("f", *supplies.TOTALS[:-1])])
        tables: list[Array] = []

        def rows(known: Sequence[Array]) -> Array:
            """A history up to row `now`, and a row for the result. Others are no numbers."""
            tables.append(np.full((EARLIER + 2, *np.shape(known[0])), np.nan))
            tables[-1][-1 - len(known) : -1] = known
            return tables[-1]

        def bare(function: Callable[..., object], *point: object) -> Callable[[], object]:
            """An f without arguments. One that was kept from an earlier step follows the state."""
            self.present[:] = [lambda: function(*point)]
            return lambda: self.present[0]()

        values |= {"rows": rows, "bare": bare, "next": next}
        returned = self.call(tol=self.tol, slope=form.held(slope, True), **sizes, **values)
        histories = {name: values[name] for name in _HISTORIES if name in self.call.names}
        histories |= {f"row{k}": table[-1] for k, table in enumerate(tables)}
        found = {"returned": returned, "y": state, "v": velocity, **histories}
        return {k: form.moulds[0].emptied(x) for k, x in found.items()} if form.moulds else found

    def raw(
        self, f: Slope, span: Span, y: Array | float
    ) -> tuple[dict[str, object], list[tuple[float, Array]]]:
        form, calls = self.form, list[tuple[float, Array]]()

        code, most = self.call.code, _MOST_CALLS + _CALLS_PER_STEP * span.n
        most = min(most, code.budget // _LINES_PER_CALL) if code.budget else most

        def is_stuck() -> bool:
            if not (
                calls and len(calls) % _STUCK == 0 and form.is_timed and isinstance(f, Problem)
            ):
                return False
            rows = np.reshape([np.append(*x) for x in calls[-_STUCK:]], (2, _STUCK // 2, -1))
            before, after = np.fmin.reduce(rows, 1)
            is_near = not np.ptp(rows[..., 0]) > 2 * span.h  # unlike a loop within a loop
            return is_near and not (np.abs(after - before) > _CREEP).any()

        def watched(t: float, state: Array) -> Array:
            if len(calls) == most or is_stuck():
                raise RuntimeError("too many calls")
            calls.append((t, state))
            self.effort.spent += 1
            return f(t, state)

        start = np.full(form.shape, y, float)
        slope = np.zeros(0)
        if "slope" in self.call.names:
            slope = form.part(np.ravel(self.call.code.run(lambda: watched(span.t, start))))
        given = {name: form.offered(watched, self.shift(span), k) for k, name in enumerate("fg")}
        try:
            result = self.invoke(f, span, start.ravel(), given, slope)
        except UserCodeError:
            if len(calls) < most and not is_stuck():
                raise
            problem = f"called f {len(calls)} times with no end in sight"
            problem += ": it stays at one t and y, as when every step is rejected" * is_stuck()
            raise UserCodeLoopError(str(code.fault(problem))) from None
        if self.reads_calls and _is_only_text(result["returned"]):
            # The last call at a time of the grid begins a step. No step begins at the last time.
            steps = ((t, (t - span.t) / span.h, state) for t, state in calls)
            rows = {round(k): (t, state) for t, k, state in steps if abs(k - round(k)) < _ON_GRID}
            starts = list(rows.values())[:-1]
            if self.stages or (len(starts) < span.n // 2 and "tol" in self.call.names):
                starts = sorted(dict(calls[:: self.stages or 1]).items())  # its steps are its own
            result["returned"] = [(t - self.shift(span), state) for t, state in starts]
        return result, calls

    def run(self, f: Slope, span: Span, y: Array | float) -> Path:
        result, calls = self.raw(f, span, y)
        parts = [part for place in self.places if (part := place.read(result)) is not None]
        if len(parts) < len(self.places):
            shown = str(result["returned"])[:60]
            raise self.call.code.fault(f"returned {shown}, unlike what it returned before")
        states = np.hstack([part for part in parts if len(part) == len(parts[0])])
        times = self.clock.read(result) if self.clock else None
        if times is not None and len(times) == len(states):
            return Path(states, times[:, 0] + self.shift(span), calls)
        is_given = "ts" in self.call.names and len(states) == span.n + 1
        width = self.form.problem(1.0).width  # a leapfrog's first velocity is half a step on
        gap = np.abs(states[0, :width] - np.full(self.form.size, np.ravel(y))[:width]).max()
        grid = np.linspace(span.t, span.t1, span.n + 1) if is_given else None
        return Path(states, grid, calls, has_start=bool(gap < _SINGLE))

    def is_single(self, span: Span) -> bool:
        """Whether the results have all the digits of single precision, and no more."""
        problem = self.form.problem(1.0)
        last = self.run(problem, span, problem.solution(span.t)).states[-1]
        with np.errstate(over="ignore"):
            single, half = (np.array_equal(last, last.astype(x)) for x in (np.float32, np.float16))
        return single and not half

    def step(self, f: Slope, t: float, y: Array | float, h: float) -> Array:
        state: Array = self.run(f, Span(t, h), y).states[-1]
        if self.is_staggered:
            state = np.append(state, (state - np.ravel(y)[: len(state)]) / h)
        return state.reshape(self.form.shape)


def claims(code: Integrator, path: Path, span: Span, is_spread: bool = False) -> Array:
    """Return the time of each row: the code's own, or else what its caller would take it for.

    A history without times has a row for each step, or `is_spread` evenly over the interval.
    """
    rows = len(path.states)
    if path.times is not None:
        return path.times
    if not code.is_history:
        return np.array([span.t1])
    counts = np.arange(rows) + (not path.has_start)
    times: Array = span.t + counts * ((span.t1 - span.t) / counts[-1] if is_spread else span.h)
    return times
