"""Scores of forecasts, and tests of whether two forecasts are equally accurate."""

from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from pyvarbridge.core.matrices import Array
from pyvarbridge.filters.tracker import Steps

# Losses are at most 1 when they are tested, so a smaller spread is rounding.
_SAME_LOSSES = 1e-9
_ROUNDING = 1e-12


class Intervals(NamedTuple):
    """One method's forecasts in the data's units, as (origins, horizons, series)."""

    point: Array
    lower: Array
    upper: Array


class AccuracyTest(NamedTuple):
    """A positive statistic means that the first forecast has the larger errors."""

    statistic: float
    pvalue: float


_NO_TEST = AccuracyTest(np.nan, np.nan)


def forecast_errors(point: Array, actual: Array, sizes: Array) -> Array:
    """Return the errors, with zero where one is only rounding at its series' size."""
    errors = point - actual
    return np.where(np.abs(errors) < _ROUNDING * sizes, 0.0, errors)


def score_table(
    moments: Mapping[str, Steps],
    intervals: Mapping[str, Intervals],
    errors: Mapping[str, Array],
    actual: Array,
    names: Sequence[Hashable],
    level: float,
    log: bool | tuple[bool, ...],
) -> pd.DataFrame:
    """Return one row of scores for each method, series and horizon.

    `actual` is NaN past the end of the data. The test is against the random walk.
    """
    walk_errors = errors["random_walk"]
    origins, horizons, _ = actual.shape
    rows = []
    for method, forecasts in intervals.items():
        own = errors[method]
        scores = _mean_scores(moments[method], forecasts, own, actual, level, log)
        for column, name in enumerate(names):
            for step in range(horizons):
                known = np.s_[: origins - step, step, column]
                test = diebold_mariano(own[known], walk_errors[known], step + 1)
                rows.append(
                    {
                        "method": method,
                        "series": name,
                        "horizon": step + 1,
                        "n": origins - step,
                        "rmse": scores["rmse"][step, column],
                        "mae": scores["mae"][step, column],
                        "coverage": scores["coverage"][step, column],
                        "dm_statistic": test.statistic,
                        "dm_pvalue": test.pvalue,
                        "interval_score": scores["interval_score"][step, column],
                        "crps": scores["crps"][step, column],
                    }
                )
    return pd.DataFrame(rows)


def _mean_scores(
    moments: Steps,
    forecasts: Intervals,
    errors: Array,
    actual: Array,
    level: float,
    log: bool | tuple[bool, ...],
) -> dict[str, Array]:
    """Average each score over the origins, which leaves (horizons, series)."""
    unknown = np.isnan(actual)

    def mean(losses: np.ndarray) -> Array:
        return np.where(unknown, 0, losses).sum(axis=0) / np.sum(~unknown, axis=0)

    with np.errstate(all="ignore"):  # An explosive model's far forecasts overflow.
        inside, losses = interval_losses(forecasts, actual, level)
        return {
            "rmse": np.sqrt(mean(errors**2)),
            "mae": mean(np.abs(errors)),
            "coverage": mean(inside),
            "interval_score": mean(losses),
            "crps": mean(crps(moments, actual, log)),
        }


def interval_losses(
    forecasts: Intervals, actual: Array, level: float
) -> tuple[np.ndarray, Array]:
    """Return whether each interval held, and its score (Gneiting and Raftery 2007)."""
    inside = (forecasts.lower <= actual) & (actual <= forecasts.upper)
    below = np.maximum(forecasts.lower - actual, 0)
    above = np.maximum(actual - forecasts.upper, 0)
    width = forecasts.upper - forecasts.lower
    return inside, width + 2 / (1 - level) * (below + above)


def crps(forecast: Steps, actual: Array, log: bool | tuple[bool, ...]) -> Array:
    """Return the continuous ranked probability score, in the series' own units.

    The forecast is normal (Gneiting and Raftery 2007) or, for the series that `log`
    marks, log-normal (Baran and Lerch 2015).
    """
    cdf = special.ndtr
    mean = forecast.expected
    deviation = forecast.deviation
    outcome = np.where(log, np.log(np.abs(actual)), actual)
    z = (outcome - mean) / deviation
    twice_the_density = np.exp(-(z**2) / 2) * np.sqrt(2 / np.pi)
    normal = deviation * (z * (2 * cdf(z) - 1) + twice_the_density - np.pi**-0.5)
    expectation = np.exp(mean + deviation**2 / 2)
    tails = cdf(z - deviation) - cdf(-deviation / np.sqrt(2))
    log_normal = actual * (2 * cdf(z) - 1) - 2 * expectation * tails
    return np.where(log, log_normal, normal)


def diebold_mariano(first: Array, second: Array, horizon: int) -> AccuracyTest:
    """Test two runs of errors in one series for equal mean squares.

    Both values are NaN where there is no test: with no more than 2 `horizon`
    forecasts, or with the same forecasts on both sides.
    """
    known = ~np.isnan(first)
    largest = max(np.abs(first[known]).max(), np.abs(second[known]).max())
    if not 0 < largest < np.inf:
        return _NO_TEST
    difference = (first[known] / largest) ** 2 - (second[known] / largest) ** 2
    return _test_zero_mean(difference, horizon)


def pooled_diebold_mariano(first: Array, second: Array, horizon: int) -> AccuracyTest:
    """Test two tables of errors, (origins, series), for equal accuracy overall.

    Each series' squared errors are divided by their mean under both forecasts, so that
    every series counts alike whatever its units. They are then averaged over the
    series.
    """
    with np.errstate(all="ignore"):
        usual = np.mean(first**2 + second**2, axis=0)
        differences = (first**2 - second**2) / np.where(usual > 0, usual, 1.0)
    if not np.isfinite(differences).all():
        return _NO_TEST
    return _test_zero_mean(differences.mean(axis=1), horizon)


def _test_zero_mean(difference: Array, horizon: int) -> AccuracyTest:
    """Test that a difference of losses has mean zero, against either alternative.

    This has the small-sample correction of Harvey, Leybourne and Newbold (1997), with
    Student's t.
    """
    count = len(difference)
    centered = difference - difference.mean()
    if count <= 2 * horizon or np.abs(centered).max() < _SAME_LOSSES:
        return _NO_TEST
    products = np.array(
        [centered[lag:] @ centered[: count - lag] for lag in range(horizon)]
    )
    variance = 2 * products.sum() - products[0]
    if variance <= 0:  # Bartlett's weights cannot give a negative variance.
        weights = 1 - np.arange(horizon) / horizon
        variance = 2 * products @ weights - products[0]
    correction = (count + 1 - 2 * horizon + horizon * (horizon - 1) / count) / count
    statistic = difference.sum() * np.sqrt(correction / variance)
    pvalue = 2 * special.stdtr(count - 1, -abs(statistic))
    return AccuracyTest(float(statistic), float(pvalue))
