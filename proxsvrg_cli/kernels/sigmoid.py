"""The logistic function without a call into the maths library.

A stochastic step on short rows waits mostly for this one value. Inline, it has one division and a
short chain of dependent operations, and a loop over it uses vector instructions.
"""

import math

from numba.extending import overload

from proxsvrg_cli.compiling import OPTIONS
from proxsvrg_cli.kernels.hardware import power_of_two
from proxsvrg_cli.kernels.scalar import clip

LIMIT = 708.0  # exp of anything larger nears overflow
ROUNDER = 1.5 * 2.0**52 + 1023  # adding it rounds to an integer, kept with its bias in the low bits
LOG2_E = 1 / math.log(2)
# log 2 in two parts. The first has 32 bits, so its product with an exponent is exact.
LOG_2_HIGH = math.floor(math.log(2) * 2.0**32) / 2.0**32
LOG_2_LOW = 1.9082149292705877e-10


def sigmoid(t: float) -> float:
    """1 / (1 + exp(-t)), to a few units in the last place."""
    return 1 / (1 + math.exp(min(-t, LIMIT)))


@overload(sigmoid, jit_options=OPTIONS | {"forceinline": True}, strict=False)
def _compile_sigmoid(t: object) -> object:
    def by_pade(t: float) -> float:
        t = clip(t, -LIMIT, LIMIT)
        biased = ROUNDER - t * LOG2_E
        k = biased - ROUNDER
        r = (t + k * LOG_2_HIGH) + k * LOG_2_LOW  # exp(-t) = 2^k exp(-r), with |r| <= log(2) / 2
        square = r * r
        # The (6, 6) Pade approximant: exp(-r) = (even - odd) / (even + odd), to 2e-19.
        even = (1 + 5 / 44 * square) + (square * square) * (1 / 792 + 1 / 665280 * square)
        odd = (r / 2) + (r * square) * (1 / 66 + 1 / 15840 * square)
        return (even + odd) / ((even + odd) + power_of_two(biased) * (even - odd))

    return by_pade
