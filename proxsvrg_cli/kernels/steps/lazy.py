"""Stochastic steps on very sparse data, in time proportional to the row's non-zeros.

With S for soft-thresholding, the step of `update.py` for the sampled row a_i is

    x <- clip(S(shrink (x - push a_i) - drift, threshold), lower, upper).

`shrink` comes from l2, `drift` from the mean gradient, and `push` from the row's correction to it.
Prox-SAG and SAGA then add `renewal` times a_i to the drift.

That changes all d coordinates, but it changes those outside the row in a way that has a closed form
(`missed_steps.py`). So they are left alone, and each records the step at which it was last up to
date. When a row touches a coordinate, the coordinate first catches up on the steps that it missed.
`settle` catches all of them up, before x is read.

For speed, coordinates catch up eight at a time, by a formula without branches that is right for
most of them. The others are then redone singly.

The same code can instead serve eight runs of a method at once (`simd/lanes.py`). Each number is
then a vector with a lane for each run, and one coordinate of all eight catches up at a time.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numba import int64, uint64

from proxsvrg_cli.arrays import Floats, Indices
from proxsvrg_cli.kernels.compiler.compiling import compiled, inlined, inlined_sum
from proxsvrg_cli.kernels.compiler.dispatch import Switch
from proxsvrg_cli.kernels.matrix.rows import Rows, column, span, value
from proxsvrg_cli.kernels.objective.losses import Terms
from proxsvrg_cli.kernels.simd import vectors
from proxsvrg_cli.kernels.simd.hardware import prefetch, trailing_zeros
from proxsvrg_cli.kernels.simd.lanes import ONE_RUN, Lanes, lane, runs_in
from proxsvrg_cli.kernels.simd.memory import aligned_zeros
from proxsvrg_cli.kernels.steps.missed_steps import Series, merged_step, pairs, replay
from proxsvrg_cli.kernels.steps.update import (
    Update,
    gains,
    is_boxed,
    moved_intercept,
    prefetch_sample,
)

# The least `shrink` for lazy steps. They divide by it, which magnifies rounding errors as much.
LEAST_SHRINK = 1e-3
SETTLE_AT_ONCE = 256
WORD = 64  # bits in the integer that marks which coordinates must be redone


def coordinates(width: int, lanes: Lanes = ONE_RUN) -> Any:
    """The `state` of the lazy kernels: a record for each coordinate, of half a cache line a run.

    `x`, and the `total` of its past values, are up to date only as of the step numbered `step`.
    """
    number = np.dtype(("f8", lanes.shape))
    fields = {"names": ["x", "drift", "step", "total"], "formats": [number, number, "u8", number]}
    return aligned_zeros(width, fields | {"offsets": number.itemsize * np.arange(4)})


class Scratch(NamedTuple):
    """A row's coordinates, copied side by side so that vector instructions can catch them up."""

    old: Floats
    drift: Floats
    length: Floats  # G[k] = 1 + shrink + ... + shrink^(k-1), for k missed steps
    new: Floats
    total: Floats  # the sum of the coordinate's values after each missed step
    paired: Any  # G[k] and G[1] + ... + G[k], used in place of `length` when averaging

    @classmethod
    def for_rows_of(cls, longest: int, lanes: Lanes = ONE_RUN) -> "Scratch":
        size = max(longest, SETTLE_AT_ONCE) + vectors.SIZE
        arrays = (
            pairs(size, lanes) if name == "paired" else lanes.zeros(size) for name in cls._fields
        )
        return cls._make(map(lanes.array, arrays))


@compiled
def lazy_steps(
    rows: Rows,
    terms: Terms,
    update: Update,
    sums: Series,
    samples: Indices,
    taken: int,
    state: Any,
    scratch: Scratch,
    averages: Switch,
) -> None:
    """Take a step for each sample. `taken` steps have been taken since the last `settle`.

    With `averages`, each coordinate's `total` also sums its iterates.
    """
    unshrink, free = 1.0 / update.shrink, update.intercept
    intercept = 0.0
    for step in range(samples.size):
        prefetch_sample(rows, terms, update, samples, step)
        now, i = uint64(taken + step), samples[uint64(step)]
        start, stop = span(rows, i)
        _catch_up(rows, start, stop - start, now, state, update, sums, scratch, averages)
        prefetch_coordinates(rows, samples, step + 1, state)
        push, renewal = gains(terms, update, i, _dot(rows, start, stop - start, scratch.new))
        if free >= 0:
            intercept = moved_intercept(update, state[free].x, push, state[free].drift)
        # Apply only the row's push now. The shrink, drift and threshold are left as one more missed
        # step. That will use the renewed drift a step too early, which renewal / shrink cancels.
        _store(rows, start, stop - start, now, renewal * unshrink - push, state, scratch, averages)
        if update.renews:
            for entry in range(start, stop):
                state[column(rows, entry, start)].drift += renewal * value(rows, entry)
        step_intercept(state, free, intercept, now)


@compiled
def settle(
    update: Update,
    sums: Series,
    taken: int,
    state: Any,
    scratch: Scratch,
    averages: Switch,
) -> None:
    """Bring every coordinate up to date, and restart the count of steps."""
    # A stand-in for a dense row, which touches every coordinate of a part in order.
    in_order, zero = Rows(state[:0].step, None, None, None), uint64(0)
    for first in range(0, state.size, SETTLE_AT_ONCE):
        part = state[first : first + SETTLE_AT_ONCE]
        count = uint64(part.size)
        _catch_up(in_order, zero, count, uint64(taken), part, update, sums, scratch, averages)
        _store(in_order, zero, count, zero, 0.0, part, scratch, averages)


@inlined
def current_dot(
    rows: Rows,
    i: Any,
    now: Any,
    state: Any,
    update: Update,
    sums: Series,
    scratch: Scratch,
    averages: Switch,
) -> float:
    """Catch row i's coordinates up to the step `now`, and return its prediction a_i.x."""
    start, stop = span(rows, i)
    _catch_up(rows, start, stop - start, now, state, update, sums, scratch, averages)
    _store(rows, start, stop - start, now, 0.0, state, scratch, averages)
    return _dot(rows, start, stop - start, scratch.new)


@inlined
def prefetch_coordinates(rows: Rows, samples: Indices, step: int, state: Any) -> None:
    start, stop = span(rows, samples[uint64(min(step, samples.size - 1))])
    for entry in range(start, stop):
        prefetch(state, column(rows, entry, start))


@inlined
def step_intercept(state: Any, free: int, intercept: float, now: Any) -> None:
    """Store the intercept's new value, if there is one; `free` is its coordinate, or -1.

    The intercept is in every row, so it never misses a step.
    """
    if free >= 0:
        state[free].x, state[free].step = intercept, now + uint64(1)
        state[free].total += intercept


@inlined
def _store(
    rows: Rows,
    start: Any,
    count: Any,
    now: Any,
    share: float,
    state: Any,
    scratch: Scratch,
    averages: Switch,
) -> None:
    """Write the caught-up coordinates from `scratch` to `state`, adding `share` times the row."""
    for k in range(count):
        coordinate = state[column(rows, start + k, start)]
        coordinate.x, coordinate.step = scratch.new[k] + share * value(rows, start + k), now
        if averages is not None:
            coordinate.total += scratch.total[k]


@inlined
def _catch_up(
    rows: Rows,
    start: Any,
    count: Any,
    now: Any,
    state: Any,
    update: Update,
    sums: Series,
    scratch: Scratch,
    averages: Switch,
) -> None:
    """Compute the values at step `now` of a row's coordinates, in `scratch.new`.

    The row has `count` entries from `start` on. With `averages`, `scratch.total` gets the sum of
    the values that each coordinate missed. `state` is not changed.
    """
    for k in range(count):
        coordinate = state[column(rows, start + k, start)]
        scratch.old[k], scratch.drift[k] = coordinate.x, coordinate.drift
        steps = now - coordinate.step
        if averages is None:
            scratch.length[k] = sums.geometric[steps]
        else:
            scratch.paired[k] = sums.paired[steps]

    runs = runs_in(update.shrink)
    for first in range(uint64(0), count * runs, uint64(WORD)):
        # `wrong` gets a bit for each coordinate of each run, which is set if it must be redone.
        # Testing each coordinate with a branch instead would often be mispredicted.
        wrong, size = uint64(0), min(count * runs - first, uint64(WORD))
        for bit in range(uint64(0), size, uint64(vectors.SIZE)):
            wrong |= _in_one_piece(scratch, (first + bit) // runs, update, averages) << bit
        wrong &= ~uint64(0) >> (uint64(WORD) - size)
        while wrong:
            bit = first + trailing_zeros(wrong)
            wrong &= wrong - uint64(1)
            k, run = bit // runs, bit % runs
            steps = int64(now - state[column(rows, start + k, start)].step)
            _in_pieces(lane(scratch, run), k, steps, lane(update, run), lane(sums, run))


@inlined
def _in_one_piece(scratch: Scratch, k: Any, update: Update, averages: Switch) -> Any:
    """Catch up one vector of `scratch`, from place k, by merging the missed steps into one.

    Returns a bit for each entry of the vector, which is set where the result is wrong.
    """
    shrink, threshold = update[:2]
    old, drift = vectors.load(scratch.old, k, None), vectors.load(scratch.drift, k, None)
    if averages is None:
        length = vectors.load(scratch.length, k, None)
    else:
        length, cumulative = vectors.load_pairs(scratch.paired, k)
    new, wrong = merged_step(old, drift, length, update[:4])
    vectors.store(scratch.new, k, new)
    if averages is not None:
        stops, push = (new == 0.0) | (old * new < 0.0), drift + math.copysign(threshold, new)
        total = shrink * length * old - push * cumulative
        vectors.store(scratch.total, k, vectors.where(stops, vectors.zeros(), total))
        # The total's formula is also wrong where x reaches zero later than in its first step.
        wrong = wrong | (stops & (threshold < abs(old - ((1.0 - shrink) * old + drift))))
    return vectors.bits(wrong)


@inlined
def _in_pieces(scratch: Scratch, k: Any, steps: int, update: Update, sums: Series) -> None:
    """Redo the coordinate at place k, for which `_in_one_piece` was wrong.

    It gives what `replay` gives, but is quicker in the usual case, where x runs down to zero and
    stays there. Only the total then needs correcting.
    """
    old, drift, decay = scratch.old[k], scratch.drift[k], 1.0 - update.shrink
    # Until x reaches zero, k steps take it to old - speed G[k]. So it gets there at G[k] = reach.
    speed = decay * old + drift + math.copysign(update.threshold, old)
    reach = old / speed
    stays = not is_boxed(update) and scratch.new[k] == 0.0 and abs(drift) <= update.threshold
    # The last test keeps the guess below within a few steps of the true count.
    if not (stays and reach >= 0.0 and decay * decay * reach * reach * reach < 4.0):
        scratch.new[k], scratch.total[k] = replay(old, drift, steps, update[:4], sums)
        return
    # Count the steps after which x is not yet zero, upward from a guess that is never too high.
    above = int64(min(reach * (1.0 + 0.5 * decay * (reach - 1.0)), steps))
    while above < steps and sums.paired[uint64(above + 1)].geometric < reach:
        above += 1
    scratch.total[k] = above * old - speed * sums.paired[uint64(above)].cumulative


@inlined_sum
def _dot(rows: Rows, start: Any, count: Any, x: Floats) -> float:
    total = 0.0
    for k in range(count):
        total += value(rows, start + k) * x[k]
    return total
