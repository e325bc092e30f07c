"""What the adaptive method has learned after some rows.

Besides the members' coefficients, it keeps running means and variances of each series.
They give the units in which the regressions are written, and the size of the shocks.
Each moves towards its newest value by a share::

    moment[t] = moment[t-1] + share * (newest - moment[t-1])

A share of 1 / rows makes it the plain mean of all rows. A fixed share makes it forget.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pyvarbridge.core.matrices import Array
from pyvarbridge.filters.adaptive.design import Design

# The first moments come from so many changes, and count as so many rows.
_SEED_ROWS = 12
_SEED_WEIGHT = 6
# The first correlations are zero, and count as so many rows.
_UNCORRELATED_WEIGHT = 10.0
# What one quarter leaves of the recent variance, and of the members' scores.
_RECENT_MEMORY = 0.85
_SCORE_MEMORY = 0.98
# A month forgets as much as 3 ** -0.6 quarters do, which is about half of one.
# A power of -1 would forget by the calendar alone, and 0 by the rows alone.
_FORGETTING_POWER = -0.6
# The quarters over which the long-run variance and the correlations are taken.
_LONG_RUN_QUARTERS = 40
_CORRELATION_QUARTERS = 60
# The degrees of freedom of the Student's t by which forecasts are scored.
_STUDENT_DF = 5.0
# A shock's variance is at least this share of the changes'. A rate that has stood still
# for years must still be allowed to move again.
_LEAST_SHOCK_SHARE = 1e-4
# Each row adds this to the diagonal of the cross-products, to keep them invertible.
_RIDGE = 0.01


class SeriesMoments(NamedTuple):
    """Running moments, each with one entry for each series."""

    #: Zero for a stationary series.
    mean_change: Array
    change_variance: Array
    mean_level: Array
    level_variance: Array
    #: The variance of the shocks over the last year or two.
    recent_shock_variance: Array
    #: The same over the last ten years.
    long_run_shock_variance: Array


@dataclass(eq=False)
class LearnerState:
    """The state of the adaptive method. `Learner` changes only its own copy of one.

    Attributes
    ----------
    rows
        How many rows have been absorbed.
    coef_means, coef_covs
        Each member's coefficients (k, members, n), and their covariances.
    scores
        Each member's log predictive likelihood (k, members), with old rows discounted.
    moments
        The series' running means and variances.
    shock_products
        The discounted cross-products (k, k) of the standardised shocks. They give the
        shocks' correlations.
    lagged
        What the next row's regressors are made of, as (1 + lags, k). Its first row has
        the last levels. The others have the last changes, newest first, with outliers
        cut. An estimate stands in for a value that was missing.
    lagged_cov
        The covariance of `lagged`, row by row, while it holds such an estimate.
        Otherwise it is None.
    """

    rows: int
    coef_means: Array
    coef_covs: Array
    scores: Array
    moments: SeriesMoments
    shock_products: Array
    lagged: Array
    lagged_cov: Array | None = None

    def copy(self) -> "LearnerState":
        """Copy the coefficients, which the Kalman step changes in place.

        Every other part is replaced as a whole, so it can be shared.
        """
        return replace(
            self, coef_means=self.coef_means.copy(), coef_covs=self.coef_covs.copy()
        )


def first_state(design: Design, levels: Array) -> LearnerState:
    """Return the state after the first row, with scales from the next few `levels`."""
    by_series = [
        _first_moments(series, stationary)
        for series, stationary in zip(levels.T, design.stationary)
    ]
    moments = SeriesMoments(*np.array(by_series).T.copy())
    priors = design.priors
    unknown_changes = np.tile(moments.mean_change, (design.lags, 1))
    return LearnerState(
        rows=1,
        coef_means=priors.means.copy(),
        coef_covs=priors.variances[..., None] * np.eye(design.columns.width),
        scores=np.zeros((design.size, len(design.members))),
        moments=moments,
        shock_products=_UNCORRELATED_WEIGHT * np.eye(design.size),
        lagged=np.vstack([levels[0], unknown_changes]),
    )


def _first_moments(series: Array, stationary: bool) -> list[float]:
    """Return one series' first moments, in the order of `SeriesMoments`."""
    observed = np.flatnonzero(~np.isnan(series))
    # A change across missing rows is spread evenly over them.
    spans = np.diff(observed)
    changes = np.diff(series[observed]) / spans

    # A rate may be pegged at first, and show no scale. So wait for its third move.
    moves = np.flatnonzero(np.abs(changes - changes[0]) > 1e-9 * np.abs(changes))
    count = _SEED_ROWS
    if len(moves):
        count = max(count, moves[:3][-1] + 1)
    changes = changes[:count]
    spans = spans[:count]
    levels = series[observed[: count + 1]]

    mean = np.sum(spans * changes) / np.sum(spans)
    variance = np.mean(spans * (changes - mean) ** 2)
    if variance == 0:
        variance = changes[0] ** 2
    mean_change = 0.0 if stationary else mean
    return [mean_change, variance, levels.mean(), levels.var(), variance, variance]


def next_scores(
    design: Design, scores: Array, errors: Array, variances: Array, observed: np.ndarray
) -> Array:
    """Discount the members' scores, and add the log density of their `errors`.

    The density is Student's t with these `variances`, less a constant. A series that
    was not `observed` keeps its scores.
    """
    misfit = np.log1p(errors**2 / variances / (_STUDENT_DF - 2))
    log_density = -(np.log(variances) + (_STUDENT_DF + 1) * misfit) / 2
    updated = _memory_per_row(design, _SCORE_MEMORY) * scores + log_density
    return np.where(observed[:, None], updated, scores)


def next_moments(
    design: Design, state: LearnerState, squared_shocks: Array
) -> SeriesMoments:
    """Move the moments towards the newest row, which `state.lagged` already holds.

    A series whose squared shock is NaN keeps its moments.
    """
    old = state.moments
    level = state.lagged[0]
    change = state.lagged[1]
    newest = SeriesMoments(
        mean_change=np.where(design.stationary, 0.0, change),
        change_variance=(change - old.mean_change) ** 2,
        mean_level=level,
        level_variance=(level - old.mean_level) ** 2,
        recent_shock_variance=squared_shocks,
        long_run_shock_variance=squared_shocks,
    )
    count = _rows_counted(state)
    plain_share = 1 / count
    recent_share = 1 - _memory_per_row(design, _RECENT_MEMORY)
    long_run_share = 1 / min(count, _LONG_RUN_QUARTERS * design.rows_per_quarter)
    shares = np.array(
        [plain_share, plain_share, plain_share, plain_share]
        + [recent_share, long_run_share]
    )

    before = np.array(old)
    after = before + (np.array(newest) - before) * shares[:, None]
    moments = SeriesMoments(*np.where(np.isnan(squared_shocks), before, after))
    least = _LEAST_SHOCK_SHARE * moments.change_variance
    return moments._replace(
        recent_shock_variance=np.maximum(moments.recent_shock_variance, least),
        long_run_shock_variance=np.maximum(moments.long_run_shock_variance, least),
    )


def next_shock_products(design: Design, state: LearnerState, shocks: Array) -> Array:
    """Discount the cross-products, and add those of the standardised `shocks`."""
    window = _CORRELATION_QUARTERS * design.rows_per_quarter
    memory = 1 - 1 / min(_rows_counted(state), window)
    shocks = np.nan_to_num(shocks)
    newest = np.outer(shocks, shocks) + _RIDGE * np.eye(design.size)
    return state.shock_products * memory + newest


def _rows_counted(state: LearnerState) -> int:
    """Count the changes so far, and the weight of the first moments."""
    return state.rows - 1 + _SEED_WEIGHT


def _memory_per_row(design: Design, per_quarter: float) -> float:
    return per_quarter ** (design.rows_per_quarter**_FORGETTING_POWER)
