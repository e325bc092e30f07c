"""Forecasts with their dates and names."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import DivergenceError
from pyvarbridge.core.matrices import Array
from pyvarbridge.core.options import EngineName, check_level
from pyvarbridge.core.records import ForecastPath
from pyvarbridge.core.text import counted
from pyvarbridge.models.base.engine import ENGINE_WORDS
from pyvarbridge.models.base.evident_range import Breach, find_breaches
from pyvarbridge.models.base.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from pyvarbridge.plots.panel import Card


@dataclass(frozen=True, eq=False, repr=False)
class Forecast(Result):
    """Point forecasts with an interval, in the data's own units.

    Attributes
    ----------
    mean
        The point forecasts, with one row for each step and one column for each series.
    lower, upper
        The bounds of the interval.
    level
        The interval's coverage, such as 0.95.
    point
        ``"mean"``, or ``"median"`` where logs were undone. `mean` then holds the
        exponential of the forecast log. For the other series the two are the same.
    notes
        Sentences on what the interval leaves out.
    engine
        Where the forecast was computed: ``"r"`` or ``"native"``.
    """

    mean: pd.DataFrame
    lower: pd.DataFrame
    upper: pd.DataFrame
    level: float
    point: Literal["mean", "median"]
    notes: tuple[str, ...]
    engine: EngineName
    _history: pd.DataFrame
    _levels: Array
    _path: ForecastPath
    _logged: bool | tuple[bool, ...]

    @property
    def cautions(self) -> tuple[str, ...]:
        """Sentences on intervals that leave a series' range, like negative counts."""
        return tuple(breach.describe() for breach in self._breaches())

    def to_frame(self) -> pd.DataFrame:
        """Return the forecasts as one long table.

        Returns
        -------
        pandas.DataFrame
            The columns ``forecast``, ``lower`` and ``upper``, by series and date.
        """
        parts = {"forecast": self.mean, "lower": self.lower, "upper": self.upper}
        rows = pd.MultiIndex.from_product(
            [self.mean.columns.to_flat_index(), self.mean.index],
            names=["series", self.mean.index.name or "time"],
        )
        columns = {name: part.to_numpy().T.ravel() for name, part in parts.items()}
        return pd.DataFrame(columns, rows)

    def plot(self) -> "Figure":
        """Draw each series' recent past and its forecast, as ``vars::fanchart`` does.

        Returns
        -------
        matplotlib.figure.Figure
            One panel for each series.
        """
        from pyvarbridge.plots.figures import grid

        return grid(self._cards())

    def _breaches(self) -> list[Breach]:
        return find_breaches(self._history, self.lower, self.upper, self._logged)

    def _cards(self, beside: pd.DataFrame | None = None) -> list["Card"]:
        from pyvarbridge.plots.cards import fan_cards

        return fan_cards(
            self._history, self.mean.index, self._levels, self._path, beside
        )

    def _contents(self) -> Mapping[str, object]:
        return {**super()._contents(), "cautions": self.cautions}

    def _headline(self) -> str:
        title = (
            f"Forecast of {counted(len(self.mean), 'step')}, "
            f"{ENGINE_WORDS[self.engine]}: the {self.point} with a "
            f"{100 * self.level:g}% interval"
        )
        cautions = [f"Caution: {caution}" for caution in self.cautions]
        return "\n".join([title, *self.notes, *cautions])

    def _table(self) -> pd.DataFrame:
        return self.to_frame()


def fan_levels(level: float) -> Array:
    """Return `level`, after the narrower ones that a fan shows inside it."""
    level = check_level(level)
    return np.array([inner for inner in (0.5, 0.8) if inner < level] + [level])


def label_forecast(
    path: ForecastPath,
    levels: Array,
    history: pd.DataFrame,
    index: pd.Index,
    *,
    log: bool | tuple[bool, ...],
    notes: tuple[str, ...],
    engine: EngineName,
) -> Forecast:
    """Give an engine's forecast the dates in `index` and the names in `history`."""
    finite = np.isfinite(path.lower[-1]) & np.isfinite(path.upper[-1])
    if not finite.all():
        step = int(np.argmin(finite.all(axis=1))) + 1
        raise DivergenceError(
            f"The forecast interval overflows at step {step}. Ask for fewer steps."
        )

    def labelled(values: Array) -> pd.DataFrame:
        return pd.DataFrame(values.copy(), index, history.columns)

    return Forecast(
        mean=labelled(path.mean),
        lower=labelled(path.lower[-1]),
        upper=labelled(path.upper[-1]),
        level=float(levels[-1]),
        point="median" if np.any(log) else "mean",
        notes=notes,
        engine=engine,
        _history=history,
        _levels=levels,
        _path=path,
        _logged=log,
    )
