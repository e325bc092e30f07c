"""A VAR seen through noise: coefficients, sigma and noise by maximum likelihood."""

from dataclasses import dataclass
from typing import NamedTuple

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

# The step of the numerical slope in a noise.
_STEP = 1e-5


@dataclass(frozen=True, eq=False)
class NoisyEstimate:
    """The coefficients, sigma and the diagonal noise at the end of a search."""

    params: Array
    sigma: Array
    noise: Array
    loglik: float
    converged: bool


class _Parameters(NamedTuple):
    """A point of the search in the data's units. Sigma is `shocks @ shocks.T`."""

    params: Array
    shocks: Array
    noise: Array


class _Expectations(NamedTuple):
    """The log-likelihood, and two sums over the rows that are expected given the data.

    `error_squares` is that of u u', and `error_products` of u times the regressors.
    """

    loglik: float
    error_squares: Array
    error_products: Array


def noisy_spec(spec: VARSpec, params: Array, sigma: Array, noise: Array) -> FilterSpec:
    """Return the updated VAR. Its prior is the first rows, as measured with noise."""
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
    whole = np.diag(fit.sigma)
    given_the_others = conditional_variances(fit.sigma)
    starts = [(0.05, whole), (0.5, whole), (0.05, given_the_others)]
    ends = [_search(spec, fit, share, room) for share, room in starts]
    return max(ends, key=lambda end: end.loglik)


def _search(spec: VARSpec, fit: Regression, share: float, room: Array) -> NoisyEstimate:
    """Climb from a noise that is `share` of the variances `room`.

    A point holds each noise as a share of `room`, the lower triangle of sigma's factor,
    and the coefficients' distance from least squares, all in the units of `fit`.

    The slopes in the coefficients and sigma are the expected ones of the true series
    given the data (Fisher's identity), which one run of the smoother gives.
    """
    size = spec.size
    rows = spec.nobs
    root = np.linalg.cholesky(fit.sigma)
    basis = fit.root.T * np.sqrt(rows)
    lower = np.tril_indices(size)
    diagonal = np.eye(size, dtype=bool)[lower]
    origin = gaussian_loglik(fit.residuals)

    def parameters_at(point: Array) -> _Parameters:
        shares, cells, moves = np.split(point, [size, size + len(diagonal)])
        factor = np.zeros((size, size))
        factor[lower] = cells
        params = fit.params.T + root @ moves.reshape(size, -1) @ basis
        return _Parameters(params, root @ factor, np.diag(shares * room))

    def model_at(point: Array) -> FilterSpec:
        params, shocks, noise = parameters_at(point)
        return noisy_spec(spec, params, shocks @ shocks.T, noise)

    def slope_in_noise(point: Array, direction: Array) -> float:
        """Fisher's identity fails at zero noise, so this slope is a difference."""
        back = min(_STEP, float(point @ direction))
        above = state_loglik(model_at(point + _STEP * direction), spec.targets, None)
        below = state_loglik(model_at(point - back * direction), spec.targets, None)
        return (above - below) / (_STEP + back)

    def loss(point: Array) -> tuple[float, Array]:
        params, shocks, _ = parameters_at(point)
        try:
            expected = _expectations(spec, model_at(point), params)
        except Contradiction:  # A long step can reach a model that rules the data out.
            return np.inf, np.zeros_like(point)
        white = scipy.linalg.solve_triangular(shocks, np.eye(size), lower=True)
        excess = white @ expected.error_squares @ white.T - rows * np.eye(size)
        of_factor = root.T @ white.T @ excess
        of_params = root.T @ white.T @ white @ expected.error_products @ basis.T
        of_noise = [slope_in_noise(point, one) for one in np.eye(size, len(point))]
        slope = np.concatenate([of_noise, of_factor[lower], of_params.ravel()])
        return (origin - expected.loglik) / rows, -slope / rows

    no_moves = np.zeros(fit.params.size)
    start = [np.full(size, share), np.sqrt(1 - share) * diagonal, no_moves]
    # A noise cannot be negative, and sigma's factor must stay invertible.
    least_cells = np.where(diagonal, 1e-3, -np.inf)
    least = np.concatenate([np.zeros(size), least_cells, no_moves - np.inf])
    minimum = descend(
        loss,
        np.concatenate(start),
        jac=True,
        bounds=[(bound, None) for bound in least],
        options={"ftol": 1e-13, "gtol": 1e-6, "maxiter": 2000, "maxcor": 30},
    )
    params, shocks, noise = parameters_at(minimum.point)
    loglik = float(origin - rows * minimum.loss)
    return NoisyEstimate(params, shocks @ shocks.T, noise, loglik, minimum.converged)


def _expectations(spec: VARSpec, model: FilterSpec, params: Array) -> _Expectations:
    """Smooth the true series with all its lags, and take the sums from that."""
    size = spec.size
    past = size * spec.lags
    stacked = as_one_lag(model, np.empty((0, size, size)), spec.lags + 1)
    path = smooth(stacked, spec.targets, None)
    regressors = np.hstack([path.smoothed[:, size:], spec.regressors()[:, past:]])
    errors = path.smoothed[:, :size] - regressors @ params.T
    state_to_errors = np.hstack([np.eye(size), -params[:, :past]])
    state_cov = path.smoothed_cov.sum(axis=0)
    squares = errors.T @ errors + state_to_errors @ state_cov @ state_to_errors.T
    products: Array = np.dot(errors.T, regressors)
    products[:, :past] += state_to_errors @ state_cov[:, size:]
    return _Expectations(path.loglik, squares, products)
