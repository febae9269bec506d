"""The parameters that the constant-step stochastic methods share."""

from typing import Any

from numpy.random import Generator

from proxsvrg_cli.problem.problem import Problem
from proxsvrg_cli.solvers.base import Solver
from proxsvrg_cli.solvers.parameters import Sampling, Step, period_length, step_size
from proxsvrg_cli.solvers.sampling import Sampler
from proxsvrg_cli.solvers.stepper import Stepper


class ConstantStep(Solver):
    """A method with a `step`, in which L is L_Q = max_i L_i / (n q_i)."""

    step: Step = "0.1/L"

    def sampler(self, problem: Problem) -> Sampler:
        return Sampler(problem)

    def stepper(self, problem: Problem, rng: Generator, **options: Any) -> Stepper:
        sampler = self.sampler(problem)
        return Stepper(problem, step_size(self.step, sampler.lipschitz), sampler, rng, **options)

    def resolve(self, problem: Problem) -> dict[str, Any]:
        lipschitz = self.sampler(problem).lipschitz
        used = super().resolve(problem)
        used |= {"step": step_size(self.step, lipschitz), "L": lipschitz}
        if "m" in used:
            used["m"] = period_length(used["m"], problem.n)
        if isinstance(used.get("sampling"), list):
            used["sampling"] = "given"
        return used


class WeightedSampling(ConstantStep):
    """A method that draws rows uniformly, by Lipschitz constant, or by given weights."""

    sampling: Sampling = "uniform"

    def sampler(self, problem: Problem) -> Sampler:
        return Sampler(problem, self.sampling)
