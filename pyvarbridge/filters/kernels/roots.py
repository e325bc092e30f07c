"""Compiled square-root filter recursions.

A covariance C is carried as an upper-triangular U with C = U'U and changed only by
Givens rotations. It therefore stays positive semi-definite and keeps its digits
under a diffuse prior, tiny noise or none at all.

The letters are those of `FilterSpec`, with A = [A1 ... Ap] side by side; Qr and Rr
are the roots of the state and measurement covariances.
"""

import math

import numpy as np

from pyvarbridge.core.matrices import Array
from pyvarbridge.filters.kernels.jit import Kernel

_LOG_2PI = math.log(2 * math.pi)
# With singular noise, a standard deviation that has shrunk by this factor is zero.
_VANISHED = 1e-13
# A measurement that the model fixes exactly may differ from it by this, relatively.
_AGREEMENT = 1e-9


@Kernel
def _angle(a: float, b: float) -> tuple[float, float, float]:
    """Return the r, cosine and sine of the rotation that takes (a, b) to (r, 0)."""
    r = math.sqrt(a * a + b * b)
    if r < 1e-150:  # The squares have underflowed.
        r = math.hypot(a, b)
    return r, a / r, b / r


@Kernel
def _eliminate(M: Array, pivot: int, column: int, rows: int, columns: int) -> None:
    """Rotate the rows below `pivot` into it, until `column` is zero in them."""
    for i in range(pivot + 1, rows):
        if M[i, column] != 0.0:
            M[pivot, column], c, s = _angle(M[pivot, column], M[i, column])
            M[i, column] = 0.0
            for j in range(column + 1, columns):
                a, b = M[pivot, j], M[i, j]
                M[pivot, j], M[i, j] = c * a + s * b, c * b - s * a


@Kernel
def _deviation(U: Array, column: int) -> float:
    total = 0.0
    for i in range(column + 1):
        total += U[i, column] * U[i, column]
    return math.sqrt(total)


@Kernel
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


@Kernel
def _update(
    m: Array,
    U: Array,
    P: Array,
    Rr: Array,
    singular: bool,
    x: Array,
    M: Array,
) -> float:
    """Condition (m, U) in place on the observed entries of x; M is scratch.

    In [U P' U; Rr 0], where P measures the first states, each measurement's column
    is rotated into the last row, which then holds its standard deviation given the
    earlier ones, and its gain, and is set aside. Working upwards keeps U triangular.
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
                M[i, seen] = Rr[rows - 1 - i, j] if i >= size else 0.0
            error[seen], magnitude[seen] = x[j], abs(x[j])
            spread[seen] = _deviation(Rr, j) if singular else 0.0
            for c in range(k):
                weight = P[j, c]
                if weight != 0.0:
                    error[seen] -= weight * m[c]
                    for i in range(c + 1):
                        M[i, seen] += U[i, c] * weight
                    if singular:
                        spread[seen] += abs(weight) * _deviation(U, c)
                        magnitude[seen] += abs(weight * m[c])
            seen += 1
    if seen == 0:
        return 0.0
    for i in range(rows):
        for c in range(size):
            M[i, seen + c] = U[i, c] if i < size else 0.0

    loglik, triangular = 0.0, True
    for j in range(seen):
        last = rows - 1
        for i in range(last - 1, -1, -1):
            if M[i, j] != 0.0:
                M[last, j], cos, sin = _angle(M[last, j], M[i, j])
                for c in range(j + 1, seen):
                    a, b = M[last, c], M[i, c]
                    M[last, c], M[i, c] = cos * a + sin * b, cos * b - sin * a
                for c in range(seen + (min(i, size) if triangular else 0), seen + size):
                    a, b = M[last, c], M[i, c]
                    M[last, c], M[i, c] = cos * a + sin * b, cos * b - sin * a
        deviation = abs(M[last, j])
        if deviation <= _VANISHED * spread[j]:
            if abs(error[j]) > _AGREEMENT * (magnitude[j] + spread[j]):
                return math.inf
            triangular = False
            continue
        z = error[j] / M[last, j]
        loglik -= math.log(deviation) + (_LOG_2PI + z * z) / 2
        for later in range(j + 1, seen):
            error[later] -= M[last, later] * z
        for c in range(size):
            m[c] += M[last, seen + c] * z
        rows -= 1
    if not triangular:
        for c in range(size):
            _eliminate(M, c, seen + c, rows, seen + size)
    for c in range(size if singular else 0):
        spread[c] = _deviation(U, c)
    for i in range(size):
        for c in range(size):
            U[i, c] = M[i, seen + c]
    for c in range(size if singular else 0):
        if _deviation(U, c) <= _VANISHED * spread[c]:
            for i in range(size):
                U[i, c] = 0.0
    return loglik


@Kernel
def _store(m: Array, U: Array, mean: Array, cov: Array) -> None:
    """Write out the moments of Y[t], the first block of the state."""
    for r in range(len(mean)):
        mean[r] = m[r]
        for c in range(r + 1):
            total = 0.0
            for i in range(c + 1):
                total += U[i, r] * U[i, c]
            cov[r, c] = cov[c, r] = total


@Kernel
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


@Kernel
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
    roots: Array,
) -> tuple[float, int]:
    """Filter X from the prior (m, U), which ends as the last filtered state.

    Each row updates the first `size` entries of the state: all of them in the Kalman
    filter, and only Y[t] in the per-lag recursion. `extra_a1` applies A1 to the
    prediction a second time. Return the log-likelihood, and the first row that
    contradicts the model or -1. Outputs with no rows are not written.
    """
    n, k = P.shape[1], P.shape[2]
    a, V = np.empty(size), np.empty((size, size))
    M = np.empty((n + k + len(m) + 3, n + size))
    loglik = 0.0
    for t in range(len(X)):
        At = A[min(t, len(A) - 1)]
        _predict(m, U, At, d[min(t, len(d) - 1)], Qr[min(t, len(Qr) - 1)], a, V, M)
        if len(predicted):
            _store(a, V, predicted[t], predicted_cov[t])
        Pt, Rt = P[min(t, len(P) - 1)], Rr[min(t, len(Rr) - 1)]
        density = _update(a, V, Pt, Rt, singular, X[t], M)
        if density == math.inf:
            return loglik, t
        loglik += density
        if extra_a1:
            for r in range(k):
                a[r] -= predicted[t, r]
                for c in range(k):
                    a[r] += At[r, c] * predicted[t, c]
        if len(filtered):
            _store(a, V, filtered[t], filtered_cov[t])
        for i in range(size if len(roots) else 0):
            for j in range(size):
                roots[t, i, j] = V[i, j]
        _push(m, U, a, V)
    return loglik, -1


@Kernel
def run_smoother(
    A: Array,
    Qr: Array,
    predicted: Array,
    means: Array,
    roots: Array,
    gains: Array,
    spreads: Array,
) -> None:
    """Turn the filtered `means` and `roots` of a model of one lag into smoothed ones.

    Triangularising [U A' U; Qr 0] gives the gain of Y[t] on Y[t+1], and the root of
    what Y[t+1] leaves unknown. The gain is applied to the rows of E: the surprise in
    the next mean, and the next smoothed root. If `gains` has rows, E's root is the
    identity: then the gains, transposed, and those roots are written, and nothing else.
    """
    k = means.shape[1]
    M, E = np.empty((3 * k + 1, 2 * k)), np.empty((k + 1, k))
    for t in range(len(means) - 2, -1, -1):
        At, Qt = A[min(t + 1, len(A) - 1)], Qr[min(t + 1, len(Qr) - 1)]
        M[:] = 0.0
        for i in range(k):
            E[k, i] = means[t + 1, i] - predicted[t + 1, i]
            for j in range(k):
                E[i, j] = (1.0 if i == j else 0.0) if len(gains) else roots[t + 1, i, j]
                M[k + i, j] = Qt[i, j]
                M[i, k + j] = roots[t, i, j]
                for c in range(i, k):
                    M[i, j] += roots[t, i, c] * At[j, c]
        pivot = 0
        for j in range(k):
            _eliminate(M, pivot, j, 2 * k, 2 * k)
            if abs(M[pivot, j]) > _VANISHED * _deviation(M, j):
                for i in range(k + 1):
                    z = E[i, j] / M[pivot, j]
                    for c in range(k):
                        E[i, c] -= z * M[pivot, c] * (c > j)
                        M[2 * k + i, k + c] += z * M[pivot, k + c]
                pivot += 1
        for j in range(k):
            _eliminate(M, pivot + j, k + j, (2 if len(gains) else 3) * k, 2 * k)
            for i in range(k):
                if len(gains):
                    gains[t, i, j] = M[2 * k + i, k + j]
                    spreads[t, i, j] = M[pivot + i, k + j]
                else:
                    roots[t, i, j] = M[pivot + i, k + j]
            means[t, j] += 0.0 if len(gains) else M[3 * k, k + j]


@Kernel
def run_backward_draws(
    predicted: Array, means: Array, gains: Array, spreads: Array, draws: Array
) -> None:
    """Turn standard normal `draws` (runs, rows, k) into states, from the last row back.

    The last of `spreads` is the root of the last filtered covariance.
    """
    rows, k = means.shape
    state = np.empty(k)
    for path in draws:
        for t in range(rows - 1, -1, -1):
            for j in range(k):
                state[j] = means[t, j]
                for i in range(k):
                    state[j] += path[t, i] * spreads[t, i, j]
                    if t < rows - 1:
                        state[j] += (path[t + 1, i] - predicted[t + 1, i]) * gains[
                            t, i, j
                        ]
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
