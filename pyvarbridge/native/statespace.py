"""Maximum likelihood for the variances of a state-space model."""

from collections.abc import Callable
from typing import Any

import numpy as np

from pyvarbridge.core.matrices import Array
from pyvarbridge.core.records import FilterSpec, Optimum, VarianceSearch
from pyvarbridge.filters.updated_var import covariance_roots, likelihood

_STEP = 1e-4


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
