"""Newton's subproblem by conjugate gradients, for a working set too large for a Gram matrix.

The Hessian is A' D A, where the diagonal matrix D holds the rows' curvatures. It is never formed:
each product with it reads the data. `RowHessian` reads whole rows. `ColumnHessian` reads only the
working set's columns, from a copy of sparse data that is stored by columns.
"""

from abc import abstractmethod
from collections.abc import Callable

import numpy as np

from proxsvrg_cli.arrays import Floats, Indices, Mask
from proxsvrg_cli.kernels.matrix.rows import Rows
from proxsvrg_cli.kernels.reference import hessians
from proxsvrg_cli.kernels.reference.quadratic import descend_coordinates
from proxsvrg_cli.kernels.simd.memory import frozen
from proxsvrg_cli.optimum.subproblem import Face, Hessian, Model
from proxsvrg_cli.parallel.threads import map_blocks, split_rows
from proxsvrg_cli.problem.design import Design, index_type
from proxsvrg_cli.problem.penalty import inner

SWEEPS = 5  # descent sweeps between linear solves: a few find the zeros, and more gain little
INTERCEPT_SHARE = 0.01  # the preconditioner keeps at least this share of the intercept's diagonal
EVEN = 5  # columns count as equally large if their squares on 100 rows are within this factor


class ImplicitHessian(Hessian):
    # Solve only roughly. Each product reads the data, so a new Newton step is soon worth more.
    forcing, rounds = 0.2, 4
    # Iterations of conjugate gradients before the zeros, and the Hessian's form, are reconsidered.
    most_steps = 200
    products = 0  # products with the Hessian so far, from which the next step's cost is predicted

    @abstractmethod
    def on(self, free: Mask) -> "ImplicitHessian":
        """The Hessian's block on the coordinates that `free` marks."""

    def energy(self, s: Floats, image: Floats) -> float:
        """s' H s, from s and its image."""
        return inner(s, image)

    def preconditioner(self, ridge: Floats) -> Floats:
        return self.diagonal + ridge

    def inverse_preconditioner(self, ridge: Floats) -> Callable[[Floats], Floats]:
        inverse = 1 / self.preconditioner(ridge)
        return lambda residual: inverse * residual

    def solve(self, model: Model, face: Face, z: Floats, image: Floats, accuracy: float) -> None:
        direction = np.zeros(z.size)
        direction[face.free] = self._conjugate_gradients(model, face, accuracy)
        if model.is_smooth:  # no kink or bound can block the step, and the image is not used again
            z += direction
        else:
            self._step_to_edge(model, face, direction, z, image)

    def _conjugate_gradients(self, model: Model, face: Face, accuracy: float) -> Floats:
        """The step to the minimum on the face, by preconditioned conjugate gradients.

        They stop once the gradient that is left is below the model's `negligible_slope`, or is
        about `accuracy` in the norm of `Model.residual`, or after `most_steps`.
        """
        on_face, residual = self.on(face.free), -face.slope[face.free]
        ridge, s = model.ridge[face.free], np.zeros(residual.size)
        if not (first := inner(residual, residual / (on_face.diagonal + ridge))) > 0:
            return s
        precondition = on_face.inverse_preconditioner(ridge)
        direction = precondition(residual)
        size = residual @ direction
        enough = max(accuracy**2 / first, 1e-20) * size  # beyond that, only rounding is left
        for _ in range(self.most_steps):
            if not (size > enough and residual @ residual > model.negligible_slope**2):
                break
            self.products += 1
            bent = on_face.product(on_face.image(direction)) + ridge * direction
            if not (bend := direction @ bent) > 0:
                break
            length = size / bend
            s += length * direction
            residual -= length * bent
            scaled = precondition(residual)
            previous, size = size, residual @ scaled
            direction = scaled + size / previous * direction
        return s

    def _step_to_edge(
        self, model: Model, face: Face, direction: Floats, z: Floats, image: Floats
    ) -> None:
        """Move z along `direction`, stopping each coordinate at its edge of the face."""
        ends = np.where(direction > 0, face.upper, face.lower)
        lengths = np.divide(ends - z, direction, out=np.full(z.size, np.inf), where=direction != 0)
        edge = lengths.min()
        # Try long steps first, since they can bring many coordinates to their edges at once. The
        # last length tried goes no further than the first edge, so it always lowers the model.
        for length in (*(t for t in 0.5 ** np.arange(10) if t > edge), min(edge, 1.0)):
            moved = np.where(lengths <= length, ends, z + length * direction)
            move = moved - z
            change = self.image(move)
            bend = self.energy(move, change) + inner(move, model.ridge * move)
            if inner(move, face.slope) + 0.5 * bend < 0:
                z[:] = moved
                image += change
                return


class RowHessian(ImplicitHessian):
    """Each product reads the problem's own rows once, so no copy of the data is needed.

    `means` are from `column_means`. With them, the working set must be all the columns.
    """

    def __init__(
        self,
        design: Design,
        working: Indices,
        curvatures: Floats,
        diagonal: Floats | None = None,
        means: Floats | None = None,
    ) -> None:
        self._design, self._working, self._curvatures = design, working, curvatures
        self._means = means
        self._places = design.places[working]
        self.diagonal = design.column_squares(curvatures)[working] if diagonal is None else diagonal
        self._stiffness = 2.0

    def on(self, free: Mask) -> "RowHessian":
        working, means = self._working[free], self._means if free.all() else None
        return RowHessian(self._design, working, self._curvatures, self.diagonal[free], means)

    def preconditioner(self, ridge: Floats) -> Floats:
        """The diagonal of H plus the ridge; but with more columns than rows, a more even one.

        The ridge alone then curves most directions. Conjugate gradients deal with that repeated
        eigenvalue in one step, unless dividing by the diagonal scatters it. So a column with few
        non-zeros and a large diagonal entry gets the geometric mean of that entry and the median
        one.
        """
        whole, design = self.diagonal + ridge, self._design
        if whole.size <= design.n:
            return whole
        density = design.column_counts[self._working] / design.n
        # The intercept counts as such a column: the others together nearly make up its ones.
        if design.has_intercept:
            density[self._working == design.d - 1] = INTERCEPT_SHARE
        return whole * np.clip(np.sqrt(np.median(whole) / whole), density, 1.0)

    def inverse_preconditioner(self, ridge: Floats) -> Callable[[Floats], Floats]:
        """With `means`, it acts on the centred columns, which is a change of variables."""
        plain, means = super().inverse_preconditioner(ridge), self._means
        if means is None:
            return plain

        def centred(residual: Floats) -> Floats:
            step = plain(residual - means * residual[-1])
            step[-1] -= means @ step
            return step

        return centred

    def image(self, s: Floats) -> Floats:
        if not s.any():
            return np.zeros(s.size)
        packed = np.zeros(self._design.width + 1)
        packed[self._places] = s
        scratch = np.empty(self._design.n)
        total = self._design.per_column(hessians.add_bends, self._curvatures, packed, scratch)
        return np.append(total, 0.0)[self._places]

    def descend(self, model: Model, z: Floats, image: Floats, accuracy: float) -> None:
        """Proximal gradient steps, scaled by a multiple of the diagonal that is found by trial."""
        successes = 0
        while successes < SWEEPS and self._stiffness < 4 * z.size:
            curvature = self._stiffness * self.diagonal + model.ridge
            moved = model.prox_step(z, model.slope(z, image), curvature)
            move = moved - z
            change = self.image(move)
            self.products += 1
            if inner(move, change) <= 1.5 * self._stiffness * inner(move, self.diagonal * move):
                z[:] = moved
                image += change
                successes += 1
            else:
                self._stiffness *= 2


def even_diagonal(design: Design, curvatures: Floats) -> Floats | None:
    """A cheap stand-in for the Hessian's diagonal on dense data, which saves a pass.

    If the columns are all of about one size, each gets the diagonal's mean, and an intercept gets
    its own entry. Otherwise this returns None.
    """
    rows = design.some_rows(100)
    sizes = np.einsum("ij,ij->j", rows, rows)
    if not sizes.max() < EVEN * sizes.min():
        return None
    columns, ones = sizes.size, curvatures.sum()
    mean = (inner(curvatures, design.squared_norms) - ones * design.has_intercept) / columns
    # Beside an intercept's 1, tiny columns are lost to rounding in the rows' norms.
    if not mean > 1e-8 * ones:
        return None
    return np.where(np.arange(design.d) < columns, mean, ones)


def column_means(design: Design, curvatures: Floats) -> Floats:
    """Each column's mean, weighted by the curvatures; but 0 for the last, which is the intercept's.

    More columns than rows can make up the intercept's ones, and only l2 curves the direction in
    which the two cancel. Conjugate gradients spend many steps on that tiny eigenvalue. With their
    means subtracted, the columns are orthogonal to the ones, and no step needs that direction.
    """
    sums = design.transposed_product(curvatures)
    return np.append(sums[:-1] / sums[-1], 0.0)


class Columns:
    """A copy of sparse data that is stored by columns: each row of `rows` is a column of A.

    Its values are in single precision. Only the Hessian uses them, so that changes the path of
    Newton's method but not its limit.
    """

    def __init__(self, design: Design) -> None:
        counts = design.pack(design.column_counts)
        # One empty column is added at the end, to stand for every column that the design dropped.
        starts = np.concatenate([[0], np.cumsum(counts), [counts.sum()]]).astype(np.uint64)
        rows = np.empty(starts[-1], np.promote_types(index_type(design.n), np.uint16))
        values = None if design.rows.values is None else np.empty(starts[-1], np.float32)
        hessians.transpose_rows(design.rows, starts.copy(), rows, values)
        self.rows, self.places = Rows(starts, rows, values), design.places


class ColumnHessian(ImplicitHessian):
    """Each product reads only the working set's columns. The image of s is D A s."""

    def __init__(
        self, columns: Columns, working: Indices, curvatures: Floats, diagonal: Floats | None = None
    ) -> None:
        self._columns, self._working = columns, working
        self._rows, self._chosen = columns.rows, columns.places[working]
        self._curvatures = frozen(curvatures)
        lengths = self._rows.starts[self._chosen + 1] - self._rows.starts[self._chosen]
        starts = np.concatenate([[0], np.cumsum(lengths.astype(np.int64))])
        self._blocks = split_rows(starts, most=min(int(starts[-1]) // (12 * curvatures.size), 4))
        if diagonal is None:
            diagonal = self._for_each_column(hessians.weigh_squares, self._curvatures)
        self.diagonal = diagonal

    def on(self, free: Mask) -> "ColumnHessian":
        return ColumnHessian(
            self._columns, self._working[free], self._curvatures, self.diagonal[free]
        )

    def image(self, s: Floats) -> Floats:
        def combine(first: int, end: int) -> Floats:
            part = np.zeros(self._curvatures.size)
            hessians.combine_chosen(self._rows, self._chosen[first:end], s[first:end], part)
            return part

        first, *others = map_blocks(combine, self._blocks)
        return self._curvatures * sum(others, first)

    def product(self, image: Floats) -> Floats:
        self.products += 1
        return self._for_each_column(hessians.multiply_chosen, image)

    def energy(self, s: Floats, image: Floats) -> float:
        return inner(image, image / np.maximum(self._curvatures, 1e-300))

    def descend(self, model: Model, z: Floats, image: Floats, accuracy: float) -> None:
        self.products += SWEEPS
        descend_coordinates(
            self._rows, self._chosen, self._curvatures, self.diagonal, model.arrays, model.box,
            z, image, SWEEPS, accuracy**2,
        )  # fmt: skip

    def _for_each_column(self, kernel: Callable[..., None], vector: Floats) -> Floats:
        out = np.empty(self._chosen.size)

        def fill(first: int, end: int) -> None:
            kernel(self._rows, self._chosen[first:end], vector, out[first:end])

        map_blocks(fill, self._blocks)
        return out
