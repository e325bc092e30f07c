"""The calendar behind an index: its step, the periods it skips, and what follows.

An index holds periods, dates or whole numbers, in increasing order.
"""

from typing import Any

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import DataError

_MONTHLY = (
    pd.offsets.MonthBegin,
    pd.offsets.MonthEnd,
    pd.offsets.BusinessMonthBegin,
    pd.offsets.BusinessMonthEnd,
)


def labels_of(index: pd.Index) -> list[str]:
    """Write each entry as text: 2001, 2001Q2, 2001-04-30."""
    return list(map(str, index) if index.dtype == object else index.astype(str))


def label_at(index: pd.Index, position: int) -> str:
    """Name one row in a message."""
    if isinstance(index, pd.PeriodIndex):
        return str(index[position])
    # pandas is slow to write one label, so days and whole numbers go without it.
    kind = index.dtype.kind if isinstance(index.dtype, np.dtype) else None
    if kind == "M":
        moment = index.values[position]
        if (day := moment.astype("datetime64[D]")) == moment:
            return str(day)
    text = str(index[position]) if kind == "i" else labels_of(index[[position]])[0]
    return text if is_dated(index) or index.name is not None else f"row {text}"


def is_dated(index: pd.Index) -> bool:
    return isinstance(index, (pd.PeriodIndex, pd.DatetimeIndex))


def is_timed(index: pd.Index) -> bool:
    """Tell times (dates, years or a named count) from mere row numbers."""
    if is_dated(index) or index.name is not None:
        return True
    return bool(1500 <= index[0] <= index[-1] <= 2200)


def is_increasing(index: pd.Index) -> bool:
    """Strictly, and with no time missing."""
    numbers = _numbers(index)
    return numbers[0] != pd.NaT.value and bool((numbers[1:] > numbers[:-1]).all())


def is_unbroken(index: pd.Index) -> bool:
    """Whether it plainly runs step by step. If not, `complete` may yet find it so."""
    if isinstance(index, pd.RangeIndex):
        return index.step > 0
    if isinstance(index, pd.PeriodIndex):
        numbers = index.asi8
        return numbers[0] != pd.NaT.value and bool(
            (numbers[1:] - numbers[:-1] == index.freq.n).all()
        )
    if not isinstance(index, pd.DatetimeIndex) or not is_increasing(index):
        return False
    if index.freq is not None or index.tz is not None:
        return index.freq is not None
    for days in (
        index.values,
        index.values + np.timedelta64(1, "D"),
    ):  # First, or last.
        months = days.astype("datetime64[M]")
        if (months == days).all():
            return len(set(np.diff(months.astype(np.int64)).tolist())) <= 1
    return False


def marked_times(index: pd.Index, marks: np.ndarray) -> pd.Index:
    """``index[marks]``, by a slice where one will do, which is quicker."""
    places = marks.nonzero()[0]
    first = places[0] if len(places) else 0
    together = not len(places) or places[-1] - first < len(places)
    return index[first : first + len(places)] if together else index[marks]


def places_in(index: pd.Index, times: pd.Index) -> np.ndarray:
    """Where each of the `times` stands in `index`, or -1."""
    if index.dtype != times.dtype or not (is_dated(index) or index.dtype == np.int64):
        return index.get_indexer(times)
    numbers, wanted = _numbers(index), _numbers(times)
    places = np.minimum(numbers.searchsorted(wanted), len(numbers) - 1)
    return np.where(numbers[places] == wanted, places, -1)


def check_years(*indexes: pd.Index) -> None:
    """Refuse a date that is centuries from the rest. pandas 3 can hold such dates."""
    dated = [one for one in indexes if isinstance(one, pd.DatetimeIndex)]
    years = np.concatenate([[], *(one.year for one in dated)])
    if len(years) and np.diff(np.unique(years)).max(initial=0) > 200:
        first = np.median(dated[0].year)
        raise mistyped_year(
            str([x for one in dated for x in one][np.abs(years - first).argmax()])
        )


def mistyped_year(label: str) -> DataError:
    return DataError(f"The year of {label} is centuries off. Correct the date.")


def following(index: pd.Index, steps: int) -> pd.Index:
    """Return the `steps` entries that come after the last one."""
    return run_of(index, index[-1], step_of(index), steps + 1)[1:]


def step_of(index: pd.Index) -> Any:
    """Return an offset for dates, and otherwise a count of periods or of units."""
    if isinstance(index, pd.DatetimeIndex):
        return _date_step(index)
    return _gcd_step(_numbers(index))


def run_of(index: pd.Index, first: Any, step: Any, count: int) -> pd.Index:
    """Return `count` entries of the kind in `index`, from `first` on."""
    if isinstance(index, pd.PeriodIndex):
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
    except (
        Exception
    ) as error:  # The class of this depends on pandas' time-zone library.
        raise DataError(
            f"The clocks skip or repeat the local time {error}. Drop the time zone."
        ) from None


def periods_like(index: pd.PeriodIndex, ordinals: Any) -> pd.PeriodIndex:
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
        widest = int(np.argmax(np.diff(_numbers(index))))
        raise DataError(
            "The rows are not evenly spaced in time: the widest step is from "
            f"{label_at(index, widest)} to {label_at(index, widest + 1)}. Resample "
            "them to one frequency, choose an even part with --start and --end, or "
            "drop the time column or index to treat the "
            "rows as consecutive."
        )
    return grid


def skips_only_holidays(index: pd.Index, grid: pd.Index) -> bool:
    """Tell whether `index` is trading days: weekdays with a few short breaks."""
    return (
        isinstance(getattr(grid, "freq", None), pd.offsets.BusinessDay)
        and len(index) >= 0.9 * len(grid)
        and np.diff(grid.get_indexer(index)).max() <= 7
    )


def working_week(dates: pd.DatetimeIndex) -> Any:
    """The offset of a week with days that never occur, or None if all seven may.

    A few rows can show no other week than Monday to Friday.
    """
    seen = np.bincount(dates.dayofweek, minlength=7) > 0
    if (
        (dates[-1] - dates[0]).days < 20
        or seen.sum() < 2
        or "".join(map(str, 1 * seen)) == "1111100"
    ):
        return None if seen[5:].any() else pd.offsets.BusinessDay()
    return None if seen.all() else pd.offsets.CustomBusinessDay(weekmask=seen.tolist())


def weekmask_of(step: Any) -> str:
    """Such as ``"1111100"``, from Monday."""
    calendar = getattr(step, "calendar", None)
    return "1111100" if calendar is None else "".join(map(str, 1 * calendar.weekmask))


def frequency_of(index: pd.Index) -> str:
    """The step in words."""
    if not is_dated(index) or len(index) < 2:
        return (
            "annual"
            if len(index) > 1 and index.name is None and is_timed(index)
            else "undated"
        )
    step = step_of(index)
    if isinstance(step, pd.offsets.BusinessDay):
        days = zip("Mon Tue Wed Thu Fri Sat Sun".split(), weekmask_of(step))
        return f"daily ({' '.join(day for day, works in days if works == '1')})"
    times = index.start_time if isinstance(index, pd.PeriodIndex) else index
    gap = (times[1:] - times[:-1]).median()
    names = {
        1 / 24: "hourly",
        1: "daily",
        7: "weekly",
        30.4: "monthly",
        91.3: "quarterly",
        365.2: "annual",
    }
    days_ = gap / pd.Timedelta(days=1)
    near = (name for length, name in names.items() if abs(days_ / length - 1) < 0.1)
    return next(
        near, f"every {str(gap).removesuffix(' 00:00:00').removeprefix('0 days ')}"
    )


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


def _steps_at_most(index: pd.Index, label: Any) -> int:
    """Bound the number of steps from the end of `index` to `label`."""
    if isinstance(index, pd.PeriodIndex):
        return int((label - index[-1]).n)
    if isinstance(index, pd.DatetimeIndex):
        return len(pd.date_range(index[-1], label, freq=_date_step(index)))
    return int(label - index[-1])


def _run_within(index: pd.Index, most: int) -> pd.Index:
    """Run from the first entry to the last, for at most `most` steps."""
    numbers = _numbers(index)
    count = min(most, int((numbers[-1] - numbers[0]) // _gcd_step(numbers)) + 1)
    step = step_of(index)
    if is_dated(index) and not isinstance(step, (int, pd.offsets.Tick)):
        return pd.date_range(index[0], index[-1], freq=step, name=index.name)[:most]
    grid = run_of(index, index[0], step, count)
    return grid[: grid.searchsorted(index[-1], side="right")]


def _numbers(index: pd.Index) -> Any:
    return index.asi8 if is_dated(index) else index.to_numpy(dtype=np.int64)


def _gcd_step(numbers: Any) -> int:
    return int(np.gcd.reduce(np.diff(np.asarray(numbers, dtype=np.int64)))) or 1


def _date_step(index: pd.DatetimeIndex) -> Any:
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
        for offset in _MONTHLY:
            if all(offset().is_on_offset(date) for date in local):
                return offset(_gcd_step(months))
        if (local.day == local.day[0]).all():
            return pd.DateOffset(months=_gcd_step(months))
    days = _gcd_step((local - local[0]).days)
    if days == 1 and (week := working_week(local)) is not None:
        return week
    # pandas' Day is 24 hours before version 3, which slips when the clocks change.
    return pd.offsets.Day(days) if index.tz is None else pd.DateOffset(days=days)


def rows_in_a_year(index: pd.Index) -> int:
    """4 or 12, and 1 for any other calendar."""
    return {"quarterly": 4, "monthly": 12}.get(frequency_of(index), 1)
