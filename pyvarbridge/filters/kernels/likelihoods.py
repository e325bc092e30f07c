"""One model's likelihood at many variances at once.

The last axis of every array runs over those trials, so that the processor takes several
in one step. A covariance is U D U', with a unit upper-triangular U (Bierman 1977).
That keeps its digits under a wide prior, and needs neither roots nor branches.
"""

import math

import numpy as np

from pyvarbridge.core.matrices import Array
from pyvarbridge.filters.kernels.jit import Kernel, unsigned


@Kernel
def run_likelihoods(
    X: Array,
    G: Array,
    P: Array,
    Q: Array,
    R: Array,
    m: Array,
    U: Array,
    D: Array,
    loss: Array,
) -> None:
    """Filter x[t] = G x[t-1] + w and X = P x + e, from (m, U, D), changed in place.

    Q and R are the variances of w and e, and R is positive. Add minus twice the
    log-likelihood, less its constant, to `loss`.
    """
    n, trials = unsigned(len(G)), unsigned(len(loss))
    W, weights = np.empty((n, 2 * len(G), trials)), np.empty((2 * len(G), trials))
    a, f, b = np.empty((n, trials)), np.empty((n, trials)), np.empty((n, trials))
    error, spread, ratio = np.empty(trials), np.empty(trials), np.empty(trials)
    product, one = np.ones(trials), unsigned(1)
    for t in range(len(X)):
        # The rows of W = [G U, I] are made orthogonal under the weights [D, Q].
        for i in range(n):
            for s in range(trials):
                a[i, s], weights[i, s], weights[n + i, s] = 0.0, D[i, s], Q[i, s]
            for c in range(n):
                for s in range(trials):
                    W[i, c, s], W[i, n + c, s] = 0.0, 1.0 if i == c else 0.0
            for j in range(n):
                move = G[i, j]
                if move != 0.0:
                    for s in range(trials):
                        a[i, s] += move * m[j, s]
                    for c in range(j, n):
                        for s in range(trials):
                            W[i, c, s] += move * U[j, c, s]
        for back in range(n):
            j = n - one - back
            for s in range(trials):
                m[j, s], spread[s] = a[j, s], 1e-300
            for c in range(n + n):
                for s in range(trials):
                    spread[s] += weights[c, s] * W[j, c, s] * W[j, c, s]
            for s in range(trials):
                D[j, s] = spread[s]
            for i in range(j):
                for s in range(trials):
                    ratio[s] = 0.0
                for c in range(n + n):
                    for s in range(trials):
                        ratio[s] += weights[c, s] * W[i, c, s] * W[j, c, s]
                for s in range(trials):
                    U[i, j, s] = ratio[s] = ratio[s] / spread[s]
                for c in range(n + n):
                    for s in range(trials):
                        W[i, c, s] -= ratio[s] * W[j, c, s]
        row = t if len(P) > 1 else 0
        for seen in range(X.shape[1]):
            value = X[t, seen]
            if math.isnan(value):
                continue
            for s in range(trials):
                error[s], spread[s] = value, R[seen, s]
            for j in range(n):
                for s in range(trials):
                    error[s] -= P[row, seen, j] * m[j, s]
                    f[j, s] = P[row, seen, j]
                for i in range(j):
                    load = P[row, seen, i]
                    for s in range(trials if load != 0.0 else unsigned(0)):
                        f[j, s] += load * U[i, j, s]
            for j in range(n):
                for i in range(j):
                    for s in range(trials):
                        before = U[i, j, s]
                        U[i, j, s] -= b[i, s] * f[j, s] / spread[s]
                        b[i, s] += before * D[j, s] * f[j, s]
                for s in range(trials):
                    b[j, s] = D[j, s] * f[j, s]
                    after = spread[s] + b[j, s] * f[j, s]
                    D[j, s], spread[s] = D[j, s] * (spread[s] / after), after
            for s in range(trials):
                ratio[s] = error[s] / spread[s]
                loss[s] += error[s] * ratio[s]
                product[s] *= spread[s]
            for j in range(n):
                for s in range(trials):
                    m[j, s] += b[j, s] * ratio[s]
            for s in range(trials):  # One logarithm serves for many values.
                if not 1e-70 < product[s] < 1e70:
                    loss[s], product[s] = loss[s] + math.log(product[s]), 1.0
    for s in range(trials):
        loss[s] += math.log(product[s])
