"""Unit-root tests that treat the trend in another way: GLS, a break, or a score."""

from typing import Literal, NamedTuple, TypeAlias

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
from pyvarbridge.native.unitroot.tables import BreakChange, ScoreStatistic
from pyvarbridge.native.unitroot.tests import long_run_variance

#: Whether a statistic is the one in its paper, or the one that urca computes.
PaperConvention: TypeAlias = Literal["paper", "urca"]


class _GLSFit(NamedTuple):
    """A series without its GLS trend, and that regression's residuals.

    `root` is the autoregressive root that the regression assumes.
    """

    detrended: Array
    residuals: Array
    root: float


class _LagCandidate(NamedTuple):
    """One lag of a search. The smallest candidate is the one that SC picks."""

    criterion: float
    lags: int
    long_run_variance: float


def dfgls(series: Array, terms: Terms, lags: int) -> RegressionTable:
    """Run the Dickey-Fuller regression after GLS (Elliott, Rothenberg, Stock 1996)."""
    level = _detrend_by_gls(series, terms).detrended
    changes = np.diff(level, axis=0)
    regressors = np.hstack([level[lags:-1], lagged(changes, lags)])
    table, _ = regression_table(changes[lags:], regressors, False)
    return table


def point_optimal(series: Array, terms: Terms, lags: int) -> tuple[float, int]:
    """Return their P statistic, and the lag that SC picks for the long-run variance."""
    alternative = _detrend_by_gls(series, terms)
    null_residuals = np.append(0.0, np.diff(series))
    if terms.has_trend:
        null_residuals -= null_residuals.mean()
    orders = range(min(1, lags), lags + 1)
    best = min(_score_lag(series, order) for order in orders)
    null_squares = alternative.root * null_residuals @ null_residuals
    gap = np.sum(alternative.residuals**2) - null_squares
    return float(gap / best.long_run_variance), best.lags


def _score_lag(series: Array, lags: int) -> _LagCandidate:
    """Fit the Dickey-Fuller regression on all the rows that `lags` leave, as urca."""
    changes = np.diff(series)[:, None]
    level = series[lags:-1, None] - series.mean()
    rows = len(level)
    regressors = np.hstack([np.ones_like(level), level, lagged(changes, lags)])
    fit = regress(changes[lags:], regressors)
    deviance = rows * (log_det_moments(fit.residuals) + np.log(2 * np.pi) + 1)
    penalty = (lags + 3) * np.log(rows)
    lag_sum = fit.params[2:].sum()
    variance = fit.sigma[0, 0] / (1 - lag_sum) ** 2
    return _LagCandidate(deviance + penalty, lags, variance)


def _detrend_by_gls(series: Array, terms: Terms) -> _GLSFit:
    rows = len(series)
    root = 1 - (13.5 if terms.has_trend else 7) / rows
    centered = series[:, None] - series.mean()
    deterministic = terms.matrix(0, rows)

    def quasi_difference(values: Array) -> Array:
        return np.vstack([values[:1], values[1:] - root * values[:-1]])

    fit = regress(quasi_difference(centered), quasi_difference(deterministic))
    return _GLSFit(centered - deterministic @ fit.params, fit.residuals, root)


def zivot_andrews(
    series: Array, change: BreakChange, lags: int
) -> tuple[Array, RegressionTable]:
    """Return the t statistic of a break after each row, and the lowest's regression.

    The terms are the constant, the last level, the trend, the past changes, and the
    shifts of the constant and of the trend.
    """
    times = np.arange(lags + 2, len(series) + 1.0)[:, None]
    target = series[lags + 1 :, None]
    level = series[lags:-1, None]
    constant = np.ones_like(times)
    past_changes = lagged(np.diff(series)[:, None], lags)
    # These regressors are the same for every break, so they are taken out once.
    common = np.hstack([constant, times, past_changes])
    basis = np.linalg.qr(common)[0]
    pair = residuals_of(np.hstack([target - level, level - level.mean()]), common)

    path = np.empty(len(series) - 1)
    for last in range(1, len(series)):
        _, directions = _break_shifts(times, last, change, basis)
        y, x = (pair - sum(one @ (one.T @ pair) for one in directions)).T
        slope = x @ y / (x @ x)
        df = len(y) - common.shape[1] - len(directions) - 1
        path[last - 1] = slope * np.sqrt(df * (x @ x) / np.sum((y - slope * x) ** 2))

    shifts, _ = _break_shifts(times, first_lowest(path), change, basis)
    regressors = np.hstack([constant, level, times, past_changes, *shifts])
    table, _ = regression_table(target, regressors, True)
    return path, table


def _break_shifts(
    times: Array, last: int, change: BreakChange, basis: Array
) -> tuple[list[Array], list[Array]]:
    """Return the shifts for a break after time `last`, and their new directions.

    A direction is the part of a shift that is orthogonal to `basis` and to the earlier
    shift, with length 1. Near an end a shift may have no such part, and is left out.
    """
    candidates = []
    if change != "trend":
        candidates.append(1.0 * (times > last))
    if change != "const":
        candidates.append(np.maximum(times - last, 0))
    shifts: list[Array] = []
    directions: list[Array] = []
    for shift in candidates:
        known = np.hstack([basis, *directions])
        new_part = shift
        for _ in range(2):  # A second pass removes the rounding of the first.
            new_part = new_part - known @ (known.T @ new_part)
        length = np.linalg.norm(new_part)
        if length > 1e-7 * np.linalg.norm(shift):
            shifts.append(shift)
            directions.append(new_part / length)
    return shifts, directions


def first_lowest(path: Array) -> int:
    """Return the first row, counted from 1, that has the lowest statistic.

    Near an end, several breaks give the same statistic except for rounding.
    """
    return int(np.argmax(path <= path.min() + 1e-9)) + 1


def schmidt_phillips(
    series: Array,
    statistic: ScoreStatistic,
    degree: int,
    lags: int,
    convention: PaperConvention,
) -> float:
    """Return the score statistic of Schmidt and Phillips (1992).

    It is corrected for autocorrelation, and is NaN for tau if urca's weights give a
    negative variance.
    """
    rows = len(series)
    changes = np.diff(series)[:, None]
    level_trend = np.polynomial.legendre.legvander(np.linspace(-1, 1, rows - 1), degree)
    change_trend = level_trend[:, :-1]
    detrended = np.cumsum(np.append(0.0, residuals_of(changes, change_trend)))
    fit = regress(changes, np.hstack([detrended[:-1, None], change_trend]))

    level = series[:-1, None] - series.mean()
    errors = residuals_of(changes, np.hstack([level_trend, level]))[:, 0]
    ratio = _variance_ratio(errors, lags, convention)
    if statistic == "rho":
        return float(rows * fit.params[0, 0] * ratio)
    tau = fit.params[0, 0] / fit.std_errors[0, 0]
    return float(tau * np.sqrt(ratio)) if ratio > 0 else np.nan


def _variance_ratio(errors: Array, lags: int, convention: PaperConvention) -> float:
    """Return the long-run variance divided by the ordinary one."""
    if convention == "paper":
        return float(long_run_variance(errors, lags) / np.mean(errors**2))
    # These are ur.sp's weights, as its output shows them.
    weights = 4 * (1 - np.arange(1, lags + 1) / lags) ** 2
    products = [errors[lag:] @ errors[:-lag] for lag in range(1, lags + 1)]
    return float(1 + 2 * weights @ products / (errors @ errors))


def polynomial_regression(series: Array, degree: int) -> RegressionTable:
    """Regress the level on a constant, its lag, and the powers of time."""
    powers = np.arange(2.0, len(series) + 1)[:, None] ** np.arange(degree + 1)
    regressors = np.insert(powers, 1, series[:-1], axis=1)
    table, _ = regression_table(series[1:, None], regressors, True)
    return table
