"""Ways to get near the optimum that beat Newton's method on some kinds of problem."""

import math
from collections.abc import Callable, Iterator

import numpy as np
from scipy import linalg

from proxsvrg_cli.arrays import Floats
from proxsvrg_cli.kernels.reference.homotopy import follow_path
from proxsvrg_cli.kit.dual_ascent import DualAscent
from proxsvrg_cli.kit.sampling import LONGEST_PIECE
from proxsvrg_cli.parallel.threads import map_blocks, split_evenly
from proxsvrg_cli.problem.problem import Problem
from proxsvrg_cli.support.notices import falling_back

TILE_COLUMNS = 2048  # enough for BLAS to reach its speed
PROBED_PAIRS = 12  # of rows: enough to show how alike the rows are, for less than a pass costs
USUAL_GAIN = 1e-6  # what conjugate gradients must usually multiply the gradient by


def condition(problem: Problem) -> float:
    """How hard the problem is for SDCA: L_avg / (n l2), where L_avg is the mean of the L_i.

    SDCA gains a digit in about that number of passes, plus one.
    """
    return float(problem.lipschitz.mean() / (problem.l2 * problem.n))


def expected_steps(problem: Problem) -> float:
    """About how many steps conjugate gradients need for ridge regression on few dense rows.

    They are fast if the eigenvalues of A A' are close together, as when the rows are about equally
    long and nearly orthogonal. Each step then multiplies the error by about the eigenvalues'
    standard deviation over their mean. A few rows are enough to estimate that ratio. They
    are taken in pairs of neighbours, which are the likeliest to be alike.
    """
    firsts = np.arange(problem.n - 1, step=problem.n // PROBED_PAIRS + 2)
    rows = problem.design.array[np.append(firsts, firsts + 1)]
    if problem.centres.any():
        rows -= problem.centres
    lengths = problem.weighted(problem.squared_norms)
    with np.errstate(all="ignore"):
        products = rows @ rows.T
        cosines = products / np.sqrt(products.diagonal()) / np.sqrt(products.diagonal())[:, None]
        overlap = np.sum(np.triu(cosines, 1) ** 2) / math.comb(len(rows), 2)
        spread = np.sqrt(problem.n * overlap + np.var(lengths / lengths.mean()))
        return float(np.log(USUAL_GAIN) / np.log(spread)) if spread < 1 else math.inf


def by_dual_ascent(problem: Problem) -> Iterator[Floats]:
    """Run SDCA without end, and yield x after every three passes.

    On an ill-conditioned problem, a row is visited in proportion to 1 + its present stiffness: its
    loss's curvature times |a_i|^2 / (l2 n). Otherwise each pass is a random permutation.
    """
    is_stiff = condition(problem) > 1
    ascent, rng = DualAscent(problem), np.random.default_rng(0)
    rows = np.arange(problem.n, dtype=np.uint32)
    while True:
        if is_stiff:
            ends = np.cumsum(1 + ascent.stiffnesses())
            visits = np.diff(np.floor(ends * (3 * problem.n / ends[-1]) + rng.random()), prepend=0)
            order = rng.permutation(np.repeat(rows, visits.astype(int)))
        else:
            order = np.concatenate([rng.permutation(rows) for _ in range(3)])
        yield ascent.advance(np.array_split(order, -(-order.size // LONGEST_PIECE)))


def by_homotopy(problem: Problem) -> Floats:
    """Solve a small lasso with n <= d by following its path from l1_max down to l1.

    The support of such a lasso can have about as many columns as there are rows, and descent
    methods then crawl.
    """
    n, d = problem.data.shape
    shares = problem.weighted(np.full(n, 1 / n))
    a, b = problem.design.array, problem.targets
    means, mean = (shares @ a, shares @ b) if problem.intercept else (np.zeros(d), 0.0)
    a, b = np.sqrt(shares)[:, None] * (a - means), np.sqrt(shares) * (b - mean)
    x = np.zeros(d)
    follow_path(a, b @ a, problem.l1, x, np.empty(n, int), np.zeros((2, n, n)), np.zeros((3, d)))
    return np.append(x, mean - (means - problem.centres) @ x) if problem.intercept else x


def in_row_space(problem: Problem, solve: Callable[[Problem], Floats]) -> Floats | None:
    """Solve a problem with few dense rows and l2 alone in n dimensions, in place of d.

    Its minimiser is a combination of the rows. With the Cholesky factorisation A A' = L L', the n x
    n matrix L gives the same predictions as A, from coefficients of the same norm. So `solve` is
    given the problem on L, and its answer is mapped back. Returns None if A A' cannot be factored.
    """
    design, n = problem.design, problem.n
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
    # Raise the diagonal slightly, since repeated rows would make the matrix singular.
    np.fill_diagonal(products, products.diagonal() + 1e-15 * products.trace())
    with falling_back("the rows' products cannot be factored", linalg.LinAlgError, ValueError):
        return linalg.cholesky(products, lower=True)
    return None
