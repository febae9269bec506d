"""The bundled and the synthetic data sets."""

import os
import subprocess
import sys

import numpy as np
import pytest

from proxsvrg_cli.arrays.transforms import row_norms
from proxsvrg_cli.datasets import DatasetSpec, catalog, list_datasets, load_dataset
from proxsvrg_cli.datasets.identity import SIDO0_LIKE_SHA256
from proxsvrg_cli.datasets.spec import NAMES
from proxsvrg_cli.errors import InputError

# Stored curves depend on these bits, on every processor.
CHECKSUMS = {
    "rcv1-like": "0d16ce50f4d41e02",
    "covertype-like": "7590e7c2d2cec4e3",
    "sido0-like": SIDO0_LIKE_SHA256,
    "small-sparse": "049dfbd3b0e2071c",
}


def load_named(name):
    dataset = load_dataset(DatasetSpec(name=name), synthetic=name in ("rcv1", "covertype", "sido0"))
    [listing] = [listing for listing in list_datasets() if listing.name == name]
    assert dataset.matrix.shape == (listing.n, listing.d)
    return dataset


def load_synthetic(name, checksum_of):
    dataset = load_named(name)
    assert dataset.origin == "synthetic"
    assert dataset.title.startswith("synthetic")
    assert dataset.sha256.startswith(CHECKSUMS[checksum_of])
    return dataset


def test_every_known_name_is_listed():
    assert tuple(listing.name for listing in list_datasets()) == NAMES


@pytest.mark.parametrize("name", ["breast-cancer", "diabetes"])
def test_standardised_columns(name):
    dataset = load_named(name)
    assert dataset.origin == "bundled"
    columns = dataset.matrix.toarray()
    if name == "diabetes":
        columns = np.c_[columns, dataset.targets(binary=False)]
    np.testing.assert_allclose(columns.mean(axis=0), 0, atol=1e-13)
    np.testing.assert_allclose(columns.std(axis=0), 1, atol=1e-13)


def test_digits():
    dataset = load_named("digits")
    assert dataset.matrix.max() == 1
    assert dataset.targets(binary=True)[:10].tolist() == [-1] * 5 + [1] * 5


def test_a_warm_load_imports_no_heavy_library(tmp_path):
    load = "from proxsvrg_cli.datasets import *; load_dataset(DatasetSpec(name='digits'))"
    script = f"{load}; import sys; print(*{{'sklearn', 'numba', 'requests'}} & set(sys.modules))"
    environment = os.environ | {"PROXSVRG_CACHE": str(tmp_path / "cache")}
    load_named("digits")
    output = subprocess.check_output([sys.executable, "-c", script], env=environment)
    assert output.strip() == b""


@pytest.mark.parametrize(
    ("name", "made", "words"), [("rcv1", "rcv1-like", 74), ("small-sparse", "small-sparse", 20)]
)
def test_documents(name, made, words):
    matrix = load_synthetic(name, made).matrix
    np.testing.assert_allclose(row_norms(matrix), 1, atol=1e-14)
    assert matrix.nnz / matrix.shape[0] == pytest.approx(words, rel=0.02)
    frequencies = np.sort(np.bincount(matrix.indices))[::-1]
    assert frequencies[10] > 10 * frequencies[1000] > 0


def test_covertype_look_alike():
    rows = load_synthetic("covertype", "covertype-like").matrix[:20_000].toarray()
    assert 0 < rows[:, :10].min() < rows[:, :10].max() <= 1
    assert set(rows[:, 10:14].sum(axis=1)) == set(rows[:, 14:].sum(axis=1)) == {1}
    eigenvalues = np.linalg.eigvalsh(rows.T @ rows / len(rows))
    assert eigenvalues[-1] == pytest.approx(3.14, rel=0.05)  # as in the real file
    assert eigenvalues[2] < 2e-4


def test_sido0_look_alike():
    dataset = load_synthetic("sido0", "sido0-like")
    matrix = dataset.matrix
    assert (matrix.data == 1).all()
    assert matrix.nnz / np.prod(matrix.shape) == pytest.approx(0.1, rel=0.05)
    assert (dataset.labels == 1).sum() == 452
    frequencies = np.bincount(matrix.indices)
    assert frequencies.max() > 100 * frequencies.min()
    common = matrix[:2000][:, np.flatnonzero(frequencies > 1000)[:200]].toarray()
    assert (np.corrcoef(common.T) - np.eye(200)).max() > 0.95


@pytest.mark.parametrize("spec", [DatasetSpec(name="digits"), DatasetSpec(path="rcv1")])
def test_only_the_papers_data_has_a_look_alike(spec):
    with pytest.raises(InputError, match="no synthetic look-alike"):
        load_dataset(spec, synthetic=True)


@pytest.mark.parametrize("name", ["breast-cancer", "digits"])
def test_a_bundled_file_read_directly_is_what_scikit_learn_loads(name, monkeypatch):
    assert catalog._bundled_table(name.replace("-", "_")).size
    direct = catalog.BUILT_IN[name].make()
    monkeypatch.setattr(catalog, "find_spec", lambda _: None)
    loaded = catalog.BUILT_IN[name].make()
    assert (
        not (direct.matrix != loaded.matrix).nnz
        and direct.labels.tolist() == loaded.labels.tolist()
    )
