"""The stepper with which tuning tries eight step sizes in one run."""

from typing import Any

import numpy as np

from proxsvrg_cli.arrays import Floats
from proxsvrg_cli.kit.solver import Iterate
from proxsvrg_cli.kit.stepper import Stepper, Steps
from proxsvrg_cli.problem.evaluation import mean_loss
from proxsvrg_cli.support.parsing import positive


class LaneStepper(Stepper):
    """For tuning: runs eight step sizes at once on the same rows, one in each lane of a vector.

    Its points have a column for each step size. It takes no ball and no simplex.
    """

    def take_snapshot(self, snapshot: Floats) -> Steps:
        """As for a `Stepper`, but the gradient that it returns leaves out the l2 term."""
        problem = self._problem
        _, gradient = mean_loss(
            problem.design, problem.terms, snapshot, value=False, gradient=True, slopes=self._memory
        )
        self.remember(self._memory, gradient)  # the slopes were written in place, to save memory
        yield Iterate(self.x, problem.n)
        return gradient

    def _checked_point(self, x: Floats) -> Floats:
        return x

    def _checked_step(self, step: Any) -> Any:
        return np.array([positive(each, "step") for each in step])
