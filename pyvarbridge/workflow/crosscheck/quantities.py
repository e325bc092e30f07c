"""What the cross-check compares, and the scale that each difference is judged on.

A scale never mixes series, so an error in a small series cannot hide behind a large
one. Each function `as_...` makes one quantity with one kind of scale, and passes its
`settings` on to `Quantity`. Each function `of_...` lists the quantities of a result.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
import numpy.typing as npt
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
#: The value of an optional field of `Quantity`. Its type depends on the field.
Setting: TypeAlias = Any


@dataclass(frozen=True, eq=False)
class Quantity:
    """One row of the cross-check, as one side has it.

    Attributes
    ----------
    name
        What the table calls it.
    values
        The numbers that are compared.
    scale
        What each difference is divided by. It broadcasts against `values`.
    index
        For a path, the labels of its rows.
    tolerance
        The largest difference, over its scale, that passes.
    note
        The reason for a tolerance above the usual one.
    gaps
        Whether a NaN is a cell without a value. The other side must then have it too.
    field
        Where R gives plain data, the name of the entry that answers this quantity.
    """

    name: str
    values: Array
    scale: Array
    index: pd.Index | None = None
    tolerance: float = TOLERANCE
    note: str | None = None
    gaps: bool = False
    field: str = ""


def answered(quantities: Iterable[Quantity], by_r: RAnswer) -> list[Quantity]:
    """Return the quantities with R's values in the place of Python's."""
    return [replace(one, values=np.asarray(by_r[one.field])) for one in quantities]


def with_tolerance(
    quantities: Iterable[Quantity], tolerance: float, note: str
) -> list[Quantity]:
    """Return the quantities with another tolerance, whose reason is `note`."""
    return [replace(one, tolerance=tolerance, note=note) for one in quantities]


def as_path(name: str, frame: pd.DataFrame, **settings: Setting) -> Quantity:
    """Judge each column by its largest absolute value."""
    scale = frame.abs().max().to_numpy()
    return Quantity(name, frame.to_numpy(), scale, frame.index, **settings)


def as_absolute(name: str, values: npt.ArrayLike, **settings: Setting) -> Quantity:
    """Judge the differences as they are."""
    return Quantity(name, np.asarray(values, dtype=float), np.ones(()), **settings)


def as_relative(name: str, values: npt.ArrayLike, **settings: Setting) -> Quantity:
    """Judge each entry by its own size."""
    array = np.asarray(values, dtype=float)
    return Quantity(name, array, np.abs(array), **settings)


def as_statistic(name: str, values: npt.ArrayLike, **settings: Setting) -> Quantity:
    """Judge each entry by its own size, or by 1 if that is larger."""
    return as_coefficients(name, values, 1.0, **settings)


def as_coefficients(
    name: str, values: npt.ArrayLike, errors: npt.ArrayLike, **settings: Setting
) -> Quantity:
    """Judge each entry by its own size, or by its standard error if that is larger."""
    array = np.asarray(values, dtype=float)
    return Quantity(name, array, np.fmax(np.abs(array), np.asarray(errors)), **settings)


def as_covariances(
    name: str, values: Array, reference: Array, **settings: Setting
) -> Quantity:
    """Judge each entry by the product of two standard deviations in `reference`."""
    deviations = np.sqrt(np.diagonal(reference, axis1=-2, axis2=-1))
    scale = deviations[..., :, None] * deviations[..., None, :]
    return Quantity(name, values, scale, **settings)


def as_likelihood(name: str, value: float, terms: int, **settings: Setting) -> Quantity:
    """Judge a log-likelihood by its size, or by its number of terms if that is larger.

    A change of units can move a log-likelihood to zero, so its size is not enough.
    """
    return as_coefficients(name, [value], terms, **settings)


def of_tests(name: str, tests: Iterable[HypothesisTest]) -> Iterator[Quantity]:
    """Yield the statistics with their degrees of freedom, and then the p-values."""
    tests = list(tests)
    statistics = [[test.statistic, *np.ravel(test.df)] for test in tests]
    yield as_statistic(f"{name} statistic and df", statistics)
    yield as_absolute(f"{name} p-value", [test.pvalue for test in tests])


def of_intervals(
    name: str,
    mean: Array,
    lower: Array,
    upper: Array,
    log: npt.ArrayLike,
    **settings: Setting,
) -> Iterator[Quantity]:
    """Yield a point and its bounds. `log` says which values were undone from logs."""
    reach = np.maximum(np.abs(lower), np.abs(upper))
    for field, values in {"mean": mean, "lower": lower, "upper": upper}.items():
        # Values undone from logs are positive, and can span many orders of magnitude.
        scale = np.where(log, values, reach)
        title = name if field == "mean" else f"{name} {field} bound"
        yield Quantity(title, values, scale, field=field, **settings)


def of_forecast(found: Forecast) -> Iterator[Quantity]:
    """Yield a forecast, its bounds, and the inner bands of its fan chart."""
    mean, lower, upper = of_intervals(
        "forecast",
        found.mean.to_numpy(),
        found.lower.to_numpy(),
        found.upper.to_numpy(),
        found._logged,
        index=found.mean.index,
    )
    yield from (mean, lower, upper)
    if len(found._levels) > 1:
        fan = np.concatenate([found._path.lower[:-1], found._path.upper[:-1]])
        scale = np.where(found._logged, fan, mean.scale)
        yield Quantity("inner bands of the forecast fan", fan, scale)


def of_filter(result: FilterResult) -> Iterator[Quantity]:
    """Yield the states, the errors and the likelihood of a filter or a smoother."""
    yield from _of_states("predicted", result.predicted, result.predicted_cov, result)
    yield from _of_states("filtered", result.filtered, result.filtered_cov, result)
    if isinstance(result, SmoothResult):
        yield from _of_states("smoothed", result.smoothed, result.smoothed_cov, result)
        yield as_path("smoothed components", result.components, field="components")

    errors = pd.DataFrame(result.innovations, result.index)
    innovations = as_path("innovations", errors, gaps=True, field="innovations")
    yield innovations
    # What an update leaves can be zero, so that is judged by the innovations too.
    yield replace(
        innovations,
        name="errors after the update",
        values=result.residuals,
        field="left",
    )
    standardized = pd.DataFrame(result.standardized_innovations, result.index)
    yield as_path("standardised innovations", standardized, gaps=True, field="z")
    rmse = result.rmse.to_numpy()
    yield Quantity("filter RMSE", rmse, rmse[:, :1], field="rmse")
    yield as_likelihood(
        "filter log-likelihood", result.loglik, result.observed.size, field="loglik"
    )


def _of_states(
    stage: str, means: Array, covariances: Array, result: FilterResult
) -> Iterator[Quantity]:
    yield as_path(f"{stage} means", pd.DataFrame(means, result.index), field=stage)
    # A filtered variance can be exactly zero, so each is judged by the predicted one.
    yield as_covariances(
        f"{stage} covariances",
        covariances,
        result.predicted_cov,
        index=result.index,
        field=f"{stage}_cov",
    )
