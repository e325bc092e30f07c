"""Maximum likelihood for any parameters of a state-space model."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
import scipy

from pyvarbridge.core.matrices import Array
from pyvarbridge.core.records import FilterSpec, Optimum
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


def maximize_likelihood(
    build: Build, observed: Array, start: Array, bounds: Array, diffuse: Array | None
) -> Optimum:
    """Climb from `start`, within the lower and the upper row of `bounds`."""
    loglik = built_loglik(build, observed, diffuse)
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
