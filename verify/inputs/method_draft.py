"""What a reader of tables or of source code hands on: keys as in a method file, and guesses."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from verify.evidence.assumptions import Assumption

SETTLES = "the tableau as a method file"
# The names of a family's free parameters, and values for them at which no method is special.
PARAMETER = r"(?i:alpha|beta|gamma|theta|lambda|lam|omega|sigma)\d?|[αβγθλωσ]|c_?[234]"
GENERIC = ("37/101", "71/103", "19/107")


@dataclass(frozen=True)
class Provenance:
    """How a tableau was got from source code, which bears on whether a fault can be believed.

    `origins` tells where an entry such as `A[2,1]` stands. It `is_plain` if names and shapes leave
    no other reading. It `is_backed` if several entries of c, or the names A and b, vouch for it,
    and no constant is left over. It `is_followed` if the stages were read, and not only constants.
    As a tableau of their own, those constants have at least the `promised` order. The `ignored`
    code was not followed, although it could change an entry.
    """

    origins: Mapping[str, str]
    is_plain: bool
    is_backed: bool
    has_unknowns: bool = False
    is_followed: bool = False
    promised: int = 0
    ignored: str = ""
    is_supported: bool = True  # by order conditions or row sums, if it was read from arrays


@dataclass(frozen=True)
class Draft:
    """`labels` and `line` tell it from other methods of its file. `lines` has those of its rows.

    `compiled` is the data once a compiler has cut its quotients of integers. `parameters` are the
    names that had no value, and those that they were given. `unread` are the parts of its file that
    may be other methods.
    """

    data: Mapping[str, object]
    assumptions: tuple[Assumption, ...] = ()
    labels: tuple[str, ...] = ()
    line: int | None = None
    provenance: Provenance | None = None
    lines: Mapping[str, int] = field(default_factory=dict)
    compiled: Mapping[str, object] | None = None
    parameters: Mapping[str, str] = field(default_factory=dict)
    unread: tuple[str, ...] = ()

    def assuming(self, *guesses: Assumption) -> "Draft":
        return replace(self, assumptions=(*self.assumptions, *guesses))

    def at(self, line: int, label: str) -> "Draft":
        return replace(self, line=line, labels=(label,) if label else ())
