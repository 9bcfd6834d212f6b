"""Try a loop's stopping rule where there is no root to find, or no time to find it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TypeAlias

from verify.audit.roots.calls import LOOSE, NEAR, Loop, Run
from verify.audit.roots.equations import EQUATIONS, Equation, Rootless

BRACKETING = ("bisection", "regula falsi", "Illinois", "Pegasus", "Ridders")
_TOO_FEW = 2  # iterations
_TIGHT = 1e-13
_PLAINLY_OFF = 1e-4
_TINY = 1e-11  # a scale of f at which any value passes for zero
_Cases: TypeAlias = dict[str, dict[str, tuple[float, tuple[float, float]]]]  # a root, and starts
_BRACKETS: _Cases = {
    "exact zero": {
        "where f is exactly 0, in the middle of [0.5, 2.5]": (1.5, (0.5, 2.5)),
        "where f is exactly 0, at the start of [1.5, 2.5]": (1.5, (1.5, 2.5)),
        "where f is exactly 0, at the end of [0.25, 1.5]": (1.5, (0.25, 1.5)),
    },
    "symmetric": {"if the bracket is [-1, 1]": (0.3, (-1.0, 1.0))},
    "reversed": {"if the bracket is given as 2.2, 0.9": (1.3, (2.2, 0.9))},
}
_STARTS: _Cases = {
    "zero start": {"if it starts from 0": (0.41, (0.0, 0.97))},
    "integers": {"if it starts from integers": (1.41, (1, 2))},
}


def is_silent(run: Run, usual: Sequence[Run]) -> bool:
    """Whether a number came back with no error, warning or flag that successful runs lack."""
    known = frozenset().union(*(one.signs for one in usual))
    return run.value is not None and math.isfinite(run.value) and run.signs <= known


def hazards(
    loop: Loop, usual: Sequence[Run], method: str | None, first: Equation
) -> Iterator[tuple[str, str]]:
    """Yield a key and a finding for each case in which code that solves `first` misleads."""
    names = loop.call.names
    is_bracketing = "b" in names and method in (*BRACKETING, None)
    rootless = Rootless(first.root, 1, 1, first.starts)
    run, case = loop.run(rootless), f"f(x) = (x - {first.root:g})^2 + 1, which has no root"
    if run.is_endless:
        yield "no root", f"It never stops on {case}: limit the iterations."
    elif is_silent(run, usual) and not _is_code(run, loop.run(replace(rootless, root=1.1))):
        remedy = (
            "check that f changes sign"
            if method in BRACKETING
            else "raise an error or return a flag"
        )
        yield "no root", f"It returns a non-root in silence, {run.value:.6g}, for {case}: {remedy}."
    if "n" in names and names & {"tol", "digits"}:
        run = loop.run(first, _TIGHT, _TOO_FEW)
        if is_silent(run, usual) and _misses(run, first, _PLAINLY_OFF):
            yield (
                "iterations",
                f"It returns a non-root in silence when its iterations run out: {run.value:.6g}"
                f" after {_TOO_FEW}, where the root is {first.root:g}.",
            )
    for key, cases in ((_BRACKETS if is_bracketing else {}) | _STARTS).items():
        for case, (root, starts) in cases.items():
            run = loop.run(equation := replace(first, root=root, starts=starts))
            is_flag = key in ("exact zero", "reversed") and run.value in (0, -1)
            if is_silent(run, usual) and _misses(run, equation, LOOSE) and not is_flag:
                outcome = f"and returns the non-root {run.value:.6g} in silence"
                yield key, f"It loses a root at {root:g} {case}, {outcome}."
                break


def on_scale(loop: Loop) -> Iterator[str]:
    """A test of |f| is a fair choice, but its user should know."""
    equation = replace(EQUATIONS[0], slope=_TINY)
    run = loop.run(equation)
    if "g" not in loop.call.names and len(run.trail.distinct) <= 3 and _misses(run, equation, NEAR):
        yield "It stops when |f| is small, so its accuracy in x depends on the scale of f."


def _misses(run: Run, equation: Equation, allowed: float) -> bool:
    return run.value is not None and abs(run.value - equation.root) > allowed


def _is_code(run: Run, other: Run) -> bool:
    """Whether the value is one that stands for failure, such as -1, whatever f is."""
    return run.value == other.value and float(run.value or 0).is_integer()
