"""Recognise a year that was typed wrong, and take back one that got into a model.

A row with the wrong year has the right month and day. So the sign of a typo is a row
that stands at the same time of year as a period for which no row was given.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import DataError
from pyvarbridge.core.matrices import Array
from pyvarbridge.core.text import counted
from pyvarbridge.core.time.calendar import Calendar
from pyvarbridge.core.time.index import is_dated, label_at
from pyvarbridge.models.updating.incoming.merging import Merge
from pyvarbridge.models.updating.incoming.units import ACCEPT
from pyvarbridge.models.updating.kept import KeptModel
from pyvarbridge.models.updating.recent_rows import History, rows_to_last_value

# Revised rows are taken for later ones if the sum of their squared errors, in standard
# deviations, is so much smaller there, and no error there is beyond the second number.
BETTER_FIT = 6.0
PLAUSIBLE = 4.0
_WHOLE_MONTHS = pd.offsets.YearEnd, pd.offsets.QuarterEnd, pd.offsets.MonthEnd


def times_of_year(index: pd.Index, calendar: Calendar) -> np.ndarray | None:
    """Return numbers that are equal for labels that differ in the year alone.

    The answer is None if the labels have no year.
    """
    if not is_dated(index):
        are_years = 1500 <= index[0] <= 2200
        return np.zeros(len(index), dtype=int) if are_years else None
    if isinstance(index, pd.PeriodIndex):
        by_month = isinstance(index.freq, _WHOLE_MONTHS)
    else:
        by_month = (calendar.following(index, 1)[0] - index[-1]).days >= 27
    if by_month:
        return np.asarray(index.month)
    day = index.month * 31 + index.day
    return np.asarray((day * 24 + index.hour) * 3600 + index.minute * 60 + index.second)


def check_jump_ahead(model: KeptModel, merge: Merge, tail: int) -> None:
    """Refuse a row that comes a year or more after a skipped period.

    A jump of `tail` periods is refused on any calendar, since it would put every real
    row out of the reach of revisions.
    """
    skipped = merge.skipped
    if not skipped.any():
        return
    index = merge.history.index
    seasons = times_of_year(index, merge.history.calendar)
    in_a_row = 0
    for row in range(len(index)):
        if skipped[row]:
            in_a_row += 1
            continue
        if in_a_row >= tail:
            raise DataError(
                f"{label_at(index, row)} comes after more than {tail - 1} periods with "
                f"no row. Correct the date. {_remedy_for_gap(model)}"
            )
        if in_a_row and seasons is not None:
            meant = np.flatnonzero(skipped[:row] & (seasons[:row] == seasons[row]))
            # Among annual rows, one that is left out is no sign if several follow it.
            is_annual = (seasons == seasons[0]).all()
            goes_on = is_annual and in_a_row == 1 and row < len(index) - 1
            if len(meant) and not goes_on:
                raise DataError(
                    f"{label_at(index, row)} comes after "
                    f"{counted(in_a_row, 'period')} with no row, and there is none for "
                    f"{label_at(index, meant[0])}. Is the year mistyped? Correct the "
                    f"date. {_remedy_for_gap(model)}"
                )
        in_a_row = 0


def _remedy_for_gap(model: KeptModel) -> str:
    """Say how a true gap can be given to this kind of model."""
    if model.updater.method == "refit":
        return (
            "If it is right, give the values of the periods between: the method "
            "'refit' needs complete rows."
        )
    if model.history.has_exog:
        return (
            "If it is right, give each period between a row that holds only its "
            "exogenous values."
        )
    return f"If it is right, give those periods empty rows, or use {ACCEPT}."


def check_jump_back(model: KeptModel, merge: Merge) -> None:
    """Refuse revised rows whose values fit much better in a later year, as new rows."""
    rows = _revised_run(merge)
    if not len(rows):
        return
    history = merge.history
    index = history.index.append(history.following(len(rows)))
    seasons = times_of_year(index, history.calendar)
    if seasons is None:
        return
    # Undo the revisions, and find the first free rows at the same time of year.
    moved = np.full((len(index), len(history.columns)), np.nan)
    moved[: len(history.values)] = history.values
    moved[rows] = merge.old[rows]
    is_free = np.isnan(moved[:, merge.revised[rows[0]]]).all(axis=1)
    is_later = np.arange(len(index)) > rows[-1]
    places = np.flatnonzero(is_free & is_later & (seasons == seasons[rows[0]]))
    if not len(places) or places[0] + len(rows) > len(index):
        return
    meant = places[0] + np.arange(len(rows))
    moved[meant] = np.where(merge.given_cells[rows], history.values[rows], moved[meant])

    # Compare how surprising the values are in the two places.
    as_given = _errors_at(model, history.values, rows)
    as_meant = _errors_at(model, moved, meant)
    # A value that was a surprise before its revision says nothing about its date.
    size_of_revision = as_given - _errors_at(model, merge.old, rows)
    misfit = np.minimum(as_given**2, size_of_revision**2)
    cells = merge.revised[rows, : history.size]
    gain = np.sum((misfit - as_meant**2)[cells])
    if gain > BETTER_FIT and np.abs(as_meant[cells]).max() < PLAUSIBLE:
        raise DataError(
            f"The row for {label_at(index, rows[0])} is far from the one that the "
            f"model has, and looks like the row for {label_at(index, meant[0])}, which "
            "is not given. Is the year mistyped? Correct the date. If it is a "
            f"revision, use {ACCEPT}."
        )


def _revised_run(merge: Merge) -> np.ndarray:
    """Return the first given rows, for as long as each revises some value.

    Rows with a mistyped year stand before the others, once the rows are sorted.
    """
    size = merge.history.size
    given = np.flatnonzero(merge.given_cells[:, :size].any(axis=1))
    if not len(given) or merge.older is not None:
        return given[:0]
    is_revised = merge.revised[:, :size].any(axis=1)
    stop = given[0]
    while stop < len(is_revised) and is_revised[stop]:
        stop += 1
    return np.arange(given[0], stop)


def _errors_at(model: KeptModel, values: Array, rows: np.ndarray) -> Array:
    """Return the standardised errors at `rows`, if the recent rows were `values`."""
    history = replace(model.history, values=values[: rows[-1] + 1])
    return replace(model, history=history).innovations[rows]


@dataclass(frozen=True, eq=False)
class Withdrawal:
    """The model's `history` without the rows at `times`, whose year was mistyped."""

    history: History
    times: pd.Index


def withdraw_mistyped(
    model: KeptModel, given: pd.DataFrame, scales: Array
) -> Withdrawal | None:
    """Take back the model's last rows, if `given` has them under an earlier year.

    A table that merely ends early takes nothing back. `scales` are the sizes of the
    series' shocks, within which a row may have been revised since it was mistyped.
    """
    history = model.history
    has_value = ~np.isnan(history.series).all(axis=1)
    later = np.flatnonzero(has_value & (history.index > given.index[-1]))
    if not len(later):
        return None
    seasons = times_of_year(history.index, history.calendar)
    given_seasons = times_of_year(given.index, history.calendar)
    if seasons is None or given_seasons is None:
        return None

    levels = model.updater.levels(history.values)
    with np.errstate(all="ignore"):
        given_levels = model.updater.levels(given.to_numpy())
    is_history = given.index[0] <= history.index[0]
    fills_a_gap = given.index.isin(history.index[~has_value])
    mistyped = []
    for row in later[::-1]:
        seen = ~np.isnan(levels[row])
        distance = (np.abs(given_levels - levels[row]) / scales)[:, seen].max(axis=1)
        same_season = given_seasons == seasons[row]
        is_copy = distance == 0
        # The twin of a mistyped row stands in the gap that the typo left. A whole
        # history may have revised it a little, or may have filled that gap before.
        if is_history:
            is_twin = fills_a_gap & (distance < 1)
            is_distinctive = is_copy.sum() == 1  # Unlike a rate that stands still.
            if is_distinctive and not has_value[: row + 1].all():
                is_twin |= is_copy
        else:
            is_twin = fills_a_gap & is_copy
        if not (is_twin & same_season).any():
            break
        mistyped.append(row)
    if not mistyped:
        return None
    shortened = history.head(rows_to_last_value(history.series[: mistyped[-1]]))
    return Withdrawal(shortened, history.index[mistyped[::-1]])
