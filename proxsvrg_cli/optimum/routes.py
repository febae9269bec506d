"""Choosing a route: the way to the optimum that suits a problem's shape.

A route is a start from `starts.py`, or none, followed by Newton's method.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple, Protocol

import numpy as np

from proxsvrg_cli.arrays import Floats
from proxsvrg_cli.certificate.referee import GapEstimator, Point, Tolerance
from proxsvrg_cli.optimum import starts
from proxsvrg_cli.optimum.newton import LimitReached, newton_iterates
from proxsvrg_cli.problem.problem import Evaluation, Problem
from proxsvrg_cli.support.notices import falling_back

# The largest n^2 d for following the lasso's path. It has about n kinks, and each reads the data.
PATH_WORK = 5e7
FEW_ROWS = 1500  # with more rows, forming A A' costs more than conjugate gradients do
ROWS_A_STEP = 35  # forming A A' takes about as long as a step of theirs for every this many rows
WIDE = 2000  # columns; up to here, Gram matrices make Newton's method faster than SDCA
SDCA_CONDITION = 300  # at a larger `starts.condition`, a few passes of SDCA gain next to nothing
# SDCA starts slowly, so it always gets WARM_ROUNDS rounds of three passes. After that it goes on
# only while every two rounds divide the estimated gap by more than WORTHWHILE.
WARM_ROUNDS, WORTHWHILE = 7, 5


class Assess(Protocol):
    def __call__(self, x: Floats, at_x: Evaluation | None = None) -> Point: ...


class Route(NamedTuple):
    """`points` yields the route's iterates, until it can do no more or reaches a limit.

    It never declares a point optimal: the caller has the points judged, and decides when to stop.
    """

    name: str
    points: Callable[[Problem, Assess, Tolerance], Iterator[Point]]


def choose_route(problem: Problem) -> Route:
    n, d = problem.data.shape
    is_dense, is_free = problem.design.layout == "dense", problem.constraint.kind == "none"
    is_lasso = problem.loss.is_quadratic and problem.l1 and not problem.l2 and is_free
    has_plain_dual = problem.l2 and problem.constraint.separable and not problem.intercept

    if is_dense and is_lasso and n <= d and n * n * d <= PATH_WORK:
        return Route("lasso path", _along_the_path)
    if is_dense and problem.is_smooth and problem.l2 and n <= min(FEW_ROWS, d / 3):
        if problem.loss.is_quadratic and n > ROWS_A_STEP * starts.expected_steps(problem):
            return Route("Newton", _by_newton)
        return Route("row space", _in_row_space)
    if not is_dense and has_plain_dual and d > WIDE and starts.condition(problem) <= SDCA_CONDITION:
        return Route("dual ascent", _by_dual_ascent)
    return Route("Newton", _by_newton)


def _by_newton(
    problem: Problem, assess: Assess, aim: Tolerance, start: Floats | None = None
) -> Iterator[Point]:
    start = start if start is not None and np.isfinite(start).all() else problem.start()
    return (assess(x, at_x) for x, at_x in newton_iterates(problem, start, aim))


def _along_the_path(problem: Problem, assess: Assess, aim: Tolerance) -> Iterator[Point]:
    return _by_newton(problem, assess, aim, starts.by_homotopy(problem))


def _in_row_space(problem: Problem, assess: Assess, aim: Tolerance) -> Iterator[Point]:
    def solve(small: Problem) -> Floats:
        finer = Tolerance(aim.tol / 100, aim.scale)
        with falling_back("the row space gave only a rough start for P*", LimitReached):
            for point in _by_newton(small, GapEstimator(small).assess, finer):
                if point.estimate <= finer.allowed(point.objective):
                    break
        return point.x

    return _by_newton(problem, assess, aim, starts.in_row_space(problem, solve))


def _by_dual_ascent(problem: Problem, assess: Assess, aim: Tolerance) -> Iterator[Point]:
    gaps = []
    for x in starts.by_dual_ascent(problem):
        yield (point := assess(x))
        gaps.append(point.estimate)
        if len(gaps) >= WARM_ROUNDS and not gaps[-1] < gaps[-3] / WORTHWHILE:
            break
    is_a_start = point.objective < problem.objective(problem.start())
    yield from _by_newton(problem, assess, aim, point.x if is_a_start else None)
