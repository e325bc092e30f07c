"""Which series have seasons, and how many seasons their calendar has."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import DataWarning, warn
from pyvarbridge.core.matrices import Array
from pyvarbridge.core.terms import Terms
from pyvarbridge.core.text import listed
from pyvarbridge.core.time.calendar import Calendar
from pyvarbridge.core.time.index import is_dated, weekmask_of
from pyvarbridge.core.transforms import Transform, logged
from pyvarbridge.models.base.regression_checks import first_dependence
from pyvarbridge.models.base.result import Result
from pyvarbridge.models.base.sample import Sample
from pyvarbridge.native.unitroot.seasons import rows_to_test, season_test

# A p-value below this shows seasons. It is strict, because data that were adjusted for
# seasons often keep a trace of them, which is too weak to be worth the dummies.
_LEVEL = 0.001
# Among many series the level falls, to keep the chance of any false alarm below this.
_LEVEL_OF_ALL = 0.01
# A year's weeks, and the most parts of a day that "auto" gives a dummy each.
_WEEKS = 52
_MOST_PARTS_OF_A_DAY = 48
_DAYS_IN_A_YEAR = 365.25
# Rows without dates are most often quarters, months or days.
_USUAL_PERIODS = (4, 12, 7)

_HOLIDAYS = (
    "The rows skip holidays, so they were not tested for seasons. If the weekdays "
    "differ, give weekday dummies as exog."
)
_DUMMIES_IN_EXOG = (
    "The exogenous series already include seasonal dummies, so no more were added. To "
    "let a test decide, leave those out of exog."
)
_NO_USUAL_CYCLE = (
    "The rows' spacing has no usual cycle, so they were not tested for seasons. If "
    "they have one, give its number of rows with --season (season= in Python)."
)


@dataclass(frozen=True, eq=False, repr=False)
class Seasonality(Result):
    """A test of each series for seasons: the evidence behind ``season="auto"``.

    R's vars, urca and dlm have no such test, so it always runs in Python.

    Attributes
    ----------
    period
        The calendar's number of seasons, such as 12 for months. It is None if the
        calendar has none, the sample is too short to tell, or the exogenous series
        already include seasonal dummies.
    seasonal
        The names of the series that have seasons.
    table
        Each series' F `statistic` and `pvalue`. They are NaN for a series that could
        not be tested, such as one with too many gaps.
    level
        The p-value below which a series counts as seasonal.
    note
        Why seasons may have been missed, and what to do about it, or None. Rows
        without dates get a note only if a pattern repeats every 4, 7 or 12 rows.
    """

    period: int | None
    seasonal: tuple[Hashable, ...]
    table: pd.DataFrame
    level: float
    note: str | None

    @property
    def season(self) -> int | None:
        """The period if any series has seasons, and otherwise None."""
        return self.period if self.seasonal else None

    def _warn(self) -> None:
        """Tell a user who asked for ``"auto"`` if the question could not be decided."""
        if self.note is not None:
            warn(self.note, DataWarning)

    def _contents(self) -> Mapping[str, object]:
        return {**super()._contents(), "season": self.season}

    def _headline(self) -> str:
        if self.period is None:
            return (
                self.note
                or "The rows are years or have no dates, so they have no seasons."
            )
        found = listed(self.seasonal) if self.seasonal else "no series"
        return (
            f"Test for {self.period} seasons: found in {found} (p < {self.level:.2g})"
        )

    def _table(self) -> pd.DataFrame | None:
        return None if self.period is None else self.table


def find_seasons(sample: Sample, transform: Transform) -> Seasonality:
    """Test each series for the seasons of its calendar.

    Parameters
    ----------
    sample
        The series, which may have gaps.
    transform
        It says which series to test in logs. Its differences do not matter, because
        the test holds with or without a unit root.

    Returns
    -------
    Seasonality
        The series that have seasons, with the evidence.
    """
    index = sample.data.index
    period, note = calendar_period(index)
    if period is not None and len(index) < rows_to_test(period):
        note = (
            f"A test for {period} seasons needs {rows_to_test(period)} rows, and there "
            f"are {len(index)}. If the series have seasons, give --season {period} "
            "(season= in Python)."
        )
        period = None
    if period is not None and _exog_has_dummies(sample, period):
        note = _DUMMIES_IN_EXOG
        period = None

    names = pd.Index(sample.names, tupleize_cols=False)
    table = pd.DataFrame(np.nan, names, ["statistic", "pvalue"])
    level = min(_LEVEL, _LEVEL_OF_ALL / len(names))
    columns = logged(sample.values, transform.log).T
    if period is not None:
        seasons = _season_of_each_row(index, period)
        table[:] = np.array([season_test(one, seasons, period) for one in columns])
    elif _has_no_dates(index):
        note = _pattern_without_dates(sample, columns, level)
    seasonal = tuple(names[table["pvalue"] < level].tolist())
    return Seasonality(period, seasonal, table, level, note)


class SeasonFinder:
    """Finds the seasons that must be taken out of a series before a unit-root test.

    It tries the model's `season` and the calendar's period. Where there is neither
    and the rows have no dates, it tries quarters, months and weekdays.
    """

    def __init__(self, index: pd.Index, season: int | None) -> None:
        period = calendar_period(index)[0]
        periods = [one for one in dict.fromkeys([season, period]) if one is not None]
        if not periods and _has_no_dates(index):
            periods = list(_USUAL_PERIODS)
        self._seasons = {one: _season_of_each_row(index, one) for one in periods}

    def seasons_of(self, series: Array, level: float = _LEVEL) -> Array | None:
        """Return the season of each row, or None if `series` shows no seasons."""
        found = None
        smallest = level
        for period, seasons in self._seasons.items():
            test = season_test(series, seasons, period)
            # Without its seasons, an exact pattern would leave nothing to test.
            if test.pvalue < smallest and np.isfinite(test.value):
                found = seasons
                smallest = test.pvalue
        return found


def _pattern_without_dates(sample: Sample, columns: Array, level: float) -> str | None:
    """Return a note on the first series that looks seasonal, if there is one."""
    finder = SeasonFinder(sample.data.index, None)
    for name, column in zip(sample.names, columns):
        seasons = finder.seasons_of(column, level)
        if seasons is not None:
            period = int(seasons.max()) + 1
            if _exog_has_dummies(sample, period):
                continue
            return (
                f"The rows have no dates, but {name} has a pattern that repeats every "
                f"{period} rows. If those are seasons, give --season {period} (season= "
                "in Python)."
            )
    return None


def _exog_has_dummies(sample: Sample, period: int) -> bool:
    """Tell whether dummies for `period` seasons would be collinear with exog."""
    exog = sample.exog.iloc[: len(sample.data)].to_numpy(dtype=np.float64)
    known = ~np.isnan(exog).any(axis=1)
    if exog.shape[1] == 0 or known.sum() <= period + exog.shape[1]:
        return False
    terms = Terms("const", period).on(sample.data.index)
    dummies = terms.matrix(0, len(exog))[known]
    exog = exog[known]
    # An exogenous series that has not moved is collinear with the constant alone.
    exog = exog[:, np.ptp(exog, axis=0) > 0]
    without = first_dependence(np.hstack([dummies[:, :1], exog]))
    return without is None and first_dependence(np.hstack([dummies, exog])) is not None


def _has_no_dates(index: pd.Index) -> bool:
    """Tell mere row numbers from dates, and from years written as whole numbers."""
    return not (is_dated(index) or 1500 <= index[0] <= index[-1] <= 2200)


def _season_of_each_row(index: pd.Index, period: int) -> Array:
    terms = Terms(season=period).on(index)
    return terms.season_of_rows(0, len(index)).astype(np.float64)


def calendar_period(index: pd.Index) -> tuple[int | None, str | None]:
    """Return the number of rows in the calendar's cycle, and a note for the user.

    The cycle is a day for parts of a day, a week for days, and otherwise a year. The
    number is None if there is no cycle. The note is None unless the rows could have
    seasons all the same.
    """
    if not is_dated(index) or len(index) < 2:
        return None, None

    days = _days_between_rows(index)
    if days > 0.9 * _DAYS_IN_A_YEAR:
        return None, None
    if days == 1:
        return _days_in_the_week(index)
    if days == 7:
        return _WEEKS, None
    if days == 14:
        return _WEEKS // 2, None
    for parts in range(2, _MOST_PARTS_OF_A_DAY + 1):
        if np.isclose(days * parts, 1):
            return parts, None
    for parts in (2, 3, 4, 6, 12):
        # Months differ in length. Rows exactly four weeks apart are not months.
        if abs(days * parts / _DAYS_IN_A_YEAR - 1) < 0.04:
            return parts, None
    return None, _NO_USUAL_CYCLE


def _days_between_rows(index: pd.Index) -> float:
    """Return the usual step, by the local clock, from the first few rows."""
    first = index[:25]
    if isinstance(first, pd.PeriodIndex):
        # pandas before version 3 has no timestamps for years such as 1600.
        if first.freq.name[0] in "AYQM":
            months = np.diff(first.year * 12 + first.month)
            return float(np.median(months)) * _DAYS_IN_A_YEAR / 12
        first = first.start_time
    local = first.tz_localize(None)
    steps = (local[1:] - local[:-1]) / pd.Timedelta(days=1)
    return float(np.sort(steps)[(len(steps) - 1) // 2])


def _days_in_the_week(index: pd.Index) -> tuple[int | None, str | None]:
    calendar = Calendar.of(index)
    if calendar.holidays:
        return None, _HOLIDAYS
    step = index.freq if isinstance(index, pd.PeriodIndex) else calendar.step
    if isinstance(step, pd.offsets.BusinessDay):
        return weekmask_of(step).count("1"), None
    return 7, None
