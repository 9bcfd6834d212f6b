"""Say which arrays were taken for what, and what speaks against it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from verify.evidence.assumptions import Assumption
from verify.inputs.method_draft import SETTLES, Draft, Provenance
from verify.inputs.source.arrays import Array, Cells, Entry, places_of
from verify.inputs.source.entries import Found, by_place
from verify.inputs.source.forms import FormFit, dense_output
from verify.inputs.source.roles import HIGHEST, TELLING, Fit
from verify.inputs.source.scalars import ZERO

_MOST_LISTED = 8  # names in a message


def arrays_in(one: Fit | FormFit) -> list[Array]:
    """Return the arrays that a reading uses, the matrix first."""
    if isinstance(one, FormFit):
        return list(one.arrays.values())
    return [one.layout.array, *(vector.array for vector in one.roles.values())]


def listed(arrays: Sequence[Array]) -> str:
    names = list(dict.fromkeys(array.name[:20] for array in arrays))
    return ", ".join(names[:_MOST_LISTED]) + ", ..." * (len(names) > _MOST_LISTED)


@dataclass
class Wording:
    """Turns a fit into the keys of a method file, with its assumptions."""

    fit: Fit | FormFit
    unused: list[Array]

    def found(self) -> Found:
        found = self.fit
        if isinstance(found, FormFit):
            cells, stages, guesses = found.cells, found.stages, [_form_guess(found)]
        else:
            cells, stages, guesses = self._butcher(found)
        entries = by_place(cells)
        guesses += self._doubts(list(entries.values()))
        head, is_open = arrays_in(found)[0], any(array.is_open for array in arrays_in(found))
        times = sum(x.value != 0 for x in cells.get("c", {}).values())
        rows = found.roles if isinstance(found, Fit) else {}
        provenance = Provenance(
            origins={
                place: f"{entry.name} on line {entry.line}"
                for place, entry in entries.items()
                if not is_open
            },
            is_plain=isinstance(found, Fit) and not is_open and self._is_plain(found),
            is_backed=not (is_open or self.unused) and (times > 1 or self._is_named(found)),
            promised=int(min((x.merit for key, x in rows.items() if key[0] == "b"), default=0)),
            is_supported=found.is_supported if isinstance(found, Fit) else found.order >= TELLING,
            has_unknowns=any(entry.scalar is None for entry in entries.values()),
        )
        names = tuple(
            filter(None, (head.scope.label, *head.users[:1], head.name * (" " not in head.name)))
        )
        scalars = {
            key: {k: x.scalar or ZERO for k, x in part.items()} for key, part in cells.items()
        }
        draft = Draft({}, tuple(guesses), names, head.line)
        own = (part for array in arrays_in(found) for part in (array, *array.parts))
        return Found(scalars, stages, draft, provenance, tuple(own), cells if rows else {})

    def _butcher(self, found: Fit) -> tuple[dict[str, Cells], int, list[Assumption]]:
        layout, roles = found.layout, found.roles
        cells = {"A": layout.cells} | {key: vector.cells for key, vector in roles.items()}
        stages = layout.stages
        b = roles["b"].floats(stages)
        sources = {
            key: f"the last row of {v.array.name}" if v.array is layout.array else v.array.name
            for key, v in roles.items()
        }
        if dense := dense_output(b, [array for array in self.unused if array.rank == 2]):
            self.unused.remove(dense[0])
            cells["dense"], sources["dense"] = dense[1], dense[0].name
        weights = [part for key, part in cells.items() if key not in ("A", "c")]
        reach = 1 + max(
            (k[0] for part in weights for k, x in part.items() if not x.is_zero), default=0
        )
        if found.is_last_row and reach < stages and (stages - 1,) not in cells.get("c", ()):
            stages -= 1  # that row is b, and no stage
        manner = [f"counted from {layout.base}"] * (not layout.array.is_literal)
        manner += [f"it {guess}" for guess in layout.guesses]
        parts = [f"A is read from {layout.array.name}" + f" ({'; '.join(manner)})" * bool(manner)]
        parts += [f"{key} from {sources[key]}" for key in sorted(sources)]
        guess = f"{', '.join(parts[:-1])}, and {parts[-1]}"
        rival = self._other_weights(found)
        guesses = [Assumption(guess, SETTLES if rival else "", rival)]
        if not found.is_named:
            guesses.append(Assumption("of the two rows of weights, that of higher order is b"))
        return cells, stages, guesses

    def _other_weights(self, found: Fit) -> str:
        """Say so if the true weights may be elsewhere, and b only the lesser row of a pair."""
        b, stages = found.roles["b"], found.layout.stages
        name, is_pair = b.array.role, bool({"b_hat", "e"} & found.roles.keys())
        if name == "b" or b.merit < TELLING:
            return ""
        for array in self.unused:
            fits = stages - 2 <= len({index[-1] for index in array.cells}) <= stages
            fits = fits and (array.rank == 1 or b.array.name.startswith("list #"))
            is_beside = array.scope == found.layout.array.scope and len(array.cells) > stages
            is_named = array.role == "b" and (fits or (is_beside and array.rank == 1))
            is_spare = array.rank == 1 and abs(array.total - 1) < 1 / 2 and b.merit < HIGHEST
            if is_named or (fits and is_spare and not is_pair):
                return f"{array.name} holds the weights"
        used = b.extent
        is_explicit = not np.triu(found.layout.floats).any()
        is_full = b.merit > min(used, HIGHEST, max(used - 1, 4)) - 1 and used <= HIGHEST + 2
        is_lesser = is_explicit and not is_full if found.is_last_row else name in ("b_hat", "e")
        return "the weights stand elsewhere in the code" if is_lesser and not is_pair else ""

    def _doubts(self, entries: Sequence[Entry]) -> Iterator[Assumption]:
        if unread := next((x for x in entries if x.scalar is None), None):
            guess = f"the entry {unread.name} on line {unread.line}, which has no known value, is 0"
            yield Assumption(guess, SETTLES, "it has another value")
        if cut := next((x for x in arrays_in(self.fit) if x.cut_line), None):
            yield Assumption(f"all of {cut.name} is used", SETTLES, f"line {cut.cut_line} cuts it")

    def _is_named(self, found: Fit | FormFit) -> bool:
        """Whether A and b have those names, and stand as they are indexed."""
        if isinstance(found, FormFit):
            return False
        layout, b = found.layout, found.roles["b"]
        names = (layout.array.role, b.array.role)
        is_copy = places_of(layout.cells.values()) <= places_of(b.cells.values())  # as in T(a, b)
        return names == ("A", "b") and not (layout.guesses or b.is_shifted or is_copy)

    def _is_plain(self, found: Fit) -> bool:
        """Whether names and shapes leave no other reading, however bad the method may be."""
        layout, b, c = found.layout, found.roles["b"], found.roles.get("c")
        is_square = layout.array.is_literal and len(b.cells) == layout.stages
        is_fitting = (
            c.merit > TELLING - (c.array.role == "c") / 2 and not c.is_shifted if c else is_square
        )
        has_rest = any(array.scope == layout.array.scope for array in self.unused)
        is_apart = b.array.scope != layout.array.scope and bool(self.unused)
        is_doubtful = has_rest or is_apart or layout.array.is_run
        return self._is_named(found) and is_fitting and not is_doubtful


def _form_guess(found: FormFit) -> Assumption:
    if "b_bar" in found.arrays:
        sources = ", ".join(f"{key} from {array.name}" for key, array in found.arrays.items())
        return Assumption(f"it is a Nyström method for y'' = f(t, y), with {sources}")
    names = dict.fromkeys(x.name for key, x in found.arrays.items() if key != "c")
    times = [x.name for key, x in found.arrays.items() if key == "c"]
    form = "A and B of the 2N form" if "B" in found.arrays else "alpha and beta of Shu and Osher"
    form = "a method with two registers" if "b" in found.arrays else form
    return Assumption(
        f"the arrays {' and '.join(names)} are {form}"
        + "".join(f", with the times {c}" for c in times)
    )
