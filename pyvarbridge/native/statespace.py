"""Maximum likelihood for any parameters of a state-space model."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
import scipy

from pyvarbridge.core.matrices import Array
from pyvarbridge.core.records import FilterSpec, Optimum
from pyvarbridge.filters.linear import prior_state
from pyvarbridge.filters.square_root import RootModel
from pyvarbridge.filters.statespace import state_loglik

_STEP, _WALL = 1e-4, 1e3


#: Parameters give a model, or None if they are not allowed.
Build: TypeAlias = Callable[[Array], FilterSpec | None]


def built_loglik(
    build: Build, observed: Array, diffuse: Array | None
) -> Callable[[Array], float]:
    def value(point: Array) -> float:
        spec = build(point)
        with np.errstate(all="ignore"):
            found = -np.inf if spec is None else state_loglik(spec, observed, diffuse)
        return found if np.isfinite(found) else -np.inf

    return value


def built_trials(
    build: Build, observed: Array, points: Array, kept: bool
) -> tuple[Array, Array]:
    """As `RootModel.trials`, with a model for each point."""
    logliks = np.full(len(points), -np.inf)
    news = np.zeros((len(points), len(observed) * kept, observed.shape[1], 2))
    for row, point in enumerate(points):
        if (spec := build(point)) is not None:
            model, prior = RootModel.of(spec), prior_state(spec)
            logliks[row], news[row] = model.loglik(observed, *prior, kept)
    return logliks, news


def maximize_likelihood(
    build: Build, observed: Array, start: Array, bounds: Array, diffuse: Array | None
) -> Optimum:
    """Climb from `start`, within the lower and the upper row of `bounds`."""
    return quasi_newton(built_loglik(build, observed, diffuse), observed, start, bounds)


def quasi_newton(
    loglik: Callable[[Array], float], observed: Array, start: Array, bounds: Array
) -> Optimum:
    """L-BFGS-B, on central differences."""
    origin, count = loglik(start), np.sqrt(np.sum(~np.isnan(observed)))

    def loss(x: Array) -> tuple[float, Array]:
        here, slope = loglik(x), np.zeros(len(x))
        if here == -np.inf:  # A finite wall lets the line search step back.
            return _WALL, slope
        for n, step in enumerate(np.diag(_STEP * np.maximum(1, np.abs(x) / 10))):
            ends = np.clip([x - step, x + step], *bounds)
            values = np.array([loglik(end) for end in ends])
            ends[values == -np.inf], values[values == -np.inf] = x, here
            slope[n] = (values[0] - values[1]) / ((ends[1, n] - ends[0, n]) or 1.0)
        return (origin - here) / count, slope / count

    found = scipy.optimize.minimize(
        loss,
        start,
        jac=True,
        method="L-BFGS-B",
        bounds=scipy.optimize.Bounds(*bounds),
        options={"ftol": 1e-13, "gtol": 1e-7, "maxiter": 500, "maxcor": 30},
    )
    return Optimum(found.x, bool(found.success), str(found.message))
