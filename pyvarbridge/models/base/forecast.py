"""Forecasts with their dates and names."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import DivergenceError
from pyvarbridge.core.matrices import Array
from pyvarbridge.core.options import check_level
from pyvarbridge.core.records import ForecastPath
from pyvarbridge.core.text import counted
from pyvarbridge.models.base.engine import ENGINE_WORDS
from pyvarbridge.models.base.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from pyvarbridge.plots.panel import Card


@dataclass(frozen=True, eq=False, repr=False)
class Forecast(Result):
    """Point forecasts and an interval of coverage `level`, one column per series.

    `point` is ``"mean"``, or ``"median"`` where logs were undone: `mean` then holds
    the exponential of the forecast log. For the other series the two are the same.
    `notes` say what the interval leaves out.
    """

    mean: pd.DataFrame
    lower: pd.DataFrame
    upper: pd.DataFrame
    level: float
    point: str
    notes: tuple[str, ...]
    engine: str
    _history: pd.DataFrame
    _levels: Array
    _path: ForecastPath
    _logged: Any

    def to_frame(self) -> pd.DataFrame:
        """Return one row for each series and date."""
        parts = {"forecast": self.mean, "lower": self.lower, "upper": self.upper}
        rows = pd.MultiIndex.from_product(
            [self.mean.columns.to_flat_index(), self.mean.index],
            names=["series", self.mean.index.name or "time"],
        )
        return pd.DataFrame({k: v.to_numpy().T.ravel() for k, v in parts.items()}, rows)

    def plot(self) -> "Figure":
        """Draw each series' recent past and its forecast fan."""
        from pyvarbridge.plots.figures import grid

        return grid(self._cards())

    def _cards(self, beside: pd.DataFrame | None = None) -> list["Card"]:
        from pyvarbridge.plots.cards import fan_cards

        return fan_cards(
            self._history, self.mean.index, self._levels, self._path, beside
        )

    def _headline(self) -> str:
        return (
            f"Forecast of {counted(len(self.mean), 'step')}, "
            f"{ENGINE_WORDS[self.engine]}: the {self.point} with a "
            f"{100 * self.level:g}% interval"
        ) + "".join(f"\n{note}" for note in self.notes)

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
    log: Any,
    notes: tuple[str, ...],
    engine: str,
) -> Forecast:
    finite = np.isfinite(path.lower[-1]) & np.isfinite(path.upper[-1])
    if not finite.all():
        step = int(np.argmin(finite.all(axis=1))) + 1
        raise DivergenceError(
            f"The forecast interval overflows at step {step}. Ask for fewer steps."
        )
    mean, lower, upper = (
        pd.DataFrame(values.copy(), index, history.columns)
        for values in (path.mean, path.lower[-1], path.upper[-1])
    )
    point = "median" if np.any(log) else "mean"
    return Forecast(
        mean,
        lower,
        upper,
        float(levels[-1]),
        point,
        notes,
        engine,
        history,
        levels,
        path,
        log,
    )
