"""What a layout's reader gives, and steps that several of them take."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import pandas as pd

from pyvarbridge.core.time.labels import looks_like_time
from pyvarbridge.io.readers.layout import Row, grid_of


@dataclass(frozen=True)
class Reading:
    """The cells under their names, and what the layout says about them.

    `missing` lists its marks for no value. A long table has its column of `values`.
    """

    layout: str
    grid: pd.DataFrame
    notes: Sequence[str] = ()
    missing: Sequence[str] = ()
    transforms: dict[str, str] = field(default_factory=dict)
    values: str | None = None
    decimal: str | None = None


def dated_grid(names: Sequence[str], rows: Sequence[Row]) -> pd.DataFrame:
    """The rows from the first that begins with a time to the last, under `names`."""
    dated = [n for n, (_, cells) in enumerate(rows) if looks_like_time(cells[0])]
    body = rows[dated[0] : dated[-1] + 1] if dated else []
    padded = [(line, cells + [""] * (len(names) - len(cells))) for line, cells in body]
    return grid_of(list(names), padded)
