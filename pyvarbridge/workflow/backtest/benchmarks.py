"""The simple forecasts that a model has to beat, each series by itself.

`levels` are the series after any logs, and an origin is the last row that is seen.
"""

from collections.abc import Sequence

import numpy as np
from scipy import special

from pyvarbridge.core.matrices import Array
from pyvarbridge.core.records import lagged
from pyvarbridge.filters.least_squares import Moments
from pyvarbridge.filters.tracker import Steps


def benchmarks(
    levels: Array,
    origins: np.ndarray,
    steps: int,
    changes: Sequence[bool],
    season: int | None,
) -> dict[str, Steps]:
    """The autoregression is of the `changes` of the series so marked."""
    each = [_autoregression(*one, origins, steps) for one in zip(levels.T, changes)]
    found = {"autoregression": Steps(*np.moveaxis(np.array(each), 0, -1))}
    if season and origins[0] >= season:
        found["seasonal_naive"] = _repeated(levels, origins, steps, season)
    return found | {
        "drift": _drift(levels, origins, steps),
        "random_walk": _repeated(levels, origins, steps, 1),
    }


def autoregression_lags(rows: int) -> int:
    """4, or fewer to leave three rows for each coefficient."""
    return int(np.clip((rows - 4) // 4, 1, 4))


def is_seasonal(levels: Array, season: int) -> bool:
    """Whether some series' mean change differs by season, at the level 0.001."""
    changes = np.diff(levels, axis=0)
    left = len(changes) - season
    if season < 2 or left < season:
        return False
    within = sum(
        np.var(x := changes[n::season], axis=0) * len(x) for n in range(season)
    )
    between = np.var(changes, axis=0) * len(changes) - within
    return bool(
        (
            between / (season - 1)
            > special.fdtri(season - 1, left, 0.999) * within / left
        ).any()
    )


def _repeated(levels: Array, origins: np.ndarray, steps: int, period: int) -> Steps:
    squares = np.cumsum((levels[period:] - levels[:-period]) ** 2, axis=0)
    variance = squares[origins - period] / (origins[:, None] + 1 - period)
    rounds, within = np.divmod(np.arange(steps), period)
    expected = levels[origins[:, None] + 1 - period + within]
    return Steps(expected, np.sqrt(variance[:, None] * (rounds[:, None] + 1)))


def _drift(levels: Array, origins: np.ndarray, steps: int) -> Steps:
    """Its intervals allow for the error in the mean change."""
    changes, counts = np.diff(levels, axis=0), origins[:, None, None]
    changes = changes - changes[: origins[0]].mean(axis=0)
    sums, squares = (
        np.cumsum(x, axis=0)[origins - 1, None] for x in (changes, changes**2)
    )
    variance, ahead = (squares - sums**2 / counts) / (counts - 1), np.arange(
        1, steps + 1
    )[:, None]
    expected = (
        levels[origins, None] + ahead * (levels[origins] - levels[0])[:, None] / counts
    )
    return Steps(expected, np.sqrt(np.abs(variance) * ahead * (1 + ahead / counts)))


def _autoregression(
    series: Array, changes: bool, origins: np.ndarray, steps: int
) -> Array:
    """By least squares with a constant, at each origin."""
    lags, centre = autoregression_lags(origins[0] + 1), series[: origins[0] + 1].mean()
    values = np.diff(series) if changes else series - centre
    past = lagged(np.append(values, 0)[:, None], lags)
    table, ends = (
        np.column_stack([past, np.ones(len(past))]),
        origins + 1 - changes - lags,
    )
    moments, params, sizes = Moments.empty(lags + 1, 1), [], []
    for end in ends:
        own = slice(moments.count, end)
        moments = moments.add(table[own], values[lags:][own, None])[0]
        upper = moments.factor
        params.append(np.linalg.lstsq(upper[:-1, :-1], upper[:-1, -1], rcond=None)[0])
        sizes.append(abs(moments.sigma_root.item()))
    slopes, constant = np.split(np.array(params), [lags], axis=1)
    # The forecast and the response to a shock follow the same recursion.
    paths = np.stack([past[ends], np.zeros((len(ends), lags))])
    found = np.empty((2, len(ends), steps))
    for step in range(steps):
        found[..., step] = np.sum(paths * slopes, axis=2) + [
            constant[:, 0],
            np.full(len(ends), step == 0),
        ]
        paths = np.dstack([found[..., step], paths[..., :-1]])
    mean, response = found.cumsum(axis=2) if changes else found
    start = series[origins, None] if changes else centre
    return np.array(
        [
            start + mean,
            np.array(sizes)[:, None] * np.sqrt(np.cumsum(response**2, axis=1)),
        ]
    )
