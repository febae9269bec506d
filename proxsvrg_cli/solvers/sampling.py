"""Drawing rows with replacement, at O(1) a draw."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from proxsvrg_cli.arrays import Floats, Indices
from proxsvrg_cli.errors import InputError
from proxsvrg_cli.kernels.alias import fill_alias_table
from proxsvrg_cli.kernels.memory import frozen
from proxsvrg_cli.kernels.threads import one_ahead
from proxsvrg_cli.problem.problem import Problem, normalised_weights

LONGEST_BATCH = 2**16
WORK_PER_BATCH = 2**27  # coordinates touched: Python must be back in time to answer Ctrl-C


class Distribution:
    """Q on range(n): uniform, or in proportion to `weights`."""

    def __init__(self, n: int, weights: ArrayLike | None = None) -> None:
        self.n = n
        shares = (
            np.empty(0) if weights is None else normalised_weights(weights, n, "sampling weights")
        )
        self._shares = shares
        # 1 / (n q_i), or empty if that is 1 for every row
        self.importance = frozen(np.divide(1, shares, out=np.zeros_like(shares), where=shares > 0))

    def draw(self, rng: Generator, count: int) -> Indices:
        """The stream of samples is the same however it is cut into draws."""
        if not self._shares.size:
            return rng.integers(self.n, size=count, dtype=np.uint32)
        keep, alias = self._alias_table
        position = rng.random(count) * self.n
        row = position.astype(np.uint32)
        return np.where(position - row < keep[row], row, alias[row])

    def batches(self, rng: Generator, count: int, step_work: float) -> Iterator[Indices]:
        """`count` samples, in batches that each keep a kernel busy only briefly."""
        size = max(min(int(WORK_PER_BATCH / (step_work + 1)), LONGEST_BATCH), 1)
        return one_ahead(
            lambda done: self.draw(rng, min(size, count - done)), range(0, count, size)
        )

    @cached_property
    def _alias_table(self) -> tuple[Floats, Indices]:
        keep, alias = self._shares.copy(), np.arange(self.n, dtype=np.uint32)
        gives = keep >= min(keep.max(), 1.0)
        fill_alias_table(keep, alias, np.flatnonzero(gives), np.flatnonzero(~gives))
        return keep, alias


class Sampler(Distribution):
    """A distribution on a problem's rows, with its constant L_Q = max_i L_i / (n q_i)."""

    def __init__(self, problem: Problem, sampling: str | tuple[float, ...] = "uniform") -> None:
        constants = problem.lipschitz
        weights = (
            {"uniform": None, "lipschitz": constants}[sampling]
            if isinstance(sampling, str)
            else sampling
        )
        super().__init__(problem.n, weights)
        if weights is not None:
            if (never := np.flatnonzero((self.importance == 0) & (constants > 0))).size:
                raise InputError(
                    f"row {never[0] + 1} has sampling weight 0, so v_k would be biased"
                )
            constants = constants * self.importance
        self.lipschitz = float(constants.max())
