"""Estimation, lag selection and forecasts of a VAR (Lütkepohl 2005, ch. 3 and 4)."""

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
    """Regress each series on all the terms, ignoring any constraint."""
    return regress(spec.targets, spec.regressors())


def coefficients(spec: VARSpec) -> tuple[Array, Array]:
    """Return the coefficients, laid out like ``Bcoef``, and the residuals.

    They are estimated under the constraint of `spec`, if it has one.
    """
    if spec.relations is not None:
        return levels_form(spec, spec.relations)
    if spec.keep is not None:
        table, errors = _restricted(spec, spec.keep)
        return table.params, errors
    fit = least_squares(spec)
    return fit.params.T, fit.residuals


def shock_divisor(spec: VARSpec) -> int:
    """Return what vars divides the residuals' cross-products by."""
    return spec.nobs - (spec.width if spec.relations is None else 0)


def estimate(spec: VARSpec) -> VAREstimate:
    """Estimate a VAR, with all that ``summary`` prints of it in R."""
    if spec.relations is not None:
        params, errors = levels_form(spec, spec.relations)
        unknown = params * np.nan
        goodness = np.full((spec.size, len(GOODNESS)), np.nan)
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
    regressors = spec.regressors()
    keep = np.ones((spec.size, spec.width))
    for target, own in zip(spec.targets.T, keep):
        while own.any():
            fit = regress(target[:, None], regressors[:, own > 0])
            strength = np.abs(fit.params / fit.std_errors)
            if strength.min() >= threshold:
                break
            own[np.flatnonzero(own)[strength.argmin()]] = 0
    return keep


def _restricted(spec: VARSpec, keep: Array) -> tuple[RegressionTable, Array]:
    """Estimate each equation on the terms that it keeps, and return the residuals too.

    As in vars, R squared and F are those of a regression without a constant.
    """
    regressors = spec.regressors()
    table = RegressionTable(
        params=np.zeros(keep.shape),
        std_errors=np.full(keep.shape, np.nan),
        pvalues=np.full(keep.shape, np.nan),
        goodness=np.empty((spec.size, len(GOODNESS))),
    )
    errors = np.empty((spec.nobs, spec.size))
    for row, kept in enumerate(keep > 0):
        target = spec.targets[:, [row]]
        equation, residuals = regression_table(target, regressors[:, kept], False)
        table.params[row, kept] = equation.params[0]
        table.std_errors[row, kept] = equation.std_errors[0]
        table.pvalues[row, kept] = equation.pvalues[0]
        table.goodness[row] = equation.goodness[0]
        errors[:, row] = residuals[:, 0]
    return table, errors


def select_order(spec: VARSpec) -> OrderCriteria:
    """Return AIC, HQ, SC and FPE for 1 to `spec.lags` lags, all on the same rows."""
    nobs = spec.nobs
    size = spec.size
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
    """Forecast from the end of the sample, as ``predict`` does in R."""
    params, errors = coefficients(spec)
    if spec.keep is None:
        sigma = errors.T @ errors / shock_divisor(spec)
    else:  # predict() counts each equation's own coefficients.
        sigma = errors.T @ errors / (spec.nobs - spec.keep.sum(axis=1))
    return forecast_from(params, sigma, spec, request)


def forecast_from(
    params: Array, sigma: Array, spec: VARSpec, request: ForecastSpec
) -> ForecastPath:
    """Forecast with normal intervals that treat `params` and `sigma` as known."""
    mean, deviation = forecast_moments(params, sigma, spec, request)
    return normal_path(mean, deviation, request.levels, request.transform.log)


def forecast_moments(
    params: Array, sigma: Array, spec: VARSpec, request: ForecastSpec
) -> tuple[Array, Array]:
    """Return the means and standard deviations, with differences undone but no logs."""
    steps = len(request.exog)
    lags = spec.lags
    coefs = lag_matrices(params, lags)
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
        row = (step + lags) * size
        past = path[..., step * size : row, :]
        path[..., row : row + size, :] = oldest_first @ past
    return path[..., (lags - 1) * size :, :].reshape(*lead, steps + 1, size, size)
