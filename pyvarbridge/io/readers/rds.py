"""R's tables and ``ts`` calendars as pandas', and back."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pyvarbridge.bridge import interop
from pyvarbridge.core.errors import DataError
from pyvarbridge.core.time.labels import periods
from pyvarbridge.io.files import check_source


def is_rds(path: object) -> bool:
    return str(path).lower().endswith((".rds", ".rdata", ".rda"))


def read_r_table(path: Path, name: str | None) -> pd.DataFrame:
    found = interop.read_object(check_source(path), name)
    if found["kind"] != "table":
        raise DataError(
            f"{path.name!r} holds a {found['kind']}, and a table is needed here. Open "
            "it with read_rds."
        )
    return r_frame(found)


def r_frame(table: dict[str, Any]) -> pd.DataFrame:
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
    if table["rows"] and table["rows"] != [str(row + 1) for row in frame.index]:
        return frame.set_axis(table["rows"])
    start, _, per_year = table["calendar"] if len(table["calendar"]) else (1, 0, 1)
    count = int(np.floor(start * per_year + 1e-5)) + np.arange(len(frame))
    if per_year in (1, 4, 12) and start >= 1000:
        per_year = int(per_year)
        return frame.set_axis(
            periods(count // per_year, count % per_year + 1, per_year)
        )
    return frame.set_axis(pd.RangeIndex(1, len(frame) + 1))


def ts_calendar(index: pd.Index) -> list[float]:
    """Return the start and the frequency of a ``ts``, or nothing if there is none."""
    if isinstance(index, (pd.PeriodIndex, pd.DatetimeIndex)):
        months = np.asarray(index.year * 12 + index.month - 1)
        steps = set(np.diff(months).tolist())
        if steps in ({1}, {3}, {12}):
            step = steps.pop()
            return [months[0] // step * step / 12, 12 / step]
    return []
