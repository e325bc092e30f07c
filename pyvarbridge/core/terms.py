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

    Hours follow the local clock: `shifts` has, in turn, each position at which clocks
    change, and by how many rows they lead from there on.
    """

    deterministic: Deterministic = "none"
    season: int | None = None
    shifts: tuple[int, ...] = ()

    def on(self, index: pd.Index) -> "Terms":
        """The same terms for modelled rows at these times."""
        return replace(
            self, shifts=clock_shifts(index, self.season) if self.season else ()
        )

    def within(self, rows: int) -> "Terms":
        """Without its shifts, if none comes in so many rows."""
        return (
            self if self.shifts and self.shifts[0] < rows else replace(self, shifts=())
        )

    @property
    def has_constant(self) -> bool:
        return self.deterministic in ("const", "both")

    @property
    def has_trend(self) -> bool:
        return self.deterministic in ("trend", "both")

    @property
    def count(self) -> int:
        return self.has_constant + self.has_trend + (self.season or 1) - 1

    @property
    def names(self) -> list[str]:
        dummies = [f"sd{number}" for number in range(1, self.season or 1)]
        return ["const"] * self.has_constant + ["trend"] * self.has_trend + dummies

    def matrix(self, start: int, rows: int) -> Array:
        """Return the regressors of `rows` rows, beginning at position `start`."""
        found, first = np.ones((rows, self.count)), int(self.has_constant)
        if self.has_trend:
            found[:, first] = np.arange(start + 1, start + rows + 1)
        if self.season:
            seasons = self.season_of_rows(start, rows)
            in_season = seasons[:, None] == np.arange(self.season - 1)
            found[:, first + self.has_trend :] = in_season - 1 / self.season
        return found

    def season_of_rows(self, start: int, rows: int) -> np.ndarray:
        """Return the season, from 0, of `rows` rows that begin at position `start`."""
        position = np.arange(start, start + rows)
        if self.shifts:
            passed = np.searchsorted(self.shifts[::2], position, side="right")
            position = position + np.array([0, *self.shifts[1::2]])[passed]
        return position % (self.season or 1)

    def describe(self) -> str:
        parts = ["a constant"] * self.has_constant + ["a trend"] * self.has_trend
        if self.season:
            parts.append(f"dummies for {self.season} seasons")
        return listed(parts) or "no deterministic terms"


def term_names(
    names: Sequence[Hashable], lags: int, terms: Terms, exog: Sequence[Hashable]
) -> list[str]:
    """Name the columns of a table laid out like ``vars::Bcoef``."""
    past = [f"{name}.l{lag + 1}" for lag in range(lags) for name in names]
    return [*past, *terms.names, *map(str, exog)]
