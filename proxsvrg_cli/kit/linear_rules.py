"""Turning a rule, written as a Python function of one coordinate's values, into matrices.

The rule is called with formulas in place of numbers, so what it returns are the columns of its
matrix. `kernels/steps/linked.py` explains u, M, W and regimes.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from numbers import Real
from typing import Any, NamedTuple, NoReturn

import numpy as np

from proxsvrg_cli.arrays import Floats
from proxsvrg_cli.kernels.steps.linked import LAST, SIZE

Rule = Callable[..., Sequence[Any]]
MOST_CALLS = 3  # of the prox in one rule. Each can multiply the size of the tables by five.


class Piece(NamedTuple):
    """A stretch of inputs v, up to `end`, on which the prox is slope v + offset."""

    end: float
    slope: float
    offset: float


class CoordinatePenalty(NamedTuple):
    """The penalties and the box of one coordinate."""

    l1: float = 0.0
    l2: float = 0.0
    lower: float = -math.inf
    upper: float = math.inf

    def pieces(self, step: float) -> list[Piece]:
        """The pieces of the prox, from left to right. Every step gives as many."""
        lower, upper = self.lower, self.upper
        threshold, divisor = step * self.l1, 1 + step * self.l2
        pieces = []
        if lower > -math.inf:
            end = lower * divisor + (threshold if lower >= 0 else -threshold)
            pieces.append(Piece(end, 0.0, lower))
        if self.l1 and lower < 0:
            end = min(upper, 0) * divisor - threshold
            pieces.append(Piece(end, 1 / divisor, threshold / divisor))
            if upper > 0:
                pieces.append(Piece(threshold, 0.0, 0.0))
        if upper > 0 or not self.l1:
            pieces.append(Piece(upper * divisor + threshold, 1 / divisor, -threshold / divisor))
        if upper < math.inf:
            pieces.append(Piece(math.inf, 0.0, upper))
        return pieces

    @property
    def piece_count(self) -> int:
        return len(self.pieces(1.0))


class Regime(NamedTuple):
    """A rule, for one choice of piece at each call of the prox."""

    step: Floats  # M
    inputs: Floats  # W
    limits: Floats  # the lowest and the highest input of each call's piece
    ends: list[list[float]]  # for each call, the ends of all its pieces


class Formula:
    """A sum of multiples of a coordinate's values, and a constant. It refuses to become more."""

    __array_ufunc__ = None  # so that NumPy's numbers leave their arithmetic with it to this class

    def __init__(self, factors: Floats) -> None:
        self.factors = factors

    def __add__(self, other: Any) -> "Formula":
        return Formula(self.factors + _factors(other))

    def __sub__(self, other: Any) -> "Formula":
        return Formula(self.factors - _factors(other))

    def __rsub__(self, other: Any) -> "Formula":
        return -self + other

    def __pos__(self) -> "Formula":
        return self

    def __neg__(self) -> "Formula":
        return Formula(-self.factors)

    def __mul__(self, other: Any) -> "Formula":
        return Formula(self.factors * _number(other))

    def __truediv__(self, other: Any) -> "Formula":
        return Formula(self.factors / _number(other))

    def _refuse(self, *_: Any) -> NoReturn:
        raise TypeError(
            "a rule must be linear: it may add and subtract values and numbers, multiply or divide "
            "by numbers, and call the prox that it is given"
        )

    __radd__, __rmul__ = __add__, __mul__
    __abs__ = __bool__ = __float__ = __pow__ = __rpow__ = __rtruediv__ = _refuse
    __eq__ = __lt__ = __le__ = __gt__ = __ge__ = _refuse


def regimes(rule: Rule, count: int, penalty: CoordinatePenalty) -> list[Regime]:
    """Each regime of a `rule` of `count` values. The first call's piece changes fastest."""
    calls = len(trace(rule, count, penalty).ends)
    choices = itertools.product(range(penalty.piece_count), repeat=calls)
    return [trace(rule, count, penalty, choice[::-1]) for choice in choices]


def trace(
    rule: Rule, count: int, penalty: CoordinatePenalty, choice: Sequence[int] = (0,) * MOST_CALLS
) -> Regime:
    """Call the rule once, with a prox that takes the piece `choice[k]` at its k-th call."""
    inputs, limits = np.zeros((SIZE, SIZE)), np.outer([-math.inf, math.inf], np.ones(SIZE))
    ends: list[list[float]] = []

    def prox(value: Any, step: float) -> Formula:
        if (call := len(ends)) == MOST_CALLS:
            raise ValueError(f"a rule can call the prox at most {MOST_CALLS} times")
        if not _number(step) >= 0:
            raise ValueError(f"the step of a prox must be at least 0, not {step}")
        pieces, chosen = penalty.pieces(float(step)), choice[call]
        ends.append([piece.end for piece in pieces])
        inputs[:, call] = _factors(value)
        limits[:, call] = [-math.inf, *ends[-1]][chosen : chosen + 2]
        return Formula(_factors(value)) * pieces[chosen].slope + pieces[chosen].offset

    results = rule(prox, *map(Formula, np.eye(SIZE)[:count]))
    if not isinstance(results, tuple | list) or len(results) != count:
        example = "(x,)" if count == 1 else "one for each vector"
        raise ValueError(f"the rule must return a tuple of {count} new values: {example}")
    step = np.zeros((SIZE, SIZE))
    step[:, :count], step[LAST, LAST] = np.transpose([_factors(each) for each in results]), 1.0
    return Regime(step, inputs, limits, ends)


def _factors(value: Any) -> Floats:
    return value.factors if isinstance(value, Formula) else _number(value) * np.eye(SIZE)[LAST]


def _number(value: Any) -> float:
    if not isinstance(value, Real | Formula):
        kind = type(value).__name__
        raise TypeError(f"a rule sees one coordinate, so it takes numbers and no {kind}")
    return float(value)  # which a Formula refuses
