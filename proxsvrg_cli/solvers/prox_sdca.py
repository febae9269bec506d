"""Prox-SDCA: Shalev-Shwartz and Zhang (2012), maximising each coordinate's bound exactly."""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.random import Generator

from proxsvrg_cli.arrays import Floats, Indices
from proxsvrg_cli.errors import InputError
from proxsvrg_cli.kernels.dual import DUAL_VARIABLE, ascent_steps
from proxsvrg_cli.kernels.memory import aligned_zeros
from proxsvrg_cli.problem.penalty import Penalty, soft_threshold
from proxsvrg_cli.problem.problem import Problem
from proxsvrg_cli.solvers.base import Iterate, Solver, require_readable_dual
from proxsvrg_cli.solvers.sampling import Sampler


class ProxSDCA(Solver):
    """x = S(v, l1 / l2), v = -sum(s_i a_i) / (l2 n); a step improves one dual variable s_i.

    The l2 term is in R, whatever the problem's splitting.
    """

    title = "Prox-SDCA"
    can_diverge = False

    def check(self, penalty: Penalty, intercept: bool) -> None:
        if penalty.l2 == 0:
            raise InputError("Prox-SDCA needs l2 > 0")
        require_readable_dual(self, penalty, intercept)

    def iterate(self, problem: Problem, rng: Generator) -> Iterator[Iterate]:
        ascent, sampler, n = DualAscent(problem), Sampler(problem), problem.n
        while True:
            yield Iterate(ascent.advance(sampler.batches(rng, n, problem.matrix.nnz / n)), n)


class DualAscent:
    """The dual variables, which start at 0, and the vector v that they define."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._gain = 1 / (problem.l2 * problem.n)
        self._v = np.zeros(problem.design.width)
        self._duals = aligned_zeros(problem.n, DUAL_VARIABLE)
        self._duals["stiffness"] = self._gain * problem.weighted(problem.design.squared_norms)
        self._duals["target"] = problem.targets

    def advance(self, batches: Iterable[Indices]) -> Floats:
        """Step on each sample; return x."""
        problem, v = self._problem, self._v
        rows, box, threshold = problem.design.rows, problem.constraint.box, problem.l1 / problem.l2
        for samples in batches:
            ascent_steps(rows, problem.terms, samples, threshold, self._gain, box, self._duals, v)
        return problem.constraint.project(problem.design.unpack(soft_threshold(v, threshold)))
