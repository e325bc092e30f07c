"""The members' weighted average, as one VAR of all the series.

A member's weight is proportional to ``exp(score / 2)``, the square root of its
discounted predictive likelihood. With b the weighted mean of their coefficients::

    change[t] = mean change + unit * b' x[t] + shock[t]
    level[t] = level[t-1] + change[t]

The regressors x[t] are linear in the last levels and changes. So, in the data's own
units, this is a VAR in error-correction form::

    change[t] = P level[t-1] + G change[t-1] + sum over l of D[l] change[t-l] + terms

Each D[l] is diagonal, since a series has only its own further lags. `Slopes` holds P,
G and D. The equations learn apart, and only their shocks are correlated.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from pyvarbridge.core.matrices import Array, standardize
from pyvarbridge.filters.adaptive.design import TREND_UNIT, Design
from pyvarbridge.filters.adaptive.state import LearnerState

# The recent variance's share in that of a shock. The rest is the long-run variance.
_RECENT_SHARE = 0.8
# The power of the likelihood in the weights. Below 1, it keeps more members alive.
_TEMPERING = 0.5


class Slopes(NamedTuple):
    """The coefficients of the error-correction form, in the data's own units."""

    #: The diagonals of D, as (lags, k).
    own_lags: Array
    #: G, as (k, k).
    last_changes: Array
    #: P, as (k, k).
    last_levels: Array


class AveragedVAR:
    """The VAR that follows from a learner's `state`.

    Attributes
    ----------
    unit, level_unit
        The scales by which each series' changes, and its level in the other series'
        equations, are divided.
    shock_variances
        The variance of each series' next shock.
    weights
        Each member's weight, as (k, members).
    params
        The weighted mean of the members' coefficients, as (k, n).
    """

    def __init__(self, design: Design, state: LearnerState) -> None:
        self.design = design
        self.state = state
        self.moments = moments = state.moments
        self.unit = np.sqrt(moments.change_variance)
        self.level_unit = np.sqrt(moments.level_variance + moments.change_variance)
        self.shock_variances = (
            _RECENT_SHARE * moments.recent_shock_variance
            + (1 - _RECENT_SHARE) * moments.long_run_shock_variance
        )
        best_scores = state.scores.max(axis=1, keepdims=True)
        weights = np.exp(_TEMPERING * (state.scores - best_scores))
        self.weights = weights / weights.sum(axis=1, keepdims=True)
        self.params = np.einsum("km,kmn->kn", self.weights, state.coef_means)

    def average(self, by_member: Array) -> Array:
        """Return each series' weighted mean of values given as (k, members)."""
        return np.einsum("km,km->k", self.weights, by_member)

    def regressors(self, lagged: Array, known: Array) -> Array:
        """Return x for each equation, as (k, n), from the last levels and changes."""
        columns = self.design.columns
        changes = (lagged[1:] - self.moments.mean_change) / self.unit
        from_mean = lagged[0] - self.moments.mean_level
        levels = from_mean / self.level_unit
        rows = np.empty((self.design.size, columns.width))
        rows[:, columns.own_lags] = changes.T
        rows[:, columns.last_changes] = changes[0]
        rows[:, columns.own_level] = from_mean / self.unit
        rows[:, columns.stationary_levels] = levels[self.design.stationary_series]
        rows[:, columns.known] = known
        return rows

    def expected_change(self, regressors: Array) -> Array:
        """Return each series' expected change, in its own units."""
        in_units = np.einsum("kn,kn->k", self.params, regressors)
        return self.moments.mean_change + self.unit * in_units

    def shock_cov(self, variances: Array) -> Array:
        """Return the covariance with these `variances` and the shocks' correlations."""
        correlations = standardize(self.state.shock_products)[0]
        return correlations * np.sqrt(np.outer(variances, variances))

    @cached_property
    def slopes(self) -> Slopes:
        """The same coefficients as `params`, freed of the units of the regressors."""
        columns = self.design.columns
        stationary = self.design.stationary_series
        last_levels = np.diag(self.params[:, columns.own_level])
        scaled = self.params[:, columns.stationary_levels] / self.level_unit[stationary]
        last_levels[:, stationary] += self.unit[:, None] * scaled
        unit_ratios = np.outer(self.unit, 1 / self.unit)
        return Slopes(
            own_lags=self.params[:, columns.own_lags].T,
            last_changes=self.params[:, columns.last_changes] * unit_ratios,
            last_levels=last_levels,
        )

    @cached_property
    def params_cov(self) -> Array:
        """The covariance of `params`, as (k, n, n): within the members, and between."""
        within = np.einsum("km,kmab->kab", self.weights, self.state.coef_covs)
        apart = self.state.coef_means - self.params[:, None]
        between = np.swapaxes(apart * self.weights[..., None], 1, 2) @ apart
        return within + between

    def transition(self, columns: Array) -> Array:
        """Multiply `columns` by the VAR's transition matrix, without forming it.

        Each column is laid out as the state's `lagged`, row by row. Any entries after
        those stay as they are.
        """
        size = self.design.size
        count = self.state.lagged.size
        blocks = columns[:count].reshape(-1, size, columns.shape[1])
        levels = blocks[0]
        changes = blocks[1:]
        slopes = self.slopes
        change = slopes.last_levels @ levels + slopes.last_changes @ changes[0]
        change += np.einsum("lk,lkc->kc", slopes.own_lags, changes)
        older_changes = columns[size : count - size]
        return np.vstack([levels + change, change, older_changes, columns[count:]])

    def predict_cov(self, cov: Array, shock_cov: Array) -> Array:
        """Return the covariance of `lagged` one row on: T cov T', plus the shocks'."""
        cov = self.transition(self.transition(cov).T)
        # A shock moves the level and the newest change alike.
        both = 2 * self.design.size
        cov[:both, :both] += np.tile(shock_cov, (2, 2))
        return cov

    def levels_params(self) -> Array:
        """Return the coefficients of the same VAR in levels, like ``vars::Bcoef``.

        With C[0] = -(I + P), C[1] = G + D[1], C[l] = D[l], and zero after the last, the
        coefficient on the levels l rows back is C[l] - C[l-1].
        """
        design = self.design
        slopes = self.slopes
        identity = np.eye(design.size)
        on_changes = slopes.own_lags[:, :, None] * identity
        on_changes[0] += slopes.last_changes
        first = -identity - slopes.last_levels
        on_levels = np.diff([first, *on_changes, np.zeros_like(first)], axis=0)

        count = design.terms.count
        centres, scales = design.exog_units
        on_known = self.unit[:, None] * self.params[:, design.columns.known]
        if design.terms.has_trend:
            on_known[:, 1] /= TREND_UNIT
        on_known[:, count:] /= scales
        # The constant is the change that is expected if everything else is zero.
        known_at_zero = np.concatenate([np.eye(1, count)[0], -centres / scales])
        at_zero = self.regressors(np.zeros_like(self.state.lagged), known_at_zero)
        on_known[:, 0] = self.expected_change(at_zero)
        return np.hstack([*on_levels, on_known])


def shift_lagged(lagged: Array, change: Array) -> Array:
    """Return the last levels and changes after one more row, which brings `change`."""
    return np.vstack([lagged[0] + change, change, lagged[1:-1]])
