"""Give each series of a long table, which has a row for each value, its own column."""

import re
import shlex
from collections.abc import Hashable, Sequence
from typing import Any

import pandas as pd

from pyvarbridge.core.cells import NUMBER, is_blank
from pyvarbridge.core.errors import DataError
from pyvarbridge.core.tables import require_columns
from pyvarbridge.core.text import quoted
from pyvarbridge.core.time.column import find_time
from pyvarbridge.core.time.index import label_at

_VALUE = re.compile(r"(obs.?)?(values?|val)|wert|valeur", re.I)
_REMARK = re.compile(r".*(flag|status|note|comment|source|updated?)", re.I)


def widened(
    grid: pd.DataFrame,
    time: Hashable | None,
    series: Sequence[Hashable],
    values: Sequence[Hashable],
    wanted: Sequence[str],
    notes: list[str],
) -> pd.DataFrame | None:
    """Return None for a table that is not long.

    `wanted` are a model's series: its new rows may be of only one, or of one period.
    """
    require_columns(grid, [*series, *values])
    texts = [name for name in grid.columns if _is_label(grid[name])]
    if not series and not set(wanted) & set(grid.columns):
        series = [x for x in texts if grid[x].astype(str).isin(wanted).any()][:1]
    repeated = any(1 < grid[name].nunique() < len(grid) for name in texts)
    if not (series or values or repeated):
        return None
    index, spent = find_time(grid, time, [*series, *values], [])
    if index is None or not series and not index.has_duplicates:
        if series:
            raise DataError("A long table needs a time column. Name it with --time.")
        return (
            grid.drop(columns=[x for x in grid if x not in (*spent, *values)])
            if values
            else None
        )
    others = [name for name in grid.columns if name not in (*spent, *series, *values)]
    numbers = [x for x in others if x not in texts and not is_blank(grid[x]).all()]
    keys = list(series) or _keys(grid, index, [x for x in others if x in texts])
    if not keys or not (numbers or values):
        return None
    names = _names(grid, keys)
    # A number that stays the same in each series, such as its unit, only describes it.
    moving = [x for x in numbers if grid[x].groupby(names).nunique().max() > 1]
    numbers = moving or [x for x in numbers if _VALUE.fullmatch(str(x))] or numbers
    if not values and not series and len(numbers) != 1:
        flag = shlex.quote(",".join(map(str, keys)))
        raise DataError(
            f"Each time has several rows, told apart by {quoted(keys)}, and several "
            "columns "
            f"hold numbers. Choose among {quoted(numbers)} with --values, or for a "
            "series "
            f"of each, give --series {flag} alone."
        )
    values = list(values) or numbers
    twice = pd.MultiIndex.from_arrays([index, names]).duplicated()
    if twice.any():
        row = int(twice.argmax())
        raise DataError(
            f"{names.iloc[row]!r} has several rows for {label_at(index, row)}. Give "
            "--series every column that tells them apart, or remove all but one."
        )
    notes.append(
        f"Each row holds one value, so {quoted(keys)} gave the series and "
        f"{quoted(values)} their values."
    )
    cells = grid[values].set_axis(index)
    columns = {
        f"{value}: {name}" if len(values) > 1 else name: rows[value]
        for value in values
        for name, rows in cells.groupby(names.to_numpy(), sort=False)
    }
    return pd.DataFrame(columns).sort_index()


def _is_label(column: pd.Series) -> bool:
    if column.dtype.kind in "biufM" or isinstance(column.dtype, pd.PeriodDtype):
        return False
    sample: Any = column.iloc[:: max(1, len(column) // 500)]
    cells = sample[~is_blank(sample)].astype(str)
    return 2 * sum(not NUMBER.fullmatch(cell) for cell in cells) > len(cells)


def _keys(grid: pd.DataFrame, index: pd.Index, texts: list[Hashable]) -> list[Hashable]:
    """The fewest columns that tell a time's rows apart: codes before labels."""
    keys = [
        x
        for x in texts
        if 1 < grid[x].nunique() < len(grid) and not _REMARK.fullmatch(str(x))
    ]
    times = pd.Series(pd.factorize(index)[0], grid.index)

    def clashes(names: list[Hashable]) -> int:
        return int(pd.concat([times, grid[names]], axis=1).duplicated().sum())

    fewest = clashes(keys)
    for name in keys[::-1]:
        if clashes(rest := [x for x in keys if x != name]) == fewest:
            keys = rest
    return keys


def _names(grid: pd.DataFrame, keys: list[Hashable]) -> pd.Series:
    parts = [grid[key].map(lambda cell: str(cell).removesuffix(".0")) for key in keys]
    return parts[0].str.cat(parts[1:], sep=": ") if parts[1:] else parts[0]
