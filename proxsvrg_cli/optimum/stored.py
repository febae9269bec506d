"""Optima kept in the cache folder."""

import json
from contextlib import suppress
from typing import Any

from proxsvrg_cli.files import cache_folder, read_sealed, write_sealed
from proxsvrg_cli.problem.problem import Problem


def stored_optimum(problem: Problem, key: str) -> dict[str, Any]:
    """The optimum's `objective`, `duality_gap`, `nnz` and `certified`, computed once for a key."""
    path = cache_folder() / "optima" / key
    if content := read_sealed(path):
        return json.loads(content)
    from proxsvrg_cli.optimum.reference import find_optimum  # slow to import

    summary = {name: value for name, value in vars(find_optimum(problem)).items() if name != "x"}
    with suppress(OSError):  # a full or read-only cache only costs time
        write_sealed(path, json.dumps(summary).encode())
    return summary
