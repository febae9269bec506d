"""A real scheduler and two workers, on loopback."""

import os
import signal
import socket
import subprocess
import sys
import threading
from pathlib import Path

import pytest

from tests.configs import (
    COMMAND,
    manifest,
    stored_runs,
    timeless,
    wait_for,
    waiting_pids,
    write_config,
    write_gated_solver,
)

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.usefixtures("blank_figures")


def free_address():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return "127.0.0.1", probe.getsockname()[1]


@pytest.fixture
def cluster(tmp_path_factory):
    """Its processes start in another folder, so they see neither the data nor the user's solver."""
    host, port = free_address()
    address = f"tcp://{host}:{port}"
    local = ["--host", host, "--no-dashboard", "--dashboard-address", f"{host}:0"]
    worker = ["worker", address, "--nthreads", "1", "--no-nanny", *local]
    folder = tmp_path_factory.mktemp("elsewhere")
    processes = [
        subprocess.Popen(
            [sys.executable, "-m", "dask", *words], cwd=folder, stderr=subprocess.DEVNULL
        )
        for words in (["scheduler", "--port", str(port), *local], worker, worker)
    ]
    try:
        with distributed.Client(address, timeout=120, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
            yield client
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_curves_equal_the_local_ones_although_a_worker_is_killed(proxsvrg, cluster):
    Path("my.svm").write_text("".join(f"{i % 2} 1:{i % 7 - 3} {2 + i % 5}:1\n" for i in range(60)))
    solvers = ["prox-sg", "rda", "prox-fg", write_gated_solver(), "prox-sdca"]
    config = write_config(dataset="my.svm", solvers=solvers, seeds=[0, 1, 2, 3])
    proxsvrg("run", config, "--out", "local")
    Path("gate").touch()
    copies = {}

    def count_copies(dask_worker):
        return sum(name.startswith("proxsvrg") for name in dask_worker.plugins)

    def kill_a_busy_worker():
        try:
            wait_for(waiting_pids)
            copies.update(cluster.run(count_copies))
            os.kill(waiting_pids()[0], signal.SIGKILL)
        finally:
            Path("gate").unlink()

    killer = threading.Thread(target=kill_a_busy_worker)
    killer.start()
    proxsvrg("run", config, "--scheduler", cluster.scheduler.address)
    killer.join()
    assert list(copies.values()) == [1, 1]
    assert list(cluster.run(count_copies).values()) == [0]  # one worker is left, and tidied up
    assert timeless() == timeless("local/study")
    assert manifest() == manifest("local/study")


def test_a_lost_scheduler_gets_one_message_and_keeps_finished_runs(proxsvrg, cluster):
    config = write_config(solvers=["prox-sag", write_gated_solver()])
    Path("gate").touch()
    words = [*COMMAND, "run", config, "--scheduler", cluster.scheduler.address]
    with subprocess.Popen(words, stderr=subprocess.PIPE, text=True) as command:
        try:
            wait_for(lambda: waiting_pids() and stored_runs())
            os.kill(cluster.run_on_scheduler(os.getpid), signal.SIGKILL)
            _, errors = command.communicate(timeout=120)
        finally:
            command.kill()
    assert command.returncode == 1
    assert "lost the scheduler" in errors
    assert "Traceback" not in errors
    Path("gate").unlink()
    assert "reused 1 of 2" in proxsvrg("run", config).stderr


def test_no_scheduler(proxsvrg, monkeypatch):
    monkeypatch.setattr("proxsvrg_cli.experiment.cluster.CONNECT_SECONDS", 0.3)
    address = "tcp://{}:{}".format(*free_address())
    assert (
        "cannot reach" in proxsvrg("run", write_config(), "--scheduler", address, status=2).stderr
    )


def test_without_dask(proxsvrg, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    monkeypatch.delitem(sys.modules, "proxsvrg_cli.experiment.cluster", raising=False)
    refusal = proxsvrg("run", write_config(), "--scheduler", "127.0.0.1:1", status=2)
    assert "dask[distributed]" in refusal.stderr
