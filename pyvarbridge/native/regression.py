"""Least squares by QR, which is indifferent to the units of each column."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from pyvarbridge.core.matrices import Array, triangle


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
        params=linalg.solve_triangular(upper, projection),
        residuals=targets - basis @ projection,
        root=linalg.solve_triangular(upper, np.eye(len(upper))),
    )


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
