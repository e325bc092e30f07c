"""Which coefficients a restricted VAR keeps."""

from dataclasses import replace

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import DataError
from pyvarbridge.core.inputs import MatrixLike
from pyvarbridge.core.matrices import Array, finite_array
from pyvarbridge.core.options import check_number
from pyvarbridge.core.records import VARSpec
from pyvarbridge.models.base.matrix_input import by_name
from pyvarbridge.models.var.estimated_var import EstimatedVAR
from pyvarbridge.native.var import estimation as native


def restricted_spec(
    fit: EstimatedVAR, threshold: float | None, keep: MatrixLike | None
) -> VARSpec:
    """Return the spec of `fit` with the coefficients that `restrict` keeps."""
    if keep is not None and threshold is not None:
        raise DataError("Give either threshold or keep, and not both.")
    if keep is not None:
        mask = _checked_mask(keep, fit.params)
        if fit._spec.keep is not None:
            mask *= fit._spec.keep
        remedy = "Keep at least one."
    elif fit._spec.keep is not None:
        raise DataError(
            "This fit is restricted already. Apply the threshold to the full fit."
        )
    else:
        least_t = check_number("threshold", 2 if threshold is None else threshold)
        mask = fit._engine.run(native.significant_terms, fit._spec, least_t)
        remedy = "Lower the threshold, or say which to keep with keep=."
    emptied = [name for name, row in zip(fit.names, mask) if not row.any()]
    if emptied:
        name = emptied[0]
        raise DataError(f"No term is left in the equation of {str(name)!r}. {remedy}")
    return replace(fit._spec, keep=mask)


def _checked_mask(keep: MatrixLike, params: pd.DataFrame) -> Array:
    """Return `keep` as zeros and ones, laid out like `params`."""
    for axis, labels in enumerate(params.axes):
        keep = by_name(keep, list(labels), [axis])
    mask = finite_array("keep", keep)
    if mask.shape != params.shape or not np.isin(mask, (0, 1)).all():
        raise DataError(
            f"keep must hold 0 and 1, or False and True, in {len(params)} rows and "
            f"{params.shape[1]} columns like params, but its shape is {mask.shape} and "
            f"its values run from {mask.min(initial=1):g} to {mask.max(initial=0):g}."
        )
    return mask
