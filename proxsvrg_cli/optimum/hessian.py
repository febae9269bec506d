"""What Newton's subproblem needs of the loss's Hessian on a working set of columns."""

from abc import ABC, abstractmethod
from typing import ClassVar

from proxsvrg_cli.arrays import Floats, Mask

ModelArrays = tuple[Floats, Floats, Floats, Floats]  # ridge, gradient, l1, centre


class Hessian(ABC):
    """The `image` of a vector s is linear in s, and holds most of the work of computing H s."""

    forcing: ClassVar[float]  # the share of its first residual at which a subproblem is solved
    rounds: ClassVar[int]  # of coordinate descent and linear solves, at most, in a subproblem
    faces: ClassVar[int]  # linear solves in a row, before coordinate descent looks again
    diagonal: Floats

    @abstractmethod
    def image(self, s: Floats) -> Floats: ...

    @abstractmethod
    def product(self, image: Floats) -> Floats:
        """H s."""

    @abstractmethod
    def energy(self, s: Floats, image: Floats) -> float:
        """s' H s."""

    @abstractmethod
    def descend(
        self, model: ModelArrays, box: tuple[float, float], z: Floats, image: Floats
    ) -> None:
        """A few sweeps of coordinate descent on z and on the image of z - centre, in place."""

    @abstractmethod
    def solve(self, face: Mask, ridge: Floats, rhs: Floats, accuracy: float) -> Floats:
        """Solve (H + diag(ridge)) s = rhs on a face, with s = 0 off it."""
