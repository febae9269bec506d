"""Writing a method from the public parts. The examples' steps are checked with the built-ins'."""

import ast
import shutil
import threading
from pathlib import Path

import numpy as np
import pytest

import proxsvrg_cli
from examples import own_loop
from proxsvrg_cli import InputError, Iterate, Problem, kit, solve
from tests.configs import rows, timeless, wait_for, write_config
from tests.conftest import ROOT
from tests.problems import small_problem


@pytest.mark.parametrize(
    ("name", "most_lines"),
    [
        ("own_stages", 35),
        ("own_loop", 50),
        ("point_saga", 50),
        ("reshuffling", 50),
        ("frank_wolfe", 50),
    ],
)
def test_an_example_is_short_and_uses_public_names_alone(name, most_lines):
    source = (ROOT / "examples" / f"{name}.py").read_text("utf-8")
    assert len(source.splitlines()) <= most_lines
    imports = (node for node in ast.parse(source).body if isinstance(node, ast.ImportFrom))
    (imported,) = (node for node in imports if node.module.startswith("proxsvrg_cli"))
    assert imported.module == "proxsvrg_cli"
    assert {alias.name for alias in imported.names} <= set(proxsvrg_cli.__all__)


def test_every_part_is_documented():
    manual = (ROOT / "docs" / "kit.md").read_text("utf-8")
    assert [name for name in kit.__all__ if f"kit.{name}" not in manual] == []


def test_the_examples_run_from_a_config_and_are_reused(proxsvrg, blank_figures):
    shutil.copytree(ROOT / "examples", ".", dirs_exist_ok=True)
    config = write_config(solvers=["own_stages.py:Method", "own_loop.py:Method"], passes=30)
    proxsvrg("run", config, "--jobs", 2)
    last = {row["label"]: float(row["gap"]) for row in rows()}
    assert last["VR-SGD"] < 1e-6
    assert last["AdaGrad"] < 1e-2
    before = timeless()
    assert "reused 2 of 2" in proxsvrg("run", config).stderr
    source = Path("own_loop.py").read_text("utf-8")
    Path("own_loop.py").write_text(source.replace("slope * value", "2 * slope * value"), "utf-8")
    assert "reused 1 of 2" in proxsvrg("run", config).stderr
    assert timeless() != before


def test_a_typing_error_names_the_line():
    @kit.compiled
    def wrong(model, x):
        x[0] = 1.0
        return kit.dot(model, 0, "x")

    line = wrong.__wrapped__.__code__.co_firstlineno + 3
    with pytest.raises(
        TypeError, match=rf"test_own_methods.py, line {line}: wrong cannot be compiled: .+$"
    ):
        wrong(kit.model(small_problem()), np.zeros(13))


def test_debug_checks_the_loops_own_indices():
    with pytest.raises(IndexError):
        kit.compiled(debug=True)(lambda x: x[3])(np.zeros(3))


@pytest.mark.parametrize(
    ("samples", "d", "cause"), [([0], 12, "d coordinates"), ([0] * 9 + [10**9], 13, "the row")]
)
def test_the_parts_always_check_sizes(samples, d, cause):
    x = kit.prox_vector(Problem(np.eye(d), np.arange(d) % 2), np.ones(d), 1.0)
    model, rows = kit.model(small_problem()), np.array(samples, np.uint32)
    with pytest.raises(IndexError, match=cause):
        own_loop.adagrad(model, rows, 0.1, x, np.ones(d))


def test_a_loop_can_call_another_and_use_numpy():
    @kit.compiled
    def gradient(model, i, x):
        out = np.zeros(model.d)
        kit.add_row(model, i, kit.slope(model, i, kit.dot(model, i, x)), out)
        return out

    twice = kit.compiled(lambda model, i, x: 2 * gradient(model, i, x))
    problem, x = small_problem(l2=0), np.linspace(-1, 1, 13)
    np.testing.assert_allclose(
        twice(kit.model(problem), 5, x), 2 * problem.component_gradient(5, x)
    )


def test_a_shuffled_batch_never_spans_two_permutations():
    samples = kit.Samples(small_problem(), np.random.default_rng(0), "shuffle", batch=16)
    steps = [next(samples.take(1)) for _ in range(6)]
    assert list(map(len, steps)) == [16, 16, 8] * 2
    first, second = np.concatenate(steps).reshape(2, 40).tolist()
    assert sorted(first) == sorted(second) == list(range(40))
    assert first != second
    with pytest.raises(InputError, match="batch must be from 1 to the 40 rows"):
        solve(small_problem(), batch=41)


@pytest.mark.parametrize("solver", ["prox-svrg", "prox-sg"])
def test_a_callback_sees_each_row_and_can_stop_the_run(solver):
    problem, seen = small_problem(), []

    def callback(x, passes):
        seen.append((passes, problem.objective(x)))
        x[:] = np.nan  # its own copy
        return passes >= 4 or 7  # only True stops it

    solution = solve(problem, solver, callback=callback)
    assert seen == list(zip(range(5), solution.objective, strict=True))
    assert solution.objective.tolist() == solve(problem, solver).objective[:5].tolist()


def test_svrg_bb_stays_at_the_optimum():
    solution = solve(small_problem(l2=1.0), "svrg-bb", passes=900)
    assert np.ptp(solution.objective[300:]) < 1e-13


def test_lbfgs_fills_its_budget_and_leaves_no_thread():
    solution = solve(small_problem(), "l-bfgs", passes=300)
    assert (solution.passes[-1], solution.duality_gap < 1e-10) == (300, True)
    before = set(threading.enumerate())
    solve(small_problem(), "l-bfgs", passes=2)
    wait_for(lambda: not [t for t in set(threading.enumerate()) - before if t.daemon])


def test_an_iterate_keeps_its_log_when_a_field_is_replaced():
    changed = Iterate(np.zeros(2), 1, log={"step": 0.5})._replace(cost=2)
    assert (changed.cost, changed.log) == (2, {"step": 0.5})


@pytest.mark.parametrize("kind", [kit.Stepper, kit.RecursiveStepper])
def test_an_extra_l2_is_the_same_as_more_l2_in_r(kind):
    def points(l2, extra_l2):
        problem = small_problem(l2=l2, splitting="l2-in-r", intercept=True)
        stepper = kind(
            problem, 0.1, kit.Samples(problem, np.random.default_rng(0)), extra_l2=extra_l2
        )
        return [point.x for point in (*stepper.take_snapshot(stepper.x), *stepper.run(30))]

    np.testing.assert_allclose(points(0.5, 2.0), points(2.5, 0.0), atol=1e-14)
