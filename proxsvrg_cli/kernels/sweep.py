"""Stochastic steps that update every coordinate, with vector instructions."""

import math

from proxsvrg_cli.arrays import Floats, Indices
from proxsvrg_cli.compiling import compiled
from proxsvrg_cli.kernels.losses import Terms
from proxsvrg_cli.kernels.projections import Coupling, project
from proxsvrg_cli.kernels.rows import Rows, add_row, dot
from proxsvrg_cli.kernels.scalar import clip, soft_threshold
from proxsvrg_cli.kernels.update import Update, gains, prefetch_sample


@compiled
def sweep_steps(
    rows: Rows,
    terms: Terms,
    update: Update,
    coupling: Coupling,
    samples: Indices,
    width: int,
    x: Floats,
    drift: Floats,
    total: Floats,
) -> None:
    """Take a step for each sample, adding each iterate to `total` unless that is empty.

    The arrays hold `width` coordinates, then zeros up to a whole number of vectors.
    """
    shrink, threshold, lower, upper = update[:4]
    # The row goes into x before the shrinking. A factor of 1e-100 erases x as well as 0 does.
    shrink = shrink if shrink != 0.0 else 1e-100
    unshrink = 1.0 / shrink
    boxed = lower > -math.inf or upper < math.inf
    free = update.intercept
    intercept = 0.0
    for step in range(samples.size):
        prefetch_sample(rows, terms, update, samples, step)
        i = samples[step]
        push, renewal = gains(terms, update, i, dot(rows, i, x))
        if free >= 0:
            intercept = x[free] - update.intercept_gain * (push + drift[free])
        add_row(rows, i, -push * unshrink, x)
        for j in range(x.size):
            x[j] = soft_threshold(shrink * x[j] - drift[j], threshold)
        if boxed:
            for j in range(width):
                x[j] = clip(x[j], lower, upper)
        project(coupling, x[:width])
        if free >= 0:
            x[free] = intercept
        if renewal != 0.0:
            add_row(rows, i, renewal, drift)
        for j in range(total.size):
            total[j] += x[j]
