"""The result of measuring an order."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from derive.settings import own_settings
from numeric.arithmetic import Scalar
from verify.arithmetic.conversions import as_float
from verify.evidence.comparison import ORDER_TOLERANCE
from verify.evidence.convergence import Convergence, Role, log_size
from verify.evidence.convergence.trend import estimate_from_table
from verify.evidence.findings import sentence
from verify.evidence.requirement import require_order, shortfall
from verify.report import document as doc
from verify.report.convergence_plot import Curve, convergence_plot
from verify.result import Result, detail
from verify.runtime.options import require_size

_MOST_ROWS = 40  # shown; about a screen
_HIGH_FLOOR = 1e-10  # a million roundings of a double near 1: more often a tolerance than rounding
_STRAY = 0.15  # a last local order further below a required one does not vouch for it
_LEAST_UNCERTAINTY = 0.01  # the last printed digit of the order
_DOUBLE_DIGITS = 17  # identify a double
_DOUBTFUL_DIGITS = 2  # of a limit, printed to match the two of its uncertainty
_Measured = tuple[Scalar, Scalar, Role]  # a step, its error and its role
_ROLES = {"used": "used", "coarse": "too coarse", "floor": "rounding floor", "unused": ""}


@dataclass(frozen=True)
class OrderRow:
    """`local_order` is the slope from the row above. `role` is used, coarse, floor or unused."""

    step: float
    error: float
    local_order: float | None
    role: str


@dataclass(frozen=True)
class ColumnOrder:
    """The order of one column of a table. `message` says why it has none, or may not hold."""

    name: str
    order: float | None
    uncertainty: float | None
    nominal_order: float | None
    message: str
    fitted_order: float | None = None

    @classmethod
    def of(cls, name: str, found: "OrderResult") -> "ColumnOrder":
        orders = found.order, found.uncertainty, found.nominal_order
        return cls(name, *orders, found.message, found.fitted_order)

    @property
    def shown(self) -> str:
        if self.fitted_order:
            return f"{self.fitted_order:.2f}, unconfirmed"
        return _with_uncertainty(self.order, self.uncertainty)


@dataclass(frozen=True, kw_only=True)
class OrderResult(Result):
    """The order and constant of error = constant * h^order; None where the table shows none.

    `nominal_order` is the multiple of 1/2 that `order` cannot be told from, else `order` itself,
    and `constant` goes with it. `window` holds the least and the greatest step used. Where
    `variable` is "n", the window and the rows hold counts n, and h is 1/n. `limit` is found
    only from a table of values. `columns` holds every column that a file gave to measure.
    `fitted_order` is what two clean errors or three values fit, where `order` lacks the rows.
    """

    order: float | None = None
    uncertainty: float | None = None
    nominal_order: float | None = None
    fitted_order: float | None = None
    constant: float | None = None
    window: tuple[float, float] | None = None
    limit: float | None = None
    limit_uncertainty: float | None = None
    variable: Literal["h", "n"] = "h"
    kind: Literal["error", "value"] = "error"
    rows: tuple[OrderRow, ...] = ()
    columns: tuple[ColumnOrder, ...] = ()
    notes: tuple[str, ...] = ()

    measured: Convergence | None = detail()

    title = "Observed order"
    headline = (*Result.headline, "uncertainty", "constant", "limit", "limit_uncertainty")

    @classmethod
    def of(cls, found: Convergence, variable: Literal["h", "n"] = "h") -> "OrderResult":
        def shown(step: Scalar) -> float:
            return as_float(step if variable == "h" else 1 / step)

        table = sorted(
            zip(found.steps, found.errors, found.roles, strict=True), key=lambda r: -r[0]
        )
        rows = tuple(
            OrderRow(shown(row[0]), as_float(row[1]), _slope(above, row), row[2])
            for above, row in zip(table[:1] + table, table, strict=False)
        )
        ends = sorted(map(shown, found.window or ()))
        return cls(
            status="inconclusive" if found.order is None else "ok",
            message=sentence(found.caveat) if found.caveat else found.reason,
            order=found.order,
            uncertainty=found.uncertainty,
            nominal_order=found.nominal_order,
            fitted_order=found.fitted,
            constant=found.constant,
            window=(ends[0], ends[1]) if ends else None,
            variable=variable,
            rows=rows,
            measured=found,
        )

    @property
    def slope(self) -> float | None:
        """The order, be it confirmed or only fitted."""
        return self.order or self.fitted_order

    def requiring(self, order: float | None, tolerance: float = ORDER_TOLERANCE) -> "OrderResult":
        """Make the result `unmet` if its order falls short of this one.

        The default tolerance covers only the error of measuring, so 2 does not pass for 2.03.
        A wider one lowers what is required.
        """
        require_order(order)
        require_size("tolerance", tolerance, zero=True)
        if order is None or self.order is None:
            return self
        if self.measured and self.measured.caveat and self._leaves_open(order):
            shown = _with_uncertainty(self.order, self.uncertainty)
            doubt = f"{shown} may be order {order:g} or not: {self.measured.caveat}"
            return self.inconclusive_if(doubt)
        found = self.measured or self.order
        if tolerance > ORDER_TOLERANCE and not shortfall(found, order - tolerance, slack=0):
            return self
        return self.unmet_if(shortfall(found, order, slack=tolerance))

    def _leaves_open(self, required: float) -> bool:
        """Slopes that are still on their way may stop short of an order, or go on to reach it."""
        if not (self.order and self.uncertainty):
            return False
        if self.nominal_order in (round(self.order), required):
            last = self.rows[-1].local_order or 0
            return last + _STRAY < required <= self.nominal_order
        return self.order - self.uncertainty < required <= math.ceil(self.order + self.uncertainty)

    def body(self) -> Iterable[doc.Content]:
        yield " ".join(map(doc.literal, self.notes))
        if self.order is not None:
            yield doc.Facts(list(self._facts()))
        if len(self.columns) > 1:
            yield from self._columns()
        if self.rows:
            yield from self._table()
        floor = [abs(row.error) for row in self.rows if row.role == "floor"]
        if len(floor) > 1 and min(floor) > _HIGH_FLOOR:
            yield f"""The errors stop falling near {doc.number(min(floor), 1)}. If that is more
            than rounding can explain, look for a solver's tolerance, an inexact reference or a
            constant typed with too few digits."""
        if self.measured and self.rows:
            caption = "Filled points were used. Hollow ones are too coarse, or lost in rounding."
            xlabel = "step h" if self.variable == "h" else "step h = 1/n"
            yield convergence_plot(caption, [Curve("measured", self.measured)], xlabel)

    def _facts(self) -> Iterable[tuple[str, str]]:
        assert self.window and self.nominal_order
        yield "Order", _with_uncertainty(self.order, self.uncertainty)
        power = f"{'-' * (self.variable == 'n')}{doc.number(self.nominal_order)}"
        if self.constant is not None:
            yield "Error", doc.literal(f"about {doc.number(self.constant)} {self.variable}^{power}")
        count = sum(row.role == "used" for row in self.rows)
        low, high = (doc.number(end, 6) for end in self.window)
        yield "Rows used", f"{count} of {len(self.rows)}, {self.variable} from {low} to {high}"
        if self.limit is not None and self.limit_uncertainty is not None:
            known = log_size(self.limit or 1) - log_size(self.limit_uncertainty or math.ulp(0.0))
            digits = min(_DOUBLE_DIGITS, max(1, round(known / math.log(10)) + _DOUBTFUL_DIGITS))
            yield "Limit", f"{self.limit:.{digits}g} ± {doc.number(self.limit_uncertainty, 2)}"

    def _columns(self) -> Iterable[doc.Content]:
        rows = [(doc.literal(one.name), one.shown) for one in self.columns]
        yield doc.Table(("Column", "Order"), rows)
        reasons = [
            doc.literal(f"{one.name}: {one.message.rstrip('.')}.")
            for one in self.columns
            if one.message not in self.message and not (self.is_in_doubt or one.fitted_order)
        ]
        if reasons:
            yield doc.Bullets(reasons)

    @property
    def is_in_doubt(self) -> bool:
        """Whether the reading of the table is what keeps an order from showing."""
        return not all(one.is_settled for one in self.assumptions)

    def _table(self) -> Iterable[doc.Content]:
        stride = math.ceil(len(self.rows) / _MOST_ROWS)
        heading = "Error" if self.kind == "error" else "Implied error" if self.order else "Change"
        rows = [
            (
                doc.number(row.step, 6),
                doc.number(row.error, 4),
                "" if row.local_order is None else f"{row.local_order:.2f}",
                _ROLES[row.role],
            )
            for row in self.rows[::stride]
        ]
        width = 3 if self.order is None else 4
        header = (self.variable, heading, "Local order", "Row")
        yield doc.Table(header[:width], [row[:width] for row in rows])
        if stride > 1:
            yield f"This is one row in {stride}; `--json` gives them all."


def _with_uncertainty(order: float | None, uncertainty: float | None) -> str:
    if order is None:
        return "none"
    return f"{order:.2f} ± {max(uncertainty or 0, _LEAST_UNCERTAINTY):.2f}"


def _slope(above: _Measured, row: _Measured) -> float | None:
    run, rise = log_size(above[0]) - log_size(row[0]), log_size(above[1]) - log_size(row[1])
    return rise / run if run and math.isfinite(rise) else None


def observed_order(steps: Iterable[Scalar], errors: Iterable[Scalar]) -> OrderResult:
    """Measure the order from steps and errors, leaving out coarse steps and the rounding floor.

    Rows may come in any order and at any ratios. If they show no order, `order` is None and
    `message` says why.

    >>> found = observed_order([0.4, 0.2, 0.1, 0.05], [0.48, 0.12, 0.03, 0.0075])
    >>> round(found.order, 6), round(found.constant, 6), found.window
    (2.0, 3.0, (0.05, 0.4))
    """
    steps, errors = tuple(steps), tuple(errors)  # a generator runs under the caller's settings
    with own_settings():
        return OrderResult.of(estimate_from_table(steps, errors))
