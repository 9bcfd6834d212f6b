"""Whether a fault that `derive rk` finds may be our own misreading."""

from collections.abc import Sequence

from derive.butcher.faults import defects, weights_off
from derive.butcher.order import quadrature_order, rows_off
from derive.butcher.tableau import Butcher
from verify.evidence.assumptions import Assumption
from verify.inputs import catalogue
from verify.inputs.method import Method
from verify.inputs.method_draft import SETTLES, Provenance
from verify.methods.rk.diagnosis import TRUSTED_ORDER, Diagnosis, coefficient_text
from verify.methods.suspect import Suspect

_MOST_DEPARTURES = 2
_LARGEST_DIAGONAL = 2  # of a method; a larger one goes with a linear system A x = b
_OTHER_TABLE = Assumption("the table has the layout of Butcher's", SETTLES, "it has another")
_OTHER_USE = Assumption(
    "the constants form a Runge-Kutta tableau as shown",
    SETTLES,
    "the code uses them in another way",
)
_DENOMINATOR = Assumption(_OTHER_USE.guess, SETTLES, "the weights share a denominator")


def misreading(given: Method, orders: Sequence[int], diagnosis: Diagnosis) -> Assumption | None:
    """Return the doubt, if a tableau falls short and nothing confirms that it was read rightly.

    `orders` are those of b and perhaps b_hat. What confirms it is a full order, as it stands or
    with one entry changed; a known method from which two typed entries differ; or else names,
    shapes and sums that leave no other reading. Code that was ignored outweighs all but the
    highest order, and the repair of a number that was typed.
    """
    source, tableau = given.provenance, given.tableau
    is_mended = bool(diagnosis.suspects and diagnosis.orders)
    if source is None:  # a table within a page may be about anything, or lack its column of c
        is_table = 2 * len(rows_off(tableau)) < tableau.stages or given.line is None
        return None if is_table or is_mended or _departures(tableau, orders[0]) else _OTHER_TABLE
    if is_mended and (first := diagnosis.suspects[0]).entry not in source.origins:
        rival = f"the code makes it {first.value} in a way that was not read"
        return Assumption(f"{first.entry} is {first.found}", SETTLES, rival)
    # Some times are no row sums by design, as Lobatto's: then the order is high all the same.
    is_timed = not rows_off(tableau) or orders[0] >= max(tableau.stages, 2)
    is_sound = is_timed and not (weights_off(tableau) or (given.form and given.form.rows_off()))
    best = diagnosis.orders if is_mended else orders
    if best[0] < source.promised:
        guess = f"the stages spoil the order {source.promised} that their constants have"
        return Assumption(guess, "Python code to `errorterm audit`", "they were misread")
    is_typo = is_mended and diagnosis.suspects[0].found != "0"
    if source.ignored and not (is_typo or (is_sound and max(orders) >= _highest(tableau))):
        return Assumption(f"{source.ignored} leaves the method as it is", SETTLES, "it does not")
    if (is_mended or is_sound) and _is_full(given, source, best, is_sound=is_sound):
        return None
    if (places := _departures(tableau, orders[0])) and places <= source.origins.keys():
        return None
    if source.is_plain and source.is_followed:
        return None
    if _lacks_denominator(tableau):
        return _DENOMINATOR
    # Any matrix has order 1. Times that were typed, or that lie within the step, vouch for it then.
    is_within = all(0 <= float(c) <= 1 for c in tableau.times)
    is_vouched = orders[0] != 1 or is_within or "c[2]" in source.origins
    is_to_scale = _is_to_scale(tableau) or (is_sound and "c[2]" in source.origins)
    return None if source.is_plain and is_vouched and is_to_scale else _OTHER_USE


def _highest(tableau: Butcher) -> int:
    """Return the order that the stages or the weights allow, up to one that is no chance."""
    method = tableau.reduced()
    most = method.stages if tableau.is_explicit else max(quadrature_order(method), 2)
    return min(most, TRUSTED_ORDER + 1)


def _is_full(given: Method, source: Provenance, orders: Sequence[int], *, is_sound: bool) -> bool:
    """Whether orders are as high as the stages and the weights suggest."""
    method, order = given.tableau.reduced(), max(orders) * bool(orders[0])
    fair = min(method.stages, TRUSTED_ORDER if given.tableau.is_explicit else 2)
    fair = 2 if given.form or (source.is_backed and is_sound) else max(fair, 2)
    fair = max(fair, min(quadrature_order(method) - 1, TRUSTED_ORDER + 1) * is_sound)
    is_idle = 2 * method.stages < given.tableau.stages + (order < TRUSTED_ORDER)
    # A row of a pair that trails far behind may have left out its zeros, unless it gets to the end.
    last = given.tableau.b_hat[-1].value if given.tableau.b_hat else 0
    is_whole = last != 0 or f"b_hat[{given.tableau.stages}]" in source.origins
    is_even = min(orders[:1] if is_whole else orders) >= min(order - 2, 2)
    return order >= fair and is_even and not (is_idle and len(orders) == 1)


def _departures(tableau: Butcher, order: int) -> set[str]:
    """Return the few entries in which a tableau differs from a known method, if far more agree."""
    near = catalogue.resemblance(tableau, order)
    places = {str(place) for place in near.differences} if near else set()
    return places if len(places) <= _MOST_DEPARTURES <= tableau.stages - 2 else set()


def _lacks_denominator(tableau: Butcher) -> bool:
    """Whether weights are whole, and add up to more than 1. Fractions have been divided already."""
    weights = [float(x) for x in tableau.b]
    return sum(weights) > 1 and not any(x % 1 for x in weights)


def _is_to_scale(tableau: Butcher) -> bool:
    """A negative sum of weights, or a negative or large diagonal, goes with another form."""
    is_weights = sum(map(float, tableau.b)) > 0
    return is_weights and all(0 <= float(x[i]) < _LARGEST_DIAGONAL for i, x in enumerate(tableau.A))


def structured_misreading(
    given: Method, order: int, suspects: Sequence[Suspect]
) -> Assumption | None:
    """The same for a Nyström method, which must have the order that its weights suggest."""
    system = given.system()
    if given.provenance is None or system is None:
        return None
    is_placed = bool(suspects) and suspects[0].entry in given.provenance.origins
    is_sound = not suspects and not system.defects and order >= system.evident_order
    return None if is_placed or is_sound else _OTHER_USE


def family_doubt(given: Method, order: int) -> Assumption:
    """Say that parameters were taken as free. A sound tableau confirms that they are."""
    names = " and ".join(name for name, _ in given.parameters)
    values = " and ".join(value for _, value in given.parameters)
    guess = f"any value of {names} is meant: the table is for {values}, and a few may do better"
    least = min(given.tableau.stages, 2) if given.provenance else 1
    is_sound = order >= least and (given.is_nystrom or not defects(given.tableau))
    doubt = Assumption(guess, f"the value of {names}", "only one is meant")
    return Assumption(guess) if is_sound else doubt


def compiled_suspects(meant: Method, compiled: Method) -> tuple[Suspect, ...]:
    """List the entries that integer division changes."""
    system = meant.system()
    first, second = (
        x.form.entries
        if x.form
        else one.entries
        if (one := x.system())
        else dict(x.tableau.entries())
        for x in (meant, compiled if bool(compiled.system()) == bool(system) else meant)
    )
    return tuple(
        Suspect(str(place), coefficient_text(entry), coefficient_text(second[place]))
        for place, entry in first.items()
        if place in second and not entry.may_equal(second[place])
    )
