"""Marks for a missing value: the user's, the publisher's, and those such as -999."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pyvarbridge.core.cells import NUMBER
from pyvarbridge.core.matrices import Array
from pyvarbridge.core.text import counted, listed, quoted
from pyvarbridge.io.shaping.options import MissingOption, as_list

# A sentinel is a number of nines that stands for no value: -99, 999, -9999.99.
_SENTINELS = [
    sign * float(f"{'9' * whole}.{'9' * decimals}")
    for sign in (-1, 1)
    for whole in range(2, 8)
    for decimals in range(3)
    if sign < 0 or whole > 2
]
# Only these are ever taken as missing without being named. The others get a note.
_USUAL_SENTINELS = (
    -99,
    -99.9,
    -99.99,
    -999,
    -999.9,
    -999.99,
    -9999,
    -9999.9,
    -9999.99,
    -99999,
)
# A sentinel stands out if it is so many standard deviations beyond all other values.
_FAR = 5


def missing_words(missing: MissingOption) -> tuple[str, ...]:
    """Return the marks in the option `missing` that are not numbers."""
    marks = _as_texts(missing)
    return tuple(
        mark for mark in marks if not NUMBER.fullmatch(mark) and mark != "none"
    )


def _missing_numbers(missing: MissingOption) -> list[float]:
    return [float(mark) for mark in _as_texts(missing) if NUMBER.fullmatch(mark)]


def _as_texts(missing: MissingOption) -> list[str]:
    return [str(mark).strip() for mark in as_list(missing)]


def blank_missing_numbers(
    table: pd.DataFrame,
    missing: MissingOption,
    publishers_marks: Sequence[str] | None,
    notes: list[str],
) -> pd.DataFrame:
    """Put NaN for the numbers that mark a missing value.

    They are those in the option `missing` and, unless that says "none", the
    publisher's marks and the sentinels that stand out.
    """
    numbers = table.to_numpy()
    only_as_told = "none" in as_list(missing)
    marks = _missing_numbers(missing)
    if not only_as_told:
        marks += _missing_numbers(publishers_marks)
    marked = np.isin(numbers, marks)
    blank = marked
    if not only_as_told:
        blank = marked | _find_sentinels(table, marked, notes)
    if marked.any():
        used = listed(f"{mark:.10g}" for mark in np.unique(numbers[marked]))
        cells = counted(int(marked.sum()), "cell")
        notes.append(f"{used} was taken as missing, in {cells}.")
    return table.mask(blank) if blank.any() else table


def _find_sentinels(
    table: pd.DataFrame, marked: np.ndarray, notes: list[str]
) -> np.ndarray:
    """Mark the cells of a usual sentinel that occurs twice and always stands out.

    Cells that are `marked` as missing already are passed over.
    """
    numbers = table.to_numpy()
    found = np.zeros_like(marked)
    for value in np.unique(numbers[np.isin(numbers, _SENTINELS) & ~marked]):
        cells = numbers == value
        columns = cells.any(axis=0)
        stands_out = [_stands_out(value, column) for column in numbers.T[columns]]
        names = quoted(table.columns[columns])
        if all(stands_out) and value in _USUAL_SENTINELS and cells.sum() > 1:
            found |= cells
            notes.append(
                f"{value:.10g} stands {cells.sum():,} times in {names}, far from all "
                "else, and was taken as missing. Give --missing none to keep it."
            )
        elif any(stands_out):
            notes.append(
                f"{value:.10g} in {names} is far from all else. If it marks a missing "
                f"value, give --missing={value:.10g} to say so."
            )
    return found


def _stands_out(value: float, column: Array) -> bool:
    """Tell whether `value` is far from a column's others, or its only negative one."""
    others = column[~np.isnan(column) & ~np.isin(column, _SENTINELS)]
    if len(others) < 3:
        return True
    beyond = max(others.min() - value, value - others.max())
    return bool(beyond > _FAR * others.std() or value < 0 <= others.min())
