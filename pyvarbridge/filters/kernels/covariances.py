"""The filter and the smoother of a well-conditioned VAR, on covariances.

The state is (Y[t], ..., Y[t-p+1]), and X = Y + e, with the variances `noise`. The
companion matrix is never formed: its first k rows are A, and the others only copy.
"""

import math

import numpy as np

from pyvarbridge.core.matrices import Array
from pyvarbridge.filters.kernels.jit import Kernel, unsigned

# From so many states on, a call of BLAS is faster than a loop.
_BLAS = 8


@Kernel
def run_filter(
    X: Array,
    A: Array,
    d: Array,
    Q: Array,
    noise: Array,
    ceiling: Array,
    m: Array,
    C: Array,
    predicted: Array,
    predicted_cov: Array,
    filtered: Array,
    filtered_cov: Array,
    gains: Array,
) -> float:
    """Filter one value at a time, from (m, C), which end as the last filtered state.

    The outputs take as many of the first states as they have room for. A row of `gains`
    has each value's gain, then its error, and its precision or 0 if it is missing.
    Return the log-likelihood, or NaN once a variance passes its `ceiling`, above which
    subtracting covariances would cost digits.
    """
    k = unsigned(A.shape[0])
    n = unsigned(A.shape[1])
    means = unsigned(predicted.shape[1])
    covs = unsigned(predicted_cov.shape[1])
    a = np.empty(n)
    AT = A.T.copy()
    AC = np.empty((k, n))
    top = np.empty((k, k))  # A C A'
    before = np.zeros((n, n))  # An earlier predicted covariance.
    # For each value: its covariance with the state over its deviation, and one over it.
    scaled = np.empty((k, n))
    inverse = np.empty(k)
    on_lags = np.empty((k, n - k))
    learned = np.empty((n - k, n - k))
    # The sums and the running product from which the log-likelihood is made.
    squares = logs = 0.0
    product = factor = 1.0
    count = 0
    run = 0
    steady = False
    for j in range(n):
        if not C[j, j] <= ceiling[j % k]:
            return math.nan
    for t in range(unsigned(len(X))):
        run += 1  # It counts the complete rows up to this one.
        for j in range(k):
            run *= not math.isnan(X[t, j])
            total = d[t, j] if len(d) > 1 else d[0, j]
            for c in range(n):
                total += A[j, c] * m[c]
            a[j] = total
        for i in range(k, n):
            a[i] = m[i - k]
        for i in range(means):
            predicted[t, i] = a[i]
        # Once complete rows leave C as it was, their gains hold until the next gap.
        steady = steady and run > 0
        if not steady:
            if n >= _BLAS:
                np.dot(A, C, AC)
                np.dot(AC, AT, top)
            else:
                for j in range(k):
                    for c in range(n):
                        total = 0.0
                        for i in range(n):
                            total += A[j, i] * C[c, i]
                        AC[j, c] = total
                    for c in range(j + unsigned(1)):
                        total = 0.0
                        for i in range(n):
                            total += AC[j, i] * A[c, i]
                        top[j, c] = total
            for back in range(n - k):
                i = n - k - back - unsigned(1)
                for c in range(n - k):
                    C[i + k, c + k] = C[i, c]
            for j in range(k):
                for c in range(n - k):
                    C[j, c + k] = C[c + k, j] = AC[j, c]
                for c in range(j + unsigned(1)):
                    C[j, c] = C[c, j] = top[j, c] + Q[j, c]
                if not C[j, j] <= ceiling[j]:
                    return math.nan
            # Every eighth row, C is compared with that of the row before.
            settled = run > 8 and run % 8 == 1
            for i in range(n if run > 7 and run % 8 < 2 else unsigned(0)):
                for c in range(n):
                    change = C[i, c] - before[i, c]
                    relative = (change / C[i, i]) * (change / C[c, c])
                    settled &= relative <= 1e-30 or change == 0
                    before[i, c] = C[i, c]
            for i in range(covs):
                for c in range(covs):
                    predicted_cov[t, i, c] = C[i, c]
            factor = 1.0
            for j in range(k):
                if not math.isnan(X[t, j]):
                    inverse[j] = weight = 1 / math.sqrt(C[j, j] + noise[j])
                    factor *= weight * math.sqrt(Q[j, j] + noise[j])
                    for c in range(n):
                        scaled[j, c] = C[j, c] * weight
                    for i in range(k):
                        share = scaled[j, i]
                        for c in range(n):
                            C[i, c] -= share * scaled[j, c]
                    for c in range(n):  # This form keeps its digits under tiny noise.
                        C[j, c] = scaled[j, c] * (weight * noise[j])
                    for c in range(k):
                        C[c, j] = C[j, c]
            # No gain depends on the lags' own block, so that is updated only once.
            for j in range(k):
                for c in range(n - k):
                    C[c + k, j] = C[j, c + k]
                    on_lags[j, c] = 0.0 if math.isnan(X[t, j]) else scaled[j, c + k]
            if n > k and n >= _BLAS:
                np.dot(on_lags.T, on_lags, learned)
            for i in range(n - k):
                for c in range(i + unsigned(1) if n < _BLAS else unsigned(0)):
                    learned[i, c] = 0.0
                    for j in range(k):
                        learned[i, c] += on_lags[j, i] * on_lags[j, c]
            for i in range(n - k):
                for c in range(i + unsigned(1)):
                    C[c + k, i + k] = C[i + k, c + k] = C[i + k, c + k] - learned[i, c]
            steady = settled
        else:
            for i in range(covs):
                for c in range(covs):
                    predicted_cov[t, i, c] = before[i, c]
        for j in range(k):
            if not math.isnan(X[t, j]):
                error = X[t, j] - a[j]
                z = error * inverse[j]
                squares += z * z
                count += 1
                for c in range(n):
                    a[c] += scaled[j, c] * z
                if noise[j] == 0.0:
                    a[j] = X[t, j]
                if len(gains):
                    for c in range(n):
                        gains[t, j, c] = scaled[j, c] * inverse[j]
                    gains[t, j, -2] = error
                    gains[t, j, -1] = inverse[j] * inverse[j]
        product *= factor
        if product < 1e-100:
            logs += math.log(product)
            product = 1.0
        for c in range(n):
            m[c] = a[c]
        for i in range(means):
            filtered[t, i] = a[i]
        for i in range(covs):
            for c in range(covs):
                filtered_cov[t, i, c] = C[i, c]
    # The determinants above are relative to Q + noise, so that they cannot overflow.
    for j in range(k):
        seen = 0
        for t in range(unsigned(len(X))):
            seen += not math.isnan(X[t, j])
        logs -= seen * math.log(Q[j, j] + noise[j]) / 2
    return logs + math.log(product) - (squares + count * math.log(2 * math.pi)) / 2


@Kernel
def _multiply(left: Array, right: Array, out: Array) -> None:
    """Write the product of two matrices into `out`, which is square."""
    if len(out) >= _BLAS:
        np.dot(left, right, out)
        return
    for i in range(unsigned(len(out))):
        for c in range(unsigned(len(out))):
            total = 0.0
            for j in range(unsigned(len(right))):
                total += left[i, j] * right[j, c]
            out[i, c] = total


@Kernel
def run_smoother(
    A: Array,
    gains: Array,
    filtered: Array,
    filtered_cov: Array,
    r: Array,
    N: Array,
    smoothed: Array,
    smoothed_cov: Array,
) -> None:
    """Go back with Durbin and Koopman's r and N (2012, 6.4), which change in place.

    They correct the filtered moments, and not the predicted ones, so that a state that
    is known almost exactly keeps its digits.
    """
    k = unsigned(A.shape[0])
    n = unsigned(A.shape[1])
    AT = A.T.copy()
    w = np.empty(n)
    one = np.empty((n, n))
    two = np.empty((n, n))
    for t in range(len(filtered) - 1, -1, -1):
        C = filtered_cov[t]
        _multiply(C, N, one)
        _multiply(one, C, two)
        for i in range(n):
            total = filtered[t, i]
            for c in range(n):
                total += C[i, c] * r[c]
                smoothed_cov[t, i, c] = C[i, c] - (two[i, c] + two[c, i]) / 2
            smoothed[t, i] = total
        for back in range(k):
            j = k - back - unsigned(1)
            precision = gains[t, j, -1]
            if precision > 0.0:
                news = gains[t, j, -2] * precision
                own = precision
                if n >= 2 * _BLAS:
                    np.dot(N, gains[t, j, :-2], w)
                else:
                    for i in range(n):
                        total = 0.0
                        for c in range(n):
                            total += N[i, c] * gains[t, j, c]
                        w[i] = total
                for c in range(n):
                    news -= gains[t, j, c] * r[c]
                    own += gains[t, j, c] * w[c]
                    N[j, c] -= w[c]
                    N[c, j] -= w[c]
                r[j] += news
                N[j, j] += own
        for i in range(n):
            w[i] = r[i + k] if i + k < n else 0.0
            for j in range(k):
                w[i] += AT[i, j] * r[j]
        for i in range(n):
            r[i] = w[i]
        for _ in range(2):  # Each pass multiplies by the companion, and transposes.
            _multiply(AT, N[:k], one)
            for i in range(n - k):
                for c in range(n):
                    one[i, c] += N[i + k, c]
            for i in range(n):
                for c in range(n):
                    N[i, c] = one[c, i]
