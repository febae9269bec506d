"""The short cuts of the reference solver: each gives the plain answer, with less work."""

from unittest.mock import patch

import numpy as np
import pytest
from scipy import sparse

from proxsvrg_cli import Problem, find_optimum
from proxsvrg_cli.optimum import hessian_choice, implicit_hessians
from proxsvrg_cli.optimum.gram import Gram
from proxsvrg_cli.problem.design import with_intercept


def wide(n=400, d=6000):
    rng = np.random.default_rng(0)
    return rng.normal(size=(n, d)), rng.normal(size=n) + 3


def ridge_minimum(matrix, targets, l2):
    """With an intercept, from the normal equations of the dual."""
    n, a, b = len(matrix), matrix - matrix.mean(axis=0), targets - targets.mean()
    return l2 / 2 * b @ np.linalg.solve(a @ a.T + n * l2 * np.eye(n), b)


@pytest.mark.parametrize(
    "rows", ["orthogonal", "alike", "in a series", "uneven", "repeated", "empty"]
)
def test_wide_ridge_skips_the_row_space_only_if_its_rows_seem_orthogonal(rows):
    matrix, targets = wide()
    if rows == "alike":
        matrix += matrix[0].copy() * np.sign(targets - 3)[:, None]
    elif rows == "in a series":
        matrix[1:] += matrix[:-1].copy()
    elif rows == "uneven":
        matrix *= np.geomspace(1, 100, len(matrix))[:, None]
    elif rows == "repeated":  # the probe misses these, which may only cost time
        matrix[2:5] = matrix[5]
    elif rows == "empty":
        matrix[0] = 0
    optimum = find_optimum(Problem(matrix, targets, loss="squared", l2=0.1, intercept=True))
    assert optimum.route == ("Newton" if rows in ("orthogonal", "repeated") else "row space")
    assert optimum.certified
    assert optimum.objective == pytest.approx(ridge_minimum(matrix, targets, 0.1), rel=1e-9)


def test_centring_saves_steps_of_conjugate_gradients(monkeypatch):
    problem = Problem(*wide(), loss="squared", l2=1.0, intercept=True)
    image = implicit_hessians.RowHessian.image

    def products():
        with patch.object(implicit_hessians.RowHessian, "image", autospec=True) as spy:
            spy.side_effect = image
            assert find_optimum(problem, 1e-8).certified
        return spy.call_count

    centred = products()
    monkeypatch.setattr(hessian_choice, "column_means", lambda *_: None)
    assert centred < 0.8 * products()


@pytest.mark.parametrize("by_tiles", [False, True])
def test_a_gram_matrix_that_is_cut_rescaled_and_grown_is_the_one_built_at_once(by_tiles):
    matrix, targets = wide(200, 30)
    matrix *= matrix > 1
    weights, design = np.arange(200.0) % 3, Problem(matrix, targets, loss="squared").design
    gram = Gram(design, np.array([9, 3, 7, 20, 0]), weights, by_tiles)
    gram.restrict(np.array([0, 3, 9, 11]))
    gram.rescale(0.3)
    gram.extend(np.array([11, 7]))
    assert gram.columns.tolist() == [9, 3, 0, 11, 7]
    part = matrix[:, gram.columns]
    np.testing.assert_allclose(gram.matrix, 0.3 * part.T * weights @ part, atol=1e-10)


@pytest.mark.parametrize("centres", [[0, 0, 0, 0], [2, 0, 0, -1], [0, 2, 0.5, 0]])
def test_sparse_rows_with_an_intercept(centres):
    matrix = np.array([[2.0, 0, 1, 0], [0, 0, 0, 0], [0, 2, 0, -1], [1, 2, 3, 4]])
    found = with_intercept(sparse.csr_array(matrix), np.array(centres, float))
    expected = sparse.csr_array(np.column_stack([matrix - centres, np.ones(4)]))
    for name in ("indptr", "indices", "data"):
        assert getattr(found, name).tolist() == getattr(expected, name).tolist()
