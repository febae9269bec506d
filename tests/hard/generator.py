"""Small synthetic problems that are hard for floating point. A seed fixes each one."""

from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from unittest.mock import patch

import numpy as np
from scipy import sparse

from proxsvrg_cli import Problem
from proxsvrg_cli.kit import linking
from proxsvrg_cli.optimum import hessian_choice, newton, routes
from proxsvrg_cli.problem import design
from tests.hard.extremes import at_the_ends
from tests.problems import FREE_LINKING

LOSSES = ["logistic", "squared", "squared-hinge", "huber"]
PENALTIES = ["none", "l1", "l2", "both"]
SETS = ["free", "intercept"] * 4 + ["nonnegative", "box", "l2-ball", "l1-ball", "simplex"]
SHAPES = {  # the ranges of n and d, and the share of non-zeros
    "tall": ((12, 40), (1, 7), 1.0),
    "half empty": ((15, 40), (4, 12), 0.35),
    "thin": ((20, 40), (12, 24), 0.08),
    "wide": ((3, 7), (22, 30), 1.0),
}
# What makes the product take a problem of this size for a large one.
AS_IF_LARGE = [
    (design, {"RENUMBER_ABOVE": 10}),
    (routes, {"WIDE": 10}),
    (hessian_choice, {"SMALL_GRAM": 0, "LARGEST_GRAM": 4}),
    (newton, {"LEAST_GROWTH": 4}),
]
AT_THE_ENDS = "at the ends of the range"  # the trait of every third problem
AS_IF_TALL = [(hessian_choice, {"LONG_PASS": 0, "TALL": 0}), (newton, {"LEAST_GROWTH": 4})]


@dataclass(frozen=True)
class Hard:
    seed: int
    a: np.ndarray
    b: np.ndarray
    options: dict  # of Problem
    is_sparse: bool
    traits: frozenset
    thresholds: list

    @property
    def matrix(self):
        return sparse.csr_array(self.a) if self.is_sparse else self.a

    def problem(self):
        return Problem(self.matrix, self.b, **self.options)

    @contextmanager
    def sized(self):
        with ExitStack() as stack:
            for module, values in [*self.thresholds, (linking, FREE_LINKING)]:
                stack.enter_context(patch.multiple(module, **values))
            yield


def ordinary_problem(seed):
    """The seed's problem before any move to the ends of the range."""
    return hard_problem(seed, may_be_extreme=False)


def with_long_gaps(hard):
    """Hundreds more rows, on two columns alone, so that the other columns are seldom touched."""
    rng, (n, d) = np.random.default_rng(hard.seed), hard.a.shape
    copied = rng.integers(n, size=rng.integers(300, 600))
    rows = np.zeros((copied.size, d))
    rows[:, rng.integers(d, size=2)] = rng.normal(size=(copied.size, 2)) * np.abs(hard.a).max()
    options = dict(hard.options)
    if "weights" in options:
        options["weights"] = np.append(options["weights"], options["weights"][copied])
    a, b = np.vstack([hard.a, rows]), np.append(hard.b, hard.b[copied])
    return replace(hard, a=a, b=b, options=options)


def hard_problem(seed, may_be_extreme=True):
    rng = np.random.default_rng(seed)
    loss, penalty = LOSSES[seed % 4], PENALTIES[seed // 4 % 4]
    region, shape = SETS[seed // 16 % len(SETS)], pick(rng, list(SHAPES))
    rows, columns, density = SHAPES[shape]
    n, d = rng.integers(*rows), rng.integers(*columns)
    a = rng.normal(size=(n, d)) * (rng.random((n, d)) < density)
    b = a @ rng.normal(size=d) + rng.normal(size=n) * pick(rng, [0.01, 1, 3])

    traits = {name for name in TWISTS if rng.random() < 0.2}
    for name, twist in TWISTS.items():
        a = twist(rng, a) if name in traits else a
    if shape == "thin":  # under 4% non-zeros, where steps are lazy
        a = np.hstack([a, np.zeros((n, 60))])[:, rng.permutation(a.shape[1] + 60)]
    traits |= {name for name in OTHER_TRAITS if rng.random() < 0.2}
    b, unit = targets(rng, b, loss, traits)

    options = {"loss": loss, "splitting": pick(rng, ["l2-in-f", "l2-in-r"])}
    strength = 10.0 ** (rng.uniform(-14, -6) if "tiny penalty" in traits else rng.uniform(-4, -1))
    options["l1"] = unit * strength * (penalty in ("l1", "both"))
    options["l2"] = strength * 10 ** rng.uniform(-1, 1) * (penalty in ("l2", "both"))
    if loss == "huber":
        options["kink"] = unit * pick(rng, [0.01, 0.3, 1.0])
    if "zero weights" in traits:
        options["weights"] = np.append([1.0, 2.0], rng.choice([0.0, 1.0, 1.0, 3.0], n - 2))
    options |= region_options(rng, region, unit)

    traits |= {loss, shape, region, f"penalty: {penalty}"}
    is_sparse, thresholds = rng.random() < 0.5, pick(rng, [[], [], [], AS_IF_LARGE, AS_IF_TALL])
    if may_be_extreme and seed % 3 == 2:
        a, b, options, extremes = at_the_ends(rng, a, b, options)
        traits |= {AT_THE_ENDS, *extremes}
    return Hard(seed, a, b, options, is_sparse, frozenset(traits), thresholds)


def pick(rng, choices):
    return choices[rng.integers(len(choices))]


def targets(rng, scores, loss, traits):
    """Also returns their unit. The first two rows are of different classes."""
    if "outliers" in traits:
        scores[-1] *= -(10.0 ** rng.integers(1, 7))
    if loss in ("logistic", "squared-hinge"):
        return np.append([1.0, -1.0], np.where(scores[2:] > 0, 1.0, -1.0)), 1.0
    unit = 10.0 ** rng.integers(-12, 13) if "targets' units" in traits else 1.0
    offset = 10.0 ** rng.integers(2, 9) if "targets far from zero" in traits else 0.0
    return unit * (scores + offset), unit


def region_options(rng, region, unit):
    size = unit * 10 ** rng.uniform(-2, 3)
    match region:
        case "free":
            return {}
        case "intercept":
            return {"intercept": True}
        case "box":
            ends = pick(rng, [(-1, 2), (0.1, 1), (-np.inf, 0.5), (-np.inf, -0.1)])
            return {"constraint": {"box": [size * end for end in ends]}}
        case "l1-ball" | "l2-ball":
            return {"constraint": {region: size}}
    return {"constraint": region}


def some_column(rng, a):
    return a[:, [rng.integers(a.shape[1])]]


def beside(rng, a, columns):
    place = pick(rng, [0, a.shape[1] // 2, a.shape[1]])
    return np.hstack([a[:, :place], columns, a[:, place:]])


def far_from_zero(rng, a):
    offset = pick(rng, [2024.0, 1e5, 1e7, 1.7e9, 1.7e12, 1.7e15])
    return a + offset * np.isin(range(a.shape[1]), rng.integers(a.shape[1], size=2))


def long_rows(rng, a):
    return a * 10 ** rng.uniform(pick(rng, [-2, 1]), 3, (len(a), 1))


def outlying_row(rng, a):
    return a * np.append(np.ones(len(a) - 1), 10.0 ** rng.integers(2, 7))[:, None]


def one_hot(rng, a):
    return beside(rng, a, np.eye(3)[rng.integers(3, size=len(a))])


def nearly_collinear(rng, a):
    noise = 10.0 ** -rng.integers(3, 17) * rng.normal(size=(len(a), 1))
    return beside(rng, a, some_column(rng, a) * (1 + noise))


def constant_column(rng, a):
    return beside(rng, a, np.full((len(a), 1), pick(rng, [1.0, 0.1, -7.3, 2024.0, 1e9, 1e-9])))


def other_units(rng, a):
    return a * 10.0 ** rng.choice([0, 0, -12, -6, -3, 3, 6, 12], pick(rng, [1, a.shape[1]]))


TWISTS = {
    "binary": lambda rng, a: (a > 0).astype(float),
    "long rows": long_rows,
    "outlying row": outlying_row,
    "repeated row": lambda rng, a: np.vstack([a[:1], a[:1], a[2:]]),
    "one-hot columns": one_hot,
    "columns far from zero": far_from_zero,
    "nearly collinear": nearly_collinear,
    "constant column": constant_column,
    "columns' units": other_units,
    "duplicate column": lambda rng, a: beside(rng, a, pick(rng, [1, -2]) * some_column(rng, a)),
    "empty columns": lambda rng, a: beside(rng, a, np.zeros((len(a), 3))),
}
OTHER_TRAITS = [
    "tiny penalty",
    "outliers",
    "zero weights",
    "targets' units",
    "targets far from zero",
]
