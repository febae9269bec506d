"""One set of axes: a quantity against passes or seconds, as a median and a range over seeds."""

from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, NullLocator

from proxsvrg_cli.arrays import Floats
from proxsvrg_cli.experiment.results import Curve, Results
from proxsvrg_cli.report.style import line_styles
from proxsvrg_cli.report.summary import marked_label, problem_title

Quantity = Literal["gap", "nnz"]
Legend = dict[str, Line2D]

AXIS_LABELS = {"passes": "effective passes", "seconds": "solver time (seconds)"}
MOST_POINTS = 2000


def literal(text: str) -> str:
    """Users' text is never mathematics."""
    return text.replace("$", r"\$")


def gap_floor(results: Results) -> float:
    """Below this a gap is rounding, or within the uncertainty of P*."""
    optimum = results.manifest["optimum"]
    rounding = 1e-15 * max(1.0, optimum["objective"])
    return rounding if optimum["certified"] else max(rounding, 1e-3 * optimum["duality_gap"])


def set_title(axes: Axes, results: Results) -> None:
    doubt = "" if results.manifest["optimum"]["certified"] else "\nP* is not certified"
    axes.set_title(literal(f"{results.data_title}\n{problem_title(results)}{doubt}"))


def set_log_scale(axes: Axes) -> None:
    axes.set_yscale("log")
    axes.yaxis.set_minor_locator(NullLocator())


def draw_panel(axes: Axes, results: Results, quantity: Quantity, along: str) -> Legend:
    styles, floor, legend = line_styles(results), gap_floor(results), {}
    groups = results.by_label()
    for number, (label, curves) in enumerate(groups.items()):
        x, rows = _on_one_grid(curves, quantity, along, floor)
        if len(rows) > 1:
            band = {"color": styles[label]["color"], "alpha": 0.16, "linewidth": 0}
            axes.fill_between(x, rows.min(axis=0), rows.max(axis=0), **band)
        every = max(x.size // 6, 1)
        stagger: Any = (every * number // len(groups), every)
        middle = np.median(rows, axis=0)
        (line,) = axes.plot(x, middle, markevery=stagger, **styles[label])
        legend[literal(marked_label(curves))] = line

    set_title(axes, results)
    axes.set_xlabel(AXIS_LABELS[along])
    axes.set_xlim(
        0, max((getattr(c, along).max(initial=0) for c in results.curves), default=0) or 1
    )
    if quantity == "gap":
        _frame_gaps(axes, results, floor)
    else:
        best = results.manifest["optimum"]["nnz"]
        legend["optimum's NNZ"] = axes.axhline(best, color="#444444", linewidth=0.6, zorder=1)
        axes.set_ylabel("non-zeros (NNZ)")
        axes.yaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
        axes.set_ylim(0, 1.05 * max(best, 1, *(c.nnz.max(initial=0) for c in results.curves)))
    return legend


def _frame_gaps(axes: Axes, results: Results, floor: float) -> None:
    gaps = [np.maximum(curve.gap, floor) for curve in results.curves if curve.gap.size]
    sound = [c.gap.max(initial=floor) for c in results.curves if c.status == "finished"]
    top = max([floor, *sound, *(gap[0] for gap in gaps)])
    if any(curve.status == "diverged" for curve in results.curves):
        top = min(1e3 * top, max((gap.max() for gap in gaps), default=top))
    bottom = min((gap.min() for gap in gaps), default=floor)
    axes.set_ylim(bottom / 2, max(2 * top, 100 * bottom))
    set_log_scale(axes)
    clipped = f" (clipped at {floor:.0e})" if bottom <= floor else ""
    axes.set_ylabel(f"objective gap P(x) \u2212 P*{clipped}")


def _on_one_grid(
    curves: list[Curve], quantity: Quantity, along: str, floor: float
) -> tuple[Floats, Floats]:
    """A row of values for each seed, over the stretch that all the seeds cover."""
    drawn = [curve for curve in curves if curve.passes.size]
    drawn = [curve for curve in drawn if curve.status == "finished"] or drawn
    if not drawn:
        return np.empty(0), np.empty((1, 0))
    places = [getattr(curve, along) for curve in drawn]
    grid = np.unique(np.concatenate(places))
    grid = grid[grid <= min(place[-1] for place in places)]
    if grid.size > MOST_POINTS:
        grid = np.linspace(0, grid[-1], MOST_POINTS)
    values = [np.log(np.maximum(c.gap, floor)) if quantity == "gap" else c.nnz for c in drawn]
    rows = np.array([np.interp(grid, *pair) for pair in zip(places, values, strict=True)])
    return grid, np.exp(rows) if quantity == "gap" else rows
