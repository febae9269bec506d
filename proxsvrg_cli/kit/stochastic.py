"""The parameters that the stochastic methods share."""

from typing import Annotated, Any

import numpy as np
from numpy.random import Generator

from proxsvrg_cli.kit.lane_stepper import LaneStepper
from proxsvrg_cli.kit.parameters import Batch, Sampling, Step
from proxsvrg_cli.kit.sampling import Samples
from proxsvrg_cli.kit.solver import Solver
from proxsvrg_cli.kit.stepper import Stepper
from proxsvrg_cli.problem.problem import Problem
from proxsvrg_cli.support.recording import Quiet


class WithStep(Solver):
    """A method with a `step`, which draws single rows uniformly unless `samples` is overridden.

    In a step like "0.1/L", L is the paper's L_Q = max_i L_i / (n q_i).
    """

    step: Step = "0.1/L"

    def samples(self, problem: Problem, rng: Generator | None) -> Samples:
        """The `Samples` that draw this method's rows of the `problem`, with `rng`."""
        return Samples(problem, rng)

    def stepper(self, problem: Problem, rng: Generator, **options: Any) -> Stepper:
        """A `Stepper` at the start of the `problem`, with this method's step and rows from `rng`.

        The `options` are the keywords of `Stepper`, like `averages=True`.
        """
        samples = self.samples(problem, rng)
        # Tuning may set `step` to an array of numbers, to try them all in one run.
        if isinstance(steps := self.step, np.ndarray):
            return LaneStepper(problem, steps, samples, **options)
        return Stepper(problem, samples.step_size(self.step), samples, **options)

    def resolve(self, problem: Problem) -> dict[str, Any]:
        """The parameters on this `problem`, with L, and with its formulas as numbers."""
        samples, used = self.samples(problem, None), super().resolve(problem)
        used |= {"step": samples.step_size(self.step), "L": samples.lipschitz}
        if isinstance(used.get("max_step"), str):
            used["max_step"] = samples.step_size(used["max_step"])
        if isinstance(used.get("m"), str):
            used["m"] = samples.steps_for(used["m"])
        if isinstance(used.get("batch"), str):
            used["batch"] = samples.batch
        if isinstance(used.get("sampling"), list):
            used["sampling"] = "given"
        return used


class Stochastic(WithStep):
    """A `Solver` with a step, a sampling and a batch size. Subclass it, and write `iterate`.

    Parameters
    ----------
    step : float or str, default="0.1/L"
        A number or a formula, where L is the paper's L_Q = max_i L_i / (n q_i).
    sampling : str or sequence of n floats, default="uniform"
        Or "lipschitz", "shuffle", "shuffle-once", "cyclic", or a weight for each row. `Samples`
        describes them.
    batch : int or str, default=1
        The rows in a step: a number, or a formula like "sqrt(n)". `solve` and `run` put the number
        in its place before they call `iterate`.

    Examples
    --------
    SVRG whose snapshot is the mean of a stage, while the steps go on from the last iterate:

    >>> from proxsvrg_cli import Problem, kit, load_data, solve
    >>> class VRSGD(kit.Stochastic):
    ...     m: kit.Period = "2n"
    ...
    ...     def iterate(self, problem, rng):
    ...         stepper = self.stepper(problem, rng, averages=True)
    ...         snapshot = stepper.x
    ...         while True:
    ...             yield from stepper.take_snapshot(snapshot)
    ...             yield from stepper.run(self.m)
    ...             snapshot = stepper.mean
    >>> data = load_data("digits", normalize=True)
    >>> problem = Problem(data.matrix, data.labels, l1=1e-4, l2=1e-3)
    >>> print(solve(problem, VRSGD(step="0.25/L"), passes=45).duality_gap < 1e-8)
    True
    """

    sampling: Sampling = "uniform"
    batch: Annotated[Batch, Quiet] = 1

    def samples(self, problem: Problem, rng: Generator | None) -> Samples:
        """The `Samples` that draw the `problem`'s rows with `rng`, by `sampling` and `batch`."""
        return Samples(problem, rng, self.sampling, self.batch)


def with_batch_as_number(solver: Solver, problem: Problem) -> Solver:
    """The solver to run, since its `iterate` may take `self.batch` for a number."""
    if isinstance(solver, Stochastic) and isinstance(solver.batch, str):
        return solver.model_copy(update={"batch": solver.samples(problem, None).batch})
    return solver
