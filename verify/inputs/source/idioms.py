"""The many ways to write a call of f or a sum of vectors, turned into plain calls and operators."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

from verify.inputs.source.tokens import Language, Token, Tokens, grouped, mark, rewritten, split

_PARTS = r"(?:v|vec|vector|vectors|arr|array|arrays|scalar|by|new|state)*"
_OPERATORS = {
    op: re.compile(rf"{_PARTS}(?:{words}){_PARTS}")
    for op, words in {
        "+": "add|plus",
        "-": "sub|subtract|minus",
        "*": "mul|mult|multiply|times|scale|scaled",
        "/": "div|divide",
        "+*": "addscaled|scaledadd|axpy",
        "": "copy|deepcopy|clone|slice|(?:as)?array|list|tuple|ravel|flatten|transpose|collect",
    }.items()
}
_LIBRARIES = ("np", "numpy", "jnp", "torch", "tf", "this", "self", "math", "numeric", "copy")


def plain_statement(statement: Tokens, language: Language) -> Tokens:
    """Rewrite a statement. One that only calls a method such as `add` changes its object.

    >>> from verify.inputs.source.polynomials import spelled
    >>> from verify.inputs.source.tokens import tokenize
    >>> spelled(plain_statement(tokenize("y.add(k.scale(h))", "c"), "c"))
    'y=[[y]+[[[k]*[h]]]]'
    """
    first = statement[0]
    owner, _, method = first.text.rpartition(".")
    plain = _plain(statement, language)
    if owner and len(plain) == 1 and len(statement) > 1 and operator_of(method):
        outs = (x[2:] for x in split(statement[-1].items, ",") if x[2:] and x[0].text == "out")
        return [*next(outs, [replace(first, text=owner)]), mark("=", first), *plain]
    if owner and method in ("append", "push", "push_back") and len(plain) == 2:
        after = replace(plain[1], text="[", items=(mark("next", first), mark("+", first)))
        return [replace(first, text=owner), after, mark("=", first), plain[1]]
    return plain


def substituted(tokens: Tokens, values: Mapping[str, Tokens]) -> list[Token]:
    """Put expressions in the place of names."""
    return rewritten(
        tokens, lambda x: grouped(values[x.text], x) if x.kind == "name" and x.text in values else x
    )


def operator_of(name: str) -> str | None:
    """Return the operators that a name stands for, as + for `vec_add`, and "" for a copy."""
    word = name.lower().replace("_", "")
    return next((op for op, pattern in _OPERATORS.items() if pattern.fullmatch(word)), None)


def _plain(tokens: Tokens, language: Language) -> list[Token]:
    done: list[Token] = []
    for token in tokens:
        if token.kind == "group":
            token = _comprehension(replace(token, items=tuple(_plain(token.items, language))))
        if token.is_group("(") and done:
            _call(done, token, language)
        elif token.kind == "name" and _is_member(done, token):
            done[-1] = replace(done[-2], items=(replace(token, kind="member"),))
        elif not token.is_mark("'", "\n"):  # a transposition changes no coefficient
            done.append(token)
    return done


def _is_member(before: Tokens, name: Token) -> bool:
    """Whether a name is the x of `k[1].x`, and no method."""
    is_after = len(before) > 2 and before[-1].is_mark(".") and before[-2].is_group("[")
    return is_after and operator_of(name.text) is None and name.text != "map"


def _call(done: list[Token], group: Token, language: Language) -> None:
    """Add the parentheses of a call to the tokens before them."""
    last, arguments = done[-1], [x for x in split(group.items, ",") if x]
    is_indexed = last.is_group("{" if language == "matlab" else "[") or last.is_mark("!", ".")
    if is_indexed and len(done) > 1 and done[-2].kind == "name":  # f[i](t, y), f!(k, y)
        done[-1] = group
    elif [x.kind for x in last.items] == ["member"] and done[-3].kind == "name":  # f[i].at(t, y)
        done[-2:] = [group]
    elif last.text == "float" and language == "python" and last.kind == "name":
        done[-1] = group
    elif last.is_group("(") and [x.kind for x in last.items] == ["mark", "name"]:  # (*f)(t, y)
        done[-1:] = [last.items[1], group]
    elif last.text == "feval" and arguments:
        name = replace(arguments[0][-1], kind="name")
        done[-1:] = [name, replace(group, items=group.items[len(arguments[0]) + 1 :])]
    elif last.kind != "name" or not _arithmetic(done, arguments):
        done.append(group)


def _arithmetic(done: list[Token], arguments: list[list[Token]]) -> bool:
    """Replace a function or a method such as `add` or `map` by its formula, if it is one."""
    last = done[-1]
    owner, _, name = last.text.rpartition(".")
    start, receiver = len(done) - 1, list[Token]()
    if len(done) > 2 and done[-2].is_mark("."):
        start -= 2
        while start and done[start].kind == "group" and done[start - 1].kind != "mark":
            start -= 1
        receiver = done[start:-2]
    elif owner and owner.lower() not in _LIBRARIES:
        receiver = [replace(last, text=owner)]
    op = operator_of(name)
    operands = [x for x in arguments if not any(token.is_mark("=") for token in x)]
    if (
        name == "map"
        and receiver
        and len(sides := split(operands[0] if operands else (), "=>")) == 2
    ):
        first = next(iter(sides[0][0].items or sides[0]), last) if sides[0] else last
        operands, op = [substituted(sides[1], {first.text: receiver})], ""
    elif receiver and (len(operands) < 2 or op == "+*") and (op or not operands):
        operands = [receiver, *operands]
    if op is None or not _takes(op, operands):
        return False
    signs = ["", *(op if op == "+*" else op * len(operands))]
    parts = ((mark(sign, last), grouped(x, last)) for sign, x in zip(signs, operands, strict=False))
    done[start:] = [grouped([token for part in parts for token in part][1:], last)]
    return True


def _takes(op: str, operands: Sequence[Tokens]) -> bool:
    count = len(operands)
    return count > 1 if op == "+" else count == {"": 1, "+*": 3}.get(op, 2)


def _comprehension(group: Token) -> Token:
    """`[a + b for a, b in zip(y, k)]` is y + k."""
    words = [x.text if x.kind == "name" else "" for x in group.items]
    if words.count("for") != 1 or "in" not in words or "if" in words or words[0] == "for":
        return group
    formula = group.items[: words.index("for")]
    names = group.items[words.index("for") + 1 : words.index("in")]
    source = group.items[words.index("in") + 1 :]
    names = names[0].items if len(names) == 1 and names[0].items else names
    variables = [x.text for x in names if x.kind == "name"]
    callee = source[0].text if len(source) == 2 else ""
    sources = split(source[1].items, ",") if callee in ("zip", "enumerate") else [list(source)]
    values = {} if callee == "range" else dict(zip(variables[::-1], sources[::-1], strict=False))
    return grouped(substituted(formula, values), group)
