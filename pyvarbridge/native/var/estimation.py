"""Estimation, lag selection and forecasts of a VAR (Lütkepohl 2005, ch. 3 and 4)."""

from typing import Any

import numpy as np

from pyvarbridge.core.intervals import normal_path
from pyvarbridge.core.matrices import Array, companion_roots, lag_matrices, side_by_side
from pyvarbridge.core.records import (
    GOODNESS,
    ForecastPath,
    ForecastSpec,
    OrderCriteria,
    RegressionTable,
    VAREstimate,
    VARSpec,
)
from pyvarbridge.native.cointegration.johansen import levels_form
from pyvarbridge.native.regression import (
    Regression,
    gaussian_loglik,
    log_det_moments,
    regress,
    regression_table,
)


def least_squares(spec: VARSpec) -> Regression:
    return regress(spec.targets, spec.regressors())


def coefficients(spec: VARSpec) -> tuple[Array, Array]:
    """The table like Bcoef and the residuals, under the spec's constraint."""
    if spec.relations is not None:
        return levels_form(spec, spec.relations)
    if spec.keep is not None:
        table, errors = _restricted(spec, spec.keep)
        return table.params, errors
    fit = least_squares(spec)
    return fit.params.T, fit.residuals


def shock_divisor(spec: VARSpec) -> int:
    """What vars divides the residuals' cross-products by."""
    return spec.nobs - (spec.width if spec.relations is None else 0)


def estimate(spec: VARSpec) -> VAREstimate:
    if spec.relations is not None:
        params, errors = levels_form(spec, spec.relations)
        unknown, goodness = params * np.nan, np.full((spec.size, len(GOODNESS)), np.nan)
        table = RegressionTable(params, unknown, unknown, goodness)
    elif spec.keep is not None:
        table, errors = _restricted(spec, spec.keep)
    else:
        constant = spec.terms.has_constant
        table, errors = regression_table(spec.targets, spec.regressors(), constant)
    centered = errors - errors.mean(axis=0)
    return VAREstimate(
        **vars(table),
        residuals=errors,
        sigma=errors.T @ errors / shock_divisor(spec),
        sigma_centered=centered.T @ centered / shock_divisor(spec),
        loglik=gaussian_loglik(errors),
        roots=companion_roots(lag_matrices(table.params, spec.lags)),
    )


def significant_terms(spec: VARSpec, threshold: float) -> Array:
    """In each equation, drop the weakest term until every |t| reaches `threshold`."""
    regressors, keep = spec.regressors(), np.ones((spec.size, spec.width))
    for target, own in zip(spec.targets.T, keep):
        while own.any():
            fit = regress(target[:, None], regressors[:, own > 0])
            strength = np.abs(fit.params / fit.std_errors)
            if strength.min() >= threshold:
                break
            own[np.flatnonzero(own)[strength.argmin()]] = 0
    return keep


def _restricted(spec: VARSpec, keep: Array) -> tuple[RegressionTable, Array]:
    """Least squares, equation by equation. vars takes no term for a constant here."""
    regressors, goodness, errors = spec.regressors(), [], []
    params, (std_errors, pvalues) = 0.0 * keep, np.full((2, *keep.shape), np.nan)
    for row, own in enumerate(keep > 0):
        one, left = regression_table(spec.targets[:, [row]], regressors[:, own], False)
        params[row, own], std_errors[row, own] = one.params[0], one.std_errors[0]
        pvalues[row, own] = one.pvalues[0]
        goodness.append(one.goodness)
        errors.append(left)
    table = RegressionTable(params, std_errors, pvalues, np.vstack(goodness))
    return table, np.hstack(errors)


def select_order(spec: VARSpec) -> OrderCriteria:
    nobs, size = spec.nobs, spec.size
    regressors = spec.regressors()
    penalties = np.array([2, 2 * np.log(np.log(nobs)), np.log(nobs)]) / nobs
    scores = np.empty((spec.lags, 4))
    for lags in range(1, spec.lags + 1):
        kept = np.delete(regressors, np.s_[lags * size : spec.lags * size], axis=1)
        width = kept.shape[1]
        log_det = log_det_moments(regress(spec.targets, kept).residuals)
        scores[lags - 1, :3] = log_det + penalties * size * width
        scores[lags - 1, 3] = log_det + size * np.log((nobs + width) / (nobs - width))
    # FPE is compared as a log, because a determinant in large units can overflow.
    selected = tuple(int(row) + 1 for row in scores.argmin(axis=0))
    with np.errstate(over="ignore"):
        scores[:, 3] = np.exp(scores[:, 3])
    return OrderCriteria(scores, selected)


def forecast(spec: VARSpec, request: ForecastSpec) -> ForecastPath:
    params, errors = coefficients(spec)
    divisor: Any = shock_divisor(spec)
    if spec.keep is not None:  # predict() counts each equation's own coefficients.
        divisor = spec.nobs - spec.keep.sum(axis=1)
    return forecast_from(params, errors.T @ errors / divisor, spec, request)


def forecast_from(
    params: Array, sigma: Array, spec: VARSpec, request: ForecastSpec
) -> ForecastPath:
    """Forecast with normal intervals that treat `params` and `sigma` as known."""
    mean, deviation = forecast_moments(params, sigma, spec, request)
    return normal_path(mean, deviation, request.levels, request.transform.log)


def forecast_moments(
    params: Array, sigma: Array, spec: VARSpec, request: ForecastSpec
) -> tuple[Array, Array]:
    """The means and standard deviations, with differences undone but not logs."""
    steps, lags, coefs = len(request.exog), spec.lags, lag_matrices(params, spec.lags)
    future = np.hstack([spec.terms.matrix(len(spec.values), steps), request.exog])
    path = np.vstack([spec.values[-lags:], future @ params[:, lags * spec.size :].T])
    with np.errstate(over="ignore", invalid="ignore"):
        for row in range(lags, len(path)):
            path[row] += np.einsum("lrc,lc->r", coefs, path[row - lags : row][::-1])
        mean = request.transform.undifference(path[lags:], request.history)
        responses = moving_average(coefs, np.eye(spec.size), steps - 1)
        responses = request.transform.cumulate(responses)
        variance = np.cumsum(np.sum(responses @ sigma * responses, axis=2), axis=0)
        return mean, np.sqrt(variance)


def moving_average(coefs: Array, impact: Array, steps: int) -> Array:
    """Follow the shocks `impact` (..., k, k) through `coefs` (..., lags, k, k)."""
    *lead, lags, size, _ = coefs.shape
    oldest_first = side_by_side(coefs[..., ::-1, :, :])
    path = np.zeros((*lead, (lags + steps) * size, size))
    path[..., (lags - 1) * size : lags * size, :] = impact
    for step in range(steps):
        past, row = (
            path[..., step * size : (step + lags) * size, :],
            (step + lags) * size,
        )
        path[..., row : row + size, :] = oldest_first @ past
    return path[..., (lags - 1) * size :, :].reshape(*lead, steps + 1, size, size)
