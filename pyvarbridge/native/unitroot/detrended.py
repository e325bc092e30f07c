"""Unit-root tests that treat the trend in another way: GLS, a break, or a score."""

import numpy as np

from pyvarbridge.core.matrices import Array
from pyvarbridge.core.records import RegressionTable, lagged
from pyvarbridge.core.terms import Terms
from pyvarbridge.native.regression import (
    log_det_moments,
    regress,
    regression_table,
    residuals_of,
)
from pyvarbridge.native.unitroot.tests import long_run_variance


def dfgls(series: Array, terms: Terms, lags: int) -> RegressionTable:
    """The Dickey-Fuller regression after GLS (Elliott, Rothenberg and Stock 1996)."""
    level = _gls(series, terms)[0]
    changes = np.diff(level, axis=0)
    regressors = np.hstack([level[lags:-1], lagged(changes, lags)])
    return regression_table(changes[lags:], regressors, False)[0]


def point_optimal(series: Array, terms: Terms, lags: int) -> tuple[float, int]:
    """Their P statistic, and the lag that SC picks for the long-run variance.

    As in urca, each lag from 1 is scored on all the rows that it leaves.
    """
    _, errors, root = _gls(series, terms)
    changes, centered = np.diff(series)[:, None], series[:, None] - series.mean()
    null = np.append(0.0, changes)
    null -= null.mean() * terms.has_trend
    candidates = []
    for order in range(min(1, lags), lags + 1):
        level, rows = centered[order:-1], len(changes) - order
        columns = [np.ones_like(level), level, lagged(changes, order)]
        fit = regress(changes[order:], np.hstack(columns))
        fitness = rows * (log_det_moments(fit.residuals) + np.log(2 * np.pi) + 1)
        variance = fit.sigma[0, 0] / (1 - fit.params[2:].sum()) ** 2
        candidates.append((fitness + (order + 3) * np.log(rows), order, variance))
    _, chosen, variance = min(candidates)
    return float((np.sum(errors**2) - root * null @ null) / variance), chosen


def zivot_andrews(
    series: Array, change: str, lags: int
) -> tuple[Array, RegressionTable]:
    """The t statistic for a break after each row, and the regression at the lowest.

    The terms are the constant, the last level, the trend, the past changes, and the
    shifts of the constant and of the trend.
    """
    times = np.arange(lags + 2, len(series) + 1.0)[:, None]
    target, level = series[lags + 1 :, None], series[lags:-1, None]
    others = np.hstack([times**0, times, lagged(np.diff(series)[:, None], lags)])
    basis = np.linalg.qr(others)[0]
    pair = residuals_of(np.hstack([target - level, level - level.mean()]), others)

    def shifts(last: int) -> tuple[list[Array], list[Array]]:
        """The shifts, and their own parts. Near an end, the other terms fix some."""
        step, ramp = 1.0 * (times > last), np.maximum(times - last, 0)
        kept: list[Array] = []
        units: list[Array] = []
        for column in [step] * (change != "trend") + [ramp] * (change != "const"):
            own, known = column, np.hstack([basis, *units])
            for _ in range(2):  # A second pass removes the rounding of the first.
                own = own - known @ (known.T @ own)
            if np.linalg.norm(own) > 1e-7 * np.linalg.norm(column):
                units.append(own / np.linalg.norm(own))
                kept.append(column)
        return kept, units

    path = np.empty(len(series) - 1)
    for last in range(1, len(series)):
        units = shifts(last)[1]
        y, x = (pair - sum(one @ (one.T @ pair) for one in units)).T
        slope, df = x @ y / (x @ x), len(y) - others.shape[1] - len(units) - 1
        path[last - 1] = slope * np.sqrt(df * (x @ x) / np.sum((y - slope * x) ** 2))
    kept = shifts(first_lowest(path))[0]
    regressors = np.hstack([others[:, :1], level, others[:, 1:], *kept])
    return path, regression_table(target, regressors, True)[0]


def first_lowest(path: Array) -> int:
    """The row, from 1, of the lowest statistic. Near an end several are the same."""
    return int(np.argmax(path <= path.min() + 1e-9)) + 1


def schmidt_phillips(
    series: Array, statistic: str, degree: int, lags: int, convention: str
) -> float:
    """The score test of Schmidt and Phillips (1992), corrected for autocorrelation."""
    rows, changes = len(series), np.diff(series)[:, None]
    trend = np.polynomial.legendre.legvander(np.linspace(-1, 1, rows - 1), degree)
    sums = np.cumsum(np.append(0.0, residuals_of(changes, trend[:, :-1])))[:-1, None]
    fit = regress(changes, np.hstack([sums, trend[:, :-1]]))
    level = series[:-1, None] - series.mean()
    errors = residuals_of(changes, np.hstack([trend, level]))[:, 0]
    ratio = long_run_variance(errors, lags) / np.mean(errors**2)
    if convention == "urca":  # Its weights, as its output shows them.
        products = [errors[j:] @ errors[:-j] for j in range(1, lags + 1)]
        weights = 4 * (1 - np.arange(1, lags + 1) / lags) ** 2
        ratio = 1 + 2 * weights @ products / (errors @ errors)
    if statistic == "rho":
        return float(rows * fit.params[0, 0] * ratio)
    tau = fit.params[0, 0] / fit.std_errors[0, 0]
    return float(tau * np.sqrt(ratio)) if ratio > 0 else np.nan


def polynomial_regression(series: Array, degree: int) -> RegressionTable:
    """The level on a constant, its lag, and the powers of time."""
    powers = np.arange(2.0, len(series) + 1)[:, None] ** np.arange(degree + 1)
    return regression_table(
        series[1:, None], np.insert(powers, 1, series[:-1], 1), True
    )[0]


def _gls(series: Array, terms: Terms) -> tuple[Array, Array, float]:
    """The detrended series, the GLS residuals, and the root under the alternative."""
    root = 1 - (13.5 if terms.has_trend else 7) / len(series)
    table = np.column_stack([series - series.mean(), terms.matrix(0, len(series))])
    quasi = np.vstack([table[:1], table[1:] - root * table[:-1]])
    fit = regress(quasi[:, :1], quasi[:, 1:])
    return table[:, :1] - table[:, 1:] @ fit.params, fit.residuals, root
