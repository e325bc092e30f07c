"""Least squares by QR, which is indifferent to the units of each column."""

from dataclasses import dataclass

import numpy as np
import scipy

from pyvarbridge.core.matrices import Array, triangle
from pyvarbridge.core.records import GOODNESS, RegressionTable


@dataclass(frozen=True, eq=False)
class Regression:
    """Regressions of several targets on the same regressors Z.

    `params` and `residuals` have a column for each target, and ``root @ root.T`` is
    the inverse of Z'Z.
    """

    params: Array
    residuals: Array
    root: Array

    @property
    def df(self) -> int:
        """The residual degrees of freedom."""
        return len(self.residuals) - len(self.params)

    @property
    def sigma(self) -> Array:
        """The residuals' covariance, with `df` for its divisor."""
        return self.residuals.T @ self.residuals / self.df

    @property
    def std_errors(self) -> Array:
        """The standard errors, laid out like `params`."""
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
    """Return what R's ``summary.lm`` prints for each target, and the residuals.

    Without `intercept`, R squared and F are about zero and not about the mean.
    """
    fit = regress(targets, regressors)
    params = fit.params.T
    std_errors = fit.std_errors.T
    pvalues = 2 * scipy.special.stdtr(fit.df, -np.abs(params / std_errors))

    fitted = targets - fit.residuals
    if intercept:
        fitted = fitted - fitted.mean(axis=0)
    constants = int(intercept)
    slopes = len(fit.params) - constants
    explained = np.sum(fitted**2, axis=0)
    unexplained = np.sum(fit.residuals**2, axis=0)
    total = unexplained + explained
    f_statistic = explained / slopes / (unexplained / fit.df)
    goodness = {
        "residual_se": np.sqrt(unexplained / fit.df),
        "df": np.full(len(total), fit.df),
        "rsquared": explained / total,
        "rsquared_adj": 1 - unexplained / total * (len(targets) - constants) / fit.df,
        "f_statistic": f_statistic,
        "f_df": np.full(len(total), slopes),
        "f_pvalue": scipy.special.fdtrc(slopes, fit.df, f_statistic),
    }
    columns = np.array([goodness[name] for name in GOODNESS]).T
    return RegressionTable(params, std_errors, pvalues, columns), fit.residuals


def residuals_of(targets: Array, regressors: Array) -> Array:
    """Return the residuals of `targets` on `regressors`, of which there may be none."""
    if not regressors.shape[1]:
        return targets
    basis = np.linalg.qr(regressors)[0]
    return targets - basis @ (basis.T @ targets)


def long_run_covariance(errors: Array, lags: int) -> Array:
    """Return Newey and West's estimate, with Bartlett's weights up to `lags`."""
    total = errors.T @ errors
    for lag in range(1, lags + 1):
        products = errors[lag:].T @ errors[:-lag]
        total = total + (1 - lag / (lags + 1)) * (products + products.T)
    return total / len(errors)


def log_det_moments(values: Array) -> float:
    """Return log det(V'V / T) for the T rows V of `values`, by QR."""
    diagonal = np.abs(np.diag(triangle(values)))
    return float(2 * np.sum(np.log(diagonal / np.sqrt(len(values)))))


def gaussian_loglik(errors: Array) -> float:
    """Return the log-likelihood of residuals, at the covariance that maximises it."""
    rows, size = errors.shape
    return float(-rows / 2 * (size * (np.log(2 * np.pi) + 1) + log_det_moments(errors)))


def whiten(values: Array) -> Array:
    """Standardise by the Cholesky factor of V'V / T, up to each column's sign."""
    return np.linalg.qr(values)[0] * np.sqrt(len(values))
