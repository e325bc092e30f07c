"""Layouts with rows of description between the names and the data."""

import re

from pyvarbridge.core.time.labels import looks_like_time
from pyvarbridge.io.publishers.reading import Reading, dated_grid
from pyvarbridge.io.readers.decimals import DecimalMark
from pyvarbridge.io.readers.rows import Row

# The Bundesbank puts this after a series' key to name its column of remarks.
_REMARKS = "_FLAGS"


def read_ons(rows: list[Row]) -> Reading | None:
    """Read a file of the UK's Office for National Statistics, if it is one.

    It has titles and codes at the top, and then years, quarters and months.
    """
    top = {row.cells[0]: row.cells[1:] for row in rows[:2]}
    if set(top) != {"Title", "CDID"}:
        return None
    titles = top["Title"]
    names = []
    for title, code in zip(titles, top["CDID"]):
        if code:
            is_unique = title and titles.count(title) == 1
            names.append(title if is_unique else f"{title} ({code})".strip())
    return Reading("the ONS's CSV", dated_grid(["time", *names], rows[2:]))


def read_bundesbank(rows: list[Row]) -> Reading | None:
    """Read a file of the Bundesbank, if it is one.

    Each series has its key for a name, and beside it a column of remarks.
    """
    keys = rows[0].cells[1:]
    if not keys or keys[0] + _REMARKS not in keys:
        return None
    grid = dated_grid(["time", *keys], rows[1:])
    remarks = [name for name in grid.columns if name.endswith(_REMARKS)]
    remarked = 0
    for name in remarks:
        has_value = grid[name.removesuffix(_REMARKS)].str.contains(r"\d")
        remarked += ((grid[name] != "") & has_value).sum()
    note = f"{remarked:,} of its values have a remark, and are used all the same."
    return Reading(
        "the Bundesbank's CSV",
        grid.drop(columns=remarks),
        notes=[note] if remarked else [],
        decimal=_decimal_mark_by_language(rows),
    )


def _decimal_mark_by_language(rows: list[Row]) -> DecimalMark | None:
    """Return a point if the Bundesbank's labels are English, and a comma if German."""
    labels = [row.cells[0] for row in rows[:15]]
    english = any(
        label.lower() in ("unit", "decimals", "last update") for label in labels
    )
    german = any(
        label in ("Einheit", "Dezimalstellen", "Stand vom") for label in labels
    )
    if english == german:
        return None
    return "," if german else "."


def read_two_levels(rows: list[Row]) -> Reading | None:
    """Read pandas' columns of two levels, as from yfinance, if the file has them.

    A third row holds only the name of the time column.
    """
    if len(rows) < 4:
        return None
    upper, lower, time_row, data = (row.cells for row in rows[:4])
    if not (all(upper[1:]) and all(lower[1:]) and len(upper) == len(lower) > 1):
        return None
    time_name = time_row[0]
    names_time = re.fullmatch(r"(?i)date|datetime|time|period", time_name)
    if not names_time or any(time_row[1:]) or not looks_like_time(data[0]):
        return None
    is_yfinance = {upper[0], lower[0]} == {"Price", "Ticker"}
    upper_repeats = len(set(upper)) < len(upper)
    if not (is_yfinance or upper_repeats):
        return None
    names = [f"{above} {below}" for above, below in zip(upper[1:], lower[1:])]
    return Reading(
        "yfinance's CSV" if is_yfinance else "columns of two levels",
        dated_grid([time_name, *names], rows[3:]),
    )
