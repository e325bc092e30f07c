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
    if not spec.constrained and request.structure is None:
        return _responses(np.hstack([spec.regressors(), spec.targets]), spec, request)
    params, errors = coefficients(spec)
    impact = np.eye(spec.size)
    if request.structure is not None:
        impact = np.linalg.solve(request.structure.A, request.structure.B)
    elif request.orthogonal:
        impact = _cholesky(triangle(errors), shock_divisor(spec))
    return _followed(lag_matrices(params, spec.lags), impact, request)


def fevd(spec: VARSpec, steps: int, structure: Structure | None) -> Array:
    responses = irf(spec, ResponseSpec(steps - 1, True, False, structure))
    squares = np.cumsum(responses**2, axis=0)
    return squares / squares.sum(axis=2, keepdims=True)


def bootstrap_irf(spec: VARSpec, request: ResponseSpec, picks: Array) -> Array:
    """The responses of a new fit to each resample. `picks` has a row for each run."""
    paths, lags = _resamples(spec, picks), spec.lags
    if spec.relations is not None or request.structure is not None:
        found = []
        for again in (_on(spec, path) for path in paths):
            structure = request.structure and restructured(again, request.structure)
            found.append(irf(again, replace(request, structure=structure)))
        return np.array(found)
    known = spec.regressors()[:, lags * spec.size :]
    columns = [paths[:, lags - lag : -lag] for lag in range(1, lags + 1)]
    columns += [np.broadcast_to(known, (len(paths), *known.shape)), paths[:, lags:]]
    return _responses(np.concatenate(columns, axis=2), spec, request)


def bootstrap_effects(spec: VARSpec, structure: Structure, picks: Array) -> Array:
    """(runs, 2, k, k): the shocks' effects at once and in the long run."""
    resamples = [_on(spec, path) for path in _resamples(spec, picks)]
    return np.array([effects(one, restructured(one, structure)) for one in resamples])


def _on(spec: VARSpec, resample: Array) -> VARSpec:
    """As in vars, a resample is fitted with the rank, but without the zeros."""
    return replace(spec, values=resample, keep=None)


def _resamples(spec: VARSpec, picks: Array) -> Array:
    """Rebuild the series from its first rows and the picked centred residuals."""
    (params, errors), (runs, rows) = coefficients(spec), picks.shape
    lags, size = spec.lags, spec.size
    oldest_first = side_by_side(lag_matrices(params, lags)[::-1]).T
    paths = np.empty((runs, lags + rows, size))
    paths[:, :lags] = spec.values[:lags]
    paths[:, lags:] = (errors - errors.mean(axis=0))[picks.astype(np.intp, copy=False)]
    paths[:, lags:] += spec.regressors()[:, lags * size :] @ params.T[lags * size :]
    for row in range(rows):
        past = paths[:, row : row + lags].reshape(runs, -1)
        paths[:, row + lags] += past @ oldest_first
    return paths


def percentile_bands(
    draws: Array, level: float, cumulative: bool
) -> tuple[Array, Array]:
    """The bounds that hold `level` of the draws, or of their sums over the steps."""
    with np.errstate(over="ignore", invalid="ignore"):
        draws = np.cumsum(draws, axis=1) if cumulative else draws
        lower, upper = np.quantile(draws, [(1 - level) / 2, (1 + level) / 2], axis=0)
    return lower, upper


def _responses(tables: Array, spec: VARSpec, request: ResponseSpec) -> Array:
    """Fit each table of [regressors targets], and return its responses."""
    upper, width = triangle(tables), spec.width
    params = np.linalg.solve(upper[..., :width, :width], upper[..., :width, width:])
    impact = np.eye(spec.size)
    if request.orthogonal:
        impact = _cholesky(upper[..., width:, width:], spec.nobs - width)
    coefs = lag_matrices(np.swapaxes(params, -1, -2), spec.lags)
    return _followed(coefs, impact, request)


def _cholesky(upper: Array, divisor: int) -> Array:
    """The residuals' R of a QR decomposition is that factor, up to each row's sign."""
    signs = np.sign(np.diagonal(upper, axis1=-2, axis2=-1))
    return np.swapaxes(upper / np.sqrt(divisor) * signs[..., None], -1, -2)


def _followed(coefs: Array, impact: Array, request: ResponseSpec) -> Array:
    with np.errstate(over="ignore", invalid="ignore"):
        found = moving_average(coefs, impact, request.steps)
        return np.cumsum(found, axis=-3) if request.cumulative else found
