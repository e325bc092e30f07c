"""Least squares that takes one more row at a time, as an updated QR factor.

With the regressors Z and the targets Y side by side, ``[Z Y] = Q R``, and::

    R = [R11 R12]      coefficients = (R11^-1 R12)'
        [ 0  R22]      the residuals' cross-products = R22' R22

So R holds all that a regression needs, and a new row is rotated into it.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from pyvarbridge.core.matrices import Array, covariance_root, triangle, writable
from pyvarbridge.filters.kernels.roots import run_least_squares


@dataclass(frozen=True, eq=False)
class RunningLeastSquares:
    """The `factor` R of a regression of `size` targets, after `count` rows."""

    factor: Array
    count: int
    size: int

    @classmethod
    def empty(cls, width: int, size: int) -> "RunningLeastSquares":
        """Begin with no rows, for `width` regressors and `size` targets."""
        return cls(np.zeros((width + size, width + size)), 0, size)

    @property
    def width(self) -> int:
        """The number of regressors."""
        return len(self.factor) - self.size

    @property
    def params(self) -> Array:
        """The coefficients, with one row for each target."""
        r11 = self.factor[: self.width, : self.width]
        r12 = self.factor[: self.width, self.width :]
        return scipy.linalg.solve_triangular(r11, r12, check_finite=False).T

    @property
    def sigma_root(self) -> Array:
        """The upper-triangular root of the residuals' covariance."""
        r22 = self.factor[self.width :, self.width :]
        return r22 / np.sqrt(self.count - self.width)

    def params_root(self, sigma: Array) -> Array:
        """Return the root of sigma ⊗ (Z'Z)^-1, the covariance of `params` by rows."""
        r11 = self.factor[: self.width, : self.width]
        inverse = scipy.linalg.solve_triangular(r11, np.eye(self.width))
        return np.kron(covariance_root(sigma)[0], triangle(inverse.T))

    def add(
        self, regressors: Array, targets: Array
    ) -> tuple["RunningLeastSquares", Array, Array]:
        """Return the regression with these rows too.

        Also return each row's error, as predicted from the rows before it, and that
        error's standard deviation.
        """
        factor = np.array(self.factor, order="C")
        errors = np.empty(targets.shape)
        deviation = np.empty(targets.shape)
        rows = writable(np.hstack([regressors, targets]))
        for kernel, part in run_least_squares.in_slices(len(rows), factor.size):
            rows_before = self.count + part.start
            kernel(rows[part], factor, rows_before, errors[part], deviation[part])
        after = RunningLeastSquares(factor, self.count + len(rows), self.size)
        return after, errors, deviation
