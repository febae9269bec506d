"""The losses by name, with what the duality gap and the reference solver need of each."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from proxsvrg_cli.arrays import Floats
from proxsvrg_cli.errors import InputError
from proxsvrg_cli.kernels.losses import Huber, Logistic, Squared, SquaredHinge, Terms
from proxsvrg_cli.parsing import choose, positive

Residuals = Callable[[], Floats]  # the predictions less the targets, for the losses that need them


@dataclass(frozen=True)
class Loss:
    """`slopes` are derivatives with respect to the prediction, without sample weights."""

    name: str
    terms: Callable[[Any, Floats], Terms]
    binary: bool
    attains_least: bool  # whether some prediction has the least loss
    smoothness: float  # the largest second derivative
    curvatures: Callable[[Floats, Residuals], Floats]
    # The Fenchel-Young gap of each example when its dual variable is `scale` times its slope.
    scaling_gaps: Callable[[Floats, Residuals, float], Floats]
    kink: float = 1.0  # of the Huber loss

    @property
    def is_quadratic(self) -> bool:
        return self.terms is Squared


def find_loss(name: Any, kink: Any = 1.0) -> Loss:
    loss, kink = LOSSES[choose(name, LOSSES, "loss")], positive(kink, "kink")
    if kink == loss.kink:
        return loss
    if loss.name != "huber":
        raise InputError(f"kink is for the huber loss, not the {loss.name}")
    return replace(loss, terms=partial(Huber, kink=kink), kink=kink)


def _logistic_curvatures(slopes: Floats, residuals: Residuals) -> Floats:
    share = np.abs(slopes)
    return share * (1 - share)


def _logistic_gaps(slopes: Floats, residuals: Residuals, scale: float) -> Floats:
    from scipy.special import rel_entr  # slow to import, and needed only when l2 = 0

    share = np.abs(slopes)
    return rel_entr(scale * share, share) + rel_entr(1 - scale * share, 1 - share)


def _squared_curvatures(slopes: Floats, residuals: Residuals) -> Floats:
    return np.ones_like(slopes)


def _clipped_curvatures(slopes: Floats, residuals: Residuals) -> Floats:
    """For a loss whose slope is the residual, clipped: 1 where the clip leaves it alone."""
    return (np.abs(residuals()) <= np.abs(slopes) * (1 + 1e-12)).astype(np.float64)


def _squared_gaps(slopes: Floats, residuals: Residuals, scale: float) -> Floats:
    return 0.5 * ((1 - scale) * slopes) ** 2


def _clipped_gaps(slopes: Floats, residuals: Residuals, scale: float) -> Floats:
    return _squared_gaps(slopes, residuals, scale) + (1 - scale) * slopes * (residuals() - slopes)


LOSSES = {
    loss.name: loss
    for loss in (
        Loss("logistic", Logistic, True, False, 0.25, _logistic_curvatures, _logistic_gaps),
        Loss("squared", Squared, False, True, 1.0, _squared_curvatures, _squared_gaps),
        Loss("squared-hinge", SquaredHinge, True, True, 1.0, _clipped_curvatures, _clipped_gaps),
        Loss("huber", Huber, False, True, 1.0, _clipped_curvatures, _clipped_gaps),
    )
}
