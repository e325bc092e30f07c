"""FRED-MD and FRED-QD (McCracken and Ng): a row of transform codes under the names."""

import re

from pyvarbridge.core.time.labels import in_order
from pyvarbridge.io.publishers.reading import Reading, dated_grid
from pyvarbridge.io.readers.layout import Row

_CODES = dict(enumerate("none diff diff2 log log-diff log-diff2".split(), 1))
_CODES[7] = "the change in its growth rate"


def read(rows: list[Row]) -> Reading | None:
    names, below = rows[0][1], [cells for _, cells in rows[1:3]]
    codes = next(
        (x for x in below if re.fullmatch(r"(?i)transform:?|t.?codes?:?", x[0])), None
    )
    if codes is None or not all(re.fullmatch(r"[1-7]?(\.0*)?", x) for x in codes[1:]):
        return None
    grid = dated_grid([names[0] or "sasdate", *names[1:]], rows[1:])
    dates = grid.iloc[:, 0]
    # Every date is the first of a month, also after a spreadsheet has turned it round.
    grid[grid.columns[0]] = in_order(dates, bool(dates.str.match(r"0?1\D").all()))
    words = {name: _CODES[int(float(x))] for name, x in zip(names[1:], codes[1:]) if x}
    layout = (
        "FRED-QD"
        if any(cells[0].lower() == "factors" for cells in below)
        else "FRED-MD"
    )
    return Reading(
        layout,
        grid,
        ["To use its transforms, give --transform file."],
        transforms=words,
    )
