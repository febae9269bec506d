"""A quick share of the hard problems. `python -m tests.hard 5000` runs thousands."""

import multiprocessing
import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import cache
from itertools import count, islice, product
from unittest.mock import patch

import numpy as np
import pytest
from numba.core.dispatcher import Dispatcher

from proxsvrg_cli import find_optimum
from proxsvrg_cli.kernels.simd.lanes import Lanes
from proxsvrg_cli.kernels.steps import linked
from proxsvrg_cli.kit.dual_ascent import DualAscent
from proxsvrg_cli.methods import SOLVERS
from proxsvrg_cli.optimum import newton
from proxsvrg_cli.optimum.subproblem import Model
from proxsvrg_cli.runs.trial_groups import LANE_PARAMETER
from tests.hard import generator
from tests.hard.bounds import false_bounds, optimum_unless_refused
from tests.hard.extremes import EXTREMES
from tests.hard.generator import hard_problem, ordinary_problem
from tests.hard.invariances import DISGUISES, compare_disguised
from tests.hard.lanes import compare_with_single_runs, lane_methods_for
from tests.hard.own_code import as_own_code
from tests.hard.steps import compare_with_twin, dual_falls, methods_for, runs_with_long_gaps
from tests.methods.pairs import CLASSES, own_steps

ROUND = range(len(generator.LOSSES) * len(generator.PENALTIES) * len(generator.SETS))
# A kernel is compiled anew for each loss and kind of row. Other tests compile these too.
COMPILED = [("lazy", "squared"), ("dense", "huber"), ("sweep", "squared-hinge")]
COMPILED += product(["lazy", "dense", "sweep"], ["logistic"])
ROUTES = {"Newton", "lasso path", "row space", "dual ascent"}
HESSIANS = {"GramHessian", "RowHessian", "ColumnHessian", "FewRowsHessian"}


@cache
def with_compiled_kernels():
    def is_compiled(hard):
        problem = hard.problem()
        is_usual = problem.constraint.separable and problem.design.rows.values is not None
        return is_usual and (problem.design.layout, problem.loss.name) in COMPILED

    return list(islice(filter(is_compiled, map(ordinary_problem, count(0, 3))), 40))


def test_a_round_has_every_loss_with_every_penalty_and_set_and_every_trait():
    found = [hard_problem(seed).traits for seed in ROUND]
    penalties = [f"penalty: {penalty}" for penalty in generator.PENALTIES]
    for wanted in product(generator.LOSSES, penalties, generator.SETS):
        assert any(traits >= set(wanted) for traits in found)
    assert frozenset.union(*found) >= {
        *generator.TWISTS,
        *generator.OTHER_TRAITS,
        *generator.SHAPES,
        *EXTREMES,
    }


@pytest.mark.parametrize("first", range(0, len(ROUND), 52))
def test_no_gap_is_below_the_true_excess_and_most_optima_are_certified(first):
    certified = 0
    for hard in map(hard_problem, ROUND[first : first + 52]):
        with hard.sized():
            optimum = optimum_unless_refused(hard)
            assert not false_bounds(hard, optimum)[1], hard.seed
        if optimum:
            assert optimum.certified == (optimum.reason is None)
            certified += optimum.certified
    assert certified >= 36


@pytest.mark.parametrize(
    "seed",
    [1273, 3299, 3536],
    ids=[
        "a rough Gram matrix that is singular",
        "a subnormal multiplier",
        "squares that all underflow",
    ],
)
def test_a_rare_case_has_true_bounds(seed):
    hard = hard_problem(seed)
    with hard.sized():
        assert not false_bounds(hard, find_optimum(hard.problem()))[1]


@pytest.mark.parametrize("disguise", DISGUISES)
def test_a_disguise_changes_no_optimum(disguise):
    found = (compare_disguised(ordinary_problem(seed), disguise) for seed in count(0, 17))
    certified, faults = zip(*islice(filter(None, found), 16), strict=True)
    assert not any(faults)
    assert sum(map(all, certified)) >= 10


@pytest.mark.parametrize("name", CLASSES)
def test_steps_are_the_plain_twins(name):
    runs = [(h, given) for h in with_compiled_kernels() for n, given in methods_for(h) if n == name]
    if name == "adagrad":  # its loop is compiled anew for each loss
        runs = [run for run in runs if "logistic" in run[0].traits]
    compared, faults = zip(*(compare_with_twin(h, name, given) for h, given in runs), strict=True)
    assert not any(faults)
    assert sum(compared) >= 2 * len(runs)


def test_steps_that_were_put_off_for_long_are_the_plain_twins():
    logistic = (hard for hard in with_compiled_kernels() if "logistic" in hard.traits)
    runs = [run for hard in logistic for run in runs_with_long_gaps(hard)]
    compared, faults = zip(*(compare_with_twin(*run) for run in runs), strict=True)
    assert not any(faults)
    assert sum(compared) >= 2 * len(runs) >= 16


@pytest.mark.parametrize("rewritten", ["loss", "prox"])
def test_built_in_problems_written_again_take_the_same_steps(rewritten):
    """One version of a kernel serves every own loss, so dense rows are enough to reach all four."""
    dense = (h for h in map(ordinary_problem, count(16, 5)) if h.problem().design.layout == "dense")
    if rewritten == "prox":
        dense = (hard for hard in dense if "logistic" in hard.traits)
    usable = (
        own for hard in dense if hard.problem().constraint.separable for own in as_own_code(hard)
    )
    problems = list(
        islice(
            (own for own in usable if own.rewritten == rewritten), 8 if rewritten == "loss" else 3
        )
    )
    runs = [
        (own, *method) for own in problems for method in methods_for(own) if method[0] in SOLVERS
    ]
    compared, faults = zip(*(compare_with_twin(*run) for run in runs), strict=True)
    assert not any(faults)
    assert sum(compared) >= 2 * len(runs)
    if rewritten == "loss":
        assert {own.options["loss"] for own in problems} == set(generator.LOSSES)
        assert {name for _, name, _ in runs} == set(SOLVERS)


@pytest.mark.parametrize("seed", [73, 74])
def test_an_own_loss_takes_exact_dual_steps_on_huge_rows(seed):
    own = next(as_own_code(ordinary_problem(seed)))
    compared, faults = compare_with_twin(own, "prox-sdca", {})
    assert compared
    assert not faults


@pytest.mark.parametrize("name", [method.title.lower() for method in LANE_PARAMETER])
def test_lanes_take_the_steps_of_single_runs(name):
    logistic = [hard for hard in with_compiled_kernels() if "logistic" in hard.traits]
    runs = [(h, given) for h in logistic for n, given in lane_methods_for(h) if n == name]
    compared, faults = zip(
        *(compare_with_single_runs(h, name, given) for h, given in runs), strict=True
    )
    assert not any(faults)
    assert sum(compared) >= 12 * len(runs) > 0


def test_the_check_of_lanes_notices_a_wrong_one(monkeypatch):
    real = Lanes.number
    monkeypatch.setattr(Lanes, "number", lambda lanes, value: real(lanes, np.flip(value)))
    assert compare_with_single_runs(
        next(h for h in with_compiled_kernels() if "logistic" in h.traits), "saga", {}
    )[1]


def with_a_dual():
    return [hard for hard in with_compiled_kernels() if "prox-sdca" in dict(methods_for(hard))]


def test_prox_sdcas_dual_never_falls():
    assert len(with_a_dual()) >= 8
    assert not any(map(dual_falls, with_a_dual()))


def test_the_checks_notice_a_small_gap_a_wrong_step_and_a_falling_dual(monkeypatch):
    hard = next(hard for hard in with_a_dual() if "tiny penalty" not in hard.traits)
    problem = hard.problem()
    claimed = replace(find_optimum(problem), x=problem.start(), duality_gap=1e-14)
    assert "find_optimum gives a gap" in false_bounds(hard, claimed)[1][0]

    real = DualAscent.__init__

    def overshooting(self, problem):
        real(self, problem)
        self._gain *= 1e3

    monkeypatch.setattr(DualAscent, "__init__", overshooting)
    assert compare_with_twin(hard, "prox-sdca", {})[1]
    assert dual_falls(hard)


def what_is_reached():
    """The routes and Hessians that are used, and the kernels that are not."""
    routes, hessians = set(), set()

    def model(hessian, *rest):
        hessians.add(type(hessian).__name__)
        return Model(hessian, *rest)

    for hard in with_compiled_kernels():
        for name, given in methods_for(hard):
            with hard.sized():
                is_compiled = name in SOLVERS or "logistic" in hard.traits
                list(own_steps(name, given, hard.problem(), 2) if is_compiled else [])
    modules = [module for name, module in sys.modules.items() if "proxsvrg_cli.kernels." in name]
    kernels = [k for module in modules for k in vars(module).values() if isinstance(k, Dispatcher)]
    # `linked_recursion` calls these two. Loaded from the cache, it brings their code along.
    kernels = [kernel for kernel in kernels if kernel not in (linked.advance, linked.catch_up)]
    for hard in map(ordinary_problem, ROUND):
        with hard.sized(), patch.object(newton, "Model", model):
            routes.add(find_optimum(hard.problem(), 1e-6).route)
        unused = {kernel.__name__ for kernel in kernels if not kernel.signatures}
        if routes >= ROUTES and hessians >= HESSIANS and not unused:
            break
    return routes, hessians, len(kernels), unused


def test_the_quick_share_reaches_every_route_hessian_and_kernel():
    # In a new process, a kernel has a signature only once these problems have called it.
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        routes, hessians, kernels, unused = pool.submit(what_is_reached).result()
    assert routes == ROUTES
    assert hessians == HESSIANS
    assert kernels > 30
    assert not unused
