"""Decide a file's decimal mark, and rewrite its numbers with a point."""

import math
import re
from typing import Literal, TypeAlias

import pandas as pd

from pyvarbridge.core.errors import DataError

DecimalMark: TypeAlias = Literal[".", ","]
DECIMAL_MARKS: tuple[DecimalMark, ...] = (".", ",")

# These set off thousands under either decimal mark: spaces and apostrophes.
_SPACES = " \xa0\u202f\u2009'\u2019"
# With so many cells that fit only one mark, the rest of a file is not looked at.
_ENOUGH_VOTES = 1000


class Exact(str):
    """A number that a workbook stored as one, and so is not in doubt."""


def _number_pattern(decimal: DecimalMark, grouping: str) -> re.Pattern[str]:
    """Match a number, whose digits may be in groups of three or in India's lakhs."""
    thousands = rf"[1-9]\d{{0,2}}(?:[{grouping}{_SPACES}]\d{{3}})+"
    lakhs = rf"[1-9]\d?(?:[{grouping}]\d\d)+[{grouping}]\d{{3}}"
    body = rf"(?:\d+|{thousands}|{lakhs})(?:[{decimal}]\d*)?|[{decimal}]\d+"
    return re.compile(rf"[-+\u2212]?(?:{body})(?:[eE][-+]?\d+)?", re.ASCII)


_NUMBER_WITH = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}
# For `str.translate`: from a number with each mark to what `float` reads.
_TO_PLAIN = {
    ".": str.maketrans("\u2212", "-", "," + _SPACES),
    ",": str.maketrans(",\u2212", ".-", "." + _SPACES),
}


def is_number(cell: str) -> bool:
    """Tell whether a cell is a number under either decimal mark."""
    return any(pattern.fullmatch(cell) for pattern in _NUMBER_WITH.values())


def value_of(cell: str, mark: DecimalMark) -> float:
    """Return the cell's value under a decimal `mark`, or NaN if it then has none."""
    if not _NUMBER_WITH[mark].fullmatch(cell):
        return math.nan
    return float(cell.translate(_TO_PLAIN[mark]))


def with_decimal_points(
    grid: pd.DataFrame, separator: str | None, decimal: DecimalMark | None
) -> pd.DataFrame:
    """Rewrite each cell that is a number under the file's decimal mark.

    If `decimal` is None, the cells decide it, with a hint from the file's `separator`.
    """
    decimal = decimal or _find_decimal_mark(grid, separator)
    pattern = _NUMBER_WITH[decimal]
    to_plain = _TO_PLAIN[decimal]

    def with_point(cell: str) -> str:
        if isinstance(cell, Exact):
            return cell
        if pattern.fullmatch(cell):
            return cell.translate(to_plain)
        # Under a decimal comma, "1.5" must be refused, not read by the other rule.
        return f"{cell} (decimal mark {decimal})" if is_number(cell) else cell

    columns = [list(map(with_point, cells)) for cells in grid.to_numpy().T]
    rewritten = pd.DataFrame(dict(enumerate(columns)), dtype=object)
    return rewritten.set_axis(grid.columns, axis=1)


def _find_decimal_mark(grid: pd.DataFrame, separator: str | None) -> DecimalMark:
    """Let the cells that fit only one mark decide; "1,234" and "1.234" fit both."""
    votes = dict.fromkeys(DECIMAL_MARKS, 0)
    doubtful = None
    for column in grid.to_numpy().T:
        # Beside "987", the cell "1.234" is more likely a thousand than a unit.
        hundreds = any(len(cell) == 3 and cell.isdigit() for cell in column)
        for cell in column:
            if ("." not in cell and "," not in cell) or isinstance(cell, Exact):
                continue
            fitting = [mark for mark in votes if _NUMBER_WITH[mark].fullmatch(cell)]
            if len(fitting) == 1:
                mark = fitting[0]
                votes[mark] += 1
                if votes[mark] > _ENOUGH_VOTES:
                    return mark
            elif fitting and ("," in cell or separator == ";" or hundreds):
                doubtful = cell
    if any(votes.values()):
        return "," if votes[","] > votes["."] else "."
    if doubtful is not None:
        raise DataError(
            f"In {doubtful!r}, the mark could set off decimals or thousands. Say "
            "which mark is the decimal one with --decimal, or decimal= in Python."
        )
    return "."
