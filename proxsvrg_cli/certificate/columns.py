"""The Gram matrix of some of the caller's columns, for the pinning and the refinement.

The columns are read in dense pieces of a few rows, so they are never all copied at once.
"""

from collections.abc import Iterator

import numpy as np
from scipy import linalg

from proxsvrg_cli.arrays import Floats, Indices
from proxsvrg_cli.certificate.enclosures import gamma
from proxsvrg_cli.kernels.reference.pieces import fill_piece, weigh_piece
from proxsvrg_cli.parallel.threads import map_blocks, split_evenly
from proxsvrg_cli.problem.constraints import length
from proxsvrg_cli.problem.design import plain_rows
from proxsvrg_cli.problem.problem import Problem

MOST_COLUMNS = 6000  # their Gram matrix takes 290 MB, and a few are alive at once
# A piece has about SMALL_PIECE entries, which stay in the cache. BLAS needs more rows than that
# gives to a piece of many columns, which may then have LARGE_PIECE entries.
SMALL_PIECE, LARGE_PIECE = 2**16, 2**20
# A column with a smaller squared norm gets a scale of 0. So near to underflow, the error bounds for
# its sums would not hold.
LEAST_SQUARE = 1e-250


def pieces(
    problem: Problem, rows: Indices, columns: Indices, centres: Floats | None = None
) -> Iterator[tuple[Indices, Floats]]:
    """Yield a few of the `rows` at a time, with a new dense array of their entries in `columns`.

    The columns may be in any order, and may include the intercept's. Any `centres` are subtracted.
    """
    size, stored = columns.size, plain_rows(problem.data)
    slots = np.full(problem.d, size, np.uint32)
    slots[columns] = np.arange(size)
    blank = (columns == problem.penalised.stop) - (np.zeros(size) if centres is None else centres)
    height = max(SMALL_PIECE // size, min(2 * size, LARGE_PIECE // size), size // 4)
    for first in range(0, rows.size, height):
        some = np.ascontiguousarray(rows[first : first + height])
        fill_piece(stored, some, slots, blank, piece := np.empty((some.size, size)))
        yield some, piece


class Columns:
    """Some columns of A, centred and scaled so that their Gram matrix is better conditioned.

    They form the matrix Y, whose column j is (A_j - centres[j]) scales[j], on the rows that have
    weight. Each column of Y has a weighted norm of 1, or of 0. The centres are 0 unless the
    intercept is among the columns. It can then absorb them, so centring is only a change of
    variables.
    """

    def __init__(self, problem: Problem, columns: Indices, weights: Floats) -> None:
        self._problem, self.columns, self.weights = problem, columns, weights
        self.rows, self.centres = np.flatnonzero(weights), np.zeros(columns.size)
        if problem.intercept and columns[-1] == problem.d - 1 and self.rows.size:
            few = self.rows[:: self.rows.size // 32 + 1]
            sample = np.vstack([piece for _, piece in pieces(problem, few, columns)])
            self.centres[:-1] = np.sort(sample, axis=0)[len(sample) // 2, :-1]
        most = min(self.rows.size * columns.size // (4 * SMALL_PIECE), 2)
        self._blocks = split_evenly(self.rows.size, most)
        self.scales, self._peaks = np.ones(columns.size), np.zeros(columns.size)
        self.gram = self.gram_after(None)
        self.squares = squares = self.gram.diagonal().copy()
        self.scales = np.where(squares > LEAST_SQUARE, squares, np.inf) ** -0.5
        self.gram *= self.scales
        self.gram *= self.scales[:, None]

    def _pieces(self, rows: Indices) -> Iterator[tuple[Indices, Floats]]:
        return pieces(self._problem, rows, self.columns, self.centres)

    def gram_after(self, transform: Floats | None) -> Floats:
        """The weighted Gram matrix of Y @ transform; for None, of the columns before scaling."""
        size = self.columns.size if transform is None else transform.shape[1]

        def block_sum(first: int, end: int) -> tuple[Floats, Floats]:
            total, peaks = np.zeros((size, size)), np.zeros(self.columns.size)
            for rows, piece in self._pieces(self.rows[first:end]):
                roots = np.sqrt(self.weights[rows])
                if transform is None:
                    weigh_piece(piece, roots, peaks)
                else:
                    piece *= self.scales
                    piece = piece @ transform
                    piece *= roots[:, None]
                total += piece.T @ piece
            return total, peaks

        totals, peaks = zip(*map_blocks(block_sum, self._blocks), strict=True)
        if transform is None:
            self._peaks = np.max(peaks, axis=0)
        return sum(totals[1:], totals[0])

    def longest_row(self, chosen: Indices) -> float:
        """No row of Y is longer than this, on the chosen columns."""
        return length((self._peaks * self.scales)[chosen])

    def times(self, v: Floats) -> Floats:
        """Y v, with 0 for the rows that have no weight."""
        product, scaled = np.zeros(self._problem.n), self.scales * v

        def fill(first: int, end: int) -> None:
            for rows, piece in self._pieces(self.rows[first:end]):
                product[rows] = piece @ scaled

        map_blocks(fill, self._blocks)
        return product


def whitened(transform: Floats, gram: Floats) -> Floats:
    """Improve `transform`, so that the columns of Y @ transform are nearer to orthonormal.

    `gram` is their present Gram matrix. This is one round of Cholesky QR, and each round resolves
    about seven more digits of Y's condition number.
    """
    shift = gamma(len(gram)) * max(gram.trace(), 1.0)  # keeps the factorisation from failing
    factor = linalg.cholesky(gram + shift * np.eye(len(gram)), lower=True)
    return linalg.solve_triangular(factor, transform.T, lower=True).T
