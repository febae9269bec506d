"""The checks, put to one hard problem."""

import re
import traceback
from collections import Counter
from dataclasses import dataclass, field

from tests.hard.bounds import false_bounds, optimum_unless_refused
from tests.hard.generator import AT_THE_ENDS, hard_problem, ordinary_problem
from tests.hard.invariances import DISGUISES, EXACT_AT_ANY_SIZE, compare_disguised
from tests.hard.lanes import compare_with_single_runs, lane_methods_for
from tests.hard.own_code import as_own_code, compare_references
from tests.hard.steps import compare_with_twin, dual_falls, methods_for, runs_with_long_gaps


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


def examine(seed, checks="all"):
    hard = hard_problem(seed)
    report = Report(seed, hard.traits)
    # The twins' own arithmetic overflows and underflows, so at the ends they are no reference.
    ordinary = ordinary_problem(seed)
    chosen = {
        "all": [(check_optimum, hard), (check_steps, ordinary), (check_lanes, ordinary)],
        "bounds": [(check_bounds, hard)],
        "own code": [(check_own_code, ordinary)],
    }
    for check, problem in chosen[checks]:
        try:
            check(problem, report)
        except Exception:
            report.faults.append(traceback.format_exc())
    return report


def check_bounds(hard, report):
    with hard.sized():
        optimum = optimum_unless_refused(hard)
        report.outcome = outcome_of(optimum)
        report.add("gaps compared with the true excess", *false_bounds(hard, optimum))
    return optimum


def outcome_of(optimum):
    if optimum is None:
        return "refused"
    if optimum.separable:
        return "separable"
    return re.split("[:;]", optimum.reason or "certified")[0]  # without its columns and advice


def check_optimum(hard, report):
    if (optimum := check_bounds(hard, report)) is None:
        return
    with hard.sized():
        some = DISGUISES[hard.seed // 3 % 3 :: 3]  # they take most of the time
        for disguise in EXACT_AT_ANY_SIZE if AT_THE_ENDS in hard.traits else some:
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
    for run in runs_with_long_gaps(hard):
        report.add("points compared after long gaps", *compare_with_twin(*run))


def check_own_code(hard, report):
    report.outcome = "written again as own code"
    for own in as_own_code(hard):
        for name, given in methods_for(own):
            report.add("points compared with a twin's", *compare_with_twin(own, name, given))
        outcome, faults = compare_references(own)
        report.add(f"references with an own {own.rewritten} that {outcome}", 1, faults)


def check_lanes(hard, report):
    for name, given in lane_methods_for(hard):
        report.add(
            "points of lanes compared with single runs'",
            *compare_with_single_runs(hard, name, given),
        )
