"""The Hessian as A' D A, never formed: conjugate gradients, for a large working set."""

import math
from abc import abstractmethod
from collections.abc import Callable

import numpy as np

from proxsvrg_cli.arrays import Floats, Indices, Mask
from proxsvrg_cli.kernels import newton
from proxsvrg_cli.kernels.memory import frozen
from proxsvrg_cli.kernels.quadratic import descend_coordinates
from proxsvrg_cli.kernels.rows import Rows
from proxsvrg_cli.kernels.threads import map_blocks, split_rows
from proxsvrg_cli.optimum.hessian import Hessian
from proxsvrg_cli.optimum.quadratic import Face, Model
from proxsvrg_cli.problem.design import Design, index_type
from proxsvrg_cli.problem.penalty import inner

GRADIENT_STEPS = 4
CYCLE, MOST_CYCLES = 5, 8  # sweeps between extrapolations
SLOW = 0.5  # a cycle that leaves this share of the last one's moves hands over to linear solves
INTERCEPT_SHARE = 0.01  # the least that it keeps of its diagonal
FACES = 3  # linear solves in a row, before descent looks again


class ImplicitHessian(Hessian):
    forcing, close_forcing = 0.2, 0.02
    rounds = 4
    most_steps = 200  # of conjugate gradients, in one solve
    products = 0  # how hard the subproblem was

    @abstractmethod
    def on(self, free: Mask) -> "ImplicitHessian":
        """The part on some of the coordinates."""

    def energy(self, s: Floats, image: Floats) -> float:
        """s' H s."""
        return inner(s, image)

    def preconditioner(self, ridge: Floats) -> Floats:
        return self.diagonal + ridge

    def solve(self, model: Model, face: Face, z: Floats, image: Floats, accuracy: float) -> None:
        for attempt in range(FACES):
            face = model.face(z, model.slope(z, image)) if attempt else face
            direction = np.zeros(z.size)
            direction[face.free] = self._conjugate_gradients(model, face, accuracy)
            if model.is_smooth:  # nothing is in the way, and the image is not needed again
                z += direction
                return
            if not self._step_to_edge(model, face, direction, z, image):
                return

    def _conjugate_gradients(self, model: Model, face: Face, accuracy: float) -> Floats:
        """Until the residual is flat, or about `accuracy` in the norm of the diagonal."""
        on_face, residual = self.on(face.free), -face.slope[face.free]
        ridge, s = model.ridge[face.free], np.zeros(residual.size)
        if not (first := inner(residual, residual / (on_face.diagonal + ridge))) > 0:
            return s
        inverse = 1 / on_face.preconditioner(ridge)
        direction = inverse * residual
        size = residual @ direction
        enough = max(accuracy**2 / first, 1e-20) * size  # beyond that, only rounding is left
        for _ in range(self.most_steps):
            if not (size > enough and residual @ residual > model.flat**2):
                break
            self.products += 1
            bent = on_face.product(on_face.image(direction)) + ridge * direction
            if not (bend := direction @ bent) > 0:
                break
            length = size / bend
            s += length * direction
            residual -= length * bent
            scaled = inverse * residual
            previous, size = size, residual @ scaled
            direction = scaled + size / previous * direction
        return s

    def _step_to_edge(
        self, model: Model, face: Face, direction: Floats, z: Floats, image: Floats
    ) -> bool:
        """Returns whether the face's edge was in the way."""
        ends = np.where(direction > 0, face.upper, face.lower)
        lengths = np.divide(ends - z, direction, out=np.full(z.size, np.inf), where=direction != 0)
        edge = lengths.min()
        # Clipped steps can leave many coordinates at their edges at once. The last always descends.
        for length in (*(t for t in 0.5 ** np.arange(10) if t > edge), min(edge, 1.0)):
            moved = np.where(lengths <= length, ends, z + length * direction)
            move = moved - z
            change = self.image(move)
            bend = self.energy(move, change) + inner(move, model.ridge * move)
            if inner(move, face.slope) + 0.5 * bend < 0:
                z[:] = moved
                image += change
                return edge <= 1
        return False


class RowHessian(ImplicitHessian):
    """Read from the problem's own rows, once for each product. It needs no copy of the data."""

    def __init__(
        self, design: Design, working: Indices, curvatures: Floats, diagonal: Floats | None = None
    ) -> None:
        self._design, self._working, self._curvatures = design, working, curvatures
        self._places = design.places[working]
        self.diagonal = self._sum(newton.add_squares) if diagonal is None else diagonal
        self._stiffness = 2.0

    def on(self, free: Mask) -> "RowHessian":
        return RowHessian(self._design, self._working[free], self._curvatures, self.diagonal[free])

    def preconditioner(self, ridge: Floats) -> Floats:
        """In wide data, rare columns share their few rows, so they depend on each other.

        The ridge alone then curves many directions, and the diagonal would scatter that one
        eigenvalue. So a large, rare column gets only the root of its excess over a typical one.
        """
        whole, design = self.diagonal + ridge, self._design
        if whole.size <= design.n:
            return whole
        density = design.column_counts[self._working] / design.n
        if design.has_intercept:  # the other columns together nearly make its ones
            density[self._working == design.d - 1] = INTERCEPT_SHARE
        return whole * np.clip(np.sqrt(np.median(whole) / whole), density, 1.0)

    def image(self, s: Floats) -> Floats:
        if not s.any():
            return np.zeros(s.size)
        packed = np.zeros(self._design.width + 1)
        packed[self._places] = s
        return self._sum(newton.add_bends, packed, np.empty(self._design.n))

    def _sum(self, kernel: Callable[..., None], *arguments: Floats) -> Floats:
        total = self._design.per_column(kernel, self._curvatures, *arguments)
        return np.append(total, 0.0)[self._places]

    def descend(self, model: Model, z: Floats, image: Floats, accuracy: float) -> None:
        """Proximal gradient steps, scaled by a multiple of the diagonal that is found by trial."""
        successes = 0
        while successes < GRADIENT_STEPS and self._stiffness < 4 * z.size:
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


class Columns:
    """Sparse rows by columns, in single precision: that changes Newton's path, not its limit."""

    def __init__(self, design: Design) -> None:
        counts = design.pack(design.column_counts)
        # Every column that the design dropped is the empty one at the end.
        starts = np.concatenate([[0], np.cumsum(counts), [counts.sum()]]).astype(np.uint64)
        rows = np.empty(starts[-1], np.promote_types(index_type(design.n), np.uint16))
        values = None if design.rows.values is None else np.empty(starts[-1], np.float32)
        newton.transpose_rows(design.rows, starts.copy(), rows, values)
        self.rows, self.places = Rows(starts, rows, values), design.places


class ColumnHessian(ImplicitHessian):
    """Read from the working set's columns alone. The image of s is D A s."""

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
            diagonal = self._for_each_column(newton.weigh_squares, self._curvatures)
        self.diagonal = diagonal

    def on(self, free: Mask) -> "ColumnHessian":
        return ColumnHessian(
            self._columns, self._working[free], self._curvatures, self.diagonal[free]
        )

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
        return inner(image, image / np.maximum(self._curvatures, 1e-300))

    def descend(self, model: Model, z: Floats, image: Floats, accuracy: float) -> None:
        """Sweeps, with Anderson's extrapolation after each few, while they gain quickly."""
        last_size = math.inf
        for _ in range(MOST_CYCLES):
            points, images = [z.copy()], [image.copy()]
            for _ in range(CYCLE):
                self.products += 1
                descend_coordinates(
                    self._rows, self._chosen, self._curvatures, self.diagonal, model.arrays,
                    model.box, z, image, 1, 0.0,
                )  # fmt: skip
                size = math.sqrt(inner(self.diagonal, (z - points[-1]) ** 2))
                if size <= accuracy:
                    return
                points.append(z.copy())
                images.append(image.copy())
            self._extrapolate(model, np.array(points), np.array(images), z, image)
            if size > SLOW * last_size:
                return
            last_size = size

    def _extrapolate(
        self, model: Model, points: Floats, images: Floats, z: Floats, image: Floats
    ) -> None:
        moves = np.diff(points, axis=0)
        products = moves * self.diagonal @ moves.T
        try:
            shares = np.linalg.solve(products, np.ones(CYCLE))
        except np.linalg.LinAlgError:
            return
        blend, blend_image = (shares @ rows[1:] / shares.sum() for rows in (points, images))
        face = model.face(z, z)
        kept = np.where(face.free, np.clip(blend, face.lower, face.upper), z)
        blend_image += self.image(kept - blend)

        def value(point: Floats, its_image: Floats) -> float:
            s = point - model.centre
            linear = inner(s, model.gradient + model.ridge * s / 2)
            kinks = inner(model.l1, np.abs(point) - np.abs(model.centre))
            return linear + kinks + self.energy(s, its_image) / 2

        if value(kept, blend_image) < value(z, image):
            z[:], image[:] = kept, blend_image

    def _for_each_column(self, kernel: Callable[..., None], vector: Floats) -> Floats:
        out = np.empty(self._chosen.size)

        def fill(first: int, end: int) -> None:
            kernel(self._rows, self._chosen[first:end], vector, out[first:end])

        map_blocks(fill, self._blocks)
        return out
