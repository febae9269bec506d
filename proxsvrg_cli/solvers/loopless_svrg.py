"""Loopless SVRG: Kovalev, Horvath and Richtarik (2020), with a proximal step."""

from collections.abc import Iterator

from numpy.random import Generator

from proxsvrg_cli.problem.problem import Problem
from proxsvrg_cli.solvers.base import Iterate
from proxsvrg_cli.solvers.parameters import Period, Step, period_length
from proxsvrg_cli.solvers.stochastic import WeightedSampling


class LooplessSVRG(WeightedSampling):
    """Prox-SVRG's step; with probability 1/m, the point before it becomes the snapshot."""

    title = "L-SVRG"

    step: Step = "0.16/L"
    m: Period = "n"

    def iterate(self, problem: Problem, rng: Generator) -> Iterator[Iterate]:
        (coin,) = rng.spawn(1)
        stepper = self.stepper(problem, rng)
        chance = 1 / period_length(self.m, problem.n)
        x = snapshot = problem.start()
        while True:
            at_snapshot = problem.evaluate(snapshot, value=False)
            stepper.remember(at_snapshot.slopes, at_snapshot.gradient)
            yield Iterate(x, problem.n)
            snapshot = yield from stepper.run(int(coin.geometric(chance)) - 1)
            x = yield from stepper.run(1)
