"""Reading a table: its first rows settle the layout, and every row must then fit it."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain, islice

import numpy as np
from scipy.sparse import csr_array

from proxsvrg_cli.arrays import Floats
from proxsvrg_cli.datasets.dataset import Contents
from proxsvrg_cli.datasets.formats.label_text import LabelCollector
from proxsvrg_cli.datasets.formats.rows import RowCollector
from proxsvrg_cli.datasets.formats.table.cells import (
    DELIMITERS,
    Row,
    find_decimal_mark,
    find_delimiter,
    is_number,
    split_rows,
)
from proxsvrg_cli.datasets.formats.table.heading import Heading, find_heading, wrong_width
from proxsvrg_cli.datasets.formats.table.label_column import (
    column_by_content,
    column_by_name,
    given_column,
)
from proxsvrg_cli.datasets.formats.text import Block, line_error, parse_number, quoted
from proxsvrg_cli.datasets.labels import Labels
from proxsvrg_cli.datasets.spec import DatasetSpec, option
from proxsvrg_cli.errors import InputError

_CELLS_AT_ONCE = 200_000
_FEWEST_ROWS_AT_ONCE = 20


@dataclass(frozen=True)
class _Layout:
    heading: Heading
    decimal: str
    label_column: int | None
    features: list[int]

    def column_name(self, column: int) -> str:
        names = self.heading.names
        return f"column {column + 1}" + (f" ({quoted(names[column])})" if names else "")


def read_table(
    blocks: Iterator[Block], name: str, spec: DatasetSpec, labels: Labels | None
) -> Contents:
    """Read a table that has a column of labels, unless `labels` came from elsewhere."""
    opening = next(blocks)
    delimiter = find_delimiter(opening, spec.decimal, name)
    rows = split_rows(chain([opening], blocks), delimiter, name)
    sample = _take(rows)
    heading = find_heading(sample, spec, name)
    body = [row for row in sample[heading.length :] if not _is_comment(row, heading.width)]

    column, guessed = (None, False) if labels is not None else _find(body, heading, spec, name)
    features = [at for at in range(heading.has_row_names, heading.width) if at != column]
    if not features:
        raise InputError(f"{name}: the file has labels but no features")
    decimal = spec.decimal or find_decimal_mark(body, delimiter, name)
    layout = _Layout(heading, decimal, column, features)

    matrix_rows, label_cells = RowCollector(), LabelCollector(name, decimal)
    for batch in chain([body], iter(lambda: _take(rows), [])):
        batch = [row for row in batch if not _is_comment(row, heading.width)]
        matrix_rows.add(csr_array(_features(batch, layout, name)))
        if column is not None:
            label_cells.add((row.line, row.cells[column]) for row in batch)
    labels = label_cells.labels() if labels is None else labels
    return Contents(matrix_rows.matrix(len(features)), labels, _notes(layout, delimiter), guessed)


def _take(rows: Iterator[Row]) -> list[Row]:
    batch = list(islice(rows, _FEWEST_ROWS_AT_ONCE))
    width = max((len(row.cells) for row in batch), default=1)
    return batch + list(islice(rows, _CELLS_AT_ONCE // width))


def _is_comment(row: Row, width: int) -> bool:
    return len(row.cells) != width and row.cells[0].startswith("#")


def _find(body: list[Row], heading: Heading, spec: DatasetSpec, name: str) -> tuple[int, bool]:
    """The labels' column, and whether only its content tells so."""
    if spec.label_column is not None:
        return given_column(spec.label_column, heading.names, heading.width, name), False
    if (column := column_by_name(heading.names)) is not None:
        return column, False
    return column_by_content(body, heading, name), True


def _features(batch: list[Row], layout: _Layout, name: str) -> Floats:
    for row in batch:
        if len(row.cells) != layout.heading.width:
            raise wrong_width(row, layout.heading.width, name)
    cells = [row.cells[at] for row in batch for at in layout.features]
    # With only these characters, NumPy accepts the same numbers as `parse_number`, and faster.
    if not re.search(rf"[^0-9eE+\-{layout.decimal}]", "".join(cells)):
        if layout.decimal == ",":
            cells = [cell.replace(",", ".") for cell in cells]
        with suppress(ValueError):
            values = np.array(cells, np.float64)
            if np.isfinite(values).all():
                return values.reshape(len(batch), len(layout.features))
    return np.array([[_value(row, at, layout, name) for at in layout.features] for row in batch])


def _value(row: Row, column: int, layout: _Layout, name: str) -> float:
    cell = row.cells[column]
    if (number := parse_number(cell, layout.decimal)) is not None:
        return number
    problem = f"holds {quoted(cell)}, not a finite number" if cell else "is empty"
    if is_number(cell) and ("," if layout.decimal == "." else ".") in cell:
        problem += f" with the decimal mark '{layout.decimal}'; see {option('decimal')}"
    raise line_error(name, row.line, f"{layout.column_name(column)} {problem}")


def _notes(layout: _Layout, delimiter: str) -> dict[str, str]:
    traits = [f"table separated by {DELIMITERS[delimiter]}"]
    traits.append("header" if layout.heading.names else "no header")
    if layout.decimal == ",":
        traits.append("decimal commas")
    if layout.heading.has_row_names and layout.label_column != 0:
        traits.append("row names left out")
    notes = {"format": ", ".join(traits)}
    if layout.label_column is not None:
        notes["labels from"] = layout.column_name(layout.label_column)
    return notes
