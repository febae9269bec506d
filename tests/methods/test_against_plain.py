"""The compiled solvers take the plain algorithms' steps, on the same samples."""

import numpy as np
import pytest

from proxsvrg_cli import Problem, solve
from proxsvrg_cli.kit import linking, sampling
from proxsvrg_cli.kit.stepper import Stepper
from proxsvrg_cli.methods import SOLVERS
from tests.methods import plain
from tests.methods.pairs import (
    DUAL,
    LINKED,
    METHODS,
    SEED,
    SEPARABLE_ONLY,
    drawing,
    own_steps,
    plain_steps,
    reaching,
)
from tests.problems import CONSTRAINTS, FREE_LINKING, SHAPES, arrays


@pytest.fixture(autouse=True)
def linked_on_lazy_rows(monkeypatch):
    for name, cost in FREE_LINKING.items():
        monkeypatch.setattr(linking, name, cost)


def methods(without=()):
    chosen = [method for method in METHODS if method[0] not in without]
    return pytest.mark.parametrize(("name", "given"), chosen)


def assert_same_steps(name, given, layout, binary=False, passes=9, d=None, **options):
    options = {"loss": "logistic", "l1": 0.01, "l2": 0.02} | options
    data = arrays(layout, options["loss"], binary, d=d)
    problem, twin = Problem(*data, **options), plain.Plain(*data, **options)
    if problem.constraint.separable:
        assert problem.design.layout == layout
    steps, moved = plain_steps(name, given, twin), False
    for spent, x in own_steps(name, given, problem, passes):
        plain_spent, expected = reaching(steps, spent)
        assert plain_spent == spent
        np.testing.assert_allclose(x, expected, rtol=0, atol=1e-10)
        assert problem.objective(x) == pytest.approx(twin.objective(expected), abs=1e-10)
        moved |= np.abs(x - twin.start).max() > 1e-3
    assert moved


@methods()
@pytest.mark.parametrize("layout", SHAPES)
@pytest.mark.parametrize("splitting", ["l2-in-f", "l2-in-r"])
def test_every_path_and_splitting(name, given, layout, splitting):
    assert_same_steps(name, given, layout, splitting=splitting)


# A kernel meets a loss, a ball or the simplex in one call, and is compiled anew for each. So every
# method meets every loss, but each loss on one path; and every kernel meets the simplex.


@methods(without=["adagrad"])
@pytest.mark.parametrize(
    ("layout", "loss"),
    [
        ("lazy", {"loss": "squared"}),
        ("dense", {"loss": "huber", "kink": 0.4}),
        ("sweep", {"loss": "squared-hinge"}),
    ],
)
def test_the_other_losses(name, given, layout, loss):
    assert_same_steps(name, given, layout, **loss)


def constraints_for(name, given):
    boxes = CONSTRAINTS[:3]
    if name in SEPARABLE_ONLY:
        return boxes
    has_own_kernel = name in ("katyusha", "prox-sarah") or "batch" in given
    return [*boxes, "simplex"] if has_own_kernel else CONSTRAINTS


@methods()
@pytest.mark.parametrize("layout", ["lazy", "sweep"])
def test_binary_data_without_stored_values(name, given, layout):
    assert_same_steps(name, given, layout, binary=True)


@methods(without=["prox-sdca"])
@pytest.mark.parametrize("layout", ["lazy", "sweep"])
@pytest.mark.parametrize("penalty", [{"l1": 0}, {"l2": 0}, {"l2": 1e-14}, {"l1": 0, "l2": 0}])
def test_one_penalty_or_none(name, given, layout, penalty):
    assert_same_steps(name, given, layout, **penalty)


@pytest.mark.parametrize("layout", ["lazy", "sweep"])
@pytest.mark.parametrize(
    ("name", "given", "constraint"),
    [(*method, constraint) for method in METHODS for constraint in constraints_for(*method)],
)
def test_constraints(name, given, layout, constraint):
    assert_same_steps(name, given, layout, passes=6, constraint=constraint, splitting="l2-in-r")


@methods()
@pytest.mark.parametrize("layout", ["lazy", "sweep"])
def test_sample_weights(name, given, layout):
    assert_same_steps(name, given, layout, weights=np.arange(40) % 4)


@methods(without=[*DUAL, "catalyst"])
@pytest.mark.parametrize("layout", SHAPES)
@pytest.mark.parametrize("splitting", ["l2-in-f", "l2-in-r"])
def test_intercept(name, given, layout, splitting):
    assert_same_steps(name, given, layout, intercept=True, splitting=splitting)


@pytest.mark.parametrize("splitting", ["l2-in-f", "l2-in-r"])
@pytest.mark.parametrize(("name", "given"), [m for m in METHODS if m[0] in LINKED])
def test_intercept_where_linked_vectors_are_linear(name, given, splitting):
    assert_same_steps(name, given, "lazy", l1=0, intercept=True, splitting=splitting)


@pytest.mark.parametrize(
    ("layout", "d"), [*(("dense", d) for d in (8, 15, 21, 600)), *(("sweep", d) for d in (63, 70))]
)
@pytest.mark.parametrize("options", [{}, {"intercept": True}, {"constraint": CONSTRAINTS[2]}])
@pytest.mark.parametrize(
    ("name", "given"),
    [
        ("prox-svrg", {"step": "0.5/L"}),
        ("prox-svrg", {"sampling": "lipschitz", "snapshot": "average"}),
        ("prox-svrg", {"m": 2, "step": "2/L"}),
        ("prox-sag", {"step": "0.5/L", "divisor": "seen"}),
    ],
)
def test_rows_of_whole_and_broken_vectors_and_either_side_of_narrow(
    name, given, options, layout, d
):
    assert_same_steps(name, given, layout, d=d, **options)


@pytest.mark.parametrize("name", ["prox-sg", "prox-sag", "prox-svrg"])
@pytest.mark.parametrize("shrink", [1e-9, 0.0, -0.5])
def test_steps_that_erase_or_flip_x(name, shrink):
    data, l2 = arrays("lazy"), 4.0
    problem, twin = Problem(*data, l1=0.001, l2=l2), plain.Plain(*data, l1=0.001, l2=l2)
    numbers = {"step": (1 - shrink) / l2} | ({"m": 80} if name == "prox-svrg" else {})
    q = np.full(40, 1 / 40)
    steps = getattr(plain, name.replace("-", "_"))(twin, drawing(40, q, "uniform", 1), q, **numbers)
    iterates = SOLVERS[name](**numbers).iterate(problem, np.random.default_rng(SEED))
    for spent, iterate in zip((40, 80, 120), iterates, strict=False):
        expected = next(x for done, x in steps if done == spent)
        np.testing.assert_allclose(iterate.x, expected, rtol=0, atol=1e-10)
    assert expected.any()


@methods()
def test_the_size_of_a_piece_of_samples_changes_nothing(name, given, monkeypatch):
    monkeypatch.setattr(sampling, "LONGEST_PIECE", 7)
    assert_same_steps(name, given, "lazy")


@pytest.mark.parametrize("layout", SHAPES)
@pytest.mark.parametrize("name", ["prox_sg", "prox_sag", "saga"])
def test_every_single_step(layout, name):
    data = arrays(layout)
    problem, twin = Problem(*data, l1=0.01, l2=0.02), plain.Plain(*data, l1=0.01, l2=0.02)
    options = {
        "renews_memory": name != "prox_sg",
        "row_weight": 1 / 40 if name == "prox_sag" else 1.0,
    }
    samples, q = sampling.Samples(problem, np.random.default_rng(SEED)), np.full(40, 1 / 40)
    stepper = Stepper(problem, 0.2, samples, **options)
    steps = getattr(plain, name)(twin, drawing(40, q, "uniform", 1), q, 0.2)
    for _, (_, expected) in zip(range(150), steps, strict=False):
        np.testing.assert_allclose(next(stepper.run(1)).x, expected, rtol=0, atol=1e-10)


@pytest.mark.parametrize("layout", ["lazy", "sweep"])
@pytest.mark.parametrize(
    ("name", "given", "passes"),
    [
        ("prox-svrg", {}, [0, 1, 3, 5, 6, 8, 10]),
        ("prox-svrg2", {"snapshot": "average"}, [0, 1, 2, 4, 6, 7, 9]),
        ("catalyst", {}, [0, 1, 3, 4, 6, 7, 9]),
        ("katyusha", {}, [0, 1, 3, 5, 6, 8, 10]),
        *(
            (name, {}, range(7))
            for name in ("saga", "prox-sag", "prox-sdca", "prox-afg", "prox-sarah")
        ),
    ],
)
def test_recomputing_charges_a_snapshots_steps_twice_and_changes_no_iterate(
    layout, name, given, passes
):
    stored, again = (
        solve(
            Problem(*arrays(layout), l1=0.01, l2=0.02, counting=counting), name, passes=end, **given
        )
        for counting, end in (("stored", 6), ("recomputed", passes[-1]))
    )
    assert again.passes.tolist() == list(range(passes[-1] + 1))
    np.testing.assert_allclose(again.objective[list(passes)], stored.objective, rtol=0, atol=1e-13)
