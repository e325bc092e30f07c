"""What a layout's reader gives, and a step that several of them take."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import pandas as pd

from pyvarbridge.core.time.labels import looks_like_time
from pyvarbridge.io.readers.decimals import DecimalMark
from pyvarbridge.io.readers.rows import Row, grid_of


@dataclass(frozen=True)
class Reading:
    """A table's cells, and what its layout says about them.

    Attributes
    ----------
    layout
        The layout's name, to follow the words "The file was read as".
    grid
        The cells, under the names of their columns.
    notes
        What the user should know about how they were read.
    missing
        The publisher's marks for a missing value.
    transforms
        The publisher's transform for each series.
    values
        In a long table, the column that holds the values.
    decimal
        The decimal mark, if the layout settles it.
    """

    layout: str
    grid: pd.DataFrame
    notes: Sequence[str] = ()
    missing: Sequence[str] = ()
    transforms: dict[str, str] = field(default_factory=dict)
    values: str | None = None
    decimal: DecimalMark | None = None


def dated_grid(names: Sequence[str], rows: Sequence[Row]) -> pd.DataFrame:
    """Put under `names` the rows from the first that begins with a time to the last."""
    dated = [place for place, row in enumerate(rows) if looks_like_time(row.cells[0])]
    body = rows[dated[0] : dated[-1] + 1] if dated else []
    return grid_of(list(names), [row.padded(len(names)) for row in body])
