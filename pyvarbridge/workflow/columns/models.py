"""The model of one column, with the prior that the column's own moments give it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pyvarbridge.core.matrices import Array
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


@dataclass(frozen=True, eq=False)
class Moments:
    """A column on the modelled scale. `changes` is its mean squared change."""

    values: Array
    mean: float
    variance: float
    changes: float


def column_moments(values: Array, standardize: bool) -> Moments:
    series = pd.Series(values)
    if standardize:
        series = (series - series.mean()) / series.std()
    changes = np.mean(np.diff(series.dropna()) ** 2)
    return Moments(series.to_numpy(), series.mean(), series.var(), changes)


def posed(
    raw: pd.Series, request: Request, engine: Engine
) -> tuple[pd.Series, StateSpace | STAR]:
    """Return the column as it is modelled, and its model with nothing estimated yet."""
    found = engine.run(column_moments, raw.to_numpy(), request.standardize)
    series = pd.Series(found.values, raw.index, name=raw.name)
    model, variance, given = request.model, request.prior_var, request.given
    mean = found.mean if request.prior_mean is None else request.prior_mean
    if variance is None:
        variance = found.variance * (1.0 if model.endswith("star") else _PRIOR_VAR)
        if model == "local-trend":
            variance = [variance, _PRIOR_VAR * found.changes]
    if model == "local-level":
        return series, StateSpace.local_level(
            prior_mean=mean, prior_var=variance, **given
        )
    if model == "local-trend":
        return series, StateSpace.local_linear_trend(
            prior_mean=[mean, 0], prior_var=variance, **given
        )
    kind = "exponential" if model == "estar" else "logistic"
    return series, STAR(kind=kind, prior_mean=mean, prior_var=variance, **given)
