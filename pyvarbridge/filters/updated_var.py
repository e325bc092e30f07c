"""The linear filter on arrays: the updated VAR(p) of Musyoki (2023, chapter 3).

A general state-space model is its case of one lag.
"""

from collections.abc import Callable

import numpy as np
import scipy

from pyvarbridge.core.errors import DataError
from pyvarbridge.core.limits import check_limit
from pyvarbridge.core.matrices import Array, covariance_root, side_by_side, writable
from pyvarbridge.core.records import FilterPath, FilterSpec
from pyvarbridge.filters.kernels.roots import run_filter, run_process
from pyvarbridge.filters.plain_var import PlainVAR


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
    check_output(spec, observed)
    found = on_covariances(spec, observed) if recursion == "exact" else None
    return found or filter_with_roots(spec, observed, recursion, np.empty((0, 0, 0)))


def on_covariances(
    spec: FilterSpec, observed: Array, kept: bool = True
) -> FilterPath | None:
    """The exact filter of a plain VAR, or None. Its covariances need not be `kept`."""
    model = PlainVAR.of(spec)
    prior = spec.prior_mean[::-1].ravel(), _repeated(
        spec.prior_cov, len(spec.prior_mean)
    )
    return model.filter(observed, *prior, kept) if model else None


def check_output(spec: FilterSpec, observed: Array) -> None:
    values = 2 * len(observed) * spec.prior_cov.size
    check_limit("values in a filter's output", values, "Filter fewer rows at once.")


def _repeated(block: Array, count: int) -> Array:
    """`count` copies along the diagonal."""
    size = len(block)
    whole = np.zeros((count * size,) * 2)
    for first in range(0, len(whole), size):
        whole[first : first + size, first : first + size] = block
    return whole


def likelihood(spec: FilterSpec, observed: Array) -> Callable[..., float]:
    """Return the log-likelihood as a function of the roots of the two covariances.

    It also takes whether the noise is singular, and may take the prior's root.
    All else is prepared once.
    """
    X, A, d, P, m, U = _inputs(spec, observed)
    unkept = (np.empty((0, 0)), np.empty((0, 0, 0))) * 2 + (np.empty((0, 0, 0)),)

    def loglik(
        Qr: Array, Rr: Array, singular: bool, prior: Array | None = None
    ) -> float:
        root = U.copy() if prior is None else _repeated(prior, len(m) // len(prior))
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
    prior_root = _repeated(covariance_root(spec.prior_cov)[0], len(spec.prior_mean))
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
    rows, size = len(observed), len(spec.prior_cov)
    check_output(spec, observed)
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
    loglik = 0.0
    for run, part in run_filter.in_slices(rows, (len(m) + P.shape[1]) ** 3 + 20):
        model = (x[part] if len(x) > 1 else x for x in (A, d, Qr, P, Rr))
        written = (x[part] for x in (*outputs, roots))
        density, contradiction = run(
            X[part], *model, singular, m, U, updated, misprint, *written
        )
        if contradiction >= 0:
            raise Contradiction(part.start + contradiction)
        loglik += float(density)
    predicted, predicted_cov, filtered, filtered_cov = outputs
    with np.errstate(over="ignore", invalid="ignore"):
        innovations = observed - measure(spec.design, predicted)
    return FilterPath(
        predicted, predicted_cov, filtered, filtered_cov, innovations, loglik
    )


def propagate(coefs: Array, past: Array, inputs: Array) -> Array:
    """Continue Y[t] = A1 Y[t-1] + ... + Ap Y[t-p] + inputs[t] from p `past` rows."""
    path = writable(np.vstack([past, inputs]))
    run_process.costing(len(inputs) * coefs[0].size)(
        writable(side_by_side(coefs)), path
    )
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
        prior_cov=scipy.linalg.block_diag(
            *[spec.prior_cov] * order, unused, *[spec.state_cov[0]] * len(ma)
        ),
    )
