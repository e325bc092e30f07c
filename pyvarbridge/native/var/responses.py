"""Impulse responses and variance decompositions (Lütkepohl 2005, section 2.3)."""

from dataclasses import replace

import numpy as np

from pyvarbridge.core.matrices import Array, lag_matrices, side_by_side, triangle
from pyvarbridge.core.records import ResponseSpec, Structure, VARSpec
from pyvarbridge.native.var.estimation import (
    coefficients,
    moving_average,
    shock_divisor,
)
from pyvarbridge.native.var.structural import effects, restructured


def irf(spec: VARSpec, request: ResponseSpec) -> Array:
    """Return the impulse responses, as (steps + 1, response, impulse)."""
    if not spec.constrained and request.structure is None:
        return _fit_and_follow(
            np.hstack([spec.regressors(), spec.targets]), spec, request
        )
    params, errors = coefficients(spec)
    impact = np.eye(spec.size)
    if request.structure is not None:
        impact = np.linalg.solve(request.structure.A, request.structure.B)
    elif request.orthogonal:
        impact = _cholesky(triangle(errors), shock_divisor(spec))
    return _follow_shocks(lag_matrices(params, spec.lags), impact, request)


def fevd(spec: VARSpec, steps: int, structure: Structure | None) -> Array:
    """Return each shock's share of the error variance, as (horizon, series, shock)."""
    responses = irf(spec, ResponseSpec(steps - 1, True, False, structure))
    squares = np.cumsum(responses**2, axis=0)
    return squares / squares.sum(axis=2, keepdims=True)


def bootstrap_irf(spec: VARSpec, request: ResponseSpec, picks: Array) -> Array:
    """Return the responses of a new fit to each resample.

    Each row of `picks` says which residuals make one resample.
    """
    paths = _resample_series(spec, picks)
    if spec.relations is not None or request.structure is not None:
        return np.array([_irf_of_resample(spec, path, request) for path in paths])
    # Unrestricted fits are made all at once.
    lags = spec.lags
    known = spec.regressors()[:, lags * spec.size :]
    past = [paths[:, lags - lag : -lag] for lag in range(1, lags + 1)]
    terms = np.broadcast_to(known, (len(paths), *known.shape))
    tables = np.concatenate([*past, terms, paths[:, lags:]], axis=2)
    return _fit_and_follow(tables, spec, request)


def bootstrap_effects(spec: VARSpec, structure: Structure, picks: Array) -> Array:
    """Return each resample's effects at once and in the long run: (runs, 2, k, k)."""
    resamples = [_resample_spec(spec, path) for path in _resample_series(spec, picks)]
    return np.array([effects(one, restructured(one, structure)) for one in resamples])


def _irf_of_resample(spec: VARSpec, path: Array, request: ResponseSpec) -> Array:
    resample = _resample_spec(spec, path)
    if request.structure is not None:
        request = replace(request, structure=restructured(resample, request.structure))
    return irf(resample, request)


def _resample_spec(spec: VARSpec, path: Array) -> VARSpec:
    """As in vars, a resample is fitted with the rank, but without the zeros."""
    return replace(spec, values=path, keep=None)


def _resample_series(spec: VARSpec, picks: Array) -> Array:
    """Rebuild the series from its first rows and the picked centred residuals."""
    params, errors = coefficients(spec)
    runs, rows = picks.shape
    lags = spec.lags
    lagged_terms = lags * spec.size
    oldest_first = side_by_side(lag_matrices(params, lags)[::-1]).T
    paths = np.empty((runs, lags + rows, spec.size))
    paths[:, :lags] = spec.values[:lags]
    paths[:, lags:] = (errors - errors.mean(axis=0))[picks.astype(np.intp, copy=False)]
    paths[:, lags:] += spec.regressors()[:, lagged_terms:] @ params.T[lagged_terms:]
    for row in range(rows):
        past = paths[:, row : row + lags].reshape(runs, -1)
        paths[:, row + lags] += past @ oldest_first
    return paths


def percentile_bands(
    draws: Array, level: float, cumulative: bool
) -> tuple[Array, Array]:
    """Return bounds that hold `level` of the draws, or of their sums over the steps."""
    with np.errstate(over="ignore", invalid="ignore"):
        draws = np.cumsum(draws, axis=1) if cumulative else draws
        lower, upper = np.quantile(draws, [(1 - level) / 2, (1 + level) / 2], axis=0)
    return lower, upper


def _fit_and_follow(tables: Array, spec: VARSpec, request: ResponseSpec) -> Array:
    """Fit each table of [regressors targets], and return its responses."""
    upper = triangle(tables)
    width = spec.width
    params = np.linalg.solve(upper[..., :width, :width], upper[..., :width, width:])
    impact = np.eye(spec.size)
    if request.orthogonal:
        impact = _cholesky(upper[..., width:, width:], spec.nobs - width)
    coefs = lag_matrices(np.swapaxes(params, -1, -2), spec.lags)
    return _follow_shocks(coefs, impact, request)


def _cholesky(upper: Array, divisor: int) -> Array:
    """Return the Cholesky factor of sigma, from the R of the residuals' QR."""
    signs = np.sign(np.diagonal(upper, axis1=-2, axis2=-1))
    return np.swapaxes(upper / np.sqrt(divisor) * signs[..., None], -1, -2)


def _follow_shocks(coefs: Array, impact: Array, request: ResponseSpec) -> Array:
    with np.errstate(over="ignore", invalid="ignore"):
        found = moving_average(coefs, impact, request.steps)
        return np.cumsum(found, axis=-3) if request.cumulative else found
