"""Look over a table that was read for signs of a misreading."""

from collections.abc import Collection, Hashable, Sequence

import numpy as np
import pandas as pd

from pyvarbridge.core.cells import NUMBER
from pyvarbridge.core.text import counted, listed, quoted
from pyvarbridge.core.time.index import is_dated
from pyvarbridge.core.time.labels import looks_like_time

_SENTINELS = [
    sign * float("9" * whole + "." + "9" * decimals)
    for sign in (-1, 1)
    for whole in range(2, 8)
    for decimals in range(3)
    if sign < 0 or whole > 2
]
_USUAL = -99, -99.9, -99.99, -999, -999.9, -999.99, -9999, -9999.9, -9999.99, -99999
# So many of a series' standard deviations beyond all its other values.
_FAR = 5


def without_sentinels(
    table: pd.DataFrame, known: Sequence[float], search: bool, notes: list[str]
) -> pd.DataFrame:
    """Blank the `known` ones, and with `search` a usual one that stands out twice."""
    numbers = table.to_numpy()
    gone = np.isin(numbers, known)
    for value in (
        np.unique(numbers[np.isin(numbers, _SENTINELS) & ~gone]) if search else ()
    ):
        own = numbers == value
        apart = [_stands_out(value, column) for column in numbers.T[own.any(axis=0)]]
        names = quoted(table.columns[own.any(axis=0)])
        if all(apart) and value in _USUAL and own.sum() > 1:
            gone |= own
            notes.append(
                f"{value:.10g} stands {own.sum():,} times in {names}, far from all "
                "else, and was "
                "taken as missing. Give --missing none to keep it."
            )
        elif any(apart):
            notes.append(
                f"{value:.10g} in {names} is far from all else. If it marks a missing "
                "value, "
                f"give --missing={value:.10g} to say so."
            )
    if (said := np.isin(numbers, known)).any():
        marks = listed(f"{x:.10g}" for x in np.unique(numbers[said]))
        notes.append(
            f"{marks} was taken as missing, in {counted(int(said.sum()), 'cell')}."
        )
    return table.mask(gone) if gone.any() else table


def _stands_out(value: float, column: np.ndarray) -> bool:
    others = column[~np.isnan(column) & ~np.isin(column, _SENTINELS)]
    if len(others) < 3:
        return True
    beyond = max(others.min() - value, value - others.max())
    return bool(beyond > _FAR * others.std() or value < 0 <= others.min())


def doubts(table: pd.DataFrame, asked: Collection[Hashable]) -> list[str]:
    """`asked` are columns that the user named, and so has no doubt of."""
    found, names = [], [name for name in table.columns if name not in asked]
    odd = [
        x
        for x in map(str, names)
        if looks_like_time(x) or NUMBER.fullmatch(x) and "." in x
    ]
    whole = [x for x in map(str, names) if x.lstrip("-").isdecimal()]
    counting = whole == sorted(
        whole, key=int
    )  # Such as maturities, or pandas' 0, 1, 2.
    if 2 * len(odd) > len(names) or not counting and len(whole) == len(names):
        found.append(
            f"The names {listed(names, most=4)} are numbers or times, so that row may "
            "be no "
            "header. Put a row of names right above the data or, if they are the "
            "names, "
            "confirm them with --columns."
        )
    for name in names:
        column = table[name].dropna().to_numpy()
        steps = np.diff(column)
        if len(column) > 7 and _counts_time(column, steps):
            remedy = (
                ""
                if is_dated(table.index)
                else f"If it is the time, give --time {name}. "
            )
            found.append(
                f"{str(name)!r} looks like a time or a count, and is among the series. "
                f"{remedy}To leave it out, choose the others with --columns."
            )
    return found


def _counts_time(column: np.ndarray, steps: np.ndarray) -> bool:
    """Whole numbers with one step between them, or that go round, or that are years."""
    if (column % 1).any() or not steps.any():
        return False
    moves = steps[steps != 0]
    even = np.mean(steps == np.median(steps)) > 0.7 and np.median(steps) != 0
    years = 1800 < column.min() and column.max() < 2100 and (np.abs(moves) == 1).all()
    return bool(even and len(np.unique(column)) > 3 or years and len(set(moves)) == 1)
