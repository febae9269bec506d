"""scikit-learn estimators for the elastic net, stopped by the duality gap."""

import warnings
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import log_expit, log_softmax
from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import check_random_state
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from proxsvrg_cli.api import solve
from proxsvrg_cli.arrays import Floats
from proxsvrg_cli.optimum.reference import find_optimum
from proxsvrg_cli.problem.problem import Problem, normalised_weights
from proxsvrg_cli.solvers.base import Solver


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

    def _fit_one(self, X: Any, y: Any, loss: str, weights: Any) -> tuple[Floats, float, float]:
        """The coefficients, the intercept and the duality gap."""
        options: dict[str, Any] = {"l1": self.l1, "l2": self.l2, "intercept": self.fit_intercept}
        problem = Problem(X, y, loss=loss, weights=weights, **options)
        if self.solver == "auto":
            optimum = find_optimum(problem, self.tol)
            x, gap, objective = optimum.x, optimum.duality_gap, optimum.objective
        else:
            seed = int(check_random_state(self.random_state).randint(2**31 - 1))
            solution = solve(problem, self.solver, passes=self.max_passes, seed=seed, tol=self.tol)
            x, gap, objective = solution.x, solution.duality_gap, solution.objective[-1]
        if not gap <= self.tol * max(1.0, objective):
            warnings.warn(
                f"stopped at a duality gap of {gap:.1e}, above tol={self.tol:g}; scale the "
                "columns, or raise tol, l2 or max_passes",
                ConvergenceWarning,
                stacklevel=3,
            )
        return x[problem.penalised], float(x[-1]) if self.fit_intercept else 0.0, gap

    def _scores(self, X: Any) -> Floats:
        check_is_fitted(self)
        X = validate_data(self, X, accept_sparse="csr", reset=False)
        return X @ self.coef_.T + self.intercept_


class ProxRegressor(RegressorMixin, _ElasticNetModel):
    """Minimises the mean of (a.x + intercept - y)^2 / 2, plus l1 |x|_1 + (l2 / 2) |x|^2.

    Args:
        fit_intercept: fit an intercept, which is not penalised.
        solver: "auto" for the reference solver; or a name like "prox-svrg", or a `Solver`.
        tol: stop at this duality gap, which is relative where the objective is above 1.
        max_passes: the budget of a solver other than "auto".

    Attributes:
        coef_, intercept_: the model.
        dual_gap_: a bound on how far its objective is above the least.
    """

    def fit(self, X: Any, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        X, y = validate_data(self, X, y, accept_sparse="csr", y_numeric=True)
        self.coef_, self.intercept_, self.dual_gap_ = self._fit_one(X, y, "squared", sample_weight)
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
        counted = labels
        if sample_weight is not None:  # a row of weight 0 is absent, and so may its class be
            counted = labels[normalised_weights(sample_weight, len(labels), "sample_weight") > 0]
        self.classes_ = np.unique(counted)
        if len(self.classes_) < 2:
            raise ValueError("a classifier needs two classes, but there is only one class")
        positives = self.classes_[1:] if len(self.classes_) == 2 else self.classes_
        fits = [self._fit_one(X, labels == label, "logistic", sample_weight) for label in positives]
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
