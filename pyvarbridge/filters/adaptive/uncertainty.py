"""Forecasts of the averaged VAR, with their variances.

The mean follows from running the VAR on, with no shocks. The variance has four parts:

1. the future shocks;
2. the further steps of the constant, which is a random walk;
3. the estimates that stand in for missing values among the last rows;
4. the errors in the coefficients, within and between the members.

The first three are linear, so they go through the VAR as one covariance. The fourth is
taken to first order: ``J C J'``, where C is the coefficients' covariance and J is the
derivative of the forecast with respect to them.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy

from pyvarbridge.core.matrices import Array
from pyvarbridge.filters.adaptive.averaged_var import AveragedVAR, shift_lagged
from pyvarbridge.filters.tracker import Steps


class _MeanPath(NamedTuple):
    """The expected levels, and how errors in the coefficients enter each step."""

    #: (steps, k).
    levels: Array
    #: How each step's change depends on its equation's errors: (steps, k, errors).
    loadings: Array
    #: The covariance of each equation's errors: (k, errors, errors).
    error_cov: Array


def forecast_variances(var: AveragedVAR, known: Array) -> tuple[Array, Array]:
    """Return the expected levels for the rows of `known`, and their variances."""
    size = var.design.size
    path = _mean_path(var, known)
    variances = np.empty(path.levels.shape)
    for step, (cov, jacobian) in enumerate(_propagate(var, path, keep_levels=False)):
        from_coefficients = _sandwich(jacobian[:size], path.error_cov)
        variances[step] = np.diag(cov)[:size] + np.diag(from_coefficients)
    return path.levels, variances


def forecast_covariance(var: AveragedVAR, known: Array) -> tuple[Array, Array]:
    """Return the expected levels, and the covariance of them all, row by row."""
    path = _mean_path(var, known)
    for cov, jacobian in _propagate(var, path, keep_levels=True):
        pass  # The last step has the levels of all.
    kept = slice(-path.levels.size, None)
    return path.levels, cov[kept, kept] + _sandwich(jacobian[kept], path.error_cov)


def given_levels(means: Array, cov: Array, levels: Array) -> Steps:
    """Condition a forecast (steps, k) on the `levels` that are not NaN."""
    observed = np.flatnonzero(~np.isnan(levels))
    means, cov = condition_on(means.ravel(), cov, observed, levels.ravel()[observed])
    deviations = np.sqrt(np.abs(np.diag(cov)))
    return Steps(means.reshape(levels.shape), deviations.reshape(levels.shape))


def condition_on(
    mean: Array, cov: Array, places: np.ndarray, values: Array
) -> tuple[Array, Array]:
    """Return a Gaussian's mean and covariance, given the `values` at `places`."""
    if not len(places):
        return mean, cov
    # Correlations keep the digits of series whose sizes differ widely.
    deviations = np.sqrt(cov[places, places])
    correlations = cov[np.ix_(places, places)] / np.outer(deviations, deviations)
    root = scipy.linalg.cholesky(correlations, lower=True)
    both = np.column_stack([values - mean[places], cov[places]]) / deviations[:, None]
    whitened = scipy.linalg.solve_triangular(root, both, lower=True)
    surprises = whitened[:, 0]
    effects = whitened[:, 1:]

    mean = mean + surprises @ effects
    cov = cov - effects.T @ effects
    mean[places] = values
    cov[places] = 0
    cov[:, places] = 0
    return mean, cov


def _mean_path(var: AveragedVAR, known: Array) -> _MeanPath:
    """Run the VAR on with no shocks."""
    steps = len(known)
    lagged = var.state.lagged
    levels = np.empty((steps, var.design.size))
    loadings = np.empty((steps, *var.params.shape))
    for step, row in enumerate(known):
        regressors = var.regressors(lagged, row)
        lagged = shift_lagged(lagged, var.expected_change(regressors))
        levels[step] = lagged[0]
        loadings[step] = regressors * var.unit[:, None]
    if steps >= var.design.columns.width:
        return _MeanPath(levels, loadings, var.params_cov)
    # With fewer steps than coefficients, it is quicker to follow the error that they
    # make in each step's change. The result is the same.
    by_series = loadings.transpose(1, 0, 2)
    error_cov = by_series @ var.params_cov @ loadings.transpose(1, 2, 0)
    return _MeanPath(levels, np.eye(steps)[:, None], error_cov)


def _propagate(
    var: AveragedVAR, path: _MeanPath, keep_levels: bool
) -> Iterator[tuple[Array, Array]]:
    """Yield, after each step, the covariance of parts 1 to 3, and the derivative J.

    Both are of one long vector: the state's `lagged` row by row, then the sum of each
    constant's steps so far. With `keep_levels`, each step appends a copy of its levels.
    """
    design = var.design
    size = design.size
    count = var.state.lagged.size
    errors = path.loadings.shape[2]
    # The places of the levels, of the newest changes, and of the constants' steps.
    levels = np.arange(size)
    changes = size + levels
    walks = count + levels

    shock_cov = var.shock_cov(var.shock_variances)
    step_shares = design.priors.step_variances[..., design.columns.constant]
    step_variances = var.average(step_shares) * var.shock_variances

    cov = np.zeros((count + size, count + size))
    if var.state.lagged_cov is not None:
        cov[:count, :count] = var.state.lagged_cov
    jacobian = np.zeros((count + size, size * errors))
    for loading in path.loadings:
        cov = var.predict_cov(cov, shock_cov)
        cov[walks, walks] += step_variances
        # The constant's steps add to the level and to the change: rows, then columns.
        for side in (cov, cov.T):
            side[: 2 * size] += np.tile(side[walks], (2, 1))

        # An equation's errors enter its own level and change directly.
        jacobian = var.transition(jacobian)
        by_equation = jacobian.reshape(-1, size, errors)
        by_equation[[levels, changes], levels] += loading

        if keep_levels:
            longer = np.append(np.arange(len(cov)), levels)
            cov = cov[np.ix_(longer, longer)]
            jacobian = jacobian[longer]
        yield cov, jacobian


def _sandwich(jacobian: Array, blocks: Array) -> Array:
    """Return J C J', where C is block diagonal with one of `blocks` for each series."""
    by_series = np.swapaxes(jacobian.reshape(len(jacobian), len(blocks), -1), 0, 1)
    product = np.swapaxes(by_series @ blocks, 0, 1).reshape(jacobian.shape)
    return product @ jacobian.T
