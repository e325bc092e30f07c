"""The updated VAR(p) of Musyoki (2023, chapter 3), on arrays."""

import numpy as np

from pyvarbridge.core.errors import DataError
from pyvarbridge.core.matrices import Array, covariance_root, side_by_side, writable
from pyvarbridge.core.records import FilterPath, FilterSpec


def filter_var(spec: FilterSpec, observed: Array, recursion: str) -> FilterPath:
    from pyvarbridge.filters.kernels import run_filter

    rows, (lags, size) = len(observed), spec.prior_mean.shape
    noise_root, singular = covariance_root(spec.noise)
    predicted, filtered = np.empty((rows, size)), np.empty((rows, size))
    predicted_cov = np.empty((rows, size, size))
    filtered_cov = np.empty((rows, size, size))
    loglik, contradiction = run_filter(
        writable(observed),
        writable(side_by_side(spec.coefs)),
        writable(spec.intercept),
        covariance_root(spec.state_cov)[0],
        writable(spec.design),
        noise_root,
        singular,
        spec.prior_mean[::-1].flatten(),
        writable(np.kron(np.eye(lags), covariance_root(spec.prior_cov)[0])),
        lags * size if recursion == "exact" else size,
        recursion == "as_published",
        predicted,
        predicted_cov,
        filtered,
        filtered_cov,
    )
    if contradiction >= 0:
        raise DataError(
            f"Row {contradiction + 1} of the observations is impossible under this "
            "model: with no noise, the model fixes a measurement exactly, and the "
            "value differs. Give a positive noise."
        )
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
