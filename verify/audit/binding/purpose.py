"""What the code is for. Order 0 blames it only if it was meant to be of the audit's kind."""

import inspect
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

from verify.audit.binding.choice import Binding
from verify.audit.core import AuditResult, UserFunction
from verify.audit.watch import may_refuse
from verify.evidence.assumptions import Assumption

T = TypeVar("T")
_PLAIN = 90  # the largest number in the factor of a usual formula, which is Boole's
_QUANTITIES = (  # that are an integral or a derivative times a sign, a half or a unit
    r"for[cçz][ea]|fuerza|kraft|field|energ|kinetic|work\b|emf|voltage|charge|flux|torque|pressure"
    r"|period\b|prob\b|probabil|polar"
)
_WORD = re.compile(r"[A-Z]+(?![a-z])|[^\W\d_][^\W\dA-Z_]*|\d+")


class OwnFactor(Assumption):
    """The doubt about code that is written for one f, and whose only fault would be a factor."""


@dataclass(frozen=True)
class Purpose(Generic[T]):
    """`aim` completes "the code is meant". The patterns match from the start of a word.

    `own` are the words of this kind, and `others` those of code that only uses it, or looks like
    it. `unlike` tries the code, and says how it differs from any such code with a slip in it.
    `akin` names a usual quantity that the code gives, though a slip would explain that too.
    """

    aim: str
    own: str
    others: str
    unlike: Callable[[T], str]
    akin: Callable[[T], str] = lambda _: ""

    def doubt(self, binding: Binding[T], verdict: AuditResult) -> Assumption | None:
        """The name decides, then the docstring's first line, and then what the code does."""
        code, rival = binding.call.code, ""
        is_explained = verdict.method or verdict.suspects
        summary = (inspect.getdoc(code.function) or "").partition("\n")[0]
        scale = next((x.value for x in verdict.suspects if x.entry == "scale"), "")
        for text in (name_of(code), summary):
            if word := _first(self.others + f"|{_QUANTITIES}" * bool(scale), text):
                rival = f'it has another purpose, as the word "{word}" suggests'
            if rival or _first(self.own, text):
                break
        else:
            with may_refuse():
                how = _odd_factor(verdict) if is_explained else self.unlike(binding.reading)
                how = how or self.akin(binding.reading)
                rival = f"it has another purpose, since {how}" * bool(how)
            if scale and not rival and binding.call.sets:  # it is written for one f
                rival = f"it has a factor of the file's own problem: times {scale}, it is a known"
                return OwnFactor(f"the code is meant {self.aim}", "--call", f"{rival} formula")
        if not (rival or is_explained) and binding.defaults:
            rival = f"its own value of {' or '.join(binding.defaults)} is for another problem"
        return Assumption(f"the code is meant {self.aim}", "--call", rival) if rival else None


def _odd_factor(verdict: AuditResult) -> str:
    """A factor such as 2 pi or 981 belongs to a formula of physics, and is no slip."""
    scales = (x.value for x in verdict.suspects if x.entry == "scale")
    is_odd = any(int(digits) > _PLAIN for x in scales for digits in re.findall(r"\d+", x))
    return "it is a known formula times an unusual factor" * is_odd


def name_of(code: UserFunction) -> str:
    """The words of the name.

    >>> def meanValue_2D(): ...
    >>> name_of(UserFunction(meanValue_2D))
    'mean value 2 d'
    """
    return " ".join(_WORD.findall(f"{code.title} {code.method}")).lower()


def _first(pattern: str, text: str) -> str:
    found = re.search(rf"\b({pattern})\w*", text.lower())
    return found[0] if found else ""
