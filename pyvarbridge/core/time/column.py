"""Find out which column of a table, if any, says when each row is."""

import re
from collections.abc import Collection, Hashable
from typing import Any

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import DataError
from pyvarbridge.core.time.counts import counted_days, unix_times
from pyvarbridge.core.time.index import is_dated, labels_of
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
# One with these names is time only if its values look it.
_COUNTER_NAME = re.compile(r"|t|time|period|day|index|obs|row|unnamed: \d+", re.I)
_UNIX_NAME = re.compile(r".*(time|date|unix|epoch).*|ts|t", re.I)
_WEEK_NAME = re.compile(r"(iso.?)?(week|wk)(.?(no|number))?", re.I)
_PER_YEAR = {"quarter": 4, "qtr": 4, "month": 12}


def find_time(
    frame: pd.DataFrame,
    time: Hashable | None,
    series: Collection[Hashable],
    notes: list[str],
) -> tuple[pd.Index | None, list[Hashable]]:
    """Return the rows' times, and the columns that say when rather than what.

    The times are None if neither the index nor a column holds any. Columns named in
    `series` are never taken for time.
    """
    candidates = [name for name in frame.columns if name not in series]
    named = [name for name in candidates if _matches(_CALENDAR_NAME, name)]
    counters = [
        name
        for name in candidates
        if _matches(_COUNTER_NAME, name) and _is_counter(frame[name])
    ]
    spent = named + counters
    if time is not None:
        return _required(frame[time], notes), [*spent, time]
    if is_dated(frame.index):
        return frame.index, [
            name for name in named if _repeats(frame[name], frame.index)
        ]
    days = [name for name in candidates if str(name).strip().lower() == "day"]
    days += [name for name in candidates if _matches(_WEEK_NAME, name)]
    index = _year_and_part(frame, named + days)
    if index is not None:
        return index, spent + days
    found = {name: _detected(frame, name) for name in candidates}
    dated = {name: index for name, index in found.items() if index is not None}
    if dated:
        # Of Year and Date, the one that tells the rows apart is the time.
        best = max(dated, key=lambda name: dated[name].nunique())
        index = dated[best].rename(best)
        parts = [name for name in days if _repeats(frame[name], index)]
        return index, [*spent, *dated, *parts]
    if named or counters:
        return _required(frame[spent[0]], notes), spent
    # A year that is also wanted as a regressor can still date the rows.
    for name in frame.columns:
        if _matches(_CALENDAR_NAME, name) and parse_time(frame[name]) is not None:
            return _required(frame[name], notes), spent
    return _from_index(frame.index), spent


def _repeats(column: pd.Series, index: pd.Index) -> bool:
    """Tell whether a column only says again what a dated index says."""
    parts = [index.quarter, index.month, index.day]
    numbers = _whole_numbers(column)
    if isinstance(index, pd.DatetimeIndex):
        parts += [index.isocalendar().week.to_numpy(dtype=np.int64)]
    same = numbers is not None and any(np.array_equal(numbers, part) for part in parts)
    return same or parse_time(column) is not None


def is_calendar_name(name: Hashable) -> bool:
    return _matches(_CALENDAR_NAME, name)


def _matches(pattern: re.Pattern[str], name: Hashable) -> bool:
    return bool(pattern.fullmatch(str(name).strip()))


def _whole_numbers(column: pd.Series) -> pd.Index | None:
    numbers = pd.to_numeric(column.astype(object), errors="coerce")
    if numbers.dtype.kind == "i":
        return pd.Index(numbers.to_numpy(dtype=np.int64))
    numbers = numbers.astype(float)
    whole = ((numbers % 1 == 0) & (numbers.abs() < 2**53)).all()
    return pd.Index(numbers.to_numpy().astype(np.int64)) if whole else None


def _is_counter(column: pd.Series) -> bool:
    numbers = _whole_numbers(column)
    if numbers is None or len(numbers) < 2:
        return False
    monotonic = numbers.is_monotonic_increasing or numbers.is_monotonic_decreasing
    return monotonic and np.median(np.abs(np.diff(numbers))) == 1


def _detected(frame: pd.DataFrame, name: Hashable) -> pd.Index | None:
    """Parse a column; plain numbers under an ordinary name must count steadily."""
    column = frame[name]
    if (stamps := _unix(column)) is not None:
        return stamps
    if _matches(_CALENDAR_NAME, name) or _matches(_COUNTER_NAME, name):
        return parse_time(column)
    if column.dtype == np.float64 and column.iloc[0] < 100:
        return None  # No form of time is so small a number.
    index = parse_time(column)
    if index is None or not re.fullmatch(r"[\d.]+", str(column.iloc[0]).strip()):
        return index
    steps = np.diff(index.asi8)
    if isinstance(index, pd.PeriodIndex):
        # Years run one way: one by one, every few years, or the same for several rows.
        ordered = len(steps) > 1 and ((steps >= 0).all() or (steps <= 0).all())
        steady = (
            len(set(steps)) == 1 or np.mean(np.abs(steps) <= 1) > 0.6
            if ordered
            else False
        )
        # Or they are all there, once each, in any order.
        shuffled = len(steps) > 5 and (np.diff(np.sort(index.asi8)) == 1).all()
        return index if steady and steps.any() or shuffled else None
    return index


def _unix(column: pd.Series, named_so: bool = False) -> pd.Index | None:
    if not re.fullmatch(r"\d{9,19}(\.0*)?", str(column.iloc[0]).strip()):
        return None
    numbers = _whole_numbers(column)
    if numbers is None:
        return None
    ordered = numbers.is_monotonic_increasing or numbers.is_monotonic_decreasing
    return unix_times(
        numbers, named_so or ordered and _matches(_UNIX_NAME, column.name)
    )


def _required(column: pd.Series, notes: list[str]) -> pd.Index:
    index = parse_time(column)
    if index is None:
        index = _unix(column, True)
    if index is None:
        index = _whole_numbers(column)
        if index is not None and "date" in str(column.name).lower():
            dates = counted_days(index, notes)
            index = index if dates is None else dates
    if index is not None:
        return index.rename(column.name or None)
    odd = [row for row, cell in enumerate(column) if not looks_like_time(cell)]
    where = (
        f"{str(column.iloc[odd[0]])!r} in data row {odd[0] + 1} is not a time"
        if odd
        else "it mixes forms, or holds a date that does not exist"
    )
    raise DataError(
        f"Cannot read column {column.name!r} as time: {where}. Write every row in "
        f"one form, such as {FORMS}, and remove totals and notes."
    )


def _year_and_part(frame: pd.DataFrame, named: list[Hashable]) -> pd.Index | None:
    """Join a year column with a week, month or quarter column."""
    by_name = {str(name).strip().lower(): frame[name] for name in named}
    years = parse_time(by_name["year"]) if "year" in by_name else None
    if years is None:
        return None
    for name in (
        x for x in by_name if _matches(_WEEK_NAME, x) and "day" not in by_name
    ):
        numbers = _whole_numbers(by_name[name].astype(str).str.lstrip("wW"))
        if numbers is not None and (found := weeks(years.year, numbers)) is not None:
            return found
    for name in ("month", "quarter", "qtr"):
        if name in by_name:
            parts = _whole_numbers(by_name[name].map(str).map(part_number))
            if parts is None or not 1 <= parts.min() <= parts.max() <= _PER_YEAR[name]:
                continue
            days = _whole_numbers(by_name["day"]) if "day" in by_name else None
            if days is None or name != "month":
                return periods(years.year, parts, _PER_YEAR[name])
            dates = [f"{y}-{m}-{d}" for y, m, d in zip(years.year, parts, days)]
            return _required(pd.Series(dates, name="date"), [])
    return None


def _from_index(index: pd.Index) -> pd.Index | None:
    if isinstance(index, pd.MultiIndex):
        found = find_time(index.to_frame(index=False), None, (), [])[0]
        if not is_dated(found):
            raise DataError(
                "The index has several levels. Keep only the time, for one group."
            )
        return found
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


def between(index: pd.Index, start: Any, end: Any) -> np.ndarray:
    """Mark the rows that reach into the span. An end of 2019 takes all of that year."""
    inside = np.ones(len(index), dtype=bool)
    for word, label in (("start", start), ("end", end)):
        if label is None:
            continue
        bound = parse_time(pd.Series([str(label)], name=word))
        if not is_dated(index) and re.fullmatch(r"-?\d+", str(label)):
            first = last = int(label)
            firsts = lasts = index
        elif bound is None or not is_dated(index):
            form = (
                f"a time such as {FORMS}"
                if is_dated(index)
                else "a row's number, as these rows have no dates"
            )
            raise DataError(f"{word} must be {form}, and not {str(label)!r}.")
        else:
            if (
                isinstance(bound, pd.DatetimeIndex)
                and bound.tz
                and getattr(index, "tz", None)
            ):
                bound = bound.tz_convert(index.tz)
            (firsts, lasts), ((first,), (last,)) = _edges(index, False), _edges(
                bound, True
            )
        inside &= lasts >= first if word == "start" else firsts <= last
    if not inside.any():
        ends = labels_of(index.sort_values()[[0, -1]])
        raise DataError(
            f"No row is within start and end. The rows run from {ends[0]} to {ends[1]}."
        )
    return inside


def _edges(times: pd.Index, whole_day: bool) -> tuple[pd.Index, pd.Index]:
    if isinstance(times, pd.PeriodIndex):
        return times.start_time, times.end_time
    times = times.tz_localize(None)
    day = whole_day and (times == times.normalize()).all()
    return times, times.to_period("D").end_time if day else times
