"""Read a column of time labels as periods or dates."""

import re
from typing import Any

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import DataError
from pyvarbridge.core.time.index import check_years, complete, mistyped_year
from pyvarbridge.core.time.zones import fixed_zone, zone_with

FORMS = "2001, 2001Q2, 2001-04 or 2001-04-30"

_YEAR = r"(?P<year>1[5-9]\d\d|2[01]\d\d)"
_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()
_MONTH_NAME = rf"(?P<part>{'|'.join(_MONTHS)})[a-z]*"
# Each pattern with its number of periods in a year.
_PERIODS = (
    (rf"{_YEAR}(?:\.0+)?", 1),
    (rf"{_YEAR}[-: ]?q(?P<part>[1-4])", 4),
    (rf"q(?P<part>[1-4])[-/ ]?{_YEAR}", 4),
    (rf"{_YEAR}[-/]?(?P<part>0[1-9]|1[0-2])", 12),
    (rf"(?P<part>0?[1-9]|1[0-2])[-/]{_YEAR}", 12),
    (rf"{_YEAR}[- ]?m(?P<part>0?[1-9]|1[0-2])", 12),
    (rf"{_MONTH_NAME}[- ]?{_YEAR}", 12),
    (rf"{_YEAR}[- ]?{_MONTH_NAME}", 12),
    (rf"(?P<part>[1-4])q ?{_YEAR}", 4),
)
_FISCAL_YEAR = rf"(?:fy ?)?{_YEAR}[-/](?:\d\d)?(?P<part>\d\d)"
# As RATS writes quarters and months alike.
_NUMBERED = rf"{_YEAR}:(?P<part>0?[1-9]|1[0-2])"
_WEEK = rf"{_YEAR}[- ]?w(?P<part>[0-5]?\d)"
_HALF_YEAR = rf"{_YEAR}[- ]?[sh](?P<part>[12])"
_EUROSTAT_DAY = r"(\d{4})m(\d\d)d(\d\d)"
_DECIMAL_YEAR = rf"{_YEAR}(?:\.\d+)?"
_ISO_DATE = r"\d{4}([-/]\d\d?[-/]\d\d?([t ]\d\d?:\d\d.*)?|[01]\d[0-3]\d)"
_WORDED_DATES = {
    r"\d\d?[- ][a-z]{3}[- ]\d{4}": "%d %b %Y",
    r"\d\d?[- ][a-z]{3}[- ]\d\d": "%d %b %y",
    r"[a-z]{3}\.? \d\d?,? \d{4}": "%b %d %Y",
}
# Excel's way with months. Years 69 to 99 are of the last century.
_SHORT_MONTH = r"[a-z]{3}-\d\d"
_LOCAL_DATE = (
    r"(\d\d?)[-/.](\d\d?)[-/.](\d{4}|\d\d)( \d\d?:\d\d(?::\d\d)?(?: ?[aApP][mM])?)?"
)
_OFFSET = r"(:\d\d(?:\.\d+)?) ?(Z|UTC|[-+]\d\d(?::?\d\d)?)$"
_FORMS = [_FISCAL_YEAR, _DECIMAL_YEAR, _ISO_DATE, _LOCAL_DATE, _SHORT_MONTH]
_FORMS += [_NUMBERED, _WEEK, _HALF_YEAR, _EUROSTAT_DAY]
_ANY_FORM = re.compile(
    re.sub(r"\?P<\w+>", "?:", "|".join([*_FORMS, *_WORDED_DATES, *dict(_PERIODS)])),
    re.ASCII,
)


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
    fiscal = _fields(text, _FISCAL_YEAR)
    if fiscal is not None and ((fiscal.year + 1) % 100 == fiscal.part).all():
        return periods(fiscal.year, 1, 1)
    for pattern, per_year in _PERIODS:
        fields = _fields(text, pattern)
        if fields is not None:
            return periods(fields.year, fields.get("part", 1), per_year)
    if (fields := _fields(text, _NUMBERED)) is not None:
        quarters = fields.part.max() <= 4 and fields.year.nunique() > 1
        return periods(fields.year, fields.part, 4 if quarters else 12)
    if (fields := _fields(text, _HALF_YEAR)) is not None:
        return periods(fields.year, 6 * fields.part - 5, 12).start_time
    if (fields := _fields(text, _WEEK)) is not None:
        return weeks(fields.year, fields.part)
    if (fields := _fields(text, rf"{_YEAR}-?(?P<part>[0-5]\d)")) is not None:
        days = weeks(fields.year, fields.part)  # Other numbers can look so by chance.
        steps = (
            []
            if days is None
            else np.abs(np.diff(days.sort_values().unique().to_numpy()))
        )
        return (
            days
            if len(steps) and np.mean(steps == np.timedelta64(7, "D")) > 0.8
            else None
        )
    if _all_match(text, _DECIMAL_YEAR):
        return _decimal_years(text.astype(float).to_numpy())
    if _all_match(text, _EUROSTAT_DAY):
        text = text.str.replace(_EUROSTAT_DAY, r"\1-\2-\3", regex=True)
    if _all_match(text, _ISO_DATE):
        return _dates(text.str.upper(), None)
    words = text.str.replace(r"([a-z]{3})[a-z]+", r"\1", regex=True)
    for pattern, layout in _WORDED_DATES.items():
        if _all_match(words, pattern):
            return _dates(words.str.replace(r"[-,. ]+", " ", regex=True), layout)
    if _all_match(text, _SHORT_MONTH) and (months := _dates(text, "%b-%y")) is not None:
        return periods(months.year, months.month, 12)
    if _all_match(text, _LOCAL_DATE):
        return _local_dates(text, column.name)
    return None


def looks_like_time(cell: object) -> bool:
    """Tell whether one cell has any of the forms that `parse_time` reads."""
    text = re.sub(r"([a-z]{3})[a-z]+", r"\1", str(cell).strip().lower())
    return bool(_ANY_FORM.fullmatch(text))


def periods(year: Any, part: Any, per_year: int) -> pd.PeriodIndex:
    """Build years, quarters or months; `part` counts from 1 within the year."""
    # Period("1970Q1") and the like avoid the aliases that pandas renamed.
    origin = pd.Period({1: "1970", 4: "1970Q1", 12: "1970-01"}[per_year])
    offsets = (np.asarray(year) - 1970) * per_year + np.asarray(part) - 1
    return pd.PeriodIndex([origin]).repeat(len(offsets)) + offsets.astype(np.int64)


def weeks(year: Any, week: Any) -> pd.DatetimeIndex | None:
    """The Mondays of ISO weeks or, if a week 53 rules those out, America's Sundays."""
    year, week = np.asarray(year), np.asarray(week)

    def first_day(years: Any, shift: int) -> Any:
        fourth = periods(years, 1, 1).start_time + pd.Timedelta(days=3)
        return fourth - pd.to_timedelta((fourth.dayofweek + shift) % 7, unit="D")

    for shift in (0, 1):
        days = first_day(year, shift) + pd.to_timedelta(7 * (week - 1), unit="D")
        if week.min() > 0 and (days < first_day(year + 1, shift)).all():
            return pd.DatetimeIndex(days, freq=None)
    return None


def _all_match(text: pd.Series, pattern: str) -> bool:
    compiled = re.compile(pattern, re.ASCII)
    return all(compiled.fullmatch(cell) for cell in text)


def _fields(text: pd.Series, pattern: str) -> pd.DataFrame | None:
    if not _all_match(text, pattern):
        return None
    fields = text.str.extract(f"^{pattern}$")
    return fields.apply(lambda field: field.map(part_number).astype(int))


def part_number(text: str) -> str:
    """Reduce "Q2", "M04" or "April" to its digits."""
    text = text.strip().lower()
    return (
        str(_MONTHS.index(text[:3]) + 1) if text[:3] in _MONTHS else text.lstrip("qm")
    )


def _decimal_years(values: Any) -> pd.PeriodIndex | None:
    """Read R's ``time(ts)``: 2001.25 is a second quarter, 2001.083 a February."""
    for per_year in (4, 12):
        count = np.round(values * per_year).astype(np.int64)
        if np.abs(values - count / per_year).max() < 0.004:
            return periods(count // per_year, count % per_year + 1, per_year)
    # Or 2001.1 to 2001.4, and 2001.01 to 2001.12, if they follow one another.
    for per_year, scale in ((4, 10), (12, 100)):
        parts = values % 1 * scale
        if (
            np.allclose(parts, parts.round())
            and 0.5 < parts.min() <= parts.max() < per_year + 0.5
        ):
            found = periods(values.astype(int), parts.round().astype(int), per_year)
            if len(found) > 2 and (np.abs(np.diff(found.asi8)) == 1).all():
                return found
    return None


def _dates(text: pd.Series, layout: str | None) -> pd.DatetimeIndex | None:
    # pandas reads an impossible month as the day, and would so hide a wrong order.
    if layout is None and text.str.contains(r"^\d{4}[-/](?:1[3-9]|[2-9]\d)[-/]").any():
        return None
    if layout is None:
        text = text.str.replace(
            r"(\d\d?)((?::\d\d)+) ?([AP])M$", _on_24_hours, case=False, regex=True
        )
        if re.search(_OFFSET, text.iloc[0]):
            return _zoned(text)
        # From version 2, pandas otherwise holds every row to the form of the first.
        layout = None if pd.__version__ < "2" else "ISO8601"
    try:
        found = pd.to_datetime(text, format=layout)
    except (ValueError, OverflowError):
        years = pd.to_numeric(text.str.extract(r"^(\d{4})[-/]")[0])
        far = text[(years < 1678) | (years > 2261)]
        if len(far) and (len(far) < len(text) or years.max() > 2261):
            raise mistyped_year(far.iloc[0]) from None
        return None
    return pd.DatetimeIndex(found) if found.dtype.kind == "M" else None


def _on_24_hours(found: re.Match[str]) -> str:
    return f"{int(found[1]) % 12 + 12 * (found[3] in 'pP'):02}{found[2]}"


def _zoned(text: pd.Series) -> pd.DatetimeIndex | None:
    """Offsets that change become a zone that changes with them, and others UTC."""
    marks = text.str.extract(_OFFSET)[1].str.replace(r"Z|UTC", "+00", regex=True)
    local = _dates(text.str.replace(_OFFSET, r"\1", regex=True), None)
    if local is None or marks.isna().any():
        return None
    if (local == local.normalize()).all():  # Local midnights are days.
        return local
    digits = marks.str.replace(":", "").str.ljust(5, "0").astype(int).to_numpy()
    minutes = np.sign(digits) * (np.abs(digits) // 100 * 60 + np.abs(digits) % 100)
    offsets = pd.to_timedelta(minutes, unit="m")
    check_years(local)  # While the dates are still as they were written.
    instants = (local - offsets).tz_localize("UTC")
    if offsets.nunique() == 1:
        short = len(marks.iloc[0]) == 3  # Such as +03, which PostgreSQL writes.
        return (
            instants.tz_convert(fixed_zone(offsets[0]))
            if short and minutes[0]
            else instants
        )
    return instants.tz_convert(zone_with(instants, offsets) or "UTC")


def in_order(column: pd.Series, day_first: bool) -> pd.Series:
    """Rewrite dates such as 30/04/2001 as year-month-day, and leave all else."""

    short = [int(x[3]) for cell in column if (x := _local(cell)) and len(x[3]) == 2]
    # Years such as 59 to 23 have their century's turn inside them.
    unused = sorted(set(range(100)) - set(short))
    turn = (
        max((n for n in unused if n <= 68), default=68)
        if {68, 69} <= set(short)
        else 68
    )

    def iso(cell: str) -> str:
        found = _local(cell)
        if found is None:
            return cell
        day, month = (found[1], found[2]) if day_first else (found[2], found[1])
        year = int(found[3])
        year += 0 if year > 99 else 1900 if year > turn else 2000
        return f"{year}-{month:0>2}-{day:0>2}{found[4] or ''}"

    return column.map(iso)


def _local(cell: Any) -> re.Match[str] | None:
    return re.fullmatch(_LOCAL_DATE, cell) if isinstance(cell, str) else None


def _local_dates(text: pd.Series, name: object) -> pd.DatetimeIndex | None:
    """Decide between day first and month first from the whole column."""
    readings = [_dates(in_order(text, day_first), None) for day_first in (True, False)]
    valid = [dates for dates in readings if dates is not None]
    if len(valid) < 2 or valid[0].equals(valid[1]):
        return valid[0] if valid else None
    regular = [dates for dates in valid if is_regular(dates)]
    if len(regular) == 1:
        return regular[0]
    raise DataError(
        f"The dates in column {name!r} can be read day first or month first. Say which "
        "with --dates day-first or --dates month-first (dates= in read_table)."
    )


def is_regular(dates: pd.DatetimeIndex) -> bool:
    try:
        return len(complete(dates.unique().sort_values())) == len(dates)
    except DataError:
        return False
