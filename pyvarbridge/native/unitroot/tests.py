"""Unit-root and stationarity tests, by the conventions of urca."""

import numpy as np
import scipy

from pyvarbridge.core.matrices import Array
from pyvarbridge.core.records import RegressionTable, UnitRootStatistic, lagged
from pyvarbridge.core.terms import Terms
from pyvarbridge.native.regression import (
    Regression,
    log_det_moments,
    long_run_covariance,
    regress,
    regression_table,
    residuals_of,
)
from pyvarbridge.native.unitroot import tables
from pyvarbridge.native.unitroot.tables import MACKINNON


def adf(
    series: Array, terms: Terms, lags: int, criterion: str | None
) -> UnitRootStatistic:
    """Regress the change on the last level, the terms and past changes.

    A search compares lags 1 to `lags` on the rows that `lags` leaves, and the winner
    is not refitted on a longer sample.
    """
    changes = np.diff(series)[:, None]
    nobs = len(changes) - lags
    fixed = np.hstack([series[lags:-1, None], terms.matrix(lags, nobs)])
    past = lagged(changes, lags)

    def fit(order: int) -> Regression:
        return regress(changes[lags:], np.hstack([fixed, past[:, :order]]))

    def score(order: int) -> float:
        penalty = 2.0 if criterion == "AIC" else np.log(nobs)
        return nobs * log_det_moments(fit(order).residuals) + penalty * order

    chosen = lags if criterion is None else min(range(1, lags + 1), key=score)
    best = fit(chosen)
    value = float(best.params[0, 0] / best.std_errors[0, 0])
    critical = tables.tau_points(terms.deterministic, len(changes))
    return UnitRootStatistic(
        value=value,
        pvalue=dickey_fuller_pvalue(value, terms),
        critical_values=tuple(critical.tolist()),
        lags=chosen,
        nobs=nobs,
    )


def adf_regression(
    series: Array, terms: Terms, lags: int, criterion: str | None
) -> tuple[RegressionTable, Array]:
    """The regression of `adf`, and its phi statistics (Dickey and Fuller 1981).

    The terms are the constant, the last level, the trend and the past changes.
    """
    changes, chosen = np.diff(series)[:, None], adf(series, terms, lags, criterion).lags
    fixed, past = terms.matrix(lags, len(changes) - lags), lagged(changes, lags)
    constant, past = fixed[:, :1], past[:, :chosen]
    regressors = np.hstack([constant, series[lags:-1, None], fixed[:, 1:], past])
    table, errors = regression_table(changes[lags:], regressors, terms.has_constant)
    nulls = [past] * terms.has_constant + [
        np.hstack([constant, past])
    ] * terms.has_trend
    phi = [
        np.sum((residuals_of(changes[lags:], null) - errors) ** 2)
        / (regressors.shape[1] - null.shape[1])
        for null in nulls
    ]
    return table, np.array(phi) / table.goodness[0, 0] ** 2


def kpss(series: Array, terms: Terms, lags: int) -> UnitRootStatistic:
    rows = len(series)
    errors = regress(series[:, None], terms.matrix(0, rows)).residuals[:, 0]
    value = np.sum(np.cumsum(errors) ** 2) / rows**2 / long_run_variance(errors, lags)
    points = tables.KPSS[terms.deterministic]
    pvalue = float(np.interp(value, points[::-1], [0.1, 0.05, 0.025, 0.01]))
    critical = points[0], *points[2:]
    return UnitRootStatistic(float(value), pvalue, critical, lags, rows)


def phillips_perron(series: Array, terms: Terms, lags: int) -> UnitRootStatistic:
    """Z-tau as Phillips and Perron (1988) give it, with the moments of y[t]."""
    rows, value = len(series) - 1, perron_statistic(series, terms, lags, "tau", "urca")
    critical = tables.perron_points(terms.deterministic, rows)
    pvalue = dickey_fuller_pvalue(value, terms)
    return UnitRootStatistic(float(value), pvalue, tuple(critical.tolist()), lags, rows)


def perron_statistic(
    series: Array, terms: Terms, lags: int, statistic: str, convention: str
) -> float:
    """Z-tau or Z-alpha. urca takes the moments of y[t], and tseries those of y[t-1]."""
    rows = len(series) - 1
    fixed = terms.matrix(0, rows)
    fit = regress(np.diff(series)[:, None], np.hstack([series[:-1, None], fixed]))
    errors = fit.residuals[:, 0]
    short, long = np.mean(errors**2), long_run_variance(errors, lags)
    levels = series[1:] if convention == "urca" else series[:-1]
    spread = np.sum(regress(levels[:, None], fixed).residuals ** 2) / rows**2
    spread *= 1 - terms.has_trend / rows**2
    if statistic == "alpha":
        return float(rows * fit.params[0, 0] - (long - short) / 2 / spread)
    tau = fit.params[0, 0] / fit.std_errors[0, 0]
    return float(
        np.sqrt(short / long) * tau - (long - short) / 2 / np.sqrt(long * spread)
    )


def perron_regression(
    series: Array, terms: Terms, lags: int
) -> tuple[RegressionTable, Array]:
    """The level on a constant, its lag and a centred trend, and the terms' Z-tau."""
    rows, y = len(series) - 1, series[1:]
    times = np.arange(1.0, rows + 1)
    regressors = np.column_stack([times**0, series[:-1], times - rows / 2])
    table, left = regression_table(y[:, None], regressors[:, : 1 + terms.count], True)
    short, long = np.mean(left**2), long_run_variance(left[:, 0], lags)
    mean, about_mean = y.sum() / rows**1.5, y.var() / rows
    if terms.has_trend:
        spread = np.sum(residuals_of(y, regressors[:, ::2]) ** 2) / rows**2
        spread *= 1 - 1 / rows**2
        drift = mean / 2 - times @ y / rows**2.5
        biases = [
            mean / np.sqrt(spread * (spread + mean**2)),
            drift / np.sqrt(spread * about_mean / 12),
        ]
    else:
        biases = [-mean / np.sqrt(about_mean * (about_mean + mean**2))]
    t = (table.params / table.std_errors)[0, ::2]
    return (
        table,
        np.sqrt(short / long) * t - np.multiply(biases, long - short) / 2 / long**0.5,
    )


def dickey_fuller_pvalue(value: float, terms: Terms) -> float:
    (low, middle, high), small, large = MACKINNON[terms.deterministic]
    if not low <= value <= high:
        return float(value > 0)
    weights = small if value <= middle else large
    return float(scipy.special.ndtr(np.polyval(weights[::-1], value)))


def long_run_variance(errors: Array, lags: int) -> float:
    return float(long_run_covariance(errors[:, None], lags)[0, 0])
