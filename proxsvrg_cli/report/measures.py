"""What the claims and the bounds measure on a curve."""

import math
from statistics import median

import numpy as np

from proxsvrg_cli.arrays import Floats
from proxsvrg_cli.experiment.results import Curve, Results

TARGET = 1e-10
FLOOR = 1e-13  # gaps below the certificate of P* are not told apart
NNZ_BAND = 0.01


class Untestable(Exception):
    """The results lack what a claim is about."""


class Runs:
    """One experiment's curves for one seed."""

    def __init__(self, results: Results, seed: int) -> None:
        self.results, self._seed = results, seed
        self.optimum_nnz: int = results.manifest["optimum"]["nnz"]

    def __getitem__(self, label: str) -> Curve:
        for curve in self.results.curves:
            usable = curve.status != "failed" and curve.passes.size
            if usable and (curve.label, curve.seed) == (label, self._seed):
                return curve
        raise Untestable(f"{self.results.name} has no run of {label} with seed {self._seed}")


def passes_to_target(curve: Curve) -> float:
    """Where the gap first meets TARGET, interpolated on the log scale; infinite if never."""
    rows = np.flatnonzero(curve.gap <= TARGET)
    if not rows.size or rows[0] == 0:
        return 0.0 if rows.size else math.inf
    pair = [rows[0], rows[0] - 1]
    logs = np.log(np.maximum(curve.gap[pair], 1e-16))
    return float(np.interp(math.log(TARGET), logs, curve.passes[pair]))


def gap_at(curve: Curve, passes: float = math.inf) -> float:
    if curve.status == "diverged":
        return math.inf
    return max(float(curve.gap[curve.passes <= passes][-1]), FLOOR)


def beats(curve: Curve, *others: Curve) -> bool:
    """It meets TARGET sooner or, where neither does, it ends with a smaller gap."""
    own = passes_to_target(curve), gap_at(curve)
    return all(own < (passes_to_target(other), gap_at(other)) for other in others)


def clearly_beats(curve: Curve, other: Curve) -> bool:
    """By a whole pass or, where neither meets TARGET, by a factor of two in the final gap."""
    if math.isinf(passes_to_target(curve)) and math.isinf(passes_to_target(other)):
        return gap_at(curve) <= gap_at(other) / 2
    return passes_to_target(curve) <= passes_to_target(other) - 1


def settling_pass(curve: Curve, optimum_nnz: int) -> float:
    """The pass from which NNZ stays within NNZ_BAND of the optimum's; infinite if there is none."""
    outside = np.flatnonzero(np.abs(curve.nnz - optimum_nnz) > NNZ_BAND * optimum_nnz)
    first = outside[-1] + 1 if outside.size else 0
    return float(curve.passes[first]) if first < curve.passes.size else math.inf


def stage_gaps(curve: Curve, n: int) -> Floats:
    """The gap of each of Prox-SVRG's snapshots, the start included."""
    stages = curve.passes / (1 + curve.record["parameters"]["m"] / n)
    return curve.gap[np.isclose(stages, np.round(stages), rtol=0, atol=1e-9)]


def decades_per_stage(curve: Curve, n: int) -> float:
    """The mean fall of log10(gap) in the whole stages that end above FLOOR."""
    gaps = stage_gaps(curve, n)
    last = np.flatnonzero(gaps > FLOOR).max(initial=0)
    if not last:
        raise Untestable(f"{curve.label} has no whole stage that ends above {FLOOR:g}")
    return float(np.log10(gaps[0] / gaps[last]) / last)


def speed_text(curves: list[Curve]) -> str:
    passes = median(map(passes_to_target, curves))
    if math.isfinite(passes):
        return f"1e-10 at pass {passes:.1f}"
    return f"gap {median(map(gap_at, curves)):.1e} at pass {curves[0].passes[-1]:g}"
