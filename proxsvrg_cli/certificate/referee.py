"""The referee: when a solver should ask the judge for a proof, and what gap is small enough.

A verdict takes several passes over the data, too many for every iterate. So each iterate gets a
cheap estimate of its gap, from the gradient that the solver has anyway. The judge is asked only
once that estimate meets the tolerance.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from proxsvrg_cli.arrays import Floats
from proxsvrg_cli.certificate.duals import own_slopes, refined_slopes
from proxsvrg_cli.certificate.enclosures import TINY, Ball, Dual
from proxsvrg_cli.certificate.judge import Judge, Verdict
from proxsvrg_cli.certificate.penalty_gaps import penalty_gap, shrunk
from proxsvrg_cli.certificate.refinement import Refinement
from proxsvrg_cli.parallel.blas import single_threaded_blas
from proxsvrg_cli.problem.penalty import inner
from proxsvrg_cli.problem.problem import Evaluation, Problem
from proxsvrg_cli.problem.standard import StandardForm, target_offset

CERTIFICATE = 1e-13  # the default `tol`: some hundreds of times the rounding error of P
# The least scale, as a share of the targets' mean square. With the default `tol`, predictions that
# are right to 13 digits then count as an exact fit.
EXACT_FIT = 2.0**-40
# If the judge's gap is this many times the estimate, the proposed slopes are to blame, not x.
LOOSE = 100


@dataclass(frozen=True)
class Tolerance:
    """A gap is small enough if it is at most `tol` max(P, scale).

    The scale keeps that test meaningful where P is near 0.
    """

    tol: float
    scale: float

    @classmethod
    def of(cls, problem: Problem, tol: float) -> "Tolerance":
        """The tolerance with this problem's scale: its targets' mean square, capped at 1.

        But the scale is at least EXACT_FIT times that mean square, since an exact fit of huge
        targets is exact only to their rounding.
        """
        squares = mean_square(problem)
        return cls(tol, max(min(squares, 1.0), EXACT_FIT * squares))

    def in_units(self, unit: float) -> "Tolerance":
        """The same tolerance for a standard form, whose targets were divided by `unit`.

        If the scale overflowed or underflowed, 1 is used: the divided targets are of about that
        size.
        """
        scale = self.scale / unit / unit
        return Tolerance(self.tol, scale if 0 < scale < math.inf else 1.0)

    def allowed(self, objective: float) -> float:
        return max(self.tol * max(objective, self.scale), 2 * TINY)

    def is_met(self, verdict: Verdict) -> bool:
        return verdict.gap <= self.allowed(verdict.objective) < math.inf


def mean_square(problem: Problem) -> float:
    """The size of the targets, for a tolerance. For a loss on classes it is 1.

    Otherwise it is twice the mean loss of predicting 0, or with an intercept, a constant.
    """
    if problem.loss.binary:
        return 1.0
    is_present = problem.weighted(np.ones(problem.n)) > 0
    constant = np.where(is_present, target_offset(problem), problem.targets)
    return 2 * problem.evaluate(problem.start(), gradient=False, known=constant).value


def certify(problem: Problem, x: Floats, enough: float = 0.0) -> Verdict:
    """The judge's best verdict on x. Costlier slopes are tried until the gap is <= `enough`."""
    with single_threaded_blas(), np.errstate(all="ignore"):
        judge = Judge(problem, x)
        # Any gap will do, so propose slopes of 0. Others would need a Gram matrix to pin them.
        if enough == math.inf and problem.is_unpenalised:
            return judge.verdict(Dual(np.zeros(problem.n), np.zeros(problem.n)))
        best = judge.verdict(own_slopes(judge))
        if best.gap <= enough or not math.isfinite(best.objective):
            return best
        proposals = []
        for slopes in refined_slopes(Refinement(judge)):
            proposals.append(slopes)
            if (best := min(judge.verdict(slopes), best, key=_gap_of)).gap <= enough:
                return best
        if judge.penalty <= enough and not problem.is_unpenalised:
            return min(best, judge.verdict(proposals[0], pins_all=True), key=_gap_of)
        return best


def _gap_of(verdict: Verdict) -> float:
    return verdict.gap


class Point(NamedTuple):
    """A solver's iterate. The numbers are in the units of the problem that it is solving."""

    x: Floats
    objective: float
    estimate: float  # about what the judge would give for the gap, but no bound


class Referee:
    """Follows a solver that works on a standard form, and has its points judged on the original."""

    def __init__(self, form: StandardForm, tolerance: Tolerance) -> None:
        self.form, self.tolerance = form, tolerance
        self.assess = GapEstimator(form.problem).assess
        # After a refusal, the judge is not asked again until the estimate has fallen below this.
        self._ask_below = math.inf
        self._accepted: tuple[Point, Verdict] | None = None

    def is_promising(self, point: Point) -> bool:
        """Whether the point's estimated gap meets the tolerance."""
        return point.estimate <= self.tolerance.in_units(self.form.unit).allowed(point.objective)

    def accepts(self, point: Point, fall: float = 0.0) -> bool:
        """Whether the judge certifies the point. The judge is asked only if that is likely.

        `fall` is how much the solver's last step lowered P.
        """
        if not (self.is_promising(point) and point.estimate < self._ask_below):
            return False
        # If a few rows are separable, P is nearly flat along the way down, and the estimate is far
        # too low. The gap is then about as large as the last fall.
        may_separate = self.form.problem.is_unpenalised and not self.form.problem.loss.attains_least
        if may_separate and not self.is_promising(point._replace(estimate=fall)):
            return False
        verdict = self.verdict(point)
        if self.tolerance.is_met(verdict):
            self._accepted = point, verdict
            return True
        shortfall = verdict.gap / self.tolerance.allowed(verdict.objective)
        self._ask_below = point.estimate / (max(shortfall, 2) if shortfall < LOOSE else LOOSE)
        return False

    def verdict(self, point: Point) -> Verdict:
        """The judge's verdict on a point, in the original problem's units.

        The costly proposals are tried only if the point is promising.
        """
        is_promising = self.is_promising(point)
        return self.verdict_within(point, LOOSE * point.estimate if is_promising else math.inf)

    def verdict_within(self, point: Point, gap: float) -> Verdict:
        """As `verdict`, but trying costlier proposals until the tolerance or this `gap` is met.

        The `gap` is in the point's units.
        """
        if self._accepted and np.array_equal(self._accepted[0].x, point.x):
            return self._accepted[1]
        squared_unit = self.form.unit * self.form.unit
        allowed = self.tolerance.allowed(point.objective * squared_unit)
        enough = gap if gap == math.inf else max(allowed, gap * squared_unit)
        return certify(self.form.original, self.form.restore(point.x), enough)


class GapEstimator:
    """Estimates the gap that the judge would prove, from the loss's value and gradient at x.

    It uses the judge's formulas without their care for rounding, and guesses the costly parts.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = problem

    def assess(self, x: Floats, at_x: Evaluation | None = None) -> Point:
        with np.errstate(all="ignore"):
            at_x = at_x or self._problem.evaluate(x)
            objective = self._problem.objective(x, at_x)
            return Point(x, objective, float(np.fmin(self._gap(x, at_x), objective)))

    def _gap(self, x: Floats, at_x: Evaluation) -> float:
        problem, penalty = self._problem, self._problem.penalty
        # Add up what each coordinate could gain by a step of its own, with the others fixed.
        if problem.is_unpenalised:
            moves = np.clip(x - at_x.gradient / self._diagonal, *problem.constraint.box) - x
            return inner(self._diagonal * moves, moves) / 2
        if problem.is_smooth:
            slope = at_x.gradient[problem.penalised] + problem.l2 * x[problem.penalised]
            gap = inner(slope, slope / problem.l2) / 2
        else:
            live = problem.live(x, at_x.gradient)
            g = Ball(at_x.gradient[live], np.zeros(x[live].size))
            gap = penalty_gap(penalty, x[live], g) if problem.l2 or not problem.l1 else math.inf
            if problem.l1:
                factor, g = shrunk(penalty, g)
                gap = min(gap, penalty_gap(penalty, x[live], g) + (1 - factor) ** 2 * at_x.value)
        return gap + problem.intercept * at_x.gradient[-1] ** 2 / (2 * problem.loss.smoothness)

    @cached_property
    def _diagonal(self) -> Floats:
        """An upper bound on the diagonal of the loss's Hessian, at any x."""
        problem = self._problem
        steepest = problem.weighted(np.full(problem.n, problem.loss.smoothness / problem.n))
        return problem.design.column_squares(steepest) + TINY
