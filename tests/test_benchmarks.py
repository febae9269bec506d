"""The benchmarks run, and measure the right thing. No timing is judged here."""

import sys
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import pytest
from click.testing import CliRunner

from benchmarks import __main__ as command
from benchmarks import commands, lanes, own_loss, page, slow_passes, solvers, suite
from benchmarks.peer_solvers import PEERS, Inputs
from benchmarks.suite_problems import Case
from benchmarks.workloads import Workload
from proxsvrg_cli import find_optimum, load_data, run
from proxsvrg_cli.methods import SOLVERS


@pytest.fixture(scope="module")
def workload():
    return Workload("digits", load_data("digits", normalize=True), 1e-3, 1e-2)


@pytest.mark.parametrize("section", [solvers.passes, solvers.certified_solve, own_loss.costs])
def test_a_section_fills_its_table(workload, section, monkeypatch):
    monkeypatch.setattr(solvers, "PASSES", 6)
    header, *rows = section([workload])
    assert header == ["", "digits (scikit-learn)"]
    assert all(cost.endswith((" U", " ms", "x")) for _, cost in rows)


def test_the_table_of_passes_has_every_built_in_solver():
    assert set(SOLVERS.values()) <= set(map(type, solvers.METHODS.values()))
    text = page.PAGE.read_text("utf-8")
    assert all(f"| {name} |" in text for name in solvers.METHODS | solvers.IN_TURNS)


def test_the_slow_passes_and_unpenalised_fits_fill_their_tables(workload, monkeypatch):
    monkeypatch.setattr(slow_passes, "MOST_ROUNDS", 1)
    _, *rows = slow_passes.costs(workload, workload)
    assert len(rows) == len(slow_passes.ON_WIDE_ROWS + slow_passes.ON_DENSE_ROWS)
    text = page.PAGE.read_text("utf-8")
    assert all(f"| {title} |" in text and f"x | {why} |" in text for title, _, _, why in rows)
    _, row = solvers.unpenalised_fits([workload])
    assert row[3].endswith("x") and row[4] == "separable"


def test_the_lanes_fill_their_table(workload):
    _, *rows, _ = lanes.costs([workload])
    assert [title for title, cost in rows if float(cost) >= 0] == [
        "Prox-SG",
        "Prox-SVRG",
        "SAGA",
        "RDA",
    ]


def test_a_race_gives_ratios_within_rounds_and_notices_a_curve_that_moved(tmp_path, blank_figures):
    class Side(NamedTuple):
        folder: Path
        seconds: list
        l2: float = 1e-3

        def run(self, config, out, cache):
            run({"dataset": "breast-cancer", "l2": self.l2, "solvers": ["saga"]}, self.folder / out)
            return self.seconds[int(out[-1])]

    then = Side(tmp_path / "then", [10, 20, 40])
    for l2, verdict in ((1e-3, "passes"), (2e-3, "fails")):
        row = commands._row("title", (then, Side(tmp_path / "now", [9, 4, 20], l2)), None, "out")
        assert row == ["title", "20.0 s", "9.0 s", "0.50x", "0.20 to 0.90", verdict]
    assert commands._row("title", [then], None, "out") == ["title", "20.0 s"]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("peer", [p for p in PEERS if find_spec(p.module)], ids=lambda p: p.name)
def test_each_installed_peer_is_given_our_objective(workload, peer):
    problem = workload.problem()
    x = peer.fit(Inputs(problem), peer.efforts[:14][-1], peer.options[0])
    assert problem.objective(x) == pytest.approx(find_optimum(problem).objective, abs=1e-6)


@pytest.mark.filterwarnings("ignore")
def test_a_peer_on_another_objective_is_refused():
    def without_l1(inputs, effort, option):
        inputs.l1 = 0.0
        return PEERS[-1].fit(inputs, effort, option)

    PEERS[-1].check(10)
    with pytest.raises(RuntimeError, match="does not minimise our objective"):
        replace(PEERS[-1], fit=without_l1).check(10)


@pytest.mark.skipif(sys.platform != "linux", reason="the suite forks")
@pytest.mark.filterwarnings("ignore")
def test_the_suite_names_a_peer_that_reaches_our_optimum(monkeypatch):
    monkeypatch.setattr(
        suite, "PEERS", [p for p in suite.PEERS if p.name in ("LassoLars", "LIBLINEAR")]
    )
    cases = [Case((40, 60), "squared", l1=0.1, intercept=True), Case((60, 10), "logistic", l2=1)]
    _, *rows, mean = suite.compare(None, cases)
    assert [row[1] for row in rows] == ["lasso path", "Newton"]
    assert [row[3] for row in rows] == ["LassoLars", "LIBLINEAR"]
    assert mean[0] == "geometric mean"


def test_only_whole_tables_are_written_into_the_page(tmp_path, monkeypatch):
    def cut_short(_):
        yield ["lost"]
        raise KeyboardInterrupt

    before = page.PAGE.read_text("utf-8")
    assert all(page.with_table(before, name, []) != before for name in command.SECTIONS)
    (tmp_path / "page.md").write_text(before, "utf-8")
    monkeypatch.setattr(page, "PAGE", tmp_path / "page.md")
    monkeypatch.setattr(command, "load_workloads", list)
    monkeypatch.setitem(command.SECTIONS, "peers", lambda _: [["", "x"], ["a", "1"], ["b", "2"]])
    monkeypatch.setitem(command.SECTIONS, "jobs", cut_short)
    assert CliRunner().invoke(command.main, ["peers", "jobs", "--write"]).exit_code == 1

    after = page.PAGE.read_text("utf-8")
    assert "<!-- peers -->\n\n|  | x |\n|---|---|\n| a | 1 |\n| b | 2 |\n\n" in after
    assert after.partition("<!-- reading -->")[2] == before.partition("<!-- reading -->")[2]


def test_the_page_has_a_row_for_every_peer():
    assert all(f"| to 1e-10: {peer.name} |" in page.PAGE.read_text("utf-8") for peer in PEERS)
