"""What a kept model remembers of its data: the recent rows, and a hash of the rest."""

import hashlib
from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pyvarbridge.core.matrices import Array
from pyvarbridge.core.tables import labels_for
from pyvarbridge.core.time.calendar import Calendar


@dataclass(frozen=True, eq=False)
class History:
    """The rows after a model's checkpoint.

    Attributes
    ----------
    columns
        The names of the series, and then of the exogenous series.
    index, values
        The rows' times, and their values in the data's own units. NaN is missing.
    calendar
        It says which times come next.
    retired
        How many rows came before these. They are in the checkpoint.
    digest
        A hash of the retired rows, without the exogenous series. It shows whether a
        later table has the same older rows.
    size
        The number of series, without the exogenous ones.
    """

    columns: tuple[Hashable, ...]
    index: pd.Index
    values: Array
    calendar: Calendar
    retired: int
    digest: str
    size: int

    @property
    def series(self) -> Array:
        """The values without the exogenous series."""
        return self.values[:, : self.size]

    @property
    def has_exog(self) -> bool:
        return len(self.columns) > self.size

    def frame(self) -> pd.DataFrame:
        """Return a copy of the rows as a table."""
        return pd.DataFrame(self.values.copy(), self.index, labels_for(self.columns))

    def following(self, count: int) -> pd.Index:
        """Return the times of the next `count` rows."""
        return self.calendar.following(self.index, count)

    def retire(self, count: int) -> "History":
        """Drop the first `count` rows, and add them to the hash."""
        return replace(
            self,
            index=self.index[count:],
            values=self.values[count:].copy(),
            retired=self.retired + count,
            digest=hash_rows(self.series[:count], self.digest),
        )

    def head(self, count: int) -> "History":
        """Keep only the first `count` rows."""
        return replace(self, index=self.index[:count], values=self.values[:count])

    def with_older(self, older: pd.DataFrame | None) -> "History | None":
        """Return the whole history, or None unless `older` has every retired row."""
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


def rows_to_last_value(values: Array) -> int:
    """Count the rows up to the last one that has any value."""
    rows = (~np.isnan(values)).nonzero()[0]
    return int(rows[-1]) + 1 if len(rows) else 0


def hash_rows(rows: Array, digest: str = "") -> str:
    """Continue a SHA-256 chain over `rows`, so that their grouping does not matter."""
    # NaN and zero each have several patterns of bits, which must hash alike.
    canonical = np.where(np.isnan(rows), np.inf, rows + 0.0).astype("<f8")
    for row in canonical:
        digest = hashlib.sha256(digest.encode() + row.tobytes()).hexdigest()
    return digest
