"""The smooth-transition state of Tasi'u et al., on arrays."""

from typing import NamedTuple

import numpy as np
import scipy

from pyvarbridge.core.matrices import Array, writable
from pyvarbridge.core.records import FilterPath
from pyvarbridge.filters.kernels import star as kernels


class Parameters(NamedTuple):
    """In the order of the kernels' `theta`, and then the kind of transition."""

    psi1: float
    psi2: float
    gamma: float
    threshold: float
    state_var: float
    obs_var: float
    design: float
    prior_mean: float
    prior_var: float
    logistic: bool

    @property
    def theta(self) -> Array:
        return np.array(self[:-1])

    def weight(self, x: Array) -> Array:
        away = x - self.threshold
        if self.logistic:
            return scipy.special.expit(self.gamma * away)
        return -np.expm1(-self.gamma * away**2)

    def step(self, x: Array) -> Array:
        return x * (self.psi1 + (self.psi2 - self.psi1) * self.weight(x))


def gaussian_filter(
    model: Parameters, y: Array, method: str, branch: int = 1
) -> FilterPath:
    published = kernels.PUBLISHED_PLUS if branch > 0 else kernels.PUBLISHED_MINUS
    code = {
        "ukf": kernels.UKF,
        "ekf": kernels.EKF,
        "quadrature": kernels.QUADRATURE,
    }.get(method, published)
    moments = np.empty((4, len(y)))
    loglik = kernels.run_star(writable(y), model.theta, model.logistic, code, moments)
    return _path(model, y, moments, loglik)


def particle_filter(
    model: Parameters, y: Array, count: int, generator: np.random.Generator
) -> tuple[FilterPath, Array]:
    """Return the path and the last particles.

    Given the last state, the next one and its measurement are jointly normal. So each
    particle is weighed by its exact predictive density, and moved by its exact update.
    """
    spread = model.design**2 * model.state_var + model.obs_var
    gain, left = (
        model.design * model.state_var / spread,
        model.state_var * model.obs_var / spread,
    )
    cloud = model.prior_mean + np.sqrt(model.prior_var) * generator.standard_normal(
        count
    )
    moments, loglik = np.empty((4, len(y))), 0.0
    with np.errstate(over="ignore", invalid="ignore"):
        for t, value in enumerate(y):
            centres, variance = model.step(cloud), model.state_var
            moments[:, t] = (centres.mean(), centres.var() + variance) * 2
            if not np.isnan(value):
                errors = value - model.design * centres
                logs = -(errors**2) / (2 * spread)
                weights = np.exp(logs - logs.max())
                loglik += logs.max() + np.log(
                    weights.mean() / np.sqrt(2 * np.pi * spread)
                )
                weights /= weights.sum()
                centres, variance = centres + gain * errors, left
                mean = weights @ centres
                moments[2:, t] = mean, weights @ (centres - mean) ** 2 + variance
                evenly = (np.arange(count) + generator.random()) / count
                centres = centres[np.cumsum(weights)[:-1].searchsorted(evenly)]
            cloud = centres + np.sqrt(variance) * generator.standard_normal(count)
    return _path(model, y, moments, float(loglik)), cloud


def simulate_states(model: Parameters, start: float, shocks: Array) -> Array:
    path = shocks.copy()
    kernels.run_star_process(model.theta, model.logistic, start, path)
    return path


def _path(model: Parameters, y: Array, moments: Array, loglik: float) -> FilterPath:
    means, variances = moments[::2, :, None], moments[1::2, :, None, None]
    with np.errstate(invalid="ignore"):
        innovations = y[:, None] - model.design * means[0]
    return FilterPath(
        means[0], variances[0], means[1], variances[1], innovations, loglik
    )
