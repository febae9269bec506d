"""Proximal Newton steps on a working set of coordinates."""

import math
from collections.abc import Iterator

import numpy as np

from proxsvrg_cli.arrays import Floats, Indices
from proxsvrg_cli.optimum.hessian import Hessian
from proxsvrg_cli.optimum.hessian_choice import HessianBuilder
from proxsvrg_cli.optimum.multiplier import coupled_residual, minimise_coupled
from proxsvrg_cli.optimum.quadratic import Model, minimise
from proxsvrg_cli.problem.penalty import inner
from proxsvrg_cli.problem.problem import VALUE_ROUNDING, Evaluation, Problem

LEAST_GROWTH = 128
FULL = 0.85  # share of a working set
ROUGH_FORCING = 0.05  # for a working set that is known to lack columns
MARGIN = 0.8  # on the gradient that should just meet the aim
PATIENCE = 4  # steps that lower neither the objective nor the residual
DAMPING = 1e-13  # keeps a singular Hessian invertible
# Well-fitted examples have next to no curvature, which invites absurd steps. So each has at least a
# share of the largest possible one. The share falls after a full step, and rises after a short one.
FIRST_FLOOR = 1e-4


def newton_iterates(problem: Problem, x: Floats, aim: float) -> Iterator[tuple[Floats, Evaluation]]:
    """Yield x and each better point, with its evaluation, until steps make no more progress.

    `aim` is the duality gap at which the caller will stop, relative where P > 1.
    """
    l1, l2 = np.zeros((2, problem.d))
    l1[problem.penalised], l2[problem.penalised] = problem.penalty.threshold, problem.l2
    at_x, hessians, box = problem.evaluate(x), HessianBuilder(problem), problem.constraint.box
    steepest = problem.weighted(np.full(problem.n, problem.loss.smoothness))
    last_objective = last_residual = math.inf
    idle, floor, working = 0, FIRST_FLOOR, np.empty(0, int)
    yield x, at_x
    while idle < PATIENCE and not hessians.exhausted:
        gradient, was_exact, last_size = at_x.gradient + l2 * x, hessians.is_exact, working.size
        working, is_whole = _working_set(
            problem, x, at_x.gradient, last_size, hessians.free_columns
        )
        if not working.size:
            return
        curvatures = np.maximum(problem.curvatures(at_x), floor * steepest)
        working, hessian = hessians.build(working, curvatures)
        ridge = l2[working] + _damping(hessian)
        target, objective = x.copy(), problem.objective(x, at_x)
        flat = _certifying_slope(problem, gradient, aim * max(1.0, objective))
        model = Model(hessian, ridge, gradient[working], l1[working], box, x[working], flat)
        target[working], residual = _minimise(problem, model, is_whole, last_residual)

        progress = objective < last_objective * (1 - 1e-14) or residual < 0.7 * last_residual
        idle = 0 if progress or not was_exact else idle + 1
        is_slow = working.size == last_size and not residual < 0.7 * last_residual
        last_objective, last_residual = objective, residual

        promised = inner(gradient, target - x) + inner(l1, np.abs(target) - np.abs(x))
        length, following, at_following = _search_line(problem, x, at_x, target, promised)
        hessians.learn(following - x, at_following.gradient - at_x.gradient)
        if not hessians.is_exact and (length < 0.25 or (is_slow and not was_exact)):
            hessians.distrust()
        x, at_x = following, at_following
        floor = floor / 10 if length >= 1 else min(floor * 10 / max(length, 1e-4), 1.0)
        yield x, at_x


def _working_set(
    problem: Problem, x: Floats, loss_gradient: Floats, last_size: int, least: int
) -> tuple[Indices, bool]:
    """The coordinates that are free to move, and as many again of those that most want to be.

    Also returns whether that leaves out none that wants to. A set that filled up grows faster.
    """
    if problem.is_smooth:
        return np.flatnonzero(problem.design.column_counts), True
    live = np.arange(problem.d)[problem.live(x, loss_gradient)]
    own, step = x[live], 1 / problem.lipschitz.mean()
    violation = np.abs(problem.penalty.prox(own - step * loss_gradient[live], step) - own)
    free = (own != 0) & (problem.constraint.lower < own) & (own < problem.constraint.upper)
    violation[free] = np.inf
    wanted, count = np.flatnonzero(violation), int(free.sum())
    growth = count * (2 if count > FULL * last_size else 1)
    if not problem.l2:  # the support will not outgrow the rows
        growth = min(growth, problem.n // 3)
    size = count + max(growth, LEAST_GROWTH, least)
    is_whole = wanted.size <= size
    chosen = live[wanted if is_whole else wanted[np.argpartition(-violation[wanted], size)[:size]]]
    if least and is_whole and chosen.size > last_size:  # adding a column later would take a pass
        chosen = np.append(chosen, np.argsort(-np.abs(loss_gradient))[: chosen.size + least // 2])
    return np.union1d(chosen, np.arange(problem.penalised.stop, problem.d)), is_whole


def _damping(hessian: Hessian) -> Floats:
    return DAMPING * np.where(hessian.diagonal > 0, hessian.diagonal, hessian.diagonal.max() or 1.0)


def _certifying_slope(problem: Problem, gradient: Floats, gap: float) -> float:
    """With l2 alone the gap is |gradient|^2 / (2 l2), which says how far to solve; else 0."""
    if not problem.is_smooth:
        return 0.0
    mark, size = MARGIN * math.sqrt(2 * problem.l2 * gap), math.sqrt(inner(gradient, gradient))
    # Beside an intercept, columns far from centred can leave a larger gap than that.
    return mark if size > mark else size / 10


def _minimise(
    problem: Problem, model: Model, is_whole: bool, last_residual: float
) -> tuple[Floats, float]:
    """The model's minimiser, as exactly as it deserves, and the residual at its centre."""
    hessian, constraint = model.hessian, problem.constraint
    forcing = hessian.forcing
    if constraint.separable:
        residual = model.residual(model.centre, model.gradient)
        if not is_whole:
            forcing = ROUGH_FORCING
        elif residual < forcing * last_residual < math.inf:  # the last model was as good as solved
            forcing = hessian.close_forcing
        # The squared loss is its own model, and a restart would lose the conjugate directions.
        forcing = 0.0 if model.flat and problem.loss.is_quadratic else forcing
        return minimise(model, model.centre, forcing * residual, roughly=forcing > 1e-2), residual
    residual = coupled_residual(model, constraint)
    return minimise_coupled(model, constraint, forcing**2 * residual), residual


def _search_line(
    problem: Problem, x: Floats, at_x: Evaluation, target: Floats, promised: float
) -> tuple[float, Floats, Evaluation]:
    """Armijo's rule. Near the optimum the objective is flat to rounding, and a full step passes."""
    objective = problem.objective(x, at_x)
    at_target = problem.evaluate(target)

    def passes(length: float, trial: Floats, at_trial: Evaluation) -> bool:
        rise = problem.objective(trial, at_trial) - objective
        return bool(rise <= 1e-4 * length * promised + VALUE_ROUNDING * objective)

    if passes(1.0, target, at_target):
        return 1.0, target, at_target
    for length in 0.5 ** np.arange(1, 30):
        trial = x + length * (target - x)
        known = at_x.predictions + length * (at_target.predictions - at_x.predictions)
        if passes(length, trial, problem.evaluate(trial, gradient=False, known=known)):
            return length, trial, problem.evaluate(trial)
    return 0.0, x, at_x
