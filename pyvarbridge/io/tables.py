"""Read a table of time series from a file."""

import os
from collections.abc import Hashable, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from pyvarbridge.core.cells import MISSING
from pyvarbridge.core.options import check_choice
from pyvarbridge.core.tables import as_table, check_names, require_columns
from pyvarbridge.core.timecolumn import find_time
from pyvarbridge.io.decimals import with_decimal_points
from pyvarbridge.io.delimited import decode, split_cells
from pyvarbridge.io.files import read_bytes
from pyvarbridge.io.r_tables import is_rds, read_r_table


def read_table(
    path: str | os.PathLike[str],
    *,
    columns: Sequence[str] | None = None,
    time: str | None = None,
    decimal: str | None = None,
    keep: Sequence[str] = (),
) -> pd.DataFrame:
    """Read a delimited text file with a header and one row per period.

    Parameters
    ----------
    columns
        The series to keep, in this order. The default is every column of numbers.
    time
        The time column. By default it is found by its name or its values, and rows
        are numbered from 1 if there is none.
    decimal
        ``"."`` or ``","``, for a file whose numbers could be read either way.
    keep
        Columns to read as numbers although they look like time or text, such as a
        year or TRUE and FALSE that will be exogenous.

    Returns
    -------
    DataFrame
        Float64 columns on a regular time index, oldest first. Each change to the
        table gives a `DataWarning`, and is listed in ``attrs["notes"]``.
    """
    grid = _read_cells(path, decimal)
    wanted = [columns] if isinstance(columns, str) else columns
    table = as_table(
        grid, columns=None if wanted is None else list(wanted), time=time, keep=keep
    )
    table.frame.attrs["notes"] = table.notes
    return table.frame


def read_rows(
    path: str | os.PathLike[str],
    series: Sequence[Hashable],
    *,
    time: str | None = None,
    decimal: str | None = None,
) -> pd.DataFrame:
    """Read new rows for a saved model, which has its own columns and calendar.

    The cells stay text. Rows at the end with no value in any of `series` only hold a
    place, and are left out.
    """
    grid = _read_cells(path, decimal)
    present = [name for name in map(str, series) if name in grid.columns]
    blank = grid[present].apply(
        lambda column: column.astype(str).str.lower().isin(MISSING) | column.isna()
    )
    filled = np.flatnonzero(~blank.all(axis=1))
    grid = grid.iloc[: filled[-1] + 1] if len(filled) else grid
    if time is None:
        return grid
    require_columns(grid, [time])
    return grid.drop(columns=time).set_axis(find_time(grid, time, ())[0])


def _read_cells(path: str | os.PathLike[str], decimal: str | None) -> pd.DataFrame:
    if is_rds(path):
        return read_r_table(Path(path))
    if decimal is not None:
        check_choice("decimal", decimal, (".", ","))
    grid, separator = split_cells(decode(read_bytes(Path(path))))
    check_names(list(grid.columns))
    grid = with_decimal_points(grid, separator, decimal)
    return grid.set_axis(pd.RangeIndex(1, len(grid) + 1))
