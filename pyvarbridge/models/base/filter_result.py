"""The one result type of every filter."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import DivergenceError
from pyvarbridge.core.matrices import Array
from pyvarbridge.core.options import check_number
from pyvarbridge.core.records import FilterPath
from pyvarbridge.core.text import counted
from pyvarbridge.core.time.index import label_at
from pyvarbridge.filters.updated_var import measure, measured_variances
from pyvarbridge.models.base.engine import ENGINE_WORDS
from pyvarbridge.models.base.result import Result, freeze

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from pyvarbridge.plots.figures import Card

_LAZY = ("filtered_cov", "predicted_cov", "innovations")


@dataclass(frozen=True, eq=False, repr=False)
class FilterResult(Result):
    """A filter's output, as arrays with one row for each entry of `index`.

    `predicted` and `filtered` are the states `names` before and after that row is
    seen. `innovations` and `residuals` are the measurements `observed_names` less
    what the predicted and the filtered state imply; they are NaN where a measurement
    is missing. `loglik` is the full Gaussian log-likelihood.
    """

    filtered: Array
    predicted: Array
    observed: Array
    loglik: float
    index: pd.Index
    names: tuple[Hashable, ...]
    observed_names: tuple[Hashable, ...]
    recursion: str
    engine: str
    _design: Array
    _noise: Array
    # A function here runs the full filter, when a covariance is first asked for.
    _source: FilterPath | Callable[[], FilterPath]

    @classmethod
    def _of(
        cls,
        path: FilterPath | Callable[[], FilterPath],
        design: Array,
        noise: Array,
        frame: pd.DataFrame,
        states: tuple[Hashable, ...],
        recursion: str,
        engine: str,
        **more: Any,
    ) -> Self:
        if isinstance(path, FilterPath):
            _check_finite(path, frame.index, recursion)
            more = {k: v for k, v in vars(path).items() if k not in _LAZY} | more
        return cls(
            _source=path,
            observed=frame.to_numpy(dtype=np.float64),
            index=frame.index,
            names=states,
            observed_names=tuple(frame.columns),
            recursion=recursion,
            engine=engine,
            _design=design,
            _noise=noise,
            **more,
        )

    @cached_property
    def _path(self) -> FilterPath:
        path = self._source if isinstance(self._source, FilterPath) else self._source()
        freeze(*vars(path).values())
        return path

    @property
    def filtered_cov(self) -> Array:
        return self._path.filtered_cov

    @property
    def predicted_cov(self) -> Array:
        return self._path.predicted_cov

    @property
    def innovations(self) -> Array:
        if isinstance(self._source, FilterPath):
            return self._path.innovations
        return self.observed - self.predicted

    @property
    def residuals(self) -> Array:
        return self.observed - measure(self._design, self.filtered)

    @property
    def innovation_var(self) -> Array:
        """(rows, n): the variance of each measurement's one-step forecast error."""
        signal = measured_variances(self._design, self.predicted_cov)
        return signal + np.einsum("tii->ti", self._noise)

    @property
    def standardized_innovations(self) -> Array:
        """Innovations over their standard deviations; 0 where that is zero."""
        deviations = np.sqrt(self.innovation_var)
        return self.innovations / np.where(deviations > 0, deviations, np.inf)

    def outliers(self, *, threshold: float = 3.0) -> pd.DataFrame:
        """List the values whose standardised innovation `z` is beyond `threshold`."""
        z = self.standardized_innovations
        cells = np.nonzero(np.abs(z) > check_number("threshold", threshold))
        return pd.DataFrame(
            {
                "time": self.index[cells[0]],
                "series": [self.observed_names[column] for column in cells[1]],
                "value": self.observed[cells],
                "expected": (self.observed - self.innovations)[cells],
                "z": z[cells],
            }
        )

    @property
    def rmse(self) -> pd.DataFrame:
        """Root mean squares of the innovations and of the residuals."""
        errors = {"predicted": self.innovations, "filtered": self.residuals}
        means = {name: pd.DataFrame(one**2).mean() for name, one in errors.items()}
        return np.sqrt(pd.DataFrame(means)).set_axis(list(self.observed_names))

    def to_frame(self) -> pd.DataFrame:
        """Return the filtered states with their dates and names."""
        return pd.DataFrame(self.filtered.copy(), self.index, list(self.names))

    def plot(self) -> "Figure":
        """Draw each measurement's observed, predicted and updated path."""
        from pyvarbridge.plots.figures import grid

        return grid(self._cards())

    def _cards(self) -> list["Card"]:
        from pyvarbridge.plots.cards import update_cards

        observed = pd.DataFrame(self.observed, self.index, list(self.observed_names))
        implied = (measure(self._design, x) for x in (self.predicted, self.filtered))
        margin = 1.96 * np.sqrt(measured_variances(self._design, self.filtered_cov))
        return update_cards(observed, next(implied), next(implied), margin)

    def _contents(self) -> Mapping[str, Any]:
        derived = (*_LAZY, "residuals", "standardized_innovations", "rmse")
        return {
            **super()._contents(),
            **{name: getattr(self, name) for name in derived},
        }

    def _headline(self) -> str:
        return (
            f"Filter ({self.recursion}) over {counted(len(self.index), 'row')}, "
            f"{ENGINE_WORDS[self.engine]}: log-likelihood {self.loglik:.6g}\n"
            "RMSE against the observations:"
        )

    def _table(self) -> pd.DataFrame:
        return self.rmse


@dataclass(frozen=True, eq=False, repr=False)
class SmoothResult(FilterResult):
    """Also the state's moments given every row, the later ones included."""

    smoothed: Array
    smoothed_cov: Array


def _check_finite(path: FilterPath, index: pd.Index, recursion: str) -> None:
    # An overflow spreads to every later row, so the last one tells.
    last = path.filtered[-1].sum() + path.predicted_cov[-1].sum() + path.loglik
    if np.isfinite(last):
        return
    finite = np.isfinite(path.filtered + np.einsum("tii->ti", path.predicted_cov))
    where = f" at {label_at(index, int(np.argmin(finite.all(axis=1))))}"
    remedy = (
        "The recursion as published is unstable here: use the default one."
        if recursion == "as_published"
        else "Check the coefficients and the units, and look for a long gap."
    )
    raise DivergenceError(f"The filter overflows{where * (not finite.all())}. {remedy}")
