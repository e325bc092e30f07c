"""Read a column of time labels as periods or dates."""

import re
from typing import Any

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import DataError
from pyvarbridge.core.time.index import complete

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
    (rf"{_MONTH_NAME}[- ]{_YEAR}", 12),
    (rf"{_YEAR}[- ]{_MONTH_NAME}", 12),
)
_FISCAL_YEAR = rf"(?:fy ?)?{_YEAR}[-/](?:\d\d)?(?P<part>\d\d)"
_DECIMAL_YEAR = rf"{_YEAR}(?:\.\d+)?"
_ISO_DATE = r"\d{4}([-/]\d\d?[-/]\d\d?([t ]\d\d?:\d\d.*)?|[01]\d[0-3]\d)"
_WORDED_DATES = {
    r"\d\d?[- ][a-z]{3}[- ]\d{4}": "%d %b %Y",
    r"\d\d?[- ][a-z]{3}[- ]\d\d": "%d %b %y",
    r"[a-z]{3}\.? \d\d?,? \d{4}": "%b %d %Y",
}
# Excel's way with months. Years 69 to 99 are of the last century.
_SHORT_MONTH = r"[a-z]{3}-\d\d"
_LOCAL_DATE = r"(\d\d?)[-/.](\d\d?)[-/.](\d{4}|\d\d)( \d\d?:\d\d(?::\d\d)?)?"
_FORMS = [_FISCAL_YEAR, _DECIMAL_YEAR, _ISO_DATE, _LOCAL_DATE, _SHORT_MONTH]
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
    if not looks_like_time(column.iloc[0]):
        return None
    text = column.astype(str).str.strip().str.lower()
    fiscal = _fields(text, _FISCAL_YEAR)
    if fiscal is not None and ((fiscal.year + 1) % 100 == fiscal.part).all():
        return periods(fiscal.year, 1, 1)
    for pattern, per_year in _PERIODS:
        fields = _fields(text, pattern)
        if fields is not None:
            return periods(fields.year, fields.get("part", 1), per_year)
    if _all_match(text, _DECIMAL_YEAR):
        return _decimal_years(text.astype(float).to_numpy())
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
    return None


def _dates(text: pd.Series, layout: str | None) -> pd.DatetimeIndex | None:
    # pandas reads an impossible month as the day, and would so hide a wrong order.
    if layout is None and text.str.contains(r"^\d{4}[-/](?:1[3-9]|[2-9]\d)[-/]").any():
        return None
    zoned = bool(re.search(r":\d\d(\.\d+)?(Z|[-+]\d\d:?\d\d)$", text.iloc[0]))
    if zoned and text.str.contains("[T ]00:00:00").all():  # Local midnights are days.
        text, zoned = text.str.slice(0, 10), False
    try:
        return pd.DatetimeIndex(pd.to_datetime(text, format=layout, utc=zoned))
    except (ValueError, OverflowError):
        return None


def in_order(column: pd.Series, day_first: bool) -> pd.Series:
    """Rewrite dates such as 30/04/2001 as year-month-day, and leave all else."""

    def iso(cell: str) -> str:
        found = re.fullmatch(_LOCAL_DATE, cell)
        if found is None:
            return cell
        day, month = (found[1], found[2]) if day_first else (found[2], found[1])
        year = int(found[3])
        year += 0 if year > 99 else 1900 if year > 68 else 2000
        return f"{year}-{month:0>2}-{day:0>2}{found[4] or ''}"

    return column.map(iso)


def excel_dates(numbers: pd.Index) -> pd.DatetimeIndex | None:
    """Read Excel's count of days, for 1941 to 2064."""
    if not 15_000 <= numbers.min() <= numbers.max() <= 60_000:
        return None
    return pd.Timestamp("1899-12-30") + pd.to_timedelta(numbers, unit="D")


def _local_dates(text: pd.Series, name: object) -> pd.DatetimeIndex | None:
    """Decide between day first and month first from the whole column."""
    readings = [_dates(in_order(text, day_first), None) for day_first in (True, False)]
    valid = [dates for dates in readings if dates is not None]
    if len(valid) < 2 or valid[0].equals(valid[1]):
        return valid[0] if valid else None
    regular = [dates for dates in valid if _is_regular(dates)]
    if len(regular) == 1:
        return regular[0]
    raise DataError(
        f"The dates in column {name!r} can be read day first or month first. Say which "
        "with --dates day-first or --dates month-first (dates= in read_table)."
    )


def _is_regular(dates: pd.DatetimeIndex) -> bool:
    try:
        return len(complete(dates.unique().sort_values())) == len(dates)
    except DataError:
        return False
