"""Loops over the whole data, such as the full gradient.

Most take the block of rows from `first` up to `end`, so that threads can share a pass.
"""

from typing import Any

from numba import uint64

from proxsvrg_cli.arrays import Floats, Indices
from proxsvrg_cli.kernels.compiler.compiling import compiled, inlined_sum
from proxsvrg_cli.kernels.matrix.rows import Rows, column, item, size, span, squared_norm, value
from proxsvrg_cli.kernels.matrix.tiles import combine, predict, tile_height
from proxsvrg_cli.kernels.objective.losses import Terms, loss_value, weighted, weighted_slope


@compiled
def evaluate_loss(
    rows: Rows,
    first: int,
    end: int,
    terms: Terms,
    x: Floats,
    with_predictions: bool,
    with_value: bool,
    with_gradient: bool,
    predictions: Floats,
    slopes: Floats,
    gradient: Floats,
) -> float:
    """Return the block's summed loss at x, and add its summed gradient to `gradient`.

    The flags say which parts to compute. Without `with_predictions`, the predictions a_i.x are read
    from `predictions` instead. The rows are taken in tiles, a few at a time, so that they are still
    in the cache for the gradient. `predictions` and `slopes` each have a place for every row; or,
    if the caller does not keep them, for the rows of one tile.
    """
    total = lost = 0.0
    n, height = rows.starts.size - 1, tile_height(rows)
    for tile in range(first, end, height):
        tile_start, tile_end = uint64(tile), uint64(min(tile + height, end))
        z = predictions[tile if predictions.size == n else 0 :]
        if with_predictions:
            predict(rows, tile_start, tile_end, x, z, rows.columns)
        if with_value:
            # Kahan's compensated summation, because gaps as small as 1e-15 are read from P.
            part = _summed_losses(terms, z, tile_start, tile_end) - lost
            lost = (total + part) - total - part
            total += part
        if with_gradient:
            factors = slopes[tile if slopes.size == n else 0 :]
            for i in range(tile_start, tile_end):
                factors[i - tile_start] = weighted_slope(terms, i, z[i - tile_start])
            combine(rows, tile_start, tile_end, factors, gradient, rows.columns)
    return total


@inlined_sum
def _summed_losses(terms: Terms, z: Floats, first: Any, end: Any) -> float:
    total = 0.0
    for i in range(first, end):
        total += weighted(
            terms.weights, i, loss_value(terms, z[i - first], float(terms.targets[i]))
        )
    return total


@compiled
def squared_norms(rows: Rows, first: int, end: int, out: Floats) -> None:
    for i in range(first, end):
        out[i] = squared_norm(rows, i)


@compiled
def add_rows(rows: Rows, first: int, end: int, factors: Floats, out: Floats) -> None:
    combine(rows, uint64(first), uint64(end), factors[first:], out, rows.columns)


@compiled
def add_squares(rows: Rows, first: int, end: int, weights: Floats, out: Floats) -> None:
    for i in range(first, end):
        for k in range(size(rows, i)):
            j, entry = item(rows, i, k)
            out[j] += weights[i] * entry * entry


@compiled
def absolute_dots(rows: Rows, first: int, end: int, x: Floats, out: Floats) -> None:
    """out[i] = |a_i|.x, where |a_i| holds the absolute values of the row's entries."""
    for i in range(first, end):
        out[i] = 0.0
        for k in range(size(rows, i)):
            j, entry = item(rows, i, k)
            out[i] += abs(entry) * x[j]


@compiled
def add_to_each_row(
    rows: Rows, columns: Indices, terms: Floats, out: tuple[Indices, Indices, Floats]
) -> None:
    """Add the row that has `terms` in these `columns` to each sparse row. A 0 sum is not stored.

    The columns of both must be in order, and the last of `columns` must be past those of `rows`.
    `out` receives the starts, columns and values of the result.
    """
    starts, places, values = out
    count = starts[0] = 0
    for i in range(rows.starts.size - 1):
        start, stop = span(rows, i)
        entry = start
        for k in range(columns.size):
            while entry < stop and column(rows, entry, start) < columns[k]:
                places[count], values[count] = column(rows, entry, start), value(rows, entry)
                entry, count = entry + uint64(1), count + 1
            total = terms[k]
            if entry < stop and column(rows, entry, start) == columns[k]:
                total, entry = total + value(rows, entry), entry + uint64(1)
            places[count], values[count] = columns[k], total
            count += total != 0.0
        starts[i + 1] = count


@compiled
def count_columns(columns: Indices, counts: Indices) -> None:
    for entry in range(columns.size):
        counts[columns[entry]] += 1


@compiled
def renumber_columns(columns: Indices, numbers: Indices, out: Indices) -> None:
    for entry in range(columns.size):
        out[entry] = numbers[columns[entry]]
