"""Steps inside labels, be they the heads of columns or of rows: `mesh_32`, `N64`, `coarse`."""

import re
from collections import defaultdict
from collections.abc import Sequence

from verify.inputs.tables.cells import is_number
from verify.inputs.tables.flat import is_ladder
from verify.inputs.tables.headers import counts_rows
from verify.inputs.tables.names import LONGEST_NAME, names_method, names_step

_NUMBER = re.compile(r"(\d+(?:x\d+)+|\d+(?:\.\d+)?(?:e-\d+)?)")
_WORD = re.compile(r"[^\W\d_]+")
_ORDINALS = {"0", "1", "2", "3"}  # where families start: RK1, RK2, RK4 are no steps
_FEWEST_GRADES = 3  # two may as well name a solver's coarse and fine parts
GRADE = re.compile(
    r"(?i)(?<![^\W_])(?P<very>(?:very|extra|ultra|super|x)[ _-]?)?"
    r"(?:(?P<end>coarse|fine)(?P<more>r|st)?|medium|middle|intermediate|base(?:line)?|nominal)"
    r"(?![^\W_])(?:[ _](?:grid|mesh))?"
)


class Grade(str):
    """The number of a grid that only a word such as "medium" names, from 0 for the coarsest."""


def _graded(cells: Sequence[str]) -> dict[str, dict[int, str]]:
    families: dict[str, dict[int, int]] = defaultdict(dict)
    for at, cell in enumerate(cells):
        if len(cell) <= LONGEST_NAME and (found := GRADE.search(cell.lower())):
            side = {"coarse": -1, "fine": 1, None: 0}[found["end"]]
            degree = 3 if found["very"] else {None: 1, "r": 2, "st": 4}[found["more"]]
            families[GRADE.sub("", cell).strip(" _-=:(),")][at] = side * degree
    return {
        rest: {at: Grade(ranks.index(rank)) for at, rank in places.items()}
        for rest, places in families.items()
        if len(ranks := sorted(set(places.values()))) >= _FEWEST_GRADES
    }


def labelled_steps(cells: Sequence[str]) -> tuple[str, dict[str, dict[int, str]]]:
    """Find labels that differ only in a number that runs along a ladder, or in a grade.

    Return the name of that number, and for the rest of each label the steps by their places.

    >>> labelled_steps(["case", "u_N16", "u_N32", "u_N64", "RK4"])
    ('N', {'u': {1: '16', 2: '32', 3: '64'}})
    >>> labelled_steps(["fine", "medium", "very coarse"])
    ('level', {'': {0: '2', 1: '1', 2: '0'}})
    """
    families: dict[tuple[str, str], dict[int, str]] = defaultdict(dict)
    for at, cell in enumerate(cells):
        pieces = [] if is_number(cell) else _NUMBER.split(cell[:LONGEST_NAME])
        for k in range(1, len(pieces), 2):
            families["".join(pieces[:k]), "".join(pieces[k + 1 :])][at] = pieces[k]
    name, found = "", {}
    for (before, after), places in families.items():
        steps = list(places.values())
        words = [*_WORD.findall(before)[-1:], *_WORD.findall(after)[:1], ""]
        word = next(filter(names_step, words), words[0])
        is_family = not names_step(word) and (names_method(word) or _ORDINALS & set(steps))
        if word and is_ladder(steps) and not (counts_rows(steps) or is_family):
            name = name or word
            rest = re.sub(rf"{name}[ _=]*$", "", before) + after
            found[" ".join(rest.strip(" _-=:(),").split())] = places
    return (name, found) if found or not (grades := _graded(cells)) else ("level", grades)
