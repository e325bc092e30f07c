"""A saved model's calendar: it gives rows that arrive later their place in time."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import DataError, DataWarning, warn
from pyvarbridge.core.text import listed
from pyvarbridge.core.time.index import (
    check_years,
    complete,
    frequency_of,
    is_dated,
    label_at,
    labels_of,
    periods_like,
    run_of,
    skips_only_holidays,
    step_of,
    weekmask_of,
    working_week,
)

_LONGEST_HOLIDAY = 6


@dataclass(frozen=True, eq=False)
class Calendar:
    """`step` is a pandas offset for dates, and otherwise a count of periods or units.

    With `holidays`, rows are trading days, and a few weekdays without one are no gap.
    """

    step: Any
    holidays: bool

    @classmethod
    def of(cls, index: pd.Index) -> "Calendar":
        step = step_of(index)
        if isinstance(step, pd.offsets.CustomBusinessDay):
            week = weekmask_of(step)
            if week == "1111100":
                return cls(pd.offsets.BusinessDay(), True)
            holidays = bool(step.holidays) or len(complete(index)) > len(index)
            return cls(pd.offsets.CustomBusinessDay(weekmask=week), holidays)
        return cls(step, len(complete(index)) > len(index))

    def following(self, index: pd.Index, count: int) -> pd.Index:
        return run_of(index, index[-1], self.step, count + 1)[1:]

    def spelled_out(self, index: pd.Index, labels: pd.Series) -> pd.Series:
        """A lone 2018:01 or 202105 does not show that it is a quarter, or a week."""
        if isinstance(getattr(index, "freq", None), pd.offsets.QuarterEnd):
            pattern, letter = r"^(\d{4})[:.]0?([1-4])$", "Q"
        elif self.step == pd.offsets.Day(7):
            pattern, letter = r"^(\d{4})-?([0-5]\d)$", "W"
        else:
            return labels
        if not re.match(pattern, str(labels.iloc[0])):
            return labels
        return labels.astype(str).str.replace(pattern, rf"\1{letter}\2", regex=True)

    def works_on(self, days: pd.Index) -> np.ndarray:
        if not isinstance(self.step, pd.offsets.BusinessDay):
            return np.ones(len(days), dtype=bool)
        return np.array(list(weekmask_of(self.step)))[days.dayofweek] == "1"

    def extend(self, index: pd.Index, given: pd.Index, longest_skip: int) -> pd.Index:
        """Continue `index` until it holds every entry of `given` from its start on."""
        if isinstance(index, pd.PeriodIndex):  # Mostly, they are just the next rows.
            numbers = np.concatenate([index.asi8, given.asi8])
            if (numbers[1:] - numbers[:-1] == self.step).all():
                return periods_like(index, numbers)
        elif len(given) == 1 and given[0] == index[-1] + self.step:
            return index.append(given)
        check_years(index, given)
        longest_skip = max(longest_skip, _LONGEST_HOLIDAY * self.holidays)
        later = given[given > index[-1]]
        ahead = self.following(index, len(later))
        while len(later) and ahead[-1] < later[-1]:
            if len(ahead) > (longest_skip + 1) * len(later):
                break
            ahead = self.following(index, 2 * len(ahead))
        places = np.append(-1, ahead.searchsorted(later))
        skips = np.diff(places) - 1
        recent = given[given >= index[0]]
        if self.holidays:  # A day that was taken for a holiday may only have been late.
            index = index.union(recent[(recent < index[-1]) & self.works_on(recent)])
        whole = index.append(ahead[: places[-1] + 1])
        steps = np.diff(whole.get_indexer(recent))
        if (
            len(steps) > 1
            and np.gcd.reduce(steps) > 1
            and isinstance(given, pd.DatetimeIndex)
        ):
            raise _other_calendar(index, recent)
        for row in np.flatnonzero(skips > longest_skip)[:1]:
            raise DataError(
                f"{label_at(later, row)} comes after more than {longest_skip} periods "
                "with no row. Correct the date, or give those periods empty rows."
            )
        if not recent.isin(whole).all():
            raise _other_calendar(index, recent[~recent.isin(whole)])
        if self.holidays:
            ahead, breaks = whole[len(index) :], np.repeat(
                skips <= _LONGEST_HOLIDAY, skips + 1
            )
            return index.append(ahead[ahead.isin(later) | ~breaks])
        return whole


def on_calendar(index: pd.Index, frame: pd.DataFrame) -> pd.DataFrame:
    """Give `frame` the labels and the step of `index`, with missing rows between."""
    if (times := match_calendar(index, frame.index)) is not frame.index:
        frame = frame.set_axis(times)
    calendar = Calendar.of(index)
    if calendar.following(frame.index[:1], len(frame) - 1).equals(frame.index[1:]):
        return frame
    whole = calendar.extend(frame.index[:1], frame.index, 1000)
    if len(whole) > len(frame):
        skipped = listed(labels_of(whole.difference(frame.index)), most=5)
        warn(f"No row for {skipped}: taken as missing.", DataWarning)
    return frame.reindex(whole)


def match_calendar(index: pd.Index, given: pd.Index) -> pd.Index:
    """Write the times `given` in the kind of label that `index` uses."""
    if isinstance(given, pd.PeriodIndex):
        if given.dtype == index.dtype:
            return given
        if isinstance(index, pd.DatetimeIndex):
            return _periods_as_dates(index, given)
        if not is_dated(index) and _is_yearly(given):
            return pd.Index(given.year.astype(np.int64))
    elif isinstance(given, pd.DatetimeIndex):
        if isinstance(index, pd.DatetimeIndex) and bool(index.tz) == bool(given.tz):
            return _same_hour(index, given.tz_convert(index.tz)) if index.tz else given
        if not is_dated(index) and index[-1] > 1e8:  # Unix times, kept as numbers.
            ticks = 1000 ** int(np.log10(index[-1] / 1e8) // 3)
            since = pd.to_datetime(given, utc=True) - pd.Timestamp(0, tz="UTC")
            return pd.Index(since // pd.Timedelta(seconds=1) * ticks)
        if isinstance(index, pd.PeriodIndex):
            return _dates_as_periods(index, given.tz_localize(None))
    elif not is_dated(index):
        return given
    elif isinstance(index, pd.PeriodIndex) and _is_yearly(index) and given.min() > 999:
        return index[:1].repeat(len(given)) + (given.to_numpy() - index[0].year)
    raise _other_calendar(index, given)


def _same_hour(index: pd.DatetimeIndex, given: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """A daily close moves by an hour in UTC when the market's clocks change."""
    day, hour = pd.Timedelta(days=1), pd.Timedelta(hours=1)
    local = index.tz_localize(None)
    if len(index) < 2 or ((local - local[0]) % day != 0 * day).any():
        return given
    off = (given.tz_localize(None) - local[0] + hour) % day - hour
    return given - off.where(abs(off) == hour, 0 * day)


def _is_yearly(periods: pd.PeriodIndex) -> bool:
    return isinstance(periods.freq, pd.offsets.YearEnd)


def _dates_as_periods(index: pd.PeriodIndex, dates: pd.DatetimeIndex) -> pd.Index:
    """A period may be written as its first or its last day."""
    periods = dates.to_period(index.freq)
    first = (dates == periods.start_time).all()
    last = (dates == periods.end_time.normalize()).all()
    coarser = len(dates) > 2 and np.gcd.reduce(np.diff(periods.asi8)) > step_of(index)
    if not (first or last) or coarser:
        raise _other_calendar(index, dates)
    return periods


def _periods_as_dates(index: pd.DatetimeIndex, periods: pd.PeriodIndex) -> pd.Index:
    own = index.tz_localize(None).to_period(periods.freq)
    if (np.diff(own.asi8) == 1).all():
        if (own.start_time == index).all():
            return periods.start_time
        if (own.end_time.normalize() == index).all():
            return periods.end_time.normalize()
    raise _other_calendar(index, periods)


def _other_calendar(index: pd.Index, given: pd.Index) -> DataError:
    return DataError(
        f"The new rows ({', '.join(labels_of(given[:3]))}) are not on the model's "
        f"calendar, which ends {', '.join(labels_of(index[-3:]))}. Give them the same "
        "frequency and the same kind of time label."
    )


def closed_days(frame: pd.DataFrame, holidays: bool) -> pd.Index:
    """Empty rows of daily data on days of the week that never have a value.

    With `holidays`, also the few other empty rows among such working days.
    """
    index = frame.index
    if not isinstance(index, pd.DatetimeIndex) or len(index) < 10:
        return index[:0]
    empty = np.isnan(frame.to_numpy()).all(axis=1)
    if not empty.any() or empty.all() or not frequency_of(index).startswith("daily"):
        return index[:0]
    open_, week = index[~empty], working_week(index[~empty])
    if week is None:
        return index[:0]
    weekend = ~Calendar(week, False).works_on(index)
    inside = (open_[0] < index) & (index < open_[-1])
    # Where many rows are empty anyway, a weekday may have no value by chance.
    if (empty & inside & ~weekend).sum() > len(open_) / 4:
        return index[:0]
    if holidays and skips_only_holidays(
        open_, complete(pd.DatetimeIndex(open_, freq=None))
    ):
        return index[weekend | empty & inside]
    return index[weekend]
