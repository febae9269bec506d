"""Loops that copy a few rows of some columns into a dense piece, for `certificate/columns.py`."""

from numba import uint64

from proxsvrg_cli.arrays import Floats, Indices
from proxsvrg_cli.kernels.compiler.compiling import compiled
from proxsvrg_cli.kernels.matrix.rows import Rows, column, span, value


@compiled
def fill_piece(rows: Rows, chosen: Indices, slots: Indices, blank: Floats, piece: Floats) -> None:
    """Set each row of `piece` to `blank`, plus a chosen row's entries.

    `slots` gives each column's place in the piece, or a number past its width to leave it out.
    """
    for k in range(chosen.size):
        target = piece[k]
        for place in range(blank.size):
            target[place] = blank[place]
        start, stop = span(rows, chosen[k])
        for entry in range(start, stop):
            slot = uint64(slots[column(rows, entry, start)])
            if slot < uint64(blank.size):
                target[slot] += value(rows, entry)


@compiled
def weigh_piece(piece: Floats, roots: Floats, peaks: Floats) -> None:
    """Raise `peaks` to each column's largest absolute value, then scale the rows by `roots`."""
    for k in range(len(piece)):
        row, root = piece[k], roots[k]
        for place in range(peaks.size):
            size = abs(row[place])
            peaks[place] = size if size > peaks[place] else peaks[place]
            row[place] *= root
