"""Put series of several frequencies into one table, at the highest of them."""

import os
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import DataError, DataWarning, warn
from pyvarbridge.core.foreign.tables import as_pandas
from pyvarbridge.core.inputs import PathLike, TableLike
from pyvarbridge.core.matrices import Array
from pyvarbridge.core.tables import as_table, labels_for
from pyvarbridge.core.text import quoted
from pyvarbridge.core.time.column import find_time
from pyvarbridge.core.time.index import is_dated, is_timed, periods_like
from pyvarbridge.io.tables import read_table
from pyvarbridge.models.nowcast.forms import PERIOD_WORDS, SeriesForm

#: One table or file, or a list of tables, series and files, each at its frequency.
TablesLike: TypeAlias = (
    TableLike | PathLike | Sequence[pd.DataFrame | pd.Series | PathLike]
)

# A month of days or weeks counts once it has this share of its usual values.
_ENOUGH_OF_A_MONTH = 0.5
# A series is a slower one, copied down, if it changes so often and in so many periods.
_FEWEST_STEPS = 7
_SHARE_OF_STEPS = 0.7


@dataclass(frozen=True, eq=False)
class _Dated:
    """The known `values` of a series, whose periods have `length` months.

    `months` has the last month of each period, counted from January 1970.
    """

    name: Hashable
    months: np.ndarray
    values: Array
    length: int


def is_mixed(data: TablesLike) -> bool:
    """Tell whether `data` is several tables, or one with a slower series in it."""
    if _is_several(data):
        return True
    frame = as_pandas(data)
    if not isinstance(frame, pd.DataFrame) or not frame.isna().any(axis=None):
        return False
    try:
        index, spent = find_time(frame, None, [], [])
    except DataError:
        return False
    if index is None or not is_dated(index) or index.hasnans:
        return False
    months = months_of(index)
    known = frame.drop(columns=spent).notna().to_numpy()
    lengths = {
        _period_length(np.unique(months[column]))
        for column in known.T
        if column.sum() > 2
    }
    return len(lengths) > 1


def join_tables(data: TablesLike, like: Sequence[SeriesForm] = ()) -> pd.DataFrame:
    """Return the series as one table of months or, if none is monthly, of quarters.

    A slower series stands in the last row of each of its periods. Days and weeks are
    averaged to months. `like` has the series of a model for which these are new rows:
    those keep their frequency, however few their values.
    """
    known = {str(form.name): form for form in like}
    notes: list[str] = []
    earlier_notes: list[str] = []
    transforms: dict[str, str] = {}
    series: list[_Dated] = []
    for part in separate_tables(data):
        transforms.update(getattr(part, "attrs", {}).get("transforms", {}))
        table = as_table(part, regular=False, keep=[form.name for form in like])
        earlier_notes += table.notes
        series += _dated_series(table.frame, known, notes)
    _check_series(series)

    if like:
        row_months = 12 // like[0].per_year
    else:
        row_months = 3 if all(_fits_quarters(one) for one in series) else 1
    joined = _on_one_calendar(series, row_months)
    fresh = [note for note in dict.fromkeys(notes) if note not in earlier_notes]
    for note in fresh:
        warn(note, DataWarning)
    joined.attrs["notes"] = tuple(dict.fromkeys([*earlier_notes, *fresh]))
    if transforms:
        joined.attrs["transforms"] = transforms
    return joined


def spacing_of(column: pd.Series) -> tuple[int, int]:
    """Return the `spacing` and the `phase` of a joined table's series."""
    row_months = 12 // rows_per_year(column.index)
    ordinals = column.index.asi8[column.notna().to_numpy()]
    spacing = max(1, _period_length(ordinals * row_months) // row_months)
    return spacing, int(ordinals[-1] % spacing)


def slow_series(table: pd.DataFrame) -> dict[Hashable, int]:
    """Return the spacing of each series that is slower than a joined table's rows."""
    spacings = {name: spacing_of(column)[0] for name, column in table.items()}
    return {name: spacing for name, spacing in spacings.items() if spacing > 1}


def rows_per_year(index: pd.PeriodIndex) -> int:
    """Return 12 or 4, for the index of a joined table."""
    return 12 if index.freqstr.startswith("M") else 4


def _is_several(data: object) -> bool:
    if not isinstance(data, (list, tuple)) or not data:
        return False
    # A list of Series with names for their index is the rows of one table.
    return any(
        isinstance(part, (pd.DataFrame, os.PathLike))
        or (isinstance(part, pd.Series) and is_dated(part.index))
        for part in map(as_pandas, data)
    )


def separate_tables(data: TablesLike) -> list[TableLike]:
    """Return the tables in `data`, with files read. A dict names each of its Series."""
    if isinstance(data, dict) and all(isinstance(x, pd.Series) for x in data.values()):
        return [pd.Series(part).rename(name) for name, part in data.items()]
    parts = list(data) if isinstance(data, (list, tuple)) else [data]
    return [
        read_table(part) if isinstance(part, (str, os.PathLike)) else part
        for part in parts
    ]


def months_of(index: pd.Index) -> np.ndarray:
    """Return the month of each date, or the last month of each period."""
    if isinstance(index, pd.PeriodIndex):
        return index.asfreq("M", how="end").asi8
    return np.asarray((index.year - 1970) * 12 + index.month - 1, dtype=np.int64)


def _period_length(months: np.ndarray) -> int:
    """Return the months in a period of a series that has values in these `months`."""
    step = int(np.gcd.reduce(np.diff(months))) if len(months) > 1 else 1
    return max(length for length in PERIOD_WORDS if step % length == 0)


def _dated_series(
    frame: pd.DataFrame, known: dict[str, SeriesForm], notes: list[str]
) -> list[_Dated]:
    """Return each series of one table at its own frequency."""
    index = _dated_index(frame)
    all_months = months_of(index)
    stated = _stated_length(index)
    series = []
    averaged = []
    moved = []
    empty = []
    for name, column in zip(frame.columns, frame.to_numpy().T):
        months = all_months[~np.isnan(column)]
        values = column[~np.isnan(column)]
        if not len(values):
            empty.append(name)
            continue
        if (np.diff(months) == 0).any():
            months, values = _monthly_means(name, months, values, notes)
            averaged.append(name)
        form = known.get(str(name))
        if form is None or form.months > 1:
            months, values = _without_repeats(name, months, values, notes)
        if form is None:
            length = max(stated, _period_length(months))
            ends = _period_ends(name, months, length, stated, notes)
        else:
            length = form.months
            ends = _ends_in_model(form, months, stated)
        if (ends != months).any() and _period_length(np.unique(all_months)) < length:
            moved.append(name)
        series.append(_Dated(name, ends, values, length))
    if averaged:
        notes.append(
            f"The days or weeks of {quoted(averaged)} were averaged to months."
        )
    if moved and not known:
        notes.append(
            f"Each value of {quoted(moved)} is taken to be for the whole calendar "
            "period in which it stands, and was moved to that period's last row."
        )
    if empty and not known:
        notes.append(f"Left out {quoted(empty)}: no values.")
    return series


def _dated_index(frame: pd.DataFrame) -> pd.Index:
    """Return the table's dates or periods. Whole years become periods."""
    index = frame.index
    if is_dated(index):
        return index
    if is_timed(index) and 1500 <= index[0] <= index[-1] <= 2200:
        return pd.PeriodIndex([str(year) for year in index], freq="Y")
    raise DataError(
        f"The table with {quoted(frame.columns[:3])} has no dates, so its frequency is "
        "unknown. Give it a column or an index of dates, such as 2024-01 or 2024Q1."
    )


def _stated_length(index: pd.Index) -> int:
    """Return the months in a period of the index: 1 unless it is quarters or years."""
    if not isinstance(index, pd.PeriodIndex):
        return 1
    if isinstance(index.freq, pd.offsets.YearEnd):
        return 12
    return 3 if isinstance(index.freq, pd.offsets.QuarterEnd) else 1


def _monthly_means(
    name: Hashable, months: np.ndarray, values: Array, notes: list[str]
) -> tuple[np.ndarray, Array]:
    """Average days or weeks. A last month that has hardly begun is left out."""
    distinct, groups, counts = np.unique(
        months, return_inverse=True, return_counts=True
    )
    means = np.bincount(groups, values) / counts
    usual = np.median(counts)
    last = pd.Period(ordinal=distinct[-1], freq="M")
    share = f"{str(name)!r} has {counts[-1]} of its usual {usual:.0f} values in {last}"
    if counts[-1] < _ENOUGH_OF_A_MONTH * usual:
        notes.append(f"{share}, so that month is taken as not yet known.")
        return distinct[:-1], means[:-1]
    if counts[-1] < np.quantile(counts, 0.1):
        notes.append(f"{share}, and their mean stands for the month.")
    return distinct, means


def _without_repeats(
    name: Hashable, months: np.ndarray, values: Array, notes: list[str]
) -> tuple[np.ndarray, Array]:
    """Keep one value for each period, where each was copied to the period's rows."""
    is_new = np.append(True, np.diff(values) != 0)
    changes = months[is_new][1:]
    length = _period_length(changes)
    if len(changes) < _FEWEST_STEPS or length == _period_length(months):
        return months, values
    kept = (months - changes[0]) % length == 0
    if len(changes) < _SHARE_OF_STEPS * kept.sum():
        return months, values
    # Copies after the last change only fill the rows that are not yet published.
    kept &= months <= changes[-1]
    notes.append(
        f"{str(name)!r} changes only once a {PERIOD_WORDS[length]}, so it is taken to "
        f"have one value for each {PERIOD_WORDS[length]}."
    )
    return months[kept], values[kept]


def _period_ends(
    name: Hashable, months: np.ndarray, length: int, stated: int, notes: list[str]
) -> np.ndarray:
    """Return the last month of the period that each value belongs to.

    Periods follow the calendar. Only a year may end in another month.
    """
    month = int(months[-1] % 12)
    if length == 12 and month != 11 and month >= stated % 12 and month > 0:
        last = pd.Period(ordinal=months[-1], freq="M")
        notes.append(
            f"The years of {str(name)!r} are taken to end in {last.strftime('%B')}. If "
            "they are calendar years, date them by the year alone."
        )
        return months
    ends = months + (-1 - months) % length
    if stated == length and (ends != months).any():
        raise DataError(
            f"The {PERIOD_WORDS[length]}s of {str(name)!r} do not end where the "
            "calendar's quarters do. Shift the dates of all the series by the same "
            "number of months, so that they do."
        )
    return ends


def _ends_in_model(form: SeriesForm, months: np.ndarray, stated: int) -> np.ndarray:
    """Return the last month of each value's period, for a series that a model has."""
    last_month = (form.phase + 1) * 12 // form.per_year - 1
    ends = months + (last_month - months) % form.months
    if stated > form.months or (np.diff(ends) == 0).any():
        word = PERIOD_WORDS[form.months]
        raise DataError(
            f"The model has one value of {str(form.name)!r} for each {word}, and the "
            f"new rows have another frequency. Give one value for each {word}."
        )
    return ends


def _check_series(series: list[_Dated]) -> None:
    if not series:
        raise DataError("The tables have no values. Give at least one series.")
    names = pd.Index([str(one.name) for one in series])
    if names.has_duplicates:
        raise DataError(
            f"More than one table has {quoted(names[names.duplicated()].unique())}. "
            "Give every series its own name, or keep it in one table only."
        )


def _fits_quarters(series: _Dated) -> bool:
    return series.length > 1 and series.months[-1] % 3 == 2


def _on_one_calendar(series: list[_Dated], row_months: int) -> pd.DataFrame:
    """Return one table, from the start of the first period to the last value."""
    first = min(one.months[0] - one.length + 1 for one in series) // row_months
    last = max(one.months[-1] for one in series) // row_months
    values = np.full((last - first + 1, len(series)), np.nan)
    for column, one in enumerate(series):
        values[one.months // row_months - first, column] = one.values
    kind = pd.PeriodIndex([], freq="M" if row_months == 1 else "Q")
    index = periods_like(kind, np.arange(first, last + 1))
    return pd.DataFrame(values, index, labels_for([one.name for one in series]))
