"""Wald tests of Granger and instantaneous causality (Lütkepohl 2005, section 3.6)."""

from collections.abc import Sequence

import numpy as np
from scipy import linalg

from pyvarbridge.core.matrices import Array, standardize, triangle
from pyvarbridge.core.records import Partition, Statistic, VARSpec
from pyvarbridge.native.distributions import chi_squared, fisher
from pyvarbridge.native.var.estimation import least_squares


def granger(spec: VARSpec, groups: Sequence[Partition]) -> list[Statistic]:
    """Test blocks B of coefficients, whose covariance is sigma ⊗ (Z'Z)^-1."""
    fit = least_squares(spec)
    results = []
    for cause, effect in groups:
        rows = [lag * spec.size + one for lag in range(spec.lags) for one in cause]
        block = _unmix(fit.root[rows].T, fit.params[np.ix_(rows, effect)])
        block = _unmix(fit.residuals[:, list(effect)], block.T)
        wald = fit.df * np.sum(block**2)
        results.append(fisher(wald / block.size, block.size, spec.size * fit.df))
    return results


def instantaneous(spec: VARSpec, causes: Sequence[tuple[int, ...]]) -> list[Statistic]:
    """Test covariances s_ij, using T cov(s_ij, s_kl) = s_ik s_jl + s_il s_jk."""
    sigma, _ = standardize(least_squares(spec).sigma)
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
    return linalg.solve_triangular(triangle(factor), values, trans="T")
