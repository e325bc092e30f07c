"""Lay given rows over a model's recent ones, and note what is new, late or revised."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import DataError
from pyvarbridge.core.matrices import Array
from pyvarbridge.core.time.index import places_in
from pyvarbridge.models.updating.recent_rows import History, hash_rows


@dataclass(frozen=True, eq=False)
class Merge:
    """The recent rows after an update, beside what they were before it.

    Attributes
    ----------
    history
        The recent rows, with the given values written in and new periods added.
    old
        The values before, on the same rows. A new period has NaN.
    is_known
        Marks the rows that the model had already.
    given_cells
        Marks the cells for which a value was given.
    places
        The row of `history` of each given row, or -1 if it is older than all of them.
    older
        Those older rows, as `older_rows` returns them.
    older_differ
        Whether they differ from the model's retired rows. It is None unless all of
        those were given.
    """

    history: History
    old: Array
    is_known: np.ndarray
    given_cells: np.ndarray
    places: np.ndarray
    older: pd.DataFrame | None
    older_differ: bool | None

    @cached_property
    def fresh(self) -> np.ndarray:
        """Marks the cells that have a new value, be it their first or a revision."""
        return self.given_cells & (self.history.values != self.old)

    @cached_property
    def revised(self) -> np.ndarray:
        """Marks the cells that had a value, and have another."""
        return self.fresh & ~np.isnan(self.old)

    @cached_property
    def changed_rows(self) -> np.ndarray:
        """Marks the rows that are new, or that have a new value."""
        return self.fresh.any(axis=1) | ~self.is_known

    @cached_property
    def skipped(self) -> np.ndarray:
        """Marks the new periods for which no row was given."""
        skipped = ~self.is_known
        skipped[self.places[self.places >= 0]] = False
        return skipped


def merge_rows(history: History, given: pd.DataFrame, longest_skip: int) -> Merge:
    """Add and overwrite rows. An empty cell never erases a known value."""
    index = history.calendar.extend(history.index, given.index, longest_skip)
    index.name = history.index.name
    shape = (len(index), len(history.columns))

    known_places = places_in(index, history.index)
    is_known = np.zeros(len(index), dtype=bool)
    is_known[known_places] = True
    old = np.full(shape, np.nan)
    old[known_places] = history.values

    places = places_in(index, given.index)
    is_recent = places >= 0
    new = np.full(shape, np.nan)
    new[places[is_recent]] = given.to_numpy()[is_recent]
    given_cells = ~np.isnan(new)
    merged = replace(history, index=index, values=np.where(given_cells, new, old))

    older = None if is_recent[0] else older_rows(history, given)
    older_differ = None
    if older is not None and 0 < history.retired <= len(older):
        retired = older.to_numpy()[-history.retired :, : history.size]
        older_differ = hash_rows(retired) != history.digest
    return Merge(merged, old, is_known, given_cells, places, older, older_differ)


def older_rows(history: History, given: pd.DataFrame) -> pd.DataFrame | None:
    """Return the given rows that come before the recent ones, if there are any.

    Each period that they skip, up to the first recent row, gets an empty row.
    """
    older = given.iloc[: given.index.searchsorted(history.index[0])]
    if older.empty:
        return None
    times = older.index.append(history.index[:1])
    try:
        grid = history.calendar.extend(times[:1], times, history.retired)
    except DataError:  # The earliest rows may be from before the model's calendar.
        return older
    return older if len(grid) == len(times) else older.reindex(grid[:-1])
