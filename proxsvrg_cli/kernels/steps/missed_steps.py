"""Catching a coordinate up on many steps at once, for `lazy.py` and `kit.prox_vector`.

While no sampled row touches a coordinate x, every step applies the same map to it:

    x <- clip(S(shrink x - drift, threshold), lower, upper),  with shrink > 0.

As long as x keeps its sign and stays inside the box, that map is affine. So k steps take x to
x - speed G[k], where G[k] = 1 + shrink + ... + shrink^(k-1) and `speed` is the amount by which the
first step lowers x. Such a stretch of steps is a piece. The map is monotone, so x moves one way
only, in a few pieces: to zero, perhaps through it, and perhaps on to a bound.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numba import uint64

from proxsvrg_cli.arrays import Floats
from proxsvrg_cli.kernels.compiler.compiling import inlined
from proxsvrg_cli.kernels.compiler.dispatch import method
from proxsvrg_cli.kernels.objective.thresholding import soft_threshold
from proxsvrg_cli.kernels.simd.hardware import bit_length
from proxsvrg_cli.kernels.simd.lanes import Lanes
from proxsvrg_cli.kernels.simd.memory import aligned_zeros
from proxsvrg_cli.kernels.simd.vectors import clip, where

# The constants of the map: shrink, threshold, lower and upper. An `Update` begins with them.
Constants = tuple[float, float, float, float]


class Series(NamedTuple):
    """Tables of the geometric sums, indexed by the number of steps k."""

    geometric: Floats  # G[k]
    # G[k] again, beside G[1] + ... + G[k], so that averaging gets both in one load.
    paired: Any
    log_shrink: float

    def after(self, steps: int) -> tuple[float, float]:
        return self.geometric[steps], self.paired[steps].cumulative

    def log_of_shrink(self) -> float:
        return self.log_shrink


class SeriesByDoubling(NamedTuple):
    """G[k] without a table, for a coordinate that has a `shrink` of its own."""

    shrink: float

    def after(self, steps: int) -> tuple[float, float]:
        """G[k], and NaN for G[1] + ... + G[k]: nothing averages these steps."""
        return geometric_sum(self.shrink, float(steps), uint64(steps)), math.nan

    def log_of_shrink(self) -> float:
        return math.log(self.shrink)


_sums_after, _log_shrink = method("after"), method("log_of_shrink")


def pairs(size: int, lanes: Lanes) -> Any:
    return aligned_zeros(size, [(name, "f8", lanes.shape) for name in ("geometric", "cumulative")])


def series(shrink: Any, longest: int) -> Series:
    lanes, log_shrink = Lanes.of(shrink), np.log(shrink)
    geometric, paired = lanes.spread(np.arange(longest + 1.0)), pairs(longest + 1, lanes)
    growth = np.expm1(geometric * log_shrink)
    np.divide(growth, np.subtract(shrink, 1), out=geometric, where=log_shrink != 0)  # or else k
    paired["geometric"], paired["cumulative"] = geometric, np.cumsum(geometric, axis=0)
    return Series(lanes.array(geometric), lanes.array(paired), lanes.number(log_shrink))


@inlined
def geometric_sum(shrink: Any, steps: Any, most: Any) -> Any:
    """G[steps], for floats or vectors of them. No count is above the integer `most`.

    It reads a count's bits from the highest, by G[2k] = G[k] (2 - (1 - shrink) G[k]) and
    G[k + 1] = 1 + shrink G[k]. A negative count gives 0.
    """
    total, bit = 0.0 * shrink, float(uint64(1) << bit_length(most)) / 2
    while bit >= 1.0:
        total, is_set = total * (2.0 - (1.0 - shrink) * total), bit <= steps
        total, steps = where(is_set, 1.0 + shrink * total, total), where(is_set, steps - bit, steps)
        bit /= 2
    return total


@inlined
def one_step(x: Any, drift: Any, constants: Constants) -> Any:
    shrink, threshold, lower, upper = constants
    return clip(soft_threshold(shrink * x - drift, threshold), lower, upper)


@inlined
def merged_step(old: Any, drift: Any, length: Any, constants: Constants) -> tuple[Any, Any]:
    """k missed steps as one, where `length` is G[k]: the new x, and whether that is wrong.

    The merged step has a single threshold. It is right if x keeps its sign, or stops at zero,
    inside the box. It has no branch on x, so it also serves a vector of coordinates.
    """
    shrink, threshold, lower, upper = constants
    moved = old - length * ((1.0 - shrink) * old + drift)
    new = moved - clip(moved, -threshold * length, threshold * length)
    # One merged threshold is wrong where the drift carries x on through zero.
    wrong = (old * new <= 0.0) & (threshold * abs(old) < old * drift)
    if lower > -math.inf or upper < math.inf:
        wrong = wrong | (old < lower) | (new < lower) | (upper < old) | (upper < new)
    return new, wrong


@inlined
def replay(
    x: float, drift: float, steps: int, constants: Constants, sums: Series | SeriesByDoubling
) -> tuple[float, float]:
    """The value of x after `steps` missed steps, and the sum of its values after each of them."""
    shrink, threshold, lower, upper = constants
    decay = 1.0 - shrink
    total = 0.0
    while steps > 0:
        # Take one plain step, which is right even where x passes from one piece to the next.
        before, x = x, one_step(x, drift, constants)
        if x == before or not math.isfinite(x):
            return x, total + steps * x
        total += x
        steps -= 1
        if x == 0.0:
            continue
        speed = decay * x + drift + math.copysign(threshold, x)
        if speed > 0.0:
            edge = max(lower, 0.0) if x > 0.0 else lower
        else:
            edge = min(upper, 0.0) if x < 0.0 else upper
        # x stays in this piece, short of `edge`, for as long as G[k] is at most `reach`.
        reach = abs((x - edge) / speed)
        stay = steps
        if reach < _sums_after(sums, steps)[0]:
            within = reach if decay == 0.0 else math.log1p(-decay * reach) / _log_shrink(sums)
            stay = int(within) if within < steps else steps
        geometric, cumulative = _sums_after(sums, stay)
        total += stay * x - speed * cumulative
        x -= speed * geometric
        steps -= stay
    return x, total
