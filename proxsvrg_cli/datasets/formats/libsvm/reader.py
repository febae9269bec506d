"""Reading LIBSVM text, a block at a time."""

from collections.abc import Iterable

import numpy as np

from proxsvrg_cli.datasets import limits
from proxsvrg_cli.datasets.dataset import Contents
from proxsvrg_cli.datasets.formats.libsvm.grammar import parse_block
from proxsvrg_cli.datasets.formats.rows import RowCollector
from proxsvrg_cli.datasets.formats.text import Block
from proxsvrg_cli.datasets.spec import option
from proxsvrg_cli.errors import InputError

# Python parses a smaller file in less time than numba takes to start.
SMALLEST_SCANNED_FILE = 1 << 20


def read_libsvm(blocks: Iterable[Block], name: str, n_features: int | None) -> Contents:
    max_index = limits.column_limit()
    collector, labels = RowCollector(), bytearray()
    lowest, highest, size = 1, 0, 0
    for block in blocks:
        size += len(block.text)
        scanned = None
        if size >= SMALLEST_SCANNED_FILE:
            from proxsvrg_cli.datasets.formats.libsvm.scanner import scan_block

            scanned = scan_block(block.text, max_index)
        rows, row_labels = scanned or parse_block(block, name, max_index)
        lowest = int(rows.indices.min(initial=lowest))
        highest = int(rows.indices.max(initial=highest))
        collector.add(rows)
        labels += row_labels.data

    if not labels:
        raise InputError(f"{name}: the file has no rows")
    d = highest + 1 - lowest
    if d == 0 and n_features is None:
        raise InputError(
            f"{name}: the file has labels but no features; "
            f"if it belongs to a matrix, give it as {option('targets')}"
        )
    notes = {"format": "LIBSVM", "index base": str(lowest)}
    return Contents(collector.matrix(max(d, 1), lowest), np.frombuffer(labels), notes)
