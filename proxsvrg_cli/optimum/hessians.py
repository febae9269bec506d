"""The loss's Hessian on a working set of columns: as a Gram matrix if small, else as a factor."""

from abc import ABC, abstractmethod

import numpy as np
from scipy import linalg

from proxsvrg_cli.arrays import Floats, Indices, Mask
from proxsvrg_cli.kernels import batch, newton
from proxsvrg_cli.kernels.rows import Rows, frozen
from proxsvrg_cli.kernels.threads import map_blocks, split_rows
from proxsvrg_cli.problem.design import Design
from proxsvrg_cli.problem.penalty import inner

LARGEST_GRAM = 2000
GRAM_BYTES = 2**26  # for all the blocks' partial sums together
TILE_ROWS = 512


class Hessian(ABC):
    """H = factor, or H = factor factor'. The `image` of a vector s is factor' s."""

    factor: Rows
    is_gram: bool
    diagonal: Floats

    @abstractmethod
    def image(self, s: Floats) -> Floats: ...

    @abstractmethod
    def product(self, image: Floats) -> Floats:
        """H s, from the image of s."""

    @abstractmethod
    def solve(self, face: Mask, ridge: Floats, rhs: Floats, accuracy: float) -> Floats:
        """Solve (H + diag(ridge)) s = rhs on a face, with s = 0 off it."""


def build_hessian(design: Design, working: Indices, curvatures: Floats) -> Hessian:
    slots = np.full(design.d, working.size, np.uint32)
    slots[working] = np.arange(working.size)
    slots, roots = design.pack(slots), np.sqrt(curvatures / design.n)
    if working.size <= LARGEST_GRAM:
        return GramHessian(_gram_matrix(design, working, slots, roots))
    return FactoredHessian(design, working, slots, roots)


class GramHessian(Hessian):
    is_gram = True

    def __init__(self, gram: Floats) -> None:
        self._gram, self.diagonal = gram, gram.diagonal().copy()
        starts = np.arange(len(gram) + 1) * len(gram)
        self.factor = Rows(frozen(starts, np.uint64), None, frozen(gram.ravel()))

    def image(self, s: Floats) -> Floats:
        return self._gram @ s

    def product(self, image: Floats) -> Floats:
        return image

    def solve(self, face: Mask, ridge: Floats, rhs: Floats, accuracy: float) -> Floats:
        s = np.zeros(face.size)
        for damping in (0.0, 1e-7, 1e-3):  # rounding can make a singular Gram matrix indefinite
            system = self._gram[face][:, face]
            np.fill_diagonal(system, (self.diagonal * (1 + damping) + ridge)[face])
            *_, s[face], failed = linalg.lapack.dposv(system.T, rhs[face], overwrite_a=True)
            if not failed:
                return s
        return np.zeros(face.size)


class FactoredHessian(Hessian):
    """The scaled columns, in single precision: that changes Newton's path, but not its limit."""

    is_gram = False

    def __init__(self, design: Design, working: Indices, slots: Indices, roots: Floats) -> None:
        counts = design.column_counts[working]
        if design.layout == "dense":
            counts = np.full(working.size, design.n)
        starts = np.concatenate([[0], np.cumsum(counts)]).astype(np.uint64)
        rows, values = np.empty(starts[-1], np.uint32), np.empty(starts[-1], np.float32)
        newton.transpose_rows(design.rows, slots, roots, starts[:-1].copy(), rows, values)
        self.factor = Rows(frozen(starts, "u8"), frozen(rows, "u4"), frozen(values, "f4"))
        self._n, self._blocks = design.n, split_rows(starts, most=rows.size // (16 * design.n))
        self.diagonal = np.empty(working.size)
        batch.squared_norms(self.factor, 0, working.size, self.diagonal)

    def image(self, s: Floats) -> Floats:
        def combine(first: int, end: int) -> Floats:
            part = np.zeros(self._n)
            batch.combine_rows(self.factor, first, end, s, part)
            return part

        return np.sum(map_blocks(combine, self._blocks), axis=0)

    def product(self, image: Floats) -> Floats:
        out = np.empty(self.diagonal.size)
        map_blocks(
            lambda first, end: batch.multiply(self.factor, first, end, image, out), self._blocks
        )
        return out

    def solve(self, face: Mask, ridge: Floats, rhs: Floats, accuracy: float) -> Floats:
        """Conjugate gradients, until the residual is `accuracy` in the preconditioner's norm."""
        inverse = face / (self.diagonal + ridge)
        s, residual = np.zeros(face.size), rhs * face
        direction = inverse * residual
        size = inner(residual, direction)
        for _ in range(200):
            if size <= accuracy**2:
                break
            bent = self.product(self.image(direction)) + ridge * direction
            length = size / inner(direction, bent)
            s += length * direction
            residual -= length * bent
            previous, size = size, inner(residual, inverse * residual)
            direction = inverse * residual + size / previous * direction
        return s


def _gram_matrix(design: Design, working: Indices, slots: Indices, roots: Floats) -> Floats:
    size = working.size
    entries = design.matrix.nnz if size == design.d else design.column_counts[working].sum()
    # Where BLAS on dense tiles overtakes the scattered sums. It is less efficient when narrow.
    by_tiles = entries / (design.n * size) > (0.15 if size > 128 else 0.4)

    def sum_tiles(first: int, end: int) -> Floats:
        gram = np.zeros((size + 1, size + 1))
        rows = first + np.flatnonzero(roots[first:end])
        for done in range(0, rows.size, TILE_ROWS):
            chosen = rows[done : done + TILE_ROWS]
            tile = np.zeros((chosen.size, size + 1))
            newton.expand_rows(design.rows, chosen, slots, roots, tile)
            gram += tile.T @ tile
        return gram[:size, :size]

    def sum_pairs(first: int, end: int) -> Floats:
        half = np.zeros((size, size))
        places, values = np.empty(size + 1, np.uint64), np.empty(size + 1)
        newton.add_outer_products(design.rows, first, end, slots, roots, places, values, half)
        return half

    blocks = split_rows(design.rows.starts, most=min(max(GRAM_BYTES // (32 * size**2), 2), 8))
    first, *others = map_blocks(sum_tiles if by_tiles else sum_pairs, blocks)
    gram = np.ascontiguousarray(sum(others, start=first))
    return gram if by_tiles else gram + gram.T - np.diag(gram.diagonal())
