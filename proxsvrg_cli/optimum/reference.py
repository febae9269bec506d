"""The certified optimum of a problem."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np
from scipy.sparse import csr_array

from proxsvrg_cli.arrays import Floats, Indices
from proxsvrg_cli.datasets.matrices import to_csr
from proxsvrg_cli.kernels.blas import single_threaded_blas
from proxsvrg_cli.optimum.newton import newton_iterates
from proxsvrg_cli.optimum.starts import by_dual_ascent, by_homotopy, in_row_space
from proxsvrg_cli.parsing import positive
from proxsvrg_cli.problem.duality import duality_gap
from proxsvrg_cli.problem.problem import Evaluation, Problem
from proxsvrg_cli.problem.separation import separates

CERTIFICATE = 1e-13
POLISH = 1e-20  # a gap this small also settles which coordinates are 0
MOST_STEPS = 200
WARM_ROUNDS = 7
WORTHWHILE = 5  # the factor that two rounds of SDCA must gain after those


@dataclass(frozen=True)
class Optimum:
    """P* lies between `objective - duality_gap` and `objective`, up to rounding."""

    x: Floats
    objective: float
    duality_gap: float
    nnz: int
    certified: bool  # whether the gap met the tolerance, and x is near a minimiser
    separable: bool = False  # the classes are, so P* is approached and never attained
    iterations: int = 0


def find_optimum(problem: Problem, tol: float | None = None) -> Optimum:
    """Solve until the duality gap is at most `tol` max(1, P). Check `certified` on the result.

    Without `tol`, certify 1e-13 and go on while the gap falls quickly, for an exact support.
    """
    tolerance = CERTIFICATE if tol is None else positive(tol, "tol")
    aim = POLISH if tol is None else tolerance
    kept = problem.design.kept
    if isinstance(kept, slice) or not 1 < kept.size < problem.d / 4 or problem.start().any():
        return _solve(problem, tolerance, aim)
    # Hashed features leave most columns empty. They stay at 0, and need no room in any vector.
    used = np.sort(kept)
    optimum = _solve(_on_columns(problem, used), tolerance, aim)
    x = np.zeros(problem.d)
    x[used] = optimum.x
    return replace(optimum, x=x)


def _on_columns(problem: Problem, used: Indices) -> Problem:
    whole, columns = to_csr(problem.data), used[used < problem.penalised.stop]
    places = np.searchsorted(columns, whole.indices).astype(whole.indices.dtype)
    matrix = csr_array((whole.data, places, whole.indptr), (problem.n, columns.size))
    return problem.on(matrix, problem.centres[columns] if problem.intercept else None)


def _solve(problem: Problem, tolerance: float, aim: float) -> Optimum:
    _ = problem.lipschitz  # refuses data whose squares overflow
    previous, separable, iterations = problem.start(), False, 0

    def assess(x: Floats, at_x: Evaluation) -> Optimum:
        nonlocal previous, separable, iterations
        separable = separable or separates(problem, x) or separates(problem, x - previous)
        previous, iterations = x, iterations + 1
        objective = problem.objective(x, at_x)
        gap = duality_gap(problem, x, at_x, tolerance * max(1.0, objective))
        certified = math.isfinite(gap) and gap <= tolerance * max(1.0, objective)
        return Optimum(x, objective, gap, problem.nnz(x), certified)

    with single_threaded_blas(), np.errstate(over="ignore", invalid="ignore"):
        start = in_row_space(problem, lambda small: _solve(small, tolerance, aim / 100).x)
        start = by_homotopy(problem) if start is None else start
        start = start if start is not None and np.isfinite(start).all() else None
        best = _descend(problem, start, assess, aim)
        if not best.certified:
            best = replace(best, duality_gap=duality_gap(problem, best.x))
    certified = (
        best.duality_gap <= tolerance * max(1.0, best.objective) < math.inf and not separable
    )
    return replace(best, certified=certified, separable=separable, iterations=iterations)


def _descend(
    problem: Problem,
    start: Floats | None,
    assess: Callable[[Floats, Evaluation], Optimum],
    aim: float,
) -> Optimum:
    def is_done(optimum: Optimum) -> bool:
        return optimum.duality_gap <= aim * max(1.0, optimum.objective)

    ascent, gaps = by_dual_ascent(problem) if start is None else (), []
    start = problem.start() if start is None else start
    for x in ascent:
        best = assess(x, problem.evaluate(x))
        if is_done(best):
            return best
        gaps.append(best.duality_gap)
        if len(gaps) >= WARM_ROUNDS and not gaps[-1] < gaps[-3] / WORTHWHILE:
            start = x if best.objective < problem.objective(start) else start
            break

    steps = (assess(*point) for point in newton_iterates(problem, start, aim))
    best = next(steps)
    if is_done(best):
        return best
    for latest in islice(steps, MOST_STEPS):
        polished = best.certified and not latest.duality_gap < best.duality_gap / 2
        best = latest if latest.duality_gap <= best.duality_gap or not best.certified else best
        if polished or is_done(best):
            break
    return best
