"""Estimation, lag selection and forecasts of a VAR (Lütkepohl 2005, ch. 3 and 4)."""

import numpy as np
from scipy import special

from pyvarbridge.core.intervals import normal_path
from pyvarbridge.core.matrices import Array, companion_roots, lag_matrices, side_by_side
from pyvarbridge.core.records import (
    ForecastPath,
    ForecastSpec,
    OrderCriteria,
    VAREstimate,
    VARSpec,
)
from pyvarbridge.native.regression import (
    Regression,
    gaussian_loglik,
    log_det_moments,
    regress,
)


def least_squares(spec: VARSpec) -> Regression:
    return regress(spec.targets, spec.regressors())


def estimate(spec: VARSpec) -> VAREstimate:
    fit = least_squares(spec)
    params, std_errors = fit.params.T, fit.std_errors.T
    centered = fit.residuals - fit.residuals.mean(axis=0)
    return VAREstimate(
        params=params,
        std_errors=std_errors,
        pvalues=2 * special.stdtr(fit.df, -np.abs(params / std_errors)),
        residuals=fit.residuals,
        sigma=fit.sigma,
        sigma_centered=centered.T @ centered / fit.df,
        loglik=gaussian_loglik(fit.residuals),
        roots=companion_roots(lag_matrices(params, spec.lags)),
    )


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
    fit = least_squares(spec)
    return forecast_from(fit.params.T, fit.sigma, spec, request)


def forecast_from(
    params: Array, sigma: Array, spec: VARSpec, request: ForecastSpec
) -> ForecastPath:
    """Forecast with normal intervals that treat `params` and `sigma` as known."""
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
        return normal_path(
            mean, np.sqrt(variance), request.levels, request.transform.log
        )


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
