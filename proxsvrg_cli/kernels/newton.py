"""Loops of the reference solver: Hessians of a working set of columns, and coordinate descent.

`slots` gives each column's place in the working set, or the size of the set for a
column outside it. `roots` holds the square root of each row's curvature.
"""

from typing import Any

from numba import uint64

from proxsvrg_cli.arrays import Floats, Indices
from proxsvrg_cli.compiling import compiled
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
def transpose_rows(
    rows: Rows, slots: Indices, roots: Floats, ends: Indices, row_numbers: Indices, values: Any
) -> None:
    """Store the scaled working set by columns. `ends` begins at each column's start."""
    for i in range(roots.size):
        start, stop = span(rows, i)
        for entry in range(start, stop):
            place = slots[column(rows, entry, start)]
            if place < ends.size:
                row_numbers[ends[place]] = i
                values[ends[place]] = roots[i] * value(rows, entry)
                ends[place] += uint64(1)


@compiled
def descend_coordinates(
    factor: Rows,
    is_gram: bool,
    diagonal: Floats,
    ridge: Floats,
    gradient: Floats,
    l1: Floats,
    box: tuple[float, float],
    centre: Floats,
    z: Floats,
    image: Floats,
    sweeps: int,
) -> None:
    """Minimise a quadratic model plus l1 over a box, one coordinate after another.

    The Hessian is `factor` itself or factor factor', and `image` is factor' (z - centre).
    """
    for _ in range(sweeps):
        for j in range(z.size):
            bend = image[j] if is_gram else dot(factor, j, image)
            slope = gradient[j] + bend + ridge[j] * (z[j] - centre[j])
            curvature = diagonal[j] + ridge[j]
            new = clip(soft_threshold(z[j] - slope / curvature, l1[j] / curvature), box[0], box[1])
            if new != z[j]:
                add_row(factor, j, new - z[j], image)
                z[j] = new
