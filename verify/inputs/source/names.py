"""What the name of an array suggests. It decides only where the numbers leave a choice."""

import re
from collections.abc import Sequence
from itertools import takewhile

from verify.inputs.method_names import method_words

_LETTERS = {"α": "alpha", "β": "beta", "\u0302": "hat", "\u0303": "tilde", "\u0304": "bar"}
_MARKED = re.compile(r"hat|star|tilde|emb|low|alt|bar|prime|^(b[shtpe2]|c[sh]|d)$")
_ERROR = re.compile(r"err|^(e[rc]?|d[bc]|ct|btilde|delta)$")
STEP = re.compile(
    r"(?i)(.*\.)?_?(h\w?|d_?[txszr]\d?|dtau|tau|τ|[Δδ].?|del(ta)?_?\w?|pass?o?|krok"
    r"|[^.]*step[^.]*(\.size)?)"
)
WHOLE_STEP = re.compile(r"(?i)(.*\.)?(h|dt)")  # never a coefficient, as delta or tau may be
TIMES = re.compile(r"(?i)a|alpha|α|tau|theta")  # c in older books, if the row sums agree
METHOD = re.compile(method_words("runge-kutta"), re.IGNORECASE)
# Calls that change none of their arguments, or only make or release room for them.
HARMLESS = re.compile(
    r"(?i)print|disp|write|plot|show|log|format|assert|check|append|push|free|alloc|size|len|reinit"
    r"|norm$|abs$|max|array|copy|numel|shape$|(^|\.)(min|sum|dot|inv|if|elif|elseif|while|for|return)$"
)
_COMMENT = re.compile(r"(?:^|\s)(?://+|/\*+|[#%!]+)[-=*!>\s]*(\w[^=;]{1,40}?)[-=*/.:\s]*$")
_ROLES = {
    "A": re.compile(r"aa?|aij|matrix|tableau|butcher|rk\d*a|amat"),
    "b": re.compile(r"b|bi|weights?|rk\d*b|bvec|bsol"),
    "c": re.compile(r"cc?|ci|nodes|rk\d*c|cvec"),
}


def own_name(name: str) -> str:
    """Return a name without its owners.

    >>> own_name("self.table.A")
    'A'
    """
    return name.rpartition(".")[2]


def suggested(name: str) -> str:
    """Return `A`, `b`, `c`, `b_hat`, `e`, or "".

    >>> [suggested(name) for name in ("self.A", "DP_B", "bStar", "rk4c", "err_weight", "y0")]
    ['A', 'b', 'b_hat', 'c', 'e', '']
    """
    if " " in name:  # a description, for an array that has no name
        return ""
    own = "".join(_LETTERS.get(letter, letter) for letter in own_name(name))
    words = re.findall(r"[a-z\d]+", re.sub(r"(?<=[a-z])(?=[A-Z])", "_", own).lower())
    letters = [word for word in words if word in ("a", "b", "c")]
    if any(map(_ERROR.search, words)) and not (letters and words[-1] == "e"):
        return "e"
    if any(map(_MARKED.search, words)):
        return "b_hat"
    for word in letters or words:
        for role, pattern in _ROLES.items():
            if pattern.fullmatch(word):
                return role
    return ""


def titles(lines: Sequence[str]) -> list[str]:
    """Return the short comments that name a method, back to the latest assignment.

    >>> titles(["x = 1 ! Euler", "! the weights", "case (2)  ! SSPRK(2,2)"])
    ['SSPRK(2,2)']
    """
    above = takewhile(lambda x: not re.search(r"(?<!=)=(?!=)", x), reversed(lines))
    comments = (match[1] for line in above if (match := _COMMENT.search(line[:200])))
    return [x for x in comments if METHOD.search(x) or "gauss" in x.lower()]


def kinship(first: str, second: str) -> int:
    """Count the characters that two names share at their start and at their end.

    >>> kinship("rk4_a", "rk4_b"), kinship("A2", "b2"), kinship("A2", "b1")
    (4, 1, 0)
    """
    start, end = (
        sum(takewhile(bool, map(str.__eq__, first.lower()[::step], second.lower()[::step])))
        for step in (1, -1)
    )
    return (start if start > 1 else 0) + end
