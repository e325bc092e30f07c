"""Read a table of time series from a file."""

import os
import sys
from collections.abc import Hashable, Sequence
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd

from pyvarbridge.core.cells import MISSING
from pyvarbridge.core.errors import DataError, DataWarning, warn
from pyvarbridge.core.limits import LIMITS, check_limit
from pyvarbridge.core.options import DATE_ORDERS, check_choice
from pyvarbridge.core.tables import check_names, noted_table, require_columns
from pyvarbridge.core.time.column import find_time
from pyvarbridge.core.time.labels import in_order
from pyvarbridge.io.files import check_source, read_bytes
from pyvarbridge.io.readers.decimals import with_decimal_points
from pyvarbridge.io.readers.decoding import decode
from pyvarbridge.io.readers.delimited import split_rows
from pyvarbridge.io.readers.layout import find_table
from pyvarbridge.io.readers.rds import is_rds, read_r_table
from pyvarbridge.io.readers.workbook import is_workbook, sheet_rows

Source = str | os.PathLike[str] | IO[Any]


def read_table(
    path: Source,
    *,
    columns: Sequence[str] | None = None,
    time: str | None = None,
    keep: Sequence[str] = (),
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    dates: str | None = None,
) -> pd.DataFrame:
    """Read delimited text, an .xlsx or an .rds file; an open file; or "-" for stdin.

    Parameters
    ----------
    columns
        The series to keep, in this order. The default is every column of numbers.
    time
        The time column. By default it is found by its name or its values, and rows
        are numbered from 1 if there is none.
    keep
        Columns to read as numbers although they look like time or text, such as a
        year or TRUE and FALSE that will be exogenous.
    sheet, encoding, decimal, dates
        For a file that leaves it open: the sheet's name; the encoding; ``"."`` or
        ``","``; and ``"day-first"`` or ``"month-first"``.

    Returns
    -------
    DataFrame
        Float64 columns on a regular time index, oldest first. Each change to the
        table gives a `DataWarning`, and is listed in ``attrs["notes"]``.
    """
    grid = read_cells(
        path, sheet=sheet, encoding=encoding, decimal=decimal, dates=dates
    )
    return noted_table(grid, columns=columns, time=time, keep=keep)


def read_rows(
    path: Source, series: Sequence[Hashable], *, time: str | None = None, **options: Any
) -> pd.DataFrame:
    """Read new rows for a saved model, which has its own columns and calendar.

    The cells stay text. Rows at the end with no value in any of `series` only hold a
    place, and are left out.
    """
    grid = read_cells(path, **options)
    cells = grid[[name for name in map(str, series) if name in grid.columns]]
    blank = cells.isna() | cells.apply(
        lambda c: c.astype(str).str.lower().isin(MISSING)
    )
    filled = np.flatnonzero(~blank.all(axis=1))
    grid = grid.iloc[: filled[-1] + 1] if len(filled) else grid
    if time is None:
        return grid
    require_columns(grid, [time])
    return grid.drop(columns=time).set_axis(find_time(grid, time, ())[0])


def read_cells(
    path: Source,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    dates: str | None = None,
) -> pd.DataFrame:
    """Return a file's table as text under its names, with numbers in one form."""
    if decimal is not None:
        check_choice("decimal", decimal, (".", ","))
    if is_rds(path) and isinstance(path, (str, os.PathLike)):
        return read_r_table(Path(path))
    content = _content(path)
    notes: list[str] = []
    if isinstance(content, bytes) and is_workbook(content):
        rows, separator = sheet_rows(content, sheet), "\t"
    elif sheet is not None:
        raise DataError("sheet is for .xlsx files, and this is none. Leave it out.")
    else:
        text = content if isinstance(content, str) else decode(content, encoding, notes)
        rows, separator = split_rows(text.lstrip("\ufeff"))
    grid = find_table(rows, notes)
    check_names(list(grid.columns))
    grid = with_decimal_points(grid, separator, decimal)
    if dates is not None:
        day_first = check_choice("dates", dates, DATE_ORDERS) == "day-first"
        grid = grid.apply(lambda column: in_order(column, day_first))
    grid.index = pd.RangeIndex(1, len(grid) + 1)
    grid.attrs["notes"] = tuple(notes)
    for note in notes:
        warn(note, DataWarning)
    return grid


def _content(source: Any) -> bytes | str:
    what, remedy = "bytes in a file", "Keep fewer rows or columns."
    if isinstance(source, (str, os.PathLike)) and str(source) != "-":
        path = check_source(Path(source))
        check_limit(what, path.stat().st_size, remedy)
        content = read_bytes(path, LIMITS[what] + 1)
    else:
        file = sys.stdin.buffer if isinstance(source, (str, os.PathLike)) else source
        if not hasattr(file, "read"):
            raise DataError(
                f"read_table takes a path or a file, not a {type(file).__name__}."
            )
        content = file.read(LIMITS[what] + 1)
    check_limit(what, len(content), remedy)
    return content
