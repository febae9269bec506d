"""The problems that are timed, and the unit of time."""

import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from time import perf_counter

import numpy as np

from benchmarks.suite_problems import gaussian
from proxsvrg_cli import Problem, load_data
from proxsvrg_cli.datasets import Dataset, list_datasets
from proxsvrg_cli.paper.experiments import TABLE_1

Row = list[str]
Table = Iterable[Row]


@dataclass(frozen=True)
class Workload:
    source: str
    data: Dataset
    l1: float
    l2: float

    def problem(self) -> Problem:
        return Problem(self.data.data, self.data.labels, l1=self.l1, l2=self.l2)

    def unit(self) -> float:
        """U: the seconds that SciPy or NumPy takes for A @ x and A.T @ u, just now."""
        matrix = self.data.data
        u, x = (np.ones(size) for size in matrix.shape)
        return median(timed(lambda: (matrix @ x, matrix.T @ u)) for _ in range(5))

    def in_units(self, measure: Callable[[], float], repeats: int) -> float:
        """The median of `measure` / U, with U taken on both sides, since machines drift."""
        ratios = []
        for _ in range(repeats):
            before, seconds, after = self.unit(), measure(), self.unit()
            ratios.append(2 * seconds / (before + after))
        return median(ratios)


def timed(work: Callable[[], object]) -> float:
    start = perf_counter()
    work()
    return perf_counter() - start


def real_file(name: str) -> Path | None:
    path = Path(os.environ.get("PROXSVRG_DATA", "data"), name).absolute()
    return path if path.exists() else None


def load_workloads() -> list[Workload]:
    """The paper's three problems: on the official file, else the RCV1 sample, else a look-alike."""
    official = {entry.name: entry.path for entry in list_datasets()}
    workloads = []
    for name, listed in TABLE_1.items():
        path = official[name] or (real_file("rcv1-sample.bz2") if name == "rcv1" else None)
        source = str(path.absolute()) if path else f"{name}-like"
        workloads.append(Workload(source, load_data(source), listed.l1, listed.l2))
    return workloads


def small_workloads() -> list[Workload]:
    """Those of three tall and narrow data sets that are in PROXSVRG_DATA."""
    files = filter(None, map(real_file, ("ijcnn1-train.bz2", "a9a.bz2", "w8a.bz2")))
    return [Workload(str(file), load_data(file), 1e-4, 1e-4) for file in files]


def dense_workload() -> Workload:
    X, scores = gaussian(100_000, 500)
    data = Dataset(X, np.sign(scores), "synthetic dense 100,000 x 500", "synthetic", sha256="")
    return Workload("", data, 1e-4, 1e-4)


def header(workloads: list[Workload]) -> list[str]:
    return ["", *(workload.data.title for workload in workloads)]
