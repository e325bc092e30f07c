"""Set up one of the ways of updating from a fitted VAR."""

from typing import Any

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import DataError
from pyvarbridge.core.matrices import Array
from pyvarbridge.core.options import METHODS, PRIORS, check_choice
from pyvarbridge.core.terms import Terms
from pyvarbridge.core.time.index import rows_in_a_year
from pyvarbridge.core.transforms import Transform
from pyvarbridge.filters.adaptive.design import Design
from pyvarbridge.filters.adaptive.learner import Learner
from pyvarbridge.filters.adaptive.system import Knowledge
from pyvarbridge.filters.tracker import Dynamics
from pyvarbridge.filters.updating import Updater
from pyvarbridge.models.base.sample import Sample
from pyvarbridge.models.updating import priors
from pyvarbridge.models.updating.joint import choose_prior
from pyvarbridge.models.var.estimated_var import EstimatedVAR
from pyvarbridge.models.var.fit import VARFit


def own_rows(sample: Sample) -> Array:
    """The complete rows in their own units, with the exogenous series last."""
    return np.hstack([sample.values, sample.exog.to_numpy()[: len(sample.data)]])


def start_updating(
    fit: EstimatedVAR, method: str, noise: Any, drift: Any, prior: Any
) -> tuple[Any, Any]:
    """Return the method, and its progress just after the fit's first lags."""
    if not isinstance(fit, EstimatedVAR):
        raise DataError("A model starts from what fit_var() returns.")
    check_choice("method", method, METHODS)
    if method in ("joint", "refit") and not isinstance(fit, VARFit):
        raise DataError(
            f"The method {method!r} would drop the cointegration rank. Use 'state'."
        )
    if method in ("joint", "refit") and fit._spec.keep is not None:
        raise DataError(
            f"The method {method!r} would drop the restrictions. Use 'state'."
        )
    if not isinstance(prior, priors.Minnesota):
        check_choice("prior", prior, PRIORS)
    if method == "adaptive":
        if isinstance(noise, str) or np.any(noise) or np.any(drift) or prior != "fit":
            raise DataError(
                "The method 'adaptive' has nothing to tune. Leave out noise, drift and "
                "prior."
            )
        return start_learning(
            fit._problem.sample, adaptive_transform(fit), fit._spec.terms
        )
    spec, rows = fit._spec, own_rows(fit._problem.sample)
    transform = fit._problem.transform
    sigma, noise_cov = fit._covariances(noise)
    dynamics = Dynamics(
        fit.lags, transform.diff, sigma, noise_cov, priors.drift_variances(drift, spec)
    )
    if method != "joint" and (dynamics.drift.any() or prior != "fit"):
        raise DataError("drift and prior belong to the method 'joint'.")
    if method == "refit" and (noise_cov.any() or isinstance(noise, str)):
        raise DataError(
            "The method 'refit' is least squares, which knows no measurement noise. "
            "Leave noise out, or use 'state' or 'joint'."
        )
    params, root, prior_rows = fit.params.to_numpy(), None, 0
    if method == "joint":
        priors.check_learnable(spec)
        if prior == "fit":
            root, prior_rows = priors.fitted_prior(spec, sigma)[1], len(rows)
        else:
            params, root = choose_prior(prior, spec, sigma)
    updater = Updater(method, transform.log, spec.terms, dynamics, prior_rows)
    return updater, updater.start(rows, params, root)


def adaptive_transform(fit: EstimatedVAR) -> Transform:
    """A VECM's series have a unit root, although it is fitted to their levels."""
    return fit._problem.transform.shifted(
        fit._spec.relations is not None, len(fit.names)
    )


def exog_units(exog: Array) -> Array:
    """Return each exogenous series' mean and standard deviation, as two rows."""
    table = pd.DataFrame(exog)
    centres = table.mean().fillna(0)
    scales = table.std().replace(0, np.nan).fillna(1)
    return np.array([centres, scales], dtype=float)


def start_learning(
    sample: Sample, transform: Transform, terms: Terms
) -> tuple[Learner, Knowledge]:
    """The adaptive method needs no fit, but only the rows' calendar and scales."""
    rows, index, size = own_rows(sample), sample.data.index, len(sample.names)
    units = exog_units(rows[:, size:])
    per_year = rows_in_a_year(index)
    season = terms.season or (per_year if per_year > 1 else None)
    own = Terms("both" if terms.has_trend else "const", season).on(index)
    stationary = tuple(one.lost == 0 for one in transform.each(size))
    learner = Learner(
        transform, Design(stationary, per_year, own, terms.season is not None, units)
    )
    return learner, learner.start(rows)
