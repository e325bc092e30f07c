"""From the user's table to a span of complete rows, with its exogenous series."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import DataError, DataWarning, warn
from pyvarbridge.core.foreign.tables import as_pandas
from pyvarbridge.core.inputs import ExogLike, TableLike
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
from pyvarbridge.core.transforms import Logs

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
    """The series that a model is fitted to, in their own units.

    Attributes
    ----------
    data
        The span in which every series has begun and none has ended. It has no gaps,
        unless `prepare_sample` was told to allow them.
    exog
        The exogenous series, on the rows of `data` and any later ones that were given.
        They may have gaps.
    ragged_end
        The incomplete rows after the last complete one.
    notes
        What was changed in the user's table.
    from_file
        Each series' transform, where its file gives one.
    """

    data: pd.DataFrame
    exog: pd.DataFrame
    ragged_end: pd.DataFrame
    notes: tuple[str, ...]
    from_file: dict[str, str] = field(default_factory=dict)

    @property
    def values(self) -> Array:
        return self.data.to_numpy(dtype=np.float64)

    @property
    def names(self) -> list[Hashable]:
        return self.data.columns.tolist()

    def head(self, rows: int) -> "Sample":
        """Return the sample as it was when it had `rows` rows."""
        return Sample(
            self.data.iloc[:rows],
            self.exog.iloc[:rows],
            self.data.iloc[:0],
            (),
            self.from_file,
        )


def prepare_sample(
    data: TableLike,
    exog: ExogLike | None = None,
    *,
    log: bool = False,
    gaps: bool = False,
) -> Sample:
    """Check `data`, split off or align `exog`, and trim the series to a common span.

    With `log`, every value must be positive. With `gaps`, values may be missing after
    the span's first row.
    """
    table, series, regressors = split_exog(data, exog)
    if log:
        check_positive(series)
    notes = table.notes
    from_file = dict(getattr(data, "attrs", {}).get("transforms", {}))
    if series.shape[1] and not np.isnan(series.to_numpy()).any():
        return Sample(series, regressors, series.iloc[:0], notes, from_file)

    closed = closed_days(series, holidays=True)
    if len(closed):
        series = series.drop(closed)
        regressors = regressors.drop(closed)
        days = listed(labels_of(closed), most=5)
        notes += (f"Days without any value are taken as weekends or holidays: {days}.",)
        warn(notes[-1], DataWarning)

    start, stop = _common_span(series)
    _check_spacing(series.iloc[start:stop])
    with_a_value = np.flatnonzero(series.notna().any(axis=1))
    dropped_before = start - with_a_value[0]
    dropped_after = with_a_value[-1] + 1 - stop
    # A method that takes gaps loses nothing by a ragged end.
    if dropped_before or (dropped_after and not gaps):
        dropped = counted(dropped_before + dropped_after, "incomplete row")
        notes += (
            f"The series start or end at different times, so the model is fitted to "
            f"{label_at(series.index, start)} to {label_at(series.index, stop - 1)}, "
            f"without {dropped}.",
        )
        warn(notes[-1], DataWarning)

    if gaps:  # Only the first row must be complete.
        start += int(series.iloc[start:stop].notna().all(axis=1).argmax())
    common = series.iloc[start:stop]
    _check_no_gaps(common.iloc[:1] if gaps else common)
    ragged_end = series.iloc[stop : with_a_value[-1] + 1]
    return Sample(common, regressors.iloc[start:], ragged_end, notes, from_file)


def split_exog(
    data: TableLike, exog: ExogLike | None, exog_names: Sequence[Hashable] = ()
) -> tuple[Table, pd.DataFrame, pd.DataFrame]:
    """Return the checked table, its series, and exog from the same first row on.

    `exog` names columns of `data`, or is a table of its own. If that has no names, it
    gets `exog_names`.
    """
    data = as_pandas(data)
    if exog is None:
        table = as_table(data)
        return table, table.frame, _no_columns(table.frame.index)
    other = as_pandas(exog)
    names = [other] if isinstance(other, str) else other
    is_list = isinstance(names, (list, tuple, pd.Index))
    if is_list and all(isinstance(name, str) for name in names):
        names = list(names)
        table = as_table(data, keep=names)
        require_columns(table.frame, names)
        check_names(names)
        return table, table.frame.drop(columns=names), table.frame[names]

    table = as_table(data)
    other_table = exog_table(other, exog_names)
    if is_timed(table.frame.index) and is_timed(other_table.frame.index):
        aligned = _align_by_time(other_table.frame, table.frame.index)
    else:
        aligned = _align_by_position(other, other_table, data, table)
    return table, table.frame, aligned


def _no_columns(index: pd.Index) -> pd.DataFrame:
    return pd.DataFrame(np.empty((len(index), 0)), index, labels_for([]), copy=False)


def exog_table(exog: TableLike, names: Sequence[Hashable]) -> Table:
    """Check exogenous series. Those without names get `names`, or x1, x2 and so on."""
    exog = as_pandas(exog)
    never_time = names
    if isinstance(exog, pd.DataFrame) and is_dated(exog.index):
        never_time = list(exog.columns)
    table = as_table(exog, keep=never_time)
    if not isinstance(exog, (pd.DataFrame, dict)):
        count = table.frame.shape[1]
        if len(names) == count:
            table.frame.columns = list(names)
        elif getattr(exog, "name", None) is None:
            table.frame.columns = [f"x{number + 1}" for number in range(count)]
    return table


def exog_on(
    index: pd.Index, exog: TableLike | None, names: Sequence[Hashable]
) -> Array:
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
    """Return the values of exogenous series, and refuse any that is missing."""
    values = frame.to_numpy(dtype=np.float64)
    missing = np.argwhere(np.isnan(values))
    if len(missing):
        row, column = missing[0]
        raise DataError(
            f"The exogenous series {str(frame.columns[column])!r} has no value for "
            f"{label_at(frame.index, row)}. Give one, on the same calendar as the data."
        )
    return values


def check_positive(
    series: pd.DataFrame, logged: Logs = True, remedy: str = _WITHOUT_LOGS
) -> None:
    """Refuse a value of zero or less in the series that `logged` marks."""
    if logged is False:
        return
    not_positive = np.argwhere((series.to_numpy() <= 0) & logged)
    if len(not_positive):
        row, column = not_positive[0]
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
                f"{str(name)!r} {spacing}. The series of a VAR must have the same "
                "frequency. Leave it out (--columns names those to keep), or keep only "
                "the rows in which it has a value, evenly spaced. nowcast takes "
                "quarterly and yearly series beside monthly ones."
            )


def _align_by_time(exog: pd.DataFrame, index: pd.Index) -> pd.DataFrame:
    """Return `exog` on the rows of `index`, and on any later ones that it has."""
    exog = exog.set_axis(_on_calendar_of(index, exog.index))
    exog = exog.reindex(index.append(following(index, len(exog))))
    with_a_value = np.flatnonzero(exog.notna().any(axis=1))
    return exog.iloc[: max([len(index), *(with_a_value + 1)])]


def _align_by_position(
    exog: TableLike, checked_exog: Table, data: TableLike, checked_data: Table
) -> pd.DataFrame:
    """Pair the rows of `exog` and `data` as the user gave them, before any sorting.

    Two pandas objects with the same row labels are paired by those labels.
    """
    in_given_order = checked_exog.frame.iloc[np.argsort(checked_exog.source_rows)]
    put_in = int(np.sum(checked_exog.source_rows < 0))
    given = in_given_order.iloc[put_in:].reset_index(drop=True)
    rows = int(np.sum(checked_data.source_rows >= 0))

    may_run_on = False
    pandas_types = pd.DataFrame, pd.Series
    if isinstance(exog, pandas_types) and isinstance(data, pandas_types):
        labels = exog.index
        data_labels = data.index
        if len(given) == rows and labels.is_unique and data_labels.isin(labels).all():
            given = given.iloc[labels.get_indexer(data_labels)].reset_index(drop=True)
        # Row numbers that start apart could mean a shift, or another way of counting.
        may_run_on = labels[:rows].equals(data_labels)
    if len(given) != rows and not may_run_on:
        raise DataError(
            f"exog has {counted(len(given), 'row')} and the data have {rows:,}. Give "
            "it one row for each row of the data, or date both."
        )

    index = checked_data.frame.index
    frame = given.reindex([*checked_data.source_rows, *range(rows, len(given))])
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
    """Return the slice's bounds in which every series has begun and none has ended."""
    present = series.notna().to_numpy()
    empty = series.columns[~present.any(axis=0)]
    if len(empty):
        raise DataError(f"Column {quoted(empty)} has no values. Leave it out.")
    if series.empty:
        raise DataError("Every column is exogenous. Leave some series to model.")
    start = int(present.argmax(axis=0).max())
    stop = len(series) - int(present[::-1].argmax(axis=0).max())
    if start >= stop:
        raise DataError("The series share no period. Choose series that overlap.")
    return start, stop


def _check_no_gaps(series: pd.DataFrame) -> None:
    """Refuse a missing value, and name the first."""
    missing = np.argwhere(series.isna().to_numpy())
    if not len(missing):
        return
    row, column = missing[0]
    is_whole_row = series.iloc[row].isna().all() and series.shape[1] > 1
    name = "Every series" if is_whole_row else repr(str(series.columns[column]))
    raise DataError(
        f"{name} is missing at {label_at(series.index, row)}, and a model cannot be "
        "identified across a gap. Fill it, or choose one side with --start or --end; "
        "an update, filter_var and the filter command can all run over gaps."
    )
