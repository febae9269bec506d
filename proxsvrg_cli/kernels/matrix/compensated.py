"""Products with the data in twice the precision (Ogita, Rump and Oishi, 2005), for the judge.

The judge proves gaps far smaller than the rounding error of a plain A x. So each product and each
sum is split, exactly, into its rounded value and its rounding error. The values add up in one
float, `high`, and the errors in another, `low`. Only the additions to `low` lose anything, so
high + low is nearly exact.
"""

from typing import Any

from numba import uint64

from proxsvrg_cli.arrays import Floats, Indices
from proxsvrg_cli.kernels.compiler.compiling import compiled, inlined
from proxsvrg_cli.kernels.matrix.rows import Rows, column, span, value
from proxsvrg_cli.kernels.simd import vectors
from proxsvrg_cli.kernels.simd.vectors import fma

# In an error bound, a non-zero term counts as at least this large, to cover any underflow in it.
LEAST_SIZE = 2.0**-900


@inlined
def two_sum(a: Any, b: Any) -> tuple[Any, Any]:
    """The rounded value of a + b, and its rounding error. The two add up to a + b exactly."""
    total = a + b
    part = total - a
    return total, (a - (total - part)) + (b - part)


@inlined
def _two_product(a: Any, b: Any) -> tuple[Any, Any]:
    """The rounded value of a b, and its rounding error."""
    product = fma(a, b, 0.0)  # the compiler could fuse a plain product into the next sum
    return product, fma(a, b, 0.0 - product)


@inlined
def _add_product(a: Any, b: Any, high: Any, low: Any, lost: Any) -> tuple[Any, Any, Any]:
    """Add a b to high + low. `lost` keeps the sum of the rounding errors' absolute values."""
    product, lost_in_product = _two_product(a, b)
    high, lost_in_sum = two_sum(high, product)
    sizes = abs(lost_in_product) + abs(lost_in_sum)
    return high, low + (lost_in_product + lost_in_sum), lost + sizes


@compiled
def compensated_dots(
    rows: Rows,
    first: int,
    end: int,
    x: Floats,
    intercept: float,
    lanes: Floats,
    results: Floats,
    losses: Floats,
) -> None:
    """Add a_i.x + intercept to results[i], for the rows from `first` up to `end`.

    losses[i] gets the sum of the absolute values of the rounding errors that went into `low`, from
    which the caller bounds the error that remains. `lanes` is scratch space for one vector.
    """
    for i in range(first, end):
        high, low = two_sum(results[i], intercept)
        high, low, losses[i] = _add_dot(rows, i, x, lanes, high, low, rows.columns)
        results[i] = high + low


@inlined
def _add_dot(
    rows: Rows, i: int, x: Floats, lanes: Floats, high: float, low: float, columns: Indices | None
) -> tuple[float, float, float]:
    start, stop = span(rows, i)
    lost = abs(low)
    if columns is not None:
        for entry in range(start, stop):
            high, low, lost = _add_product(value(rows, entry), x[columns[entry]], high, low, lost)
        return high, low, lost
    return _add_dense_dot(rows.values, start, stop - start, x, lanes, high, low, lost)


@inlined
def _add_dense_dot(
    values: Any, start: Any, d: Any, x: Floats, lanes: Floats, high: float, low: float, lost: float
) -> tuple[float, float, float]:
    highs, lows, losts = vectors.zeros(), vectors.zeros(), vectors.zeros()
    # Only the last, short vector takes a masked load: some processors run those far more slowly.
    whole = d - d % uint64(vectors.SIZE)
    for j in range(uint64(0), whole, uint64(vectors.SIZE)):
        a, b = vectors.load(values, start + j, None), vectors.load(x, j, None)
        highs, lows, losts = _add_product(a, b, highs, lows, losts)
    if whole < d:
        a, b = vectors.load(values, start + whole, d - whole), vectors.load(x, whole, d - whole)
        highs, lows, losts = _add_product(a, b, highs, lows, losts)
    vectors.store(lanes, 0, highs)
    low, lost = low + vectors.total(lows), lost + vectors.total(losts)
    for lane in range(vectors.SIZE):
        high, lost_in_sum = two_sum(high, lanes[lane])
        low, lost = low + lost_in_sum, lost + abs(lost_in_sum)
    return high, low, lost


@compiled
def skip_orthogonal(piece: Floats, first: int, integers: Rows) -> int:
    """The next row of `piece`, from `first` on, not proved orthogonal to each row of `integers`.

    A dot product is proved to be 0 if it comes to 0 and nothing in it was rounded. No rounding can
    go unseen in an underflow, since a float times an integer is a multiple of the least float.
    """
    for i in range(first, len(piece)):
        row = piece[i]
        for k in range(integers.starts.size - 1):
            start, stop = span(integers, k)
            high = low = lost = 0.0
            for entry in range(start, stop):
                a = row[column(integers, entry, start)]
                if a != 0.0:
                    high, low, lost = _add_product(a, value(integers, entry), high, low, lost)
            if not (high == 0.0 and lost == 0.0):
                return i
    return len(piece)


@compiled
def add_compensated_rows(
    rows: Rows,
    first: int,
    end: int,
    weights: Floats,
    factors: tuple[Floats, Floats, Floats],
    sums: tuple[Floats, Floats, Floats],
) -> None:
    """Add weight_i factor_i (a_i, 1) to the sums, for the rows from `first` up to `end`.

    The last 1 is the intercept's column. `factors` has an entry for each row, and `sums` one for
    each column. Both are three arrays: the high parts, the low parts, and sizes for an error bound.

    A factor's size_i bounds its absolute value. Column j's size is the sum of weight_i size_i
    |a_ij|, and is 0 only if every term is.
    """
    for i in range(first, end):
        weight = weights[i] if weights.size else 1.0
        if weight == 0.0 or factors[2][i] == 0.0:
            continue
        high, low = _two_product(weight, factors[0][i])
        factor = high, fma(weight, factors[1][i], low), max(weight * factors[2][i], LEAST_SIZE)
        start, stop = span(rows, i)
        for entry in range(start, stop):
            _add_term(value(rows, entry), factor, column(rows, entry, start), sums)
        _add_term(1.0, factor, uint64(sums[0].size - 1), sums)


@inlined
def _add_term(
    a: float, factor: tuple[float, float, float], j: Any, sums: tuple[Floats, Floats, Floats]
) -> None:
    highs, lows, sizes = sums
    product, lost_in_product = _two_product(a, factor[0])
    highs[j], lost_in_sum = two_sum(highs[j], product)
    lows[j] += fma(a, factor[1], lost_in_product) + lost_in_sum
    sizes[j] += fma(abs(a), factor[2], LEAST_SIZE if a != 0.0 else 0.0)
