"""The Hessian as A' D A, never formed: conjugate gradients, for a large working set."""

from collections.abc import Callable

import numpy as np

from proxsvrg_cli.arrays import Floats, Indices, Mask
from proxsvrg_cli.kernels import newton
from proxsvrg_cli.kernels.memory import frozen
from proxsvrg_cli.kernels.rows import Rows
from proxsvrg_cli.kernels.threads import map_blocks, split_rows
from proxsvrg_cli.optimum.hessian import Hessian, ModelArrays
from proxsvrg_cli.problem.design import Design, index_type
from proxsvrg_cli.problem.penalty import inner

MOST_CG_STEPS = 200
SWEEPS = 2


class Columns:
    """The matrix by columns, in single precision: that changes Newton's path, but not its limit."""

    def __init__(self, design: Design) -> None:
        dense = design.layout == "dense"
        counts = np.full(design.d, design.n) if dense else design.pack(design.column_counts)
        starts = np.concatenate([[0], np.cumsum(counts), [counts.sum()]]).astype(np.uint64)
        rows = np.empty(starts[-1], np.promote_types(index_type(design.n), np.uint16))
        values = None if design.rows.values is None else np.empty(starts[-1], np.float32)
        newton.transpose_rows(design.rows, starts.copy(), rows, values)
        self.rows = Rows(starts, rows, values)
        # Every column that the design dropped is the empty one at the end.
        self.places = design.unpack(np.arange(design.width), design.width).astype(np.uint32)


class FactoredHessian(Hessian):
    """The image of s is D A s."""

    forcing = 0.2
    rounds = 4
    faces = 3

    def __init__(self, columns: Columns, working: Indices, curvatures: Floats) -> None:
        self._columns, self._working = columns, working
        self._rows, self._chosen = columns.rows, columns.places[working]
        self._curvatures = frozen(curvatures)
        self._inverse = np.divide(
            1, curvatures, out=np.zeros_like(curvatures), where=curvatures > 1e-300
        )
        lengths = self._rows.starts[self._chosen + 1] - self._rows.starts[self._chosen]
        starts = np.concatenate([[0], np.cumsum(lengths.astype(np.int64))])
        self._blocks = split_rows(starts, most=min(int(starts[-1]) // (12 * curvatures.size), 4))
        self.diagonal = self._for_each_column(newton.weigh_squares, self._curvatures)
        self.products = 0  # how hard the subproblem was

    def image(self, s: Floats) -> Floats:
        def combine(first: int, end: int) -> Floats:
            part = np.zeros(self._curvatures.size)
            newton.combine_chosen(self._rows, self._chosen[first:end], s[first:end], part)
            return part

        first, *others = map_blocks(combine, self._blocks)
        return self._curvatures * sum(others, first)

    def product(self, image: Floats) -> Floats:
        self.products += 1
        return self._for_each_column(newton.multiply_chosen, image)

    def energy(self, s: Floats, image: Floats) -> float:
        return inner(image, self._inverse * image)

    def descend(
        self, model: ModelArrays, box: tuple[float, float], z: Floats, image: Floats
    ) -> None:
        self.products += 2 * SWEEPS
        newton.descend_coordinates(
            self._rows, self._chosen, self._curvatures, self.diagonal, model, box, z, image, SWEEPS
        )

    def solve(self, face: Mask, ridge: Floats, rhs: Floats, accuracy: float) -> Floats:
        """Until the residual is `accuracy`, in the norm of the diagonal preconditioner."""
        on_face = FactoredHessian(self._columns, self._working[face], self._curvatures)
        ridge, residual = ridge[face], rhs[face]
        inverse = 1 / (on_face.diagonal + ridge)
        s, direction = np.zeros(ridge.size), inverse * residual
        size = inner(residual, direction)
        enough = max(accuracy**2, 1e-20 * size)  # beyond that, only rounding is left
        while size > enough and on_face.products < MOST_CG_STEPS:
            bent = on_face.product(on_face.image(direction)) + ridge * direction
            if not (bend := inner(direction, bent)) > 0:
                break
            length = size / bend
            s += length * direction
            residual -= length * bent
            previous, size = size, inner(residual, inverse * residual)
            direction = inverse * residual + size / previous * direction
        self.products += on_face.products
        solution = np.zeros(face.size)
        solution[face] = s
        return solution

    def _for_each_column(self, kernel: Callable[..., None], vector: Floats) -> Floats:
        out = np.empty(self._chosen.size)

        def fill(first: int, end: int) -> None:
            kernel(self._rows, self._chosen[first:end], vector, out[first:end])

        map_blocks(fill, self._blocks)
        return out
