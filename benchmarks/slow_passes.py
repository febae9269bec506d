"""The passes that can cost over six times Prox-SVRG's, and why."""

from dataclasses import dataclass, field
from statistics import median
from typing import Any

import numpy as np

from benchmarks.solvers import METHODS, PATIENCE, seconds_and_passes
from benchmarks.workloads import Table, Workload
from examples import own_loop
from examples.group_lasso import GroupLasso
from examples.point_saga import PointSAGA
from proxsvrg_cli import Problem, Solver
from proxsvrg_cli.methods import SOLVERS

STAGE = 3  # passes
MOST_ROUNDS = 7


@dataclass(frozen=True)
class Case:
    title: str
    reason: str
    solver: Solver = field(default_factory=SOLVERS["prox-svrg"])
    changes: dict[str, Any] = field(default_factory=dict)  # to the problem


ON_WIDE_ROWS = (
    Case(
        "Katyusha with l1 or a box",
        "it costs the row, but a coordinate must find where each of two proxes changes its piece",
        METHODS["Katyusha"],
    ),
    Case(
        "Prox-SARAH with `stop`, and l1 or a box",
        "a step costs d: its length is a sum over all coordinates",
        METHODS["Prox-SARAH, `stop: 0.01`"],
    ),
    Case(
        "Prox-SAG with `divisor: seen`",
        "a step costs d until every row has been drawn, since the divisor keeps changing",
        SOLVERS["prox-sag"](divisor="seen"),
    ),
    Case(
        "L-BFGS with l1",
        "SciPy's set-up, and then each of its steps, reads many vectors of length 2 d",
        METHODS["L-BFGS"],
    ),
    Case(
        "a step above 0.999 / l2, or 999 / l2 under `l2-in-r`",
        "a step costs d: a coordinate is erased or flips, and the closed form fails",
        SOLVERS["prox-svrg"](step=1.0),
        {"l2": 1.0},
    ),
    Case(
        "an l2 ball",
        "a step costs d: the projection ties all coordinates together",
        changes={"constraint": {"l2-ball": 10}},
    ),
    Case(
        "an l1 ball; the simplex is alike",
        "the same, and the projection reads x several times",
        changes={"constraint": {"l1-ball": 100}},
    ),
    Case(
        "an own penalty: `group_lasso.py`",
        "a step costs d: its prox or gradient is called on all of x",
        changes={"l1": 0.0, "penalty": GroupLasso(weight=1e-5)},
    ),
)
ON_DENSE_ROWS = (
    Case(
        "`own_loop.py`: AdaGrad",
        "its loop takes a root and a quotient for one entry at a time",
        own_loop.Method(),
    ),
    Case(
        "`point_saga.py`",
        "a lazy vector reads one entry at a time, where Prox-SVRG reads eight",
        PointSAGA(),
        {"l1": 0.0},
    ),
)


def costs(wide: Workload, dense: Workload) -> Table:
    yield ["case", "on", "over Prox-SVRG", "reason"]
    for workload, cases in ((wide, ON_WIDE_ROWS), (dense, ON_DENSE_ROWS)):
        for case in cases:
            yield [case.title, workload.data.title, f"{_ratio(workload, case):.1f}x", case.reason]


def _ratio(workload: Workload, case: Case) -> float:
    """Over Prox-SVRG on the unchanged problem. Each round is a first stage of both, in turn."""
    data, options = workload.data, {"l1": workload.l1, "l2": workload.l2} | case.changes
    changed = Problem(data.data, data.labels, **options)
    pair = (METHODS["Prox-SVRG"], workload.problem()), (case.solver, changed)

    def one_round() -> list[float]:
        runs = ((solver.iterate(p, np.random.default_rng(0)), p.n) for solver, p in pair)
        return [np.divide(*seconds_and_passes(*run, STAGE)) for run in runs]

    one_round()  # compiles
    rounds = [one_round()]
    while len(rounds) < MOST_ROUNDS and STAGE * np.sum(rounds) < PATIENCE:
        rounds.append(one_round())
    return median(own / usual for usual, own in rounds)
