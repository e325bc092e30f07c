"""Unit-root and stationarity tests, by the conventions of urca."""

from bisect import bisect_right

import numpy as np

from pyvarbridge.core.matrices import Array
from pyvarbridge.core.records import UnitRootStatistic, lagged
from pyvarbridge.core.terms import Terms
from pyvarbridge.native.regression import (
    Regression,
    gaussian_loglik,
    log_det_moments,
    regress,
)

# Fuller's 1%, 5% and 10% points for samples of 25, 50, 100, 250, 500 and infinity.
# Like ur.df, we take the first size above the number of differences.
_SIZES = (25, 50, 100, 250, 500)
_CRITICAL = {
    "none": (
        (-2.66, -1.95, -1.60),
        (-2.62, -1.95, -1.61),
        (-2.60, -1.95, -1.61),
        (-2.58, -1.95, -1.62),
        (-2.58, -1.95, -1.62),
        (-2.58, -1.95, -1.62),
    ),
    "const": (
        (-3.75, -3.00, -2.63),
        (-3.58, -2.93, -2.60),
        (-3.51, -2.89, -2.58),
        (-3.46, -2.88, -2.57),
        (-3.44, -2.87, -2.57),
        (-3.43, -2.86, -2.57),
    ),
    "both": (
        (-4.38, -3.60, -3.24),
        (-4.15, -3.50, -3.18),
        (-4.04, -3.45, -3.15),
        (-3.99, -3.43, -3.13),
        (-3.98, -3.42, -3.13),
        (-3.96, -3.41, -3.12),
    ),
}
# Kwiatkowski, Phillips, Schmidt and Shin (1992), table 1: 1%, 2.5%, 5% and 10%.
_KPSS = {"const": (0.739, 0.574, 0.463, 0.347), "both": (0.216, 0.176, 0.146, 0.119)}
# MacKinnon (1991): each critical value is a + b / n + c / n^2.
_SURFACES = {
    "const": (
        (-3.4335, -5.999, -29.25),
        (-2.8621, -2.738, -8.36),
        (-2.5671, -1.438, -4.48),
    ),
    "both": (
        (-3.9638, -8.353, -47.44),
        (-3.4126, -4.039, -17.83),
        (-3.1279, -2.418, -7.58),
    ),
}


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
    return UnitRootStatistic(
        value=value,
        pvalue=_dickey_fuller_pvalue(value, terms),
        critical_values=_CRITICAL[terms.deterministic][
            bisect_right(_SIZES, len(changes))
        ],
        lags=chosen,
        nobs=nobs,
    )


def kpss(series: Array, terms: Terms, lags: int) -> UnitRootStatistic:
    rows = len(series)
    errors = regress(series[:, None], terms.matrix(0, rows)).residuals[:, 0]
    value = (
        np.sum(np.cumsum(errors) ** 2) / rows**2 / _long_run_variance(errors, lags)
    )
    points = _KPSS[terms.deterministic]
    pvalue = float(np.interp(value, points[::-1], [0.1, 0.05, 0.025, 0.01]))
    critical = points[0], *points[2:]
    return UnitRootStatistic(float(value), pvalue, critical, lags, rows)


def phillips_perron(series: Array, terms: Terms, lags: int) -> UnitRootStatistic:
    """Z-tau as Phillips and Perron (1988) give it, with the moments of y[t]."""
    rows = len(series) - 1
    fixed = terms.matrix(0, rows)
    fit = regress(np.diff(series)[:, None], np.hstack([series[:-1, None], fixed]))
    errors = fit.residuals[:, 0]
    short, long = np.mean(errors**2), _long_run_variance(errors, lags)
    spread = np.sum(regress(series[1:, None], fixed).residuals ** 2) / rows**2
    spread *= 1 - terms.has_trend / rows**2
    tau = fit.params[0, 0] / fit.std_errors[0, 0]
    value = np.sqrt(short / long) * tau - (long - short) / 2 / np.sqrt(long * spread)
    critical = np.array(_SURFACES[terms.deterministic]) @ [1, 1 / rows, 1 / rows**2]
    pvalue = _dickey_fuller_pvalue(value, terms)
    return UnitRootStatistic(float(value), pvalue, tuple(critical.tolist()), lags, rows)


def log_evidence(series: Array) -> tuple[float, float]:
    """What speaks for taking logs of a positive series.

    That is the t statistic of its mean growth, and by how much its log-likelihood
    rises if the Dickey-Fuller regression is run on its logs.
    """

    def loglik(values: Array) -> float:
        changes, level = np.diff(values)[:, None], values[1:-1, None] - values.mean()
        regressors = np.hstack([np.ones_like(level), level, changes[:-1]])
        return gaussian_loglik(regress(changes[1:], regressors).residuals)

    logs = np.log(series)
    growth = np.diff(logs)
    steady = growth.mean() / growth.std(ddof=1) * np.sqrt(len(growth))
    return float(steady), float(loglik(logs) - logs[2:].sum() - loglik(series))


def _dickey_fuller_pvalue(value: float, terms: Terms) -> float:
    from statsmodels.tsa.adfvalues import mackinnonp

    regression = {"none": "n", "const": "c", "both": "ct"}[terms.deterministic]
    return float(mackinnonp(value, regression))


def _long_run_variance(errors: Array, lags: int) -> float:
    weights = (2 * (1 - lag / (lags + 1)) for lag in range(1, lags + 1))
    lagged_sums = (w * errors[lag:] @ errors[:-lag] for lag, w in enumerate(weights, 1))
    return float(errors @ errors + sum(lagged_sums)) / len(errors)
