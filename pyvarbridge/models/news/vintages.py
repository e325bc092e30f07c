"""Compare two vintages of one table: their units, and whether they are the same data.

A vintage is an array of (rows, columns) in the data's own units, with NaN for a value
that it lacks. The two are on the same rows.
"""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import DataError
from pyvarbridge.core.matrices import Array
from pyvarbridge.core.text import quoted
from pyvarbridge.core.time.index import label_at

# What a change of units leaves unexplained, as a share of the change: at most, and for
# the change to count as exact. The rest is rounding, and ordinary revisions.
_UNEXPLAINED = 1 / 3
EXACT = 0.02
# The changes of two vintages of a series are more correlated than this.
_RELATED = 0.7
_FEWEST_ROWS = 3


@dataclass(frozen=True, eq=False)
class Units:
    """Each column's new units are its old ones times `factor`, plus `shift`."""

    factor: Array
    shift: Array

    @property
    def changed(self) -> np.ndarray:
        """Marks the columns that are in other units."""
        return (self.factor != 1) | (self.shift != 0)

    def of(self, columns: np.ndarray) -> "Units":
        """Return the units of some columns, which may repeat."""
        return Units(self.factor[columns], self.shift[columns])

    def only(self, marks: np.ndarray) -> "Units":
        """Keep the change of the marked columns alone."""
        return Units(np.where(marks, self.factor, 1), np.where(marks, self.shift, 0))

    def to_new(self, values: Array) -> Array:
        """Convert values from the old units."""
        return values * self.factor + self.shift

    def to_old(self, values: Array) -> Array:
        """Convert values from the new units."""
        return (values - self.shift) / self.factor


def not_one_model(cause: str, remedy: str | None = None) -> DataError:
    """Return the error for two models between which there is no news."""
    if remedy is None:
        remedy = "Keep a copy of a model before you update it, and compare with that."
    return DataError(f"These are not one model at two times: {cause}. {remedy}")


def check_nothing_lost(
    old: Array, new: Array, index: pd.Index, names: Sequence[Hashable]
) -> None:
    """Refuse a later vintage that lacks a value of the earlier one."""
    lost = np.argwhere(~np.isnan(old) & np.isnan(new))
    if len(lost):
        row, column = lost[-1]
        raise not_one_model(
            f"the earlier one has {str(names[column])!r} at {label_at(index, row)}, "
            "and the later one does not",
            "Check their order, which is after.news(before).",
        )


def check_same_data(old: Array, new: Array, names: Sequence[Hashable]) -> None:
    """Refuse vintages in which half of the series have nothing in common."""
    unrelated = [
        name
        for column, name in enumerate(names)
        if _are_unrelated(*_in_both(old[:, column], new[:, column]))
    ]
    if 2 * len(unrelated) >= len(names):
        raise not_one_model(f"they hold different data for {quoted(unrelated)}")


def _are_unrelated(old: Array, new: Array) -> bool:
    if len(old) <= _FEWEST_ROWS or np.mean(old == new) > 0.1:
        return False
    old_changes = pd.Series(np.diff(old)).rank()
    new_changes = pd.Series(np.diff(new)).rank()
    with np.errstate(all="ignore"):
        return bool(abs(old_changes.corr(new_changes)) < _RELATED)


def _in_both(old: Array, new: Array) -> tuple[Array, Array]:
    both = ~np.isnan(old) & ~np.isnan(new)
    return old[both], new[both]


def find_units(old: Array, new: Array, is_logged: np.ndarray) -> Units:
    """Find the columns that one rule has changed from their first value on.

    The rule must be exact, or move the values further than they move in a row.
    """
    factors = np.ones(old.shape[1])
    shifts = np.zeros(old.shape[1])
    for column, log in enumerate(is_logged):
        was, now = _in_both(old[:, column], new[:, column])
        if len(was) < _FEWEST_ROWS - 1 or np.any((was == now) & (was != 0)):
            continue
        rule = best_rule(was, now, log)
        if rule is None:
            continue
        step = np.median(distances(was, now, log))
        usual_move = np.median(distances(was[:-1], was[1:], log))
        if rule.unexplained < EXACT or step > usual_move:
            factors[column] = rule.factor
            shifts[column] = rule.shift
    return Units(factors, shifts)


def in_old_units(old: Array, new: Array, units: Units) -> Array:
    """Convert the later vintage back. The rounding of that is no revision."""
    converted = units.to_old(new)
    rounding = 1e-12 * (np.abs(old) + np.abs(units.shift / units.factor))
    is_same = units.changed & (np.abs(converted - old) <= rounding)
    return np.where(is_same, old, converted)


class Rule(NamedTuple):
    """New values are the old ones times `factor`, plus `shift`."""

    factor: float
    shift: float
    #: What the rule leaves over, as a share of the typical revision.
    unexplained: float


def best_rule(old: Array, new: Array, is_logged: bool) -> Rule | None:
    """Return the rule that turns `old` into `new`, if one explains most of it."""
    typical_revision = np.median(distances(old, new, is_logged))
    if typical_revision == 0:
        return None
    best = None
    to_beat = _UNEXPLAINED
    for factor, shift in _candidate_rules(old, new):
        left = distances(factor * old + shift, new, is_logged)
        typical_left = np.median(left) if len(old) > 3 else left.max()
        # Revisions that grow from nothing make no step, so the first row must fit too.
        unexplained = max(typical_left, left[0] / 2) / typical_revision
        if unexplained < to_beat:
            best = Rule(factor, shift, unexplained)
            # A later rule is less usual, so it must be clearly better.
            to_beat = unexplained / 2 - 1e-12
    return best


def distances(one: Array, other: Array, is_logged: bool) -> Array:
    """Return how far apart two runs of values are, after any logs."""
    with np.errstate(all="ignore"):
        apart = np.abs(np.log(other / one) if is_logged else other - one)
    return np.nan_to_num(apart, nan=np.inf)


def _candidate_rules(old: Array, new: Array) -> Iterator[tuple[float, float]]:
    """Yield a factor alone, a shift alone, and both, each as (factor, shift)."""
    if old.any():
        factor = float(np.median(new[old != 0] / old[old != 0]))
        if factor != 0:
            yield factor, 0.0
    yield 1.0, float(np.median(new - old))
    if len(np.unique(old)) > 3:
        centred = old - old.mean()
        slope = float(centred @ new / (centred @ centred))
        if slope != 0:
            yield slope, float(new.mean() - slope * old.mean())
