"""Stochastic steps that cost a row's non-zeros: a coordinate catches up when a row touches it."""

import math
from typing import Any

import numpy as np
from numba import int64, uint64

from proxsvrg_cli.arrays import Indices
from proxsvrg_cli.compiling import compiled, inlined
from proxsvrg_cli.kernels.losses import Terms
from proxsvrg_cli.kernels.missed_steps import Series, replay
from proxsvrg_cli.kernels.rows import Rows, column, span, value
from proxsvrg_cli.kernels.scalar import clip, soft_threshold
from proxsvrg_cli.kernels.update import Update, gains, prefetch_sample

# Half a cache line. `x` and `total`, the sum of its past values, are as of `step`.
COORDINATE = np.dtype([("x", "f8"), ("drift", "f8"), ("step", "u8"), ("total", "f8")])


@compiled
def lazy_steps(
    rows: Rows,
    terms: Terms,
    update: Update,
    sums: Series,
    samples: Indices,
    taken: int,
    state: Any,
    careful: bool | None,
) -> None:
    """Take a step for each sample, after `taken` steps since the last `settle`.

    `careful=None` compiles to a faster loop that keeps no totals and knows no box.
    """
    shrink, threshold, lower, upper = update[:4]
    free = update.intercept
    intercept = intercept_total = 0.0
    for step in range(samples.size):
        prefetch_sample(rows, terms, update, samples, step)
        now = uint64(taken + step)
        i = samples[step]
        start, stop = span(rows, i)
        z = 0.0
        for entry in range(start, stop):
            coordinate = state[column(rows, entry, start)]
            z += value(rows, entry) * _catch_up(coordinate, now, update, sums, careful)
        push, renewal = gains(terms, update, i, z)
        if free >= 0:
            intercept = state[free].x - update.intercept_gain * (push + state[free].drift)
            intercept_total = state[free].total + intercept
        for entry in range(start, stop):
            coordinate = state[column(rows, entry, start)]
            a = value(rows, entry)
            x = soft_threshold(shrink * coordinate.x - coordinate.drift - push * a, threshold)
            if careful is not None:
                x = clip(x, lower, upper)
                coordinate.total += x
            coordinate.x = x
            coordinate.drift += renewal * a
            coordinate.step = now + uint64(1)
        if free >= 0:
            state[free].x, state[free].total = intercept, intercept_total


@compiled
def settle(update: Update, sums: Series, taken: int, state: Any, careful: bool | None) -> None:
    """Bring every coordinate up to date, and restart the count of steps."""
    for j in range(state.size):
        _catch_up(state[j], uint64(taken), update, sums, careful)
        state[j].step = 0


@inlined
def _catch_up(coordinate: Any, now: Any, update: Update, sums: Series, careful: Any) -> float:
    shrink, threshold, lower, upper = update[:4]
    missed = now - coordinate.step
    old, drift, length = coordinate.x, coordinate.drift, sums.geometric[missed]
    # One merged threshold is right unless x reaches zero with a drift that carries it through.
    x = soft_threshold(old - length * ((1.0 - shrink) * old + drift), length * threshold)
    if careful is None:
        if (x * old <= 0.0) & (old * drift > math.fabs(old) * threshold):
            x = replay(old, drift, int64(missed), update, sums)[0]
    else:
        total = missed * old - (old - x) * sums.cumulative[missed] / max(length, 1.0)
        if ((x * old <= 0.0) & (old != 0.0)) | (x < lower) | (x > upper):
            x, total = replay(old, drift, int64(missed), update, sums)
        coordinate.total += total
    coordinate.x = x
    return x
