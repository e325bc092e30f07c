"""The compiled Kalman step of every member of the adaptive method.

For one member, with coefficients b, their covariance P, regressors x and target y::

    P <- P + diag(steps) * variance          the coefficients drift
    error = y - b'x
    spread = x'P x + variance                the error's variance
    s = max(spread, (error / cut) ** 2)      an outlier is given a larger one
    b <- b + P x * error / s
    P <- P - P x x'P / s
"""

import numpy as np

from pyvarbridge.core.matrices import Array
from pyvarbridge.filters.kernels.jit import Kernel, unsigned


@Kernel
def learn(
    means: Array,
    covs: Array,
    steps: Array,
    regressors: Array,
    targets: Array,
    variances: Array,
    cut: float,
    errors: Array,
    spreads: Array,
) -> None:
    """Move `means` (k, members, n) and `covs` on by one row, in place.

    Write each member's error into `errors`, and its variance into `spreads`. Where a
    target is NaN, the coefficients only drift.
    """
    count, members, width = means.shape
    gain = np.empty(width)
    for i in range(count):
        x = regressors[i]
        for m in range(members):
            b = means[i, m]
            P = covs[i, m]
            error = targets[i]
            spread = variances[i]
            for a in range(width):
                P[a, a] += steps[i, m, a] * variances[i]
                gain[a] = 0.0
            for a in range(width):
                error -= b[a] * x[a]
                if P[a, a] != 0.0:  # Many members leave out most regressors.
                    for c in range(unsigned(width)):
                        gain[c] += P[a, c] * x[a]
            for a in range(width):
                spread += gain[a] * x[a]
            errors[i, m] = error
            spreads[i, m] = spread
            if error != error:  # It is NaN.
                continue
            root = np.sqrt(max(spread, (error / cut) ** 2))
            for a in range(width):
                gain[a] /= root
            for a in range(width):
                if gain[a] != 0.0:
                    b[a] += gain[a] * error / root
                    for c in range(unsigned(width)):
                        P[a, c] -= gain[a] * gain[c]
