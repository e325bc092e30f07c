"""Set up one of the four ways of updating, and its first state, from a fitted VAR.

Every method starts at the beginning of the fit's data, and not at its end. The caller
then runs it over the fitted rows. So those rows can be revised like any later ones.
"""

from typing import Literal, TypeAlias, overload

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import DataError
from pyvarbridge.core.inputs import MatrixLike, NoiseOption
from pyvarbridge.core.matrices import Array
from pyvarbridge.core.options import METHODS, PRIORS, Method, check_choice
from pyvarbridge.core.terms import Terms
from pyvarbridge.core.time.calendar import Calendar
from pyvarbridge.core.time.index import rows_in_a_year
from pyvarbridge.core.transforms import Transform
from pyvarbridge.filters.adaptive.design import Design
from pyvarbridge.filters.adaptive.learner import Learner
from pyvarbridge.filters.adaptive.state import LearnerState
from pyvarbridge.filters.tracker import Dynamics
from pyvarbridge.filters.updating import Progress, Updater
from pyvarbridge.models.base.sample import Sample
from pyvarbridge.models.updating import priors
from pyvarbridge.models.updating.kept import KeptModel
from pyvarbridge.models.updating.method import AnyMethod, MethodState
from pyvarbridge.models.updating.priors import Minnesota, PriorOption
from pyvarbridge.models.updating.recent_rows import History
from pyvarbridge.models.var.estimated_var import EstimatedVAR
from pyvarbridge.models.var.fit import VARFit

_KeepsTheFit: TypeAlias = Literal["state", "joint", "refit"]


def own_rows(sample: Sample) -> Array:
    """Return the sample's rows in their own units, with the exogenous series last."""
    return np.hstack([sample.values, sample.exog.to_numpy()[: len(sample.data)]])


def keep_sample(sample: Sample, updater: AnyMethod, start: MethodState) -> KeptModel:
    """Return a model whose checkpoint is `start`, with the other rows to come."""
    history = History(
        columns=(*sample.names, *sample.exog.columns),
        index=sample.data.index,
        values=own_rows(sample),
        calendar=Calendar.of(sample.data.index),
        retired=0,
        digest="",
        size=len(sample.names),
    )
    return KeptModel(updater, start, history.retire(start.rows))


@overload
def start_updating(
    fit: EstimatedVAR,
    method: Literal["adaptive"],
    noise: NoiseOption,
    drift: MatrixLike,
    prior: PriorOption,
) -> tuple[Learner, LearnerState]:
    ...


@overload
def start_updating(
    fit: EstimatedVAR,
    method: _KeepsTheFit,
    noise: NoiseOption,
    drift: MatrixLike,
    prior: PriorOption,
) -> tuple[Updater, Progress]:
    ...


@overload
def start_updating(
    fit: EstimatedVAR,
    method: Method,
    noise: NoiseOption,
    drift: MatrixLike,
    prior: PriorOption,
) -> tuple[AnyMethod, MethodState]:
    ...


def start_updating(
    fit: EstimatedVAR,
    method: Method,
    noise: NoiseOption,
    drift: MatrixLike,
    prior: PriorOption,
) -> tuple[AnyMethod, MethodState]:
    """Check the options of `UpdatedVAR.from_fit`, and set the method up.

    Return the method, and its state after the first rows, which only serve as lags.
    """
    if not isinstance(fit, EstimatedVAR):
        raise DataError("A model starts from what fit_var() returns.")
    check_choice("method", method, METHODS)
    if method in ("joint", "refit"):
        _check_unrestricted(fit, method)
    if not isinstance(prior, Minnesota):
        check_choice("prior", prior, PRIORS)
    if method != "adaptive":
        return _start_updater(fit, method, noise, drift, prior)
    if is_given(noise) or is_given(drift) or prior != "fit":
        raise DataError(
            "The method 'adaptive' has nothing to tune. Leave out noise, drift and "
            "prior."
        )
    sample = fit._problem.sample
    return start_learning(sample, adaptive_transform(fit), fit._spec.terms)


def is_given(option: NoiseOption) -> bool:
    """Tell whether a noise or a drift is anything but the default of zero."""
    return isinstance(option, str) or bool(np.any(np.asarray(option)))


def _check_unrestricted(fit: EstimatedVAR, method: Method) -> None:
    """Refuse to learn freely the coefficients that a fit has restricted."""
    if not isinstance(fit, VARFit):
        raise DataError(
            f"The method {method!r} would drop the cointegration rank. Use 'state'."
        )
    if fit._spec.keep is not None:
        raise DataError(
            f"The method {method!r} would drop the restrictions. Use 'state'."
        )


def _start_updater(
    fit: EstimatedVAR,
    method: Method,
    noise: NoiseOption,
    drift: MatrixLike,
    prior: PriorOption,
) -> tuple[Updater, Progress]:
    """Set up "state", "joint" or "refit"."""
    spec = fit._spec
    transform = fit._problem.transform
    sigma, noise_cov = fit._covariances(noise)
    drift = priors.in_order_of_params(
        drift, fit.names, fit._problem.term_names(fit.lags)
    )
    drift_variances = priors.drift_variances(drift, spec)
    if method != "joint" and (drift_variances.any() or prior != "fit"):
        raise DataError("drift and prior belong to the method 'joint'.")
    if method == "refit" and (noise_cov.any() or isinstance(noise, str)):
        raise DataError(
            "The method 'refit' is least squares, which knows no measurement noise. "
            "Leave noise out, or use 'state' or 'joint'."
        )

    rows = own_rows(fit._problem.sample)
    params = fit.params.to_numpy()
    prior_root = None
    prior_rows = 0
    if method == "joint":
        priors.check_learnable(spec)
        if prior == "fit":
            prior_root = priors.fitted_prior(spec, sigma).root
            prior_rows = len(rows)
        else:
            params, prior_root = priors.choose_prior(prior, spec, sigma)
    dynamics = Dynamics(fit.lags, transform.diff, sigma, noise_cov, drift_variances)
    updater = Updater(method, transform.log, spec.terms, dynamics, prior_rows)
    return updater, updater.start(rows, params, prior_root)


def adaptive_transform(fit: EstimatedVAR) -> Transform:
    """Return the transform that tells the adaptive method where the unit roots are.

    A VECM's series have one, although it is fitted to their levels.
    """
    more_differences = 0 if fit._spec.relations is None else 1
    return fit._problem.transform.shifted(more_differences, len(fit.names))


def exog_units(exog: Array) -> Array:
    """Return each exogenous series' mean and standard deviation, as two rows."""
    table = pd.DataFrame(exog)
    centres = table.mean().fillna(0)
    scales = table.std().replace(0, np.nan).fillna(1)
    return np.array([centres, scales], dtype=float)


def start_learning(
    sample: Sample, transform: Transform, terms: Terms
) -> tuple[Learner, LearnerState]:
    """Set up the adaptive method, which needs only the rows' calendar and scales.

    It always has a constant. Quarters and months get seasons even if `terms` has none.
    """
    rows = own_rows(sample)
    index = sample.data.index
    size = len(sample.names)
    per_year = rows_in_a_year(index)
    season = terms.season
    if season is None and per_year > 1:
        season = per_year
    design = Design(
        stationary=tuple(one.lost == 0 for one in transform.each(size)),
        per_year=per_year,
        terms=Terms("both" if terms.has_trend else "const", season).on(index),
        season_asked=terms.season is not None,
        exog_units=exog_units(rows[:, size:]),
    )
    learner = Learner(transform, design)
    return learner, learner.start(rows)
