"""Tests on a VAR's residuals (Lütkepohl 2005, sections 4.4, 4.5 and 16.5).

Each statistic is unchanged by a linear recombination of the series, so each works
on whitened residuals, whose covariance is the identity.
"""

from dataclasses import replace

import numpy as np
import scipy

from pyvarbridge.core.matrices import Array, triangle
from pyvarbridge.core.options import SerialMethod
from pyvarbridge.core.records import Statistic, VARSpec, lagged
from pyvarbridge.native.distributions import chi_squared, fisher
from pyvarbridge.native.regression import log_det_moments, regress, residuals_of, whiten
from pyvarbridge.native.var.estimation import coefficients


def normality(spec: VARSpec, part: str, series: int | None) -> Statistic:
    """Return the Jarque-Bera test, or its `part` for skewness or kurtosis.

    It is of one `series`, or of all if that is None. Unlike the other tests, the joint
    one depends on the order of the series, as in vars.
    """
    white = _white_residuals(spec, series)
    skewness = np.mean(white**3, axis=0)
    excess = np.mean(white**4, axis=0) - 3
    parts = {"skewness": skewness @ skewness / 6, "kurtosis": excess @ excess / 24}
    values = list(parts.values()) if part == "joint" else [parts[part]]
    return chi_squared(spec.nobs * sum(values), len(values) * white.shape[1])


def serial(spec: VARSpec, method: SerialMethod, lags: int) -> Statistic:
    """Test that the residuals are uncorrelated up to `lags` rows apart."""
    spec = _without_level(spec)
    _, errors = coefficients(spec)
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
    products = _products(_white_residuals(spec, series))
    targets = whiten(_centered(products[lags:]))
    left = regress(targets, _centered(lagged(products, lags))).residuals
    return chi_squared(targets.size - np.sum(left**2), lags * targets.shape[1] ** 2)


def correlograms(spec: VARSpec, lags: int) -> tuple[Array, Array]:
    """Return each residual's autocorrelations and partial ones, at lags 1 to `lags`."""
    _, errors = coefficients(spec)
    centered = _centered(errors)
    sums = [
        np.sum(centered[lag:] * centered[: spec.nobs - lag], axis=0)
        for lag in range(lags + 1)
    ]
    correlations = np.array(sums) / sums[0]
    partial = np.empty((lags, spec.size))
    for column, own in enumerate(correlations.T):
        for lag in range(1, lags + 1):
            yule_walker = scipy.linalg.solve_toeplitz(own[:lag], own[1 : lag + 1])
            partial[lag - 1, column] = yule_walker[-1]
    return correlations[1:], partial


def serial_columns(spec: VARSpec, lags: int) -> Array:
    """Return Breusch-Godfrey's regressors beside its targets, to check their rank."""
    spec = _without_level(spec)
    _, errors = coefficients(spec)
    white = _without_rounding(whiten(errors))
    return np.hstack([_serial_regressors(spec, white, lags), white])


def arch_columns(spec: VARSpec, lags: int, series: int | None) -> Array:
    """Return the ARCH test's regressors beside its targets, to check their rank."""
    white = _white_residuals(_without_level(spec), series)
    products = _products(_without_rounding(white))
    constant = np.ones((spec.nobs - lags, 1))
    return np.hstack([constant, lagged(products, lags), products[lags:]])


def _white_residuals(spec: VARSpec, series: int | None) -> Array:
    """Return the residuals of one series or of all, centred and whitened."""
    _, errors = coefficients(spec)
    return whiten(_centered(errors if series is None else errors[:, [series]]))


def _without_rounding(white: Array) -> Array:
    """Set to zero the residual of a row with its own dummy, which is only rounding."""
    return np.where(np.abs(white) < 1e-8, 0.0, white)


def _without_level(spec: VARSpec) -> VARSpec:
    """Centre the series if a constant absorbs that, as a large level costs digits."""
    if not spec.terms.has_constant or spec.keep is not None:
        return spec
    return replace(spec, values=_centered(spec.values))


def _serial_regressors(spec: VARSpec, white: Array, lags: int) -> Array:
    """Add past residuals to the regressors. Those before the sample count as zero."""
    past = lagged(np.vstack([np.zeros((lags, spec.size)), white]), lags)
    return np.hstack([spec.regressors(), past])


def _left_by_equation(spec: VARSpec, errors: Array, regressors: Array) -> Array:
    """Return the residuals of the auxiliary regressions, each with its own terms.

    They are whitened by the residuals of the same regressions without past errors.
    """
    keep = np.ones((spec.size, spec.width)) if spec.keep is None else spec.keep
    past = regressors[:, spec.width :]
    before = np.empty(errors.shape)
    after = np.empty(errors.shape)
    for row, own in enumerate(keep):
        terms = regressors[:, np.flatnonzero(own)]
        before[:, row] = residuals_of(errors[:, row], terms)
        after[:, row] = residuals_of(errors[:, row], np.hstack([terms, past]))
    root = triangle(before) / np.sqrt(spec.nobs)
    return scipy.linalg.solve_triangular(root, after.T, trans="T").T


def _products(white: Array) -> Array:
    """Return each row's squares and cross-products."""
    first, second = np.triu_indices(white.shape[1])
    return white[:, first] * white[:, second]


def _centered(values: Array) -> Array:
    return values - values.mean(axis=0)


def _portmanteau(spec: VARSpec, white: Array, lags: int, adjusted: bool) -> Statistic:
    value = 0.0
    for lag in range(1, lags + 1):
        rows = spec.nobs - lag if adjusted else spec.nobs
        value += np.sum((white[lag:].T @ white[:-lag]) ** 2) / rows
    # For a VECM, vars adds one degree of freedom for each series, at any rank.
    more = 0 if spec.relations is None else spec.size
    return chi_squared(value, spec.size**2 * (lags - spec.lags) + more)


def _edgerton_shukur(spec: VARSpec, left: Array, lags: int) -> Statistic:
    """Return Rao's F form of the auxiliary regression's likelihood ratio."""
    size = spec.size
    added = size * lags
    power = np.sqrt((size**2 * added**2 - 4) / (size**2 + added**2 - 5))
    rows = spec.nobs - spec.width - added - (size - added + 1) / 2
    denominator = rows * power - (size * added / 2 - 1)
    value = np.expm1(-log_det_moments(left) / power) * denominator / (size * added)
    return fisher(value, size * added, int(denominator))
