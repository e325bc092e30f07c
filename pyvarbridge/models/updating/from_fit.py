"""Set up one of the ways of updating from a fitted VAR."""

from typing import Any

import numpy as np

from pyvarbridge.core.errors import DataError
from pyvarbridge.core.matrices import Array
from pyvarbridge.core.options import METHODS, PRIORS, check_choice
from pyvarbridge.filters.tracker import Dynamics
from pyvarbridge.filters.updating import Progress, Updater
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
) -> tuple[Updater, Progress]:
    """Return the method, standing just after the fit's first lags."""
    if not isinstance(fit, EstimatedVAR):
        raise DataError("A model starts from what fit_var() returns.")
    check_choice("method", method, METHODS)
    if method != "state" and not isinstance(fit, VARFit):
        raise DataError(
            f"The method {method!r} would drop the cointegration rank. Use 'state'."
        )
    if method != "state" and fit._spec.keep is not None:
        raise DataError(
            f"The method {method!r} would drop the restrictions. Use 'state'."
        )
    if not isinstance(prior, priors.Minnesota):
        check_choice("prior", prior, PRIORS)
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
