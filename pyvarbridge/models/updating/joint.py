"""Joint estimation of a VAR's state and its coefficients, with their whole paths.

The model is::

    Y[t] = B[t] (Y[t-1], ..., Y[t-p], known[t]) + shock[t]
    B[t] = B[t-1] + step[t]
    observed[t] = Y[t] + noise[t]

B and Y are both unknown and multiply each other, so the extended Kalman filter of
`filters.tracker` estimates them. With no noise and no gaps, Y is known and the model is
linear in B. R's ``dlmFilter`` can then run it too.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from pyvarbridge.bridge.session import call
from pyvarbridge.core.errors import DataError, DivergenceError, ShortSampleError
from pyvarbridge.core.foreign.tables import as_pandas
from pyvarbridge.core.inputs import ExogLike, MatrixLike, TableLike
from pyvarbridge.core.limits import check_limit
from pyvarbridge.core.matrices import Array, covariance_root
from pyvarbridge.core.options import (
    Deterministic,
    EngineName,
    EngineOption,
    SeasonOption,
    check_count,
    check_season,
)
from pyvarbridge.core.records import VARSpec, lagged
from pyvarbridge.core.tables import require_columns
from pyvarbridge.core.terms import Terms, term_names
from pyvarbridge.core.text import quoted
from pyvarbridge.core.time.calendar import on_calendar
from pyvarbridge.core.time.index import following, is_timed, label_at
from pyvarbridge.core.transforms import Transform
from pyvarbridge.filters.tracker import Dynamics, Track, starting_belief, track
from pyvarbridge.models.base import matrix_input
from pyvarbridge.models.base.engine import get_engine
from pyvarbridge.models.base.sample import Sample, complete_exog, exog_on, split_exog
from pyvarbridge.models.unitroot.seasonality import find_seasons
from pyvarbridge.models.updating import priors
from pyvarbridge.models.updating.joint_result import JointEstimate
from pyvarbridge.models.updating.priors import Prior, PriorOption
from pyvarbridge.models.var.fit import VARFit
from pyvarbridge.models.var.specification import checked_terms

# Rows this many standard deviations from a fit's mean were not transformed.
_OFF_SCALE = 30


def joint_estimate(
    observed: TableLike,
    *,
    lags: int | None = None,
    sigma: MatrixLike | None = None,
    noise: MatrixLike = 0.0,
    prior: PriorOption | VARFit = "normal",
    prior_mean: MatrixLike | None = None,
    prior_var: MatrixLike | None = None,
    drift: MatrixLike = 0.0,
    deterministic: Deterministic | None = None,
    season: SeasonOption = None,
    exog: ExogLike | None = None,
    engine: EngineOption = "native",
) -> JointEstimate:
    """Learn a VAR's coefficients while filtering its state (extended Kalman filter).

    With no noise, it matches R's ``dlmFilter`` with the coefficients as the state.

    Parameters
    ----------
    observed
        (rows, k) on the modelled scale, with NaN for a missing value.
    lags, deterministic, season, exog
        As in `fit_var`, but the defaults are 1 and ``"none"``, or those of a prior fit.
    sigma, noise
        The state's and the measurement's covariance, taken as known. The default
        sigma is a prior fit's, or else diagonal, from each series' own autoregression.
    prior
        ``"normal"``, for independent coefficients. ``"minnesota"``, or a `Minnesota`
        with other settings. Or a `VARFit`: its estimates and their covariance, and then
        `observed` are the rows after its own.
    prior_mean, prior_var
        For ``"normal"``: a number, or a table like ``params``, whose labels are matched
        by name. The defaults are 0 and 0.25.
    drift
        The variance of each coefficient's random step per row; 0 keeps them constant.
    engine
        ``"r"`` runs ``dlmFilter``, which takes only zero noise and complete rows.

    Returns
    -------
    JointEstimate
        The coefficients and the state after each row.

    Examples
    --------
    >>> import pyvarbridge as pvb
    >>> process = pvb.VARProcess([[0.8]], [1.0])
    >>> _, observed = process.simulate(2000, noise=0.5, seed=1)
    >>> found = pvb.joint_estimate(observed, sigma=1.0, noise=0.5)
    >>> round(float(found.coefs[0, 0, 0]), 1)
    0.8
    """
    fit = prior if isinstance(prior, VARFit) else None
    if (prior_mean is not None or prior_var is not None) and prior != "normal":
        raise DataError("prior_mean and prior_var belong to prior='normal'.")
    observed = as_pandas(observed)
    _, frame, regressors = split_exog(observed, exog, fit.exog_names if fit else ())
    season = check_season(season)
    if season == "auto":
        season = fit.season if fit else _tested_season(frame, regressors)

    # With a fit, `spec` has its rows first. The filter learns from row `first` on.
    if fit is None:
        order = check_count("lags", 1 if lags is None else lags, 1)
        terms = checked_terms(deterministic or "none", season).on(frame.index)
        exog_names = list(regressors.columns)
        spec = _spec_of_rows(frame, regressors, order, terms)
        first = spec.lags
    else:
        _check_same_model(fit, lags=lags, deterministic=deterministic, season=season)
        has_names = isinstance(observed, (pd.DataFrame, dict))
        frame = _rows_after_fit(fit, frame, has_names)
        exog_names = fit.exog_names
        known = exog_on(frame.index, None if exog is None else regressors, exog_names)
        spec = replace(
            fit._spec,
            values=np.vstack([fit._spec.values, frame.to_numpy()]),
            exog=np.vstack([fit._spec.exog, known]),
        )
        first = len(fit._spec.values)
    priors.check_learnable(spec)
    stored = 2 * len(frame) * spec.size * spec.width
    remedy = "Use UpdatedVAR, which keeps no paths."
    check_limit("values in a filter's output", stored, remedy)

    names = list(frame.columns)
    columns = term_names(names, spec.lags, spec.terms, exog_names)
    drift = priors.in_order_of_params(drift, names, columns)
    if prior_mean is not None:
        prior_mean = priors.in_order_of_params(prior_mean, names, columns)
    if prior_var is not None:
        prior_var = priors.in_order_of_params(prior_var, names, columns)
    if sigma is None:
        sigma = fit.sigma if fit else priors.own_shock_variances(spec)
    dynamics = Dynamics(
        lags=spec.lags,
        diff=0,
        sigma=matrix_input.covariance("sigma", sigma, names),
        noise=matrix_input.covariance("noise", noise, names),
        drift=priors.drift_variances(drift, spec),
    )
    is_singular = covariance_root(dynamics.sigma)[1]
    if is_singular:
        raise DataError("sigma must be positive definite: every series needs a shock.")
    if isinstance(prior, VARFit):
        start = priors.fitted_prior(prior._spec, dynamics.sigma)
    else:
        start = priors.choose_prior(prior, spec, dynamics.sigma, prior_mean, prior_var)

    engine_name: EngineName = "native" if engine == "auto" else get_engine(engine).name
    run_filter = _filter_in_r if engine_name == "r" else _filter_natively
    found = run_filter(spec, first, dynamics, start)
    if not np.isfinite(found.loglik):
        raise DivergenceError(
            "The joint filter overflows. Use a smaller prior or drift."
        )

    lead = len(frame) - len(found.params)
    prior_std = np.linalg.norm(start.root, axis=0).reshape(start.mean.shape)
    return JointEstimate(
        param_path=np.vstack([np.tile(start.mean, (lead, 1, 1)), found.params]),
        param_std_path=np.vstack([np.tile(prior_std, (lead, 1, 1)), found.std]),
        filtered=np.vstack([_first_lags(spec)[:lead], found.filtered]),
        sigma=dynamics.sigma,
        loglik=found.loglik,
        lags=spec.lags,
        index=frame.index,
        names=tuple(names),
        terms=tuple(columns),
        engine=engine_name,
    )


def _tested_season(frame: pd.DataFrame, exog: pd.DataFrame) -> int | None:
    """Return the number of seasons if a test finds them in the rows."""
    seasonality = find_seasons(Sample(frame, exog, frame.iloc[:0], ()), Transform())
    seasonality._warn()
    return seasonality.season


def _spec_of_rows(
    frame: pd.DataFrame, exog: pd.DataFrame, lags: int, terms: Terms
) -> VARSpec:
    """Check rows that follow no fit, so that their first ones must serve as lags."""
    if len(frame) <= lags:
        raise ShortSampleError(
            f"Learning a VAR({lags}) takes at least {lags + 1} rows, and there are "
            f"{len(frame)}."
        )
    empty = frame.columns[frame.isna().all()]
    if len(empty):
        raise DataError(f"Column {str(empty[0])!r} has no values. Leave it out.")
    known = np.zeros((len(frame), exog.shape[1]))
    known[lags:] = complete_exog(exog.iloc[lags : len(frame)])
    return VARSpec(frame.to_numpy(), lags, terms, known)


def _check_same_model(fit: VARFit, **options: int | str | None) -> None:
    for name, value in options.items():
        of_fit = getattr(fit, name)
        if value not in (None, of_fit):
            raise DataError(f"The prior fit has {name}={of_fit!r}. Leave {name} out.")


def _rows_after_fit(fit: VARFit, frame: pd.DataFrame, has_names: bool) -> pd.DataFrame:
    """Match the columns to the fit's, and check that dated rows come next."""
    if has_names:
        require_columns(frame, fit.names)
        frame = frame[fit.names]
    if frame.shape[1] != len(fit.names):
        raise DataError(f"observed must have the fit's columns, {quoted(fit.names)}.")
    frame = frame.set_axis(fit.names, axis=1)

    fitted_times = fit._problem.index
    if is_timed(fitted_times) and is_timed(frame.index):
        frame = on_calendar(fitted_times, frame)
        expected = following(fitted_times, 1)
        if frame.index[0] != expected[0]:
            raise DataError(
                f"With a fit as the prior, the rows must begin right after its own, at "
                f"{label_at(expected, 0)}, and not at {label_at(frame.index, 0)}."
            )

    fitted = fit.transformed
    distances = (frame.iloc[:3] - fitted.mean()).abs() / fitted.std()
    is_off_scale = distances.max(axis=1).min() > _OFF_SCALE
    if is_off_scale and fit._problem.transform != Transform():
        raise DataError(
            f"These rows are not in {fit._problem.scale}, as the prior fit is. "
            "Transform them, or use UpdatedVAR, which takes the data's own units."
        )
    return frame


def _first_lags(spec: VARSpec) -> Array:
    """Return the first p rows, with a series' mean where it is missing."""
    first = spec.values[: spec.lags]
    return np.where(np.isnan(first), np.nanmean(spec.values, axis=0), first)


def _known_regressors(spec: VARSpec, first: int) -> Array:
    """Return the deterministic terms and the exogenous series, from row `first` on."""
    rows = len(spec.values) - first
    return np.hstack([spec.terms.matrix(first, rows), spec.exog[first:]])


def _filter_natively(
    spec: VARSpec, first: int, dynamics: Dynamics, prior: Prior
) -> Track:
    """Run the extended Kalman filter, which learns from row `first` on."""
    belief = starting_belief(dynamics, prior.mean, _first_lags(spec))
    is_missing = np.isnan(spec.values[: spec.lags][::-1])
    if is_missing.any():  # Such a value is as uncertain as its series is wide.
        variances = (is_missing * np.nanvar(spec.values, axis=0)).ravel()
        extra = np.diag(np.append(np.zeros(spec.size), variances))
        cov = belief.root.T @ belief.root + extra
        belief = replace(belief, root=covariance_root(cov)[0])
    if first > spec.lags:  # A prior fit's rows bring the state up to date.
        known = _known_regressors(spec, spec.lags)[: first - spec.lags]
        belief = track(dynamics, belief, spec.values[spec.lags : first], known)[0]
    belief = belief.with_prior(prior.mean, prior.root)
    known = _known_regressors(spec, first)
    return track(dynamics, belief, spec.values[first:], known, keep=True)[1]


def _filter_in_r(spec: VARSpec, first: int, dynamics: Dynamics, prior: Prior) -> Track:
    """Run ``dlmFilter``, with the coefficients as its state, from row `first` on."""
    if dynamics.noise.any() or np.isnan(spec.values).any():
        raise DataError(
            "R's dlm is linear, so it can learn coefficients only with zero noise and "
            "complete rows. Use engine='native'."
        )
    past = lagged(spec.values[first - spec.lags :], spec.lags)
    targets = spec.values[first:]
    found = call(
        "learn_coefficients",
        regressors=np.hstack([past, _known_regressors(spec, first)]),
        targets=targets,
        sigma=dynamics.sigma,
        mean=prior.mean,
        root=prior.root,
        drift=dynamics.drift_deviations,
    )
    no_forecasts = np.empty((0, spec.size))
    return Track(
        expected=no_forecasts,
        deviation=no_forecasts,
        filtered=targets,
        params=found["params"],
        std=found["std"],
        loglik=found["loglik"].item(),
    )
