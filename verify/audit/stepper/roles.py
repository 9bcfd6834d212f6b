"""What ODE code takes, and the names that people give it. x may be the time or the state."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

from verify.audit.binding import Role
from verify.audit.binding.slots import Sort
from verify.audit.binding.spellings import FUNCTION

_FIRST = r"(0|o|i|n|k|1|in|ini|init|initial|inicial|start|begin|old|cur|curr|current|now|min|zero)?"
_LAST = r"(1|2|f|n|e|end|fin|final|stop|max|last|new|next|out|target|bound|goal)"
_MANY = r"(s|list|vec|var|vals?|values|arr|array|points|pts|grid|mesh|range|steps|eval|out|axis)"
_OPENING = r"(init|initial|start|starting|first|cur|curr|current|old)"
_TIMES = r"(t|x|time|tempo|tiempo)"
_STATES = (
    r"(y|x|u|w|z|r|q|s|state|pos|positions?|theta|phi|psi|coords?|vars?|variable|points?|vec|sol)"
)
_F = (
    rf"{FUNCTION}|\w*(rhs|deriv|ode|func|diff|dynamics|acc|force|grad|slope|e[qc]ua[tc]ion)\w*"
    r"|d\w+d[txq]|[a-z]+(dot|prime)|f\w{1,6}|a|d[yxuf]|model|system|sys|eqn?s?|(vector)?field"
)
_G = r"g|f2|func2|gfunc|f[vzy]|d[vzyp]d[tx]|[vzyp](dot|prime)"
CLOCK = rf"{_TIMES}{_FIRST}|{_OPENING}{_TIMES}|t(prev|previous)"
TIME = rf"{CLOCK}|start|a|left|min|lower"
_T = rf"{TIME}|{_OPENING}"
_Y = (
    rf"{_STATES}({_FIRST}|t|s|vec|vector|vals?|values|arr|10|prev)|{_OPENING}{_STATES}s?|alpha|ya"
    r"|ics?|init|ini\w*(cond|val|state)\w*|conds?|\w*(position|state)s?"
)
_V = (
    rf"(v|p|vel|velocity|velocities|momentum|omega|[xyuq](dot|p|prime)|d[xyuq]|y|z){_FIRST}"
    rf"|{_OPENING}(v|vel|velocity)|u20|speed|\w*(vel|velocity|velocities)"
)
STEP_WIDTH = (
    r"(h|dt|dx|ds|delta[tx]?|del[tx]|tau|step|(time|t|x)step|step(size|length|width)|paso|passo|pas)"
    r"(0|i|n|init|initial|start|try)?|ts|(first|init|initial)(step|h|dt)(size)?"
)
_END = rf"{_TIMES}{_LAST}|(end|final|stop|max|last|target|next|new){_TIMES}?|b|right|upper"
_TOLERANCE = r"(r|rel|err|error)?(tol|tolerance|eps|epsilon|accuracy|delta)\w?|(max)?err(or)?(max)?"
_COUNT = (
    r"(n|num|no|number|total)(of)?(t|x|time)?(steps?|iters?|iterations|intervals|it|t|x)?"
    r"|m|steps|stepcount|iterations|iters?|timesteps|count"
)
PREVIOUS = "y - h * v"
_PREVIOUS = rf"{_STATES}(prev|previous|old|last|n?m1|n?minus1?|0)|(prev|previous|old|last){_STATES}"
UNKNOWN, SERIES = "zero", "[f, df, d2f, d3f]"
STAND_INS = frozenset({"instance", "record", "paired", "dict"})  # they may lack what is needed
_DERIVATIVE = (
    r"d+\d?(f|fun\w*)\d?(d?[tx]+\d?)?|(dd+|d[2-5])[yxu]\w*|(f|y|fun\w*)\d?(p+r?|\w*prim[ea]\d?)"
    r"|f[tx]+|f?(total)?deriv\w*\d|(second|third|fourth|total)deriv\w*"
)
_SLOPES = (
    r"(a|acc|accel|acceleration|force|f|k|d[yxu](d[tx])?|rhs|tend|tendency|slope|\w*deriv(ative)?)"
)
_INCREMENTS = r"[xyu]?(inc|incr|increment)|delta[yu]|hf"  # h times a slope
_LAGS = (  # one, two and three steps back, in words and as an index
    (r"(prev|previous|old|last|before)1?", r"[nik]?(m|minus)1|[nik]1"),
    (r"(prev|previous|old|last)2|prevprev|pprev|oldold|older", r"[nik]?(m|minus)2|[nik]2"),
    (r"(prev|previous|old|last)3|ppprev", r"[nik]?(m|minus)3|[nik]3"),
)
_MEMORY = r"(hist|history|past|buffer|list|vals|values|s)"


_named = partial(Role, is_named_only=True)


def all_or_none(sort: Sort, *parts: tuple[str, str, str]) -> Iterator[Role]:
    """Take texts, spellings and needs. Each role asks for the next."""
    for (text, spellings, need), (after, _, _) in zip(parts, (*parts[1:], parts[0]), strict=True):
        yield _named(
            text, spellings, sort, f"{text}/{len(parts)} {need}", beside=f"{after}/{len(parts)}"
        )


def _components(y: str, v: str) -> Iterator[Role]:
    """Three equations with a function and a variable each, or a motion in the plane."""
    yield from all_or_none(
        "function",
        ("fs[0]", r"f[1x]?|d?xdo?t", "f"),
        ("fs[1]", r"g|f[2y]|d?ydo?t", ""),
        ("fs[2]", r"[hk]|f[3z]|d?zdo?t", ""),
    )
    yield from all_or_none(
        "number",
        (f"{y}[0]", rf"[xus]{_FIRST}|[xyu]10?", "y"),
        (f"{y}[1]", rf"[yvi]{_FIRST}|[xyu]20?", ""),
        (f"{y}[2]", rf"[zwr]{_FIRST}|[xyu]30?", ""),
    )
    yield from all_or_none(
        "number",
        (f"{y}[0]", f"r?x{_FIRST}", "y"),
        (f"{y}[1]", f"r?y{_FIRST}", ""),
        (f"{v}[0]", rf"[vp]{_FIRST}x{_FIRST}", "v"),
        (f"{v}[1]", rf"[vp]{_FIRST}y{_FIRST}", ""),
    )


def _past() -> Iterator[Role]:
    """Earlier values, slopes and times, one by one or in lists."""
    for k, (word, index) in enumerate(_LAGS, 1):
        lag, later = f"({word}|{index})", f"{k - 1}" * (k > 1)
        slope, state = (
            rf"{_SLOPES}{lag}|({word}){_SLOPES}|[fk]\d",
            rf"{_STATES}({lag}|0)|({word}){_STATES}",
        )
        yield _named(
            f"slopes[-{k + 1}]", slope, gives=f"slope{k}", beside=later and f"slope{later}"
        )
        yield _named(
            f"states[-{k + 1}]", state, gives=f"state{k}", beside=later and f"state{later}"
        )
        yield _named(
            f"h * slopes[-{k + 1}]",
            f"({_INCREMENTS}){lag}",
            gives=f"slope{k}",
            beside=later and f"slope{later}",
        )
        yield _named(f"times[-{k + 1}]", f"t{lag}", gives=f"time{k}", beside="t")
    yield _named("h", rf"(h|dt)({'|'.join(_LAGS[0])})", gives="")
    for cut in (f"[-{k}:]" for k in (5, 4, 3, 2)):
        for name, word, need in (("slopes", _SLOPES, "slope1"), ("states", _STATES, "y")):
            listed = rf"({word}{_MEMORY}|{_MEMORY}{word})s?|prev(ious)?{word}s|hist|history|past"
            yield _named(name + cut, listed, "array", need)
        yield _named(f"times{cut}", rf"(t|times?){_MEMORY}|{_MEMORY}(t|time)s?", "array", "t")


_EXTRAS = (
    _named("fs", rf"({_F})(s|list)?", "array", "f", unless="whole", is_variant=True),
    _named(SERIES, rf"({_F})(s|list)", "array", "f df", unless="whole", is_variant=True),
    # A force may come with the energy, before or after it.
    *(_named(f"paired(f, {k})", _F, "function", "f", beside="v", is_variant=True) for k in (0, 1)),
    _named("series", r"df|deriv\w*", "function", "f", unless="whole", is_variant=True),
    _named("ftt", "f(tt|xx)|d2fd[tx]2", "function", beside="fyy"),
    _named("fty", "f([tx]y|y[tx])|d2fd[tx]d?y", "function"),
    _named("fyy", "fyy|d2fdy2", "function"),
    _named("df", _DERIVATIVE, "function", unless="g"),
    _named("d2f", _DERIVATIVE, "function", beside="df"),
    _named("d3f", _DERIVATIVE, "function", beside="d2f"),
    _named("d4f", _DERIVATIVE, "function", beside="d3f"),
    _named("[df, d2f, d3f]", r"dfs|d(f|eriv\w*)list|f?deriv(ative)?s", "array", gives="df"),
    _named("jac", r"j|\w*jac\w*|df(d?[yu])?|f[yu]", "function", unless="g"),
    _named("distance", r"\w*norm\w*|err\w*|dist\w*", "function"),
    _named("exact", r"\w*(exact|analytic|true|actual)\w*", "function"),
    _named(
        "lambda t: 0.0", r"u|u(fn|func?)|(control|input)\w*", "function", gives="", beside="whole"
    ),
    _named("lambda p: p", r"grad[tk]|d[tk]dp", "function", gives=""),
    Role("4", r"order|orde[nm]|ordre", "count", "", is_filler=True),
    Role("tol", _TOLERANCE, is_named_only=True),
    Role("tol", r"a(bs)?(tol|tolerance|err)", gives="atol", is_named_only=True),
    Role("1e-12", r"(h|dt|step)min|min(h|dt|step)(size)?", gives="", is_named_only=True),
    Role("100000", r"n?max\w*step\w*s|nmax|maxn", "count", "", is_filler=True),
    Role("500", r"n?max\w*it\w*|(it|iter)max", "count", "", is_filler=True),
    _named("500", "m", "count", "", beside="tol"),  # iterations, in Burden and Faires
    Role("1.0", r"(inv)?(m|mu|mass|masses)(inv)?", gives="", is_named_only=True),
    Role("dim", r"n|m|d|neqn?s?|n?dims?|nvars?|size", "count", "", is_named_only=True),
    Role("0.5", "theta|alpha", gives="", is_filler=True),  # of a family of methods
)
# For parameters that are only handed on to f. Code that computes with None fails, as it should.
_HANDED_ON = tuple(
    Role("None", "", gives=f"none{k}", follows=f"none{k - 1}" * (k > 0)) for k in range(6)
)
_CONTROL = _named("None", "u", gives="control", beside="y")  # as in x' = f(t, x, u)
# For further functions of no known name. What they are is settled by the accuracy that results.
_UNKNOWN = tuple(
    Role(UNKNOWN, "", "function", f"zero{k}", follows=f"zero{k - 1}" if k else "f")
    for k in range(3)
)
_STEPPER_ROLES = (
    Role("f", _F, "function", "f whole"),
    Role("t", _T),
    Role("y", _Y),
    Role("h", rf"{STEP_WIDTH}|eps|epsilon|k"),
    Role("t + h", rf"{_END}|[tx][nik]?(p|plus)1|[tx][nik]1", gives="h", follows="t"),
    Role("v", _V, is_named_only=True),
    Role(PREVIOUS, _PREVIOUS, gives="v", is_named_only=True),
    _named("g", _G, "function", beside="v"),
    _named("slope", rf"(net|total)?{_SLOPES}({_FIRST}|s|net|tot|total)|[fk]\d", gives="slope"),
    _named("h * slope", rf"({_INCREMENTS}){_FIRST}", gives="slope h"),
    *_past(),
    _CONTROL,
    Role("30", r"(n|num)?iter(s|ations)?", "count", "", is_filler=True),
    *_components("y", "v"),
    *all_or_none("number", ("slope[0]", f"{_SLOPES}x", "slope"), ("slope[1]", f"{_SLOPES}y", "")),
    *_EXTRAS,
    *_HANDED_ON,
    Role("v", "", follows="y"),  # a second variable of any name
    *_UNKNOWN,
)
_SOLVER_ROLES = (
    Role("f", _F, "function", "f whole"),
    Role("t0", _T, gives="t"),
    Role("y0", _Y, gives="y value"),
    Role("t1", rf"{_END}|{_TIMES}|totaltime", gives="end stop"),
    Role("h", STEP_WIDTH),
    Role("n", _COUNT, "count"),
    Role(
        "(t0, t1)",
        rf"{_TIMES}?(span|intervall?[oe]?|range|lims?|bounds)|t|domain",
        "array",
        "t end",
    ),
    Role("ts", rf"{_TIMES}({_MANY}|span)?|grid|mesh|tt|xx", "array", "t end"),
    _named("t1 - t0", r"t|duration|totaltime|(interval)?length|time", gives="end", unless="stop"),
    Role("n + 1", r"(n|num)(of)?(points|pts|samples|nodes)", "count", "n", is_named_only=True),
    _named("(t0, y0)", r"(init|initial|start)(pair|point|conditions?)|p0", "array", "t y"),
    _named("[(t0, y0)]", r"init\w*|points|pairs", "array", "t y", is_variant=True),
    _named("t0", f"{_TIMES}{_FIRST}", gives="", beside="=t1", is_variant=True),  # beside a and b
    _named("v0", _V, gives="v speed"),
    _named("ys", _Y, "array", "y", unless="value"),
    _named("vs", _V, "array", gives="v", unless="speed"),
    *(_named(f"starts[{k}]", rf"[yxuw]{k}|alpha{k}", follows="y") for k in (1, 2, 3)),
    *(_named(f"t0 + {k} * h", f"[tx]{k}", beside=f"starts[{k}]") for k in (1, 2, 3)),
    _named("starts", r"[yxuw](rk\d?|starts|exact|known)|start(ing)?(vals|values)", "array"),
    *_components("y0", "v0"),
    _named("g", _G, "function", beside="v"),
    Role("h", r"(h|dt|step)max|max(h|dt|step)(size)?", gives="hmax", is_named_only=True),
    *_EXTRAS,
    Role("h", r"eps|epsilon|k|length", is_named_only=True),
    *_HANDED_ON,
    Role("v0", "", gives="v speed", follows="y"),
    *_UNKNOWN,
)


class Kind(NamedTuple):
    """`values` are what a given call may use besides the names in the roles."""

    roles: tuple[Role, ...]
    needs: str
    values: tuple[str, ...]


_VALUES = (
    "ft",
    "expression",
    "tableau",
    "acting",
    "unrounded",
    "instance",
    "method",
    "record",
    "dict",
)
_OF_LOOPS = ("unread", "t_list", "y_list", "v_list")
_OF_STEPS = ("rows", "grid", "now", "bare", "next")
STEPPER = Kind(
    _STEPPER_ROLES, "f|slope|slope1 y h", ("t0", "t1", "y0", "v0", "v_half", *_OF_STEPS, *_VALUES)
)
_BARE = Role("bare(f, t, y)", _F, "function", "f")  # it reads the caller's state
STATELESS = Kind((_BARE, Role("h", STEP_WIDTH), _named("t", _T)), "f h", ())
_NEXT = r"(new|next|prox|[nik]?(p|plus)1)"
_AHEAD = _named("next_slope", f"{_NEXT}{_SLOPES}|{_SLOPES}{_NEXT}")
_OF_PARTS = (x for x in _STEPPER_ROLES if x.spellings and x.text not in ("t", PREVIOUS))
PART = Kind((_AHEAD, _named("t", f"(t|time){_FIRST}"), *_OF_PARTS), "f|slope|next_slope v h", ())
SOLVER = Kind(
    _SOLVER_ROLES, "f y end|h end|n", ("first", "clocked", "joined", *_OF_LOOPS, *_VALUES)
)
