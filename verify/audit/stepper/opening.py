"""How an audit of ODE code begins, for a stepper and for a solver."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TypeAlias

from verify.audit.binding import Binding, audit_bound, failed_call
from verify.audit.binding.purpose import Purpose
from verify.audit.core import AuditResult, Code, UserCodeError, UserCodeHangError, UserFunction
from verify.audit.stepper.doubts import STEP_WORDS
from verify.audit.stepper.form import HELD
from verify.audit.stepper.roles import STAND_INS
from verify.audit.stepper.trial import Reading

Audit: TypeAlias = Callable[[AuditResult, Binding[Reading]], AuditResult]
_PURPOSE = Purpose[Reading](
    "to advance the solution by whole steps",
    own=STEP_WORDS,
    others=(
        r"(?<!with )(?<!and )(half|kick|drift|part|stages?|slopes|residual|err|errors?|estimate"
        r"|back|backwards|reversed?|adjoint|double|mean|average|energy)\b"
        r"|(?<!predictor )correct(?!.*predict)|predict(?!.*correct)"
    ),
    unlike=lambda _: "",  # `doubts` has tried the code
)


def audited(
    code: Code,
    order: float | None,
    given: str | None,
    bind: Callable[[UserFunction, str | None], Binding[Reading]],
    audit: Audit,
) -> AuditResult:
    """Run `audit_bound`. A call that is `given` confirms what the code is for."""

    def bound(function: UserFunction) -> Binding[Reading]:
        return replace(bind(function, given), kept="")  # `rivals` tries the functions that stay

    return audit_bound(
        code, order, bound, partial(_on_any_state, audit), None if given else _PURPOSE
    )


def _on_any_state(audit: Audit, result: AuditResult, binding: Binding[Reading]) -> AuditResult:
    """An iteration that is made for one number may break down on a vector, at longer steps."""
    codes = binding.reading.integrators
    scalar = tuple(x for x in codes if x.form.holder == "number")
    try:
        return audit(result, binding)
    except UserCodeHangError:
        raise
    except UserCodeError as error:
        if not (binding.is_right and 0 < len(scalar) < len(codes)):
            if binding.call.names & STAND_INS and not binding.doubt:
                raise failed_call(error, binding.call.text, is_guessed=True) from error.__cause__
            raise
        problem = str(error).removeprefix(f"your code, {result.name}, ")
    narrow = replace(binding, reading=replace(binding.reading, integrators=scalar))
    note = f"This holds for {HELD['number']}. On a vector it {problem}."
    return audit(result, narrow).noting(note)
