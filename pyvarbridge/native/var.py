"""Estimation, lag selection and forecasts of a VAR (Lütkepohl 2005, ch. 3 and 4)."""

import numpy as np
from scipy import special

from pyvarbridge.core.intervals import normal_path
from pyvarbridge.core.matrices import Array, companion_roots, lag_matrices
from pyvarbridge.core.records import (
    ForecastPath,
    ForecastSpec,
    OrderCriteria,
    VAREstimate,
    VARSpec,
)
from pyvarbridge.native.regression import Regression, log_det_moments, regress


def least_squares(spec: VARSpec) -> Regression:
    return regress(spec.targets, spec.regressors())


def estimate(spec: VARSpec) -> VAREstimate:
    fit = least_squares(spec)
    params, std_errors = fit.params.T, fit.std_errors.T
    centered = fit.residuals - fit.residuals.mean(axis=0)
    deviance = spec.size * (np.log(2 * np.pi) + 1) + log_det_moments(fit.residuals)
    return VAREstimate(
        params=params,
        std_errors=std_errors,
        pvalues=2 * special.stdtr(fit.df, -np.abs(params / std_errors)),
        residuals=fit.residuals,
        sigma=fit.sigma,
        sigma_centered=centered.T @ centered / fit.df,
        loglik=float(-spec.nobs / 2 * deviance),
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
    """Forecast with normal intervals that treat the coefficients as known."""
    fit, steps, size = least_squares(spec), len(request.exog), spec.size
    coefs = lag_matrices(fit.params.T, spec.lags)
    future = np.hstack([spec.terms.matrix(len(spec.values), steps), request.exog])
    impulse = np.zeros((steps, size, size))
    impulse[0] = np.eye(size)
    with np.errstate(over="ignore", invalid="ignore"):
        mean = _recur(coefs, spec.values, future @ fit.params[spec.lags * size :])
        mean = request.transform.undifference(mean, request.history)
        responses = _recur(coefs, np.zeros((spec.lags, size, size)), impulse)
        for _ in range(request.transform.diff):
            responses = np.cumsum(responses, axis=0)
        variance = np.cumsum(np.sum(responses @ fit.sigma * responses, axis=2), axis=0)
        return normal_path(
            mean, np.sqrt(variance), request.levels, request.transform.log
        )


def _recur(coefs: Array, past: Array, inputs: Array) -> Array:
    """Continue x[t] = A1 x[t-1] + ... + Ap x[t-p] + inputs[t] from `past`."""
    lags = len(coefs)
    path = np.concatenate([past[-lags:], inputs])
    for row in range(lags, len(path)):
        for lag in range(1, lags + 1):
            path[row] += coefs[lag - 1] @ path[row - lag]
    return path[lags:]
