"""Impulse responses and variance decompositions (Lütkepohl 2005, section 2.3)."""

from typing import Any

import numpy as np

from pyvarbridge.core.matrices import Array, lag_matrices, side_by_side, triangle
from pyvarbridge.core.records import ResponseSpec, VARSpec
from pyvarbridge.native.var.estimation import least_squares, moving_average


def irf(spec: VARSpec, request: ResponseSpec) -> Array:
    return _responses(np.hstack([spec.regressors(), spec.targets]), spec, request)


def fevd(spec: VARSpec, steps: int) -> Array:
    squares = np.cumsum(irf(spec, ResponseSpec(steps - 1, True, False)) ** 2, axis=0)
    return squares / squares.sum(axis=2, keepdims=True)


def resampled_rows(rows: int, runs: int, state: Any) -> tuple[np.ndarray, Any]:
    """Draw row numbers for each run. `state` is a seed, or what the last call gave."""
    generator = np.random.default_rng(state)
    return generator.integers(rows, size=(runs, rows)), generator


def bootstrap_irf(spec: VARSpec, request: ResponseSpec, picks: Array) -> Array:
    """Rebuild the series from its first rows and the picked centred residuals; refit.

    `picks` has a row for each run, and so has the result.
    """
    fit, (runs, rows) = least_squares(spec), picks.shape
    lags, size = spec.lags, spec.size
    known = spec.regressors()[:, lags * size :]
    shocks = fit.residuals - fit.residuals.mean(axis=0)
    oldest_first = side_by_side(lag_matrices(fit.params.T, lags)[::-1]).T
    paths = np.empty((runs, lags + rows, size))
    paths[:, :lags] = spec.values[:lags]
    paths[:, lags:] = shocks[picks.astype(np.intp, copy=False)]
    paths[:, lags:] += known @ fit.params[lags * size :]
    for row in range(rows):
        past = paths[:, row : row + lags].reshape(runs, -1)
        paths[:, row + lags] += past @ oldest_first
    columns = [paths[:, lags - lag : lags + rows - lag] for lag in range(1, lags + 1)]
    columns += [np.broadcast_to(known, (runs, *known.shape)), paths[:, lags:]]
    return _responses(np.concatenate(columns, axis=2), spec, request)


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
    if request.orthogonal:  # The corner is the Cholesky factor, up to each row's sign.
        corner = upper[..., width:, width:] / np.sqrt(spec.nobs - width)
        signs = np.sign(np.diagonal(corner, axis1=-2, axis2=-1))
        impact = np.swapaxes(corner * signs[..., None], -1, -2)
    coefs = lag_matrices(np.swapaxes(params, -1, -2), spec.lags)
    with np.errstate(over="ignore", invalid="ignore"):
        found = moving_average(coefs, impact, request.steps)
        return np.cumsum(found, axis=-3) if request.cumulative else found
