import json
import shutil
from copy import deepcopy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from proxsvrg_cli.experiment.results import Curve
from proxsvrg_cli.experiment.results_files import find_results
from proxsvrg_cli.report import measures, paper
from proxsvrg_cli.report.verdicts import FAILS, HOLDS, UNTESTABLE, judge_all
from tests.conftest import ROOT

RESULTS = ROOT / "results"


def curve(gap=(1, 1, 1), nnz=(0, 0, 0), status="finished"):
    gap, passes = np.array(gap, float), np.arange(float(len(gap)))
    record = {"status": status, "label": "made up", "parameters": {"m": 10}}
    return Curve(record, passes, gap, gap, np.array(nnz), passes, np.empty((0, 3)))


def test_measures():
    fast, slow = curve([1, 1e-8, 1e-12]), curve([1, 1e-5, 1e-9])
    assert measures.passes_to_target(fast) == pytest.approx(1.5)
    assert measures.beats(fast, slow)
    assert not measures.beats(slow, fast)
    assert not measures.beats(fast, fast)
    assert measures.beats(slow, curve([1, 1e-9, 1e-9], status="diverged"))
    assert measures.clearly_beats(slow, curve([1, 1, 3e-9]))
    assert not measures.clearly_beats(slow, curve([1, 1, 1.5e-9]))
    assert not measures.clearly_beats(fast, curve([1, 1e-8, 1e-11]))
    assert measures.settling_pass(curve(nnz=[1000, 900, 1005]), 1000) == 2
    assert measures.settling_pass(curve(nnz=[1000, 1000, 900]), 1000) == np.inf
    assert measures.decades_per_stage(curve([1, 1, 1e-3, 1e-3, 1e-6, 1e-6, 1e-15]), 10) == 3


@pytest.fixture
def stored():
    return deepcopy(paper.paper_results(RESULTS, find_results(RESULTS)))


def verdicts(found):
    return {verdict.key: verdict.verdict for verdict in judge_all(found)}


def swapped(results, one, other):
    names = {one: other, other: one}
    curves = [
        replace(c, record=c.record | {"label": names.get(c.label, c.label)}) for c in results.curves
    ]
    return replace(results, curves=curves)


@pytest.mark.parametrize(
    ("key", "name", "one", "other"),
    [
        ("step", paper.STEPS, "Prox-SVRG (step=0.1/L)", "Prox-SVRG (step=1/L)"),
        ("2n-beats-n", paper.PERIODS, "Prox-SVRG (m=2n)", "Prox-SVRG (m=n)"),
        ("longer-helps", paper.HARD_PERIODS, "Prox-SVRG (m=2n)", "Prox-SVRG (m=4n)"),
        ("leaders", paper.RCV1, "Prox-SAG", "Prox-AFG"),
        ("sg-nnz", paper.RCV1, "Prox-SG", "Prox-SAG"),
        ("nnz-order", paper.RCV1, "RDA", "Prox-SVRG"),
        ("hybrid-covertype", paper.COVERTYPE, "Prox-SVRG", "Prox-SVRG2"),
        ("full-gradient-worse", paper.COVERTYPE, "Prox-FG", "Prox-SAG"),
    ],
)
def test_a_verdict_turns_when_two_curves_trade_places(stored, key, name, one, other):
    before = verdicts(stored)[key]
    after = verdicts(stored | {name: swapped(stored[name], one, other)})[key]
    assert {before, after} == {HOLDS, FAILS}


@pytest.mark.parametrize(
    ("section", "change"),
    [
        ("dataset", {"origin": "synthetic"}),
        ("dataset", {"n": 270}),
        ("config", {"l1": 0.5}),
        ("config", {"seeds": [0, 1]}),
        ("optimum", {"certified": False}),
    ],
)
def test_other_data_or_too_few_seeds_confirm_nothing(stored, section, change):
    for results in stored.values():
        results.manifest[section].update(change)
    assert set(verdicts(stored).values()) == {UNTESTABLE}


def test_the_papers_nnz_needs_the_papers_file(stored):
    assert verdicts(stored)["nnz-value"] == UNTESTABLE
    stored[paper.STEPS].manifest["dataset"]["origin"] = "official"
    assert verdicts(stored)["nnz-value"] == FAILS


def test_the_committed_results_plot_and_give_the_committed_verdicts(proxsvrg):
    for results in paper.paper_results(RESULTS, find_results(RESULTS)).values():
        Path(results.name).mkdir()
        for name in ("manifest.json", "curves.csv"):
            shutil.copy(results.folder / name, results.name)
    proxsvrg("plot", ".", "--format", "png")
    for name in ("paper-verdicts.json", "paper-table1.csv"):
        assert Path(name).read_text() == (RESULTS / name).read_text()
    assert all(Path(f"paper-figure{number}.png").exists() for number in range(2, 6))
    assert "RCV1 sample (not the paper" in Path("index.html").read_text()


def test_reproduce_reports_a_missing_data_set_and_runs_the_rest(
    proxsvrg, monkeypatch, tmp_path, blank_figures
):
    monkeypatch.delenv("PROXSVRG_DATA", raising=False)
    Path("tiny.svm").write_text(
        "".join(f"{i % 2} 1:{i % 7 - 3} {2 + i % 5}:1\n" for i in range(30))
    )
    assert "none of the paper's" in proxsvrg("reproduce", status=2).stderr
    done = proxsvrg("reproduce", "--data", "rcv1=tiny.svm", "--data", "sido0=tiny.svm")
    assert "covertype is missing" in done.stderr
    assert "--data covertype=FILE" in done.stderr
    assert "missing: not run" in done.stdout
    assert {results.name for results in find_results(tmp_path)} == paper.DATA_OF.keys() - {
        paper.COVERTYPE
    }
    record = json.loads(Path("results/paper-verdicts.json").read_text())
    assert {verdict["verdict"] for verdict in record["verdicts"]} == {UNTESTABLE}
    assert len(next(v for v in record["verdicts"] if v["key"] == "sido0-ranking")["numbers"]) == 8


@pytest.mark.parametrize(
    ("pair", "cause"),
    [("rcv1", "NAME=FILE"), ("rcv2=x", "did you mean"), ("sido0=absent", "absent")],
)
def test_reproduce_refuses_bad_data_before_any_run(proxsvrg, monkeypatch, pair, cause):
    monkeypatch.delenv("PROXSVRG_DATA", raising=False)
    assert cause in proxsvrg("reproduce", "--data", pair, status=2).stderr
    assert not Path("results").exists()
