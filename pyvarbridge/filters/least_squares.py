"""Least squares that takes one more row at a time, as an updated QR factor."""

from dataclasses import dataclass

import numpy as np
import scipy

from pyvarbridge.core.matrices import Array, covariance_root, triangle, writable
from pyvarbridge.filters.kernels.roots import run_least_squares


@dataclass(frozen=True, eq=False)
class Moments:
    """The R of [regressors targets] = Q R over `count` rows, with `size` targets."""

    factor: Array
    count: int
    size: int

    @classmethod
    def empty(cls, width: int, size: int) -> "Moments":
        return cls(np.zeros((width + size,) * 2), 0, size)

    @property
    def width(self) -> int:
        return len(self.factor) - self.size

    @property
    def params(self) -> Array:
        """One row per equation."""
        top = self.factor[: self.width]
        return scipy.linalg.solve_triangular(
            top[:, : self.width], top[:, self.width :], check_finite=False
        ).T

    @property
    def sigma_root(self) -> Array:
        return self.factor[self.width :, self.width :] / np.sqrt(
            self.count - self.width
        )

    def params_root(self, sigma: Array) -> Array:
        """The root of sigma ⊗ (Z'Z)^-1, the covariance of `params` row by row."""
        upper = self.factor[: self.width, : self.width]
        inverse = scipy.linalg.solve_triangular(upper, np.eye(self.width))
        return np.kron(covariance_root(sigma)[0], triangle(inverse.T))

    def add(self, regressors: Array, targets: Array) -> tuple["Moments", Array, Array]:
        """Also return each row's prediction error and its standard deviation."""
        factor = np.array(self.factor, order="C")
        errors, deviation = np.empty((2, *targets.shape))
        rows = writable(np.hstack([regressors, targets]))
        for run, part in run_least_squares.in_slices(len(rows), factor.size):
            run(
                rows[part],
                factor,
                self.count + part.start,
                errors[part],
                deviation[part],
            )
        return Moments(factor, self.count + len(rows), self.size), errors, deviation
