"""Forecast one series as a trend, seasons that move, and noise that passes.

The regressions of the adaptive method explain changes, so they take one month's noise
for a lasting shift. This structural model (Harvey 1989) tells the two apart::

    y[t] = level[t] + swing[t] + effect of t's season + b' exog[t] + noise[t]
    level[t] = level[t-1] + drift + slope[t-1] + step[t]

The drift and b are constant. The slope and the swing are autoregressions that die away.
The seasons' effects are random walks that sum to zero (Harrison and Stevens 1976).

Nothing is optimised. A Kalman filter runs for each point of a grid of variances, and
these *members* are averaged by their likelihood. Variances are multiples of the
noise's, whose size is read from the errors. The settings speak of years and quarters.
On another calendar, one cycle of the seasons counts as a year.
"""

from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from pyvarbridge.core.matrices import Array

# The places in the state. The seasons' effects follow these, and then b.
_LEVEL, _DRIFT, _SLOPE, _SWING, _FIRST_SEASON = range(5)
# The grid: the variances of the level's and the slope's steps over a quarter, of a
# season's over a year, of the swing, and of a quarter's drift.
_GRID = np.array(
    list(
        product(
            (0.003, 0.05, 0.3, 2.0, 20.0),
            (0.0, 0.003, 0.1),
            (0.003, 0.1, 1.0),
            (0.0, 2.0),
            (0.01, 4.0),
        )
    )
)
# What a quarter leaves of the slope and of the swing, and a year of the errors' size.
_SLOPE_MEMORY = 0.95
_SWING_MEMORY = 0.8
_SCALE_MEMORY = 0.75
# The prior variance of what is unknown. A row whose forecast variance is past the
# second number only serves to learn such a thing, and its error is not scored.
_DIFFUSE = 1e7
_UNINFORMED = 1e4
# An error past so many standard deviations teaches less, and is cut in the errors'
# size. That begins after so many scored rows.
_CUT = 3.0
_ROWS_BEFORE_CUTTING = 8
_STUDENT_DF = 5.0
# The noise's standard deviation is at least this share of the series'.
_LEAST_NOISE = 1e-8
# Older rows hardly matter, and would only take time. Both limits must be passed.
_MOST_ROWS = 600
_MOST_CYCLES = 4


class SeasonalForecast(NamedTuple):
    """A series' forecast, and how well the model has forecast its past."""

    #: The next rows' expected values.
    mean: Array
    #: Their covariance if the forecast is joint, and otherwise only their variances.
    spread: Array
    #: Each past row's one-step error, or NaN if it has none.
    errors: Array


class _Filtered(NamedTuple):
    """All members after the last row. Variances are multiples of the noise's."""

    #: The next row's state, as (members, n), and its covariance.
    means: Array
    covs: Array
    #: The one-step errors and their variances, as (rows, members). NaN if not scored.
    errors: Array
    variances: Array
    #: The recent variance of each member's noise, in the series' own units.
    scales: Array


@dataclass(frozen=True)
class MovingSeasons:
    """The model for `period` seasons and `exog_count` standardised exogenous series."""

    period: int
    exog_count: int

    def forecast(
        self, series: Array, seasons: np.ndarray, exog: Array, jointly: bool
    ) -> SeasonalForecast | None:
        """Forecast the rows that `seasons` and `exog` have beyond those of `series`.

        `seasons` has each row's season, from 0, and `series` may have gaps. Return None
        if too few values are known to learn the model.
        """
        rows = len(series)
        first = max(0, rows - max(_MOST_ROWS, _MOST_CYCLES * self.period))
        recent = series[first:]
        if np.isnan(recent).all():
            return None
        loadings = self._loadings(seasons, exog)
        filtered = self._filter(recent, loadings[first:rows])
        is_scored = ~np.isnan(filtered.errors[:, 0])
        if is_scored.sum() < _ROWS_BEFORE_CUTTING:
            return None
        weights = self._weights(
            filtered.errors[is_scored], filtered.variances[is_scored], _floor(recent)
        )
        mean, spread = self._look_ahead(filtered, weights, loadings[rows:], jointly)
        errors = np.full(rows, np.nan)
        errors[first:] = filtered.errors @ weights
        return SeasonalForecast(mean, spread, errors)

    @property
    def _size(self) -> int:
        return _FIRST_SEASON + self.period + self.exog_count

    @property
    def _effects(self) -> slice:
        return slice(_FIRST_SEASON, _FIRST_SEASON + self.period)

    def _per_row(self, memory_of_a_quarter: float) -> float:
        return memory_of_a_quarter ** (4 / self.period)

    def _loadings(self, seasons: np.ndarray, exog: Array) -> Array:
        """Return how each row's value follows from the state, as (rows, n)."""
        loadings = np.zeros((len(seasons), self._size))
        loadings[:, [_LEVEL, _SWING]] = 1
        loadings[np.arange(len(seasons)), _FIRST_SEASON + seasons] = 1
        loadings[:, self._effects.stop :] = exog
        return loadings

    def _covariances(self) -> tuple[Array, Array]:
        """Return each member's covariance of the first state, and of one row's step."""
        level, slope, season, swing, drift = _GRID.T
        quarter = self.period / 4
        summing_to_zero = np.eye(self.period) - 1 / self.period
        effects = self._effects

        steps = np.zeros((len(_GRID), self._size, self._size))
        steps[:, _LEVEL, _LEVEL] = level / quarter
        steps[:, _SLOPE, _SLOPE] = slope / quarter**3
        steps[:, _SWING, _SWING] = swing * (1 - self._per_row(_SWING_MEMORY) ** 2)
        steps[:, effects, effects] = np.multiply.outer(
            season / self.period, summing_to_zero
        )

        first = np.tile(_DIFFUSE * np.eye(self._size), (len(_GRID), 1, 1))
        first[:, _DRIFT, _DRIFT] = drift / quarter**2
        fading = 1 - self._per_row(_SLOPE_MEMORY) ** 2
        first[:, _SLOPE, _SLOPE] = steps[:, _SLOPE, _SLOPE] / fading
        first[:, _SWING, _SWING] = swing
        first[:, effects, effects] = _DIFFUSE * summing_to_zero
        return first, steps

    def _move(self, states: Array) -> None:
        """Apply the transition in place, to states that run along the last axis."""
        states[..., _LEVEL] += states[..., _DRIFT] + states[..., _SLOPE]
        states[..., _SLOPE] *= self._per_row(_SLOPE_MEMORY)
        states[..., _SWING] *= self._per_row(_SWING_MEMORY)

    def _predict(self, means: Array, covs: Array, steps: Array) -> None:
        """Move states and their covariances on by one row, in place."""
        self._move(means)
        self._move(covs)
        self._move(np.swapaxes(covs, -1, -2))
        covs += steps

    def _filter(self, series: Array, loadings: Array) -> _Filtered:
        """Run every member's Kalman filter over the series."""
        covs, steps = self._covariances()
        means = np.zeros(covs.shape[:2])
        means[:, _LEVEL] = series[~np.isnan(series)][0]
        errors = np.full((len(series), len(_GRID)), np.nan)
        variances = errors.copy()
        floor = _floor(series)
        scales = np.zeros(len(_GRID))
        least_share = 1 - _SCALE_MEMORY ** (1 / self.period)
        scored = 0
        for row, (value, loading) in enumerate(zip(series, loadings)):
            if not np.isnan(value):
                gains = covs @ loading
                error = value - means @ loading
                variance = gains @ loading + 1
                if variance.min() < _UNINFORMED:
                    errors[row] = error
                    variances[row] = variance
                    scored += 1
                    if scored > _ROWS_BEFORE_CUTTING:
                        variance = np.maximum(variance, error**2 / scales / _CUT**2)
                    share = max(1 / scored, least_share)
                    scales += share * (error**2 / variance - scales)
                    scales = np.maximum(scales, floor)
                means += gains * (error / variance)[:, None]
                gains /= np.sqrt(variance)[:, None]
                covs -= gains[:, :, None] * gains[:, None, :]
            self._predict(means, covs, steps)
        return _Filtered(means, covs, errors, variances, scales)

    def _weights(self, errors: Array, variances: Array, floor: float) -> Array:
        """Return the members' weights, by the Student-t likelihood of their errors.

        The noise's variance at each row is the mean over the years around it.
        """
        squares = errors**2 / variances
        years = np.arange(len(errors)) / self.period
        nearness = _SCALE_MEMORY ** np.abs(np.subtract.outer(years, years))
        scales = nearness @ squares / nearness.sum(axis=1, keepdims=True) + floor
        misfit = np.log1p(squares / scales / (_STUDENT_DF - 2))
        densities = -(np.log(variances * scales) + (_STUDENT_DF + 1) * misfit) / 2
        scores = densities.sum(axis=0)
        weights = np.exp(scores - scores.max())
        return weights / weights.sum()

    def _look_ahead(
        self, filtered: _Filtered, weights: Array, loadings: Array, jointly: bool
    ) -> tuple[Array, Array]:
        """Return the mean and the spread of the next rows, over all members.

        The members share one transition. So their mixture has the moments of a single
        model, with the mixture's state and the mean of their steps' covariances.
        """
        sizes = weights * filtered.scales
        state = weights @ filtered.means
        apart = filtered.means - state
        state_cov = np.tensordot(sizes, filtered.covs, 1) + (apart.T * weights) @ apart
        steps = np.tensordot(sizes, self._covariances()[1], 1)

        mean = np.empty(len(loadings))
        variances = np.empty(len(loadings))
        earlier = np.zeros((len(loadings), len(loadings) if jointly else 0))
        # The covariance of each row so far with the present state.
        with_state = np.empty(loadings.shape)
        for step, loading in enumerate(loadings):
            mean[step] = state @ loading
            with_state[step] = state_cov @ loading
            variances[step] = with_state[step] @ loading + sizes.sum()
            if jointly:
                earlier[step, :step] = with_state[:step] @ loading
                self._move(with_state[: step + 1])
            self._predict(state, state_cov, steps)
        if jointly:
            return mean, earlier + earlier.T + np.diag(variances)
        return mean, variances


def _floor(series: Array) -> float:
    """Return the least variance of the noise, so that an exact pattern has some."""
    return float((_LEAST_NOISE * (np.nanstd(series) or 1.0)) ** 2)
