"""Time zones: their names, which one a list of offsets follows, and their changes."""

import re
import zoneinfo
from collections.abc import Iterator
from datetime import timedelta

import numpy as np
import pandas as pd

# Of the zones that share their rules, these are tried first.
_USUAL_ZONES = (
    "America/New_York America/Chicago America/Denver America/Los_Angeles Europe/London "
    "Europe/Berlin Europe/Helsinki Australia/Sydney Pacific/Auckland"
).split()
_YEARS_AHEAD = 50


def offsets_of(times: pd.DatetimeIndex) -> pd.TimedeltaIndex:
    """Return how far the local clock is ahead of UTC at each time."""
    return times.tz_localize(None) - times.tz_convert(None)


def zone_with(instants: pd.DatetimeIndex, offsets: pd.TimedeltaIndex) -> str | None:
    """Return the name of a zone that has these offsets from UTC at these instants."""
    # A few rows around the changes rule out most zones quickly.
    changes = np.flatnonzero(offsets[1:] != offsets[:-1])[:20]
    probes = [
        (instants[row].to_pydatetime(warn=False), offsets[row])
        for row in (0, *changes, *(changes + 1))
    ]
    for name in _zone_names():
        zone = zoneinfo.ZoneInfo(name)
        if all(time.astimezone(zone).utcoffset() == offset for time, offset in probes):
            if (offsets_of(instants.tz_convert(name)) == offsets).all():
                return name
    return None


def _zone_names() -> Iterator[str]:
    known = zoneinfo.available_timezones()
    yield from (name for name in _USUAL_ZONES if name in known)
    yield from sorted(name for name in known if "/" in name)


def zone_name(times: pd.DatetimeIndex) -> str:
    """Return the zone as a name or an offset that every version of pandas reads."""
    name = named_in(str(times.tz))
    if name is not None:
        return name
    end = times[-1].tz_convert("UTC")
    days = pd.date_range(end - timedelta(400), end + timedelta(400))
    offsets = offsets_of(days.tz_convert(times.tz))
    changing = zone_with(days, offsets) if offsets.nunique() > 1 else None
    return changing or fixed_zone(times[-1].utcoffset())


def named_in(text: str) -> str | None:
    """Return the name of the zone that `text` describes, or None if it names none.

    The text may be dateutil's, such as ``tzfile('/usr/share/zoneinfo/Europe/Berlin')``.
    """
    if text in ("UTC", "tzutc()"):
        return "UTC"
    name = re.sub(r"^tzfile\('(.*zoneinfo[/\\]+)?|'\)$", "", text)
    if name == "localtime":
        return None
    try:
        zoneinfo.ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        return None
    return name


def fixed_zone(offset: timedelta) -> str:
    """Write an offset from UTC, such as ``"+03:00"``."""
    sign = "-" if offset < timedelta(0) else "+"
    hours, minutes = divmod(abs(round(offset.total_seconds() / 60)), 60)
    return f"{sign}{hours:02}:{minutes:02}"


def clock_shifts(times: pd.Index, season: int) -> tuple[int, ...]:
    """Return where the clocks change, so that seasons can follow the local clock.

    The numbers come in pairs: a row at which they change, and by how many rows the
    clocks are then ahead of where they began. There are none unless the rows are parts
    of a day, and `season` of them make whole days.
    """
    if getattr(times, "tz", None) is None or len(times) < 2:
        return ()
    step = times[1] - times[0]
    day = pd.Timedelta(days=1)
    if step >= day / 2 or (step * season) % day:
        return ()
    start = times[0].tz_convert("UTC")
    count = (times[-1] - start).days + 365 * _YEARS_AHEAD
    days = pd.date_range(start, periods=count, freq=pd.offsets.Hour(24))
    offsets = offsets_of(days.tz_convert(times.tz))
    shifts = []
    for day_before in days[np.flatnonzero(offsets[1:] != offsets[:-1])]:
        first_row = (day_before - start) // step
        instants = start + step * pd.Index(first_row + np.arange(day // step + 2))
        ahead = offsets_of(instants.tz_convert(times.tz)) - offsets[0]
        changed = int(np.argmax(ahead != ahead[0]))
        shifts.append((first_row + changed, round(ahead[changed] / step)))
    if not any(rows_ahead for _, rows_ahead in shifts):
        return ()
    return tuple(number for shift in shifts for number in shift)
