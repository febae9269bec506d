"""Trials: the runs that tune a parameter. They log only what choosing a winner needs."""

from collections.abc import Callable, Sequence

import numpy as np

from proxsvrg_cli.arrays import Floats
from proxsvrg_cli.problem.evaluation import mean_loss
from proxsvrg_cli.problem.penalty import inner
from proxsvrg_cli.problem.problem import Problem
from proxsvrg_cli.runs.driver import Trace, running
from proxsvrg_cli.runs.tasks import Task
from proxsvrg_cli.runs.trial_groups import in_lanes


def try_out(
    problem: Problem,
    tasks: Sequence[Task],
    traces: Sequence[Trace],
    keep_going: Callable[[float], bool],
) -> None:
    """Run one trial, or a group in lanes, and log the objectives into their `traces`."""
    task, start = tasks[0], problem.start()
    assert task.trial is not None
    is_group = task.trial.group is not None
    solver = in_lanes([each.solver for each in tasks], problem) if is_group else task.solver
    logged: tuple[Floats, list[float]] = start, [problem.objective(start)] * len(traces)
    at_start, mean_lipschitz = logged[1][0], float(problem.lipschitz.mean())

    def points(x: Floats) -> list[Floats]:
        return list(x.T[: len(traces)]) if is_group else [problem.checked(x)]

    def log(x: Floats, passes: float) -> None:
        nonlocal logged
        if not np.array_equal(x, logged[0]):
            logged = x, _objectives(problem, x) if is_group else [problem.objective(x)]
        for trace, objective in zip(traces, logged[1], strict=False):
            trace.add_row(passes, objective, solver)

    def may_have_exploded(trace: Trace, x: Floats) -> bool:
        """By a bound that reads no data: it holds for every smooth loss that is never negative."""
        bound = 2 * at_start + mean_lipschitz * inner(x - start, x - start)
        bound += problem.penalty.value(x[problem.penalised])
        return trace.status == "finished" and trace.has_exploded(bound, solver)

    with running(problem, solver, task.passes, task.seed) as rows:
        for iterate, passes, _ in rows:
            x = np.array(iterate.x, np.float64)  # a solver may go on to change its own
            is_needed = task.trial.logs_every_row or not passes
            if is_logged := is_needed or any(map(may_have_exploded, traces, points(x))):
                log(x, passes)
            if not keep_going(passes) or all(trace.status != "finished" for trace in traces):
                break
        if not is_logged:
            log(x, passes)
    for trace in traces:
        trace.end(solver)


def _objectives(problem: Problem, x: Floats) -> list[float]:
    penalties = [problem.penalty.value(point[problem.penalised]) for point in x.T.copy()]
    return (mean_loss(problem.design, problem.terms, x)[0] + penalties).tolist()
