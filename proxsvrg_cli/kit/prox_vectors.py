"""Making a prox vector, for methods with a step size in each coordinate."""

import numpy as np
from numpy.typing import ArrayLike

from proxsvrg_cli.arrays import Floats
from proxsvrg_cli.kernels.own_loops.prox_vector import AT_ONCE, SCRATCH_ROWS, Backlog, ProxVector
from proxsvrg_cli.kernels.simd.memory import aligned_zeros
from proxsvrg_cli.kit.putting_off import check_putting_off
from proxsvrg_cli.problem.problem import Problem


def prox_vector(
    problem: Problem, x: ArrayLike, steps: ArrayLike, direction: ArrayLike | None = None
) -> ProxVector:
    """Copy the vector x into a form whose prox step costs only the rows that read it.

    In a compiled loop, `advance` takes the step x <- prox(x - steps direction, steps), with the
    prox of `kit.prox`. On wide sparse data it is put off: `dot` and `add_row` give their row's
    coordinates all the steps that they have missed, in a closed form. From then until the next
    `advance`, the loop may read and change those coordinates in the vector's arrays `values`,
    `steps` and `direction`. The other coordinates may be out of date, so it must neither read nor
    change them. `to_array` brings every coordinate up to date.

    Parameters
    ----------
    problem : Problem
        It may have l1, l2, a box and an intercept, but no ball, simplex or own penalty.
    x : array-like of shape (d,)
        The first values.
    steps : float or array-like of shape (d,)
        Each coordinate's first step size. They must stay finite, and at least 0.
    direction : float, array-like of shape (d,) or None, default=None
        The part of a step's gradient that its row does not bring, like SVRG's full gradient; 0 by
        default.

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
    given = x, steps, 0.0 if direction is None else direction
    check_putting_off(problem, [x, *(each for each in given[1:] if np.ndim(each))])
    d = problem.d
    values, sizes, along = (_filled(d, each) for each in given)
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
