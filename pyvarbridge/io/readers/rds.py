"""R's tables and ``ts`` calendars as pandas', and back."""

from pathlib import Path

import numpy as np
import pandas as pd

from pyvarbridge.bridge import interop
from pyvarbridge.bridge.wire import RList
from pyvarbridge.core.errors import DataError
from pyvarbridge.core.time.labels import periods
from pyvarbridge.io.files import check_source


def is_rds(path: object) -> bool:
    """Tell whether a file is named as one of R's: .rds, .RData or .rda."""
    return str(path).lower().endswith((".rds", ".rdata", ".rda"))


def read_r_table(path: Path, name: str | None) -> pd.DataFrame:
    """Return the table in an R file. Of a workspace, `name` chooses the object."""
    found = interop.read_object(check_source(path), name)
    if found["kind"] != "table":
        raise DataError(
            f"{path.name!r} holds a {found['kind']}, and a table is needed here. Open "
            "it with read_rds."
        )
    return r_frame(found)


def r_frame(table: RList) -> pd.DataFrame:
    """Build a table as it stands in R. A ts of another frequency gets numbered rows."""
    # R's NA is a signalling NaN; arithmetic on it makes numpy warn.
    columns = [
        np.where(np.isnan(cells), np.nan, cells)
        if isinstance(cells, np.ndarray)
        else cells
        for cells in table["columns"]
    ]
    frame = pd.DataFrame(dict(enumerate(columns)))
    frame.columns = table["names"] or [f"y{number + 1}" for number in frame.columns]
    row_numbers = pd.RangeIndex(1, len(frame) + 1)
    if table["rows"] and table["rows"] != [str(row) for row in row_numbers]:
        return frame.set_axis(table["rows"])
    if len(table["calendar"]):
        start, _, per_year = table["calendar"]  # It is R's tsp.
        if per_year in (1, 4, 12) and start >= 1000:
            return frame.set_axis(_ts_periods(start, int(per_year), len(frame)))
    return frame.set_axis(row_numbers)


def _ts_periods(start: float, per_year: int, count: int) -> pd.PeriodIndex:
    """Return the periods of a ``ts`` whose `start` is a year such as 1980.25."""
    first = int(np.floor(start * per_year + 1e-5))
    years, parts = np.divmod(first + np.arange(count), per_year)
    return periods(years, parts + 1, per_year)


def ts_calendar(index: pd.Index) -> list[float]:
    """Return the start and the frequency of a ``ts``, or nothing if there is none."""
    if isinstance(index, (pd.PeriodIndex, pd.DatetimeIndex)):
        months = np.asarray(index.year * 12 + index.month - 1)
        steps = set(np.diff(months).tolist())
        if steps in ({1}, {3}, {12}):
            step = steps.pop()
            first_month = months[0] // step * step
            return [first_month / 12, 12 / step]
    return []
