"""The calendar behind an index: its step, the periods it skips, and what follows.

An index holds periods, dates or whole numbers, in increasing order.
"""

from collections.abc import Iterable
from typing import TypeAlias

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import DataError

#: One entry of an index.
Time: TypeAlias = pd.Period | pd.Timestamp | int
#: The distance between two rows: an offset for dates, else a count of periods or units.
Step: TypeAlias = pd.offsets.BaseOffset | int

#: A week mask has a digit for each day from Monday, which is 1 on a working day.
MONDAY_TO_FRIDAY = "1111100"

_DAY_NAMES = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
_MONTHLY_OFFSETS = (
    pd.offsets.MonthBegin,
    pd.offsets.MonthEnd,
    pd.offsets.BusinessMonthBegin,
    pd.offsets.BusinessMonthEnd,
)
_DAYS_IN_A_STEP = {
    "hourly": 1 / 24,
    "daily": 1,
    "weekly": 7,
    "monthly": 30.4,
    "quarterly": 91.3,
    "annual": 365.2,
}


def labels_of(index: pd.Index) -> list[str]:
    """Write each entry as text: 2001, 2001Q2, 2001-04-30."""
    if index.dtype == object:
        return [str(entry) for entry in index]
    return list(index.astype(str))


def label_at(index: pd.Index, position: int) -> str:
    """Name one row in a message."""
    if isinstance(index, pd.PeriodIndex):
        return str(index[position])
    # pandas is slow to write one label, so days and whole numbers go without it.
    kind = index.dtype.kind if isinstance(index.dtype, np.dtype) else None
    if kind == "M":
        moment = index.values[position]
        day = moment.astype("datetime64[D]")
        if day == moment:
            return str(day)
    text = str(index[position]) if kind == "i" else labels_of(index[[position]])[0]
    return text if is_dated(index) or index.name is not None else f"row {text}"


def is_dated(index: pd.Index) -> bool:
    """Tell whether an index holds periods or dates."""
    return isinstance(index, (pd.PeriodIndex, pd.DatetimeIndex))


def is_timed(index: pd.Index) -> bool:
    """Tell times (dates, years or a named count) from mere row numbers."""
    if is_dated(index) or index.name is not None:
        return True
    return bool(1500 <= index[0] <= index[-1] <= 2200)


def is_increasing(index: pd.Index) -> bool:
    """Tell whether each time is later than the one before, and none is NaT."""
    ordinals = _ordinals(index)
    # NaT is the smallest integer, so it could pass only in the first place.
    if ordinals[0] == pd.NaT.value:
        return False
    return bool((ordinals[1:] > ordinals[:-1]).all())


def is_unbroken(index: pd.Index) -> bool:
    """Tell quickly whether an index runs step by step, with no period skipped.

    True is certain. After False, `complete` may still find that nothing is skipped.
    """
    if isinstance(index, pd.RangeIndex):
        return index.step > 0
    if isinstance(index, pd.PeriodIndex):
        ordinals = index.asi8
        if ordinals[0] == pd.NaT.value:
            return False
        return bool((ordinals[1:] - ordinals[:-1] == index.freq.n).all())
    if not isinstance(index, pd.DatetimeIndex) or not is_increasing(index):
        return False
    if index.freq is not None:
        return True
    if index.tz is not None:
        return False
    # The dates may be the first days of months, or the days before those.
    next_days = index.values + np.timedelta64(1, "D")
    for days in (index.values, next_days):
        months = days.astype("datetime64[M]")
        if (months == days).all():
            steps = np.diff(months.astype(np.int64))
            return len(set(steps.tolist())) <= 1
    return False


def marked_times(index: pd.Index, marks: np.ndarray) -> pd.Index:
    """Return ``index[marks]``, by a slice where one will do, which is quicker."""
    places = marks.nonzero()[0]
    if not len(places):
        return index[0:0]
    first = places[0]
    consecutive = places[-1] - first < len(places)
    return index[first : first + len(places)] if consecutive else index[marks]


def places_in(index: pd.Index, times: pd.Index) -> np.ndarray:
    """Return the position of each of the `times` in `index`, or -1 if it is absent."""
    if index.dtype != times.dtype or not (is_dated(index) or index.dtype == np.int64):
        return index.get_indexer(times)
    ordinals = _ordinals(index)
    wanted = _ordinals(times)
    places = np.minimum(ordinals.searchsorted(wanted), len(ordinals) - 1)
    return np.where(ordinals[places] == wanted, places, -1)


def check_years(*indexes: pd.Index) -> None:
    """Refuse a date that is centuries from the rest. pandas 3 can hold such dates."""
    dated = [index for index in indexes if isinstance(index, pd.DatetimeIndex)]
    if not dated:
        return
    years = np.concatenate([index.year for index in dated])
    widest_gap = np.diff(np.unique(years)).max(initial=0)
    if widest_gap > 200:
        dates = [date for index in dated for date in index]
        usual_year = np.median(dated[0].year)
        farthest = np.abs(years - usual_year).argmax()
        raise mistyped_year(str(dates[farthest]))


def mistyped_year(label: str) -> DataError:
    """Return the error for a date whose year cannot be meant."""
    return DataError(f"The year of {label} is centuries off. Correct the date.")


def following(index: pd.Index, steps: int) -> pd.Index:
    """Return the `steps` entries that come after the last one."""
    return run_of(index, index[-1], step_of(index), steps + 1)[1:]


def step_of(index: pd.Index) -> Step:
    """Return an offset for dates, and otherwise a count of periods or of units."""
    if isinstance(index, pd.DatetimeIndex):
        return _date_step(index)
    return _gcd_step(_ordinals(index))


def run_of(index: pd.Index, first: Time, step: Step, count: int) -> pd.Index:
    """Return `count` entries of the kind in `index`, from `first` on."""
    if isinstance(first, pd.Period):
        return periods_like(index, first.ordinal + step * np.arange(count))
    if not isinstance(index, pd.DatetimeIndex):
        return pd.Index(first + step * np.arange(count), name=index.name)
    try:
        return pd.date_range(first, periods=count, freq=step, name=index.name)
    except (OverflowError, pd.errors.OutOfBoundsDatetime):
        raise DataError(
            f"{count - 1} steps reach past the last date that pandas can hold. Ask for "
            "fewer steps, or index the data by periods."
        ) from None
    # The class of this error depends on pandas' time-zone library.
    except Exception as error:
        raise DataError(
            f"The clocks skip or repeat the local time {error}. Drop the time zone."
        ) from None


def periods_like(index: pd.PeriodIndex, ordinals: np.ndarray) -> pd.PeriodIndex:
    """Return the periods with these `ordinals`, and the frequency of `index`."""
    values = pd.arrays.PeriodArray(ordinals.astype(np.int64), dtype=index.dtype)
    return pd.PeriodIndex(values, name=index.name)


def complete(index: pd.Index) -> pd.Index:
    """Return every period from the first entry to the last."""
    if len(index) < 2 or isinstance(index, pd.RangeIndex):
        return index
    if isinstance(index, pd.PeriodIndex) and is_unbroken(index):
        return index
    # A calendar that is mostly holes is no calendar, and could be of any length.
    grid = _run_within(index, 2 * len(index))
    if not index.isin(grid).all():
        widest = int(np.argmax(np.diff(_ordinals(index))))
        raise DataError(
            "The rows are not evenly spaced in time: the widest step is from "
            f"{label_at(index, widest)} to {label_at(index, widest + 1)}. Resample "
            "them to one frequency, choose an even part with --start and --end, or "
            "drop the time column or index to treat the rows as consecutive."
        )
    return grid


def skips_only_holidays(index: pd.Index, grid: pd.Index) -> bool:
    """Tell whether `index` is trading days: weekdays with a few short breaks."""
    return (
        isinstance(getattr(grid, "freq", None), pd.offsets.BusinessDay)
        and len(index) >= 0.9 * len(grid)
        and np.diff(grid.get_indexer(index)).max() <= 7
    )


def working_week(dates: pd.DatetimeIndex) -> pd.offsets.BusinessDay | None:
    """Return the offset that skips the days of the week that never occur.

    It is None if all seven may occur. A few rows are too little evidence for any
    other working week than Monday to Friday.
    """
    occurs = np.bincount(dates.dayofweek, minlength=7) > 0
    few_rows = (dates[-1] - dates[0]).days < 20 or occurs.sum() < 2
    if few_rows or _as_weekmask(occurs) == MONDAY_TO_FRIDAY:
        has_weekend = occurs[5:].any()
        return None if has_weekend else pd.offsets.BusinessDay()
    if occurs.all():
        return None
    return pd.offsets.CustomBusinessDay(weekmask=occurs.tolist())


def weekmask_of(step: Step) -> str:
    """Return the working days of a business-day offset, such as ``"1111100"``."""
    calendar = getattr(step, "calendar", None)
    return MONDAY_TO_FRIDAY if calendar is None else _as_weekmask(calendar.weekmask)


def _as_weekmask(working: Iterable[bool]) -> str:
    return "".join("1" if works else "0" for works in working)


def frequency_of(index: pd.Index) -> str:
    """Return the step in words, such as "quarterly" or "every 14 days"."""
    if len(index) < 2:
        return "undated"
    if not is_dated(index):
        return "annual" if index.name is None and is_timed(index) else "undated"
    step = step_of(index)
    if isinstance(step, pd.offsets.BusinessDay):
        week = zip(_DAY_NAMES, weekmask_of(step))
        working_days = [day for day, works in week if works == "1"]
        return f"daily ({' '.join(working_days)})"
    times = index.start_time if isinstance(index, pd.PeriodIndex) else index
    gap = (times[1:] - times[:-1]).median()
    days = gap / pd.Timedelta(days=1)
    for name, length in _DAYS_IN_A_STEP.items():
        if abs(days / length - 1) < 0.1:
            return name
    duration = str(gap).removesuffix(" 00:00:00").removeprefix("0 days ")
    return f"every {duration}"


def rows_in_a_year(index: pd.Index) -> int:
    """Return 4 for quarters, 12 for months, and 1 for any other calendar."""
    return {"quarterly": 4, "monthly": 12}.get(frequency_of(index), 1)


def position_in(index: pd.Index, other: pd.Index) -> int | None:
    """Count the steps from the start of `index` to the start of `other`.

    Return None unless `other` lies on the same calendar, and starts no earlier.
    """
    if index.dtype.kind != other.dtype.kind or is_dated(index) != is_dated(other):
        return None
    try:
        beyond = max(0, _steps_at_most(index, other[-1]))
        grid = index.append(following(index, beyond))
        positions = grid.get_indexer(other)
    except (TypeError, ValueError):
        return None
    return int(positions[0]) if (positions >= 0).all() else None


def _steps_at_most(index: pd.Index, time: Time) -> int:
    """Bound the number of steps from the end of `index` to `time`."""
    if isinstance(index, pd.PeriodIndex):
        return int((time - index[-1]).n)
    if isinstance(index, pd.DatetimeIndex):
        return len(pd.date_range(index[-1], time, freq=_date_step(index)))
    return int(time - index[-1])


def _run_within(index: pd.Index, most: int) -> pd.Index:
    """Run from the first entry to the last, for at most `most` steps."""
    ordinals = _ordinals(index)
    steps_to_end = int((ordinals[-1] - ordinals[0]) // _gcd_step(ordinals))
    step = step_of(index)
    if is_dated(index) and not isinstance(step, (int, pd.offsets.Tick)):
        return pd.date_range(index[0], index[-1], freq=step, name=index.name)[:most]
    grid = run_of(index, index[0], step, min(most, steps_to_end + 1))
    return grid[: grid.searchsorted(index[-1], side="right")]


def _ordinals(index: pd.Index) -> np.ndarray:
    """Return the integers that pandas stores for the entries."""
    return index.asi8 if is_dated(index) else index.to_numpy(dtype=np.int64)


def _gcd_step(numbers: np.ndarray | pd.Index) -> int:
    """Return the longest step that divides every difference, or 1 if there is none."""
    differences = np.diff(np.asarray(numbers, dtype=np.int64))
    return int(np.gcd.reduce(differences)) or 1


def _date_step(index: pd.DatetimeIndex) -> pd.offsets.BaseOffset:
    """Infer the offset between dates. Unlike pandas' inference, it allows holes."""
    if index.freq is not None:
        return index.freq
    local = index.tz_localize(None)
    time_of_day = local - local.normalize()
    if (time_of_day != time_of_day[0]).any():
        gaps = np.diff(index.values).astype("timedelta64[ns]").astype(np.int64)
        return pd.tseries.frequencies.to_offset(pd.Timedelta(int(np.gcd.reduce(gaps))))
    months = np.asarray(local.year * 12 + local.month)
    if (np.diff(months) > 0).all():
        for offset in _MONTHLY_OFFSETS:
            if all(offset().is_on_offset(date) for date in local):
                return offset(_gcd_step(months))
        if (local.day == local.day[0]).all():
            return pd.DateOffset(months=_gcd_step(months))
    days = _gcd_step((local - local[0]).days)
    week = working_week(local) if days == 1 else None
    if week is not None:
        return week
    # pandas' Day is 24 hours before version 3, which slips when the clocks change.
    return pd.offsets.Day(days) if index.tz is None else pd.DateOffset(days=days)
