"""The picture of convergence: measured errors on top of the predicted line."""

from collections.abc import Sequence
from dataclasses import dataclass

from verify.arithmetic.conversions import as_float
from verify.evidence.convergence import Convergence
from verify.report.document import Guide, Plot, Series, number


@dataclass(frozen=True)
class Curve:
    """A measurement and its prediction. Without a prediction the fitted line is drawn."""

    label: str
    measured: Convergence
    order: float | None = None
    constant: float | None = None


def convergence_plot(
    caption: str, curves: Sequence[Curve], xlabel: str = "step h", ylabel: str = "|error|"
) -> Plot:
    """Plot errors against steps. Rows outside the asymptotic range are hollow."""
    series = [one for color, curve in enumerate(curves) for one in _series(curve, color)]
    shown = [y for one in series if one.style != "predicted" for y in one.y if 0 < y < 1e300]
    pad = max(5.0, max(shown) ** 0.04 / min(shown) ** 0.04) if shown else 1
    limits = (min(shown) / pad or min(shown), min(max(shown) * pad, 1e305)) if shown else None
    guides = []
    if len(curves) == 1:
        measured = curves[0].measured
        rows = zip(measured.errors, measured.roles, strict=True)
        if floor := [as_float(abs(error)) for error, role in rows if role == "floor" and error]:
            guides.append(Guide("y", sorted(floor)[len(floor) > 3], "rounding floor"))
    return Plot(caption, xlabel, ylabel, series, "log", "log", guides, ylim=limits)


def _series(curve: Curve, color: int) -> list[Series]:
    measured = curve.measured
    rows = list(zip(measured.steps, measured.errors, measured.roles, strict=True))
    used = [(as_float(h), as_float(abs(e))) for h, e, role in rows if role == "used"]
    others = [(as_float(h), as_float(abs(e))) for h, e, role in rows if role != "used"]
    series = [
        Series(
            [h for h, _ in used], [e for _, e in used], curve.label * bool(used), "points", color
        ),
        Series(
            [h for h, _ in others],
            [e for _, e in others],
            curve.label * (not used),
            "excluded",
            color,
        ),
    ]
    order = measured.nominal_order if curve.order is None else float(curve.order)
    if order is None:
        return series
    constant = measured.constant_for(order) if curve.constant is None else curve.constant
    if constant:
        ends = [as_float(min(measured.steps)), as_float(max(measured.steps))]
        line = [abs(as_float(constant)) * h**order for h in ends]
        label = f"{'fitted' if curve.order is None else 'predicted'}, order {number(order)}"
        series.append(Series(ends, line, label, "predicted", color))
    return series
