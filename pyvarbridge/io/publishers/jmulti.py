"""JMulTi's .dat: a comment, the first period as ``<1960 Q1>``, names and numbers."""

import re

import numpy as np

from pyvarbridge.core.time.index import labels_of
from pyvarbridge.core.time.labels import periods
from pyvarbridge.io.publishers.reading import Reading
from pyvarbridge.io.readers.rows import Row, grid_of

_OPENING = re.compile(
    r"\s*(?:/\*.*?\*/)?"
    r"\s*<\s*(?P<year>\d{4})\s*(?:(?P<kind>[QM.])\s*(?P<part>\d+|[IV]+))?\s*>",
    re.S | re.I,
)
_PER_YEAR = {"": 1, "Q": 4, ".": 4, "M": 12}
_ROMAN_QUARTERS = ("I", "II", "III", "IV")


def read(text: str) -> Reading | None:
    """Read the text as JMulTi's format, or return None if it is not."""
    opening = _OPENING.match(text)
    if opening is None:
        return None
    first_line = opening[0].count("\n") + 1
    lines = enumerate(text[opening.end() :].splitlines(), first_line)
    rows = [Row(number, line.split()) for number, line in lines if line.strip()]
    grid = grid_of(rows[0].cells if rows else [], rows[1:])

    per_year = _PER_YEAR[(opening["kind"] or "").upper()]
    part = (opening["part"] or "1").upper()
    first = int(part) if part.isdecimal() else _ROMAN_QUARTERS.index(part) + 1
    times = periods(int(opening["year"]), first + np.arange(len(grid)), per_year)
    grid.insert(0, "time_" if "time" in grid else "time", labels_of(times))
    return Reading("JMulTi's format", grid)
