"""Small synthetic problems, one shape for each kernel path."""

import numpy as np

from proxsvrg_cli import Problem
from proxsvrg_cli.kit.linking import Costs

# With these costs in `kit/linking.py`, vectors are linked wherever steps can be lazy.
FREE_LINKING = {"LINEAR": Costs(0, 0), "PIECEWISE": Costs(0, 0)}
SHAPES = {"lazy": (40, 150, 0.025), "sweep": (40, 13, 0.3), "dense": (40, 7, 0.85)}
LOSSES = ["logistic", "squared", "squared-hinge", "huber"]
CONSTRAINTS = [
    "nonnegative",
    {"box": [-0.2, 0.1]},
    {"box": [0.05, 0.4]},
    {"l2-ball": 0.4},
    {"l1-ball": 0.6},
    "simplex",
]


def arrays(layout="sweep", loss="logistic", binary=False, seed=0, d=None):
    """Rows of uneven norm, with a zero row and an empty column."""
    n, usual, density = SHAPES[layout]
    d = d or usual
    rng = np.random.default_rng(seed)
    matrix = rng.normal(size=(n, d)) * rng.uniform(0.3, 2, (n, 1)) * (rng.random((n, d)) < density)
    matrix[3], matrix[:, 2] = 0, 0
    matrix = (matrix != 0).astype(float) if binary else matrix
    scores = matrix @ rng.normal(size=d) + rng.normal(size=n)
    return matrix, np.where(scores > 0, 1.0, -1.0) if loss in (
        "logistic",
        "squared-hinge",
    ) else scores


def small_problem(layout="sweep", loss="logistic", binary=False, l1=0.01, l2=0.02, **options):
    return Problem(*arrays(layout, loss, binary), loss=loss, l1=l1, l2=l2, **options)
