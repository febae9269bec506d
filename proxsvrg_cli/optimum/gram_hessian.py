"""The Hessian as a dense matrix: exact solves, at any conditioning, for a small working set."""

import numpy as np
from scipy.linalg import lapack

from proxsvrg_cli.arrays import Floats, Indices, Mask
from proxsvrg_cli.kernels import newton
from proxsvrg_cli.kernels.memory import aligned_zeros, frozen
from proxsvrg_cli.kernels.rows import Rows
from proxsvrg_cli.kernels.threads import map_blocks, split_rows
from proxsvrg_cli.optimum.hessian import Hessian, ModelArrays
from proxsvrg_cli.problem.design import Design, dense_starts
from proxsvrg_cli.problem.penalty import inner

PARTIAL_SUM_BYTES = 2**24  # beyond two blocks
TILE_ROWS = 512


class GramHessian(Hessian):
    forcing = 1e-3
    rounds = 30
    faces = 20

    def __init__(
        self, design: Design, working: Indices, curvatures: Floats, by_tiles: bool
    ) -> None:
        self._gram = gram = _gram_matrix(design, working, np.sqrt(curvatures), by_tiles)
        self._rows = Rows(dense_starts(*gram.shape), None, frozen(gram.ravel()))
        self.diagonal = gram.diagonal().copy()

    def image(self, s: Floats) -> Floats:
        return self._gram @ s

    def product(self, image: Floats) -> Floats:
        return image

    def energy(self, s: Floats, image: Floats) -> float:
        return inner(s, image)

    def descend(
        self, model: ModelArrays, box: tuple[float, float], z: Floats, image: Floats
    ) -> None:
        every = np.arange(z.size, dtype=np.uint32)
        newton.descend_coordinates(self._rows, every, None, self.diagonal, model, box, z, image, 10)

    def solve(self, face: Mask, ridge: Floats, rhs: Floats, accuracy: float) -> Floats:
        s = np.zeros(face.size)
        for damping in (0.0, 1e-10, 1e-7, 1e-3):  # rounding can make a singular matrix indefinite
            system = self._gram[np.ix_(face, face)]
            np.fill_diagonal(system, (self.diagonal * (1 + damping) + ridge)[face])
            *_, solution, failed = lapack.dposv(system.T, rhs[face], overwrite_a=True)
            if not failed:
                s[face] = solution
                break
        return s


def _gram_matrix(design: Design, working: Indices, roots: Floats, by_tiles: bool) -> Floats:
    size = working.size
    slots = np.full(design.d, size, np.uint32)
    slots[working] = np.arange(size)
    slots = design.pack(slots)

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
        half = aligned_zeros(size * size).reshape(size, size)
        places, values = aligned_zeros(size + 1, np.uint64), aligned_zeros(size + 1)
        newton.add_outer_products(design.rows, first, end, slots, roots, places, values, half)
        return half

    blocks = split_rows(design.rows.starts, most=max(PARTIAL_SUM_BYTES // (8 * size**2), 2))
    gram, *others = map_blocks(sum_tiles if by_tiles else sum_pairs, blocks)
    while others:
        gram += others.pop()
    if not by_tiles:
        gram = gram + gram.T
        np.fill_diagonal(gram, gram.diagonal() / 2)
    return np.ascontiguousarray(gram)
