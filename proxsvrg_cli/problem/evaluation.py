"""The mean loss and its gradient, in one read of the data: at one point, or at one in each lane."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from proxsvrg_cli.arrays import Floats
from proxsvrg_cli.kernels.batch import evaluate_loss
from proxsvrg_cli.kernels.lanes import Lanes
from proxsvrg_cli.kernels.losses import Terms
from proxsvrg_cli.kernels.memory import frozen
from proxsvrg_cli.kernels.threads import map_blocks
from proxsvrg_cli.kernels.tiles import MOST_ROWS
from proxsvrg_cli.kernels.vectors import SIZE
from proxsvrg_cli.problem.design import Design

FEWEST_IN_LANES = 3  # points; eight cost about as much as that many reads for one


class Evaluation(NamedTuple):
    """The mean loss at a point, without any penalty."""

    value: float
    gradient: Floats
    predictions: Floats
    slopes: Floats  # each example's weighted derivative with respect to its prediction


def mean_loss(
    design: Design,
    terms: Terms,
    x: Floats,
    *,
    value: bool = True,
    gradient: bool = False,
    predictions: Floats | None = None,
    slopes: Floats | None = None,
    are_known: bool = False,
) -> tuple[Any, Floats]:
    """The value and the gradient. It fills any `slopes`, and any `predictions` unless known."""
    lanes = Lanes(x.shape[1:])
    packed = lanes.array(frozen(design.pack(x)))

    def evaluate_block(first: int, end: int) -> tuple[Any, Floats]:
        part, tile = lanes.zeros(design.width if gradient else 0), lanes.zeros(MOST_ROWS)
        # A slope can take the place of a prediction that is not kept.
        arrays = (tile if kept is None else kept for kept in (predictions, slopes, part))
        total = evaluate_loss(
            design.rows, first, end, terms, packed, not are_known, value, gradient,
            *map(lanes.array, arrays),
        )  # fmt: skip
        return total, part

    totals, parts = zip(*map_blocks(evaluate_block, design.blocks), strict=True)
    mean = design.unpack(sum(parts[1:], parts[0]) / design.n) if gradient else parts[0]
    shares = np.divide(totals, design.n).T.tolist()
    return np.array([*map(math.fsum, shares)]) if lanes.shape else math.fsum(shares), mean


def evaluate_each(
    design: Design, terms: Terms, points: Sequence[Floats], gradient: bool, predictions: bool
) -> list[Evaluation]:
    """At up to eight points, in lanes where that is faster. No slopes are kept."""
    if 1 < len(points) < FEWEST_IN_LANES:
        return [evaluate_each(design, terms, [x], gradient, predictions)[0] for x in points]
    x = (
        points[0]
        if len(points) == 1
        else np.transpose([*points, *[points[0]] * (SIZE - len(points))])
    )
    z = np.empty((design.n, *x.shape[1:])) if predictions else None
    values, gradients = mean_loss(design, terms, x, gradient=gradient, predictions=z)
    rows = (np.atleast_2d(each.T) for each in (gradients, gradients[:0] if z is None else z))
    found = zip(np.atleast_1d(values).tolist(), *rows, strict=True)
    return [Evaluation(value, mean, own, np.empty(0)) for value, mean, own in found][: len(points)]
