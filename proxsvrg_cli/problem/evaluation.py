"""The mean loss and its gradient, in one read of the data: at one point, or at one in each lane."""

import math
from typing import Any, NamedTuple

import numpy as np

from proxsvrg_cli.arrays import Floats
from proxsvrg_cli.kernels.batch import evaluate_loss
from proxsvrg_cli.kernels.lanes import Lanes
from proxsvrg_cli.kernels.losses import Terms
from proxsvrg_cli.kernels.memory import frozen
from proxsvrg_cli.kernels.threads import map_blocks
from proxsvrg_cli.kernels.tiles import MOST_ROWS
from proxsvrg_cli.problem.design import Design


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
    with_value: bool = True,
    slopes: Floats | None = None,
    predictions: Floats | None = None,
    are_known: bool = False,
) -> tuple[Any, Floats]:
    """The value, and with `slopes` the gradient. It fills those, and `predictions` unless known."""
    lanes = Lanes(x.shape[1:])
    packed = lanes.array(frozen(design.pack(x)))
    filled = lanes.zeros(0) if slopes is None else slopes

    def evaluate_block(first: int, end: int) -> tuple[Any, Floats]:
        part = lanes.zeros(design.width if filled.size else 0)
        arrays = lanes.zeros(MOST_ROWS) if predictions is None else predictions, filled, part
        total = evaluate_loss(
            design.rows, first, end, terms, packed, not are_known, with_value,
            *map(lanes.array, arrays),
        )  # fmt: skip
        return total, part

    totals, parts = zip(*map_blocks(evaluate_block, design.blocks), strict=True)
    gradient = design.unpack(sum(parts[1:], parts[0]) / design.n) if filled.size else parts[0]
    shares = np.divide(totals, design.n).T.tolist()
    return np.array([*map(math.fsum, shares)]) if lanes.shape else math.fsum(shares), gradient
