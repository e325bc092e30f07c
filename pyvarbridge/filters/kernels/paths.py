"""Turn shocks into paths of the state."""

import numpy as np

from pyvarbridge.core.matrices import Array
from pyvarbridge.filters.kernels.jit import Kernel


@Kernel
def run_backward_draws(
    predicted: Array, means: Array, gains: Array, roots: Array, draws: Array
) -> None:
    """Turn standard normal `draws` (runs, rows, k) into states, from the last row back.

    The other arguments are the fields of `filters.statespace.BackwardSampler`.
    """
    rows, k = means.shape
    state = np.empty(k)
    for path in draws:
        for t in range(rows - 1, -1, -1):
            for j in range(k):
                state[j] = means[t, j]
                for i in range(k):
                    state[j] += path[t, i] * roots[t, i, j]
                    if t < rows - 1:
                        surprise = path[t + 1, i] - predicted[t + 1, i]
                        state[j] += surprise * gains[t, i, j]
            for j in range(k):
                path[t, j] = state[j]


@Kernel
def run_process(A: Array, path: Array) -> None:
    """Add A1 Y[t-1] + ... + Ap Y[t-p] to each row of `path` after the first p."""
    k = A.shape[1]
    lags = A.shape[2] // k
    for t in range(len(path) - lags):
        At = A[min(t, len(A) - 1)]
        for r in range(k):
            for c in range(lags * k):
                path[lags + t, r] += At[r, c] * path[lags + t - 1 - c // k, c % k]
