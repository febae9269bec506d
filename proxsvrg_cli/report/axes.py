"""The scale, the limits and the label of a panel's axis."""

import re
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.ticker import (
    LogFormatterSciNotation,
    LogLocator,
    MaxNLocator,
    NullLocator,
    StrMethodFormatter,
)

from proxsvrg_cli.arrays import Floats
from proxsvrg_cli.metrics import METRICS, find_quantity, needing
from proxsvrg_cli.results.curves import Curve, Results
from proxsvrg_cli.results.figure_settings import FigureSettings, Limits, literal

WIDE_RANGE = 100  # a user's own column that is positive and spans this factor gets a log scale
FEW_DECADES = 1.5  # a shorter log axis also needs ticks between its powers of ten
POWER = re.compile(r"^\$\\mathdefault\{10\^\{(-?\d+)\}\}\$$")
RAISED = dict(zip(b"-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹", strict=True))


def gap_floor(results: Results) -> float:
    """Below this a gap is rounding."""
    return 1e-15 * results.scale


def shown_gap(results: Results, gap: Floats) -> Floats:
    """Without a certificate only an upper bound is known, which cannot plunge falsely."""
    return np.maximum(gap + results.doubt, gap_floor(results))


def shown(results: Results, curve: Curve, column: str, is_log: bool) -> Floats:
    """A column as it is drawn: NaN where the axis has no place for it."""
    values = curve.column(column)
    if column == "gap":
        return shown_gap(results, values)
    if is_log and column in METRICS and values.size:
        values = np.nan_to_num(values, posinf=1e300)
        return np.maximum(values, 1e-16 * (values[0] or 1.0))  # below that, only rounding is left
    return np.where(np.isfinite(values) & ((values > 0) | (not is_log)), values, np.nan)


def is_logarithmic(
    experiments: list[Results], axis: str, column: str, settings: FigureSettings
) -> bool:
    if (is_log := settings.is_log(axis, column)) is not None:
        return is_log
    ends = [end for end in settings.limits(axis, column) if end is not None]
    values = np.concatenate([ends, *(c.column(column) for r in experiments for c in r.curves)])
    positive = values[np.isfinite(values) & (values > 0)]
    # Rounding may take a column that falls to 0 just below it.
    if not positive.size or 0 in ends or np.nanmin(values) < -1e-9 * positive.max():
        return False
    return bool(positive.max() > WIDE_RANGE * positive.min())


def axis_label(results: Results, column: str, settings: FigureSettings) -> str:
    if column in settings.labels:
        return settings.text(settings.labels[column])
    label = literal(find_quantity(column).label)
    if column == "gap":
        return "upper bound on " * bool(results.doubt) + label
    is_vague = needing("optimum", [column]) and not results.manifest["config"]["l2"]
    return label + counting_note(results, column) + "\n(x* may not be unique)" * bool(is_vague)


def counting_note(results: Results, column: str) -> str:
    return " (snapshot gradients recomputed)" * (
        column == "passes" and results.counting != "stored"
    )


def frame_y(axes: Axes, results: Results, column: str, is_log: bool) -> None:
    """Limits that show what matters. A diverging curve leaves through the top."""
    series = [(c.status, shown(results, c, column, is_log)) for c in results.curves]
    series = [(status, v[np.isfinite(v)]) for status, v in series if np.isfinite(v).any()]
    finished = [values for status, values in series if status == "finished"]
    if is_log:
        highs = (
            v.max() if status == "finished" else min(v.max(), 1e3 * v[0]) for status, v in series
        )
        top, bottom = max(highs, default=1e-15), min((v.min() for _, v in series), default=1e-15)
        least_range = 100 if find_quantity(column).logarithmic else 1
        margin = 2 if least_range > 1 or top > 100 * bottom else 1.1
        axes.set_ylim(bottom / margin, max(margin * top, least_range * bottom))
    elif column == "nnz":
        best = results.manifest["optimum"]["nnz"]
        axes.yaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
        axes.set_ylim(0, 1.05 * max(best, 1, *(values.max() for _, values in series)))
    elif finished:
        low, high = min(v.min() for v in finished), max(v.max() for v in finished)
        spread = 1.05 * (high - low) or abs(high) or 1.0
        if column in ("objective", *METRICS):  # the start would flatten the differences that matter
            spread = 1.5 * (max(v[v.size // 4 :].max() for v in finished) - low) or spread
        axes.set_ylim(low - 0.05 * spread, low + spread)


def finish_axis(axes: Axes, axis: str, is_log: bool, limits: Limits = (None, None)) -> None:
    """Set the scale, and the user's limits over ours."""
    if is_log:
        axes.set(**{f"{axis}scale": "log"})
    if any(end is not None for end in limits):
        getattr(axes, f"set_{axis}lim")(*limits)
    if is_log:
        _log_ticks(getattr(axes, f"{axis}axis"))


def _log_ticks(axis: Axis) -> None:
    axis.set_minor_locator(NullLocator())
    low, high = sorted(axis.get_view_interval())
    if high < 10**FEW_DECADES * low:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)) if high > 5 * low else MaxNLocator(4))
        axis.set_major_formatter(StrMethodFormatter("{x:g}"))
    else:
        axis.set_major_formatter(_Powers())


class _Powers(LogFormatterSciNotation):
    """Powers of ten as plain text, if the font has superscripts. Formulas are slow to lay out."""

    def format_ticks(self, values: Any) -> list[str]:
        labels, font = super().format_ticks(values), get_font(findfont(FontProperties()))
        if not all(font.get_char_index(ord(raised)) for raised in RAISED.values()):
            return labels
        return [POWER.sub(lambda power: "10" + power[1].translate(RAISED), s) for s in labels]
