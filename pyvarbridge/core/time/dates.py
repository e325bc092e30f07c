"""Read text as dates: with or without an offset from UTC, and day or month first."""

import re
from collections.abc import Hashable

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import DataError
from pyvarbridge.core.time.index import check_years, complete, mistyped_year
from pyvarbridge.core.time.zones import fixed_zone, zone_with

#: A date with the year last, such as 30/04/2001 or 4.30.01, and perhaps a time of day.
LOCAL_DATE = (
    r"(?P<first>\d\d?)[-/.](?P<second>\d\d?)[-/.](?P<year>\d{4}|\d\d)"
    r"(?P<clock> \d\d?:\d\d(?::\d\d)?(?: ?[aApP][mM])?)?"
)
# The end of a time of day, and then its offset from UTC.
_OFFSET = r"(:\d\d(?:\.\d+)?) ?(?P<offset>Z|UTC|[-+]\d\d(?::?\d\d)?)$"
_TWELVE_HOUR_CLOCK = r"(?P<hour>\d\d?)(?P<rest>(?::\d\d)+) ?(?P<half>[AP])M$"
_IMPOSSIBLE_MONTH = r"^\d{4}[-/](?:1[3-9]|[2-9]\d)[-/]"
# Every version of pandas holds dates in these years.
_FIRST_YEAR = 1678
_LAST_YEAR = 2261


def iso_dates(text: pd.Series) -> pd.DatetimeIndex | None:
    """Read dates written year first, or return None if one does not exist."""
    # pandas reads an impossible month as the day, and would so hide a wrong order.
    if text.str.contains(_IMPOSSIBLE_MONTH).any():
        return None
    text = text.str.replace(_TWELVE_HOUR_CLOCK, _on_24_hours, case=False, regex=True)
    if re.search(_OFFSET, text.iloc[0]):
        return _zoned_dates(text)
    # From version 2, pandas otherwise holds every row to the form of the first.
    return formatted_dates(text, None if pd.__version__ < "2" else "ISO8601")


def formatted_dates(text: pd.Series, layout: str | None) -> pd.DatetimeIndex | None:
    """Read dates in a `layout` of ``strptime``, or return None if one does not fit."""
    try:
        dates = pd.to_datetime(text, format=layout)
    except (ValueError, OverflowError):
        years = pd.to_numeric(text.str.extract(r"^(\d{4})[-/]")[0])
        far = text[(years < _FIRST_YEAR) | (years > _LAST_YEAR)]
        # Dates that are all early may be meant, and are only beyond pandas.
        if len(far) and (len(far) < len(text) or years.max() > _LAST_YEAR):
            raise mistyped_year(far.iloc[0]) from None
        return None
    return pd.DatetimeIndex(dates) if dates.dtype.kind == "M" else None


def _on_24_hours(clock: re.Match[str]) -> str:
    """Rewrite 1:30 PM as 13:30."""
    hour = int(clock["hour"]) % 12
    if clock["half"].upper() == "P":
        hour += 12
    return f"{hour:02}{clock['rest']}"


def _zoned_dates(text: pd.Series) -> pd.DatetimeIndex | None:
    """Read times with offsets from UTC.

    Offsets that change become a zone that changes with them. Others become UTC.
    """
    written = text.str.extract(_OFFSET)["offset"]
    written = written.str.replace(r"Z|UTC", "+00", regex=True)
    local = iso_dates(text.str.replace(_OFFSET, r"\1", regex=True))
    if local is None or written.isna().any():
        return None
    if (local == local.normalize()).all():  # Local midnights are days.
        return local
    hhmm = written.str.replace(":", "").str.ljust(5, "0").astype(int).to_numpy()
    hours, minutes = np.divmod(np.abs(hhmm), 100)
    offsets = pd.to_timedelta(np.sign(hhmm) * (hours * 60 + minutes), unit="m")
    check_years(local)  # While the dates are still as they were written.
    instants = (local - offsets).tz_localize("UTC")
    if offsets.nunique() > 1:
        return instants.tz_convert(zone_with(instants, offsets) or "UTC")
    only_hours = len(written.iloc[0]) == 3  # Such as +03, which PostgreSQL writes.
    if only_hours and hhmm[0] != 0:
        return instants.tz_convert(fixed_zone(offsets[0]))
    return instants


def with_year_first(column: pd.Series, day_first: bool) -> pd.Series:
    """Rewrite dates such as 30/04/2001 as year-month-day, and leave all else."""
    last_recent_year = _last_year_after_2000(column)

    def rewrite(cell: object) -> object:
        date = _match_local_date(cell)
        if date is None:
            return cell
        day = date["first"] if day_first else date["second"]
        month = date["second"] if day_first else date["first"]
        year = int(date["year"])
        if year <= last_recent_year:
            year += 2000
        elif year < 100:
            year += 1900
        return f"{year}-{month:0>2}-{day:0>2}{date['clock'] or ''}"

    return column.map(rewrite)


def _last_year_after_2000(column: pd.Series) -> int:
    """Return the highest year of two digits that is read as 20xx.

    It is 68, as in POSIX, unless the years run through that, as 59 to 23 do.
    """
    dates = filter(None, map(_match_local_date, column))
    years = {int(date["year"]) for date in dates if len(date["year"]) == 2}
    if not {68, 69} <= years:
        return 68
    return max(set(range(69)) - years, default=68)


def _match_local_date(cell: object) -> re.Match[str] | None:
    return re.fullmatch(LOCAL_DATE, cell) if isinstance(cell, str) else None


def local_dates(text: pd.Series, name: Hashable) -> pd.DatetimeIndex | None:
    """Decide between day first and month first from the whole column `name`."""
    day_first = iso_dates(with_year_first(text, day_first=True))
    month_first = iso_dates(with_year_first(text, day_first=False))
    if day_first is None:
        return month_first
    if month_first is None or day_first.equals(month_first):
        return day_first
    regular = [dates for dates in (day_first, month_first) if _is_regular(dates)]
    if len(regular) == 1:
        return regular[0]
    raise DataError(
        f"The dates in column {name!r} can be read day first or month first. Say which "
        "with --dates day-first or --dates month-first (dates= in read_table)."
    )


def _is_regular(dates: pd.DatetimeIndex) -> bool:
    """Tell whether the dates are evenly spaced, with none skipped or repeated."""
    try:
        return len(complete(dates.unique().sort_values())) == len(dates)
    except DataError:
        return False
