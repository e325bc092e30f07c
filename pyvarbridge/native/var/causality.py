"""Wald tests of Granger and instantaneous causality (Lütkepohl 2005, section 3.6)."""

from collections.abc import Sequence

import numpy as np
import scipy

from pyvarbridge.core.matrices import Array, standardize, triangle
from pyvarbridge.core.records import Partition, Statistic, VARSpec
from pyvarbridge.native.distributions import chi_squared, fisher
from pyvarbridge.native.regression import residuals_of
from pyvarbridge.native.var.estimation import coefficients, least_squares, shock_divisor


def granger(spec: VARSpec, groups: Sequence[Partition]) -> list[Statistic]:
    """Test blocks B of coefficients, whose covariance is sigma ⊗ (Z'Z)^-1."""
    fit = least_squares(spec)
    results = []
    for cause, effect in groups:
        rows = _lags_of(spec, cause)
        block = _unmix(fit.root[rows].T, fit.params[np.ix_(rows, effect)])
        block = _unmix(fit.residuals[:, list(effect)], block.T)
        wald = fit.df * np.sum(block**2)
        results.append(fisher(wald / block.size, block.size, spec.size * fit.df))
    return results


def robust_granger(spec: VARSpec, group: Partition, covariance: str) -> Statistic:
    """The same F test under one of White's covariances, such as ``"HC3"``."""
    influence, root = _wald_parts(spec, group, covariance)
    tested = (spec.targets[:, list(group[1])].T @ influence).ravel()
    wald = np.sum(scipy.linalg.solve_triangular(root, tested, trans="T") ** 2)
    return fisher(wald / len(tested), len(tested), spec.size * (spec.nobs - spec.width))


def bootstrap_granger(
    spec: VARSpec, group: Partition, covariance: str, draws: Array
) -> Array:
    """F statistics of a wild bootstrap under the null, one for each row of `draws`.

    As in vars, the regressors and the coefficients' covariance stay as they are.
    """
    influence, root = _wald_parts(spec, group, covariance)
    others = np.delete(spec.regressors(), _lags_of(spec, group[0]), axis=1)
    errors = residuals_of(spec.targets[:, list(group[1])], others)
    tested = draws @ _row_products(errors, influence)
    wald = np.sum(scipy.linalg.solve_triangular(root, tested.T, trans="T") ** 2, axis=0)
    return wald / len(root)


def _wald_parts(
    spec: VARSpec, group: Partition, covariance: str
) -> tuple[Array, Array]:
    """Each row's weight on the tested coefficients, and their covariance's root."""
    regressors, tested = spec.regressors(), _lags_of(spec, group[0])
    others, df = np.delete(regressors, tested, axis=1), spec.nobs - spec.width
    influence = np.linalg.qr(residuals_of(regressors[:, tested], others))[0]
    errors = residuals_of(spec.targets[:, list(group[1])], regressors)
    if covariance == "classical":
        return influence, np.kron(triangle(errors), np.eye(len(tested))) / np.sqrt(df)
    hat = leverage(spec)
    powers = {"HC2": 1, "HC3": 2, "HC4": np.minimum(4, spec.nobs * hat / spec.width)}
    weights = (1 - hat) ** -np.asarray(powers.get(covariance, 0), dtype=float)
    weights *= spec.nobs / df if covariance == "HC1" else 1
    scores = _row_products(errors, influence) * np.sqrt(weights)[:, None]
    return influence, triangle(scores)


def leverage(spec: VARSpec) -> Array:
    return np.sum(np.linalg.qr(spec.regressors())[0] ** 2, axis=1)


def _row_products(first: Array, second: Array) -> Array:
    return (first[:, :, None] * second[:, None, :]).reshape(len(first), -1)


def _lags_of(spec: VARSpec, series: Sequence[int]) -> list[int]:
    return [lag * spec.size + one for lag in range(spec.lags) for one in series]


def instantaneous(spec: VARSpec, causes: Sequence[tuple[int, ...]]) -> list[Statistic]:
    """Test covariances s_ij, using T cov(s_ij, s_kl) = s_ik s_jl + s_il s_jk."""
    errors = coefficients(spec)[1]
    sigma, _ = standardize(errors.T @ errors / shock_divisor(spec))
    results = []
    for cause in causes:
        others = [one for one in range(spec.size) if one not in cause]
        i, j = np.repeat(cause, len(others)), np.tile(others, len(cause))
        covariance = (
            sigma[np.ix_(i, i)] * sigma[np.ix_(j, j)]
            + sigma[np.ix_(i, j)] * sigma[np.ix_(j, i)]
        )
        wald = spec.nobs * sigma[i, j] @ np.linalg.solve(covariance, sigma[i, j])
        results.append(chi_squared(wald, len(i)))
    return results


def _unmix(factor: Array, values: Array) -> Array:
    """Return W with W'W = V' (F'F)^-1 V, for `values` V and `factor` F."""
    return scipy.linalg.solve_triangular(triangle(factor), values, trans="T")
