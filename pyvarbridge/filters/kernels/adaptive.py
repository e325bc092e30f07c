"""The compiled step of every member's filter."""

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

    Give each member's error and its variance. An error beyond `cut` deviations is given
    the variance at which it would be just that far out. A target may be NaN.
    """
    count, members, width = means.shape
    gain = np.empty(width)
    for i in range(count):
        x = regressors[i]
        for m in range(members):
            b, P = means[i, m], covs[i, m]
            error, spread = targets[i], variances[i]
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
            errors[i, m], spreads[i, m] = error, spread
            if error != error:
                continue
            root = np.sqrt(max(spread, (error / cut) ** 2))
            for a in range(width):
                gain[a] /= root
            for a in range(width):
                if gain[a] != 0.0:
                    b[a] += gain[a] * error / root
                    for c in range(unsigned(width)):
                        P[a, c] -= gain[a] * gain[c]
