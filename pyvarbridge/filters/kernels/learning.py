"""Compiled recursions that learn coefficients.

As in roots.py, a covariance is an upper-triangular U with C = U'U.
"""

import math

import numpy as np

from pyvarbridge.core.matrices import Array
from pyvarbridge.filters.kernels.jit import Kernel, unsigned

_LOG_2PI = math.log(2 * math.pi)
# A variance that has shrunk by this factor is zero.
_VANISHED = 1e-26


@Kernel
def _fold(U: Array, v: Array, first: int, stop: int) -> float:
    """Rotate entries `first` to `stop` of v into U; all of them add v v' to U'U.

    Return the product of the cosines.
    """
    cosines = 1.0
    for i in range(first, stop):
        if abs(v[i]) > 1e-150:  # Its square must not underflow.
            r = math.sqrt(U[i, i] * U[i, i] + v[i] * v[i])
            c, s = U[i, i] / r, v[i] / r
            U[i, i], cosines = r, cosines * c
            for j in range(unsigned(i + 1), unsigned(len(v))):
                a, b = U[i, j], v[j]
                U[i, j], v[j] = c * a + s * b, c * b - s * a
    return cosines


@Kernel
def _variances(U: Array, first: int, stop: int, out: Array) -> None:
    """Write the variances of states `first` to `stop` into those places of `out`."""
    for j in range(first, stop):
        out[j] = 0.0
    for i in range(stop):
        for j in range(unsigned(max(i, first)), unsigned(stop)):
            out[j] += U[i, j] * U[i, j]


@Kernel
def _observe(m: Array, U: Array, state: int, value: float, gain: Array) -> float:
    """Condition (m, U) on one state's exact value, and return its log density.

    That state's column is rotated, from the bottom up, into the row `gain`.
    """
    for j in range(len(m)):
        gain[j] = 0.0
    total, r = 0.0, 0.0
    for i in range(state, -1, -1):
        entry = U[i, state]
        if abs(entry) > 1e-150:
            total += entry * entry
            root = math.sqrt(total)
            inverse = 1 / root
            c, s, r = r * inverse, entry * inverse, root
            for j in range(unsigned(i), unsigned(len(m))):
                a, b = gain[j], U[i, j]
                gain[j], U[i, j] = c * a + s * b, c * b - s * a
        U[i, state] = 0.0
    z = (value - m[state]) / r
    for j in range(len(m)):
        m[j] += gain[j] * z
    return -math.log(r) - (_LOG_2PI + z * z) / 2


@Kernel
def run_tracker(
    Z: Array,
    known: Array,
    B: Array,
    Qr: Array,
    Rr: Array,
    drift: Array,
    c: Array,
    m: Array,
    U: Array,
    expected: Array,
    deviation: Array,
    filtered: Array,
    path: Array,
    path_std: Array,
) -> float:
    """Filter the levels Z of a VAR in differences, and learn its coefficients.

        Y[t] = B w[t] + u,  with w[t] = (Y[t-1], ..., Y[t-p], known[t])
        z[t] = Y[t] + e + c[0] * z[t-1] + c[1] * z[t-2] + ...,  observed exactly

    The state (m, U) is (B row by row, z[t], z[t-1], ..., Y[t], ..., Y[t-p+1]), and
    changes in place. With an empty `drift` it has no B, and the given B is used.
    Otherwise this is an extended Kalman filter with dY/dB = I ⊗ w'. Since B comes
    first and depends on nothing else, its rows of U stay triangular in a prediction,
    which so costs the square of B's size and not the cube. `path` may have no rows.
    """
    k, n = B.shape
    q, size = len(drift), len(m)
    width = n - known.shape[1]
    lagged = size - width
    B = m[:q].reshape(k, n) if q else B
    w, y, v = np.empty(n), np.empty(k), np.empty(size)
    before, after = np.empty(size), np.empty(size)
    # The mean goes through the same steps as a row of U, but for the Jacobian's part.
    rows = np.empty((size + 1, size - q))
    loglik = 0.0
    for t in range(len(Z)):
        for j in range(q):
            if drift[j] > 0.0:
                for i in range(size):
                    v[i] = drift[j] if i == j else 0.0
                _fold(U, v, j, size)
        for j in range(n):
            w[j] = m[lagged + j] if j < width else known[t, j - width]
        for i in range(size + 1):
            empty = i < size
            for j in range(size - q):
                v[j] = U[i, q + j] if i < size else m[q + j]
                empty &= v[j] == 0.0
            for r in range(k):
                total = 0.0
                for j in range(unsigned(0 if empty else width)):
                    total += B[r, j] * v[unsigned(lagged - q) + j]
                if i == size:
                    for j in range(width, n):
                        total += B[r, j] * w[j]
                elif i < q:
                    for j in range(unsigned(max(0, i - r * n)), unsigned(n)):
                        total += w[j] * U[i, unsigned(r * n) + j]
                y[r] = total
            for j in range(k, size - q):
                rows[i, j] = v[j - k]
            for r in range(k):
                level = y[r]
                for lag in range(len(c)):
                    level += c[lag, r] * v[lag * k + r]
                rows[i, r], rows[i, lagged - q + r] = level, y[r]
        for j in range(size - q):
            m[q + j] = rows[size, j]
            for i in range(size):
                U[i, q + j] = rows[i, j] if i < q else 0.0
        # Fold in the shocks, and the state's own rows, which are not triangular now.
        for i in range(q - 2 * k, size):
            for j in range(size - q):
                v[q + j] = rows[i, j] if i >= q else 0.0
            for j in range(k if i < q else 0):
                if i < q - k:
                    v[q + j] = v[lagged + j] = Qr[i - q + 2 * k, j]
                else:
                    v[q + j] = Rr[i - q + k, j]
            _fold(U, v, q, size)

        _variances(U, q, size, before)
        for r in range(k):
            expected[t, r], deviation[t, r] = m[q + r], math.sqrt(before[q + r])
        for r in range(k):
            if not math.isnan(Z[t, r]):
                loglik += _observe(m, U, q + r, Z[t, r], v)
        _variances(U, 0 if len(path) else q, size, after)
        for j in range(q, size):
            if 0.0 < after[j] <= _VANISHED * before[j]:
                for i in range(j + 1):
                    U[i, j] = 0.0
        for r in range(k):
            filtered[t, r] = m[lagged + r]
        for j in range(q if len(path) else 0):
            path[t, j], path_std[t, j] = m[j], math.sqrt(after[j])
    return loglik


@Kernel
def run_least_squares(
    rows: Array, R: Array, count: int, errors: Array, deviation: Array
) -> None:
    """Fold `rows` of (regressors, targets) into R, the QR factor of `count` others.

    Also give each row's error of prediction from the rows before it, and that error's
    standard deviation. They mean nothing until those rows determine the coefficients.
    """
    k = errors.shape[1]
    n = len(R) - k
    for t in range(len(rows)):
        v = rows[t].copy()
        # What is left of v is the error times these cosines, 1 / sqrt(1 + leverage).
        cosines = _fold(R, v, 0, n)
        for r in range(k):
            squares = 0.0
            for i in range(n, n + r + 1):
                squares += R[i, n + r] * R[i, n + r]
            errors[t, r] = v[n + r] / cosines
            deviation[t, r] = math.sqrt(squares / max(1, count + t - n)) / abs(cosines)
        _fold(R, v, n, n + k)
