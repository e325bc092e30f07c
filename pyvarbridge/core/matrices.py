"""Float arrays and covariance matrices: checks, roots and the companion form."""

from typing import TypeAlias

import numpy as np
import numpy.typing as npt

from pyvarbridge.core.errors import DataError

Array: TypeAlias = npt.NDArray[np.float64]
ComplexArray: TypeAlias = npt.NDArray[np.complex128]
#: Positions in an array, as the compiled kernels take them.
Places: TypeAlias = npt.NDArray[np.uint32]

_EPS = float(np.finfo(float).eps)
# How far a correlation matrix may miss symmetry or definiteness through rounding.
_ROUNDING = 1e-10


def finite_array(name: str, value: npt.ArrayLike) -> Array:
    """Return a fresh C-ordered float64 copy of `value`, which must be finite."""
    try:
        if np.iscomplexobj(value):
            raise TypeError
        array = np.array(value, dtype=np.float64, order="C")
    except (TypeError, ValueError):
        raise DataError(f"{name} must hold real numbers in a regular shape.") from None
    if not np.isfinite(array).all():
        raise DataError(f"{name} holds a missing or infinite value: give every entry.")
    return array


def writable(array: Array) -> Array:
    """Return `array` as writable, C-ordered float64, copying only if it is not.

    numba compiles again for each memory layout, and for read-only arrays.
    """
    if array.flags.carray and array.dtype == np.float64:
        return array
    return np.array(array, np.float64, order="C")


def as_covariance(name: str, value: npt.ArrayLike, size: int) -> Array:
    """Expand a number, a diagonal or a matrix to a checked covariance matrix."""
    if isinstance(value, (int, float)) and 0 <= value < np.inf:
        return value * np.eye(size)
    matrix = finite_array(name, value)
    if matrix.shape in ((), (size,)):
        matrix = np.diag(np.broadcast_to(matrix, size))
    if matrix.shape != (size, size):
        raise DataError(
            f"{name} must be a number, {size} variances or a {size} by {size} "
            f"matrix, but its shape is {matrix.shape}."
        )
    if (np.diag(matrix) < 0).any():
        raise DataError(f"{name} holds a negative variance: give zero or more.")
    correlation, _ = standardize(matrix)
    if np.abs(correlation - correlation.T).max() > _ROUNDING:
        raise DataError(
            f"{name} is not symmetric. If rounding is the cause, pass the average "
            "of the matrix and its transpose."
        )
    constant = np.diag(matrix) == 0
    if matrix[constant].any() or np.linalg.eigvalsh(correlation)[0] < -_ROUNDING:
        raise DataError(
            f"{name} is not positive semi-definite, so it is not a covariance "
            "matrix. Check its off-diagonal entries."
        )
    return (matrix + matrix.T) / 2


def standardize(covariance: Array) -> tuple[Array, Array]:
    """Split covariances into correlations and scales, with scale 1 for a constant."""
    scale = np.sqrt(np.diagonal(covariance, axis1=-2, axis2=-1))
    scale = np.where(scale > 0, scale, 1.0)
    return covariance / scale[..., :, None] / scale[..., None, :], scale


def triangle(values: Array) -> Array:
    """Return the R of a QR decomposition, so that R'R = V'V."""
    return np.asarray(np.linalg.qr(values, mode="r"))


def covariance_root(covariance: Array) -> tuple[Array, bool]:
    """Return an upper-triangular U with U'U = `covariance`, and whether U is singular.

    Rank is judged on the correlations, so that units do not matter.
    """
    variances = covariance.diagonal()
    if np.count_nonzero(covariance) == np.count_nonzero(variances):
        return np.sqrt(np.abs(covariance, order="C")), not variances.all()
    correlation, scale = standardize(covariance)
    values, vectors = np.linalg.eigh(correlation)
    null = values <= 4 * len(values) * _EPS
    root = np.sqrt(np.where(null, 0.0, values))[:, None] * vectors.T
    root[:, np.diag(covariance) == 0] = 0.0
    upper = triangle(root) * scale
    # Fixed signs make seeded draws the same under every LAPACK.
    upper *= np.where(np.diag(upper) < 0, -1.0, 1.0)[:, None]
    return np.ascontiguousarray(upper), bool(null.any())


def conditional_variances(covariance: Array) -> Array:
    """Return each variable's variance given all the others."""
    variances: Array = 1 / np.linalg.inv(covariance).diagonal()
    return variances


def side_by_side(coefs: Array) -> Array:
    """Turn (..., lags, k, k) into (..., k, lags * k), that is [A1 ... Ap]."""
    *lead, lags, size, _ = coefs.shape
    return np.swapaxes(coefs, -3, -2).reshape(*lead, size, lags * size)


def lag_matrices(params: Array, lags: int) -> Array:
    """Take (..., lags, k, k) from the leading columns of tables laid out like Bcoef."""
    *lead, size, _ = params.shape
    blocks = params[..., : lags * size].reshape(*lead, size, lags, size)
    return np.array(np.swapaxes(blocks, -3, -2), order="C")


def companion(coefs: Array) -> Array:
    """Return the transition matrix of the stacked state (Y[t], ..., Y[t-p+1])."""
    top = side_by_side(coefs)
    *lead, size, width = top.shape
    shift = np.broadcast_to(np.eye(width - size, width), (*lead, width - size, width))
    return np.concatenate([top, shift], axis=-2)


def companion_roots(coefs: Array) -> ComplexArray:
    """Return the companion matrix's eigenvalues, largest modulus first."""
    roots = np.linalg.eigvals(companion(coefs)).astype(np.complex128)
    return roots[np.argsort(-np.abs(roots), kind="stable")]
