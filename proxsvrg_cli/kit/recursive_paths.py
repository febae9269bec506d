"""The paths for SARAH's steps that can be damped, and can end a stage early."""

from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import Any

import numpy as np

from proxsvrg_cli.arrays import Indices
from proxsvrg_cli.kernels.simd.memory import aligned_zeros
from proxsvrg_cli.kernels.steps.linked import Jumps, settle
from proxsvrg_cli.kernels.steps.linked_recursion import DRIFT, TOTAL, X, linked_recursion
from proxsvrg_cli.kernels.steps.missed_steps import Constants
from proxsvrg_cli.kernels.steps.recursive import NEGLIGIBLE, Restraint, sweep_recursion
from proxsvrg_cli.kernels.steps.update import Update
from proxsvrg_cli.kit.jump_tables import jump_tables
from proxsvrg_cli.kit.linear_rules import CoordinatePenalty, regimes, trace
from proxsvrg_cli.kit.linking import is_linear, link, linked_work, linking_pays
from proxsvrg_cli.kit.update_paths import Path, SweepPath
from proxsvrg_cli.problem.problem import Problem

SWEPT_COORDINATE = 0.3  # nanoseconds, roughly, that a damped sweep spends on each coordinate


def restrained_path(problem: Problem, batch: int, stops: bool) -> type[Path]:
    """The faster path that can take the steps. `stops` is whether a stage may end early."""
    can_link = is_linear(problem) or not stops
    pays = linking_pays(problem, batch, SWEPT_COORDINATE * problem.design.width, problem.n)
    return RecursiveLinkedPath if can_link and pays else RecursiveSweepPath


class RecursiveSweepPath(SweepPath):
    def _allocate(self) -> None:
        super()._allocate()
        self._restraint = Restraint(1.0, 0.0, aligned_zeros(0), np.empty(1))

    def restrain(self, gamma: float, stop: float) -> None:
        """Begin a stage whose steps are damped by `gamma`, and which `stop` may end."""
        self._restraint = Restraint(gamma, stop, aligned_zeros(self._vectors[0].size), -np.ones(1))

    def advance(self, update: Update, pieces: Iterable[Indices]) -> Indices | None:
        fixed = *self._data, update, self._problem.constraint.coupling
        x, drift, total = self._vectors

        def steps(samples: Indices) -> int:
            return sweep_recursion(
                *fixed, samples, self._gains, self.x.size, x, drift, total, self._restraint
            )

        return _unused(pieces, steps)


class RecursiveLinkedPath(RecursiveSweepPath):
    """It has a sweep's arrays, and links them for the length of each `advance`."""

    description = "on linked vectors: each updates only its row's coordinates"

    def _allocate(self) -> None:
        super()._allocate()
        self.step_work = linked_work(self._problem, len(self._gains))
        self._tables = lru_cache(maxsize=1)(_tables)

    def advance(self, update: Update, pieces: Iterable[Indices]) -> Indices | None:
        jumps = self._tables(update[:4], update.intercept_gain, self._restraint.gamma)
        state = link(
            jumps, update.intercept, [self.x, self.drift, self.total][: 2 + self._averages]
        )
        fixed, rest = (*self._data, update), (self._gains, state, self._restraint)
        unused = _unused(pieces, lambda samples: linked_recursion(*fixed, samples, *rest))
        settle(state)
        x = state.values[:, X]
        self.x[:], self.drift[:] = np.where(np.abs(x) < NEGLIGIBLE, 0.0, x), state.values[:, DRIFT]
        if self._averages:
            self.total[:] = state.values[:, TOTAL]
        return unused


def _tables(constants: Constants, intercept_gain: float, gamma: float) -> Jumps:
    shrink, threshold, lower, upper = constants

    def step(prox: Any, x: Any, drift: Any, total: Any) -> Any:
        x = (1 - gamma) * x + gamma * prox(shrink * x - drift, 1.0)
        return x, drift, total + x

    def intercepts_step(prox: Any, x: Any, drift: Any, total: Any) -> Any:
        x -= gamma * intercept_gain * drift
        return x, drift, total + x

    penalty = CoordinatePenalty(threshold, 0.0, lower, upper)  # `shrink` has all of l2
    return jump_tables(regimes(step, 3, penalty), trace(intercepts_step, 3, penalty))


def _unused(pieces: Iterable[Indices], steps: Callable[[Indices], int]) -> Indices | None:
    """Take the `steps` of each piece. If they leave some of one, return all that is left."""
    rest = iter(pieces)
    for samples in rest:
        if (used := steps(samples)) < samples.size:
            return np.concatenate([samples[used:], *rest])
    return None
