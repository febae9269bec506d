"""SARAH's steps. The state is one step behind: the previous x, and the drift that moves it.

Each batch moves x by the shared step, with no row's share, and then adds to the drift
row_gain importance_i (the slope at the new x - the slope at the previous) a_i, averaged.
"""

from typing import Any

from numba import uint64

from proxsvrg_cli.arrays import Floats, Indices
from proxsvrg_cli.compiling import compiled, inlined
from proxsvrg_cli.kernels.dispatch import Switch
from proxsvrg_cli.kernels.lazy import Scratch, current_dot, prefetch_coordinates
from proxsvrg_cli.kernels.losses import Terms, weighted, weighted_slope
from proxsvrg_cli.kernels.missed_steps import Series
from proxsvrg_cli.kernels.projections import Coupling
from proxsvrg_cli.kernels.rows import Rows, add_row, column, dot, span, value
from proxsvrg_cli.kernels.scalar import clip, soft_threshold
from proxsvrg_cli.kernels.sweep import constrain, shrink_all
from proxsvrg_cli.kernels.update import Update, moved_intercept, prefetch_sample


@compiled
def sweep_recursion(
    rows: Rows,
    terms: Terms,
    update: Update,
    coupling: Coupling,
    samples: Indices,
    gains: Floats,
    width: int,
    x: Floats,
    drift: Floats,
    total: Floats,
) -> None:
    free = update.intercept
    for first in range(0, samples.size, len(gains)):
        batch = samples[first : first + len(gains)]
        for k in range(batch.size):
            prefetch_sample(rows, terms, update, samples, first + k)
            gains[k, 0] = dot(rows, batch[k], x)
        intercept = moved_intercept(update, x[free], 0.0, drift[free])
        shrink_all(update, x, drift, 1.0)
        constrain(update, coupling, width, intercept, x, total)
        for k in range(batch.size):
            gain = _gain(terms, update, batch[k], dot(rows, batch[k], x), gains[k, 0])
            add_row(rows, batch[k], gain / batch.size, drift)


@compiled
def lazy_recursion(
    rows: Rows,
    terms: Terms,
    update: Update,
    sums: Series,
    samples: Indices,
    gains: Floats,
    taken: int,
    state: Any,
    scratch: Scratch,
    averages: Switch,
) -> None:
    now = uint64(taken)
    for first in range(0, samples.size, len(gains)):
        batch = samples[first : first + len(gains)]
        for k in range(batch.size):
            prefetch_sample(rows, terms, update, samples, first + k)
            gains[k, 0] = current_dot(rows, batch[k], now, state, update, sums, scratch, averages)
            prefetch_coordinates(rows, samples, first + k + 1, state)
        # Every coordinate of the batch takes its step before any drift changes.
        for k in range(batch.size):
            z = _stepped_dot(rows, batch[k], now, state, update)
            gains[k, 0] = _gain(terms, update, batch[k], z, gains[k, 0]) / batch.size
        for k in range(batch.size):
            start, stop = span(rows, batch[k])
            for entry in range(start, stop):
                state[column(rows, entry, start)].drift += gains[k, 0] * value(rows, entry)
        now += uint64(1)


@inlined
def _stepped_dot(rows: Rows, i: Any, now: Any, state: Any, update: Update) -> float:
    """Take the row's coordinates to `now + 1`, unless another row has; return its prediction."""
    shrink, threshold, lower, upper = update[:4]
    start, stop = span(rows, i)
    total = 0.0
    for entry in range(start, stop):
        j = column(rows, entry, start)
        coordinate = state[j]
        x = clip(soft_threshold(shrink * coordinate.x - coordinate.drift, threshold), lower, upper)
        if j == update.intercept:
            x = moved_intercept(update, coordinate.x, 0.0, coordinate.drift)
        x = x if coordinate.step == now else coordinate.x
        coordinate.x, coordinate.step = x, now + uint64(1)
        total += value(rows, entry) * x
    return total


@inlined
def _gain(terms: Terms, update: Update, i: Any, z: float, previous_z: float) -> float:
    change = weighted_slope(terms, i, z) - weighted_slope(terms, i, previous_z)
    return weighted(update.importance, i, update.shrink * update.row_gain) * change
