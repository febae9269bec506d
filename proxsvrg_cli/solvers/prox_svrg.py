"""Prox-SVRG: Figure 1 of Xiao and Zhang (2014)."""

from collections.abc import Iterator

from numpy.random import Generator

from proxsvrg_cli.arrays import Floats
from proxsvrg_cli.problem.problem import Problem
from proxsvrg_cli.solvers.base import Iterate
from proxsvrg_cli.solvers.parameters import NonNegative, Period, Snapshot, period_length
from proxsvrg_cli.solvers.stochastic import WeightedSampling


class ProxSVRG(WeightedSampling):
    """Each stage takes grad F at a snapshot y, then m steps x <- prox(x - step v), where

        v = (grad f_i(x) - grad f_i(y)) / (n q_i) + grad F(y).

    The next snapshot is the stage's last iterate, or the average of its iterates. `smoothing` is
    the epsilon of Corollary 2: it adds (epsilon / 2) |x|^2 to R.
    """

    title = "Prox-SVRG"

    m: Period = "2n"
    snapshot: Snapshot = "last"
    smoothing: NonNegative = 0.0

    def iterate(self, problem: Problem, rng: Generator) -> Iterator[Iterate]:
        return self.stages(problem, rng, problem.start())

    def stages(self, problem: Problem, rng: Generator, x: Floats) -> Iterator[Iterate]:
        averages = self.snapshot == "average"
        stepper = self.stepper(problem, rng, averages=averages, extra_l2=self.smoothing)
        stepper.move_to(x)
        m = period_length(self.m, problem.n)
        while True:
            at_snapshot = problem.evaluate(x, value=False)
            stepper.remember(at_snapshot.slopes, at_snapshot.gradient)
            yield Iterate(x, problem.n)
            x = yield from stepper.run(m, snapshot=x)
