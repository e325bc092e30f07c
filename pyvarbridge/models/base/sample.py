"""From the user's table to a span of complete rows, with its exogenous series."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import DataError, DataWarning, warn
from pyvarbridge.core.foreign.tables import as_pandas
from pyvarbridge.core.matrices import Array
from pyvarbridge.core.tables import (
    Table,
    as_table,
    check_names,
    labels_for,
    require_columns,
)
from pyvarbridge.core.text import counted, listed, quoted
from pyvarbridge.core.time.calendar import closed_days, match_calendar
from pyvarbridge.core.time.index import (
    following,
    frequency_of,
    is_dated,
    is_timed,
    label_at,
    labels_of,
)

# A series is of a lower frequency if less than this share of its values follow another
# directly, unless so many do that a model has enough changes to learn from.
_RUNNING_SHARE = 0.25
_ENOUGH_RUNNING = 24
# The name of a series' frequency, from the table's and the rows between its values.
_LOWER_FREQUENCIES = {
    ("monthly", 3): "quarterly",
    ("monthly", 6): "half-yearly",
    ("monthly", 12): "annual",
    ("quarterly", 2): "half-yearly",
    ("quarterly", 4): "annual",
    ("daily", 7): "weekly",
}
_WITHOUT_LOGS = (
    "Do not take logs of it: transform gives each series its own. Or leave the column "
    "out."
)


@dataclass(frozen=True, eq=False)
class Sample:
    """Series in their own units, without gaps.

    `exog` has the rows of `data` and any later ones that were given, and may have
    gaps. `ragged_end` holds the incomplete rows after the last complete one.
    """

    data: pd.DataFrame
    exog: pd.DataFrame
    ragged_end: pd.DataFrame
    notes: tuple[str, ...]
    #: Each series' transform, where its file gives one.
    from_file: dict[str, str] = field(default_factory=dict)

    @property
    def values(self) -> Array:
        return self.data.to_numpy(dtype=np.float64)

    @property
    def names(self) -> list[Hashable]:
        return self.data.columns.tolist()

    def head(self, rows: int) -> "Sample":
        """The sample as it was when it had `rows` rows."""
        return Sample(
            self.data.iloc[:rows],
            self.exog.iloc[:rows],
            self.data.iloc[:0],
            (),
            self.from_file,
        )


def prepare_sample(
    data: Any, exog: Any = None, *, log: bool = False, gaps: bool = False
) -> Sample:
    """Check `data`, split off or align `exog`, and trim to the common span.

    With `gaps`, values may be missing after its first row.
    """
    table, series, regressors = split_exog(data, exog)
    if log:
        check_positive(series)
    notes, own = table.notes, dict(getattr(data, "attrs", {}).get("transforms", {}))
    if series.shape[1] and not np.isnan(series.to_numpy()).any():
        return Sample(series, regressors, series.iloc[:0], notes, own)
    if len(closed := closed_days(series, holidays=True)):
        series, regressors = series.drop(closed), regressors.drop(closed)
        days = listed(labels_of(closed), most=5)
        notes += (f"Days without any value are taken as weekends or holidays: {days}.",)
        warn(notes[-1], DataWarning)
    start, stop = _common_span(series)
    _check_spacing(series.iloc[start:stop])
    present = np.flatnonzero(series.notna().any(axis=1))
    dropped = start - present[0] + present[-1] + 1 - stop
    if dropped and not (gaps and start == present[0]):
        notes += (
            f"The series start or end at different times, so the model is fitted to "
            f"{label_at(series.index, start)} to {label_at(series.index, stop - 1)}, "
            f"without {counted(dropped, 'incomplete row')}.",
        )
        warn(notes[-1], DataWarning)
    complete = series.iloc[start:stop]
    if gaps:
        start += int(complete.notna().all(axis=1).argmax())
        complete = series.iloc[start:stop]
    _check_no_gaps(complete.iloc[:1] if gaps else complete)
    ragged_end = series.iloc[stop : present[-1] + 1]
    return Sample(complete, regressors.iloc[start:], ragged_end, notes, own)


def split_exog(
    data: Any, exog: Any, exog_names: Sequence[Hashable] = ()
) -> tuple[Table, pd.DataFrame, pd.DataFrame]:
    """Return the checked table, its series, and exog from the same first row on."""
    data = as_pandas(data)
    exog = as_pandas(exog)
    names = [exog] if isinstance(exog, str) else exog
    if isinstance(names, (list, tuple, pd.Index)) and all(
        isinstance(one, str) for one in names
    ):
        table = as_table(data, keep=list(names))
        require_columns(table.frame, list(names))
        check_names(list(names))
        return table, table.frame.drop(columns=list(names)), table.frame[list(names)]
    table = as_table(data)
    if exog is None:
        return table, table.frame, _no_columns(table.frame.index)
    aligned = _aligned(exog, exog_table(exog, exog_names), table, data)
    return table, table.frame, aligned


def _no_columns(index: pd.Index) -> pd.DataFrame:
    return pd.DataFrame(np.empty((len(index), 0)), index, labels_for([]), copy=False)


def exog_table(exog: Any, names: Sequence[Hashable]) -> Table:
    """Check exogenous series. Those without names get `names`, or x1, x2 and so on."""
    exog = as_pandas(exog)
    own_time = isinstance(exog, pd.DataFrame) and is_dated(exog.index)
    table = as_table(exog, keep=list(exog.columns) if own_time else names)
    if not isinstance(exog, (pd.DataFrame, dict)):
        count = table.frame.shape[1]
        if len(names) == count:
            table.frame.columns = list(names)
        elif getattr(exog, "name", None) is None:
            table.frame.columns = [f"x{number + 1}" for number in range(count)]
    return table


def exog_on(index: pd.Index, exog: Any, names: Sequence[Hashable]) -> Array:
    """Return the exogenous values for the rows of `index`, in the order of `names`.

    Columns are matched by name and rows by date, where `exog` has them.
    """
    if not names:
        if exog is not None:
            raise DataError("The model has no exogenous series, so leave exog out.")
        return np.empty((len(index), 0))
    span = f"{label_at(index, 0)} to {label_at(index, -1)}"
    if exog is None:
        raise DataError(f"The model needs {quoted(names)} for {span}. Pass exog.")
    exog = as_pandas(exog)
    frame = exog_table(exog, names).frame
    if isinstance(exog, (pd.DataFrame, dict)):
        require_columns(frame, names)
        frame = frame[list(names)]
    if is_timed(index) and is_timed(frame.index):
        frame = frame.set_axis(_on_calendar_of(index, frame.index)).reindex(index)
    elif frame.index[: len(index)].equals(index):
        frame = frame.iloc[: len(index)]
    if frame.shape != (len(index), len(names)):
        raise DataError(
            f"exog must have {counted(len(index), 'row')}, for {span}, and a column "
            f"for each of {quoted(names)}, but its shape is {frame.shape}."
        )
    return complete_exog(frame.set_axis(index).set_axis(list(names), axis=1))


def complete_exog(frame: pd.DataFrame) -> Array:
    for row, column in np.argwhere(
        np.isnan(values := frame.to_numpy(dtype=np.float64))
    )[:1]:
        raise DataError(
            f"The exogenous series {str(frame.columns[column])!r} has no value for "
            f"{label_at(frame.index, row)}. Give one, on the same calendar as the data."
        )
    return values


def check_positive(
    series: pd.DataFrame, logged: Any = True, remedy: str = _WITHOUT_LOGS
) -> None:
    """`logged` marks the series whose logs are taken."""
    if logged is False:
        return
    for row, column in np.argwhere((series.to_numpy() <= 0) & logged)[:1]:
        raise DataError(
            f"Column {str(series.columns[column])!r} is {series.iat[row, column]:g} at "
            f"{label_at(series.index, row)}, which has no logarithm. {remedy}"
        )


def sparse_spacing(series: pd.Series) -> str | None:
    """Describe the spacing of a series that is hardly ever seen in two rows running.

    The words follow the series' name. The answer is None for any other series.
    """
    gaps = np.diff(np.flatnonzero(series.notna().to_numpy()))
    running = int(np.sum(gaps == 1))
    if running >= min(_RUNNING_SHARE * len(gaps), _ENOUGH_RUNNING):
        return None
    usual = int(np.median(gaps))
    how_often = "every" if (gaps == usual).all() else "about every"
    words = f"has a value only {how_often} {usual} rows"
    frequency = frequency_of(series.index)
    if (frequency, usual) in _LOWER_FREQUENCIES:
        words += f", so it is {_LOWER_FREQUENCIES[frequency, usual]}"
        words += f" while the table is {frequency}"
    return words


def _check_spacing(series: pd.DataFrame) -> None:
    """Refuse a series of a lower frequency. Its change in one row is never seen."""
    for name in series.columns:
        spacing = sparse_spacing(series[name])
        if spacing is not None:
            raise DataError(
                f"{str(name)!r} {spacing}. The series of a model must have the same "
                "frequency. Leave it out (--columns names those to keep), or keep only "
                "the rows in which it has a value, evenly spaced."
            )


def _aligned(exog: Any, other: Table, table: Table, data: Any) -> pd.DataFrame:
    """Put `other`, the checked `exog`, beside `table`, with any rows that follow it."""
    index = table.frame.index
    if is_timed(index) and is_timed(other.frame.index):
        frame = other.frame.set_axis(_on_calendar_of(index, other.frame.index))
        frame = frame.reindex(index.append(following(index, len(frame))))
        known = np.flatnonzero(frame.notna().any(axis=1))
        return frame.iloc[: max([len(index), *(known + 1)])]
    given = other.frame.iloc[np.argsort(other.source_rows)]
    given = given.iloc[int(np.sum(other.source_rows < 0)) :].reset_index(drop=True)
    rows, tables = int(np.sum(table.source_rows >= 0)), (pd.DataFrame, pd.Series)
    labelled = isinstance(exog, tables) and isinstance(data, tables)
    if (
        labelled
        and len(given) == rows
        and exog.index.is_unique
        and data.index.isin(exog.index).all()
    ):
        given = given.iloc[exog.index.get_indexer(data.index)].reset_index(drop=True)
    # Row numbers that start apart could mean a shift, or only another way of counting.
    elif len(given) != rows and not (labelled and exog.index[:rows].equals(data.index)):
        raise DataError(
            f"exog has {counted(len(given), 'row')} and the data have {rows:,}. Give "
            "it one row for each row of the data, or date both."
        )
    frame = given.reindex([*table.source_rows, *range(rows, len(given))])
    return frame.set_axis(index.append(following(index, len(given) - rows)))


def _on_calendar_of(index: pd.Index, given: pd.Index) -> pd.Index:
    try:
        return match_calendar(index, given)
    except DataError:
        raise DataError(
            f"exog is dated {label_at(given, 0)} and so on, and the data "
            f"{label_at(index, 0)}. Give both the same frequency and time zone."
        ) from None


def _common_span(series: pd.DataFrame) -> tuple[int, int]:
    present = series.notna().to_numpy()
    empty = series.columns[~present.any(axis=0)]
    if len(empty) or series.empty:
        raise DataError(
            f"Column {quoted(empty)} has no values. Leave it out."
            if len(empty)
            else "Every column is exogenous. Leave some series to model."
        )
    start = int(present.argmax(axis=0).max())
    stop = len(series) - int(present[::-1].argmax(axis=0).max())
    if start >= stop:
        raise DataError("The series share no period. Choose series that overlap.")
    return start, stop


def _check_no_gaps(series: pd.DataFrame) -> None:
    for row, column in np.argwhere(series.isna().to_numpy())[:1]:
        whole_row = series.iloc[row].isna().all() and series.shape[1] > 1
        name = "Every series" if whole_row else repr(str(series.columns[column]))
        raise DataError(
            f"{name} is missing at {label_at(series.index, row)}, and a model cannot "
            "be identified across a gap. Fill it, or choose one side with --start or "
            "--end; "
            "an update, filter_var and the filter command can all run over gaps."
        )
