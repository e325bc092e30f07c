"""A saved model's calendar: it gives rows that arrive later their place in time."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import DataError, DataWarning, warn
from pyvarbridge.core.text import listed
from pyvarbridge.core.time.index import (
    MONDAY_TO_FRIDAY,
    Step,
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

# So many working days in a row may pass without a row, and be no gap.
_LONGEST_HOLIDAY = 6
# Whole numbers above this are Unix times: it is the count of seconds in March 1973.
_EARLIEST_UNIX_TIME = 1e8


@dataclass(frozen=True, eq=False)
class Calendar:
    """The times at which a model expects rows.

    Attributes
    ----------
    step
        A pandas offset for dates, and otherwise a count of periods or units.
    holidays
        Whether rows are trading days, so that a few weekdays without one are no gap.
    """

    step: Step
    holidays: bool

    @classmethod
    def of(cls, index: pd.Index) -> "Calendar":
        """Return the calendar that the times in `index` follow."""
        step = step_of(index)
        if not isinstance(step, pd.offsets.CustomBusinessDay):
            return cls(step, _skips_periods(index))
        week = weekmask_of(step)
        if week == MONDAY_TO_FRIDAY:
            return cls(pd.offsets.BusinessDay(), True)
        holidays = bool(step.holidays) or _skips_periods(index)
        return cls(pd.offsets.CustomBusinessDay(weekmask=week), holidays)

    def following(self, index: pd.Index, count: int) -> pd.Index:
        """Return the `count` times that come after the last one in `index`."""
        return run_of(index, index[-1], self.step, count + 1)[1:]

    def spelled_out(self, index: pd.Index, labels: pd.Series) -> pd.Series:
        """Put the Q or W into labels of quarters or weeks that are only digits.

        A lone 2018:01 or 202105 would otherwise be read as a month.
        """
        if isinstance(getattr(index, "freq", None), pd.offsets.QuarterEnd):
            pattern = r"^(\d{4})[:.]0?([1-4])$"
            replacement = r"\1Q\2"
        elif self.step == pd.offsets.Day(7):
            pattern = r"^(\d{4})-?([0-5]\d)$"
            replacement = r"\1W\2"
        else:
            return labels
        if not re.match(pattern, str(labels.iloc[0])):
            return labels
        return labels.astype(str).str.replace(pattern, replacement, regex=True)

    def works_on(self, days: pd.Index) -> np.ndarray:
        """Mark the `days` that are within the working week."""
        if not isinstance(self.step, pd.offsets.BusinessDay):
            return np.ones(len(days), dtype=bool)
        week = np.array(list(weekmask_of(self.step)))
        return week[days.dayofweek] == "1"

    def extend(self, index: pd.Index, given: pd.Index, longest_skip: int) -> pd.Index:
        """Continue `index` until it holds every entry of `given` from its start on.

        Times that are off this calendar are refused, and so is one that comes after
        more than `longest_skip` periods with no row.
        """
        # Most often, the given times are just the next ones.
        if isinstance(index, pd.PeriodIndex):
            ordinals = np.concatenate([index.asi8, given.asi8])
            if (ordinals[1:] - ordinals[:-1] == self.step).all():
                return periods_like(index, ordinals)
        elif len(given) == 1 and given[0] == index[-1] + self.step:
            return index.append(given)

        check_years(index, given)
        if self.holidays:
            longest_skip = max(longest_skip, _LONGEST_HOLIDAY)
        later = given[given > index[-1]]
        ahead = self._times_reaching(index, later, longest_skip)
        # Place -1 stands for the last entry of the index.
        places = np.append(-1, ahead.searchsorted(later))
        skips = np.diff(places) - 1
        recent = given[given >= index[0]]
        if self.holidays:  # A day that was taken for a holiday may only have been late.
            index = index.union(recent[(recent < index[-1]) & self.works_on(recent)])
        whole = index.append(ahead[: places[-1] + 1])

        steps = np.diff(whole.get_indexer(recent))
        coarser = len(steps) > 1 and np.gcd.reduce(steps) > 1
        if coarser and isinstance(given, pd.DatetimeIndex):
            raise _other_calendar(index, recent)
        too_late = np.flatnonzero(skips > longest_skip)
        if len(too_late):
            raise DataError(
                f"{label_at(later, too_late[0])} comes after more than {longest_skip} "
                "periods with no row. Correct the date, or give those periods empty "
                "rows."
            )
        is_on_calendar = recent.isin(whole)
        if not is_on_calendar.all():
            raise _other_calendar(index, recent[~is_on_calendar])

        if not self.holidays:
            return whole
        added = whole[len(index) :]
        in_short_break = np.repeat(skips <= _LONGEST_HOLIDAY, skips + 1)
        return index.append(added[added.isin(later) | ~in_short_break])

    def _times_reaching(
        self, index: pd.Index, later: pd.Index, longest_skip: int
    ) -> pd.Index:
        """Return times after `index`, up to the last of `later` if that is near."""
        ahead = self.following(index, len(later))
        while len(later) and ahead[-1] < later[-1]:
            if len(ahead) > (longest_skip + 1) * len(later):
                break
            ahead = self.following(index, 2 * len(ahead))
        return ahead


def _skips_periods(index: pd.Index) -> bool:
    return len(complete(index)) > len(index)


def on_calendar(index: pd.Index, frame: pd.DataFrame) -> pd.DataFrame:
    """Give `frame` the labels and the step of `index`, with missing rows between."""
    times = match_calendar(index, frame.index)
    if times is not frame.index:
        frame = frame.set_axis(times)
    calendar = Calendar.of(index)
    first = frame.index[:1]
    if calendar.following(first, len(frame) - 1).equals(frame.index[1:]):
        return frame
    whole = calendar.extend(first, frame.index, longest_skip=1000)
    if len(whole) > len(frame):
        skipped = listed(labels_of(whole.difference(frame.index)), most=5)
        warn(f"No row for {skipped}: taken as missing.", DataWarning)
    return frame.reindex(whole)


def match_calendar(index: pd.Index, given: pd.Index) -> pd.Index:
    """Write the times `given` in the kind of label that `index` uses."""
    if isinstance(given, pd.PeriodIndex):
        return _match_periods(index, given)
    if isinstance(given, pd.DatetimeIndex):
        return _match_dates(index, given)
    return _match_numbers(index, given)


def _match_periods(index: pd.Index, periods: pd.PeriodIndex) -> pd.Index:
    if periods.dtype == index.dtype:
        return periods
    if isinstance(index, pd.DatetimeIndex):
        return _periods_as_dates(index, periods)
    if not is_dated(index) and _is_yearly(periods):
        return pd.Index(periods.year.astype(np.int64))
    raise _other_calendar(index, periods)


def _match_dates(index: pd.Index, dates: pd.DatetimeIndex) -> pd.Index:
    """Write `dates` as `index` does: in its time zone, as periods or as Unix times."""
    if isinstance(index, pd.DatetimeIndex):
        if index.tz and dates.tz:
            return _at_the_same_hour(index, dates.tz_convert(index.tz))
        if not index.tz and not dates.tz:
            return dates
    elif isinstance(index, pd.PeriodIndex):
        return _dates_as_periods(index, dates.tz_localize(None))
    elif index[-1] > _EARLIEST_UNIX_TIME:
        return _dates_as_unix_times(index, dates)
    raise _other_calendar(index, dates)


def _match_numbers(index: pd.Index, numbers: pd.Index) -> pd.Index:
    if not is_dated(index):
        return numbers
    if isinstance(index, pd.PeriodIndex) and _is_yearly(index) and numbers.min() > 999:
        years_from_start = numbers.to_numpy() - index[0].year
        return index[:1].repeat(len(numbers)) + years_from_start
    raise _other_calendar(index, numbers)


def _at_the_same_hour(
    index: pd.DatetimeIndex, given: pd.DatetimeIndex
) -> pd.DatetimeIndex:
    """Move times that are one hour off the daily time of `index` onto it.

    A daily close moves by an hour in UTC when the market's clocks change.
    """
    day = pd.Timedelta(days=1)
    hour = pd.Timedelta(hours=1)
    zero = pd.Timedelta(0)
    local = index.tz_localize(None)
    if len(index) < 2 or ((local - local[0]) % day != zero).any():
        return given
    shift = (given.tz_localize(None) - local[0] + hour) % day - hour
    return given - shift.where(abs(shift) == hour, zero)


def _is_yearly(periods: pd.PeriodIndex) -> bool:
    return isinstance(periods.freq, pd.offsets.YearEnd)


def _dates_as_unix_times(index: pd.Index, dates: pd.DatetimeIndex) -> pd.Index:
    """Count from 1970 in the unit of `index`: seconds, thousandths and so on."""
    ticks_per_second = 1000 ** int(np.log10(index[-1] / _EARLIEST_UNIX_TIME) // 3)
    elapsed = pd.to_datetime(dates, utc=True) - pd.Timestamp(0, tz="UTC")
    return pd.Index(elapsed // pd.Timedelta(seconds=1) * ticks_per_second)


def _dates_as_periods(index: pd.PeriodIndex, dates: pd.DatetimeIndex) -> pd.Index:
    """Return the periods of which the `dates` are all the first or all the last day."""
    periods = dates.to_period(index.freq)
    first_days = (dates == periods.start_time).all()
    last_days = (dates == periods.end_time.normalize()).all()
    coarser = len(dates) > 2 and np.gcd.reduce(np.diff(periods.asi8)) > step_of(index)
    if not (first_days or last_days) or coarser:
        raise _other_calendar(index, dates)
    return periods


def _periods_as_dates(index: pd.DatetimeIndex, periods: pd.PeriodIndex) -> pd.Index:
    """Return the periods' first or last days, whichever `index` uses."""
    index_periods = index.tz_localize(None).to_period(periods.freq)
    if (np.diff(index_periods.asi8) == 1).all():
        if (index_periods.start_time == index).all():
            return periods.start_time
        if (index_periods.end_time.normalize() == index).all():
            return periods.end_time.normalize()
    raise _other_calendar(index, periods)


def _other_calendar(index: pd.Index, given: pd.Index) -> DataError:
    return DataError(
        f"The new rows ({', '.join(labels_of(given[:3]))}) are not on the model's "
        f"calendar, which ends {', '.join(labels_of(index[-3:]))}. Give them the same "
        "frequency and the same kind of time label."
    )


def closed_days(frame: pd.DataFrame, holidays: bool) -> pd.Index:
    """Return the rows of daily data on days of the week that never have a value.

    With `holidays`, also return the few other empty rows among the working days.
    """
    index = frame.index
    no_days = index[:0]
    if not isinstance(index, pd.DatetimeIndex) or len(index) < 10:
        return no_days
    empty = np.isnan(frame.to_numpy()).all(axis=1)
    if not empty.any() or empty.all() or not frequency_of(index).startswith("daily"):
        return no_days
    open_days = index[~empty]
    week = working_week(open_days)
    if week is None:
        return no_days
    weekend = ~Calendar(week, holidays=False).works_on(index)
    empty_inside = empty & (open_days[0] < index) & (index < open_days[-1])
    # Where many rows are empty anyway, a weekday may have no value by chance.
    if (empty_inside & ~weekend).sum() > len(open_days) / 4:
        return no_days
    if holidays:
        working_days = complete(pd.DatetimeIndex(open_days, freq=None))
        if skips_only_holidays(open_days, working_days):
            return index[weekend | empty_inside]
    return index[weekend]
