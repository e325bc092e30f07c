"""The smooth-transition state of Tasi'u et al., on arrays.

`kernels/star.py` has the equations.
"""

from typing import Literal

import numpy as np
import scipy

from pyvarbridge.core.matrices import Array, writable
from pyvarbridge.core.records import FilterPath, ForecastPath
from pyvarbridge.filters.kernels import star as kernels
from pyvarbridge.filters.kernels.star import Parameters

_METHODS = {"ukf": kernels.UKF, "ekf": kernels.EKF, "quadrature": kernels.QUADRATURE}
# A forecast filters with so many particles, and then simulates so many paths.
_FORECAST_PARTICLES = 5000
_FORECAST_PATHS = 100_000


def transition_weight(model: Parameters, states: Array) -> Array:
    """Return G at each of the `states`."""
    distance = states - model.threshold
    if model.logistic:
        return scipy.special.expit(model.gamma * distance)
    return -np.expm1(-model.gamma * distance**2)


def predict_states(model: Parameters, states: Array) -> Array:
    """Return the mean of the state that follows each of the `states`."""
    weight = transition_weight(model, states)
    return states * (model.psi1 + (model.psi2 - model.psi1) * weight)


def gaussian_filter(
    model: Parameters,
    observed: Array,
    method: Literal["ukf", "ekf", "quadrature", "as_published"],
    branch: int = 1,
) -> FilterPath:
    """Run a filter that carries only the state's mean and variance.

    `branch` is the sign of the square root in the recursion as published.
    """
    if method == "as_published":
        code = kernels.PUBLISHED_PLUS if branch > 0 else kernels.PUBLISHED_MINUS
    else:
        code = _METHODS[method]
    moments = np.empty((4, len(observed)))
    loglik = kernels.run_star(writable(observed), model, code, moments)
    return _as_path(model, observed, moments, loglik)


def particle_filter(
    model: Parameters, observed: Array, count: int, generator: np.random.Generator
) -> tuple[FilterPath, Array]:
    """Filter with `count` particles, and return the path and the last particles.

    Given the last state, the next one and its measurement are jointly normal. So each
    particle is weighed by its exact predictive density, and moved by its exact update.
    """
    error_var = model.design**2 * model.state_var + model.obs_var
    gain = model.design * model.state_var / error_var
    updated_var = model.state_var * model.obs_var / error_var
    normals = generator.standard_normal(count)
    particles = model.prior_mean + np.sqrt(model.prior_var) * normals
    moments = np.empty((4, len(observed)))
    predicted, predicted_var, filtered, filtered_var = moments
    loglik = 0.0
    with np.errstate(over="ignore", invalid="ignore"):
        for row, value in enumerate(observed):
            # The state is a mixture of normals, with these centres and one variance.
            centres = predict_states(model, particles)
            variance = model.state_var
            predicted[row] = filtered[row] = centres.mean()
            predicted_var[row] = filtered_var[row] = centres.var() + variance
            if not np.isnan(value):
                errors = value - model.design * centres
                log_weights = -(errors**2) / (2 * error_var)
                largest = log_weights.max()
                weights = np.exp(log_weights - largest)
                density = weights.mean() / np.sqrt(2 * np.pi * error_var)
                loglik += largest + np.log(density)
                weights /= weights.sum()
                centres = centres + gain * errors
                variance = updated_var
                filtered[row] = weights @ centres
                filtered_var[row] = weights @ (centres - filtered[row]) ** 2 + variance
                centres = centres[_resample_systematically(weights, generator)]
            particles = centres + np.sqrt(variance) * generator.standard_normal(count)
    return _as_path(model, observed, moments, float(loglik)), particles


def simulate_forecast(
    model: Parameters,
    observed: Array,
    steps: int,
    levels: Array,
    generator: np.random.Generator,
) -> ForecastPath:
    """Forecast the measurements by simulating on from the particle filter."""
    _, particles = particle_filter(model, observed, _FORECAST_PARTICLES, generator)
    states = np.resize(particles, _FORECAST_PATHS)
    probabilities = (1 + np.append(-levels, levels)) / 2
    mean = np.empty((steps, 1))
    quantiles = np.empty((len(probabilities), steps, 1))
    with np.errstate(over="ignore", invalid="ignore"):
        for step in range(steps):
            centres = predict_states(model, states)
            shocks, errors = generator.standard_normal((2, len(states)))
            states = centres + np.sqrt(model.state_var) * shocks
            measured = model.design * states + np.sqrt(model.obs_var) * errors
            mean[step] = model.design * centres.mean()
            quantiles[:, step, 0] = np.quantile(measured, probabilities)
    lower, upper = np.split(quantiles, 2)
    return ForecastPath(mean, lower, upper)


def simulate_states(model: Parameters, start: float, shocks: Array) -> Array:
    """Return the states that follow `start`, one for each of the `shocks`."""
    path = shocks.copy()
    kernels.run_star_process(model, start, path)
    return path


def _resample_systematically(
    weights: Array, generator: np.random.Generator
) -> np.ndarray:
    """Return the numbers of the particles that evenly spaced points pick."""
    count = len(weights)
    points = (np.arange(count) + generator.random()) / count
    return np.cumsum(weights)[:-1].searchsorted(points)


def _as_path(
    model: Parameters, observed: Array, moments: Array, loglik: float
) -> FilterPath:
    """Give the four rows of `moments` the shapes of a filter's path."""
    predicted, predicted_var, filtered, filtered_var = moments[:, :, None]
    with np.errstate(invalid="ignore"):
        innovations = observed[:, None] - model.design * predicted
    return FilterPath(
        predicted=predicted,
        predicted_cov=predicted_var[:, None],
        filtered=filtered,
        filtered_cov=filtered_var[:, None],
        innovations=innovations,
        loglik=loglik,
    )
