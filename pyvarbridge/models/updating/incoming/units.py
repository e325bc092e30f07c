"""Recognise values that are in other units, or on another base, than a model's.

There are two kinds of evidence. Where the given rows overlap the known ones, each value
is the old one times a factor, plus a shift: `find_unit_changes`. Where they do not,
only a jump can show it, and a true crash is a jump too. So `check_new_values` refuses
only the jumps that crashes do not make.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pyvarbridge.core.errors import DataError
from pyvarbridge.core.matrices import Array
from pyvarbridge.core.time.index import label_at
from pyvarbridge.models.news.vintages import EXACT, best_rule, distances
from pyvarbridge.models.updating.incoming.merging import Merge
from pyvarbridge.models.updating.kept import KeptModel
from pyvarbridge.models.updating.method import MethodState

ACCEPT = "--accept-jumps (accept_jumps=True in Python)"

# In the sizes of a series' shocks: the step at which revised rows may join the earlier
# ones. The first is divided by the root of the number of rows, which all confirm it.
_STEP_OF_ALL_ROWS = 2.5
_STEP_OF_ANY_ROWS = 6.0
# An error of up to so many standard deviations is no surprise.
CALM = 3.0
# A new value is judged beside so many values before it.
_WINDOW = 24
# A jump is suspect from this factor on, and is no crash from the second on.
_LEAST_FACTOR = 2.1
_ABSURD_FACTOR = 200.0
# In standard deviations: a jump by 100, 1000 and so on, and one by any other factor.
_DECIMAL_JUMP = 10.0
_OTHER_JUMP = 60.0


@dataclass(frozen=True)
class UnitChange:
    """In `column`, the given values are the known ones times `factor`, plus `shift`.

    That holds for `rows` rows. `step` is the size of the change in the series' shocks.
    With `from_the_start`, no given row before those repeats a known value. With
    `exact`, only rounding is left over.
    """

    column: int
    factor: float
    shift: float
    rows: int
    step: float
    from_the_start: bool
    exact: bool

    @property
    def would_be_learned(self) -> bool:
        """Whether joining these rows to the earlier ones makes a step that matters."""
        if self.rows == 1:
            return self.from_the_start and self.step > _STEP_OF_ANY_ROWS
        if self.from_the_start:
            return self.step * np.sqrt(self.rows) > _STEP_OF_ALL_ROWS
        return self.step > _STEP_OF_ANY_ROWS

    def describe(self) -> str:
        """Return words such as "the model's values times 0.8"."""
        parts = []
        if self.factor != 1:
            parts.append(f"times {self.factor:.8g}")
        if self.shift != 0:
            sign = "plus" if self.shift > 0 else "minus"
            parts.append(f"{sign} {abs(self.shift):.8g}")
        about = "" if self.exact else "about "
        return f"{about}the model's values {' '.join(parts)}"


def shock_sizes(model: KeptModel, now: MethodState) -> Array:
    """Return the size of each column's unforeseen change in one row, after any logs."""
    updater = model.updater
    history = model.history
    modelled = np.sqrt(np.diag(updater.estimates(now)[1] + updater.noise))
    sizes = np.zeros(len(history.columns))
    sizes[: history.size] = modelled
    # Without logs, a growing series moves more today than over its whole history.
    for column in np.flatnonzero(~model.logged_columns):
        values = history.values[:, column]
        changes = np.diff(values[~np.isnan(values)])
        if len(changes):
            sizes[column] = max(sizes[column], np.median(np.abs(changes)))
    return sizes


def find_unit_changes(
    merge: Merge, is_logged: np.ndarray, sizes: Array
) -> list[UnitChange]:
    """Return a change for each column whose revisions follow one rule."""
    changes = []
    for column in np.flatnonzero(merge.revised.any(axis=0)).tolist():
        # An exogenous dummy, or a rate that mostly stands still, has no scale to go by.
        if sizes[column] > 0:
            change = _unit_change(merge, column, is_logged[column], sizes[column])
            if change is not None:
                changes.append(change)
    return changes


def _unit_change(
    merge: Merge, column: int, is_logged: bool, shock_size: float
) -> UnitChange | None:
    """Look for one rule behind a column's rows, from its first revision to its last."""
    was_known = ~np.isnan(merge.old[:, column])
    overlap = np.flatnonzero(was_known & merge.given_cells[:, column])
    revised = np.flatnonzero(merge.revised[:, column])
    rows = overlap[(overlap >= revised[0]) & (overlap <= revised[-1])]
    old = merge.old[rows, column]
    new = merge.history.values[rows, column]
    rule = best_rule(old, new, is_logged)
    if rule is None:
        return None

    revisions = distances(old, new, is_logged)
    exact = rule.unexplained < EXACT
    step = float(np.median(revisions))
    if not exact:  # It is the first revised row that joins the earlier ones.
        step = min(step, revisions[0])
    is_series = column < merge.history.size
    older_are_same = is_series and merge.older_differ is False
    # Zero is the same in any units, so it does not show that these are the model's.
    repeated = merge.old[overlap[overlap < rows[0]], column]
    return UnitChange(
        column=column,
        factor=rule.factor,
        shift=rule.shift,
        rows=len(rows),
        step=step / shock_size,
        from_the_start=not (older_are_same or repeated.any()),
        exact=exact,
    )


def is_new_base(change: UnitChange, merge: Merge) -> bool:
    """Tell whether the table replaces all of a column by the same in other units."""
    known = ~np.isnan(merge.old[:, change.column])
    replaces_all = merge.given_cells[known, change.column].all()
    is_plain = change.would_be_learned or (change.exact and change.rows > 2)
    return bool(change.from_the_start and replaces_all and is_plain)


def is_correction(
    before: KeptModel, after: KeptModel, column: int, size: float
) -> bool:
    """Tell whether revisions take a step out of a column, instead of putting one in."""
    known = len(before.history.values)

    def roughness(model: KeptModel) -> float:
        if column < model.history.size:
            errors = model.innovations[:known, column]
        else:
            errors = np.diff(model.history.values[:known, column]) / size
        return float(np.nansum(errors**2))

    return roughness(before) - roughness(after) > CALM**2


def check_new_values(
    merge: Merge,
    innovations: Array,
    rebased: list[UnitChange],
    is_logged: np.ndarray,
    sizes: Callable[[], Array],
) -> None:
    """Refuse a value that jumps as only a change of units does.

    That is a jump by a power of ten, or by a factor that is absurd. A jump by any other
    large factor is refused if it is extreme, and the other series show no shock at all.
    `innovations` are the standardised errors of the rows of `merge`. The known rows of
    a column that is `rebased` were judged when they first came. `sizes` gives the
    `shock_sizes`, which are seldom needed.
    """
    values = merge.history.values
    converted = [change.column for change in rebased]
    for row, column in _suspects(merge):
        if column in converted and merge.revised[row, column]:
            continue
        seen = np.flatnonzero(~np.isnan(values[:row, column]))[-_WINDOW:]
        earlier = values[seen, column]
        value = values[row, column]
        if not len(seen) or not earlier.all():
            continue
        is_refused = abs(value) > _ABSURD_FACTOR * np.abs(earlier).max()
        keeps_its_sign = (earlier * value > 0).all()
        if keeps_its_sign and not is_refused:
            usual = _relative_change(earlier, column, is_logged[column], sizes)
            usual *= np.sqrt(row - seen[-1])
            factor = value / earlier[-1]
            is_refused = _is_unit_jump(factor, usual, innovations[row], column)
        if is_refused:
            raise DataError(
                f"{str(merge.history.columns[column])!r} is {value:.6g} at "
                f"{label_at(merge.history.index, row)}, after {earlier[-1]:.6g} at "
                f"{label_at(merge.history.index, seen[-1])}. That looks like other "
                "units. Give it in the model's units, or give the whole history in the "
                f"new ones. If it is true, use {ACCEPT}."
            )


def _suspects(merge: Merge) -> list[tuple[int, int]]:
    """Return the fresh cells that are not near the value above them."""
    sizes = np.abs(merge.history.values)
    above = sizes[:-1]
    is_near = (sizes[1:] <= _LEAST_FACTOR * above) & (
        above <= _LEAST_FACTOR * sizes[1:]
    )
    rows, columns = np.nonzero(merge.fresh[1:] & ~is_near)
    return list(zip((rows + 1).tolist(), columns.tolist()))


def _relative_change(
    earlier: Array, column: int, is_logged: bool, sizes: Callable[[], Array]
) -> float:
    """Return the usual size of a column's change in one row, as a share of itself."""
    changes = np.diff(np.log(np.abs(earlier)))
    if len(changes) >= _WINDOW / 2:
        return float(np.sqrt(np.mean(changes**2)))
    size = sizes()[column]
    return size if is_logged else size / abs(earlier[-1])


def _is_unit_jump(factor: float, usual: float, innovations: Array, column: int) -> bool:
    """Judge a column's jump by `factor`, given the standardised errors of its row."""
    jump = abs(np.log(factor))
    if jump < np.log(_LEAST_FACTOR) or usual == 0:
        return False
    is_series = column < len(innovations)
    # A rate near zero changes by large factors, and the model is not surprised.
    if is_series and abs(innovations[column]) < _DECIMAL_JUMP:
        return False
    powers_of_ten = round(jump / np.log(10))
    off_by = abs(jump - powers_of_ten * np.log(10))
    if powers_of_ten > 1 and off_by < 4 * usual and jump > _DECIMAL_JUMP * usual:
        return True
    if jump < _OTHER_JUMP * usual:
        return False
    if powers_of_ten == 1 and off_by < 2 * usual:
        return True
    if not is_series:
        return False
    others = np.delete(innovations, column)
    others = others[~np.isnan(others)]
    return bool(len(others) and (np.abs(others) < CALM).all())
