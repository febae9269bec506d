"""The certified optimum of a problem."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np
from threadpoolctl import ThreadpoolController

from proxsvrg_cli.arrays import Floats
from proxsvrg_cli.optimum.hessians import LARGEST_GRAM
from proxsvrg_cli.optimum.newton import newton_iterates
from proxsvrg_cli.problem.duality import duality_gap
from proxsvrg_cli.problem.problem import Evaluation, Problem
from proxsvrg_cli.solvers.prox_sdca import DualAscent
from proxsvrg_cli.solvers.sampling import LONGEST_BATCH
from proxsvrg_cli.spelling import positive

CERTIFICATE = 1e-13
POLISH = 1e-20  # a gap this small also settles which coordinates are 0
MOST_STEPS = 200
PATIENCE = 5  # steps without progress, in the objective or in the gap


@dataclass(frozen=True)
class Optimum:
    """P* lies between `objective - duality_gap` and `objective`, up to rounding."""

    x: Floats
    objective: float
    duality_gap: float
    nnz: int
    certified: bool  # whether the gap met the tolerance


def find_optimum(problem: Problem, tol: float | None = None) -> Optimum:
    """Solve until the duality gap is at most `tol` max(1, P). Check `certified` on the result.

    Without `tol`, certify 1e-13 and go on while the gap falls quickly, for an exact support.
    """
    tolerance = CERTIFICATE if tol is None else positive(tol, "tol")
    aim = POLISH if tol is None else tolerance

    def assess(x: Floats, at_x: Evaluation) -> Optimum:
        objective = at_x.value + problem.penalty.value(x[problem.penalised])
        gap = duality_gap(problem, x, at_x)
        certified = math.isfinite(gap) and gap <= tolerance * max(1.0, objective)
        return Optimum(x, objective, gap, problem.nnz(x), certified)

    def is_done(optimum: Optimum) -> bool:
        return optimum.duality_gap <= aim * max(1.0, optimum.objective)

    # BLAS's threads would compete with the kernels', and change the rounding.
    with _blas().limit(limits=1, user_api="blas"), np.errstate(over="ignore", invalid="ignore"):
        start, last_gap = problem.start(), math.inf
        for start in _dual_ascent(problem):
            best = assess(start, problem.evaluate(start))
            if is_done(best):
                return best
            if not best.duality_gap < last_gap / 10:
                break
            last_gap = best.duality_gap

        steps = (assess(*point) for point in newton_iterates(problem, start))
        best = latest = next(steps)
        idle = 0
        for _ in range(MOST_STEPS):
            if is_done(best) or idle >= (1 if best.certified else PATIENCE):
                break
            if (following := next(steps, None)) is None:
                break
            descends = following.objective < latest.objective * (1 - 1e-14)
            idle = 0 if descends or following.duality_gap < best.duality_gap / 2 else idle + 1
            latest = following
            if latest.duality_gap <= best.duality_gap or (descends and not best.certified):
                best = latest
        return best


def _dual_ascent(problem: Problem) -> Iterator[Floats]:
    """Every third pass of SDCA on shuffled rows, where it wins: wide, well-conditioned problems."""
    suited = problem.d > LARGEST_GRAM and problem.constraint.separable and not problem.intercept
    if not suited or problem.l2 * problem.n < problem.lipschitz.mean():
        return
    ascent, rng = DualAscent(problem), np.random.default_rng(0)
    rows = np.arange(problem.n, dtype=np.uint32)
    while True:
        order = np.concatenate([rng.permutation(rows) for _ in range(3)])
        yield ascent.advance(np.array_split(order, -(-order.size // LONGEST_BATCH)))


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController()
