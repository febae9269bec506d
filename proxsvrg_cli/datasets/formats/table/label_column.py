"""Finding the column of a table that holds the labels."""

from itertools import filterfalse

from proxsvrg_cli.datasets.formats.label_text import is_missing
from proxsvrg_cli.datasets.formats.table.cells import Row, is_number
from proxsvrg_cli.datasets.formats.table.heading import LABEL_NAMES, Heading
from proxsvrg_cli.datasets.labels import MAX_LISTED
from proxsvrg_cli.datasets.spec import option
from proxsvrg_cli.errors import InputError, suggest


def given_column(wanted: int | str, names: list[str] | None, width: int, name: str) -> int:
    """The column, counted from 0, that the option `label_column` means."""
    asked = f"{name}: {option('label_column')} is {wanted!r}"
    if isinstance(wanted, str):
        matches = _named(names, wanted) or _named(names and _lower(names), wanted.lower())
        if len(matches) > 1:
            raise InputError(f"{asked}, but {len(matches)} columns have that name")
        if matches:
            return matches[0]
        try:
            wanted = int(wanted)
        except ValueError:
            advice = suggest(str(wanted), names[:200]) if names else "there is no header"
            raise InputError(f"{asked}, but no column has that name; {advice}") from None
    if not 1 <= abs(wanted) <= width:
        raise InputError(f"{asked}, but the columns are 1 to {width}")
    return wanted - 1 if wanted > 0 else width + wanted


def column_by_name(names: list[str] | None) -> int | None:
    """The one column that is named as labels usually are."""
    names = [name.lstrip("#") for name in _lower(names or [])]
    matches = [at for at, name in enumerate(names) if name in LABEL_NAMES]
    if not matches and "z" not in names:  # x, y and z are coordinates
        matches = _named(names, "y")
    return matches[0] if len(matches) == 1 else None


def column_by_content(body: list[Row], heading: Heading, name: str) -> int:
    """The first or last column, if it alone can be the classes."""
    first, last = int(heading.has_row_names), heading.width - 1
    rows = [row.cells for row in body if len(row.cells) == heading.width]
    values = [set(filterfalse(is_missing, set(cells))) for cells in zip(*rows, strict=True)]
    columns = range(first, last + 1)
    textual = [at for at in columns if values[at] and not any(map(is_number, values[at]))]
    two_valued = [at for at in columns if _count_codes(values[at]) == 2]

    candidates = textual or two_valued
    if len(candidates) == 1 and candidates[0] in (first, last):
        other_end = first + last - candidates[0]
        if textual == [last] or not 0 < _count_codes(values[other_end]) <= MAX_LISTED:
            return candidates[0]
    raise InputError(
        f"{name}: it is unclear which column holds the labels; give its name or position with "
        f"{option('label_column')}, or a file of labels with {option('targets')}"
    )


def _count_codes(cells: set[str]) -> int:
    """How many distinct values a column of whole numbers has; 0 for any other column."""
    if not all(map(is_number, cells)):
        return 0
    numbers = {float(cell.replace(",", ".")) for cell in cells}
    return len(numbers) if all(number.is_integer() for number in numbers) else 0


def _named(names: list[str] | None, wanted: str) -> list[int]:
    return [at for at, name in enumerate(names or []) if name == wanted]


def _lower(names: list[str]) -> list[str]:
    return [name.lower() for name in names]
