"""Collecting a matrix a few rows at a time, in little more memory than it ends up with."""

import numpy as np
from scipy.sparse import csr_array

from proxsvrg_cli.datasets import limits
from proxsvrg_cli.datasets.matrices import assemble


class RowCollector:
    """Byte arrays grow in place, whereas joining the blocks at the end would double the peak."""

    def __init__(self) -> None:
        self._values = bytearray()
        self._indices = bytearray()
        self._starts = bytearray(np.int64(0).tobytes())
        self._room = limits.memory_size() * 3 // 4

    def add(self, rows: csr_array) -> None:
        """Append rows with sorted, distinct indices. Their explicit zeros are dropped."""
        if not rows.data.all():
            rows.eliminate_zeros()
        self._starts += (rows.indptr[1:].astype(np.int64) + len(self._values) // 8).data
        self._values += rows.data.data
        self._indices += rows.indices.astype(np.int32, copy=False).data
        if len(self._values) + len(self._indices) + 2 * len(self._starts) > self._room:
            raise MemoryError  # now, before the system kills the process without a word

    def matrix(self, d: int, first_index: int = 0) -> csr_array:
        indices = np.frombuffer(self._indices, np.int32)
        indices -= first_index
        starts = np.frombuffer(self._starts, np.int64)
        return assemble(np.frombuffer(self._values), indices, starts, d)
