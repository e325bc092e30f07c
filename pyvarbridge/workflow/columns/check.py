"""The cross-check of state-space models that were fitted column by column."""

import warnings
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import RWarning
from pyvarbridge.models.star.model import STAR, STARFit
from pyvarbridge.models.statespace.model import StateSpace, StateSpaceFit
from pyvarbridge.workflow.crosscheck.quantities import (
    TOLERANCE,
    Quantity,
    of_filter,
    of_forecast,
)
from pyvarbridge.workflow.crosscheck.verdict import CrossCheck, check_against_r

_DIFFUSE = (
    "Where the noise is tiny beside the prior's variance, dlm loses that ratio in "
    "accuracy, and the tolerance is ten times the loss. The native filter loses none."
)
_OPTIMISER = (
    "Two optimisers stop at slightly different points, so their maxima are compared to "
    "1e-05, and the variances, in which the likelihood is flat there, to 1e-02 of "
    "their sum."
)


@dataclass(frozen=True, eq=False)
class Column:
    series: pd.Series
    unfitted: StateSpace | STAR
    fit: StateSpaceFit | STARFit | None

    @property
    def model(self) -> StateSpace | STAR:
        return self.unfitted if self.fit is None else self.fit.model


def _quantities(column: Column, engine: str) -> Iterator[Quantity]:
    model, series, fit = column.model, column.series, column.fit
    if isinstance(model, STAR):
        linear = (
            fit.linear if isinstance(fit, STARFit) else replace(model, psi2=model.psi1)
        )
        found = (
            linear.filter(series)
            if engine == "native"
            else _as_state_space(linear).filter(series, engine="r")
        )
        yield from (
            replace(one, name=f"linear case, {one.name}") for one in of_filter(found)
        )
        return
    smoothed = model.smooth(series, engine=engine)
    tolerance = _dlm_accuracy(model)
    for one in (
        *of_filter(smoothed),
        *of_forecast(model.forecast(series, 5, engine=engine)),
    ):
        yield replace(
            one, tolerance=tolerance, note=_DIFFUSE
        ) if tolerance > TOLERANCE else one
    if isinstance(fit, StateSpaceFit) and isinstance(column.unfitted, StateSpace):
        fit = fit if engine == "native" else column.unfitted.fit(series, engine="r")
        maximum, variances = np.array([fit.loglik]), fit.variances.to_numpy()
        size, total = np.array(series.count()), np.array(variances.sum())
        yield Quantity("maximum log-likelihood", maximum, size, None, 1e-5, _OPTIMISER)
        yield Quantity("estimated variances", variances, total, None, 1e-2, _OPTIMISER)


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


def check_columns(columns: dict[Hashable, Column]) -> CrossCheck:
    def side(engine: str) -> list[Quantity]:
        return [
            replace(one, name=f"{name}: {one.name}")
            for name, column in columns.items()
            for one in _quantities(column, engine)
        ]

    native = side("native")
    with warnings.catch_warnings():  # dlm's loss of digits is in the table instead.
        warnings.filterwarnings("ignore", ".* digits", RWarning)
        return check_against_r(native, lambda: (side("r"), native), (), lambda: None)
