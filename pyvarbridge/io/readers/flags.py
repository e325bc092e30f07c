"""Letters after a number, such as the p of ``19.3 p``, that say how firm it is."""

import re
from collections import Counter

from pyvarbridge.core.text import counted, quoted
from pyvarbridge.io.readers.decimals import is_number
from pyvarbridge.io.readers.rows import Row

# In both patterns the first group is the value, and the last that matches is the flag.
# A colon is Eurostat's missing value.
_IN_EUROSTATS_FILE = re.compile(r"(:|[-+]?[\d.]+) *([a-z@|]{1,6}|@[A-Z])")
# Elsewhere only Eurostat's usual letters, or letters in brackets, so that no unit is
# taken for a flag.
_IN_ANY_FILE = re.compile(
    r"(:|[-+]?\d[\d.,]*)(?: ([bcdefprsuz]|ep|be)| ?[(\[]([a-zA-Z]{1,2})[)\]])"
)


def without_flags(
    rows: list[Row], notes: list[str], *, eurostat: bool = False
) -> list[Row]:
    """Return the rows with the flags taken off their numbers, and note which they were.

    Unless the file is known to be Eurostat's, flags are looked for only in columns
    that also have many numbers without one.
    """
    flagged = _find_flagged(rows, _IN_EUROSTATS_FILE if eurostat else _IN_ANY_FILE)
    if not flagged:
        return rows
    columns = {column for _, column in flagged}
    if eurostat:
        columns.discard(0)  # It holds the keys.
    else:
        columns = {column for column in columns if _has_many_numbers(rows, column)}

    rows = [Row(row.line, list(row.cells)) for row in rows]
    flags: Counter[str] = Counter()
    for (position, column), match in flagged.items():
        value = match[1]
        is_year = column == 0 and len(value) == 4
        if column in columns and not is_year:
            rows[position].cells[column] = value
            if value != ":":
                flags[match[match.lastindex or 0]] += 1
    if flags:
        notes.append(
            f"Flags after {counted(flags.total(), 'number')} were dropped: "
            f"{quoted(sorted(flags))}. They mark such things as a break or an estimate."
        )
    return rows


def _find_flagged(
    rows: list[Row], pattern: re.Pattern[str]
) -> dict[tuple[int, int], re.Match[str]]:
    """Return the match of each cell that has a flag, by its row and column."""
    flagged = {}
    for position, row in enumerate(rows):
        for column, cell in enumerate(row.cells):
            if cell and not cell[-1].isdigit():
                match = pattern.fullmatch(cell)
                if match:
                    flagged[position, column] = match
    return flagged


def _has_many_numbers(rows: list[Row], column: int) -> bool:
    """Tell whether more than a quarter of a column's cells are plain numbers."""
    return sum(is_number(row.at(column)) for row in rows) > len(rows) / 4
