"""Newton's subproblem: a quadratic model plus l1, on a box.

Coordinate descent finds which coordinates are at 0 or at a bound; linear solves do the rest.
"""

import math
from dataclasses import dataclass

import numpy as np

from proxsvrg_cli.arrays import Floats
from proxsvrg_cli.optimum.hessian import Hessian
from proxsvrg_cli.problem.penalty import inner, soft_threshold


@dataclass(frozen=True)
class Model:
    """gradient.s + s'(H + diag(ridge)) s / 2 + sum(l1 |z|), where s = z - centre, for z in box."""

    hessian: Hessian
    ridge: Floats
    gradient: Floats
    l1: Floats
    box: tuple[float, float]
    centre: Floats

    def slope(self, z: Floats, image: Floats) -> Floats:
        return self.gradient + self.hessian.product(image) + self.ridge * (z - self.centre)

    def residual(self, z: Floats, slope: Floats) -> float:
        """How far each coordinate is from its own best value, in the norm of the diagonal."""
        curvature = self.hessian.diagonal + self.ridge
        best = np.clip(soft_threshold(z - slope / curvature, self.l1 / curvature), *self.box)
        return math.sqrt(inner(curvature, (best - z) ** 2))


def minimise(model: Model, start: Floats, accuracy: float) -> Floats:
    """A point whose residual is at most `accuracy`, or as near to that as rounding allows."""
    hessian, z = model.hessian, start.copy()
    image = hessian.image(z - model.centre)
    floor = 1e-16 * math.sqrt(inner(hessian.diagonal + model.ridge, z * z))
    for _ in range(hessian.rounds):
        hessian.descend((model.ridge, model.gradient, model.l1, model.centre), model.box, z, image)
        for _ in range(hessian.faces):
            z, image, blocked = _step_on_face(model, z, image, accuracy / 2)
            if not blocked:
                break
        if model.residual(z, model.slope(z, image)) <= max(accuracy, floor):
            break
    return z


def _step_on_face(
    model: Model, z: Floats, image: Floats, accuracy: float
) -> tuple[Floats, Floats, bool]:
    """Head for the minimum on z's face. Also returns whether the face's edge was in the way."""
    kinked = model.l1 > 0
    lower = np.where(kinked & (z > 0), max(model.box[0], 0.0), model.box[0])
    upper = np.where(kinked & (z < 0), min(model.box[1], 0.0), model.box[1])
    face = (lower < z) & (z < upper) & ~(kinked & (z == 0))
    slope = (model.slope(z, image) + model.l1 * np.sign(z)) * face
    if not slope.any():
        return z, image, False
    direction = model.hessian.solve(face, model.ridge, -slope, accuracy)

    room = np.where(direction > 0, upper, lower) - z
    lengths = np.divide(room, direction, out=np.full(z.size, np.inf), where=direction != 0)
    edge = lengths.min()
    # Clipped steps can leave many coordinates at their edges at once. The last one always descends.
    for length in (*(t for t in 0.5 ** np.arange(10) if t > edge), min(edge, 1.0)):
        moved = np.where(
            lengths <= length, np.where(direction > 0, upper, lower), z + length * direction
        )
        move = moved - z
        change = model.hessian.image(move)
        bend = model.hessian.energy(move, change) + inner(move, model.ridge * move)
        if inner(move, slope) + 0.5 * bend < 0:
            return moved, image + change, edge <= 1
    return z, image, False
