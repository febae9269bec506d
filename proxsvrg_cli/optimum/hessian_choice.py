"""Choosing the cheapest form of the Hessian at each Newton step.

- `GramHessian` forms the matrix, which suits a small working set.
- `FewRowsHessian` solves the dual, which suits far more columns than rows, with l2.
- An `ImplicitHessian` only multiplies by the data, for conjugate gradients.

Counts of work decide, never clocks, so the result does not depend on the machine's load. The unit
of work is a multiply-add on one sparse entry, which takes about a nanosecond.
"""

import math
from functools import cached_property

import numpy as np

from proxsvrg_cli.arrays import Floats, Indices
from proxsvrg_cli.optimum.few_rows_hessian import FewRowsHessian
from proxsvrg_cli.optimum.gram import Gram
from proxsvrg_cli.optimum.gram_hessian import GramHessian
from proxsvrg_cli.optimum.implicit_hessians import (
    ColumnHessian,
    Columns,
    ImplicitHessian,
    RowHessian,
    column_means,
    even_diagonal,
)
from proxsvrg_cli.optimum.subproblem import Hessian
from proxsvrg_cli.problem.problem import Problem

# The multiply-adds that BLAS, and a loop over dense rows, do for one unit of work.
BLAS_SPEED, DENSE_SPEED = 16, 2
ROW_WORK = 15  # the work of computing one row's loss and its derivative
COPY_WORK = 6  # the work of copying one entry into the dense tile that BLAS reads

SMALL_GRAM = 200  # up to this many columns, always form the Gram matrix: it is cheap and exact
LARGEST_GRAM = 2500  # columns: 50 MB, and a few copies are alive at once
LARGEST_COPY = 2**24  # entries that `FewRowsHessian` may copy: 130 MB
USUAL_PRODUCTS = 20  # assumed iterations of conjugate gradients, until a real count is known
STEPS_SERVED, QUADRATIC_STEPS_SERVED = 1.5, 4  # Newton steps that one Gram matrix is reused for
MULTIPLIERS = 10  # subproblems in one step on a ball or the simplex: one for each multiplier tried

# On tall, dense data an approximate ("rough") Gram matrix is worth the extra Newton steps. It is
# summed in single precision from a sample of the rows, and kept while the curvatures change little.
TALL, LONG_PASS = 1500, 5e6  # "tall" means this many rows, and this much work in a pass
# The sample is sized to cost this many passes for each step that uses it. A quadratic loss gets
# twice that: its matrix is summed only once, and from all rows it would need hardly a second step.
SAMPLE_PASSES = 1.25
ROWS_A_COLUMN = 10  # the fewest rows of a sample, for each column. Fewer make it too inaccurate
# Apart from a common factor, the curvatures change by some share between summing the matrix and
# using it. Beyond DATED, a poor step is put down to that. Beyond STALE, it is summed again.
DATED, STALE = 0.25, 0.6

# A problem with no minimiser would go on for hours. So conjugate gradients get MOST_WORK in all,
# which is about two minutes, or MOST_PASSES passes over the data if that is more.
MOST_WORK, MOST_PASSES = 1e11, 20_000


class HessianBuilder:
    """Makes each Newton step's Hessian, and learns from the step what to choose next."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._design = problem, problem.design
        self._is_dense = self._design.layout == "dense"
        self._pass = 2 * self._design.entries / DENSE_SPEED**self._is_dense + ROW_WORK * problem.n
        self._served = QUADRATIC_STEPS_SERVED if problem.loss.is_quadratic else STEPS_SERVED
        self._solves = 1 if problem.constraint.separable else MULTIPLIERS

        self._gram: Gram | None = None
        self._implicit: ImplicitHessian | None = None
        # How many products the last implicit Hessian needed; at first, a guess.
        self._products = USUAL_PRODUCTS * self._solves
        self._products_left = max(MOST_WORK / self._pass, MOST_PASSES)
        # Steps on a rough Gram matrix that gained little. After one such setback, rough matrices
        # are summed from all the rows. After two, only exact ones are made.
        self._setbacks = 0
        self._is_dated = False  # if so, a step that gains little is no setback

    @property
    def is_exact(self) -> bool:
        """Whether the last Hessian that was built is exact, and not a rough Gram matrix."""
        return not (self._gram and self._gram.is_rough)

    @property
    def exhausted(self) -> bool:
        return self._products_left < 0

    def learn(self, move: Floats, change: Floats, gained_little: bool) -> None:
        """Take note of a step on the last Hessian: x's `move`, and the loss gradient's `change`."""
        if self._implicit:
            self._products, self._implicit = self._implicit.products, None
            self._products_left -= self._products
        if self._gram and self._gram.is_rough:
            self._gram.correct(move, change)
            if gained_little:
                self._gram, self._setbacks = None, self._setbacks + (not self._is_dated)

    def build(self, working: Indices, curvatures: Floats) -> tuple[Indices, Hessian]:
        """The columns to step on, and the Hessian on them.

        They include the working set, and may be more if an earlier Gram matrix is reused.
        """
        curvatures = curvatures / self._design.n
        if self._has_few_rows(working.size):
            self._gram = None
            return working, FewRowsHessian(self._design, working, curvatures)
        if not (self._gram and self._renew(self._gram, working, curvatures)):
            self._gram, self._is_dated = None, False  # freed before the next is made
            self._gram = self._new_gram(working, curvatures)
        if self._gram:
            return self._gram.columns, GramHessian(self._gram.matrix)
        self._implicit = self._implicit_hessian(working, curvatures)
        return working, self._implicit

    def _has_few_rows(self, size: int) -> bool:
        """Whether to use `FewRowsHessian` for a working set of `size` columns.

        It needs l2, far more columns than rows, and a dense copy that is small enough. It must also
        cost less than conjugate gradients did when they were last used.
        """
        n = self._design.n
        is_wide = size > max(SMALL_GRAM, 4 * n) and size * n <= LARGEST_COPY
        work = FewRowsHessian.USUAL_STEPS * n * n * size / 2 / BLAS_SPEED
        return self._problem.l2 > 0 and is_wide and work < self._products * n * size

    def _renew(self, gram: Gram, working: Indices, curvatures: Floats) -> bool:
        """Try to reuse the last Gram matrix, adding any missing columns. Returns whether it can.

        It cannot if the curvatures have changed (by more than STALE, for a rough matrix), or if it
        would be too large. If over a third of its columns would be outside the working set, they
        are dropped, unless too few would be left to save any work.
        """
        new = np.setdiff1d(working, gram.columns, assume_unique=True)
        size = gram.columns.size + new.size
        is_too_wide = size > 1.5 * working.size
        if size > LARGEST_GRAM or (is_too_wide and 2 * new.size > working.size):
            return False
        if gram.is_rough:
            factor = curvatures.sum() / gram.curvatures.sum()
            change = np.abs(curvatures - factor * gram.curvatures).sum() / curvatures.sum()
            if not change <= STALE:
                return False
            self._is_dated = change > DATED
            if factor != 1:
                gram.rescale(factor)
        elif not np.array_equal(curvatures, gram.curvatures):
            return False
        if is_too_wide:
            gram.restrict(working)
        if new.size:
            gram.extend(new)
        return True

    def _new_gram(self, working: Indices, curvatures: Floats) -> Gram | None:
        """A Gram matrix of the working set, or None if conjugate gradients would be cheaper."""
        design, size = self._design, working.size
        entries = float(design.column_counts[working].sum())
        by_pairs = math.inf if self._is_dense else entries**2 / design.n
        by_tiles = design.n * size * (size / 2 / BLAS_SPEED + COPY_WORK)
        work, sample = min(by_pairs, by_tiles), None
        is_tall = self._is_dense and design.n >= TALL and self._pass > LONG_PASS
        if is_tall and self._setbacks < 2 and self._solves == 1:
            sample = self._sample(curvatures, size, work / 2)  # single precision halves the work
            work *= np.count_nonzero(sample) / design.n / 2
        # A subproblem takes about two Cholesky factorisations, of size^3 / 6 multiply-adds each.
        work += self._solves * size**3 / 3 / BLAS_SPEED

        product = self._pass if self._is_dense else 2 * entries
        is_cheaper = size <= LARGEST_GRAM and work <= self._served * self._products * product
        if size <= SMALL_GRAM or is_cheaper:
            return Gram(design, working, curvatures, by_tiles <= by_pairs, sample)
        return None

    def _sample(self, curvatures: Floats, size: int, work_of_all: float) -> Floats:
        """Weights for a rough Gram matrix, which are 0 except on a random sample of the rows.

        A row's chance of being kept is in proportion to its share of the matrix's trace. Its weight
        is its curvature over that chance, so the sum is unbiased. `work_of_all` is the work of
        summing every row.
        """
        design, passes = self._design, SAMPLE_PASSES * self._served
        passes *= 2 if self._problem.loss.is_quadratic else 1
        # Summing every row costs about four passes even for few columns, just to copy the rows.
        rows = max(design.n * passes / max(work_of_all / self._pass, 4), ROWS_A_COLUMN * size)
        if self._setbacks or 2 * rows > design.n:
            return curvatures
        shares = curvatures * design.squared_norms
        chances = np.minimum(rows * shares / shares.sum(), 1.0)
        kept = np.random.default_rng(0).random(design.n) < chances
        return np.divide(curvatures, chances, out=np.zeros(design.n), where=kept)

    def _implicit_hessian(self, working: Indices, curvatures: Floats) -> ImplicitHessian:
        design, is_smooth = self._design, self._problem.is_smooth
        if not (is_smooth or self._is_dense):
            return ColumnHessian(self._columns, working, curvatures)
        diagonal = means = None
        if is_smooth and self._is_dense:
            diagonal = even_diagonal(design, curvatures)
            # Centring takes a pass, which only the one long run of a quadratic loss repays.
            if design.has_intercept and design.d > design.n and self._problem.loss.is_quadratic:
                means = column_means(design, curvatures)
        hessian = RowHessian(design, working, curvatures, diagonal, means)
        if is_smooth and working.size > LARGEST_GRAM:
            # Let conjugate gradients run long. There are no zeros to find and no Gram matrix to
            # switch to, and restarts would stall an ill-conditioned problem.
            hessian.most_steps = MOST_PASSES // 10
        return hessian

    @cached_property
    def _columns(self) -> Columns:
        return Columns(self._design)
