"""Refuse a release whose year is mistyped, or whose values are in other units.

The rules are those of `incoming.dates` and `incoming.units`, but each series is judged
at its own frequency and from its own last value.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import DataError
from pyvarbridge.core.matrices import Array
from pyvarbridge.core.text import counted
from pyvarbridge.filters.tracker import Steps
from pyvarbridge.models.news.sharing import after_logs
from pyvarbridge.models.nowcast.forms import SeriesForm, robust_scale
from pyvarbridge.models.nowcast.model import MixedModel
from pyvarbridge.models.updating.incoming import units
from pyvarbridge.models.updating.incoming.dates import BETTER_FIT, PLAUSIBLE
from pyvarbridge.models.updating.incoming.merging import Merge
from pyvarbridge.models.updating.incoming.units import ACCEPT, UnitChange

# New values are compared with their forecast within so many rows of the table's end.
_REACH = 24
# A series' usual change is taken from so many of its last values.
_WINDOW = 40
_LONGEST_BREAK = pd.Timedelta(days=300)
_MISTYPED = "Is the year mistyped? Correct the date."


def outlook(
    model: MixedModel, table: pd.DataFrame, merge: Merge, forms: Sequence[SeriesForm]
) -> Steps:
    """Return what the model expected after logs, on the merged rows and a year more.

    Only the new cells near the table's end are filled, and for a series with revisions
    its next period.
    """
    index = merge.history.index
    shape = len(index) + forms[0].per_year, len(forms)
    wanted = np.zeros(shape, dtype=bool)
    wanted[: len(index)] = merge.fresh & ~merge.revised
    for column in np.flatnonzero(merge.revised.any(axis=0)):
        wanted[_next_row(merge, forms[column], column), column] = True
    end = index.get_loc(table.index[-1])
    wanted[np.abs(np.arange(len(wanted)) - end) > _REACH] = False
    wanted[: max(0, model.start.ordinal - index[0].ordinal) + forms[0].per_year] = False
    wanted[:, [form.name not in model.names for form in forms]] = False

    expected = np.full(shape, np.nan)
    deviation = np.full(shape, np.nan)
    cells = [(index[0] + int(row), forms[x].name) for row, x in np.argwhere(wanted)]
    if cells:
        given = model.given(table, cells[-1][0])
        expected[wanted] = given.means(cells)
        deviation[wanted] = np.linalg.norm(given.root(cells), axis=0)
    return Steps(expected, deviation)


def standardised_errors(merge: Merge, is_logged: np.ndarray, ahead: Steps) -> Array:
    """Return the errors of the forecasts in `ahead`, in standard deviations."""
    levels = after_logs(merge.history.values, is_logged)
    with np.errstate(all="ignore"):
        return (levels - ahead.expected[: len(levels)]) / ahead.deviation[: len(levels)]


def check_release(
    merge: Merge, forms: Sequence[SeriesForm], ahead: Steps, *, refuses: bool
) -> list[UnitChange]:
    """Return the series that have moved to a new base, with their whole history."""
    is_logged = np.array([form.log for form in forms])
    sizes = np.array([_usual_change(one) for one in after_logs(merge.old, is_logged).T])
    changes = units.find_unit_changes(merge, is_logged, sizes)
    rebased = [change for change in changes if units.is_new_base(change, merge)]
    if not refuses:
        return rebased
    _check_jump_ahead(merge, forms)
    _check_jump_back(merge, forms, ahead)
    for change in changes:
        if change.would_be_learned and change not in rebased:
            _check_units(merge, forms[change.column], change, sizes[change.column])
    errors = standardised_errors(merge, is_logged, ahead)
    units.check_new_values(merge, errors, rebased, is_logged, lambda: sizes)
    return rebased


def check_days(days: pd.DataFrame, given: pd.DataFrame) -> None:
    """Refuse a new day that is most of a year away from the day next to it."""
    for name in given:
        known = days[name].dropna().index
        index = known.union(given[name].dropna().index)
        is_far = index[1:] - index[:-1] > _LONGEST_BREAK
        is_outside = (index[1:] > known[-1]) | (index[:-1] < known[0])
        breaks = np.flatnonzero(is_far & is_outside)
        if len(breaks):
            start, end = index[breaks[0] : breaks[0] + 2].date
            raise DataError(
                f"{str(name)!r} has no value between {start} and {end}. {_MISTYPED} If "
                f"it is right, use {ACCEPT}."
            )


def _usual_change(levels: Array) -> float:
    changes = np.diff(levels[~np.isnan(levels)])[-_WINDOW:]
    return robust_scale(changes - np.median(changes)) if len(changes) else 0.0


def _next_row(merge: Merge, form: SeriesForm, column: int) -> int:
    """Return the row of the period after a series' last known value."""
    return int(np.flatnonzero(~np.isnan(merge.old[:, column]))[-1]) + form.spacing


def _check_jump_ahead(merge: Merge, forms: Sequence[SeriesForm]) -> None:
    """Refuse a value beyond the table that is over a year from the value next to it.

    A series may take up again after a long break, in a row that follows the others'.
    """
    history = merge.history
    has_value = ~np.isnan(history.values)
    is_empty = ~has_value.any(axis=1)
    for column, form in enumerate(forms):
        rows = np.flatnonzero(has_value[:, column])
        for gap in np.flatnonzero(np.diff(rows) > form.per_year):
            start, end = rows[gap : gap + 2]
            is_ahead = not merge.is_known[end] and is_empty[end - 1]
            is_behind = not merge.is_known[start] and is_empty[start + 1]
            if is_ahead or is_behind:
                first, last = form.periods_of(history.index[[start, end]])
                raise DataError(
                    f"{str(form.name)!r} has no value between {first} and {last}. "
                    f"{_MISTYPED} If it is right, use {ACCEPT}."
                )


def _check_jump_back(merge: Merge, forms: Sequence[SeriesForm], ahead: Steps) -> None:
    """Refuse revised values that fit much better in a later year, as the next ones."""
    history = merge.history
    gain = 0.0
    suspect = None
    for column in np.flatnonzero(merge.revised.any(axis=0)):
        form = forms[column]
        given = np.flatnonzero(merge.given_cells[:, column])
        row = given[0]
        meant = _next_row(merge, form, column)
        is_other_year = (meant - row) % form.per_year == 0 and meant not in given
        is_run = len(given) * form.spacing <= form.per_year
        if not (is_other_year and is_run and merge.revised[row, column]):
            continue
        pair = np.array([merge.old[row, column], history.values[row, column]])
        was, now = after_logs(pair, np.array(form.log))
        deviation = ahead.deviation[meant, column]
        as_meant = (now - ahead.expected[meant, column]) / deviation
        if abs(as_meant) < PLAUSIBLE:
            gain += ((now - was) / deviation) ** 2 - as_meant**2
            suspect = form, history.index[row], history.index[0] + meant
    if suspect is not None and gain > BETTER_FIT:
        form, typed, next_row = suspect
        raise DataError(
            f"{str(form.name)!r} for {form.period_of(typed)} is far from the value "
            f"that the model has, and looks like that for {form.period_of(next_row)}, "
            f"which is not given. {_MISTYPED} If it is a revision, use {ACCEPT}."
        )


def _check_units(
    merge: Merge, form: SeriesForm, change: UnitChange, size: float
) -> None:
    """Refuse revisions that put a step into a series, unless they take one out."""
    known = ~np.isnan(merge.old[:, change.column])

    def roughness(values: Array) -> float:
        levels = after_logs(values[known, change.column], np.array(form.log))
        steps = np.diff(levels)
        return float(np.sum(((steps - np.median(steps)) / size) ** 2))

    if roughness(merge.old) - roughness(merge.history.values) > units.CALM**2:
        return
    first = form.period_of(merge.history.index[known][0])
    raise DataError(
        f"In {counted(change.rows, 'known row')}, {str(form.name)!r} is "
        f"{change.describe()}. That looks like another base or other units, and the "
        "model would take the step from its earlier rows for a real one. Give its "
        f"whole history on one base, from {first} on, or convert it to the model's "
        f"units. If the step is real, use {ACCEPT}."
    )
