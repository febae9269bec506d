"""The data matrix, laid out for the kernels in the way that suits its shape."""

from functools import cached_property
from typing import Literal

import numpy as np
from scipy.sparse import csr_array

from proxsvrg_cli.arrays import Floats, Indices
from proxsvrg_cli.kernels import batch
from proxsvrg_cli.kernels.rows import Rows, frozen
from proxsvrg_cli.kernels.threads import map_blocks, split_rows

Layout = Literal["lazy", "sweep", "dense"]

DENSE_FROM = 0.6  # share of non-zeros from which dense rows are faster, and no larger, than CSR
LAZY_BELOW = 0.04  # catching one coordinate up costs about as much as sweeping 25


def choose_layout(matrix: csr_array, separable: bool) -> Layout:
    density = matrix.nnz / (matrix.shape[0] * matrix.shape[1])
    if density >= DENSE_FROM:
        return "dense"
    return "lazy" if density < LAZY_BELOW and separable else "sweep"


class Design:
    """Rows for the kernels, and the way between their coordinates and the problem's.

    The lazy layout drops empty columns and puts frequent ones first, where they share cache lines.
    """

    def __init__(self, matrix: csr_array, layout: Layout) -> None:
        self.matrix, self.layout = matrix, layout
        self.n, self.d = matrix.shape
        self.kept: Indices | slice = slice(None)
        self.width: int = self.d
        if layout == "dense":
            full = matrix.nnz == self.n * self.d
            values = matrix.data if full else matrix.toarray().ravel()
            self.rows = Rows(
                frozen(np.arange(self.n + 1) * self.d, np.uint64), None, frozen(values)
            )
        else:
            columns = self._renumbered_columns() if layout == "lazy" else self._narrow_columns()
            binary = np.all(matrix.data[:64] == 1) and np.all(matrix.data == 1)
            stored = None if binary else frozen(matrix.data)
            self.rows = Rows(frozen(matrix.indptr, np.uint64), columns, stored)
        # Each block sums into a vector of its own, which must stay small beside the block.
        self.blocks = split_rows(self.rows.starts, most=matrix.nnz // (16 * self.width + 1))

    def pack(self, x: np.ndarray) -> np.ndarray:
        return x[self.kept]

    def unpack(self, packed: Floats, fill: float = 0.0) -> Floats:
        """A new vector in the problem's coordinates, with `fill` for the empty columns."""
        x = np.full(self.d, fill) if fill else np.zeros(self.d)
        x[self.kept] = packed
        return x

    @cached_property
    def squared_norms(self) -> Floats:
        norms = np.empty(self.n)
        map_blocks(
            lambda first, end: batch.squared_norms(self.rows, first, end, norms), self.blocks
        )
        return norms

    @cached_property
    def column_counts(self) -> Indices:
        counts = np.zeros(self.d, np.int64)
        batch.count_columns(self._unsigned_columns(), counts)
        return counts

    def _unsigned_columns(self) -> Indices:
        indices = self.matrix.indices
        return frozen(indices.view(f"u{indices.itemsize}"), f"u{indices.itemsize}")

    def _index_type(self) -> type[np.integer]:
        return np.uint16 if self.width <= 2**16 else np.uint32

    def _narrow_columns(self) -> Indices:
        return frozen(self._unsigned_columns(), self._index_type())

    def _renumbered_columns(self) -> Indices:
        used = np.flatnonzero(self.column_counts)
        # Counts beyond 16 bits tie, which lets NumPy sort by radix.
        rarity = ~np.minimum(self.column_counts[used], 2**16 - 1).astype(np.uint16)
        self.kept, self.width = used[np.argsort(rarity, kind="stable")], used.size
        numbers = np.zeros(self.d, self._index_type())
        numbers[self.kept] = np.arange(self.width)
        columns = np.empty(self.matrix.nnz, numbers.dtype)
        batch.renumber_columns(self._unsigned_columns(), numbers, columns)
        return frozen(columns, columns.dtype)
