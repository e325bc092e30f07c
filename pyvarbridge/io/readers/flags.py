"""Letters after a number, such as the p of ``19.3 p``, that say how firm it is."""

import re
from collections import Counter

from pyvarbridge.core.text import counted, quoted
from pyvarbridge.io.readers.decimals import is_number
from pyvarbridge.io.readers.layout import Row

_CERTAIN = re.compile(r"(:|[-+]?[\d.]+) *([a-z@|]{1,6}|@[A-Z])")
# Elsewhere only Eurostat's single letters, so that no unit is taken for a flag.
_LIKELY = re.compile(
    r"(:|[-+]?\d[\d.,]*)(?: ([bcdefprsuz]|ep|be)| ?[(\[]([a-zA-Z]{1,2})[)\]])"
)


def without_flags(
    rows: list[Row], notes: list[str], certain: bool = False
) -> list[Row]:
    """Unless `certain`, only in a column that also has numbers without a flag."""
    pattern, found = _CERTAIN if certain else _LIKELY, {}
    for n, (_, cells) in enumerate(rows):
        for column, cell in enumerate(cells):
            if cell and not cell[-1].isdigit() and (match := pattern.fullmatch(cell)):
                found[n, column] = match
    plain = {
        column
        for column in {column for _, column in found}
        if certain
        or 2 * sum(is_number(x[column]) for _, x in rows if column < len(x))
        > len(rows) / 2
    }
    flags: Counter[str] = Counter()
    rows = [(line, list(cells)) for line, cells in rows] if found else rows
    for (n, column), match in found.items():
        if (
            column in plain
            and (column or not certain)
            and not _is_year(match[1], column)
        ):
            rows[n][1][column] = match[1]
            flags[match[match.lastindex or 0]] += match[1] != ":"
    if flags := +flags:
        notes.append(
            f"Flags after {counted(flags.total(), 'number')} were dropped: "
            f"{quoted(sorted(flags))}. They mark such things as a break or an estimate."
        )
    return rows


def _is_year(number: str, column: int) -> bool:
    return column == 0 and len(number) == 4
