"""The reference solver, which finds P*: proximal Newton steps on a working set of coordinates.

Each step replaces the loss by its quadratic model at x, minimises that model plus the penalty
(`subproblem.py`), and searches the line from x to the result. On wide data most coordinates stay at
0, so the model covers only a working set: the coordinates that are free to move, and those of the
others that most want to. It is chosen afresh at each step.

Progress is measured by P, and by the residual: how far the coordinates are from their own best
values in the model, each with the others fixed (`Model.residual`). That is 0 at the optimum, and
still falls when P is already level to within rounding.
"""

import math
from collections.abc import Iterator

import numpy as np

from proxsvrg_cli.arrays import Floats, Indices
from proxsvrg_cli.certificate.referee import Tolerance
from proxsvrg_cli.optimum.hessian_choice import HessianBuilder
from proxsvrg_cli.optimum.multiplier import coupled_residual, holding_multiplier, minimise_coupled
from proxsvrg_cli.optimum.subproblem import Hessian, Model, minimise
from proxsvrg_cli.problem.penalty import descent_rates, inner
from proxsvrg_cli.problem.problem import VALUE_ROUNDING, Evaluation, Problem

# A working set has room for at least this many coordinates beyond the free ones. So few cost less
# than the pass over the data that chooses them.
LEAST_GROWTH = 128
FULL = 0.85  # if over this share of a working set ends up free, the set was too small
# If the working set is known to lack columns, solve only to this share of the first residual.
ROUGH_FORCING = 0.05
# 10 to 20 steps are usual. It takes hundreds where rows cross the loss's hinge a few at a time.
MOST_STEPS = 5000
# Large data gets fewer steps: MOST_READS over its number of entries, but at least ENOUGH_STEPS.
MOST_READS, ENOUGH_STEPS = 1e10, 200
# Every STRETCH steps, the share of P that they gained is checked. Below NO_PROGRESS, the method has
# stalled. Below CREEPING, with only full steps, it gives up: such steps are held back by the
# damping, along nearly collinear columns, and would creep on at that pace.
STRETCH, NO_PROGRESS, CREEPING = 100, 1e-13, 0.01
PATIENCE = 4  # stop after this many steps in a row that lower neither P nor the residual
GAIN = 0.7  # a residual counts as lower below this share of the last
# The share of the Hessian's diagonal that is added to it. That is more than its rounding error, so
# even a singular Hessian can be factored.
DAMPING = 1e-13
# Well-fitted examples have next to no curvature, which invites absurdly long steps. So each one's
# curvature is raised to a floor, which is a share of the largest that it could have. The share
# starts at this value, falls after a full step, and rises after a shortened one.
FIRST_FLOOR = 1e-4


class LimitReached(Exception):
    """The steps were still making progress. The message names the limit."""


def newton_iterates(
    problem: Problem, x: Floats, aim: Tolerance
) -> Iterator[tuple[Floats, Evaluation]]:
    """Yield x and the point after each step, with its evaluation, until progress ends.

    `aim` only says how exactly to solve the subproblems; the caller decides when to stop. A
    subproblem that runs out of rounds only gives a poorer step, which the line search tests. Raises
    `LimitReached` if steps or work run out first.
    """
    l1, l2 = np.zeros((2, problem.d))
    l1[problem.penalised], l2[problem.penalised] = problem.penalty.threshold, problem.l2
    at_x, hessians, box = problem.evaluate(x), HessianBuilder(problem), problem.constraint.box
    last_objective = last_residual = stretch_began_at = math.inf
    idle, floor, working, were_full = 0, FIRST_FLOOR, np.empty(0, int), True
    yield x, at_x
    most_steps = min(MOST_STEPS, max(int(MOST_READS / (problem.design.entries + 1)), ENOUGH_STEPS))
    for step in range(most_steps):
        gradient, was_exact, last_size = at_x.gradient + l2 * x, hessians.is_exact, working.size
        working, is_whole = _working_set(problem, x, at_x.gradient, last_size)
        if not working.size or idle >= PATIENCE:
            return
        if hessians.exhausted:
            raise LimitReached("its limit on the work of conjugate gradients")
        objective = problem.objective(x, at_x)
        if step % STRETCH == 0:
            if step > STRETCH and not objective < _less(stretch_began_at, NO_PROGRESS):
                return
            if step > STRETCH and were_full and objective > _less(stretch_began_at, CREEPING):
                raise LimitReached(f"its limit of {STRETCH} Newton steps that gain little")
            stretch_began_at, were_full = objective, True
        least_curvatures = problem.weighted(floor * _steepest(problem, at_x))
        curvatures = np.maximum(problem.curvatures(at_x), least_curvatures)
        working, hessian = hessians.build(working, curvatures)
        ridge = l2[working] + _damping(hessian)
        target = x.copy()
        enough = _certifying_slope(problem, gradient, aim.allowed(objective))
        model = Model(hessian, ridge, gradient[working], l1[working], box, x[working], enough)
        target[working], residual = _minimise(problem, model, is_whole)

        has_gained = residual < GAIN * last_residual
        has_fallen = objective < _less(last_objective, 1e-14)
        # A step with only a rough Hessian is never idle: its failure does not show that x is best.
        idle = 0 if has_gained or has_fallen or not was_exact else idle + 1
        is_slow = working.size == last_size and not has_gained and not was_exact
        # Rounding can make the residual swing, which is no progress.
        last_residual = residual if has_fallen else min(residual, last_residual)
        last_objective = objective

        old, new = model.centre, target[working]
        promised = inner(model.gradient, new - old) + inner(model.l1, np.abs(new) - np.abs(old))
        length, following, at_following = _search_line(
            problem, x, at_x, objective, target, promised
        )
        change = at_following.gradient - at_x.gradient
        hessians.learn(following - x, change, gained_little=is_slow or length < 0.25)
        x, at_x, were_full = following, at_following, were_full and length >= 1
        floor = floor / 10 if length >= 1 else min(floor * 10 / max(length, 1e-4), 1.0)
        yield x, at_x
    raise LimitReached(f"its limit of {most_steps:,} Newton steps")


def _less(objective: float, share: float) -> float:
    """An objective, less a share of its size. With an own loss it may be negative."""
    return objective * (1 - share if objective > 0 else 1 + share)


def _working_set(
    problem: Problem, x: Floats, loss_gradient: Floats, last_size: int
) -> tuple[Indices, bool]:
    """Choose the coordinates that the next step may move.

    They are the free ones, which are neither 0 nor at a bound, and about as many others: those that
    most want to move. If the last set, of `last_size`, was nearly all free, twice as many others
    are taken. Also returns whether the set holds every coordinate that wants to move.
    """
    if problem.is_smooth:
        return np.flatnonzero(problem.design.column_counts), True
    live = np.arange(problem.d)[problem.live(x, loss_gradient)]
    own, violation = x[live], _violations(problem, x[live], loss_gradient[live])
    free = (own != 0) & (problem.constraint.lower < own) & (own < problem.constraint.upper)
    violation[free] = np.inf
    wanted, count = np.flatnonzero(violation), int(free.sum())
    growth = count * (2 if count > FULL * last_size else 1)
    if not problem.l2:  # without l2, a minimiser needs no more non-zeros than there are rows
        growth = min(growth, problem.n // 3)
    size = count + max(growth, LEAST_GROWTH)
    is_whole = wanted.size <= size
    chosen = live[wanted if is_whole else wanted[np.argpartition(-violation[wanted], size)[:size]]]
    return np.union1d(chosen, np.arange(problem.penalised.stop, problem.d)), is_whole


def _violations(problem: Problem, x: Floats, loss_gradient: Floats) -> Floats:
    """How much each coordinate wants to move: how fast P falls in its better direction, or 0."""
    slope, (lower, upper) = loss_gradient + problem.l2 * x, problem.constraint.box
    lower = 0.0 if problem.constraint.kind == "simplex" else lower
    l1 = problem.penalty.threshold
    l1 += holding_multiplier(problem.constraint, l1, x, slope)
    return np.maximum(np.maximum(*descent_rates(x, slope, l1, (lower, upper))), 0.0)


def _steepest(problem: Problem, at_x: Evaluation) -> Floats:
    """The curvature of a parabola that lies above each row's loss, and touches it at x."""
    if problem.loss.name != "huber":
        return np.full(problem.n, problem.loss.smoothness)
    kink = problem.loss.kink
    return kink / np.maximum(np.abs(at_x.predictions - problem.targets), kink)


def _damping(hessian: Hessian) -> Floats:
    return DAMPING * np.where(hessian.diagonal > 0, hessian.diagonal, hessian.diagonal.max() or 1.0)


def _certifying_slope(problem: Problem, gradient: Floats, gap: float) -> float:
    """The norm of the gradient at which a subproblem may stop, because the `gap` will be met.

    With l2 alone, the duality gap is |gradient|^2 / (2 l2). With l1 or a constraint there is no
    such rule, and this returns 0.
    """
    if not problem.is_smooth:
        return 0.0
    size = math.sqrt(inner(gradient, gradient))
    mark = 0.8 * math.sqrt(2 * problem.l2 * gap)  # 0.8, since the model only approximates the loss
    # With an intercept and columns that are far from centred, the gap can be larger than that
    # formula says. So if the gradient is already below the mark, ask for a tenth of its norm.
    return mark if size > mark else size / 10


def _minimise(problem: Problem, model: Model, is_whole: bool) -> tuple[Floats, float]:
    """Minimise the model, only as exactly as is worthwhile.

    Returns the minimiser, and the residual at the model's centre, the current x. `forcing` is the
    share of that residual at which the solve may stop. `is_whole` is from `_working_set`.
    """
    constraint, forcing = problem.constraint, model.hessian.forcing
    if not constraint.separable:
        residual = coupled_residual(model, constraint)
        return minimise_coupled(model, constraint, forcing**2 * residual), residual
    if not is_whole:
        forcing = ROUGH_FORCING
    elif model.negligible_slope and problem.loss.is_quadratic:
        # The model is exact, so solve it in one go: a restart would lose the directions that
        # conjugate gradients have built up.
        forcing = 0.0
    residual = model.residual(model.centre, model.gradient)
    return minimise(model, model.centre, forcing * residual, forcing >= ROUGH_FORCING), residual


def _search_line(
    problem: Problem, x: Floats, at_x: Evaluation, objective: float, target: Floats, promised: float
) -> tuple[float, Floats, Evaluation]:
    """Halve the step from x to `target` until P falls enough below `objective`, by Armijo's rule.

    `promised` is the change in P that the full step predicts, to first order in the smooth part. A
    rise within rounding is allowed, so that a full step passes near the optimum, where P is flat.
    Returns the step's length as a share of the full one, the new point, and its evaluation.
    """
    at_target = problem.evaluate(target)

    def passes(length: float, trial: Floats, at_trial: Evaluation) -> bool:
        rise = problem.objective(trial, at_trial) - objective
        return bool(rise <= 1e-4 * length * promised + VALUE_ROUNDING * abs(objective))

    if passes(1.0, target, at_target):
        return 1.0, target, at_target
    for length in 0.5 ** np.arange(1, 30):
        trial = x + length * (target - x)
        known = at_x.predictions + length * (at_target.predictions - at_x.predictions)
        if passes(length, trial, problem.evaluate(trial, gradient=False, known=known)):
            return length, trial, problem.evaluate(trial)
    return 0.0, x, at_x
