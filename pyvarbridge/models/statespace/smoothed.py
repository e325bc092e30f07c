"""Smoothed states and components, with their dates, names and bands."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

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

# The width of a figure's column in inches, where there are two side by side.
_COLUMN_WIDTH = 3.7


@dataclass(frozen=True, eq=False, repr=False)
class SmoothResult(FilterResult):
    """The result of `StateSpace.smooth`: a `FilterResult`, and the smoothed states.

    A smoothed state is estimated from every row, the later ones included. It matches
    ``dlmSmooth``, without the first row that dlm gives for the prior.

    Attributes
    ----------
    smoothed
        The states' means, as (rows, states). In dlm they are ``s``.
    smoothed_cov
        Their covariances, as (rows, states, states). In dlm they are
        ``dlmSvd2var(U.S, D.S)``.
    """

    smoothed: Array
    smoothed_cov: Array
    _parts: tuple[Component, ...]

    @property
    def states(self) -> pd.DataFrame:
        """The smoothed states, with their dates and names."""
        return pd.DataFrame(self.smoothed.copy(), self.index, list(self.names))

    @property
    def components(self) -> pd.DataFrame:
        """What each component adds to the smoothed measurement.

        With several measurements, each column is a pair of a series and a component.
        """
        means = {part.name: self._contribution(part.states) for part in self._parts}
        return self._component_table(means)

    @property
    def irregular(self) -> pd.DataFrame:
        """The measurements less all their components."""
        return self._series_table(self.observed - measure(self._design, self.smoothed))

    @property
    def adjusted(self) -> pd.DataFrame:
        """The measurements less their seasonal and trigonometric components."""
        seasons = [part for part in self._parts if part.kind in SEASONAL]
        if not seasons:
            raise DataError("The model has no season. Add StateSpace.seasonal(period).")
        seasonal = sum(self._contribution(part.states) for part in seasons)
        return self._series_table(self.observed - seasonal)

    def state_bands(self, *, level: float = 0.95) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Return an interval around each of the smoothed `states`.

        It treats the model's parameters as known.

        Parameters
        ----------
        level
            The probability that an interval holds the state.

        Returns
        -------
        tuple of pandas.DataFrame
            The lower and the upper bounds, each laid out like `states`.

        Examples
        --------
        >>> import pyvarbridge as pvb
        >>> model = pvb.StateSpace.local_level(obs_var=4, level_var=0)
        >>> lower, upper = model.smooth([1, 2, 3, 6]).state_bands()
        >>> print(lower["level"].round(2).iloc[0], upper["level"].round(2).iloc[0])
        1.04 4.96
        """
        variances = np.abs(np.einsum("tii->ti", self.smoothed_cov))
        margin = _normal_quantile(level) * np.sqrt(variances)
        return self.states - margin, self.states + margin

    def component_bands(
        self, *, level: float = 0.95
    ) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Return an interval around each of the `components`.

        It treats the model's parameters as known.

        Parameters
        ----------
        level
            The probability that an interval holds the component.

        Returns
        -------
        tuple of pandas.DataFrame
            The lower and the upper bounds, each laid out like `components`.
        """
        lower = {}
        upper = {}
        for part in self._parts:
            _, lower[part.name], upper[part.name] = self._band(part.states, level)
        return self._component_table(lower), self._component_table(upper)

    def to_frame(self) -> pd.DataFrame:
        """Return the filtered states, and after them the smoothed with 95% bands.

        Returns
        -------
        pandas.DataFrame
            For the state ``level``, the columns are ``level``, ``level_smoothed``,
            ``level_smoothed_lower`` and ``level_smoothed_upper``.
        """
        lower, upper = self.state_bands()
        tables = [
            super().to_frame(),
            self.states.add_suffix("_smoothed"),
            lower.add_suffix("_smoothed_lower"),
            upper.add_suffix("_smoothed_upper"),
        ]
        return pd.concat(tables, axis=1)

    def plot(self) -> "Figure":
        """Draw each measurement with its smoothed path, and below it each component.

        Returns
        -------
        matplotlib.figure.Figure
            The decomposition, with 95% bands.
        """
        from pyvarbridge.plots.figures import grid

        alone = len(self.observed_names) == 1
        return grid(self._decomposition(2 * _COLUMN_WIDTH if alone else _COLUMN_WIDTH))

    def _decomposition(self, width: float = _COLUMN_WIDTH) -> list["Card"]:
        """Return a card for each series, with its signal and its components."""
        from pyvarbridge.plots.states import decomposition_card

        signal = self._band(slice(None), 0.95)
        bands = {part.name: self._band(part.states, 0.95) for part in self._parts}
        table = self._series_table(self.observed)
        cards = []
        for column, (_, observed) in enumerate(table.items()):
            parts = {name: bands[name][..., column] for name in self._parts_of(column)}
            card = decomposition_card(observed, signal[..., column], parts, width)
            cards.append(card)
        return cards

    def _contribution(self, states: slice) -> Array:
        """Return what those states add to the measurements, as (rows, series)."""
        return measure(self._design[..., states], self.smoothed[:, states])

    def _band(self, states: slice, level: float) -> Array:
        """Return `_contribution` with its two bounds, as (3, rows, series)."""
        mean = self._contribution(states)
        covariances = self.smoothed_cov[:, states, states]
        variance = measured_variances(self._design[..., states], covariances)
        margin = _normal_quantile(level) * np.sqrt(variance)
        return np.array([mean, mean - margin, mean + margin])

    def _parts_of(self, column: int) -> list[str]:
        """Return the names of the components that the series in `column` measures."""
        return [
            part.name
            for part in self._parts
            if self._design[:, column, part.states].any()
        ]

    def _component_table(self, values: Mapping[str, Array]) -> pd.DataFrame:
        """Lay out like `components` an array (rows, series) for each component."""
        columns = {
            (series, name): values[name][:, column]
            for column, series in enumerate(self.observed_names)
            for name in self._parts_of(column)
        }
        table = pd.DataFrame(columns, self.index)
        return table.droplevel(0, axis=1) if len(self.observed_names) == 1 else table

    def _series_table(self, values: Array) -> pd.DataFrame:
        return pd.DataFrame(values, self.index, list(self.observed_names))

    def _contents(self) -> Mapping[str, object]:
        return {**super()._contents(), "components": self.components}


def _normal_quantile(level: float) -> float:
    """Return how many standard deviations a two-sided interval reaches."""
    return float(scipy.special.ndtri((1 + check_level(level)) / 2))
