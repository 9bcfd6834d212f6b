"""Which words name a method, of which kind, and the least order that each promises.

A name is a hint and never a verdict. Words for a job, such as "solve" or "step", are not here.
"""

import re
from typing import Literal, TypeAlias

Kind: TypeAlias = Literal["runge-kutta", "ode", "quadrature", "root"]

_GAP = "[-_ ]?"
_RK = r"(?<![a-z])(?:e?sd|[sed]|ls|ssp)?i?rk"  # but not the end of work or mark
# In small letters. A family has the order of its lowest member.
_RUNGE_KUTTA: dict[str, float] = {
    rf"euler|{_RK}|rk[f_]?\d|radau|(?<![a-z])ssp": 1,
    rf"heun|ralston|mid{_GAP}point|trapez|runge|kutta|lobatto|fehlberg|rk[f_]?[2-9]": 2,
    rf"(?:improved|modified){_GAP}euler|euler{_GAP}(?:improved|modified|cauchy|richardson)": 2,
    "bogacki": 3,
    "merson": 4,
    "dopri|dormand|karp|verner|tsit": 5,
}
_ORDERS: dict[Kind, dict[str, float]] = {
    "runge-kutta": _RUNGE_KUTTA,
    "ode": _RUNGE_KUTTA
    | {"adams|bashforth|moulton|bdf|cromer": 1, f"verlet|leap{_GAP}frog|crank|nich?ol?son": 2},
    "quadrature": {
        "riemann|rectang|cotes": 1,
        f"trap|mid{_GAP}point|romberg|gauss": 2,
        "simps": 4,
        "boole(?!an)": 6,
    },
    "root": {
        f"bisec|dichot|falsi|false{_GAP}pos|fixed{_GAP}p|brent|ridder": 1,
        "se[ck]ant": 1.618,
        "newton|raphson|steffensen": 2,
        "halley": 3,
    },
}


def method_words(*kinds: Kind) -> str:
    """Return a pattern for the methods of some kinds, to search a name in small letters.

    >>> [bool(re.search(method_words("ode"), x)) for x in ("my_rk4", "leap_frog", "work")]
    [True, True, False]
    """
    return "|".join(pattern for kind in kinds for pattern in _ORDERS[kind])


def promised_order(name: str, kind: Kind) -> float:
    """Return the least order of the method that a name tells, or 0 if it tells none of that kind.

    >>> [promised_order(x, "ode") for x in ("Euler", "modifiedEuler", "velocity_verlet", "simpson")]
    [1, 2, 2, 0]
    """
    orders = (order for words, order in _ORDERS[kind].items() if re.search(words, name.lower()))
    return max(orders, default=0)
