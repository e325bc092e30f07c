"""The linear filter on arrays: the updated VAR(p) of Musyoki (2023, chapter 3).

A general state-space model is its case of one lag.
"""

import numpy as np
import scipy

from pyvarbridge.core.limits import check_limit
from pyvarbridge.core.matrices import Array, covariance_root, side_by_side, writable
from pyvarbridge.core.records import FilterPath, FilterSpec
from pyvarbridge.filters.kernels.paths import run_process
from pyvarbridge.filters.plain_var import PlainVAR
from pyvarbridge.filters.square_root import UNWANTED, RootModel


def filter_var(spec: FilterSpec, observed: Array, recursion: str) -> FilterPath:
    check_output(spec, observed)
    found = on_covariances(spec, observed) if recursion == "exact" else None
    return found or filter_with_roots(spec, observed, recursion, UNWANTED)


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


def prior_state(spec: FilterSpec, root: Array | None = None) -> tuple[Array, Array]:
    """The mean and root of the stacked lags. `root` replaces that of each lag."""
    each = covariance_root(spec.prior_cov)[0] if root is None else root
    return spec.prior_mean[::-1].ravel(), _repeated(each, len(spec.prior_mean))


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
    outputs = [np.empty((rows, *shape)) for shape in ((size,), (size, size)) * 2]
    prior = prior_state(spec, prior_root)
    total = RootModel.of(spec).filter(observed, *prior, [*outputs, roots], recursion)[2]
    predicted, predicted_cov, filtered, filtered_cov = outputs
    with np.errstate(over="ignore", invalid="ignore"):
        innovations = observed - measure(spec.design, predicted)
    return FilterPath(
        predicted, predicted_cov, filtered, filtered_cov, innovations, total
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
