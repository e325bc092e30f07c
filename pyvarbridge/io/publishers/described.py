"""Layouts with rows of description between the names and the data."""

import re

from pyvarbridge.core.time.labels import looks_like_time
from pyvarbridge.io.publishers.reading import Reading, dated_grid
from pyvarbridge.io.readers.layout import Row


def ons(rows: list[Row]) -> Reading | None:
    """The UK's Office for National Statistics. Years, quarters and months follow."""
    top = {cells[0]: cells[1:] for _, cells in rows[:2]}
    if set(top) != {"Title", "CDID"}:
        return None
    titles = top["Title"]
    names = [
        x if x and titles.count(x) == 1 else f"{x} ({code})".strip()
        for x, code in zip(titles, top["CDID"])
        if code
    ]
    return Reading("the ONS's CSV", dated_grid(["time", *names], rows[2:]))


def bundesbank(rows: list[Row]) -> Reading | None:
    """Each series has its key for a name, and beside it a column of remarks."""
    keys = rows[0][1][1:]
    if not any(f"{key}_FLAGS" in keys for key in keys[:1]):
        return None
    grid = dated_grid(["time", *keys], rows[1:])
    remarks = [name for name in grid.columns if name.endswith("_FLAGS")]
    flagged = sum(
        ((grid[x] != "") & grid[x[:-6]].str.contains(r"\d")).sum() for x in remarks
    )
    note = f"{flagged:,} of its values have a remark, and are used all the same."
    english = any(
        cells[0].lower() in ("unit", "decimals", "last update")
        for _, cells in rows[:15]
    )
    german = any(
        cells[0] in ("Einheit", "Dezimalstellen", "Stand vom") for _, cells in rows[:15]
    )
    decimal = None if english == german else ".,"[german]
    return Reading(
        "the Bundesbank's CSV",
        grid.drop(columns=remarks),
        [note] * bool(flagged),
        decimal=decimal,
    )


def two_levels(rows: list[Row]) -> Reading | None:
    """pandas' columns of two levels, as from yfinance. The time's name is below."""
    if len(rows) < 4:
        return None
    (_, first), (_, second), (_, third), (_, data) = rows[:4]
    named = all(first[1:]) and all(second[1:]) and len(first) == len(second) > 1
    timed = re.fullmatch(
        r"(?i)date|datetime|time|period", third[0]
    ) and looks_like_time(data[0])
    yahoo = {first[0], second[0]} == {"Price", "Ticker"}
    if (
        not named
        or any(third[1:])
        or not timed
        or not yahoo
        and len(set(first)) == len(first)
    ):
        return None
    names = [f"{one} {other}" for one, other in zip(first[1:], second[1:])]
    return Reading(
        "yfinance's CSV" if yahoo else "columns of two levels",
        dated_grid([third[0], *names], rows[3:]),
    )
