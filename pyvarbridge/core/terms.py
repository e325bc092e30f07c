"""Deterministic regressors, by the conventions of vars."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pyvarbridge.core.matrices import Array
from pyvarbridge.core.options import Deterministic
from pyvarbridge.core.text import listed
from pyvarbridge.core.time.zones import clock_shifts


@dataclass(frozen=True)
class Terms:
    """A constant, a trend and seasonal dummies.

    The trend is 1 on the first row of the modelled (transformed) data, and that row
    is in season 1. The dummies are centred, and the last season has none.

    Hours follow the local clock. For each change of the clocks, `shifts` has two
    numbers: the position of the change, and by how many rows they lead from there on.
    """

    deterministic: Deterministic = "none"
    season: int | None = None
    shifts: tuple[int, ...] = ()

    def on(self, index: pd.Index) -> "Terms":
        """Return the same terms for modelled rows at these times."""
        shifts = clock_shifts(index, self.season) if self.season else ()
        return replace(self, shifts=shifts)

    def within(self, rows: int) -> "Terms":
        """Return these terms without `shifts`, if no clock changes in `rows` rows."""
        if self.shifts and self.shifts[0] < rows:
            return self
        return replace(self, shifts=())

    @property
    def has_constant(self) -> bool:
        return self.deterministic in ("const", "both")

    @property
    def has_trend(self) -> bool:
        return self.deterministic in ("trend", "both")

    @property
    def count(self) -> int:
        """The number of regressors."""
        dummies = self.season - 1 if self.season else 0
        return int(self.has_constant) + int(self.has_trend) + dummies

    @property
    def names(self) -> list[str]:
        """The regressors' names, as vars gives them."""
        names = []
        if self.has_constant:
            names.append("const")
        if self.has_trend:
            names.append("trend")
        return names + [f"sd{number}" for number in range(1, self.season or 1)]

    def matrix(self, start: int, rows: int) -> Array:
        """Return the regressors of `rows` rows, beginning at position `start`."""
        regressors = np.ones((rows, self.count))
        column = int(self.has_constant)
        if self.has_trend:
            regressors[:, column] = np.arange(start + 1, start + rows + 1)
            column += 1
        if self.season:
            seasons = self.season_of_rows(start, rows)
            in_season = seasons[:, None] == np.arange(self.season - 1)
            regressors[:, column:] = in_season - 1 / self.season
        return regressors

    def season_of_rows(self, start: int, rows: int) -> np.ndarray:
        """Return the season, from 0, of `rows` rows that begin at position `start`."""
        position = np.arange(start, start + rows)
        if self.shifts:
            changes = self.shifts[::2]
            leads = np.array([0, *self.shifts[1::2]])
            position = (
                position + leads[np.searchsorted(changes, position, side="right")]
            )
        return position % (self.season or 1)

    def describe(self) -> str:
        """Return the terms in words, such as "a constant and a trend"."""
        parts = []
        if self.has_constant:
            parts.append("a constant")
        if self.has_trend:
            parts.append("a trend")
        if self.season:
            parts.append(f"dummies for {self.season} seasons")
        return listed(parts) or "no deterministic terms"


def term_names(
    names: Sequence[Hashable], lags: int, terms: Terms, exog: Sequence[Hashable]
) -> list[str]:
    """Name the columns of a table laid out like ``vars::Bcoef``."""
    past = [f"{name}.l{lag + 1}" for lag in range(lags) for name in names]
    return [*past, *terms.names, *map(str, exog)]
