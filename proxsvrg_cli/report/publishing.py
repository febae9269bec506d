"""Writing figures, summaries and pages into a folder of results."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from proxsvrg_cli.kernels.processes import Helpers
from proxsvrg_cli.metrics import AXES
from proxsvrg_cli.report.figures import render
from proxsvrg_cli.report.ledger import Ledger
from proxsvrg_cli.report.page import (
    PAGE,
    Figures,
    Preface,
    check_replaceable,
    index_page,
    study_page,
)
from proxsvrg_cli.report.plots import Plot, plots_of
from proxsvrg_cli.report.renewing import start_helpers
from proxsvrg_cli.report.tables import summary_csv
from proxsvrg_cli.results.study import SUMMARY, StudyResults
from proxsvrg_cli.support.files import write_whole

FORMATS = ("png", "pdf", "svg")

log = logging.getLogger("proxsvrg")


@dataclass(frozen=True)
class View:
    """Which files `proxsvrg plot` asks for. How they look is in the results' `FigureSettings`."""

    formats: Sequence[str] = ("png", "pdf")
    along: str | None = None
    quantity: str | None = None


DEFAULT_VIEW = View()


def publish(
    study: StudyResults,
    ledger: Ledger,
    helpers: Helpers,
    view: View = DEFAULT_VIEW,
    is_part: bool = False,
) -> Path:
    """Write one folder's figures and page. `is_part` if it is a problem of a larger study."""
    check_replaceable(page := study.folder / PAGE)
    if not study.is_one_experiment:
        ledger.write(SUMMARY, summary_csv(study))
    ledger.write(PAGE, study_page(study, _draw_figures(study, ledger, helpers, view, is_part)))
    ledger.close()
    return page


def publish_tree(
    root: Path, studies: Sequence[StudyResults], view: View, preface: Preface | None = None
) -> Path:
    """Redraw all that is in `root`. Its page shows each lone experiment, and links to the rest."""
    check_replaceable(root / PAGE)
    shown, links = [], []
    with Helpers() as helpers:
        for study in studies:
            if study.is_one_experiment:
                shown.append((study, _draw_figures(study, Ledger(study.folder), helpers, view)))
                continue
            start_helpers(helpers, len(study.experiments))
            for part in map(StudyResults.of, study.experiments):
                publish(part, Ledger(part.folder), helpers, replace(view, quantity=None), True)
            page = publish(study, Ledger(study.folder), helpers, view)
            links.append((study.name, page.relative_to(root).as_posix()))
    if PAGE not in dict(links).values():  # or else `root` is a study, and has its page
        write_whole(root / PAGE, index_page(shown, links, preface))
    return root / PAGE


def save_plots(
    plots: Sequence[Plot], ledger: Ledger, helpers: Helpers, view: View
) -> list[bytes | None]:
    """Draw those that are wanted, and return their PNGs. Files that exist are renewed too."""
    sheets = [sheet for plot in plots for sheet in _sheets(plot, ledger, view)]
    stale = [sheet for sheet in sheets if sheet.stale]
    calls = [partial(render, s.plot.drawing(s.x), dict.fromkeys(["png", *s.stale])) for s in stale]
    pngs = {s.plot.stem: ledger.current(f"{s.stem}.png") for s in sheets if s.is_asked}
    for sheet, images in zip(stale, helpers.call_all(calls), strict=True):
        for kind in sheet.stale:
            ledger.write(f"{sheet.stem}.{kind}", images[kind])
        if sheet.is_asked:
            pngs[sheet.plot.stem] = images["png"]
    return [pngs.get(plot.stem) for plot in plots]


class _Sheet(NamedTuple):
    """A plot along one x."""

    plot: Plot
    x: str | None
    stem: str
    is_asked: bool
    stale: list[str]  # the formats that must be drawn


def _sheets(plot: Plot, ledger: Ledger, view: View) -> Iterator[_Sheet]:
    is_wanted = plot.is_possible and (plot.is_default or _is_asked_for(plot, view))
    wanted_x = view.along if view.along in plot.other_xs else None
    for x in (None, *plot.other_xs):
        # "grid-nnz" has NNZ on its y axis, so another name must say that it is on the x axis.
        stem = plot.stem + (f"-{x}" if x in AXES else f"-against-{x}" if x else "")
        is_asked = is_wanted and x == wanted_x
        paths = {kind: ledger.folder / f"{stem}.{kind}" for kind in FORMATS}
        kinds = [k for k in FORMATS if paths[k].exists() or (is_asked and k in view.formats)]
        if kinds and not plot.is_possible:
            log.warning("%s is from an earlier config", paths[kinds[0]])
        elif kinds:
            stale = [kind for kind in kinds if ledger.current(paths[kind].name) is None]
            yield _Sheet(plot, x, stem, is_asked, stale)


def _draw_figures(
    study: StudyResults, ledger: Ledger, helpers: Helpers, view: View, is_part: bool = False
) -> Figures:
    """The one that `view` asks for comes first."""
    plots = sorted(plots_of(study, is_part), key=lambda plot: not _is_asked_for(plot, view))
    pngs = save_plots(plots, ledger, helpers, view)
    return [(plot.caption, png) for plot, png in zip(plots, pngs, strict=True) if png]


def _is_asked_for(plot: Plot, view: View) -> bool:
    return view.quantity is not None and plot.quantity == view.quantity
