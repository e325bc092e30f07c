"""The members of the adaptive method: their regressors, priors and drifts.

Every member of an equation has the same regressors, which `Columns` lists. Members
differ only in their prior. For each coefficient b of a member::

    b[0] ~ N(prior mean, prior variance)
    b[t] - b[t-1] ~ N(0, step variance * variance of the equation's shock)

A prior variance of zero leaves the regressor out, and a step variance of zero keeps
its coefficient constant. Each series is measured in units of its usual change, so one
set of priors serves all data.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from pyvarbridge.core.matrices import Array
from pyvarbridge.core.terms import Terms

#: The trend is counted in so many rows, which suits it to the terms' common prior.
TREND_UNIT = 100.0

# Prior standard deviations. That of an own lag is divided by the lag.
_CONSTANT_SD = 0.3
_OWN_LAG_SD = 0.35
_TERM_SD = 1.0
_EXOG_SD = 3.0
# The prior of the coefficient on a series' own level, which pulls it back to its mean.
_REVERTING_MEAN = -0.5
_REVERTING_SD = 0.5
_PERSISTENT_SD = 0.05
_UNIT_ROOT_SD = 0.03
# With more other series than this, they share the prior variance of so many.
_FEW_OTHERS = 3
# The variance of a quarter's step. That of a slope is a share of its prior variance.
_CONSTANT_DRIFT = 0.01
_SLOPE_DRIFT = 5e-4
# The priors of a member whose changes wander: the mean on the last change, the standard
# deviation of an own lag before it is divided by the lag, and that of the constant.
_WANDERING_MEAN = 1.0
_WANDERING_LAG_SD = 0.7
_WANDERING_CONSTANT_SD = 0.03


class Member(NamedTuple):
    """What sets one member apart from the others."""

    #: The prior standard deviation of the coefficients on other series.
    cross_sd: float
    #: Whether the constant and the slopes follow random walks.
    drifts: bool
    #: Whether the series may return to its mean level.
    reverts: bool
    #: Whether it has seasonal dummies although the user asked for none.
    tries_seasons: bool
    #: Whether it expects the last change to go on, and not the mean change to return.
    wanders: bool = False


MEMBERS = (
    *(
        Member(cross_sd, drifts, reverts, tries_seasons=False)
        for cross_sd, drifts, reverts in product(
            (0.0, 0.1, 0.3), (False, True), (False, True)
        )
    ),
    Member(cross_sd=0.1, drifts=True, reverts=False, tries_seasons=True),
    Member(cross_sd=0.1, drifts=True, reverts=True, tries_seasons=True),
    Member(0.0, drifts=False, reverts=False, tries_seasons=False, wanders=True),
    Member(0.1, drifts=False, reverts=False, tries_seasons=False, wanders=True),
)


class Columns(NamedTuple):
    """Where each kind of regressor stands among an equation's n."""

    #: The series' own last changes, newest first.
    own_lags: slice
    #: Every series' last change. The series' own one here has a prior of zero.
    last_changes: slice
    #: The series' own last level, less its mean.
    own_level: int
    #: The last level of every stationary series, less its mean.
    stationary_levels: slice
    #: The constant, then any trend, seasonal dummies and exogenous series.
    known: slice

    @property
    def constant(self) -> int:
        return self.known.start

    @property
    def width(self) -> int:
        return self.known.stop


class Priors(NamedTuple):
    """The prior of every coefficient. Each array is (k, members, n)."""

    means: Array
    variances: Array
    #: The variance of one row's step, per unit of the shock's variance.
    step_variances: Array


@dataclass(frozen=True, eq=False)
class Design:
    """The settings of an adaptive model, from which its regressors and priors follow.

    Attributes
    ----------
    stationary
        For each series, whether it has no unit root.
    per_year
        The rows in a year: 4, 12, or 1 for any other calendar.
    terms
        The deterministic terms, which always include a constant.
    season_asked
        Whether the user asked for the seasons of `terms`. If not, they are those of the
        calendar, and only two members use them.
    exog_units
        Two rows: the exogenous series' centres, and their scales.
    may_wander
        Whether two members expect the changes to wander, as inflation does. A model
        from a file of version 2 has none.
    """

    stationary: tuple[bool, ...]
    per_year: int
    terms: Terms
    season_asked: bool
    exog_units: Array
    may_wander: bool = True

    @property
    def size(self) -> int:
        """The number of series, k."""
        return len(self.stationary)

    @property
    def lags(self) -> int:
        """How many of a series' own changes are regressors."""
        return 12 if self.per_year == 12 else 4

    @property
    def rows_per_quarter(self) -> float:
        """3 for months. On any other calendar, a row counts as a quarter."""
        return 3.0 if self.per_year == 12 else 1.0

    @cached_property
    def stationary_series(self) -> np.ndarray:
        """The positions of the stationary series."""
        return np.flatnonzero(self.stationary)

    @cached_property
    def members(self) -> list[Member]:
        """The members of each equation. Two more try seasons that nobody asked for."""
        members = [one for one in MEMBERS if self.may_wander or not one.wanders]
        if self.terms.season is not None and not self.season_asked:
            return members
        return [member for member in members if not member.tries_seasons]

    @cached_property
    def columns(self) -> Columns:
        """Where each kind of regressor stands."""
        own_level = self.lags + self.size
        constant = own_level + 1 + len(self.stationary_series)
        width = constant + self.terms.count + self.exog_units.shape[1]
        return Columns(
            own_lags=slice(0, self.lags),
            last_changes=slice(self.lags, own_level),
            own_level=own_level,
            stationary_levels=slice(own_level + 1, constant),
            known=slice(constant, width),
        )

    def known_regressors(self, start: int, exog: Array) -> Array:
        """Return the terms and the standardised `exog`, for rows from `start` on."""
        terms = self.terms.matrix(start, len(exog))
        if self.terms.has_trend:
            terms[:, 1] /= TREND_UNIT
        centres, scales = self.exog_units
        # A fit's first rows serve only as lags, and may lack exogenous values.
        standardised = np.nan_to_num((exog - centres) / scales)
        return np.hstack([terms, standardised])

    @cached_property
    def priors(self) -> Priors:
        """The priors of all members, stacked along the second axis."""
        shape = (self.size, len(self.members), self.columns.width)
        means = np.zeros(shape)
        deviations = np.zeros(shape)
        step_variances = np.zeros(shape)
        for place, member in enumerate(self.members):
            if member.reverts:
                means[
                    self.stationary_series, place, self.columns.own_level
                ] = _REVERTING_MEAN
            if member.wanders:
                means[:, place, self.columns.own_lags.start] = _WANDERING_MEAN
            deviations[:, place] = self._prior_deviations(member)
            if member.drifts:
                step_variances[:, place] = self._quarterly_steps(deviations[:, place])
        return Priors(means, deviations**2, step_variances / self.rows_per_quarter)

    def _prior_deviations(self, member: Member) -> Array:
        """Return one member's prior standard deviations, as (k, n)."""
        columns = self.columns
        deviations = np.zeros((self.size, columns.width))
        own_lag_sd = _WANDERING_LAG_SD if member.wanders else _OWN_LAG_SD
        deviations[:, columns.own_lags] = own_lag_sd / np.arange(1, self.lags + 1)

        is_other = 1 - np.eye(self.size)
        dilution = min(1, np.sqrt(_FEW_OTHERS / max(1, self.size - 1)))
        cross = is_other * member.cross_sd * dilution
        deviations[:, columns.last_changes] = cross
        deviations[:, columns.stationary_levels] = cross[:, self.stationary_series]

        if member.reverts:
            own_level = np.where(self.stationary, _REVERTING_SD, _UNIT_ROOT_SD)
        else:
            own_level = np.where(self.stationary, _PERSISTENT_SD, 0.0)
        deviations[:, columns.own_level] = own_level

        first_season = columns.constant + 1 + self.terms.has_trend
        first_exog = columns.constant + self.terms.count
        constant_sd = _WANDERING_CONSTANT_SD if member.wanders else _CONSTANT_SD
        deviations[:, columns.constant] = constant_sd
        deviations[:, columns.constant + 1 : first_season] = _TERM_SD
        if self.season_asked or member.tries_seasons:
            deviations[:, first_season:first_exog] = _TERM_SD
        deviations[:, first_exog:] = _EXOG_SD
        return deviations

    def _quarterly_steps(self, prior_deviations: Array) -> Array:
        """Return the variances of a drifting member's steps over a quarter, as (k, n).

        The constant drifts, and so do the slopes except that on the own level.
        """
        columns = self.columns
        variances = _SLOPE_DRIFT * prior_deviations**2
        variances[:, columns.own_level] = 0
        variances[:, columns.known] = 0
        variances[:, columns.constant] = _CONSTANT_DRIFT
        return variances
