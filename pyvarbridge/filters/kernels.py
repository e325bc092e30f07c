"""Compiled square-root filter recursions. Importing this module imports numba.

A covariance C is carried as an upper-triangular U with C = U'U and changed only by
Givens rotations. It therefore stays positive semi-definite and keeps its digits
under a diffuse prior, tiny noise or none at all.

The letters are those of `FilterSpec`, with A = [A1 ... Ap] side by side; Qr and Rr
are the roots of the state and measurement covariances. The kernels share one file
because numba's cache does not notice a change to a function in another.
"""

import math
from collections.abc import Callable
from typing import Any

import numba
import numpy as np

from pyvarbridge.core.matrices import Array

_LOG_2PI = math.log(2 * math.pi)
# With singular noise, a standard deviation that has shrunk by this factor is zero.
_VANISHED = 1e-13
# A measurement that the model fixes exactly may differ from it by this, relatively.
_AGREEMENT = 1e-9


def _compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    options = {"nogil": True, "error_model": "numpy"}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # No folder can be written, so compile on every run.
        return numba.njit(**options)(function)


@_compiled
def _eliminate(M: Array, pivot: int, column: int, rows: int, columns: int) -> None:
    """Rotate the rows below `pivot` into it, until `column` is zero in them."""
    for i in range(pivot + 1, rows):
        b = M[i, column]
        if b != 0.0:
            a = M[pivot, column]
            r = math.sqrt(a * a + b * b)
            if r < 1e-150:  # The squares have underflowed.
                r = math.hypot(a, b)
            c, s = a / r, b / r
            M[pivot, column], M[i, column] = r, 0.0
            for j in range(column + 1, columns):
                a, b = M[pivot, j], M[i, j]
                M[pivot, j], M[i, j] = c * a + s * b, c * b - s * a


@_compiled
def _deviation(U: Array, column: int) -> float:
    total = 0.0
    for i in range(len(U)):
        total += U[i, column] * U[i, column]
    return math.sqrt(total)


@_compiled
def _predict(
    m: Array, U: Array, A: Array, d: Array, Qr: Array, a: Array, V: Array, M: Array
) -> None:
    """Step the stacked state (m, U) forward into (a, V), using M as scratch.

    The new state is Y[t] followed by as many older values as `a` has room for.
    """
    k, width = A.shape
    size = len(a)
    for r in range(k):
        total = d[r]
        for c in range(width):
            total += A[r, c] * m[c]
        a[r] = total
    for r in range(k, size):
        a[r] = m[r - k]
    # With G the companion matrix, M = [Qr 0; U G'] has M'M = Q + G C G'.
    for i in range(k):
        for j in range(size):
            M[i, j] = Qr[i, j] if j < k else 0.0
    for i in range(width):
        for r in range(k):
            total = 0.0
            for c in range(i, width):
                total += U[i, c] * A[r, c]
            M[k + i, r] = total
        for r in range(k, size):
            M[k + i, r] = U[i, r - k]
    for j in range(size):
        _eliminate(M, j, j, k + width, size)
    for i in range(size):
        for j in range(size):
            V[i, j] = M[i, j]


@_compiled
def _update(
    m: Array, U: Array, P: Array, Rr: Array, singular: bool, x: Array, M: Array
) -> float:
    """Condition (m, U) in place on the observed entries of x; M is scratch.

    Triangularising [Rr 0; U P' U] leaves, in the row of each measurement, its
    standard deviation given the earlier ones and its gain; below them is the new U.
    A missing value has no column. Return the log density, or +inf if the model fixes
    a measurement exactly and x contradicts it.
    """
    n, k = P.shape
    size = len(m)
    rows = n + size
    error, spread, magnitude = M[rows], M[rows + 1], M[rows + 2]
    seen = 0
    for j in range(n):
        if not math.isnan(x[j]):
            for i in range(rows):
                M[i, seen] = Rr[i, j] if i < n else 0.0
            error[seen], magnitude[seen] = x[j], abs(x[j])
            spread[seen] = _deviation(Rr, j) if singular else 0.0
            for c in range(k):
                if P[j, c] != 0.0:
                    error[seen] -= P[j, c] * m[c]
                    for i in range(c + 1):
                        M[n + i, seen] += U[i, c] * P[j, c]
                    if singular:
                        spread[seen] += abs(P[j, c]) * _deviation(U, c)
                        magnitude[seen] += abs(P[j, c] * m[c])
            seen += 1
    if seen == 0:
        return 0.0
    for c in range(size):
        for i in range(rows):
            M[i, seen + c] = U[i - n, c] if i >= n else 0.0
        spread[seen + c] = _deviation(U, c) if singular else 0.0

    loglik, pivot = 0.0, 0
    for j in range(seen):
        _eliminate(M, pivot, j, rows, seen + size)
        deviation = abs(M[pivot, j])
        if deviation <= _VANISHED * spread[j]:
            if abs(error[j]) > _AGREEMENT * (magnitude[j] + spread[j]):
                return math.inf
            continue
        z = error[j] / M[pivot, j]
        loglik -= math.log(deviation) + (_LOG_2PI + z * z) / 2
        for later in range(j + 1, seen):
            error[later] -= M[pivot, later] * z
        for c in range(size):
            m[c] += M[pivot, seen + c] * z
        pivot += 1
    for c in range(size):
        _eliminate(M, pivot + c, seen + c, rows, seen + size)
        for i in range(size):
            U[i, c] = M[pivot + i, seen + c]
        if singular and _deviation(U, c) <= _VANISHED * spread[seen + c]:
            for i in range(size):
                U[i, c] = 0.0
    return loglik


@_compiled
def _store(m: Array, U: Array, mean: Array, cov: Array) -> None:
    """Write out the moments of Y[t], the first block of the state."""
    for r in range(len(mean)):
        mean[r] = m[r]
        for c in range(r + 1):
            total = 0.0
            for i in range(c + 1):
                total += U[i, r] * U[i, c]
            cov[r, c] = cov[c, r] = total


@_compiled
def _push(m: Array, U: Array, a: Array, V: Array) -> None:
    """Put (a, V) at the front of (m, U), independent of the older values."""
    size = len(a)
    for i in range(len(m) - 1, -1, -1):
        m[i] = a[i] if i < size else m[i - size]
        for j in range(i, len(m)):
            if i >= size:
                U[i, j] = U[i - size, j - size]
            else:
                U[i, j] = V[i, j] if j < size else 0.0


@_compiled
def run_filter(
    X: Array,
    A: Array,
    d: Array,
    Qr: Array,
    P: Array,
    Rr: Array,
    singular: bool,
    m: Array,
    U: Array,
    size: int,
    extra_a1: bool,
    predicted: Array,
    predicted_cov: Array,
    filtered: Array,
    filtered_cov: Array,
) -> tuple[float, int]:
    """Filter X from the prior (m, U), which ends as the last filtered state.

    Each row updates the first `size` entries of the state: all of them in the Kalman
    filter, and only Y[t] in the per-lag recursion. `extra_a1` applies A1 to the
    prediction a second time. Return the log-likelihood, and the first row that
    contradicts the model or -1.
    """
    n, k = P.shape[1], P.shape[2]
    a, V = np.empty(size), np.empty((size, size))
    M = np.empty((n + k + len(m) + 3, n + size))
    loglik = 0.0
    for t in range(len(X)):
        At = A[min(t, len(A) - 1)]
        _predict(m, U, At, d[min(t, len(d) - 1)], Qr, a, V, M)
        _store(a, V, predicted[t], predicted_cov[t])
        density = _update(a, V, P[min(t, len(P) - 1)], Rr, singular, X[t], M)
        if density == math.inf:
            return loglik, t
        loglik += density
        if extra_a1:
            for r in range(k):
                a[r] -= predicted[t, r]
                for c in range(k):
                    a[r] += At[r, c] * predicted[t, c]
        _store(a, V, filtered[t], filtered_cov[t])
        _push(m, U, a, V)
    return loglik, -1


@_compiled
def run_process(A: Array, path: Array) -> None:
    """Add A1 Y[t-1] + ... + Ap Y[t-p] to each row of `path` after the first p."""
    k = A.shape[1]
    lags = A.shape[2] // k
    for t in range(len(path) - lags):
        At = A[min(t, len(A) - 1)]
        for r in range(k):
            for c in range(lags * k):
                path[lags + t, r] += At[r, c] * path[lags + t - 1 - c // k, c % k]
