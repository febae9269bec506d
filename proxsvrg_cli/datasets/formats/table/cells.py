"""Splitting lines into cells, and finding which marks a table uses."""

import csv
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import NamedTuple

from proxsvrg_cli.datasets.formats.text import NUMBER, Block, line_error, quoted
from proxsvrg_cli.datasets.spec import option
from proxsvrg_cli.errors import InputError

# In order of preference: a comma may also be a decimal mark, and a space may be padding.
DELIMITERS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}

_LINES_TO_JUDGE = 50
_COMMENT = re.compile(r"\s*#+(\s|$)")
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")


class Row(NamedTuple):
    line: int
    cells: list[str]  # stripped, and without the empty ones at the end


def split_rows(blocks: Iterable[Block], delimiter: str, name: str) -> Iterator[Row]:
    """The rows that hold anything. A bare `#` starts a comment, but `#N/A` is a cell."""
    row_lines: list[int] = []

    def lines() -> Iterator[str]:
        for first_line, text in blocks:
            for number, line in enumerate([] if text.isspace() else text.split("\n"), first_line):
                if line and not _COMMENT.match(line):
                    row_lines.append(number)
                    yield " ".join(line.split()) if delimiter == " " else line

    try:
        for cells in csv.reader(lines(), delimiter=delimiter, skipinitialspace=True):
            cells = list(map(str.strip, cells))
            while cells and not cells[-1]:
                cells.pop()
            # A column's name may span lines; data that does has swallowed the rows below it.
            if len(row_lines) > 1 and any(map(is_number, cells)):
                raise line_error(name, row_lines[0], "a quote is left open")
            if cells:
                yield Row(row_lines[0], cells)
            row_lines.clear()
    except csv.Error as error:
        raise line_error(name, row_lines[0], f"{error}; is a quote left open?") from None


def is_number(cell: str) -> bool:
    """Whether a cell is a number under either decimal mark."""
    return not cell.endswith(",") and NUMBER.fullmatch(cell.replace(",", ".")) is not None


def find_delimiter(block: Block, decimal: str | None, name: str) -> str:
    """The delimiter that splits the first lines into the most numbers."""
    sample = Block(block.first_line, "\n".join(block.text.lstrip().split("\n")[:_LINES_TO_JUDGE]))

    def numbers(delimiter: str) -> int:
        count = 0
        if delimiter != decimal or '"' in sample.text:
            with suppress(InputError):  # reading reports it, if this delimiter wins
                for row in split_rows([sample], delimiter, name):
                    count += sum(map(is_number, row.cells))
        return count

    return max(DELIMITERS, key=numbers)


def find_decimal_mark(rows: list[Row], delimiter: str, name: str) -> str:
    """The mark that the numbers use, unless it could as well be separating thousands."""
    # The mark that goes with a delimiter is taken on trust: 1.234 is no puzzle in a plain CSV.
    usual = "," if delimiter == ";" else "."
    doubtful = None
    for line, cells in rows:
        for cell in cells:
            mark = "," if "," in cell else "." if "." in cell else None
            if mark and is_number(cell):
                if mark == usual or not _MAYBE_THOUSANDS.fullmatch(cell):
                    return mark
                doubtful = doubtful or (line, cell)
    if doubtful:
        problem = f"{quoted(doubtful[1])} may have a decimal mark or a thousands separator"
        advice = f"set {option('decimal')}, or save the file without thousands separators"
        raise line_error(name, doubtful[0], f"{problem}; {advice}")
    return "."
