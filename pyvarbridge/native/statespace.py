"""Maximum likelihood for a state-space model: of its variances, or of anything."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from pyvarbridge.core.matrices import Array
from pyvarbridge.core.records import FilterSpec, Optimum, VarianceSearch
from pyvarbridge.filters.statespace import state_loglik
from pyvarbridge.filters.updated_var import covariance_roots, likelihood

_STEP, _WALL = 1e-4, 1e3


def objective(
    spec: FilterSpec, observed: Array, search: VarianceSearch
) -> Callable[[Array], float]:
    """Return the log-likelihood as a function of x; minus infinity means a zero."""
    size = len(spec.prior_cov)
    loglik = likelihood(spec, observed)
    of_state = search.free < size
    places = search.free[of_state], search.free[~of_state] - size
    roots = [_known_root(spec.state_cov, places[0])[0]]
    noise_root, singular = _known_root(spec.noise, places[1])
    roots.append(noise_root)
    units = np.sqrt(search.scale)
    count = len(places[0])

    def value(x: Array) -> float:
        deviations = units * np.exp(x / 2)
        roots[0][:, places[0], places[0]] = deviations[:count]
        roots[1][:, places[1], places[1]] = deviations[count:]
        return loglik(*roots, singular or not deviations[count:].all())

    return value


def estimate_variances(
    spec: FilterSpec, observed: Array, search: VarianceSearch
) -> Optimum:
    from scipy import optimize

    loglik = objective(spec, observed, search)
    steps, origin = _STEP * np.eye(len(search.free)), loglik(search.start)

    def loss(x: Array) -> tuple[float, Array]:
        slope = [(loglik(x - step) - loglik(x + step)) / (2 * _STEP) for step in steps]
        return origin - loglik(x), np.array(slope)

    found = optimize.minimize(
        loss,
        search.start,
        jac=True,
        method="L-BFGS-B",
        bounds=[search.bounds] * len(steps),
        options={"ftol": 1e-12, "gtol": 1e-6, "maxiter": 500},
    )
    return Optimum(found.x, bool(found.success), str(found.message))


def _known_root(covariances: Array, free: Any) -> tuple[Array, bool]:
    """The root of all but the `free` variances, which have no covariances."""
    known = np.setdiff1d(np.arange(covariances.shape[1]), free)
    root, singular = np.zeros(covariances.shape), False
    if len(known):
        block = np.s_[:, known[:, None], known]
        root[block], singular = covariance_roots(covariances[block])
    return root, singular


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
    from scipy import optimize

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

    found = optimize.minimize(
        loss,
        start,
        jac=True,
        method="L-BFGS-B",
        bounds=optimize.Bounds(*bounds),
        options={"ftol": 1e-13, "gtol": 1e-7, "maxiter": 500, "maxcor": 30},
    )
    return Optimum(found.x, bool(found.success), str(found.message))
