"""A matrix as the kernels read it, row by row."""

from typing import Any, NamedTuple

from numba import types, uint64
from numba.extending import overload

from proxsvrg_cli.arrays import Floats, Indices
from proxsvrg_cli.compiling import OPTIONS, inlined, inlined_sum
from proxsvrg_cli.kernels.hardware import prefetch

# Samples are known ahead. A row's position is fetched FAR steps early, and its entries NEAR.
FAR, NEAR = 16, 8


class Rows(NamedTuple):
    """CSR with unsigned indices. Each kernel is compiled for the parts that are present."""

    starts: Indices
    columns: Indices | None  # None: every row is dense
    values: Floats | None  # None: every stored value is 1


def column(rows: Rows, entry: Any, start: Any) -> Any:
    """The column of a stored entry, in the row that begins at `start`."""
    return entry - start if rows.columns is None else rows.columns[entry]


def value(rows: Rows, entry: Any) -> Any:
    return 1.0 if rows.values is None else rows.values[entry]


def _is_absent(rows: Any, field: str) -> bool:
    return isinstance(rows.types[rows.fields.index(field)], types.NoneType)


@overload(column, jit_options=OPTIONS, strict=False)
def _compile_column(rows: Any, entry: Any, start: Any) -> Any:
    if _is_absent(rows, "columns"):
        return lambda rows, entry, start: entry - start
    return lambda rows, entry, start: rows.columns[entry]


@overload(value, jit_options=OPTIONS, strict=False)
def _compile_value(rows: Any, entry: Any) -> Any:
    if _is_absent(rows, "values"):
        return lambda rows, entry: 1.0
    return lambda rows, entry: rows.values[entry]


@inlined
def span(rows: Rows, i: Any) -> tuple[Any, Any]:
    return uint64(rows.starts[uint64(i)]), uint64(rows.starts[uint64(i) + uint64(1)])


@inlined_sum
def dot(rows: Rows, i: Any, x: Floats) -> float:
    start, stop = span(rows, i)
    total = 0.0
    for entry in range(start, stop):
        total += value(rows, entry) * x[column(rows, entry, start)]
    return total


@inlined
def add_row(rows: Rows, i: Any, factor: float, target: Floats) -> None:
    start, stop = span(rows, i)
    for entry in range(start, stop):
        target[column(rows, entry, start)] += factor * value(rows, entry)


@inlined
def look_ahead(rows: Rows, samples: Indices, step: int) -> Any:
    """Prefetch a coming row. Returns a later sample, whose own numbers the caller prefetches."""
    last = samples.size - 1
    start, stop = span(rows, samples[uint64(min(step + NEAR, last))])
    final = stop - uint64(1)
    prefetch(rows.values, start)
    prefetch(rows.values, (start + stop) >> uint64(1))
    prefetch(rows.values, final)
    prefetch(rows.columns, start)
    prefetch(rows.columns, final)
    if stop - start > uint64(16):  # the head of a long row is enough to start the stream
        for entry in range(start + uint64(8), min(stop, start + uint64(128)), uint64(8)):
            prefetch(rows.values, entry)
        for entry in range(start + uint64(16), min(stop, start + uint64(512)), uint64(16)):
            prefetch(rows.columns, entry)
    later = samples[uint64(min(step + FAR, last))]
    prefetch(rows.starts, later)
    return later
