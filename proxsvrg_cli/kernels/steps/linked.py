"""Several vectors that follow one linear rule, and are updated only where a row touches them.

A coordinate's values in all the vectors form a short row u, which ends in a constant 1. A step
takes u to u M, so k missed steps take it to u M^k. A table has M^k for each digit of k.

A rule may call the prox. With l1 or a box, that is linear only in pieces. A *regime* is a choice of
piece for each call, and has a matrix M of its own. A coordinate jumps as far as it is sure to stay
in its regime, looks where it is, and jumps again. To be sure, it bounds the inputs of the calls. If
the first step changes u by c, then after t steps they are

    u W + c R_t,  with R_t = (I + M + ... + M^(t-1)) W,

and a table has the least and the greatest of each entry of R_t, for t below each power of two.
`kit/jump_tables.py` makes the tables.
"""

from typing import Any, NamedTuple

from numba import uint64

from proxsvrg_cli.arrays import Floats, Indices
from proxsvrg_cli.kernels.compiler.compiling import compiled, inlined
from proxsvrg_cli.kernels.matrix.rows import Rows, item, size
from proxsvrg_cli.kernels.simd import vectors
from proxsvrg_cli.kernels.simd.hardware import bit_length, trailing_zeros
from proxsvrg_cli.kernels.simd.lanes import lane
from proxsvrg_cli.kernels.simd.vectors import SIZE

# u fills one cache line. Its last place stands for the 1, which need not be stored. So that place
# holds the number of the step at which u was last up to date.
LAST = SIZE - 1
DIGIT_BITS = 8


class Jumps(NamedTuple):
    """A rule's tables. Their matrices are SIZE x SIZE; W and R have a column for each prox call."""

    powers: Floats  # [regime, position, digit]: M^k, for the k that has only this digit
    longest: int  # the most steps in one jump
    intercept_step: Floats  # the intercept's own M: it has no penalty
    kinks: Floats  # [call]: the inputs at which a piece ends, filled up with inf. Empty if linear.
    pieces: int  # of each call. A regime's number has the calls' pieces as its digits.
    inputs: Floats  # [regime]: W
    limits: Floats  # [regime, 0 or 1]: the lowest or the highest input that stays in the regime
    spreads: Floats  # [regime, level, 0 or 1]: the least or the greatest R_t, for t < 2^level
    swaying: Indices  # the places of u that change and bear on an input: only they count in c R_t


class Linked(NamedTuple):
    """The state of all the vectors."""

    values: Floats  # [coordinate]: u
    steps: Floats  # one number: the steps taken so far
    intercept: int  # its coordinate, or -1
    jumps: Jumps


@inlined
def dot(rows: Rows, i: Any, linked: Linked, place: Any) -> float:
    """Row i times the vector at `place` of u. The row must have caught up."""
    total = 0.0
    for k in range(size(rows, i)):
        j, value = item(rows, i, uint64(k))
        total += value * linked.values[j, uint64(place)]
    return total


@inlined
def add_row(rows: Rows, i: Any, factor: float, linked: Linked, place: Any) -> None:
    """Add `factor` times row i to the vector at `place` of u. The row must have caught up."""
    for k in range(size(rows, i)):
        j, value = item(rows, i, uint64(k))
        linked.values[j, uint64(place)] += factor * value


@compiled
def advance(linked: Linked) -> None:
    """Take a step. Only the intercept moves now."""
    linked.steps[0] += 1.0
    if linked.intercept >= 0:
        u = linked.values[linked.intercept]
        vectors.store(u, 0, _times(u, linked.jumps.intercept_step))
        u[LAST] = linked.steps[0]


@compiled
def catch_up(rows: Rows, i: Any, linked: Linked) -> None:
    """Apply to row i's coordinates the steps that they have missed."""
    values, now = linked.values, linked.steps[0]
    # This first loop has no branch, so the processor fetches all the coordinates at once.
    is_behind = False
    for k in range(size(rows, i)):
        is_behind |= values[item(rows, i, uint64(k))[0], LAST] != now
    if is_behind:
        for k in range(size(rows, i)):
            _bring_up_to(now, values[item(rows, i, uint64(k))[0]], linked.jumps)


@compiled
def settle(linked: Linked) -> None:
    """Bring every coordinate up to date."""
    for j in range(len(linked.values)):
        _bring_up_to(linked.steps[0], linked.values[j], linked.jumps)


@inlined
def _bring_up_to(now: float, u: Floats, jumps: Jumps) -> None:
    missed, last_regime, last_steps = uint64(now - u[LAST]), uint64(0), uint64(jumps.longest)
    while missed:
        regime, steps = uint64(0), min(missed, uint64(jumps.longest))
        if jumps.kinks.size:
            regime, inputs = _regime(u, jumps)
            if regime == last_regime:  # the kink that cut the last jump short is still ahead
                steps = min(steps, uint64(2) * last_steps)
            steps = _steps_within(regime, u, inputs, steps, jumps)
        _jump(u, jumps.powers[regime], steps)
        missed, last_regime, last_steps = missed - steps, regime, steps
    u[LAST] = now


@inlined
def _jump(u: Floats, powers: Floats, steps: Any) -> None:
    position = uint64(0)
    while steps:
        digit = steps & uint64(2**DIGIT_BITS - 1)
        vectors.store(u, 0, _times(u, powers[position, digit]))
        steps, position = steps >> uint64(DIGIT_BITS), position + uint64(1)


@inlined
def _regime(u: Floats, jumps: Jumps) -> tuple[Any, Any]:
    """The regime of u's next step, and the inputs of that step's prox calls.

    A call's input depends on the pieces of the calls before it alone, so they are found in turn.
    """
    regime, weight, inputs = uint64(0), uint64(1), vectors.zeros()
    for call in range(len(jumps.kinks)):
        inputs = _times(u, jumps.inputs[regime])
        passed = vectors.bits(vectors.load(jumps.kinks[call], 0, None) < lane(inputs, call))
        regime += weight * trailing_zeros(~passed)
        weight *= uint64(jumps.pieces)
    return regime, inputs


@inlined
def _steps_within(regime: Any, u: Floats, inputs: Any, steps: Any, jumps: Jumps) -> Any:
    """How many of the next `steps` are sure to be in this regime. The first one is."""
    level = bit_length(steps - uint64(1))
    if level:
        change = _times(u, jumps.powers[regime, 0, 1]) - vectors.load(u, 0, None)
        limits = jumps.limits[regime]
        while level and _may_leave(
            limits, inputs, change, jumps.spreads[regime, level], jumps.swaying
        ):
            level -= uint64(1)
    return min(steps, uint64(1) << level)


@inlined
def _may_leave(limits: Floats, inputs: Any, change: Any, spread: Floats, swaying: Indices) -> bool:
    """Whether some input may pass its limits. NaN does not, so a diverged u is soon done."""
    lowest = highest = inputs
    for place in swaying:
        one = lane(change, place) * vectors.load(spread[0, place], 0, None)
        other = lane(change, place) * vectors.load(spread[1, place], 0, None)
        lowest += vectors.where(one < other, one, other)
        highest += vectors.where(one < other, other, one)
    floor, ceiling = vectors.load(limits[0], 0, None), vectors.load(limits[1], 0, None)
    return vectors.bits((lowest < floor) | (ceiling < highest)) != 0


@inlined
def _times(u: Floats, matrix: Floats) -> Any:
    """u times the matrix, with 1 for u's last place. Two sums wait half as long as one."""
    even, odd = u[0] * vectors.load(matrix, 0, None), vectors.load(matrix, LAST * SIZE, None)
    for place in range(1, LAST, 2):
        odd += u[place] * vectors.load(matrix, place * SIZE, None)
        even += u[place + 1] * vectors.load(matrix, (place + 1) * SIZE, None)
    return even + odd
