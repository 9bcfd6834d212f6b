"""Methods of one stage. Their arrays are too small to tell their roles, so names must."""

from collections.abc import Iterator, Sequence

from verify.evidence.assumptions import Assumption
from verify.inputs.method_draft import Draft, Provenance
from verify.inputs.method_names import promised_order
from verify.inputs.source.arrays import Array
from verify.inputs.source.entries import Found
from verify.inputs.source.names import METHOD, kinship
from verify.inputs.source.scalars import ONE, ZERO, Scalar

_WHOLE_TABLE = 4  # cells: c, A, the empty corner and b


def single_stages(stored: Sequence[Array], found: Sequence[Found]) -> Iterator[Found]:
    """Yield each weight 1 with the A beside it, if named so or as in a method that was `found`.

    The `stored` arrays include plain numbers. But a = 0 and b = 1 are mostly an interval's ends.
    Beside another method, a table of zeros and ones is also told by Euler's name.
    """
    known = {key: {x.names.get(key) for x in found} for key in ("A", "b", "c")}
    used = {x for one in found for array in one.arrays for x in array.cells.values()}
    taken = {x for one in found for x in one.arrays}

    def has_role(array: Array, key: str) -> bool:
        is_free = used.isdisjoint(array.cells.values())  # b2 = 1 may be a weight of two stages
        return is_free and (array.name in known[key] or array.role == key)

    for b in (x for x in stored if [y.value for y in x.cells.values()] == [1] and has_role(x, "b")):
        near = [x for x in stored if x.scope == b.scope and x is not b]
        near.sort(key=lambda x: -kinship(x.name, b.name))
        A, c = (next((x for x in near if has_role(x, key)), None) for key in "Ac")
        own = {key: x for key, x in (("A", A), ("b", b), ("c", c)) if x}
        entries = [x for array in own.values() for x in array.cells.values()]
        if any(len(x.cells) > 1 or x.is_open for x in own.values()) or not all(
            x.scalar and 0 <= x.value <= 1 for x in entries
        ):
            continue
        is_sibling = all(x.name in known[key] for key, x in own.items())
        is_called = bool(METHOD.search(b.scope.label)) or b.scope.label == "1"
        a, time = (sum(y.value for y in x.cells.values()) if x else 0 for x in (A, c))
        is_whole = bool(A) and (b.rank > 0 or (bool(c) and a == time and (is_sibling or a > 0)))
        if is_whole or (is_sibling and is_called):
            entry = next((x.scalar for x in A.cells.values()), None) if A else None
            sources = " and ".join(f"{key} from {x.name}" for key, x in own.items() if key != "c")
            yield _one_stage(entry or ZERO, [*own.values()], b, f"with {sources}")
            taken.update(own.values())
    for b in (
        x for x in stored if found and x.rank and 0 < x.total <= len(x.cells) <= _WHOLE_TABLE
    ):
        table = [b] if _is_euler(b.name) else [x for x in stored if x.scope == b.scope and x.rank]
        is_named = _is_euler(b.name) or _is_euler(b.scope.label)
        if (
            is_named
            and taken.isdisjoint(table)
            and all(x.value in (0, 1) for array in table for x in array.cells.values())
        ):
            entry = ONE if sum(x.total for x in table) > 2 else ZERO  # c, A and b
            yield _one_stage(entry, table, b, "as its name and its entries say")
            taken.update(table)


def _is_euler(name: str) -> bool:
    return "euler" in name.lower() and promised_order(name, "ode") == 1


def _one_stage(entry: Scalar, arrays: Sequence[Array], b: Array, reason: str) -> Found:
    names = (b.scope.label, *b.users[:1], arrays[0].name * (" " not in b.name))
    guess = Assumption(f"it has one stage, {reason}")
    draft = Draft({}, (guess,), tuple(filter(None, names)), arrays[0].line)
    cells: dict[str, dict[tuple[int, ...], Scalar]] = {"A": {(0, 0): entry}, "b": {(0,): ONE}}
    return Found(cells, 1, draft, Provenance({}, is_plain=True, is_backed=True), tuple(arrays))
