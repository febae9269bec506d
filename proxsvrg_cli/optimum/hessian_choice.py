"""The cheaper form of the Hessian at each Newton step. Counts decide, never clocks."""

from functools import cached_property

from proxsvrg_cli.arrays import Floats, Indices
from proxsvrg_cli.optimum.factored_hessian import Columns, FactoredHessian
from proxsvrg_cli.optimum.gram_hessian import GramHessian
from proxsvrg_cli.optimum.hessian import Hessian
from proxsvrg_cli.problem.problem import Problem

LARGEST_GRAM = 2000
SMALL_GRAM = 200  # up to here it is cheap, and its exact solves are worth having
# Work is counted in multiply-adds on one sparse entry. BLAS does about this many in that time.
BLAS_SPEED = 12
FACTORISATIONS = 5  # in a usual subproblem
USUAL_PRODUCTS = 30
MOST_PRODUCTS = 20_000  # in all: a problem with no minimiser would go on for hours


class HessianBuilder:
    def __init__(self, problem: Problem) -> None:
        self._design = problem.design
        # A ball or the simplex takes a subproblem for each value of its multiplier.
        self._solves = 1 if problem.constraint.separable else 10
        self._products = USUAL_PRODUCTS * self._solves
        self._last: Hessian | None = None
        self._spent = 0

    @property
    def exhausted(self) -> bool:
        return self._spent > MOST_PRODUCTS

    def build(self, working: Indices, curvatures: Floats) -> Hessian:
        design, size = self._design, working.size
        if isinstance(self._last, FactoredHessian):
            self._products = self._last.products
            self._spent += self._products
        self._last = None  # frees it
        entries = float(design.column_counts[working].sum())
        by_pairs = entries**2 / design.n
        by_tiles = design.n * size * (size / 2 + 100) / BLAS_SPEED
        factorising = self._solves * FACTORISATIONS * size**3 / 6 / BLAS_SPEED
        # A product reads the entries twice. The margin of two keeps one hard step from deciding.
        gram_is_cheaper = min(by_pairs, by_tiles) + factorising < self._products * entries
        if size <= SMALL_GRAM or (size <= LARGEST_GRAM and gram_is_cheaper):
            self._last = GramHessian(design, working, curvatures / design.n, by_tiles < by_pairs)
        else:
            self._last = FactoredHessian(self._columns, working, curvatures / design.n)
        return self._last

    @cached_property
    def _columns(self) -> Columns:
        return Columns(self._design)
