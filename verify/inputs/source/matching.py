"""Which of a program's arrays make methods together."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from verify.inputs.source.arrays import Array, Scope
from verify.inputs.source.entries import Found
from verify.inputs.source.forms import (
    FormFit,
    convex_fits,
    low_storage_fits,
    nystrom_fit,
    shu_osher_fits,
    two_register_fits,
)
from verify.inputs.source.layouts import interleaved, layouts, lines_of
from verify.inputs.source.names import METHOD, kinship
from verify.inputs.source.roles import TELLING, TOLERANCE, Fit, fit
from verify.inputs.source.wording import Wording, arrays_in

_MOST_VECTORS = 60  # that are tried with one matrix, the nearest first
_MOST_UNKNOWN = 1 / 4  # share of an array's cells
_SHORTEST_FLAT = 6  # cells of a flat array that is tried as A although its name does not say so
_SHORTEST_MEMBER = 3  # the same for a member of a structure, which has no name
_LEAST_SCORE = 3.5  # of a 2N or Shu-Osher form: order 2, or its names and one lesser sign


def read_arrays(found: Sequence[Array]) -> list[Found]:
    """Return the methods that arrays make."""
    arrays = [array for array in found if _is_mostly_known(array)]
    fits = _methods(arrays)
    used = {array for one in fits for array in arrays_in(one)}
    return [Wording(one, _unused(one, arrays, used)).found() for one in fits]


def _methods(arrays: Sequence[Array]) -> list[Fit | FormFit]:
    """Take the likeliest reading first. An array that it uses is the matrix of no other."""
    scopes: dict[Scope, list[Array]] = defaultdict(list)
    for array in arrays:
        scopes[array.scope].append(array)
    constants = {scope: set(map(_constants, members)) for scope, members in scopes.items()}
    for scope in list(scopes):  # a record of copies holds no other method
        if any(constants[scope] <= constants[x] for x in scopes if x.number < scope.number):
            del scopes[scope]
    arrays = [array for array in arrays if array.scope in scopes]
    matrices = [array for array in arrays if _may_be_matrix(array)]
    pools = {matrix: _pool(matrix, scopes) for matrix in matrices}
    fits: list[Fit | FormFit | None] = [_best_fit(matrix, pools[matrix]) for matrix in matrices]
    fits += [nystrom_fit(x, pools[matrix]) for matrix in matrices for x in layouts(matrix)]
    for members in scopes.values():
        vectors = _vectors(members)[:_MOST_VECTORS]
        for own in (vectors, *(x for array in members if array.is_run for x in interleaved(array))):
            fits += [*low_storage_fits(own), *two_register_fits(own), *convex_fits(own)]
        fits += shu_osher_fits([a for a in members if a.rank == 2][:_MOST_VECTORS], vectors)
    chosen: list[Fit | FormFit] = []
    taken: set[Array] = set()
    for one in sorted(filter(None, fits), key=lambda one: -one.score):
        own = arrays_in(one)
        is_free = taken.isdisjoint(own if isinstance(one, FormFit) else _family(own[0]))
        if is_free and _is_credible(one, is_alone=not chosen):
            chosen.append(one)
            taken.update(part for array in own for part in _family(array))
            taken.update(x for x in scopes[own[0].scope] if _is_made_of(x, own))
    heads = [one.layout.array for one in chosen if isinstance(one, Fit) and one.is_supported]
    for k, one in enumerate(chosen):
        if isinstance(one, Fit) and len(chosen) > 1:  # no method borrows the vector of another
            matrix = one.layout.array
            own = [vector for vector in pools[matrix] if _belongs(vector, matrix, heads)]
            again = _best_fit(matrix, own)
            chosen[k] = again if again and _is_credible(again, is_alone=False) else one
    plain = [x for x in chosen if isinstance(x, Fit)]
    sound = {x.roles["b"].array for x in plain if _is_own(x)}
    chosen = [
        x for x in chosen if isinstance(x, FormFit) or _is_own(x) or x.roles["b"].array not in sound
    ]
    distinct: dict[frozenset[tuple[int, ...]], Fit | FormFit] = {}
    for one in sorted(chosen, key=lambda one: (arrays_in(one)[0].line, arrays_in(one)[0].scope)):
        rows = (
            [x.array for key, x in one.roles.items() if key != "c"] if isinstance(one, Fit) else []
        )
        own = arrays_in(one)
        distinct.setdefault(frozenset(map(_constants, [own[0], *(rows or own[1:2])])), one)
    return list(distinct.values())


def _is_own(one: Fit) -> bool:
    """Whether a matrix may share its weights with another: row sums alone can fit by chance."""
    return one.roles["b"].merit >= TELLING or (one.is_supported and one.layout.array.role == "A")


def _constants(array: Array) -> tuple[int, ...]:
    """A copy under another name shares its very constants with the original."""
    return tuple(id(x.scalar) for x in array.cells.values() if x.value)


def _is_made_of(array: Array, own: Sequence[Array]) -> bool:
    """Whether a matrix is a copy of A, or only holds vectors together, as `[b, b_hat]` does."""
    known = {x for vector in own[1:] for x in _constants(vector)}
    is_copy = _constants(array) == _constants(own[0])
    return is_copy or (array.role != "A" and known.issuperset(_constants(array)))


def _is_mostly_known(array: Array) -> bool:
    """A tuple of variables is no array of coefficients, unless its name says so."""
    unknown = sum(entry.scalar is None for entry in array.cells.values())
    return unknown <= _MOST_UNKNOWN * len(array.cells) or bool(array.role)


def _may_be_matrix(array: Array) -> bool:
    shortest = _SHORTEST_MEMBER if " " in array.name or array.is_run else _SHORTEST_FLAT
    is_long = len(array.cells) >= shortest and array.role in ("", "b")
    is_long = is_long and any(entry.value % 1 for entry in array.cells.values())
    is_indexed = any(entry.name[-1] in ")]" for entry in array.cells.values())
    return array.rank == 2 or (is_indexed and (is_long or array.role == "A"))


def _is_credible(one: Fit | FormFit, *, is_alone: bool) -> bool:
    """A file's only reading needs less support than one beside a method that is already found."""
    if isinstance(one, FormFit):
        return one.score >= _LEAST_SCORE - is_alone
    matrix, b, c = one.layout.array, one.roles["b"], one.roles.get("c")
    is_named = matrix.role == "A" and b.array.role == "b"
    has_times = c is not None and c.merit > TELLING and not one.layout.vectors
    is_shaped = matrix.rank == 2 and not np.triu(one.layout.floats, 1).any()
    is_tagged = bool(matrix.tag) and not np.triu(one.layout.floats).any()
    # Beside a method, the A and b of a test problem are no method of order 0.
    if b.merit > TELLING or (
        is_named and (is_alone or one.is_supported or (is_shaped and b.merit) or is_tagged)
    ):
        return True
    if b.merit == TELLING and METHOD.search(f"{matrix.name} {matrix.scope.label}"):
        return True
    if b.merit == TELLING and c and c.array in one.layout.vectors:
        return True  # a whole table, whose first column fits its rows
    if matrix.rank == 1:
        return has_times and b.merit > 0 and not one.is_last_row
    if one.is_last_row:
        return (is_alone or has_times or b.merit == TELLING) and (matrix.role == "A" or has_times)
    return is_alone or has_times or (b.merit == TELLING and not one.layout.guesses)


def _vectors(arrays: Sequence[Array]) -> list[Array]:
    """A row of another square A is no row of weights."""
    square = (x for x in arrays if x.rank == 2 and len(set(max(x.cells))) == 1)
    matrices = {x for x in square if "+" in x.name or x.role == "A"}
    own = (array for array in arrays if array not in matrices)
    return [vector for array in own for vector in lines_of(array) if vector.has_constants]


def _pool(matrix: Array, scopes: Mapping[Scope, Sequence[Array]]) -> list[Array]:
    """The vectors of a matrix's scope; if those are few, also of the scopes that have no matrix."""
    pool = _vectors([a for a in scopes[matrix.scope] if a is not matrix and a not in matrix.parts])
    if any(x.role == "b" and x.tag == matrix.tag for x in pool):
        own = {x.role for x in pool if x.tag == matrix.tag} | {"c" * (not matrix.tag.isalpha())}
        pool = [x for x in pool if x.tag == matrix.tag or not (x.tag or x.role in own & {"b", "c"})]
    names = {vector.role for vector in pool} - {""}
    others = [a for arrays in scopes.values() for a in arrays if a.rank == 2]
    is_whole = " " in matrix.name and any(abs(x.total - 1) < TOLERANCE for x in pool)  # a structure
    for scope, arrays in scopes.items() if len(pool) < 3 and not is_whole else ():
        has_twin = any(array.role in names for array in arrays)  # of another method
        if scope != matrix.scope and not has_twin and all(array.rank == 1 for array in arrays):
            for vector in arrays:
                low, high = sorted((vector.line, matrix.line))
                is_next = not any(low < other.line < high for other in others)
                pool += [vector] * (is_next and ("b" not in names or bool(vector.role)))
    pool.sort(key=lambda vector: abs(vector.line - matrix.line))
    return sorted(pool[:_MOST_VECTORS], key=lambda v: (v.scope != matrix.scope, v.line))


def _belongs(vector: Array, matrix: Array, heads: Sequence[Array]) -> bool:
    rivals = [head for head in heads if head.scope == vector.scope]

    def closeness(head: Array) -> int:
        is_unnamed = vector.name.startswith("list #")
        return -abs(vector.line - head.line) if is_unnamed else kinship(vector.name, head.name)

    return vector not in heads and all(closeness(matrix) >= closeness(head) for head in rivals)


def _best_fit(matrix: Array, pool: Sequence[Array]) -> Fit | None:
    """A guess at the layout must gain an order over what the names A and b say."""
    fits = [one for layout in layouts(matrix) if (one := fit(layout, pool))]
    best = max(fits, key=lambda one: one.score, default=None)
    for one in (x for x in fits[:1] if not x.layout.guesses and matrix.role == "A"):
        b = one.roles["b"]
        if best and b.array.role == "b" and b.merit >= best.roles["b"].merit >= TELLING:
            return one
    return best


def _family(array: Array) -> list[Array]:
    return [array, *array.parts]


def _unused(one: Fit | FormFit, arrays: Sequence[Array], used: set[Array]) -> list[Array]:
    """The arrays beside a method with no role, and any other A or b; but no copies or counts."""
    own = arrays_in(one)
    parts = {part for array in used for part in _family(array)}
    seen = {entry.value for array in own for entry in array.cells.values()}
    return [
        array
        for array in arrays
        if array.scope == own[0].scope or array.role in ("b", "A")[: array.rank]
        if len(array.cells) > 1 and array not in parts and parts.isdisjoint(array.parts)
        if any(x.value not in seen and not x.value.is_integer() for x in array.cells.values())
    ]
