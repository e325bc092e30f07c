"""Decide a file's decimal mark, and rewrite its numbers with a point."""

import re

import pandas as pd

from pyvarbridge.core.errors import DataError


def _pattern(decimal: str, grouping: str) -> re.Pattern[str]:
    whole = rf"(?:\d*|[1-9]\d{{0,2}}(?:[{grouping} \xa0\u202f']\d{{3}})+)"
    return re.compile(rf"[-+]?{whole}(?:[{decimal}]\d*)?(?:[eE][-+]?\d+)?")


_WRITTEN_WITH = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_REWRITE = {
    ".": str.maketrans("", "", ", \xa0\u202f'"),
    ",": str.maketrans(",", ".", ". \xa0\u202f'"),
}


def with_decimal_points(
    grid: pd.DataFrame, separator: str, decimal: str | None
) -> pd.DataFrame:
    """Rewrite each cell that is a number under the file's decimal mark."""
    decimal = decimal or _decimal_mark(grid, separator)
    pattern, rewrite = _WRITTEN_WITH[decimal], _REWRITE[decimal]

    def with_point(cell: str) -> str:
        if cell in (".", ",") or not re.search(r"\d", cell):
            return cell
        if pattern.fullmatch(cell):
            return cell.translate(rewrite)
        # Under a decimal comma, "1.5" must be refused, not read by the other rule.
        return f"{cell} (decimal mark {decimal})" if _is_number(cell) else cell

    return grid.apply(lambda column: column.map(with_point))


def _is_number(cell: str) -> bool:
    return any(pattern.fullmatch(cell) for pattern in _WRITTEN_WITH.values())


def _decimal_mark(grid: pd.DataFrame, separator: str) -> str:
    """Let the cells that fit only one mark decide; "1,234" fits both."""
    votes = {".": 0, ",": 0}
    doubtful = None
    for cell in grid.to_numpy().ravel():
        if len(cell) > 1 and ("." in cell or "," in cell):
            fits = [mark for mark in votes if _WRITTEN_WITH[mark].fullmatch(cell)]
            if len(fits) == 1:
                votes[fits[0]] += 1
            elif fits and (separator == ";" or "," in cell):
                doubtful = cell
    if any(votes.values()):
        return max(votes, key=lambda mark: votes[mark])
    if doubtful is not None:
        raise DataError(
            f"In {doubtful!r}, the mark could set off decimals or thousands. Say "
            "which mark is the decimal one with --decimal, or decimal= in Python."
        )
    return "."
