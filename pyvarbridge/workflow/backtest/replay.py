"""Give a model its later rows one by one, and forecast after each."""

from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np

from pyvarbridge.core.matrices import Array
from pyvarbridge.core.options import Method, PriorName
from pyvarbridge.core.progress import progress as progress_bar
from pyvarbridge.core.records import ForecastSpec
from pyvarbridge.filters.tracker import Steps
from pyvarbridge.models.updating.from_fit import (
    adaptive_transform,
    own_rows,
    start_learning,
    start_updating,
)
from pyvarbridge.models.updating.method import State, UpdateMethod
from pyvarbridge.models.updating.priors import Minnesota
from pyvarbridge.models.var.estimated_var import EstimatedVAR
from pyvarbridge.native.var.estimation import coefficients, forecast_moments
from pyvarbridge.workflow.backtest.first_rows import fits_by_origin
from pyvarbridge.workflow.job import Job


class Replay:
    """The rows after `fit`, which was identified on the first rows of the job.

    An origin is the position of the last row that is seen. Forecasts are of the series
    after any logs, and have the shape (origins, steps, series).
    """

    def __init__(self, job: Job, fit: EstimatedVAR, known_exog: bool) -> None:
        self.job = job
        self.fit = fit
        self.known_exog = known_exog
        self.origins = np.arange(len(fit.data) - 1, len(job.sample.data) - 1)
        self.steps = min(job.options["steps"], len(self.origins))
        self._size = len(fit.names)

    def outcomes(self) -> Array:
        """Return what each forecast aimed at, and NaN past the end of the data."""
        unknown = np.full((self.steps, self._size), np.nan)
        targets = self.origins[:, None] + np.arange(1, self.steps + 1)
        return np.vstack([self.job.sample.values, unknown])[targets]

    def forecasts_of(self, method: Method, prior: PriorName | Minnesota) -> Steps:
        """Return the forecasts of one way of updating."""
        if method == "adaptive":
            return self._adaptive()
        if method == "refit" and self.fit._spec.relations is not None:
            return self._refit_with_rank()
        noise = 0.0 if method == "refit" else self.job.options["noise"]
        drift = self.job.options["drift"] if method == "joint" else 0.0
        start = prior if method == "joint" else "fit"
        parts = []
        for fit, own in fits_by_origin(self.job, self.fit, learns=method != "state"):
            updater, progress = start_updating(fit, method, noise, drift, start)
            rows = self._rows_with(fit.exog_names)
            parts.append(self._roll(updater, progress, rows, self.origins[own]))
        return Steps(
            np.vstack([part.expected for part in parts]),
            np.vstack([part.deviation for part in parts]),
        )

    def never_updated(self) -> Steps:
        """Forecast far ahead from the first origin, and read that at each later one."""
        rows = self._rows_with(self.fit.exog_names)
        first = self.origins[0]
        updater, progress = start_updating(self.fit, "state", 0.0, 0.0, "fit")
        progress = updater.advance(progress, rows[progress.rows : first + 1])[0]
        exog = self._future_exog(rows, first, len(self.origins) + self.steps)
        ahead = updater.look_ahead(progress, exog)
        places = self.origins[:, None] - first + np.arange(self.steps)
        return Steps(ahead.expected[places], ahead.deviation[places])

    def _adaptive(self) -> Steps:
        first_rows = self.job.sample.head(len(self.fit.data))
        transform = adaptive_transform(self.fit)
        learner, progress = start_learning(first_rows, transform, self.fit._spec.terms)
        return self._roll(learner, progress, own_rows(self.job.sample), self.origins)

    def _refit_with_rank(self) -> Steps:
        """No recursion keeps the rank, so the VECM is estimated at each origin."""
        rows = self._rows_with(self.fit.exog_names)
        transform = self.fit._problem.transform
        expected = []
        deviations = []
        for origin in self.origins:
            history = rows[: origin + 1, : self._size]
            exog = rows[transform.lost : origin + 1, self._size :]
            spec = replace(self.fit._spec, values=transform.apply(history), exog=exog)
            params, residuals = coefficients(spec)
            sigma = residuals.T @ residuals / spec.nobs
            future = self._future_exog(rows, origin, self.steps)
            request = ForecastSpec(future, np.empty(0), transform, history)
            mean, deviation = forecast_moments(params, sigma, spec, request)
            expected.append(mean)
            deviations.append(deviation)
        return Steps(np.array(expected), np.array(deviations))

    def _roll(
        self,
        updater: UpdateMethod[State],
        progress: State,
        rows: Array,
        origins: np.ndarray,
    ) -> Steps:
        """Absorb the rows up to each origin in turn, and forecast from there."""
        expected = []
        deviations = []
        with progress_bar(f"Backtest of {updater.method}", len(origins)) as show:
            for origin in origins:
                progress = updater.advance(progress, rows[progress.rows : origin + 1])[
                    0
                ]
                exog = self._future_exog(rows, origin, self.steps)
                ahead = updater.look_ahead(progress, exog)
                expected.append(ahead.expected)
                deviations.append(ahead.deviation)
                show(len(expected))
        return Steps(np.array(expected), np.array(deviations))

    def _rows_with(self, exog_names: Sequence[Hashable]) -> Array:
        """Return the series, followed by those exogenous ones that a fit has.

        The first fit lacks any that had not moved by then, such as a late dummy.
        """
        used = np.flatnonzero(self.job.sample.exog.columns.isin(exog_names))
        columns = [*range(self._size), *(self._size + used)]
        return own_rows(self.job.sample)[:, columns]

    def _future_exog(self, rows: Array, origin: int, steps: int) -> Array:
        """Return the exogenous values that a forecast from `origin` may use."""
        if self.known_exog:
            seen = np.minimum(origin + 1 + np.arange(steps), len(rows) - 1)
        else:
            seen = np.full(steps, origin)
        return rows[seen, self._size :]
