"""Tests of whether a series follows from its own past, or from another's."""

from typing import Literal, TypeAlias

import numpy as np

from pyvarbridge.core.matrices import Array
from pyvarbridge.core.records import Statistic, lagged
from pyvarbridge.native.distributions import chi_squared, fisher
from pyvarbridge.native.regression import regress, residuals_of

BoxMethod: TypeAlias = Literal["box_pierce", "ljung_box"]


def box_test(series: Array, lags: int, method: BoxMethod, fitted: int) -> Statistic:
    """Test that the first `lags` autocorrelations are zero."""
    rows = len(series)
    centered = series - series.mean()
    each_lag = np.arange(1, lags + 1)
    products = np.array([centered[lag:] @ centered[:-lag] for lag in each_lag])
    correlations = products / (centered @ centered)
    weights = (rows + 2) / (rows - each_lag) if method == "ljung_box" else 1
    return chi_squared(rows * np.sum(weights * correlations**2), lags - fitted)


def granger_test(cause: Array, effect: Array, lags: int) -> Statistic:
    """Return the F test of the cause's lags, given a constant and the effect's own."""
    cause = cause[:, None] - cause.mean()
    effect = effect[:, None] - effect.mean()
    target = effect[lags:]
    own_past = np.hstack([np.ones_like(target), lagged(effect, lags)])
    fit = regress(target, np.hstack([own_past, lagged(cause, lags)]))
    gain = np.sum((residuals_of(target, own_past) - fit.residuals) ** 2)
    return fisher(gain / lags / fit.sigma[0, 0], lags, fit.df)
