"""Carrying out one job, here or on a cluster's worker."""

import math
import re
import traceback
from collections.abc import Callable

from proxsvrg_cli.arrays import Floats
from proxsvrg_cli.kernels.threads import limited_threads
from proxsvrg_cli.kit.solver import Iterate
from proxsvrg_cli.methods.prox_svrg import ProxSVRG
from proxsvrg_cli.paper.theorem import direction_variance
from proxsvrg_cli.runs.driver import Trace, drive
from proxsvrg_cli.runs.monitor import Monitor
from proxsvrg_cli.runs.provenance import processor
from proxsvrg_cli.runs.tasks import Job, Task
from proxsvrg_cli.runs.trials import try_out

KeepGoing = Callable[[float], bool]  # told of the passes so far


def perform(
    monitor: Monitor, job: Job, keep_going: KeepGoing, threads: int
) -> tuple[list[Trace], str | None]:
    """A trace for each task, and the traceback if the job raised."""
    traces = [Trace(processor=processor()) for _ in job]
    try:
        with limited_threads(threads):
            if job[0].trial:
                try_out(monitor.problem, job, traces, keep_going)
            else:
                _log_in_full(monitor, job[0], traces[0], keep_going)
    except (Exception, SystemExit) as error:
        return [failed(trace, error) for trace in traces], traceback.format_exc()
    return traces, None


def _log_in_full(monitor: Monitor, task: Task, trace: Trace, keep_going: KeepGoing) -> None:
    solver, problem = task.solver, monitor.problem
    at = monitor.observe(problem.start())

    def objective(x: Floats) -> float:
        nonlocal at
        at = monitor.observe(x, at)
        return at.objective

    def watch(iterate: Iterate) -> bool:
        trace.record(monitor.measure(at))
        trace.record(monitor.solvers_log(iterate, trace.metrics))
        if task.measures_variance and isinstance(solver, ProxSVRG) and iterate.snapshot is not None:
            importance = solver.samples(problem, None).importance
            variance = direction_variance(problem, iterate.x, iterate.snapshot, importance)
            at_snapshot = problem.objective(iterate.snapshot)
            trace.variance.append([trace.passes[-1], variance, trace.objective[-1], at_snapshot])
        return not keep_going(trace.passes[-1])

    drive(
        problem, solver, task.passes, task.seed, trace, watch, task.seconds or math.inf, objective
    )


def failed(trace: Trace, error: BaseException) -> Trace:
    message = f"{type(error).__name__}: {without_folders(str(error))}"
    trace.status, trace.error = "failed", message[:500]
    return trace


def without_folders(message: str) -> str:
    """Results are shared, so a message in them names no folder."""
    return re.sub(r"(?<![\w.:/])(?:[A-Za-z]:)?(?:[/\\][^\s/\\'\"]+)+[/\\]", "", message)
