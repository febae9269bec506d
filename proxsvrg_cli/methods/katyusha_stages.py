"""Two ways to take the steps of one of Katyusha's stages, which give the same iterates.

A plain step updates all d coordinates. On wide sparse data, linked vectors make it cost its rows.
"""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from proxsvrg_cli import Problem, kit
from proxsvrg_cli.arrays import Floats, Indices
from proxsvrg_cli.kernels.objective.losses import weighted
from proxsvrg_cli.kernels.objective.own_penalty import PenaltyCalls, add_own_gradient
from proxsvrg_cli.kit.linking import linked_work, linking_pays
from proxsvrg_cli.kit.recursive_paths import RecursiveLinkedPath
from proxsvrg_cli.kit.update_paths import SweepPath
from proxsvrg_cli.problem.evaluation import Evaluation

PLAIN_COORDINATE = 1.2  # nanoseconds, roughly, that a plain step spends on each coordinate


@dataclass
class Stage:
    """The steps around one snapshot. They start from copies of y and z."""

    description: ClassVar[str]  # for `--verbose`

    problem: Problem
    samples: kit.Samples
    step: float
    tau: float
    y: Floats
    z: Floats
    snapshot: Floats
    at_snapshot: Evaluation
    # The sum of the mean's weights so far, divided by the latest weight so that it cannot overflow.
    weight: float = 0.0

    def run(self, steps: int) -> Floats:
        """Take some of the stage's steps, and return y."""
        raise NotImplementedError

    def z_and_mean(self) -> tuple[Floats, Floats]:
        """The mean is the weighted one of the stage's iterates y."""
        raise NotImplementedError


def stage_for(problem: Problem, batch: int, m: int) -> type[Stage]:
    pays = linking_pays(problem, batch, PLAIN_COORDINATE * problem.d, m)
    return LinkedStage if pays else PlainStage


@dataclass
class PlainStage(Stage):
    description = SweepPath.description

    def __post_init__(self) -> None:
        self.y, self.z, self.mean = self.y.copy(), self.z.copy(), np.zeros(self.problem.d)

    def run(self, steps: int) -> Floats:
        model, smooth, samples = kit.model(self.problem), None, self.samples
        if self.problem.penalty.own_in_f:  # it belongs in the direction, so `kit.prox` must skip it
            model, smooth = model._replace(own=None), model.own
        anchor = self.snapshot, self.at_snapshot.gradient, self.at_snapshot.slopes
        for rows in samples.take(steps):
            self.weight = _plain_steps(
                model, smooth, rows, samples.batch, samples.importance, self.step, self.tau, anchor,
                self.y, self.z, self.mean, self.weight,
            )  # fmt: skip
        return self.y

    def z_and_mean(self) -> tuple[Floats, Floats]:
        return self.z, self.mean


@kit.compiled
def _plain_steps(
    model: kit.Model, smooth: PenaltyCalls | None, rows: Indices, batch: int, importance: Floats,
    step: float, tau: float, anchor: tuple[Floats, Floats, Floats], y: Floats, z: Floats,
    mean: Floats, weight: float,
) -> float:  # fmt: skip
    """Take a step for each batch of `rows`, in place, and return the stage's new `weight`.

    `smooth` is any own penalty with a gradient. `anchor` is the snapshot, with the full gradient
    and the rows' slopes there.
    """
    snapshot, full, slopes = anchor
    alpha, changes = step / tau, np.empty(batch)
    for first in range(0, rows.size, batch):
        size = min(batch, rows.size - first)
        for j in range(y.size):
            y[j] = tau * z[j] + 0.5 * snapshot[j] + (0.5 - tau) * y[j]
        for k in range(size):
            i = kit.sample(model, rows, first + k, slopes, importance)
            change = kit.slope(model, i, kit.dot(model, i, y)) - slopes[i]
            changes[k] = weighted(importance, i, change) / size
        add_own_gradient(smooth, y, -alpha, z)
        add_own_gradient(smooth, y, -step, y)
        for k in range(size):
            kit.add_row(model, rows[first + k], -step * changes[k], y)
            kit.add_row(model, rows[first + k], -alpha * changes[k], z)
        for j in range(y.size):
            y[j] -= step * full[j]
            z[j] -= alpha * full[j]
        kit.prox(model, y, step)
        kit.prox(model, z, alpha)
        weight = weight / (1 + alpha * model.l2) + 1
        share = 1 / weight
        for j in range(y.size):
            mean[j] += share * (y[j] - mean[j])
    return weight


@dataclass
class LinkedStage(Stage):
    description = RecursiveLinkedPath.description

    def __post_init__(self) -> None:
        step, tau, alpha = self.step, self.tau, self.step / self.tau
        self.decay = 1 / (1 + alpha * self.problem.l2)

        def mix(y: Any, z: Any, snapshot: Any) -> Any:
            return tau * z + 0.5 * snapshot + (0.5 - tau) * y

        def rule(
            prox: Any, x: Any, y: Any, z: Any, total: Any, ever: Any, snapshot: Any, full: Any
        ) -> Any:
            """x is where the next gradient is taken, kept so that a step needs only one `dot`.

            `total` is the weighted sum of the iterates y, and `ever` is their plain sum.
            """
            y, z = prox(mix(y, z, snapshot) - step * full, step), prox(z - alpha * full, alpha)
            return mix(y, z, snapshot), y, z, self.decay * total + y, ever + y, snapshot, full

        y, z, snapshot, zero = self.y, self.z, self.snapshot, np.zeros(self.problem.d)
        start = mix(y, z, snapshot), y, z, zero, zero, snapshot, self.at_snapshot.gradient
        self.vectors = kit.linked_vectors(self.problem, rule, *start)

    def run(self, steps: int) -> Floats:
        model, samples = kit.model(self.problem), self.samples
        for rows in samples.take(steps, linked_work(self.problem, samples.batch)):
            self.weight = _linked_steps(
                model, rows, samples.batch, samples.importance, self.step, self.tau,
                self.at_snapshot.slopes, self.vectors, self.decay, self.weight,
            )  # fmt: skip
        # A jump that ends on a bound may pass it by a rounding error.
        return self.problem.constraint.project(kit.to_array(self.vectors[1]))

    def z_and_mean(self) -> tuple[Floats, Floats]:
        z, total, ever = map(kit.to_array, self.vectors[2:5])
        mean = total / self.weight
        # Under a large l2 the weight of an early iterate underflows. It still counts in the NNZ.
        return z, np.where(mean == 0, np.sign(ever) * np.finfo(float).tiny, mean)


@kit.compiled
def _linked_steps(
    model: kit.Model, rows: Indices, batch: int, importance: Floats, step: float, tau: float,
    slopes: Floats, vectors: Any, decay: float, weight: float,
) -> float:  # fmt: skip
    """As `_plain_steps`, but a row is added to z alone.

    The rule mixes tau z into y, and tau alpha = step. So y gets its share of the row from there.
    """
    x, _, z = vectors[:3]
    alpha, changes = step / tau, np.empty(batch)
    for first in range(0, rows.size, batch):
        size = min(batch, rows.size - first)
        for k in range(size):
            i = kit.sample(model, rows, first + k, slopes, importance)
            change = kit.slope(model, i, kit.dot(model, i, x)) - slopes[i]
            changes[k] = weighted(importance, i, change) / size
        for k in range(size):
            kit.add_row(model, rows[first + k], -alpha * changes[k], z)
        kit.advance(vectors)
        weight = decay * weight + 1
    return weight
