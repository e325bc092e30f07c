"""Least squares by QR, which is indifferent to the units of each column."""

from dataclasses import dataclass

import numpy as np
import scipy

from pyvarbridge.core.matrices import Array, triangle
from pyvarbridge.core.records import RegressionTable


@dataclass(frozen=True, eq=False)
class Regression:
    """`params` has one column per target; ``root @ root.T`` is (Z'Z)^-1."""

    params: Array
    residuals: Array
    root: Array

    @property
    def df(self) -> int:
        return len(self.residuals) - len(self.params)

    @property
    def sigma(self) -> Array:
        return self.residuals.T @ self.residuals / self.df

    @property
    def std_errors(self) -> Array:
        variances = np.sum(self.residuals**2, axis=0) / self.df
        return np.outer(np.linalg.norm(self.root, axis=1), np.sqrt(variances))


def regress(targets: Array, regressors: Array) -> Regression:
    """Regress each column of `targets` on `regressors`, which have full rank."""
    basis, upper = np.linalg.qr(regressors)
    projection = basis.T @ targets
    return Regression(
        params=scipy.linalg.solve_triangular(upper, projection, check_finite=False),
        residuals=targets - basis @ projection,
        root=scipy.linalg.solve_triangular(
            upper, np.eye(len(upper)), check_finite=False
        ),
    )


def regression_table(
    targets: Array, regressors: Array, intercept: bool
) -> tuple[RegressionTable, Array]:
    """Return the table and the residuals.

    Without `intercept`, R squared and F are about zero and not about the mean.
    """
    fit = regress(targets, regressors)
    params, errors = fit.params.T, fit.std_errors.T
    left, slopes = np.sum(fit.residuals**2, axis=0), len(fit.params) - intercept
    fitted = targets - fit.residuals
    explained = np.sum((fitted - intercept * fitted.mean(axis=0)) ** 2, axis=0)
    unexplained, f = left / (left + explained), explained / slopes / (left / fit.df)
    ones = np.ones(len(left))
    goodness = [
        np.sqrt(left / fit.df),
        fit.df * ones,
        explained / (left + explained),
        1 - unexplained * (len(targets) - intercept) / fit.df,
        f,
        slopes * ones,
        scipy.special.fdtrc(slopes, fit.df, f),
    ]
    pvalues = 2 * scipy.special.stdtr(fit.df, -np.abs(params / errors))
    table = RegressionTable(params, errors, pvalues, np.array(goodness).T)
    return table, fit.residuals


def residuals_of(targets: Array, regressors: Array) -> Array:
    """What is left of `targets`. There may be no regressors."""
    if not regressors.shape[1]:
        return targets
    basis = np.linalg.qr(regressors)[0]
    return targets - basis @ (basis.T @ targets)


def long_run_covariance(errors: Array, lags: int) -> Array:
    """Newey and West's estimate, with Bartlett's weights."""
    total = errors.T @ errors
    for lag in range(1, lags + 1):
        products = errors[lag:].T @ errors[:-lag]
        total = total + (1 - lag / (lags + 1)) * (products + products.T)
    return total / len(errors)


def log_det_moments(values: Array) -> float:
    """Return log det(V'V / T), without forming the product."""
    diagonal = np.abs(np.diag(triangle(values)))
    return float(2 * np.sum(np.log(diagonal / np.sqrt(len(values)))))


def gaussian_loglik(errors: Array) -> float:
    """The log-likelihood of residuals, at the covariance that maximises it."""
    rows, size = errors.shape
    return float(-rows / 2 * (size * (np.log(2 * np.pi) + 1) + log_det_moments(errors)))


def whiten(values: Array) -> Array:
    """Standardise by the Cholesky factor of V'V / T, up to each column's sign."""
    return np.linalg.qr(values)[0] * np.sqrt(len(values))
