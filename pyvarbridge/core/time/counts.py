"""Times that are written as one number: days since an origin, or Unix times."""

import numpy as np
import pandas as pd

from pyvarbridge.core.text import listed
from pyvarbridge.core.time.index import labels_of

#: The day that each program counts as 0.
ORIGINS = {"excel": "1899-12-30", "r": "1970-01-01", "stata": "1960-01-01"}
# Without the user's word, an origin is considered only if it gives these years.
_LIKELY_YEARS = {"excel": (1941, 2064), "r": (1940, 2040), "stata": (1940, 2040)}
_TICKS_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}


def from_origin(numbers: pd.Index, origin: str) -> pd.DatetimeIndex:
    """Return the dates that `numbers` count, from one of the `ORIGINS`."""
    return pd.Timestamp(ORIGINS[origin]) + pd.to_timedelta(numbers, unit="D")


def counted_days(numbers: pd.Index, notes: list[str]) -> pd.DatetimeIndex | None:
    """Read counts of days, or return None if no origin gives likely years.

    The origin is the one under which the days fall on a calendar, and else Excel's.
    If another is possible too, a note says so.
    """
    if not -20_000 < numbers.min() <= numbers.max() <= 60_000:
        return None
    readings = {}
    for origin, (earliest, latest) in _LIKELY_YEARS.items():
        days = from_origin(numbers, origin)
        if earliest <= days.min().year and days.max().year <= latest:
            readings[origin] = days
    scores = {origin: _calendar_score(days) for origin, days in readings.items()}
    best = [origin for origin in scores if scores[origin] == max(scores.values()) > 0]
    taken = best[0] if len(best) == 1 else "excel"
    if taken not in readings:
        return None
    if len(readings) > 1:
        notes.append(_note_on_origin(taken, readings))
    return readings[taken]


def _note_on_origin(taken: str, readings: dict[str, pd.DatetimeIndex]) -> str:
    """Say which origin was taken, and where the dates would begin under the others."""
    first_days = {
        origin: labels_of(days.sort_values()[:1])[0]
        for origin, days in readings.items()
    }
    begins = first_days.pop(taken)
    others = [f"--dates {origin} for {day}" for origin, day in first_days.items()]
    return (
        f"The dates are counts of days, and were read as with --dates {taken}: they "
        f"begin on {begins}. If that is wrong, give {listed(others, 'or')}."
    )


def _calendar_score(days: pd.DatetimeIndex) -> int:
    """Return 2 for first days of months, 1 for last days or weekdays, and else 0.

    Stata's first days of months can be Excel's last, so the first count for more.
    """
    if len(days) <= 5:
        return 0
    if days.is_month_start.all():
        return 2
    weekdays = days.dayofweek.nunique() == 5 and days.dayofweek.max() == 4
    return 1 if days.is_month_end.all() or weekdays else 0


def unix_times(numbers: pd.Index, named_as_time: bool) -> pd.DatetimeIndex | None:
    """Read seconds since 1970, or thousandths and so on, from 1973 to 2096.

    Under an ordinary name, most steps must also be the same whole number of minutes.
    Return None for other numbers.
    """
    for unit, ticks in _TICKS_PER_SECOND.items():
        in_range = 1e8 * ticks <= numbers.min() and numbers.max() < 4e9 * ticks
        if in_range and (named_as_time or _steps_by_minutes(numbers, 60 * ticks)):
            times = pd.to_datetime(numbers, unit=unit, utc=True)
            whole_days = (times == times.normalize()).all()
            return times.tz_localize(None) if whole_days else times
    return None


def _steps_by_minutes(numbers: pd.Index, minute: int) -> bool:
    """Tell whether most steps are the same multiple of `minute`."""
    steps = np.diff(np.unique(numbers))
    if len(steps) <= 3:
        return False
    usual = np.median(steps)
    return bool(usual % minute == 0 and np.mean(steps == usual) > 0.6)
