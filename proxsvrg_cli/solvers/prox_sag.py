"""Prox-SAG: Schmidt, Le Roux and Bach (2013), section 6."""

from collections.abc import Iterator

from numpy.random import Generator

from proxsvrg_cli.problem.problem import Problem
from proxsvrg_cli.solvers.base import Iterate
from proxsvrg_cli.solvers.stochastic import ConstantStep


class ProxSAG(ConstantStep):
    """g_i <- grad f_i(x), then x <- prox(x - step mean(g)).

    Each g_i starts at 0, and the mean is over all n rows from the first step on.
    """

    title = "Prox-SAG"

    def iterate(self, problem: Problem, rng: Generator) -> Iterator[Iterate]:
        stepper = self.stepper(problem, rng, row_weight=1 / problem.n, renews_memory=True)
        while True:
            yield from stepper.run(problem.n)
