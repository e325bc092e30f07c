"""Find out which column of a table, if any, says when each row is."""

import re
from collections.abc import Collection, Hashable

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import DataError
from pyvarbridge.core.time.counts import counted_days, unix_times
from pyvarbridge.core.time.index import is_dated
from pyvarbridge.core.time.labels import (
    FORMS,
    looks_like_time,
    parse_time,
    part_number,
    periods,
    weeks,
)

# A column with one of these names is never a series, unless it is asked for.
_CALENDAR_NAME = re.compile(
    r"years?|yr|fy|fiscal.year|quarter|qtr|month|date|observation_date|"
    r"time.period|ref_date",
    re.I,
)
# A column with one of these names is time only if its values look like times.
_COUNTER_NAME = re.compile(r"|t|time|period|day|index|obs|row|unnamed: \d+", re.I)
_UNIX_NAME = re.compile(r".*(time|date|unix|epoch).*|ts|t", re.I)
_WEEK_NAME = re.compile(r"(iso.?)?(week|wk)(.?(no|number))?", re.I)
_PER_YEAR = {"month": 12, "quarter": 4, "qtr": 4}


def find_time(
    frame: pd.DataFrame,
    time: Hashable | None,
    series: Collection[Hashable],
    notes: list[str],
) -> tuple[pd.Index | None, list[Hashable]]:
    """Return the rows' times, and the columns that hold time and so are no series.

    The times are None if neither the index nor a column holds any. `time` is the
    user's choice of column. Columns named in `series` are never taken for time.
    """
    candidates = [name for name in frame.columns if name not in series]
    named = [name for name in candidates if is_calendar_name(name)]
    counters = [
        name
        for name in candidates
        if _matches(_COUNTER_NAME, name) and _is_counter(frame[name])
    ]
    time_columns = named + counters
    if time is not None:
        return _read_as_time(frame[time], notes), [*time_columns, time]
    if is_dated(frame.index):
        repeats = [name for name in named if _repeats_index(frame[name], frame.index)]
        return frame.index, repeats

    days = [name for name in candidates if str(name).strip().lower() == "day"]
    days_and_weeks = days + [name for name in candidates if _matches(_WEEK_NAME, name)]
    index = _join_year_and_part(frame, named + days_and_weeks)
    if index is not None:
        return index, time_columns + days_and_weeks

    detected = {name: _detect_times(frame[name]) for name in candidates}
    dated = {name: index for name, index in detected.items() if index is not None}
    if dated:
        # Of Year and Date, the one that tells the rows apart is the time.
        best = max(dated, key=lambda name: dated[name].nunique())
        index = dated[best].rename(best)
        repeats = [
            name for name in days_and_weeks if _repeats_index(frame[name], index)
        ]
        return index, [*time_columns, *dated, *repeats]
    if time_columns:
        return _read_as_time(frame[time_columns[0]], notes), time_columns

    # A year that is also wanted as a regressor can still date the rows.
    for name in frame.columns:
        if is_calendar_name(name) and parse_time(frame[name]) is not None:
            return _read_as_time(frame[name], notes), []
    return _times_in_index(frame.index), []


def is_calendar_name(name: Hashable) -> bool:
    """Tell whether a column's name, such as Year or Date, says that it holds time."""
    return _matches(_CALENDAR_NAME, name)


def _matches(pattern: re.Pattern[str], name: Hashable) -> bool:
    return bool(pattern.fullmatch(str(name).strip()))


def _repeats_index(column: pd.Series, index: pd.Index) -> bool:
    """Tell whether a column only says again what a dated index says."""
    parts = [index.quarter, index.month, index.day]
    if isinstance(index, pd.DatetimeIndex):
        parts.append(index.isocalendar().week.to_numpy(dtype=np.int64))
    numbers = _whole_numbers(column)
    if numbers is not None and any(np.array_equal(numbers, part) for part in parts):
        return True
    return parse_time(column) is not None


def _whole_numbers(column: pd.Series) -> pd.Index | None:
    """Return the column as integers, or None if any cell is not one."""
    numbers = pd.to_numeric(column.astype(object), errors="coerce")
    if numbers.dtype.kind == "i":
        return pd.Index(numbers.to_numpy(dtype=np.int64))
    numbers = numbers.astype(float)
    whole = ((numbers % 1 == 0) & (numbers.abs() < 2**53)).all()
    return pd.Index(numbers.to_numpy().astype(np.int64)) if whole else None


def _is_monotonic(numbers: pd.Index) -> bool:
    return numbers.is_monotonic_increasing or numbers.is_monotonic_decreasing


def _is_counter(column: pd.Series) -> bool:
    """Tell whether a column counts up or down, mostly by one."""
    numbers = _whole_numbers(column)
    if numbers is None or len(numbers) < 2:
        return False
    return _is_monotonic(numbers) and np.median(np.abs(np.diff(numbers))) == 1


def _detect_times(column: pd.Series) -> pd.Index | None:
    """Return the times in a column that the user did not name, if it has any."""
    times = _read_unix_times(column, is_time=False)
    if times is not None:
        return times
    if is_calendar_name(column.name) or _matches(_COUNTER_NAME, column.name):
        return parse_time(column)
    if column.dtype == np.float64 and column.iloc[0] < 100:
        return None  # No form of time is so small a number.
    times = parse_time(column)
    # A series with values near 2000 would parse as years.
    plain_number = re.fullmatch(r"[\d.]+", str(column.iloc[0]).strip())
    if plain_number and isinstance(times, pd.PeriodIndex):
        return times if _counts_steadily(times.asi8) else None
    return times


def _counts_steadily(ordinals: np.ndarray) -> bool:
    """Tell whether numbers move as the times of a table do."""
    steps = np.diff(ordinals)
    # They run one way: one by one, every few years, or the same for several rows.
    one_way = len(steps) > 1 and ((steps >= 0).all() or (steps <= 0).all())
    if one_way and steps.any():
        if len(set(steps)) == 1 or np.mean(np.abs(steps) <= 1) > 0.6:
            return True
    # Or they are all there, once each, in any order.
    return len(steps) > 5 and bool((np.diff(np.sort(ordinals)) == 1).all())


def _read_unix_times(column: pd.Series, is_time: bool) -> pd.Index | None:
    """Read Unix times. `is_time` says that the column is known to hold the time."""
    if not re.fullmatch(r"\d{9,19}(\.0*)?", str(column.iloc[0]).strip()):
        return None
    numbers = _whole_numbers(column)
    if numbers is None:
        return None
    likely = _is_monotonic(numbers) and _matches(_UNIX_NAME, column.name)
    return unix_times(numbers, is_time or likely)


def _read_as_time(column: pd.Series, notes: list[str]) -> pd.Index:
    """Read a column that must hold the time, or say why it cannot be read."""
    index = parse_time(column)
    if index is None:
        index = _read_unix_times(column, is_time=True)
    if index is None:
        index = _whole_numbers(column)
        if index is not None and "date" in str(column.name).lower():
            dates = counted_days(index, notes)
            if dates is not None:
                index = dates
    if index is not None:
        return index.rename(column.name or None)
    odd_rows = [row for row, cell in enumerate(column) if not looks_like_time(cell)]
    if odd_rows:
        row = odd_rows[0]
        cause = f"{str(column.iloc[row])!r} in data row {row + 1} is not a time"
    else:
        cause = "it mixes forms, or holds a date that does not exist"
    raise DataError(
        f"Cannot read column {column.name!r} as time: {cause}. Write every row in "
        f"one form, such as {FORMS}, and remove totals and notes."
    )


def _join_year_and_part(frame: pd.DataFrame, names: list[Hashable]) -> pd.Index | None:
    """Join a year column with weeks, quarters, months, or months and days."""
    columns = {str(name).strip().lower(): frame[name] for name in names}
    times = parse_time(columns["year"]) if "year" in columns else None
    if times is None:
        return None
    years = times.year
    for name, column in columns.items():
        if _matches(_WEEK_NAME, name) and "day" not in columns:
            numbers = _whole_numbers(column.astype(str).str.lstrip("wW"))
            first_days = None if numbers is None else weeks(years, numbers)
            if first_days is not None:
                return first_days
    for name, per_year in _PER_YEAR.items():
        if name not in columns:
            continue
        parts = _whole_numbers(columns[name].map(str).map(part_number))
        if parts is None or not 1 <= parts.min() <= parts.max() <= per_year:
            continue
        days = _whole_numbers(columns["day"]) if "day" in columns else None
        if name == "month" and days is not None:
            dates = [f"{y}-{m}-{d}" for y, m, d in zip(years, parts, days)]
            return _read_as_time(pd.Series(dates, name="date"), [])
        return periods(years, parts, per_year)
    return None


def _times_in_index(index: pd.Index) -> pd.Index | None:
    """Return the times or row numbers in an index that pandas has not dated."""
    if isinstance(index, pd.MultiIndex):
        times, _ = find_time(index.to_frame(index=False), None, (), [])
        if not is_dated(times):
            raise DataError(
                "The index has several levels. Keep only the time, for one group."
            )
        return times
    if isinstance(index, pd.RangeIndex) and index.step > 0:
        return index
    if isinstance(index, pd.TimedeltaIndex):
        ticks = index.asi8 // max(1, np.gcd.reduce(index.asi8))
        return pd.Index(ticks, name=index.name or "step")
    dates = parse_time(index.to_series())
    if index.dtype.kind in "iu" and (dates is None or index.max() < 10_000):
        # Descending row numbers are what is left after the user has put the rows in
        # order, as with frame[::-1]. Sorting by them would undo that.
        trusted = index.is_monotonic_increasing or dates is not None
        return index if trusted else None
    return None if dates is None else dates.rename(index.name)
