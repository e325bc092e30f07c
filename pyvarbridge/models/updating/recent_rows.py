"""What a kept model remembers of its data: the recent rows, and a hash of the rest."""

import hashlib
from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import DataError
from pyvarbridge.core.foreign.tables import as_pandas
from pyvarbridge.core.matrices import Array
from pyvarbridge.core.tables import as_table, labels_for
from pyvarbridge.core.text import quoted
from pyvarbridge.core.time.calendar import Calendar, match_calendar
from pyvarbridge.core.time.index import is_dated, is_timed, places_in


@dataclass(frozen=True, eq=False)
class History:
    """`values` are the last rows in their own units, exogenous series included.

    Before them came `retired` rows, whose first `size` columns `digest` hashes.
    """

    columns: tuple[Hashable, ...]
    index: pd.Index
    values: Array
    calendar: Calendar
    retired: int
    digest: str
    size: int

    def frame(self) -> pd.DataFrame:
        return pd.DataFrame(self.values.copy(), self.index, labels_for(self.columns))

    def retire(self, count: int) -> "History":
        return replace(
            self,
            index=self.index[count:],
            values=self.values[count:].copy(),
            retired=self.retired + count,
            digest=chained(self.digest, self.values[:count, : self.size]),
        )

    @property
    def has_exog(self) -> bool:
        return len(self.columns) > self.size

    def up_to_last_value(self) -> "History":
        """Leave out the rows at the end in which no series has a value."""
        stop = reported(self.values[:, : self.size])
        return replace(self, index=self.index[:stop], values=self.values[:stop])

    def older_rows(self, given: pd.DataFrame) -> pd.DataFrame:
        """Return the rows of `given` before these, with an empty row for each skipped.

        If there are such rows, they end just before the first recent one.
        """
        if given.index[0] >= self.index[0]:
            return given.iloc[:0]
        older = given.iloc[: given.index.searchsorted(self.index[0])]
        times = older.index.append(self.index[:1])
        try:
            grid = self.calendar.extend(times[:1], times, self.retired)
        except DataError:  # They are no unbroken history, and will only be counted.
            return older
        return older if len(grid) == len(times) else older.reindex(grid[:-1])

    def after(self, older: pd.DataFrame | None) -> "History | None":
        """Return the whole history, if the `older` rows reach back to the first."""
        if older is None or len(older) < self.retired:
            return None
        retired = older.iloc[len(older) - self.retired :]
        return replace(
            self,
            index=retired.index.append(self.index).rename(self.index.name),
            values=np.vstack([retired.to_numpy(), self.values]),
            retired=0,
            digest="",
        )

    def merge(self, given: pd.DataFrame, longest_skip: int) -> "Merge":
        """Add and overwrite rows. An empty cell never erases a known value."""
        index = self.calendar.extend(self.index, given.index, longest_skip)
        index.name = self.index.name
        own = places_in(index, self.index)
        kept = np.zeros(len(index), dtype=bool)
        kept[own] = True
        old = np.full((len(index), len(self.columns)), np.nan)
        old[own] = self.values

        places = places_in(index, given.index)
        new = np.full(old.shape, np.nan)
        new[places[places >= 0]] = given.to_numpy()[places >= 0]
        given_cells = ~np.isnan(new)
        merged = replace(self, index=index, values=np.where(given_cells, new, old))

        older = self.older_rows(given) if places[0] < 0 else None
        differ = None
        if older is not None and 0 < self.retired <= len(older):
            retired = older.to_numpy()[-self.retired :, : self.size]
            differ = chained("", retired) != self.digest
        return Merge(merged, old, kept, places, given_cells, older, differ)

    def place(self, rows: Any, append: bool) -> pd.DataFrame:
        """Check new rows, and give them the model's columns and its kind of time."""
        rows = as_pandas(rows)
        labelled = isinstance(rows, (pd.DataFrame, pd.Series, dict))
        frame = self._columns_of(rows) if labelled else self._array_of(rows)
        timed = labelled and is_timed(frame.index)
        if timed and len(self.columns) > self.size:  # Rows of future exog are not news.
            frame = frame.iloc[: max(1, reported(frame.to_numpy()[:, : self.size]))]
        if not timed and (append or not labelled):
            return frame.set_axis(self.calendar.following(self.index, len(frame)))
        index = frame.index
        if timed or index[0] > 1:
            frame.index = match_calendar(self.index, index)
            return self._open_days(frame)
        # Rows numbered from the top could be new, or the whole history again.
        if not is_dated(self.index):
            for shift in (0, 1, -1):
                shifted = frame.set_axis(index + shift)
                if _repeats(shifted.reindex(self.index).to_numpy(), self.values):
                    return shifted
        raise DataError(
            "The new rows have no time, and they do not repeat the model's history, so "
            "their place is unknown. Give them a time column or index. Or, if they "
            "come right after the last row, use --append (append=True in Python)."
        )

    def _open_days(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Publishers fill weekends and holidays with empty rows."""
        if not isinstance(self.calendar.step, pd.offsets.BusinessDay):
            return frame
        empty = np.isnan(frame.to_numpy()[:, : self.size]).all(axis=1)
        closed = empty & (self.calendar.holidays | ~self.calendar.works_on(frame.index))
        if closed.all():  # Nothing is new, which the last known row says too.
            return self.frame().iloc[-1:]
        return frame[~closed]

    def _columns_of(self, rows: Any) -> pd.DataFrame:
        if isinstance(rows, pd.Series):  # One row, as frame.loc[when] gives it.
            rows = pd.DataFrame([rows.tolist()], [rows.name or 0], rows.index)
        elif isinstance(rows, dict):
            rows = {name: np.atleast_1d(cells) for name, cells in rows.items()}
            if len({len(cells) for cells in rows.values()}) > 1:
                raise DataError("The new columns differ in length. Make them equal.")
            rows = pd.DataFrame(rows)
        if is_dated(rows.index) and rows.columns.tolist() == list(self.columns):
            return as_table(rows, columns=self.columns, regular=False).frame
        # A file gives every name as text.
        by_text = {str(name): name for name in self.columns}
        names = [by_text.get(str(name), name) for name in rows.columns]
        rows = rows.set_axis(pd.Index(names, tupleize_cols=False), axis=1)
        absent = [name for name in self.columns if name not in rows.columns]
        if absent:
            raise DataError(
                f"The new rows lack {quoted(absent)}; they have "
                f"{quoted(rows.columns)}. Add each missing column. A series with no "
                "values yet may have empty cells, unless it is exogenous or the method "
                "is 'refit'."
            )
        for name in (
            x
            for x in rows.columns
            if x not in self.columns and len(rows) and rows.columns.is_unique
        ):
            rows[name] = self.calendar.spelled_out(self.index, rows[name])
        named = self.index.name is not None and self.index.name in rows.columns
        time = self.index.name if named else None
        return as_table(rows, columns=self.columns, time=time, regular=False).frame

    def _array_of(self, rows: Any) -> pd.DataFrame:
        frame = as_table(rows).frame
        if frame.shape[1] == 1 and np.ndim(rows) == 1:
            frame = frame.T
        if frame.shape[1] != len(self.columns):
            raise DataError(
                f"Each new row must hold {quoted(self.columns)}, but they have "
                f"{frame.shape[1]} values."
            )
        return frame.set_axis(list(self.columns), axis=1)


@dataclass(frozen=True, eq=False)
class Merge:
    """`history` with new rows. On its rows, `old` are the values before, if `kept`.

    `places` are those of the given rows, and -1 for one that is too old. `older_differ`
    compares those with the retired rows, and is None unless they were all given.
    """

    history: History
    old: Array
    kept: np.ndarray
    places: np.ndarray
    given_cells: np.ndarray
    older: pd.DataFrame | None
    older_differ: bool | None

    @cached_property
    def revised(self) -> np.ndarray:
        """The cells that had a value, and have another."""
        return self.fresh & ~np.isnan(self.old)

    @cached_property
    def skipped(self) -> np.ndarray:
        """The new periods for which no row was given."""
        skipped = ~self.kept
        skipped[self.places[self.places >= 0]] = False
        return skipped

    @cached_property
    def fresh(self) -> np.ndarray:
        """The cells that have a new value."""
        new = self.history.values
        return ~np.isnan(new) & (new != self.old)

    @cached_property
    def touched(self) -> np.ndarray:
        return self.fresh.any(axis=1) | ~self.kept


def _repeats(given: Array, known: Array) -> bool:
    """Tell whether `given` are mostly the `known` values, in these or other units."""
    if (given == known).mean() > 0.5:
        return True
    # The changes of one series in two units are almost perfectly correlated.
    changes = pd.DataFrame(np.diff(known, axis=0))
    given_changes = pd.DataFrame(np.diff(given, axis=0))
    with np.errstate(all="ignore"):
        correlations = [
            changes[column].corr(given_changes[column], min_periods=8)
            for column in changes
        ]
    return bool(np.mean(np.array(correlations) > 0.99) > 0.5)


def reported(values: Array) -> int:
    """Count the rows up to the last one that has any value."""
    seen = (values == values).nonzero()[0]
    return int(seen[-1]) + 1 if len(seen) else 0


def chained(digest: str, rows: Array) -> str:
    """Continue a SHA-256 chain over `rows`, so that their grouping does not matter."""
    for row in np.where(np.isnan(rows), np.inf, rows + 0.0).astype("<f8"):
        digest = hashlib.sha256(digest.encode() + row.tobytes()).hexdigest()
    return digest
