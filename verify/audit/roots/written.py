"""What a root finder's file has written into it, where no argument reaches: a tolerance, and f'."""

import ast
import inspect
import re
from functools import partial
from types import FunctionType

import numpy as np

from verify.audit.binding import Call
from verify.audit.binding.reading import bound_by, definition
from verify.audit.binding.results import as_number
from verify.audit.core import AuditResult
from verify.audit.watch import may_refuse
from verify.evidence.assumptions import Assumption

_GUARD = 1e-11  # a smaller bound may only keep a divisor from zero
_OTHER_TESTS = r"round|close|log|(if|while|not) (?!abs)\w+\([^<>=\n]*\):"  # to stop by
_POINTS = (0.43, 0.87, 1.39, 2.71, 4.57)
_STEP = 1e-5
_MADE_UP = (0.6, 0.35)  # values of a parameter: what depends on the choice is no evidence
_SLIGHT, _GROSS = 1e-4, 0.05  # relative: above a quotient's error, and a rounded constant's


def own_tolerance(call: Call) -> float | None:
    """The loosest constant up to 1 with which the code compares anything.

    It is None if there is none, or if the code may stop by another kind of test.
    """
    code = call.code
    if not (tree := definition(code.function)) or re.search(_OTHER_TESTS, code.source):
        return None
    parameters = inspect.signature(code.function).parameters
    values = {k: x.default for k, x in parameters.items() if f"{k}=" not in call.text}

    def constant(node: ast.expr) -> float:
        with may_refuse():
            return as_number(Call(code, ast.unparse(node))(**values)) or 0
        return 0

    nodes = list(ast.walk(tree))
    calling = (ast.Call, ast.Subscript, ast.Attribute)
    plain = {x for x in nodes if not any(isinstance(y, calling) for y in ast.walk(x))}
    for target, value in (pair for node in nodes for pair in bound_by(node)):
        name = ast.unparse(target)  # one that is set twice is no constant
        values[name] = constant(value) if value in plain and name not in values else None
    tests = (x for x in nodes if isinstance(x, ast.Compare))
    parts = (x for test in tests for x in ast.walk(test) if isinstance(x, ast.expr))
    bounds = [constant(x) for x in parts if x in plain]
    return max((x for x in bounds if _GUARD < x <= 1), default=None)


def on_own_slope(result: AuditResult, call: Call) -> AuditResult:
    """The audit has replaced the file's f and f', and so would hide that the two disagree."""
    names = {role: name for name, role in re.findall(r"(\w+) = (d?f);", call.text)}
    f, df = (call.code.namespace.get(names.get(role, "")) for role in ("f", "df"))
    if not (isinstance(f, FunctionType) and isinstance(df, FunctionType)):
        return result
    gaps = []
    for x in _POINTS:
        with may_refuse():
            own, other = (
                call.code.run(partial(_slopes, f, df, x, made_up)) for made_up in _MADE_UP
            )
            slope, due = own
            if due and np.allclose(own, other, _SLIGHT, 0):
                gaps.append((abs(slope / due - 1), x, slope, due))
    if len(gaps) < 2 or not (middle := sorted(gaps)[len(gaps) // 2])[0] > _SLIGHT:
        return result
    gap, x, slope, due = middle
    fault = f"the file's {names['df']} is not the derivative of its {names['f']}"
    if not result.method:
        return result.assuming(Assumption(f"{names['df']} stands for f'", "--call", fault))
    finding = (
        f"That holds for a true derivative, but {fault}: at {x:g} it gives {slope:.6g}, not"
        f" {due:.6g}. With it the error falls linearly at best."
    )
    return result.noting(finding).unmet_if(fault * (gap > _GROSS))


def _slopes(f: FunctionType, df: FunctionType, x: float, made_up: float) -> tuple[float, float]:
    """Return df, and the slope of f, or 0 where that is flat.

    A further parameter of both gets one value. One that only either requires gets `made_up`.
    """
    of_f, of_df = ([*inspect.signature(one).parameters.values()][1:] for one in (f, df))
    shared = {one.name for one in of_f} & {one.name for one in of_df}
    values = dict.fromkeys(shared, _MADE_UP[0])
    values |= {one.name: one.default for one in (*of_f, *of_df) if one.default is not one.empty}
    left, right, slope = (
        float(function(at, *(values.get(one.name, made_up) for one in further)))
        for function, further, at in ((f, of_f, x - _STEP), (f, of_f, x + _STEP), (df, of_df, x))
    )
    due = (right - left) / (2 * _STEP)
    return slope, due * (abs(due) > _SLIGHT * abs(right))
