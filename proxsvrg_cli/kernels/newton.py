"""Loops of the reference solver: Hessians of a working set of columns, and coordinate descent.

`slots` gives each column's place in the working set, or the size of the set for a
column outside it. `roots` holds the square root of each row's curvature.
"""

from typing import Any

from numba import uint64

from proxsvrg_cli.arrays import Floats, Indices
from proxsvrg_cli.compiling import compiled, inlined_sum
from proxsvrg_cli.kernels.rows import Rows, add_row, column, dot, span, value
from proxsvrg_cli.kernels.scalar import clip, soft_threshold


@compiled
def add_outer_products(
    rows: Rows,
    first: int,
    end: int,
    slots: Indices,
    roots: Floats,
    places: Indices,
    values: Floats,
    gram: Floats,
) -> None:
    """Add each pair of a row's entries to one side of the diagonal. The rest is scratch space."""
    outside = gram.shape[0]
    for i in range(first, end):
        root = roots[i]
        if root == 0.0:
            continue
        start, stop = span(rows, i)
        count = uint64(0)
        for entry in range(start, stop):
            place = slots[column(rows, entry, start)]
            places[count], values[count] = place, root * value(rows, entry)
            count += uint64(place != outside)
        # Two rows of the Gram matrix at a time halve the loads and the loops' ends.
        for k in range(count % uint64(2), count, uint64(2)):
            upper, lower = gram[places[k]], gram[places[k + uint64(1)]]
            a, b = values[k], values[k + uint64(1)]
            for other in range(k + uint64(1)):
                j, c = places[other], values[other]
                upper[j] += a * c
                lower[j] += b * c
            lower[places[k + uint64(1)]] += b * b
        if count % uint64(2):
            gram[places[0], places[0]] += values[0] * values[0]


@compiled
def expand_rows(rows: Rows, chosen: Indices, slots: Indices, roots: Floats, tile: Floats) -> None:
    """Write the chosen rows, scaled, into a zeroed tile whose last column takes the rest."""
    for k in range(chosen.size):
        i = chosen[k]
        start, stop = span(rows, i)
        for entry in range(start, stop):
            tile[k, slots[column(rows, entry, start)]] = roots[i] * value(rows, entry)


@compiled
def transpose_rows(rows: Rows, ends: Indices, row_numbers: Indices, values: Any) -> None:
    """Store the matrix by columns. `ends` begins at each column's start; `values` may be None."""
    for i in range(rows.starts.size - 1):
        start, stop = span(rows, i)
        for entry in range(start, stop):
            j = column(rows, entry, start)
            row_numbers[ends[j]] = i
            if values is not None:
                values[ends[j]] = value(rows, entry)
            ends[j] += uint64(1)


@compiled
def multiply_chosen(rows: Rows, chosen: Indices, x: Floats, out: Floats) -> None:
    for k in range(chosen.size):
        out[k] = dot(rows, chosen[k], x)


@compiled
def combine_chosen(rows: Rows, chosen: Indices, factors: Floats, out: Floats) -> None:
    for k in range(chosen.size):
        if factors[k] != 0.0:
            add_row(rows, chosen[k], factors[k], out)


@compiled
def weigh_squares(rows: Rows, chosen: Indices, weights: Floats, out: Floats) -> None:
    for k in range(chosen.size):
        out[k] = _weighted_squares(rows, chosen[k], weights)


@inlined_sum
def _weighted_squares(rows: Rows, i: Any, weights: Floats) -> float:
    start, stop = span(rows, i)
    total = 0.0
    for entry in range(start, stop):
        total += weights[column(rows, entry, start)] * value(rows, entry) * value(rows, entry)
    return total


@compiled
def descend_coordinates(
    factor: Rows,
    chosen: Indices,
    weights: Floats | None,
    diagonal: Floats,
    model: tuple[Floats, Floats, Floats, Floats],
    box: tuple[float, float],
    z: Floats,
    image: Floats,
    sweeps: int,
) -> None:
    """Minimise a quadratic model plus l1 over a box, one coordinate after another.

    With B the chosen rows of `factor`, the Hessian is B diag(weights) B' and `image` is
    diag(weights) B' (z - centre). Without weights, the Hessian is B and `image` is B (z - centre).
    """
    ridge, gradient, l1, centre = model
    for _ in range(sweeps):
        for j in range(z.size):
            bend = image[j] if weights is None else dot(factor, chosen[j], image)
            slope = gradient[j] + bend + ridge[j] * (z[j] - centre[j])
            curvature = diagonal[j] + ridge[j]
            new = clip(soft_threshold(z[j] - slope / curvature, l1[j] / curvature), box[0], box[1])
            change, z[j] = new - z[j], new
            if change != 0.0:
                start, stop = span(factor, chosen[j])
                for entry in range(start, stop):
                    i = column(factor, entry, start)
                    scale = change if weights is None else change * weights[i]
                    image[i] += scale * value(factor, entry)
