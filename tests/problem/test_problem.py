import numpy as np
import pytest
from scipy import sparse

from proxsvrg_cli import Problem, solve
from proxsvrg_cli.problem.evaluation import evaluate_each
from tests.problems import LOSSES, arrays, small_problem


def unsorted_with_wide_indices(dense):
    matrix = sparse.csr_array(dense[:, ::-1])
    matrix.indices = (dense.shape[1] - 1 - matrix.indices).astype(np.int64)
    matrix.indptr = matrix.indptr.astype(np.int64)
    return matrix


def read_only(dense):
    dense = np.asfortranarray(dense, np.float32)
    dense.flags.writeable = False
    return dense


@pytest.mark.parametrize("layout", ["lazy", "sweep", "dense"])
@pytest.mark.parametrize(
    "form",
    [sparse.csr_array, sparse.csc_matrix, sparse.coo_array, unsorted_with_wide_indices, read_only],
)
def test_any_form_of_array_gives_the_same_curve_and_is_left_alone(layout, form):
    dense, labels = arrays(layout)
    dense = dense.astype(np.float32).astype(float)
    given = form(dense)
    parts = [
        labels,
        *(v for v in getattr(given, "__dict__", {"": given}).values() if isinstance(v, np.ndarray)),
    ]
    before = [(part.tobytes(), part.flags.writeable) for part in parts]
    expected, found = (
        solve(Problem(m, labels, l1=0.01, l2=0.01), passes=6) for m in (dense, given)
    )
    assert found.objective.tolist() == expected.objective.tolist()
    assert [(part.tobytes(), part.flags.writeable) for part in parts] == before


@pytest.mark.parametrize("loss", LOSSES)
@pytest.mark.parametrize("count", [2, 7])
def test_points_that_share_a_read_get_what_each_gets_alone(loss, count):
    problem = small_problem("dense", loss, weights=np.linspace(0, 2, 40))
    points = [*np.random.default_rng(0).normal(size=(count, problem.d)), np.full(problem.d, np.nan)]
    found = evaluate_each(problem.design, problem.terms, points[-count:], True, True)
    for x, shared in zip(points[-count:], found, strict=True):
        for ours, expected in zip(shared[:3], problem.evaluate(x), strict=False):
            np.testing.assert_allclose(ours, expected, 1e-13, 1e-14)
