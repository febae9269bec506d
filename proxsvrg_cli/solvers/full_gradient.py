"""The line search that Prox-FG and Prox-AFG share.

A trial reads the data for one product with A and one with A'. It costs a pass, even if it fails.
"""

from typing import Any

from proxsvrg_cli.arrays import Floats
from proxsvrg_cli.problem.penalty import inner
from proxsvrg_cli.problem.problem import VALUE_ROUNDING, Problem
from proxsvrg_cli.solvers.base import Solver
from proxsvrg_cli.solvers.parameters import Step, step_size

LONGEST_GROWTH = 2.0**40  # at a fixed point every trial passes; this keeps the step finite


class FullGradient(Solver):
    """A `step` turns the line search off. Its L is max_i L_i, as for the stochastic methods."""

    stochastic = False

    step: Step | None = None

    def resolve(self, problem: Problem) -> dict[str, Any]:
        if self.step is None:
            return {"first_step": self.first_step(problem)}
        return {"step": self.first_step(problem), "L": float(problem.lipschitz.max())}

    def first_step(self, problem: Problem) -> float:
        if self.step is None:
            return 1 / float(problem.lipschitz.mean())
        return step_size(self.step, problem.lipschitz.max())

    def next_step(self, problem: Problem, step: float, accepted: bool) -> float:
        """Halve the step after a failed trial, and double it after a good one."""
        if self.step is not None:
            return step
        return min(2 * step, LONGEST_GROWTH * self.first_step(problem)) if accepted else step / 2

    def accepts(
        self, rise: float, value: float, gradient: Floats, move: Floats, step: float
    ) -> bool:
        """Whether F, which is `value` before `move`, rose by no more than its quadratic bound."""
        bound = inner(gradient, move) + inner(move, move) / (2 * step)
        return self.step is not None or bool(rise <= bound + VALUE_ROUNDING * abs(value))
