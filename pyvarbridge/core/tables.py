"""One check for every table, whether it came from a file or from Python."""

from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import TypeAlias

import numpy as np
import numpy.typing as npt
import pandas as pd

from pyvarbridge.core.cells import NUMBER, is_text, to_numbers
from pyvarbridge.core.errors import DataError, DataWarning, warn
from pyvarbridge.core.foreign.tables import as_pandas
from pyvarbridge.core.inputs import TableLike, TimeLike
from pyvarbridge.core.matrices import Array
from pyvarbridge.core.text import counted, listed, quoted
from pyvarbridge.core.time.column import find_time, is_calendar_name
from pyvarbridge.core.time.index import (
    check_years,
    complete,
    is_dated,
    is_increasing,
    is_unbroken,
    label_at,
    labels_of,
    skips_only_holidays,
)
from pyvarbridge.core.time.span import between

#: The first and the last time to keep. None leaves that end open.
Span: TypeAlias = tuple[TimeLike | None, TimeLike | None]


@dataclass(frozen=True, eq=False)
class Table:
    """Float64 columns on an increasing, regular time index.

    `source_rows` gives each row's position in the input, and -1 for a skipped period
    that was put in as a missing row. `notes` say what was changed.
    """

    frame: pd.DataFrame
    source_rows: npt.NDArray[np.intp]
    notes: tuple[str, ...]


def as_table(
    data: TableLike,
    *,
    columns: Sequence[Hashable] | None = None,
    time: Hashable | None = None,
    keep: Collection[Hashable] = (),
    regular: bool = True,
    span: Span = (None, None),
) -> Table:
    """Return `data` as a checked `Table`, and warn of each change that this takes.

    Parameters
    ----------
    data
        Any table, series or array that a user may pass.
    columns
        The columns to keep. The default is every column of numbers except the time.
    time
        The time column. By default it is looked for.
    keep
        Columns that are never taken for the time.
    regular
        Whether to put in skipped periods. If not, the rows are only sorted.
    span
        Rows outside these times are not looked at.
    """
    data = as_pandas(data)
    if time is None and span == (None, None):
        ready = _copy_if_ready(data, columns, regular)
        if ready is not None:
            notes_so_far = tuple(getattr(data, "attrs", {}).get("notes", ()))
            return Table(ready, np.arange(len(ready)), notes_so_far)

    frame = _as_frame(data)
    required = list(columns or ())
    if time is not None:
        required.append(time)
    require_columns(frame, required)

    notes: list[str] = []
    if isinstance(data, (pd.DataFrame, Mapping)):
        index, time_columns = find_time(frame, time, [*keep, *(columns or ())], notes)
    else:
        index, time_columns = find_time(frame, None, list(frame.columns), notes)
    if _misses_times(frame, index, columns or time_columns):
        notes.append("No times were recognised, so the rows are taken as oldest first.")
    frame = frame.copy(deep=False)
    frame.index = pd.RangeIndex(len(frame)) if index is None else index
    if span != (None, None):
        frame = frame[between(frame.index, *span)]

    if columns is None:
        columns = _numeric_columns(frame, time_columns, keep, notes)
    elif not columns:
        raise DataError("columns is empty. Name at least one, or leave it out.")
    check_names(columns)
    numbers = _copy_numbers(frame, list(columns))

    times = _ordered_times(frame.index, notes, regular)
    source_rows = np.arange(len(frame))
    if times is not frame.index:
        source_rows = frame.index.get_indexer(times)
        numbers = np.where(source_rows[:, None] >= 0, numbers[source_rows], np.nan)

    earlier_notes = tuple(frame.attrs.get("notes", ()))
    new_notes = tuple(note for note in notes if note not in earlier_notes)
    for note in new_notes:
        warn(note, DataWarning)
    checked = pd.DataFrame(numbers, times, labels_for(columns), copy=False)
    return Table(checked, source_rows, earlier_notes + new_notes)


def noted_table(
    data: TableLike,
    *,
    columns: Sequence[Hashable] | None = None,
    time: Hashable | None = None,
    keep: Collection[Hashable] = (),
    span: Span = (None, None),
) -> pd.DataFrame:
    """Return `as_table`'s frame, with its notes in ``attrs`` for a report to show."""
    if columns is not None:
        columns = [columns] if isinstance(columns, str) else list(columns)
    table = as_table(data, columns=columns, time=time, keep=keep, span=span)
    table.frame.attrs["notes"] = table.notes
    return table.frame


def require_columns(frame: pd.DataFrame, names: Sequence[Hashable]) -> None:
    """Refuse a table that lacks any of the `names`."""
    absent = [name for name in names if name not in frame.columns]
    if absent:
        raise DataError(
            f"There is no column {quoted(absent, 'or')}. Choose from "
            f"{quoted(frame.columns)}."
        )


def check_names(names: Sequence[Hashable]) -> None:
    """Refuse names that are the same, also if they only look the same as text."""
    if len(set(map(str, names))) < len(names):
        text = pd.Index([str(name) for name in names])
        raise DataError(
            f"The name {quoted(text[text.duplicated()].unique())} is used more than "
            "once. Give every column its own name."
        )


@lru_cache(maxsize=256)
def _text_labels(names: tuple[str, ...]) -> pd.Index:
    return pd.Index(names, dtype=None if names else object)


def labels_for(names: Sequence[Hashable]) -> pd.Index:
    """Return `names` as a table's labels.

    pandas takes long to find out that they are text, so text labels are cached.
    """
    if all(type(name) is str for name in names):
        return _text_labels(tuple(names)).view()
    return pd.Index(names, tupleize_cols=False)


def _copy_if_ready(
    data: TableLike, columns: Sequence[Hashable] | None, regular: bool
) -> pd.DataFrame | None:
    """Return a copy of `data` if it needs no change, and otherwise None.

    This is the quick way for floats that are in time order, and have no time column.
    """
    names: list[Hashable]
    if type(data) is np.ndarray and data.ndim in (1, 2):
        values = data
        index = pd.RangeIndex(len(data))
        names = _default_names(data.size // max(1, len(data)))
    elif isinstance(data, pd.Series) and (
        isinstance(data.index, pd.RangeIndex) or is_dated(data.index)
    ):
        values = data.values
        index = data.index
        names = ["y1" if data.name is None else data.name]
    elif isinstance(data, pd.DataFrame) and is_dated(data.index):
        values = data.to_numpy()
        index = data.index
        names = data.columns.tolist()
    else:
        return None
    if (
        type(values) is not np.ndarray
        or values.dtype != np.float64
        or not values.size
        or (columns is not None and list(columns) != names)
        or any(map(is_calendar_name, names))
        or not (is_unbroken(index) if regular else is_increasing(index))
        or np.isinf(values).any()
    ):
        return None
    check_names(names)
    numbers = np.array(values.reshape(len(index), -1), order="C")
    return pd.DataFrame(numbers, index, labels_for(names), copy=False)


def _default_names(count: int) -> list[Hashable]:
    return [f"y{number + 1}" for number in range(count)]


def _copy_numbers(frame: pd.DataFrame, columns: list[Hashable]) -> Array:
    """Return a copy of the columns, row by row in memory."""
    if columns == frame.columns.tolist():
        numbers = frame.to_numpy()
        if numbers.dtype == np.float64 and not np.isinf(numbers).any():
            return np.array(numbers, order="C")
    return np.column_stack([to_numbers(frame[name]) for name in columns])


def _misses_times(
    frame: pd.DataFrame, index: pd.Index | None, used: Sequence[Hashable]
) -> bool:
    """Tell whether `frame` seems to have times that were not recognised as `index`."""
    if index is None and frame.index.dtype.kind not in "iu":
        return True
    if index is not None and is_dated(index):
        return False
    return any(_may_be_time(frame[name]) for name in frame.columns if name not in used)


def _may_be_time(column: pd.Series) -> bool:
    """Tell whether a column is text with digits in it, and different on every row."""
    first = str(column.iloc[0])
    is_words = column.dtype.kind not in "biuf" and not NUMBER.fullmatch(first)
    return is_words and any(map(str.isdigit, first)) and column.is_unique


def _as_frame(data: TableLike) -> pd.DataFrame:
    """Return `data` as a DataFrame that is not empty, with a name for each column."""
    if isinstance(data, pd.Series):
        frame = data.to_frame("y1" if data.name is None else data.name)
    elif isinstance(data, pd.DataFrame):
        frame = data
    else:
        try:
            cells = data if isinstance(data, Mapping) else _as_array(data)
            frame = pd.DataFrame(cells, copy=False)
        except (TypeError, ValueError):
            raise DataError(
                "The data must be a DataFrame, a Series or an array with one row per "
                "period. To read a file, use read_table."
            ) from None
        if isinstance(frame.columns, pd.RangeIndex):
            frame.columns = _default_names(frame.shape[1])
    if frame.empty:
        raise DataError("The table has no data. Give one row per period.")
    check_names(list(frame.columns))
    return _with_plain_times(frame)


def _as_array(data: TableLike) -> np.ndarray:
    """Return `data` as an array, with NaN for each masked value."""
    if isinstance(data, np.ma.MaskedArray):
        return np.asarray(np.ma.filled(data.astype(float), np.nan))
    if isinstance(data, (list, tuple)) and any(map(np.ma.isMA, data)):
        return np.array(
            [np.ma.filled(np.ma.asarray(row, float), np.nan) for row in data]
        )
    return np.asarray(data)


def _with_plain_times(frame: pd.DataFrame) -> pd.DataFrame:
    """Turn Arrow's dates, and nullable row labels, into pandas' ordinary types."""
    if _has_extension_type(frame.index):
        frame = frame.set_axis(_as_plain_index(frame.index))
    dates = [name for name, dtype in frame.dtypes.items() if dtype.kind == "M"]
    to_convert = [name for name in dates if _has_extension_type(frame[name])]
    if to_convert:
        frame = frame.copy()
        for name in to_convert:
            frame[name] = _as_plain_index(frame[name])
    return frame


def _has_extension_type(values: pd.Index | pd.Series) -> bool:
    """Tell whether these are whole numbers or dates of a nullable or an Arrow type."""
    ordinary = np.dtype, pd.DatetimeTZDtype, pd.PeriodDtype
    return not isinstance(values.dtype, ordinary) and values.dtype.kind in "iuM"


def _as_plain_index(values: pd.Index | pd.Series) -> pd.Index:
    cells = [None if cell is pd.NA else cell for cell in values.tolist()]
    if values.dtype.kind == "M":
        return pd.DatetimeIndex(cells, name=values.name)
    return pd.Index(cells, name=values.name)


def _numeric_columns(
    frame: pd.DataFrame,
    time_columns: list[Hashable],
    keep: Collection[Hashable],
    notes: list[str],
) -> list[Hashable]:
    """Name the columns that are neither time nor text, and note any that are text."""
    names = [name for name in frame.columns if name not in time_columns or name in keep]
    text = [name for name in names if name not in keep and is_text(frame[name])]
    if len(text) == len(names):
        raise DataError(
            f"None of the columns {quoted(frame.columns)} is a series of numbers. "
            "Give one column per series and one row per period."
        )
    if text:
        notes.append(f"Left out {quoted(text)}: text, not numbers.")
    return [name for name in names if name not in text]


def _ordered_times(index: pd.Index, notes: list[str], regular: bool) -> pd.Index:
    """Return the index in time order, with any skipped period put back."""
    if index.hasnans:
        raise DataError(
            f"Data row {np.argmax(index.isna()) + 1} has no time. Give it one, or "
            "remove the row."
        )
    check_years(index)
    if index.has_duplicates:
        raise DataError(
            f"{label_at(index, int(np.argmax(index.duplicated())))} appears more than "
            "once. Keep one row per period, or name another time column with --time. "
            "If each row holds one series, name that column with --series."
        )
    if not index.is_monotonic_increasing:
        notes.append("The rows were sorted by time, oldest first.")
        index = index.sort_values()
    grid = complete(index) if regular else index
    if len(grid) == len(index):
        return index
    skipped = listed(labels_of(grid.difference(index)), most=5)
    if skips_only_holidays(index, grid):
        notes.append(f"Weekdays without a row are taken to be holidays: {skipped}.")
        return index
    count = counted(len(grid) - len(index), "period")
    notes.append(f"No row for {count}, taken as missing: {skipped}.")
    return grid
