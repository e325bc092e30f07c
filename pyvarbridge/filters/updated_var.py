"""The linear filter on arrays: the updated VAR(p) of Musyoki (2023, chapter 3).

A general state-space model is its case of one lag.
"""

from collections.abc import Callable

import numpy as np

from pyvarbridge.core.errors import DataError
from pyvarbridge.core.limits import check_limit
from pyvarbridge.core.matrices import (
    Array,
    covariance_root,
    side_by_side,
    standardize,
    writable,
)
from pyvarbridge.core.records import FilterPath, FilterSpec, SmoothedPath


def filter_var(spec: FilterSpec, observed: Array, recursion: str) -> FilterPath:
    return _filter(spec, observed, recursion, np.empty((0, 0, 0)))


def quick_means(spec: FilterSpec, observed: Array) -> tuple[Array, Array, float] | None:
    """Return the exact filter's predicted and filtered means and its log-likelihood.

    This is several times faster than `filter_var`, but must be compiled for each size
    of model. It returns None unless the series is long, and the model small, constant,
    measured directly with uncorrelated noise, and well conditioned.
    """
    lags, size = spec.prior_mean.shape
    sigma, noise = spec.state_cov[0], spec.noise[0]
    if len(observed) < 20_000 or lags * size > 24 or len(spec.coefs) > 1:
        return None
    if not np.array_equal(spec.design, np.eye(size)[None]) or np.triu(noise, 1).any():
        return None
    from pyvarbridge.filters.fast_kernels import run_plain

    predicted, filtered = np.empty((2, len(observed), size))
    ceiling = 1e5 * np.linalg.eigvalsh(standardize(sigma)[0])[0] * np.diag(sigma)
    prior = spec.prior_mean[::-1].ravel(), np.kron(np.eye(lags), spec.prior_cov)
    model = side_by_side(spec.coefs[0]), spec.intercept, sigma, np.diag(noise), *prior
    arrays = map(writable, (observed, *model, ceiling, predicted, filtered))
    loglik = (
        run_plain((0,) * size, (0,) * (lags * size), *arrays)
        if ceiling.all()
        else np.nan
    )
    return (predicted, filtered, loglik) if np.isfinite(loglik) else None


def smooth(spec: FilterSpec, observed: Array) -> SmoothedPath:
    """Filter and smooth a model of one lag."""
    from pyvarbridge.filters.kernels import run_smoother

    roots = np.empty((len(observed), *spec.prior_cov.shape))
    path = _filter(spec, observed, "exact", roots)
    means, transition = path.filtered.copy(), writable(spec.coefs[:, 0])
    run_smoother(
        transition, covariance_roots(spec.state_cov)[0], path.predicted, means, roots
    )
    covariances = np.swapaxes(roots, 1, 2) @ roots
    return SmoothedPath(**vars(path), smoothed=means, smoothed_cov=covariances)


def forecast_states(
    spec: FilterSpec, observed: Array, steps: int
) -> tuple[Array, Array]:
    """Return the state's mean and covariance for `steps` rows after `observed`."""
    missing = np.full((steps, observed.shape[1]), np.nan)
    path = filter_var(spec, np.vstack([observed, missing]), "exact")
    return path.predicted[-steps:], path.predicted_cov[-steps:]


def likelihood(spec: FilterSpec, observed: Array) -> Callable[..., float]:
    """Return the log-likelihood as a function of the roots of the two covariances.

    It also takes whether the noise is singular, and may take the prior's root.
    All else is prepared once.
    """
    from pyvarbridge.filters.kernels import run_filter

    X, A, d, P, m, U = _inputs(spec, observed)
    unkept = (np.empty((0, 0)), np.empty((0, 0, 0))) * 2 + (np.empty((0, 0, 0)),)

    def loglik(
        Qr: Array, Rr: Array, singular: bool, prior: Array | None = None
    ) -> float:
        root = (
            U.copy() if prior is None else np.kron(np.eye(len(m) // len(prior)), prior)
        )
        value, contradiction = run_filter(
            X, A, d, Qr, P, Rr, singular, m.copy(), root, len(m), False, *unkept
        )
        return value if contradiction < 0 else -np.inf

    return loglik


def covariance_roots(covariances: Array) -> tuple[Array, bool]:
    """Return the root of each matrix, and whether any is singular."""
    found = [covariance_root(matrix) for matrix in covariances]
    return np.array([root for root, _ in found]), any(flag for _, flag in found)


def _inputs(spec: FilterSpec, observed: Array) -> tuple[Array, ...]:
    prior_root = np.kron(
        np.eye(len(spec.prior_mean)), covariance_root(spec.prior_cov)[0]
    )
    matrices = observed, side_by_side(spec.coefs), spec.intercept, spec.design
    return tuple(
        map(writable, (*matrices, spec.prior_mean[::-1].flatten(), prior_root))
    )


def _filter(
    spec: FilterSpec, observed: Array, recursion: str, roots: Array
) -> FilterPath:
    from pyvarbridge.filters.kernels import run_filter

    rows, size = len(observed), len(spec.prior_cov)
    check_limit(
        "values in a filter's output",
        2 * rows * size**2,
        "Filter fewer rows at once.",
    )
    X, A, d, P, m, U = _inputs(spec, observed)
    Qr, (Rr, singular) = covariance_roots(spec.state_cov)[0], covariance_roots(
        spec.noise
    )
    outputs = [np.empty((rows, *shape)) for shape in ((size,), (size, size)) * 2]
    updated, misprint = (
        len(m) if recursion == "exact" else size,
        recursion == "as_published",
    )
    loglik, contradiction = run_filter(
        X, A, d, Qr, P, Rr, singular, m, U, updated, misprint, *outputs, roots
    )
    if contradiction >= 0:
        raise DataError(
            f"Row {contradiction + 1} of the observations is impossible under this "
            "model: with no noise, the model fixes a measurement exactly, and the "
            "value differs. Give a positive noise."
        )
    predicted, predicted_cov, filtered, filtered_cov = outputs
    with np.errstate(over="ignore", invalid="ignore"):
        innovations = observed - measure(spec.design, predicted)
    return FilterPath(
        predicted, predicted_cov, filtered, filtered_cov, innovations, loglik
    )


def propagate(coefs: Array, past: Array, inputs: Array) -> Array:
    """Continue Y[t] = A1 Y[t-1] + ... + Ap Y[t-p] + inputs[t] from p `past` rows."""
    from pyvarbridge.filters.kernels import run_process

    path = writable(np.vstack([past, inputs]))
    run_process(writable(side_by_side(coefs)), path)
    return path[len(past) :]


def measure(design: Array, states: Array) -> Array:
    """Return P[t] Y[t] for every row."""
    if len(design) == 1:
        return states @ design[0].T
    return np.einsum("tnk,tk->tn", design, states)


def measured_variances(design: Array, covariances: Array) -> Array:
    """Return the diagonal of P[t] C[t] P[t]' for every row."""
    return np.maximum(np.sum(design @ covariances * design, axis=2), 0)
