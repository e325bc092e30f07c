"""Unit-root and stationarity tests, by the conventions of urca."""

from typing import Literal, TypeAlias

import numpy as np
import scipy

from pyvarbridge.core.matrices import Array
from pyvarbridge.core.options import Criterion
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

#: The R package whose version of a test is followed.
PackageConvention: TypeAlias = Literal["urca", "tseries"]


def adf(
    series: Array, terms: Terms, lags: int, criterion: Criterion | None
) -> UnitRootStatistic:
    """Regress the change on the last level, the terms and past changes.

    With a `criterion`, lags 1 to `lags` are compared on the rows that `lags` leaves,
    and the winner is not fitted again on a longer sample.
    """
    changes = np.diff(series)[:, None]
    nobs = len(changes) - lags
    level_and_terms = np.hstack([series[lags:-1, None], terms.matrix(lags, nobs)])
    past_changes = lagged(changes, lags)

    def fit(order: int) -> Regression:
        regressors = np.hstack([level_and_terms, past_changes[:, :order]])
        return regress(changes[lags:], regressors)

    def score(order: int) -> float:
        penalty = 2.0 if criterion == "AIC" else np.log(nobs)
        return nobs * log_det_moments(fit(order).residuals) + penalty * order

    chosen = lags if criterion is None else min(range(1, lags + 1), key=score)
    best = fit(chosen)
    tau = float(best.params[0, 0] / best.std_errors[0, 0])
    critical = tables.tau_points(terms.deterministic, len(changes))
    return UnitRootStatistic(
        value=tau,
        pvalue=dickey_fuller_pvalue(tau, terms),
        critical_values=tuple(critical.tolist()),
        lags=chosen,
        nobs=nobs,
    )


def adf_regression(
    series: Array, terms: Terms, lags: int, criterion: Criterion | None
) -> tuple[RegressionTable, Array]:
    """Return the regression of `adf`, and its phi statistics (Dickey and Fuller 1981).

    The terms are the constant, the last level, the trend and the past changes.
    """
    chosen = adf(series, terms, lags, criterion).lags
    changes = np.diff(series)[:, None]
    target = changes[lags:]
    constant, trend = np.hsplit(terms.matrix(lags, len(target)), [1])
    past_changes = lagged(changes, lags)[:, :chosen]
    regressors = np.hstack([constant, series[lags:-1, None], trend, past_changes])
    table, errors = regression_table(target, regressors, terms.has_constant)

    # Each phi is the F statistic of this regression against a smaller one.
    smaller_models = []
    if terms.has_constant:
        smaller_models.append(past_changes)
    if terms.has_trend:
        smaller_models.append(np.hstack([constant, past_changes]))
    mean_gains = []
    for smaller in smaller_models:
        gain = np.sum((residuals_of(target, smaller) - errors) ** 2)
        mean_gains.append(gain / (regressors.shape[1] - smaller.shape[1]))
    residual_se = table.goodness[0, 0]
    return table, np.array(mean_gains) / residual_se**2


def kpss(series: Array, terms: Terms, lags: int) -> UnitRootStatistic:
    """Test for stationarity, with a window of `lags` for the long-run variance."""
    rows = len(series)
    errors = regress(series[:, None], terms.matrix(0, rows)).residuals[:, 0]
    value = np.sum(np.cumsum(errors) ** 2) / rows**2 / long_run_variance(errors, lags)
    points = tables.KPSS[terms.deterministic]
    by_level = dict(zip(tables.KPSS_LEVELS, points))
    return UnitRootStatistic(
        value=float(value),
        pvalue=float(np.interp(value, points[::-1], tables.KPSS_LEVELS[::-1])),
        critical_values=tuple(by_level[level] for level in tables.LEVELS),
        lags=lags,
        nobs=rows,
    )


def phillips_perron(series: Array, terms: Terms, lags: int) -> UnitRootStatistic:
    """Return Z-tau as Phillips and Perron (1988) give it, with the moments of y[t]."""
    rows = len(series) - 1
    value = perron_statistic(series, terms, lags, "tau", "urca")
    critical = tables.perron_points(terms.deterministic, rows)
    return UnitRootStatistic(
        value=value,
        pvalue=dickey_fuller_pvalue(value, terms),
        critical_values=tuple(critical.tolist()),
        lags=lags,
        nobs=rows,
    )


def perron_statistic(
    series: Array,
    terms: Terms,
    lags: int,
    statistic: tables.PerronStatistic,
    convention: PackageConvention,
) -> float:
    """Return Z-tau or Z-alpha. urca takes the moments of y[t], and tseries y[t-1]'s."""
    rows = len(series) - 1
    deterministic = terms.matrix(0, rows)
    regressors = np.hstack([series[:-1, None], deterministic])
    fit = regress(np.diff(series)[:, None], regressors)
    errors = fit.residuals[:, 0]
    short_run = np.mean(errors**2)
    long_run = long_run_variance(errors, lags)
    bias = (long_run - short_run) / 2

    levels = series[1:] if convention == "urca" else series[:-1]
    moment = np.sum(regress(levels[:, None], deterministic).residuals ** 2) / rows**2
    if terms.has_trend:
        moment *= 1 - 1 / rows**2
    if statistic == "alpha":
        return float(rows * fit.params[0, 0] - bias / moment)
    tau = fit.params[0, 0] / fit.std_errors[0, 0]
    scaled_tau = np.sqrt(short_run / long_run) * tau
    return float(scaled_tau - bias / np.sqrt(long_run * moment))


def perron_regression(
    series: Array, terms: Terms, lags: int
) -> tuple[RegressionTable, Array]:
    """Regress the level on a constant, its lag and a centred trend, if there is one.

    The second value holds the Z-tau of the constant and of the trend.
    """
    level = series[1:]
    rows = len(level)
    times = np.arange(1.0, rows + 1)
    columns = [np.ones(rows), series[:-1]]
    if terms.has_trend:
        columns.append(times - rows / 2)
    regressors = np.column_stack(columns)
    table, errors = regression_table(level[:, None], regressors, True)
    short_run = np.mean(errors**2)
    long_run = long_run_variance(errors[:, 0], lags)

    # The moments of the level, each scaled to have a limit under the null.
    mean = level.sum() / rows**1.5
    about_mean = level.var() / rows
    if terms.has_trend:
        about_trend = np.sum(residuals_of(level, regressors[:, ::2]) ** 2) / rows**2
        about_trend *= 1 - 1 / rows**2
        with_time = mean / 2 - times @ level / rows**2.5
        weights = [
            mean / np.sqrt(about_trend * (about_trend + mean**2)),
            with_time / np.sqrt(about_trend * about_mean / 12),
        ]
    else:
        weights = [-mean / np.sqrt(about_mean * (about_mean + mean**2))]
    tvalues = (table.params / table.std_errors)[0, ::2]
    corrections = np.multiply(weights, long_run - short_run) / 2 / long_run**0.5
    return table, np.sqrt(short_run / long_run) * tvalues - corrections


def dickey_fuller_pvalue(value: float, terms: Terms) -> float:
    """Return the asymptotic p-value of tau, from MacKinnon's (1994) polynomials."""
    surface = tables.MACKINNON[terms.deterministic]
    if not surface.lowest <= value <= surface.highest:
        return float(value > 0)
    weights = surface.left if value <= surface.middle else surface.right
    return float(scipy.special.ndtr(np.polyval(weights[::-1], value)))


def long_run_variance(errors: Array, lags: int) -> float:
    """Return Newey and West's estimate for one series."""
    return float(long_run_covariance(errors[:, None], lags)[0, 0])
