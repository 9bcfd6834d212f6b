"""What a root finder's file has written into it, where no argument reaches: a tolerance, and f'."""

import ast
import inspect
import re
from functools import partial
from types import FunctionType

from verify.audit.binding import Call
from verify.audit.binding.reading import bound_by, definition
from verify.audit.binding.results import as_number
from verify.audit.core import AuditResult
from verify.audit.watch import may_refuse
from verify.evidence.assumptions import Assumption

_GUARD = 1e-11  # a smaller bound may only keep a divisor from zero
_OTHER_TESTS = r"round|close|log|(if|while|not) (?!abs)\w+\([^<>=\n]*\):"  # to stop by
_POINTS = (0.43, 0.87, 1.39, 2.71, 4.57)
_STEP, _PARAMETER = 1e-5, 0.6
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

    def at(function: FunctionType, x: float) -> float:
        further = list(inspect.signature(function).parameters.values())[1:]
        return float(function(x, *(_PARAMETER for one in further if one.default is one.empty)))

    gaps = []
    for x in _POINTS:
        with may_refuse():
            pairs = (f, x - _STEP), (f, x + _STEP), (df, x)
            left, right, slope = (call.code.run(partial(at, *pair)) for pair in pairs)
            if abs(due := (right - left) / (2 * _STEP)) > _SLIGHT * abs(right):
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
