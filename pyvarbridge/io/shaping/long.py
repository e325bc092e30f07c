"""Give each series of a long table, which has a row for each value, its own column."""

import re
import shlex
from collections.abc import Hashable, Sequence

import pandas as pd

from pyvarbridge.core.cells import NUMBER, is_blank
from pyvarbridge.core.errors import DataError
from pyvarbridge.core.tables import require_columns
from pyvarbridge.core.text import quoted
from pyvarbridge.core.time.column import find_time
from pyvarbridge.core.time.index import label_at

_VALUE_NAME = re.compile(r"(obs.?)?(values?|val)|wert|valeur", re.I)
_REMARK_NAME = re.compile(r".*(flag|status|note|comment|source|updated?)", re.I)


def widen(
    grid: pd.DataFrame,
    time: Hashable | None,
    series: Sequence[Hashable],
    values: Sequence[Hashable],
    wanted: Sequence[str],
    notes: list[str],
) -> pd.DataFrame | None:
    """Return a column for each series, or None for a table that is not long.

    `series` are the columns that name a row's series, and `values` those that hold its
    value. Either is found here if it is empty. `wanted` are a saved model's series: its
    new rows may be of only one series, or of one period.
    """
    require_columns(grid, [*series, *values])
    labels = [name for name in grid.columns if _holds_labels(grid[name])]
    if not series and not set(wanted) & set(grid.columns):
        naming = [name for name in labels if grid[name].astype(str).isin(wanted).any()]
        series = naming[:1]
    if not (series or values or any(_groups_rows(grid[name]) for name in labels)):
        return None

    times, time_columns = find_time(grid, time, [*series, *values], [])
    if times is None and series:
        raise DataError("A long table needs a time column. Name it with --time.")
    others = [name for name in grid if name not in (*time_columns, *series, *values)]
    if times is None or not (series or times.has_duplicates):
        # There is one series, if any, and its other columns only describe it.
        return grid.drop(columns=others) if values else None

    numbers = [
        name for name in others if name not in labels and not is_blank(grid[name]).all()
    ]
    other_labels = [name for name in others if name in labels]
    keys = list(series) or _find_keys(grid, times, other_labels)
    if not keys or not (numbers or values):
        return None
    names = _series_names(grid, keys)
    if not values:
        values = _find_values(grid, numbers, names)
        if not series and len(values) != 1:
            raise _several_values(keys, values)
    _check_one_row_each(times, names)
    notes.append(
        f"Each row holds one value, so {quoted(keys)} gave the series and "
        f"{quoted(values)} their values."
    )
    return _pivot(grid[list(values)].set_axis(times), names)


def _holds_labels(column: pd.Series) -> bool:
    """Tell whether most of a column's cells are text, by a sample of about 500."""
    if column.dtype.kind in "biufM" or isinstance(column.dtype, pd.PeriodDtype):
        return False
    sample = column.iloc[:: max(1, len(column) // 500)]
    cells = sample[~is_blank(sample)].astype(str)
    return 2 * sum(not NUMBER.fullmatch(cell) for cell in cells) > len(cells)


def _groups_rows(column: pd.Series) -> bool:
    """Tell whether a column has several labels, of which one at least repeats."""
    return 1 < column.nunique() < len(column)


def _find_keys(
    grid: pd.DataFrame, times: pd.Index, labels: list[Hashable]
) -> list[Hashable]:
    """Return the fewest of the columns `labels` that tell a time's rows apart.

    Of two that say the same, the one on the left stays, as codes come before labels.
    """
    keys = [
        name
        for name in labels
        if _groups_rows(grid[name]) and not _REMARK_NAME.fullmatch(str(name))
    ]
    time_codes = pd.Series(pd.factorize(times)[0], grid.index)

    def count_clashes(names: list[Hashable]) -> int:
        return int(pd.concat([time_codes, grid[names]], axis=1).duplicated().sum())

    fewest = count_clashes(keys)
    for name in keys[::-1]:
        without = [key for key in keys if key != name]
        if count_clashes(without) == fewest:
            keys = without
    return keys


def _series_names(grid: pd.DataFrame, keys: list[Hashable]) -> pd.Series:
    """Return the name of each row's series, such as "Kenya: CPI"."""
    first, *rest = [
        grid[key].map(lambda cell: str(cell).removesuffix(".0")) for key in keys
    ]
    return first.str.cat(rest, sep=": ") if rest else first


def _find_values(
    grid: pd.DataFrame, numbers: list[Hashable], names: pd.Series
) -> list[Hashable]:
    """Return those of the columns `numbers` that may hold the series' values."""
    # A number that stays the same in each series, such as its unit, only describes it.
    moving = [name for name in numbers if grid[name].groupby(names).nunique().max() > 1]
    named = [name for name in numbers if _VALUE_NAME.fullmatch(str(name))]
    return moving or named or numbers


def _several_values(keys: Sequence[Hashable], numbers: Sequence[Hashable]) -> DataError:
    series_option = shlex.quote(",".join(map(str, keys)))
    return DataError(
        f"Each time has several rows, told apart by {quoted(keys)}, and several "
        f"columns hold numbers. Choose among {quoted(numbers)} with --values, or for a "
        f"series of each, give --series {series_option} alone."
    )


def _check_one_row_each(times: pd.Index, names: pd.Series) -> None:
    repeated = pd.MultiIndex.from_arrays([times, names]).duplicated()
    if repeated.any():
        row = int(repeated.argmax())
        raise DataError(
            f"{names.iloc[row]!r} has several rows for {label_at(times, row)}. Give "
            "--series every column that tells them apart, or remove all but one."
        )


def _pivot(cells: pd.DataFrame, names: pd.Series) -> pd.DataFrame:
    """Split each column of `cells` by the rows' `names`."""
    several = len(cells.columns) > 1
    columns = {}
    for value in cells.columns:
        for name, rows in cells.groupby(names.to_numpy(), sort=False):
            heading = f"{value}: {name}" if several else name
            columns[heading] = rows[value]
    return pd.DataFrame(columns).sort_index()
