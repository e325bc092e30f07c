"""The cross-check of state-space models that were fitted column by column."""

import warnings
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

from pyvarbridge.bridge.session import call
from pyvarbridge.core.errors import RWarning
from pyvarbridge.models.base.engine import get_engine
from pyvarbridge.models.base.filter_result import FilterResult
from pyvarbridge.models.star.model import STAR, STARFit, STARResult
from pyvarbridge.models.statespace.model import StateSpace, StateSpaceFit
from pyvarbridge.workflow.columns.models import Request, posed
from pyvarbridge.workflow.crosscheck.quantities import (
    LOOSEST,
    TOLERANCE,
    Quantity,
    answered,
    as_absolute,
    as_path,
    as_statistic,
    of_filter,
)
from pyvarbridge.workflow.crosscheck.verdict import (
    Claim,
    CrossCheck,
    check_against_r,
    uncheckable,
)

_DIFFUSE = (
    "Where the noise is tiny beside the prior's variance, dlm loses that ratio in "
    "accuracy, and the tolerance is ten times the loss. The native filter loses none."
)
_OPTIMISER = (
    "Two optimisers stop at slightly different points, so their maxima are compared to "
    "1e-05, and the variances, in which the likelihood is flat there, to 1e-03 of "
    "their sum. The filter in R then takes the variances that are shown."
)
_TOO_DIFFUSE = (
    "The prior's variance is so far above the noise that dlm keeps too few digits. "
    "Give a smaller one."
)
_NO_STAR = (
    "R has no smooth-transition filter, so only the linear case, psi1 = psi2, is "
    "checked."
)


@dataclass(frozen=True, eq=False)
class Column:
    """`raw` is the column as it was given, and `series` as it was modelled."""

    raw: pd.Series
    series: pd.Series
    model: StateSpace | STAR
    fit: StateSpaceFit | STARFit | None
    result: FilterResult


def check_columns(columns: dict[Hashable, Column], request: Request) -> CrossCheck:
    claims = [
        Claim(claim.part, _named(name, claim.shown), partial(_second, name, claim))
        for name, column in columns.items()
        for claim in _claims(column, request)
    ]
    with warnings.catch_warnings():  # dlm's loss of digits is in the table instead.
        warnings.filterwarnings("ignore", ".* digits", RWarning)
        return check_against_r(claims)


def _named(name: Hashable, quantities: Iterable[Quantity]) -> list[Quantity]:
    return [replace(one, name=f"{name}: {one.name}") for one in quantities]


def _second(name: Hashable, claim: Claim) -> list[Quantity]:
    return _named(name, claim.second())


def _claims(column: Column, request: Request) -> Iterator[Claim]:
    in_r = cache(lambda: posed(column.raw, request, get_engine("r")))
    if request.standardize:
        yield Claim("results", _of_series(column.series), lambda: _of_series(in_r()[0]))
    model = column.model
    if isinstance(model, STAR):
        yield from _star_claims(column, model, in_r)
        return
    shown = list(of_filter(column.result))
    if (tolerance := _dlm_accuracy(model)) > TOLERANCE:
        shown = [replace(one, tolerance=tolerance, note=_DIFFUSE) for one in shown]
    if tolerance > LOOSEST:
        yield Claim("results", shown, uncheckable(_TOO_DIFFUSE))
    else:
        yield Claim("results", shown, partial(_filtered_in_r, shown, model, in_r))
    if isinstance(column.fit, StateSpaceFit):
        found = _of_fit(column.fit, column.series)
        yield Claim("fits", found, lambda: _fitted_in_r(*in_r()))


def _of_series(series: pd.Series) -> list[Quantity]:
    return [as_path("standardised series", series.to_frame(), gaps=True)]


def _of_fit(fit: StateSpaceFit, series: pd.Series) -> list[Quantity]:
    maximum, variances = np.array([fit.loglik, fit.aic]), fit.variances.to_numpy()
    size, total = np.array(series.count()), np.array(variances.sum())
    return [
        Quantity("maximum log-likelihood", maximum, size, None, 1e-5, _OPTIMISER),
        Quantity("estimated variances", variances, total, None, 1e-3, _OPTIMISER),
    ]


def _fitted_in_r(series: pd.Series, unfitted: Any) -> list[Quantity]:
    return _of_fit(unfitted.fit(series, engine="r"), series)


def _filtered_in_r(
    shown: list[Quantity], model: StateSpace, in_r: Any
) -> list[Quantity]:
    """Run dlm with the variances of `model`, on R's own series and from its prior."""
    series, unfitted = in_r()
    prior = unfitted.prior_var if isinstance(unfitted, STAR) else unfitted.prior_cov
    spec = replace(
        model._spec(len(series)),
        prior_mean=np.atleast_2d(unfitted.prior_mean),
        prior_cov=np.atleast_2d(prior),
    )
    observed = series.to_numpy()[:, None]
    return answered(shown, call("smoothed_column", spec=spec, observed=observed))


def _star_claims(column: Column, model: STAR, in_r: Any) -> Iterator[Claim]:
    fit = column.fit
    linear = fit.linear if isinstance(fit, STARFit) else replace(model, psi2=model.psi1)
    shown = [
        replace(one, name=f"linear case, {one.name}")
        for one in of_filter(linear.filter(column.series))
    ]
    same = _as_state_space(linear)
    yield Claim("linear case", shown, partial(_filtered_in_r, shown, same, in_r))
    own = list(of_filter(column.result))
    if isinstance(column.result, STARResult):
        own.append(as_absolute("transition weights", column.result.weight))
    yield Claim("results", own, uncheckable(_NO_STAR))
    if isinstance(fit, STARFit):
        found = [*fit.params, fit.loglik, fit.aic, fit.linear_aic]
        yield Claim(
            "fits", [as_statistic("estimates and AIC", found)], uncheckable(_NO_STAR)
        )


def _dlm_accuracy(model: StateSpace) -> float:
    """Ten times the rounding error times the prior's variance over the noise."""
    if len(model.names) == 1:
        return TOLERANCE
    noise, least = model.obs_cov[0, 0], 5e-5 * np.trace(model.state_cov)
    if noise < least:  # The bridge then extrapolates, by weights whose sizes sum to 31.
        noise = least / 31
    loss = np.finfo(float).eps * model.prior_cov.max() / noise
    return float(10 ** np.ceil(np.log10(10 * loss)))


def _as_state_space(linear: STAR) -> StateSpace:
    known = linear._known()
    return StateSpace(
        transition=known.psi1,
        state_cov=known.state_var,
        design=known.design,
        obs_cov=known.obs_var,
        prior_mean=known.prior_mean,
        prior_cov=known.prior_var,
    )
