"""The quick filter and smoother, for a constant VAR that is measured directly.

They work on covariances, and return None where that would cost digits. The square-root
recursions then do the work.
"""

import math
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
from pyvarbridge.filters.kernels.roots import UNWANTED

# By what factor a variance may exceed its floor. The filter loses digits as this ratio,
# and the smoother as its square.
_FILTER_RANGE = 1e5
_SMOOTHER_RANGE = 1e3


@dataclass(frozen=True, eq=False)
class PlainVAR:
    """A VAR of k series whose measurements are those series plus independent noise.

    `coefs` (k, states) has the lags' matrices side by side, and `noise` the noise's
    variances. `floor` is the least variance that the shocks leave in each series. The
    results cover the first `shown` states.
    """

    coefs: Array
    intercept: Array
    sigma: Array
    noise: Array
    floor: Array
    shown: int

    @classmethod
    def of(cls, spec: FilterSpec) -> "PlainVAR | None":
        """Return `spec` as such a VAR, or None if it is not one.

        It may be written with its lags, or in companion form as a model of one lag.
        """
        matrices = spec.coefs, spec.state_cov, spec.design, spec.noise
        if max(map(len, matrices)) > 1:
            return None
        design = spec.design[0]
        size, shown = design.shape
        if size > shown or (design != np.eye(size, shown)).any():
            return None
        noise = spec.noise[0]
        if np.count_nonzero(noise) > np.count_nonzero(noise.diagonal()):
            return None
        coefs = side_by_side(spec.coefs[0])
        if size < shown and not _is_companion_form(spec, coefs, size):
            return None
        sigma = writable(spec.state_cov[0, :size, :size])
        try:
            floor = conditional_variances(sigma)
        except np.linalg.LinAlgError:
            return None
        return cls(
            coefs=writable(coefs[:size]),
            intercept=writable(spec.intercept[:, :size]),
            sigma=sigma,
            noise=writable(noise.diagonal()),
            floor=floor,
            shown=shown,
        )

    @property
    def lags(self) -> int:
        size, states = self.coefs.shape
        return math.ceil(states / size)

    def filter(
        self, observed: Array, mean: Array, cov: Array, keep_covariances: bool = True
    ) -> FilterPath | None:
        """Filter from the whole state's `mean` and `cov` before the first row."""
        kept = self.shown if keep_covariances else 0
        return self._forward(observed, mean, cov, kept, _FILTER_RANGE, UNWANTED)

    def smooth(self, observed: Array, mean: Array, cov: Array) -> SmoothedPath | None:
        """Filter and smooth a model of one lag, whose states are all shown."""
        rows = len(observed)
        size, states = self.coefs.shape
        gains = np.zeros((rows, size, states + 2))
        path = self._forward(observed, mean, cov, states, _SMOOTHER_RANGE, gains)
        if path is None:
            return None
        # Durbin and Koopman's r and N, which pass from one slice to the next.
        score = np.zeros(states)
        information = np.zeros((states, states))
        smoothed = np.empty((rows, states))
        smoothed_cov = np.empty((rows, states, states))
        for run, part in run_smoother.in_slices(rows, 5 * states**3 + 20):
            back = slice(rows - part.stop, rows - part.start)
            run(
                self.coefs,
                gains[back],
                path.filtered[back],
                path.filtered_cov[back],
                score,
                information,
                smoothed[back],
                smoothed_cov[back],
            )
        return SmoothedPath(**vars(path), smoothed=smoothed, smoothed_cov=smoothed_cov)

    def _forward(
        self,
        observed: Array,
        mean: Array,
        cov: Array,
        kept: int,
        variance_range: float,
        gains: Array,
    ) -> FilterPath | None:
        """Filter, keep the covariances of the first `kept` states, and fill `gains`.

        Return None once a variance is over `variance_range` times its floor.
        """
        values = writable(observed)
        rows = len(values)
        size, states = self.coefs.shape
        predicted, filtered = np.empty((2, rows, self.shown))
        predicted_cov, filtered_cov = np.empty((2, rows, kept, kept))
        # The kernel moves these copies on in place.
        mean = np.array(mean, order="C")
        cov = np.array(cov, order="C")
        loglik = 0.0
        for run, part in run_filter.in_slices(rows, 4 * size * states**2 + 20):
            loglik += run(
                values[part],
                self.coefs,
                self.intercept[part] if len(self.intercept) > 1 else self.intercept,
                self.sigma,
                self.noise,
                variance_range * self.floor,
                mean,
                cov,
                predicted[part],
                predicted_cov[part],
                filtered[part],
                filtered_cov[part],
                gains[part],
            )
            if not np.isfinite(loglik):
                return None
        innovations = values - predicted[:, :size]
        return FilterPath(
            predicted, predicted_cov, filtered, filtered_cov, innovations, float(loglik)
        )


def _is_companion_form(spec: FilterSpec, coefs: Array, size: int) -> bool:
    """Whether the states after the first `size` only copy the earlier ones."""
    states = len(coefs)
    return not (
        coefs.shape[1] > states
        or (coefs[size:] != np.eye(states - size, states)).any()
        or spec.state_cov[0, size:].any()
        or spec.intercept[:, size:].any()
    )
