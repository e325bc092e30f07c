"""The variance-ratio and trace tests of Phillips and Ouliaris (1990)."""

import numpy as np
import scipy

from pyvarbridge.core.matrices import Array, triangle
from pyvarbridge.core.records import RegressionTable
from pyvarbridge.core.terms import Terms
from pyvarbridge.native.cointegration.tables import OuliarisMethod
from pyvarbridge.native.regression import (
    long_run_covariance,
    regression_table,
    residuals_of,
)
from pyvarbridge.native.unitroot.detrended import PaperConvention


def phillips_ouliaris(
    values: Array,
    terms: Terms,
    lags: int,
    method: OuliarisMethod,
    convention: PaperConvention,
) -> tuple[float, RegressionTable | None]:
    """Return the statistic and, for Pu, the regression of the first series.

    That regression's terms are a constant, the other series, and a trend.
    """
    rows = len(values) - 1
    deterministic = terms.matrix(0, len(values))
    # Both statistics use the long-run covariance of the errors of a VAR with one lag.
    errors = residuals_of(values[1:], np.hstack([deterministic[1:], values[:-1]]))
    if method == "Pz":
        levels = values[1:]
        if convention == "paper":
            levels = residuals_of(levels, deterministic[1:])
        scaled = scipy.linalg.solve_triangular(triangle(levels), errors.T, trans="T").T
        return float(rows**2 * np.trace(long_run_covariance(scaled, lags))), None

    constant, trend = np.hsplit(deterministic, [1])
    regressors = np.hstack([constant, values[:, 1:], trend])
    table, residuals = regression_table(values[:, :1], regressors, terms.has_constant)
    scales = errors.std(axis=0)
    precision = np.linalg.inv(long_run_covariance(errors / scales, lags))
    variance_given_others = scales[0] ** 2 / precision[0, 0]
    return float(rows**2 * variance_given_others / np.sum(residuals**2)), table
