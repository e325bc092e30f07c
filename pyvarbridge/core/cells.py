"""Read a column of cells as numbers."""

import re
import shlex

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import DataError
from pyvarbridge.core.matrices import Array
from pyvarbridge.core.time.index import label_at

#: The cells that mean no value, in lower case.
MISSING = frozenset(["", *"na nan n/a n.a. #n/a null nd . .. ... \u2026 : --".split()])
NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
# An amount, in any notation: "1 234", "$5", "(3.2)", "4%", "12 kg".
_AMOUNT = re.compile(r"\W*\d|[A-Za-z]{1,3}\W+\d")


def is_text(column: pd.Series) -> bool:
    """Tell whether a column holds words, with no cell that looks like an amount."""
    if column.dtype.kind in "biufc":
        return False
    if column.dtype.kind in "mM":
        return True
    cells = [cell for cell in _as_text(column) if cell.lower() not in MISSING]
    return bool(cells) and not any(_AMOUNT.match(cell) for cell in cells)


def to_numbers(column: pd.Series) -> Array:
    """Return float64 values, with NaN for missing ones; anything else is an error."""
    if column.dtype.kind in "biuf":
        values = column.to_numpy(dtype=np.float64, na_value=np.nan)
    else:
        values = np.full(len(column), np.nan)
        for row, cell in enumerate(_as_text(column)):
            if NUMBER.fullmatch(cell):
                values[row] = float(cell)
            elif cell.lower() in ("true", "false"):
                values[row] = cell.lower() == "true"
            elif cell.lower() not in MISSING:
                raise _not_a_number(column, row, cell)
    infinite = np.flatnonzero(np.isinf(values))
    if len(infinite):
        row = infinite[0]
        raise _not_a_number(column, row, str(column.iloc[row]))
    return values


def _as_text(column: pd.Series) -> list[str]:
    return [
        "" if missing else str(cell).strip()
        for cell, missing in zip(column.tolist(), column.isna().tolist())
    ]


def _not_a_number(column: pd.Series, row: int, cell: str) -> DataError:
    return DataError(
        f"Column {str(column.name)!r} holds {cell!r} at {label_at(column.index, row)}, "
        "which is not a finite number. Correct it, or leave the column out. If it "
        f"marks a missing value, give --missing={shlex.quote(cell)} to say so."
    )


def is_blank(column: pd.Series) -> pd.Series:
    """Mark the cells that are empty, or hold a word for a missing value."""
    return column.isna() | column.astype(str).str.strip().str.lower().isin(MISSING)
