"""Labels on the left and a column for each period, as from the World Bank or IMF."""

import re

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import DataError
from pyvarbridge.core.time.labels import looks_like_time, parse_time
from pyvarbridge.io.publishers.reading import Reading
from pyvarbridge.io.readers.decimals import is_number
from pyvarbridge.io.readers.rows import Row

_NOTE = "Time runs across the columns, so each row was read as a series."
# In the IMF's World Economic Outlook, only these columns name a series.
_OUTLOOK_LABELS = ("Country", "Country Group Name", "Subject Descriptor", "Units")
_LAST_ACTUAL_YEAR = "Estimates Start After"


def read(rows: list[Row]) -> Reading | None:
    """Read the table under the first row of periods, if there is such a row."""
    for position, row in enumerate(rows[:30]):
        # The World Bank's DataBank writes "2001 [YR2001]".
        header = [re.sub(r"\s*\[YR\w+\]$", "", cell) for cell in row.cells]
        while not header[-1]:
            header.pop()
        times = _find_time_columns(header)
        if times is None:
            continue
        series = [
            below.padded(len(header))
            for below in rows[position + 1 :]
            if any(below.cells[times])
        ]
        marked = header[times] != row.cells[times]
        if series and _are_periods(header[times], marked):
            return _transpose(header, times, series)
    return None


def _find_time_columns(header: list[str]) -> slice | None:
    """Return where three or more times stand side by side, with only words around."""
    timed = [column for column, cell in enumerate(header) if looks_like_time(cell)]
    if len(timed) < 3:
        return None
    start = timed[0]
    stop = timed[-1] + 1
    if start == 0 or stop - start > len(timed):
        return None
    if any(map(is_number, header[:start] + header[stop:])):
        return None
    return slice(start, stop)


def _are_periods(labels: list[str], marked: bool) -> bool:
    """Tell periods from a row of data, whose values near 2000 can look like years.

    Numbers must be in order, and evenly spaced unless they were `marked` as years.
    """
    if not all(map(is_number, labels)):
        return len(set(labels)) == len(labels)
    times = parse_time(pd.Series(labels, name="header"))
    if times is None:
        return False
    steps = np.diff(times.asi8)
    ordered = (steps > 0).all() or (steps < 0).all()
    even = len(set(steps)) == 1
    mostly_even = len(steps) > 4 and np.mean(steps == np.median(steps)) > 0.6
    return bool(ordered and (marked or even or mostly_even))


def _transpose(header: list[str], times: slice, series: list[Row]) -> Reading:
    """Return the table with a row for each period, and a column for each series."""
    too_long = [row.line for row in series if any(row.cells[len(header) :])]
    if too_long:
        raise DataError(
            f"Line {too_long[0]} has more cells than the header. Check its commas."
        )
    is_outlook = "Subject Descriptor" in header
    names = _name_series(header[: times.start], series, is_outlook)
    cells = [header[times], *(row.cells[times] for row in series)]
    grid = pd.DataFrame(cells, ["time", *names], dtype=object).T

    notes = [_NOTE]
    year = _last_year_before_estimates(header, times, series)
    if year is not None:
        notes.append(
            f"Values after {year} may be the IMF's estimates. To leave them out, "
            f"give --end {year}."
        )
    if is_outlook:
        return Reading("the IMF's World Economic Outlook", grid, notes)
    return Reading("periods across the columns", grid, notes)


def _name_series(headings: list[str], series: list[Row], is_outlook: bool) -> list[str]:
    """Name each row by the fewest of its labels that tell the rows apart.

    `headings` are those of the columns to the left of the periods.
    """
    every_column = list(range(len(headings)))
    usable = every_column
    if is_outlook:
        usable = [column for column in usable if headings[column] in _OUTLOOK_LABELS]
    distinct = {column: len({row.cells[column] for row in series}) for column in usable}
    varying = [column for column in usable if distinct[column] > 1] or usable[:1]
    unique = [column for column in varying if distinct[column] == len(series)]
    worded = [column for column in varying if "code" not in headings[column].lower()]
    for columns in (unique[:1], worded, varying, every_column):
        names = [": ".join(row.cells[column] for column in columns) for row in series]
        if columns and len(set(names)) == len(names):
            break
    return names


def _last_year_before_estimates(
    header: list[str], times: slice, series: list[Row]
) -> str | None:
    """Return the last year that is no estimate in any series, if later ones follow."""
    if _LAST_ACTUAL_YEAR not in header:
        return None
    column = header.index(_LAST_ACTUAL_YEAR)
    last_period = header[times][-1]
    stated = [row.cells[column][:4] for row in series]
    years = [year for year in stated if year.isdecimal() and int(year) > 0]
    return min((year for year in years if year < last_period), default=None)
