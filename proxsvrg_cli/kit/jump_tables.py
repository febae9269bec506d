"""The tables with which `kernels/steps/linked.py` takes many steps of a rule at once."""

import math

import numpy as np

from proxsvrg_cli.arrays import Floats
from proxsvrg_cli.kernels.simd.memory import aligned_zeros
from proxsvrg_cli.kernels.steps.linked import DIGIT_BITS, SIZE, Jumps
from proxsvrg_cli.kit.linear_rules import Regime

DIGITS = 3  # in the length of a jump. A longer gap takes several jumps.
LEVELS = DIGITS * DIGIT_BITS


def jump_tables(regimes: list[Regime], intercept: Regime) -> Jumps:
    steps, inputs, limits, all_ends = zip(*regimes, strict=True)
    ends = all_ends[0] if len(regimes) > 1 else []
    kinks = np.full((len(ends), SIZE), math.inf)
    for call, its_ends in enumerate(ends):
        kinks[call, : len(its_ends)] = its_ends
    with np.errstate(over="ignore", under="ignore", invalid="ignore"):
        doublings = _doublings(np.array(steps))
        powers, spreads = _powers(doublings), _spreads(doublings, np.array(inputs))
    # The powers of a rule that grows may overflow where its values do not, so jumps stop short.
    is_finite = np.isfinite(doublings).all((0, 2, 3)) & np.isfinite(spreads).all((0, 2, 3, 4))
    longest = 2 ** max(int(np.cumprod(is_finite).sum()) - 1, 0)
    changes = (np.array(steps) != np.eye(SIZE)).any((0, 1))
    swaying = np.flatnonzero(changes & spreads.any((0, 1, 2, 4))).astype(np.uint8)
    return Jumps(
        powers, longest, intercept.step, kinks, len(ends[0]) if ends else 1, np.array(inputs),
        np.array(limits), spreads, swaying,
    )  # fmt: skip


def _doublings(steps: Floats) -> Floats:
    """[regime, level]: M^(2^level). Squaring doubles an error, so it uses the longest floats."""
    doublings = [steps.astype(np.longdouble)]
    while len(doublings) < LEVELS:
        doublings.append(doublings[-1] @ doublings[-1])
    return np.stack(doublings, axis=1).astype(np.float64)


def _powers(doublings: Floats) -> Floats:
    by_position = doublings.reshape(-1, DIGITS, DIGIT_BITS, SIZE, SIZE)
    powers = _matrices(len(doublings), DIGITS, 2**DIGIT_BITS)
    powers[:, :, 0] = np.eye(SIZE)
    for bit in range(DIGIT_BITS):
        half = 2**bit
        np.matmul(powers[:, :, :half], by_position[:, :, [bit]], out=powers[:, :, half : 2 * half])
    return powers


def _spreads(doublings: Floats, inputs: Floats) -> Floats:
    """Bounds on R_t for t < 2h, from those for t < h: R_(h+t) = R_h + M^h R_t."""
    spreads, at_half = _matrices(len(doublings), LEVELS, 2), inputs
    rising, falling = np.maximum(doublings, 0), np.minimum(doublings, 0)
    for level in range(LEVELS - 1):
        first = spreads[:, level]
        second = (
            at_half[:, None] + rising[:, [level]] @ first + falling[:, [level]] @ first[:, ::-1]
        )
        spreads[:, level + 1, 0] = np.minimum(first[:, 0], second[:, 0])
        spreads[:, level + 1, 1] = np.maximum(first[:, 1], second[:, 1])
        at_half = at_half + doublings[:, level] @ at_half
    return spreads


def _matrices(*shape: int) -> Floats:
    return aligned_zeros(math.prod(shape) * SIZE * SIZE).reshape(*shape, SIZE, SIZE)
