"""The cross-check of state-space models that were fitted column by column."""

from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

from pyvarbridge.bridge.session import call
from pyvarbridge.models.base.engine import get_engine
from pyvarbridge.models.base.filter_result import FilterResult
from pyvarbridge.models.star.model import STAR, STARFit, STARResult
from pyvarbridge.models.statespace.model import StateSpace, StateSpaceFit
from pyvarbridge.workflow.columns.models import Request, adjusted, build_column_model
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
from pyvarbridge.workflow.crosscheck.statespace import estimate_claim, within_dlms_reach
from pyvarbridge.workflow.crosscheck.verdict import CrossCheck, check_against_r

_OPTIMISER = (
    "Two optimisers stop at slightly different points, so their maxima are compared to "
    "1e-05, and the variances, in which the likelihood is flat there, to 1e-03 of "
    "their sum. The filter in R then takes the variances that are shown."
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
        Claim(
            claim.part,
            _named(name, claim.shown),
            partial(_second, name, claim),
            series=str(name),
        )
        for name, column in columns.items()
        for claim in _claims(column, request)
    ]
    return check_against_r(claims)


def _named(name: Hashable, quantities: Iterable[Quantity]) -> list[Quantity]:
    return [replace(one, name=f"{name}: {one.name}") for one in quantities]


def _second(name: Hashable, claim: Claim) -> list[Quantity]:
    return _named(name, claim.second())


def _claims(column: Column, request: Request) -> Iterator[Claim]:
    in_r = cache(lambda: build_column_model(column.raw, request, get_engine("r")))
    if request.standardize or request.log:
        yield Claim("results", _of_series(column.series), lambda: _of_series(in_r()[0]))
    model = column.model
    if isinstance(model, STAR):
        yield from _star_claims(column, model, in_r)
        return
    shown = list(of_filter(column.result))
    if request.model == "seasonal":
        shown.append(
            as_path(
                "seasonally adjusted series",
                adjusted(column.result, request.log),
                gaps=True,
                field="adjusted",
            )
        )
    second = partial(_filtered_in_r, shown, model, in_r, request.log)
    yield within_dlms_reach("results", model, shown, second)
    if isinstance(column.fit, StateSpaceFit) and request.model == "seasonal":
        yield estimate_claim("fits", column.fit)
    elif isinstance(column.fit, StateSpaceFit):
        fit = column.fit
        found = _of_fit(fit, column.series)
        yield Claim("fits", found, lambda: _fitted_in_r(fit, *in_r()))


def _of_series(series: pd.Series) -> list[Quantity]:
    return [as_path("series as modelled", series.to_frame(), gaps=True)]


def _of_fit(fit: StateSpaceFit, series: pd.Series) -> list[Quantity]:
    maximum, variances = np.array([fit.loglik, fit.aic]), fit.variances.to_numpy()
    size, total = np.array(series.count()), np.array(variances.sum())
    return [
        Quantity("maximum log-likelihood", maximum, size, None, 1e-5, _OPTIMISER),
        Quantity("estimated variances", variances, total, None, 1e-3, _OPTIMISER),
    ]


def _fitted_in_r(
    shown: StateSpaceFit, series: pd.Series, unfitted: Any
) -> list[Quantity]:
    """dlmMLE may stop lower, where the likelihood is flat. It then has a second run,
    from the estimates that are shown, and must find no reason to leave them.
    """
    found = unfitted.fit(series, engine="r")
    ours, theirs = (_of_fit(one, series)[1] for one in (shown, found))
    apart = compare(ours, theirs, "")["verdict"] == FAILED
    if apart and found.loglik < shown.loglik:
        found = unfitted._fit(series, "r", shown.variances.to_numpy())
    return _of_fit(found, series)


def _filtered_in_r(
    shown: list[Quantity], model: StateSpace, in_r: Any, log: bool = False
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
    season = model.names.index("seasonal") if "seasonal" in model.names else None
    found = call(
        "smoothed_column", spec=spec, observed=observed, season=season, log=log
    )
    return answered(shown, found)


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
