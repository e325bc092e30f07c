"""The adaptive method, row by row.

Absorbing one row takes five steps, which `Learner._absorb` follows:

1. Forecast each series' change by the members' average.
2. Give every member a Kalman step on the change that came. An error beyond 2 standard
   deviations moves its coefficients less.
3. Standardise the average's error, and cut it at 3. Only the cut error goes on, so that
   an outlier does not stay in the lags or in the variances.
4. Shift the last levels and changes. A missing value is replaced by its expectation
   given the other series, and its uncertainty is kept until later values settle it.
5. Move the members' scores, the moments and the shocks' correlations on.

A series learns only from a change that was seen, which takes values in two rows
running. A step depends only on the state before it and on its own row.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from pyvarbridge.core.matrices import Array
from pyvarbridge.core.options import Method
from pyvarbridge.core.terms import Terms
from pyvarbridge.core.transforms import Logs, Transform, logged
from pyvarbridge.filters.adaptive.averaged_var import AveragedVAR, shift_lagged
from pyvarbridge.filters.adaptive.design import Design
from pyvarbridge.filters.adaptive.state import (
    LearnerState,
    first_state,
    next_moments,
    next_scores,
    next_shock_products,
)
from pyvarbridge.filters.adaptive.uncertainty import (
    condition_on,
    forecast_covariance,
    forecast_variances,
    given_levels,
)
from pyvarbridge.filters.kernels.adaptive import learn
from pyvarbridge.filters.tracker import Steps

# In standard deviations: where an error begins to teach less, and where it is cut.
_DOWNWEIGHT = 2.0
_CUT = 3.0
# An estimate counts as known once its variance is below this share of a forecast's.
_SETTLED = 1e-12


class MemberStep(NamedTuple):
    """One row of the members' filters, as R's ``dlmFilter`` needs it for a check."""

    regressors: Array
    targets: Array
    #: The variance of each series' shock, in the units of its equation.
    shock_variances: Array
    #: The variance that each member gave the shock, which is more for an outlier.
    noise: Array
    #: The members' coefficients after the row.
    coef_means: Array


@dataclass(frozen=True, eq=False)
class Learner:
    """The adaptive method, as a way of updating (see `models.updating.method`).

    `transform` tells it which series to take in logs. It always explains first changes,
    so the differences of `transform` only tell `design` which series have a unit root.
    """

    method: ClassVar[Method] = "adaptive"
    #: Only the first row has no change to learn from.
    lead: ClassVar[int] = 1
    transform: Transform
    design: Design

    @property
    def size(self) -> int:
        return self.design.size

    @property
    def log(self) -> Logs:
        return self.transform.log

    @property
    def terms(self) -> Terms:
        return self.design.terms

    @property
    def lags(self) -> int:
        """The number of lags when the model is written in levels."""
        return self.design.lags + 1

    @property
    def noise(self) -> Array:
        """Zero: the method knows no measurement noise."""
        return np.zeros((self.size, self.size))

    def levels(self, rows: Array) -> Array:
        """Return the series of `rows` after any logs, without the exogenous ones."""
        return logged(np.ascontiguousarray(rows[:, : self.size]), self.log)

    def start(self, rows: Array) -> LearnerState:
        """Return the state after the first row. The next few give the first scales."""
        return first_state(self.design, self.levels(rows))

    def advance(
        self, state: LearnerState, rows: Array, record: list[MemberStep] | None = None
    ) -> tuple[LearnerState, Steps]:
        """Absorb `rows`. Return the new state, and each row's one-step forecast.

        If `record` is given, each row's `MemberStep` is appended to it.
        """
        expected = np.empty((len(rows), self.size))
        deviation = np.empty((len(rows), self.size))
        if len(rows):
            state = state.copy()
            known = self.design.known_regressors(state.rows, rows[:, self.size :])
            levels = self.levels(rows)
            for kernel, part in learn.in_slices(len(rows), state.coef_covs.size):
                for row in range(part.start, part.stop):
                    expected[row], deviation[row] = self._absorb(
                        state, levels[row], known[row], kernel, record
                    )
        return state, Steps(expected, deviation)

    def look_ahead(self, state: LearnerState, exog: Array) -> Steps:
        """Forecast the levels of the next ``len(exog)`` rows."""
        known = self.design.known_regressors(state.rows, exog)
        means, variances = forecast_variances(AveragedVAR(self.design, state), known)
        return Steps(means, np.sqrt(variances))

    def look_back(self, state: LearnerState, rows: Array) -> Steps:
        """Estimate each level of the next `rows` from all of them.

        This conditions their joint forecast on the values that they have.
        """
        levels = self.levels(rows)
        if not len(rows):
            return Steps(levels, levels)
        known = self.design.known_regressors(state.rows, rows[:, self.size :])
        means, cov = forecast_covariance(AveragedVAR(self.design, state), known)
        return given_levels(means, cov, levels)

    def estimates(self, state: LearnerState) -> tuple[Array, Array]:
        """Return the members' average as a VAR in levels: coefficients, and sigma."""
        var = AveragedVAR(self.design, state)
        return var.levels_params(), var.shock_cov(var.shock_variances)

    def _absorb(
        self,
        state: LearnerState,
        level: Array,
        known: Array,
        kernel: Callable[..., None],
        record: list[MemberStep] | None,
    ) -> tuple[Array, Array]:
        """Move `state` on by one row. Return that row's forecast and its deviation."""
        # 1. The forecast.
        var = AveragedVAR(self.design, state)
        regressors = var.regressors(state.lagged, known)
        expected_change = var.expected_change(regressors)
        lagged = shift_lagged(state.lagged, expected_change)
        expected_level = lagged[0].copy()

        # 2. The members' Kalman steps. A change from an estimated level is not seen.
        change = level - state.lagged[0]
        if state.lagged_cov is not None:
            change[np.diag(state.lagged_cov)[: self.size] > 0] = np.nan
        errors, variances = self._teach_members(var, regressors, change, kernel, record)

        # 3. The error of the average.
        deviation = var.unit * np.sqrt(var.average(variances))
        shocks = (change - expected_change) / deviation
        cut_shocks = np.clip(shocks, -_CUT, _CUT)
        is_seen = ~np.isnan(shocks)

        # 4. The new levels and changes.
        level_deviation = deviation
        if state.lagged_cov is not None or not is_seen.all():
            cut_level = expected_level + cut_shocks * deviation
            lagged, state.lagged_cov, level_deviation = _estimate_missing(
                var, lagged, deviation, np.where(is_seen, cut_level, level)
            )
        cut_change = change - (shocks - cut_shocks) * deviation
        lagged[0] = np.where(np.isnan(level), lagged[0], level)
        lagged[1] = np.where(is_seen, cut_change, lagged[1])
        state.lagged = lagged
        state.rows += 1

        # 5. The running statistics.
        design = self.design
        state.scores = next_scores(design, state.scores, errors, variances, is_seen)
        state.moments = next_moments(
            design, state, cut_shocks**2 * var.shock_variances
        )
        state.shock_products = next_shock_products(design, state, cut_shocks)
        return expected_level, level_deviation

    def _teach_members(
        self,
        var: AveragedVAR,
        regressors: Array,
        change: Array,
        kernel: Callable[..., None],
        record: list[MemberStep] | None,
    ) -> tuple[Array, Array]:
        """Update the coefficients of `var.state` in place, by the `learn` kernel.

        Return each member's error and that error's variance, in the equations' units.
        """
        state = var.state
        targets = (change - var.moments.mean_change) / var.unit
        shock_variances = var.shock_variances / var.unit**2
        errors = np.empty(state.scores.shape)
        variances = np.empty(state.scores.shape)
        kernel(
            state.coef_means,
            state.coef_covs,
            self.design.priors.step_variances,
            regressors,
            targets,
            shock_variances,
            _DOWNWEIGHT,
            errors,
            variances,
        )
        if record is not None:
            extra = np.fmax((errors / _DOWNWEIGHT) ** 2 - variances, 0)
            noise = shock_variances[:, None] + extra
            coef_means = state.coef_means.copy()
            record.append(
                MemberStep(regressors, targets, shock_variances, noise, coef_means)
            )
        return errors, variances


def _estimate_missing(
    var: AveragedVAR, predicted: Array, deviation: Array, level: Array
) -> tuple[Array, Array | None, Array]:
    """Run a Kalman step on the last levels and changes, some of which are uncertain.

    `predicted` is their forecast, and `deviation` that of the new row's shocks. `level`
    is the new row, with NaN where it is missing. Return their estimate, its covariance
    (None if all are known), and the standard deviation of each level's forecast.
    """
    previous_cov = var.state.lagged_cov
    if previous_cov is None:
        previous_cov = np.zeros((predicted.size, predicted.size))
    cov = var.predict_cov(previous_cov, var.shock_cov(deviation**2))
    level_deviation = np.sqrt(np.diag(cov)[: len(level)])

    observed = np.flatnonzero(~np.isnan(level))
    mean, cov = condition_on(predicted.ravel(), cov, observed, level[observed])

    scales = np.tile(level_deviation, len(predicted))
    settled = np.diag(cov) < _SETTLED * scales**2
    cov[settled] = 0
    cov[:, settled] = 0
    remaining_cov = None if settled.all() else cov
    return mean.reshape(predicted.shape), remaining_cov, level_deviation
