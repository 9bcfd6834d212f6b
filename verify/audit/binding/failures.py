"""Whose fault an error is: the code's, or that of the audit's guess at its call."""

from collections.abc import Sequence
from types import FunctionType, ModuleType, NoneType

import numpy as np

from verify.audit.core import UserCodeError

_PASSED = (float, int, list, tuple, np.ndarray, np.generic, FunctionType, NoneType)


class NoCallError(UserCodeError):
    """No call fits. `is_named` says whether the parameters' names did suggest one.

    The code `is_broken` if that call meets a name which is not defined. The failure `is_ours`
    unless it is one of the code under a call that nothing puts in doubt.
    """

    is_named = is_broken = False
    is_ours = True


def may_be_ours(error: UserCodeError, *, is_guessed: bool) -> bool:
    """Whether the call may have caused the error. One with a made-up value `is_guessed` too.

    A name that neither the file nor a library defines is the code's fault under any call. An
    attribute that a number or an array lacks may be ours under any: the code may want its own
    objects. All else, such as a variable that a loop never set, is ours only under a guess.

    >>> error = UserCodeError()
    >>> error.__cause__ = ZeroDivisionError()
    >>> may_be_ours(error, is_guessed=True), may_be_ours(error, is_guessed=False)
    (True, False)
    """
    cause = error.__cause__
    lacking = cause.obj if isinstance(cause, AttributeError) and cause.name else cause or error
    if type(cause) is NameError or isinstance(lacking, (ImportError, ModuleType)):
        return False
    return is_guessed or isinstance(lacking, _PASSED)


def at_a_guess(failure: object) -> str:
    """Word a failure that the audit's own guess may have caused."""
    return f"no call was found that fits. At a guess, {failure}"


def failed_call(
    error: UserCodeError, call: str, names: Sequence[str] = (), *, is_guessed: bool
) -> NoCallError:
    """Report the error of a call, as the code's or as a guess's, with a `--call` in these names.

    >>> print(failed_call(UserCodeError("it failed"), "g(x)", is_guessed=False))
    it failed. It was called as g(x). To say how it is called, edit --call "g(x)"
    """
    told = at_a_guess(error) if may_be_ours(error, is_guessed=is_guessed) else error
    failure = NoCallError(f"{told}. It was called as {call}. {advice(call, names)}")
    failure.__cause__, failure.is_ours = error.__cause__, told is not error
    return failure


def advice(draft: str, names: Sequence[str]) -> str:
    terms = f", in terms of {', '.join(names)}" * bool(names)
    return f'To say how it is called, edit --call "{draft}"{terms}'
