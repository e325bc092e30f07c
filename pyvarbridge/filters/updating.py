"""Three ways to keep a VAR current, on arrays. The fourth is in adaptive/.

Rows are in the data's own units, with the exogenous series after the modelled ones.
Every step depends only on the `Progress` before it and on its own row, so rows give
the same result, to the last bit, however they are grouped.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pyvarbridge.core.matrices import Array
from pyvarbridge.core.records import lagged
from pyvarbridge.core.terms import Terms
from pyvarbridge.core.transforms import Transform, differences, logged
from pyvarbridge.filters.least_squares import Moments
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
    """Where a model stands after `rows` rows.

    Least squares needs `moments`, and `past`: the last p + d rows of levels.
    """

    rows: int
    belief: Belief
    moments: Moments | None
    past: Array


@dataclass(frozen=True, eq=False)
class Updater:
    """A method with its fixed settings.

    For ``"joint"``, the first `prior_rows` rows form the prior by least squares, and
    the extended Kalman filter takes over after them.
    """

    method: str
    log: bool | tuple[bool, ...]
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
        """The rows that only serve as lags and differences."""
        return self.dynamics.lags + self.transform.lost

    def start(self, rows: Array, params: Array, root: Array | None) -> Progress:
        """Begin after the first `lead` rows. `root` is the coefficients' prior."""
        past = self.levels(rows[: self.lead])
        belief = starting_belief(self.dynamics, params, past)
        if root is not None:
            belief = belief.learning(params, root)
        squares = self.method == "refit" or self.prior_rows > self.lead
        moments = Moments.empty(params.shape[1], self.size) if squares else None
        return Progress(self.lead, belief, moments, past)

    def advance(self, progress: Progress, rows: Array) -> tuple[Progress, Steps]:
        """Absorb `rows`, and say which `levels` were expected."""
        if len(rows) == 0:
            return progress, Steps(*np.empty((2, 0, self.size)))
        fitted = self.prior_rows - progress.rows
        if 0 < fitted < len(rows):
            progress, first = self.advance(progress, rows[:fitted])
            progress, rest = self.advance(progress, rows[fitted:])
            expected = np.vstack([first.expected, rest.expected])
            return progress, Steps(
                expected, np.vstack([first.deviation, rest.deviation])
            )
        levels, known = self.levels(rows), self._known(progress, rows[:, self.size :])
        if self.method == "refit":
            return self._refit(progress, levels, known)
        if fitted > 0:
            return self._form_prior(progress, levels, known)
        belief, steps = track(self.dynamics, progress.belief, levels, known)
        return replace(progress, rows=progress.rows + len(rows), belief=belief), steps

    def current(self, progress: Progress) -> tuple[Dynamics, Belief]:
        """Return sigma, the coefficients and the state as they now stand."""
        if self.method != "refit" or progress.moments is None:
            return self.dynamics, progress.belief
        dynamics = self.dynamics.with_root(progress.moments.sigma_root)
        return dynamics, starting_belief(
            dynamics, progress.moments.params, progress.past
        )

    def estimates(self, progress: Progress) -> tuple[Array, Array]:
        """The coefficients, like Bcoef, and sigma."""
        if self.method != "refit" or progress.moments is None:
            return progress.belief.params, self.dynamics.sigma
        root = progress.moments.sigma_root
        return progress.moments.params, root.T @ root

    def look_ahead(self, progress: Progress, exog: Array) -> Steps:
        """Forecast ``len(exog)`` rows, by filtering rows that are wholly missing."""
        missing = np.full((len(exog), self.size), np.nan)
        return track(*self.current(progress), missing, self._known(progress, exog))[1]

    def look_back(self, progress: Progress, rows: Array) -> Steps:
        """Estimate every level in `rows` from all of them, the later ones included."""
        dynamics, belief = self.current(progress)
        belief = with_memory(dynamics, belief, len(rows))
        if self.method == "refit":  # It learns only from complete rows.
            known = self._known(progress, rows[:, self.size :])
            belief = track(dynamics, belief, self.levels(rows), known)[0]
        else:
            belief = self.advance(replace(progress, belief=belief), rows)[0].belief
        mean, deviation = (
            values[: len(rows) * self.size].reshape(-1, self.size)[::-1]
            for values in (belief.state, belief.deviations[1])
        )
        return Steps(mean, deviation)

    def levels(self, rows: Array) -> Array:
        """The modelled series before differencing."""
        # numpy's log can round differently on a strided array.
        series = np.ascontiguousarray(rows[:, : self.size])
        return logged(series, self.log)

    def _known(self, progress: Progress, exog: Array) -> Array:
        start = progress.rows - self.transform.lost
        return np.concatenate([self.terms.matrix(start, len(exog)), exog], axis=1)

    def _refit(
        self, progress: Progress, levels: Array, known: Array
    ) -> tuple[Progress, Steps]:
        assert progress.moments is not None
        run = np.vstack([progress.past, levels])
        modelled, lags = differences(run, self.dynamics.diff), self.dynamics.lags
        regressors = np.hstack([lagged(modelled, lags), known])
        moments, errors, deviation = progress.moments.add(regressors, modelled[lags:])
        rows = progress.rows + len(levels)
        after = Progress(rows, progress.belief, moments, run[-self.lead :])
        return after, Steps(levels - errors, deviation)

    def _form_prior(
        self, progress: Progress, levels: Array, known: Array
    ) -> tuple[Progress, Steps]:
        """Filter the state on the fit's coefficients, and gather least squares."""
        before, q = progress.belief, progress.belief.learned
        belief, steps = track(self.dynamics, before.fixed(), levels, known)
        progress = self._refit(progress, levels, known)[0]
        moments = progress.moments
        if progress.rows < self.prior_rows or moments is None:
            belief = belief.learning(before.params, before.root[:q, :q])
            return replace(progress, belief=belief), steps
        belief = belief.learning(
            moments.params, moments.params_root(self.dynamics.sigma)
        )
        return replace(progress, belief=belief, moments=None), steps
