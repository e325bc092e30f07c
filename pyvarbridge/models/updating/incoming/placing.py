"""Give the user's rows a kept model's columns, and its kind of time label.

Columns go by name, if the rows have names. Rows go by time, if they have times. Rows
with no time come right after the model's last, but only if that is certain: they are a
bare array, or the user says so. An undated table could also be the whole history again,
which is recognised by its values.
"""

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import DataError
from pyvarbridge.core.foreign.tables import as_pandas
from pyvarbridge.core.inputs import TableLike
from pyvarbridge.core.matrices import Array
from pyvarbridge.core.tables import as_table
from pyvarbridge.core.text import quoted
from pyvarbridge.core.time.calendar import match_calendar
from pyvarbridge.core.time.index import is_dated, is_timed
from pyvarbridge.models.updating.recent_rows import History, rows_to_last_value


def place_rows(history: History, given: TableLike, append: bool) -> pd.DataFrame:
    """Check the `given` rows, and return them with the columns and times of `history`.

    `append` says that rows with no time are the next ones.
    """
    rows = as_pandas(given)
    if not isinstance(rows, (pd.DataFrame, pd.Series, dict)):
        frame = _columns_by_position(history, rows)
        return frame.set_axis(history.following(len(frame)))

    frame = _columns_by_name(history, _as_frame(rows))
    if is_timed(frame.index):
        if history.has_exog:  # Rows that hold only future exog are not news.
            count = rows_to_last_value(frame.to_numpy()[:, : history.size])
            frame = frame.iloc[: max(1, count)]
    elif append:
        return frame.set_axis(history.following(len(frame)))
    elif frame.index[0] <= 1:
        return _as_whole_history(history, frame)
    frame.index = match_calendar(history.index, frame.index)
    return _without_closed_days(history, frame)


def _as_frame(rows: pd.DataFrame | pd.Series | dict[str, TableLike]) -> pd.DataFrame:
    if isinstance(rows, pd.Series):  # One row, as frame.loc[when] gives it.
        return pd.DataFrame([rows.tolist()], [rows.name or 0], rows.index)
    if isinstance(rows, dict):
        if all(
            isinstance(one, pd.Series) and is_dated(one.index) for one in rows.values()
        ):
            return pd.DataFrame(rows)
        columns = {name: np.atleast_1d(cells) for name, cells in rows.items()}
        if len({len(cells) for cells in columns.values()}) > 1:
            raise DataError("The new columns differ in length. Make them equal.")
        return pd.DataFrame(columns)
    return rows


def _columns_by_name(history: History, rows: pd.DataFrame) -> pd.DataFrame:
    """Pick the model's columns out of `rows`, and index them by any time column."""
    columns = history.columns
    if is_dated(rows.index) and rows.columns.tolist() == list(columns):
        return as_table(rows, columns=columns, regular=False).frame

    # A file gives every name as text.
    by_text = {str(name): name for name in columns}
    names = [by_text.get(str(name), name) for name in rows.columns]
    rows = rows.set_axis(pd.Index(names, tupleize_cols=False), axis=1)
    absent = [name for name in columns if name not in rows.columns]
    if absent:
        raise DataError(
            f"The new rows lack {quoted(absent)}; they have {quoted(rows.columns)}. "
            "Add each missing column. A series with no values yet may have empty "
            "cells, unless it is exogenous or the method is 'refit'."
        )

    # Any other column may be the time, written in a way that only the model explains.
    if len(rows) and rows.columns.is_unique:
        for name in names:
            if name not in columns:
                rows[name] = history.calendar.spelled_out(history.index, rows[name])
    time = history.index.name
    if time is not None and time not in rows.columns:
        time = None
    return as_table(rows, columns=columns, time=time, regular=False).frame


def _columns_by_position(history: History, rows: TableLike) -> pd.DataFrame:
    """Read a bare array. If it has one dimension, it is a single row."""
    frame = as_table(rows).frame
    if frame.shape[1] == 1 and np.asarray(rows).ndim == 1:
        frame = frame.T
    if frame.shape[1] != len(history.columns):
        raise DataError(
            f"Each new row must hold {quoted(history.columns)}, but they have "
            f"{frame.shape[1]} values."
        )
    return frame.set_axis(list(history.columns), axis=1)


def _as_whole_history(history: History, frame: pd.DataFrame) -> pd.DataFrame:
    """Number rows as the model does, if they repeat its history. Refuse them if not."""
    if not is_dated(history.index):
        # Python counts rows from 0, and a file from 1.
        for shift in (0, 1, -1):
            shifted = frame.set_axis(frame.index + shift)
            if _repeats(shifted.reindex(history.index).to_numpy(), history.values):
                return shifted
    raise DataError(
        "The new rows have no time, and they do not repeat the model's history, so "
        "their place is unknown. Give them a time column or index. Or, if they "
        "come right after the last row, use --append (append=True in Python)."
    )


def _repeats(given: Array, known: Array) -> bool:
    """Tell whether `given` are mostly the `known` values, in these or other units."""
    if (given == known).mean() > 0.5:
        return True
    # The changes of one series in two units are almost perfectly correlated.
    changes = pd.DataFrame(np.diff(known, axis=0))
    given_changes = pd.DataFrame(np.diff(given, axis=0))
    with np.errstate(all="ignore"):
        correlations = [
            changes[column].corr(given_changes[column], min_periods=8)
            for column in changes
        ]
    return bool(np.mean(np.array(correlations) > 0.99) > 0.5)


def _without_closed_days(history: History, frame: pd.DataFrame) -> pd.DataFrame:
    """Drop the empty rows with which publishers fill weekends and holidays."""
    calendar = history.calendar
    if not isinstance(calendar.step, pd.offsets.BusinessDay):
        return frame
    is_empty = np.isnan(frame.to_numpy()[:, : history.size]).all(axis=1)
    is_closed = is_empty & (calendar.holidays | ~calendar.works_on(frame.index))
    if is_closed.all():  # Nothing is new, which the last known row says too.
        return history.frame().iloc[-1:]
    return frame[~is_closed]
