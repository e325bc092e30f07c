"""Measures of forecast accuracy."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from pyvarbridge.core.matrices import Array
from pyvarbridge.filters.tracker import Steps


def scores(
    found: dict[str, Steps],
    paths: dict[str, tuple[Array, Array, Array]],
    actual: Array,
    names: Sequence[Hashable],
    level: float,
    log: Any,
) -> pd.DataFrame:
    """Score each method's point, lower and upper (origins, horizons, series).

    The last method is the benchmark. `actual` is NaN past the end of the data.
    """
    benchmark, rows = list(paths.values())[-1][0] - actual, []
    counts = np.sum(~np.isnan(actual), axis=0)
    for method, (point, lower, upper) in paths.items():
        with np.errstate(all="ignore"):
            errors, inside = point - actual, (lower <= actual) & (actual <= upper)
            missed = np.maximum(lower - actual, 0) + np.maximum(actual - upper, 0)
            losses = (
                errors**2,
                np.abs(errors),
                inside,
                upper - lower + 2 / (1 - level) * missed,
                crps(found[method], actual, log),
            )
            means = np.where(np.isnan(actual), 0, losses).sum(axis=1) / counts
        means[0] = np.sqrt(means[0])
        for column, name in enumerate(names):
            for step in range(actual.shape[1]):
                cells, own = (
                    np.s_[: len(actual) - step, step, column],
                    means[:, step, column],
                )
                test = diebold_mariano(errors[cells], benchmark[cells], step + 1)
                rows.append(
                    (
                        method,
                        name,
                        step + 1,
                        len(actual) - step,
                        *own[:3],
                        *test,
                        *own[3:],
                    )
                )
    columns = "method series horizon n rmse mae coverage dm_statistic dm_pvalue"
    return pd.DataFrame(rows, columns=[*columns.split(), "interval_score", "crps"])


def crps(forecast: Steps, actual: Array, log: Any) -> Array:
    """Of a normal forecast, or a log-normal one after logs, in its own units."""
    mean, size, cdf = forecast.expected, forecast.deviation, special.ndtr
    z = (np.where(log, np.log(np.abs(actual)), actual) - mean) / size
    normal = size * (
        z * (2 * cdf(z) - 1)
        + np.exp(-(z**2) / 2) * np.sqrt(2 / np.pi)
        - np.pi**-0.5
    )
    tails = cdf(z - size) - cdf(-size / np.sqrt(2))
    return np.where(
        log,
        actual * (2 * cdf(z) - 1) - 2 * np.exp(mean + size**2 / 2) * tails,
        normal,
    )


def diebold_mariano(first: Array, second: Array, horizon: int) -> tuple[float, float]:
    """Test two runs of errors for equal mean squares: the statistic and its p-value.

    This has the small-sample correction of Harvey, Leybourne and Newbold, with
    Student's t. Both values are NaN where there is no test: with no more than
    2 `horizon` forecasts, or with the same forecasts on both sides.
    """
    first, second = first[~np.isnan(first)], second[~np.isnan(first)]
    count, scale = len(first), max(np.abs(first).max(), np.abs(second).max())
    if count <= 2 * horizon or not 0 < scale < np.inf:
        return np.nan, np.nan
    loss = (first / scale) ** 2 - (second / scale) ** 2
    centered = loss - loss.mean()
    if np.abs(centered).max() < 1e-9:
        return np.nan, np.nan
    sums = np.array(
        [centered[lag:] @ centered[: count - lag] for lag in range(horizon)]
    )
    variance = 2 * sums.sum() - sums[0]
    if variance <= 0:  # Bartlett's weights cannot give a negative variance.
        variance = 2 * sums @ (1 - np.arange(horizon) / horizon) - sums[0]
    correction = (count + 1 - 2 * horizon + horizon * (horizon - 1) / count) / count
    statistic = loss.sum() * np.sqrt(correction / variance)
    return float(statistic), float(2 * special.stdtr(count - 1, -abs(statistic)))
