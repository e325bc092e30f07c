"""The digits that dlm keeps when a script calls it on a model as it stands.

The bridge's own calls of dlm need no such allowance. See r/statespace/filter.R.
"""

from dataclasses import replace

import numpy as np

from pyvarbridge.models.statespace.matrices import Matrices
from pyvarbridge.workflow.crosscheck.quantities import TOLERANCE, Quantity

_WIDE_PRIOR = (
    "Where the noise is tiny beside the prior's variance, dlm loses that ratio in "
    "accuracy, and the tolerance is ten times the loss. The native filter loses none."
)


def dlm_accuracy(model: Matrices) -> float:
    """Return ten times the rounding error times the prior's variance over the noise."""
    if len(model.names) == 1:
        return TOLERANCE
    noise = np.linalg.eigvalsh(model.obs_cov).min()
    least = 5e-5 * np.trace(model.state_cov, axis1=-2, axis2=-1).min()
    if noise < least:  # The bridge then extrapolates, by weights whose sizes sum to 31.
        noise = least / 31
    with np.errstate(divide="ignore", invalid="ignore"):
        loss = np.finfo(float).eps * model.prior_cov.max() / noise
        return float(np.fmax(TOLERANCE, 10 ** np.ceil(np.log10(10 * loss))))


def loosened(quantity: Quantity, tolerance: float) -> Quantity:
    """Return `quantity` with a tolerance of at least `tolerance`, and the reason."""
    if quantity.tolerance >= tolerance:
        return quantity
    return replace(quantity, tolerance=tolerance, note=_WIDE_PRIOR)
