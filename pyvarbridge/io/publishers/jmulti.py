"""JMulTi's .dat: a comment, the first period as ``<1960 Q1>``, names and numbers."""

import re

from pyvarbridge.core.time.index import labels_of
from pyvarbridge.core.time.labels import periods
from pyvarbridge.io.publishers.reading import Reading
from pyvarbridge.io.readers.layout import grid_of

_START = re.compile(
    r"\s*(?:/\*.*?\*/)?\s*<\s*(\d{4})\s*(?:([QM.])\s*(\d+|[IV]+))?\s*>", re.S | re.I
)


def read(text: str) -> Reading | None:
    found = _START.match(text)
    if found is None:
        return None
    lines = enumerate(text[found.end() :].splitlines(), found[0].count("\n") + 1)
    rows = [(number, line.split()) for number, line in lines if line.strip()]
    grid = grid_of(rows[0][1] if rows else [], rows[1:])
    per_year = {"Q": 4, ".": 4, "M": 12}.get((found[2] or "").upper(), 1)
    part = (found[3] or "1").upper()
    first = int(part) if part.isdecimal() else "I II III IV".split().index(part) + 1
    times = periods(int(found[1]), [first + n for n in range(len(grid))], per_year)
    grid.insert(0, "time" + "_" * ("time" in grid), labels_of(times))
    return Reading("JMulTi's format", grid)
