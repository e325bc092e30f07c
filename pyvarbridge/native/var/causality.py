"""Wald tests of Granger and instantaneous causality (Lütkepohl 2005, section 3.6)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy

from pyvarbridge.core.matrices import Array, standardize, triangle
from pyvarbridge.core.records import Partition, Statistic, VARSpec
from pyvarbridge.native.distributions import chi_squared, fisher
from pyvarbridge.native.regression import residuals_of
from pyvarbridge.native.var.estimation import coefficients, least_squares, shock_divisor


class _WaldParts(NamedTuple):
    """What a Wald test of one block of coefficients needs.

    `basis` is an orthonormal basis of what the tested lags add to the other regressors.
    `root` is the root of the covariance of the targets' coefficients on that basis.
    """

    basis: Array
    root: Array


def granger(spec: VARSpec, groups: Sequence[Partition]) -> list[Statistic]:
    """Test for each group that the causes' lags are zero in the affected equations.

    The coefficients' covariance is sigma ⊗ (Z'Z)^-1, for the regressors Z.
    """
    fit = least_squares(spec)
    results = []
    for cause, effect in groups:
        rows = _lag_columns(spec, cause)
        block = _whiten_by(fit.root[rows].T, fit.params[np.ix_(rows, effect)])
        block = _whiten_by(fit.residuals[:, list(effect)], block.T)
        wald = fit.df * np.sum(block**2)
        results.append(fisher(wald / block.size, block.size, spec.size * fit.df))
    return results


def robust_granger(spec: VARSpec, group: Partition, covariance: str) -> Statistic:
    """Return the same F test under one of White's covariances, such as ``"HC3"``."""
    _, effect = group
    basis, root = _wald_parts(spec, group, covariance)
    tested = (spec.targets[:, list(effect)].T @ basis).ravel()
    wald = np.sum(scipy.linalg.solve_triangular(root, tested, trans="T") ** 2)
    return fisher(wald / len(tested), len(tested), spec.size * (spec.nobs - spec.width))


def bootstrap_granger(
    spec: VARSpec, group: Partition, covariance: str, draws: Array
) -> Array:
    """Return the F statistic of a wild bootstrap under the null, for each row of draws.

    As in vars, the regressors and the coefficients' covariance stay as they are.
    """
    cause, effect = group
    basis, root = _wald_parts(spec, group, covariance)
    others = np.delete(spec.regressors(), _lag_columns(spec, cause), axis=1)
    errors = residuals_of(spec.targets[:, list(effect)], others)
    tested = draws @ _row_products(errors, basis)
    wald = np.sum(scipy.linalg.solve_triangular(root, tested.T, trans="T") ** 2, axis=0)
    return wald / len(root)


def instantaneous(spec: VARSpec, causes: Sequence[tuple[int, ...]]) -> list[Statistic]:
    """Test for each set of causes that its errors are uncorrelated with the others'.

    The covariances s_ij of the errors have T cov(s_ij, s_kl) = s_ik s_jl + s_il s_jk.
    """
    _, errors = coefficients(spec)
    sigma, _ = standardize(errors.T @ errors / shock_divisor(spec))
    results = []
    for cause in causes:
        others = [series for series in range(spec.size) if series not in cause]
        i = np.repeat(cause, len(others))
        j = np.tile(others, len(cause))
        covariance = (
            sigma[np.ix_(i, i)] * sigma[np.ix_(j, j)]
            + sigma[np.ix_(i, j)] * sigma[np.ix_(j, i)]
        )
        wald = spec.nobs * sigma[i, j] @ np.linalg.solve(covariance, sigma[i, j])
        results.append(chi_squared(wald, len(i)))
    return results


def leverage(spec: VARSpec) -> Array:
    """Return the diagonal of the hat matrix: each row's weight on its own fit."""
    basis, _ = np.linalg.qr(spec.regressors())
    return np.sum(basis**2, axis=1)


def _wald_parts(spec: VARSpec, group: Partition, covariance: str) -> _WaldParts:
    cause, effect = group
    regressors = spec.regressors()
    tested = _lag_columns(spec, cause)
    others = np.delete(regressors, tested, axis=1)
    basis, _ = np.linalg.qr(residuals_of(regressors[:, tested], others))
    errors = residuals_of(spec.targets[:, list(effect)], regressors)
    if covariance == "classical":
        root = np.kron(triangle(errors), np.eye(len(tested)))
        return _WaldParts(basis, root / np.sqrt(spec.nobs - spec.width))
    weights = _row_weights(spec, covariance)
    scores = _row_products(errors, basis) * np.sqrt(weights)[:, None]
    return _WaldParts(basis, triangle(scores))


def _row_weights(spec: VARSpec, covariance: str) -> Array:
    """Return the weight of each row's squared error in one of White's covariances."""
    if covariance == "HC0":
        return np.ones(spec.nobs)
    if covariance == "HC1":
        return np.full(spec.nobs, spec.nobs / (spec.nobs - spec.width))
    hat = leverage(spec)
    powers = {"HC2": 1, "HC3": 2, "HC4": np.minimum(4, spec.nobs * hat / spec.width)}
    return (1 - hat) ** -np.asarray(powers[covariance], dtype=float)


def _row_products(first: Array, second: Array) -> Array:
    """Return the Kronecker product of each row of `first` with that of `second`."""
    return (first[:, :, None] * second[:, None, :]).reshape(len(first), -1)


def _lag_columns(spec: VARSpec, series: Sequence[int]) -> list[int]:
    """Return the positions of every lag of `series` among the regressors."""
    return [lag * spec.size + one for lag in range(spec.lags) for one in series]


def _whiten_by(factor: Array, values: Array) -> Array:
    """Return W with W'W = V' (F'F)^-1 V, for `values` V and `factor` F."""
    return scipy.linalg.solve_triangular(triangle(factor), values, trans="T")
