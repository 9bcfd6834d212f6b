"""`errorterm audit root`: the method, order and stopping rule of a whole root-finding loop."""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from itertools import pairwise

from verify.audit.binding import Binding, Purpose, audit_bound
from verify.audit.binding.purpose import name_of
from verify.audit.core import AuditResult, Code, unfinished
from verify.audit.inbuilt import or_own_problem
from verify.audit.roots.calls import NEAR, ONE_STEP, Loop, Run, recognise
from verify.audit.roots.equations import EQUATIONS, Equation, Extremal
from verify.audit.roots.methods import NAMES, OTHER_NAMES
from verify.audit.roots.misses import ALLOWED, MISS, with_misses
from verify.audit.roots.order import on_ratios, with_order
from verify.audit.roots.stopping import BRACKETING
from verify.audit.roots.systems import on_a_system
from verify.audit.roots.written import on_own_slope
from verify.command import command
from verify.evidence.assumptions import Assumption
from verify.inputs.method_names import promised_order
from verify.runtime.options import DEFAULT_TIMEOUT

_ENDLESS_TOLERANCE = 1e-40  # below what floats can show of a second-order step toward 0
_STEP_ERROR = 0.35  # just below the errors of the starts
_FLAT = 1e-4  # a scale of f that leaves its values above the tolerance
_NUDGE = 1e-4  # a start so near the root shows the ratio of errors of the first step
_LOPSIDED = ((-1.25, 0.05), (-0.05, 1.25))  # about the root: the middle is as far off as any start
_DOMAINS: tuple[tuple[str, str, Callable[[Equation], bool]], ...] = (  # and words that state them
    (
        "f rises",
        r"increasing|monoton|\b(creciente|croissant|crescente)|target|invers|\bx_?(neg|pos)\b",
        lambda equation: equation.slope > 0,
    ),
    ("x is positive", r"positiv|\bmax(imum)?\(|clip\(", lambda equation: equation.root > 0),
)


@command(AuditResult)
@or_own_problem("root")
def audit_root(
    code: Code,
    *,
    order: float | None = None,
    call: str | None = None,
    timeout: float | None = DEFAULT_TIMEOUT,
) -> AuditResult:
    """Audit a loop that finds a root, given as a function, `FILE.py:NAME` or `module:name`.

    `call` says how to call it, in terms of f, df, d2f, g (for x = g(x)), a, b, x0, tol and n.
    Code that misses a plain root in silence is `unmet`.

    >>> def newton(f, df, x, tol=1e-10):
    ...     for _ in range(50):
    ...         x, old = x - f(x) / df(x), x
    ...         if abs(x - old) < tol:
    ...             break
    ...     return x
    >>> result = audit_root(newton)
    >>> result.method, result.order, result.recovered["hazards"]
    ('Newton', 2, ['no root'])
    """
    purpose = Purpose("to find a root", NAMES, OTHER_NAMES, _unlike) if call is None else None
    found = partial(recognise, call=call)
    return audit_bound(code, order, found, partial(_audit, order=order), purpose)


def _unlike(loop: Loop) -> str:
    first = EQUATIONS[0]
    for slope, name in ((1, "minimum"), (-1, "maximum")):
        value = loop.run(Extremal(first.root, slope, 1, first.starts)).value
        if value is not None and abs(value - first.root) < NEAR:
            return f"it finds a {name} of f"
    return ""


def _audit(result: AuditResult, binding: Binding[Loop], order: float | None) -> AuditResult:
    loop = binding.reading
    result = replace(result, call=binding.call.text + (loop.selector or ""))
    unfinished(result)
    from_the_right = [replace(one, starts=one.starts[::-1]) for one in EQUATIONS]
    is_open = "b" not in loop.call.names
    runs = {one: loop.run(one) for one in (*EQUATIONS, *from_the_right * is_open)}
    arrived = {e: run for e, run in runs.items() if run.has_reached(e)}
    source = loop.call.code.source.lower()
    # A bracket that is halved by the sign of f alone is a usual way to write it for a rising f.
    is_inside = all(
        min(e.starts) <= x <= max(e.starts) for e, run in runs.items() for x in run.trail.distinct
    )
    for domain, words, holds in _DOMAINS:
        is_meant = re.search(words, source) or (is_inside and domain == "f rises")
        if [*arrived] == [*filter(holds, runs)] and is_meant:
            equation, run = next(x for x in runs.items() if x[0] not in arrived)
            case = f"it {_outcome(run)} for {loop.case(equation)}"
            runs, result = arrived, result.noting(f"It works only where {domain}: {case}.")
            result = result.assuming(Assumption(f"the code is meant only for where {domain}"))
    is_short = all(len(run.trail.distinct) <= ONE_STEP and not run.error for run in runs.values())
    if is_short and not loop.call.names & {"tol", "digits", "n"} and _moves_closer(runs):
        return result.inconclusive_if("the code takes a single step: give it to `audit iteration`")
    if not arrived:
        return on_own_slope(_unless_tuned(_diverging(result, loop, runs), loop), loop.call)
    result = _with_method(result, loop, arrived)
    if not is_open and result.method not in BRACKETING:
        runs = runs | _from_far_middles(loop, runs)
    result = on_own_slope(_unless_tuned(with_misses(result, loop, runs), loop), loop.call)
    promised = promised_order(name_of(loop.call.code), "root")
    if result.status == "ok" and not result.method and 0 < (result.order or 0) <= promised:
        result = result.noting(
            "Its iterates are not those of the method in its name, in the plain form."
        )
    if order is not None and result.order is None and result.status == "ok" and order > 1:
        return result.inconclusive_if("the code has no steady order to compare with --order")
    return on_a_system(result, loop)


def _with_method(result: AuditResult, loop: Loop, arrived: Mapping[Equation, Run]) -> AuditResult:
    """Code that is written for a rising f may find the root of a falling one by another path."""

    def judged(equations: Iterable[Equation]) -> AuditResult:
        trails = [(e, arrived[e].trail) for e in equations]
        return with_order(result, trails, lambda e: loop.run(e, _ENDLESS_TOLERANCE).trail)

    found, rising = judged(arrived), [e for e in arrived if e.slope > 0]
    is_open = found.status == "ok" and found.order is None and 1 < len(rising) < len(arrived)
    if is_open and (narrow := judged(rising)).method:
        narrow = narrow.noting("That holds where f rises. Where it falls, the steps are others.")
        return narrow.assuming(Assumption("the code is meant only for where f rises"))
    return found


def _from_far_middles(loop: Loop, runs: Mapping[Equation, Run]) -> dict[Equation, Run]:
    """The middle of a usual bracket is so near the root that one step would pass for them all."""
    brackets = (
        replace(e, starts=(e.root + left, e.root + right))
        for e, run in runs.items()
        if sum(e.starts) / 2 in run.trail.distinct[:ONE_STEP]
        for left, right in _LOPSIDED
    )
    return {one: loop.run(one) for one in brackets}


def _unless_tuned(result: AuditResult, loop: Loop) -> AuditResult:
    """With a slope written into its formula, code takes steps that shrink as f does."""
    if loop.call.names & {"df", "g", "b"} or result.method:
        return result
    flat = replace(EQUATIONS[0], slope=_FLAT)
    first, *others = loop.run(flat).trail.distinct[: ONE_STEP + 2] or [math.nan]
    if len(others) < 2 or max(abs(x - first) for x in others) > NEAR:
        return result
    guess = "the step suits any f"
    rival = "it has the slope of one f written into it"
    return result.with_findings().assuming(Assumption(guess, "--call", rival))


def _moves_closer(runs: Mapping[Equation, Run]) -> bool:
    errors = [abs(run.value - e.root) for e, run in runs.items() if run.value is not None]
    return bool(errors) and ALLOWED < max(errors) < _STEP_ERROR


def _outcome(run: Run) -> str:
    if run.is_endless:
        return "never stops"
    if run.value is None or not math.isfinite(run.value):
        return "gives no root"
    return f"returns the non-root {run.value:.6g}" + " in silence" * (not run.signs)


def _diverging(result: AuditResult, loop: Loop, runs: Mapping[Equation, Run]) -> AuditResult:
    equation, run = next(iter(runs.items()))
    case = f"it {_outcome(run)} for {loop.case(equation)}"
    result = result.noting(f"The code does not converge: {case}.")
    ratios = []
    for one in EQUATIONS[:3] if "b" not in loop.call.names else ():
        near = replace(one, starts=(one.root - _NUDGE, one.starts[1]))
        errors = [x - one.root for x in loop.run(near).trail.iterates()[:2]]
        ratios += [new / old for old, new in pairwise(errors) if old]
    if len(ratios) == 3 and "times Newton's" in (
        finding := on_ratios([round(x, 3) for x in ratios])
    ):
        result = result.noting(finding)
    return replace(result, order=0).unmet_if(MISS)
