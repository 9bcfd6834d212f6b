"""Roles that the body of ODE code shows, whatever its parameters and attributes are named."""

import ast
import inspect
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice

from verify.audit.binding import Call, Role, as_string
from verify.audit.binding.reading import statements_of, tree_of
from verify.audit.binding.slots import Slot, slots_of
from verify.audit.binding.spellings import EXPRESSION, FUNCTION
from verify.audit.binding.uses import AS_NUMBER, PASSED_ON
from verify.audit.core import UserFunction
from verify.audit.stepper.roles import CLOCK, TIME, all_or_none

_INDEX = r"[tnikj]|it|iter|idx|index|(i|n|current)?step"
_LOOSEST = 1e-3  # of the tolerances that code has by default
_TABLES = (ast.List, ast.Tuple, ast.Dict, ast.Call, ast.BinOp)
_READERS = frozenset({"eval", "subs", "evalf", "lambdify", "sympify"})
_USUAL_SYMBOLS, _MOST_SYMBOLS = ["x y", "t y", "t x"], 3
_SYMBOLS = re.compile(r"""\b(?:symbols|Symbol|var)\(['"]([\w ,]+)""")
_PACKED = ("t", "t0", "y", "y0", "v", "v0", "t1", "h", "n")
_PARTS = {
    "A": r"(butcher|rk)?(a|matrix)(mat|matrix|tab)?",
    "b": r"(butcher|rk)?(b|weights)(vec|tab)?",
    "c": r"(butcher|rk)?(c|nodes)(vec|tab)?",
}
_FEWEST_VARIABLES = 3  # two are read as y and v
_Call = tuple[str, list[str]]


def hinted(code: UserFunction, roles: Sequence[Role]) -> tuple[Role, ...]:
    """Return the roles with the names that this code has for them, and those that only it needs."""
    if not (tree := tree_of(inspect.unwrap(code.function))):
        return tuple(roles)
    nodes, known = list(ast.walk(tree)), {role.text: role for role in reversed(roles)}
    parameters = {_word(x) for x in tree.args.args + tree.args.kwonlyargs}
    calls = [
        (_word(x.func), list(map(ast.unparse, x.args))) for x in nodes if isinstance(x, ast.Call)
    ]
    own = [(name, given) for name, given in calls if name in parameters]
    is_solver = "t1" in known
    ends = {*_ends(nodes)} & parameters if is_solver else set()
    lists = {*_histories(nodes)} - {""}
    histories = [x for x in known if re.fullmatch(r"(states|slopes)\[-\d:\]", x)]
    words = {"t1": ends, "g": {*_twins(own)}, "tol": {*_tolerances(tree)}} | dict.fromkeys(
        histories, lists
    )
    words |= _tables(nodes)
    slots = slots_of(code)
    passed = {x.word for x in slots if PASSED_ON in x.uses}
    extras = _extras(slots, own, known)
    constants = _model_constants(slots, nodes)
    numbers = {x.word for x in slots if x.place == "global" and x.sort in ("number", "count")}

    def respelled(role: Role) -> Role:
        # A list that is only handed on to f is no history, and the end is nothing else.
        barred = passed if role.text in histories else () if "t1" in role.text else ends
        barred = {
            *barred,
            *extras,
            *constants,
            *(numbers if role.text.startswith(("fs", "[", "expression")) else ()),
        }
        other = "".join(f"(?!{x}$)" for x in barred)
        spellings = [f"{other}({role.spellings})", *sorted(words.get(role.text, ()))]
        if role.text == "n" and any(re.fullmatch(role.spellings, x) for x in ends):
            role = replace(role, is_named_only=True)
        return replace(role, spellings="|".join(spellings)) if role.spellings else role

    first = (
        [*_clocked(nodes, known), *_grown(nodes, known)] if is_solver else _indexed(nodes, known)
    )
    packs = [*_packs(tree, known), *_variables(nodes, known, "y0" if is_solver else "y")]
    further = (*packs, *_helpers(code, own, known["f"]), *_from_the_file(code, tree, roles))
    further += (
        *_tableau(nodes),
        *(Role("None", x, gives=f"for_{x}", is_named_only=True) for x in extras),
    )
    roles = (*roles, *_formulas(code, nodes, known["f"]))
    return (*first, *map(respelled, roles), *further)


def _word(node: ast.AST) -> str:
    """The name of a variable or an attribute, as roles spell it."""
    name = getattr(node, "id", "") or getattr(node, "attr", "") or getattr(node, "arg", "") or ""
    return name.lower().replace("_", "")


def _extras(slots: Sequence[Slot], calls: Sequence[_Call], known: dict[str, Role]) -> list[str]:
    """What is only handed on to f is a parameter of the model, be it named `alpha` or `coords`."""
    f, sizes = known["f"].spellings, rf"{TIME}|h|d[tx]|ts|delta[tx]|\w*step\w*"
    words = [[name, *(x.lower().replace("_", "") for x in given)] for name, given in calls]
    if not all(
        re.fullmatch(f, x[0]) and not any(re.fullmatch(FUNCTION, y) for y in x[1:]) for x in words
    ):
        return []  # a stepper that it takes is handed the whole problem
    handed = (x.word for x in slots if PASSED_ON in x.uses and x.is_required)
    always = (x for x in handed if all(x in call for call in words))  # unlike an earlier state
    extras = [x for x in always if not re.fullmatch(sizes, x)]
    # Code that returns an increment may only hand on its state, too.
    y = known.get("y") or known["y0"]
    has_state = any(
        y.spells(x)
        and x.place == "call"
        and x.word not in extras
        and not re.fullmatch(TIME, x.word)
        for x in slots
    )
    return [x for x in extras if has_state or not re.fullmatch(y.spellings, x)]


def _model_constants(slots: Sequence[Slot], nodes: Sequence[ast.AST]) -> set[str]:
    """An `a` or a `b` that has a default, and is only handed on to f, is no end of the interval."""
    functions = {x.word for x in slots if x.sort == "function"}
    calls = (x for x in nodes if isinstance(x, ast.Call) and _word(x.func) in functions)
    handed = {x for one in calls for x in one.args[1:]}
    used = {_word(x) for x in nodes if isinstance(x, ast.Name) and x not in handed}
    return {x.word for x in slots if not x.is_required} & {"a", "b", "alpha", "k", "m"} - used


def _ends(nodes: Sequence[ast.AST]) -> Iterator[str]:
    """A loop runs up to the end with a variable that grows by a step, or a count is cut from it."""
    steps: dict[str, str] = {}
    for node in nodes:
        match node:
            case ast.AugAssign(target, ast.Add(), ast.Name() as step):
                steps[_word(target)] = _word(step)
            case ast.Assign([target], ast.BinOp(left, ast.Add(), ast.Name() as step)):
                steps |= {_word(left): _word(step)} if _word(target) == _word(left) else {}
    for node in nodes:
        match node:
            case ast.While(ast.Compare(ast.Name() as left, [ast.Lt() | ast.LtE()], [right])):
                bounds = _words(right) - {steps.get(_word(left))}
                yield from bounds if _word(left) in steps and len(bounds) == 1 else ()
            case ast.Call(cut, [ast.BinOp(ast.BinOp(end, ast.Sub(), ast.Name()), ast.Div())]):
                yield from [_word(end)] * (_word(cut) in ("int", "round", "ceil", "floor"))


def _words(tree: ast.AST) -> set[str]:
    return {_word(x) for x in ast.walk(tree)} - {"", "self"}


def _tolerances(tree: ast.FunctionDef) -> Iterator[str]:
    """A tolerance has a small default, and is only compared with."""
    tests = (x for x in ast.walk(tree) if isinstance(x, ast.Compare))
    compared = [x for test in tests for x in (test.left, *test.comparators)]
    for one, default in zip(tree.args.args[::-1], tree.args.defaults[::-1], strict=False):
        uses = [x for x in ast.walk(tree) if isinstance(x, ast.Name) and x.id == one.arg]
        value = getattr(default, "value", None)
        is_small = isinstance(value, float) and 0 < value <= _LOOSEST
        is_bound = re.search("min|step|^h|^dt", _word(one))
        if is_small and not is_bound and uses and all(x in compared for x in uses):
            yield _word(one)


def _tables(nodes: Sequence[ast.AST]) -> dict[str, set[str]]:
    """Steps are the differences of an array of times. Beside it, row 0 of another is the start."""
    texts = "\n".join(ast.unparse(x.value) for x in nodes if isinstance(x, ast.Assign))
    texts = texts.lower().replace("_", "")
    grids = {*re.findall(r"(?m)^(\w+)\[[^]]*\] - \1\[[^]]*\]$", texts)}
    starts = {*re.findall(r"\b([yu]\w+)\[0\]", texts)} - grids
    return {"ts": {x for x in grids if x[0] in "tx"}, "ys": starts if grids else set()}


def _histories(nodes: Sequence[ast.AST]) -> Iterator[str]:
    """A list of earlier steps is read from its end, or its items are handed to f one by one."""
    for node in nodes:
        match node:
            case ast.Subscript(whole, ast.UnaryOp(ast.USub(), ast.Constant(2))):
                yield _word(whole)
            case ast.Call(args=[_, _, *_] as given):
                items = (x for x in given if isinstance(x, ast.Subscript))
                yield from (_word(x.value) for x in items if ast.unparse(x.slice) == "1")


def _twins(calls: Sequence[_Call]) -> Iterator[str]:
    """Two functions may be the two halves of a system."""
    names = dict.fromkeys(name for name, _ in calls)
    yield from list(names)[1:] if len(names) == 2 else ()


def _helpers(code: UserFunction, calls: Sequence[_Call], f: Role) -> Iterator[Role]:
    """A function that is handed f is a stepper, and the file may have one that fits."""
    for name, given in dict(calls).items():
        words = (x.lower().replace("_", "") for x in given)
        if any(re.fullmatch(f.spellings, x) and x != "a" for x in words):
            for one in (x for x in statements_of(code.function) if isinstance(x, ast.FunctionDef)):
                most = len(one.args.args)
                if one.name != code.title and most - len(one.args.defaults) <= len(given) <= most:
                    yield Role(one.name, name, "function", "", is_filler=True)


def _from_the_file(
    code: UserFunction, tree: ast.FunctionDef, roles: Sequence[Role]
) -> Iterator[Role]:
    """A table of coefficients is that which the file itself passes, in its first call."""
    nodes = [x for one in statements_of(code.function) for x in ast.walk(one)]
    calls = (x for x in nodes if isinstance(x, ast.Call) and ast.unparse(x.func) == code.title)
    tables = {
        ast.unparse(x.targets[0])
        for x in nodes
        if isinstance(x, ast.Assign) and not x.col_offset and isinstance(x.value, _TABLES)
    } - {name for role in roles for name in Call(code, role.text).names}
    central = [x for x in roles if x.text in ("f", "y", "y0", "ts", "(t0, t1)")]
    for call in islice(calls, 1):
        given = [*zip(tree.args.args, call.args, strict=False)]
        for one, value in (*given, *((x, x.value) for x in call.keywords)):
            is_problem = any(re.fullmatch(x.spellings, _word(one)) for x in central)
            if (name := ast.unparse(value)) in tables and not is_problem:
                yield Role(name, _word(one), "array", "", is_filler=True)


def _tableau(nodes: Sequence[ast.AST]) -> Iterator[Role]:
    """Code that reads entries or rows of a matrix A may be made for any explicit method."""
    if any(
        isinstance(x, ast.Subscript) and re.fullmatch(_PARTS["A"], _word(x.value)) for x in nodes
    ):
        parts = ((f"tableau('{part}')", words, "") for part, words in _PARTS.items())
        yield from all_or_none("array", *parts)


def _packs(tree: ast.FunctionDef, known: dict[str, Role]) -> Iterator[Role]:
    """A parameter that is unpacked, as in `a, b, h = grid`, holds what these names ask for."""
    parts: dict[str, dict[int, str]] = {x.arg: {} for x in tree.args.args}
    for node in ast.walk(tree):
        match node:
            case ast.Assign([ast.Tuple(targets)], ast.Name(name)) if name in parts:
                wholes = (x.value if isinstance(x, ast.Subscript) else x for x in targets)
                parts[name] |= dict(enumerate(map(_word, wholes)))
            case ast.Assign([target], ast.Subscript(ast.Name(name), ast.Constant(int(k)))):
                parts.get(name, {}).setdefault(k, _word(target))
    for name, words in parts.items():
        left, texts, needs = [known[x] for x in _PACKED if x in known], [], set[str]()
        for word in (words.get(k, "") for k in range(len(words))):
            if role := next((x for x in left if re.fullmatch(x.spellings, word)), None):
                left.remove(role)
                texts.append(role.text)
                needs |= role.needs_met
        text, word = f"({', '.join(texts)})", name.lower().replace("_", "")
        is_known = text in known and re.fullmatch(known[text].spellings, word)
        if len(texts) == len(words) > 1 and not is_known and needs & {"t", "h", "n"}:
            yield Role(text, word, "array", " ".join(sorted(needs)), True, is_variant=True)


def _variables(nodes: Sequence[ast.AST], known: dict[str, Role], y: str) -> Iterator[Role]:
    """The variables of a system are the arguments of f that a stage moves by more than h."""
    found = [x for x in nodes if isinstance(x, ast.Call) and len(x.args) >= _FEWEST_VARIABLES]
    found.sort(key=lambda x: (x.lineno, x.col_offset))
    stages = [x.args for x in found if _word(x.func) == _word(found[0].func)]
    words = []
    for first, *later in zip(*stages, strict=False):
        moves = {name for x in later for name in _words(x)} - {_word(first)}
        if _word(first) and any(not re.fullmatch(known["h"].spellings, x) for x in moves):
            words.append(_word(first))
    functions = dict.fromkeys(_word(x.func) for x in found if len(x.args) == len(stages[0]))
    for name, parts, need in ((y, words, "y"), ("fs", [*functions], "f")):
        if len(parts) == len(words) >= _FEWEST_VARIABLES:
            roles = ((f"{name}[{k}]", f"{x}0?", need * (not k)) for k, x in enumerate(parts))
            yield from all_or_none("number" if name == y else "function", *roles)


def _grown(nodes: Sequence[ast.AST], known: dict[str, Role]) -> Iterator[Role]:
    """A list that is read and appended to holds the start, and gets the history."""
    reads = {_word(x.value) for x in nodes if isinstance(x, ast.Subscript)}
    grown = {_word(x.value) for x in nodes if isinstance(x, ast.Attribute) and x.attr == "append"}
    made = {_word(x) for x in nodes if isinstance(x, ast.Name) and isinstance(x.ctx, ast.Store)}
    if lists := "|".join(sorted(reads & grown - made - {""})):
        for x in "tyv":
            spellings = rf"(?=({lists})$)({known[f'{x}0'].spellings})\w*"
            yield Role(f"{x}_list", spellings, "array", known[f"{x}0"].gives, is_named_only=True)


def _formulas(code: UserFunction, nodes: Sequence[ast.AST], f: Role) -> Iterator[Role]:
    """An input that reaches `eval` or sympy is f as a formula, in the symbols of the file."""
    calls = (x for x in nodes if isinstance(x, ast.Call) and _word(x.func) in _READERS)
    numbers = {x.word for x in slots_of(code) if AS_NUMBER in x.uses}
    spellings = "|".join([f.spellings, EXPRESSION, *sorted(set().union(*map(_words, calls)))])
    spellings = "".join(f"(?!{x}$)" for x in sorted(numbers)) + f"({spellings})"
    source = "\n".join(map(ast.unparse, statements_of(code.function)))
    texts = _SYMBOLS.findall(code.source) or _SYMBOLS.findall(source)
    own = list(dict.fromkeys(re.findall(r"\w+", " ".join(texts))))[:_MOST_SYMBOLS]
    pairs = [f"{t} {y}" for t in own if re.fullmatch(CLOCK, t) for y in own if y not in (t, "t")]
    for pair in pairs or _USUAL_SYMBOLS * bool(re.search(r"sympy|\.subs\(", source)):
        text = f"expression(f, '{pair}')"
        yield Role(text, spellings, "other", "f", True, unless="whole", is_variant=True)
    yield from (as_string("f", spellings, x.replace(" ", ", ")) for x in _USUAL_SYMBOLS)


def _first_index(node: ast.Subscript) -> ast.expr:
    return node.slice.elts[0] if isinstance(node.slice, ast.Tuple) else node.slice


def _indexed(nodes: Sequence[ast.AST], known: dict[str, Role]) -> Iterator[Role]:
    """A stepper that is told the number of its step: u[n] in a history, or n * h for the time."""
    bound = {_word(x) for x in nodes if isinstance(x, ast.Name) and isinstance(x.ctx, ast.Store)}
    reads = [x for x in nodes if isinstance(x, ast.Subscript) and isinstance(x.ctx, ast.Load)]
    pairs = {(_word(x.value), _word(_first_index(x))) for x in reads}
    pairs = {(whole, k) for whole, k in pairs if whole and k and k not in bound}
    if pairs:
        wholes = "|".join(sorted(whole for whole, _ in pairs))
        yield Role("now", "|".join(sorted(k for _, k in pairs)), "count", is_named_only=True)
        for text, name, need in (
            ("rows([y])", "y", "y"),
            ("grid", "t", "t h"),
            ("rows([v])", "v", "v"),
            ("rows(states)", "y", "y"),
        ):
            spellings = rf"(?=({wholes})$)({known[name].spellings})\w*"
            yield Role(text, spellings, "array", need, is_named_only=True, beside="now")
        return
    for node in nodes:
        if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult):
            one, other = sorted(map(_word, (node.left, node.right)), key=_is_index)
            if _is_index(other) and other not in bound and re.fullmatch(known["h"].spellings, one):
                yield Role("t / h", other, gives="t", is_named_only=True)
                return


def _is_index(word: str) -> bool:
    return bool(re.fullmatch(_INDEX, word))


def _clocked(nodes: Sequence[ast.AST], known: dict[str, Role]) -> Iterator[Role]:
    """A solver that compares the first component with its end keeps the time in its state."""
    for test in (x for x in nodes if isinstance(x, ast.Compare)):
        has_end = any(re.fullmatch(known["t1"].spellings, x) for x in _words(test) - {"t", "x"})
        if has_end and re.search(r"(\[|, )0\]", ast.unparse(test)):
            f, y = known["f"], known["y0"]
            yield replace(f, text="clocked(f)", gives="f whole clock", beside="joined")
            spellings = rf"({y.spellings}|init)\w*"
            yield Role("joined(t0, y0)", spellings, "array", "t y value joined", beside="clock")
            return
