"""What the cross-check compares."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pyvarbridge.core.matrices import Array
from pyvarbridge.models.base.filter_result import FilterResult, SmoothResult
from pyvarbridge.models.base.forecast import Forecast

TOLERANCE = 1e-8


@dataclass(frozen=True, eq=False)
class Quantity:
    """`scale` broadcasts against `values`. A path has an `index` for its rows."""

    name: str
    values: Array
    scale: Array
    index: pd.Index | None = None
    tolerance: float = TOLERANCE
    note: str | None = None


def of_filter(result: FilterResult) -> Iterator[Quantity]:
    smoothed = ["smoothed"] * isinstance(result, SmoothResult)
    for name in ("predicted", "filtered", *smoothed):
        means = pd.DataFrame(getattr(result, name), result.index)
        yield as_path(f"{name} means", means)
        # A filtered variance can be exactly zero, so both go by the predicted one.
        scale = covariance_scale(result.predicted_cov)
        values = getattr(result, f"{name}_cov")
        yield Quantity(f"{name} covariances", values, scale, result.index)
    yield as_path(
        "innovations", pd.DataFrame(result.innovations, result.index).fillna(0)
    )
    yield as_likelihood("filter log-likelihood", result.loglik, result.observed.size)


def of_forecast(forecast: Forecast) -> Iterator[Quantity]:
    paths = {
        "forecast": forecast.mean,
        "forecast lower bound": forecast.lower,
        "forecast upper bound": forecast.upper,
    }
    reach = np.maximum(forecast.lower.abs(), forecast.upper.abs()).to_numpy()
    for name, path in paths.items():
        # Values undone from logs are positive, and can span many orders of magnitude.
        scale = path.to_numpy() if forecast.point == "median" else reach
        yield Quantity(name, path.to_numpy(), scale, path.index)


def as_path(name: str, frame: pd.DataFrame) -> Quantity:
    return Quantity(name, frame.to_numpy(), frame.abs().max().to_numpy(), frame.index)


def as_absolute(name: str, values: Any) -> Quantity:
    return Quantity(name, np.asarray(values, dtype=float), np.ones(()))


def as_relative(name: str, values: Any) -> Quantity:
    array = np.asarray(values, dtype=float)
    return Quantity(name, array, np.abs(array))


def as_statistic(name: str, values: Any) -> Quantity:
    array = np.asarray(values, dtype=float)
    return Quantity(name, array, np.maximum(np.abs(array), 1))


def as_likelihood(name: str, value: float, terms: int) -> Quantity:
    """A change of units can move a log-likelihood to zero, but not its terms' count."""
    return Quantity(name, np.array([value]), np.array([max(abs(value), terms)]))


def covariance_scale(covariance: Array) -> Array:
    deviations = np.sqrt(np.diagonal(covariance, axis1=-2, axis2=-1))
    return deviations[..., :, None] * deviations[..., None, :]
