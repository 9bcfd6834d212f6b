"""Run a whole root-finding loop of any shape, and say how it ended."""

import math
import re
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np

from verify.audit.binding import Binding, Call, Fit, Role, as_string, as_symbolic, bind, spellings
from verify.audit.binding.call import decimals_in
from verify.audit.binding.choice import recalled
from verify.audit.binding.results import as_number, numbers_in, parts_of
from verify.audit.binding.slots import slots_of
from verify.audit.binding.uses import AS_COUNT, PASSED_ON
from verify.audit.core import UserCodeError, UserCodeHangError, UserCodeLoopError, UserFunction
from verify.audit.roots.equations import BETWEEN, EQUATIONS, MOST_CALLS, Equation, Trail
from verify.audit.roots.methods import identify
from verify.audit.watch import may_refuse
from verify.evidence.assumptions import Assumption

START = r"(x|p|z|r|t)(0|o|i|n|k|old|prev|in)?|\w*(guess|init|start|seed|approx|estimate)\w*"
_FIRST = rf"{START}|{spellings.LOWER}|p1|xneg"
_SECOND = rf"{spellings.UPPER}|p[12]|xs|xplus|xpos|x(new|next|curr?)|\w*guess[12]"
_BOTH = rf"{spellings.FUNCTION}|f\w*(df|der\w*|grad\w*|prime)"
_FIXED_POINT = rf"{spellings.EXPRESSION}|phi|gx"
FACTOR = r"m|mult\w*|alpha|lr|omega|damp\w*|relax\w*"  # of Newton's step
_WIDTH = "1e-6"  # made up, for a difference quotient
VECTOR, JACOBIAN = "array([a])", "lambda x: array([df(x)])"
UNPACKED = {"lambda x: array([f(x)])": "f", "lambda x: array([[df(x)]])": "df"}  # as in f(*x)
_ROLES = (
    Role("f", spellings.FUNCTION, "function"),
    Role("df", spellings.SLOPE, "function"),
    Role("d2f", spellings.CURVATURE, "function", follows="df", beside="df"),
    Role("g", _FIXED_POINT, "function", "g", is_named_only=True),
    Role("g", "", "function", "g", unless="f"),
    Role("dg", spellings.SLOPE, "function", is_named_only=True, beside="g", unless="f"),
    Role("a", _FIRST, unless="vector"),
    Role("b", _SECOND, follows="a"),
    Role("(a, b)", spellings.INTERVAL, "array", "a b"),
    Role("tol", spellings.TOLERANCE),
    Role("n", rf"{spellings.MOST_ITERATIONS}|n0?|n?steps|count|{AS_COUNT}", "count"),
    Role("digits", spellings.DIGITS, "count", "tol", is_named_only=True),
    Role("x0", START, gives="start", is_named_only=True, beside="b"),
    Role(VECTOR, START, "array", "a vector", is_variant=True),
    Role(
        JACOBIAN,
        spellings.SLOPE,
        "function",
        "df",
        follows="f",
        beside="vector",
        is_variant=True,
    ),
    *(
        Role(text, names, "function", need, beside="vector", is_variant=True)
        for (text, need), names in zip(
            UNPACKED.items(), (spellings.FUNCTION, spellings.SLOPE), strict=True
        )
    ),
    Role("lambda x: (f(x), df(x))", _BOTH, "function", "f df", is_named_only=True, is_variant=True),
    *as_symbolic("f, df, d2f", "f"),
    *(replace(x, spellings=_FIXED_POINT) for x in as_symbolic("g, dg", "g")[:2]),
    as_string("f", spellings.EXPRESSION),
    as_string("df", spellings.SLOPE),
    as_string("g", _FIXED_POINT),
    Role("symbolic(df)", spellings.SLOPE, "other", "df", is_named_only=True, is_variant=True),
    Role("(a + b) / 2", "[xp][23]|c", gives="", beside="b", is_filler=True),
    Role("tol", spellings.TOLERANCE, gives="", is_named_only=True, beside="tol"),  # one for f
    Role("a", "[xp](m|minus)1", gives="a earlier", is_named_only=True),
    Role("b", "[xp]0", is_named_only=True, beside="earlier"),
    Role("1", f"{FACTOR}|{PASSED_ON}", "count", "", is_filler=True),
    Role("0", r"y0?|target\w*|goal|level", gives="", is_filler=True),  # of f(x) = y
    Role(_WIDTH, spellings.WIDTH, gives="", is_filler=True),
    Role("f(a)", "f(a|l|x?0)", gives="", is_filler=True),
    Role("f(b)", "f(b|r|u|x?1)", gives="", is_filler=True),
)
TOLERANCE = 1e-8
NEAR = 0.02  # of the root: as close as the loosest tolerance that code sets itself
_ITERATIONS = (200, 6)  # without a tolerance, too many may end in 0/0
LINES = 400_000  # a hundred times what 200 iterations need
_HASTE = 8
_MOST_YIELDED = 60  # iterates of a generator that leaves the stopping to its caller
_FEWEST_POINTS = 3
ONE_STEP = 3  # the most points at which one step calls f
LOOSE, _FEW = 0.1, 2  # a tolerance and a count that cut any loop short
_SHIFT = 16.0  # far more than a count of steps changes by, when a tolerance is relative
_SELECTING = re.compile(r"(.*\))((?:\[[^][()]*\]|\.\w+)+)")


@dataclass(frozen=True)
class Run:
    """`value` is the root that was returned. `signs` are the words and flags that came with it."""

    trail: Trail
    returned: object = None
    value: float | None = None
    error: UserCodeError | None = None
    signs: frozenset[str] = frozenset()
    printed: tuple[float, ...] = ()

    @property
    def is_endless(self) -> bool:
        return isinstance(self.error, UserCodeLoopError)

    def distance(self, equation: Equation) -> float:
        """How near the root its last step has called f."""
        errors = (abs(x - equation.root) for x in self.trail.distinct[-ONE_STEP:])
        return min((x for x in errors if not math.isnan(x)), default=math.inf)

    def has_reached(self, equation: Equation) -> bool:
        """Whether the iterates get to the root, whatever becomes of them then."""
        is_returned = self.value is not None and abs(self.value - equation.root) < NEAR
        return (is_returned or self.distance(equation) < NEAR) and len(self.trail.distinct) > 1


@dataclass(frozen=True)
class Loop:
    """`selector` finds the root in the result. It is None for code that gives no number for it."""

    call: Call
    iterations: int = _ITERATIONS[0]
    selector: str | None = None

    @property
    def has_tolerance(self) -> bool:
        return bool(self.call.names & {"tol", "digits"})

    @cached_property
    def is_deaf(self) -> bool:
        """Whether it is given a tolerance, which has no effect."""
        return "tol" in self.call.names and all(
            self.run(e, LOOSE).trail.points == self.run(e).trail.points for e in EQUATIONS
        )

    def case(self, equation: Equation) -> str:
        """Tell a run in words."""
        (a, b), names = equation.starts, self.call.names
        start = f"{a:g} and {b:g}" if "b" in names else f"{a:g}"
        return f"{equation}, from {start}" + f" with a tolerance of {TOLERANCE:g}" * (
            "tol" in names
        )

    def run(self, equation: Equation, tol: float = TOLERANCE, n: int | None = None) -> Run:
        code, trail, (a, b) = self.call.code, Trail(), equation.starts
        values = {"a": a, "b": b, "x0": _between(a, b), "tol": tol, "n": n or self.iterations}
        values["digits"] = round(-math.log10(tol))
        # Once a trial has run without end, the search for a call grants the others less.
        share = _HASTE if code.budget and code.overruns else 1
        usual, code.budget, trail.most = code.budget, LINES // share, MOST_CALLS // share
        code.said.clear()
        is_told = self.call.names & {"tol", "digits", "n"}
        call = self.call if is_told else replace(self.call, most_yielded=_MOST_YIELDED)
        try:
            returned = _unpadded(call(**trail.functions(equation), **values))
        except UserCodeHangError:
            raise
        except UserCodeError as error:
            return Run(trail, error=error)
        finally:
            code.budget = usual
        parts = dict(parts_of(returned, columns=True))
        value = None if self.selector is None else as_number(parts.get(self.selector))
        if self.selector is not None and self.selector not in parts:  # it may vary in shape
            value = next(iter(numbers_in(returned).values()), None)
        flags = {f"{key}={x}" for key, x in parts.items() if key != self.selector and _is_flag(x)}
        printed = decimals_in("".join(code.said))
        return Run(trail, returned, value, None, frozenset(code.words() | flags), printed)


def _between(a: float, b: float) -> float:
    """The start for code that takes one beside a bracket."""
    return a + BETWEEN * (b - a)


def _unpadded(returned: object) -> object:
    """Cut off the part of a history that was allocated and never filled."""
    if type(returned) is tuple:
        return tuple(map(_unpadded, returned))
    if isinstance(returned, np.ndarray) and returned.dtype == float and returned.size > 1:
        filled = np.flatnonzero(np.nan_to_num(returned).reshape(len(returned), -1).any(axis=1))
        return returned[: filled[-1] + 1] if len(filled) else returned
    return returned


def _is_flag(part: object) -> bool:
    """A status may be a small integer, but a count of iterations is no warning."""
    is_code = isinstance(part, int) and part <= 1
    return part is None or isinstance(part, str) or is_code or type(part).__name__ == "bool"


def recognise(code: UserFunction, call: str | None = None) -> Binding[Loop]:
    found = bind(code, _ROLES, "f|g a", _trial, call)
    # A call that selects the root would hide a flag that is returned beside it.
    if call and (parts := _SELECTING.fullmatch(call.strip())):
        whole = bind(code, _ROLES, "f|g a", _trial, parts[1])
        return whole if whole.reading.selector == parts[2] else found
    return found if call else _with_tolerance(_with_slope(found))


def _with_tolerance(found: Binding[Loop]) -> Binding[Loop]:
    """A name such as delta or dx is the tolerance, if a loose one only cuts the iteration short."""
    call, loop = found.call.renaming(_WIDTH, "tol"), found.reading
    if "tol" in found.call.names:  # it may have gone to e, an eccentricity, beside a default
        slots = (x for x in slots_of(call.code) if x.place == "call" and not x.is_required)
        idle = (x.name for x in slots if "tol" in x.word and f"{x.name}=" not in call.text)
        if not (name := next(idle, "")) or not loop.is_deaf:
            return found
        call = Call(call.code, f"{found.call.text.removesuffix(')')}, {name}=tol)")
    elif call == found.call or loop.has_tolerance:
        return found
    loop = replace(loop, call=call)
    for equation in EQUATIONS[:4]:
        loose, tight = (loop.run(equation, tol).trail.points for tol in (LOOSE, TOLERANCE))
        if {*loose} < {*tight}:
            assumed = recalled(found.assumptions, found.call, call)
            return replace(found, call=call, reading=loop, assumptions=assumed)
    return found


def _with_slope(found: Binding[Loop]) -> Binding[Loop]:
    """Newton's method may converge by luck with g for its slope, or with the file's own f'."""
    code, names = found.call.code, found.call.names
    calls = [found.call.renaming("g", "df")] if names & {"f", "g", "df"} == {"f", "g"} else []
    if names & {"f", "g", "df"} == {"f"} and found.call.sets and not _is_known(found.reading):
        own = (x.name for x in slots_of(code) if (x.place, x.sort) == ("global", "function"))
        calls = [
            Call(code, f"{x} = df; {found.call.text}") for x in own if x not in found.call.sets
        ]
    for call in calls:
        with may_refuse():
            fit = _trial(call)
            if fit.is_right if "g" in names else _is_known(fit.reading):
                guess = Assumption(f"the call is {call.text}", "--call")
                return Binding(call, fit.reading, fit.is_right, False, (guess,), fit.merit)
    return found


def _is_known(loop: Loop) -> bool:
    trail = loop.run(EQUATIONS[0]).trail
    return bool(trail.points and identify([(EQUATIONS[0], trail.distinct, trail.has_slope)]))


def _trial(call: Call) -> Fit[Loop]:
    """A root finder moves by what f tells it. It is right if it finds any of four roots."""
    if call.names & {"f", "g", "df"} == {"g", "df"}:
        raise call.code.fault("is given the slope of f, but not f")
    if VECTOR in call.text:  # `x -= step` would move the start too, and hide that it is returned
        plain = Loop(Call(call.code, call.text.replace(VECTOR, "a"))).run(EQUATIONS[0])
        if not plain.error and len(plain.trail.distinct) >= _FEWEST_POINTS:
            raise call.code.fault("takes a number as well as a vector")
    is_counted = call.names & {"n", "tol", "digits"} == {"n"}
    fits, errors = [], []
    for iterations, equation in product(_ITERATIONS[: 1 + is_counted], EQUATIONS[:4]):
        try:
            fits.append(_tried(Loop(call, iterations), equation))
        except (UserCodeHangError, UserCodeLoopError):
            raise
        except UserCodeError as error:
            errors.append(error)
        if fits and fits[-1].is_right:
            return fits[-1]
    if not fits:
        raise errors[0]
    return max(fits, key=lambda fit: fit.merit)


def _tried(loop: Loop, equation: Equation) -> Fit[Loop]:
    run, code = loop.run(equation), loop.call.code
    points = run.trail.distinct
    if run.error and len(points) < _FEWEST_POINTS:
        raise run.error
    a, b = equation.starts
    if loop.call.names & {"x0", "tol", "digits"} == {"x0"} and _between(a, b) not in points:
        # A name such as t or p may as well stand for a tolerance.
        raise code.fault("never calls f at x0, which is therefore no start")
    across = (a + 4 * b) / 5 if 2 * equation.root < a + b else (4 * a + b) / 5
    moved = loop.run(replace(equation, root=across, bend=equation.bend / 2))
    numbers, others = (numbers_in(one.returned, columns=True) for one in (run, moved))
    if not points or (points == moved.trail.distinct and numbers == others):
        raise run.error or code.fault("does the same for two f with different roots")
    distances = {key: abs(x - equation.root) for key, x in numbers.items()}
    near = [key for key, distance in distances.items() if distance < NEAR]
    # A bracket's two ends are near the root too, and in a history so is the entry before the last.
    selector = min(near, key=distances.__getitem__, default=next(iter(numbers), None))
    has_arrived = len(points) >= _FEWEST_POINTS and abs(points[-1] - equation.root) < NEAR
    if has_arrived and not near and _is_account(loop, equation, numbers):
        numbers, selector = {}, None
    is_adaptive = points != moved.trail.distinct
    is_right = not run.error and is_adaptive and bool(near or (has_arrived and not numbers))
    if is_right and near:
        is_right = abs(others.get(near[0], math.inf) - equation.root) > NEAR
    if not loop.call.names & {"b", "x0"} and all(abs(x - a) > NEAR for x in points):
        is_right = False  # it got there from another start, so `a` went to the wrong parameter
    if loop.iterations in points[:2] or TOLERANCE in points[:2]:
        raise code.fault("takes the tolerance or the count for a start")
    is_from_start = any(x in equation.starts or x == sum(equation.starts) / 2 for x in points[:3])
    merit = is_adaptive + is_from_start + has_arrived + (len(points) >= _FEWEST_POINTS)
    if not has_arrived and not loop.call.names & {"f"}:  # a fixed point is the rarer reading
        return Fit(False, replace(loop, selector=selector), merit=-2)
    found, merit = replace(loop, selector=selector), merit if is_adaptive else -1
    unseen = frozenset({"b", "(a, b)"} if {b, (a + b) / 2}.isdisjoint(points) else ())
    if (is_right or is_from_start) and not run.is_endless:
        unseen |= _idle_controls(loop, equation, run)
    return Fit(is_right, found, merit=merit, is_astray=not is_from_start, unseen=unseen)


def _idle_controls(loop: Loop, equation: Equation, run: Run) -> frozenset[str]:
    """The controls that do not act as such: a loose one must end the same iteration earlier."""
    points, idle = run.trail.points, set()
    for name, tol, n in (("tol", LOOSE, None), ("n", TOLERANCE, _FEW)):
        if name in loop.call.names:
            fewer = loop.run(equation, tol, n).trail.points
            is_same_start = set(fewer[:_FEWEST_POINTS]) <= set(points)
            idle |= set() if is_same_start and len(fewer) < len(points) else {name}
    return frozenset(idle)


def _is_account(loop: Loop, equation: Equation, numbers: dict[str, float]) -> bool:
    """Whether the code returns a count of its steps or a log of their errors, and no root.

    Unlike a root that is spoilt, those stay as they are when the whole problem is moved along x.
    So does f at the root, but alone that is more likely returned by mistake.
    """
    others = numbers_in(loop.run(equation.moved(_SHIFT)).returned, columns=True)
    is_moved = any(abs(others.get(key, x) - x) > _SHIFT / 2 for key, x in numbers.items())
    lone = numbers.get("", 1.0)
    return not is_moved and lone.is_integer() and lone > 0
