"""One update, step by step. Each step either goes on or refuses, and changes no model.

1. Take back the model's last rows if the table shows that their year was mistyped.
2. Merge the table with the recent rows.
3. Refuse a mistyped year, and values that the method cannot take.
4. If the table holds the whole history, in new units or with older rows that matter,
   learn the model again from the first row.
5. Otherwise refuse values in other units, and run the method over what has changed.
6. Report what was done.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import DataError
from pyvarbridge.core.matrices import Array
from pyvarbridge.core.text import counted
from pyvarbridge.core.time.index import label_at, marked_times
from pyvarbridge.core.transforms import unlogged
from pyvarbridge.filters.tracker import Steps
from pyvarbridge.models.base.sample import check_positive, complete_exog, sparse_spacing
from pyvarbridge.models.updating.incoming import dates, units
from pyvarbridge.models.updating.incoming.merging import Merge, merge_rows, older_rows
from pyvarbridge.models.updating.incoming.relearning import (
    can_relearn,
    older_rows_matter,
    relearn,
)
from pyvarbridge.models.updating.incoming.units import ACCEPT, UnitChange
from pyvarbridge.models.updating.kept import KeptModel, standardised_errors
from pyvarbridge.models.updating.method import AnyMethod, MethodState
from pyvarbridge.models.updating.recent_rows import History, rows_to_last_value
from pyvarbridge.models.updating.update_report import UpdateReport, list_cells

_MOST_EMPTY_ROWS = 100
# No jump in the dates is followed for more periods than this, or than the tail has.
_LONGEST_JUMP = 1000


@dataclass(frozen=True)
class UpdateOptions:
    """The model's `tail`, and the options of `UpdatedVAR.update`."""

    tail: int
    threshold: float
    accept_jumps: bool
    relearn: bool


@dataclass(frozen=True, eq=False)
class Absorbed:
    """The `model` after an update, its state `now` after all rows, and the `report`.

    `merged` has the earlier recent rows and the given ones, even if it learned anew.
    """

    model: KeptModel
    now: MethodState
    report: UpdateReport
    merged: History


def absorb(
    model: KeptModel, now: MethodState, given: pd.DataFrame, options: UpdateOptions
) -> Absorbed:
    """Update `model`, whose state after its recent rows is `now`, by the rows `given`.

    These have the model's columns and its kind of time label.
    """
    updater = model.updater
    checks_jumps = not options.accept_jumps

    # 1. Mistyped rows of an earlier update.
    withdrawn = given.index[:0]
    if given.index[-1] < model.history.index[-1]:
        model, withdrawn = _without_mistyped_rows(model, now, given)
        now = model.final_state

    # 2. The merge.
    merge = merge_rows(model.history, given, max(options.tail, _LONGEST_JUMP))
    merged = KeptModel(model.updater, model.checkpoint, merge.history)
    has_revisions = merge.revised.any()

    # 3. Dates and values. A typo leaves gaps, so the dates come before completeness.
    if checks_jumps:
        dates.check_jump_ahead(model, merge, options.tail)
    _check_range(updater, merge.history)
    if checks_jumps and has_revisions:
        dates.check_jump_back(model, merge)
    _check_complete(updater, merge.history)

    # 4. The whole history.
    sizes = partial(units.shock_sizes, model, now)
    changes = []
    if has_revisions:
        changes = units.find_unit_changes(merge, model.logged_columns, sizes())
    rebased = [change for change in changes if units.is_new_base(change, merge)]
    fresh = _relearn_if_needed(merged, merge, rebased, options.relearn)
    if fresh is None:
        rebased = []

    # 5. Other units, and the rows themselves.
    for change in changes:
        if checks_jumps and change not in rebased:
            _check_units(model, now, merge, change)
    result = merged if fresh is None else fresh
    known = len(model.history.values)
    if fresh is None and not merge.changed_rows[:known].any():
        after, steps = model.updater.advance(now, merge.history.values[known:])
    else:
        after = result.final_state
        steps = result.one_step
    expected, innovations = _on_recent_rows(updater, merge.history, steps)
    if checks_jumps:
        units.check_new_values(merge, innovations, rebased, model.logged_columns, sizes)

    # 6. The report.
    report = _report(
        updater,
        merge,
        expected,
        innovations,
        threshold=options.threshold,
        withdrawn=withdrawn,
        relearned=fresh is not None,
        rebased=rebased,
    )
    return Absorbed(result, after, report, merge.history)


def _without_mistyped_rows(
    model: KeptModel, now: MethodState, given: pd.DataFrame
) -> tuple[KeptModel, pd.Index]:
    """Return the model without rows whose year was mistyped, and those rows' times."""
    sizes = units.shock_sizes(model, now)[: model.history.size]
    withdrawal = dates.withdraw_mistyped(model, given, sizes)
    if withdrawal is None:
        return model, given.index[:0]
    # The jump has pushed real rows out of the tail. The whole history brings them back.
    whole = withdrawal.history.with_older(older_rows(model.history, given))
    if whole is not None:
        fresh = relearn(model, whole.head(rows_to_last_value(whole.series)))
        if fresh is not None:
            return fresh, withdrawal.times
    if not len(withdrawal.history.index):
        raise DataError(
            f"The model's row for {label_at(withdrawal.times, 0)} has a mistyped year, "
            "and the model has no real row left to go back to. "
            f"{_whole_history_remedy(model)}."
        )
    return replace(model, history=withdrawal.history), withdrawal.times


def _check_range(updater: AnyMethod, history: History) -> None:
    """Refuse values that are too large to square, or that have no logarithm."""
    if (np.abs(history.values) > 1e100).any():
        raise DataError("A new value is beyond 1e100. Check its units.")
    if not ((history.series <= 0) & updater.log).any():
        return
    remedy = "Correct the value."
    if updater.method != "refit":
        remedy = "Correct the value, or leave its cell empty."
    remedy += " If it is right, fit the model again without logs of this series."
    check_positive(history.frame().iloc[:, : history.size], updater.log, remedy)


def _check_complete(updater: AnyMethod, history: History) -> None:
    """Refuse empty cells where the method needs a value."""
    if not np.isnan(history.values).any():
        return
    series = history.series
    if len(series) - rows_to_last_value(series) > _MOST_EMPTY_ROWS:
        raise DataError(
            f"Over {_MOST_EMPTY_ROWS} rows at the end have no values. Leave them out."
        )
    complete_exog(history.frame().iloc[:, history.size :])
    missing = np.argwhere(np.isnan(series))
    if updater.method == "refit" and len(missing):
        row, column = missing[0]
        raise DataError(
            f"{str(history.columns[column])!r} is missing at "
            f"{label_at(history.index, row)}, and the method 'refit' needs complete "
            "rows. Wait for the value, or use 'state' or 'joint', which do not."
        )


def _relearn_if_needed(
    merged: KeptModel, merge: Merge, rebased: list[UnitChange], asked: bool
) -> KeptModel | None:
    """Return the model as learned from the whole history, if that is called for."""
    # Older exogenous values are not in the hash, so they may always differ.
    may_differ = merge.older_differ or merge.history.has_exog
    if not (asked or rebased or may_differ):
        return None
    whole = merge.history.with_older(merge.older)
    fresh = None if whole is None else relearn(merged, whole, rebased)
    if asked and fresh is None:
        raise DataError(
            "The model cannot be learned again from this table. "
            f"{_whole_history_remedy(merged, merge)}."
        )
    if fresh is None or asked or rebased or older_rows_matter(merged, fresh):
        return fresh
    return None


def _check_units(
    model: KeptModel, now: MethodState, merge: Merge, change: UnitChange
) -> None:
    """Refuse revisions that would join the model's earlier rows by a step."""
    if not change.would_be_learned:
        return
    merged = replace(model, history=merge.history)
    size = units.shock_sizes(model, now)[change.column]
    if units.is_correction(model, merged, change.column, size):
        return
    raise DataError(
        f"In {counted(change.rows, 'known row')}, "
        f"{str(merge.history.columns[change.column])!r} is {change.describe()}. That "
        "looks like another base or other units, and the model would take the step "
        "from its earlier rows for a real one. "
        f"{_whole_history_remedy(merged, merge, change)}, or convert the series to the "
        f"model's units. If the step is real, use {ACCEPT}."
    )


def _whole_history_remedy(
    model: KeptModel, merge: Merge | None = None, change: UnitChange | None = None
) -> str:
    """Ask for the whole history, or for a new fit where that would not be enough."""
    history = model.history
    was_whole = merge is not None and history.with_older(merge.older) is not None
    if merge is not None and change is not None:
        was_whole = was_whole and units.is_new_base(change, merge)
    if was_whole or not can_relearn(model.updater):
        return "Fit the model again"
    on_one_base = "" if change is None else " on one base"
    return (
        f"Give the whole history{on_one_base} (the rows from "
        f"{label_at(history.index, 0)} on, and the {history.retired:,} before them)"
    )


def _on_recent_rows(
    updater: AnyMethod, history: History, steps: Steps
) -> tuple[Array, Array]:
    """Return each recent value's forecast, in its own units, and standardised error.

    `steps` end at the last row. Rows before their first have not changed, and get zero.
    """
    count = min(len(history.values), len(steps.expected))
    skipped = len(steps.expected) - count
    steps = Steps(steps.expected[skipped:], steps.deviation[skipped:])
    first = len(history.values) - count
    expected = np.zeros(history.series.shape)
    innovations = np.zeros(history.series.shape)
    with np.errstate(all="ignore"):
        expected[first:] = unlogged(steps.expected, updater.log)
    innovations[first:] = standardised_errors(updater, history.values[first:], steps)
    return expected, innovations


def _report(
    updater: AnyMethod,
    merge: Merge,
    expected: Array,
    innovations: Array,
    *,
    threshold: float,
    withdrawn: pd.Index,
    relearned: bool,
    rebased: list[UnitChange],
) -> UpdateReport:
    """List the new, late, revised and surprising values, and what else was done."""
    history = merge.history
    values = history.values
    given_rows = merge.places[merge.places >= 0]
    is_late = merge.fresh & ~merge.revised & merge.is_known[:, None]
    is_far = np.isfinite(innovations) & (np.abs(innovations) > threshold)
    is_surprise = is_far & merge.fresh[:, : history.size]
    return UpdateReport(
        added=marked_times(history.index, ~merge.is_known),
        skipped=marked_times(history.index, merge.skipped),
        known=len(merge.places) - int(np.count_nonzero(merge.changed_rows[given_rows])),
        older=len(merge.places) - len(given_rows),
        older_differ=merge.older_differ,
        revisable_from=label_at(history.index, 0),
        filled=list_cells(history, is_late, value=values),
        revised=list_cells(history, merge.revised, old=merge.old, new=values),
        surprises=list_cells(
            history, is_surprise, value=values, expected=expected, z=innovations
        ),
        withdrawn=withdrawn,
        relearned=relearned,
        rebased={history.columns[one.column]: one.describe() for one in rebased},
        _method=updater.method,
        _can_relearn=can_relearn(updater),
        _sparse=_sparse_series(updater, merge),
    )


def _sparse_series(updater: AnyMethod, merge: Merge) -> dict[str, str]:
    """Describe each series whose last four values came at a lower frequency.

    Only the adaptive method needs values in two rows running to learn.
    """
    history = merge.history
    if updater.method != "adaptive" or not np.isnan(history.values).any():
        return {}
    found = {}
    for column in np.flatnonzero(merge.fresh[:, : history.size].any(axis=0)):
        series = pd.Series(history.values[:, column], history.index)
        seen = np.flatnonzero(series.notna())
        spacing = sparse_spacing(series.iloc[seen[-4] :]) if len(seen) >= 4 else None
        if spacing is not None:
            found[str(history.columns[column])] = spacing
    return found
