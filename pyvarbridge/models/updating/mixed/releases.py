"""One update of a mixed-frequency model. It either goes through, or changes nothing.

1. Put the release on the model's rows. Days and weeks join those of their months first.
2. Merge it with the table. An empty cell never erases a known value.
3. Refuse a mistyped year, and values in other units.
4. Report what was done.
"""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import DataError
from pyvarbridge.core.foreign.tables import as_pandas
from pyvarbridge.core.tables import labels_for
from pyvarbridge.core.text import quoted
from pyvarbridge.core.time.calendar import Calendar
from pyvarbridge.core.time.index import is_dated, label_at
from pyvarbridge.models.news.sharing import before_logs
from pyvarbridge.models.nowcast.forms import SeriesForm
from pyvarbridge.models.nowcast.frequencies import (
    TablesLike,
    join_tables,
    rows_per_year,
    spacing_of,
)
from pyvarbridge.models.nowcast.model import MixedModel
from pyvarbridge.models.updating.incoming.merging import Merge
from pyvarbridge.models.updating.mixed import guards
from pyvarbridge.models.updating.mixed.holdings import Holdings, by_day, checked_frames
from pyvarbridge.models.updating.recent_rows import History
from pyvarbridge.models.updating.update_report import UpdateReport, list_cells


def absorb_release(
    held: Holdings,
    model: MixedModel,
    rows: TablesLike,
    *,
    threshold: float,
    accept_jumps: bool,
    relearn: bool,
) -> tuple[Holdings, UpdateReport]:
    """Return the data after a release, and the report. `model` is that of `held`."""
    forms = _forms_of_all(held.table, model)
    frames = _own_columns(rows, held.table.columns.tolist())
    days, frames = _merge_days(held.days, frames, accept_jumps, relearn)
    release = join_tables(frames, like=forms)
    merge = _merge(held.table, release)
    history = merge.history
    values = history.values
    dropped = np.zeros(values.shape, dtype=bool)
    if relearn:
        dropped = _not_given_again(merge)
        values = np.where(dropped, np.nan, values)

    is_logged = np.array([form.log for form in forms])
    outlook = guards.outlook(model, held.table, merge, forms)
    refuses = not (accept_jumps or relearn)
    rebased = guards.check_release(merge, forms, outlook, refuses=refuses)
    errors = guards.standardised_errors(merge, is_logged, outlook)
    is_surprise = merge.fresh & ~merge.revised & (np.abs(errors) > threshold)
    is_surprise[:, [change.column for change in rebased]] = False

    table = pd.DataFrame(values, history.index, held.table.columns)
    table = table.loc[: table.last_valid_index()]
    table.attrs = dict(held.table.attrs)
    is_late = merge.fresh & ~merge.revised & merge.is_known[:, None]
    is_repeated = merge.given_cells.any(axis=1) & ~merge.changed_rows
    report = UpdateReport(
        added=history.index[~merge.is_known],
        skipped=history.index[:0],
        known=int(is_repeated.sum()),
        older=0,
        older_differ=None,
        revisable_from=label_at(history.index, 0),
        filled=list_cells(history, is_late, value=values),
        revised=list_cells(history, merge.revised, old=merge.old, new=values),
        surprises=list_cells(
            history,
            is_surprise,
            value=values,
            expected=before_logs(outlook.expected, is_logged),
            z=errors,
        ),
        relearned=relearn,
        rebased={history.columns[one.column]: one.describe() for one in rebased},
        _has_new_days=not days.equals(held.days),
    )
    return Holdings(table, days), report


def _forms_of_all(table: pd.DataFrame, model: MixedModel) -> list[SeriesForm]:
    """Return a form for each column. One that the model left out gets a plain one."""
    forms = {form.name: form for form in model.forms}
    per_year = rows_per_year(table.index)
    for name in table.columns.difference(model.names, sort=False):
        spacing, phase = spacing_of(table[name])
        forms[name] = SeriesForm(name, per_year, spacing, phase, "mean", False, False)
    return [forms[name] for name in table.columns]


def _own_columns(rows: TablesLike, names: list[Hashable]) -> list[pd.DataFrame]:
    """Return the release's tables, with only the model's series that have values."""
    given = as_pandas(rows)
    if isinstance(given, pd.Series) and given.index.isin(names).any():
        # It is one row, as frame.loc[when] gives it.
        given = pd.DataFrame([given.tolist()], [given.name], given.index)
    by_text = {str(name): name for name in names}
    frames = []
    for frame in checked_frames(given, names):
        own = frame[[name for name in frame if str(name) in by_text]]
        if not own.shape[1]:
            raise DataError(
                f"The new rows have {quoted(frame.columns)}, and none of the model's "
                f"series, {quoted(names)}. Give the columns the model's names."
            )
        own = own.set_axis(labels_for([by_text[str(name)] for name in own]), axis=1)
        frames.append(own.dropna(axis=1, how="all"))
    return [frame for frame in frames if frame.shape[1]]


def _merge_days(
    days: pd.DataFrame, frames: list[pd.DataFrame], accept_jumps: bool, relearn: bool
) -> tuple[pd.DataFrame, list[pd.DataFrame]]:
    """Write days and weeks into `days`. In the release, all its days stand for them."""
    if not frames:
        raise DataError("The new rows have no values. Give at least one.")
    release = []
    for frame in frames:
        faster = [name for name in frame if name in days.columns]
        if len(faster) < frame.shape[1]:
            release.append(frame.drop(columns=faster))
        if not faster:
            continue
        index = frame.index
        is_long = isinstance(index, pd.PeriodIndex) and index.freqstr[0] in "MQAY"
        if is_long or not is_dated(index):
            raise DataError(
                f"The model has {quoted(faster)} by the day or the week. Give the new "
                "values with their dates, and not as means."
            )
        given = by_day(frame[faster])
        if not (accept_jumps or relearn):
            guards.check_days(days, given)
        kept = days.drop(columns=faster) if relearn else days
        days = given.combine_first(kept)[days.columns].dropna(how="all")
        release.append(days[faster])
    return days, release


def _merge(table: pd.DataFrame, release: pd.DataFrame) -> Merge:
    """Lay the release over the table, which it may extend at either end."""
    first = min(table.index[0], release.index[0])
    last = max(table.index[-1], release.index[-1])
    index = pd.period_range(first, last)
    old = table.reindex(index).to_numpy()
    new = release.reindex(index=index, columns=table.columns).to_numpy()
    if (np.abs(new) > 1e100).any():
        raise DataError("A new value is beyond 1e100. Check its units.")
    given_cells = ~np.isnan(new)
    history = History(
        columns=tuple(table.columns),
        index=index,
        values=np.where(given_cells, new, old),
        calendar=Calendar.of(index),
        retired=0,
        digest="",
        size=table.shape[1],
    )
    places = index.get_indexer(release.index)
    return Merge(history, old, index.isin(table.index), given_cells, places, None, None)


def _not_given_again(merge: Merge) -> np.ndarray:
    """Mark the values that a series loses when the release is its whole history."""
    history = merge.history
    is_given = merge.given_cells.any(axis=0)
    dropped = ~np.isnan(merge.old) & ~merge.given_cells & is_given
    is_partial = dropped.sum(axis=0) > merge.given_cells.sum(axis=0)
    if is_partial.any():
        names = [name for name, mark in zip(history.columns, is_partial) if mark]
        raise DataError(
            "The model cannot be learned again from this table, which has less than "
            f"half of its values of {quoted(names)}. Give the whole history."
        )
    return dropped
