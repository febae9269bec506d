"""Binary files of named arrays: NumPy's .npy and .npz, and MATLAB's .mat."""

from typing import Any

import numpy as np
from scipy.sparse import issparse, load_npz

from proxsvrg_cli.datasets.dataset import Contents
from proxsvrg_cli.datasets.formats.matlab import load_matlab
from proxsvrg_cli.datasets.formats.sources import Source
from proxsvrg_cli.datasets.formats.table.label_column import given_column
from proxsvrg_cli.datasets.labels import Labels, as_labels
from proxsvrg_cli.datasets.matrices import as_matrix
from proxsvrg_cli.datasets.spec import DatasetSpec, option
from proxsvrg_cli.errors import InputError

Variables = dict[str, Any]

_MARKS = {b"\x93NUMPY": "NumPy .npy", b"PK": "NumPy .npz", b"MATLAB ": "MATLAB .mat"}
_MATRIX_NAMES = ("x", "a", "data", "features", "fea")
_LABEL_NAMES = ("y", "b", "label", "labels", "target", "targets", "gnd")
_SPARSE_PARTS = ("format", "shape", "data", "indices", "indptr", "row", "col", "coords", "offsets")


def container_format(head: bytes) -> str | None:
    # A title line may start with these letters too, but text has no zero bytes.
    kinds = (kind for mark, kind in _MARKS.items() if head.startswith(mark) and b"\0" in head)
    return next(kinds, None)


def read_container(source: Source, spec: DatasetSpec, labels: Labels | None) -> Contents:
    """Read a matrix, with its labels unless `labels` came from elsewhere."""
    variables = _load(source)
    notes = {"format": str(container_format(source.head))}
    if labels is None and (key := _label_variable(variables, spec.label_column)):
        labels = _as_vector(variables.pop(key), source.name)
        notes["labels from"] = f"variable {key}"
    key = _matrix_variable(variables, labels, source.name)
    array = variables[key]
    if labels is not None and array.shape[0] != len(labels) == array.shape[1]:
        array = array.T
        notes["format"] += ", one example a column"
    try:
        matrix = as_matrix(array)
    except InputError as error:
        raise InputError(f"{source.name}: {error}") from None
    matrix.eliminate_zeros()

    if labels is None:
        if spec.label_column is None:
            raise InputError(
                f"{source.name}: found no labels among {_listed(variables)}; name their variable "
                f"or column with {option('label_column')}, or their file with {option('targets')}"
            )
        column = given_column(spec.label_column, None, matrix.shape[1], source.name)
        if matrix.shape[1] == 1:
            raise InputError(f"{source.name}: the file has labels but no features")
        labels = matrix[:, [column]].toarray().ravel()
        matrix = as_matrix(matrix[:, np.arange(matrix.shape[1]) != column])
        notes["labels from"] = f"column {column + 1}"
    return Contents(matrix, labels, notes)


def read_vector(source: Source) -> Labels:
    """Read a file that holds labels alone."""
    variables = _load(source)
    key = next(iter(variables)) if len(variables) == 1 else _label_variable(variables, None)
    if key is None:
        raise InputError(f"{source.name}: found no labels among {_listed(variables)}")
    return _as_vector(variables[key], source.name)


def _load(source: Source) -> Variables:
    kind = container_format(source.head)
    if source.head.startswith(b"MATLAB 7.3"):
        raise InputError(f"{source.name}: MATLAB's HDF5 format is not read; save it with -v7")
    try:
        variables = load_matlab(source.stream) if kind == "MATLAB .mat" else _load_numpy(source)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # on a damaged file these readers raise nearly anything
        raise InputError(
            f"{source.name}: cannot read this {kind} file; it is cut off, damaged, "
            f"or holds more than plain arrays ({error})"
        ) from None
    return {key: value for key, value in variables.items() if getattr(value, "ndim", 0) in (1, 2)}


def _load_numpy(source: Source) -> Variables:
    loaded = np.load(source.stream, allow_pickle=False)
    if isinstance(loaded, np.ndarray):
        return {"array": loaded}
    members = loaded.zip.infolist()
    expanded = sum(member.file_size for member in members)
    source.require_modest_expansion(expanded, sum(member.compress_size for member in members))
    if not {"format", "shape", "data"} <= set(loaded):
        return dict(loaded)
    others = {key: loaded[key] for key in loaded if key not in _SPARSE_PARTS}
    source.stream.seek(0)
    return {"X": load_npz(source.stream), **others}


def _label_variable(variables: Variables, wanted: int | str | None) -> str | None:
    if wanted is not None:
        return str(wanted) if wanted in variables else None
    vectors = [key for key, value in variables.items() if _is_vector(value)]
    named = [key for key in vectors if key.lower() in _LABEL_NAMES]
    # Two arrays saved without names, or as Xtrain and ytrain, leave no doubt either.
    if not named and len(variables) == 2 and len({v.shape[0] for v in variables.values()}) == 1:
        named = vectors
    return named[0] if len(named) == 1 else None


def _matrix_variable(variables: Variables, labels: Labels | None, name: str) -> str:
    keys = [key for key, value in variables.items() if value.ndim == 2]
    fitting = [key for key in keys if labels is not None and len(labels) in variables[key].shape]
    keys = fitting or keys
    named = [key for key in keys if key.lower() in _MATRIX_NAMES]
    for choice in (named, [key for key in keys if not _is_vector(variables[key])], keys):
        if len(choice) == 1:
            return choice[0]
    raise InputError(
        f"{name}: it is unclear which of {_listed(variables)} is the matrix; call it X, "
        f"or name the labels that go with it with {option('label_column')}"
    )


def _as_vector(value: Any, name: str) -> Labels:
    try:
        if _is_vector(value):
            value = (as_matrix(value).toarray() if issparse(value) else value).ravel()
        return as_labels(value)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def _is_vector(value: Any) -> bool:
    return value.ndim == 1 or 1 in value.shape


def _listed(variables: Variables) -> str:
    shapes = (f"{key} ({' x '.join(map(str, value.shape))})" for key, value in variables.items())
    return ", ".join(shapes) or "no arrays"
