"""One colour, dash pattern and marker for each solver. Dashes and markers survive grey print."""

import zlib
from collections import Counter
from typing import Any

from matplotlib.colors import to_rgb

from proxsvrg_cli.experiment.results import Results

# The colours are Okabe and Ito's, and Tol's: both sets are safe for colour-blind readers.
SOLVER_STYLES: dict[str, tuple[str, Any, str]] = {
    "prox-sg": ("#7f7f7f", (0, (1, 1.2)), "x"),
    "rda": ("#e69f00", (0, (5, 1.5, 1, 1.5)), "+"),
    "prox-fg": ("#56b4e9", (0, (3, 2)), "v"),
    "prox-afg": ("#0072b2", (0, (7, 2)), "^"),
    "prox-sag": ("#009e73", (0, (4, 1, 1, 1, 1, 1)), "s"),
    "prox-sdca": ("#cc79a7", (0, (2, 1)), "D"),
    "prox-svrg": ("#d55e00", "solid", "o"),
    "prox-svrg2": ("#000000", (0, (9, 1.2)), "*"),
    "saga": ("#332288", (0, (4, 3)), "p"),
    "l-svrg": ("#999933", (0, (6, 1, 2, 1)), "<"),
    "catalyst": ("#882255", (0, (8, 1, 1, 1)), ">"),
}
OTHER_COLOURS = ("#aa4499", "#117733", "#44aa99", "#661100", "#6699cc")
OTHER_MARKERS = "PXhd"
VARIANT_MARKERS = "os^Dv<>pPX*h"
VARIANT_SHADES = (0.0, -0.6, 0.5, -0.3, 0.25)  # toward black or white. With the markers, 60 looks

RC = {
    "font.size": 9.5,
    "axes.titlesize": 9.5,
    "axes.titley": 1.0,  # placing it automatically lays out every tick once more
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "grid.color": "#e6e6e6",
    "grid.linewidth": 0.6,
    "legend.frameon": False,
    "legend.handlelength": 3.8,
    "lines.linewidth": 1.4,
    "lines.markersize": 4.5,
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
    "svg.hashsalt": "proxsvrg",
    "text.usetex": False,
}


def line_styles(results: Results) -> dict[str, dict[str, Any]]:
    """By label. Variants of one solver keep its hue and dashes, and vary in shade and marker."""
    styles, seen = {}, Counter[str]()
    for label, (curve, *_) in results.by_label().items():
        colour, dashes, marker = SOLVER_STYLES.get(curve.solver) or _other_style(curve.solver)
        variant = seen[curve.solver]
        seen[curve.solver] += 1
        markers = marker + VARIANT_MARKERS.replace(marker, "")
        shade = VARIANT_SHADES[variant % len(VARIANT_SHADES)]
        target = 1.0 if shade > 0 or colour == "#000000" else 0.0
        styles[label] = {
            "color": tuple(part + abs(shade) * (target - part) for part in to_rgb(colour)),
            "linestyle": dashes,
            "marker": markers[variant % len(markers)],
            "markerfacecolor": "white",
        }
    return styles


def _other_style(solver: str) -> tuple[str, Any, str]:
    """A user's solver is styled by its name, so it too looks the same in every figure."""
    code = zlib.crc32(solver.encode())
    return (
        OTHER_COLOURS[code % len(OTHER_COLOURS)],
        "solid",
        OTHER_MARKERS[code % len(OTHER_MARKERS)],
    )
