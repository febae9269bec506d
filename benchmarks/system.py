"""Everything around the solvers: reading, start-up, parallel runs, memory and growth."""

import os
import subprocess
import sys
from functools import partial
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any
from unittest.mock import patch

import yaml
from sklearn.datasets import load_svmlight_file

from benchmarks.workloads import Table, Workload, header, timed
from proxsvrg_cli import load_data, load_results
from proxsvrg_cli.config.loading import load_experiment
from proxsvrg_cli.datasets import DatasetSpec
from proxsvrg_cli.readers import read_file
from proxsvrg_cli.readers.libsvm.writer import write_libsvm
from proxsvrg_cli.readers.reading import Contents
from proxsvrg_cli.runs.one_experiment import RunOptions, run_experiment
from proxsvrg_cli.runs.provenance import environment

STEPS = {"best": [f"{c}/L" for c in (3, 1, 0.3, 0.1, 0.03, 0.01, 0.003, 0.001)]}
EIGHT = [
    *("prox-sg", "rda", "prox-fg", "prox-afg", "prox-sdca", "prox-svrg2"),
    *({"name": name, "step": STEPS} for name in ("prox-sag", "prox-svrg")),
]
# A child's own peak: ru_maxrss would start from its parent's.
WITH_PEAK = """
import atexit, pathlib
from proxsvrg_cli.cli.main import main
atexit.register(lambda: print(pathlib.Path("/proc/self/status").read_text()))
main()
"""
DENSE_FIT = """
import pathlib
from benchmarks.suite_problems import gaussian
from proxsvrg_cli import ProxClassifier
def status(key):
    return int(pathlib.Path("/proc/self/status").read_text().split(key)[1].split()[0]) * 1024 / 1e6
X, scores = gaussian({n}, {d})
before = status("VmRSS:")
ProxClassifier(l1={l1}, l2=1 / {n}).fit(X, scores > 0)
print(status("VmHWM:") - before)
"""


def _command(
    *arguments: object, cache: Path, program: tuple[str, str] = ("-m", "proxsvrg_cli")
) -> str:
    words = [sys.executable, *program, *map(str, arguments)]
    return subprocess.check_output(
        words, env=os.environ | {"PROXSVRG_CACHE": str(cache)}, text=True
    )


def _write_text(workload: Workload, path: Path, copies: int = 1) -> None:
    with path.open("wb") as file:
        write_libsvm(Contents(workload.data.matrix, workload.data.labels), file)
    text = path.read_bytes()
    with path.open("ab") as file:
        for _ in range(copies - 1):
            file.write(text)


def machine(_: list[Workload]) -> Table:
    found = environment()
    versions = ", ".join(f"{name} {version}" for name, version in found["versions"].items())
    return [["processor", "versions"], [found["processor"], versions]]


def reading(workloads: list[Workload]) -> Table:
    workload = workloads[1]
    with TemporaryDirectory() as folder:
        path = Path(folder, "data.svm")
        _write_text(workload, path)
        spec = DatasetSpec(path=path)
        ours, theirs = read_file(spec).matrix, load_svmlight_file(path)[0]
        if (ours != theirs).nnz:
            raise RuntimeError("the two readers disagree")
        ratio = median(
            timed(partial(load_svmlight_file, path)) / timed(partial(read_file, spec))
            for _ in range(3)
        )
    again = median(timed(partial(load_data, workload.source)) for _ in range(5))
    return [
        header([workload]),
        ["reading LIBSVM text, against `load_svmlight_file`", f"{ratio:.1f}x as fast"],
        ["a second load, from the binary cache", f"{again:.2f} s"],
    ]


def jobs(workloads: list[Workload]) -> Table:
    """A sweep of 24 runs, logging and storing included. One core is one job with one thread."""
    return [header(workloads), ["24 runs: `--jobs 2` against one core", *map(_speed_up, workloads)]]


def _speed_up(workload: Workload) -> str:
    solver = {"name": "prox-svrg", "step": ["0.03/L", "0.1/L", "0.3/L"]}
    keys = {"l1": workload.l1, "l2": workload.l2, "passes": 12, "seeds": list(range(8))}
    config = load_experiment({"dataset": workload.source, "solvers": [solver], **keys})

    def seconds(cores: int) -> float:
        def sweep() -> None:
            with run_experiment(config, workload.data, RunOptions(Path(out), cores)):
                pass

        with TemporaryDirectory() as out, patch.dict(os.environ, PROXSVRG_THREADS=str(cores)):
            return timed(sweep)

    seconds(2)
    return f"{median(seconds(1) / seconds(2) for _ in range(3)):.2f}x as fast"


def scaling(workloads: list[Workload]) -> Table:
    """Whole commands with an empty cache, on the rows once and ten times."""
    yield ["", "CSR", "peak memory", "of Katyusha", "2 CSR + 400 MB", "a pass of Prox-SVRG"]
    if sys.platform != "linux":
        yield ["needs Linux", *"-----"]
        return
    for workload in workloads:
        matrix = workload.data.matrix
        size = (matrix.data.nbytes + matrix.indices.nbytes + matrix.indptr.nbytes) / 1e6
        for copies in (1, 10):
            with TemporaryDirectory() as name:
                folder = Path(name)
                _write_text(workload, folder / "data.svm", copies)
                peak = _peak_megabytes(workload, folder, "eight", EIGHT)
                katyushas = _peak_megabytes(workload, folder, "katyusha", ["katyusha"])
                (curve,) = load_results(folder / "eight").by_label()["Prox-SVRG"]
            sizes = copies * size, peak, katyushas, 2 * copies * size + 400
            cost = f"{1e3 * curve.seconds[-1] / curve.passes[-1]:.0f} ms"
            title = f"{workload.data.title}, rows x {copies}"
            yield [title, *(f"{megabytes:,.0f} MB" for megabytes in sizes), cost]


def _peak_megabytes(workload: Workload, folder: Path, name: str, solvers: list[Any]) -> float:
    keys = {"dataset": "data.svm", "l1": workload.l1, "l2": workload.l2, "passes": 6}
    (folder / f"{name}.yaml").write_text(yaml.safe_dump(keys | {"solvers": solvers}))
    printed = _command(
        "run", folder / f"{name}.yaml", "--out", folder,
        cache=folder / f"cache-{name}", program=("-c", WITH_PEAK),
    )  # fmt: skip
    return int(printed.split("VmHWM:")[1].split()[0]) * 1024 / 1e6


def dense_memory(_: list[Workload]) -> Table:
    """What a fit adds to the peak memory of a process that holds the array."""
    yield ["a `ProxClassifier` on synthetic data", "array", "added", "array / 4 + 400 MB"]
    if sys.platform != "linux":
        return
    for n, d, l1 in (
        (50_000, 1000, 0),
        (500_000, 1000, 0),
        (500, 20_000, 0.01),
        (5000, 20_000, 0.01),
    ):
        printed = subprocess.check_output([sys.executable, "-c", DENSE_FIT.format(n=n, d=d, l1=l1)])
        size = 8 * n * d / 1e6
        sizes = (f"{megabytes:,.0f} MB" for megabytes in (size, float(printed), size / 4 + 400))
        yield [f"{n:,} x {d:,}, l1 = {l1:g}", *sizes]
