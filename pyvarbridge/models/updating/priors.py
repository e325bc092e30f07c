"""Gaussian priors for the coefficients that the method "joint" learns.

The coefficients are laid out like ``vars::Bcoef``, as k equations by n regressors.
Their covariance is of those rows one after another.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from pyvarbridge.core.errors import DataError, ShortSampleError
from pyvarbridge.core.inputs import MatrixLike
from pyvarbridge.core.limits import check_limit
from pyvarbridge.core.matrices import Array, finite_array, side_by_side
from pyvarbridge.core.options import PriorName, check_choice, check_number, check_real
from pyvarbridge.core.records import VARSpec
from pyvarbridge.filters.least_squares import RunningLeastSquares
from pyvarbridge.models.base.matrix_input import by_name

# The prior standard deviation of a deterministic or exogenous term's effect, in units
# of the series' root mean square. It is loose, yet keeps the filter well conditioned.
_LOOSE = 10.0
_NORMAL_VARIANCE = 0.25


class Prior(NamedTuple):
    """The coefficients' mean (k, n), and the triangular root of their covariance."""

    mean: Array
    root: Array


@dataclass(frozen=True, kw_only=True)
class Minnesota:
    """Shrinkage for short samples: the further back a lag, the nearer to zero.

    The effect of series c, l steps back, on series r has the prior standard deviation
    ``tightness / l**decay``. If c is another series than r, this is multiplied by
    ``cross * s[r] / s[c]``, where s is the size of each series' shocks.

    Parameters
    ----------
    tightness
        The prior standard deviation of a series' own first lag.
    cross
        The factor for the lags of other series.
    decay
        How fast the standard deviation falls with the lag.
    own
        The prior mean of a series' own first lag: 1 suits persistent levels, and 0
        suits differences. Every other prior mean is zero.

    Examples
    --------
    >>> import pyvarbridge as pvb
    >>> data = pvb.datasets.kenya_agriculture()
    >>> fit = pvb.fit_var(data, lags=1, log=True, diff=1, engine="native")
    >>> prior = pvb.Minnesota(tightness=0.01)
    >>> model = pvb.UpdatedVAR.from_fit(fit, method="joint", prior=prior)
    >>> bool(abs(model.coefs).max() < 0.01)
    True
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


#: A prior by its name, or a Minnesota prior with other settings than the default.
PriorOption: TypeAlias = PriorName | Minnesota


def choose_prior(
    prior: PriorOption,
    spec: VARSpec,
    sigma: Array,
    mean: MatrixLike | None = None,
    variance: MatrixLike | None = None,
) -> Prior:
    """Return a prior that is not a fit. `mean` and `variance` are for "normal"."""
    if isinstance(prior, Minnesota):
        return _minnesota_prior(prior, spec, sigma)
    if check_choice("prior", prior, ("normal", "minnesota")) == "minnesota":
        return _minnesota_prior(Minnesota(), spec, sigma)
    return _normal_prior(
        0.0 if mean is None else mean,
        _NORMAL_VARIANCE if variance is None else variance,
        spec,
    )


def _minnesota_prior(settings: Minnesota, spec: VARSpec, sigma: Array) -> Prior:
    """Return the prior that `Minnesota` describes, with loose priors on other terms."""
    shock_sizes = np.sqrt(np.diag(sigma))
    of_others = settings.cross * np.outer(shock_sizes, 1 / shock_sizes)
    relative = np.where(np.eye(spec.size), 1.0, of_others)
    of_lags = [
        settings.tightness * relative / lag**settings.decay
        for lag in range(1, spec.lags + 1)
    ]

    known = spec.regressors()[:, spec.size * spec.lags :]
    known_sizes = np.sqrt(np.mean(known**2, axis=0))
    known_sizes = np.where(known_sizes > 0, known_sizes, 1)
    series_sizes = np.sqrt(np.nanmean(spec.values**2, axis=0))
    of_known = np.outer(_LOOSE * series_sizes, 1 / known_sizes)

    deviations = np.hstack([*of_lags, of_known])
    mean = settings.own * np.eye(spec.size, spec.width)
    return Prior(mean, np.diag(deviations.ravel()))


def _normal_prior(mean: MatrixLike, variance: MatrixLike, spec: VARSpec) -> Prior:
    variances = _per_coefficient("prior_var", variance, spec)
    if (variances <= 0).any():
        raise DataError("prior_var must be above zero.")
    means = _per_coefficient("prior_mean", mean, spec)
    return Prior(means, np.diag(np.sqrt(variances).ravel()))


def fitted_prior(spec: VARSpec, sigma: Array) -> Prior:
    """Return least squares on `spec`, with the covariance sigma ⊗ (Z'Z)^-1."""
    empty = RunningLeastSquares.empty(spec.width, spec.size)
    regression = empty.add(spec.regressors(), spec.targets)[0]
    return Prior(regression.params, regression.params_root(sigma))


def drift_variances(drift: MatrixLike, spec: VARSpec) -> Array:
    """Return the variance of each coefficient's step in one row, as (k, n)."""
    variances = _per_coefficient("drift", drift, spec)
    if (variances < 0).any():
        raise DataError("drift is a variance, so it must be zero or more.")
    return variances


def check_learnable(spec: VARSpec) -> None:
    """Refuse a VAR with more coefficients than the joint filter can hold."""
    remedy = "Use fewer series or lags, or the method 'refit'."
    check_limit("coefficients in the joint filter", spec.size * spec.width, remedy)


def in_order_of_params(
    value: MatrixLike, names: Sequence[Hashable], terms: Sequence[str]
) -> MatrixLike:
    """Order a labelled table's rows by `names`, and its columns by `terms`."""
    return by_name(by_name(value, names, axes=[0]), terms, axes=[1])


def _per_coefficient(name: str, value: MatrixLike, spec: VARSpec) -> Array:
    """Return (k, n) from a number, or from a table like `params`.

    An array like `coefs` will do if the model has no terms besides its lags.
    """
    given = finite_array(name, value)
    array = side_by_side(given) if given.ndim == 3 else given
    shape = (spec.size, spec.width)
    if array.shape not in ((), shape):
        raise DataError(
            f"{name} must be a number, or {spec.size} by {spec.width} like params, but "
            f"its shape is {given.shape}."
        )
    return np.broadcast_to(array, shape).copy()


def own_shock_variances(spec: VARSpec) -> Array:
    """Return a diagonal sigma, from each series' regression on its own lags.

    That takes far fewer rows than the whole VAR.
    """
    regressors = spec.regressors()
    lag_columns = np.arange(spec.size * spec.lags)
    variances = []
    for series, target in enumerate(spec.targets.T):
        of_others = lag_columns[lag_columns % spec.size != series]
        own = np.delete(regressors, of_others, axis=1)
        usable = ~np.isnan(own.sum(axis=1) + target)
        degrees_of_freedom = int(usable.sum()) - own.shape[1]
        if degrees_of_freedom < 2:
            raise ShortSampleError(
                f"Estimating sigma takes {own.shape[1] + 2} rows with all their lags "
                f"for each series, and one has {usable.sum()}. Pass sigma."
            )
        basis = np.linalg.qr(own[usable])[0]
        residuals = target[usable] - basis @ (basis.T @ target[usable])
        variances.append(residuals @ residuals / degrees_of_freedom)
    return np.diag(variances)
