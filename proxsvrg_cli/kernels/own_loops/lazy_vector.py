"""A vector that is scaled, or moved along a dense direction, in O(1).

It is held as x = scale 2^exponent u + shift g, where g is the direction. Scaling changes only
`scale` and `shift`, and a move only `shift`. A row touches only its own coordinates of u and g.

Two things would spoil that over a long run:

- `scale` would underflow. So it is kept near 1, and its powers of two go into `exponent`. Each u_j
  remembers the exponent that it was written under, and is rescaled, exactly, when next touched.
- `shift` would grow, until x was a small difference of large terms. So after every d moves or so,
  shift g is *folded* into u, and `shift` starts again from 0. That costs d, which is O(1) a move.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numba import uint64
from numpy.typing import ArrayLike

from proxsvrg_cli.arrays import Floats
from proxsvrg_cli.kernels.compiler.compiling import inlined
from proxsvrg_cli.kernels.matrix.rows import Rows, item, size
from proxsvrg_cli.kernels.simd.memory import aligned_zeros

# The padding keeps a coordinate within one cache line.
COORDINATE = np.dtype([("u", "f8"), ("g", "f8"), ("exponent", "i8"), ("padding", "i8")], align=True)
SHARED = np.dtype(
    [
        ("scale", "f8"),
        ("exponent", "i8"),
        ("shift", "f8"),
        # These three count from the last folding.
        ("longest", "f8"),  # of the moves
        ("moves", "i8"),
        ("rescalings", "i8"),  # changes of `exponent`. Without one, no coordinate's is behind.
    ],
    align=True,
)
SCALE_RANGE = 2.0**100  # `scale` stays within this factor of 1, so u = x / scale stays in range
ALL_THE_WAY = 2200  # so many halvings take any float to 0, and so many doublings to infinity
FEWEST_MOVES = 1024  # between two foldings of `shift` into u


class LazyVector(NamedTuple):
    """What `kit.lazy_vector` returns. Its fields are internal; `kit.to_array` gives its values."""

    coordinates: Any  # a COORDINATE for each of the d
    shared: Any  # one SHARED


def lazy_vector(x: ArrayLike, direction: ArrayLike | None = None) -> LazyVector:
    """Copy the vector x into a form that can be scaled, or moved along a direction, in O(1).

    With it, a step on wide sparse data can cost only its row. In a compiled loop, `scale` can apply
    l2, `move` can add a mean gradient, and `dot` and `add_row` take it in place of an array. It
    cannot serve a step that treats coordinates differently, such as the prox of l1.

    Parameters
    ----------
    x : array-like of shape (d,)
        The first values.
    direction : array-like of shape (d,) or None, default=None
        What `move` goes along; 0 by default. It is copied, and `add_row_to_direction` changes it.

    Returns
    -------
    LazyVector
        Make it outside the loop, and read it there with `to_array`. Both take O(d) time.

    Examples
    --------
    >>> from proxsvrg_cli import kit
    >>> v = kit.lazy_vector([2.0, 4.0], direction=[1.0, 0.0])
    >>> kit.scale(v, 0.5)
    >>> kit.move(v, 3.0)
    >>> kit.to_array(v).tolist()
    [4.0, 2.0]
    """
    if np.ndim(x) != 1 or (direction is not None and np.shape(direction) != np.shape(x)):
        raise ValueError("x and the direction must be vectors of one length")
    coordinates = aligned_zeros(np.size(x), COORDINATE).view(np.recarray)
    coordinates.u, coordinates.g = x, 0.0 if direction is None else direction
    return LazyVector(coordinates, np.rec.array([(1.0, 0, 0.0, 0.0, 0, 0)], SHARED))


def to_array(v: LazyVector) -> Floats:
    own, shared = v.coordinates, v.shared[0]
    behind = np.clip(shared.exponent - own.exponent, -ALL_THE_WAY, ALL_THE_WAY).astype(np.int32)
    return np.ldexp(shared.scale * own.u, behind) + shared.shift * own.g


@inlined
def scale(v: LazyVector, factor: float) -> None:
    """Multiply the lazy vector v by any `factor`, in place and in O(1). Its direction stays."""
    shared, factor = v.shared[0], float(factor)
    product = shared.scale * factor
    if factor == 0.0:
        product, shared.exponent = 1.0, shared.exponent - 2 * ALL_THE_WAY
        shared.rescalings += 1
    elif not 1 / SCALE_RANGE < abs(product) < SCALE_RANGE:
        mantissa, first = math.frexp(factor)  # since `product` may have left the range of floats
        product, second = math.frexp(shared.scale * mantissa)
        shared.exponent += first + second
        shared.rescalings += 1
    shared.scale, shared.shift = product, shared.shift * factor
    _fold_if_due(v)


@inlined
def move(v: LazyVector, length: float) -> None:
    """Add `length` times its direction to the lazy vector v, in place and in O(1) on average."""
    shared = v.shared[0]
    shared.shift += length
    shared.longest, shared.moves = max(shared.longest, abs(length)), shared.moves + 1
    _fold_if_due(v)


@inlined
def dot(rows: Rows, i: Any, v: LazyVector) -> float:
    _rescale_row(rows, i, v)
    shared, on_u, on_g = v.shared[0], 0.0, 0.0
    for k in range(size(rows, i)):
        j, value = item(rows, i, uint64(k))
        coordinate = v.coordinates[j]
        on_u, on_g = on_u + value * coordinate.u, on_g + value * coordinate.g
    return shared.scale * on_u + shared.shift * on_g


@inlined
def add_row(rows: Rows, i: Any, to_vector: float, to_direction: float, v: LazyVector) -> None:
    """Add `to_vector` times row i to the vector, and `to_direction` times it to the direction.

    The vector includes shift g, so a change of g alone would move it. u makes up for that.
    """
    _rescale_row(rows, i, v)
    shared = v.shared[0]
    # The reciprocal need not wait for the step's slope, as a division would.
    to_u = (to_vector - shared.shift * to_direction) * (1.0 / shared.scale)
    for k in range(size(rows, i)):
        j, value = item(rows, i, uint64(k))
        coordinate = v.coordinates[j]
        coordinate.u += to_u * value
        if to_direction != 0.0:
            coordinate.g += to_direction * value


@inlined
def _rescale_row(rows: Rows, i: Any, v: LazyVector) -> None:
    if v.shared[0].rescalings:
        for k in range(size(rows, i)):
            _current(v, item(rows, i, uint64(k))[0])


@inlined
def _current(v: LazyVector, j: Any) -> Any:
    """Coordinate j, with its u brought up to date with the shared exponent."""
    coordinate, exponent = v.coordinates[uint64(j)], v.shared[0].exponent
    if coordinate.exponent != exponent:
        behind = min(max(exponent - coordinate.exponent, -ALL_THE_WAY), ALL_THE_WAY)
        coordinate.u, coordinate.exponent = np.ldexp(coordinate.u, np.int32(behind)), exponent
    return coordinate


@inlined
def _fold_if_due(v: LazyVector) -> None:
    """Add shift g into u, before `shift` is so large that it costs digits.

    That is due after about d moves; or sooner if `shift` has outgrown what so many moves could add
    up to, which only scaling by factors above 1 can cause.
    """
    shared, period = v.shared[0], max(v.coordinates.size, FEWEST_MOVES)
    if shared.moves >= period or abs(shared.shift) > period * shared.longest:
        for j in range(v.coordinates.size):
            coordinate = _current(v, j)
            coordinate.u = shared.scale * coordinate.u + shared.shift * coordinate.g
        shared.scale, shared.shift, shared.longest, shared.moves = 1.0, 0.0, 0.0, 0
        shared.rescalings = 0
