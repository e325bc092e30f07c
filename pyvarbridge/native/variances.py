"""Maximum likelihood for variances that stand alone on a state-space model's diagonals.

Each is its scale times exp(x). A log-likelihood here takes a row of x for each trial.
"""

from collections.abc import Callable
from functools import cache
from itertools import combinations
from typing import Any, TypeAlias

import numpy as np
import scipy

from pyvarbridge.core.matrices import Array, writable
from pyvarbridge.core.records import FilterSpec, Optimum, VarianceSearch
from pyvarbridge.filters.kernels.likelihoods import run_likelihoods
from pyvarbridge.filters.updated_var import covariance_roots, likelihood

Likelihoods: TypeAlias = Callable[[Array], Array]

_STEP = 1e-4
# Newton's method runs on asinh(deviation / _KNEE). That is like a logarithm above the
# knee, and yet a variance of zero is an ordinary point.
_KNEE = np.exp(-3.0)


def likelihoods(
    spec: FilterSpec, observed: Array, search: VarianceSearch
) -> Likelihoods:
    """An x of minus infinity is a variance of zero."""
    matrices = spec.state_cov, spec.noise, spec.prior_cov[None]
    known = np.concatenate([x[0].diagonal() for x in matrices[:2]])
    size, measured = len(spec.prior_cov), observed.shape[1]
    noisy = known.copy()
    noisy[search.free] = 1
    # A product of two variances must stay within floating point.
    usual = (
        noisy[size:].all() and 1e-60 < search.scale.min() <= search.scale.max() < 1e60
    )
    if (
        not usual
        or len(spec.coefs) > 1
        or any(
            np.count_nonzero(x) > np.count_nonzero(x[0].diagonal()) or len(x) > 1
            for x in matrices
        )
    ):
        return _one_by_one(spec, observed, search)
    X, G, P = map(writable, (observed, spec.coefs[0, 0], spec.design))
    start = np.vstack([spec.prior_mean, spec.prior_cov.diagonal(), np.eye(size)])[
        ..., None
    ]
    constant = np.count_nonzero(X == X) * np.log(2 * np.pi)

    def values(points: Array) -> Array:
        variances = known[:, None].repeat(len(points), axis=1)
        variances[search.free] = (search.scale * np.exp(np.maximum(points, -60))).T
        state, loss = start.repeat(len(points), axis=2), np.zeros(len(points))
        steps = len(points) * size**2 * (3 * size + 2 * measured)
        for _, part in run_likelihoods.in_slices(len(X), steps):
            design = P[part] if len(P) > 1 else P
            run_likelihoods(
                X[part],
                G,
                design,
                variances[:size],
                variances[size:],
                state[0],
                state[2:],
                state[1],
                loss,
            )
        return np.fmax(-(loss + constant) / 2, -np.inf)

    return values


def _one_by_one(
    spec: FilterSpec, observed: Array, search: VarianceSearch
) -> Likelihoods:
    """For any model, by the square-root filter."""
    size, loglik = len(spec.prior_cov), likelihood(spec, observed)
    of_state = search.free < size
    places = search.free[of_state], search.free[~of_state] - size
    shocks, (noise, singular) = _known_root(spec.state_cov, places[0])[0], _known_root(
        spec.noise, places[1]
    )
    units, count = np.sqrt(search.scale), len(places[0])

    def value(x: Array) -> float:
        deviations = units * np.exp(x / 2)
        shocks[:, places[0], places[0]] = deviations[:count]
        noise[:, places[1], places[1]] = deviations[count:]
        return loglik(shocks, noise, singular or not deviations[count:].all())

    return lambda points: np.array([value(x) for x in points])


def estimate_variances(
    spec: FilterSpec, observed: Array, search: VarianceSearch
) -> Optimum:
    return climb_variances(
        likelihoods(spec, observed, search), search.start, search.bounds
    )


def climb_variances(
    logliks: Likelihoods, start: Array, bounds: tuple[float, float]
) -> Optimum:
    """Newton's method mostly arrives in a few steps. If not, L-BFGS-B takes over."""
    with np.errstate(all="ignore"):
        point, arrived = _newton(logliks, start, bounds[1])
    point = np.clip(point, *bounds)
    if arrived:
        return Optimum(point, True, "CONVERGENCE: Newton's step gains nothing")
    count, origin = len(point), logliks(point[None])[0]
    around = _STEP * _stencil(count)[0][: 2 * count + 1]

    def loss(x: Array) -> tuple[float, Array]:
        found = logliks(x + around)
        return origin - found[0], (found[count + 1 :] - found[1 : count + 1]) / (
            2 * _STEP
        )

    options = {"ftol": 1e-12, "gtol": 1e-6, "maxiter": 500}
    found = scipy.optimize.minimize(
        loss,
        point,
        jac=True,
        method="L-BFGS-B",
        bounds=[bounds] * count,
        options=options,
    )
    return Optimum(found.x, bool(found.success), str(found.message))


def _newton(logliks: Likelihoods, start: Array, highest: float) -> tuple[Array, bool]:
    def logs(u: Array) -> Array:
        return 2 * np.log(np.abs(_KNEE * np.sinh(u)))

    offsets, to_slope, to_curve = _stencil(len(start))
    here = np.arcsinh(np.exp(start / 2) / _KNEE)
    best, step, reach = -np.inf, np.zeros(len(start)), 1.0
    for _ in range(40):
        trial = np.abs(here + step)
        widths = 3e-4 * np.minimum(np.maximum(trial, 0.02), 1)
        found = logliks(logs(trial + offsets * widths))
        if not found[0] >= best - 1e-10 or not np.isfinite(found.sum()):
            step, reach = step / 3, reach / 2
            continue
        here, best, found = trial, found[0], found - found[0]
        slope = to_slope @ found / widths
        sizes, axes = np.linalg.eigh(-(to_curve @ found) / widths / widths[:, None])
        step = axes @ (slope @ axes / np.maximum(np.abs(sizes), 1e-6))
        if slope @ step < 1e-9:
            return logs(here + step), bool(
                sizes[0] > 1e-3 and logs(here).max() < highest
            )
        step, reach = step * min(1, reach / np.abs(step).max()), min(1.5 * reach, 1.5)
    return logs(here), False


@cache
def _stencil(count: int) -> tuple[Array, Array, Array]:
    """Offsets, and the weights that turn values there into slopes and curvatures."""
    pairs, unit = list(combinations(range(count), 2)), np.eye(count)
    offsets = np.array(
        [0 * unit[0], *unit, *-unit, *(unit[i] + unit[j] for i, j in pairs)]
    )
    at = np.eye(len(offsets))
    up, down = at[1 : count + 1], at[count + 1 : 2 * count + 1]
    curve = unit[..., None] * (up + down - 2 * at[0])
    for both, (i, j) in zip(at[2 * count + 1 :], pairs):
        curve[i, j] = curve[j, i] = both - up[i] - up[j] + at[0]
    return offsets, (up - down) / 2, curve


def _known_root(covariances: Array, free: Any) -> tuple[Array, bool]:
    """The root of all but the `free` variances, which have no covariances."""
    known = np.setdiff1d(np.arange(covariances.shape[1]), free)
    root, singular = np.zeros(covariances.shape), False
    if len(known):
        block = np.s_[:, known[:, None], known]
        root[block], singular = covariance_roots(covariances[block])
    return root, singular
