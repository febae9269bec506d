"""Making a prox vector, for methods with a step size in each coordinate."""

import numpy as np
from numpy.typing import ArrayLike

from proxsvrg_cli.arrays import Floats
from proxsvrg_cli.errors import InputError
from proxsvrg_cli.kernels.own_loops.prox_vector import AT_ONCE, SCRATCH_ROWS, Backlog, ProxVector
from proxsvrg_cli.kernels.simd.memory import aligned_zeros
from proxsvrg_cli.problem.problem import Problem


def prox_vector(
    problem: Problem, x: ArrayLike, steps: ArrayLike, direction: ArrayLike = 0.0
) -> ProxVector:
    """Copy the vector x into a form whose prox step costs only the rows that read it.

    In a compiled loop, `advance` takes the step x <- prox(x - steps direction, steps), with the
    prox of `kit.prox`. On wide sparse data it is put off: `dot` and `add_row` give their row's
    coordinates all the steps that they have missed, in a closed form. From then until the next
    `advance`, the loop may read and change those coordinates in the vector's arrays `values`,
    `steps` and `direction`. The other coordinates' entries must be left alone.

    Parameters
    ----------
    problem : Problem
        It may have l1, l2, a box and an intercept, but no ball, simplex or own penalty.
    x : array-like of shape (d,)
        The first values.
    steps : float or array-like of shape (d,)
        Each coordinate's first step size. They must stay finite, and at least 0.
    direction : float or array-like of shape (d,), default=0.0
        The part of a step's gradient that its row does not bring, like SVRG's full gradient.

    Returns
    -------
    ProxVector
        Make it outside the loop, and read it there with `to_array`. Both take O(d) time.

    Examples
    --------
    >>> from proxsvrg_cli import Problem, kit
    >>> problem = Problem([[1, 0], [0, 1]], [0, 1], l1=0.25)
    >>> v = kit.prox_vector(problem, [2.0, 2.0], steps=[1.0, 8.0])
    >>> kit.advance(v)
    >>> kit.advance(v)
    >>> kit.to_array(v).tolist()
    [1.5, 0.0]
    """
    if not problem.penalty.is_by_coordinate:
        raise InputError("a prox vector takes a box, but no ball, simplex or own penalty")
    d = problem.d
    if np.shape(x) != (d,) or not {np.shape(steps), np.shape(direction)} <= {(), (d,)}:
        raise ValueError(f"each vector must have the problem's {d:,} coordinates")
    values, sizes, along = (_filled(d, given) for given in (x, steps, direction))
    if not np.all(np.isfinite(sizes) & (sizes >= 0)):
        raise ValueError("the steps must be finite, and at least 0")
    backlog = Backlog(
        problem.l1, problem.l2, problem.constraint.box, int(problem.penalised.stop),
        problem.design.layout == "lazy", aligned_zeros(1), aligned_zeros(d),
        aligned_zeros(len(SCRATCH_ROWS) * AT_ONCE).reshape(-1, AT_ONCE),
    )  # fmt: skip
    return ProxVector(values, sizes, along, backlog)


def _filled(size: int, values: ArrayLike) -> Floats:
    array = aligned_zeros(size)
    array[:] = values
    return array
