"""Problems without a minimiser: the logistic loss on classes that a hyperplane separates.

A row's margin is its label times its prediction. If some direction raises a margin and lowers none,
and no penalty or bound opposes it, then P falls for ever along it. These are the cheap tests for
such a direction. `optimum/existence.py` has the full decision.
"""

import math

import numpy as np

from proxsvrg_cli.arrays import Floats, Mask
from proxsvrg_cli.arrays.matrices import Data
from proxsvrg_cli.problem.problem import Problem

SEPARABLE = "the classes are separable, wholly or in part, so no minimiser exists; set l1 or l2"
ON_THE_PLANE = 1e-11  # a margin below this share of the sizes of its terms counts as 0
# A coordinate counts as no part of a direction if its effect on the predictions is below this share
# of the largest coordinate's.
SETTLED = 1e-8
PIECE = 2**18  # entries that are copied at once


def is_present(problem: Problem) -> Mask:
    """Whether each row has a positive weight. The weight's size does not matter to separation."""
    return np.ones(problem.n, bool) if problem.given_weights is None else problem.given_weights > 0


def open_sides(problem: Problem) -> tuple[float, float]:
    """Which ways a coefficient can go for ever, with no penalty or bound to oppose it.

    The result is the range of its entry in such a direction, so each end is 0 or infinite.
    """
    if not problem.is_unpenalised:
        return 0.0, 0.0
    lower, upper = (end if math.isinf(end) else 0.0 for end in problem.constraint.box)
    return lower, upper


def separates(problem: Problem, direction: Floats) -> bool:
    """Whether P falls for ever along the part of `direction` that nothing penalises or bounds."""
    if problem.loss.attains_least or not problem.is_unpenalised:
        return False
    free = np.clip(direction, *open_sides(problem))
    if not free.any():
        return False
    margins = margins_of(problem, free)
    # Usually some margin clearly falls, and this cheap test sees that.
    if not margins.min() >= -ON_THE_PLANE * margins.max():
        return False
    # If only some rows are separable, a solver's step also moves the other coordinates a little,
    # which can lower a margin. So try the direction without those small entries too.
    effects = np.abs(free) * np.sqrt(
        problem.design.column_squares(problem.weighted(np.ones(problem.n)))
    )
    main_part = free * (effects > SETTLED * effects.max())
    if _no_margin_falls(problem, free, margins):
        return True
    is_other = not np.array_equal(main_part, free)
    return is_other and _no_margin_falls(problem, main_part, margins_of(problem, main_part))


def one_coordinate_separates(problem: Problem) -> bool:
    """Whether P falls for ever along one axis. The signs of the entries decide that exactly."""
    if problem.loss.attains_least:
        return False
    labels = problem.targets * is_present(problem)
    if problem.intercept and not labels.min() < 0 < labels.max():
        return True
    if not problem.is_unpenalised:
        return False
    lower, upper = open_sides(problem)
    helps, harms = (_agrees_somewhere(problem.data, side * labels) for side in (1, -1))
    return bool(np.any((helps & ~harms & (upper > 0)) | (harms & ~helps & (lower < 0))))


def _agrees_somewhere(data: Data, signs: Floats) -> Mask:
    """For each column, whether it has an entry of the same sign as that entry's row."""
    found = np.zeros(data.shape[1], bool)
    height = max(PIECE * data.shape[0] // max(data.size, 1), 1)
    for first in range(0, data.shape[0], height):
        piece, own = data[first : first + height], signs[first : first + height]
        if isinstance(piece, np.ndarray):
            found |= (piece * own[:, None] > 0).any(axis=0)
        else:
            entry_signs = np.repeat(own, np.diff(piece.indptr))
            found[piece.indices[piece.data * entry_signs > 0]] = True
    return found


def _no_margin_falls(problem: Problem, direction: Floats, margins: Floats) -> bool:
    """Whether the direction lowers no margin and raises at least one, beyond rounding.

    A rise is required because collinear columns have directions that change no margin at all, but
    for rounding.
    """
    rounding = ON_THE_PLANE * problem.design.absolute_products(direction)
    return bool(np.all(margins >= -rounding) and np.any(margins > rounding))


def margins_of(problem: Problem, direction: Floats) -> Floats:
    """The label times the prediction; 0 for a row without weight."""
    margins = problem.evaluate(direction, value=False, gradient=False).predictions
    margins *= problem.targets
    margins[~is_present(problem)] = 0.0
    return margins
