"""Prox-SVRG2: the hybrid of section 4.2 of Xiao and Zhang (2014)."""

from collections.abc import Iterator

from numpy.random import Generator

from proxsvrg_cli.problem.problem import Problem
from proxsvrg_cli.solvers.base import Iterate
from proxsvrg_cli.solvers.prox_svrg import ProxSVRG


class ProxSVRG2(ProxSVRG):
    """One pass of Prox-SG, with Prox-SVRG's own step and sampling, then Prox-SVRG."""

    title = "Prox-SVRG2"

    def iterate(self, problem: Problem, rng: Generator) -> Iterator[Iterate]:
        x = yield from self.stepper(problem, rng, extra_l2=self.smoothing).run(problem.n)
        yield from self.stages(problem, rng, x)
