"""Read a column of time labels as periods or dates."""

import re

import numpy as np
import numpy.typing as npt
import pandas as pd

from pyvarbridge.core.matrices import Array
from pyvarbridge.core.time.dates import (
    LOCAL_DATE,
    formatted_dates,
    iso_dates,
    local_dates,
)

#: Examples of time labels, for messages.
FORMS = "2001, 2001Q2, 2001-04 or 2001-04-30"

# The patterns are for lower case. A `part` is a quarter, month or week of the `year`.
_YEAR = r"(?P<year>1[5-9]\d\d|2[01]\d\d)"
_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()
_MONTH_NAME = rf"(?P<part>{'|'.join(_MONTHS)})[a-z]*"
_PERIODS_PER_YEAR = {
    rf"{_YEAR}(?:\.0+)?": 1,  # 2001
    rf"{_YEAR}[-: ]?q(?P<part>[1-4])": 4,  # 2001Q2
    rf"q(?P<part>[1-4])[-/ ]?{_YEAR}": 4,  # Q2 2001
    rf"{_YEAR}[-/]?(?P<part>0[1-9]|1[0-2])": 12,  # 2001-04
    rf"(?P<part>0?[1-9]|1[0-2])[-/]{_YEAR}": 12,  # 4/2001
    rf"{_YEAR}[- ]?m(?P<part>0?[1-9]|1[0-2])": 12,  # 2001M04
    rf"{_MONTH_NAME}[- ]?{_YEAR}": 12,  # April 2001
    rf"{_YEAR}[- ]?{_MONTH_NAME}": 12,  # 2001 Apr
    rf"(?P<part>[1-4])q ?{_YEAR}": 4,  # 2Q2001
}
_FISCAL_YEAR = rf"(?:fy ?)?{_YEAR}[-/](?:\d\d)?(?P<part>\d\d)"  # FY 2001/02
_RATS_PERIOD = rf"{_YEAR}:(?P<part>0?[1-9]|1[0-2])"  # 2001:2, a quarter or a month
_WEEK = rf"{_YEAR}[- ]?w(?P<part>[0-5]?\d)"  # 2001-W17
_BARE_WEEK = rf"{_YEAR}-?(?P<part>[0-5]\d)"  # 200117
_HALF_YEAR = rf"{_YEAR}[- ]?[sh](?P<part>[12])"  # 2001H1
_EUROSTAT_DAY = r"(\d{4})m(\d\d)d(\d\d)"  # 2001M04D30
_DECIMAL_YEAR = rf"{_YEAR}(?:\.\d+)?"  # 2001.25
_ISO_DATE = r"\d{4}([-/]\d\d?[-/]\d\d?([t ]\d\d?:\d\d.*)?|[01]\d[0-3]\d)"
_WORDED_DATE_LAYOUTS = {
    r"\d\d?[- ][a-z]{3}[- ]\d{4}": "%d %b %Y",
    r"\d\d?[- ][a-z]{3}[- ]\d\d": "%d %b %y",
    r"[a-z]{3}\.? \d\d?,? \d{4}": "%b %d %Y",
}
_EXCEL_MONTH = r"[a-z]{3}-\d\d"  # Apr-01. Years 69 to 99 are of the last century.
# Its group keeps the first three letters, which tell a month.
_LONG_WORD = r"([a-z]{3})[a-z]+"

_PATTERNS = [
    _FISCAL_YEAR,
    _DECIMAL_YEAR,
    _ISO_DATE,
    LOCAL_DATE,
    _EXCEL_MONTH,
    _RATS_PERIOD,
    _WEEK,
    _HALF_YEAR,
    _EUROSTAT_DAY,
    *_WORDED_DATE_LAYOUTS,
    *_PERIODS_PER_YEAR,
]
# One pattern may not name two groups alike, so the names are taken out.
_ANY_FORM = re.compile(re.sub(r"\?P<\w+>", "?:", "|".join(_PATTERNS)), re.ASCII)


def parse_time(column: pd.Series) -> pd.Index | None:
    """Return the column as periods or dates, or None if it holds neither."""
    if column.dtype.kind == "M" or isinstance(column.dtype, pd.PeriodDtype):
        return pd.Index(column.array)
    if column.empty or column.isna().any():
        return None
    first = str(column.iloc[0]).strip()
    if not looks_like_time(first) and not re.fullmatch(rf"{_YEAR}[0-5]\d", first):
        return None
    text = column.astype(str).str.strip().str.lower()
    times = _parse_periods(text)
    if times is not None:
        return times
    if _all_match(text, _WEEK):
        return weeks(*_years_and_parts(text, _WEEK))
    if _all_match(text, _BARE_WEEK):
        return _parse_bare_weeks(text)
    if _all_match(text, _DECIMAL_YEAR):
        return _parse_decimal_years(text.astype(float).to_numpy())
    return _parse_dates(text)


def looks_like_time(cell: object) -> bool:
    """Tell whether one cell has any of the forms that `parse_time` reads."""
    text = re.sub(_LONG_WORD, r"\1", str(cell).strip().lower())
    return bool(_ANY_FORM.fullmatch(text))


def periods(year: npt.ArrayLike, part: npt.ArrayLike, per_year: int) -> pd.PeriodIndex:
    """Build years, quarters or months; `part` counts from 1 within the year."""
    # Period("1970Q1") and the like avoid the aliases that pandas renamed.
    origin = pd.Period({1: "1970", 4: "1970Q1", 12: "1970-01"}[per_year])
    offsets = (np.asarray(year) - 1970) * per_year + np.asarray(part) - 1
    return pd.PeriodIndex([origin]).repeat(len(offsets)) + offsets.astype(np.int64)


def weeks(year: npt.ArrayLike, week: npt.ArrayLike) -> pd.DatetimeIndex | None:
    """Return the first days of numbered weeks, or None if a week does not exist.

    They are the Mondays of ISO weeks or, if a week 53 rules those out, the Sundays of
    American weeks.
    """
    years = np.asarray(year)
    numbers = np.asarray(week)
    into_the_year = pd.to_timedelta(7 * (numbers - 1), unit="D")
    for days_before_monday in (0, 1):
        days = _start_of_week_one(years, days_before_monday) + into_the_year
        next_year = _start_of_week_one(years + 1, days_before_monday)
        if numbers.min() > 0 and (days < next_year).all():
            return pd.DatetimeIndex(days, freq=None)
    return None


def _start_of_week_one(years: np.ndarray, days_before_monday: int) -> pd.DatetimeIndex:
    """Return the first day of the week that holds 4 January."""
    fourth = periods(years, 1, 1).start_time + pd.Timedelta(days=3)
    days_into_week = (fourth.dayofweek + days_before_monday) % 7
    return fourth - pd.to_timedelta(days_into_week, unit="D")


def part_number(text: str) -> str:
    """Reduce "Q2", "M04" or "April" to its digits."""
    text = text.strip().lower()
    if text[:3] in _MONTHS:
        return str(_MONTHS.index(text[:3]) + 1)
    return text.lstrip("qm")


def _all_match(text: pd.Series, pattern: str) -> bool:
    compiled = re.compile(pattern, re.ASCII)
    return all(compiled.fullmatch(cell) for cell in text)


def _years_and_parts(text: pd.Series, pattern: str) -> tuple[pd.Series, pd.Series]:
    """Return the two numbers in each label. A label of a whole year has part 1."""
    fields = text.str.extract(f"^{pattern}$")
    if "part" not in fields:
        fields["part"] = "1"
    return fields["year"].astype(int), fields["part"].map(part_number).astype(int)


def _parse_periods(text: pd.Series) -> pd.Index | None:
    """Read years, quarters or months. Half-years become their first days."""
    if _all_match(text, _FISCAL_YEAR):
        years, ends = _years_and_parts(text, _FISCAL_YEAR)
        if ((years + 1) % 100 == ends).all():
            return periods(years, 1, 1)
    for pattern, per_year in _PERIODS_PER_YEAR.items():
        if _all_match(text, pattern):
            years, parts = _years_and_parts(text, pattern)
            return periods(years, parts, per_year)
    if _all_match(text, _RATS_PERIOD):
        years, parts = _years_and_parts(text, _RATS_PERIOD)
        quarterly = parts.max() <= 4 and years.nunique() > 1
        return periods(years, parts, 4 if quarterly else 12)
    if _all_match(text, _HALF_YEAR):
        years, halves = _years_and_parts(text, _HALF_YEAR)
        first_months = 6 * halves - 5
        return periods(years, first_months, 12).start_time
    return None


def _parse_bare_weeks(text: pd.Series) -> pd.DatetimeIndex | None:
    """Read weeks such as 202105, if most follow one another.

    Other numbers can have this form by chance.
    """
    days = weeks(*_years_and_parts(text, _BARE_WEEK))
    if days is None:
        return None
    steps = np.diff(days.sort_values().unique().to_numpy())
    mostly_weekly = len(steps) and np.mean(steps == np.timedelta64(7, "D")) > 0.8
    return days if mostly_weekly else None


def _parse_decimal_years(values: Array) -> pd.PeriodIndex | None:
    """Read R's ``time(ts)``: 2001.25 is a second quarter, 2001.083 a February."""
    for per_year in (4, 12):
        count = np.round(values * per_year).astype(np.int64)
        if np.abs(values - count / per_year).max() < 0.004:
            return periods(count // per_year, count % per_year + 1, per_year)
    # Or 2001.1 to 2001.4, and 2001.01 to 2001.12, if they follow one another.
    for per_year, scale in ((4, 10), (12, 100)):
        parts = values % 1 * scale
        whole = np.allclose(parts, parts.round())
        if whole and 0.5 < parts.min() <= parts.max() < per_year + 0.5:
            times = periods(values.astype(int), parts.round().astype(int), per_year)
            if len(times) > 2 and (np.abs(np.diff(times.asi8)) == 1).all():
                return times
    return None


def _parse_dates(text: pd.Series) -> pd.Index | None:
    """Read days, times of day, or Excel's months."""
    if _all_match(text, _EUROSTAT_DAY):
        text = text.str.replace(_EUROSTAT_DAY, r"\1-\2-\3", regex=True)
    if _all_match(text, _ISO_DATE):
        return iso_dates(text.str.upper())
    abbreviated = text.str.replace(_LONG_WORD, r"\1", regex=True)
    for pattern, layout in _WORDED_DATE_LAYOUTS.items():
        if _all_match(abbreviated, pattern):
            spaced = abbreviated.str.replace(r"[-,. ]+", " ", regex=True)
            return formatted_dates(spaced, layout)
    if _all_match(text, _EXCEL_MONTH):
        months = formatted_dates(text, "%b-%y")
        return None if months is None else periods(months.year, months.month, 12)
    if _all_match(text, LOCAL_DATE):
        return local_dates(text, text.name)
    return None
