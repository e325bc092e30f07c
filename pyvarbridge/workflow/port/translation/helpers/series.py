"""Helpers for time series."""

import operator
from collections.abc import Sequence

import numpy as np
import pandas as pd


def regular_times(start: float, count: int, frequency: float) -> pd.Index:
    """Years, quarters or months if the times are such, and else times as numbers."""
    code = {1: "Y", 4: "Q", 12: "M"}.get(int(frequency) if frequency % 1 == 0 else 0)
    periods = round(start * frequency, 5)
    if code and 1000 <= start < 3000 and periods % 1 == 0:
        year, period = divmod(round(periods), int(frequency))
        first = pd.Period(f"{year}-{period * 12 // int(frequency) + 1:02}", freq=code)
        return pd.period_range(first, periods=count)
    return pd.Index(np.round((periods + np.arange(count)) / frequency, 9), name="time")


def decimal_time(time: float | Sequence[float], frequency: float) -> float:
    """A time as a number: 1990.25 for (1990, 2), if there are four periods a year."""
    year, *period = np.ravel(time)
    return float(year + (period[0] - 1) / frequency if period else year)


def time_series(
    values: np.ndarray | pd.DataFrame,
    start: float | Sequence[float] | None = None,
    end: float | Sequence[float] | None = None,
    frequency: float = 1,
) -> pd.Series | pd.DataFrame:
    """Date the rows. With both `start` and `end`, they are cut or repeated to fit."""
    table = pd.DataFrame(values) if np.ndim(values) == 2 else pd.Series(values)
    first = 1.0 if start is None else decimal_time(start, frequency)
    if end is not None and start is None:
        first = decimal_time(end, frequency) - (len(table) - 1) / frequency
    elif end is not None:
        count = int((decimal_time(end, frequency) - first) * frequency + 1.01)
        table = table.iloc[np.arange(count) % len(table)]
    return table.set_axis(regular_times(first, len(table), frequency)).astype(float)


def frequency_of(series: pd.Series | pd.DataFrame) -> float:
    """The number of rows in a year, or in another unit of time."""
    times = series.index
    if isinstance(times, pd.PeriodIndex):
        return {"Q": 4, "M": 12}.get(times.freqstr[0], 1)
    frequency = round((len(times) - 1) / (times[-1] - times[0]), 4)
    return int(frequency) if frequency % 1 == 0 else frequency


def decimal_years(times: pd.Index | pd.Series) -> np.ndarray:
    """Times as numbers, such as 1990.25 for the second quarter of 1990."""
    index = pd.Index(times)
    if isinstance(index, pd.PeriodIndex):
        return (index.year + (index.asfreq("M", "start").month - 1) / 12).to_numpy()
    return index.to_numpy(dtype=float)


def year_and_period(series: pd.Series | pd.DataFrame, row: int) -> np.ndarray:
    """The time of one row, such as (1990, 2) for the second quarter of 1990."""
    frequency = frequency_of(series)
    year, period = divmod(
        decimal_years(series.index)[row] * frequency + 1e-5, frequency
    )
    return np.array([year, period + 1], dtype=int)


def seasons_of(series: pd.Series | pd.DataFrame) -> pd.Series:
    """Each row's place in its year, counted from 1."""
    frequency = frequency_of(series)
    periods = np.round(decimal_years(series.index) * frequency)
    return pd.Series(periods % frequency + 1, series.index)


def time_window(
    series: pd.Series | pd.DataFrame,
    start: float | Sequence[float] = -np.inf,
    end: float | Sequence[float] = np.inf,
) -> pd.Series | pd.DataFrame:
    """The rows from `start` to `end`, both included."""
    frequency = frequency_of(series)
    times = decimal_years(series.index)
    first = int(np.searchsorted(times, decimal_time(start, frequency) - 1e-5))
    last = int(np.searchsorted(times, decimal_time(end, frequency) + 1e-5))
    return series.iloc[first:last]


def replace_window(
    series: pd.Series | pd.DataFrame,
    values: float | np.ndarray,
    start: float | Sequence[float] = -np.inf,
    end: float | Sequence[float] = np.inf,
) -> pd.Series | pd.DataFrame:
    """A copy with other values from `start` to `end`."""
    changed = series.copy()
    changed.loc[time_window(series, start, end).index] = values
    return changed


def delay_series(
    series: pd.Series | pd.DataFrame, periods: int
) -> pd.Series | pd.DataFrame:
    """The same values, dated so many periods later."""
    frequency = frequency_of(series)
    start = decimal_years(series.index)[0] + periods / frequency
    return series.set_axis(regular_times(start, len(series), frequency))


def at_shared_times(
    left: pd.Series | pd.DataFrame, sign: str, right: pd.Series | pd.DataFrame
) -> pd.Series | pd.DataFrame:
    """Arithmetic on two series, at the times that both have. Columns go by place."""
    operations = {
        **{"+": operator.add, "-": operator.sub, "*": operator.mul},
        **{"/": operator.truediv, "**": operator.pow},
        **{"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge},
    }
    left, right = left.align(right, join="inner", axis=0)
    found = operations[sign](
        pd.DataFrame(left).to_numpy(), pd.DataFrame(right).to_numpy()
    )
    if left.ndim == right.ndim == 1:
        return pd.Series(found[:, 0], left.index)
    wider = max(pd.DataFrame(left), pd.DataFrame(right), key=lambda x: x.shape[1])
    return pd.DataFrame(found, left.index, wider.columns)


def aggregate_periods(
    series: pd.Series | pd.DataFrame, frequency: int, how: str
) -> pd.Series | pd.DataFrame:
    """Combine runs of rows from the first on, to get fewer in a year."""
    size = int(frequency_of(series) // frequency)
    whole = series.iloc[: len(series) // size * size]
    runs = np.arange(len(whole)) // size
    found = whole.groupby(runs).agg(how).mask(whole.isna().groupby(runs).any())
    start = decimal_years(series.index)[0]
    return found.set_axis(regular_times(start, len(found), frequency))


def by_period(
    series: pd.Series | pd.DataFrame, period: str, how: str
) -> pd.Series | pd.DataFrame:
    """One row for each week, month, quarter or year, dated by its last row."""
    periods = pd.PeriodIndex(series.index, freq=period)
    found = series.groupby(periods).agg(lambda x: getattr(np, how)(x.to_numpy()))
    return found.set_axis(series.index[~periods.duplicated(keep="last")])


def date_sequence(
    start: pd.Timestamp,
    step: pd.DateOffset,
    end: pd.Timestamp | None = None,
    count: int | None = None,
) -> pd.Series:
    """Dates from `start` in equal steps, up to `end` or `count` of them."""
    return pd.Series(pd.date_range(start, end, periods=count, freq=step))
