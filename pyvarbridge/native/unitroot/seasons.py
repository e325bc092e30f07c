"""A test for seasons, and the evidence on transforms once seasons are allowed for.

`seasons` always holds the season of each row, counted from 0. It is 0 on every row of
a series that has no seasons.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy

from pyvarbridge.core.matrices import Array
from pyvarbridge.native.regression import gaussian_loglik, regress

# A season's mean needs three values. The first two rows serve only as lags.
_LEAST_CYCLES = 3
_LEAST_ROWS = 16
_LAGS = 2
# Variation below this share of a series' size is taken for rounding error.
_ROUNDING = 1e-11


class SeasonStatistic(NamedTuple):
    """An F statistic and its p-value. Both are NaN if the series cannot be tested."""

    value: float
    pvalue: float


_UNTESTED = SeasonStatistic(np.nan, np.nan)


def rows_to_test(period: int) -> int:
    """Return the number of rows that the test needs for `period` seasons."""
    return max(_LEAST_ROWS, _LEAST_CYCLES * period)


def season_test(series: Array, seasons: Array, period: int) -> SeasonStatistic:
    """Test that a series has the same mean in each of `period` seasons.

    The change is regressed on seasonal dummies, a trend, the last level and the last
    change. Taking out all except the dummies' part leaves values that are close to
    independent, whether or not the series has a unit root. The statistic is the F
    ratio of their ranks, so a few huge values neither hide seasons nor mimic them.

    The series may have gaps. No function in R's three packages does this.
    """
    changes = np.diff(series)
    trend = np.arange(_LAGS, len(series))
    table = np.column_stack([changes[1:], trend, series[1:-1], changes[:-1]])
    complete = ~np.isnan(table).any(axis=1)
    table = table[complete]
    if len(table) < rows_to_test(period) - _LAGS:
        return _UNTESTED
    seen, groups = np.unique(seasons[_LAGS:][complete], return_inverse=True)
    if len(seen) < 2:
        return _UNTESTED

    rounding = _ROUNDING * np.nanmax(np.abs(series))
    whitened = _whiten(table, groups, rounding)
    if whitened.std() <= rounding:  # A constant or an exact trend.
        return _UNTESTED
    if _within_groups(whitened, groups).std() <= rounding:  # An exact pattern.
        return SeasonStatistic(np.inf, 0.0)

    ranks = pd.Series(whitened).rank().to_numpy()
    within = np.sum(_within_groups(ranks, groups) ** 2)
    between = max(0.0, np.sum((ranks - ranks.mean()) ** 2) - within)
    between_df = len(seen) - 1
    within_df = len(ranks) - len(seen) - (table.shape[1] - 1)
    value = (between / between_df) / (within / within_df)
    pvalue = scipy.special.fdtrc(between_df, within_df, value)
    return SeasonStatistic(float(value), float(pvalue))


def _whiten(table: Array, groups: np.ndarray, rounding: float) -> Array:
    """Return the first column, less what the others explain within each group."""
    deviations = np.column_stack([_within_groups(one, groups) for one in table.T])
    scales = deviations[:, 1:].std(axis=0)
    # A regressor that is constant within the groups gets no weight.
    scales[1:][scales[1:] <= rounding] = np.inf
    weights = np.linalg.lstsq(deviations[:, 1:] / scales, deviations[:, 0], 1e-9)[0]
    regressors = table[:, 1:] - table[:, 1:].mean(axis=0)
    return table[:, 0] - regressors / scales @ weights


def _within_groups(values: Array, groups: np.ndarray) -> Array:
    """Return each value less the mean of its group."""
    centered = values - values.mean()
    means = np.bincount(groups, centered) / np.bincount(groups)
    return centered - means[groups]


def remove_seasons(series: Array, seasons: Array) -> Array:
    """Subtract a fixed seasonal pattern, which is estimated beside a linear trend."""
    groups = np.unique(seasons, return_inverse=True)[1]
    trend = np.arange(len(series), dtype=np.float64)
    trend_within = _within_groups(trend, groups)
    slope = trend_within @ _within_groups(series, groups) / np.sum(trend_within**2)
    detrended = series - slope * trend
    return _within_groups(detrended, groups) + detrended.mean() + slope * trend


def log_evidence(series: Array, seasons: Array) -> tuple[float, float]:
    """Return two measures of what speaks for taking logs of a positive series.

    The first is the t statistic of its mean growth. Growth is measured over a whole
    cycle of seasons, so that they cancel, and each cycle counts as one observation.
    The second is the rise in log-likelihood if the Dickey-Fuller regression, with an
    intercept for each season, is run on the logs.
    """
    period = int(seasons.max()) + 1
    intercepts = seasons[_LAGS:, None] == np.unique(seasons[_LAGS:])

    def loglik(values: Array) -> float:
        changes = np.diff(values)[:, None]
        level = values[1:-1, None] - values.mean()
        regressors = np.hstack([intercepts, level, changes[:-1]])
        return gaussian_loglik(regress(changes[1:], regressors).residuals)

    logs = np.log(series)
    growth = logs[period:] - logs[:-period]
    growth_t = growth.mean() / growth.std(ddof=1) * np.sqrt(len(growth) / period)
    log_gain = loglik(logs) - logs[_LAGS:].sum() - loglik(series)
    return float(growth_t), float(log_gain)
