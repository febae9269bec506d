"""Finished work survives whatever happens to the command."""

import errno
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from proxsvrg_cli import load_results
from tests.configs import (
    COMMAND,
    manifest,
    rows,
    stored_runs,
    timeless,
    wait_for,
    waiting_pids,
    write_config,
    write_gated_solver,
)

pytestmark = pytest.mark.usefixtures("blank_figures")
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")


@pytest.fixture
def start():
    """Start `run` in a process of its own."""
    started = []

    def start(*arguments):
        started.append(
            subprocess.Popen(
                [*COMMAND, "run", *map(str, arguments)],
                stdout=subprocess.DEVNULL,
                stderr=subprocess.PIPE,
                text=True,
                preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
            )
        )
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.communicate()


@posix
@pytest.mark.parametrize(("name", "jobs"), [("SIGINT", 1), ("SIGINT", 2), ("SIGKILL", 2)])
def test_after_a_signal_the_next_run_finishes_the_job(proxsvrg, start, name, jobs):
    config = write_config(solvers=["prox-sag", "prox-sdca", write_gated_solver()])
    proxsvrg("run", config, "--out", "undisturbed")
    Path("gate").touch()
    process = start(config, "--jobs", jobs)
    wait_for(lambda: waiting_pids() and len(stored_runs()) == 2)
    process.send_signal(getattr(signal, name))
    _, errors = process.communicate(timeout=60)
    assert process.returncode == (130 if name == "SIGINT" else -9)
    assert "Traceback" not in errors
    Path("gate").unlink()
    assert "reused 2 of 3 runs" in proxsvrg("run", config).stderr
    assert timeless() == timeless("undisturbed/study")


@posix
def test_a_second_command_waits_for_the_first(proxsvrg, start):
    config = write_config(solvers=["prox-sag", write_gated_solver()])
    Path("gate").touch()
    first = start(config)
    wait_for(waiting_pids)
    second = start(config)
    assert "waiting for another command" in second.stderr.readline()
    Path("gate").unlink()
    assert "reused 2 of 2 runs" in second.stderr.read()
    assert (first.wait(60), second.wait(60)) == (0, 0)
    assert [curve.passes[-1] for curve in load_results("results/study").curves] == [6, 6]


@pytest.mark.parametrize("writes_that_fit", range(6))
def test_a_full_disk_leaves_whole_results(proxsvrg, monkeypatch, writes_that_fit):
    proxsvrg("run", write_config())
    earlier, room = rows(), iter(range(writes_that_fit))

    def fsync(_):
        if next(room, None) is None:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    config = write_config(solvers=["prox-svrg", "prox-sag"])
    with monkeypatch.context() as disk:
        disk.setattr(os, "fsync", fsync)
        assert "No space left" in proxsvrg("run", config, status=1).stderr
    assert rows()[: len(earlier)] == earlier
    assert {row["label"] for row in rows()} == {run["label"] for run in manifest()["runs"]}
    assert not list(Path("results").rglob("*partial"))
    proxsvrg("run", config)
    assert len(rows()) == 2 * len(earlier)


@pytest.mark.parametrize("damage", [lambda old: old[:100], lambda old: old.replace(b"0.6", b"0.7")])
def test_a_damaged_run_is_redone(proxsvrg, damage):
    proxsvrg("run", write_config(solvers=["prox-svrg", "prox-sag"]))
    before, (name, content) = timeless(), stored_runs().popitem()
    Path("results/study/runs", name).write_bytes(damage(content))
    messages = proxsvrg("run", "study.yaml").stderr
    assert "damaged" in messages
    assert "reused 1 of 2" in messages
    assert timeless() == before


@pytest.mark.parametrize("name", ["manifest.json", "curves.csv"])
def test_damaged_results_are_refused_then_rebuilt(proxsvrg, name):
    proxsvrg("run", write_config())
    path = Path("results/study", name)
    whole = path.read_bytes()
    path.write_bytes(whole[:75])
    assert name in proxsvrg("plot", "results", status=2).stderr
    proxsvrg("run", "study.yaml")
    assert path.read_bytes() == whole


def test_compiled_kernels_are_cached_and_a_damaged_one_is_compiled_again(tmp_path):
    script = """
import numpy as np
from proxsvrg_cli.kernels.batch import count_columns
counts = np.zeros(2, int)
count_columns(np.array([1, 1, 0]), counts)
print(counts, sum(count_columns.stats.cache_hits.values()))
"""

    def run():
        environment = os.environ | {"PROXSVRG_CACHE": str(tmp_path)}
        return subprocess.check_output([sys.executable, "-c", script], env=environment, text=True)

    assert [run(), run()] == ["[1 2] 0\n", "[1 2] 1\n"]
    (entry,) = (tmp_path / "kernels").iterdir()
    entry.write_bytes(entry.read_bytes()[:500] + bytes(100) + entry.read_bytes()[600:])
    assert run() == "[1 2] 0\n"


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_run_that_raises_fails_alone(proxsvrg, tmp_path, jobs):
    Path("broken.py").write_text(
        "from proxsvrg_cli import Solver\n"
        "class Broken(Solver):\n"
        "    def iterate(self, problem, rng):\n"
        "        yield problem.start(), problem.n\n"
        "        raise KeyError(f'lost {__file__}')\n"
    )
    config = write_config(solvers=["broken.py:Broken", "prox-svrg"])
    done = proxsvrg("run", config, "--jobs", jobs, status=1)
    assert "Broken [failed]" in done.stdout
    assert "line 5, in iterate" in done.stderr
    failed, finished = manifest()["runs"]
    assert (failed["status"], finished["status"]) == ("failed", "finished")
    assert failed["error"] == "KeyError: 'lost broken.py'"
    assert "reused 1 of 2" in proxsvrg("run", config, status=1).stderr


def test_other_files_are_left_alone(proxsvrg):
    mine = [Path("results/study", name) for name in ("notes.txt", "runs/mine", "mine.png", ".tmp")]
    for path in mine:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text("mine")
    abandoned = Path("results/study/runs/.0123.proxsvrg-partial")
    abandoned.touch()
    os.utime(abandoned, (0, 0))
    proxsvrg("run", write_config(), "--force")
    proxsvrg("plot", "results")
    assert [path.read_text() for path in mine] == ["mine"] * 4
    assert not abandoned.exists()


@pytest.mark.parametrize("name", ["manifest.json", "curves.csv", "index.html"])
def test_a_strangers_file_under_one_of_our_names_is_not_replaced(proxsvrg, name):
    path = Path("results/study", name)
    path.parent.mkdir(parents=True)
    path.write_text("{}")
    assert "not written by proxsvrg" in proxsvrg("run", write_config(), status=2).stderr
    assert path.read_text() == "{}"
