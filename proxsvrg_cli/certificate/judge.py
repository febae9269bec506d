"""The judge: from the caller's own problem and a point x, a proved bound on P(x) - P*.

Give each row a slope t_i in the range of its loss's derivative, and let g be the mean of t_i a_i.
Let z_i = a_i.x, let loss* be the convex conjugate of the loss, and let R hold both penalties and
the constraint. Then Fenchel's inequality gives

    P(x) - P* <= mean_i [loss_i(z_i) + loss_i*(t_i) - t_i z_i] + max_y [g.(x - y) + R(x) - R(y)].

`row_gaps.py` bounds the first term and `penalty_gaps.py` the second, with rounding allowed for.
Both are sums of parts that are at least 0, so nothing cancels. The slopes are only a proposal: good
ones make the bound tight, and bad ones cannot make it false.

g is said to pull each coordinate in the direction of -g_j, and a side with no bound is open.
Where no penalty or bound holds a coordinate, the maximum is infinite unless g_j is exactly 0.
`pinning.py` proves that a small move of the slopes makes it so. A slope's room is how far it may
move, and the move is given as a share of that room.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from proxsvrg_cli.arrays import Floats
from proxsvrg_cli.certificate.enclosures import (
    FEW_UNDERFLOWS,
    TINY,
    Ball,
    Dual,
    U,
    dual_gradient,
    gamma,
    products,
    upper_bounds,
)
from proxsvrg_cli.certificate.penalty_gaps import open_pulls, penalty_gap, shrunk
from proxsvrg_cli.certificate.pinning import NoProof, Pinning, pinning_move
from proxsvrg_cli.certificate.row_gaps import RowGaps, SlopeRange, row_blocks, row_gaps_for
from proxsvrg_cli.kernels.matrix.compensated import two_sum
from proxsvrg_cli.problem.problem import VALUE_ROUNDING, Problem

LEAST_ROOM = 1e-200  # a smaller room counts as none, so that no weight in the pinning underflows
LONGEST_MOVE = 0.99  # as a share of the room. After a longer one, a slope might leave its range
# Separation must be ruled out for all data whose entries differ from the caller's by this share.
# That is more than the rounding error of scaling or centring a column.
NEARBY = 1e-12
# How far x may lie outside the constraint set, as a share of its largest entry. Rounding a
# projection, or a mean of projections, cannot take a point further out.
OUTSIDE = 1e-9


class Verdict(NamedTuple):
    objective: float  # P(x), to the last few bits
    gap: float  # P(x) - P* is at most this
    obstacle: str | None = None  # what stood in the way of a smaller gap, if that is known


class Judge:
    """Holds what is known about one point x, and gives a verdict on it for any proposed slopes.

    Use it under `np.errstate(all="ignore")`: whatever overflows ends as an infinite gap.
    """

    def __init__(self, problem: Problem, x: Floats) -> None:
        if problem.centres.any():
            raise ValueError("the judge takes the caller's own problem, not a centred one")
        self.problem, self.x = problem, problem.checked(x)
        self._kind = row_gaps_for(problem)  # the subclass of `RowGaps` for this loss
        coefficients, offsets = self.x[problem.penalised], self._kind.offsets(problem)
        intercept = self.x[-1] if problem.intercept else 0.0
        # Encloses each prediction z_i, less its target if the loss is for regression.
        self._residuals = products(problem.data, coefficients, intercept, offsets)
        weights = problem.given_weights
        self._total_weight = problem.n if weights is None else weights.sum()

        self.slopes, self.curvatures, shares = np.empty(problem.n), np.empty(problem.n), []
        for rows in self._rows():
            self.slopes[rows.block], self.curvatures[rows.block] = rows.slopes, rows.curvatures
            shares.append(self._share(rows.values(), rows.block))
        self.penalty = problem.penalty.value(coefficients)
        self.objective = float(np.sum(shares)) + self.penalty

    def verdict(self, dual: Dual, pins_all: bool = False) -> Verdict:
        """P(x), and the bound on P(x) - P* that the slopes in `dual` prove.

        `pins_all` makes g exactly 0 on every coordinate, which bounds P* from below by the least
        unpenalised loss. That suits a negligible penalty, or a constraint set too large to matter.
        """
        gap, obstacle, x = math.inf, None, self.x
        rounding = OUTSIDE * np.abs(x).max() + x.size * FEW_UNDERFLOWS
        if np.abs(self.problem.constraint.project(x) - x).max() > rounding:
            return Verdict(math.inf, math.inf, "x is outside the constraint set")
        if math.isfinite(self.objective):
            try:
                gap, obstacle = self._gap(dual, pins_all)
            except NoProof as cause:
                obstacle = str(cause)
        # No loss is negative, so P* >= 0, and P(x) is itself a bound on the gap.
        if not gap < self.objective / 2:
            loss = sum(self._bound(rows.value_bounds(), rows.block) for rows in self._rows())
            gap = min(gap, loss + float(upper_bounds(self.penalty)))
        # Allow for the rounding of the last sums, none of whose terms is negative.
        gap = gap * (1 + gamma(2 * self.problem.n + self.problem.d + 32)) + TINY
        return Verdict(self.objective, gap, obstacle)

    def cost_of(self, predictions: Floats) -> float:
        """How much the mean loss may rise if `predictions` are used in place of the exact A x.

        The estimators add this to the gap, so that it also holds for the rounded predictions that
        their users get. A rise within the last few bits of P is not counted.
        """
        errors = (predictions - self._kind.offsets(self.problem)) - self._residuals.middle
        rise = abs(self._share(self.slopes * errors))
        rise += self.problem.loss.smoothness / 2 * self._share(errors**2)
        rise -= VALUE_ROUNDING * self.objective
        return max(rise, 0.0) if math.isfinite(rise) else math.inf

    def rules_out_separation(self, proposal: Dual) -> bool:
        """Whether the proposed slopes prove that the classes are not separable.

        Separable classes can leave an unpenalised problem with no minimiser, however small the gap.

        It is enough to find exact slopes near them, none of them 0, whose g pulls toward no open
        side. Any direction that raised a margin and lowered none would have a negative product with
        g, so g would pull along it. The proof must hold for nearby data too, since rounding may
        have broken exact ties in the caller's data.
        """
        dual, room, sizes = self._in_range(proposal)
        if self._share((room == 0) * 1.0):
            return False
        g, sizes = dual_gradient(self.problem, dual, sizes)
        nearby = Ball(g.middle, g.radius + NEARBY * sizes)
        try:
            return self._pin(dual.high, room, nearby, sizes, pins_all=False)[0].move < LONGEST_MOVE
        except NoProof:
            return False

    def _gap(self, proposal: Dual, pins_all: bool) -> tuple[float, str | None]:
        """The bound at the top of this module, and the likely cause if it turns out too large."""
        problem, (dual, room, sizes) = self.problem, self._in_range(proposal)
        g, sizes = dual_gradient(problem, dual, sizes)
        (move, obstacle), g = self._pin(dual.high, room, g, sizes, pins_all)
        if not move < LONGEST_MOVE:
            return math.inf, obstacle
        x, g = self.x[problem.penalised], g.part(problem.penalised)
        gap = penalty_gap(problem.penalty, x, g)
        # Also try all the slopes times one factor below 1, so that no pull toward an open side
        # exceeds l1. Slopes that shrink toward 0 stay in their range.
        factor, weaker = shrunk(problem.penalty, g) if problem.l1 else (1.0, g)
        shrunk_gap = penalty_gap(problem.penalty, x, weaker) if factor < 1 else math.inf

        for rows in self._rows():
            high, low = dual.high[rows.block], np.abs(dual.low[rows.block])
            # Bound how far each t_i, after the pinning's move, is from the exact derivative at x.
            distances = np.abs(high - rows.slopes) + low + rows.slope_errors()
            distances += move * room[rows.block] + FEW_UNDERFLOWS
            gap += self._bound(rows.gaps(distances), rows.block)
            if factor < 1:
                distances += (1 - factor) * (np.abs(high) + low + distances)
                shrunk_gap += self._bound(rows.gaps(distances), rows.block)
        return min(gap, shrunk_gap), obstacle

    def _in_range(self, proposal: Dual) -> tuple[Dual, Floats, Floats]:
        """Clip the proposed slopes to the range of the loss's derivative.

        Returns those slopes; the room of each, which is how far the pinning may move it; and a
        bound on each one's absolute value after such a move.
        """
        problem, blocks = self.problem, row_blocks(self.problem)
        high, low, room, sizes = (np.empty(problem.n) for _ in range(4))
        for block in blocks:
            high[block], low[block] = two_sum(proposal.high[block], proposal.low[block])
            ends = SlopeRange.of(problem, block)
            high[block] = np.clip(high[block], *ends)
            # `low` and the pinning may each take a slope half way to the end of its range.
            room[block], sizes[block] = ends.margins(high[block]) / 2, np.abs(high[block])
        # Cap the room at the mean size of a slope, since a range may have no end.
        np.minimum(room, self._share(sizes), out=room)
        room[problem.weighted(room) < LEAST_ROOM] = 0.0
        sizes += room
        for block in blocks:
            limit = np.minimum(room[block], U * sizes[block])
            low[block] = np.clip(low[block], -limit, limit)
        return Dual(high, low), room, sizes

    def _pin(
        self, slopes: Floats, room: Floats, g: Ball, sizes: Floats, pins_all: bool
    ) -> tuple[Pinning, Ball]:
        """Pin the coordinates on which no penalty or bound can resist g: make g exactly 0 there.

        `sizes` is for columns, not rows: moving every slope by its whole room changes g_j by at
        most `sizes[j]`.

        Returns the move of the slopes that does so, and an enclosure of g after it. The move makes
        the other entries of g less certain, so more coordinates may then need pinning. The set of
        pinned coordinates only grows, so the loop ends.
        """
        if not g.is_finite:
            return Pinning(math.inf), g
        problem, pinned, found, moved = self.problem, np.zeros(self.problem.d, bool), Pinning(0), g
        while found.move < LONGEST_MOVE:
            wanted = pinned | (pins_all & (sizes != 0))
            wanted[problem.penalised.stop :] = sizes[problem.penalised.stop :] != 0
            # With no penalty and an open side, any pull toward that side must be pinned too.
            if problem.is_unpenalised:
                wanted |= open_pulls(problem.constraint, moved) > 0
            if np.array_equal(wanted, pinned):
                break
            pinned, found = wanted, pinning_move(problem, np.flatnonzero(wanted), slopes, room, g)
            radius = (g.radius + found.move * sizes) * (1 + 4 * U)
            moved = Ball(g.middle * ~pinned, radius * ~pinned)
        return found, moved

    def _rows(self) -> Iterator[RowGaps]:
        """The rows' losses, a block at a time.

        They are made afresh at each call. Kept for all rows, their arrays would take more memory
        than data with short rows does.
        """
        for block in row_blocks(self.problem):
            yield self._kind(self.problem, block, self._residuals.part(block))

    def _bound(self, bounds: Floats, block: slice) -> float:
        """What a block of rows adds to a gap, given a bound for each. An overflow gives inf."""
        return self._share(upper_bounds(bounds), block)

    def _share(self, values: Floats, block: slice = slice(None)) -> float:
        """What a block of rows adds to the weighted mean of `values` over all rows.

        A row of weight 0 adds nothing, even if its value is infinite or NaN.
        """
        if (weights := self.problem.given_weights) is not None:
            values = np.where(weights[block] > 0, weights[block] * values, 0.0)
        return float(values.sum() / self._total_weight)
