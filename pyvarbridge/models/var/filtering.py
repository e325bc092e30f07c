"""The updated VAR: filter noisy or incomplete measurements of a VAR."""

from collections.abc import Hashable
from dataclasses import replace
from functools import partial
from typing import TypedDict, Unpack

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import DataError, StabilityWarning, warn
from pyvarbridge.core.foreign.tables import as_pandas
from pyvarbridge.core.inputs import ExogLike, MatrixLike, TableLike
from pyvarbridge.core.intervals import normal_path
from pyvarbridge.core.matrices import Array
from pyvarbridge.core.options import (
    RECURSIONS,
    EngineOption,
    Recursion,
    check_choice,
    check_count,
    check_steps,
)
from pyvarbridge.core.records import FilterPath, FilterSpec
from pyvarbridge.core.tables import Table, as_table, labels_for, require_columns
from pyvarbridge.core.text import counted
from pyvarbridge.core.time.calendar import match_calendar, on_calendar
from pyvarbridge.core.time.index import following, is_timed, label_at, position_in
from pyvarbridge.filters import linear as native
from pyvarbridge.filters.stability import published_growth
from pyvarbridge.models.base import matrix_input
from pyvarbridge.models.base.engine import Engine, get_engine
from pyvarbridge.models.base.filter_result import FilterResult
from pyvarbridge.models.base.forecast import Forecast, fan_levels, label_forecast
from pyvarbridge.models.base.recipe import repeatable
from pyvarbridge.models.base.sample import split_exog
from pyvarbridge.models.var.process import VARProcess

KNOWN_COEFFICIENTS = "The intervals leave out the uncertainty of the coefficients."
# Covariances of more numbers than this, which is 800 MB, wait until they are asked for.
_MOST_COVARIANCES = 100_000_000


class FilterOptions(TypedDict, total=False):
    """The options of `filter_var`, which `forecast_var` takes too."""

    noise: MatrixLike
    design: MatrixLike | None
    prior_mean: MatrixLike | None
    prior_cov: MatrixLike | None
    exog: ExogLike | None
    start: int | None
    recursion: Recursion
    engine: EngineOption


@repeatable
def filter_var(
    process: VARProcess,
    observed: TableLike,
    *,
    noise: MatrixLike = 0.0,
    design: MatrixLike | None = None,
    prior_mean: MatrixLike | None = None,
    prior_cov: MatrixLike | None = None,
    exog: ExogLike | None = None,
    start: int | None = None,
    recursion: Recursion = "exact",
    engine: EngineOption = "native",
) -> FilterResult:
    """Filter noisy or incomplete measurements of a VAR: the updated VAR.

    The k series Y of `process` are seen through n measurements X[t] = P[t] Y[t] + e,
    with e ~ N(0, noise). The exact recursion matches ``dlm::dlmFilter``.

    Parameters
    ----------
    process
        The VAR: a `VARProcess`, such as a fit's `process`.
    observed
        (rows, n), on the scale of the process, with NaN for a missing value.
    noise
        The measurement variance: a number, a diagonal or a matrix. It may be zero.
    design
        P: (n, k), or (rows, n, k) if it changes. The default is the identity.
    prior_mean
        The mean of the p rows before the first: (k,), or (p, k) with the oldest row
        first. The default is zero.
    prior_cov
        The covariance of each of those rows. The default is the process's sigma.
    exog
        Exogenous values for these rows, or the names of columns of `observed`.
    start
        How many rows after the process's first row these begin, which places them in
        its trend and seasons. If the rows have dates and the process comes from a fit,
        the dates settle that. Otherwise the default is 0.
    recursion
        ``"exact"`` is the Kalman filter. ``"per_lag"`` ignores the covariance between
        lags. ``"as_published"`` also repeats a misprint in Musyoki (2023).
    engine
        ``"native"``, ``"r"``, or ``"auto"`` for R where it works.

    Returns
    -------
    FilterResult
        The predicted and the filtered series, with their covariances.

    Raises
    ------
    DivergenceError
        If the filter overflows.

    Warns
    -----
    StabilityWarning
        If ``"as_published"`` is unstable for this model.

    Examples
    --------
    >>> import pyvarbridge as pvb
    >>> process = pvb.VARProcess([0.5], 1.0)
    >>> result = pvb.filter_var(process, [1.0, float("nan"), 2.0], noise=1.25)
    >>> result.filtered[:, 0].round(3).tolist()
    [0.5, 0.25, 1.077]
    """
    if not isinstance(process, VARProcess):
        raise DataError("process must be a VARProcess, such as a fit's .process.")
    check_choice("recursion", recursion, RECURSIONS)
    observed = as_pandas(observed)
    design = as_pandas(design)
    table, frame, regressors = _read_measurements(process, observed, exog)
    model_changes = process.coefs.ndim == 4 or process.intercept.ndim == 2
    if model_changes or matrix_input.dimensions("design", design) == 3:
        check_unmoved(table)
    if design is None:
        frame = _as_states(frame, process, isinstance(observed, (pd.DataFrame, dict)))
    measured = frame.columns.tolist()
    states = tuple(measured) if design is None else process._labels
    if isinstance(design, pd.DataFrame):
        design = matrix_input.by_name(design, measured, [0])
    matrices = matrix_input.design_matrices(design, states, len(frame))
    check_width(frame, matrices.shape[1])

    has_times = isinstance(observed, (pd.DataFrame, pd.Series, dict))
    first = _first_position(process, frame.index if has_times else None, start)
    spec = FilterSpec(
        coefs=process._coefs_for(len(frame)),
        intercept=process._intercepts(frame.index, first, regressors),
        state_cov=process.sigma[None],
        design=matrices,
        noise=matrix_input.covariance("noise", noise, measured)[None],
        prior_mean=matrix_input.starting_rows(
            "prior_mean", prior_mean, process.lags, states
        ),
        prior_cov=process.sigma,
    )
    if prior_cov is not None:
        checked = matrix_input.covariance("prior_cov", prior_cov, states)
        spec = replace(spec, prior_cov=checked)
    return _run_filter(process, spec, frame, states, recursion, get_engine(engine))


def forecast_var(
    process: VARProcess,
    observed: TableLike,
    steps: int,
    *,
    level: float = 0.95,
    **options: Unpack[FilterOptions],
) -> Forecast:
    """Filter the measurements of a VAR, and forecast the ones that follow.

    Parameters
    ----------
    process, observed
        As in `filter_var`.
    steps
        How many rows to forecast.
    level
        The coverage of the intervals.
    **options
        The other options of `filter_var`. `exog`, and any matrices that change, must
        cover the forecast rows too.

    Returns
    -------
    Forecast
        The intervals include the measurement noise.

    Examples
    --------
    >>> import pyvarbridge as pvb
    >>> process = pvb.VARProcess([0.5], 1.0)
    >>> forecast = pvb.forecast_var(process, [1.0, 3.0, 2.0], 2)
    >>> forecast.mean.iloc[:, 0].round(3).tolist()
    [1.0, 0.5]
    """
    steps = check_steps(steps)
    levels = fan_levels(level)
    observed = as_pandas(observed)
    frame = as_table(observed).frame
    index = following(frame.index, steps)
    rows = frame.reindex(frame.index.append(index))
    # The filter matches by name only what came with names, so keep the input's kind.
    if isinstance(observed, pd.Series):
        rows = rows.iloc[:, 0]
    elif not isinstance(observed, (pd.DataFrame, dict)):
        rows = rows.to_numpy()
    found = filter_var(process, rows, **options)
    deviations = np.sqrt(found.innovation_var[-steps:])
    return label_forecast(
        normal_path(found.one_step[-steps:], deviations, levels, False),
        levels,
        pd.DataFrame(found.observed[:-steps], frame.index, list(found.observed_names)),
        index,
        log=False,
        notes=(KNOWN_COEFFICIENTS,),
        engine=found.engine,
    )


def _read_measurements(
    process: VARProcess, observed: TableLike, exog: ExogLike | None
) -> tuple[Table, pd.DataFrame, pd.DataFrame | None]:
    """Return the checked table, and its series and exog on the process's calendar."""
    if exog is None:
        table = as_table(observed)
        frame = table.frame
        regressors = None
    else:
        table, frame, regressors = split_exog(observed, exog, process.exog_names)
    calendar = process._index
    if calendar is not None and is_timed(calendar) and is_timed(frame.index):
        frame = on_calendar(calendar, frame)
        if regressors is not None:
            times = match_calendar(frame.index, regressors.index)
            regressors = regressors.set_axis(times)
    return table, frame, regressors


def _run_filter(
    process: VARProcess,
    spec: FilterSpec,
    frame: pd.DataFrame,
    states: tuple[Hashable, ...],
    recursion: Recursion,
    engine: Engine,
) -> FilterResult:
    """Filter the checked measurements in `frame`, and label the result."""
    values = frame.to_numpy(dtype=np.float64)
    label = partial(
        FilterResult._of,
        design=spec.design,
        noise=spec.noise,
        frame=frame,
        states=states,
        recursion=recursion,
        engine=engine.name,
    )
    if len(process.ma):
        return label(_filter_varma(process, spec, values, recursion, engine))

    run = partial(engine.run, native.filter_var, spec, values, recursion)
    is_large = 2 * values.size * len(states) > _MOST_COVARIANCES
    if is_large and engine.name == "native" and recursion == "exact":
        means = native.filter_with_covariances(spec, values, keep_covariances=False)
        if means is not None:
            return label(
                run,
                predicted=means.predicted,
                filtered=means.filtered,
                loglik=means.loglik,
            )
    path = engine.run(native.filter_var, spec, values, recursion)
    if recursion == "as_published":
        _warn_if_unstable(spec, path)
    return label(path)


def _filter_varma(
    process: VARProcess,
    spec: FilterSpec,
    values: Array,
    recursion: Recursion,
    engine: Engine,
) -> FilterPath:
    """Filter with the last shocks in the state, and leave them out of the result."""
    if recursion != "exact":
        raise DataError(
            "A process with ma has only the exact recursion. Leave that out."
        )
    whole = native.as_one_lag(spec, process.ma, process.lags)
    path = engine.run(native.filter_var, whole, values, "exact")
    own = slice(len(process.sigma))
    return replace(
        path,
        predicted=path.predicted[:, own],
        predicted_cov=path.predicted_cov[:, own, own],
        filtered=path.filtered[:, own],
        filtered_cov=path.filtered_cov[:, own, own],
    )


def _as_states(frame: pd.DataFrame, process: VARProcess, named: bool) -> pd.DataFrame:
    """Match columns to the process's series: by name, if both sides have names."""
    if process.names is not None and named:
        require_columns(frame, process.names)
        in_order = frame.columns.tolist() == list(process.names)
        return frame if in_order else frame[list(process.names)]
    check_width(frame, len(process.sigma))
    if process.names is not None:
        frame.columns = labels_for(process.names)
    return frame


def check_unmoved(table: Table) -> None:
    """Refuse a table whose rows were sorted or filled in when it was read."""
    if (table.source_rows != range(len(table.frame))).any():
        raise DataError(
            "Matrices that change go by position, so the rows must be in time order, "
            "with a row of NaN for each skipped period."
        )


def check_width(frame: pd.DataFrame, measured: int) -> None:
    """Refuse a table that has not one column for each of the model's measurements."""
    if frame.shape[1] != measured:
        raise DataError(
            f"observed has {counted(frame.shape[1], 'column')}, but the model "
            f"measures {measured}. Put time along the rows, or pass a design that fits."
        )


def _first_position(
    process: VARProcess, index: pd.Index | None, start: int | None
) -> int:
    """Return the position of the first row in the process's trend and seasons."""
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
    """Warn if the recursion as published makes errors grow from row to row."""
    growth = published_growth(spec, path)
    if growth > 1 + 1e-9:
        warn(
            f"The recursion as published is unstable for this model: its errors grow "
            f"by a factor of {growth:.3g} a row. Use recursion='exact'.",
            StabilityWarning,
        )
