"""Runs of a rule on integrals that are known."""

import math
from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np

from verify.audit.core import UserCodeError, UserCodeHangError
from verify.audit.samples import Sampled, Samples, applied, wave
from verify.audit.watch import Watched, may_refuse
from verify.evidence.convergence import Convergence, estimate_convergence

Integrate: TypeAlias = Callable[[Sampled, float, float, int], float]
Problem: TypeAlias = tuple[float, float, complex]  # a, b, r: Im e^(r x) is integrated
PROBLEMS: tuple[Problem, ...] = ((0.3, 2.4, 0.6 + 3.3j), (-1.6, 2.6, -0.4 + 2.9j))
_NEGATIVE: Problem = (-3.0, -1.1, 0.5 + 2.1j)
MULTIPLES = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128)
ROUNDING = 1e-14
CAPTION = "The error on two integrands that have no symmetry."
_MOST_SAMPLES = 20_000


def exact(a: float, b: float, rate: complex, factor: complex = 1) -> float:
    return float((factor * (np.exp(rate * b) - np.exp(rate * a)) / rate).imag)


def error_and_cost(rule: Integrate, problem: Problem, n: int) -> tuple[float, int]:
    a, b, rate = problem
    f = Watched(wave(rate))
    return exact(a, b, rate) - rule(f, a, b, n), len(f.points)


def runs_of(
    rule: Integrate, counts: Sequence[int], step: Callable[[int], float] = lambda n: 1 / n
) -> list[Convergence]:
    """Run at each n and on each interval that the code takes. If it takes none, raise its error."""
    runs, refusals = [], []
    for problem in PROBLEMS:
        errors = {}
        for n in counts:
            try:
                error, cost = error_and_cost(rule, problem, n)
            except UserCodeHangError:
                raise
            except UserCodeError as refusal:
                refusals.append(refusal)
                continue
            if cost and not math.isnan(error):  # code may refuse by returning a constant, or NaN
                errors[step(n)] = error
            if abs(error) < ROUNDING or cost > _MOST_SAMPLES:
                break
        if errors or not refusals:
            runs.append(estimate_convergence(errors, errors.values()))
    if not runs:
        raise refusals[0]
    return runs


def slip_of_interval(rule: Integrate, n: int, whole: Samples) -> str:
    """Say how the code on other intervals departs from its formula on [0, 1], if it does."""
    nodes, weights = whole.nodes, whole.weights
    for a, b, rate in (*PROBLEMS, _NEGATIVE):
        length = b - a
        slips = {
            "": (a + length * nodes, length * weights),
            "the nodes start from 0, not from a": (length * nodes, length * weights),
            "the sum lacks the factor b - a": (a + length * nodes, weights),
            "the width is taken as b, not b - a": (a + b * nodes, b * weights),
            "the width is taken as b + a, not b - a": (a + (b + a) * nodes, (b + a) * weights),
        }
        method = applied(rule, a, b, n)
        fitting = (x for x, rows in slips.items() if Samples(*rows).explains(method, wave(rate)))
        with may_refuse():
            if slip := next(fitting, "its nodes or weights do not follow the interval"):
                return slip + ", where x is negative" * (b < 0)
    return ""
