"""Making linked vectors, and judging whether they are faster than a loop over all of x."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from proxsvrg_cli.kernels.own_loops.parts import LinkedVector
from proxsvrg_cli.kernels.simd.memory import aligned_zeros
from proxsvrg_cli.kernels.steps.linked import LAST, SIZE, Jumps, Linked
from proxsvrg_cli.kit.jump_tables import jump_tables
from proxsvrg_cli.kit.linear_rules import CoordinatePenalty, Rule, regimes, trace
from proxsvrg_cli.kit.putting_off import check_putting_off
from proxsvrg_cli.problem.problem import Problem


class Costs(NamedTuple):
    """Rough nanoseconds. They are fixed, so that the path taken does not depend on the machine."""

    entry: float  # to bring one entry of a row up to date
    tables: float  # to make them for a rule


LINEAR, PIECEWISE = Costs(17.0, 2e6), Costs(60.0, 8e6)


def linking_pays(problem: Problem, batch: int, plain_cost: float, steps: int) -> bool:
    """Whether so many `steps` are faster on linked vectors than at `plain_cost` ns for each."""
    if problem.design.layout != "lazy":
        return False
    costs = LINEAR if is_linear(problem) else PIECEWISE
    return costs.tables / steps + batch * problem.design.row_work * costs.entry < plain_cost


def linked_work(problem: Problem, batch: int) -> float:
    """A step's `work` for `Samples.take`. A plain loop takes about a nanosecond a coordinate."""
    return PIECEWISE.entry * batch * problem.design.row_work


def is_linear(problem: Problem) -> bool:
    """Whether the prox only scales a coordinate."""
    return not problem.l1 and problem.constraint.kind == "none"


def linked_vectors(problem: Problem, rule: Rule, *vectors: ArrayLike) -> tuple[LinkedVector, ...]:
    """Copy up to seven vectors into a form in which one step of a linear `rule` costs O(1).

    It is for methods with momentum, on wide sparse data. In a compiled loop, `advance` applies the
    rule to every coordinate, and `dot` and `add_row` take each vector in place of an array. The
    work is put off until a row touches the coordinate, and then done for many steps at once.

    Parameters
    ----------
    problem : Problem
        It may have l1, l2, a box and an intercept, but no ball, simplex or own penalty.
    rule : callable
        `rule(prox, *values)` takes one coordinate's value in each vector, and returns a tuple of
        their next values. It is plain Python, and is called only here, several times. It may add
        and subtract values and numbers, multiply or divide by numbers, and call `prox(value, step)`
        up to three times. That is `kit.prox` for one coordinate. For a rule with other numbers,
        link the vectors again.
    *vectors : array-like of shape (d,)
        The first values.

    Returns
    -------
    tuple of LinkedVector
        One for each vector. Make them outside the loop, and read them there with `to_array`. Both
        take O(d) time.

    Examples
    --------
    >>> from proxsvrg_cli import Problem, kit
    >>> def coast(prox, x, velocity):
    ...     return prox(x + velocity, 1.0), velocity / 2
    >>> problem = Problem([[1, 0], [0, 1]], [0, 1], l1=0.25)
    >>> vectors = kit.linked_vectors(problem, coast, [0, 0], [2, 0.25])
    >>> kit.advance(vectors)
    >>> kit.advance(vectors)
    >>> kit.to_array(vectors[0]).tolist()
    [2.5, 0.0]
    """
    check_putting_off(problem, vectors)
    if not 1 <= len(vectors) <= LAST:
        raise ValueError(f"from 1 to {LAST} vectors can be linked, not {len(vectors)}")
    count, intercept = len(vectors), problem.d - 1 if problem.intercept else -1
    penalty = CoordinatePenalty(problem.l1, problem.l2, *problem.constraint.box)
    jumps = jump_tables(regimes(rule, count, penalty), trace(rule, count, CoordinatePenalty()))
    linked = link(jumps, intercept, vectors)
    return tuple(LinkedVector(linked, place) for place in range(count))


def link(jumps: Jumps, intercept: int, vectors: Sequence[ArrayLike]) -> Linked:
    values = aligned_zeros(np.size(vectors[0]) * SIZE).reshape(-1, SIZE)
    for place, vector in enumerate(vectors):
        values[:, place] = vector
    return Linked(values, aligned_zeros(1), intercept, jumps)
