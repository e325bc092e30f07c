"""Three ways to keep a fitted VAR current, on arrays. The fourth is in adaptive/.

- "state" keeps the coefficients and sigma, and runs the Kalman filter of `tracker`.
- "joint" runs the same filter with the coefficients in its state, and so learns them.
- "refit" adds each row to the regression of `least_squares`, and filters nothing.

Rows are in the data's own units, with the exogenous series after the modelled ones.
Every step depends only on the `Progress` before it and on its own row. So rows give the
same result, to the last bit, however they are grouped.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pyvarbridge.core.matrices import Array
from pyvarbridge.core.options import Method
from pyvarbridge.core.records import lagged
from pyvarbridge.core.terms import Terms
from pyvarbridge.core.transforms import Logs, Transform, differences, logged
from pyvarbridge.filters.least_squares import RunningLeastSquares
from pyvarbridge.filters.tracker import (
    Belief,
    Dynamics,
    Steps,
    starting_belief,
    track,
    with_memory,
)


@dataclass(frozen=True, eq=False)
class Progress:
    """The state of an `Updater`.

    Attributes
    ----------
    rows
        How many rows have been absorbed.
    belief
        The Kalman filter's estimates. "refit" leaves them as they were at the start.
    regression
        Least squares on the rows so far, or None if the method has no use for it.
    past
        The last p + d levels that went into `regression`, for its next row's lags.
    """

    rows: int
    belief: Belief
    regression: RunningLeastSquares | None
    past: Array


@dataclass(frozen=True, eq=False)
class Updater:
    """One of the three methods, as a way of updating (see `models.updating.method`).

    `prior_rows` is zero, except for "joint" with the fit as its prior. That prior is
    least squares on the first `prior_rows` rows, and the filter learns from later ones.
    It is gathered row by row here, so that a revision of a fitted row still reaches it.
    """

    method: Method
    log: Logs
    terms: Terms
    dynamics: Dynamics
    prior_rows: int

    @property
    def size(self) -> int:
        return len(self.dynamics.sigma)

    @cached_property
    def transform(self) -> Transform:
        return Transform(self.log, self.dynamics.diff)

    @property
    def lags(self) -> int:
        return self.dynamics.lags

    @property
    def noise(self) -> Array:
        return self.dynamics.noise

    @property
    def lead(self) -> int:
        """How many first rows only serve as lags and differences."""
        return self.dynamics.lags + self.transform.lost

    def levels(self, rows: Array) -> Array:
        """Return the series of `rows` after any logs, without the exogenous ones."""
        # numpy's log can round differently on a strided array.
        series = np.ascontiguousarray(rows[:, : self.size])
        return logged(series, self.log)

    def start(self, rows: Array, params: Array, prior_root: Array | None) -> Progress:
        """Return the state after the first `lead` rows.

        `prior_root` is the root of the covariance of `params`, if they are learned.
        """
        past = self.levels(rows[: self.lead])
        belief = starting_belief(self.dynamics, params, past)
        if prior_root is not None:
            belief = belief.with_prior(params, prior_root)
        regression = None
        if self.method == "refit" or self.prior_rows > self.lead:
            regression = RunningLeastSquares.empty(params.shape[1], self.size)
        return Progress(self.lead, belief, regression, past)

    def advance(self, progress: Progress, rows: Array) -> tuple[Progress, Steps]:
        """Absorb `rows`. Return the new state, and each row's one-step forecast."""
        if len(rows) == 0:
            return progress, Steps(np.empty((0, self.size)), np.empty((0, self.size)))
        left_of_prior = self.prior_rows - progress.rows
        if 0 < left_of_prior < len(rows):
            progress, first = self.advance(progress, rows[:left_of_prior])
            progress, rest = self.advance(progress, rows[left_of_prior:])
            expected = np.vstack([first.expected, rest.expected])
            deviation = np.vstack([first.deviation, rest.deviation])
            return progress, Steps(expected, deviation)

        levels = self.levels(rows)
        known = self._known_regressors(progress, rows[:, self.size :])
        if self.method == "refit":
            return self._add_to_regression(progress, levels, known)
        if left_of_prior > 0:
            return self._gather_prior(progress, levels, known)
        belief, steps = track(self.dynamics, progress.belief, levels, known)
        return replace(progress, rows=progress.rows + len(rows), belief=belief), steps

    def current(self, progress: Progress) -> tuple[Dynamics, Belief]:
        """Return the model and the filter's estimates from which to go on."""
        regression = progress.regression
        if self.method != "refit" or regression is None:
            return self.dynamics, progress.belief
        dynamics = self.dynamics.with_root(regression.sigma_root)
        return dynamics, starting_belief(dynamics, regression.params, progress.past)

    def estimates(self, progress: Progress) -> tuple[Array, Array]:
        """Return the coefficients, like ``vars::Bcoef``, and sigma."""
        regression = progress.regression
        if self.method != "refit" or regression is None:
            return progress.belief.params, self.dynamics.sigma
        root = regression.sigma_root
        return regression.params, root.T @ root

    def look_ahead(self, progress: Progress, exog: Array) -> Steps:
        """Forecast ``len(exog)`` rows, by filtering rows that are wholly missing."""
        dynamics, belief = self.current(progress)
        missing = np.full((len(exog), self.size), np.nan)
        known = self._known_regressors(progress, exog)
        return track(dynamics, belief, missing, known)[1]

    def look_back(self, progress: Progress, rows: Array) -> Steps:
        """Estimate each level of the next `rows` from all of them.

        The filter's state is made long enough to hold all these levels. After the last
        row, it therefore has their smoothed estimates.
        """
        dynamics, belief = self.current(progress)
        belief = with_memory(dynamics, belief, len(rows))
        if self.method == "refit":  # It learns only from complete rows.
            known = self._known_regressors(progress, rows[:, self.size :])
            belief = track(dynamics, belief, self.levels(rows), known)[0]
        else:
            belief = self.advance(replace(progress, belief=belief), rows)[0].belief
        cells = len(rows) * self.size
        # The state has the newest row first.
        mean = belief.state[:cells].reshape(-1, self.size)[::-1]
        deviation = belief.state_deviations[:cells].reshape(-1, self.size)[::-1]
        return Steps(mean, deviation)

    def _known_regressors(self, progress: Progress, exog: Array) -> Array:
        """Return the deterministic terms of the next rows, and then their `exog`."""
        start = progress.rows - self.transform.lost
        return np.concatenate([self.terms.matrix(start, len(exog)), exog], axis=1)

    def _add_to_regression(
        self, progress: Progress, levels: Array, known: Array
    ) -> tuple[Progress, Steps]:
        """Absorb rows by least squares, and leave the filter's estimates alone."""
        assert progress.regression is not None
        with_past = np.vstack([progress.past, levels])
        modelled = differences(with_past, self.dynamics.diff)
        regressors = np.hstack([lagged(modelled, self.lags), known])
        targets = modelled[self.lags :]
        regression, errors, deviation = progress.regression.add(regressors, targets)
        rows = progress.rows + len(levels)
        after = Progress(rows, progress.belief, regression, with_past[-self.lead :])
        return after, Steps(levels - errors, deviation)

    def _gather_prior(
        self, progress: Progress, levels: Array, known: Array
    ) -> tuple[Progress, Steps]:
        """Absorb rows of the first fit, for "joint".

        The state is filtered with the fit's coefficients, while least squares gathers
        the same rows. After the last of them, its result becomes the prior.
        """
        before = progress.belief
        belief, steps = track(self.dynamics, before.fixed(), levels, known)
        progress = self._add_to_regression(progress, levels, known)[0]
        regression = progress.regression
        if progress.rows < self.prior_rows or regression is None:
            root = before.root[: before.learned, : before.learned]
            belief = belief.with_prior(before.params, root)
            return replace(progress, belief=belief), steps
        root = regression.params_root(self.dynamics.sigma)
        belief = belief.with_prior(regression.params, root)
        return replace(progress, belief=belief, regression=None), steps
