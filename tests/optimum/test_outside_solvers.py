"""Optima agree with scikit-learn's and SciPy's."""

import warnings

import numpy as np
import pytest
from scipy.optimize import minimize, nnls
from sklearn.linear_model import ElasticNet, LogisticRegression

from proxsvrg_cli import Problem, find_optimum, load_data, solve
from proxsvrg_cli.optimum import hessian_choice
from tests.problems import CONSTRAINTS, arrays
from tests.solvers.plain import Plain

PENALTIES = [(0.01, 0.02), (0.01, 0.0), (0.0, 0.02), (0.0, 0.0)]


def by_slsqp(twin):
    """With x = u - v and u, v >= 0, the objective and every constraint are smooth."""
    d, join = twin.d, np.hstack([np.eye(twin.d), -np.eye(twin.d)])

    def objective(w):
        x = join @ w
        gradient = twin.a.T @ twin.slope(twin.a @ x, twin.b) / twin.n + twin.ridge(x)
        return twin.smooth(x) + twin.l1 * w.sum(), join.T @ gradient + twin.l1

    lower, upper, limits = -np.inf, np.inf, []
    match twin.constraint:
        case "nonnegative":
            lower = 0
        case "simplex":
            lower, limits = 0, [("eq", lambda w: w.sum() - 1, np.ones_like)]
        case {"box": ends}:
            lower, upper = ends
        case {"l1-ball": radius}:
            limits = [("ineq", lambda w: radius - w.sum(), lambda w: -np.ones_like(w))]
        case {"l2-ball": radius}:
            limits = [("ineq", lambda w: radius**2 - w @ w, lambda w: -2 * w)]
    result = minimize(
        objective,
        np.concatenate([twin.start, np.zeros(d)]),
        jac=True,
        method="SLSQP",
        bounds=[(max(lower, 0), upper)] * d + [(0, max(-lower, 0))] * d,
        constraints=[dict(zip(("type", "fun", "jac"), limit, strict=True)) for limit in limits],
        options={"ftol": 1e-16, "maxiter": 3000},
    )
    return twin.objective(twin.project(join @ result.x))


def assert_agrees_with_slsqp(data, **options):
    optimum = find_optimum(Problem(*data, **options))
    assert optimum.certified
    assert optimum.objective == pytest.approx(by_slsqp(Plain(*data, **options)), abs=1e-10, rel=0)


@pytest.mark.parametrize("loss", ["logistic", "squared"])
@pytest.mark.parametrize(("l1", "l2"), PENALTIES)
@pytest.mark.parametrize("constraint", [None, *CONSTRAINTS, {"l2-ball": 90}, {"l1-ball": 90}])
@pytest.mark.parametrize("gram", [True, False])
def test_every_loss_penalty_and_constraint(loss, l1, l2, constraint, gram, monkeypatch):
    if not gram:
        monkeypatch.setattr(hessian_choice, "SMALL_GRAM", 0)
        monkeypatch.setattr(hessian_choice, "LARGEST_GRAM", 0)
    matrix, labels = (
        np.concatenate(parts)
        for parts in zip(arrays("sweep", loss), arrays("sweep", loss, seed=1), strict=True)
    )
    assert_agrees_with_slsqp((matrix, labels), loss=loss, l1=l1, l2=l2, constraint=constraint)


@pytest.mark.parametrize(("l1", "l2"), PENALTIES)
@pytest.mark.parametrize(
    "constraint", [None, "nonnegative", "simplex", {"box": [-1, 1]}, {"l2-ball": 5}, {"l1-ball": 5}]
)
def test_abalone(real_file, l1, l2, constraint):
    data = load_data(real_file("abalone"))
    dense = data.matrix.toarray(), data.labels
    assert_agrees_with_slsqp(dense, loss="squared", l1=l1, l2=l2, constraint=constraint)


@pytest.mark.parametrize(("l1", "l2"), PENALTIES[:3])
@pytest.mark.parametrize("intercept", [False, True])
@pytest.mark.parametrize("layout", ["lazy", "dense"])
@pytest.mark.parametrize("loss", ["logistic", "squared"])
def test_scikit_learn(l1, l2, intercept, layout, loss):
    matrix, labels = arrays(layout, loss)
    shared = {
        "l1_ratio": l1 / (l1 + l2),
        "fit_intercept": intercept,
        "tol": 1e-13,
        "max_iter": 10**5,
    }
    with warnings.catch_warnings(action="ignore"):
        if loss == "squared":
            model = ElasticNet(l1 + l2, **shared)
        else:
            model = LogisticRegression(
                C=1 / (40 * (l1 + l2)), solver="saga", random_state=0, **shared
            )
        model.fit(matrix, labels)
    x = np.append(model.coef_, model.intercept_ if intercept else [])
    options = {"loss": loss, "l1": l1, "l2": l2, "intercept": intercept}
    optimum = find_optimum(Problem(matrix, labels, **options))
    assert optimum.certified
    assert optimum.objective == pytest.approx(
        Plain(matrix, labels, **options).objective(x), abs=1e-10, rel=0
    )


@pytest.mark.parametrize("degree", [6, 10])
def test_least_squares_on_nearly_collinear_columns(degree):
    t = np.linspace(0, 1, 300)
    matrix, labels = (
        np.vander(t, degree),
        np.sin(9 * t) + np.random.default_rng(0).normal(0, 0.1, 300),
    )
    problem = Problem(matrix, labels, loss="squared")
    error = find_optimum(problem).objective - problem.objective(np.linalg.lstsq(matrix, labels)[0])
    assert abs(error) < 1e-10


def test_nonnegative_least_squares():
    matrix, labels = arrays("dense", "squared")
    optimum = find_optimum(Problem(matrix, labels, loss="squared", constraint="nonnegative"))
    np.testing.assert_allclose(optimum.x, nnls(matrix, labels)[0], atol=1e-10)


@pytest.mark.parametrize("loss", ["logistic", "squared"])
@pytest.mark.parametrize("constraint", [None, *CONSTRAINTS])
@pytest.mark.parametrize("solver", ["prox-svrg", "saga", "l-svrg", "catalyst"])
def test_the_stochastic_methods_reach_the_same_optimum(loss, constraint, solver):
    data, options = (
        arrays("sweep", loss),
        {"loss": loss, "l1": 0.01, "l2": 0.1, "constraint": constraint},
    )
    solution = solve(Problem(*data, **options), solver, passes=1000, tol=1e-12)
    assert solution.objective[-1] == pytest.approx(
        by_slsqp(Plain(*data, **options)), abs=1e-10, rel=0
    )
