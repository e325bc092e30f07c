"""Labels on the left and a column for each period, as from the World Bank or IMF."""

import re

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import DataError
from pyvarbridge.core.time.labels import looks_like_time, parse_time
from pyvarbridge.io.publishers.reading import Reading
from pyvarbridge.io.readers.decimals import is_number
from pyvarbridge.io.readers.layout import Row

_TURNED = "Time runs across the columns, so each row was read as a series."
_OUTLOOK = "Country", "Country Group Name", "Subject Descriptor", "Units"


def read(rows: list[Row]) -> Reading | None:
    for number, (_, cells) in enumerate(rows[:30]):
        heads = [re.sub(r"\s*\[YR\w+\]$", "", cell) for cell in cells]
        while not heads[-1]:
            heads.pop()
        timed = [n for n, cell in enumerate(heads) if looks_like_time(cell)]
        if len(timed) < 3 or timed[0] == 0 or timed[-1] - timed[0] >= len(timed):
            continue
        own = slice(timed[0], timed[-1] + 1)
        if any(map(is_number, heads[: own.start] + heads[own.stop :])):
            continue
        series = [
            (line, row + [""] * (len(heads) - len(row)))
            for line, row in rows[number + 1 :]
            if any(row[own])
        ]
        if series and _are_periods(heads[own], marked=heads[own] != cells[own]):
            return _turned(heads, own, series)
    return None


def _are_periods(heads: list[str], marked: bool) -> bool:
    """Numbers near 2000 can be years by chance, but not evenly spaced ones."""
    if not all(map(is_number, heads)):
        return len(set(heads)) == len(heads)
    times = parse_time(pd.Series(heads, name="header"))
    steps = np.diff(times.asi8) if times is not None else np.zeros(1)
    ordered = (steps > 0).all() or (steps < 0).all()
    mostly = len(steps) > 4 and np.mean(steps == np.median(steps)) > 0.6
    return bool(ordered and (marked or mostly or len(set(steps)) == 1))


def _turned(heads: list[str], own: slice, series: list[Row]) -> Reading:
    for line, row in series:
        if any(row[len(heads) :]):
            raise DataError(
                f"Line {line} has more cells than the header. Check its commas."
            )
    outlook, notes = "Subject Descriptor" in heads, [_TURNED]
    places = [n for n in range(own.start) if not outlook or heads[n] in _OUTLOOK]
    labels = {n: [row[n] for _, row in series] for n in places}
    varying = [n for n in places if len(set(labels[n])) > 1] or places[:1]
    unique = [n for n in varying if len(set(labels[n])) == len(series)]
    worded = [n for n in varying if "code" not in heads[n].lower()]
    for parts in (unique[:1], worded, varying, range(own.start)):
        names = [": ".join(row[n] for n in parts) for _, row in series]
        if parts and len(set(names)) == len(names):
            break
    if "Estimates Start After" in heads:
        last = [row[heads.index("Estimates Start After")][:4] for _, row in series]
        if years := [
            x for x in last if x.isdecimal() and x < heads[own][-1] and int(x)
        ]:
            notes.append(
                f"Values after {min(years)} may be the IMF's estimates. To leave them "
                "out, "
                f"give --end {min(years)}."
            )
    columns = [heads[own], *(row[own] for _, row in series)]
    grid = pd.DataFrame(columns, ["time", *names], dtype=object).T
    layout = (
        "the IMF's World Economic Outlook" if outlook else "periods across the columns"
    )
    return Reading(layout, grid, notes)
