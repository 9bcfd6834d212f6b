"""Whether a loop gives the root of plain equations, and as closely as it is asked to."""

import ast
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import TypeAlias

from verify.audit.binding.reading import definition
from verify.audit.core import AuditResult
from verify.audit.roots.calls import LOOSE, NEAR, ONE_STEP, TOLERANCE, Loop, Run
from verify.audit.roots.equations import EQUATIONS, Equation
from verify.audit.roots.stopping import hazards, is_silent, on_scale
from verify.audit.roots.written import own_tolerance

Runs: TypeAlias = Mapping[Equation, Run]
MISS = "the code misses a plain root"
ALLOWED = 1e4 * TOLERANCE  # a tolerance may be one for f squared, or stand beside a second
_SLACK = 100  # times a tolerance: far more than a relative one, or one for f, accounts for here
_BY_CHANCE = 1  # run may print a step or a count that is near its root
_DECIMALS = range(3, 10)
_SQUARE = re.compile(r"\*\* ?2\.?0? ?[<>]")  # is compared, so the tolerance is one for that
_SMALL, _LARGE, _BESIDE_ZERO = 0.2, 100, 0.3  # scales of x, and a root whose starts enclose 0


def with_misses(result: AuditResult, loop: Loop, runs: Runs) -> AuditResult:
    """Judge what the code returns on the plain equations, and then try harder cases."""
    result = result.noting(*["The tolerance has no effect on where it stops."] * loop.is_deaf)
    if loop.selector is None:
        return _without_value(result, loop, runs)
    allowed = ALLOWED if loop.has_tolerance else NEAR
    good = {e: run for e, run in runs.items() if _error(e, run) < allowed}
    missed = {e: run for e, run in runs.items() if e not in good}
    usual = list(good.values()) or list(runs.values())
    worst = max(map(_error, missed, missed.values()), default=0)
    if loop.has_tolerance and 0 < worst < NEAR:  # every run may have warned of a limit
        usual = [loop.run(one, LOOSE) for one in runs]
    if not loop.has_tolerance and worst < LOOSE:
        if early := _stopping_early(loop, {e: x for e, x in runs.items() if is_silent(x, usual)}):
            return result.noting(early).unmet_if(MISS)
        if missed and ("n" not in loop.call.names or not _is_one_sided(missed)):
            doubt = f"it stops {worst:.2g} from a root, as a loose tolerance of its own may allow"
            return result.inconclusive_if(doubt)
    for equation, run in missed.items():
        if run.is_endless:
            return result.noting(f"It never stops for {loop.case(equation)}.").unmet_if(MISS)
        if is_silent(run, usual):
            return _non_root(result, loop, equation, run, _pattern(good, missed))
    if missed:
        result = _with_failures(result, loop, good, missed)
    else:
        for equation in _elsewhere(good) if result.method or result.order != 1 else ():
            run = loop.run(equation)
            if is_silent(run, usual) and _error(equation, run) > allowed * max(equation.width, 1):
                return _non_root(result, loop, equation, run, "")
        if excess := next(_over_tolerance(loop, good, result.method), ""):
            result = result.noting(excess).unmet_if("the code does not meet its tolerance")
    found = dict(hazards(loop, usual, result.method, next(iter(good), EQUATIONS[0])))
    sound = ["Where it has no root to give, it says so."] * (not found and not missed)
    result = replace(result, recovered={**(result.recovered or {}), "hazards": list(found)})
    return result.noting(*found.values(), *sound, *on_scale(loop))


def _error(equation: Equation, run: Run) -> float:
    return (
        math.inf if run.value is None or math.isnan(run.value) else abs(run.value - equation.root)
    )


def _non_root(
    result: AuditResult, loop: Loop, equation: Equation, run: Run, pattern: str
) -> AuditResult:
    finding = f"It returns {run.value:.9g} in silence for {loop.case(equation)}: that is a non-root"
    return result.noting(f"{finding}{pattern}.").unmet_if(MISS)


def _without_value(result: AuditResult, loop: Loop, runs: Runs) -> AuditResult:
    """Code that prints its root, or logs its errors, is judged by where it last calls f."""
    if failures := [run.error for run in runs.values() if run.error]:
        return replace(result, status="failed", message=str(failures[0]))
    if lost := [e for e, run in runs.items() if not run.has_reached(e)]:
        return result.noting(f"It does not reach the root for {loop.case(lost[0])}.").unmet_if(MISS)
    if fault := _stopping_early(loop, runs) or _untold(loop, runs):
        return result.noting(fault).unmet_if(MISS)
    return result.noting("The code returns no root, so it is judged by its iterates.")


def _untold(loop: Loop, runs: Runs) -> str:
    """Tell of a root that is reached, and meant to be printed or returned, but is not."""
    mute = [e for e, run in runs.items() if all(abs(x - e.root) > LOOSE for x in run.printed)]
    if mute and len(runs) - len(mute) > _BY_CHANCE:
        return f"It reaches the root, but does not print it, for {loop.case(mute[0])}."
    tree = definition(loop.call.code.function)
    returns = (x.value for x in ast.walk(tree) if isinstance(x, ast.Return)) if tree else ()
    is_meant = any(isinstance(x, (ast.Name, ast.BinOp)) for x in returns)
    if mute and is_meant and all(run.returned is None for run in runs.values()):
        return "It reaches the root, but returns None: a return is lost, or its test is never met."
    return ""


def _stopping_early(loop: Loop, runs: Runs) -> str:
    """Tell of a run that ends far above its tolerance, and not at a limit on the iterations."""
    tolerance = TOLERANCE if loop.has_tolerance else own_tolerance(loop.call)
    if not tolerance:
        return ""
    lengths = [len(run.trail.distinct) for run in runs.values()]
    longest = loop.iterations if "n" in loop.call.names else max(lengths, default=0)
    for (equation, run), length in zip(runs.items(), lengths, strict=True):
        error = run.distance(equation) if run.value is None else _error(equation, run)
        if length < longest and error > (ALLOWED if loop.has_tolerance else _SLACK * tolerance):
            own = f", though its own tolerance is {tolerance:g}" * (not loop.has_tolerance)
            return (
                f"It stops {error:.2g} from the root for {loop.case(equation)}{own}: look at its"
                " test for stopping."
            )
    return ""


def _with_failures(result: AuditResult, loop: Loop, good: Runs, missed: Runs) -> AuditResult:
    """The code owns up to these misses. It may refuse a kind of f, or give up at the root."""
    lost = {e: run for e, run in missed.items() if not run.has_reached(e)}
    equation, run = next(iter((lost or missed).items()))
    cause = f": {run.error}".rstrip(".") if run.error else ""
    result = result.noting(f"It gives no root for {loop.case(equation)}{cause}.")
    if all(len(run.trail.distinct) <= ONE_STEP for run in lost.values()) and _is_a_kind(lost, good):
        lost = {}
    is_rare = len(missed) <= len(good) or max(map(_error, missed, missed.values())) < NEAR
    return result.unmet_if(MISS * bool(lost or not is_rare))


def _is_a_kind(refused: Runs, taken: Runs) -> bool:
    """Whether the sign of x, of f', or of f f'' at the start tells the two apart."""

    def signs(runs: Runs) -> Iterator[set[bool]]:
        rows = ((e.root > 0, e.slope > 0, (e.starts[0] - e.root) * e.bend > 0) for e in runs)
        return map(set, zip(*rows, strict=True))

    return any(x.isdisjoint(y) for x, y in zip(signs(refused), signs(taken), strict=False))


def _elsewhere(solved: Runs) -> Sequence[Equation]:
    """The same equations at other sizes of x, which no method depends on."""
    usual = [e for e in solved if e in EQUATIONS and e.root > 0]
    across = [e.moved(_BESIDE_ZERO - e.root) for e in usual if any(x.root < 0 for x in solved)]
    return [e.scaled(width) for e in usual for width in (_SMALL, _LARGE)] + across


def _over_tolerance(loop: Loop, solved: Runs, method: str | None) -> Iterator[str]:
    """Tell of an error far above the tolerance, which no rounding or second tolerance explains."""
    is_plain = loop.has_tolerance and not _SQUARE.search(loop.call.code.source)
    for equation, decimals in product(list(solved)[:2] * is_plain, _DECIMALS):
        run = loop.run(equation, tol := 10.0**-decimals)
        if _SLACK * tol < (error := _error(equation, run)) < math.inf:
            case = f"At a tolerance of {tol:g} its error is {error:.2g}, for {equation}"
            if run.value in run.trail.distinct[:-1] and run.distance(equation) < 2 * tol:
                yield f"{case}: it returns an earlier iterate than its last."
            elif method and _error(equation, loop.run(equation, tol * tol)) < error / _SLACK:
                yield f"{case}: it stops too early."


def _pattern(good: Runs, missed: Runs) -> str:
    if all(run.distance(e) < min(NEAR, _error(e, run) / _SLACK) for e, run in missed.items()):
        is_mirrored = all(abs((x.value or 0) + e.root) < NEAR for e, x in missed.items())
        hint = "The sign of the root is lost" if is_mirrored else "Its iterates do reach the root"
        return f". {hint}"
    if not good or all(_error(e, run) < NEAR for e, run in missed.items()):
        return ""
    if all(e.slope < 0 for e in missed) and all(e.slope > 0 for e in good):
        return ". The code works only where f rises"
    if all(e.slope > 0 for e in missed) and all(e.slope < 0 for e in good):
        return ". The code works only where f falls"
    return ". Look for a test that lacks abs"


def _is_one_sided(missed: Runs) -> bool:
    """Whether the errors, or the values of f, all have one sign."""
    errors = {e: run.value - e.root for e, run in missed.items() if run.value is not None}
    signs = [(x > 0, x * e.slope > 0) for e, x in errors.items()]
    return any(len({*column}) == 1 for column in zip(*signs, strict=True))
