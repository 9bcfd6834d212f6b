"""Which vector is b, c, b_hat or e, for one layout of A: told by row sums and order conditions.

This works in floats and forgives much, since it must recognise a tableau that has a typo. The
verdict is left to exact arithmetic.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from derive.trees.rooted import level
from derive.trees.weights import Weights
from verify.inputs.source.arrays import Array, Cells
from verify.inputs.source.layouts import Floats, Layout
from verify.inputs.source.names import TIMES, own_name

TOLERANCE = 1e-3  # lets coefficients of four digits pass, and seldom a wrong reading
HIGHEST = 5  # 17 conditions are evidence enough
_HIGHEST_COMPARED = 11  # of the two rows of a pair
_SMALL = 10  # a time below its inverse must fit more closely, or any two small numbers would
_SHIFT_COSTS = {
    0: 0,
    -1: 0.5,
    1: 1.5,
}  # in orders: an unused first cell is common, a late start not
_GUESS_COST = 0.6  # in the score, where an order is worth 2
_PASSED_OVER = 5  # in the score, for a b that gets no role: more than order 2 is worth
_MENDED = 0.5  # the worth of an order is less by this if an entry must change for it
_PACKED = 4  # the least order of rows whose zeros are guessed: 8 conditions are no chance
TELLING = 2  # an order from which on a vector is no chance find; 1 only says that it adds up


@dataclass(frozen=True)
class Vector:
    """An array in a role, with its cells counted from 0, and how well it fits there."""

    array: Array
    cells: Cells
    merit: float = 0
    shift: int = 0  # of each cell, to a later stage than its index suggests

    @property
    def is_shifted(self) -> bool:
        return self.shift != 0

    @property
    def extent(self) -> int:
        return 1 + max((k for (k,), x in self.cells.items() if not x.is_zero), default=0)

    def floats(self, size: int) -> Floats:
        return np.array([self.cells[k,].value if (k,) in self.cells else 0.0 for k in range(size)])


@dataclass(frozen=True)
class Fit:
    """A layout with vectors in the roles of a method file's keys. A higher `score` is likelier."""

    layout: Layout
    roles: dict[str, Vector]
    score: float
    is_last_row: bool = False  # b was taken from A
    is_named: bool = True  # the names, or else the last row, tell b from b_hat

    @property
    def is_supported(self) -> bool:
        return any(self.roles[key].merit >= TELLING for key in ("b", "c") if key in self.roles)


def placements(array: Array, size: int, base: int) -> Iterator[Vector]:
    """Yield a vector as it is indexed, then without an unused first cell, then from stage 2 on."""
    first = min(array.cells)[0]
    natural = min(first, array.base if array.is_literal else base)
    for start in (natural, natural + 1, natural - 1):
        cells: Cells = {(k - start,): x for (k,), x in array.cells.items()}
        if all(0 <= k < size or x.is_zero for (k,), x in cells.items()):
            kept: Cells = {(k,): x for (k,), x in cells.items() if 0 <= k < size}
            yield Vector(array, kept, shift=natural - start)


class Conditions:
    """The order conditions of one matrix, which are linear in the weights."""

    def __init__(self, A: Floats) -> None:
        self.A = A

    @cached_property
    def _table(self) -> tuple[Floats, Floats]:
        """Each stage's term in each condition, scaled so that they add up to 1; and the orders."""
        weights, orders = Weights(self.A), range(1, HIGHEST + 1)
        terms = [weights.of_order(n, np.eye(len(self.A))) * level(n).density for n in orders]
        return np.hstack(terms), np.repeat(orders, [term.shape[1] for term in terms])

    def order(self, weights: Floats, total: int = 1) -> float:
        """The order of weights, or with `total` 0 of error weights, with one typo forgiven."""
        terms, orders = self._table
        rows = np.vstack([weights, weights + (total - weights.sum()) * np.eye(len(weights))])
        scale = 1 if total else np.abs(rows).sum(1, keepdims=True)
        fails = ~(np.abs(rows @ terms - total) < TOLERANCE * scale)
        plain, *mended = np.where(fails, orders - 1, HIGHEST).min(1)
        best = max((x for x, w in zip(mended, weights, strict=True) if w), default=0)
        is_sign = (np.abs(rows[1:].diagonal() + weights) < TOLERANCE**2) & (weights != 0)
        is_telling = best > TELLING or any(np.array(mended)[is_sign] == TELLING)
        return float(max(plain, best - _MENDED if is_telling else 0))


def times_of(
    sums: Floats,
    pool: Sequence[Array],
    base: int,
    own: Sequence[Array] = (),
    weights: Sequence[Array] = (),
) -> Vector | None:
    """Return the vector that most rows add up to; or as in a Nyström method, to half its square.

    A column that is the matrix's `own` stands where c does, which is as good as the name. But
    weights are called c too, unless others are known as the `weights`.
    """
    found = []
    for array in pool:
        for vector in placements(array, len(sums) + 1, base):
            c = vector.floats(len(sums))
            given = np.array([(k,) in vector.cells for k in range(len(sums))])
            telling = given & (np.maximum(abs(c), abs(sums)) > TOLERANCE)
            fits = (
                abs(x - sums) < TOLERANCE * np.minimum(1, _SMALL * abs(x)) for x in (c, c * c / 2)
            )
            plain, squares = (int((telling & fit).sum()) for fit in fits)
            hits = max(plain, squares)
            is_placed = array in own and (plain > 0 if array.is_run else "column" in array.name)
            is_named = array.role == "c" or is_placed
            is_whole = len(array.cells) == len(sums) and not vector.is_shifted
            is_near = is_whole and hits == telling.sum() - 1 > 0
            is_named = is_named or (is_near and bool(TIMES.fullmatch(own_name(array.name))))
            is_likely = is_named and (is_whole or 2 * hits >= telling.sum() > 0)
            has_weights = any(x.scope == array.scope for x in weights)
            is_likely = is_likely and (has_weights or abs(c.sum() - 1) > TOLERANCE)
            if (2 * hits > telling.sum() and (hits > 1 or is_named)) or is_likely:
                merit = 2 * hits - int(telling.sum()) / 2 + is_named - vector.is_shifted / 2
                is_sure = is_named and is_whole and has_weights
                is_sure = is_sure or (array in own and hits == telling.sum() > 1)
                found.append((is_sure, Vector(array, vector.cells, merit, vector.shift)))
    return max(
        found,
        key=lambda one: (one[0], one[0] and one[1].array in own, one[1].merit),
        default=(False, None),
    )[1]


def fit(layout: Layout, pool: Sequence[Array]) -> Fit | None:
    """Give the vectors their roles, or return None if none can be the weights."""
    A, stages = layout.floats, layout.stages
    is_whole = layout.has_weights or (layout.array.is_run and layout.vectors)
    pool = [*layout.vectors, *(x for x in pool if x.role or not is_whole)]
    named = [x for x in pool if x.role == "b" and abs(x.total - 1) < TOLERANCE]
    c = times_of(A.sum(1), [x for x in pool if x not in named], layout.base, layout.vectors, named)
    pool = [array for array in pool if not c or array is not c.array]
    conditions = Conditions(A)
    pool = [row for array in pool for row in _unpacked(array, conditions) or [array]]
    weights = _fitting(conditions, pool, layout.base, 1)
    errors = _fitting(conditions, pool, layout.base, 0)
    weights = [
        w
        for w in weights
        if w.array in named or all(w.array is not e.array or w.merit >= e.merit for e in errors)
    ]
    last: Cells = {(j,): x for (i, j), x in layout.cells.items() if i == stages - 1}
    last_row = Vector(layout.array, last, conditions.order(A[-1]))
    b = _advancing(weights, last_row, stages)
    if b is last_row and not b.merit and not (c and abs(c.floats(stages)[-1] - 1) < TOLERANCE):
        return None
    if layout.has_weights and b.array not in layout.vectors:
        return None  # beside a b of its own, a last row of A is a stage
    roles = {"b": b} | ({"c": c} if c else {})
    if layout.vectors and not layout.has_weights and (b is last_row or not c):
        return None
    rest = [
        x for x in pool if x is not b.array and (x.name != b.array.name or x.scope == b.array.scope)
    ]
    roles |= _second_row(layout, b, rest, last_row)
    if not {*layout.vectors} <= {vector.array for vector in roles.values()}:
        return None  # a part of the array would be passed over, and a typo there with it
    if layout.guesses and _has_idle_stage(A, roles):
        return None
    other = roles.get("b_hat") or roles.get("e")
    score = 2 * b.merit + (c.merit if c else 0) + (min(other.merit, b.merit) / 2 if other else 0)
    score += (b.array.role == "b") + (layout.array.role == "A")
    score -= _GUESS_COST * len(layout.guesses) + b.is_shifted + (b is last_row)
    score += _moments(b.floats(stages), c.floats(stages)) if c else 0
    score += _GUESS_COST * 2 * (len(b.array.cells) == stages and b.array not in layout.vectors)
    used = {v.array for key, v in roles.items() if key != "b_hat" or not layout.has_weights}
    score -= _PASSED_OVER * any(_is_plain_b(x, layout) and x not in used for x in pool)
    score += _is_last_row(b, A) - bool(np.triu(A, 1).any()) / 2
    names = {roles[key].array.role for key in ("b", "b_hat") if key in roles}
    is_named = "b_hat" not in roles or len(names) > 1 or _is_last_row(b, A)
    if not is_named and roles["b_hat"].extent <= stages and _is_better(roles["b_hat"], b, A):
        roles |= {"b": roles["b_hat"], "b_hat": b}
    return Fit(layout, roles, score, b is last_row, is_named)


def _unpacked(array: Array, conditions: Conditions) -> list[Array]:
    """Split an array that holds both rows of a pair, each without the zero weight of stage 2.

    Only high orders vouch for that: a misplaced zero would look like a fault of the method.
    """
    entries, stages = [x for _, x in sorted(array.cells.items())], len(conditions.A)
    if not (array.is_literal and stages < len(entries) <= 2 * (stages - 1)):
        return []
    for cut in range(len(entries) - stages + 1, stages):
        rows = [
            replace(
                array,
                name=f"part {i} of {array.name} (it leaves out a zero for stage 2)",
                cells={(k + (k > 0),): x for k, x in enumerate(part)},
                base=0,
                parts=(array,),
            )
            for i, part in enumerate((entries[:cut], entries[cut:]))
        ]
        if all(conditions.order(Vector(x, x.cells).floats(stages)) >= _PACKED for x in rows):
            return rows
    return []


def _has_idle_stage(A: Floats, roles: dict[str, Vector]) -> bool:
    """A last stage that no weight uses and no time vouches for could swallow a typo."""
    is_timed = "c" in roles and abs(roles["c"].floats(len(A))[-1] - A[-1].sum()) < TOLERANCE
    reach = max(vector.extent for key, vector in roles.items() if key != "c")
    return reach < len(A) and not (is_timed or _is_last_row(roles["b"], A) or A[:-1, -1].any())


def _is_plain_b(array: Array, layout: Layout) -> bool:
    is_near = array.scope == layout.array.scope and 0 <= len(array.cells) - layout.stages <= 2
    return is_near and array.role == "b"


def _is_better(first: Vector, second: Vector, A: Floats) -> bool:
    """Compare two rows of weights at the lowest order at which one clearly misses."""
    if not first.merit == second.merit == HIGHEST:
        return False
    weights, rows = Weights(A), np.array([vector.floats(len(A)) for vector in (first, second)])
    for n in range(HIGHEST, _HIGHEST_COMPARED + 1):
        mine, other = np.abs(weights.of_order(n, rows) * level(n).density - 1).max(1)
        if max(mine, other) > TOLERANCE**2:
            return bool(mine < other)
    return False


def _moments(b: Floats, c: Floats) -> int:
    """Count the powers of t past the first that b and c integrate, which no typo in A spoils."""
    return sum(bool(abs(k * b @ c ** (k - 1) - 1) < TOLERANCE) for k in range(2, HIGHEST + 1))


def _is_last_row(b: Vector, A: Floats) -> bool:
    return bool(np.allclose(b.floats(len(A)), A[-1], atol=TOLERANCE))


def _is_beside(array: Array, b: Array) -> bool:
    """Whether both are rows of one matrix, or both columns."""
    return bool(b.parts) and array.parts == b.parts and array.name[:3] == b.name[:3]


def _fitting(
    conditions: Conditions, pool: Sequence[Array], base: int, total: int, b: Vector | None = None
) -> list[Vector]:
    """Return each array that may be weights, or error weights, in its best place."""
    size, found = len(conditions.A), []
    for array in pool:
        tried = [
            Vector(array, v.cells, conditions.order(v.floats(size), total), v.shift)
            for v in placements(array, size, base)
            if not (b and _is_beside(array, b.array) and v.shift != b.shift)
        ]
        best = max(tried, key=lambda v: v.merit - _SHIFT_COSTS[v.shift], default=None)
        is_named = array.role in (("b", "b_hat") if total else ("e",))
        is_named = is_named or (b is not None and total == 1 and _is_beside(array, b.array))
        if best and array.is_literal and 2 * len(array.cells) <= size and best.merit <= TELLING:
            continue  # of a smaller method, or a start value
        if best and (best.merit or (is_named and max(best.cells, default=(0,))[0] >= size - 2)):
            found.append(best)
    return found


def _advancing(weights: list[Vector], last_row: Vector, stages: int) -> Vector:
    """Choose b: by its name, or by its order. Many a method has it only as the last row of A."""
    row = last_row.floats(stages)

    def rank(vector: Vector) -> tuple[float, ...]:
        name = vector.array.role
        is_marked = name in ("b_hat", "e")
        is_telling = vector.merit >= TELLING
        repeats = np.allclose(vector.floats(stages), row, atol=TOLERANCE)
        return name == "b", is_telling, not is_marked, is_telling and repeats, vector.merit

    best = max(weights, key=rank, default=None)
    if best and best.array.role == "b":
        return best
    is_marked = best is not None and best.array.role in ("b_hat", "e")
    if best is None or last_row.merit >= max(best.merit + (not is_marked), TELLING + 1 - _MENDED):
        return last_row
    return best


def _second_row(
    layout: Layout, b: Vector, pool: Sequence[Array], last_row: Vector
) -> dict[str, Vector]:
    """Find b_hat or e. They may draw on one more stage, which is f at the new point."""
    A, stages = layout.floats, layout.stages
    extended = np.zeros((stages + 1, stages + 1))
    extended[:-1, :-1], extended[-1, :-1] = A, b.floats(stages)
    conditions, found = Conditions(extended), []
    for key, total in (("b_hat", 1), ("e", 0)):
        for vector in _fitting(conditions, pool, layout.base, total, b):
            name, row = vector.array.role, vector.floats(stages + 1)
            is_ones = all(x.value == 1 for x in vector.cells.values()) and len(vector.cells) > 1
            if is_ones or np.allclose(row, extended[-1], rtol=0, atol=TOLERANCE**2):
                continue
            if name != key and np.allclose(row[:-1], A.sum(1), rtol=0, atol=TOLERANCE**2):
                continue  # those are the times
            is_foreign = layout.array.scope == b.array.scope != vector.array.scope
            if is_foreign and (vector.merit < TELLING or stages <= TELLING):
                continue  # another function's vector must show that it belongs here
            adds_up = vector.merit and len(vector.cells) >= max(2, len(b.cells) - 1)
            is_plausible = name in ("b_hat", key) or (adds_up and (b.merit < TELLING or stages < 3))
            is_own = _is_beside(vector.array, b.array)
            if vector.merit >= TELLING - _MENDED or is_own or (is_plausible and vector.merit):
                found.append((vector.merit, name == key, key, vector))
            elif name == key and len(vector.cells) >= stages:
                found.append((0, abs(row.sum() - total) < 1 / 2, key, vector))
    for vector in (v for array in pool for v in placements(array, stages, layout.base)):
        if abs(vector.floats(stages).sum() - 1 / 2) < TOLERANCE and not found:
            is_nystrom = b.merit < TELLING and len(vector.cells) > 1
            found += [(0, False, "b_hat", vector)] * is_nystrom
    is_typo = (abs(b.floats(stages) - A[-1]) > TOLERANCE).sum() == 1  # b is meant as that row
    if not found and last_row.merit > b.merit > TELLING and last_row.merit.is_integer():
        return {} if is_typo else {"b_hat": last_row}
    if not found:
        return {}
    *_, key, vector = max(found, key=lambda one: (one[0] >= TELLING, one[1], one[0]))
    return {key: vector}
