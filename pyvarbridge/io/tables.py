"""Read a table of time series from a file."""

import os
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from pyvarbridge.core.options import check_choice
from pyvarbridge.core.tables import as_table
from pyvarbridge.io.decimals import with_decimal_points
from pyvarbridge.io.delimited import decode, split_cells
from pyvarbridge.io.files import read_bytes


def read_table(
    path: str | os.PathLike[str],
    *,
    columns: Sequence[str] | None = None,
    time: str | None = None,
    decimal: str | None = None,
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

    Returns
    -------
    DataFrame
        Float64 columns on a regular time index, oldest first. Each change to the
        table gives a `DataWarning`, and is listed in ``attrs["notes"]``.
    """
    if decimal is not None:
        check_choice("decimal", decimal, (".", ","))
    grid, separator = split_cells(decode(read_bytes(Path(path))))
    grid = with_decimal_points(grid, separator, decimal)
    grid.index = pd.RangeIndex(1, len(grid) + 1)
    wanted = [columns] if isinstance(columns, str) else columns
    table = as_table(grid, columns=None if wanted is None else list(wanted), time=time)
    table.frame.attrs["notes"] = table.notes
    return table.frame
