"""The variance-ratio and trace tests of Phillips and Ouliaris (1990)."""

import numpy as np
import scipy

from pyvarbridge.core.matrices import Array, triangle
from pyvarbridge.core.records import RegressionTable
from pyvarbridge.core.terms import Terms
from pyvarbridge.native.regression import (
    long_run_covariance,
    regression_table,
    residuals_of,
)


def phillips_ouliaris(
    values: Array, terms: Terms, lags: int, method: str, convention: str
) -> tuple[float, RegressionTable | None]:
    """For Pu, also the first series' regression: on a constant, the others, a trend."""
    rows, fixed = len(values) - 1, terms.matrix(0, len(values))
    errors = residuals_of(values[1:], np.hstack([fixed[1:], values[:-1]]))
    if method == "Pz":
        levels = (
            values[1:] if convention == "urca" else residuals_of(values[1:], fixed[1:])
        )
        white = scipy.linalg.solve_triangular(triangle(levels), errors.T, trans="T").T
        return float(rows**2 * np.trace(long_run_covariance(white, lags))), None
    regressors = np.hstack([fixed[:, :1], values[:, 1:], fixed[:, 1:]])
    table, left = regression_table(values[:, :1], regressors, terms.has_constant)
    sizes = errors.std(axis=0)
    given_rest = (
        sizes[0] ** 2 / np.linalg.inv(long_run_covariance(errors / sizes, lags))[0, 0]
    )
    return float(rows**2 * given_rest / np.sum(left**2)), table
