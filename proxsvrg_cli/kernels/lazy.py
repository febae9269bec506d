"""Stochastic steps that cost a row's non-zeros: a coordinate catches up when a row touches it."""

import math
from typing import Any, NamedTuple

import numpy as np
from numba import int64, uint64

from proxsvrg_cli.arrays import Floats, Indices
from proxsvrg_cli.compiling import compiled, inlined, inlined_sum
from proxsvrg_cli.kernels import vectors
from proxsvrg_cli.kernels.dispatch import Switch
from proxsvrg_cli.kernels.hardware import LANES, trailing_zeros
from proxsvrg_cli.kernels.losses import Terms
from proxsvrg_cli.kernels.memory import aligned_zeros
from proxsvrg_cli.kernels.missed_steps import Series, replay
from proxsvrg_cli.kernels.rows import Rows, column, span, value
from proxsvrg_cli.kernels.scalar import soft_threshold
from proxsvrg_cli.kernels.update import Update, gains, moved_intercept, prefetch_sample

LEAST_SHRINK = 1e-3  # the loop divides by it, which costs that much accuracy
SETTLE_AT_ONCE = 256
WORD = 64  # bits

# Half a cache line. `x` and `total`, the sum of its past values, are as of `step`.
COORDINATE = np.dtype([("x", "f8"), ("drift", "f8"), ("step", "u8"), ("total", "f8")])


class Scratch(NamedTuple):
    """A row's coordinates side by side, so that they catch up with vector instructions."""

    old: Floats
    drift: Floats
    length: Floats  # G[missed steps]
    new: Floats
    total: Floats  # first G[1] + ... + G[missed steps], then the sum of the missed values
    doubt: Floats  # positive where the missed steps are not one geometric piece

    @classmethod
    def for_rows_of(cls, longest: int) -> "Scratch":
        size = max(longest, SETTLE_AT_ONCE) + vectors.SIZE
        return cls._make(aligned_zeros(size) for _ in cls._fields)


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
    boxed: Switch,
    averages: Switch,
) -> None:
    """Take a step for each sample, after `taken` steps since the last `settle`."""
    unshrink, free = 1.0 / update.shrink, update.intercept
    intercept = 0.0
    for step in range(samples.size):
        prefetch_sample(rows, terms, update, samples, step)
        now, i = uint64(taken + step), samples[uint64(step)]
        start, stop = span(rows, i)
        _catch_up(rows, start, stop - start, now, state, update, sums, scratch, boxed, averages)
        push, renewal = gains(terms, update, i, _dot(rows, start, stop - start, scratch.new))
        if free >= 0:
            intercept = moved_intercept(update, state[free].x, push, state[free].drift)
        # Only the row's share of this step is applied now. The rest is one more missed step.
        _store(rows, start, stop - start, now, renewal * unshrink - push, state, scratch, averages)
        if renewal != 0.0:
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
    boxed: Switch,
    averages: Switch,
) -> None:
    """Bring every coordinate up to date, and restart the count of steps."""
    in_order, zero = Rows(state[:0].step, None, None, None), uint64(0)
    for first in range(0, state.size, SETTLE_AT_ONCE):
        part = state[first : first + SETTLE_AT_ONCE]
        count = uint64(part.size)
        _catch_up(
            in_order, zero, count, uint64(taken), part, update, sums, scratch, boxed, averages
        )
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
    boxed: Switch,
    averages: Switch,
) -> float:
    """Bring row i's coordinates up to `now`, and return its prediction."""
    start, stop = span(rows, i)
    _catch_up(rows, start, stop - start, now, state, update, sums, scratch, boxed, averages)
    _store(rows, start, stop - start, now, 0.0, state, scratch, averages)
    return _dot(rows, start, stop - start, scratch.new)


@inlined
def step_intercept(state: Any, free: int, intercept: float, now: Any) -> None:
    """It is in every row, so it misses no step."""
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
    """Write back what has caught up, plus a share of the row."""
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
    boxed: Switch,
    averages: Switch,
) -> None:
    """Put a row's coordinates, as of `now`, in `scratch.new`; and their missed values' totals."""
    old, drift, length, new, total, doubt = scratch
    for k in range(count):
        coordinate = state[column(rows, start + k, start)]
        old[k], drift[k] = coordinate.x, coordinate.drift
        steps = now - coordinate.step
        length[k] = sums.geometric[steps]
        if averages is not None:
            total[k] = sums.cumulative[steps]

    decay, threshold = 1.0 - update.shrink, update.threshold
    padded = (count + uint64(LANES - 1)) // uint64(LANES) * uint64(LANES)
    for k in range(padded):
        before, pull, reach = old[k], drift[k], length[k]
        after = soft_threshold(before - reach * (decay * before + pull), reach * threshold)
        new[k], doubt[k] = after, _irregular(before, after, pull, update, boxed, averages)
        if averages is not None:
            runs_on = (before * after > 0.0) | ((before == 0.0) & (after != 0.0))
            pull += math.copysign(threshold, after)
            total[k] = update.shrink * reach * before - pull * total[k] if runs_on else 0.0

    for first in range(uint64(0), count, uint64(WORD)):
        doubted = _positives(doubt, first, min(count - first, uint64(WORD)))
        while doubted:
            k = first + trailing_zeros(doubted)
            doubted &= doubted - uint64(1)
            steps = int64(now - state[column(rows, start + k, start)].step)
            new[k], total[k] = _in_pieces(old[k], new[k], drift[k], steps, update, sums, boxed)


@inlined
def _positives(numbers: Floats, first: Any, count: Any) -> Any:
    """A bit for each that is positive. A branch on each would be mispredicted."""
    bits = uint64(0)
    for k in range(uint64(0), count, uint64(vectors.SIZE)):
        bits |= vectors.positives(vectors.load(numbers, first + k, None)) << k
    return bits & (~uint64(0) >> (uint64(WORD) - count))


@inlined
def _in_pieces(
    old: float, new: float, drift: float, steps: int, update: Update, sums: Series, boxed: Switch
) -> tuple[float, float]:
    """As `replay`, but quicker for the usual case: x runs down to zero and stays there."""
    decay = 1.0 - update.shrink
    speed = decay * old + drift + math.copysign(update.threshold, old)
    reach = old / speed
    stays = boxed is None and new == 0.0 and abs(drift) <= update.threshold
    if not (stays and reach >= 0.0 and decay * decay * reach * reach * reach < 4.0):
        return replay(old, drift, steps, update, sums)
    above = int64(min(reach * (1.0 + 0.5 * decay * (reach - 1.0)), steps))  # never too many
    while above < steps and sums.geometric[uint64(above + 1)] < reach:
        above += 1
    return 0.0, above * old - speed * sums.cumulative[uint64(above)]


# These tests give a number, to be compared once: a branch on each part would be mispredicted.


@inlined
def _irregular(
    old: float, new: float, drift: float, update: Update, boxed: Switch, averages: Switch
) -> float:
    """Positive if the missed steps are not one geometric piece, in a way that matters."""
    sign = _crossing(old, new, drift, update.threshold)
    if averages is not None:
        sign = _reaching_zero(old, new, drift, update)
    if boxed is not None:
        outside = _larger(_larger(old, new) - update.upper, _larger(-old, -new) + update.lower)
        sign = _larger(sign, outside)
    return sign


@inlined
def _reaching_zero(old: float, new: float, drift: float, update: Update) -> float:
    """Positive if x gets to zero or past it, unless its first step ends there and it stays."""
    first = abs(update.shrink * old - drift) - update.threshold
    return _larger(first, abs(drift) - update.threshold) * abs(old) if old * new <= 0.0 else 0.0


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
