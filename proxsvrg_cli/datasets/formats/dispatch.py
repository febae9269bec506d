from proxsvrg_cli.datasets.dataset import Contents
from proxsvrg_cli.datasets.formats.libsvm.reader import read_libsvm
from proxsvrg_cli.datasets.formats.sources import open_source
from proxsvrg_cli.datasets.formats.text import read_blocks
from proxsvrg_cli.datasets.spec import DatasetSpec


def read_file(spec: DatasetSpec) -> Contents:
    """Read the file `spec.path` as it stands, with no cache."""
    assert spec.path is not None
    with open_source(spec.path) as source:
        return read_libsvm(read_blocks(source), source.name, spec.n_features)
