"""The updated VAR: filter noisy or incomplete measurements of a VAR."""

import warnings
from collections.abc import Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import DataError, DivergenceError, StabilityWarning
from pyvarbridge.core.matrices import Array
from pyvarbridge.core.options import RECURSIONS, check_choice, check_count
from pyvarbridge.core.records import FilterPath, FilterSpec
from pyvarbridge.core.tables import require_columns
from pyvarbridge.core.text import counted
from pyvarbridge.core.timeindex import label_at, position_in
from pyvarbridge.filters.stability import published_growth
from pyvarbridge.filters.updated_var import measure
from pyvarbridge.models import arguments
from pyvarbridge.models.engines import ENGINE_WORDS, get_engine
from pyvarbridge.models.process import VARProcess
from pyvarbridge.models.result import Result
from pyvarbridge.models.sample import split_exog

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from pyvarbridge.plots.figures import Card


@dataclass(frozen=True, eq=False, repr=False)
class FilterResult(Result):
    """A filter's output, as arrays with one row for each entry of `index`.

    `predicted` and `filtered` are the states `names` before and after that row is
    seen. `innovations` and `residuals` are the measurements `observed_names` less
    what the predicted and the filtered state imply; they are NaN where a measurement
    is missing. `loglik` is the full Gaussian log-likelihood.
    """

    filtered: Array
    filtered_cov: Array
    predicted: Array
    predicted_cov: Array
    observed: Array
    innovations: Array
    residuals: Array
    loglik: float
    index: pd.Index
    names: tuple[Hashable, ...]
    observed_names: tuple[Hashable, ...]
    recursion: str
    engine: str
    _implied: tuple[Array, Array]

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
        return update_cards(observed, *self._implied)

    def _headline(self) -> str:
        return (
            f"Filter ({self.recursion}) over {counted(len(self.index), 'row')}, "
            f"{ENGINE_WORDS[self.engine]}: log-likelihood {self.loglik:.6g}\n"
            "RMSE against the observations:"
        )

    def _table(self) -> pd.DataFrame:
        return self.rmse


def filter_var(
    process: VARProcess,
    observed: Any,
    *,
    noise: Any = 0.0,
    design: Any = None,
    prior_mean: Any = None,
    prior_cov: Any = None,
    exog: Any = None,
    start: int | None = None,
    recursion: str = "exact",
    engine: str = "native",
) -> FilterResult:
    """Filter measurements X[t] = P[t] Y[t] + e of `process`, with e ~ N(0, noise).

    Parameters
    ----------
    observed
        (rows, n), on the scale of the process, with NaN for a missing value.
    noise
        The measurement variance: a number, a diagonal or a matrix. It may be zero.
    design
        P: (n, k), or (rows, n, k) if it changes. The default is the identity.
    prior_mean, prior_cov
        The p rows before the first. The mean is (k,) or, oldest first, (p, k), and
        zero by default. Each row has the covariance `prior_cov`, by default sigma.
    exog
        Exogenous values for these rows, or the names of columns of `observed`.
    start
        How many rows after the process's first these begin, for its trend and
        seasons. Dated rows find that out from a fit's process; otherwise it is 0.
    recursion
        ``"exact"`` is the Kalman filter. ``"per_lag"`` ignores the covariance between
        lags. ``"as_published"`` also repeats a misprint in Musyoki (2023).
    """
    if not isinstance(process, VARProcess):
        raise DataError("process must be a VARProcess, such as a fit's .process.")
    check_choice("recursion", recursion, RECURSIONS)
    table, frame, regressors = split_exog(observed, exog, process.exog_names)
    rows = len(frame)
    by_row = process.coefs.ndim == 4 or process.intercept.ndim == 2
    if (by_row or np.ndim(design) == 3) and (table.source_rows != range(rows)).any():
        raise DataError(
            "Matrices that change go by position, so the rows must be in time order, "
            "with a row of NaN for each skipped period."
        )
    if design is None:
        frame = _as_states(frame, process, isinstance(observed, pd.DataFrame))
    states = tuple(frame.columns) if design is None else process._labels
    matrices = arguments.design_matrices(
        arguments.by_name(design, list(frame.columns)), states, rows
    )
    _check_width(frame, matrices.shape[1])
    dated = isinstance(observed, (pd.DataFrame, pd.Series))
    first = _first_position(process, frame.index if dated else None, start)
    exog = None if exog is None else regressors
    spec = FilterSpec(
        coefs=process._coefs_for(rows),
        intercept=process._intercepts(frame.index, first, exog),
        state_cov=process.sigma,
        design=matrices,
        noise=arguments.covariance("noise", noise, list(frame.columns)),
        prior_mean=arguments.starting_rows(
            "prior_mean", prior_mean, process.lags, states
        ),
        prior_cov=arguments.covariance(
            "prior_cov", process.sigma if prior_cov is None else prior_cov, states
        ),
    )
    return run_filter(spec, frame, states, recursion, engine)


def run_filter(
    spec: FilterSpec,
    frame: pd.DataFrame,
    states: tuple[Hashable, ...],
    recursion: str,
    engine: str,
) -> FilterResult:
    """Run a checked model over a checked table, and label the result."""
    chosen, values = get_engine(engine), frame.to_numpy(dtype=np.float64)
    path = chosen.filter_var(spec, values, recursion)
    if recursion == "as_published":
        _warn_if_unstable(spec, path)
    _check_finite(path, frame.index, recursion)
    implied = measure(spec.design, path.predicted), measure(spec.design, path.filtered)
    return FilterResult(
        **vars(path),
        observed=values,
        residuals=values - implied[1],
        index=frame.index,
        names=states,
        observed_names=tuple(frame.columns),
        recursion=recursion,
        engine=chosen.NAME,
        _implied=implied,
    )


def _as_states(frame: pd.DataFrame, process: VARProcess, named: bool) -> pd.DataFrame:
    """Match columns to the process's series: by name, if both sides have names."""
    if process.names is not None and named:
        require_columns(frame, process.names)
        return frame[list(process.names)]
    _check_width(frame, len(process.sigma))
    return frame.set_axis(list(process.names or frame.columns), axis=1)


def _check_width(frame: pd.DataFrame, measured: int) -> None:
    if frame.shape[1] != measured:
        raise DataError(
            f"observed has {counted(frame.shape[1], 'column')}, but the model "
            f"measures {measured}. Put time along the rows, or pass a design that fits."
        )


def _first_position(process: VARProcess, index: pd.Index | None, start: Any) -> int:
    if start is not None:
        return check_count("start", start, 0)
    if index is None or process._index is None or not process._has_calendar:
        return 0
    position = position_in(process._index, index)
    if position is None:
        raise DataError(
            f"The model's trend or seasons count from {label_at(process._index, 0)}, "
            f"and the observations, from {label_at(index, 0)}, are not on that "
            "calendar. Index them like the fitted data, or pass start."
        )
    return position


def _warn_if_unstable(spec: FilterSpec, path: FilterPath) -> None:
    growth = published_growth(spec, path)
    if growth > 1 + 1e-9:
        warnings.warn(
            f"The recursion as published is unstable for this model: its errors grow "
            f"by a factor of {growth:.3g} a row. Use recursion='exact'.",
            StabilityWarning,
            stacklevel=4,
        )


def _check_finite(path: FilterPath, index: pd.Index, recursion: str) -> None:
    finite = np.isfinite(path.filtered + np.einsum("tii->ti", path.predicted_cov))
    if finite.all() and np.isfinite(path.loglik):
        return
    where = f" at {label_at(index, int(np.argmin(finite.all(axis=1))))}"
    remedy = (
        "The recursion as published is unstable here: use recursion='exact'."
        if recursion == "as_published"
        else "Check the coefficients and the units, and look for a long gap."
    )
    raise DivergenceError(f"The filter overflows{where * (not finite.all())}. {remedy}")
