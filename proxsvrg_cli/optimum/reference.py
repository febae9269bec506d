"""The certified optimum of a problem; or with own code, a reference point that is not certified."""

import math
from dataclasses import dataclass, replace

import numpy as np

from proxsvrg_cli.arrays import Floats
from proxsvrg_cli.certificate.judge import Verdict
from proxsvrg_cli.certificate.referee import CERTIFICATE, Point, Referee, Tolerance
from proxsvrg_cli.errors import InputError
from proxsvrg_cli.optimum.envelope import envelope_iterates
from proxsvrg_cli.optimum.existence import is_separable
from proxsvrg_cli.optimum.newton import LimitReached, newton_iterates
from proxsvrg_cli.optimum.routes import choose_route
from proxsvrg_cli.parallel.blas import single_threaded_blas
from proxsvrg_cli.problem.problem import VALUE_ROUNDING, Problem, require_problem
from proxsvrg_cli.problem.separation import SEPARABLE, separates
from proxsvrg_cli.problem.standard import StandardForm, standard_form
from proxsvrg_cli.support.notices import log
from proxsvrg_cli.support.parsing import positive

# The gap to aim for by default. At this gap x is right to ten digits, which settles its zeros.
POLISH = 1e-20
EXHAUSTIVE = Tolerance(POLISH, scale=0.0)
OVERFLOW = "the objective overflows; rescale the targets"
STALLED = "the solver got no nearer; scale the columns, drop nearly collinear ones, or raise l2"
FEWER_STEPS = "scale the columns, or raise l2"
UNPROVABLE = "nothing can be proved about an own loss or penalty"


@dataclass(frozen=True)
class Optimum:
    """What `find_optimum` returns: the best point that it found, and how good that is proved to be.

    Attributes
    ----------
    x : ndarray of shape (d,)
        The point. An intercept is its last coordinate.
    objective : float
        P(x), correct to its last few bits. If `certified`, it serves as P*.
    duality_gap : float
        A proved upper bound on P(x) - P*. It holds with or without a certificate. With an own loss
        or penalty it is infinite.
    nnz : int
        The number of non-zeros in x, without an intercept.
    certified : bool
        Whether the duality gap met the tolerance, and a minimiser exists.
    separable : bool
        Whether no minimiser exists, because the classes are separable and no penalty holds x
        back. P then approaches P* as x grows, and never reaches it.
    iterations : int
        The number of points that the solver visited.
    reason : str or None
        Why it is not certified; None if it is.
    route : str
        The method that was chosen for the problem's shape: "Newton", or one that gives Newton's
        method a good start ("lasso path", "row space" or "dual ascent"); or "PANOC", for an own
        penalty.
    stopped_short : bool
        With an own loss or penalty, whether the solver is known to have ended short of the minimum.
    """

    x: Floats
    objective: float
    duality_gap: float
    nnz: int
    certified: bool
    separable: bool = False
    iterations: int = 0
    reason: str | None = None
    route: str = ""
    stopped_short: bool = False


def find_optimum(problem: Problem, tol: float | None = None) -> Optimum:
    """Minimise a problem to high accuracy, and prove how near the result is to the optimum P*.

    This is the reference solver: a Newton method that needs no parameters, and is none of the
    methods that `solve` runs. It ignores the problem's `start`.

    With an own loss or penalty, both must be convex. The solver then goes on until only rounding is
    left, whatever `tol` is, but the result is never certified.

    Parameters
    ----------
    problem : Problem
        What to minimise.
    tol : float or None, default=None
        Stop once the duality gap is at most tol max(P(x), scale). None stands for 1e-13, and
        also goes on while the gap falls quickly, to settle which coordinates are zero.

        The scale keeps the test meaningful where P is near 0. It is 1 for classes. For
        regression it is twice the loss of predicting 0 (or a constant, with an intercept), but
        at most 1; and it is never below 2^-40 of that, which allows for rounding in huge targets.

    Returns
    -------
    Optimum
        The point `x`, its `objective` and its `duality_gap`. Missing the tolerance raises
        nothing, so check `certified`; `reason` then says what went wrong.

    Raises
    ------
    InputError
        If the problem is not convex.

    See Also
    --------
    solve : Run one of the methods that are compared, and log its progress.

    Examples
    --------
    >>> from proxsvrg_cli import Problem, find_optimum, load_data
    >>> data = load_data("digits", normalize=True)
    >>> optimum = find_optimum(Problem(data.matrix, data.labels, l1=1e-4, l2=1e-3))
    >>> print(optimum.certified, f"{optimum.objective:.4f}", optimum.duality_gap <= 1e-13)
    True 0.4611 True
    """
    require_problem(problem, "find_optimum")
    if not problem.is_convex:
        raise InputError("find_optimum needs a convex problem; for any other, use `solve`")
    tolerance = Tolerance.of(problem, CERTIFICATE if tol is None else positive(tol, "tol"))
    form = standard_form(problem.without_start())
    if problem.has_own_code:
        return _reference_point(form)
    return optimum_of_form(form, tolerance, polish=tol is None)


def _reference_point(form: StandardForm) -> Optimum:
    """The judge knows only our own formulas, so this takes the solver's last point as it is."""
    problem, original = form.problem, form.original
    x, iterations, reason = problem.start(), 0, UNPROVABLE
    if problem.penalty.own:
        route, points = "PANOC", envelope_iterates(problem)
    else:
        route, points = "Newton", (point for point, _ in newton_iterates(problem, x, EXHAUSTIVE))
    with single_threaded_blas(), np.errstate(all="ignore"):
        try:
            for point in points:
                x, iterations = point, iterations + 1
        except LimitReached as limit:
            reason += f", and the solver stopped at {limit}"
        x = form.restore(x)
        objective = original.objective(x)
    log.debug("a reference point is sought by %s, through %d points", route, iterations)
    return Optimum(
        x, objective, math.inf, original.nnz(x), certified=False, iterations=iterations,
        reason=reason, route=route, stopped_short=reason != UNPROVABLE,
    )  # fmt: skip


def optimum_of_form(form: StandardForm, tolerance: Tolerance, polish: bool = False) -> Optimum:
    """`find_optimum` on a centred and scaled problem. `polish` goes on past the tolerance."""
    optimum = _follow_route(form, tolerance, polish)
    if not (optimum.certified or optimum.separable) and form.problem.centres.any():
        # Try again without centring. Undoing it may need an intercept with more digits than a float
        # has. If there are several minimisers, the original columns can lead to one that does not.
        other = _follow_route(StandardForm.unchanged(form.original), tolerance, polish)
        optimum = other if other.certified else optimum
    # Check that a minimiser exists. A small gap does not show that, and the solver's steps may
    # never have pointed along a direction that separates the classes.
    if not optimum.separable and is_separable(form, optimum.x):
        return replace(optimum, certified=False, separable=True, reason=SEPARABLE)
    return optimum


def _follow_route(form: StandardForm, tolerance: Tolerance, polish: bool) -> Optimum:
    """Take the solver's points until one is certified, or until the solver can do no more."""
    problem, referee = form.problem, Referee(form, tolerance)
    aim = tolerance.in_units(form.unit)
    # Without a penalty a proof costs more than the last steps do, so take those before trying one.
    if polish or problem.is_unpenalised:
        aim = Tolerance(min(POLISH, aim.tol), aim.scale)
    previous, separable, iterations = problem.start(), False, 0
    best: Point | None = None
    fall = 0.0  # how much the last step lowered P
    limit: LimitReached | None = None

    with single_threaded_blas(), np.errstate(all="ignore"):
        problem.lipschitz_with(0.0)  # called only to refuse data whose squares overflow
        route = choose_route(problem)
        try:
            for latest in route.points(problem, referee.assess, aim):
                x, iterations = latest.x, iterations + 1
                separable = separable or separates(problem, x) or separates(problem, x - previous)
                previous, has_stalled = x, False
                fall = best.objective - latest.objective if best else 0.0
                if best and referee.is_promising(best) and _is_level(latest, best):
                    has_stalled = not latest.estimate < best.estimate / 2
                    latest = min(latest, best, key=lambda point: point.estimate)
                best = latest
                is_ready = has_stalled or best.estimate <= aim.allowed(best.objective)
                if is_ready and (separable or referee.accepts(best, fall)):
                    break
        except LimitReached as reached:
            limit = reached
        assert best is not None
        # On separable classes a step gains more than it leaves, so a gap below its gain is tight.
        x, verdict = form.restore(best.x), referee.verdict_within(best, fall if separable else 0.0)

    log.debug("P* is sought by the route '%s', through %d points", route.name, iterations)
    reason = _reason(verdict, tolerance, separable, limit)
    return Optimum(
        x, verdict.objective, verdict.gap, form.original.nnz(x), reason is None, separable,
        iterations, reason, route.name,
    )  # fmt: skip


def _is_level(latest: Point, best: Point) -> bool:
    """Whether the objective has levelled off, so that only the gap can rank the two points.

    That is so if it fell by no more than the estimated gap of the best point, and rounding.
    """
    return latest.objective >= best.objective * (1 - VALUE_ROUNDING) - best.estimate


def _reason(
    verdict: Verdict, tolerance: Tolerance, separable: bool, limit: LimitReached | None
) -> str | None:
    """Why the point is not certified, in words for the user; None if it is."""
    if separable:
        return SEPARABLE
    if tolerance.is_met(verdict):
        return None
    if limit:
        return f"the solver stopped at {limit}; {verdict.obstacle or FEWER_STEPS}"
    return verdict.obstacle or (STALLED if np.isfinite(verdict.objective) else OVERFLOW)
