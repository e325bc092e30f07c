"""Measures of forecast accuracy."""

from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd
from scipy import special

from pyvarbridge.core.matrices import Array


def scores(
    paths: dict[str, tuple[Array, Array, Array]],
    actual: Array,
    names: Sequence[Hashable],
) -> pd.DataFrame:
    """Score each method's point, lower and upper (origins, horizons, series).

    The last method is the benchmark. `actual` is NaN past the end of the data.
    """
    benchmark = list(paths.values())[-1][0] - actual
    rows = []
    for method, (point, lower, upper) in paths.items():
        errors, inside = point - actual, (lower <= actual) & (actual <= upper)
        for column, name in enumerate(names):
            for step in range(actual.shape[1]):
                cells = np.s_[: len(actual) - step, step, column]
                with np.errstate(over="ignore"):
                    rmse = np.sqrt(np.mean(errors[cells] ** 2))
                measures = rmse, np.mean(np.abs(errors[cells])), np.mean(inside[cells])
                test = diebold_mariano(errors[cells], benchmark[cells], step + 1)
                rows.append(
                    (method, name, step + 1, len(actual) - step, *measures, *test)
                )
    columns = "method series horizon n rmse mae coverage dm_statistic dm_pvalue"
    return pd.DataFrame(rows, columns=columns.split())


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
