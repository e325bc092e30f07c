"""FRED-MD and FRED-QD (McCracken and Ng): a row of transform codes under the names."""

import re

from pyvarbridge.core.time.labels import in_order
from pyvarbridge.io.publishers.reading import Reading, dated_grid
from pyvarbridge.io.readers.decimals import readings
from pyvarbridge.io.readers.layout import Row

_CODES = dict(enumerate("none diff diff2 log log-diff log-diff2".split(), 1))
_CODES[7] = "the change in its growth rate"


def read(rows: list[Row]) -> Reading | None:
    label = re.compile(r"transform:?|t.?codes?:?", re.I)
    place = next((n for n, (_, x) in enumerate(rows[:12]) if label.fullmatch(x[0])), 0)
    quarterly = rows[place - 1][1][0].lower() == "factors"
    if place < 1 + quarterly:
        return None
    names, rows = rows[place - 1 - quarterly][1], rows[place:]
    codes = {name: readings(x)[0] for name, x in zip(names, rows[0][1])}
    grid = dated_grid([names[0] or "sasdate", *names[1:]], rows[1:])
    dates = grid.iloc[:, 0]
    # Every date is the first of a month, also after a spreadsheet has turned it round.
    grid[grid.columns[0]] = in_order(dates, bool(dates.str.match(r"0?1\D").all()))
    words = {name: _CODES[int(code)] for name, code in codes.items() if code in _CODES}
    layout = "FRED-QD" if quarterly else "FRED-MD"
    return Reading(
        layout,
        grid,
        ["To use its transforms, give --transform file."],
        transforms=words,
    )
