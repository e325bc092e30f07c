"""The one result type of every filter."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import DivergenceError
from pyvarbridge.core.matrices import Array, standardize
from pyvarbridge.core.options import check_number
from pyvarbridge.core.records import FilterPath
from pyvarbridge.core.text import counted
from pyvarbridge.core.time.index import label_at
from pyvarbridge.filters.diffuse import seen_along
from pyvarbridge.filters.linear import measure, measured_variances
from pyvarbridge.models.base.engine import ENGINE_WORDS
from pyvarbridge.models.base.innovations import autocorrelations, innovation_tests
from pyvarbridge.models.base.result import Result, freeze

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from pyvarbridge.plots.panel import Card

_LAZY = ("filtered_cov", "predicted_cov", "innovations")


@dataclass(frozen=True, eq=False, repr=False)
class FilterResult(Result):
    """A filter's output, as arrays with one row for each entry of `index`.

    `predicted` and `filtered` are the states `names` before and after that row is
    seen. `innovations` and `residuals` are the measurements `observed_names` less
    what the predicted and the filtered state imply; they are NaN where a measurement
    is missing. `loglik` is the full Gaussian log-likelihood. Under a diffuse start, a
    variance is infinite until the data determine that state, and its mean is arbitrary.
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
            more = {
                k: v for k, v in vars(path).items() if k not in (*_LAZY, "diffuse")
            } | more
        return cls(
            _source=path,
            observed=frame.to_numpy(dtype=np.float64),
            index=frame.index,
            names=states,
            observed_names=tuple(frame.columns.tolist()),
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
        return self._with_infinite(self._path.filtered_cov, 1)

    @property
    def predicted_cov(self) -> Array:
        return self._with_infinite(self._path.predicted_cov, 0)

    def _with_infinite(self, finite: Array, side: int) -> Array:
        if self._path.diffuse is None:
            return finite
        rows, whole = self._path.diffuse[:, side], finite.copy()
        infinite = np.swapaxes(rows, 1, 2) @ rows
        reached = np.abs(standardize(infinite)[0]) > 1e-10
        whole[: len(rows)][reached] = np.copysign(np.inf, infinite[reached])
        return whole

    def _signal_var(self, side: int) -> Array:
        """The variance of what is measured, before (0) or after (1) each row."""
        path = self._path
        found = measured_variances(
            self._design, (path.predicted_cov, path.filtered_cov)[side]
        )
        if path.diffuse is not None:
            rows = len(path.diffuse)
            seen = seen_along(path.diffuse[:, side], self._design[:rows])
            found[:rows][seen.any(axis=1)] = np.inf
        return found

    @property
    def one_step(self) -> Array:
        """(rows, n): each measurement's forecast from the rows before, dlm's f."""
        return measure(self._design, self.predicted)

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
        return self._signal_var(0) + np.einsum("tii->ti", self._noise)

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

    def diagnostics(self, *, lags: int | None = None) -> pd.DataFrame:
        """Test each measurement's standardised innovations, after the start-up rows.

        Ljung-Box tests for autocorrelation up to `lags`, Jarque-Bera for normality, and
        the ratio of the last third's squares to the first's for a constant variance.
        """
        return innovation_tests(self._settled(), lags)

    def plot_diagnostics(self) -> "Figure":
        """Draw the standardised innovations, their histogram and their correlogram."""
        from pyvarbridge.plots.cards import innovation_cards
        from pyvarbridge.plots.figures import grid

        z = self._settled()
        return grid(innovation_cards(z, autocorrelations(z, None)))

    def _starting(self) -> Array:
        """(rows, n): whether a one-step forecast is only a wide prior's guess."""
        variances = self.innovation_var
        usual = variances[len(variances) // 2 :].min(axis=0)
        early = np.cumsum(~np.isnan(self.observed), axis=0) <= len(self.names)
        return np.isinf(variances) | early & (variances > 1e3 * usual)

    def _settled(self) -> pd.DataFrame:
        z = np.where(self._starting(), np.nan, self.standardized_innovations)
        return pd.DataFrame(z, self.index, list(self.observed_names))

    def to_frame(self) -> pd.DataFrame:
        """Return the filtered states with their dates and names."""
        return pd.DataFrame(self.filtered.copy(), self.index, list(self.names))

    def plot(self) -> "Figure":
        """Draw each measurement's observed, predicted and updated path."""
        from pyvarbridge.plots.figures import grid

        return grid(self._cards())

    def _cards(self, exact: bool = False) -> list["Card"]:
        """With `exact` observations, the updated path would only repeat them."""
        from pyvarbridge.plots.cards import update_cards

        observed = pd.DataFrame(self.observed, self.index, list(self.observed_names))
        # A guess of zero for a series near 300 would flatten all the rest.
        predicted = np.where(self._starting(), np.nan, self.one_step)
        margin = 1.96 * np.sqrt(self._signal_var(1))
        margin[np.isinf(margin)] = np.nan
        updated = measure(self._design, self.filtered)
        return update_cards(observed, predicted, updated, None if exact else margin)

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
