"""Prox-SARAH's steps, whose direction is corrected by each batch's change in gradient.

That change needs the rows' slopes at two successive points. So the state is kept one step behind:
it is the previous x, and the drift (the scaled direction) that is about to move it. For each batch:

1. Predict the batch's rows at the previous x.
2. Move x by the step of `update.py`, with the drift alone and no push from a row.
3. Add to the drift the batch's mean of shrink row_gain importance_i change_i a_i, where change_i
   is row i's slope at the new x minus its slope at the previous x.

`gains` is scratch space, whose length is the batch size.
"""

from typing import Any, NamedTuple

from numba import uint64

from proxsvrg_cli.arrays import Floats, Indices
from proxsvrg_cli.kernels.compiler.compiling import compiled, inlined, inlined_sum
from proxsvrg_cli.kernels.compiler.dispatch import Switch
from proxsvrg_cli.kernels.matrix.rows import Rows, add_row, column, dot, span, value
from proxsvrg_cli.kernels.objective.losses import Terms, weighted, weighted_slope
from proxsvrg_cli.kernels.objective.projections import Coupling
from proxsvrg_cli.kernels.objective.thresholding import soft_threshold
from proxsvrg_cli.kernels.simd.vectors import clip
from proxsvrg_cli.kernels.steps.lazy import Scratch, current_dot, prefetch_coordinates
from proxsvrg_cli.kernels.steps.missed_steps import Series
from proxsvrg_cli.kernels.steps.sweep import constrain, descend_own_penalty, shrink_all
from proxsvrg_cli.kernels.steps.update import Update, moved_intercept, prefetch_sample

# A damped coordinate below this size is set to 0. Where the prox gives 0, damping only multiplies
# the coordinate by 1 - gamma. Left alone, it would stick among the subnormal numbers, which are
# slow and count as non-zeros. The limit is high enough that its square is not subnormal either.
NEGLIGIBLE = 1e-150


class Restraint(NamedTuple):
    """Prox-SARAH's `gamma`, which damps each move, and `stop`, which can end a stage early."""

    gamma: float  # the share of each move that is made
    # The stage ends once a squared move is at most this share of the stage's first; 0 means never.
    stop: float
    origin: Floats  # a sweep's room for x before its move; empty if there is no restraint
    first_move: Floats  # one number: the stage's first squared move, or negative until it is known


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
    restraint: Restraint,
) -> int:
    """Steps that each update all of x.

    Returns how many of the samples were used: all of them, unless `stop` has ended the stage.
    """
    free, origin = update.intercept, restraint.origin
    for first in range(0, samples.size, len(gains)):
        batch = samples[first : first + len(gains)]
        for k in range(batch.size):
            prefetch_sample(rows, terms, update, samples, first + k)
            gains[k, 0] = dot(rows, batch[k], x)
        intercept = moved_intercept(update, x[free], 0.0, drift[free])
        for j in range(origin.size):
            origin[j] = x[j]
        descend_own_penalty(update, x)
        shrink_all(update, x, drift, 1.0)
        constrain(update, coupling, width, intercept, x, total[:0])
        if origin.size:
            if restraint.stop > 0.0 and ends_stage(restraint, _squared_distance(x, origin)):
                _damp(0.0, origin, x)
                return first
            _damp(restraint.gamma, origin, x)
        for j in range(total.size):
            total[j] += x[j]
        for k in range(batch.size):
            gain = drift_gain(terms, update, batch[k], dot(rows, batch[k], x), gains[k, 0])
            add_row(rows, batch[k], gain / batch.size, drift)
    return samples.size


@inlined
def ends_stage(restraint: Restraint, squared_move: float) -> bool:
    if restraint.first_move[0] < 0.0:
        restraint.first_move[0] = squared_move
    return squared_move <= restraint.stop * restraint.first_move[0]


@inlined_sum
def _squared_distance(x: Floats, origin: Floats) -> float:
    total = 0.0
    for j in range(x.size):
        total += (x[j] - origin[j]) ** 2
    return total


@inlined
def _damp(gamma: float, origin: Floats, x: Floats) -> None:
    for j in range(x.size):
        damped = (1.0 - gamma) * origin[j] + gamma * x[j]
        x[j] = 0.0 if abs(damped) < NEGLIGIBLE else damped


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
    """Steps that update only their rows' coordinates, as in `lazy.py`."""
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
            gains[k, 0] = drift_gain(terms, update, batch[k], z, gains[k, 0]) / batch.size
        for k in range(batch.size):
            start, stop = span(rows, batch[k])
            for entry in range(start, stop):
                state[column(rows, entry, start)].drift += gains[k, 0] * value(rows, entry)
        now += uint64(1)


@inlined
def _stepped_dot(rows: Rows, i: Any, now: Any, state: Any, update: Update) -> float:
    """Apply step `now` to row i's coordinates, and return the row's new prediction.

    A coordinate that an earlier row of the batch has already stepped is left as it is.
    """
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
def drift_gain(terms: Terms, update: Update, i: Any, z: float, previous_z: float) -> float:
    """The multiple of row i that a batch of 1 adds to the drift."""
    change = weighted_slope(terms, i, z) - weighted_slope(terms, i, previous_z)
    return weighted(update.importance, i, update.shrink * update.row_gain) * change
