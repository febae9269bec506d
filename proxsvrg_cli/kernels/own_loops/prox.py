"""The compiled body of `kit.prox`, which applies all of a problem's penalties and its constraint.

A loop that takes the loss from `kit.slope` and the rest from `kit.prox` so solves the whole
problem, whatever its penalties are. That is why even a smooth own penalty is applied here.
"""

import math
from typing import Any

import numpy as np
from numba import uint64

from proxsvrg_cli.arrays import Floats
from proxsvrg_cli.kernels.compiler.compiling import inlined
from proxsvrg_cli.kernels.compiler.dispatch import by_last_argument
from proxsvrg_cli.kernels.objective.own_penalty import PenaltyCalls, add_own_gradient, own_prox
from proxsvrg_cli.kernels.objective.projections import project
from proxsvrg_cli.kernels.objective.thresholding import soft_threshold
from proxsvrg_cli.kernels.own_loops.parts import Model, checked_vector
from proxsvrg_cli.kernels.simd.vectors import clip

SETTLED = 1e-14  # the share of x by which a last round may still move it
MOST_ROUNDS = 10_000


@inlined
def prox(model: Model, x: Floats, step: float | Floats) -> None:
    x = checked_vector(model, x)
    if not _with_smooth_penalty(model, model.own, x, step):
        _prox_of_r(model, x, model.l2, step)


@inlined
def _prox_of_r(model: Model, x: Floats, l2: float, step: float | Floats) -> None:
    """Threshold and shrink x, then project it."""
    _shrink(model, x, l2, step)
    lower, upper = model.box
    if lower > -math.inf or upper < math.inf:
        for j in range(x.size):
            x[j] = clip(x[j], lower, upper)
    project(model.coupling, x)


@inlined
def _with_smooth_penalty(model: Model, own: PenaltyCalls | None, x: Floats, step: Any) -> bool:
    """Take the prox of R plus a smooth own penalty h, or return False if there is no such penalty.

    That prox has no closed form. Each round replaces h by the parabola that touches it from above
    at the latest x, which is an extra l2 and a linear term. A round divides the error by at least
    (1 + 1 / (step smoothness)) / 2, so usual steps need few.
    """
    if own is None:
        return False
    if not own.gradient_at:
        return False
    given, last, pull = model.scratch[0], model.scratch[1], model.scratch[2]
    for j in range(own.size):
        given[j] = x[j]
    for _ in range(MOST_ROUNDS):
        for j in range(own.size):
            last[j], pull[j] = x[j], own.smoothness * x[j]
        add_own_gradient(own, last, -1.0, pull)
        for j in range(own.size):
            x[j] = given[j] + _step_of(j, step) * pull[j]
        _prox_of_r(model, x, model.l2 + own.smoothness, step)
        change = size = 0.0
        for j in range(own.size):
            change, size = change + abs(x[j] - last[j]), size + abs(x[j]) + abs(given[j])
        if not change > SETTLED * size:
            return True
    raise ValueError("the step of kit.prox is far too long for the smoothness of your own penalty")


def _shrink_all(model: Model, x: Floats, l2: float, step: Any) -> None:
    threshold, scale = step * model.l1, 1.0 / (1.0 + step * l2)
    for j in range(uint64(model.penalised)):
        x[j] = scale * soft_threshold(x[j], threshold)
    own_prox(model.own, x, step * scale)


def _shrink_each(model: Model, x: Floats, l2: float, step: Any) -> None:
    step = checked_vector(model, step)
    if model.coupling.radius < math.inf or _has_prox(model.own):
        raise ValueError("a ball, the simplex or an own prox takes one step for all coordinates")
    l1 = model.l1
    for j in range(uint64(model.penalised)):
        x[j] = soft_threshold(x[j], step[j] * l1) / (1.0 + step[j] * l2)


@inlined
def _has_prox(own: PenaltyCalls | None) -> bool:
    return False if own is None else own.prox_at != 0


_shrink = by_last_argument({np.ndarray: _shrink_each}, _shrink_all)
_step_of = by_last_argument({np.ndarray: lambda j, steps: steps[j]}, lambda j, step: step)
