"""The filter of a long, plain VAR, on covariances and not roots. This loads numba."""

import math

import numpy as np

from pyvarbridge.core.matrices import Array
from pyvarbridge.filters.jit import compiled


@compiled
def run_plain(
    series: tuple[int, ...],
    states: tuple[int, ...],
    X: Array,
    A: Array,
    d: Array,
    Q: Array,
    r: Array,
    m0: Array,
    C0: Array,
    ceiling: Array,
    predicted: Array,
    filtered: Array,
) -> float:
    """Filter X = Y + e, one value at a time; e has the variances r.

    Only the lengths of `series` and `states` matter: numba takes them as constants, and
    unrolls the loops. Once complete rows leave C as it was, their gains are kept until
    the next gap. Return the log-likelihood, or NaN if a predicted variance passes its
    `ceiling`, above which subtracting covariances would cost digits.
    """
    k, n = len(series), len(states)
    m, C, a = m0.copy(), C0.copy(), np.empty(n)
    AC, before, gain = np.empty((k, n)), np.zeros((n, n)), np.empty((k, n))
    precision, column = np.empty(k), np.empty(n)
    loglik, squares, count = 0.0, 0.0, 0
    steady, was_complete, log_det, product = False, False, 0.0, 1.0
    for t in range(len(X)):
        complete = True
        for j in range(k):
            complete &= not math.isnan(X[t, j])
            total = d[min(t, len(d) - 1), j]
            for c in range(n):
                total += A[j, c] * m[c]
            a[j] = predicted[t, j] = total
        for i in range(k, n):
            a[i] = m[i - k]
        steady &= complete
        if not steady:
            for j in range(k):
                for c in range(n):
                    total = 0.0
                    for i in range(n):
                        total += A[j, i] * C[i, c]
                    AC[j, c] = total
            for i in range(n - 1, k - 1, -1):
                for c in range(k, n):
                    C[i, c] = C[i - k, c - k]
            for j in range(k):
                for c in range(k, n):
                    C[j, c] = C[c, j] = AC[j, c - k]
                for c in range(j + 1):
                    total = Q[j, c]
                    for i in range(n):
                        total += AC[j, i] * A[c, i]
                    C[j, c] = C[c, j] = total
                if not C[j, j] <= ceiling[j]:
                    return math.nan
            settled = complete and t % 4 == 1 and was_complete
            for i in range(n if t % 4 < 2 else 0):
                for c in range(n):
                    settled &= (C[i, c] - before[i, c]) ** 2 <= 1e-30 * C[i, i] * C[
                        c, c
                    ]
                    before[i, c] = C[i, c]
            product = 1.0
            for j in range(k):
                if not math.isnan(X[t, j]):
                    precision[j] = 1 / (C[j, j] + r[j])
                    product *= (C[j, j] + r[j]) / (Q[j, j] + r[j])
                    for c in range(n):
                        column[c] = C[j, c]
                        gain[j, c] = column[c] * precision[j]
                    for i in range(n):
                        for c in range(n):
                            C[i, c] -= gain[j, i] * column[c]
            steady, log_det = settled, math.log(product)
        for j in range(k):
            if not math.isnan(X[t, j]):
                error = X[t, j] - a[j]
                squares, count = squares + error * error * precision[j], count + 1
                for c in range(n):
                    a[c] += gain[j, c] * error
        loglik, was_complete = loglik - log_det / 2, complete
        for c in range(n):
            m[c] = a[c]
        for j in range(k):
            filtered[t, j] = a[j]
    # The determinants above are relative to Q + r, so that they cannot overflow.
    for j in range(k):
        seen = 0
        for t in range(len(X)):
            seen += not math.isnan(X[t, j])
        loglik -= seen * math.log(Q[j, j] + r[j]) / 2
    return loglik - (squares + count * math.log(2 * math.pi)) / 2
