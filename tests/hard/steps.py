"""The solvers' steps on a hard problem. Each function returns what it found wrong."""

from decimal import Decimal

import numpy as np

from proxsvrg_cli import InputError
from proxsvrg_cli.kit.dual_ascent import DualAscent
from tests.hard.generator import with_long_gaps
from tests.hard.oracle import Oracle, precisely
from tests.methods.pairs import CLASSES, LINKED, METHODS, own_steps, plain_steps, reaching
from tests.methods.plain import Plain

PASSES = 3
AGREEMENT = 1e-9  # of x's size
# A hard problem can magnify rounding without limit. Twins that are disturbed by a thousand
# roundings show by how much, and the product may stray ten times as far as they do.
DISTURBANCE, LEEWAY = 1e-13, 10
PUT_OFF = (*LINKED, "prox-svrg", "adagrad")  # one method for each way of putting steps off
CHAOS = 1e-3  # once the twins differ by this share, they say nothing more


def methods_for(hard):
    """One setting of each method that takes the problem. The seed rotates the settings."""
    problem, rng = hard.problem(), np.random.default_rng(hard.seed)
    for name in CLASSES:
        settings = [given for other, given in METHODS if other == name]
        given = settings[rng.integers(len(settings))]
        if isinstance(given.get("sampling"), np.ndarray):
            given = given | {"sampling": np.linspace(1, 3, problem.n)}
        if given.get("batch", 1) > problem.n:
            given = given | {"batch": problem.n}
        try:
            CLASSES[name](**given).check(problem.penalty, problem.intercept)
        except InputError:
            continue
        yield name, given


def runs_with_long_gaps(hard):
    if hard.problem().design.layout == "lazy":
        longer = with_long_gaps(hard)
        yield from ((longer, *method) for method in methods_for(longer) if method[0] in PUT_OFF)


class Disturbed(Plain):
    def __init__(self, hard, seed):
        self.rng = np.random.default_rng(seed)
        super().__init__(self.disturbed(hard.a), hard.b, **hard.options)

    def disturbed(self, values):
        return values * (1 + DISTURBANCE * self.rng.normal(size=np.shape(values)))

    def losses(self, z):
        return self.disturbed(super().losses(z))

    def loss_gradient(self, i, x):
        return self.disturbed(super().loss_gradient(i, x))

    def prox(self, *arguments):
        return self.disturbed(super().prox(*arguments))


def compare_with_twin(hard, name, given):
    """Returns the number of points compared, and what was wrong."""
    with hard.sized():
        compared, faults = compare_with_twins(hard, name, given, disturbed=1)
        if faults:  # one disturbed twin may land beside the plain one by chance
            return compare_with_twins(hard, name, given, disturbed=16)
    return compared, faults


@np.errstate(all="ignore")
def compare_with_twins(hard, name, given, disturbed):
    twins = [Plain(hard.a, hard.b, **hard.options), *(Disturbed(hard, k) for k in range(disturbed))]
    runs = [plain_steps(name, given, twin) for twin in twins]
    # Errors count both as they are and by their effect on the predictions.
    norms, sizes, compared = np.array([np.ones(twins[0].d), np.abs(twins[0].a).max(axis=0)]), 0, 0
    for spent, x in own_steps(name, given, hard.problem(), PASSES):
        costs, (expected, *others) = zip(*(reaching(run, spent) for run in runs), strict=True)
        sizes = np.maximum(sizes, np.max(norms * np.abs(expected), axis=1))
        doubts = np.max(norms * np.abs(others - expected).max(axis=0), axis=1)
        if name == "l-bfgs":  # SciPy steps back from a trial of length 1, whose rounding stays in x
            doubts += np.spacing(1.0) * norms.max(axis=1) * expected.any()
        if len(set(costs)) > 1 or not np.all(doubts <= CHAOS * sizes) or np.isinf(sizes).any():
            break
        errors, allowed = (
            np.max(norms * np.abs(x - expected), axis=1),
            AGREEMENT * sizes + LEEWAY * doubts,
        )
        if costs[0] != spent or not np.all(errors <= allowed):
            return compared, [f"{name} {given} is off by {errors} of {sizes} after {spent} rows"]
        compared += 1
    return compared, []


@precisely
def dual_falls(hard):
    """Prox-SDCA's dual objective, exactly, after each single step."""
    problem, oracle = hard.problem(), Oracle(hard.a, hard.b, **hard.options)
    ascent, lengths = DualAscent(problem), problem.weighted(np.linalg.norm(hard.a, axis=1))
    last, largest = oracle.dual_objective(ascent.slopes), np.zeros(problem.n)
    rows = np.random.default_rng(hard.seed).integers(problem.n, size=2 * problem.n, dtype=np.uint32)
    for step, row in enumerate(rows):
        ascent.advance([np.array([row])])
        value, largest = (
            oracle.dual_objective(ascent.slopes),
            np.maximum(largest, np.abs(ascent.slopes)),
        )
        # A step is exact for v as rounded, and an error e in v costs the dual l2 |e|^2 / 2.
        rounding = (DISTURBANCE * np.mean(lengths * largest)) ** 2 / problem.l2
        if value < last - Decimal(rounding) - Decimal(DISTURBANCE) * abs(last):
            return [f"Prox-SDCA's dual falls from {last:.6e} to {value:.6e} at step {step}"]
        last = value
    return []
