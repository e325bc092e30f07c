"""Tests on a VAR's residuals (Lütkepohl 2005, sections 4.4, 4.5 and 16.5).

Each statistic is unchanged by a linear recombination of the series, so each works
on whitened residuals, whose covariance is the identity.
"""

from dataclasses import replace

import numpy as np
import scipy

from pyvarbridge.core.matrices import Array, triangle
from pyvarbridge.core.records import Statistic, VARSpec, lagged
from pyvarbridge.native.distributions import chi_squared, fisher
from pyvarbridge.native.regression import log_det_moments, regress, residuals_of, whiten
from pyvarbridge.native.var.estimation import coefficients


def normality(spec: VARSpec, part: str, series: int | None) -> Statistic:
    """Jarque-Bera. This one does depend on the order of the series, as in vars."""
    white = _white(spec, series)
    skewness = np.mean(white**3, axis=0)
    excess = np.mean(white**4, axis=0) - 3
    parts = {"skewness": skewness @ skewness / 6, "kurtosis": excess @ excess / 24}
    values = [value for name, value in parts.items() if part in (name, "joint")]
    return chi_squared(spec.nobs * sum(values), len(values) * white.shape[1])


def serial(spec: VARSpec, method: str, lags: int) -> Statistic:
    spec = _without_level(spec)
    errors = coefficients(spec)[1]
    white = whiten(errors)
    if method in ("portmanteau", "adjusted_portmanteau"):
        return _portmanteau(spec, white, lags, adjusted=method != "portmanteau")
    regressors = _serial_regressors(spec, white, lags)
    if spec.constrained:
        left = _left_by_equation(spec, errors, regressors)
    else:
        left = regress(white, regressors).residuals
    if method == "breusch_godfrey":
        return chi_squared(white.size - np.sum(left**2), lags * spec.size**2)
    return _edgerton_shukur(spec, left, lags)


def arch(spec: VARSpec, lags: int, series: int | None) -> Statistic:
    """Regress the residuals' squares and cross-products on their own past."""
    products = _products(_white(spec, series))
    targets = whiten(_centered(products[lags:]))
    left = regress(targets, _centered(lagged(products, lags))).residuals
    return chi_squared(targets.size - np.sum(left**2), lags * targets.shape[1] ** 2)


def correlograms(spec: VARSpec, lags: int) -> tuple[Array, Array]:
    """Each residual's autocorrelations and partial ones, at lags 1 to `lags`."""
    centered, rows = _centered(coefficients(spec)[1]), spec.nobs
    sums = [
        np.sum(centered[lag:] * centered[: rows - lag], axis=0)
        for lag in range(lags + 1)
    ]
    plain = np.array(sums) / sums[0]
    partial = [
        [
            scipy.linalg.solve_toeplitz(one[:lag], one[1 : lag + 1])[-1]
            for one in plain.T
        ]
        for lag in range(1, lags + 1)
    ]
    return plain[1:], np.array(partial)


def serial_columns(spec: VARSpec, lags: int) -> Array:
    """Breusch-Godfrey's regressors and then its targets, for a check of their rank."""
    spec = _without_level(spec)
    white = _without_rounding(whiten(coefficients(spec)[1]))
    return np.hstack([_serial_regressors(spec, white, lags), white])


def arch_columns(spec: VARSpec, lags: int, series: int | None) -> Array:
    """The ARCH test's regressors and then its targets, for a check of their rank."""
    products = _products(_without_rounding(_white(_without_level(spec), series)))
    constant = np.ones((spec.nobs - lags, 1))
    return np.hstack([constant, lagged(products, lags), products[lags:]])


def _white(spec: VARSpec, series: int | None) -> Array:
    """The residuals of one series or of all, centred and whitened."""
    errors = coefficients(spec)[1]
    return whiten(_centered(errors if series is None else errors[:, [series]]))


def _without_rounding(white: Array) -> Array:
    """A row with its own dummy leaves only rounding, which would pass for a column."""
    return np.where(np.abs(white) < 1e-8, 0.0, white)


def _without_level(spec: VARSpec) -> VARSpec:
    """A large level would cost the second regression digits."""
    if not spec.terms.has_constant or spec.keep is not None:
        return spec
    return replace(spec, values=_centered(spec.values))


def _serial_regressors(spec: VARSpec, white: Array, lags: int) -> Array:
    """Residuals before the sample count as zero, so that no row is lost."""
    past = lagged(np.vstack([np.zeros((lags, spec.size)), white]), lags)
    return np.hstack([spec.regressors(), past])


def _left_by_equation(spec: VARSpec, errors: Array, regressors: Array) -> Array:
    """What the past residuals leave, whitened by what each equation's own terms do."""
    keep = np.ones((spec.size, spec.width)) if spec.keep is None else spec.keep
    before, after = np.empty((2, *errors.shape))
    for row, own in enumerate(keep):
        terms, past = regressors[:, np.flatnonzero(own)], regressors[:, spec.width :]
        before[:, row] = residuals_of(errors[:, row], terms)
        after[:, row] = residuals_of(errors[:, row], np.hstack([terms, past]))
    root = triangle(before) / np.sqrt(spec.nobs)
    return scipy.linalg.solve_triangular(root, after.T, trans="T").T


def _products(white: Array) -> Array:
    first, second = np.triu_indices(white.shape[1])
    return white[:, first] * white[:, second]


def _centered(values: Array) -> Array:
    return values - values.mean(axis=0)


def _portmanteau(spec: VARSpec, white: Array, lags: int, adjusted: bool) -> Statistic:
    value = sum(
        np.sum((white[lag:].T @ white[:-lag]) ** 2) / (spec.nobs - adjusted * lag)
        for lag in range(1, lags + 1)
    )
    more = 0 if spec.relations is None else spec.size  # vars adds this at any rank.
    return chi_squared(value, spec.size**2 * (lags - spec.lags) + more)


def _edgerton_shukur(spec: VARSpec, left: Array, lags: int) -> Statistic:
    """Rao's F approximation to the likelihood ratio of the auxiliary regression."""
    size, added = spec.size, spec.size * lags
    power = np.sqrt((size**2 * added**2 - 4) / (size**2 + added**2 - 5))
    rows = spec.nobs - spec.width - added - (size - added + 1) / 2
    denominator = rows * power - (size * added / 2 - 1)
    value = np.expm1(-log_det_moments(left) / power) * denominator / (size * added)
    return fisher(value, size * added, int(denominator))
