"""The kit's parts that work on all d coordinates. They are fast from plain Python too."""

from typing import Any

import numpy as np

from proxsvrg_cli.arrays import Floats, Indices
from proxsvrg_cli.kernels.compiler.compiling import inlined_version_of
from proxsvrg_cli.kernels.own_loops import lazy_vector, parts, prox_vector
from proxsvrg_cli.kernels.own_loops.prox import prox as prox_in_a_loop
from proxsvrg_cli.kernels.steps import linked
from proxsvrg_cli.kit.loops import compiled
from proxsvrg_cli.problem.problem import Problem


@compiled
def _compiled_prox(model: parts.Model, x: Floats, step: float | Floats) -> None:
    prox_in_a_loop(model, x, step)


def prox(model: parts.Model, x: Floats, step: float | Floats) -> None:
    """Apply the prox of all the `model`'s penalties and its constraint to the array x, in place.

    `step` is a number, or an array with a step for each coordinate; a ball, the simplex or an own
    prox takes only a number. An intercept is left alone. Unlike `Problem.prox`, this always applies
    l2 and a smooth own penalty, so use it with gradients of the loss alone: from `slope`,
    `batch_gradient` or `loss_gradient`.
    """
    _compiled_prox(model, x, step)


@inlined_version_of(prox)
def _inside_a_loop(model: Any, x: Any, step: Any) -> Any:
    """Tell numba what to compile where a loop calls `prox`."""
    return prox_in_a_loop


def to_array(v: lazy_vector.LazyVector | parts.LinkedVector | prox_vector.ProxVector) -> Floats:
    """The values of the lazy, linked or prox vector v, as a new array. Call it outside a loop."""
    if isinstance(v, parts.LinkedVector):
        linked.settle(v.group)
        return v.group.values[:, v.place].copy()
    if isinstance(v, prox_vector.ProxVector):
        prox_vector.catch_up(np.arange(v.values.size, dtype=np.uint32), v)
        return v.values.copy()
    if isinstance(v, lazy_vector.LazyVector):
        return lazy_vector.to_array(v)
    raise TypeError(f"to_array takes one lazy, linked or prox vector, not a {type(v).__name__}")


def loss_gradient(problem: Problem, x: Floats) -> Floats:
    """The gradient at x of the `problem`'s mean loss, without the penalties, which `prox` applies.

    It is a new vector, and costs a pass. Call it from Python, not from a compiled loop.
    """
    return problem.evaluate(x, value=False).gradient


@compiled
def batch_gradient(model: parts.Model, rows: Indices, x: Floats) -> Floats:
    """batch_gradient(model, rows, x): the mean of some rows' loss gradients at x.

    `rows` is an array of the `model`'s row numbers, with at least one. The result is a new vector.
    It leaves out the penalties, which `prox` applies, and the factors `Samples.importance`.
    """
    if rows.size == 0:
        raise ValueError("a batch needs a row")
    gradient = np.zeros(model.d)
    for k in range(rows.size):
        i = parts.sample(model, rows, k)
        parts.add_row(model, i, parts.slope(model, i, parts.dot(model, i, x)) / rows.size, gradient)
    return gradient
