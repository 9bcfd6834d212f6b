"""What loading has assumed in order to define the code, and what the file lacks."""

from contextvars import ContextVar
from dataclasses import dataclass


@dataclass(frozen=True)
class Liberty:
    """A `clause` for `assumptions`. A failure of the code may only follow from its `lack`.

    `replaced` is a library that numpy stands for, and `unimported` a name that was supplied.
    Code that `is_partial` was cut out of a script, so a fault may lie in the cut.
    """

    clause: str
    lack: BaseException | None = None
    replaced: str = ""
    unimported: str = ""
    is_partial: bool = False


liberties: ContextVar[list[Liberty]] = ContextVar("liberties")


def take(*taken: Liberty) -> None:
    """Tell the caller, if that has set a list in `liberties`."""
    liberties.get([]).extend(taken)
