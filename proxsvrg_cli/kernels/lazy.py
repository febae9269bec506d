"""Stochastic steps that cost a row's non-zeros: a coordinate catches up when a row touches it."""

from typing import Any, NamedTuple

import numpy as np
from numba import int64, uint64

from proxsvrg_cli.arrays import Floats, Indices
from proxsvrg_cli.compiling import compiled, inlined, inlined_sum
from proxsvrg_cli.kernels.hardware import LANES
from proxsvrg_cli.kernels.losses import Terms
from proxsvrg_cli.kernels.memory import aligned_zeros
from proxsvrg_cli.kernels.missed_steps import Series, replay
from proxsvrg_cli.kernels.rows import Rows, column, span, value
from proxsvrg_cli.kernels.scalar import soft_threshold
from proxsvrg_cli.kernels.update import Update, gains, prefetch_sample

LEAST_SHRINK = 1e-3  # the loop divides by it, which costs that much accuracy
SETTLE_AT_ONCE = 256

# Half a cache line. `x` and `total`, the sum of its past values, are as of `step`.
COORDINATE = np.dtype([("x", "f8"), ("drift", "f8"), ("step", "u8"), ("total", "f8")])


class Scratch(NamedTuple):
    """A row's coordinates side by side, so that they catch up with vector instructions."""

    old: Floats
    drift: Floats
    length: Floats  # G[missed steps]
    new: Floats

    @classmethod
    def for_rows_of(cls, longest: int) -> "Scratch":
        return cls(*(aligned_zeros(max(longest, SETTLE_AT_ONCE) + LANES) for _ in cls._fields))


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
    careful: bool | None,
) -> None:
    """Take a step for each sample, after `taken` steps since the last `settle`.

    `careful=None` compiles to a faster loop that keeps no totals and knows no box.
    """
    unshrink, free = 1.0 / update.shrink, update.intercept
    intercept = 0.0
    for step in range(samples.size):
        prefetch_sample(rows, terms, update, samples, step)
        now, i = uint64(taken + step), samples[uint64(step)]
        start, stop = span(rows, i)
        _catch_up(rows, start, stop - start, now, state, update, sums, scratch, careful)
        push, renewal = gains(terms, update, i, _dot(rows, start, stop - start, scratch.new))
        if free >= 0:
            move = update.shrink * push + state[free].drift
            intercept = state[free].x - update.intercept_gain * move
        # Only the row's share of this step is applied now. The rest is one more missed step.
        share = renewal * unshrink - push
        for k in range(stop - start):
            coordinate = state[column(rows, start + k, start)]
            coordinate.x, coordinate.step = scratch.new[k] + share * value(rows, start + k), now
        if renewal != 0.0:
            for entry in range(start, stop):
                state[column(rows, entry, start)].drift += renewal * value(rows, entry)
        if free >= 0:
            state[free].x, state[free].step = intercept, now + uint64(1)
            state[free].total += intercept


@compiled
def settle(
    update: Update, sums: Series, taken: int, state: Any, scratch: Scratch, careful: bool | None
) -> None:
    """Bring every coordinate up to date, and restart the count of steps."""
    in_order = Rows(state[:0].step, None, None)
    for first in range(0, state.size, SETTLE_AT_ONCE):
        part = state[first : first + SETTLE_AT_ONCE]
        count = uint64(part.size)
        _catch_up(in_order, uint64(0), count, uint64(taken), part, update, sums, scratch, careful)
        for k in range(count):
            part[k].x, part[k].step = scratch.new[k], 0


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
    careful: bool | None,
) -> None:
    """Put a row's coordinates, as of `now`, in `scratch.new`; if careful, add to their totals."""
    old, drift, length, new = scratch
    for k in range(count):
        coordinate = state[column(rows, start + k, start)]
        old[k], drift[k] = coordinate.x, coordinate.drift
        length[k] = sums.geometric[now - coordinate.step]

    decay, threshold, irregular = 1.0 - update.shrink, update.threshold, 0
    for k in range((count + uint64(LANES - 1)) // uint64(LANES) * uint64(LANES)):
        moved = old[k] - length[k] * (decay * old[k] + drift[k])
        new[k] = soft_threshold(moved, length[k] * threshold)
        irregular += (_crossing(old[k], new[k], drift[k], threshold) > 0.0) & (k < count)

    if careful is not None:
        for k in range(count):
            coordinate = state[column(rows, start + k, start)]
            missed = now - coordinate.step
            mean_length = sums.cumulative[missed] / _larger(length[k], 1.0)
            total = missed * old[k] - (old[k] - new[k]) * mean_length
            outside = _larger(
                _larger(old[k], new[k]) - update.upper, _larger(-old[k], -new[k]) + update.lower
            )
            if _larger(outside, _reaching_zero(old[k], new[k])) > 0.0:
                new[k], total = replay(old[k], drift[k], int64(missed), update, sums)
            coordinate.total += total
    elif irregular:
        for k in range(count):
            if _crossing(old[k], new[k], drift[k], threshold) > 0.0:
                missed = now - state[column(rows, start + k, start)].step
                new[k] = replay(old[k], drift[k], int64(missed), update, sums)[0]


# These tests give a number, to be compared once: a branch on each part would be mispredicted.


@inlined
def _reaching_zero(old: float, new: float) -> float:
    """Positive if a non-zero x gets to zero or past it."""
    return abs(old) if old * new <= 0.0 else 0.0


@inlined
def _crossing(old: float, new: float, drift: float, threshold: float) -> float:
    """Positive if the drift carries x on through zero: one merged threshold is then wrong."""
    return old * drift - abs(old) * threshold if old * new <= 0.0 else 0.0


@inlined
def _larger(a: float, b: float) -> float:
    return a if a > b else b


@inlined_sum
def _dot(rows: Rows, start: Any, count: Any, x: Floats) -> float:
    total = 0.0
    for k in range(count):
        total += value(rows, start + k) * x[k]
    return total
