import numpy as np
import pytest
from scipy import sparse
from sklearn.datasets import load_diabetes, load_iris
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import ElasticNet, LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.multiclass import OneVsRestClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

from proxsvrg_cli import ProxClassifier, ProxRegressor
from tests.problems import arrays

pytestmark = pytest.mark.filterwarnings("error::sklearn.exceptions.ConvergenceWarning")
BOTH = [(ProxClassifier, "logistic"), (ProxRegressor, "squared")]


@pytest.mark.parametrize("estimator", [ProxClassifier, ProxRegressor])
def test_scikit_learns_checks(estimator):
    outcomes = check_estimator(estimator(), on_skip=None)
    assert sum(outcome["status"] == "passed" for outcome in outcomes) > 40


@pytest.mark.parametrize("solver", ["auto", "prox-svrg", "saga"])
@pytest.mark.parametrize("form", [np.asarray, sparse.csc_array])
def test_the_regressor_is_the_elastic_net_with_a_free_intercept(solver, form):
    X, y = load_diabetes(return_X_y=True)
    weights = 1 + np.arange(len(y)) % 3
    theirs = ElasticNet(0.02, l1_ratio=0.5, tol=1e-14).fit(X, y, weights)
    ours = ProxRegressor(0.01, 0.01, solver=solver, tol=1e-15, random_state=0).fit(
        form(X), y, weights
    )
    np.testing.assert_allclose(ours.coef_, theirs.coef_, atol=1e-4)
    assert ours.intercept_ == pytest.approx(theirs.intercept_, abs=1e-5)


@pytest.mark.parametrize(("scale", "offset"), [(1e-6, 0), (1e6, 0), (1, 1e6)])
@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_the_units_of_y_and_the_offsets_of_columns_do_not_matter(scale, offset, form):
    X, y = arrays("dense", "squared")
    usual = ProxRegressor(0.01).fit(X, y)
    model = ProxRegressor(0.01 * scale).fit(form(X + offset), scale * (y + offset))
    np.testing.assert_allclose(model.coef_ / scale, usual.coef_, atol=1e-8)
    np.testing.assert_allclose(
        model.predict(X + offset) / scale - offset, usual.predict(X), atol=1e-7
    )


def test_one_against_the_rest():
    X, y = load_iris(return_X_y=True)
    y = np.array(["c", "a", "b"])[y]
    base = LogisticRegression(C=1 / (150 * 0.01), solver="newton-cholesky", tol=1e-12)
    theirs, ours = OneVsRestClassifier(base).fit(X, y), ProxClassifier(0, 0.01, tol=1e-14).fit(X, y)
    np.testing.assert_allclose(ours.predict_proba(X), theirs.predict_proba(X), atol=1e-6)
    assert ours.predict(X).tolist() == theirs.predict(X).tolist()


@pytest.mark.parametrize(("estimator", "loss"), BOTH)
@pytest.mark.parametrize("solver", ["auto", "prox-svrg"])
def test_weight_three_is_three_copies(estimator, loss, solver):
    (X, y), weights = arrays("lazy", loss), np.arange(40) % 4
    model = estimator(0.01, 0.1, solver=solver, tol=1e-18, max_passes=5000, random_state=0)
    weighted = model.fit(X, y, weights).coef_, model.intercept_
    copied = model.fit(X.repeat(weights, 0), y.repeat(weights)).coef_, model.intercept_
    np.testing.assert_allclose(np.append(*weighted), np.append(*copied), atol=1e-8)


@pytest.mark.parametrize(("estimator", "loss"), BOTH)
def test_too_small_a_budget_warns(estimator, loss):
    with pytest.warns(ConvergenceWarning, match="duality gap"):
        model = estimator(solver="prox-svrg", max_passes=3).fit(*arrays("dense", loss))
    assert np.all(model.dual_gap_ > model.tol)


@pytest.mark.parametrize(
    ("estimator", "data"), [(ProxClassifier, load_iris), (ProxRegressor, load_diabetes)]
)
def test_in_a_pipeline_under_grid_search(estimator, data):
    key = f"{estimator.__name__.lower()}__l1"
    search = GridSearchCV(make_pipeline(StandardScaler(), estimator()), {key: [1e3, 1e-3]}, cv=3)
    assert search.fit(*data(return_X_y=True)).best_params_ == {key: 1e-3}
