"""Average the adaptive method's forecast with that of `moving_seasons`.

The regressions know the other series, and the structural model knows that noise passes.
A seasonal series gets a weighted mean of the two forecasts. The other series, and the
way in which the series move together, are left to the regressions.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pyvarbridge.core.matrices import Array
from pyvarbridge.filters.adaptive.averaged_var import AveragedVAR
from pyvarbridge.filters.adaptive.learner import Learner
from pyvarbridge.filters.adaptive.moving_seasons import MovingSeasons
from pyvarbridge.filters.adaptive.state import LearnerState
from pyvarbridge.filters.adaptive.uncertainty import forecast_covariance, given_levels
from pyvarbridge.filters.tracker import Steps

# The odds on the structural model if the two have forecast equally well. They are
# multiplied by this power of the ratio of the recent mean squared errors.
_EVEN_ODDS = 2.0
_RECORD_POWER = 2.0
_LARGEST_RATIO = 1e6
# The variance is mostly that of the favourite: its odds are this power of the mean's.
_VARIANCE_POWER = 3.0
# The structural model's variance counts for this share, as an average errs less.
_NARROWING = 0.9


class _Part(NamedTuple):
    """One series' forecast by the structural model, and the odds on it."""

    column: int
    mean: Array
    spread: Array
    odds: float

    def blend_mean(self, other: Array) -> Array:
        """Return the weighted mean of this forecast and the regressions'."""
        return self.mean + (other - self.mean) / (1 + self.odds)

    def blend_spread(self, other: Array) -> Array:
        """Return the weighted mean of the two variances, or of the two covariances."""
        own = _NARROWING * self.spread
        return own + (other - own) / (1 + self.odds**_VARIANCE_POWER)


@dataclass(frozen=True, eq=False)
class SeasonalBlend:
    """An adaptive model that has seasons, and what the structural model needs.

    Attributes
    ----------
    learner, state
        The adaptive method, and its state after `rows`.
    rows
        All rows in their own units, with the exogenous series last.
    last_forecasts
        The regressions' one-step forecasts of the levels in the last rows.
    seasonal
        The positions of the series that have seasons.
    """

    learner: Learner
    state: LearnerState
    rows: Array
    last_forecasts: Array
    seasonal: tuple[int, ...]

    def look_ahead(self, exog: Array) -> Steps:
        """Forecast the levels of the next ``len(exog)`` rows."""
        ahead = self.learner.look_ahead(self.state, exog)
        means = ahead.expected
        variances = ahead.deviation**2
        for part in self._parts(exog, jointly=False):
            means[:, part.column] = part.blend_mean(means[:, part.column])
            variances[:, part.column] = part.blend_spread(variances[:, part.column])
        return Steps(means, np.sqrt(variances))

    def look_along(self, path: Array, exog: Array) -> Steps:
        """Forecast the levels, given the values that `path` has in their own units.

        A series' errors are a triangular matrix times its successive surprises. Only
        that matrix is replaced, so the surprises keep their correlations with those of
        the other series.
        """
        design = self.learner.design
        known = design.known_regressors(self.state.rows, exog)
        means, cov = forecast_covariance(AveragedVAR(design, self.state), known)
        for part in self._parts(exog, jointly=True):
            means[:, part.column] = part.blend_mean(means[:, part.column])
            cells = slice(part.column, None, design.size)
            old_root = np.linalg.cholesky(cov[cells, cells])
            new_root = np.linalg.cholesky(part.blend_spread(cov[cells, cells]))
            change = np.linalg.solve(old_root.T, new_root.T).T
            cov[cells] = change @ cov[cells]
            cov[:, cells] = cov[:, cells] @ change.T
        return given_levels(means, cov, self.learner.levels(path))

    def _parts(self, future_exog: Array, jointly: bool) -> Iterator[_Part]:
        """Forecast each seasonal series that has enough values."""
        learner = self.learner
        terms = learner.terms
        assert terms.season is not None
        levels = learner.levels(self.rows)
        exog = np.vstack([self.rows[:, learner.size :], future_exog])
        exog = learner.design.known_regressors(0, exog)[:, terms.count :]
        seasons = terms.season_of_rows(0, len(exog))
        model = MovingSeasons(terms.season, exog.shape[1])
        last_rows = slice(-len(self.last_forecasts), None)
        rival_errors = levels[last_rows] - self.last_forecasts
        for column in self.seasonal:
            found = model.forecast(levels[:, column], seasons, exog, jointly)
            if found is not None:
                odds = _odds(found.errors[last_rows], rival_errors[:, column])
                yield _Part(column, found.mean, found.spread, odds)


def _odds(errors: Array, rival_errors: Array) -> float:
    """Return the odds on the structural model, from the rows that both forecast."""
    both = ~np.isnan(errors + rival_errors)
    squares = np.sum(errors[both] ** 2)
    if squares == 0:
        return _EVEN_ODDS
    ratio = min(np.sum(rival_errors[both] ** 2) / squares, _LARGEST_RATIO)
    return float(_EVEN_ODDS * ratio**_RECORD_POWER)
