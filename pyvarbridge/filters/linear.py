"""The linear filter on arrays: the updated VAR(p) of Musyoki (2023, chapter 3).

A general state-space model is its case of one lag.
"""

import numpy as np
import scipy

from pyvarbridge.core.limits import check_limit
from pyvarbridge.core.matrices import Array, covariance_root, side_by_side, writable
from pyvarbridge.core.options import Recursion
from pyvarbridge.core.records import FilterPath, FilterSpec
from pyvarbridge.filters.kernels.paths import run_process
from pyvarbridge.filters.kernels.roots import UNWANTED, FilterOutputs
from pyvarbridge.filters.plain_var import PlainVAR
from pyvarbridge.filters.square_root import RootModel


def filter_var(spec: FilterSpec, observed: Array, recursion: Recursion) -> FilterPath:
    """Filter on covariances where that keeps the digits, and otherwise on roots."""
    check_output_size(spec, observed)
    if recursion == "exact":
        path = filter_with_covariances(spec, observed)
        if path is not None:
            return path
    return filter_with_roots(spec, observed, recursion)


def filter_with_covariances(
    spec: FilterSpec, observed: Array, keep_covariances: bool = True
) -> FilterPath | None:
    """Run the exact filter of a `PlainVAR`. Return None if that does not apply."""
    model = PlainVAR.of(spec)
    if model is None:
        return None
    mean = spec.prior_mean[::-1].ravel()
    cov = _repeat_on_diagonal(spec.prior_cov, len(spec.prior_mean))
    return model.filter(observed, mean, cov, keep_covariances)


def filter_with_roots(
    spec: FilterSpec,
    observed: Array,
    recursion: Recursion,
    roots: Array = UNWANTED,
    prior_root: Array | None = None,
) -> FilterPath:
    """Run the square-root filter, which takes any model.

    If `roots` has rows, it is filled with the roots of the filtered covariances.
    `prior_root`, if given, is the root of the prior's covariance.
    """
    check_output_size(spec, observed)
    rows = len(observed)
    size = len(spec.prior_cov)
    outputs = FilterOutputs(
        predicted=np.empty((rows, size)),
        predicted_cov=np.empty((rows, size, size)),
        filtered=np.empty((rows, size)),
        filtered_cov=np.empty((rows, size, size)),
    )
    mean, root = prior_state(spec, prior_root)
    model = RootModel.of(spec)
    _, _, loglik = model.filter(observed, mean, root, outputs, recursion, roots)
    with np.errstate(over="ignore", invalid="ignore"):
        innovations = observed - measure(spec.design, outputs.predicted)
    return FilterPath(
        predicted=outputs.predicted,
        predicted_cov=outputs.predicted_cov,
        filtered=outputs.filtered,
        filtered_cov=outputs.filtered_cov,
        innovations=innovations,
        loglik=loglik,
    )


def check_output_size(spec: FilterSpec, observed: Array) -> None:
    values = 2 * len(observed) * spec.prior_cov.size
    check_limit("values in a filter's output", values, "Filter fewer rows at once.")


def prior_state(spec: FilterSpec, root: Array | None = None) -> tuple[Array, Array]:
    """Return the prior mean and root of the stacked lags, newest first.

    `root`, if given, takes the place of the root of each lag's covariance.
    """
    if root is None:
        root = covariance_root(spec.prior_cov)[0]
    mean = spec.prior_mean[::-1].ravel()
    return mean, _repeat_on_diagonal(root, len(spec.prior_mean))


def _repeat_on_diagonal(block: Array, count: int) -> Array:
    size = len(block)
    whole = np.zeros((count * size, count * size))
    for first in range(0, len(whole), size):
        whole[first : first + size, first : first + size] = block
    return whole


def propagate(coefs: Array, past: Array, inputs: Array) -> Array:
    """Continue Y[t] = A1 Y[t-1] + ... + Ap Y[t-p] + inputs[t] from p `past` rows."""
    path = writable(np.vstack([past, inputs]))
    run = run_process.costing(len(inputs) * coefs[0].size)
    run(writable(side_by_side(coefs)), path)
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
    """Write the model on the state (Y[t], ..., Y[t-lags+1], u[t], ..., u[t-q+1]).

    `ma` (q, k, k) has the coefficients of past shocks. `lags` may exceed the model's
    order: values before the prior's rows are then zero, and are never used.
    """
    order, size = spec.prior_mean.shape
    first_shock = lags * size
    states = first_shock + len(ma) * size

    # Every block of the state moves one place down, except into Y[t] and u[t].
    transition = np.tile(np.eye(states, k=-size), (len(spec.coefs), 1, 1))
    transition[:, :size, : order * size] = side_by_side(spec.coefs)
    transition[:, :size, first_shock:] = side_by_side(ma)
    transition[:, first_shock : first_shock + size] = 0.0
    loadings = np.eye(states, size) + np.eye(states, size, -first_shock)

    prior_mean = np.append(spec.prior_mean[::-1], np.zeros(states - order * size))
    unused = first_shock - order * size
    prior_blocks = [spec.prior_cov for _ in range(order)]
    prior_blocks.append(np.zeros((unused, unused)))
    prior_blocks += [spec.state_cov[0] for _ in ma]
    return FilterSpec(
        coefs=transition[:, None],
        intercept=spec.intercept @ np.eye(size, states),
        state_cov=loadings @ spec.state_cov @ loadings.T,
        design=spec.design @ np.eye(size, states),
        noise=spec.noise,
        prior_mean=prior_mean[None],
        prior_cov=scipy.linalg.block_diag(*prior_blocks),
    )
