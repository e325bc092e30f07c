"""The members of the adaptive method: their regressors, priors and drifts.

Each explains one series' change. The series are in units of their usual change, less
their mean change, so one set of priors serves all data.
docs/guides/forecasting.md has more.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from pyvarbridge.core.matrices import Array
from pyvarbridge.core.terms import Terms

#: For each member: the prior deviation on other series, whether the coefficients drift,
#: whether the series' level matters, and whether it has seasons that nobody asked for.
MEMBERS = (
    *product((0.0, 0.1, 0.3), (False, True), (False, True), (False,)),
    *product((0.1,), (True,), (False, True), (True,)),
)
# Prior deviations. An own lag's is divided by the lag.
_INTERCEPT, _OWN_LAG, _TERM, _EXOG = 0.3, 0.35, 1.0, 3.0
# The variance of a quarter's step, per unit of the shock's. A slope's is per prior.
_INTERCEPT_DRIFT, _SLOPE_DRIFT = 0.01, 5e-4


@dataclass(frozen=True, eq=False)
class Design:
    """`stationary` marks series without a unit root. A year has `per_year` rows.

    `terms` always have a constant. Their seasons are the calendar's unless `asked`.
    `exog_units` (2, m) are the centres and the scales of the exogenous series.
    """

    stationary: tuple[bool, ...]
    per_year: int
    terms: Terms
    asked: bool
    exog_units: Array

    @property
    def size(self) -> int:
        return len(self.stationary)

    @property
    def lags(self) -> int:
        return 12 if self.per_year == 12 else 4

    @property
    def pace(self) -> float:
        """Rows in a quarter, as far as memories and drifts go by the calendar."""
        return 3.0 if self.per_year == 12 else 1.0

    @cached_property
    def levels(self) -> np.ndarray:
        return np.flatnonzero(self.stationary)

    @cached_property
    def columns(self) -> list[slice]:
        """Own lags, the last changes, the own level, stationary levels, and terms."""
        known = self.terms.count + self.exog_units.shape[1]
        ends = np.cumsum([0, self.lags, self.size, 1, len(self.levels), known]).tolist()
        return list(map(slice, ends, ends[1:]))

    def known(self, start: int, exog: Array) -> Array:
        terms = self.terms.matrix(start, len(exog))
        if self.terms.has_trend:
            terms[:, 1] /= 100
        # A fit's first rows serve only as lags, and may lack exogenous values.
        scaled = np.nan_to_num((exog - self.exog_units[0]) / self.exog_units[1])
        return np.hstack([terms, scaled])

    @cached_property
    def priors(self) -> tuple[Array, Array, Array]:
        """Means, variances and the variances of steps, each as (k, members, n)."""
        own, changes, level, levels, known = self.columns
        unasked = not self.asked and self.terms.season is not None
        members = [one for one in MEMBERS if unasked or not one[3]]
        means, sizes, steps = np.zeros((3, self.size, len(members), known.stop))
        others, stationary = 1 - np.eye(self.size), np.array(self.stationary)
        seasons = (
            known.start
            + 1
            + self.terms.has_trend
            + np.arange((self.terms.season or 1) - 1)
        )
        for m, (cross, drifts, reverts, seasonal) in enumerate(members):
            one = sizes[:, m]
            one[:, own] = _OWN_LAG / np.arange(1, self.lags + 1)
            one[:, changes] = (
                others * cross * min(1, np.sqrt(3 / max(1, self.size - 1)))
            )
            one[:, levels] = one[:, changes][:, self.levels]
            one[:, level.start] = np.where(
                stationary, 0.5 if reverts else 0.05, 0.03 * reverts
            )
            means[:, m, level.start] = -0.5 * (stationary & reverts)
            steps[:, m] = drifts * _SLOPE_DRIFT * one**2
            steps[:, m, level] = 0
            steps[:, m, known.start] = drifts * _INTERCEPT_DRIFT
            one[:, known] = [
                _INTERCEPT,
                *[_TERM] * (self.terms.count - 1),
                *[_EXOG] * self.exog_units.shape[1],
            ]
            one[:, seasons] *= self.asked or seasonal
        return means, sizes**2, steps / self.pace
