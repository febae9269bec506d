"""One rule for failure: it is recorded, the status is 1, and no good result is replaced."""

import csv
import errno
import json
import os
import subprocess
from pathlib import Path

import pytest

from proxsvrg_cli import load_results, run
from proxsvrg_cli.report import output_files
from proxsvrg_cli.runs import trial_groups
from tests.configs import COMMAND_WITH_BLANK_FIGURES, manifest, write_config

pytestmark = pytest.mark.usefixtures("proxsvrg")
quick = pytest.mark.usefixtures("blank_figures")

MINE = """
import os, sys
from proxsvrg_cli import Iterate, Solver, TunableNumber

class Mine(Solver):
    size: TunableNumber = 1.0

    def likely_value(self, problem):
        return 1.0

    def resolve(self, problem):
        {on_resolve}
        return super().resolve(problem)

    def iterate(self, problem, rng):
        x = problem.start()
        while True:
            {on_step}
            x = problem.prox(x - self.size * problem.smooth(x)[1], self.size)
            yield Iterate(x, problem.n)
"""


def write_solver(on_step="pass", on_resolve="pass"):
    Path("mine.py").write_text(MINE.format(on_step=on_step, on_resolve=on_resolve))
    return "mine.py:Mine"


def results_files():
    paths = Path("results").rglob("*")
    return {p: p.read_bytes() for p in paths if p.name in ("curves.csv", "manifest.json")}


def check(proxsvrg, status):
    return proxsvrg("check", "results", "--against", "baseline", status=status).stdout


@quick
@pytest.mark.parametrize("size", [{"best": [0.01, 0.1, 10]}, "auto"])
@pytest.mark.parametrize("jobs", [1, 2])
def test_a_trial_that_raises_fails_its_solver(proxsvrg, size, jobs):
    solver = {"name": write_solver("if self.size == 10: raise MemoryError('full')"), "size": size}
    config = write_config(solvers=[solver, "saga"], seeds=[0, 1])
    assert "Mine [failed]" in proxsvrg("run", config, "--jobs", jobs, status=1).stdout
    first, second, saga, _ = manifest()["runs"]
    assert first["error"] == second["error"] == "in the trial of size = 10, MemoryError: full"
    assert (first["status"], saga["status"]) == ("failed", "finished") and "tuning" not in first


@pytest.mark.parametrize("keys", [{}, {"l2": [0.1], "figure": {"x": ["passes", "gap"]}}])
def test_results_without_any_row_can_be_drawn(proxsvrg, keys):
    solver = {"name": write_solver("1 / 0"), "size": {"best": [1, 2]}}
    done = proxsvrg("run", write_config(solvers=[solver], **keys), status=1)
    assert "cannot renew" not in done.stderr and "failed" in done.stdout


@quick
def test_an_error_in_lanes_replaces_no_good_curve(proxsvrg, monkeypatch):
    monkeypatch.setattr(trial_groups, "LEAST_STEPS", 0)
    steps = {"best": ["0.01/L", "0.1/L", "0.3/L", "1/L"]}
    proxsvrg("run", config := write_config(solvers=[{"name": "saga", "step": steps}]))
    before = results_files()
    monkeypatch.setattr("proxsvrg_cli.kit.lane_stepper.LaneStepper._checked_step", None)
    assert proxsvrg("run", config, "--force", status=1).stderr.count("failed:") == 1
    assert results_files() == before and "in the trial" in load_results("results/study").failure


@quick
@pytest.mark.parametrize(
    "edit",
    [
        {"on_step": "if problem.l2 == 0.1: raise KeyError('lost')"},
        {"on_resolve": "if problem.l2 == 0.1: raise KeyError('lost')"},
        {"on_resolve": "if problem.l2 == 0.1: sys.exit('lost')"},
    ],
)
def test_check_fails_on_the_curves_that_a_failure_left_in_a_study(proxsvrg, edit):
    config = write_config(solvers=[write_solver(), "saga"], l2=[0.1, 0.01])
    for out in ("baseline", "results"):
        proxsvrg("run", config, "--out", out)
    before = {path: content for path, content in results_files().items() if "l2=0.1" in str(path)}
    write_solver(**edit)
    assert "[earlier results]" in proxsvrg("run", config, status=1).stdout
    assert before.items() <= results_files().items() and len(before) == 2
    (line,) = check(proxsvrg, 1).splitlines()
    assert "l2=0.1: these curves are from an earlier run" in line and "lost" in line

    (mark,) = Path("results").rglob("UNFINISHED")
    mark.unlink()  # as earlier releases leave it, with the error in study.json alone
    assert "lost" in check(proxsvrg, 1)
    write_solver()
    proxsvrg("run", config)
    assert "All 4 curves" in check(proxsvrg, 0)


@quick
def test_check_fails_after_python_crashed_and_on_configs_that_were_not_reached(proxsvrg):
    configs = [write_config(name, solvers=[write_solver()]) for name in ("first", "second")]
    for out in ("baseline", "results"):
        proxsvrg("run", *configs, "--out", out)
    write_solver("os._exit(0)")
    subprocess.run([*COMMAND_WITH_BLANK_FIGURES, "run", *configs], check=True)
    assert check(proxsvrg, 1).count("interrupted, crashed") == 2
    assert "did not renew" in proxsvrg("plot", "results/first").stderr
    assert "from an earlier run" in Path("results/first/index.html").read_text("utf-8")
    write_solver(on_resolve="sys.exit(0)")
    assert "SystemExit" in proxsvrg("run", configs[0], status=1).stderr


@quick
def test_check_fails_on_a_failed_run_that_the_baseline_lacks(proxsvrg):
    proxsvrg("run", write_config(solvers=["saga"], l2=[0.1]), "--out", "baseline")
    proxsvrg("run", write_config(solvers=["saga", write_solver("1 / 0")], l2=[0.1]), status=1)
    assert "Mine, seed 0: the run failed: ZeroDivisionError" in check(proxsvrg, 1)
    with Path("results/study/summary.csv").open(encoding="utf-8", newline="") as file:
        assert [row["error"][:4] for row in csv.DictReader(file)] == ["", "Zero"]


@quick
def test_a_failure_under_a_new_label_does_not_cost_the_old_labels_curve(proxsvrg):
    proxsvrg("run", write_config(solvers=["saga", write_solver()]))
    before, renamed = results_files(), {"name": write_solver("1 / 0"), "label": "better"}
    proxsvrg("run", write_config(solvers=["saga", renamed]), status=1)
    assert results_files() == before


@quick
def test_only_the_clock_may_shorten_a_run(proxsvrg):
    proxsvrg(
        "run", config := write_config(solvers=[write_solver()], seconds=600), "--out", "baseline"
    )
    write_solver("return")
    proxsvrg("run", config)
    assert "ends at pass 0, not at pass 6" in check(proxsvrg, 1)
    swapped = proxsvrg("check", "baseline", "--against", "results", status=1)
    assert "ends at pass 6, not at pass 0" in swapped.stdout


@quick
def test_a_loop_that_cannot_be_compiled_is_one_line_once(proxsvrg):
    loop = "from proxsvrg_cli import kit\n@kit.compiled\ndef loop(x):\n    return kit.dott(x)\n"
    solver = {"name": write_solver("loop(x)"), "size": {"best": [1, 2]}}
    Path("mine.py").write_text(loop + Path("mine.py").read_text())
    done = proxsvrg("run", write_config(solvers=[solver], l2=[0.1, 0.01], seeds=[0, 1]), status=1)
    (line,) = done.stderr.splitlines()
    assert "mine.py, line 4: loop cannot be compiled" in line and "did you mean 'dot'" in line


@quick
def test_a_strangers_file_is_not_taken_for_the_mark(proxsvrg):
    proxsvrg("run", write_config())
    Path("results/study/UNFINISHED").write_text("my notes")
    assert not load_results("results/study").failed
    assert "not written by proxsvrg" in proxsvrg("run", "study.yaml", status=2).stderr


@quick
def test_a_figure_that_cannot_be_written_fails_alone(proxsvrg):
    folder = Path("results/study/breast-cancer-normalized_l1=0.001_l2=0.1")
    (folder / "convergence.pdf").mkdir(parents=True)
    done = proxsvrg("run", write_config(l2=[0.1, 0.01]), status=1)
    assert done.stderr.count("cannot renew") == 1 and "convergence.pdf" in done.stderr
    assert "2 of 2 problems" in done.stdout and "not run" not in done.output
    assert "convergence.pdf could not be renewed" in (folder / "index.html").read_text("utf-8")
    assert (folder / "convergence.png").exists() and Path("results/study/summary.csv").exists()
    assert "error" not in json.dumps(json.loads(Path("results/study/study.json").read_bytes()))


@quick
def test_a_pdf_that_is_open_elsewhere_is_drawn_once_it_is_closed(proxsvrg, monkeypatch):
    proxsvrg("run", write_config())
    (pdf := Path("results/study/convergence.pdf")).write_bytes(b"open")
    real = os.replace

    def replace(source, target):
        if Path(target).name == pdf.name:
            raise PermissionError(errno.EACCES, "Access is denied", source)
        real(source, target)

    with monkeypatch.context() as viewer:
        viewer.setattr(os, "replace", replace)
        for command in (["run", "study.yaml"], ["plot", "results"]):
            assert "if another program has it open" in proxsvrg(*command, status=1).stderr
        assert run("study.yaml").failed and pdf.read_bytes() == b"open"
    proxsvrg("run", "study.yaml")
    assert pdf.read_bytes() == b""


def test_a_figure_that_raises_leaves_the_others(proxsvrg, monkeypatch):
    outcomes = iter([ValueError("no room"), b"drawn"])

    def render(drawing, formats):
        if isinstance(outcome := next(outcomes), Exception):
            raise outcome
        return dict.fromkeys(formats, outcome)

    monkeypatch.setattr(output_files, "render", render)
    done = proxsvrg("run", write_config(metrics=["distance"]), status=1)
    assert "convergence.png: ValueError: no room" in done.stderr and "final gap" in done.stdout
    assert Path("results/study/distance.pdf").read_bytes() == b"drawn"
