"""What the cross-check compares, and the scale that each difference is judged on.

A scale never mixes series, so an error in a small series cannot hide behind a large
one.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from pyvarbridge.core.matrices import Array
from pyvarbridge.models.base.filter_result import FilterResult
from pyvarbridge.models.base.forecast import Forecast
from pyvarbridge.models.base.hypothesis import HypothesisTest
from pyvarbridge.models.statespace.smoothed import SmoothResult

TOLERANCE = 1e-8
# A comparison looser than this would vouch for too little to be called a check.
LOOSEST = 1e-3

#: The plain data that a function in r/ returns, by name.
RAnswer: TypeAlias = Mapping[str, Array]


@dataclass(frozen=True, eq=False)
class Quantity:
    """One row of the cross-check, as one side has it.

    `scale` broadcasts against `values`. A path has an `index` for its rows. With
    `gaps`, a NaN is a cell without a value, and the other side must have it too. A
    `note` gives the reason for a looser `tolerance`. Where R gives plain data, `field`
    names the entry that answers this quantity.
    """

    name: str
    values: Array
    scale: Array
    index: pd.Index | None = None
    tolerance: float = TOLERANCE
    note: str | None = None
    gaps: bool = False
    field: str = ""


def answered(quantities: Iterable[Quantity], by_r: Mapping[str, Any]) -> list[Quantity]:
    """Return the quantities with R's values in the place of Python's."""
    return [replace(one, values=np.asarray(by_r[one.field])) for one in quantities]


def as_path(name: str, frame: pd.DataFrame, **more: Any) -> Quantity:
    scale = frame.abs().max().to_numpy()
    return Quantity(name, frame.to_numpy(), scale, frame.index, **more)


def as_absolute(name: str, values: Any, **more: Any) -> Quantity:
    return Quantity(name, np.asarray(values, dtype=float), np.ones(()), **more)


def as_relative(name: str, values: Any, **more: Any) -> Quantity:
    array = np.asarray(values, dtype=float)
    return Quantity(name, array, np.abs(array), **more)


def as_statistic(name: str, values: Any, **more: Any) -> Quantity:
    array = np.asarray(values, dtype=float)
    return Quantity(name, array, np.fmax(np.abs(array), 1), **more)


def as_coefficients(name: str, values: Any, errors: Any, **more: Any) -> Quantity:
    array = np.asarray(values, dtype=float)
    return Quantity(name, array, np.fmax(np.abs(array), np.asarray(errors)), **more)


def as_covariances(name: str, values: Array, like: Array, **more: Any) -> Quantity:
    """Each entry goes by the product of two standard deviations in `like`."""
    deviations = np.sqrt(np.diagonal(like, axis1=-2, axis2=-1))
    scale = deviations[..., :, None] * deviations[..., None, :]
    return Quantity(name, values, scale, **more)


def as_likelihood(name: str, value: float, terms: int, **more: Any) -> Quantity:
    """A change of units can move a log-likelihood to zero, but not its terms' count."""
    return Quantity(name, np.array([value]), np.array([max(abs(value), terms)]), **more)


def of_tests(name: str, tests: Iterable[HypothesisTest]) -> Iterator[Quantity]:
    rows = [[test.statistic, test.pvalue, *np.ravel(test.df)] for test in tests]
    table = np.array(rows)
    yield as_statistic(f"{name} statistic and df", np.delete(table, 1, axis=1))
    yield as_absolute(f"{name} p-value", table[:, 1])


def of_intervals(
    name: str, mean: Array, lower: Array, upper: Array, log: Any, **more: Any
) -> Iterator[Quantity]:
    """A point and its bounds. `log` says which values were undone from logs."""
    reach = np.maximum(np.abs(lower), np.abs(upper))
    for field, values in {"mean": mean, "lower": lower, "upper": upper}.items():
        # Values undone from logs are positive, and can span many orders of magnitude.
        scale = np.where(log, values, reach)
        title = name if field == "mean" else f"{name} {field} bound"
        yield Quantity(title, values, scale, field=field, **more)


def of_forecast(found: Forecast) -> Iterator[Quantity]:
    point, low, high = (x.to_numpy() for x in (found.mean, found.lower, found.upper))
    mean, lower, upper = of_intervals(
        "forecast", point, low, high, found._logged, index=found.mean.index
    )
    yield from (mean, lower, upper)
    if len(found._levels) > 1:
        fan = np.concatenate([found._path.lower[:-1], found._path.upper[:-1]])
        scale = np.where(found._logged, fan, mean.scale)
        yield Quantity("inner bands of the forecast fan", fan, scale)


def of_filter(result: FilterResult) -> Iterator[Quantity]:
    index, smoothed = result.index, ["smoothed"] * isinstance(result, SmoothResult)
    for name in ("predicted", "filtered", *smoothed):
        means = pd.DataFrame(getattr(result, name), index)
        yield as_path(f"{name} means", means, field=name)
        # A filtered variance can be exactly zero, so each goes by the predicted one.
        values, like = getattr(result, f"{name}_cov"), result.predicted_cov
        yield as_covariances(
            f"{name} covariances", values, like, index=index, field=f"{name}_cov"
        )
    if isinstance(result, SmoothResult):
        parts = result.components
        yield as_path("smoothed components", parts, field="components")
    errors = pd.DataFrame(result.innovations, index)
    errors = as_path("innovations", errors, gaps=True, field="innovations")
    yield errors
    # What an update leaves can be zero, so that goes by the innovations too.
    yield replace(
        errors, name="errors after the update", values=result.residuals, field="left"
    )
    z = pd.DataFrame(result.standardized_innovations, index)
    yield as_path("standardised innovations", z, gaps=True, field="z")
    rmse = result.rmse.to_numpy()
    yield Quantity("filter RMSE", rmse, rmse[:, :1], field="rmse")
    yield as_likelihood(
        "filter log-likelihood", result.loglik, result.observed.size, field="loglik"
    )
