"""When bootstrap bands hold the true response less often than they say.

Least squares underestimates a root r from n rows by about (1 + 3 r) / n. The bootstrap
draws from the estimated model and estimates again, so its bands are off by twice that.
The root's standard error is about sqrt((1 - r^2) / n). When the first is a large part
of the second, the bands miss. docs/reference/advice.md has the measured coverage.
"""

import numpy as np

from pyvarbridge.core.matrices import Array, companion_roots, lag_matrices
from pyvarbridge.core.records import VARSpec

_LEAST_ROOT = 0.6
# A shift of this many standard errors takes a 95% band down to about 87%.
_LARGEST_HARMLESS_SHIFT = 0.8


def persistence_cautions(spec: VARSpec, params: Array, level: float) -> tuple[str, ...]:
    """Return a caution if the model with `params` is too persistent for its sample."""
    coefs = lag_matrices(params, spec.lags)
    # With several lags, their sum can show persistence that no single root does.
    root = max(
        _largest_free_root(companion_roots(coefs), spec),
        _largest_free_root(np.linalg.eigvals(coefs.sum(axis=0)), spec),
    )
    shift = 2 * (1 + 3 * root) / spec.nobs
    standard_error = np.sqrt(max(1 - root**2, 0) / spec.nobs)
    if root < _LEAST_ROOT or shift < _LARGEST_HARMLESS_SHIFT * standard_error:
        return ()
    return (
        f"The model is persistent for its {spec.nobs:,} rows: a root, or the sum of "
        f"the lags, is {root:.2f}. Least squares underestimates persistence, so the "
        "bands of the impulse responses hold the truth less often than "
        f"{100 * level:g}% of the time. With a root of 0.9 and 100 rows, 95% bands "
        "hold it about two times in three.",
    )


def _largest_free_root(roots: np.ndarray, spec: VARSpec) -> float:
    """Return the size of the largest estimated root that makes shocks persist."""
    if spec.relations is not None:  # Its unit roots are imposed, and so have no bias.
        imposed = np.argsort(np.abs(roots - 1))[: spec.size - spec.relations.rank]
        roots = np.delete(roots, imposed)
    # A root with a negative real part makes the responses alternate.
    return float(np.abs(roots[roots.real > 0]).max(initial=0))
