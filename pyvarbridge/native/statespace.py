"""Maximum likelihood for any parameters of a state-space model.

A point is a vector of those parameters. `bounds` has their lower bounds in its first
row, and their upper bounds in its second.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from pyvarbridge.core.matrices import Array
from pyvarbridge.core.records import FilterSpec, Optimum
from pyvarbridge.filters.linear import prior_state
from pyvarbridge.filters.square_root import RootModel
from pyvarbridge.filters.statespace import state_loglik
from pyvarbridge.native.descent import descend

#: A point gives a model, or None if it is not allowed.
Build: TypeAlias = Callable[[Array], FilterSpec | None]
#: A point gives its log-likelihood, which is minus infinity if it is not allowed.
Loglik: TypeAlias = Callable[[Array], float]

# The step of a numerical derivative, in a parameter that is no larger than 10.
_STEP = 1e-4
# The loss at a point that is not allowed. A finite one lets the line search step back.
_PENALTY = 1e3


def built_loglik(build: Build, observed: Array, diffuse: Array | None) -> Loglik:
    """Return the log-likelihood as a function of the point that `build` takes."""

    def loglik(point: Array) -> float:
        spec = build(point)
        if spec is None:
            return -np.inf
        with np.errstate(all="ignore"):
            value = state_loglik(spec, observed, diffuse)
        return value if np.isfinite(value) else -np.inf

    return loglik


def built_trials(
    build: Build, observed: Array, points: Array, keep_innovations: bool
) -> tuple[Array, Array]:
    """Return what `RootModel.trials` does, with a model built for each point."""
    logliks = np.full(len(points), -np.inf)
    rows = len(observed) if keep_innovations else 0
    innovations = np.zeros((len(points), rows, observed.shape[1], 2))
    for trial, point in enumerate(points):
        spec = build(point)
        if spec is not None:
            mean, root = prior_state(spec)
            logliks[trial], innovations[trial] = RootModel.of(spec).loglik(
                observed, mean, root, keep_innovations
            )
    return logliks, innovations


def maximize_likelihood(
    build: Build, observed: Array, start: Array, bounds: Array, diffuse: Array | None
) -> Optimum:
    """Search from `start` for the point whose model has the highest likelihood."""
    return find_maximum(built_loglik(build, observed, diffuse), observed, start, bounds)


def find_maximum(
    loglik: Loglik, observed: Array, start: Array, bounds: Array
) -> Optimum:
    """Maximise `loglik` from `start`. The data serve only to scale the loss."""
    origin = loglik(start)
    scale = np.sqrt(np.sum(~np.isnan(observed)))

    def loss(point: Array) -> tuple[float, Array]:
        value = loglik(point)
        if value == -np.inf:
            return _PENALTY, np.zeros(len(point))
        gradient = _negative_gradient(loglik, point, value, bounds)
        return (origin - value) / scale, gradient / scale

    minimum = descend(
        loss,
        start,
        jac=True,
        bounds=list(zip(bounds[0], bounds[1])),
        options={"ftol": 1e-13, "gtol": 1e-7, "maxiter": 500, "maxcor": 30},
        restarts=0,
    )
    return Optimum(minimum.point, minimum.converged, minimum.message)


def _negative_gradient(
    loglik: Loglik, point: Array, value: float, bounds: Array
) -> Array:
    """Take central differences, or one-sided ones beside what is not allowed."""
    gradient = np.zeros(len(point))
    steps = np.diag(_STEP * np.maximum(1, np.abs(point) / 10))
    for axis, step in enumerate(steps):
        ends = np.clip([point - step, point + step], *bounds)
        values = np.array([loglik(end) for end in ends])
        refused = values == -np.inf
        ends[refused] = point
        values[refused] = value
        width = ends[1, axis] - ends[0, axis]
        gradient[axis] = (values[0] - values[1]) / (width or 1.0)
    return gradient
