"""Code that has its problem built in, such as `y += h * (-2 * y)`: its order on that problem."""

from verify.audit.inbuilt.command import OWN_PROBLEM, TYPICAL, on_own_problem
from verify.audit.inbuilt.fallback import or_own_problem
from verify.audit.inbuilt.kinds import is_ode_name, likely_kinds

__all__ = [
    "OWN_PROBLEM",
    "TYPICAL",
    "is_ode_name",
    "likely_kinds",
    "on_own_problem",
    "or_own_problem",
]
