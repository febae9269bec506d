"""Dependent columns without a penalty: what is left out of the proof must depend exactly."""

from fractions import Fraction
from unittest.mock import patch

import numpy as np
import pytest
from scipy import sparse

from proxsvrg_cli import Problem, find_optimum
from proxsvrg_cli.certificate import columns, exact_rank, referee
from proxsvrg_cli.certificate.exact_rank import NullSpace

LEAST = 5e-324


def spanning(matrix, pieces=3):
    null = NullSpace(matrix.shape[1])
    null.add_pieces(np.array_split(matrix, pieces))
    return null.spanning_columns().tolist()


def pivots(matrix):
    """The pivot columns of Gaussian elimination in fractions."""
    rows, found = [list(map(Fraction, row)) for row in matrix.tolist()], []
    for j in range(matrix.shape[1]):
        if pivot := next((row for row in rows if row[j]), None):
            found.append(j)
            rows = [
                [a - b * row[j] / pivot[j] for a, b in zip(row, pivot, strict=True)] for row in rows
            ]
    return found


def one_hot(n, seed=0):
    """Two groups of three indicators, whose sums are equal, and a column of other numbers."""
    rng = np.random.default_rng(seed)
    return np.column_stack([*np.eye(3)[rng.integers(3, size=(2, n))], rng.normal(size=n)])


@pytest.mark.parametrize(
    ("blend", "last"),
    [
        ([1, 1], [1, 2, 3]),
        ([1, 1], [1, 2, np.nextafter(3, 4)]),
        ([1, 1], [1, 2.0**-60, 1]),  # the sum rounds to the third entry
        ([3, 0], [0.1, 0, 3 * 0.1]),  # and so does the product
        ([0.5, 0], [LEAST, 0, 0]),  # half of the first entry underflows
        ([0.5, 0], [2 * LEAST, 0, LEAST]),
        ([4, -4], [1e308, 9e307, 0]),  # the products overflow
        ([2.0**60, 1], [1, 0, 2.0**60]),
        ([2.0**60, 1], [1, 1, 2.0**60]),
    ],
)
def test_a_column_depends_on_others_only_if_it_does_on_the_last_row_too(blend, last):
    first = np.kron(np.arange(1.0, 9)[:, None], np.eye(2))
    matrix = np.vstack([np.column_stack([first, first @ blend]), last])
    assert spanning(matrix) == pivots(matrix)


def test_a_dependence_whose_integers_are_not_floats():
    a, b = 2.0**30 + 1, 2.0**30 + 3  # the null vector is (a b, -b, 1)
    matrix = np.array([[1, a, 0], [0, 1, b], [2, 2 * a, 0], [1, 0, -a * b]])
    assert spanning(matrix) == pivots(matrix) == [0, 1, 2]


@pytest.mark.parametrize("seed", range(10))
def test_the_spanning_columns_of_sparse_matrices_of_low_rank(seed):
    rng = np.random.default_rng(seed)
    left = rng.integers(-3, 4, (60, 6)) * (rng.random((60, 6)) < 0.15)
    matrix = left @ rng.integers(-2, 3, (6, 10)) * 2.0 ** rng.integers(-9, 9, 10)
    assert spanning(matrix) == pivots(matrix)


def test_rows_that_only_confirm_a_dependence_are_not_eliminated():
    matrix = one_hot(2000)
    with patch.object(exact_rank, "exact_row", side_effect=exact_rank.exact_row) as spy:
        assert spanning(matrix) == [0, 1, 2, 3, 4, 6]
    assert spy.call_count < 30


@pytest.mark.parametrize("layout", [np.array, sparse.csr_array])
def test_pieces_hold_the_columns_asked_for(monkeypatch, layout):
    monkeypatch.setattr(columns, "SMALL_PIECE", 1)
    matrix, rows, chosen = one_hot(50), np.arange(50)[::2], np.array([7, 6, 0, 3])
    problem = Problem(layout(matrix), matrix[:, 0], intercept=True)
    centres = np.array([0, 0.3, 1, 0])
    numbers, pieces = zip(*columns.pieces(problem, rows, chosen, centres), strict=True)
    assert len(pieces) > 2 and np.concatenate(numbers).tolist() == rows.tolist()
    whole = np.column_stack([matrix, np.ones(50)])
    assert np.vstack(pieces).tolist() == (whole[np.ix_(rows, chosen)] - centres).tolist()


@pytest.mark.parametrize("intercept", [False, True])
def test_a_few_separable_rows_are_judged_once(intercept):
    matrix, labels = one_hot(2000), np.random.default_rng(1).choice([-1.0, 1.0], 2000)
    rare = np.arange(2000) < 3
    labels[rare] = 1
    with patch.object(referee, "certify", side_effect=referee.certify) as spy:
        optimum = find_optimum(
            Problem(np.column_stack([matrix, rare]), labels, intercept=intercept)
        )
    assert optimum.separable and spy.call_count == 1
    rest = find_optimum(Problem(matrix[~rare], labels[~rare], intercept=intercept))
    excess = optimum.objective - rest.objective * (1 - rare.mean())
    assert -1e-15 < excess < optimum.duality_gap + 1e-15 < 1e-9
