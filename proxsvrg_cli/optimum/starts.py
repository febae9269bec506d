"""Ways to get near the optimum that beat Newton's method on some kinds of problem."""

from collections.abc import Callable, Iterator

import numpy as np
from scipy import linalg

from proxsvrg_cli.arrays import Floats
from proxsvrg_cli.kernels.homotopy import follow_path
from proxsvrg_cli.kernels.threads import map_blocks, split_evenly
from proxsvrg_cli.problem.design import Design
from proxsvrg_cli.problem.problem import Problem
from proxsvrg_cli.solvers.dual_ascent import DualAscent
from proxsvrg_cli.solvers.sampling import LONGEST_PIECE

WIDE = 2000  # columns
SDCA_CONDITION = 300  # L_avg / (n l2), up to which a few passes of SDCA are worth their cost
HOMOTOPY_WORK = 5e7  # n^2 d
FEW_ROWS = 1500
DEAR_ROWS, NARROW_SPREAD = 800, 0.25  # from here A A' costs more than a few steps of CG
TILE_COLUMNS = 2048


def by_dual_ascent(problem: Problem) -> Iterator[Floats]:
    """Every third pass of SDCA, for wide problems that are not very ill-conditioned.

    A row is visited in proportion to how stiff its dual variable is just now. That finishes many
    problems alone. An intercept is penalised here, so with one this is only a start.
    """
    if problem.d <= WIDE or not problem.l2 or not problem.constraint.separable:
        return
    condition = problem.lipschitz.mean() / (problem.l2 * problem.n)
    is_ridge = problem.loss.is_quadratic and problem.is_smooth
    if problem.design.layout == "dense" and (problem.l1 or problem.intercept or is_ridge):
        return
    if condition > SDCA_CONDITION or (problem.intercept and (condition < 1 or is_ridge)):
        return
    ascent, rng = DualAscent(problem), np.random.default_rng(0)
    rows = np.arange(problem.n, dtype=np.uint32)
    while True:
        if condition > 1:
            ends = np.cumsum(1 + ascent.stiffnesses())
            visits = np.diff(np.floor(ends * (3 * problem.n / ends[-1]) + rng.random()), prepend=0)
            order = rng.permutation(np.repeat(rows, visits.astype(int)))
        else:
            order = np.concatenate([rng.permutation(rows) for _ in range(3)])
        yield ascent.advance(np.array_split(order, -(-order.size // LONGEST_PIECE)))


def by_homotopy(problem: Problem) -> Floats | None:
    """For a small, wide lasso. Its support fills the rows, which makes descent crawl."""
    n, d = problem.data.shape
    is_lasso = problem.loss.is_quadratic and problem.l1 and not problem.l2
    suited = is_lasso and problem.constraint.kind == "none" and problem.design.layout == "dense"
    if not (suited and n <= d and n * n * d <= HOMOTOPY_WORK):
        return None
    shares = problem.weighted(np.full(n, 1 / n))
    a, b = problem.design.array, problem.targets
    means, mean = (shares @ a, shares @ b) if problem.intercept else (np.zeros(d), 0.0)
    a, b = np.sqrt(shares)[:, None] * (a - means), np.sqrt(shares) * (b - mean)
    x = np.zeros(d)
    follow_path(a, b @ a, problem.l1, x, np.empty(n, int), np.zeros((2, n, n)), np.zeros((3, d)))
    return np.append(x, mean - (means - problem.centres) @ x) if problem.intercept else x


def in_row_space(problem: Problem, solve: Callable[[Problem], Floats]) -> Floats | None:
    """For l2 alone on a few dense rows. x is then a blend of the rows, so n coordinates will do.

    With A A' = L L', the rows of L give the same predictions for the same norm as those of A.
    """
    design, n = problem.design, problem.n
    is_wide = design.layout == "dense" and n <= min(FEW_ROWS, problem.d / 3)
    if not (is_wide and problem.is_smooth and problem.l2):
        return None
    if problem.loss.is_quadratic and n > DEAR_ROWS and _spread(design) < NARROW_SPREAD:
        return None

    columns = design.array.shape[1]
    # Single precision will do for a start, unless some rows nearly depend on the others.
    factor = _factored_products(problem, np.float32)
    if factor is None or not np.all(factor.diagonal() ** 2 > 1e-2 * design.squared_norms):
        factor = _factored_products(problem, np.float64)
    if factor is None:
        return None
    small = solve(problem.on(factor, dense=True))
    x = design.transposed_product(linalg.solve_triangular(factor.T, small[:n], check_finite=False))
    x[columns:] = small[n:]
    return x


def _spread(design: Design) -> float:
    """The variance of the eigenvalues of A A' over their squared mean, judged from a few rows."""
    rows = design.some_rows(32)
    products = rows @ rows.T
    scale = design.squared_norms.mean() or 1.0
    between = products[np.triu_indices(len(rows), 1)] / scale
    return float(np.var(design.squared_norms / scale) + (design.n - 1) * np.mean(between**2))


def _factored_products(problem: Problem, precision: type[np.floating]) -> Floats | None:
    """The Cholesky factor of A A', without any intercept."""
    array, n = problem.design.array, problem.n

    def block(first: int, end: int) -> Floats:
        total, room = np.zeros((n, n)), np.empty((n, TILE_COLUMNS), precision)
        for start in range(first, end, TILE_COLUMNS):
            part = slice(start, min(start + TILE_COLUMNS, end))
            tile, centres = room[:, : part.stop - start], problem.centres[part]
            with np.errstate(all="ignore"):
                tile[:] = array[:, part] - centres if centres.any() else array[:, part]
                total += tile @ tile.T
        return total

    most = min(array.shape[1] // TILE_COLUMNS, max(2**20 // n**2, 2))
    products = np.sum(map_blocks(block, split_evenly(array.shape[1], most)), axis=0)
    np.fill_diagonal(products, products.diagonal() + 1e-15 * products.trace())  # rows may repeat
    try:
        return linalg.cholesky(products, lower=True)
    except (linalg.LinAlgError, ValueError):
        return None
