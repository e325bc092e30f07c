"""Eurostat's TSV: a key such as ``unit,geo\\time``, and flags after the numbers."""

import re

import pandas as pd

from pyvarbridge.io.publishers.reading import Reading
from pyvarbridge.io.readers.flags import without_flags
from pyvarbridge.io.readers.rows import Row, grid_of

# The first cell names what runs down the rows, a backslash, and what runs across.
_CORNER = r'"?[\w,]*(\\(time|TIME_PERIOD)|\btime\\\w+)"?'
_TIME_ACROSS = r"\\(time|TIME_PERIOD)"


def read(rows: list[Row]) -> Reading | None:
    """Read the rows as Eurostat's TSV, or return None if they are not."""
    if not re.fullmatch(_CORNER, rows[0].cells[0]):
        return None
    notes: list[str] = []
    rows = without_flags(rows, notes, eurostat=True)
    grid = grid_of(rows[0].cells, rows[1:])
    corner = grid.columns[0]
    if re.search(_TIME_ACROSS, corner):
        names = ["time", *grid.iloc[:, 0]]
        cells = [grid.columns[1:], *grid.iloc[:, 1:].to_numpy()]
        grid = pd.DataFrame(cells, names, dtype=object).T
    else:
        # The time is the last part of each row's key.
        parts = grid.pop(corner).str.rpartition(",")
        keys = parts[0]
        times = parts[2]
        grid.insert(0, "time", times)
        if keys.nunique() > 1:
            grid.insert(1, "key", keys)
    return Reading("Eurostat's TSV", grid, notes, decimal=".")
