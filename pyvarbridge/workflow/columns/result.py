"""What `filter_columns` returns."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from pyvarbridge.core.time.index import labels_of
from pyvarbridge.models.base.filter_result import FilterResult
from pyvarbridge.models.base.result import Result
from pyvarbridge.models.star.model import STAR, STARFit, STARResult
from pyvarbridge.models.statespace.model import StateSpace, StateSpaceFit
from pyvarbridge.models.statespace.smoothed import SmoothResult
from pyvarbridge.workflow.columns.models import adjusted
from pyvarbridge.workflow.crosscheck.verdict import CrossCheck

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from pyvarbridge.plots.panel import Card

# The 97.5% point of the standard normal distribution, for a band of 95%.
_BAND_WIDTH = 1.959963984540054
# A standardised innovation beyond this marks an outlier.
_OUTLIER = 3


@dataclass(frozen=True, eq=False, repr=False)
class FilteredColumns(Result):
    """Each column's state-space model and filtered states, checked against R.

    Attributes
    ----------
    summary
        Sentences that say what was done.
    cautions
        Sentences on outliers, variances at zero and searches that did not converge.
    notes
        Sentences that say how the table was changed on the way in.
    params
        One row for each series, with its parameters and its log-likelihood.
    models
        Each column's model, with every parameter filled in.
    fits
        Each column's estimates. It is empty if every parameter was given.
    results
        Each column's states. Those of a linear model are also smoothed.
    crosscheck
        The comparison with R.
    options
        The options that were used.
    versions
        The versions of this package, of Python, and of R and its packages.
    data_hash
        A hash of the data, by which to tell whether two results used the same.
    """

    summary: tuple[str, ...]
    cautions: tuple[str, ...]
    notes: tuple[str, ...]
    params: pd.DataFrame
    models: dict[Hashable, StateSpace | STAR]
    fits: dict[Hashable, StateSpaceFit | STARFit]
    results: dict[Hashable, FilterResult]
    crosscheck: CrossCheck
    options: dict[str, str | float | None]
    versions: dict[str, str]
    data_hash: str

    def to_frame(self) -> pd.DataFrame:
        """Return all the columns' states as one long table.

        Returns
        -------
        pandas.DataFrame
            One row for each series and time. `lower` and `upper` are a 95% band around
            `filtered`, `forecast` is the one-step forecast, and `z` is its standardised
            error. Under the seasonal model, `adjusted` is the series without its
            season, with any logs undone.
        """
        log = bool(self.options.get("log"))
        tables = [_state_table(result, log) for result in self.results.values()]
        return pd.concat(tables, ignore_index=True)

    def plot(self) -> "Figure":
        """Draw each series with its filtered state and its one-step forecast.

        Returns
        -------
        matplotlib.figure.Figure
            One panel for each series. The seasonal model has one for each component.
        """
        from pyvarbridge.plots.figures import grid

        return grid(self._cards())

    def _cards(self) -> list["Card"]:
        from pyvarbridge.plots.states import state_card

        cards = []
        for name, result in self.results.items():
            if self.options["model"] == "seasonal" and isinstance(result, SmoothResult):
                cards += result._decomposition()
            else:
                table = _state_table(result, log=False).set_axis(result.index)
                cards.append(state_card(str(name), table))
        return cards

    def _headline(self) -> str:
        warned = [f"Caution: {caution}" for caution in self.cautions]
        return "\n".join([*self.summary, self.crosscheck.summary, *warned])

    def _table(self) -> pd.DataFrame:
        return self.params


def _state_table(result: FilterResult, log: bool) -> pd.DataFrame:
    """Return one series' rows of `FilteredColumns.to_frame`."""
    state = result.filtered[:, 0]
    margin = _BAND_WIDTH * np.sqrt(result.filtered_cov[:, 0, 0])
    standardized = result.standardized_innovations[:, 0]
    columns = {
        "series": str(result.observed_names[0]),
        "time": labels_of(result.index),
        "observed": result.observed[:, 0],
        "filtered": state,
        "lower": state - margin,
        "upper": state + margin,
        "forecast": result.one_step[:, 0],
        "z": standardized,
        "outlier": np.abs(standardized) > _OUTLIER,
    }
    if isinstance(result, SmoothResult):
        columns["smoothed"] = result.smoothed[:, 0]
    if isinstance(result, STARResult):
        columns["weight"] = result.weight
    if "slope" in result.names:
        columns["slope"] = result.filtered[:, 1]
    if isinstance(result, SmoothResult) and "seasonal" in result.names:
        columns["seasonal"] = result.components["seasonal"].to_numpy()
        columns["adjusted"] = adjusted(result, log).to_numpy()[:, 0]
    return pd.DataFrame(columns)
