"""Loops that form, or multiply by, the Hessian of the reference solver's Newton steps.

The Hessian of the loss is A' diag(curvatures) A, where a row's curvature is the second derivative
of its loss. It is needed only on the working set: the columns that the step may move. Scaling each
row by its entry of `roots`, the square root of its curvature, makes it a Gram matrix.

`slots` gives each column's place in the working set, or the size of the set for a column outside
it.
"""

from typing import Any

from numba import uint64

from proxsvrg_cli.arrays import Floats, Indices
from proxsvrg_cli.kernels.compiler.compiling import compiled, inlined
from proxsvrg_cli.kernels.matrix.rows import Rows, add_row, column, dot, item, span, value
from proxsvrg_cli.kernels.matrix.tiles import combine, predict, tile_height
from proxsvrg_cli.kernels.simd.hardware import prefetch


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
    """Add each scaled row's outer product with itself to `gram`, at half the cost.

    The product of two different entries is added on only one side of the diagonal, which may be
    either, so call `mirror` afterwards. `places` and `values` are scratch space.
    """
    outside = gram.shape[0]
    for i in range(first, end):
        root = roots[i]
        if root == 0.0:
            continue
        count = _collect(rows, i, slots, outside, root, places, values)
        # Updating two rows of the Gram matrix at once halves the loads and the inner loops.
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
def add_border(
    rows: Rows,
    first: int,
    end: int,
    slots: Indices,
    roots: Floats,
    places: Indices,
    values: Floats,
    border: Floats,
) -> None:
    """As `add_outer_products`, but only for the columns that have just joined the working set.

    `border` holds their rows, the last of the Gram matrix. They are summed in full, so they need no
    `mirror`.
    """
    outside = border.shape[1]
    known = uint64(outside - border.shape[0])
    for i in range(first, end):
        count = _collect(rows, i, slots, outside, roots[i], places, values)
        for k in range(count):
            if places[k] >= known:
                target, a = border[places[k] - known], values[k]
                for other in range(count):
                    target[places[other]] += a * values[other]


@inlined
def _collect(
    rows: Rows, i: int, slots: Indices, outside: int, root: float, places: Indices, values: Floats
) -> Any:
    """Write row i's scaled entries in the working set to `places` and `values`; count them."""
    start, stop = span(rows, i)
    count = uint64(0)
    for entry in range(start, stop):
        place = slots[column(rows, entry, start)]
        places[count], values[count] = place, root * value(rows, entry)
        count += uint64(place != outside)
    return count


@compiled
def mirror(half: Floats) -> None:
    """Complete a Gram matrix: off the diagonal, (i, j) and (j, i) both become their sum.

    The loops work in squares that stay in the cache.
    """
    for top in range(0, len(half), 32):
        for left in range(0, top + 1, 32):
            for i in range(top, min(top + 32, len(half))):
                for j in range(left, min(left + 32, i)):
                    half[i, j] = half[j, i] = half[i, j] + half[j, i]


@compiled
def expand_rows(rows: Rows, chosen: Indices, slots: Indices, roots: Floats, tile: Any) -> None:
    """Write the chosen sparse rows, scaled by their roots, into the dense array `tile`.

    The tile has a spare last column, which receives the entries outside the working set.
    """
    for k in range(chosen.size):
        i, target = chosen[k], tile[k]
        for place in range(target.size):
            target[place] = 0.0
        start, stop = span(rows, i)
        for entry in range(start, stop):
            target[slots[column(rows, entry, start)]] = roots[i] * value(rows, entry)


@compiled
def gather_rows(rows: Rows, chosen: Indices, columns: Indices, roots: Floats, tile: Any) -> None:
    """Write some columns of the chosen dense rows, scaled by their roots, into `tile`."""
    for k in range(chosen.size):
        i, target = chosen[k], tile[k]
        root, coming = roots[i], span(rows, chosen[min(k + 1, chosen.size - 1)])[0]
        for place in range(columns.size):
            j = uint64(columns[place])
            prefetch(rows.values, coming + j)  # the processor cannot foresee scattered reads
            target[place] = root * item(rows, i, j)[1]


@compiled
def add_bends(
    rows: Rows, first: int, end: int, curvatures: Floats, s: Floats, factors: Floats, out: Floats
) -> None:
    """Add the Hessian times s, A' diag(curvatures) A s, to `out`.

    Each row is read from memory only once. `factors` is scratch space, with a place for each row.
    """
    height = tile_height(rows)
    for tile in range(first, end, height):
        tile_start, tile_end = uint64(tile), uint64(min(tile + height, end))
        predict(rows, tile_start, tile_end, s, factors[tile_start:], rows.columns)
        for i in range(tile_start, tile_end):
            factors[i] = curvatures[i] * factors[i] if curvatures[i] != 0.0 else 0.0
        combine(rows, tile_start, tile_end, factors[tile_start:], out, rows.columns)


@compiled
def transpose_rows(rows: Rows, ends: Indices, row_numbers: Indices, values: Any) -> None:
    """Copy the matrix by columns, into `row_numbers` and `values`.

    ends[j] is the position of column j's next entry, so it must begin as that column's start.
    `values` is None if every stored value is 1.
    """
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


@inlined
def _weighted_squares(rows: Rows, i: Any, weights: Floats) -> float:
    start, stop = span(rows, i)
    total = 0.0
    for entry in range(start, stop):
        total += weights[column(rows, entry, start)] * value(rows, entry) * value(rows, entry)
    return total
