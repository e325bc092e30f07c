"""Priors for coefficients that are to be learned."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pyvarbridge.core.errors import DataError, ShortSampleError
from pyvarbridge.core.limits import check_limit
from pyvarbridge.core.matrices import Array, finite_array, side_by_side
from pyvarbridge.core.options import check_number, check_real
from pyvarbridge.core.records import VARSpec
from pyvarbridge.filters.least_squares import Moments

# The prior standard deviation of a deterministic or exogenous term's effect, in units
# of the series' root mean square. It is loose, yet keeps the filter well conditioned.
_LOOSE = 10.0


@dataclass(frozen=True, kw_only=True)
class Minnesota:
    """Shrinkage for short samples: the further back a lag, the nearer to zero.

    The effect of series c, l steps back, on series r has the prior standard deviation
    ``tightness / l**decay``, times ``cross * s[r] / s[c]`` if c is another series.
    s is the size of the shocks. The prior mean is `own` for a series' own first lag
    (1 suits persistent levels, 0 differences), and otherwise zero.
    """

    tightness: float = 0.2
    cross: float = 0.5
    decay: float = 1.0
    own: float = 0.0

    def __post_init__(self) -> None:
        check_number("tightness", self.tightness)
        check_number("cross", self.cross)
        check_number("decay", self.decay, zero=True)
        check_real("own", self.own)


def minnesota_prior(
    prior: Minnesota, spec: VARSpec, sigma: Array
) -> tuple[Array, Array]:
    """Return the mean (k, n), and the root of the covariance."""
    shocks, own = np.sqrt(np.diag(sigma)), np.eye(spec.size)
    relative = np.where(own, 1.0, prior.cross * np.outer(shocks, 1 / shocks))
    lags = [
        prior.tightness * relative / lag**prior.decay
        for lag in range(1, spec.lags + 1)
    ]
    known = spec.regressors()[:, spec.size * spec.lags :]
    sizes = np.sqrt(np.mean(known**2, axis=0))
    reach = _LOOSE * np.sqrt(np.nanmean(spec.values**2, axis=0))
    deviations = np.hstack([*lags, np.outer(reach, 1 / np.where(sizes > 0, sizes, 1))])
    return prior.own * np.eye(spec.size, spec.width), np.diag(deviations.ravel())


def normal_prior(mean: Any, variance: Any, spec: VARSpec) -> tuple[Array, Array]:
    variances = per_coefficient("prior_var", variance, spec)
    if (variances <= 0).any():
        raise DataError("prior_var must be above zero.")
    return per_coefficient("prior_mean", mean, spec), np.diag(
        np.sqrt(variances).ravel()
    )


def fitted_prior(spec: VARSpec, sigma: Array) -> tuple[Array, Array]:
    """Least squares on `spec`, with the covariance sigma ⊗ (Z'Z)^-1."""
    moments = Moments.empty(spec.width, spec.size).add(spec.regressors(), spec.targets)[
        0
    ]
    return moments.params, moments.params_root(sigma)


def drift_variances(drift: Any, spec: VARSpec) -> Array:
    variances = per_coefficient("drift", drift, spec)
    if (variances < 0).any():
        raise DataError("drift is a variance, so it must be zero or more.")
    return variances


def check_learnable(spec: VARSpec) -> None:
    remedy = "Use fewer series or lags, or the method 'refit'."
    check_limit("coefficients in the joint filter", spec.size * spec.width, remedy)


def per_coefficient(name: str, value: Any, spec: VARSpec) -> Array:
    """Expand a number, or take a table like `params` or an array like `coefs`."""
    array, shape = finite_array(name, value), (spec.size, spec.width)
    array = side_by_side(array) if array.ndim == 3 else array
    if array.shape not in ((), shape):
        raise DataError(
            f"{name} must be a number, or {shape[0]} by {shape[1]} like params, but "
            f"its shape is {np.shape(value)}."
        )
    return np.broadcast_to(array, shape).copy()


def own_shock_variances(spec: VARSpec) -> Array:
    """A diagonal sigma from each series' own autoregression, which few rows support."""
    regressors, variances = spec.regressors(), []
    for series, target in enumerate(spec.targets.T):
        others = [c for c in range(spec.size * spec.lags) if c % spec.size != series]
        own = np.delete(regressors, others, axis=1)
        usable = ~np.isnan(own.sum(axis=1) + target)
        spare = int(usable.sum()) - own.shape[1]
        if spare < 2:
            raise ShortSampleError(
                f"Estimating sigma takes {own.shape[1] + 2} rows with all their lags "
                f"for each series, and one has {usable.sum()}. Pass sigma."
            )
        basis = np.linalg.qr(own[usable])[0]
        left = target[usable] - basis @ (basis.T @ target[usable])
        variances.append(left @ left / spare)
    return np.diag(variances)
