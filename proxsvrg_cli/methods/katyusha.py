"""Katyusha: Allen-Zhu (2017), Option I."""

import itertools
import math
from collections import abc
from typing import Annotated

from numpy.random import Generator
from pydantic import Field

from proxsvrg_cli import Iterate, Problem, kit
from proxsvrg_cli.arrays import Floats
from proxsvrg_cli.methods.katyusha_stages import stage_for
from proxsvrg_cli.support.notices import log
from proxsvrg_cli.support.recording import Quiet

# The type of `tau`. Above 1/2, the weight 1/2 - tau that y has in x would be negative.
Momentum = Annotated[kit.NonNegative, Field(gt=0, le=0.5)]


class Katyusha(kit.Stochastic):
    """Accelerated SVRG, which keeps two sequences, y and z, and a snapshot s.

    Each step takes SVRG's direction g at x = tau z + s / 2 + (1/2 - tau) y, and then

        z <- prox(z - alpha g, alpha),  y <- prox(x - step g, step),  alpha = step / tau.

    By default tau = min(sqrt(m l2 step), 1/2), or 2 / (stage + 4) where l2 = 0. The next snapshot
    is the mean of the stage's iterates y_j, with weights (1 + alpha l2)^j. l2 is in R, whatever the
    splitting, so L leaves it out. The step is 1 / (3L) unless it is given.
    """

    title = "Katyusha"

    step: kit.Step = f"{1 / 3}/L"
    m: kit.Period = "2n"
    tau: Annotated[Momentum | None, Quiet] = None

    def samples(self, problem: Problem, rng: Generator | None) -> kit.Samples:
        return kit.Samples(problem, rng, self.sampling, self.batch, with_l2=False)

    def iterate(self, problem: Problem, rng: Generator) -> abc.Iterator[Iterate]:
        samples = self.samples(problem, rng)
        y = z = snapshot = problem.start()
        for number in itertools.count():
            y, z, snapshot = yield from self._stage(problem, samples, number, y, z, snapshot)

    def _stage(
        self, problem: Problem, samples: kit.Samples, number: int, y: Floats, z: Floats,
        snapshot: Floats,
    ) -> abc.Generator[Iterate, None, tuple[Floats, Floats, Floats]]:  # fmt: skip
        """Yield the points to log, and return the next y, z and snapshot."""
        at_snapshot = problem.evaluate(snapshot, value=False)
        yield Iterate(snapshot, problem.n)
        step, m = samples.step_size(self.step), samples.steps_for(self.m)
        usual = min(math.sqrt(m * problem.l2 * step), 0.5) if problem.l2 else 2 / (number + 4)
        kind = stage_for(problem, samples.batch, m)
        if number == 0:
            log.debug("the steps are %s", kind.description)
        stage = kind(problem, samples, step, self.tau or usual, y, z, snapshot, at_snapshot)
        row_cost = kit.row_cost(problem)
        between_logs = samples.steps_between_logs(row_cost)
        for done in range(0, m, between_logs):
            used = samples.used
            y = logged = stage.run(min(between_logs, m - done))
            if done + between_logs >= m:
                z, mean = stage.z_and_mean()
                snapshot = logged = problem.constraint.project(mean)
            yield Iterate(logged, row_cost * (samples.used - used))
        return y, z, snapshot
