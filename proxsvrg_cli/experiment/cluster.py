"""Carrying out runs on Dask distributed, with no shared file system."""

import logging
import pickle
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import cloudpickle
from distributed import Client, KilledWorker, WorkerPlugin, as_completed, get_worker

from proxsvrg_cli.errors import InputError
from proxsvrg_cli.experiment.driver import Trace
from proxsvrg_cli.experiment.executors import Advance, Executor, Outcome
from proxsvrg_cli.experiment.tasks import Task, failed, perform, product_version
from proxsvrg_cli.kernels.threads import limited_threads
from proxsvrg_cli.problem.problem import Problem

CONNECT_SECONDS = 10

log = logging.getLogger("proxsvrg")


class _SharedProblem(WorkerPlugin):
    """The scheduler hands a plugin to each worker once, late joiners included.

    Scattered data would not do: Dask drops its spare copies, and a dead worker takes the last.
    """

    def __init__(self, problem: Problem, settings: dict[str, Any]) -> None:
        self._parts = problem.matrix, problem.targets, settings

    def setup(self, worker: Any) -> None:
        matrix, targets, settings = self._parts
        self.problem = Problem(matrix, targets, **settings)


def _perform_remotely(plugin: str, version: str, task: bytes) -> tuple[Trace, str | None]:
    if product_version() != version:
        raise RuntimeError(f"the worker has proxsvrg {product_version()}, not {version}")
    worker = get_worker()
    with limited_threads(1):
        return perform(
            worker.plugins[plugin].problem, pickle.loads(task), lambda _: plugin in worker.plugins
        )


@contextmanager
def cluster_executor(
    problem: Problem, settings: dict[str, Any], address: str
) -> Iterator[Executor]:
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    plugin = f"proxsvrg-{uuid.uuid4().hex}"

    def execute(tasks: list[Task], advance: Advance) -> Iterator[Outcome]:
        pending = {
            client.submit(
                _perform_remotely, plugin, product_version(), cloudpickle.dumps(task), pure=False
            ): task
            for task in tasks
        }
        for future in as_completed(pending, loop=client.loop):
            task = pending.pop(future)
            if future.cancelled():
                raise ConnectionError(f"lost the scheduler at {address}")
            try:
                yield Outcome(task, *future.result())
            except KilledWorker:  # its message names hosts, which results do not
                yield Outcome(task, failed(Trace(), RuntimeError("its workers died")), None)
            except Exception as error:
                yield Outcome(task, failed(Trace(), error), None)

    try:
        if not client.nthreads():
            log.warning("the scheduler has no workers yet; waiting for one")
        try:
            client.register_plugin(_SharedProblem(problem, settings), name=plugin)
        except ImportError as error:
            raise InputError(
                f"install proxsvrg on the scheduler and its workers: {error}"
            ) from None
        yield execute
    finally:
        with suppress(Exception):  # the scheduler may be gone
            if client.status == "running":
                client.sync(
                    client.scheduler.unregister_worker_plugin, name=plugin, callback_timeout=1
                )
        with suppress(Exception):
            client.close(timeout=1)
