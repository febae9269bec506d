"""Newton's subproblem on a ball or the simplex, as a search for one Lagrange multiplier."""

import math
from dataclasses import replace

import numpy as np
from scipy.optimize import brentq

from proxsvrg_cli.arrays import Floats
from proxsvrg_cli.optimum.quadratic import Model, minimise
from proxsvrg_cli.problem.constraints import Constraint


def minimise_coupled(model: Model, constraint: Constraint, accuracy: float) -> Floats:
    solved: dict[float, tuple[float, Floats]] = {}

    def excess(multiplier: float) -> float:
        """By how much the relaxed solution is too large. It falls as the multiplier grows."""
        if multiplier not in solved:
            nearest = min(solved, key=lambda known: abs(known - multiplier), default=None)
            start = model.centre if nearest is None else solved[nearest][1]
            z = minimise(_relaxed(model, constraint.kind, multiplier), start, accuracy)
            size = np.linalg.norm(z, 2 if constraint.kind == "l2-ball" else 1)
            solved[multiplier] = float(size) - constraint.radius, z
        return solved[multiplier][0]

    if excess(0.0) == 0 or (excess(0.0) < 0 and constraint.kind != "simplex"):
        return solved[0.0][1]
    near, far = 0.0, math.copysign(np.abs(model.gradient).max() or 1.0, excess(0.0))
    while excess(far) * excess(0.0) > 0:
        near, far = far, 4 * far
    brentq(excess, near, far, xtol=1e-15 * abs(far), rtol=1e-14, disp=False)

    # Interpolating between the two sides meets the constraint even where the path is steep.
    high, over = solved[max(known for known in solved if solved[known][0] >= 0)]
    low, under = solved[min(known for known in solved if solved[known][0] <= 0)]
    return over if high == low else over + high / (high - low) * (under - over)


def _relaxed(model: Model, kind: str, multiplier: float) -> Model:
    if kind == "l2-ball":
        gradient = model.gradient + multiplier * model.centre
        return replace(model, gradient=gradient, ridge=model.ridge + multiplier)
    if kind == "l1-ball":
        return replace(model, l1=model.l1 + multiplier)
    return replace(model, gradient=model.gradient + multiplier, box=(0.0, math.inf))
