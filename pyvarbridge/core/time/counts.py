"""Times that are written as one number: days since an origin, or Unix times."""

import numpy as np
import pandas as pd

from pyvarbridge.core.text import listed
from pyvarbridge.core.time.index import labels_of

ORIGINS = {"excel": "1899-12-30", "r": "1970-01-01", "stata": "1960-01-01"}


def from_origin(numbers: pd.Index, origin: str) -> pd.DatetimeIndex:
    return pd.Timestamp(ORIGINS[origin]) + pd.to_timedelta(numbers, unit="D")


def counted_days(numbers: pd.Index, notes: list[str]) -> pd.DatetimeIndex | None:
    """Take the origin under which the days fall on a calendar, and else Excel's.

    Excel's counts are taken from 1941 to 2064, and the others from 1940 to 2040.
    """
    if not -20_000 < numbers.min() <= numbers.max() <= 60_000:
        return None
    dates = {name: from_origin(numbers, name) for name in ORIGINS}
    spans = {"excel": (1941, 2064), "r": (1940, 2040), "stata": (1940, 2040)}
    dates = {
        k: x
        for k, x in dates.items()
        if spans[k][0] <= x.min().year and x.max().year <= spans[k][1]
    }
    fits = {name: _on_a_calendar(days) for name, days in dates.items()}
    fitting = [name for name in fits if fits[name] == max(fits.values()) > 0]
    taken = fitting[0] if len(fitting) == 1 else "excel"
    if taken not in dates:
        return None
    if len(dates) > 1:
        firsts = {
            name: labels_of(days.sort_values()[:1])[0] for name, days in dates.items()
        }
        others = (
            f"--dates {name} for {first}"
            for name, first in firsts.items()
            if name != taken
        )
        notes.append(
            f"The dates are counts of days, and were read as with --dates {taken}: "
            "they "
            f"begin on {firsts[taken]}. If that is wrong, give {listed(others, 'or')}."
        )
    return dates[taken]


def _on_a_calendar(days: pd.DatetimeIndex) -> int:
    """Stata's first days of months can be Excel's last, so the first count for more."""
    weekdays = days.dayofweek.nunique() == 5 and days.dayofweek.max() == 4
    fit = 2 * days.is_month_start.all() or days.is_month_end.all() or weekdays
    return int(fit) * (len(days) > 5)


def unix_times(numbers: pd.Index, named_so: bool) -> pd.DatetimeIndex | None:
    """Seconds since 1970, or thousandths and so on, from 1973 to 2096.

    Under an ordinary name, most steps must also be the same whole number of minutes.
    """
    for ticks, unit in zip(1000 ** np.arange(4), ("s", "ms", "us", "ns")):
        if 1e8 * ticks <= numbers.min() and numbers.max() < 4e9 * ticks:
            steps = np.diff(np.unique(numbers))
            usual = np.median(steps) if len(steps) > 3 else 1
            if named_so or usual % (60 * ticks) == 0 and np.mean(steps == usual) > 0.6:
                times = pd.to_datetime(numbers, unit=unit, utc=True)
                return (
                    times.tz_localize(None)
                    if (times == times.normalize()).all()
                    else times
                )
    return None
