"""A vector that takes prox steps with a step size for each coordinate, and can put them off.

It uses the closed form of `steps/missed_steps.py`, on eight coordinates at a time, as
`steps/lazy.py` does. But each coordinate has a `shrink` of its own, so G[k] is in no table.
"""

from typing import Any, NamedTuple

from numba import int64, uint64

from proxsvrg_cli.arrays import Floats, Indices
from proxsvrg_cli.kernels.compiler.compiling import compiled, inlined
from proxsvrg_cli.kernels.matrix.rows import Rows, span
from proxsvrg_cli.kernels.simd import vectors
from proxsvrg_cli.kernels.simd.hardware import trailing_zeros
from proxsvrg_cli.kernels.steps.missed_steps import (
    SeriesByDoubling,
    geometric_sum,
    merged_step,
    one_step,
    replay,
)

AT_ONCE = 64  # coordinates, so that an integer has a bit for each
OLD, STEP, DIRECTION, MISSED, NEW = SCRATCH_ROWS = range(5)


class Backlog(NamedTuple):
    """What a prox vector needs to take the steps that it has put off."""

    l1: float
    l2: float
    box: tuple[float, float]
    penalised: int  # the number of coordinates before any intercept
    is_lazy: bool  # if not, `advance` puts nothing off
    taken: Floats  # one number: the steps so far
    done: Floats  # for each coordinate, how many of them it has had
    scratch: Floats  # [OLD to NEW, AT_ONCE]: some coordinates, side by side


class ProxVector(NamedTuple):
    """What `kit.prox_vector` returns. A loop may use its first three fields, as is said there."""

    values: Floats
    steps: Floats
    direction: Floats
    backlog: Backlog


@compiled
def advance(v: ProxVector) -> None:
    x, backlog = v.values, v.backlog
    if backlog.is_lazy:
        backlog.taken[0] += 1.0
    else:
        for j in range(uint64(backlog.penalised)):
            drift, constants = _map(v.steps[j], v.direction[j], backlog)
            x[j] = one_step(x[j], drift, constants)
    for j in range(backlog.penalised, x.size):  # an intercept is never behind
        x[j], backlog.done[j] = x[j] - v.steps[j] * v.direction[j], backlog.taken[0]


@inlined
def catch_up_row(rows: Rows, i: Any, v: ProxVector) -> None:
    start, stop = span(rows, i)
    _catch_up_stored(rows.columns, start, stop, v)


@inlined
def _catch_up_stored(columns: Indices | None, start: Any, stop: Any, v: ProxVector) -> None:
    if columns is not None and v.backlog.is_lazy:
        catch_up(columns[start:stop], v)


@compiled
def catch_up(columns: Indices, v: ProxVector) -> None:
    """Give these coordinates the steps that they have missed."""
    for first in range(0, columns.size, AT_ONCE):
        _catch_up_some(columns[first : first + AT_ONCE], v)


@inlined
def _catch_up_some(columns: Indices, v: ProxVector) -> None:
    backlog, scratch, now, bits = v.backlog, v.backlog.scratch, v.backlog.taken[0], uint64(0)
    for k in range(uint64(columns.size)):
        j = columns[k]
        scratch[OLD, k], scratch[STEP, k] = v.values[j], v.steps[j]
        scratch[DIRECTION, k], scratch[MISSED, k] = v.direction[j], now - backlog.done[j]
        bits |= uint64(int64(scratch[MISSED, k]))
    if not bits:
        return
    wrong = uint64(0)
    for k in range(uint64(0), uint64(columns.size), uint64(vectors.SIZE)):
        wrong |= _in_one_piece(backlog, k, bits) << k
    wrong &= ~uint64(0) >> uint64(AT_ONCE - columns.size)
    while wrong:
        _in_pieces(backlog, trailing_zeros(wrong))
        wrong &= wrong - uint64(1)
    for k in range(uint64(columns.size)):
        v.values[columns[k]], backlog.done[columns[k]] = scratch[NEW, k], now


@inlined
def _in_one_piece(backlog: Backlog, k: Any, most_missed: Any) -> Any:
    """Catch up eight coordinates of the scratch. Returns a set bit for each that is wrong."""
    scratch = backlog.scratch
    old, missed = vectors.load(scratch[OLD], k, None), vectors.load(scratch[MISSED], k, None)
    step, direction = (
        vectors.load(scratch[STEP], k, None),
        vectors.load(scratch[DIRECTION], k, None),
    )
    drift, constants = _map(step, direction, backlog)
    # The first step is a plain one, since the caller's move may have left the box.
    length = geometric_sum(constants[0], missed - 1.0, most_missed)
    new, wrong = merged_step(one_step(old, drift, constants), drift, length, constants)
    vectors.store(scratch[NEW], k, vectors.where(missed == 0.0, old, new))
    return vectors.bits(wrong)


@inlined
def _in_pieces(backlog: Backlog, k: Any) -> None:
    scratch = backlog.scratch
    drift, constants = _map(scratch[STEP, k], scratch[DIRECTION, k], backlog)
    sums = SeriesByDoubling(constants[0])
    scratch[NEW, k] = replay(scratch[OLD, k], drift, int64(scratch[MISSED, k]), constants, sums)[0]


@inlined
def _map(step: Any, direction: Any, backlog: Backlog) -> Any:
    """The drift and the constants of a step's map, for one coordinate or a vector of them."""
    shrink = 1.0 / (1.0 + step * backlog.l2)
    return shrink * step * direction, (shrink, shrink * step * backlog.l1, *backlog.box)
