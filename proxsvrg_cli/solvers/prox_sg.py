"""Prox-SG: proximal stochastic gradient as in Xiao and Zhang (2014), with a constant step."""

from collections.abc import Iterator

from numpy.random import Generator

from proxsvrg_cli.problem.problem import Problem
from proxsvrg_cli.solvers.base import Iterate
from proxsvrg_cli.solvers.parameters import AUTO, TunableStep
from proxsvrg_cli.solvers.stochastic import ConstantStep


class ProxSG(ConstantStep):
    """x <- prox(x - step grad f_i(x))."""

    title = "Prox-SG"

    step: TunableStep = AUTO

    def iterate(self, problem: Problem, rng: Generator) -> Iterator[Iterate]:
        stepper = self.stepper(problem, rng)
        while True:
            yield from stepper.run(problem.n)
