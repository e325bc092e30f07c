"""The model of one column, with the prior that the column's own moments give it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import DataError
from pyvarbridge.core.matrices import Array
from pyvarbridge.core.options import FilterModel, SeasonOption, check_count
from pyvarbridge.core.transforms import logged
from pyvarbridge.models.base.engine import Engine
from pyvarbridge.models.base.filter_result import FilterResult
from pyvarbridge.models.star.model import STAR, STARFit
from pyvarbridge.models.statespace.model import StateSpace, StateSpaceFit
from pyvarbridge.models.statespace.smoothed import SmoothResult

# In units of the series' variance. On standardised data it is Awe and Adepoju's prior.
_PRIOR_VAR = 1000.0


@dataclass(frozen=True, eq=False)
class Request:
    """What the user asked for. `given` holds the parameters that are not estimated."""

    model: FilterModel
    standardize: bool
    prior_mean: float | None
    prior_var: float | None
    given: dict[str, float]
    season: int | None = None
    log: bool = False

    @property
    def is_star(self) -> bool:
        """Whether the model is a smooth transition."""
        return self.model.endswith("star")


@dataclass(frozen=True, eq=False)
class Moments:
    """A column on the modelled scale. `changes` is its mean squared change."""

    values: Array
    mean: float
    variance: float
    changes: float


class ColumnModel(NamedTuple):
    """A column as it is modelled, and its model with nothing estimated yet."""

    series: pd.Series
    unfitted: StateSpace | STAR


@dataclass(frozen=True, eq=False)
class Column:
    """One filtered column. `raw` is as it was given, and `series` as it was modelled.

    `fit` is None if every parameter of `model` was given.
    """

    raw: pd.Series
    series: pd.Series
    model: StateSpace | STAR
    fit: StateSpaceFit | STARFit | None
    result: FilterResult


def column_moments(values: Array, standardize: bool, log: bool) -> Moments:
    """Put a column on the modelled scale, and find the moments behind its prior."""
    series = pd.Series(logged(values, log))
    if standardize:
        series = (series - series.mean()) / series.std()
    changes = np.mean(np.diff(series.dropna()) ** 2)
    return Moments(series.to_numpy(), series.mean(), series.var(), changes)


def build_column_model(raw: pd.Series, request: Request, engine: Engine) -> ColumnModel:
    """Transform a column on `engine`, and build its model from the moments there."""
    values = raw.to_numpy()
    moments = engine.run(column_moments, values, request.standardize, request.log)
    series = pd.Series(moments.values, raw.index, name=raw.name)
    if request.is_star:
        return ColumnModel(series, _build_star(request, moments))
    return ColumnModel(series, _build_state_space(request, moments))


def _build_star(request: Request, moments: Moments) -> STAR:
    given = request.given
    return STAR(
        kind="exponential" if request.model == "estar" else "logistic",
        psi1=given.get("psi1"),
        psi2=given.get("psi2"),
        gamma=given.get("gamma"),
        threshold=given.get("threshold"),
        state_var=given.get("state_var"),
        obs_var=given.get("obs_var"),
        prior_mean=_given_or(request.prior_mean, moments.mean),
        prior_var=_given_or(request.prior_var, moments.variance),
    )


def _build_state_space(request: Request, moments: Moments) -> StateSpace:
    given = request.given
    mean = _given_or(request.prior_mean, moments.mean)
    level_prior = _given_or(request.prior_var, _PRIOR_VAR * moments.variance)
    if request.model == "local-level":
        return StateSpace.local_level(
            obs_var=given.get("obs_var"),
            level_var=given.get("level_var"),
            prior_mean=mean,
            prior_var=level_prior,
        )
    change_prior = _PRIOR_VAR * moments.changes
    default_prior = [level_prior, change_prior]
    trend = StateSpace.local_linear_trend(
        obs_var=given.get("obs_var"),
        level_var=given.get("level_var"),
        slope_var=given.get("slope_var"),
        prior_mean=[mean, 0],
        prior_var=default_prior if request.prior_var is None else request.prior_var,
    )
    if request.season is None:
        return trend
    return trend + StateSpace.seasonal(
        request.season,
        var=given.get("seasonal_var"),
        prior_var=request.prior_var or change_prior,
    )


def _given_or(given: float | None, default: float) -> float:
    return default if given is None else given


def adjusted(result: SmoothResult, log: bool) -> pd.DataFrame:
    """Return a smoothed column without its season, with any logs undone."""
    return np.exp(result.adjusted) if log else result.adjusted


def season_of(index: pd.Index, given: SeasonOption) -> int:
    """Return the number of rows in a cycle: as `given`, or else the rows in a year."""
    if given is not None and given != "auto":
        return check_count("season", given, 2, auto=True)
    periods = index
    if isinstance(index, pd.DatetimeIndex) and len(index) > 2:
        periods = index.tz_localize(None).to_period("M")
    if isinstance(periods, pd.PeriodIndex):
        steps = np.unique(np.diff(periods.year * 12 + periods.month))
        if len(steps) == 1 and steps[0] in (1, 2, 3, 4, 6):
            return 12 // int(steps[0])
    raise DataError(
        "The rows are not months or quarters, so say how many make a cycle, as by "
        "--season 7 (season= in Python)."
    )
