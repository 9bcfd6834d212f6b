"""How ODE code holds its state, and how it calls f."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np

from numeric.arithmetic import Array
from verify.audit.stepper.moulds import Mould, numbers_of, parts_of
from verify.audit.stepper.problems import RATES, Problem, Shape, Slope

Holder: TypeAlias = Literal["array", "list", "number"]
# Of f: the time, components, a parameter that is ignored, or one that `Form.offered` explains.
Argument: TypeAlias = Literal["t", "h", "half", "out", "s", "k"] | tuple[int, ...] | None
Arguments: TypeAlias = tuple[Argument, ...]
_DIFFERENCE = 1e-5  # near the cube root of the rounding unit, the best for a central difference
_OPTIONAL = (None, "s", "k")
HELD = {"array": "a numpy vector", "list": "a list", "number": "a scalar y"}


@dataclass(frozen=True)
class Form:
    """The audit's state is one array of this `shape`. Code that `is_split` takes it in two halves,
    and code that `is_reversed` has the velocities first.

    `arguments` says what each argument of f is, and of g if the second half has its own function.
    An f with a `pull` returns that multiple of the acceleration, and not the whole derivative.
    So does a g. Code that wants a row or a column gets its arrays with those `axes`.
    Code with types of its own has `moulds`: that of the state, and that of what f returns.
    """

    shape: Shape
    holder: Holder = "array"
    is_split: bool = False
    is_reversed: bool = False
    is_second_order: bool = False
    pull: int = 0
    arguments: tuple[Arguments, ...] = ()
    axes: Shape = (-1,)
    moulds: tuple[Mould, ...] = ()

    @property
    def size(self) -> int:
        return self.shape[0] if self.shape else 1

    @property
    def is_timed(self) -> bool:
        return any("t" in arguments for arguments in self.arguments)

    @property
    def seen(self) -> set[int]:
        """The components of the state that f is given."""
        return {k for row in self.arguments for k in _components(row)}

    @property
    def is_drag(self) -> bool:
        """Whether the force is given the velocities alone."""
        seen = _components(self.arguments[-1]) if self.arguments else set()
        return self.is_split and seen == set(range(self.size // 2, self.size))

    def problem(self, rate: float) -> Problem:
        return Problem(self.shape, rate, self.is_second_order, self.is_timed, is_drag=self.is_drag)

    def problems(self) -> list[Problem]:
        return [self.problem(rate) for rate in RATES]

    def pushed(self, force: float) -> Slope:
        """Return the f of y' = force, or of x'' = force."""
        width = self.problem(1.0).width
        return lambda _, y: np.append(np.ravel(y)[width:], [force] * width).reshape(self.shape)

    def held(self, numbers: Array, is_slope: bool = False) -> object:
        """Return a copy of a flat array, of the type that the code works with."""
        for mould in self.moulds[is_slope:][:1]:
            if mould.size == numbers.size:
                return mould.make(numbers.ravel().tolist())
        if (self.holder == "number" or self.moulds) and numbers.size == 1:
            return numbers[0]
        return numbers.tolist() if self.holder == "list" else numbers.reshape(self.axes).copy()

    def ordered(self, state: Array) -> Array:
        return np.roll(state, self.size // 2) if self.is_reversed else state

    def part(self, slope: Array, function: int = 0) -> Array:
        """Return what f, or else g, gives of the derivative of the state."""
        half = self.size // 2
        if len(self.arguments) > 1:
            return (self.pull or 1) * slope[half:] if function else slope[:half]
        return self.pull * slope[half:] if self.pull else self.ordered(slope)

    def offered(self, f: Slope, shift: float, function: int = 0) -> Callable[..., object]:
        """Return f as the code calls it. The code's clock is behind by `shift`.

        Given "h", f returns h times the slope, and given "half", that half of it. It writes the
        slope into "out". Given "s" and "k", it is evaluated at t + s and y + s k.
        """
        arguments = self.arguments[min(function, len(self.arguments) - 1)]

        def offer(*args: object, **named: object) -> object:
            t, state, shape = shift, np.zeros(self.size), None
            further: dict[str, object] = {}
            if any(x not in _OPTIONAL for x in arguments[len(args) + len(named) :]):
                raise TypeError("a function got fewer arguments than f did at first")
            for meaning, given in zip(arguments, (*args, *named.values()), strict=False):
                if meaning == "t":
                    t += np.asarray(given, float).item()
                elif isinstance(meaning, str):
                    further[meaning] = given
                elif meaning:
                    numbers = numbers_of(given) if parts_of(given) else np.asarray(given, float)
                    state[list(meaning)], shape = numbers.reshape(len(meaning)), numbers.shape
            if (lead := numbers_of(further.get("s"))).any():
                t, state = t + lead.item(), state + lead * numbers_of(further.get("k"))
            half = int(bool(further.get("half", function)))
            slope = self.part(np.ravel(f(t, state.reshape(self.shape))), half)
            if "h" in further:
                slope = slope * numbers_of(further["h"])
            if isinstance(out := further.get("out"), (list, np.ndarray)):
                out[:] = slope.reshape(np.shape(out))
            if self.holder == "list" or self.moulds or shape is None:
                return self.held(slope, is_slope=True)
            if slope.size == np.prod(shape):
                return slope.reshape(shape)[()]
            return slope.reshape(-1, *shape) if self.is_split else self.held(slope)

        return offer

    def jacobian(self, f: Callable[..., object]) -> Callable[..., object]:
        """Return df/dy by central differences, for an f that is offered to the code."""

        def jac(*args: object) -> object:
            meanings = self.arguments[0] if self.arguments else ()
            k = next((k for k, x in enumerate(meanings) if isinstance(x, tuple)), len(args))
            columns = np.zeros((self.size, self.size))
            for j, move in enumerate(_DIFFERENCE * np.eye(self.size) if k < len(args) else ()):
                y = np.ravel(np.asarray(args[k], float))
                up, down = (f(*args[:k], y + x, *args[k + 1 :]) for x in (move, -move))
                columns[:, j] = np.subtract(np.asarray(up), np.asarray(down)) / (2 * _DIFFERENCE)
            return columns if self.shape else columns[0, 0]

        return jac

    def described(self) -> str:
        """Write the call of f.

        >>> Form((2,), arguments=(((0, 1), "t", None),)).described()
        'f(y, t, ...)'
        """

        def word(meaning: Argument) -> str:
            if not isinstance(meaning, tuple):
                return meaning or "..."
            if len(meaning) == self.size:
                return "y"
            if self.is_second_order and 2 * len(meaning) == self.size:
                return "v" if meaning[0] else "x"
            return f"y{meaning[0] // len(meaning) + 1}"

        return f"f({', '.join(map(word, self.arguments[0]))})"


def _components(arguments: Arguments) -> set[int]:
    return {k for x in arguments if isinstance(x, tuple) for k in x}


def holdings(is_split: bool) -> Iterator[Form]:
    """Yield the ways to hold a state. Code may be written for one size alone."""
    if is_split:
        yield Form((4,), is_split=True)
        yield Form((2,), "number", is_split=True)
        yield from (Form((size,), is_split=True) for size in (6, 2))
        yield Form((4,), "list", is_split=True)
        return
    yield Form((3,))
    yield Form((), "number")
    yield from (Form((size,)) for size in (2, 1, 4, 6))
    yield from (Form((size,), "list") for size in (3, 2))
    yield Form((2,), is_reversed=True)


def tables(is_split: bool) -> Iterator[Form]:
    """Yield states of two axes: a row, as for one particle, and a column."""
    sizes = (6, 4) if is_split else (3,)
    yield from (Form((size,), is_split=is_split, axes=(1, -1)) for size in sizes)
    yield Form((sizes[-1],), is_split=is_split, axes=(-1, 1))


def moulded(is_split: bool, moulds: Sequence[Mould]) -> Iterator[Form]:
    """Yield states of the code's own types. A slope may have another, or be a plain array."""
    for own in moulds:
        others = ((own, x) for x in moulds if x.size == own.size and x != own)
        for pair in ((own, own), *others, (own,)):
            yield Form((own.size * (1 + is_split),), is_split=is_split, moulds=pair)


def meanings(form: Form) -> Iterator[Form]:
    """Yield the kinds of equation that fit what f is given."""
    sees_all, half = len(form.seen) == form.size, form.size // 2
    first, *_, last = [_components(row) for row in form.arguments * 2]
    if len(first) == len(last) == form.size and not form.is_reversed:
        yield form
        yield from [replace(form, pull=-1)] * (len(form.arguments) > 1)  # Hamilton's equations
    if form.is_drag and first >= last:
        yield replace(form, is_second_order=True, pull=1)
    sees_speed = len(form.arguments) == 1 or first >= set(range(half, form.size))
    if form.size % 2 == 0 and last >= set(range(half)) and sees_speed:
        pulls = [0] * sees_all + ([1, -1] if len(form.arguments) == 1 else [-1])
        yield from (replace(form, is_second_order=True, pull=pull) for pull in pulls)
