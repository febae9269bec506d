"""Telling a file's format from its content, and handing it to the right reader."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path

from proxsvrg_cli.datasets.dataset import Contents
from proxsvrg_cli.datasets.formats.containers import container_format, read_container, read_vector
from proxsvrg_cli.datasets.formats.label_text import LabelCollector, is_missing
from proxsvrg_cli.datasets.formats.libsvm.reader import read_libsvm
from proxsvrg_cli.datasets.formats.sources import Source, open_source, paired_members
from proxsvrg_cli.datasets.formats.table.reader import read_table
from proxsvrg_cli.datasets.formats.text import (
    Block,
    numbered_lines,
    parse_number,
    read_blocks,
)
from proxsvrg_cli.datasets.labels import Labels
from proxsvrg_cli.datasets.spec import DatasetSpec, option
from proxsvrg_cli.errors import InputError

_LINES_TO_JUDGE = 100
_LIBSVM_LINE = re.compile(r"\s*([^\s;\"]+\s+)?([+-]?[0-9]+|qid):")
_LONE_WORD = re.compile(r"\s*[^\s,;|]+\s*(#.*)?")

_NOT_DATA = {
    rb"(?is)(\xef\xbb\xbf)?\s*<(!doctype|!--|html|head|body|title|h1|\?xml)": (
        "an HTML or XML page, not data; a failed download may have saved an error page"
    ),
    rb"version https://git-lfs": "a Git LFS pointer, not the data; run `git lfs pull`",
    rb"(?s).{257}ustar[\0 ]": "a tar archive; unpack it and give the data file",
    rb"\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a": "packed with zstd, 7-Zip or RAR; unpack it first",
    rb"\xd0\xcf\x11\xe0": "an Excel workbook; save the table as CSV",
    rb"\x89HDF|PAR1\x15": "an HDF5 or Parquet file; save it as CSV, .npz or LIBSVM text",
}


def read_file(spec: DatasetSpec) -> Contents:
    """Read the file `spec.path` as it stands: no cache, no scaling and no added columns."""
    assert spec.path is not None
    member, labels, labels_name = None, None, ""
    if pair := paired_members(spec.path):
        member = pair[0]
    if spec.targets:
        labels, labels_name = _read_targets(spec.targets, None, spec), spec.targets.name
    elif pair and spec.label_column is None:
        labels, labels_name = _read_targets(spec.path, pair[1], spec), pair[1]

    with open_source(spec.path, member) as source:
        contents = _read(source, spec, labels)
    notes = {**contents.notes, "format": ", ".join([contents.notes["format"], *source.packing])}
    if labels is not None:
        notes["labels from"] = labels_name
    if len(contents.labels) != contents.matrix.shape[0]:
        raise InputError(
            f"{source.name}: the matrix has {contents.matrix.shape[0]:,} rows, "
            f"but {notes['labels from']} has {len(contents.labels):,} labels"
        )
    return replace(contents, notes=notes)


def _read(source: Source, spec: DatasetSpec, labels: Labels | None) -> Contents:
    if container_format(source.head):
        _refuse_options(spec, ("header", "decimal"), source.name, "a binary file")
        return read_container(source, spec, labels)
    blocks = _text_blocks(source)
    opening = next(blocks)
    blocks = chain([opening], blocks)
    if not _is_libsvm(opening, has_labels=labels is None):
        return read_table(blocks, source.name, spec, labels)
    unused = ("label_column", "targets", "header", "decimal")
    _refuse_options(spec, unused, source.name, "LIBSVM text, whose lines start with their label")
    return read_libsvm(blocks, source.name, spec.n_features)


def _read_targets(path: Path, member: str | None, spec: DatasetSpec) -> Labels:
    with open_source(path, member) as source:
        if container_format(source.head):
            return read_vector(source)
        decimal = spec.decimal or "."
        cells = ((at, line.strip().strip('"')) for at, line in numbered_lines(_text_blocks(source)))
        top = list(islice(cells, 2))
        is_number = [parse_number(cell, decimal) is not None for _, cell in top]
        if is_number == [False, True] and not is_missing(top[0][1]):
            del top[0]  # a header; were it a label, the count of labels would come out wrong
        collector = LabelCollector(source.name, decimal)
        collector.add(chain(top, cells))
        return collector.labels()


def _text_blocks(source: Source) -> Iterator[Block]:
    """The blocks from the first that has more than comments and blank lines."""
    for pattern, what in _NOT_DATA.items():
        if re.match(pattern, source.head):
            raise InputError(f"{source.name}: this is {what}")
    blocks = read_blocks(source)
    for block in blocks:
        if any(numbered_lines([block])):
            return chain([block], blocks)
    raise InputError(f"{source.name}: the file has no rows")


def _is_libsvm(block: Block, has_labels: bool) -> bool:
    """Go by most of the first lines. One with a label alone could be of either format."""
    lines = [line for _, line in islice(numbered_lines([block]), _LINES_TO_JUDGE)]
    telling = [line for line in lines if ":" in line or not _LONE_WORD.fullmatch(line)]
    if not telling:
        return has_labels
    return 2 * sum(bool(_LIBSVM_LINE.match(line)) for line in telling) >= len(telling)


def _refuse_options(spec: DatasetSpec, fields: tuple[str, ...], name: str, kind: str) -> None:
    for field in fields:
        if getattr(spec, field) is not None:
            raise InputError(f"{name}: {option(field)} does not apply to {kind}")
