"""Which audits may suit a function whose kind nobody has said."""

import re

from verify.audit.core import UserFunction
from verify.audit.inbuilt.inputs import Inputs
from verify.audit.inbuilt.iterates import ROOT_NAME
from verify.audit.inbuilt.source import accumulates, is_recurrence
from verify.audit.inbuilt.steps import STEP_NAME
from verify.inputs.method_names import promised_order

_RULE = r"integ|quad|area|trap|simps|riemann|rect|mid|rule|(^|_)pi($|_)"
_OF_AN_ODE = r"(d|del|delta)t|(t|time)\w*|[yuv][0o]|\w*theta\w*|\w*state|init\w*"


def is_ode_name(name: str) -> bool:
    """Whether it tells of an ODE method, and not as well of a rule, as `trapezoid` does."""
    return bool(promised_order(name, "ode") and not promised_order(name, "quadrature"))


def likely_kinds(code: UserFunction) -> list[str]:
    """Only a name shows that a formula is meant as a step. A loop may show itself."""
    inputs = Inputs(code)
    name = code.name.rpartition(":")[2].lower()
    is_ode = is_ode_name(name) or any(x.spells(_OF_AN_ODE) for x in inputs.all.values())
    is_ode = is_ode or is_recurrence(inputs.nodes)
    has_interval = inputs.playing("start") and inputs.playing("end")
    named = {
        "solver" if is_ode else "quadrature": "" if is_ode or has_interval else _RULE,
        "stepper": f"{STEP_NAME}|update|evolve" if is_ode or not has_interval else "step",
        "root": "" if inputs.playing("tolerance") and not accumulates(inputs.nodes) else ROOT_NAME,
        "iteration": ROOT_NAME,
    }
    return [kind for kind, pattern in named.items() if re.search(pattern, name)]
