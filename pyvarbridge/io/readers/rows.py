"""A file's rows of cells, which every format gives and every layout takes."""

from typing import NamedTuple

import pandas as pd

from pyvarbridge.core.cells import MISSING
from pyvarbridge.core.errors import DataError
from pyvarbridge.core.limits import check_limit
from pyvarbridge.core.time.labels import looks_like_time
from pyvarbridge.io.readers.decimals import is_number

_NO_DATA = "The file has no data. It needs a header and rows below it."


class Row(NamedTuple):
    """A line's number in the file, from 1, and its cells without spaces around them."""

    line: int
    cells: list[str]

    def at(self, column: int) -> str:
        """Return a cell, which is empty if the row ends before `column`."""
        return self.cells[column] if column < len(self.cells) else ""

    def padded(self, width: int) -> "Row":
        """Return the row with empty cells added, so that it has at least `width`."""
        return Row(self.line, self.cells + [""] * (width - len(self.cells)))


def is_value(cell: str) -> bool:
    """Tell whether a cell is a number, a time or missing, and so is not a word."""
    return cell.lower() in MISSING or is_number(cell) or looks_like_time(cell)


def filled_rows(rows: list[Row]) -> list[Row]:
    """Return the rows that are not blank. There must be at least two."""
    filled = [row for row in rows if any(row.cells)]
    if len(filled) < 2:
        raise DataError(_NO_DATA)
    width = max(len(row.cells) for row in filled)
    check_limit("columns in a file", width, "Keep fewer.")
    return filled


def grid_of(header: list[str], body: list[Row]) -> pd.DataFrame:
    """Put the cells under their names, and leave out empty columns with no name."""
    if not body or not any(header):
        raise DataError(_NO_DATA)
    if _has_row_names(header, body):
        header = ["", *header]
    width = max(column + 1 for column, name in enumerate(header) if name)
    for row in body:
        if len(row.cells) < width or any(row.cells[width:]):
            raise DataError(
                f"Line {row.line} has {len(row.cells)} cells, but the header names "
                f"{width}. Give every row one cell per column, and every column a name."
            )
    grid = pd.DataFrame([row.cells[:width] for row in body], dtype=object)
    used = [
        column
        for column in range(width)
        if header[column] or (grid[column] != "").any()
    ]
    # Only the first column may go without a name.
    unnamed = [column for column in used[1:] if not header[column]]
    if unnamed:
        raise DataError(
            f"Column {unnamed[0] + 1} has no name. Give it one in the header."
        )
    return grid[used].set_axis([str(header[column]) for column in used], axis=1)


def _has_row_names(header: list[str], body: list[Row]) -> bool:
    """Tell whether rows begin with a name that has no heading, as R's write.table's."""
    one_more = all(len(row.cells) == len(header) + 1 and row.cells[-1] for row in body)
    return one_more and len({row.cells[0] for row in body}) == len(body)
