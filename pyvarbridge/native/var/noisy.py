"""A VAR seen through noise: coefficients, sigma and noise by maximum likelihood."""

from dataclasses import dataclass

import numpy as np
import scipy

from pyvarbridge.core.matrices import Array, conditional_variances, lag_matrices
from pyvarbridge.core.records import FilterSpec, VARSpec
from pyvarbridge.filters.linear import as_one_lag
from pyvarbridge.filters.square_root import Contradiction
from pyvarbridge.filters.statespace import smooth, state_loglik
from pyvarbridge.native.descent import descend
from pyvarbridge.native.regression import Regression, gaussian_loglik
from pyvarbridge.native.var.estimation import least_squares

_STEP = 1e-5


@dataclass(frozen=True, eq=False)
class NoisyEstimate:
    params: Array
    sigma: Array
    noise: Array
    loglik: float
    converged: bool


def noisy_spec(spec: VARSpec, params: Array, sigma: Array, noise: Array) -> FilterSpec:
    """The updated VAR, whose first rows are the prior with the noise for covariance."""
    past = spec.size * spec.lags
    return FilterSpec(
        coefs=lag_matrices(params, spec.lags)[None],
        intercept=spec.regressors()[:, past:] @ params[:, past:].T,
        state_cov=sigma[None],
        design=np.eye(spec.size)[None],
        noise=noise[None],
        prior_mean=spec.values[: spec.lags],
        prior_cov=noise,
    )


def estimate_jointly(spec: VARSpec) -> NoisyEstimate:
    """Search from least squares with little noise and with much, and keep the best.

    The likelihood can have several maxima. Nearly collinear series leave room for far
    less noise than their residuals' variances, so the last search has smaller units.
    """
    fit = least_squares(spec)
    whole, own = np.diag(fit.sigma), conditional_variances(fit.sigma)
    starts = (0.05, whole), (0.5, whole), (0.05, own)
    ends = [_search(spec, fit, share, room) for share, room in starts]
    return max(ends, key=lambda end: end.loglik)


def _search(spec: VARSpec, fit: Regression, share: float, room: Array) -> NoisyEstimate:
    """Climb from a noise that is `share` of the variances `room`, in the fit's units.

    The slopes in the coefficients and sigma are the expected ones of the true series
    given the data (Fisher's identity), which one run of the smoother gives.
    """
    size, rows = spec.size, spec.nobs
    root, lower = np.linalg.cholesky(fit.sigma), np.tril_indices(size)
    basis, cuts = fit.root.T * np.sqrt(rows), [size, size + len(lower[0])]
    origin = gaussian_loglik(fit.residuals)

    def parts(point: Array) -> tuple[Array, Array, Array]:
        shares, cells, moves = np.split(point, cuts)
        factor = np.zeros((size, size))
        factor[lower] = cells
        params = fit.params.T + root @ moves.reshape(size, -1) @ basis
        return params, root @ factor, np.diag(shares * room)

    def model(point: Array) -> FilterSpec:
        params, shocks, noise = parts(point)
        return noisy_spec(spec, params, shocks @ shocks.T, noise)

    def loss(point: Array) -> tuple[float, Array]:
        params, shocks, _ = parts(point)
        try:
            loglik, errors, products = _expectations(spec, model(point), params)
        except Contradiction:  # A long step can reach a model that rules the data out.
            return np.inf, np.zeros_like(point)
        white = scipy.linalg.solve_triangular(shocks, np.eye(size), lower=True)
        of_factor = root.T @ white.T @ (white @ errors @ white.T - rows * np.eye(size))
        of_params = root.T @ white.T @ white @ products @ basis.T
        of_noise = []
        for unit in np.eye(size, len(point)):  # The identity fails at zero noise.
            back = min(_STEP, point @ unit)
            ends = [
                state_loglik(model(point + x * unit), spec.targets, None)
                for x in (_STEP, -back)
            ]
            of_noise.append((ends[0] - ends[1]) / (_STEP + back))
        slope = np.concatenate([of_noise, of_factor[lower], of_params.ravel()])
        return (origin - loglik) / rows, -slope / rows

    diagonal, moves = lower[0] == lower[1], np.zeros(fit.params.size)
    bounds = [(0, None)] * size + [(1e-3 if one else None, None) for one in diagonal]
    minimum = descend(
        loss,
        np.concatenate([np.full(size, share), np.sqrt(1 - share) * diagonal, moves]),
        jac=True,
        bounds=bounds + [(None, None)] * len(moves),
        options={"ftol": 1e-13, "gtol": 1e-6, "maxiter": 2000, "maxcor": 30},
    )
    params, shocks, noise = parts(minimum.point)
    loglik = float(origin - rows * minimum.loss)
    return NoisyEstimate(params, shocks @ shocks.T, noise, loglik, minimum.converged)


def _expectations(
    spec: VARSpec, model: FilterSpec, params: Array
) -> tuple[float, Array, Array]:
    """The log-likelihood, and the expected sums of u u' and u times the regressors."""
    size, past = spec.size, spec.size * spec.lags
    found = smooth(
        as_one_lag(model, np.empty((0, size, size)), spec.lags + 1), spec.targets, None
    )
    regressors = np.hstack([found.smoothed[:, size:], spec.regressors()[:, past:]])
    errors = found.smoothed[:, :size] - regressors @ params.T
    to_errors, spread = np.hstack(
        [np.eye(size), -params[:, :past]]
    ), found.smoothed_cov.sum(axis=0)
    products: Array = np.dot(errors.T, regressors)
    products[:, :past] += to_errors @ spread[:, size:]
    return found.loglik, errors.T @ errors + to_errors @ spread @ to_errors.T, products
