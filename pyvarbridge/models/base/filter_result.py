"""The one result type of every filter."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Literal, Self

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import DivergenceError
from pyvarbridge.core.matrices import Array, standardize
from pyvarbridge.core.options import EngineName, check_number
from pyvarbridge.core.records import FilterPath
from pyvarbridge.core.text import counted
from pyvarbridge.core.time.index import label_at
from pyvarbridge.filters.diffuse import project_diffuse
from pyvarbridge.filters.linear import measure, measured_variances
from pyvarbridge.models.base.engine import ENGINE_WORDS
from pyvarbridge.models.base.innovations import autocorrelations, innovation_tests
from pyvarbridge.models.base.result import Result, freeze

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from pyvarbridge.plots.panel import Card

# The parts of a path that the result reads from it when asked, and has no field for.
_READ_FROM_PATH = ("filtered_cov", "predicted_cov", "innovations", "diffuse")
# A state's moments before a row is seen, and after. These index `FilterPath.diffuse`.
_BEFORE: Literal[0] = 0
_AFTER: Literal[1] = 1


@dataclass(frozen=True, eq=False, repr=False)
class FilterResult(Result):
    """A filter's output, as arrays with one row for each entry of `index`.

    There are k states and n measurements. Under a diffuse start, a state's variance is
    infinite until the data determine that state, and until then its mean is arbitrary.

    Attributes
    ----------
    filtered
        (rows, k): the states after each row is seen, dlm's ``m``.
    predicted
        (rows, k): the states before each row is seen, dlm's ``a``.
    observed
        (rows, n): the measurements, with NaN where one is missing.
    loglik
        The Gaussian log-likelihood, including its constant.
    index
        The time of each row.
    names, observed_names
        The names of the states, and of the measurements.
    recursion
        The recursion that was run, such as ``"exact"``.
    engine
        Where it was run: ``"r"`` or ``"native"``.
    """

    filtered: Array
    predicted: Array
    observed: Array
    loglik: float
    index: pd.Index
    names: tuple[Hashable, ...]
    observed_names: tuple[Hashable, ...]
    recursion: str
    engine: EngineName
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
        engine: EngineName,
        **more: object,
    ) -> Self:
        """Label a path. `more` has the values of any fields that the path lacks."""
        fields = {}
        if isinstance(path, FilterPath):
            _check_finite(path, frame.index, recursion)
            for name, value in vars(path).items():
                if name not in _READ_FROM_PATH:
                    fields[name] = value
        fields.update(more)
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
            **fields,
        )

    @cached_property
    def _path(self) -> FilterPath:
        path = self._source if isinstance(self._source, FilterPath) else self._source()
        freeze(*vars(path).values())
        return path

    @property
    def filtered_cov(self) -> Array:
        """(rows, k, k): the covariance of the states after each row is seen."""
        return self._with_infinite(self._path.filtered_cov, _AFTER)

    @property
    def predicted_cov(self) -> Array:
        """(rows, k, k): the covariance of the states before each row is seen."""
        return self._with_infinite(self._path.predicted_cov, _BEFORE)

    def _with_infinite(self, finite: Array, when: Literal[0, 1]) -> Array:
        """Return covariances with infinity wherever a diffuse start still reaches."""
        if self._path.diffuse is None:
            return finite
        directions = self._path.diffuse[:, when]
        infinite = np.swapaxes(directions, 1, 2) @ directions
        reached = np.abs(standardize(infinite)[0]) > 1e-10
        whole = finite.copy()
        whole[: len(directions)][reached] = np.copysign(np.inf, infinite[reached])
        return whole

    def _signal_var(self, when: Literal[0, 1]) -> Array:
        """Return the variance of what is measured, without the measurement noise."""
        path = self._path
        state_cov = path.predicted_cov if when == _BEFORE else path.filtered_cov
        found = measured_variances(self._design, state_cov)
        if path.diffuse is not None:
            rows = len(path.diffuse)
            seen = project_diffuse(path.diffuse[:, when], self._design[:rows])
            found[:rows][seen.any(axis=1)] = np.inf
        return found

    @property
    def one_step(self) -> Array:
        """(rows, n): each measurement's forecast from the rows before, dlm's f."""
        return measure(self._design, self.predicted)

    @property
    def innovations(self) -> Array:
        """(rows, n): each measurement less its one-step forecast; NaN if missing."""
        if isinstance(self._source, FilterPath):
            return self._path.innovations
        return self.observed - self.predicted

    @property
    def residuals(self) -> Array:
        """(rows, n): each measurement less what the filtered state implies."""
        return self.observed - measure(self._design, self.filtered)

    @property
    def innovation_var(self) -> Array:
        """(rows, n): the variance of each measurement's one-step forecast error."""
        return self._signal_var(_BEFORE) + np.einsum("tii->ti", self._noise)

    @property
    def standardized_innovations(self) -> Array:
        """Innovations over their standard deviations; 0 where that is zero."""
        deviations = np.sqrt(self.innovation_var)
        return self.innovations / np.where(deviations > 0, deviations, np.inf)

    def outliers(self, *, threshold: float = 3.0) -> pd.DataFrame:
        """List the measurements that were far from their one-step forecasts.

        Parameters
        ----------
        threshold
            How many standard deviations count as far.

        Returns
        -------
        pandas.DataFrame
            One row for each, with its `time`, `series`, `value`, the `expected` value,
            and the standardised innovation `z`.
        """
        z = self.standardized_innovations
        rows, columns = np.nonzero(np.abs(z) > check_number("threshold", threshold))
        return pd.DataFrame(
            {
                "time": self.index[rows],
                "series": [self.observed_names[column] for column in columns],
                "value": self.observed[rows, columns],
                "expected": (self.observed - self.innovations)[rows, columns],
                "z": z[rows, columns],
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

        Parameters
        ----------
        lags
            The longest lag of the Ljung-Box test. The default is a quarter of the rows,
            up to 24.

        Returns
        -------
        pandas.DataFrame
            The `statistic`, `df` and `pvalue` for each `series` and `test`.

        Raises
        ------
        ShortSampleError
            If a measurement has fewer than 8 values after the start-up rows.
        """
        return innovation_tests(self._innovations_after_start_up(), lags)

    def plot_diagnostics(self) -> "Figure":
        """Draw the standardised innovations, their histogram and their correlogram.

        Returns
        -------
        matplotlib.figure.Figure
            The panels of each measurement, without the start-up rows.
        """
        from pyvarbridge.plots.cards import innovation_cards
        from pyvarbridge.plots.figures import grid

        z = self._innovations_after_start_up()
        return grid(innovation_cards(z, autocorrelations(z, None)))

    def _is_start_up(self) -> Array:
        """Mark the (rows, n) one-step forecasts that are only a wide prior's guess."""
        variances = self.innovation_var
        usual = variances[len(variances) // 2 :].min(axis=0)
        early = np.cumsum(~np.isnan(self.observed), axis=0) <= len(self.names)
        return np.isinf(variances) | (early & (variances > 1e3 * usual))

    def _innovations_after_start_up(self) -> pd.DataFrame:
        """Return the standardised innovations, with NaN in the start-up rows."""
        z = np.where(self._is_start_up(), np.nan, self.standardized_innovations)
        return pd.DataFrame(z, self.index, list(self.observed_names))

    def to_frame(self) -> pd.DataFrame:
        """Return the filtered states with their dates and names.

        Returns
        -------
        pandas.DataFrame
            A copy of `filtered`, with one column for each state.
        """
        return pd.DataFrame(self.filtered.copy(), self.index, list(self.names))

    def plot(self) -> "Figure":
        """Draw each measurement's observed, predicted and updated path.

        Returns
        -------
        matplotlib.figure.Figure
            One panel for each measurement, with a 95% band around the updated path.
        """
        from pyvarbridge.plots.figures import grid

        return grid(self._cards())

    def _cards(self, exact: bool = False) -> list["Card"]:
        """Return the panels of `plot`.

        With `exact` observations the updated path only repeats them, and has no band.
        """
        from pyvarbridge.plots.cards import update_cards

        observed = pd.DataFrame(self.observed, self.index, list(self.observed_names))
        # A guess of zero for a series near 300 would flatten all the rest.
        predicted = np.where(self._is_start_up(), np.nan, self.one_step)
        margin = 1.96 * np.sqrt(self._signal_var(_AFTER))
        margin[np.isinf(margin)] = np.nan
        updated = measure(self._design, self.filtered)
        return update_cards(observed, predicted, updated, None if exact else margin)

    def _contents(self) -> Mapping[str, object]:
        return {
            **super()._contents(),
            "filtered_cov": self.filtered_cov,
            "predicted_cov": self.predicted_cov,
            "innovations": self.innovations,
            "residuals": self.residuals,
            "standardized_innovations": self.standardized_innovations,
            "rmse": self.rmse,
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
    """Refuse a path that has overflowed, and say where it did."""
    # An overflow spreads to every later row, so the last one tells.
    last = path.filtered[-1].sum() + path.predicted_cov[-1].sum() + path.loglik
    if np.isfinite(last):
        return
    finite = np.isfinite(path.filtered + np.einsum("tii->ti", path.predicted_cov))
    where = ""
    if not finite.all():
        first = int(np.argmin(finite.all(axis=1)))
        where = f" at {label_at(index, first)}"
    remedy = (
        "The recursion as published is unstable here: use the default one."
        if recursion == "as_published"
        else "Check the coefficients and the units, and look for a long gap."
    )
    raise DivergenceError(f"The filter overflows{where}. {remedy}")
