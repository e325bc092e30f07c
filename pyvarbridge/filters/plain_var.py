"""The quick filter and smoother, for a constant VAR that is measured directly.

They work on covariances, and give up where that would cost digits. The square-root
recursions then do the work.
"""

from dataclasses import dataclass

import numpy as np

from pyvarbridge.core.matrices import (
    Array,
    conditional_variances,
    side_by_side,
    writable,
)
from pyvarbridge.core.records import FilterPath, FilterSpec, SmoothedPath
from pyvarbridge.filters.kernels.covariances import run_filter, run_smoother

# How far a variance may pass the least that the shocks leave in it. The filter loses
# digits as this ratio, and the smoother as its square.
_FILTER_RANGE, _SMOOTHER_RANGE = 1e5, 1e3


@dataclass(frozen=True, eq=False)
class PlainVAR:
    """`coefs` are (k, states). The results cover the first `shown` states."""

    coefs: Array
    intercept: Array
    sigma: Array
    noise: Array
    floor: Array
    shown: int

    @classmethod
    def of(cls, spec: FilterSpec) -> "PlainVAR | None":
        """Recognise one with its lags, or written as a model of one lag."""
        if (
            len(spec.coefs) + len(spec.state_cov) + len(spec.design) + len(spec.noise)
            > 4
        ):
            return None
        design, noise, sigma = spec.design[0], spec.noise[0], spec.state_cov[0]
        (size, shown), coefs = design.shape, side_by_side(spec.coefs[0])
        if size > shown or (design != np.eye(size, shown)).any():
            return None
        if np.count_nonzero(noise) > np.count_nonzero(noise.diagonal()):
            return None
        if size < shown and (
            coefs.shape[1] > shown
            or (coefs[size:] != np.eye(shown - size, shown)).any()
            or sigma[size:].any()
            or spec.intercept[:, size:].any()
        ):
            return None
        sigma = writable(sigma[:size, :size])
        try:
            floor = conditional_variances(sigma)
        except np.linalg.LinAlgError:
            return None
        parts = coefs[:size], spec.intercept[:, :size], sigma, noise.diagonal()
        first, second, third, fourth = map(writable, parts)
        return cls(first, second, third, fourth, floor, shown)

    @property
    def lags(self) -> int:
        return -(-self.coefs.shape[1] // len(self.coefs))

    def filter(
        self, observed: Array, mean: Array, cov: Array, covariances: bool = True
    ) -> FilterPath | None:
        """`mean` and `cov` are the whole state's, before the first row."""
        return self._forward(
            observed,
            mean,
            cov,
            self.shown * covariances,
            _FILTER_RANGE,
            np.empty((0, 0, 0)),
        )

    def smooth(self, observed: Array, mean: Array, cov: Array) -> SmoothedPath | None:
        rows, (size, states) = len(observed), self.coefs.shape
        gains = np.zeros((rows, size, states + 2))
        path = self._forward(observed, mean, cov, states, _SMOOTHER_RANGE, gains)
        if path is None:
            return None
        carried = np.zeros(states), np.zeros((states, states))
        means, covs = np.empty((rows, states)), np.empty((rows, states, states))
        for run, part in run_smoother.in_slices(rows, 5 * states**3 + 20):
            back = slice(rows - part.stop, rows - part.start)
            given = gains[back], path.filtered[back], path.filtered_cov[back]
            run(self.coefs, *given, *carried, means[back], covs[back])
        return SmoothedPath(**vars(path), smoothed=means, smoothed_cov=covs)

    def _forward(
        self,
        observed: Array,
        mean: Array,
        cov: Array,
        kept: int,
        reach: float,
        gains: Array,
    ) -> FilterPath | None:
        rows, (size, states) = len(observed), self.coefs.shape
        (predicted, filtered), (before, after) = np.empty(
            (2, rows, self.shown)
        ), np.empty((2, rows, kept, kept))
        values, loglik = writable(observed), 0.0
        state = np.array(mean, order="C"), np.array(cov, order="C")
        for run, part in run_filter.in_slices(rows, 4 * size * states**2 + 20):
            known = self.intercept[part] if len(self.intercept) > 1 else self.intercept
            model = self.coefs, known, self.sigma, self.noise, reach * self.floor
            outputs = predicted[part], before[part], filtered[part], after[part]
            loglik += run(values[part], *model, *state, *outputs, gains[part])
            if not np.isfinite(loglik):
                return None
        errors = values - predicted[:, :size]
        return FilterPath(predicted, before, filtered, after, errors, float(loglik))
