"""The cross-check of state-space models that were fitted column by column."""

from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import replace
from functools import cache, partial
from typing import TypeAlias

import numpy as np
import pandas as pd

from pyvarbridge.bridge.session import call
from pyvarbridge.models.base.engine import get_engine
from pyvarbridge.models.star.model import STAR, STARFit, STARResult
from pyvarbridge.models.statespace.model import StateSpace, StateSpaceFit
from pyvarbridge.models.statespace.smoothed import SmoothResult
from pyvarbridge.workflow.columns.models import (
    Column,
    ColumnModel,
    Request,
    adjusted,
    build_column_model,
)
from pyvarbridge.workflow.crosscheck.comparison import (
    FAILED,
    Claim,
    compare,
    uncheckable,
)
from pyvarbridge.workflow.crosscheck.quantities import (
    Quantity,
    answered,
    as_absolute,
    as_path,
    as_statistic,
    of_filter,
)
from pyvarbridge.workflow.crosscheck.statespace import estimate_claim, model_claim
from pyvarbridge.workflow.crosscheck.verdict import CrossCheck, check_against_r

#: Returns a column and its model as R builds them. R is asked only on the first call.
BuiltInR: TypeAlias = Callable[[], ColumnModel]

_OPTIMISER = (
    "Two optimisers stop at slightly different points, so their maxima are compared to "
    "1e-05, and the variances, in which the likelihood is flat there, to 1e-03 of "
    "their sum. The filter in R then takes the variances that are shown."
)
_NO_STAR = (
    "R has no smooth-transition filter, so only the linear case, psi1 = psi2, is "
    "checked."
)


def check_columns(columns: dict[Hashable, Column], request: Request) -> CrossCheck:
    """Compute each column again in R, from its raw values, and compare the results."""
    claims = [
        _about_series(name, claim)
        for name, column in columns.items()
        for claim in _column_claims(column, request)
    ]
    return check_against_r(claims)


def _about_series(name: Hashable, claim: Claim) -> Claim:
    """Put the name of the series before that of each quantity, on both sides."""

    def renamed(quantities: Iterable[Quantity]) -> list[Quantity]:
        return [replace(one, name=f"{name}: {one.name}") for one in quantities]

    return replace(
        claim,
        shown=renamed(claim.shown),
        second=lambda: renamed(claim.second()),
        series=str(name),
    )


def _column_claims(column: Column, request: Request) -> Iterator[Claim]:
    in_r = cache(lambda: build_column_model(column.raw, request, get_engine("r")))
    if request.standardize or request.log:
        shown = _of_series(column.series)
        yield Claim("results", shown, lambda: _of_series(in_r().series))
    if isinstance(column.model, STAR):
        yield from _star_claims(column, column.model, in_r)
    else:
        yield from _state_space_claims(column, column.model, request, in_r)


def _state_space_claims(
    column: Column, model: StateSpace, request: Request, in_r: BuiltInR
) -> Iterator[Claim]:
    seasonal = request.model == "seasonal"
    shown = list(of_filter(column.result))
    if seasonal and isinstance(column.result, SmoothResult):
        series = adjusted(column.result, request.log)
        shown.append(
            as_path("seasonally adjusted series", series, gaps=True, field="adjusted")
        )
    second = partial(_filter_in_r, shown, model, in_r, request.log)
    yield model_claim("results", model, shown, second)

    fit = column.fit
    if not isinstance(fit, StateSpaceFit):
        return
    if seasonal:
        yield estimate_claim("fits", fit)
    else:
        yield Claim("fits", _of_fit(fit), partial(_fit_in_r, fit, in_r))


def _of_series(series: pd.Series) -> list[Quantity]:
    return [as_path("series as modelled", series.to_frame(), gaps=True)]


def _of_fit(fit: StateSpaceFit) -> list[Quantity]:
    maximum = Quantity(
        "maximum log-likelihood",
        values=np.array([fit.loglik, fit.aic]),
        scale=np.array(fit._observed.count().sum()),
        tolerance=1e-5,
        note=_OPTIMISER,
    )
    return [maximum, _of_variances(fit)]


def _of_variances(fit: StateSpaceFit) -> Quantity:
    variances = fit.variances.to_numpy()
    return Quantity(
        "estimated variances",
        values=variances,
        scale=np.array(variances.sum()),
        tolerance=1e-3,
        note=_OPTIMISER,
    )


def _fit_in_r(shown: StateSpaceFit, in_r: BuiltInR) -> list[Quantity]:
    """Estimate the variances by dlmMLE, from its own starts.

    It may stop lower than Python, where the likelihood is flat. It then runs again from
    the estimates that are shown, and must find no reason to leave them.
    """
    series, unfitted = in_r()
    assert isinstance(unfitted, StateSpace)
    found = unfitted.fit(series, engine="r")
    row = compare(_of_variances(shown), _of_variances(found), "fits")
    if row["verdict"] == FAILED and found.loglik < shown.loglik:
        found = unfitted._fit(series, "r", shown.variances.to_numpy())
    return _of_fit(found)


def _filter_in_r(
    shown: list[Quantity], model: StateSpace, in_r: BuiltInR, log: bool = False
) -> list[Quantity]:
    """Smooth in R with the variances of `model`, on R's own series and prior."""
    series, unfitted = in_r()
    prior = unfitted.prior_var if isinstance(unfitted, STAR) else unfitted.prior_cov
    spec = replace(
        model._spec(len(series)),
        prior_mean=np.atleast_2d(unfitted.prior_mean),
        prior_cov=np.array(prior, ndmin=2),
    )
    observed = series.to_numpy()[:, None]
    season = model.names.index("seasonal") if "seasonal" in model.names else None
    found = call(
        "smoothed_column", spec=spec, observed=observed, season=season, log=log
    )
    return answered(shown, found)


def _star_claims(column: Column, model: STAR, in_r: BuiltInR) -> Iterator[Claim]:
    """Check the linear case in R, and list the other numbers as not checked."""
    fit = column.fit
    linear = fit.linear if isinstance(fit, STARFit) else replace(model, psi2=model.psi1)
    shown = [
        replace(one, name=f"linear case, {one.name}")
        for one in of_filter(linear.filter(column.series))
    ]
    second = partial(_filter_in_r, shown, _as_state_space(linear), in_r)
    yield Claim("linear case", shown, second)

    nonlinear = list(of_filter(column.result))
    if isinstance(column.result, STARResult):
        nonlinear.append(as_absolute("transition weights", column.result.weight))
    yield Claim("results", nonlinear, uncheckable(_NO_STAR))
    if isinstance(fit, STARFit):
        numbers = [*fit.params, fit.loglik, fit.aic, fit.linear_aic]
        estimates = as_statistic("estimates and AIC", numbers)
        yield Claim("fits", [estimates], uncheckable(_NO_STAR))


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
