"""The parts of an inner loop that anyone may call. Unlike the kernels, they check sizes.

They are meant for a `kit.compiled` loop. All but `sample` also run from plain Python, slowly.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import int64, uint64

from proxsvrg_cli.arrays import Floats, Indices
from proxsvrg_cli.kernels.compiler.compiling import inlined
from proxsvrg_cli.kernels.compiler.dispatch import by_last_argument
from proxsvrg_cli.kernels.matrix import rows
from proxsvrg_cli.kernels.objective.losses import (
    Terms,
    loss_ascend,
    loss_curvature,
    loss_slope,
    loss_value,
    weighted,
    weighted_slope,
)
from proxsvrg_cli.kernels.objective.own_penalty import PenaltyCalls
from proxsvrg_cli.kernels.objective.projections import Coupling
from proxsvrg_cli.kernels.own_loops import lazy_vector, prox_vector
from proxsvrg_cli.kernels.own_loops.lazy_vector import LazyVector
from proxsvrg_cli.kernels.own_loops.prox_vector import ProxVector
from proxsvrg_cli.kernels.simd.hardware import prefetch
from proxsvrg_cli.kernels.steps import linked

FARTHEST_GUESS = 256  # times |z|: `prox_slope` ignores a guess that would cost z more digits


class Model(NamedTuple):
    """A problem as compiled code sees it, made by `kit.model(problem)`.

    Whatever the problem's splitting, its slopes leave out l2, and `kit.prox` applies it.

    Attributes
    ----------
    n, d : int
        The number of rows, and the length of x. An intercept is the last coordinate.
    l1, l2 : float
        The weights of the penalties. On the simplex |x|_1 is constant, so there l1 is 0.
    penalised : int
        The number of coordinates that the penalties apply to: all but an intercept.
    box : (float, float)
        The lower and the upper bound on each coordinate; infinite where there is none.
    radius : float
        The radius of a ball; 1 for the simplex, and otherwise infinite.
    coupling, rows, terms, own, scratch
        For the kit's own use: any ball or simplex, the matrix, the loss with its targets, any own
        penalty, and room for that to work in.
    slopes_taken
        For the kit's own use: a count of slopes, to check the cost that a solver declares.
    """

    n: int
    d: int
    l1: float
    l2: float
    penalised: int
    box: tuple[float, float]
    coupling: Coupling
    rows: rows.Rows
    terms: Terms
    radius: float
    slopes_taken: Indices  # an array of one number, so that compiled code can add to it
    own: PenaltyCalls | None
    scratch: Floats


class LinkedVector(NamedTuple):
    """One of what `kit.linked_vectors` returns. Its fields are internal; see `kit.to_array`."""

    group: linked.Linked
    place: int


Vector = Floats | LazyVector | LinkedVector | ProxVector


@inlined
def sample(model: Model, samples: Indices, k: int, *per_row: np.ndarray) -> int:
    """Return `samples[k]`, the row of step k, and prefetch the `model`'s data for the next rows.

    `samples` is a piece from `Samples.take`. This works only inside a compiled loop. Pass as
    `per_row` any vectors of length n that the step will read at its row, like SAGA's stored slopes.
    They are prefetched too, which can halve the time of a step on short rows.
    """
    if not 0 <= k < samples.size:
        raise IndexError("k is outside the samples")
    coming = rows.look_ahead(model.rows, samples, k, model.n)
    prefetch((model.terms.targets, model.terms.weights), coming)
    prefetch(per_row, coming)
    return int64(samples[uint64(k)])


@inlined
def dot(model: Model, i: int, x: Vector) -> float:
    """Return a_i . x, for the `model`'s row i. x is an array, or a lazy, linked or prox vector."""
    return _dot(model, _row(model, i), x)


@inlined
def add_row(model: Model, i: int, factor: float, x: Vector) -> None:
    """Add `factor` times the `model`'s row i to x, in place. x is as for `dot`."""
    _add_row(model, _row(model, i), float(factor), x)


@inlined
def add_row_to_direction(
    model: Model, i: int, factor: float, x: LazyVector, to_values: float = 0.0
) -> None:
    """Add `factor` times the `model`'s row i to the direction of the lazy vector x.

    This is how SAGA updates its mean gradient. The values of x gain `to_values` times the row,
    which saves a call of `add_row`.
    """
    lazy_vector.add_row(
        model.rows, _row(model, i), float(to_values), float(factor), _lazy(model, x)
    )


@inlined
def advance(vectors: tuple[LinkedVector, ...] | ProxVector) -> None:
    """Take one step on every coordinate.

    `vectors` is the whole tuple from `linked_vectors`, which follows its rule; or a `prox_vector`,
    which moves along its direction and takes the prox. It costs O(1), but d for a prox vector on
    data with 4% non-zeros or more.
    """
    _advance(vectors)


@inlined
def loss(model: Model, i: int, z: float) -> float:
    """Return the loss of the `model`'s row i, at the prediction z = a_i . x.

    Like `slope`, it includes the row's weight in the problem, but no penalty.
    """
    terms, row = model.terms, _row(model, i)
    return weighted(terms.weights, row, loss_value(terms, float(z), float(terms.targets[row])))


@inlined
def slope(model: Model, i: int, z: float) -> float:
    """Return the derivative of the loss of the `model`'s row i, at the prediction z = a_i . x.

    The gradient of that loss is this times a_i. It includes the row's weight in the problem, but
    neither the l2 term nor the factor `Samples.importance`.
    """
    model.slopes_taken[0] += 1
    return weighted_slope(model.terms, _row(model, i), float(z))


@inlined
def curvature(model: Model, i: int, z: float) -> float:
    """Return the second derivative of the loss of the `model`'s row i, at the prediction z.

    It includes the row's weight. Where a curved and a straight piece meet, it is the curved one's.
    """
    terms, row = model.terms, _row(model, i)
    return weighted(terms.weights, row, loss_curvature(terms, float(z), float(terms.targets[row])))


@inlined
def prox_slope(model: Model, i: int, z: float, t: float, near: float | None = None) -> float:
    """For implicit steps, as in Point-SAGA: return the slope at the point where the step lands.

    To take the prox of the loss of the `model`'s row i at a point v, pass z = a_i . v and
    t = step |a_i|^2, which must be at least 0. The result c solves c = slope(z - t c), and the prox
    is v - step c a_i. `near` is a guess at the prediction z - t c there, such as a_i . x before the
    step. A good one saves time, and none changes the result by more than rounding.
    """
    if t < 0:
        raise ValueError("t must be at least 0")
    model.slopes_taken[0] += 1
    terms, row = model.terms, _row(model, i)
    stiffness, target = weighted(terms.weights, row, float(t)), float(terms.targets[row])
    # SDCA's step solves c = slope(z' - t (c - first)), starting from the slope `first` at the
    # prediction `at`. With z' = z - t first, that is this equation.
    at = first = 0.0
    if near is not None:
        guess = loss_slope(terms, float(near), target)
        if abs(stiffness * guess) <= FARTHEST_GUESS * abs(z):
            at, first = float(near), guess
    root = loss_ascend(terms, z - stiffness * first, target, stiffness, first, at)[0]
    return weighted(terms.weights, row, root)


@inlined
def row_size(model: Model, i: int) -> int:
    """Return the number of entries that the `model` stores for row i; `entry` reads them.

    Where the rows are kept dense, their zeros are entries too. So is an intercept's 1.
    """
    return int64(rows.size(model.rows, _row(model, i)))


@inlined
def entry(model: Model, i: int, k: int) -> tuple[int, float]:
    """Return (column, value) for stored entry k of the `model`'s row i. k is below `row_size`."""
    if not 0 <= k < row_size(model, i):
        raise IndexError("k is outside the row")
    column, value = rows.item(model.rows, i, uint64(k))
    return int64(column), value


# These check an argument and return it. The parts use the returned value, so that an argument
# of the wrong type stops the compiler here. If it got as far as the kernels, numba 0.61 would take
# many minutes to refuse it.


@inlined
def _row(model: Model, i: int) -> Any:
    if uint64(i) >= uint64(model.n):
        raise IndexError("the row is outside 0 to n - 1")
    return uint64(i)


@inlined
def checked_vector(model: Model, x: Floats) -> Floats:
    (size,) = x.shape
    if size != model.d:
        raise IndexError("a vector does not have d coordinates")
    return x


@inlined
def _lazy(model: Model, x: LazyVector) -> LazyVector:
    checked_vector(model, x.coordinates)
    return x


@inlined
def _catch_up_linked(model: Model, i: Any, x: LinkedVector) -> None:
    if len(x.group.values) != model.d:
        raise IndexError("a vector does not have d coordinates")
    linked.catch_up(model.rows, i, x.group)


@inlined
def _catch_up_prox(model: Model, i: Any, x: ProxVector) -> None:
    checked_vector(model, x.values)
    prox_vector.catch_up_row(model.rows, i, x)


def _dot_array(model: Model, i: Any, x: Floats) -> float:
    return rows.dot(model.rows, i, checked_vector(model, x))


def _dot_lazy(model: Model, i: Any, x: LazyVector) -> float:
    return lazy_vector.dot(model.rows, i, _lazy(model, x))


def _dot_linked(model: Model, i: Any, x: LinkedVector) -> float:
    _catch_up_linked(model, i, x)
    return linked.dot(model.rows, i, x.group, x.place)


def _dot_prox(model: Model, i: Any, x: ProxVector) -> float:
    _catch_up_prox(model, i, x)
    return rows.dot(model.rows, i, x.values)


def _add_to_array(model: Model, i: Any, factor: float, x: Floats) -> None:
    rows.add_row(model.rows, i, factor, checked_vector(model, x))


def _add_to_lazy(model: Model, i: Any, factor: float, x: LazyVector) -> None:
    lazy_vector.add_row(model.rows, i, factor, 0.0, _lazy(model, x))


def _add_to_linked(model: Model, i: Any, factor: float, x: LinkedVector) -> None:
    _catch_up_linked(model, i, x)
    linked.add_row(model.rows, i, factor, x.group, x.place)


def _add_to_prox(model: Model, i: Any, factor: float, x: ProxVector) -> None:
    _catch_up_prox(model, i, x)
    rows.add_row(model.rows, i, factor, x.values)


def _advance_linked(vectors: tuple[LinkedVector, ...]) -> None:
    if vectors[-1].place != len(vectors) - 1:
        raise ValueError("advance takes the tuple from one call of linked_vectors")
    linked.advance(vectors[0].group)


_dot = by_last_argument(
    {np.ndarray: _dot_array, LinkedVector: _dot_linked, ProxVector: _dot_prox}, _dot_lazy
)
_add_row = by_last_argument(
    {np.ndarray: _add_to_array, LinkedVector: _add_to_linked, ProxVector: _add_to_prox},
    _add_to_lazy,
)
_advance = by_last_argument({ProxVector: lambda v: prox_vector.advance(v)}, _advance_linked)
