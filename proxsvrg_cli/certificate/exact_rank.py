"""Which columns span the others, decided in exact arithmetic.

The pinning may leave out a column only if it depends on the others exactly, and floating point
cannot tell that from nearly. But every float is a fraction, so elimination in integers can.

Such elimination is slow, and few rows need it: most only confirm the dependences found so far. A
kernel passes over those, wherever it can check them in floats without a single rounding.
"""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from math import lcm

import numpy as np

from proxsvrg_cli.arrays import Floats, Indices
from proxsvrg_cli.kernels.matrix.compensated import skip_orthogonal
from proxsvrg_cli.kernels.matrix.rows import Rows

MOST_WORK = 3e9  # in products of machine words, which take some seconds
OVERHEAD = 30  # what Python adds to a product of two integers, in those units
EXACT_INTEGERS = 2**53  # every integer up to this size is a float

Row = dict[int, Fraction]  # the non-zeros, by column


class TooMuchWork(Exception):
    """The elimination would take too long."""


def exact_row(row: Floats) -> Row:
    used = np.flatnonzero(row)
    return dict(zip(used.tolist(), map(Fraction, row[used].tolist()), strict=True))


class NullSpace:
    """The vectors of length `size` that are orthogonal to every row added so far.

    `_basis` holds a basis of them, in integers. A row that is not orthogonal to all of it removes
    one vector, by elimination. Each basis vector is listed in `_names` under a column at which it
    alone is non-zero, and shows how that column depends on the rest.
    """

    def __init__(self, size: int) -> None:
        self._size, self._work = size, 0.0
        self._basis, self._names = np.eye(size, dtype=object), np.arange(size)
        self._in_floats: Rows | None = None  # the basis for the kernel, if that is up to date

    def spanning_columns(self) -> Indices:
        """The earliest columns that span them all: those that name no vector."""
        return np.setdiff1d(np.arange(self._size), self._names)

    def add_pieces(self, pieces: Iterable[Floats]) -> None:
        """Add each row of these dense arrays."""
        seen = set()
        for piece in pieces:
            for i in self.doubtful(piece):
                if (key := piece[i].tobytes()) not in seen:
                    seen.add(key)
                    self.add(exact_row(piece[i]))
            if not self._names.size:
                return

    def doubtful(self, piece: Floats) -> Iterator[int]:
        """The places of the rows in `piece`, less those proved orthogonal to the whole space.

        Rows may be added meanwhile. That only shrinks the space, so the proofs stay true.
        """
        i = 0
        while i < len(piece):
            if self._in_floats is not None:
                i = skip_orthogonal(piece, i, self._in_floats)
            if i < len(piece):
                basis = self._basis
                yield i
                # At first nearly every row changes the basis, so convert it only after one has not.
                if self._basis is basis and self._in_floats is None:
                    self._in_floats = _as_floats(basis)
            i += 1

    def add(self, row: Row) -> None:
        """Keep only the vectors that are orthogonal to `row`. May raise `TooMuchWork`."""
        basis, unit = self._basis, lcm(*(entry.denominator for entry in row.values()))
        whole = np.array([e.numerator * (unit // e.denominator) for e in row.values()], object)
        self._spend(OVERHEAD * len(basis) * len(row))
        products = basis[:, list(row)] @ whole
        if not (met := np.flatnonzero(products)).size:
            return
        pivot, others = met[0], met[1:]
        words = max(abs(product).bit_length() for product in products[met]) / 64
        self._spend(4 * others.size * self._size * (OVERHEAD + words**2))
        blends = products[pivot] * basis[others] - np.outer(products[others], basis[pivot])
        basis[others] = blends // np.gcd.reduce(blends, axis=1, keepdims=True)
        self._basis, self._names = np.delete(basis, pivot, axis=0), np.delete(self._names, pivot)
        self._in_floats = None

    def _spend(self, work: float) -> None:
        self._work += work
        if self._work >= MOST_WORK:
            raise TooMuchWork


def _as_floats(basis: np.ndarray) -> Rows:
    """The vectors as sparse rows. An entry too large for a float is NaN, which proves nothing."""
    vectors, columns = np.nonzero(basis)
    entries = basis[vectors, columns]
    values = np.where(np.abs(entries) <= EXACT_INTEGERS, entries, np.nan).astype(np.float64)
    starts = np.searchsorted(vectors, np.arange(len(basis) + 1))
    return Rows(starts.astype(np.uint64), columns.astype(np.uint64), values)
