"""Helper processes draw and compile, change no result, and never outlive their command."""

import logging
import os
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import psutil
import pytest

from proxsvrg_cli import Problem, load_data
from proxsvrg_cli.config.loading import load_experiment
from proxsvrg_cli.kernels import processes
from proxsvrg_cli.kernels.processes import Helpers
from proxsvrg_cli.runs import rehearsal, runner
from proxsvrg_cli.runs.plan import Plan
from tests.configs import wait_for, write_config

pytestmark = pytest.mark.usefixtures("proxsvrg")


@pytest.fixture(autouse=True)
def one_helper(monkeypatch):
    monkeypatch.setenv("PROXSVRG_THREADS", "2")
    monkeypatch.setattr(processes, "MOST_HELPERS", 1)


@pytest.fixture
def answers(monkeypatch):
    """What helpers have returned. The command waits at its own call until one has taken a call."""
    found, call, call_all = [], processes._Helper.call, Helpers.call_all

    def patient(helpers, calls):
        before = len(found)

        def first():
            wait_for(lambda: len(found) > before)
            return calls[0]()

        return call_all(helpers, [first, *calls[1:]] if calls[1:] else calls)

    monkeypatch.setattr(processes._Helper, "call", lambda *a: found.append(call(*a)) or found[-1])
    monkeypatch.setattr(Helpers, "call_all", patient)
    return found


@pytest.mark.parametrize("fault", [None, lambda: 1 / 0, lambda: os._exit(1)])
def test_results_come_in_order_and_what_a_helper_fails_at_is_done_here(fault):
    here = os.getpid()

    def second():
        Path("begun").touch()
        return fault() if fault and os.getpid() != here else os.getpid()

    with Helpers() as helpers:
        helpers.start(5)
        found = helpers.call_all([partial(wait_for, Path("begun").exists), second, lambda: "third"])
        assert helpers.call_all([lambda: 1, lambda: 2]) == [1, 2]
    assert (found[0], found[2]) == (None, "third")
    assert (found[1] == here) == bool(fault)
    assert fault or not psutil.pid_exists(found[1])


@pytest.mark.parametrize(
    "fault", [None, lambda: 1 / 0, lambda: logging.getLogger("proxsvrg").warning("!")]
)
def test_a_call_that_is_left_ends_before_a_kept_run_or_is_made_here_at_the_finish(fault):
    here = os.getpid()

    def note():
        time.sleep(0.1)
        if fault and os.getpid() != here:
            fault()
        with Path("pids").open("a") as file:
            print(os.getpid(), file=file)

    with Helpers() as helpers:
        helpers.start(1)
        helpers.leave(note)
        helpers.wait_until_idle()
        assert Path("pids").exists() == (not fault)
        helpers.leave(note)
        helpers.finish()
    assert [int(pid) == here for pid in Path("pids").read_text().split()] == [bool(fault)] * 2


def test_after_an_error_here_no_helper_is_left_at_work():
    def fail():
        wait_for(Path("pid").exists)
        raise MemoryError

    def endless():
        Path("written").write_text(str(os.getpid()))
        Path("written").rename("pid")
        time.sleep(600)

    with Helpers() as helpers:
        helpers.start(1)
        with pytest.raises(MemoryError):
            helpers.call_all([fail, endless])
        assert not psutil.pid_exists(int(Path("pid").read_text()))
        assert helpers.call_all([lambda: 1, lambda: 2]) == [1, 2]


def test_without_a_spare_core_or_a_python_to_start_all_is_done_here(monkeypatch):
    monkeypatch.setattr(sys, "executable", "no such program")
    with Helpers() as helpers:
        assert not helpers.start(1) and helpers.call_all([os.getpid] * 2) == [os.getpid()] * 2
    monkeypatch.undo()
    monkeypatch.setenv("PROXSVRG_THREADS", "1")
    assert not Helpers().start(1)


def test_a_helper_ends_with_a_command_that_is_killed():
    code = "from proxsvrg_cli.kernels.processes import *; h = Helpers(); h.start(1); "
    code += "h.wait_until_idle(); print(flush=True); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", code], **pipes) as command:
        command.stdout.readline()
        helpers = psutil.Process(command.pid).children(recursive=True)
        command.kill()

    def has_ended(helper):
        try:
            return helper.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    assert helpers
    wait_for(lambda: all(map(has_ended, helpers)))


def test_a_helper_draws_the_same_bytes_and_is_idle_during_a_kept_run(
    proxsvrg, answers, monkeypatch
):
    order, wait = [], Helpers.wait_until_idle
    monkeypatch.setattr(Helpers, "wait_until_idle", lambda h: order.append("idle") or wait(h))
    monkeypatch.setattr(runner, "kernels_saved", lambda: 0)
    proxsvrg("run", write_config(l2=[1e-2, 1e-3]))
    assert order == ["idle"] * 3 and len(answers) == 1  # before each problem's run, and at the end
    figures = {path: path.read_bytes() for path in Path("results").rglob("*.p??")}
    monkeypatch.setattr(Helpers, "call_all", lambda _, calls: [call() for call in calls])
    monkeypatch.setattr(processes, "MOST_HELPERS", 0)
    proxsvrg("plot", "results/study")
    assert len(figures) == 8 and figures == {path: path.read_bytes() for path in figures}


def test_a_rehearsal_leaves_the_solvers_kernels_in_the_cache(monkeypatch, tmp_path):
    monkeypatch.setenv("PROXSVRG_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(rehearsal, "_judge", repr)  # to save its seconds
    experiment, data = (
        load_experiment(write_config(solvers=["prox-sdca"])),
        load_data("breast-cancer"),
    )
    problem = Problem(data.matrix, data.labels, l2=0.1)

    def work():
        wait_for(lambda: any(tmp_path.glob("cache/kernels/ascent_steps-*")))
        return "P*"

    with Helpers() as helpers:
        plan = Plan(experiment, problem)
        assert rehearsal.rehearsing(work, plan, problem, {"l2": 0.1}, helpers) == "P*"


def test_a_run_rehearses_only_once_its_data_has_needed_a_new_kernel(
    proxsvrg, blank_figures, monkeypatch
):
    rehearsed = []
    monkeypatch.setattr(runner, "rehearsing", lambda work, *_: rehearsed.append(True) or work())
    for counts, expected in (([3, 3], []), ([3, 4], [True])):
        monkeypatch.setattr(runner, "kernels_saved", iter(counts).__next__)
        proxsvrg("run", write_config())
        assert rehearsed == expected
