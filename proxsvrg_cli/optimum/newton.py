"""Proximal Newton steps on a working set of coordinates."""

import math
from collections.abc import Iterator

import numpy as np

from proxsvrg_cli.arrays import Floats, Indices
from proxsvrg_cli.optimum.hessian import Hessian
from proxsvrg_cli.optimum.hessian_choice import HessianBuilder
from proxsvrg_cli.optimum.quadratic import Model, minimise
from proxsvrg_cli.problem.penalty import inner
from proxsvrg_cli.problem.problem import Evaluation, Problem

LEAST_GROWTH = 128
PATIENCE = 4  # steps that lower neither the objective nor the residual
DAMPING = 1e-10  # keeps a singular Hessian invertible
ROUNDING = 8 * np.finfo(np.float64).eps


def newton_iterates(problem: Problem, x: Floats) -> Iterator[tuple[Floats, Evaluation]]:
    """Yield x and each better point, with its evaluation, until steps make no more progress."""
    l1, l2 = np.zeros((2, problem.d))
    l1[problem.penalised], l2[problem.penalised] = problem.penalty.threshold, problem.l2
    at_x, hessians = problem.evaluate(x), HessianBuilder(problem)
    least_objective = least_residual = math.inf
    idle = 0
    while idle < PATIENCE:
        yield x, at_x
        gradient = at_x.gradient + l2 * x
        working = _working_set(problem, x, at_x.gradient)
        if not working.size:
            return
        hessian = hessians.build(working, problem.curvatures(at_x))
        ridge = l2[working] + _damping(hessian)
        model = Model(
            hessian, ridge, gradient[working], l1[working], problem.constraint.box, x[working]
        )
        objective, residual = (
            problem.objective(x, at_x),
            model.residual(model.centre, model.gradient),
        )
        progress = objective < least_objective * (1 - 1e-14) or residual < 0.7 * least_residual
        idle = 0 if progress else idle + 1
        least_objective, least_residual = (
            min(objective, least_objective),
            min(residual, least_residual),
        )
        target = x.copy()
        target[working] = _minimise(problem, model, residual)
        promised = inner(gradient, target - x) + inner(l1, np.abs(target) - np.abs(x))
        if not (found := _search_line(problem, x, objective, target, promised)):
            return
        x, at_x = found


def _working_set(problem: Problem, x: Floats, loss_gradient: Floats) -> Indices:
    """The coordinates that are free to move, and as many again of those that most want to be."""
    gradient = loss_gradient.copy()
    gradient[problem.penalised] += problem.l2_in_f * x[problem.penalised]
    step = 1 / problem.lipschitz.mean()
    urge = np.abs(problem.prox(x - step * gradient, step) - x)
    free = (x != 0) & (problem.constraint.lower < x) & (x < problem.constraint.upper)
    urge[free] = np.inf
    wanted = np.flatnonzero(urge)
    size = free.sum() + max(free.sum(), LEAST_GROWTH)
    if wanted.size > size:
        wanted = np.sort(wanted[np.argpartition(-urge[wanted], size)[:size]])
    return wanted


def _damping(hessian: Hessian) -> Floats:
    return DAMPING * np.where(hessian.diagonal > 0, hessian.diagonal, hessian.diagonal.max() or 1.0)


def _minimise(problem: Problem, model: Model, residual: float) -> Floats:
    if problem.constraint.separable:
        return minimise(model, model.centre, residual * model.hessian.forcing)
    from proxsvrg_cli.optimum.multiplier import minimise_coupled  # slow to import

    return minimise_coupled(model, problem.constraint, residual * 1e-14)


def _search_line(
    problem: Problem, x: Floats, objective: float, target: Floats, promised: float
) -> tuple[Floats, Evaluation] | None:
    """Armijo's rule. Near the optimum the objective is flat to rounding, and a full step passes."""
    for length in 0.5 ** np.arange(50):
        trial = target if length == 1 else x + length * (target - x)
        at_trial = problem.evaluate(trial)
        rise = problem.objective(trial, at_trial) - objective
        if rise <= 1e-4 * length * promised + ROUNDING * objective:
            return trial, at_trial
    return None
