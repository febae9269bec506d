"""The data matrix, laid out for the kernels in the way that suits its shape.

The share of non-zeros decides the layout, and so how a stochastic step is taken:

- "lazy": sparse rows, and a step updates only its row's coordinates;
- "sweep": sparse rows, and a step updates all coordinates;
- "dense": dense rows, and a step updates all coordinates.
"""

from collections.abc import Callable
from functools import cached_property
from itertools import accumulate
from typing import Any, Literal

import numpy as np
from scipy.sparse import csr_array

from proxsvrg_cli.arrays import Floats, Indices
from proxsvrg_cli.arrays.matrices import Data, assemble, row_chunks, to_csr
from proxsvrg_cli.kernels.matrix import full_passes
from proxsvrg_cli.kernels.matrix.compensated import compensated_dots
from proxsvrg_cli.kernels.matrix.rows import Rows
from proxsvrg_cli.kernels.simd import vectors
from proxsvrg_cli.kernels.simd.memory import aligned_zeros, frozen
from proxsvrg_cli.parallel.threads import Block, map_blocks, split_rows

Layout = Literal["lazy", "sweep", "dense"]

DENSE_FROM = 0.6  # share of non-zeros from which dense rows are faster, and no larger, than CSR
# Steps are lazy below this share of non-zeros. Catching one coordinate up on the steps that it
# missed costs about as much as updating 25 in a sweep.
LAZY_BELOW = 0.04
RENUMBER_ABOVE = 128  # a sparse matrix with more columns than this has them reordered
# A dense array with many zeros is copied to CSR only if the copy is small: its non-zeros must be
# under SMALL_SHARE of the array's entries, or fewer than SMALL_COPY.
SMALL_SHARE, SMALL_COPY = 0.07, 2**22


def index_type(count: int) -> np.dtype:
    """The narrowest type that holds every index below `count`."""
    return np.min_scalar_type(max(count - 1, 0))


def dense_rows(array: Floats, centres: Floats | None = None) -> Rows:
    n, d = array.shape
    starts = frozen(np.arange(n + 1) * d, np.uint32 if n * d < 2**32 else np.uint64)
    return Rows(starts, None, frozen(array.ravel()), None if centres is None else frozen(centres))


def plain_rows(data: Data) -> Rows:
    """The caller's own arrays as `Rows`, with no column dropped, reordered or centred."""
    if isinstance(data, np.ndarray):
        return dense_rows(data)
    return Rows(_unsigned(data.indptr), _unsigned(data.indices), frozen(data.data))


def blocks_for_sums(rows: Rows, width: int) -> list[Block]:
    """Split the rows into blocks for threads, for a sum of rows with `width` columns.

    Each block sums into a vector of its own. So there are few enough blocks that this vector is
    small beside a block's entries.
    """
    share = int(rows.starts[-1]) // (width + 1)
    return split_rows(rows.starts, most=max(share // 12, min(share // 2, 2)))


def rounded_once(u: Floats, v: Floats) -> float:
    """The dot product u.v, summed in twice the precision and then rounded."""
    result, lanes = np.zeros(1), np.empty(vectors.SIZE)
    compensated_dots(dense_rows(u[None]), 0, 1, frozen(v), 0.0, lanes, result, np.empty(1))
    return float(result[0])


def with_intercept(data: Data, centres: Floats | None) -> csr_array:
    """The data as CSR.

    `centres` is None for a problem with no intercept. Otherwise each column has its centre
    subtracted, and a last column of ones is added.
    """
    matrix = to_csr(data)
    if centres is None:
        return matrix
    (n, d), added = matrix.shape, np.append(-centres, 1.0)
    changed = np.flatnonzero(added)
    most = matrix.nnz + n * changed.size
    kind = np.int32 if max(most, n + 1, d + 1) < 2**31 else np.int64
    starts, columns, values = out = np.empty(n + 1, kind), np.empty(most, kind), np.empty(most)
    full_passes.add_to_each_row(plain_rows(matrix), changed, added[changed], out)
    return assemble(values[: starts[-1]], columns[: starts[-1]], starts, d + 1)


def _unsigned(indices: Indices) -> Indices:
    return frozen(indices.view(f"u{indices.itemsize}"), f"u{indices.itemsize}")


class Design:
    """The rows as kernels read them, and the map between their coordinates and the problem's.

    A wide sparse matrix drops its empty columns and puts the frequent ones last, where they share
    cache lines and a sweep leaves them in the cache. A vector in that order is packed, and has
    `width` entries; `pack` and `unpack` convert. Reordering and lazy steps both need a `separable`
    problem: one whose prox does not couple the coordinates.

    `centres` is as in `with_intercept`. Dense rows are not copied for that: kernels subtract the
    centres and append the 1 as they read. `dense` asks for dense rows, whatever the share of zeros.
    `keeps_empty` drops no column: from a start that is not 0, the penalty moves empty ones too.
    """

    def __init__(
        self,
        data: Data,
        separable: bool,
        centres: Floats | None = None,
        dense: bool = False,
        keeps_empty: bool = False,
    ) -> None:
        self.has_intercept = centres is not None
        self.n, self.d = data.shape[0], data.shape[1] + self.has_intercept
        self.kept: Indices | slice = slice(None)
        self.width: int = self.d
        self.layout: Layout = "dense"
        if dense or _suits_dense_rows(data, self.has_intercept):
            self.array: Floats = _to_array(data)
            self.rows = dense_rows(self.array, centres)
        else:
            self._matrix = matrix = with_intercept(data, centres)
            is_thin = matrix.nnz < LAZY_BELOW * self.n * self.d
            self.layout = "lazy" if is_thin and separable else "sweep"
            renumbers = separable and self.d > RENUMBER_ABOVE
            columns = self._renumbered_columns(keeps_empty) if renumbers else self._narrow_columns()
            binary = np.all(matrix.data[:64] == 1) and np.all(matrix.data == 1)
            stored = None if binary else frozen(matrix.data)
            self.rows = Rows(_unsigned(matrix.indptr), columns, stored)
        self.entries = int(self.rows.starts[-1])
        self.blocks = blocks_for_sums(self.rows, self.width)

    @property
    def row_work(self) -> float:
        """The entries that a row stores, on average."""
        return self.entries / self.n

    @cached_property
    def in_order(self) -> Rows:
        """The rows with their columns as the problem numbers them."""
        if isinstance(self.kept, slice):
            return self.rows
        return self.rows._replace(columns=frozen(self._matrix.indices, index_type(self.d)))

    @cached_property
    def places(self) -> Indices:
        """Each coordinate's packed position; `width` for an empty column that was dropped."""
        return self.unpack(np.arange(self.width), self.width).astype(np.uint32)

    def some_rows(self, most: int) -> Floats:
        """Up to `most` evenly spaced rows of dense data, centred, and without an intercept's 1."""
        most = min(most, SMALL_COPY // self.d + 2)
        rows = self.array[:: -(-self.n // most)]
        centres = self.rows.centres
        return rows - centres if centres is not None and centres.any() else rows

    def pack(self, x: np.ndarray) -> np.ndarray:
        return x[self.kept]

    def unpack(self, packed: np.ndarray, fill: float = 0.0) -> Floats:
        """A new vector in the problem's coordinates, with `fill` for the empty columns."""
        shape = self.d, *packed.shape[1:]
        x = np.full(shape, fill) if fill else np.zeros(shape)
        x[self.kept] = packed
        return x

    def per_row(self, kernel: Callable[..., None], *arguments: Any) -> Floats:
        """One number for each row, computed in threads.

        `kernel(rows, first, end, *arguments, out)` must fill `out` from `first` up to `end`.
        """
        out = np.empty(self.n)
        map_blocks(lambda first, end: kernel(self.rows, first, end, *arguments, out), self.blocks)
        return out

    def per_column(self, kernel: Callable[..., None], *arguments: Any) -> Floats:
        """A sum over the rows for each column, as a packed vector.

        `kernel` is called as in `per_row`, and must add its block of rows to `out`.
        """

        def part(first: int, end: int) -> Floats:
            kernel(self.rows, first, end, *arguments, out := aligned_zeros(self.width))
            return out

        total, *others = map_blocks(part, self.blocks)
        for other in others:
            total += other
        return total

    def transposed_product(self, factors: Floats) -> Floats:
        """A' factors."""
        return self.unpack(self.per_column(full_passes.add_rows, np.array(factors)))

    def column_squares(self, weights: Floats) -> Floats:
        """The diagonal of A' diag(weights) A."""
        return self.unpack(self.per_column(full_passes.add_squares, np.array(weights)))

    def absolute_products(self, x: Floats) -> Floats:
        """|A| |x|, with absolute values entry by entry: the scale of the rounding error of A x."""
        return self.per_row(full_passes.absolute_dots, np.abs(self.pack(x)))

    @cached_property
    def squared_norms(self) -> Floats:
        return self.per_row(full_passes.squared_norms)

    @cached_property
    def column_counts(self) -> Indices:
        if self.layout == "dense":
            return np.full(self.d, self.n)
        counts = np.zeros(self.d, np.int64)
        full_passes.count_columns(_unsigned(self._matrix.indices), counts)
        return counts

    def _narrow_columns(self) -> Indices:
        return frozen(self._matrix.indices, index_type(self.width))

    def _renumbered_columns(self, keeps_empty: bool) -> Indices:
        used = np.arange(self.d) if keeps_empty else np.flatnonzero(self.column_counts)
        # Capping the counts at 16 bits lets NumPy use its radix sort. Larger counts then tie.
        frequency = np.minimum(self.column_counts[used], 2**16 - 1).astype(np.uint16)
        self.kept, self.width = used[np.argsort(frequency, kind="stable")], used.size
        numbers = np.zeros(self.d, index_type(self.width))
        numbers[self.kept] = np.arange(self.width)
        columns = np.empty(self._matrix.nnz, numbers.dtype)
        full_passes.renumber_columns(_unsigned(self._matrix.indices), numbers, columns)
        return frozen(columns, columns.dtype)


def _suits_dense_rows(data: Data, intercept: bool) -> bool:
    n, d = data.shape
    enough = DENSE_FROM * n * (d + intercept) - n * intercept
    if isinstance(data, np.ndarray):
        # Usually a sample of the rows has no zero at all, which settles it with little reading.
        if data[:: n // 16 + 1].all():
            return True
        enough = min(enough, max(SMALL_SHARE * n * d, SMALL_COPY))
        # Counting stops once the answer is known, which on full rows is early.
        counts = (np.count_nonzero(rows != 0) for rows in row_chunks(data))
        return any(total >= enough for total in accumulate(counts))
    return data.nnz >= enough


def _to_array(data: Data) -> Floats:
    if isinstance(data, np.ndarray):
        return data
    is_full = data.nnz == data.shape[0] * data.shape[1]
    return data.data.reshape(data.shape) if is_full else data.toarray()
