"""The simple forecasts that a model has to beat, each series by itself.

`levels` are the series after any logs, and an origin is the last row that is seen.
Every forecast and deviation has the shape (origins, steps, series).
"""

from collections.abc import Sequence

import numpy as np
import numpy.typing as npt
from scipy import special

from pyvarbridge.core.matrices import Array
from pyvarbridge.core.records import lagged
from pyvarbridge.filters.least_squares import RunningLeastSquares
from pyvarbridge.filters.tracker import Steps

Origins = npt.NDArray[np.intp]


def run_benchmarks(
    levels: Array,
    origins: Origins,
    steps: int,
    has_unit_root: Sequence[bool],
    season: int | None,
) -> dict[str, Steps]:
    """Return each benchmark's forecasts, with the random walk last."""
    each = [
        _autoregression(series, of_changes, origins, steps)
        for series, of_changes in zip(levels.T, has_unit_root)
    ]
    found = {
        "autoregression": Steps(
            np.dstack([one.expected for one in each]),
            np.dstack([one.deviation for one in each]),
        )
    }
    if season and origins[0] >= season:
        found["seasonal_naive"] = _repeat_last_period(levels, origins, steps, season)
    found["mean"] = _mean(levels, origins, steps)
    found["drift"] = _drift(levels, origins, steps)
    found["random_walk"] = _repeat_last_period(levels, origins, steps, 1)
    return found


def autoregression_lags(rows: int) -> int:
    """Return 4, or fewer to leave three rows for each coefficient."""
    return int(np.clip((rows - 4) // 4, 1, 4))


def changes_differ_by_season(levels: Array, season: int) -> bool:
    """Return whether an F test at 0.001 finds that some series' mean change does.

    That is what makes the seasonal naive forecast a rival to the random walk.
    """
    changes = np.diff(levels, axis=0)
    within_df = len(changes) - season
    if season < 2 or within_df < season:
        return False
    groups = [changes[first::season] for first in range(season)]
    within = sum(np.var(group, axis=0) * len(group) for group in groups)
    between = np.var(changes, axis=0) * len(changes) - within
    critical = special.fdtri(season - 1, within_df, 0.999)
    return bool(np.any(between / (season - 1) > critical * within / within_df))


def _repeat_last_period(
    levels: Array, origins: Origins, steps: int, period: int
) -> Steps:
    """Forecast the value of `period` rows before: a seasonal or a plain random walk."""
    squares = np.cumsum((levels[period:] - levels[:-period]) ** 2, axis=0)
    variance = squares[origins - period] / (origins[:, None] + 1 - period)
    rounds, within = np.divmod(np.arange(steps), period)
    expected = levels[origins[:, None] + 1 - period + within]
    return Steps(expected, np.sqrt(variance[:, None] * (rounds[:, None] + 1)))


def _running_moments(values: Array, counts: Origins) -> tuple[Array, Array]:
    """Return the mean and the variance of the first rows, for each of the `counts`.

    Both have the shape (counts, 1, series). The first mean is taken out of the values,
    so that their squares keep their digits.
    """
    centre = values[: counts[0]].mean(axis=0)
    sums = np.cumsum(values - centre, axis=0)[counts - 1, None]
    squares = np.cumsum((values - centre) ** 2, axis=0)[counts - 1, None]
    rows = counts[:, None, None]
    variance = (squares - sums**2 / rows) / (rows - 1)
    return centre + sums / rows, np.abs(variance)


def _mean(levels: Array, origins: Origins, steps: int) -> Steps:
    """Forecast the mean so far. The intervals allow for its error."""
    mean, variance = _running_moments(levels, origins + 1)
    deviation = np.sqrt(variance * (1 + 1 / (origins[:, None, None] + 1)))
    return Steps(mean.repeat(steps, axis=1), deviation.repeat(steps, axis=1))


def _drift(levels: Array, origins: Origins, steps: int) -> Steps:
    """Add the mean change to the last value. The intervals allow for its error."""
    _, variance = _running_moments(np.diff(levels, axis=0), origins)
    changes = origins[:, None, None]
    ahead = np.arange(1, steps + 1)[:, None]
    last = levels[origins, None]
    expected = last + ahead * (last - levels[0]) / changes
    return Steps(expected, np.sqrt(variance * ahead * (1 + ahead / changes)))


def _autoregression(
    series: Array, of_changes: bool, origins: Origins, steps: int
) -> Steps:
    """Forecast one series, as (origins, steps), from its own past or past changes."""
    lags = autoregression_lags(origins[0] + 1)
    centre = series[: origins[0] + 1].mean()
    values = np.diff(series) if of_changes else series - centre
    # One more row gives the lags from which the last value's successor is forecast.
    past = lagged(np.append(values, 0)[:, None], lags)
    fitted_rows = origins + 1 - of_changes - lags
    params, shock_sizes = _growing_regressions(past, values[lags:], fitted_rows)
    slopes = params[:, :lags]
    constant = np.repeat(params[:, lags:], steps, axis=1)
    mean = _run_recursion(slopes, past[fitted_rows], constant)
    unit_shock = np.zeros((len(origins), steps))
    unit_shock[:, 0] = 1
    response = _run_recursion(slopes, np.zeros_like(slopes), unit_shock)
    if of_changes:
        mean = series[origins, None] + mean.cumsum(axis=1)
        response = response.cumsum(axis=1)
    else:
        mean = centre + mean
    return Steps(mean, shock_sizes[:, None] * np.sqrt(np.cumsum(response**2, axis=1)))


def _growing_regressions(
    past: Array, targets: Array, counts: Origins
) -> tuple[Array, Array]:
    """Regress `targets` on `past` and a constant, over each count of first rows.

    Return the coefficients, with the constant last, and the residuals' standard errors.
    """
    regressors = np.column_stack([past, np.ones(len(past))])
    moments = RunningLeastSquares.empty(regressors.shape[1], 1)
    params = []
    shock_sizes = []
    for count in counts:
        new = slice(moments.count, count)
        moments = moments.add(regressors[new], targets[new, None])[0]
        upper = moments.factor
        params.append(np.linalg.lstsq(upper[:-1, :-1], upper[:-1, -1], rcond=None)[0])
        shock_sizes.append(abs(moments.sigma_root.item()))
    return np.array(params), np.array(shock_sizes)


def _run_recursion(slopes: Array, recent: Array, inputs: Array) -> Array:
    """Run y[t] = slopes . (y[t-1], y[t-2], ...) + inputs[t], for all origins."""
    path = np.empty_like(inputs)
    for step in range(inputs.shape[1]):
        path[:, step] = np.sum(recent * slopes, axis=1) + inputs[:, step]
        recent = np.column_stack([path[:, step], recent[:, :-1]])
    return path
