"""The inputs of code that takes no f, the part that each plays, and a call that sets them."""

import inspect
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from copy import copy
from dataclasses import dataclass
from functools import partial
from itertools import cycle
from numbers import Integral, Real

import numpy as np

from verify.audit.binding import Call, instances, spellings
from verify.audit.binding.slots import Slot, slots_of
from verify.audit.core import UserFunction
from verify.audit.inbuilt import source
from verify.audit.inbuilt.objects import Holder, holder_of

PLAIN_WIDTH = r"h\d?|step"  # these may as well be a height or an index
WIDTH = (
    r"d[txs]|d(elta|el)[tx]|delta|tau|(time|t|x)step(size)?|step(size|length|width)|width|pass?o"
    rf"|pas|{PLAIN_WIDTH}"
)
_COUNT = (
    r"(n|num|no|number|total)(of)?(t|x|time|sub)?"
    r"(steps?|iters?|iterations|intervals|points|pts|panels|slices|rect\w*|trap\w*|parts|bins"
    r"|segments|strips|div\w*|samples|t|x)?"
    r"|m|steps|stepcount|iterations|iters?|timesteps|count|intervals|slices|points|panels|segments"
)
_TIME = r"(t|x|time|tempo|tiempo)"
_START = (
    rf"a|t(0|i|o|in|ini|init|initial|start|min|begin)|time(0|i|start)|x(min|start|a|lo|low)"
    rf"|(start|initial|lower|begin){_TIME}?|(lower|left)(lim|limit|bound)?|lo|low"
)
_END = (
    rf"b|{_TIME}(f|end|fin|final|stop|max|last|total|tot|target)|t1|x(b|n|hi|high)|duration"
    rf"|(end|final|stop|max|total|sim){_TIME}|end|stop|(upper|right)(lim|limit|bound)?|hi|high"
)
CLOCK = r"(t|time)(0|i|n|k|now|old|cur|curr|current)?"
_GRID = r"(t|x|time)(s|list|vec|vals?|values|arr|array|points|pts|grid|mesh|range|steps|eval)?|grid"
_STATE = r"(y|x|u|r|q|p|v|s|z|state|pos|position|vel|velocity)(0|i|n|init|old)?|init\w*|ics?"
FUNCTION_NAME = r"f|fn|fcn|fu[nk]\w*"
_CONSTANTS = r"p|par\w*|args|const\w*|coef\w*|mass\w*|\w*span"
_FLAG = r"verbose|debug|(do|show)?(plot|print|show|display|log|trace)\w*"
_PARTS = {
    "width": WIDTH,
    "count": _COUNT,
    "start": _START,
    "end": _END,
    "tolerance": spellings.TOLERANCE,
}
# Near 1 and all different. They are exact in binary, since one of them may be a span.
_MADE_UP = tuple(k / 16 for k in (14, 12, 18, 10, 22, 13, 19, 9, 17, 11, 15, 7, 21, 23))
_LENGTHS = (2, 3, 4, 6, 1)  # of a state whose shape the file does not show
_LONGEST_DATA = 24  # numbers of an argument that is written into the call


@dataclass(frozen=True, eq=False)
class Input:
    """A parameter or global. `own` is the value that the file gives it, if any."""

    slot: Slot
    own: object = None
    is_needed: bool = False  # it has no value unless the call gives one
    is_sequence: bool = False

    @property
    def name(self) -> str:
        return self.slot.name

    @property
    def number(self) -> float | None:
        is_number = isinstance(self.own, Real) and not isinstance(self.own, bool)
        return float(self.own) if is_number and math.isfinite(self.own) else None  # type: ignore[arg-type]

    def spells(self, pattern: str) -> bool:
        return re.fullmatch(pattern, self.slot.word) is not None


class Inputs:
    """The code's inputs by name. `code` is a copy, with lines such as `h = 0.1` opened."""

    def __init__(self, code: UserFunction, opens_objects: bool = False) -> None:
        self.code = code = copy(code)
        self.nodes = source.nodes_of(code)
        source.open_constants(code, plays_a_part)
        self.counted = source.counts(self.nodes)
        self._parameters = list(self._read())  # a constructor and its method may share a name
        self.all = {one.name: one for one in self._parameters}
        self._opened: dict[str, tuple[Holder, dict[str, str]]] = {}
        for one in self._parameters if opens_objects else ():
            if one.is_needed and one.slot.place == "call" and (holder := holder_of(code, one.name)):
                self._open(one, holder)

    def _open(self, whole: Input, holder: Holder) -> None:
        """The members of an object or a dict become inputs in its place."""
        del self.all[whole.name]
        names: dict[str, str] = {}
        values = whole.own if isinstance(whole.own, dict) else getattr(whole.own, "__dict__", {})
        for member in holder.read:
            name, own = member, values.get(member)
            while name in self.all or name in self._opened or name in HELPERS:
                name += "_"
            is_sequence = member in holder.indexed or _is_data(own, least=1, most=math.inf)
            self.all[name] = Input(Slot(name, "call", True), own, True, is_sequence)
            names[member] = name
        self._opened[whole.name] = holder, names

    def takes_a_function(self) -> bool:
        return any(
            x.slot.sort == "function"
            or callable(x.own)
            or (re.fullmatch(FUNCTION_NAME, x.name) and x.is_needed and x.own is None)
            for x in self.all.values()
        )

    def _read(self) -> Iterator[Input]:
        code, slots = self.code, slots_of(self.code)
        script, indexed = code.script, source.sequences(self.nodes)
        passed: dict[str, object] = {}
        for place, callee in (("constructor", code.title), ("call", code.method or code.title)):
            names = [x.name for x in slots if x.place == place]
            passed |= source.passed_by_file(code, callee, names) if names else {}
        defaults = {**_defaults(code.owner), **_defaults(code.function)}
        read = [x.name for x in slots if x.place == "global"]
        for name in script.roots_of(read) if script else read:
            value = code.namespace.get(name)
            if isinstance(value, Real) or (script and script.is_asked_for(name)):
                yield Input(Slot(name, "global", False), value, is_needed=value is None)
        for slot in slots:
            if slot.place != "global":
                own = passed.get(slot.name, defaults.get(slot.name))
                is_sequence = slot.name in indexed or _is_data(own, least=1, most=math.inf)
                yield Input(slot, own, slot.is_required, is_sequence)

    def playing(self, part: str) -> list[Input]:
        """Those named for a part. A parameter goes before a global, and `dt` before `h`."""
        pattern = _GRID if part == "grid" else _PARTS[part]
        if "step" in self.counted:  # it is short for steps
            pattern = f"{pattern}|step" if part == "count" else f"(?!step$)({pattern})"
        found = [
            x
            for x in self.all.values()
            if x.spells(pattern) and x.is_sequence == (part == "grid") and not x.slot.is_unused
            if x.is_sequence or x.own is None or x.number is not None
            if x.number != 0 or part in ("start", "end")  # `total = 0` begins a sum
        ]
        if part == "count" and not found:  # whatever its name
            found = [x for x in self.all.values() if x.name in self.counted]
            found = [x for x in found if x.is_needed and x.own is None and not x.is_sequence]
        found = [x for x in found if x.slot.place != "global"] or found
        return [x for x in found if not x.spells(f"{PLAIN_WIDTH}|m|tau|delta")] or found

    def starting_values(self) -> list[str]:
        """Inputs that may hold later values of the solution, which are right for one step only."""
        words = {x.slot.word: x for x in self.all.values()}
        letters = [x for x in "yuwx" if f"{x}0" in words][:1]
        later = [x.name for x in words.values() if letters and x.spells(f"{letters[0]}1")]
        later += [x.name for x in words.values() if x.spells(r"\w+(prev|old)|(prev|old)\w+")]
        has_scalar = any(not words[f"{x}0"].is_sequence for x in letters)
        if has_scalar or source.looks_back(self.nodes):
            grids = self.playing("grid")
            later += [
                x.name
                for x in words.values()
                if x.is_sequence and x not in grids and not x.spells(_CONSTANTS)
            ]
        return later

    def fillings(self, fixed: Mapping[str, str], variant: int = 0) -> Iterator[dict[str, str]]:
        """Add the file's values, and made-up ones where it has none, for each shape of a state.

        Each `variant` after the first is another problem of the same kind.
        """
        free = [x for x in self.all.values() if x.name not in fixed]
        unknown = [x for x in free if x.is_needed and _written(x.own) is None]
        vectors = [x for x in unknown if x.is_sequence]
        states = [x for x in unknown if x.is_sequence or x.spells(_STATE)]
        shapes = [(vectors, n) for n in (_LENGTHS if vectors else (0,))]
        for shaped, length in shapes + [(states, n) for n in _LENGTHS if states != vectors]:
            values, numbers = dict(fixed), cycle(_MADE_UP[3 * variant :] + _MADE_UP[: 3 * variant])
            for one in free:
                if one in shaped:
                    items = str([next(numbers) for _ in range(length)])
                    values[one.name] = f"array({items})" if length > 1 else items
                elif one in unknown:
                    values[one.name] = "False" if one.spells(_FLAG) else str(next(numbers))
                elif variant == 1 and one.is_needed and one.number == 0:  # a start at rest
                    values[one.name] = str(next(numbers) / 4)
                elif one.is_needed:
                    values[one.name] = str(_written(one.own))
            yield values

    def call(self, values: Mapping[str, str]) -> Call:
        """Write the call that gives these inputs these expressions."""
        code, parts = self.code, {"global": ["round = unrounded; "] * source.rounds(self.nodes)}
        altered: list[str] = []
        for one in self._parameters:
            text = values.get(one.name)
            if one.name in self._opened:
                (holder, names), text = self._opened[one.name], f"{one.name}_"
                made = holder.made({x: values[name] for x, name in names.items()})
                parts["global"].append(f"{text} = {made}; ")
                altered += [holder.item(text, x) for x in holder.altered]
            if text is not None:
                slot = one.slot
                if one.name in self.counted and re.search(r"\bh\b|\.0$", text):
                    text = f"int({text})"
                if slot.place == "global":
                    text = f"{one.name} = {text}; "
                elif slot.is_by_keyword or not slot.is_required:
                    text = f"{one.name}={text}"
                parts.setdefault(slot.place, []).append(text)
        made, given = (", ".join(parts.get(place, ())) for place in ("constructor", "call"))
        callee = f"{code.title}({made}).{code.method}" if code.owner else code.title
        last = f"{callee}({given})".replace(".__call__", "")
        last = f"({last}, {', '.join(altered)})[1:]" if altered else last
        return Call(code, "".join(parts["global"]) + last)


def run(call: Call, **values: object) -> object:
    """Make the call on the file's data as it was loaded, or as it follows from the globals set."""
    script = call.code.script
    before, separator, last = call.text.rpartition("; ")
    pinned = re.findall(r"(?:^|; )(\w+) = ", before)
    text = f"{before}{separator}renew_(); {last}"
    renewed = Call(call.code, text, renews_data=True) if script else call
    renew = script and partial(script.renew, pinned)
    return renewed(**values, linspace=np.linspace, **HELPERS, renew_=renew)


def unrounded(x: float, decimals: int | None = None) -> float:
    """Stands for `round`. Cutting each value to some decimals would end convergence."""
    return x if decimals else round(x, decimals)


HELPERS = {"unrounded": unrounded, **instances.HELPERS}


def plays_a_part(name: str) -> bool:
    """Whether it is named as a size, an end of a span or a tolerance."""
    word = name.lower().replace("_", "")
    return name == "T" or any(re.fullmatch(pattern, word) for pattern in _PARTS.values())


def _defaults(function: object) -> dict[str, object]:
    with suppress(TypeError, ValueError):
        parameters = inspect.signature(function).parameters.values()  # type: ignore[arg-type]
        return {x.name: x.default for x in parameters if x.default is not x.empty}
    return {}


def _is_data(value: object, least: int, most: float) -> bool:
    with suppress(TypeError, ValueError):
        if isinstance(value, (list, tuple, np.ndarray)):
            array = np.asarray(value, float)
            return array.ndim > 0 and least <= array.size <= most and bool(np.isfinite(array).all())
    return False


def _written(value: object) -> str | None:
    """A value as `--call` takes it.

    >>> _written(np.array([1, 2.5])), _written("euler"), _written(print)
    ('array([1.0, 2.5])', "'euler'", None)
    """
    if isinstance(value, (bool, str)):
        return repr(value) if ";" not in repr(value) else None
    if isinstance(value, Real):
        return (
            repr(int(value) if isinstance(value, Integral) else float(value))
            if math.isfinite(value)
            else None
        )
    if not _is_data(value, 1, _LONGEST_DATA):
        return None
    if isinstance(value, np.ndarray):
        return f"array({value.tolist()})"
    items: Sequence[object] = value  # type: ignore[assignment]
    return f"[{', '.join(str(_written(x)) for x in items)}]"
