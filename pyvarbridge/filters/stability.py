"""Whether the recursion as published lets its errors grow."""

import numpy as np

from pyvarbridge.core.matrices import companion, standardize
from pyvarbridge.core.records import FilterPath, FilterSpec

# The growth is averaged over so many rows.
_WINDOW = 50


def published_growth(spec: FilterSpec, path: FilterPath) -> float:
    """Return the factor by which an error grows per row; above 1 is unstable.

    The published mean obeys m[t] = (A1 - K P)(A1 m[t-1] + ... + Ap m[t-p]) + K X[t].
    For a constant model the factor is that recursion's spectral radius. Gaps and
    changing matrices change the gain K, so we take the largest average factor over
    windows of rows. K P is I - S[t|t] S[t|t-1]^-1, whichever engine ran.
    """
    finite = np.isfinite(path.predicted_cov + path.filtered_cov).all(axis=(1, 2))
    rows = len(finite) if finite.all() else int(np.argmin(finite))
    if rows == 0:
        return float("inf")
    predicted, scale = standardize(path.predicted_cov[:rows])
    filtered = path.filtered_cov[:rows] / scale[:, :, None] / scale[:, None, :]
    precision = np.linalg.pinv(predicted, 1e-12, hermitian=True)
    gain_times_design = (predicted - filtered) @ precision
    gain_times_design *= scale[:, :, None] / scale[:, None, :]
    coefs = spec.coefs[:rows]
    closed_loop = (coefs[:, 0] - gain_times_design)[:, None] @ coefs

    width = min(_WINDOW, rows)
    starts = np.append(np.arange(0, rows - width, width), rows - width)
    product = companion(closed_loop[starts])
    # The products are scaled down as they grow, so that they cannot overflow.
    log_size = np.zeros(len(starts))
    for offset in range(1, width):
        product = companion(closed_loop[starts + offset]) @ product
        size = np.maximum(np.abs(product).max(axis=(1, 2)), np.finfo(float).tiny)
        product /= size[:, None, None]
        log_size += np.log(size)
    radius = np.abs(np.linalg.eigvals(product)).max(axis=1)
    return float(np.max(radius ** (1 / width) * np.exp(log_size / width)))
