"""Joint estimation of a VAR's state and its coefficients."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import scipy

from pyvarbridge.bridge.session import call
from pyvarbridge.core.errors import DataError, DivergenceError, ShortSampleError
from pyvarbridge.core.foreign.tables import as_pandas
from pyvarbridge.core.limits import check_limit
from pyvarbridge.core.matrices import Array, covariance_root, lag_matrices
from pyvarbridge.core.options import (
    SeasonOption,
    check_choice,
    check_count,
    check_level,
    check_season,
)
from pyvarbridge.core.records import VARSpec, lagged
from pyvarbridge.core.tables import require_columns
from pyvarbridge.core.terms import Terms, term_names
from pyvarbridge.core.text import counted, quoted
from pyvarbridge.core.time.calendar import on_calendar
from pyvarbridge.core.time.index import following, is_timed, label_at
from pyvarbridge.core.transforms import Transform
from pyvarbridge.filters.tracker import Dynamics, Track, starting_belief, track
from pyvarbridge.models.base import matrix_input
from pyvarbridge.models.base.engine import ENGINE_WORDS, get_engine
from pyvarbridge.models.base.result import Result
from pyvarbridge.models.base.sample import Sample, complete_exog, exog_on, split_exog
from pyvarbridge.models.unitroot.seasonality import find_seasons
from pyvarbridge.models.updating import priors
from pyvarbridge.models.var.fit import VARFit
from pyvarbridge.models.var.specification import checked_terms

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from pyvarbridge.plots.panel import Card


@dataclass(frozen=True, eq=False, repr=False)
class JointEstimate(Result):
    """Coefficients and states, with one row for each entry of `index`.

    `param_path` and `param_std_path` are (rows, k, terms), laid out like `params`.
    Rows that only serve as the first lags hold the prior. `filtered` is the state.
    """

    param_path: Array
    param_std_path: Array
    filtered: Array
    sigma: Array
    loglik: float
    lags: int
    index: pd.Index
    names: tuple[Hashable, ...]
    terms: tuple[str, ...]
    engine: str

    @property
    def coef_path(self) -> Array:
        """(rows, lags, k, k): `coefs` after each row."""
        return lag_matrices(self.param_path, self.lags)

    @property
    def coef_std_path(self) -> Array:
        return lag_matrices(self.param_std_path, self.lags)

    @property
    def coefs(self) -> Array:
        """(lags, k, k) after the last row, laid out as in `VARFit`."""
        return lag_matrices(self.param_path[-1], self.lags)

    @property
    def coef_std(self) -> Array:
        return lag_matrices(self.param_std_path[-1], self.lags)

    @property
    def params(self) -> pd.DataFrame:
        """Every coefficient after the last row, like ``vars::Bcoef``."""
        return self._by_term(self.param_path[-1])

    @property
    def std_errors(self) -> pd.DataFrame:
        return self._by_term(self.param_std_path[-1])

    def bands(self, *, level: float = 0.95) -> tuple[Array, Array]:
        """Return the lower and upper bounds around `coef_path`."""
        margin = scipy.special.ndtri((1 + check_level(level)) / 2) * self.coef_std_path
        return self.coef_path - margin, self.coef_path + margin

    def plot(self, *, terms: Sequence[str] | None = None) -> "Figure":
        """Draw, for each equation, coefficient paths with 95% bands, and box plots.

        The default `terms` are the four lag terms that end furthest from zero, in
        standard deviations.
        """
        from pyvarbridge.plots.figures import grid

        if terms is not None:
            terms = [terms] if isinstance(terms, str) else list(terms)
            if not terms or set(terms) - set(self.terms):
                raise DataError(f"terms must be among {quoted(self.terms)}.")
        return grid(self._cards(terms, boxes=True))

    def _cards(self, terms: Sequence[str] | None, boxes: bool) -> list["Card"]:
        from pyvarbridge.plots.learning import coefficient_card

        strength = (self.params / self.std_errors).abs().to_numpy()
        cards = []
        for row, name in enumerate(self.names):
            strongest = np.argsort(-strength[row, : self.lags * len(self.names)])[:4]
            columns = list(map(self.terms.index, terms)) if terms else sorted(strongest)
            labels = [self.terms[column] for column in columns]
            path = pd.DataFrame(self.param_path[:, row, columns], self.index, labels)
            std = self.param_std_path[:, row, columns]
            cards.append(coefficient_card(str(name), path, std, boxes))
        return cards

    def _by_term(self, values: Array) -> pd.DataFrame:
        return pd.DataFrame(values.copy(), list(self.names), list(self.terms))

    def _contents(self) -> Mapping[str, Any]:
        last = {"params": self.params, "std_errors": self.std_errors}
        return {**last, **super()._contents()}

    def _headline(self) -> str:
        return (
            f"Coefficients of a VAR({self.lags}) learned over "
            f"{counted(len(self.index), 'row')}, {ENGINE_WORDS[self.engine]}"
        )

    def _table(self) -> pd.DataFrame:
        return self.params


def joint_estimate(
    observed: Any,
    *,
    lags: int | None = None,
    sigma: Any = None,
    noise: Any = 0.0,
    prior: Any = "normal",
    prior_mean: Any = None,
    prior_var: Any = None,
    drift: Any = 0.0,
    deterministic: str | None = None,
    season: SeasonOption = None,
    exog: Any = None,
    engine: str = "native",
) -> JointEstimate:
    """Learn a VAR's coefficients while filtering its state (extended Kalman filter).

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
        ``"normal"``: independent, with `prior_mean` (0) and `prior_var` (0.25).
        ``"minnesota"``, or a `Minnesota` with other settings. Or a `VARFit`: its
        estimates and their covariance, and then `observed` are the rows after its own.
    drift
        The variance of each coefficient's random step per row; 0 keeps them constant.
    engine
        ``"r"`` runs ``dlmFilter``, which takes only zero noise and complete rows.
    """
    fit = prior if isinstance(prior, VARFit) else None
    if (prior_mean is not None or prior_var is not None) and prior != "normal":
        raise DataError("prior_mean and prior_var belong to prior='normal'.")
    observed = as_pandas(observed)
    _, frame, regressors = split_exog(observed, exog, fit.exog_names if fit else ())
    season = check_season(season)
    if season == "auto":
        season = fit.season if fit else _tested_season(frame, regressors)
    if fit is None:
        order = check_count("lags", 1 if lags is None else lags, 1)
        terms = checked_terms(deterministic or "none", season).on(frame.index)
        exog_names = list(regressors.columns)
        spec = _own_start(frame, regressors, order, terms)
    else:
        _check_same_model(fit, lags=lags, deterministic=deterministic, season=season)
        frame, exog_names = _after(fit, frame, observed), fit.exog_names
        known = exog_on(frame.index, None if exog is None else regressors, exog_names)
        values = np.vstack([fit._spec.values, frame.to_numpy()])
        spec = replace(
            fit._spec, values=values, exog=np.vstack([fit._spec.exog, known])
        )
    priors.check_learnable(spec)
    stored = 2 * len(frame) * spec.size * spec.width
    check_limit(
        "values in a filter's output", stored, "Use UpdatedVAR, which keeps no paths."
    )
    names = list(frame.columns)
    if sigma is None:
        sigma = fit.sigma if fit else priors.own_shock_variances(spec)
    dynamics = Dynamics(
        spec.lags,
        0,
        matrix_input.covariance("sigma", sigma, names),
        matrix_input.covariance("noise", noise, names),
        priors.drift_variances(drift, spec),
    )
    if covariance_root(dynamics.sigma)[1]:
        raise DataError("sigma must be positive definite: every series needs a shock.")
    if fit:
        mean, root = priors.fitted_prior(fit._spec, dynamics.sigma)
    else:
        mean, root = choose_prior(prior, spec, dynamics.sigma, prior_mean, prior_var)

    first = len(fit._spec.values) if fit else spec.lags
    name = get_engine(engine).name if engine != "auto" else "native"
    found = (_in_r if name == "r" else _natively)(spec, first, dynamics, mean, root)
    if not np.isfinite(found.loglik):
        raise DivergenceError(
            "The joint filter overflows. Use a smaller prior or drift."
        )
    lead = len(frame) - len(found.params)
    prior_std = np.linalg.norm(root, axis=0).reshape(mean.shape)
    return JointEstimate(
        param_path=np.vstack([np.repeat(mean[None], lead, axis=0), found.params]),
        param_std_path=np.vstack([np.repeat(prior_std[None], lead, axis=0), found.std]),
        filtered=np.vstack([_filled(spec)[:lead], found.filtered]),
        sigma=dynamics.sigma,
        loglik=found.loglik,
        lags=spec.lags,
        index=frame.index,
        names=tuple(names),
        terms=tuple(term_names(names, spec.lags, spec.terms, exog_names)),
        engine=name,
    )


def choose_prior(
    prior: Any, spec: VARSpec, sigma: Array, mean: Any = None, variance: Any = None
) -> tuple[Array, Array]:
    """Return the mean and the covariance's root of a prior that is not a fit."""
    if not isinstance(prior, priors.Minnesota):
        if check_choice("prior", prior, ("normal", "minnesota")) == "normal":
            variance = 0.25 if variance is None else variance
            return priors.normal_prior(0.0 if mean is None else mean, variance, spec)
        prior = priors.Minnesota()
    return priors.minnesota_prior(prior, spec, sigma)


def _tested_season(frame: pd.DataFrame, exog: pd.DataFrame) -> int | None:
    """Return the number of seasons if a test finds them in the rows."""
    seasonality = find_seasons(Sample(frame, exog, frame.iloc[:0], ()), Transform())
    seasonality._warn()
    return seasonality.season


def _own_start(
    frame: pd.DataFrame, exog: pd.DataFrame, lags: int, terms: Terms
) -> VARSpec:
    if len(frame) <= lags:
        raise ShortSampleError(
            f"Learning a VAR({lags}) takes at least {lags + 1} rows, and there are "
            f"{len(frame)}."
        )
    for name in frame.columns[frame.isna().all()]:
        raise DataError(f"Column {str(name)!r} has no values. Leave it out.")
    known = np.zeros((len(frame), exog.shape[1]))
    known[lags:] = complete_exog(exog.iloc[lags : len(frame)])
    return VARSpec(frame.to_numpy(), lags, terms, known)


def _check_same_model(fit: VARFit, **given: Any) -> None:
    for name, value in given.items():
        if value not in (None, getattr(fit, name)):
            raise DataError(
                f"The prior fit has {name}={getattr(fit, name)!r}. Leave {name} out."
            )


def _after(fit: VARFit, frame: pd.DataFrame, given: Any) -> pd.DataFrame:
    """Match the columns to the fit's, and check that dated rows come next."""
    if isinstance(given, (pd.DataFrame, dict)):
        require_columns(frame, fit.names)
        frame = frame[fit.names]
    if frame.shape[1] != len(fit.names):
        raise DataError(f"observed must have the fit's columns, {quoted(fit.names)}.")
    own = fit._problem.index
    if is_timed(own) and is_timed(frame.index):
        frame, expected = on_calendar(own, frame), following(own, 1)
        if frame.index[0] != expected[0]:
            raise DataError(
                f"With a fit as the prior, the rows must begin right after its own, at "
                f"{label_at(expected, 0)}, and not at {label_at(frame.index, 0)}."
            )
    seen = fit.transformed
    distance = (
        frame.iloc[:3].set_axis(fit.names, axis=1) - seen.mean()
    ).abs() / seen.std()
    if fit._problem.transform != Transform() and distance.max(axis=1).min() > 30:
        raise DataError(
            f"These rows are not in {fit._problem.scale}, as the prior "
            "fit is. Transform them, or use UpdatedVAR, which takes the data's own "
            "units."
        )
    return frame.set_axis(fit.names, axis=1)


def _filled(spec: VARSpec) -> Array:
    """The first p rows, with a series' mean where it is missing."""
    first = spec.values[: spec.lags]
    return np.where(np.isnan(first), np.nanmean(spec.values, axis=0), first)


def _known(spec: VARSpec, first: int) -> Array:
    rows = len(spec.values) - first
    return np.hstack([spec.terms.matrix(first, rows), spec.exog[first:]])


def _natively(
    spec: VARSpec, first: int, dynamics: Dynamics, mean: Array, root: Array
) -> Track:
    belief = starting_belief(dynamics, mean, _filled(spec))
    missing = np.isnan(spec.values[: spec.lags][::-1])
    if missing.any():  # Such a value is as uncertain as its series is wide.
        spread = (missing * np.nanvar(spec.values, axis=0)).ravel()
        extra = np.diag(np.append(np.zeros(spec.size), spread))
        belief = replace(
            belief, root=covariance_root(belief.root.T @ belief.root + extra)[0]
        )
    if first > spec.lags:  # A prior fit's rows bring the state up to date.
        known = _known(spec, spec.lags)[: first - spec.lags]
        belief = track(dynamics, belief, spec.values[spec.lags : first], known)[0]
    belief = belief.learning(mean, root)
    return track(dynamics, belief, spec.values[first:], _known(spec, first), True)[1]


def _in_r(
    spec: VARSpec, first: int, dynamics: Dynamics, mean: Array, root: Array
) -> Track:
    if dynamics.noise.any() or np.isnan(spec.values).any():
        raise DataError(
            "R's dlm is linear, so it can learn coefficients only with zero noise and "
            "complete rows. Use engine='native'."
        )
    past = lagged(spec.values[first - spec.lags :], spec.lags)
    regressors, targets = np.hstack([past, _known(spec, first)]), spec.values[first:]
    found = call(
        "learn_coefficients",
        regressors=regressors,
        targets=targets,
        sigma=dynamics.sigma,
        mean=mean,
        root=root,
        drift=np.sqrt(dynamics.drift).ravel(),
    )
    nothing, loglik = np.empty((0, spec.size)), found["loglik"].item()
    return Track(nothing, nothing, targets, found["params"], found["std"], loglik)
