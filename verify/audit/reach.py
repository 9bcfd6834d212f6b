"""The lines of the user's code that compute something, and that no run of an audit has reached."""

import ast
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import CodeType, FrameType
from typing import Literal, TypeAlias

Event: TypeAlias = Literal["call", "line", "return", "exception", "opcode"]
Tracer: TypeAlias = Callable[[FrameType, Event, object], "Tracer | None"]


class Reach:
    """Follows a function, and those of its file that it calls. `syntax` gives one's nodes."""

    def __init__(self, body: CodeType, syntax: Callable[[CodeType], tuple[ast.AST, ...]]) -> None:
        self._filename, self._syntax = body.co_filename, syntax
        self._entered: set[CodeType] = set()
        self.left: set[int] = set()
        self._enter(body)

    @contextmanager
    def watching(self, is_counted: bool) -> Iterator[None]:
        """Trace the block while lines are left. A tracer by which it `is_counted` goes on."""
        outer = sys.gettrace()

        def trace(frame: FrameType, event: Event, argument: object) -> Tracer | None:
            counter = outer(frame, event, argument) if outer and is_counted else None
            if frame.f_code.co_filename != self._filename:
                return counter
            if event == "call":
                self._enter(frame.f_code)
            self.left.discard(frame.f_lineno)
            return trace

        sys.settrace(trace if self.left else outer)
        try:
            yield
        finally:
            sys.settrace(outer)

    def _enter(self, body: CodeType) -> None:
        if body not in self._entered and body.co_name.isidentifier():
            self._entered.add(body)
            nodes = self._syntax(body)
            handlers = (x for x in nodes if isinstance(x, ast.ExceptHandler))
            excused = {x for handler in handlers for x in ast.walk(handler)}
            own = {line for _, _, line in body.co_lines()}  # and not those of an inner function
            lines = (_line(x) + body.co_firstlineno - 1 for x in nodes if x not in excused)
            self.left |= {x for x in lines if x in own and x > body.co_firstlineno}


def _line(node: ast.AST) -> int:
    """The line of a statement that computes, or else 0. A message or a flag is no computation."""
    match node:
        case (
            ast.Assign(value=x) | ast.AugAssign(value=x) | ast.Return(ast.BinOp() | ast.Call() as x)
        ):
            parts = list(ast.walk(x))
            has_text = any(isinstance(getattr(part, "value", None), str) for part in parts)
            return node.lineno * (any(isinstance(y, ast.Name) for y in parts) and not has_text)
    return 0
