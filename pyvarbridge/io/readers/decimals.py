"""Decide a file's decimal mark, and rewrite its numbers with a point."""

import math
import re

import pandas as pd

from pyvarbridge.core.errors import DataError

_SPACES = " \xa0\u202f\u2009'\u2019"


class Exact(str):
    """A number that a workbook stored as one, and so is not in doubt."""


def _pattern(decimal: str, grouping: str) -> re.Pattern[str]:
    thousands = rf"[1-9]\d{{0,2}}(?:[{grouping}{_SPACES}]\d{{3}})+"
    lakhs = rf"[1-9]\d?(?:[{grouping}]\d\d)+[{grouping}]\d{{3}}"
    body = rf"(?:\d+|{thousands}|{lakhs})(?:[{decimal}]\d*)?|[{decimal}]\d+"
    return re.compile(rf"[-+\u2212]?(?:{body})(?:[eE][-+]?\d+)?", re.ASCII)


_WRITTEN_WITH = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_REWRITE = {
    ".": str.maketrans("\u2212", "-", "," + _SPACES),
    ",": str.maketrans(",\u2212", ".-", "." + _SPACES),
}


def is_number(cell: str) -> bool:
    """Tell whether a cell is a number under either decimal mark."""
    return any(pattern.fullmatch(cell) for pattern in _WRITTEN_WITH.values())


def readings(cell: str) -> list[float]:
    """Return the cell's value under a decimal point and under a comma, or NaN."""
    return [
        float(cell.translate(_REWRITE[mark])) if pattern.fullmatch(cell) else math.nan
        for mark, pattern in _WRITTEN_WITH.items()
    ]


def with_decimal_points(
    grid: pd.DataFrame, separator: str, decimal: str | None
) -> pd.DataFrame:
    """Rewrite each cell that is a number under the file's decimal mark."""
    decimal = decimal or _decimal_mark(grid, separator)
    pattern, rewrite = _WRITTEN_WITH[decimal], _REWRITE[decimal]

    def with_point(cell: str) -> str:
        if isinstance(cell, Exact):
            return cell
        if pattern.fullmatch(cell):
            return cell.translate(rewrite)
        # Under a decimal comma, "1.5" must be refused, not read by the other rule.
        return f"{cell} (decimal mark {decimal})" if is_number(cell) else cell

    columns = {
        n: list(map(with_point, cells)) for n, cells in enumerate(grid.to_numpy().T)
    }
    return pd.DataFrame(columns, dtype=object).set_axis(grid.columns, axis=1)


def _decimal_mark(grid: pd.DataFrame, separator: str) -> str:
    """Let the cells that fit only one mark decide; "1,234" and "1.234" fit both."""
    votes, doubtful = {".": 0, ",": 0}, None
    for column in grid.to_numpy().T:
        # Beside "987", the cell "1.234" is more likely a thousand than a unit.
        hundreds = any(len(cell) == 3 and cell.isdigit() for cell in column)
        for cell in column:
            if ("." in cell or "," in cell) and not isinstance(cell, Exact):
                fits = [mark for mark in votes if _WRITTEN_WITH[mark].fullmatch(cell)]
                if len(fits) == 1:
                    votes[fits[0]] += 1
                    if votes[fits[0]] > 1000:
                        return fits[0]
                elif fits and ("," in cell or separator == ";" or hundreds):
                    doubtful = cell
    if any(votes.values()):
        return max(votes, key=lambda mark: votes[mark])
    if doubtful is not None:
        raise DataError(
            f"In {doubtful!r}, the mark could set off decimals or thousands. Say "
            "which mark is the decimal one with --decimal, or decimal= in Python."
        )
    return "."
