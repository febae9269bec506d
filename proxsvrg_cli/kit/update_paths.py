"""The two usual ways in which a stepper updates x. Each holds the arrays, and calls the kernels.

A sweep updates all d coordinates at each step. A lazy path updates only those of the drawn row, and
first applies the steps that each of them has missed. `drift` is the step times the mean gradient:
the part of the update that does not depend on the row. When several step sizes run at once, in
lanes, each array has a last axis with a place for each.
"""

from collections.abc import Iterable

import numpy as np

from proxsvrg_cli.arrays import Floats, Indices
from proxsvrg_cli.kernels.compiler.dispatch import switch
from proxsvrg_cli.kernels.simd import vectors
from proxsvrg_cli.kernels.simd.lanes import Lanes
from proxsvrg_cli.kernels.simd.memory import aligned_zeros, frozen
from proxsvrg_cli.kernels.steps.fused import SLOTS, fused_steps
from proxsvrg_cli.kernels.steps.lazy import Scratch, coordinates, lazy_steps, settle
from proxsvrg_cli.kernels.steps.minibatch import lazy_batches, sweep_batches
from proxsvrg_cli.kernels.steps.missed_steps import series
from proxsvrg_cli.kernels.steps.recursive import lazy_recursion
from proxsvrg_cli.kernels.steps.sweep import sweep_steps
from proxsvrg_cli.kernels.steps.update import Update
from proxsvrg_cli.problem.problem import Problem

SWEEP_UNIT = 16  # vectors are padded to a multiple of this: the compiler unrolls a sweep so far
NARROW = 64  # up to so many columns, it is faster to treat a sparse row as a dense one


class Path:
    """The state of the steps: `x`, `drift`, and `total`, the sum of the iterates for their mean.

    They are in the kernels' coordinates, which may reorder the columns and drop the empty ones.
    `Design.pack` and `Design.unpack` convert.
    """

    description: str  # for `--verbose`
    x: Floats
    drift: Floats
    total: Floats
    step_work: float  # the coordinates that a step touches, which sets the length of a piece

    def __init__(
        self, problem: Problem, batch: int, averages: bool, recursive: bool, lanes: Lanes
    ) -> None:
        self._problem, self._averages, self._recursive = problem, averages, recursive
        self._data = problem.design.rows, problem.terms
        self._lanes, self._gains = lanes, lanes.array(lanes.zeros(batch, 2))
        self._by_batches = batch > 1 or recursive
        self._allocate()

    def _allocate(self) -> None:
        raise NotImplementedError

    def advance(self, update: Update, pieces: Iterable[Indices]) -> Indices | None:
        """Take a step for each batch of rows. If the stage ends early, return the unused rows."""
        raise NotImplementedError


class SweepPath(Path):
    description = "sweeps, which each update all of x"

    def _allocate(self) -> None:
        design, lanes = self._problem.design, self._lanes
        self.step_work = (design.width + (len(self._gains) - 1) * design.row_work) * lanes.count
        suits_fusing = (design.layout == "dense" or design.width <= NARROW) and not lanes.shape
        self._fuses = (
            suits_fusing and self._problem.penalty.is_by_coordinate and not self._by_batches
        )
        unit = 1 if lanes.shape else vectors.SIZE if self._fuses else SWEEP_UNIT
        padded = -(-design.width // unit) * unit
        arrays = [lanes.zeros(size) for size in (padded, padded, padded * self._averages)]
        self.x, self.drift, self.total = (array[: design.width] for array in arrays)
        self._vectors = list(map(lanes.array, arrays))

    def advance(self, update: Update, pieces: Iterable[Indices]) -> Indices | None:
        problem, width, (x, drift, total) = self._problem, len(self.x), self._vectors
        fixed, coupling = (*self._data, update), problem.constraint.coupling
        is_plain = problem.constraint.kind == "none" and not (problem.intercept or update.own)
        for samples in pieces:
            scales = self._scales(samples)
            extras = switch(bool(not is_plain or total.size or scales.size or update.renews))
            if self._by_batches:
                sweep_batches(*fixed, coupling, samples, self._gains, width, x, drift, total)
            elif self._fuses:
                fused_steps(*fixed, samples, *self._dense_source(), x, drift, total, scales, extras)
            else:
                sweep_steps(*fixed, coupling, samples, width, x, drift, total, scales, extras)
        return None

    def _dense_source(self) -> tuple[Floats, Floats | None]:
        """Where the fused kernel reads dense rows, and where it may write them.

        Dense data is read as it is. A sparse row is first spread out into one of a few slots.
        """
        rows = self._problem.design.rows
        if rows.columns is None and rows.values is not None:
            return rows.values, None
        slots = aligned_zeros(SLOTS * self._vectors[0].size)
        return frozen(slots), slots

    def _scales(self, samples: Indices) -> Floats:
        """A factor on the drift for each step; empty if they are all 1."""
        return np.empty(0)


class SeenPath(SweepPath):
    """For SAG with its mean gradient taken over the rows drawn so far, and not over all n.

    The divisor changes from step to step, so these steps cannot be lazy.
    """

    def _allocate(self) -> None:
        super()._allocate()
        self.seen = np.zeros(self._problem.n, bool)

    def _scales(self, samples: Indices) -> Floats:
        rows, firsts = np.unique(samples, return_index=True)
        is_new = np.bincount(firsts[~self.seen[rows]], minlength=samples.size)
        counts = np.count_nonzero(self.seen) + np.cumsum(is_new)
        self.seen[rows] = True
        return self.seen.size / counts


class LazyPath(Path):
    description = "lazy: each updates only its row's coordinates"

    def _allocate(self) -> None:
        design, lanes = self._problem.design, self._lanes
        self.step_work = 4 * len(self._gains) * design.row_work * lanes.count
        self._scratch = Scratch.for_rows_of(int(np.diff(design.rows.starts).max()), lanes)
        state = coordinates(design.width, lanes)
        self._state = lanes.array(state)
        self.x, self.drift, self.total = state["x"], state["drift"], state["total"]
        self._shrink = 0.0

    def advance(self, update: Update, pieces: Iterable[Indices]) -> None:
        problem, batch, taken = self._problem, len(self._gains), 0
        if update.shrink != self._shrink:
            self._shrink, self._sums = update.shrink, series(update.shrink, -(-problem.n // batch))
        fixed = *self._data, update, self._sums
        workspace = self._state, self._scratch, switch(self._averages)
        for samples in pieces:
            if self._by_batches:
                kernel = lazy_recursion if self._recursive else lazy_batches
                kernel(*fixed, samples, self._gains, taken, *workspace)
            else:
                lazy_steps(*fixed, samples, taken, *workspace)
            taken += -(-samples.size // batch)
        settle(update, self._sums, taken, *workspace)
