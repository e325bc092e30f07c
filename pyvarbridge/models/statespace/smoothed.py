"""Smoothed states and components, with their dates, names and bands."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import scipy

from pyvarbridge.core.errors import DataError
from pyvarbridge.core.matrices import Array
from pyvarbridge.core.options import check_level
from pyvarbridge.filters.linear import measure, measured_variances
from pyvarbridge.models.base.filter_result import FilterResult
from pyvarbridge.models.statespace.components import SEASONAL, Component

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from pyvarbridge.plots.panel import Card


@dataclass(frozen=True, eq=False, repr=False)
class SmoothResult(FilterResult):
    """Also the state's moments given every row, the later ones included."""

    smoothed: Array
    smoothed_cov: Array
    _parts: tuple[Component, ...]

    @property
    def states(self) -> pd.DataFrame:
        """The smoothed states."""
        return pd.DataFrame(self.smoothed.copy(), self.index, list(self.names))

    @property
    def components(self) -> pd.DataFrame:
        """What each component adds to the smoothed measurement.

        With several measurements, the columns are pairs: the series, the component.
        """
        return self._by_component(0, 0.95)

    @property
    def irregular(self) -> pd.DataFrame:
        """The measurements less all their components."""
        return self._by_series(self.observed - measure(self._design, self.smoothed))

    @property
    def adjusted(self) -> pd.DataFrame:
        """The measurements less their seasonal and trigonometric components."""
        seasons = [one for one in self._parts if one.kind in SEASONAL]
        if not seasons:
            raise DataError("The model has no season. Add StateSpace.seasonal(period).")
        effects = sum(self._effect(one.states, 0.95)[0] for one in seasons)
        return self._by_series(self.observed - effects)

    def state_bands(self, *, level: float = 0.95) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The lower and the upper bounds of `states`."""
        margin = _quantile(level) * np.sqrt(
            np.abs(np.einsum("tii->ti", self.smoothed_cov))
        )
        return self.states - margin, self.states + margin

    def component_bands(
        self, *, level: float = 0.95
    ) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The lower and the upper bounds of `components`."""
        return self._by_component(1, level), self._by_component(2, level)

    def to_frame(self) -> pd.DataFrame:
        """Return the filtered states, and after them the smoothed with 95% bands.

        For the state ``level``, the columns are ``level``, ``level_smoothed``,
        ``level_smoothed_lower`` and ``level_smoothed_upper``.
        """
        tables = zip(("", "_lower", "_upper"), (self.states, *self.state_bands()))
        smoothed = [table.add_suffix(f"_smoothed{end}") for end, table in tables]
        return pd.concat([super().to_frame(), *smoothed], axis=1)

    def plot(self) -> "Figure":
        """Draw each measurement with its smoothed path, and below it each component."""
        from pyvarbridge.plots.figures import grid

        return grid(self._decomposition(7.4 if len(self.observed_names) == 1 else 3.7))

    def _decomposition(self, width: float = 3.7) -> list["Card"]:
        from pyvarbridge.plots.states import decomposition_card

        signal, parts = self._effect(slice(None), 0.95), self._effects(0.95)
        return [
            decomposition_card(
                observed,
                signal[..., column],
                {name: one for (own, name), one in parts.items() if own == column},
                width,
            )
            for column, (_, observed) in enumerate(
                self._by_series(self.observed).items()
            )
        ]

    def _effect(self, states: slice, level: float) -> Array:
        """(3, rows, n): what those states add to the measurements, and its bounds."""
        design = self._design[..., states]
        mean = measure(design, self.smoothed[:, states])
        variance = measured_variances(design, self.smoothed_cov[:, states, states])
        margin = _quantile(level) * np.sqrt(variance)
        return np.array([mean, mean - margin, mean + margin])

    def _effects(self, level: float) -> dict[tuple[int, str], Array]:
        found = {one.name: self._effect(one.states, level) for one in self._parts}
        return {
            (column, one.name): found[one.name][..., column]
            for column in range(len(self.observed_names))
            for one in self._parts
            if self._design[:, column, one.states].any()
        }

    def _by_component(self, which: int, level: float) -> pd.DataFrame:
        parts = self._effects(level).items()
        columns = {
            (self.observed_names[n], name): one[which] for (n, name), one in parts
        }
        table = pd.DataFrame(columns, self.index)
        return table.droplevel(0, axis=1) if len(self.observed_names) == 1 else table

    def _by_series(self, values: Array) -> pd.DataFrame:
        return pd.DataFrame(values, self.index, list(self.observed_names))

    def _contents(self) -> Mapping[str, Any]:
        return {**super()._contents(), "components": self.components}


def _quantile(level: float) -> float:
    return float(scipy.special.ndtri((1 + check_level(level)) / 2))
