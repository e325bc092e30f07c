"""The model of one column, with the prior that the column's own moments give it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import DataError
from pyvarbridge.core.matrices import Array
from pyvarbridge.core.options import check_count
from pyvarbridge.core.transforms import logged
from pyvarbridge.models.base.engine import Engine
from pyvarbridge.models.star.model import STAR
from pyvarbridge.models.statespace.model import StateSpace

# In units of the series' variance. On standardised data it is Awe and Adepoju's prior.
_PRIOR_VAR = 1000.0


@dataclass(frozen=True, eq=False)
class Request:
    """What the user asked for. `given` holds the parameters that are not estimated."""

    model: str
    standardize: bool
    prior_mean: float | None
    prior_var: Any
    given: dict[str, Any]
    season: int | None = None
    log: bool = False


@dataclass(frozen=True, eq=False)
class Moments:
    """A column on the modelled scale. `changes` is its mean squared change."""

    values: Array
    mean: float
    variance: float
    changes: float


def column_moments(values: Array, standardize: bool, log: bool) -> Moments:
    series = pd.Series(logged(values, log))
    if standardize:
        series = (series - series.mean()) / series.std()
    changes = np.mean(np.diff(series.dropna()) ** 2)
    return Moments(series.to_numpy(), series.mean(), series.var(), changes)


def build_column_model(
    raw: pd.Series, request: Request, engine: Engine
) -> tuple[pd.Series, StateSpace | STAR]:
    """Return the column as it is modelled, and its model with nothing estimated yet."""
    found = engine.run(column_moments, raw.to_numpy(), request.standardize, request.log)
    series = pd.Series(found.values, raw.index, name=raw.name)
    model, variance, given = request.model, request.prior_var, request.given
    mean = found.mean if request.prior_mean is None else request.prior_mean
    if variance is None:
        variance = found.variance * (1.0 if model.endswith("star") else _PRIOR_VAR)
        if model in ("local-trend", "seasonal"):
            variance = [variance, _PRIOR_VAR * found.changes]
    if model == "local-level":
        return series, StateSpace.local_level(
            prior_mean=mean, prior_var=variance, **given
        )
    if model == "local-trend":
        return series, StateSpace.local_linear_trend(
            prior_mean=[mean, 0], prior_var=variance, **given
        )
    if model == "seasonal":
        given = dict(given)
        shocks, wide = (
            given.pop("seasonal_var", None),
            request.prior_var or _PRIOR_VAR * found.changes,
        )
        trend = StateSpace.local_linear_trend(
            prior_mean=[mean, 0], prior_var=variance, **given
        )
        return series, trend + StateSpace.seasonal(
            request.season or 0, var=shocks, prior_var=wide
        )
    kind = "exponential" if model == "estar" else "logistic"
    return series, STAR(kind=kind, prior_mean=mean, prior_var=variance, **given)


def adjusted(result: Any, log: bool) -> pd.DataFrame:
    """A smoothed column without its season, with any logs undone."""
    return np.exp(result.adjusted) if log else result.adjusted


def season_of(index: pd.Index, given: Any) -> int:
    if given is not None and given != "auto":
        return check_count("season", given, 2, auto=True)
    periods = index
    if isinstance(index, pd.DatetimeIndex) and len(index) > 2:
        periods = index.tz_localize(None).to_period("M")
    if isinstance(periods, pd.PeriodIndex):
        months = set(np.diff(periods.year * 12 + periods.month))
        if len(months) == 1 and (step := int(months.pop())) in (1, 2, 3, 4, 6):
            return 12 // step
    raise DataError(
        "The rows are not months or quarters, so say how many make a cycle, as by "
        "--season 7 (season= in Python)."
    )
