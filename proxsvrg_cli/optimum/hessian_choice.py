"""The cheapest form of the Hessian at each Newton step. Counts decide, never clocks."""

import math
from functools import cached_property

import numpy as np

from proxsvrg_cli.arrays import Floats, Indices
from proxsvrg_cli.optimum.gram import Gram
from proxsvrg_cli.optimum.gram_hessian import GramHessian
from proxsvrg_cli.optimum.hessian import Hessian
from proxsvrg_cli.optimum.implicit_hessians import (
    ColumnHessian,
    Columns,
    ImplicitHessian,
    RowHessian,
)
from proxsvrg_cli.problem.penalty import inner
from proxsvrg_cli.problem.problem import Problem

LARGEST_GRAM = 2500
SMALL_GRAM = 200  # up to here it is cheap, and its exact solves are worth having
# Work is counted in multiply-adds on one sparse entry. These do about so many in that time.
BLAS_SPEED, DENSE_SPEED = 16, 2
ROW_WORK = 15  # of a row's loss and slope
FACTORISATIONS = 2  # in a usual subproblem
USUAL_PRODUCTS = 20
# A Gram matrix serves about so many steps of conjugate gradients: all, if the loss is quadratic.
SERVES, QUADRATIC_SERVES = 1.5, 4
MOST_PRODUCTS = 20_000  # in all: a problem with no minimiser would go on for hours
SAMPLED_ROWS, EVEN = 100, 5  # columns whose squares on those rows differ less are of one size
TINY = 1e-6  # such squares are lost in a row's norm beside an intercept's 1

DEAR_PASS = 5e6  # from this work on, precision and rows are worth saving on tall data
TALL = 1500  # rows
DEAR_GRAM = 12  # passes; on other data, it is worth keeping from here on
ROUGH_PASSES = 2.5  # the work that a sampled matrix may take for each step that it serves
CRUDE_PASSES = 0.5
ROWS_A_COLUMN = 5  # and the rows that it takes at least
STALE = 0.25  # the share by which the curvatures may drift from a kept one's
MOST_SLOW_STEPS = 2  # after one, all rows are read; after two, every Gram matrix is exact


class HessianBuilder:
    def __init__(self, problem: Problem) -> None:
        self._design, self._is_smooth = problem.design, problem.is_smooth
        self._is_dense = self._design.layout == "dense"
        self._pass = 2 * self._design.entries / DENSE_SPEED**self._is_dense + ROW_WORK * problem.n
        self._serves = QUADRATIC_SERVES if problem.loss.is_quadratic else SERVES
        # A ball or the simplex takes a subproblem for each value of its multiplier.
        self._solves = 1 if problem.constraint.separable else 10
        self._products = USUAL_PRODUCTS * self._solves
        self._implicit: ImplicitHessian | None = None
        self._gram: Gram | None = None
        self._curvatures = self._gram_curvatures = np.zeros(problem.n)
        self._is_crude = False
        self._spent = self._slow_steps = 0
        self.is_exact = True  # the last one built

    @property
    def exhausted(self) -> bool:
        return self._spent > MOST_PRODUCTS

    @property
    def free_columns(self) -> int:
        """How many a Gram matrix can have for about the work of a pass."""
        return int((2 * BLAS_SPEED * self._pass / self._design.n) ** 0.5) if self._is_tall else 0

    @property
    def _is_tall(self) -> bool:
        return self._is_dense and self._pass > DEAR_PASS and self._design.n >= TALL

    def distrust(self) -> None:
        """A step on an inexact Hessian gained little."""
        self._gram, self._slow_steps = None, self._slow_steps + 1

    def learn(self, move: Floats, change: Floats) -> None:
        """A step changed the loss's gradient by so much."""
        self._secant = move, change

    def build(self, working: Indices, curvatures: Floats) -> tuple[Indices, Hessian]:
        """The Hessian, and its columns, which hold the working set."""
        design, size, curvatures = self._design, working.size, curvatures / self._design.n
        if self._implicit:
            self._products = self._implicit.products
            self._spent += self._products
        self._implicit = None
        entries = float(design.column_counts[working].sum())
        by_pairs = math.inf if self._is_dense else entries**2 / design.n
        by_tiles = design.n * size * (size / 2 + 100) / BLAS_SPEED
        cost = min(by_pairs, by_tiles)
        is_dear = self._is_tall or cost > max(DEAR_PASS, DEAR_GRAM * self._pass)
        may_differ = is_dear and self._slow_steps < MOST_SLOW_STEPS and self._solves == 1

        # While the curvatures still move, a crude sample serves as well as any.
        is_quadratic = self._serves == QUADRATIC_SERVES
        is_settled = is_quadratic or (
            may_differ and _drift(curvatures, self._curvatures) < 2 * STALE
        )
        if self._is_crude and is_settled:
            self._gram = None
        self._curvatures = curvatures
        if not self._renew_gram(working, curvatures, may_differ):
            self._gram, rough = None, may_differ and cost == by_tiles
            weights = self._sampled(curvatures, size, cost / 2, is_settled) if rough else curvatures
            self._is_crude = weights is not curvatures and not is_settled
            work = cost * np.count_nonzero(weights) / design.n / 2 if rough else cost
            work += self._solves * FACTORISATIONS * size**3 / 6 / BLAS_SPEED
            product = self._pass if self._is_dense else 2 * entries
            is_dearer = size > LARGEST_GRAM or work > self._serves * self._products * product
            if size > SMALL_GRAM and is_dearer:
                return working, self._implicit_hessian(working, curvatures)
            self._gram = Gram(design, working, weights, cost == by_tiles, rough)
            self._gram_curvatures, self.is_exact = curvatures, not rough
        assert self._gram is not None
        return self._gram.columns, GramHessian(self._gram.matrix)

    def _renew_gram(self, working: Indices, curvatures: Floats, may_differ: bool) -> bool:
        """Bring the last Gram matrix up to date, if that is better than a new one."""
        if not (gram := self._gram):
            return False
        if not may_differ and not np.array_equal(curvatures, self._gram_curvatures):
            return False
        drift = _drift(curvatures, self._gram_curvatures)
        new = np.setdiff1d(working, gram.columns, assume_unique=True)
        too_wide = gram.columns.size + new.size > min(1.5 * working.size, LARGEST_GRAM)
        if not drift <= STALE or too_wide:
            return False
        if new.size:
            gram.extend(new)
        self.is_exact = self.is_exact and not drift
        if not self.is_exact:
            gram.correct(*self._secant)
        return True

    def _sampled(self, curvatures: Floats, size: int, work: float, is_settled: bool) -> Floats:
        """Weights on some rows that stand for all. A row is kept by its share of the trace."""
        design = self._design
        passes = ROUGH_PASSES * self._serves if is_settled else CRUDE_PASSES
        rows = max(design.n * min(passes * self._pass / work, passes / 4), ROWS_A_COLUMN * size)
        if self._slow_steps or 2 * rows > design.n:
            return curvatures
        shares = curvatures * design.squared_norms
        chances = np.minimum(rows * shares / shares.sum(), 1.0)
        kept = np.random.default_rng(0).random(design.n) < chances
        return np.divide(curvatures, chances, out=np.zeros(design.n), where=kept)

    def _implicit_hessian(self, working: Indices, curvatures: Floats) -> Hessian:
        self.is_exact = True
        if self._is_smooth or self._is_dense:
            diagonal = self._even_diagonal(curvatures)[working] if self._has_even_columns else None
            self._implicit = RowHessian(self._design, working, curvatures, diagonal)
        else:
            self._implicit = ColumnHessian(self._columns, working, curvatures)
        if self._is_smooth and working.size > LARGEST_GRAM:
            # Neither the face nor the route can change, so there is no reason to stop and look.
            self._implicit.most_steps = MOST_PRODUCTS // 10
        return self._implicit

    @cached_property
    def _has_even_columns(self) -> bool:
        if not (self._is_smooth and self._is_dense):
            return False
        sizes = np.square(self._design.some_rows(SAMPLED_ROWS)).sum(axis=0)
        return bool(TINY < sizes.max() < EVEN * sizes.min())

    def _even_diagonal(self, curvatures: Floats) -> Floats:
        """One value for all columns saves a pass, and keeps the steps in the span of the rows."""
        design, ones = self._design, curvatures.sum()
        columns = design.array.shape[1]
        mean = (inner(curvatures, design.squared_norms) - ones * (design.d - columns)) / columns
        return np.where(np.arange(design.d) < columns, mean, ones)

    @cached_property
    def _columns(self) -> Columns:
        return Columns(self._design)


def _drift(curvatures: Floats, earlier: Floats) -> float:
    return float(np.abs(curvatures - earlier).sum() / curvatures.sum())
