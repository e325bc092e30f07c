"""Look over a table that was read for signs of a misreading."""

from collections.abc import Collection, Hashable

import numpy as np
import pandas as pd

from pyvarbridge.core.cells import NUMBER
from pyvarbridge.core.matrices import Array
from pyvarbridge.core.text import listed
from pyvarbridge.core.time.index import is_dated
from pyvarbridge.core.time.labels import looks_like_time


def find_doubts(table: pd.DataFrame, confirmed: Collection[Hashable]) -> list[str]:
    """Return a note on each sign. Columns that the user named are `confirmed`."""
    names = [name for name in table.columns if name not in confirmed]
    notes = []
    if _look_like_data([str(name) for name in names]):
        notes.append(
            f"The names {listed(names, most=4)} are numbers or times, so that row may "
            "be no header. Put a row of names right above the data or, if they are the "
            "names, confirm them with --columns."
        )
    for name in names:
        if _counts_time(table[name].dropna().to_numpy()):
            note = (
                f"{str(name)!r} looks like a time or a count, and is among the series."
            )
            if not is_dated(table.index):
                note += f" If it is the time, give --time {name}."
            notes.append(f"{note} To leave it out, choose the others with --columns.")
    return notes


def _look_like_data(names: list[str]) -> bool:
    """Tell whether the names are mostly times or decimals, or all whole numbers."""
    times_and_decimals = [
        name
        for name in names
        if looks_like_time(name) or (NUMBER.fullmatch(name) and "." in name)
    ]
    whole = [name for name in names if name.lstrip("-").isdecimal()]
    # Whole numbers in order are good names, such as maturities or pandas' 0, 1, 2.
    in_order = whole == sorted(whole, key=int)
    if 2 * len(times_and_decimals) > len(names):
        return True
    return len(whole) == len(names) and not in_order


def _counts_time(values: Array) -> bool:
    """Tell whether values are whole numbers with mostly one step, or years in order."""
    steps = np.diff(values)
    if len(values) <= 7 or (values % 1).any() or not steps.any():
        return False
    usual = np.median(steps)
    if usual != 0 and np.mean(steps == usual) > 0.7 and len(np.unique(values)) > 3:
        return True
    moves = set(steps[steps != 0])
    return bool(1800 < values.min() and values.max() < 2100 and moves in ({1}, {-1}))
