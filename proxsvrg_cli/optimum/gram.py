"""Forming the loss's Hessian on a working set: the Gram matrix A' diag(curvatures) A.

Summing it is costly, so it is kept from one Newton step to the next, and extended when columns join
the set. It is summed in one of two ways. By tiles, blocks of rows are copied into a dense array for
BLAS to multiply. By pairs, a kernel multiplies each pair of a sparse row's non-zeros.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import blas

from proxsvrg_cli.arrays import Floats, Indices
from proxsvrg_cli.kernels.reference import hessians
from proxsvrg_cli.kernels.reference.quadratic import take_block
from proxsvrg_cli.kernels.simd.memory import aligned_zeros
from proxsvrg_cli.parallel.threads import map_blocks, split_evenly, split_rows
from proxsvrg_cli.problem.design import Design
from proxsvrg_cli.problem.penalty import inner

# Each block of rows sums into a matrix of its own. This much memory for those sets the number of
# blocks, though two are always allowed.
PARTIAL_SUM_BYTES = 2**23
LEAST_TILE_BYTES = 2**18  # with smaller tiles, Python's overhead would take most of the time
MOST_TILE_BYTES = 2**24
LEAST_BLOCK = 2e7  # the fewest multiply-adds that are worth a block of their own, for a thread
# If the curvature seen along a step differs from the matrix's by more than this factor, it is put
# down to rounding, and the matrix is not corrected.
TRUSTED_SECANT = 20
NEGLIGIBLE_MISS = 1e-5  # nor is it corrected if it predicted the gradient's change to this share


class Gram:
    """The Gram matrix of some `columns`, to which more can be added.

    `sample` holds weights to use in place of the curvatures, and may be 0 on most rows. With it the
    matrix is rough: it is summed by tiles in single precision. `correct` then makes up for what
    those weights miss, from secants: pairs of a step and the change that it made to the gradient.
    """

    def __init__(
        self,
        design: Design,
        columns: Indices,
        curvatures: Floats,
        by_tiles: bool,
        sample: Floats | None = None,
    ) -> None:
        self.columns, self.curvatures, self.is_rough = columns, curvatures, sample is not None
        self._design, self._roots = design, np.sqrt(curvatures if sample is None else sample)
        self._by_tiles, self._precision = by_tiles, np.float32 if self.is_rough else np.float64
        self._secants: list[tuple[Floats, Floats]] = []
        self._plain = self.matrix = self._sum(0)

    def extend(self, columns: Indices) -> None:
        """Add columns. Only their entries are summed, and the corrections are then made again."""
        known, self.columns = self.columns.size, np.concatenate([self.columns, columns])
        border, plain = self._sum(known), np.empty((self.columns.size,) * 2)
        plain[:known, :known], plain[known:], plain[:, known:] = self._plain, border, border.T
        self._start_from(plain)

    def restrict(self, wanted: Indices) -> None:
        """Drop the columns that are not wanted, and any correction that involves one."""
        is_kept = np.isin(self.columns, wanted)
        dropped, self.columns = self.columns[~is_kept], self.columns[is_kept]
        self._secants = [(move, y) for move, y in self._secants if not move[dropped].any()]
        plain = np.empty((self.columns.size,) * 2)
        take_block(self._plain, np.flatnonzero(is_kept), plain)
        self._start_from(plain)

    def _start_from(self, plain: Floats) -> None:
        self._plain = self.matrix = plain
        secants, self._secants = self._secants, []
        for secant in secants:
            self.correct(*secant)

    def rescale(self, factor: float) -> None:
        """Multiply all curvatures by `factor`."""
        self.curvatures, self._roots = factor * self.curvatures, np.sqrt(factor) * self._roots
        self._secants = [(move, factor * change) for move, change in self._secants]
        if self.matrix is not self._plain:
            self.matrix *= factor
        self._plain *= factor

    def correct(self, move: Floats, change: Floats) -> None:
        """A BFGS update, after which the matrix times `move` is the gradient's `change`.

        `move` must be 0 outside the matrix's columns. An update that looks unsound is skipped.
        """
        s, y = move[self.columns], change[self.columns]
        expected = self.matrix @ s
        bend, true_bend = inner(s, expected), inner(s, y)
        if not 0 < bend / TRUSTED_SECANT < true_bend < TRUSTED_SECANT * bend:
            return
        if inner(y - expected, y - expected) < NEGLIGIBLE_MISS**2 * inner(y, y):
            return
        pair = np.column_stack([y / np.sqrt(true_bend), expected / np.sqrt(bend)])
        # Single precision can leave the matrix indefinite, and the update would magnify that.
        if np.all(self.matrix.diagonal() + pair**2 @ [0.5, -1] >= 0):
            self._secants.append((move, change))
            self.matrix = self._plain.copy() if self.matrix is self._plain else self.matrix
            blas.dgemm(
                1.0, pair, pair * [1, -1], 1.0, self.matrix.T, trans_b=True, overwrite_c=True
            )

    def _most_blocks(self, entries: int) -> int:
        return max(PARTIAL_SUM_BYTES // (8 * entries), 2)

    def _sum(self, known: int) -> Floats:
        """Sum the rows of the Gram matrix that come after the first `known`."""
        return self._sum_tiles(known) if self._by_tiles else self._sum_pairs(known)

    def _sum_tiles(self, known: int) -> Floats:
        design, size, rows = self._design, self.columns.size, np.flatnonzero(self._roots)
        entries, (fill, places) = (size - known) * size, tile_filler(design, self.columns)
        row_bytes = size * np.dtype(self._precision).itemsize
        height = max(2 * (size - known), 128, LEAST_TILE_BYTES // row_bytes)
        height = min(height, MOST_TILE_BYTES // row_bytes)

        def block(first: int, end: int) -> Floats:
            total = None
            room = np.empty((min(height, end - first), size + 1), self._precision)
            for chosen in np.array_split(rows[first:end], -(-(end - first) // height) or 1):
                fill(design.rows, chosen, places, self._roots, room)
                old, new = room[: chosen.size, :known], room[: chosen.size, known:size]
                part = np.empty((size - known, size), self._precision)
                np.matmul(new.T, old, out=part[:, :known])
                np.matmul(new.T, new, out=part[:, known:])  # BLAS sums only half, by symmetry
                total = np.asarray(part, float) if total is None else np.add(total, part, out=total)
            assert total is not None
            return total

        work = rows.size * max(entries, 50 * size)
        most = min(
            self._most_blocks(entries // 8 + 1), int(work / LEAST_BLOCK), max(rows.size // size, 2)
        )
        return _summed(map_blocks(block, split_evenly(rows.size, most)))

    def _sum_pairs(self, known: int) -> Floats:
        rows, size, slots = self._design.rows, self.columns.size, _slots(self._design, self.columns)
        add, entries = (
            hessians.add_border if known else hessians.add_outer_products,
            (size - known) * size,
        )

        def block(first: int, end: int) -> Floats:
            part = aligned_zeros(entries).reshape(-1, size)
            places, values = aligned_zeros(size + 1, np.uint64), aligned_zeros(size + 1)
            add(rows, first, end, slots, self._roots, places, values, part)
            return part

        # Clearing and adding a block's matrix must take little time beside reading its rows.
        most = min(self._most_blocks(entries), max(self._design.entries // (8 * entries), 2))
        total = _summed(map_blocks(block, split_rows(rows.starts, most)))
        if not known:
            hessians.mirror(total)
        return total


def tile_filler(design: Design, columns: Indices) -> tuple[Callable[..., None], Indices]:
    """The kernel that copies some rows of these columns into a dense tile.

    Also returns the kernel's third argument, which tells it where the columns are.
    """
    if design.layout == "dense":
        return hessians.gather_rows, columns
    return hessians.expand_rows, _slots(design, columns)


def _slots(design: Design, columns: Indices) -> Indices:
    """Each packed column's place among `columns`, or `columns.size` if it is not among them."""
    slots = np.full(design.d, columns.size, np.uint32)
    slots[columns] = np.arange(columns.size)
    return design.pack(slots)


def _summed(parts: list[Floats]) -> Floats:
    while len(parts) > 1:
        parts[0] += parts.pop()
    return parts[0]
