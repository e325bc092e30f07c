"""The linear filter on arrays: the updated VAR(p) of Musyoki (2023, chapter 3).

A general state-space model is its case of one lag.
"""

from collections.abc import Callable

import numpy as np
from scipy import linalg

from pyvarbridge.core.errors import DataError
from pyvarbridge.core.limits import check_limit
from pyvarbridge.core.matrices import (
    Array,
    covariance_root,
    side_by_side,
    standardize,
    writable,
)
from pyvarbridge.core.records import FilterPath, FilterSpec


class Contradiction(DataError):
    """The measurement in `row`, from 0, differs from what the model fixes exactly."""

    def __init__(self, row: int) -> None:
        super().__init__(row)
        self.row = row

    def __str__(self) -> str:
        return (
            f"Row {self.row + 1} of the observations is impossible under this model: "
            "with no noise, the model fixes a measurement exactly, and the value "
            "differs. Give a positive noise."
        )


def filter_var(spec: FilterSpec, observed: Array, recursion: str) -> FilterPath:
    return filter_with_roots(spec, observed, recursion, np.empty((0, 0, 0)))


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
    variances = np.einsum("tii->ti", covariances)
    if np.count_nonzero(covariances) == np.count_nonzero(variances):
        return np.sqrt(np.abs(covariances)), not variances.all()
    # A matrix that changes often repeats itself, and is then factored once.
    changes = np.append(True, (covariances[1:] != covariances[:-1]).any(axis=(1, 2)))
    found = [covariance_root(matrix) for matrix in covariances[changes]]
    roots = np.array([root for root, _ in found])[np.cumsum(changes) - 1]
    return roots, any(flag for _, flag in found)


def _inputs(spec: FilterSpec, observed: Array) -> tuple[Array, ...]:
    prior_root = np.kron(
        np.eye(len(spec.prior_mean)), covariance_root(spec.prior_cov)[0]
    )
    matrices = observed, side_by_side(spec.coefs), spec.intercept, spec.design
    return tuple(
        map(writable, (*matrices, spec.prior_mean[::-1].flatten(), prior_root))
    )


def filter_with_roots(
    spec: FilterSpec,
    observed: Array,
    recursion: str,
    roots: Array,
    prior_root: Array | None = None,
) -> FilterPath:
    """Also write the filtered covariances' `roots`, if that array has rows."""
    from pyvarbridge.filters.kernels import run_filter

    rows, size = len(observed), len(spec.prior_cov)
    check_limit(
        "values in a filter's output",
        2 * rows * size**2,
        "Filter fewer rows at once.",
    )
    X, A, d, P, m, U = _inputs(spec, observed)
    U = U if prior_root is None else np.array(prior_root, order="C")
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
        raise Contradiction(contradiction)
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


def as_one_lag(spec: FilterSpec, ma: Array, lags: int) -> FilterSpec:
    """The same model on the state (Y[t], ..., Y[t-lags+1], u[t], ..., u[t-q+1]).

    `ma` is (q, k, k). Values before the prior's rows are zero, and never used.
    """
    (order, size), past = spec.prior_mean.shape, lags * spec.prior_mean.shape[1]
    total = past + ma.shape[0] * size
    moves = np.tile(np.eye(total, k=-size), (len(spec.coefs), 1, 1))
    moves[:, :size, : order * size] = side_by_side(spec.coefs)
    moves[:, :size, past:], moves[:, past : past + size] = side_by_side(ma), 0.0
    loads = np.eye(total, size) + np.eye(total, size, -past)
    unused = np.zeros((past - order * size,) * 2)
    return FilterSpec(
        coefs=moves[:, None],
        intercept=spec.intercept @ np.eye(size, total),
        state_cov=loads @ spec.state_cov @ loads.T,
        design=spec.design @ np.eye(size, total),
        noise=spec.noise,
        prior_mean=np.append(spec.prior_mean[::-1], np.zeros(total - order * size))[
            None
        ],
        prior_cov=linalg.block_diag(
            *[spec.prior_cov] * order, unused, *[spec.state_cov[0]] * len(ma)
        ),
    )
