"""The parts of an analysis that Python's own filters compute, and what is compared.

They run on the model that is shown, whichever engine fitted it.
"""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import DataError, SurpriseWarning
from pyvarbridge.core.limits import check_limit
from pyvarbridge.core.matrices import Array
from pyvarbridge.models.base.engine import get_engine
from pyvarbridge.models.base.filter_result import FilterResult
from pyvarbridge.models.base.hypothesis import Skipped
from pyvarbridge.models.updating.from_fit import own_rows, start_updating
from pyvarbridge.models.updating.joint import joint_estimate
from pyvarbridge.models.updating.joint_result import JointEstimate
from pyvarbridge.models.updating.updated_var import UpdatedVAR
from pyvarbridge.models.var.estimated_var import EstimatedVAR
from pyvarbridge.models.var.fit import VARFit
from pyvarbridge.models.var.noise import is_mle
from pyvarbridge.workflow.analysis import forecasting
from pyvarbridge.workflow.analysis import updating_in_r as in_r
from pyvarbridge.workflow.backtest.first_rows import early_fit
from pyvarbridge.workflow.backtest.result import Backtest
from pyvarbridge.workflow.crosscheck.parts import Part, Side, nothing
from pyvarbridge.workflow.crosscheck.quantities import (
    Quantity,
    as_coefficients,
    as_covariances,
    as_likelihood,
    as_path,
    as_relative,
    of_filter,
    of_intervals,
    with_tolerance,
)

_OPTIMISERS = (
    "Two optimisers stop at slightly different points. Their maxima are compared to "
    "1e-08, and the noise and sigma there to 1e-04 of the residual variance. The "
    "filters in R then take the noise and sigma that are shown."
)


class _Refit(NamedTuple):
    """The estimates after the later rows were taken in one by one."""

    params: Array
    sigma: Array


def _model_with_estimated_noise(side: Side) -> EstimatedVAR | None:
    return side["model"] if is_mle(side.options["noise"]) else None


def _backtest_with_estimated_noise(side: Side) -> EstimatedVAR | None:
    """Return the backtest's first fit, if its noise was estimated."""
    if isinstance(side["backtest"], Backtest) and is_mle(side.options["noise"]):
        return side["backtest"].fit
    return None


def _of_noise(whose: str, fit: EstimatedVAR, side: Side) -> Iterator[Quantity]:
    sigma, noise = fit._covariances("mle")
    estimates = [
        Quantity(f"{whose} noise", np.diag(noise), np.diag(fit.sigma), field="noise"),
        as_covariances(f"{whose} sigma", sigma, fit.sigma, field="sigma"),
    ]
    yield from with_tolerance(estimates, 1e-4, _OPTIMISERS)
    maximum = fit._on_complete_rows().filter(noise="mle").loglik
    terms = fit.nobs * len(fit.names)
    yield as_likelihood(f"{whose} noise's likelihood", maximum, terms, field="loglik")


def _updated(side: Side) -> FilterResult:
    options = side.options
    return side["model"].filter(noise=options["noise"], recursion=options["recursion"])


def _of_updated(found: FilterResult, side: Side) -> Iterator[Quantity]:
    return of_filter(found)


def _early_fit(side: Side) -> VARFit:
    """Fit the first rows only. Learning and refitting start from that fit."""
    if side["vecm"] is not None:
        raise DataError("Learning the coefficients would drop the cointegration rank.")
    return early_fit(side.job, side["fit"], get_engine("native"))


def _refit(side: Side) -> _Refit | None:
    """Absorb the later rows one by one, which must end on the fit to them all."""
    if isinstance(side["early_fit"], Skipped):
        return None
    updater, start = start_updating(side["early_fit"], "refit", 0.0, 0.0, "fit")
    later_rows = own_rows(side.job.sample)[start.rows :]
    progress, _ = updater.advance(start, later_rows)
    dynamics, belief = updater.current(progress)
    return _Refit(belief.params, dynamics.sigma)


def _of_refit(found: _Refit, side: Side) -> Iterator[Quantity]:
    fit = side["fit"]
    yield as_coefficients(
        "refit coefficients", found.params, fit.std_errors, field="params"
    )
    yield as_covariances(
        "refit residual covariance", found.sigma, fit.sigma, field="sigma"
    )


def _learning(side: Side) -> JointEstimate:
    """Learn the coefficients over the later rows, with the job's noise and drift."""
    fit = side["fit"]
    early = side["early_fit"]
    if isinstance(early, Skipped):
        raise DataError(early.reason)
    what = "coefficients in a report's joint filter"
    check_limit(what, fit.params.size, "Use joint_estimate.")
    sigma, noise = fit._covariances(side.options["noise"])
    rest = fit.transformed.iloc[len(early.transformed) :]
    return joint_estimate(
        rest,
        prior=early,
        sigma=sigma,
        noise=noise,
        drift=side.options["drift"],
        exog=side.job.sample.exog.reindex(rest.index) if fit.exog_names else None,
    )


def _of_learning(found: JointEstimate, side: Side) -> Iterator[Quantity]:
    path = found.param_path
    std = found.param_std_path
    index = found.index
    yield as_coefficients(
        "joint coefficient paths", path, std, index=index, field="params"
    )
    yield as_relative(
        "joint coefficient standard deviations", std, index=index, field="std"
    )
    states = pd.DataFrame(found.filtered, index)
    means = as_path("joint filtered means", states, field="filtered")
    # A series may be zero on all of these rows.
    yield replace(means, scale=np.fmax(means.scale, np.sqrt(np.diag(found.sigma))))
    yield as_covariances("joint sigma", found.sigma, found.sigma, field="sigma")
    yield as_likelihood(
        "joint log-likelihood", found.loglik, states.size, field="loglik"
    )


def _nowcast(side: Side) -> pd.DataFrame:
    """Estimate the cells that are missing after the last complete row."""
    ragged = side.job.sample.ragged_end
    options = side.options
    if ragged.empty:
        return pd.DataFrame(columns=["time", "series", "estimate", "lower", "upper"])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SurpriseWarning)
        tail = max(2, len(ragged))
        model = UpdatedVAR.from_fit(side["model"], noise=options["noise"], tail=tail)
    return model.nowcast(level=options["level"])


def _of_nowcast(found: pd.DataFrame, side: Side) -> Iterator[Quantity]:
    if found.empty:
        return
    mean, lower, upper = found[["estimate", "lower", "upper"]].to_numpy().T
    transforms = side["fit"].transforms
    log = [transforms[name].startswith("log") for name in found["series"]]
    times = pd.Index(found["time"])
    yield from of_intervals("nowcast", mean, lower, upper, log, index=times)


PARTS = (
    Part(
        "noise",
        None,
        _model_with_estimated_noise,
        partial(_of_noise, "estimated"),
        in_r.noise,
    ),
    Part("updated", None, _updated, _of_updated, in_r.updated),
    Part("early_fit", "Refit", _early_fit, nothing, lambda _: {}),
    Part("refit", None, _refit, _of_refit, in_r.refit),
    Part("learning", "Joint estimation", _learning, _of_learning, in_r.learning),
    Part("nowcast", "Nowcast", _nowcast, _of_nowcast, in_r.nowcast),
    *forecasting.PARTS,
    Part(
        "backtests_noise",
        None,
        _backtest_with_estimated_noise,
        partial(_of_noise, "backtest's"),
        in_r.backtests_noise,
    ),
)
