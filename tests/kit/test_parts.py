"""The parts for own loops, against plain NumPy."""

import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest

from proxsvrg_cli import Iterate, Problem, find_optimum, kit
from tests.conftest import ROOT
from tests.methods.plain import Plain
from tests.problems import CONSTRAINTS, LOSSES, arrays, small_problem

WEIGHTS = np.arange(40) % 3


def pair(layout="sweep", loss="logistic", **options):
    data, options = arrays(layout, loss), {"loss": loss, "l1": 0.01, "l2": 0.02} | options
    return Problem(*data, **options), Plain(*data, **options)


@pytest.mark.parametrize("loss", LOSSES)
def test_curvature_is_the_derivative_of_the_slope(loss):
    problem, twin = pair(loss=loss, weights=WEIGHTS)
    model, h = kit.model(problem), 1e-6
    for i, z in enumerate(np.linspace(-3, 3.1, 40)):  # off the hinge's kinks
        rise = twin.slope(z + h, twin.b[i]) - twin.slope(z - h, twin.b[i])
        assert kit.curvature(model, i, z) == pytest.approx(twin.w[i] * rise / (2 * h), abs=1e-8)


@pytest.mark.parametrize("loss", LOSSES)
@pytest.mark.parametrize("t", [0, 1e-9, 0.7, 50, 1e4, 1e12])
def test_prox_slope_solves_its_equation(loss, t):
    problem, twin = pair(loss=loss, weights=WEIGHTS)
    model = kit.model(problem)
    for i, z in enumerate(np.linspace(-40, 40, 40)):
        c = kit.prox_slope(model, i, z, t)
        # c - slope(z - t c) rises with c, so it changes sign across the root.
        below, above = (
            near - twin.w[i] * twin.slope(z - t * near, twin.b[i])
            for near in (c - 1e-11 * abs(c) - 1e-30, c + 1e-11 * abs(c) + 1e-30)
        )
        assert below <= 0 <= above
        for guess in (z - t * c, z, 0.3, -50, 1e17, np.nan):
            assert kit.prox_slope(model, i, z, t, near=guess) == pytest.approx(c, 1e-11, 1e-30)


def test_the_new_parts_refuse_what_has_no_answer():
    model, short = kit.model(small_problem()), kit.lazy_vector(np.zeros(3))
    with pytest.raises(ValueError, match="at least 0"):
        kit.prox_slope(model, 0, 0.0, -1.0)
    with pytest.raises(ValueError, match="needs a row"):
        kit.batch_gradient(model, np.zeros(0, np.uint32), np.zeros(13))
    with pytest.raises(IndexError, match="outside 0 to n"):
        kit.batch_gradient(model, np.array([40], np.uint32), np.zeros(13))
    with pytest.raises(IndexError, match="d coordinates"):
        kit.dot(model, 0, short)
    with pytest.raises(ValueError, match="of one length"):
        kit.lazy_vector(np.zeros(3), np.zeros(4))


@pytest.mark.parametrize(("layout", "intercept"), [("lazy", False), ("dense", True)])
def test_gradients_leave_l2_to_the_prox(layout, intercept):
    problem, twin = pair(layout, weights=WEIGHTS, intercept=intercept)
    x, rows = np.sin(np.arange(problem.d)), np.array([5, 0, 5, 17], np.uint32)
    batch = np.mean([twin.loss_gradient(i, x) for i in rows], axis=0)
    np.testing.assert_allclose(kit.batch_gradient(kit.model(problem), rows, x), batch, atol=1e-14)
    np.testing.assert_allclose(
        kit.loss_gradient(problem, x), twin.mean_loss_gradient(x), atol=1e-14
    )
    np.testing.assert_allclose(problem.squared_norms, (twin.a**2).sum(axis=1), rtol=1e-14)

    best = find_optimum(problem).x
    kit.prox(kit.model(problem), after := best - 0.5 * kit.loss_gradient(problem, best), 0.5)
    np.testing.assert_allclose(after, best, atol=1e-9)


def test_the_radius():
    radii = [kit.model(small_problem(constraint=c)).radius for c in CONSTRAINTS]
    assert radii == [np.inf, np.inf, np.inf, 0.4, 0.6, 1.0]
    assert small_problem(constraint={"l1-ball": 7}).constraint.radius == 7


def test_an_iterate_with_a_log_still_unpacks_into_three():
    x, cost, snapshot = iterate = Iterate(0.0, 5, log={"step": 2})
    assert (x, cost, snapshot, iterate.log, Iterate(0.0, 5).log) == (0.0, 5, None, {"step": 2}, {})


@kit.compiled
def operate(model, rows, factors, lengths, x):
    """Every operation, with the row pulled toward a prediction of 1 so that x stays of one size."""
    for k in range(rows.size):
        i = kit.sample(model, rows, k)
        kit.scale(x, factors[k])
        kit.move(x, lengths[k])
        error = 1 - kit.dot(model, i, x)
        kit.add_row(model, i, 0.02 * error, x)
        kit.add_row_to_direction(model, i, 1e-5 * error, x)


def operate_plainly(a, rows, factors, lengths, x, direction):
    for i, factor, length in zip(rows, factors, lengths, strict=True):
        x = factor * x + length * direction
        error = 1 - a[i] @ x
        x, direction = x + 0.02 * error * a[i], direction + 1e-5 * error * a[i]
    return x


@pytest.mark.parametrize(
    "factors",
    [[1.0], [0.999], [0.5], [-0.7], [1e-250], [0.9, 0.0], [1e-150, 1e-150, 1.0], [1.5, 0.5]],
)
@pytest.mark.parametrize("layout", ["lazy", "dense"])
def test_a_lazy_vector_stays_exact_where_its_scale_would_underflow(layout, factors):
    problem, twin = pair(layout, intercept=layout == "dense")
    rng, steps = np.random.default_rng(0), 20_000
    rows, lengths = rng.integers(40, size=steps, dtype=np.uint32), rng.uniform(0, 0.01, steps)
    (x, direction), factors = rng.normal(size=(2, problem.d)), np.resize(factors, steps)
    operate(kit.model(problem), rows, factors, lengths, lazy := kit.lazy_vector(x, direction))
    expected = operate_plainly(twin.a, rows, factors, lengths, x, direction)
    np.testing.assert_allclose(
        kit.to_array(lazy), expected, rtol=0, atol=1e-12 * abs(expected).max()
    )


def test_growth_that_rows_cancel_loses_no_digits():
    problem = Problem(np.eye(2) * 5, [0, 1])
    rows, ones = np.arange(20_000, dtype=np.uint32) % 2, np.ones(20_000)
    lazy = kit.lazy_vector([1.0, 2.0], [1.0, -1.0])
    operate(kit.model(problem), rows, 1.2 * ones, 0.01 * ones, lazy)
    expected = operate_plainly(
        np.eye(2) * 5, rows, 1.2 * ones, 0.01 * ones, [1, 2] * ones[:2], [1, -1] * ones[:2]
    )
    np.testing.assert_allclose(kit.to_array(lazy), expected, rtol=1e-11)


def test_scaling_touches_no_coordinate_and_can_be_undone():
    lazy = kit.lazy_vector([3.0, -1e-200])
    before = lazy.coordinates.tobytes()
    for factor in [1e-300] * 5 + [1e300] * 5:
        kit.scale(lazy, factor)
    assert lazy.coordinates.tobytes() == before
    product = float((Fraction(1e-300) * Fraction(1e300)) ** 5)
    np.testing.assert_allclose(kit.to_array(lazy), [3 * product, -1e-200 * product], rtol=1e-14)


def test_parts_called_from_python_free_nothing_twice():
    """In a process of its own, since the allocator aborts once it notices."""
    script = """
import numpy as np
from proxsvrg_cli import kit
from tests.problems import small_problem

model, x = kit.model(small_problem()), np.ones(13)
for step in [0.5, np.full(13, 0.5)] * 2000:
    kit.prox(model, x, step)
    x += kit.batch_gradient(model, np.arange(3, dtype=np.uint32), x)
    others = [np.ones(size) for size in (3, 200, 5000)]
"""
    assert subprocess.run([sys.executable, "-c", script], cwd=ROOT).returncode == 0
