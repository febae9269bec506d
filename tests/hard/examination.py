"""The checks, put to one hard problem."""

import traceback
from collections import Counter
from dataclasses import dataclass, field

from proxsvrg_cli import find_optimum
from tests.hard.bounds import false_bounds
from tests.hard.generator import hard_problem
from tests.hard.invariances import DISGUISES, compare_disguised
from tests.hard.lanes import compare_with_single_runs, lane_methods_for
from tests.hard.steps import compare_with_twin, dual_falls, methods_for


@dataclass
class Report:
    seed: int
    traits: frozenset
    outcome: str = "an error"
    faults: list = field(default_factory=list)
    counts: Counter = field(default_factory=Counter)

    def add(self, name, count, faults):
        self.counts[name] += count
        self.faults += faults


def examine(seed):
    hard = hard_problem(seed)
    report = Report(seed, hard.traits)
    for check in (check_optimum, check_steps, check_lanes):
        try:
            check(hard, report)
        except Exception:
            report.faults.append(traceback.format_exc())
    return report


def check_optimum(hard, report):
    with hard.sized():
        optimum = find_optimum(hard.problem())
        report.outcome = "separable" if optimum.separable else optimum.reason or "certified"
        report.add("gaps compared with the true excess", *false_bounds(hard, optimum))
        for disguise in DISGUISES[hard.seed % 3 :: 3]:  # they take most of the time
            if found := compare_disguised(hard, disguise, optimum):
                certified, faults = found
                report.add(f"disguises with {sum(certified)} of the two certified", 1, faults)


def check_steps(hard, report):
    for name, given in methods_for(hard):
        compared, faults = compare_with_twin(hard, name, given)
        report.add("points compared with a twin's", compared, faults)
        report.counts["runs"] += 1
        report.counts["runs that rounding disturbs too much to compare"] += not (compared or faults)
        if name == "prox-sdca":
            report.add("runs of Prox-SDCA's dual", 1, dual_falls(hard))


def check_lanes(hard, report):
    for name, given in lane_methods_for(hard):
        report.add(
            "points of lanes compared with single runs'",
            *compare_with_single_runs(hard, name, given),
        )
