"""Pinning: the proof that a small move of the slopes makes g exactly 0 on some columns.

The slopes t, one for each row a_i, are the dual point of the duality gap in `judge.py`.

Where no penalty or bound holds a coordinate in place, as for an intercept, slopes t bound P* only
if g, the mean of t_i a_i, is exactly 0 there. Slopes in floating point cannot be relied on for
that. But if the columns are independent enough, exact slopes that do it lie nearby, and the judge
needs only their distance.

Let room_i be how far t_i may move, and y_i be row i of those columns, scaled and centred as in
`Columns`. Let G be their Gram matrix, the mean of room_i y_i y_i', and let v solve G v = g, in the
same variables. Moving each t_i by -room_i y_i.v cancels g. As a share of the room, that move is at
most

    max_i |y_i| |g| / (the least eigenvalue of G).

So the work is to bound that eigenvalue from below, after leaving out any column that depends
exactly on the others.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from itertools import islice
from typing import NamedTuple

import numpy as np
from scipy import linalg
from scipy.linalg import lapack

from proxsvrg_cli.arrays import Floats, Indices, Mask
from proxsvrg_cli.certificate.columns import MOST_COLUMNS, Columns, pieces, whitened
from proxsvrg_cli.certificate.enclosures import Ball, gamma, total_weight, upper_bounds
from proxsvrg_cli.certificate.exact_rank import NullSpace, Row, TooMuchWork, exact_row
from proxsvrg_cli.problem.constraints import length
from proxsvrg_cli.problem.problem import Problem

# The next three constants only steer the search for a proof, and cannot make it false.
# A column may depend on the others if less than this share of its square lies outside their span.
SUSPECT = 1e-10
# A column is taken to have no part in such a dependence if its coefficient there is below this.
INVOLVED = 1e-7
TRIAL_EIGENVALUES = (2.0**-4, 2.0**-10, 2.0**-16, 2.0**-22)
# Tries at the bound, with a round of Cholesky QR between them. Two rounds resolve all that double
# precision can hold.
ROUNDS = 3

TOO_MANY = f"without a penalty, no bound is proved for more than {MOST_COLUMNS:,} columns"
COLLINEAR = "unpenalised columns are too nearly collinear for a proof: {}; drop some, or set l2"
EXTREME = "unpenalised columns are too large or too small for a proof: {}; scale them, or set l2"
MOST_NAMED = 5  # columns in a message


class NoProof(Exception):
    """The columns cannot be pinned. The message tells the user why."""


class Pinning(NamedTuple):
    move: float  # no slope has to move by more than this share of its room
    obstacle: str | None = None  # the likely cause, if the gap turns out too large


def pinning_move(
    problem: Problem, pinned: Indices, dual: Floats, room: Floats, gradient: Ball
) -> Pinning:
    """Bound the move of the slopes `dual` that makes `gradient` exactly 0 on the `pinned` columns.

    `gradient` encloses g on all columns. Any intercept, which is the last column, must be pinned.
    The move is infinite if the columns cannot be shown to be independent enough. Raises `NoProof`
    if they are too many, or too large or small, to try.
    """
    weights = room if problem.given_weights is None else problem.given_weights * room
    weights = weights / total_weight(problem)
    # The intercept alone: each y_i is 1, so G is the sum of the weights.
    if problem.intercept and pinned.size == 1 and weights.any():
        move = float(upper_bounds(gradient.largest[-1] / weights.sum()))
        return Pinning(move * (1 + gamma(problem.n)))
    if pinned.size > MOST_COLUMNS:
        raise NoProof(TOO_MANY)
    columns = Columns(problem, pinned, weights)
    if not np.isfinite(columns.gram).all():
        raise NoProof(EXTREME.format(_named(problem, pinned[~np.isfinite(columns.squares)])))
    dependence = _Dependence.of(columns.gram)
    basis = _spanning(problem, columns, dependence, dual)
    if not basis.size:
        return Pinning(0.0)
    if (vanishing := basis[columns.scales[basis] == 0]).size:
        raise NoProof(EXTREME.format(_named(problem, pinned[vanishing])))
    # Slope i moves by room_i y_i.v, where G v is the gradient in Y's variables. `pulls` bounds that
    # gradient's entries, which bounds the length of v.
    largest = gradient.largest[pinned]
    pulls = (columns.scales * (largest + np.abs(columns.centres) * largest[-1]))[basis]
    least = _least_eigenvalue(columns, basis)
    longest_v = length(pulls) / least if least else math.inf
    move = float(upper_bounds(columns.longest_row(basis) * longest_v))
    move *= 1 + gamma(4 * pinned.size)
    if basis.size <= dependence.rank:  # any dependence is exact, and does no harm
        return Pinning(move)
    suspects = pinned[dependence.order[dependence.is_involved]]
    return Pinning(move, COLLINEAR.format(_named(problem, suspects)))


class _Dependence(NamedTuple):
    """How columns seem to depend on each other, to within rounding. It proves nothing."""

    order: Indices  # the first `rank` of these are independent, and nearly span the rest
    rank: int
    is_involved: Mask  # in that order: whether a column has a part in some dependence

    @classmethod
    def of(cls, gram: Floats) -> "_Dependence":
        factor, order, rank, _ = lapack.dpstrf(gram, tol=SUSPECT)
        is_involved = np.full(len(gram), rank < len(gram))
        if 0 < rank < len(gram):
            blends = linalg.solve_triangular(factor[:rank, :rank], factor[:rank, rank:])
            is_involved[:rank] = np.abs(blends).max(axis=1) > INVOLVED
        return cls(order.astype(np.int64) - 1, rank, is_involved)


def _named(problem: Problem, coordinates: Indices) -> str:
    own = np.sort(coordinates[coordinates < problem.penalised.stop])
    if not own.size:
        return "the intercept's"
    listed = ", ".join(map(str, own[:MOST_NAMED] + 1))
    more = f" and {own.size - MOST_NAMED:,} more" if own.size > MOST_NAMED else ""
    return f"{listed}{more} (the first feature is 1)"


def _least_eigenvalue(columns: Columns, basis: Indices) -> float:
    """A lower bound on the least eigenvalue of the `basis` columns' exact Gram matrix, or else 0.

    If G - trial I has a Cholesky factor, the eigenvalue is at least `trial`, less the rounding
    errors. If no trial succeeds, the columns are made more nearly orthonormal by a transform, and
    tried again. The bound is then divided by the square of `stretch`, the transform's norm.
    """
    size, gram = basis.size, columns.gram[np.ix_(basis, basis)]
    transform, stretch = np.eye(columns.columns.size)[:, basis], 1.0
    for _ in range(ROUNDS):
        # Two bounds on rounding, in the spectral norm. `in_sums` is for summing and factoring the
        # Gram matrix, and `in_entries` is for the entries of the columns that it was summed from.
        in_sums = 2 * gamma(columns.rows.size + size) * (gram.trace() + 1)
        in_entries = 2 * gamma(columns.columns.size) * math.sqrt(size) * stretch
        for trial in TRIAL_EIGENVALUES:
            least = math.sqrt(max(trial - in_sums, 0.0)) - in_entries
            if least > math.sqrt(trial) / 2 and not lapack.dpotrf(gram - trial * np.eye(size))[1]:
                return (least / stretch) ** 2 * (1 - gamma(transform.size))
        try:
            transform = whitened(transform, gram)
        except (linalg.LinAlgError, ValueError):
            break
        gram, stretch = columns.gram_after(transform), float(np.linalg.norm(transform))
    return 0.0


def _spanning(problem: Problem, columns: Columns, dependence: _Dependence, dual: Floats) -> Indices:
    """Choose columns to pin, such that a gradient that is 0 on them is exactly 0 on the others.

    That holds if the others are the same combinations of them on every row whose slope may move,
    and on the sum of t_i a_i over the rows whose slopes stay. Returns their places in `columns`.
    """
    size, (order, rank, involved) = columns.columns.size, dependence
    if rank == size:
        return np.arange(size)
    has_weight = True if problem.given_weights is None else problem.given_weights > 0
    staying = np.flatnonzero((columns.weights == 0) & (dual != 0) & has_weight)
    distinct = _distinct_rows(problem, columns.rows, columns.columns)
    if not staying.size and len(list(islice(distinct, rank + 1))) == rank:
        # With as many independent columns as distinct rows, those columns span every other.
        # `rank` is only an estimate, but `_least_eigenvalue` then has to prove them independent.
        return order[:rank]

    # Exact arithmetic is slow, so first try only the columns that seem to be part of a dependence.
    basis = order
    for places in [order] if involved.all() else [order[involved], order]:
        if (found := _exactly_spanning(problem, columns, places, staying, dual)) is not None:
            basis = np.union1d(np.setdiff1d(order, places), found)
        if found is None or basis.size <= rank:
            break
    return basis


def _exactly_spanning(
    problem: Problem, columns: Columns, places: Indices, staying: Indices, dual: Floats
) -> Indices | None:
    """Those of `places` that span the rest, in exact arithmetic; None if that takes too long."""
    # Centring subtracts multiples of the intercept's column, so that column must be kept. Putting
    # it first ensures that.
    if columns.centres.any():
        last = columns.columns.size - 1
        places = np.append(last, places[places != last])
    chosen, null = columns.columns[places], NullSpace(places.size)
    try:
        null.add_pieces(piece for _, piece in pieces(problem, columns.rows, chosen))
        null.add(_weighted_sum(problem, staying, dual, chosen, null))
    except TooMuchWork:
        return None
    return places[null.spanning_columns()]


def _distinct_rows(problem: Problem, rows: Indices, columns: Indices) -> Iterator[Floats]:
    """The rows on these columns, without repeats, and without any that is all zeros."""
    seen = {np.zeros(columns.size).tobytes()}
    for _, piece in pieces(problem, rows, columns):
        for row in piece:
            if (key := (row + 0.0).tobytes()) not in seen:
                seen.add(key)
                yield row


def _weighted_sum(
    problem: Problem, rows: Indices, dual: Floats, columns: Indices, null: NullSpace
) -> Row:
    """The exact sum of weight_i dual_i a_i over the given rows.

    Rows that are orthogonal to the `null` space may be left out: they change no product with it.
    """
    total: Row = defaultdict(Fraction)
    for some, piece in pieces(problem, rows, columns):
        for i in null.doubtful(piece):
            weight = 1.0 if problem.given_weights is None else problem.given_weights[some[i]]
            factor = Fraction(weight) * Fraction(dual[some[i]])
            for position, entry in exact_row(piece[i]).items():
                total[position] += factor * entry
    return total
