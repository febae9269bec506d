"""Public data sets, where PROXSVRG_DATA holds them."""

import numpy as np
import pytest
from scipy.sparse import save_npz
from sklearn.datasets import load_svmlight_file

from proxsvrg_cli.datasets import DatasetSpec, load_dataset


@pytest.fixture
def cache_folder():
    """The usual one, so that the solvers' tests do not unpack these files again."""


@pytest.mark.parametrize(
    "name",
    ["heart_scale", "abalone", "mushrooms.bz2", "a9a.bz2", "w8a.bz2", "news20.bz2"],
)
def test_same_as_scikit_learn(real_file, name):
    dataset = load_dataset(DatasetSpec(path=real_file(name)))
    matrix, labels = load_svmlight_file(str(real_file(name)))
    assert dataset.matrix.shape == matrix.shape
    assert (dataset.matrix != matrix).nnz == 0
    np.testing.assert_array_equal(dataset.labels, labels)


@pytest.mark.parametrize(
    ("name", "title", "origin"),
    [
        ("covtype.libsvm.binary.scale.bz2", "covertype", "official"),
        ("rcv1-sample.bz2", "RCV1 sample", "file"),
    ],
)
def test_recognised_by_content_in_another_form(real_file, tmp_path, name, title, origin):
    """The checksums that recognise them are those of the matrices that scikit-learn reads."""
    read = load_dataset(DatasetSpec(path=real_file(name)))
    save_npz(matrix := tmp_path / "matrix.npz", read.matrix, compressed=False)
    np.save(labels := tmp_path / "labels.npy", read.labels)
    dataset = load_dataset(DatasetSpec(path=matrix, targets=labels))
    assert (dataset.title, dataset.origin) == (title, origin)
