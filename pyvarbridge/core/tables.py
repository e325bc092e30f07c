"""One check for every table, whether it came from a file or from Python."""

from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import numpy.typing as npt
import pandas as pd

from pyvarbridge.core.cells import NUMBER, is_text, to_numbers
from pyvarbridge.core.errors import DataError, DataWarning, warn
from pyvarbridge.core.foreign.tables import as_pandas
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
    data: Any,
    *,
    columns: Sequence[Hashable] | None = None,
    time: Hashable | None = None,
    keep: Collection[Hashable] = (),
    regular: bool = True,
    span: tuple[Any, Any] = (None, None),
) -> Table:
    """Check `data`, and warn of each change. Columns in `keep` are never time.

    Without `regular`, the rows are sorted but their spacing is left as it is. Rows
    outside the `span`, a start and an end, are not looked at.
    """
    data = as_pandas(data)
    if time is None and span == (None, None):
        if (ready := _ready(data, columns, regular)) is not None:
            notes_so_far = tuple(getattr(data, "attrs", {}).get("notes", ()))
            return Table(ready, np.arange(len(ready)), notes_so_far)
    frame = _as_frame(data)
    require_columns(frame, [*(columns or ()), *([] if time is None else [time])])
    notes: list[str] = []
    if isinstance(data, (pd.DataFrame, Mapping)):
        index, spent = find_time(frame, time, [*keep, *(columns or ())], notes)
    else:
        index, spent = find_time(frame, None, list(frame.columns), notes)
    unused = [name for name in frame.columns if name not in (columns or spent)]
    if (
        index is None
        and frame.index.dtype.kind not in "iu"
        or (not is_dated(index) and any(_may_be_time(frame[name]) for name in unused))
    ):
        notes.append("No times were recognised, so the rows are taken as oldest first.")
    frame = frame.copy(deep=False)
    frame.index = pd.RangeIndex(len(frame)) if index is None else index
    if span != (None, None):
        frame = frame[between(frame.index, *span)]
    if columns is not None and not columns:
        raise DataError("columns is empty. Name at least one, or leave it out.")
    if columns is None:
        columns = _numeric_columns(frame, spent, keep, notes)
    check_names(columns)
    numbers = _numbers(frame, list(columns))
    calendar, rows = _calendar(frame.index, notes, regular), np.arange(len(frame))
    if calendar is not frame.index:
        rows = frame.index.get_indexer(calendar)
        numbers = np.where(rows[:, None] >= 0, numbers[rows], np.nan)
    known = tuple(frame.attrs.get("notes", ()))
    fresh = tuple(note for note in notes if note not in known)
    for note in fresh:
        warn(note, DataWarning)
    labels = labels_for(columns)
    return Table(
        pd.DataFrame(numbers, calendar, labels, copy=False), rows, known + fresh
    )


def noted_table(
    data: Any,
    *,
    columns: Sequence[Hashable] | None = None,
    time: Hashable | None = None,
    keep: Collection[Hashable] = (),
    span: tuple[Any, Any] = (None, None),
) -> pd.DataFrame:
    """Return `as_table`'s frame, with its notes in ``attrs`` for a report to show."""
    if columns is not None:
        columns = [columns] if isinstance(columns, str) else list(columns)
    table = as_table(data, columns=columns, time=time, keep=keep, span=span)
    table.frame.attrs["notes"] = table.notes
    return table.frame


def require_columns(frame: pd.DataFrame, names: Sequence[Hashable]) -> None:
    absent = [name for name in names if name not in frame.columns]
    if absent:
        raise DataError(
            f"There is no column {quoted(absent, 'or')}. Choose from "
            f"{quoted(frame.columns)}."
        )


def check_names(names: Sequence[Hashable]) -> None:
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
    """Names as a table's labels. pandas takes long to find out that they are text."""
    if all(type(name) is str for name in names):
        return _text_labels(tuple(names)).view()
    return pd.Index(names, tupleize_cols=False)


def _ready(
    data: Any, columns: Sequence[Hashable] | None, regular: bool
) -> pd.DataFrame | None:
    """A copy of floats that are in order, with no time to be looked for among them."""
    if type(data) is np.ndarray and data.ndim in (1, 2):
        values, index = data, pd.RangeIndex(len(data))
        names: list[Any] = [f"y{n + 1}" for n in range(data.size // max(1, len(data)))]
    elif isinstance(data, pd.Series) and (
        isinstance(data.index, pd.RangeIndex) or is_dated(data.index)
    ):
        values, index = data.values, data.index
        names = ["y1" if data.name is None else data.name]
    elif isinstance(data, pd.DataFrame) and is_dated(data.index):
        values, index, names = data.to_numpy(), data.index, data.columns.tolist()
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


def _numbers(frame: pd.DataFrame, columns: list[Hashable]) -> Array:
    """Return a copy of the columns, row by row in memory."""
    if columns == frame.columns.tolist():
        numbers = frame.to_numpy()
        if numbers.dtype == np.float64 and not np.isinf(numbers).any():
            return np.array(numbers, order="C")
    return np.column_stack([to_numbers(frame[name]) for name in columns])


def _may_be_time(column: pd.Series) -> bool:
    """Text with digits in it, and different on every row."""
    first = str(column.iloc[0])
    text = column.dtype.kind not in "biuf" and not NUMBER.fullmatch(first)
    return text and any(map(str.isdigit, first)) and column.is_unique


def _as_frame(data: Any) -> pd.DataFrame:
    if isinstance(data, pd.Series):
        frame = data.to_frame("y1" if data.name is None else data.name)
    elif isinstance(data, pd.DataFrame):
        frame = data
    else:
        try:
            if isinstance(data, np.ma.MaskedArray):
                data = np.ma.filled(data.astype(float), np.nan)
            elif isinstance(data, (list, tuple)) and any(map(np.ma.isMA, data)):
                data = [np.ma.filled(np.ma.asarray(row, float), np.nan) for row in data]
            frame = pd.DataFrame(
                data if isinstance(data, Mapping) else np.asarray(data), copy=False
            )
        except (TypeError, ValueError):
            raise DataError(
                "The data must be a DataFrame, a Series or an array with one row per "
                "period. To read a file, use read_table."
            ) from None
        if isinstance(frame.columns, pd.RangeIndex):
            frame.columns = [f"y{number + 1}" for number in range(frame.shape[1])]
    if frame.empty:
        raise DataError("The table has no data. Give one row per period.")
    check_names(list(frame.columns))
    return _plain_times(frame)


def _plain_times(frame: pd.DataFrame) -> pd.DataFrame:
    """Arrow's dates, and nullable row labels, as pandas' own."""
    if _is_foreign(frame.index.dtype):
        frame = frame.set_axis(_plain(frame.index))
    foreign = [
        n for n, x in enumerate(frame.dtypes) if x.kind == "M" and _is_foreign(x)
    ]
    if foreign:
        frame = frame.copy()
        for n in foreign:
            frame[frame.columns[n]] = _plain(frame.iloc[:, n])
    return frame


def _is_foreign(dtype: Any) -> bool:
    own = np.dtype, pd.DatetimeTZDtype, pd.PeriodDtype
    return not isinstance(dtype, own) and dtype.kind in "iuM"


def _plain(values: Any) -> pd.Index:
    cells = [None if cell is pd.NA else cell for cell in values.tolist()]
    return (pd.DatetimeIndex if values.dtype.kind == "M" else pd.Index)(
        cells, name=values.name
    )


def _numeric_columns(
    frame: pd.DataFrame,
    spent: list[Hashable],
    keep: Collection[Hashable],
    notes: list[str],
) -> list[Hashable]:
    names = [name for name in frame.columns if name not in spent or name in keep]
    text = [name for name in names if name not in keep and is_text(frame[name])]
    if len(text) == len(names):
        raise DataError(
            f"None of the columns {quoted(frame.columns)} is a series of numbers. "
            "Give one column per series and one row per period."
        )
    if text:
        notes.append(f"Left out {quoted(text)}: text, not numbers.")
    return [name for name in names if name not in text]


def _calendar(index: pd.Index, notes: list[str], regular: bool) -> pd.Index:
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
