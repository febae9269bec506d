"""What eight trials or logged points cost in vector lanes, against one alone."""

from functools import partial
from statistics import median

import numpy as np

from benchmarks.workloads import Table, Workload, header, timed
from proxsvrg_cli import Problem, Solver
from proxsvrg_cli.methods import SOLVERS
from proxsvrg_cli.parallel.threads import limited_threads
from proxsvrg_cli.problem.evaluation import evaluate_each
from proxsvrg_cli.runs.trial_groups import LANE_PARAMETER, in_lanes

FACTORS = np.geomspace(1e-3, 3, 8)  # of 1/L for a step; for RDA's gamma, as they are
PASSES, ROUNDS = 6, 3


def costs(workloads: list[Workload]) -> Table:
    problems = [workload.problem() for workload in workloads]
    yield header(workloads)
    for name in ("prox-sg", "prox-svrg", "saga", "rda"):
        yield [SOLVERS[name].title, *(f"{_cost(SOLVERS[name], each):.1f}" for each in problems)]
    yield ["the objective and its gradient", *(f"{_logging_cost(each):.1f}" for each in problems)]


def _logging_cost(problem: Problem) -> float:
    points = list(np.random.default_rng(0).normal(size=(FACTORS.size, problem.d)) / problem.d)
    read = partial(evaluate_each, problem.design, problem.terms, gradient=True, predictions=False)
    with limited_threads(1):
        ratios = [timed(partial(read, points)) / timed(partial(read, points[:1])) for _ in range(8)]
    return median(ratios[1:])


def _cost(method: type[Solver], problem: Problem) -> float:
    """The lanes and the single runs take their passes in turns, so that drift cancels."""
    key = LANE_PARAMETER[method]
    singles = [method(**{key: f"{c}/L" if key == "step" else c}) for c in FACTORS]
    solvers, ratios = [in_lanes(singles, problem), *singles], []
    with limited_threads(1), np.errstate(all="ignore"):
        for seed in range(1 + ROUNDS):
            runs = [solver.iterate(problem, np.random.default_rng(seed)) for solver in solvers]
            seconds = [[timed(partial(next, run)) for run in runs] for _ in range(PASSES)]
            together, *alone = np.sum(seconds, axis=0)
            ratios.append(together / np.mean(alone))
    return median(ratios[1:])  # the first compiles
