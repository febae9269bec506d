"""Linked vectors and prox vectors, against NumPy loops that update every coordinate every time."""

from functools import partial

import numpy as np
import pytest

from proxsvrg_cli import InputError, Problem, kit
from proxsvrg_cli.kit import linking
from proxsvrg_cli.kit.recursive_paths import RecursiveLinkedPath, RecursiveSweepPath
from tests.problems import FREE_LINKING, arrays, small_problem

PENALTIES = [
    {},
    {"l2": 1e-13},
    {"l2": 3.0, "l1": 1e-3},
    {"l1": 0.02},
    {"l1": 0.01, "l2": 1e-3, "intercept": True},
    {"l2": 1e-3, "constraint": "nonnegative"},
    {"l1": 0.01, "constraint": {"box": [-0.7, 0.3]}},
    {"l1": 0.01, "l2": 1e-3, "constraint": {"box": [0.1, 0.9]}},
    {"l1": 0.01, "constraint": {"box": [-np.inf, -0.2]}},
]


def plain_prox(options, v, step):
    region = options.get("constraint", {"box": [-np.inf, np.inf]})
    lower, upper = [0, np.inf] if region == "nonnegative" else region["box"]
    size = np.maximum(np.abs(v) - step * options.get("l1", 0), 0) / (
        1 + step * options.get("l2", 0)
    )
    result = np.clip(np.sign(v) * size, lower, upper)
    return np.append(result[:-1], v[-1]) if options.get("intercept") else result


def problem_and_matrix(layout, options, d=None):
    a, b = arrays(layout, d=d)
    problem = Problem(a, b, **options)
    assert problem.design.layout == layout
    return problem, np.column_stack([a, np.ones(len(a))]) if problem.intercept else a


def seldom_rows(rng, steps):
    """Some rows come every few steps, and some once in a thousand."""
    chances = 0.8 ** np.arange(40)
    return rng.choice(40, steps, p=chances / chances.sum()).astype(np.uint32)


def heavy_ball(prox, x, velocity, force):
    return prox(x - 0.05 * velocity, 0.05), 0.9 * velocity + 0.1 * force, force


def swinging(prox, x, velocity, force):
    """It goes through zero and back hundreds of times, and hardly slows."""
    moved = prox(x + velocity - 0.01 * force, 0.3)
    return moved, 0.9995 * (moved - x) - 0.02 * moved, force


def flipping(prox, x, other, force):
    return prox(-0.999 * x + 0.001 * force + 0.01, 1), x, force


def nested(prox, x, other, force):
    inner = prox(other - force / 50, 0.5)
    return prox(0.5 * x + inner - other / 2, np.float64(0.1)), inner, force


def without_a_prox(prox, x, other, force):
    return 1.0002 * x, 0.0 * other + 1 - x, -force


@kit.compiled
def pull_linked(model, rows, vectors, predictions):
    for k in range(rows.size):
        i = kit.sample(model, rows, k)
        predictions[k] = kit.dot(model, i, vectors[0])
        kit.add_row(model, i, 0.01 * np.cos(k), vectors[1])
        kit.advance(vectors)


@pytest.mark.parametrize("options", PENALTIES)
@pytest.mark.parametrize("rule", [heavy_ball, swinging, flipping, nested, without_a_prox])
def test_linked_vectors_follow_their_rule(rule, options):
    (problem, a), rng = problem_and_matrix("lazy", options), np.random.default_rng(0)
    start, rows = rng.normal(size=(3, problem.d)) * [[1], [0.1], [0.02]], seldom_rows(rng, 1500)
    vectors, predictions = kit.linked_vectors(problem, rule, *start), np.empty(rows.size)
    pull_linked(kit.model(problem), rows, vectors, predictions)

    (x, other, force), expected = start, []
    for k, i in enumerate(rows):
        expected.append(a[i] @ x)
        pushed = other + 0.01 * np.cos(k) * a[i]
        x, other, force = rule(partial(plain_prox, options), x, pushed, force)
    np.testing.assert_allclose(predictions, expected, rtol=1e-9, atol=1e-9)
    np.testing.assert_allclose([*map(kit.to_array, vectors)], [x, other, force], 1e-9, 1e-9)


@kit.compiled
def coast(vectors, steps):
    for _ in range(steps):
        kit.advance(vectors)


def test_a_gap_longer_than_the_tables_and_a_rule_whose_powers_overflow():
    problem, steps = Problem(np.eye(2), [0, 1], l1=2.0**-20), 3 * 2**24 + 5

    def rule(prox, x, doubled):
        return prox(x, 1.0), doubled

    coast(vectors := kit.linked_vectors(problem, rule, [64, -1], [0, 0]), steps)
    assert kit.to_array(vectors[0]).tolist() == [64 - steps * 2.0**-20, 0]
    coast(vectors := kit.linked_vectors(problem, lambda _, x: (2 * x,), [0, 2.0**-1000]), 1500)
    assert kit.to_array(vectors[0]).tolist() == [0, 2.0**500]


def test_a_diverged_coordinate_shows_and_spares_the_others():
    problem = Problem(np.eye(2), [0, 1], l1=2.0**-30)
    coast(vectors := kit.linked_vectors(problem, lambda p, x: (p(x, 1),), [np.nan, 1]), 2**29)
    np.testing.assert_array_equal(kit.to_array(vectors[0]), [np.nan, 0.5])


@pytest.mark.parametrize(
    ("rule", "error", "cause"),
    [
        (lambda prox, x, v: (x * v, v), TypeError, "must be linear"),
        (lambda prox, x, v: (max(x, 0), v), TypeError, "must be linear"),
        (lambda prox, x, v: (1 / x, v), TypeError, "must be linear"),
        (lambda prox, x, v: (prox(x, v), v), TypeError, "must be linear"),
        (lambda prox, x, v: (x + np.ones(13), v), TypeError, "no ndarray"),
        (lambda prox, x, v: x, ValueError, "a tuple of 2"),
        (lambda prox, x, v: (prox(x, -1), v), ValueError, "at least 0"),
        (lambda p, x, v: (p(p(x, 1), 1), p(p(v, 1), 1)), ValueError, "at most 3 times"),
    ],
)
def test_a_rule_that_cannot_be_linked_is_refused(rule, error, cause):
    with pytest.raises(error, match=cause):
        kit.linked_vectors(small_problem(), rule, np.ones(13), np.ones(13))


def test_other_problems_and_sizes_are_refused():
    problem, ball, x = small_problem(), small_problem(constraint={"l2-ball": 1}), np.ones(13)
    three = kit.linked_vectors(problem, heavy_ball, x, x, x)
    for call, error, cause in [
        (lambda: kit.linked_vectors(ball, heavy_ball, x, x, x), InputError, "no ball"),
        (lambda: kit.prox_vector(ball, x, 1.0), InputError, "no ball"),
        (lambda: kit.linked_vectors(problem, heavy_ball, *[x] * 8), ValueError, "from 1 to 7"),
        (lambda: kit.linked_vectors(problem, heavy_ball, x, x, x[1:]), ValueError, "13 coord"),
        (lambda: kit.prox_vector(problem, x, x[1:]), ValueError, "13 coordinates"),
        (lambda: kit.prox_vector(kit.model(problem), x, 1), TypeError, "must be the Problem"),
        (lambda: kit.linked_vectors(problem, heavy_ball, *three), TypeError, "kit.to_array"),
        (lambda: kit.to_array(three), TypeError, "takes one"),
        (lambda: kit.advance(three + three), ValueError, "from one call"),
        (lambda: kit.prox_vector(problem, x, -x), ValueError, "at least 0"),
    ]:
        with pytest.raises(error, match=cause):
            call()
    wider = kit.model(small_problem("lazy"))
    for short in (kit.prox_vector(problem, x, 1), three[0]):
        with pytest.raises(IndexError, match="d coordinates"):
            kit.dot(wider, 0, short)


@kit.compiled
def pull_prox(model, rows, v, predictions):
    for k in range(rows.size):
        i = kit.sample(model, rows, k)
        kit.add_row(model, i, 0.3 * np.cos(k), v)
        predictions[k] = kit.dot(model, i, v)
        for place in range(kit.row_size(model, i)):
            j, value = kit.entry(model, i, place)
            v.steps[j] /= 1 + 0.01 * value**2
            v.direction[j] += 0.01 * np.sin(k) * value
        kit.advance(v)


@pytest.mark.parametrize("options", PENALTIES)
@pytest.mark.parametrize(("layout", "d"), [("lazy", 150), ("lazy", 3000), ("sweep", None)])
def test_a_prox_vector_takes_every_step(layout, d, options):
    (problem, a), rng = problem_and_matrix(layout, options, d), np.random.default_rng(0)
    x, direction = rng.normal(size=(2, problem.d)) * [[1], [0.02]]
    steps = 10 ** rng.uniform(-6, 3, problem.d) * (np.arange(problem.d) % 9 > 0)
    rows, v = seldom_rows(rng, 1500), kit.prox_vector(problem, x, steps, direction)
    pull_prox(kit.model(problem), rows, v, predictions := np.empty(rows.size))

    expected = []
    for k, i in enumerate(rows):
        x = x + 0.3 * np.cos(k) * a[i]
        expected.append(a[i] @ x)
        steps, direction = steps / (1 + 0.01 * a[i] ** 2), direction + 0.01 * np.sin(k) * a[i]
        x = plain_prox(options, x - steps * direction, steps)
    np.testing.assert_allclose(predictions, expected, rtol=0, atol=1e-11 * np.abs(expected).max())
    np.testing.assert_allclose(kit.to_array(v), x, rtol=1e-9, atol=1e-9)
    assert np.array_equal(kit.to_array(v) == 0, x == 0) or options.get("l2") == 3.0


@pytest.mark.parametrize("options", PENALTIES[:6])
def test_damped_sarah_averages_alike_on_both_paths(options, monkeypatch):
    def points(path):
        problem = Problem(*arrays("lazy"), **options)
        samples = kit.Samples(problem, np.random.default_rng(0))
        stepper = kit.RecursiveStepper(problem, 0.05, samples, gamma=0.7, averages=True)
        assert type(stepper._path) is path
        return [p.x for p in (*stepper.take_snapshot(stepper.x), *stepper.run(90))] + [stepper.mean]

    swept = points(RecursiveSweepPath)
    for name, cost in FREE_LINKING.items():
        monkeypatch.setattr(linking, name, cost)
    np.testing.assert_allclose(points(RecursiveLinkedPath), swept, rtol=0, atol=1e-12)
