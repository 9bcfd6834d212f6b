"""Stages that a helper forms, as in `k2 = evaluate(y, k1, h/2)`: its body replaces each call."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import count, pairwise, takewhile

from verify.evidence.assumptions import Assumption
from verify.inputs.source.blocks import BRANCHES, Function
from verify.inputs.source.flow import ASSIGNING, flat, target_of
from verify.inputs.source.idioms import operator_of
from verify.inputs.source.names import STEP, own_name
from verify.inputs.source.polynomials import spelled
from verify.inputs.source.tokens import Language, Token, Tokens, grouped, mark, split, walk

_ARITHMETIC = ("+", "-", "*", "/", *ASSIGNING[1:])
_COMPONENT = re.compile(r"(?<=\w)\[.*|\.[xyzw]$")
_SIZE = re.compile(r"(?i)len|size|count|^[ijn]$")
_LONGEST = 40  # statements of a helper
_MOST_HELPERS = 6  # of one function
_MOST_CALLS = 100  # of one helper, which may scale each slope of each stage


@dataclass(frozen=True)
class Helper:
    """A function without branches. `result` is empty if it only writes to its arguments."""

    parameters: Sequence[str]
    body: Sequence[Tokens]
    result: Tokens

    @property
    def written(self) -> set[str]:
        return {_root(target[0]) for one in self.body if (target := target_of(one))}


def helpers_of(parts: Sequence[Function], language: Language) -> dict[str, Helper]:
    """Return the functions that can stand in the place of their calls."""
    names = Counter(own_name(part.name) for part in parts)
    single = (part for part in parts if part.name and names[own_name(part.name)] == 1)
    return {own_name(part.name): one for part in single if (one := _helper(part, language))}


def expansions(body: Sequence[Tokens], helpers: Mapping[str, Helper]) -> Iterator[list[Tokens]]:
    """Yield the statements with helpers written out. Any that takes no step may be f itself.

    >>> from verify.inputs.source.blocks import functions
    >>> from verify.inputs.source.polynomials import spelled
    >>> from verify.inputs.source.tokens import tokenize
    >>> helpers = helpers_of(functions(tokenize("def g(u, s): \\n return u + s", "python"),
    ...     "python"), "python")
    >>> [spelled(x) for x in next(expansions([tokenize("z = g(g(y, h), h)", "c")], helpers))]
    ['g of 1=y+h', 'g of 2=g of 1+h', 'z=g of 2']
    """
    calls = [
        (own_name(name.text), group)
        for statement in body
        for name, group in pairwise(walk(statement))
        if own_name(name.text) in helpers and group.is_group("(")
    ]
    counts = Counter(name for name, _ in calls)
    names = [name for name, times in counts.most_common(_MOST_HELPERS) if times <= _MOST_CALLS]
    stepping = {name for name, group in calls if any(map(_is_step, split(group.items, ",")))}
    choices = [[x for x in names if x in stepping], *([x for x in names if x != f] for f in names)]
    for chosen in dict.fromkeys(map(tuple, [*choices, names])):
        if any(counts[name] > 1 for name in chosen):
            writer = _Writer({name: helpers[name] for name in chosen})
            for statement in body:
                writer.done += filter(None, [writer.written(statement)])
            yield writer.done


def on_trust(user: Function, parts: Sequence[Function], language: Language) -> Iterator[Assumption]:
    """A function that is named as an operator was read as one. Its definition must agree."""
    names = sorted(filter(operator_of, user.words))
    for part in (x for x in parts if own_name(x.name) in names):
        shapes = {y for x in flat(part.body, language) for y in _operators(x)}
        if not part.parameters or shapes != {operator_of(own_name(part.name))}:
            guess = f"{part.name} on line {part.header[0].line} does what its name says"
            yield Assumption(guess, "the stages with plain operators", "it does not")
            return
    if names:
        yield Assumption(f"the names tell what is done to each component by {', '.join(names)}")


def _operators(tokens: Tokens) -> Iterator[str]:
    """Yield those of each formula, or "?" if it has a number, or mixes or skips components."""
    is_listed = any(x.is_mark(",") for x in tokens) and any(x.is_mark(*_ARITHMETIC) for x in tokens)
    for piece in split(tokens, ",", "=", "=>", "?", ":", "|"):
        piece = [x for x in piece if x.text != "return"]
        terms = split(piece, *_ARITHMETIC)
        if len(terms) == 1 and is_listed and _COMPONENT.search(spelled(piece)):
            yield "?"
        elif len(terms) == 1 or not all(terms):  # a sign, a pointer or a counter's ++
            yield from (y for x in piece for y in _operators(x.items))
        elif not any(_SIZE.search(x.text) for x in piece if x.kind == "name"):
            texts = [spelled(x) for x in terms]
            parts = {m[0] for x in texts if (m := _COMPONENT.search(x))}
            is_odd = len(parts) > 1 or len({*texts}) < len(texts)
            is_odd = is_odd or any(x[0].kind == "number" for x in terms)
            marks = {x.text[0] for x in piece if x.is_mark(*_ARITHMETIC)}
            yield "?" if is_odd else "".join(sorted(marks, reverse=True))


def _is_step(argument: Tokens) -> bool:
    is_product = not any(token.is_mark("+", "-") for token in argument)
    return is_product and any(x.kind == "name" and STEP.fullmatch(x.text) for x in argument)


def _root(name: Token) -> str:
    return name.text.partition(".")[0]


def _helper(function: Function, language: Language) -> Helper | None:
    header, statements = function.header, list(flat(function.body, language))
    body = list(takewhile(lambda one: one[0].text != "return", statements))
    words = {token.text for one in body for token in walk(one) if token.kind == "name"}
    groups = [b for a, b in pairwise(header) if a.text == function.name and b.is_group("(")]
    if not groups or len(body) > _LONGEST or words & BRANCHES:
        return None
    result = statements[len(body)][1:] if statements[len(body) :] else ()
    if language == "matlab" and len(sides := split(header[1:], "=")) > 1:
        result = sides[0]
    elif language == "fortran" and any(token.text == "function" for token in header):
        result = header[-1].items if header[-2].text == "result" else header[-2:-1]
    elif language == "julia" and not result:
        last = next((one for one in reversed(body) if one[0].text != "end"), ())
        result = last if last and not target_of(last) else ()
        body = [one for one in body if one is not result]
    names = [_parameter(piece) for piece in split(groups[0].items, ",")]
    helper = Helper([name for name in names if name != "self"], body, result)
    # A function that also writes to an argument changes either the caller's variable or a copy.
    return None if result and helper.written & {*names} else helper


def _parameter(piece: Tokens) -> str:
    tokens = split(piece, "=", ":", "::")[0]
    tokens = next((list(x.items) for x in tokens if x.is_group("(")), tokens)  # double (*f)(...)
    return next((token.text for token in reversed(tokens) if token.kind == "name"), "")


class _Writer:
    """Gathers in `done` the statements of each call, whose variables get names of their own."""

    def __init__(self, helpers: Mapping[str, Helper]) -> None:
        self.helpers, self.done, self._calls = helpers, list[Tokens](), count(1)

    def written(self, tokens: Tokens) -> list[Token]:
        """Return the tokens with a variable for the result of each call."""
        left: list[Token] = []
        for token in tokens:
            token = replace(token, items=tuple(self.written(token.items)))
            helper = (
                self.helpers.get(own_name(left[-1].text)) if left and token.is_group("(") else None
            )
            arguments = split(token.items, ",")
            is_plain = all(arguments) and not any(x.is_mark("=") for x in token.items)
            if helper and is_plain and len(arguments) == len(helper.parameters):
                left += self._call(helper, left.pop(), arguments)
            else:
                left.append(token)
        return left

    def _call(self, helper: Helper, name: Token, arguments: Sequence[Tokens]) -> Tokens:
        number = next(self._calls)
        own = {
            x: [replace(name, text=f"{x} in {number}")] for x in helper.written - {"self", "this"}
        }
        values = {**own, **dict(zip(helper.parameters, arguments, strict=True))}
        self.done += [_put(statement, values, name.line) for statement in helper.body]
        if not helper.result:
            return ()
        result = replace(name, text=f"{own_name(name.text)} of {number}")
        value = _put(helper.result, values, name.line)
        self.done.append([result, mark("=", name), *value])
        return [result]


def _put(tokens: Tokens, values: Mapping[str, Tokens], line: int) -> list[Token]:
    """Put values in the place of names, also in `state.x`, and move all to one line."""
    done: list[Token] = []
    for token in tokens:
        token = replace(token, line=line, items=tuple(_put(token.items, values, line)))
        value = values.get(_root(token)) if token.kind == "name" else None
        value = value and value[value[0].is_mark("&") :]
        member = token.text[len(_root(token)) :]
        if not value:
            done.append(token)
        elif value[0].kind == "name" and all(
            x.is_group("[" if member else "([") for x in value[1:]
        ):
            parts = [replace(token, kind="member", text=member[1:])] * bool(member and value[1:])
            done += [replace(token, text=value[0].text + member * (not parts)), *value[1:]]
            done += [grouped([part], token, "[") for part in parts]
        elif member:  # of a temporary, such as an empty record of slopes
            done.append(replace(token, text=f"{token.text} on {line}"))
        else:
            done.append(grouped(value, token))
    return done
