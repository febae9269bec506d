"""The cost of our own passes, and of a certified optimum."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from time import perf_counter

import numpy as np

from benchmarks.workloads import Table, Workload, header, timed
from examples import own_loop, own_stages, point_saga
from proxsvrg_cli import Iterate, Problem, Solver, find_optimum
from proxsvrg_cli.methods import SOLVERS
from proxsvrg_cli.parallel.threads import limited_threads

PASSES = 30
PATIENCE = 2.0  # seconds
METHODS = {
    "Prox-SVRG": SOLVERS["prox-svrg"](),
    "Prox-SVRG, averaged snapshot": SOLVERS["prox-svrg"](snapshot="average"),
    "Prox-SVRG, Lipschitz sampling": SOLVERS["prox-svrg"](sampling="lipschitz"),
    "Prox-SVRG2": SOLVERS["prox-svrg2"](),
    "Prox-SG": SOLVERS["prox-sg"](step="0.01/L"),
    "RDA": SOLVERS["rda"](gamma=0.1),
    "Prox-SAG": SOLVERS["prox-sag"](),
    "Prox-SDCA": SOLVERS["prox-sdca"](),
    "Prox-FG": SOLVERS["prox-fg"](),
    "Prox-AFG": SOLVERS["prox-afg"](),
    "Prox-SVRG, shuffled": SOLVERS["prox-svrg"](sampling="shuffle"),
    "Prox-SVRG, batches of 16": SOLVERS["prox-svrg"](batch=16),
    "SAGA": SOLVERS["saga"](),
    "L-SVRG": SOLVERS["l-svrg"](),
    "Catalyst": SOLVERS["catalyst"](),
    "Prox-SARAH": SOLVERS["prox-sarah"](),
    "Prox-SARAH, `gamma: 0.9`": SOLVERS["prox-sarah"](gamma=0.9),
    "Prox-SARAH, `stop: 0.01`": SOLVERS["prox-sarah"](stop=0.01),
    "SVRG-BB": SOLVERS["svrg-bb"](),
    "Katyusha": SOLVERS["katyusha"](),
    "L-BFGS": SOLVERS["l-bfgs"](),
    "`own_stages.py`: VR-SGD": own_stages.Method(step="0.1/L"),
    "`own_loop.py`: AdaGrad": own_loop.Method(),
}
# These are also timed in turns with Prox-SVRG. The flag is whether the problem keeps its l1.
IN_TURNS = {
    "the averaged snapshot over the last iterate": (METHODS["Prox-SVRG, averaged snapshot"], True),
    "Katyusha over Prox-SVRG": (METHODS["Katyusha"], True),
    "Katyusha over Prox-SVRG, with l1 = 0": (METHODS["Katyusha"], False),
    "`own_loop.py` over Prox-SVRG": (own_loop.Method(), True),
    "`point_saga.py` over Prox-SVRG, with l1 = 0": (point_saga.PointSAGA(), False),
}


def seconds_and_passes(iterates: Iterator[Iterate], n: int, passes: int) -> tuple[float, float]:
    """Go on for at least so many passes, and return what that took."""
    start, spent = perf_counter(), 0.0
    while spent < passes * n:
        spent += next(iterates).cost
    return perf_counter() - start, spent / n


def pass_cost(workload: Workload, problem: Problem, solver: Solver, repeats: int = 5) -> float:
    """The mean cost in U over a run's first 30 passes, with U measured after every sixth.

    A method that is slow on this data gets fewer passes and repeats.
    """
    seconds_and_passes(solver.iterate(problem, np.random.default_rng(0)), problem.n, 3)  # compiles
    ratios, deadline = [], perf_counter() + PATIENCE
    for seed in range(repeats):
        iterates = solver.iterate(problem, np.random.default_rng(seed))
        seconds = units = 0.0
        for _ in range(PASSES // 6):
            taken, passes = seconds_and_passes(iterates, problem.n, 6)
            seconds, units = seconds + taken, units + passes * workload.unit()
            if seconds > PATIENCE:
                break
        ratios.append(seconds / units)
        if perf_counter() > deadline:
            break
    return float(np.median(ratios))


def against_prox_svrg(solver: Solver, problem: Problem) -> float:
    return in_turns((METHODS["Prox-SVRG"], problem), (solver, problem))


def in_turns(*pair: tuple[Solver, Problem]) -> float:
    """The second's time over the first's. They take passes in turns, so that drift cancels."""
    ratios = []
    for seed in range(5):
        runs = [solver.iterate(problem, np.random.default_rng(seed)) for solver, problem in pair]
        seconds = [[timed(partial(next, run)) for run in runs] for _ in range(PASSES)]
        usual, own = np.sum(seconds, axis=0)
        ratios.append(own / usual)
    return float(np.median(ratios))


def passes(workloads: list[Workload]) -> Table:
    pairs = [(workload, workload.problem()) for workload in workloads]
    yield header(workloads)
    yield ["U", *(f"{1e3 * workload.unit():.1f} ms" for workload in workloads)]
    for name, solver in METHODS.items():
        yield [name, *(f"{pass_cost(*pair, solver, 3):.2f} U" for pair in pairs)]
    with limited_threads(1):
        costs = [pass_cost(*pair, METHODS["Prox-SVRG"], 3) for pair in pairs]
    yield ["Prox-SVRG on one core", *(f"{cost:.2f} U" for cost in costs)]
    for name, (solver, keeps_l1) in IN_TURNS.items():
        problems = (replace(each, l1=each.l1 * keeps_l1).problem() for each in workloads)
        yield [name, *(f"{against_prox_svrg(solver, problem):.2f}x" for problem in problems)]


def solve_seconds(workload: Workload, tol: float | None) -> float:
    """What `proxsvrg solve` reports: laying the data out for the kernels is included."""
    problem, found = workload.problem(), []
    seconds = timed(lambda: found.append(find_optimum(problem, tol)))
    if not found[0].certified:
        raise RuntimeError(f"{workload.data.title} was not certified")
    return seconds


def certified_solve(workloads: list[Workload]) -> Table:
    table = [header(workloads)]
    for name, tol in (("`solve --tol 1e-10`", 1e-10), ("`solve`, as for P*", None)):
        row = [name]
        for workload in workloads:
            measure = partial(solve_seconds, workload, tol)
            measure()
            row.append(f"{workload.in_units(measure, 7):.0f} U")
        table.append(row)
    return table


def unpenalised_fits(workloads: list[Workload]) -> Table:
    """Each ratio is the median of three pairs of fits, after a pair that compiles."""
    yield ["", "l2 = 1e-8", "no penalty", "its time over the former", "its outcome"]
    for workload in workloads:
        ridge, free = (replace(workload, l1=0.0, l2=l2) for l2 in (1e-8, 0.0))
        optimum, _ = find_optimum(free.problem()), find_optimum(ridge.problem())
        rounds = [
            [timed(partial(find_optimum, each.problem())) for each in (ridge, free)]
            for _ in range(3)
        ]
        outcome = "separable" if optimum.separable else optimum.reason or "certified"
        ratio = np.median([without / with_l2 for with_l2, without in rounds])
        seconds = (f"{each:.2f} s" for each in np.median(rounds, axis=0))
        yield [workload.data.title, *seconds, f"{ratio:.1f}x", outcome]
