"""The updated VAR: filter noisy or incomplete measurements of a VAR."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import DataError, StabilityWarning, warn
from pyvarbridge.core.intervals import normal_path
from pyvarbridge.core.matrices import Array
from pyvarbridge.core.options import RECURSIONS, check_choice, check_count, check_steps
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

# Past so many values, or 800 MB, covariances wait until they are asked for.
_MOST_COVARIANCES = 100_000_000


@repeatable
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
    if exog is None:
        table, regressors = as_table(observed), None
        frame = table.frame
    else:
        table, frame, regressors = split_exog(observed, exog, process.exog_names)
    labelled = isinstance(observed, (pd.DataFrame, pd.Series, dict))
    if (
        process._index is not None
        and is_timed(process._index)
        and is_timed(frame.index)
    ):
        frame = on_calendar(process._index, frame)
        if regressors is not None:
            regressors = regressors.set_axis(
                match_calendar(frame.index, regressors.index)
            )
    rows = len(frame)
    moving = process.coefs.ndim == 4 or process.intercept.ndim == 2
    if moving or matrix_input.dimensions("design", design) == 3:
        check_unmoved(table)
    if design is None:
        frame = _as_states(
            frame, process, labelled and not isinstance(observed, pd.Series)
        )
    measured = frame.columns.tolist()
    states = tuple(measured) if design is None else process._labels
    matrices = matrix_input.design_matrices(
        matrix_input.by_name(design, measured, [0] * isinstance(design, pd.DataFrame)),
        states,
        rows,
    )
    check_width(frame, matrices.shape[1])
    first = _first_position(process, frame.index if labelled else None, start)
    spec = FilterSpec(
        coefs=process._coefs_for(rows),
        intercept=process._intercepts(frame.index, first, regressors),
        state_cov=process.sigma[None],
        design=matrices,
        noise=matrix_input.covariance("noise", noise, measured)[None],
        prior_mean=matrix_input.starting_rows(
            "prior_mean", prior_mean, process.lags, states
        ),
        prior_cov=process.sigma
        if prior_cov is None
        else matrix_input.covariance("prior_cov", prior_cov, states),
    )
    chosen, values = get_engine(engine), frame.to_numpy(dtype=np.float64)
    labels = spec.design, spec.noise, frame, states, recursion, chosen.name
    if len(process.ma):
        return FilterResult._of(
            _with_past_shocks(process, spec, values, recursion, chosen), *labels
        )
    run: Any = partial(chosen.run, native.filter_var, spec, values, recursion)
    heavy = 2 * values.size * len(states) > _MOST_COVARIANCES
    if heavy and chosen.name == "native" and recursion == "exact":
        if found := native.on_covariances(spec, values, kept=False):
            means = {
                name: getattr(found, name)
                for name in ("predicted", "filtered", "loglik")
            }
            return FilterResult._of(run, *labels, **means)
    path = run()
    if recursion == "as_published":
        _warn_if_unstable(spec, path)
    return FilterResult._of(path, *labels)


def forecast_var(
    process: VARProcess,
    observed: Any,
    steps: int,
    *,
    level: float = 0.95,
    **options: Any,
) -> Forecast:
    """Forecast the measurements for `steps` rows after `observed`, by filtering on.

    The options are those of `filter_var`. `exog`, and matrices that change, must cover
    those rows too. The intervals include the noise.
    """
    steps, levels = check_steps(steps), fan_levels(level)
    frame = as_table(observed).frame
    index = following(frame.index, steps)
    rows = frame.reindex(frame.index.append(index))
    if not isinstance(observed, (pd.DataFrame, dict)):
        rows = rows.iloc[:, 0] if isinstance(observed, pd.Series) else rows.to_numpy()
    found = filter_var(process, rows, **options)
    deviations = np.sqrt(found.innovation_var[-steps:])
    return label_forecast(
        normal_path(found.one_step[-steps:], deviations, levels, False),
        levels,
        pd.DataFrame(found.observed[:-steps], frame.index, list(found.observed_names)),
        index,
        log=False,
        notes=("The intervals leave out the uncertainty of the coefficients.",),
        engine=found.engine,
    )


def _with_past_shocks(
    process: VARProcess, spec: FilterSpec, values: Array, recursion: str, engine: Engine
) -> FilterPath:
    """A VARMA's state also holds its last shocks, which the result leaves out."""
    if recursion != "exact":
        raise DataError(
            "A process with ma has only the exact recursion. Leave that out."
        )
    whole = native.as_one_lag(spec, process.ma, process.lags)
    path, own = engine.run(native.filter_var, whole, values, "exact"), slice(
        len(process.sigma)
    )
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
    if (table.source_rows != range(len(table.frame))).any():
        raise DataError(
            "Matrices that change go by position, so the rows must be in time order, "
            "with a row of NaN for each skipped period."
        )


def check_width(frame: pd.DataFrame, measured: int) -> None:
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
        warn(
            f"The recursion as published is unstable for this model: its errors grow "
            f"by a factor of {growth:.3g} a row. Use recursion='exact'.",
            StabilityWarning,
        )
