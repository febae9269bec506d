"""Telling a table's title and header from its data. No row is dropped on a guess."""

from collections import Counter
from dataclasses import dataclass

from proxsvrg_cli.datasets.formats.label_text import is_missing
from proxsvrg_cli.datasets.formats.table.cells import Row, is_number
from proxsvrg_cli.datasets.formats.text import line_error, quoted
from proxsvrg_cli.datasets.spec import DatasetSpec, option
from proxsvrg_cli.errors import InputError

LABEL_NAMES = ("label", "labels", "class", "target", "outcome", "response")


@dataclass(frozen=True)
class Heading:
    width: int
    length: int  # the rows above the data
    names: list[str] | None  # one for each column
    has_row_names: bool


def find_heading(sample: list[Row], spec: DatasetSpec, name: str) -> Heading:
    """Read the top of a table from its first rows."""
    widths = Counter(len(row.cells) for row in reversed(sample) if _has_number(row))
    if not widths:
        raise InputError(f"{name}: the file has no rows of numbers, as LIBSVM text or as a table")
    width = widths.most_common(1)[0][0]
    first = next(at for at, row in enumerate(sample) if len(row.cells) == width)
    if _heads_numbered_rows(sample, first) and spec.header is not False:
        return Heading(width, first, ["", *sample[first - 1].cells], has_row_names=True)

    # A title can have as many cells as the header below it.
    while not _has_number(sample[first]) and _names_labels(sample[first + 1], spec):
        if _has_number(sample[first + 1]) or len(sample[first + 1].cells) != width:
            break
        first += 1
    top, body = sample[first], [row for row in sample[first + 1 :] if len(row.cells) == width]
    has_header = _is_header(top, body, spec, name) if spec.header is None else spec.header
    first_cells = {row.cells[0] for row in body}
    for row in sample[:first]:
        if row.cells[0] in first_cells - {""} or not _is_title(row, width, has_header):
            raise wrong_width(row, width, name)
    if not has_header:
        return Heading(width, first, None, has_row_names=False)
    if not body:
        raise InputError(f"{name}: the file has a header but no rows")
    return Heading(width, first + 1, top.cells, not top.cells[0] and _starts_with_names(body))


def wrong_width(row: Row, width: int, name: str) -> InputError:
    count, start = len(row.cells), quoted(row.cells[0])
    problem = f"most rows fill {width} columns, but the one that starts with {start} fills {count}"
    return line_error(name, row.line, problem)


def _is_header(top: Row, body: list[Row], spec: DatasetSpec, name: str) -> bool:
    numbers = [cell for cell in top.cells if is_number(cell)]
    words = {at: cell for at, cell in enumerate(top.cells) if not is_number(cell)}
    below = {at: {row.cells[at] for row in body} for at in words}
    over_numbers = [words[at] for at in words if any(map(is_number, below[at]))]
    recurs = any(word in below[at] for at, word in words.items() if word)
    named = _names_labels(top, spec) and not recurs

    if sum(not is_missing(word) for word in over_numbers) > len(numbers):
        return True
    if named and (over_numbers or _counts_up(numbers)):
        return True
    if all(map(is_missing, over_numbers)) and not named and not _counts_up(numbers):
        return False
    odd = f" (it holds {quoted(over_numbers[0])})" if over_numbers else ""
    problem = f"unclear whether this is a header or data{odd}; say which with {option('header')}"
    raise line_error(name, top.line, problem)


def _is_title(row: Row, width: int, has_header: bool) -> bool:
    if row.cells[0].startswith("#"):
        return True
    if has_header:
        return not is_number(row.cells[0])
    # With more cells it may be a header, over rows that decimal commas have split further.
    return not _has_number(row) and (len(row.cells) == 1 or 2 * len(row.cells) < width)


def _names_labels(row: Row, spec: DatasetSpec) -> bool:
    names = {*LABEL_NAMES, "y", str(spec.label_column).lower()}
    return any(cell.lower() in names and not is_number(cell) for cell in row.cells)


def _counts_up(numbers: list[str]) -> bool:
    """Whether cells look like the default column names 0, 1, 2, or like a run of years."""
    if not numbers or not all(map(str.isdigit, numbers)) or len(numbers[0]) > 4:
        return False
    start = int(numbers[0])
    long_enough = len(numbers) >= (3 if start == 0 else 5)
    return long_enough and numbers == [str(start + step) for step in range(len(numbers))]


def _heads_numbered_rows(sample: list[Row], first: int) -> bool:
    """R's write.table numbers the rows, and has no name for that column."""
    if first == 0 or len(sample) - first < 2 or _has_number(names := sample[first - 1]):
        return False
    rows = sample[first:]
    numbered = all(row.cells[0] == str(number) for number, row in enumerate(rows, 1))
    return numbered and len(names.cells) == len(rows[0].cells) - 1 > 1


def _starts_with_names(body: list[Row]) -> bool:
    """Whether the first column is blank, or tells the rows apart as R's and pandas' index does."""
    firsts = [row.cells[0] for row in body]
    fractions = any(is_number(cell) and not cell.isdigit() for cell in firsts)
    return not any(firsts) or (len(set(firsts)) == len(firsts) and not fractions)


def _has_number(row: Row) -> bool:
    return any(map(is_number, row.cells))
