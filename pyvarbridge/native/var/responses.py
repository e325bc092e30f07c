"""Impulse responses and variance decompositions (Lütkepohl 2005, section 2.3)."""

from collections.abc import Iterator

import numpy as np

from pyvarbridge.core.matrices import Array, lag_matrices, side_by_side, triangle
from pyvarbridge.core.records import ResponseSpec, VARSpec
from pyvarbridge.native.var.estimation import least_squares, moving_average

# Numbers in one batch of regressions: small enough to stay in the processor's cache.
_BATCH = 250_000


def irf(spec: VARSpec, request: ResponseSpec) -> Array:
    return _responses(np.hstack([spec.regressors(), spec.targets]), spec, request)


def fevd(spec: VARSpec, steps: int) -> Array:
    squares = np.cumsum(irf(spec, ResponseSpec(steps - 1, True, False)) ** 2, axis=0)
    return squares / squares.sum(axis=2, keepdims=True)


def bootstrap_irf(
    spec: VARSpec, request: ResponseSpec, runs: int, seed: int
) -> Iterator[Array]:
    """Rebuild the series from its first rows and resampled centred residuals; refit."""
    fit, generator = least_squares(spec), np.random.default_rng(seed)
    lags, size, rows = spec.lags, spec.size, spec.nobs
    known = spec.regressors()[:, lags * size :]
    shocks = fit.residuals - fit.residuals.mean(axis=0)
    drift = known @ fit.params[lags * size :]
    oldest_first = side_by_side(lag_matrices(fit.params.T, lags)[::-1]).T
    batch = max(16, _BATCH // (rows * (spec.width + size)))
    for done in range(0, runs, batch):
        count = min(batch, runs - done)
        paths = np.empty((count, lags + rows, size))
        paths[:, :lags] = spec.values[:lags]
        paths[:, lags:] = shocks[generator.integers(rows, size=(count, rows))] + drift
        for row in range(rows):
            past = paths[:, row : row + lags].reshape(count, -1)
            paths[:, row + lags] += past @ oldest_first
        columns = [
            paths[:, lags - lag : lags + rows - lag] for lag in range(1, lags + 1)
        ]
        columns += [np.broadcast_to(known, (count, *known.shape)), paths[:, lags:]]
        yield _responses(np.concatenate(columns, axis=2), spec, request)


def _responses(tables: Array, spec: VARSpec, request: ResponseSpec) -> Array:
    """Fit each table of [regressors targets], and return its responses."""
    upper, width = triangle(tables), spec.width
    params = np.linalg.solve(upper[..., :width, :width], upper[..., :width, width:])
    impact = np.eye(spec.size)
    if request.orthogonal:  # The corner is the Cholesky factor, up to each row's sign.
        corner = upper[..., width:, width:] / np.sqrt(spec.nobs - width)
        signs = np.sign(np.diagonal(corner, axis1=-2, axis2=-1))
        impact = np.swapaxes(corner * signs[..., None], -1, -2)
    coefs = lag_matrices(np.swapaxes(params, -1, -2), spec.lags)
    with np.errstate(over="ignore", invalid="ignore"):
        found = moving_average(coefs, impact, request.steps)
        return np.cumsum(found, axis=-3) if request.cumulative else found
