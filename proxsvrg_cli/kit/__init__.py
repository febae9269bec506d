"""The parts that methods are written from: `from proxsvrg_cli import kit`.

There are two ways to write a `Solver` that runs at compiled speed. docs/kit.md is the tutorial.

- Write the stages in plain Python, and let a `Stepper` take the steps. `Stochastic` has an
  example.
- Write the inner loop as one `compiled` function, which has an example. `Samples` draws its rows,
  and `model` hands it the problem. It can call `sample`, `dot`, `loss`, `slope`, `curvature`,
  `prox_slope`, `add_row`, `row_size`, `entry`, `prox` and `batch_gradient`. On wide sparse data,
  three parts keep a step at the cost of its row: a `lazy_vector` for l2 and a mean gradient,
  `linked_vectors` for momentum, and a `prox_vector` for a step size in each coordinate.

For a problem of your own, subclass `Loss` or `Penalty`.

A *slope* is the derivative of a row's loss with respect to its prediction a_i . x, so the gradient
of that loss is the slope times a_i. Slopes and `loss_gradient` leave out the l2 term, and `prox`
applies it. Do not mix them with `Problem.smooth` or `Problem.prox`, which follow the problem's
splitting: l2 would be applied twice, or not at all.

Types for parameters
--------------------
A solver's field of one of these types is checked, and may be written as in a config. They are
`Annotated` aliases, which have no help of their own.

Step
    A positive number, or a formula like "0.1/L". The field keeps a formula as text, and
    `Samples.step_size` turns either form into a number.
TunableStep
    A `Step`, or "auto". Powers of ten are then tried, so `iterate` sees a number in its place.
TunableNumber
    A positive number, or "auto" in the same way. Import it from `proxsvrg_cli` itself.
Period
    A whole number of steps from 1, or a formula like "2n", which counts rows whatever the
    batch. `Samples.steps_for` turns either form into a number of steps.
NonNegative
    A finite number of at least 0.
"""

from proxsvrg_cli.kernels.own_loops.lazy_vector import lazy_vector, move, scale
from proxsvrg_cli.kernels.own_loops.parts import (
    Model,
    add_row,
    add_row_to_direction,
    advance,
    curvature,
    dot,
    entry,
    loss,
    prox_slope,
    row_size,
    sample,
    slope,
)
from proxsvrg_cli.kit.linking import linked_vectors
from proxsvrg_cli.kit.loops import compiled, model
from proxsvrg_cli.kit.parameters import NonNegative, Period, Step, TunableStep
from proxsvrg_cli.kit.prox_vectors import prox_vector
from proxsvrg_cli.kit.sampling import Samples, row_cost
from proxsvrg_cli.kit.stepper import RecursiveStepper, Stepper
from proxsvrg_cli.kit.stochastic import Stochastic
from proxsvrg_cli.kit.whole_vectors import batch_gradient, loss_gradient, prox, to_array
from proxsvrg_cli.problem.own.classes import Loss, Penalty

__all__ = [
    "Loss", "Model", "NonNegative", "Penalty", "Period", "RecursiveStepper", "Samples", "Step",
    "Stepper", "Stochastic", "TunableStep", "add_row", "add_row_to_direction", "advance",
    "batch_gradient", "compiled", "curvature", "dot", "entry", "lazy_vector", "linked_vectors",
    "loss", "loss_gradient", "model", "move", "prox", "prox_slope", "prox_vector", "row_cost",
    "row_size", "sample", "scale", "slope", "to_array",
]  # fmt: skip
