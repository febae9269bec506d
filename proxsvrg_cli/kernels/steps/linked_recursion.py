"""Prox-SARAH's steps with `gamma` or `stop`, as in `recursive.py`, at the cost of their rows.

x and the drift are linked vectors (`linked.py`), whose rule is the damped step.

`stop` needs the squared length of each move, which is a sum over all coordinates. It is supported
only where the prox is linear. A coordinate's undamped move is then (shrink - 1) x - drift, and a
step multiplies every such move by one factor. So only a row's own terms need be summed again.
"""

from typing import Any

from numba import uint64

from proxsvrg_cli.arrays import Floats, Indices
from proxsvrg_cli.kernels.compiler.compiling import compiled, inlined
from proxsvrg_cli.kernels.matrix.rows import Rows, item, size
from proxsvrg_cli.kernels.objective.losses import Terms
from proxsvrg_cli.kernels.steps import linked
from proxsvrg_cli.kernels.steps.recursive import Restraint, drift_gain, ends_stage
from proxsvrg_cli.kernels.steps.update import Update, prefetch_sample

X, DRIFT, TOTAL = range(3)  # the vectors' places
# A running sum that has fallen to this share of what it was has lost half its digits.
SUM_AGAIN_BELOW = 1e-8


@compiled
def linked_recursion(
    rows: Rows,
    terms: Terms,
    update: Update,
    samples: Indices,
    gains: Floats,
    state: linked.Linked,
    restraint: Restraint,
) -> int:
    """Returns how many of the samples were used: all of them, unless `stop` has ended the stage."""
    stops, fall = restraint.stop > 0.0, (1.0 - restraint.gamma * (1.0 - update.shrink)) ** 2
    squares, largest = -1.0, 0.0  # the sum of the squared moves, but the intercept's; not yet known
    for first in range(0, samples.size, len(gains)):
        if stops:
            if squares < SUM_AGAIN_BELOW * largest:
                squares = largest = _squared_moves(update, state)
            if ends_stage(restraint, squares + _intercepts_move(update, state) ** 2):
                return first
            squares, largest = fall * squares, fall * largest
        batch = samples[first : first + len(gains)]
        for k in range(batch.size):
            prefetch_sample(rows, terms, update, samples, first + k)
            linked.catch_up(rows, batch[k], state)
            gains[k, 0] = linked.dot(rows, batch[k], state, X)
        linked.advance(state)
        for k in range(batch.size):
            linked.catch_up(rows, batch[k], state)
            z = linked.dot(rows, batch[k], state, X)
            gain = drift_gain(terms, update, batch[k], z, gains[k, 0]) / batch.size
            if stops:
                squares += _rise_in_squares(rows, batch[k], gain, update, state)
                largest = max(largest, squares)
            linked.add_row(rows, batch[k], gain, state, DRIFT)
    return samples.size


@inlined
def _move(update: Update, state: linked.Linked, j: Any) -> float:
    return (update.shrink - 1.0) * state.values[j, X] - state.values[j, DRIFT]


@inlined
def _intercepts_move(update: Update, state: linked.Linked) -> float:
    free = update.intercept
    return -update.intercept_gain * state.values[free, DRIFT] if free >= 0 else 0.0


@inlined
def _squared_moves(update: Update, state: linked.Linked) -> float:
    linked.settle(state)
    total = 0.0
    for j in range(len(state.values)):
        total += 0.0 if j == update.intercept else _move(update, state, j) ** 2
    return total


@inlined
def _rise_in_squares(
    rows: Rows, i: Any, gain: float, update: Update, state: linked.Linked
) -> float:
    """What adding `gain` times row i to the drift will add to `_squared_moves`."""
    rise = 0.0
    for k in range(size(rows, i)):
        j, value = item(rows, i, uint64(k))
        if j != update.intercept:
            rise += gain * value * (gain * value - 2.0 * _move(update, state, j))
    return rise
