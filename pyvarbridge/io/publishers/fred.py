"""FRED-MD and FRED-QD (McCracken and Ng): a row of transform codes under the names."""

import re

from pyvarbridge.core.time.dates import with_year_first
from pyvarbridge.io.publishers.reading import Reading, dated_grid
from pyvarbridge.io.readers.decimals import value_of
from pyvarbridge.io.readers.rows import Row

_CODES_LABEL = re.compile(r"transform:?|t.?codes?:?", re.I)
_TRANSFORMS = {
    1: "none",
    2: "diff",
    3: "diff2",
    4: "log",
    5: "log-diff",
    6: "log-diff2",
    7: "the change in its growth rate",
}


def read(rows: list[Row]) -> Reading | None:
    """Read the rows as FRED-MD or FRED-QD, or return None if they are neither."""
    is_codes = [bool(_CODES_LABEL.fullmatch(row.cells[0])) for row in rows[:12]]
    if not any(is_codes):
        return None
    codes_row = is_codes.index(True)
    # FRED-QD has a row of factors between the names and the codes.
    quarterly = rows[codes_row - 1].cells[0].lower() == "factors"
    names_row = codes_row - 2 if quarterly else codes_row - 1
    if names_row < 0:
        return None
    names = rows[names_row].cells
    transforms = {}
    for name, cell in zip(names, rows[codes_row].cells):
        code = value_of(cell, ".")
        if code in _TRANSFORMS:
            transforms[name] = _TRANSFORMS[int(code)]

    grid = dated_grid([names[0] or "sasdate", *names[1:]], rows[codes_row + 1 :])
    dates = grid.iloc[:, 0]
    # Every date is the first of a month, also after a spreadsheet has turned it round.
    day_first = bool(dates.str.match(r"0?1\D").all())
    grid[grid.columns[0]] = with_year_first(dates, day_first)
    return Reading(
        "FRED-QD" if quarterly else "FRED-MD",
        grid,
        notes=["To use its transforms, give --transform file."],
        transforms=transforms,
    )
