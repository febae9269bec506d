"""scikit-learn estimators for the elastic net, stopped by the duality gap."""

import warnings
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import csr_array
from scipy.special import log_expit, log_softmax
from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import check_random_state
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from proxsvrg_cli.api import solve
from proxsvrg_cli.arrays import Floats
from proxsvrg_cli.datasets import as_matrix
from proxsvrg_cli.optimum.reference import find_optimum
from proxsvrg_cli.problem.problem import Problem, normalised_weights
from proxsvrg_cli.solvers.base import Solver
from proxsvrg_cli.spelling import nonnegative


def _large_means(matrix: csr_array, weights: Floats | None) -> Floats:
    """The means that exceed their column's spread, and 0 for the others.

    Such a column is nearly a multiple of the intercept's. It is also mostly non-zero, so centring
    it costs little sparsity.
    """
    shares = (np.ones(matrix.shape[0]) if weights is None else weights) / matrix.shape[0]
    means = shares @ matrix
    return np.where(2 * means**2 > shares @ matrix.power(2), means, 0.0)


def _checked(sample_weight: ArrayLike | None, n: int) -> Floats | None:
    return None if sample_weight is None else normalised_weights(sample_weight, n, "sample_weight")


class _ElasticNetModel(BaseEstimator):
    coef_: Floats
    intercept_: Any

    def __init__(
        self,
        l1: float = 1e-4,
        l2: float = 1e-4,
        *,
        fit_intercept: bool = True,
        solver: str | Solver = "auto",
        tol: float = 1e-8,
        max_passes: float = 1000,
        random_state: Any = None,
    ) -> None:
        self.l1 = l1
        self.l2 = l2
        self.fit_intercept = fit_intercept
        self.solver = solver
        self.tol = tol
        self.max_passes = max_passes
        self.random_state = random_state

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags

    def _fit_one(
        self, X: Any, y: Any, loss: str, weights: Any, unit: float = 1.0
    ) -> tuple[Floats, float, float]:
        """The coefficients, the intercept and the duality gap, solved with y in `unit`s."""
        matrix = as_matrix(X)
        offsets = _large_means(matrix, weights) if self.fit_intercept else np.zeros(X.shape[1])
        if offsets.any():
            matrix = matrix - csr_array(np.ones((X.shape[0], 1))) @ csr_array(offsets[None])
        l1, intercept = nonnegative(self.l1, "l1") / unit, self.fit_intercept
        problem = Problem(
            matrix, y / unit, loss=loss, l1=l1, l2=self.l2, weights=weights, intercept=intercept
        )
        if self.solver == "auto":
            optimum = find_optimum(problem, self.tol)
            x, gap = optimum.x, optimum.duality_gap
        else:
            seed = int(check_random_state(self.random_state).randint(2**31 - 1))
            solution = solve(problem, self.solver, passes=self.max_passes, seed=seed, tol=self.tol)
            x, gap = solution.x, solution.duality_gap
        if not gap <= self.tol:
            warnings.warn(
                f"stopped at a duality gap of {gap:.1e}, above tol={self.tol:g}; scale the "
                "columns, or raise tol, l2 or max_passes",
                ConvergenceWarning,
                stacklevel=3,
            )
        coefficients = unit * x[problem.penalised]
        constant = float(unit * x[-1] - offsets @ coefficients) if intercept else 0.0
        return coefficients, constant, unit**2 * gap

    def _scores(self, X: Any) -> Floats:
        check_is_fitted(self)
        X = validate_data(self, X, accept_sparse="csr", reset=False)
        return X @ self.coef_.T + self.intercept_


class ProxRegressor(RegressorMixin, _ElasticNetModel):
    """Minimises the mean of (a.x + intercept - y)^2 / 2, plus l1 |x|_1 + (l2 / 2) |x|^2.

    Args:
        fit_intercept: fit an intercept, which is not penalised.
        solver: "auto" for the reference solver; or a name like "prox-svrg", or a `Solver`.
        tol: stop at this duality gap, which a regressor takes relative to the variance of y.
        max_passes: the budget of a solver other than "auto".

    Attributes:
        coef_, intercept_: the model.
        dual_gap_: a bound on how far its objective is above the least.
    """

    def fit(self, X: Any, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        X, values = validate_data(self, X, y, accept_sparse="csr", y_numeric=True)
        values, weights = values.astype(np.float64), _checked(sample_weight, len(values))
        centre = float(np.average(values, weights=weights)) if self.fit_intercept else 0.0
        spread = float(np.sqrt(np.average((values - centre) ** 2, weights=weights))) or 1.0
        fit = self._fit_one(X, values - centre, "squared", weights, spread)
        self.coef_, self.intercept_, self.dual_gap_ = fit[0], fit[1] + centre, fit[2]
        return self

    def predict(self, X: Any) -> Floats:
        return self._scores(X)


class ProxClassifier(ClassifierMixin, _ElasticNetModel):
    """Elastic-net logistic regression; one against the rest for more than two classes.

    The arguments are those of `ProxRegressor`. `coef_`, `intercept_` and `dual_gap_` have a row
    for each class, or one row where there are two classes.
    """

    def fit(self, X: Any, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        X, labels = validate_data(self, X, y, accept_sparse="csr")
        check_classification_targets(labels)
        weights = _checked(sample_weight, len(labels))
        # A row of weight 0 is absent, and so may its class be.
        self.classes_ = np.unique(labels if weights is None else labels[weights > 0])
        if len(self.classes_) < 2:
            raise ValueError("a classifier needs two classes, but there is only one class")
        positives = self.classes_[1:] if len(self.classes_) == 2 else self.classes_
        fits = [self._fit_one(X, labels == label, "logistic", weights) for label in positives]
        self.coef_, self.intercept_, self.dual_gap_ = map(np.array, zip(*fits, strict=True))
        return self

    def decision_function(self, X: Any) -> Floats:
        scores = self._scores(X)
        return scores[:, 0] if len(self.classes_) == 2 else scores

    def predict(self, X: Any) -> NDArray[Any]:
        scores = self.decision_function(X)
        return self.classes_[
            (scores > 0).astype(int) if scores.ndim == 1 else scores.argmax(axis=1)
        ]

    def predict_log_proba(self, X: Any) -> Floats:
        scores = self.decision_function(X)
        if scores.ndim == 1:
            return log_expit(np.column_stack([-scores, scores]))
        return log_softmax(log_expit(scores), axis=1)

    def predict_proba(self, X: Any) -> Floats:
        return np.exp(self.predict_log_proba(X))
