"""Eurostat's TSV: a key such as ``unit,geo\\time``, and flags after the numbers."""

import re

import pandas as pd

from pyvarbridge.io.publishers.reading import Reading
from pyvarbridge.io.readers.flags import without_flags
from pyvarbridge.io.readers.layout import Row, grid_of

MARK = r'"?[\w,]*(\\(time|TIME_PERIOD)|\btime\\\w+)"?'


def read(rows: list[Row]) -> Reading | None:
    if not re.fullmatch(MARK, rows[0][1][0]):
        return None
    notes: list[str] = []
    rows = without_flags(rows, notes, certain=True)
    grid = grid_of(rows[0][1], rows[1:])
    if not re.search(r"\\(time|TIME_PERIOD)", grid.columns[0]):  # Time runs down.
        keys = grid.pop(grid.columns[0]).str.rpartition(",")
        grid.insert(0, "time", keys[2])
        if keys[0].nunique() > 1:
            grid.insert(1, "key", keys[0])
        return Reading("Eurostat's TSV", grid, notes, decimal=".")
    names = ["time", *grid.iloc[:, 0]]
    turned = pd.DataFrame(
        [grid.columns[1:], *grid.iloc[:, 1:].to_numpy()], names, dtype=object
    ).T
    return Reading("Eurostat's TSV", turned, notes, decimal=".")
