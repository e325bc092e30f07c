"""Time zones: their names, which one a list of offsets follows, and their changes."""

import re
import zoneinfo
from collections.abc import Iterator
from datetime import timedelta

import numpy as np
import pandas as pd

# Of the zones that share their rules, these are tried first.
_USUAL = (
    "America/New_York America/Chicago America/Denver America/Los_Angeles Europe/London "
    "Europe/Berlin Europe/Helsinki Australia/Sydney Pacific/Auckland"
).split()
_YEARS_AHEAD = 50


def offsets_of(times: pd.DatetimeIndex) -> pd.TimedeltaIndex:
    return times.tz_localize(None) - times.tz_convert(None)


def zone_with(instants: pd.DatetimeIndex, offsets: pd.TimedeltaIndex) -> str | None:
    """A zone that has these offsets from UTC at these instants."""
    changes = np.flatnonzero(offsets[1:] != offsets[:-1])[:20]
    probes = [(instants[n], offsets[n]) for n in (0, *changes, *(changes + 1))]
    for name in _zones():
        zone = zoneinfo.ZoneInfo(name)
        if all(
            x.to_pydatetime(False).astimezone(zone).utcoffset() == y for x, y in probes
        ):
            if (offsets_of(instants.tz_convert(name)) == offsets).all():
                return name
    return None


def _zones() -> Iterator[str]:
    known = zoneinfo.available_timezones()
    yield from (name for name in _USUAL if name in known)
    yield from sorted(name for name in known if "/" in name)


def zone_name(times: pd.DatetimeIndex) -> str:
    """A name or an offset that every version of pandas reads, whoever made the zone."""
    name = named_in(str(times.tz))
    if name is not None:
        return name
    end = times[-1].tz_convert("UTC")
    days = pd.date_range(end - timedelta(400), end + timedelta(400))
    offsets = offsets_of(days.tz_convert(times.tz))
    changing = zone_with(days, offsets) if offsets.nunique() > 1 else None
    return changing or fixed_zone(times[-1].utcoffset())


def named_in(text: str) -> str | None:
    """Also from such as ``tzfile('/usr/share/zoneinfo/Europe/Berlin')``."""
    if text in ("UTC", "tzutc()"):
        return "UTC"
    name = re.sub(r"^tzfile\('(.*zoneinfo[/\\]+)?|'\)$", "", text)
    try:
        return name if name != "localtime" and zoneinfo.ZoneInfo(name) else None
    except (KeyError, ValueError, OSError):
        return None


def fixed_zone(offset: timedelta) -> str:
    hours, minutes = divmod(abs(round(offset.total_seconds() / 60)), 60)
    return f"{'-' if offset < timedelta(0) else '+'}{hours:02}:{minutes:02}"


def clock_shifts(times: pd.Index, season: int) -> tuple[int, ...]:
    """Rows at which the clocks change, each followed by how many rows they then lead.

    It is empty unless the rows are parts of a day, and `season` of them whole days.
    """
    if getattr(times, "tz", None) is None or len(times) < 2:
        return ()
    step, day = times[1] - times[0], pd.Timedelta(days=1)
    if step >= day / 2 or (step * season) % day:
        return ()
    start = times[0].tz_convert("UTC")
    count = (times[-1] - start).days + 365 * _YEARS_AHEAD
    days = pd.date_range(start, periods=count, freq=pd.offsets.Hour(24))
    offsets, found = offsets_of(days.tz_convert(times.tz)), []
    for before in days[np.flatnonzero(offsets[1:] != offsets[:-1])]:
        first = (before - start) // step
        rows = start + step * pd.Index(first + np.arange(day // step + 2))
        ahead = offsets_of(rows.tz_convert(times.tz)) - offsets[0]
        row = int(np.argmax(ahead != ahead[0]))
        found += [first + row, round(ahead[row] / step)]
    return tuple(found) if any(found[1::2]) else ()
