"""The parameters that the stochastic methods share."""

from typing import Annotated, Any

import numpy as np
from numpy.random import Generator

from proxsvrg_cli.kit.parameters import Count, Sampling, Step
from proxsvrg_cli.kit.sampling import Samples
from proxsvrg_cli.kit.solver import Solver
from proxsvrg_cli.kit.stepper import LaneStepper, Stepper
from proxsvrg_cli.problem.problem import Problem
from proxsvrg_cli.support.recording import Quiet


class WithStep(Solver):
    """A method with a `step`, in which L is L_Q = max_i L_i / (n q_i)."""

    step: Step = "0.1/L"

    def samples(self, problem: Problem, rng: Generator | None) -> Samples:
        return Samples(problem, rng)

    def stepper(self, problem: Problem, rng: Generator, **options: Any) -> Stepper:
        samples = self.samples(problem, rng)
        if isinstance(steps := self.step, np.ndarray):  # the trials of a grid, as numbers
            return LaneStepper(problem, steps, samples, **options)
        return Stepper(problem, samples.step_size(self.step), samples, **options)

    def resolve(self, problem: Problem) -> dict[str, Any]:
        samples, used = self.samples(problem, None), super().resolve(problem)
        used |= {"step": samples.step_size(self.step), "L": samples.lipschitz}
        if isinstance(used.get("max_step"), str):
            used["max_step"] = samples.step_size(used["max_step"])
        if isinstance(used.get("m"), str):
            used["m"] = samples.steps_for(used["m"])
        if isinstance(used.get("sampling"), list):
            used["sampling"] = "given"
        return used


class Stochastic(WithStep):
    """A method with a `step`, a `sampling` and a `batch`."""

    sampling: Sampling = "uniform"
    batch: Annotated[Count, Quiet] = 1

    def samples(self, problem: Problem, rng: Generator | None) -> Samples:
        return Samples(problem, rng, self.sampling, self.batch)
