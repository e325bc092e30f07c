"""Tests of whether a series follows from its own past, or from another's."""

import numpy as np

from pyvarbridge.core.matrices import Array
from pyvarbridge.core.records import Statistic, lagged
from pyvarbridge.native.distributions import chi_squared, fisher
from pyvarbridge.native.regression import regress, residuals_of


def box_test(series: Array, lags: int, method: str, fitted: int) -> Statistic:
    centered, rows, back = series - series.mean(), len(series), np.arange(1, lags + 1)
    sums = np.array([centered[lag:] @ centered[:-lag] for lag in back])
    weights = (rows + 2) / (rows - back) if method == "ljung_box" else 1
    value = rows * np.sum(weights * (sums / (centered @ centered)) ** 2)
    return chi_squared(value, lags - fitted)


def granger_test(cause: Array, effect: Array, lags: int) -> Statistic:
    """The F test of the cause's lags, in a regression on a constant and both pasts."""
    x, y = (one[:, None] - one.mean() for one in (cause, effect))
    own = np.hstack([np.ones((len(y) - lags, 1)), lagged(y, lags)])
    fit = regress(y[lags:], np.hstack([own, lagged(x, lags)]))
    gain = np.sum((residuals_of(y[lags:], own) - fit.residuals) ** 2)
    return fisher(gain / lags / fit.sigma[0, 0], lags, fit.df)
