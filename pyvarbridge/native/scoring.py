"""Fisher's scoring for a state-space model's variances and coefficients.

A point has the logs of the variances over their scales, and then any coefficients. The
steps are taken in the variances themselves, where zero is an ordinary place.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import TypeAlias

import numpy as np
import scipy

from pyvarbridge.core.matrices import Array
from pyvarbridge.core.records import Optimum
from pyvarbridge.native.statespace import find_maximum

#: It takes a row of unknowns for each trial, with the variances over their scales and
#: not in logs, and whether to keep the innovations. It returns as `RootModel.trials`.
Trials: TypeAlias = Callable[[Array, bool], tuple[Array, Array]]

# The share of a variance that one step may take away.
_FALL = 0.99
# In standard errors: a search that is about to come so near a maximum would end on it.
_NEAR = 0.3
# The least curvature in a coefficient, which has none once its variance is zero.
_DAMPING = 0.01


class Scoring:
    """The searches on one likelihood, which remember the maxima that they found.

    The first `count` unknowns are variances. `bounds` has the lower bounds of a point
    in its first row, and the upper in its second.
    """

    def __init__(self, trials: Trials, count: int, bounds: Array, observed: Array):
        self._trials = trials
        self._bounds = bounds
        self._observed = observed
        self._logged = np.arange(bounds.shape[1]) < count
        self._maxima: list[tuple[Array, Optimum]] = []

    def logliks(self, points: Array) -> Array:
        """Return the log-likelihood at each row of `points`.

        A log of minus infinity stands for a variance that is zero to within rounding.
        """
        return self._trials(self._unlogged(points), False)[0]

    def maximize(self, start: Array) -> Optimum:
        """Search from `start` by scoring, and go on by L-BFGS-B if that stalls."""
        with np.errstate(all="ignore"):
            found = self._score(self._unlogged(start))
        if found.converged:
            return found

        def loglik(point: Array) -> float:
            return self.logliks(point[None])[0]

        return find_maximum(loglik, self._observed, found.point, self._bounds)

    def _score(self, here: Array) -> Optimum:
        """Take scoring steps from `here`, whose variances are not in logs.

        One more filter for each unknown gives both the slopes and the information,
        since it shows how the standardised errors and their deviations move.
        """
        count, logged, free = len(here), self._logged, ~self._logged
        offsets, ridge = np.eye(count + 1, count, -1), 1 + 1e-12 * np.eye(count)
        damping, edge = np.diag(_DAMPING * free), self._unlogged(self._bounds[1])
        best, gain, widths = -np.inf, np.inf, np.where(free, 1e-6, 1e-5 * here + 1e-9)
        step, slope, missed = np.zeros(count), np.zeros(count), 0 * ridge
        for _ in range(60):
            heights, innovations = self._trials(here + step + offsets * widths, True)
            if not heights[0] >= best - 1e-10 or not np.isfinite(heights.sum()):
                step = step / 3
                continue
            changes = innovations[1:] - innovations[0]
            moves = changes.reshape(count, -1) / widths[:, None]
            information, before = moves @ moves.T * ridge + damping, slope
            here, best, own = here + step, heights[0], information.diagonal()
            slope = (heights[1:] - best) / widths + widths * own / 2
            curves, least = [information], np.where(logged, -_FALL * here, -1.0)
            if gain < 1:
                curves[:0] = _bfgs_update(information + missed, step, before - slope)
            for curve in curves:
                if (chosen := _bounded_step(curve, slope, least)) is not None:
                    break
            else:
                break
            step, missed = chosen, curve - information
            gain = float(abs(slope @ step))
            widths = np.where(logged, 1e-5 * (here + own**-0.5), widths)
            if free.any():
                step = step / max(1.0, step[free].max())
            if (np.abs(here + step) > edge).any():
                break
            if gain < 1 and (known := self._known_maximum(here + step, information)):
                return known
            if gain < 1e-9:
                found = self._optimum(here + step, "CONVERGENCE: a step gains nothing")
                self._maxima.append((here + step, found))
                return found
        return self._optimum(here, "")

    def _known_maximum(self, values: Array, information: Array) -> Optimum | None:
        """Return an earlier maximum on which a search through `values` would end."""
        for other, found in self._maxima:
            away = values - other
            # Near zero, a variance's standard error says little of the distance.
            alike = (away > -0.7 * other - 1e-9)[self._logged].all()
            if alike and away @ information @ away < _NEAR**2:
                return found
        return None

    def _unlogged(self, points: Array) -> Array:
        return np.where(self._logged, np.exp(np.maximum(points, -60)), points)

    def _optimum(self, values: Array, message: str) -> Optimum:
        """Return the end of a search. It has converged if there is a `message`."""
        point = np.where(self._logged, np.log(values), values).clip(*self._bounds)
        return Optimum(point, bool(message), message)


def _bounded_step(curve: Array, slope: Array, least: Array) -> Array | None:
    """Return the step that maximises a quadratic, with no entry below its `least`.

    Return None if the curvature is not positive definite, or no step is found.
    """
    root, failed = scipy.linalg.lapack.dpotrf(curve)
    step = scipy.linalg.lapack.dpotrs(root, slope)[0]
    if failed or not np.isfinite(step @ step):
        return None
    if (step >= least).all():
        return step
    units = curve.diagonal() ** -0.5
    with suppress(RuntimeError, ValueError):  # nnls gives up.
        above = scipy.optimize.nnls(root * units, root @ (step - least))[0]
        return least + units * above
    return None


def _bfgs_update(curve: Array, step: Array, change: Array) -> list[Array]:
    """Return `curve` corrected by the `change` in the slope over the last `step`.

    The information equals the curvature only if the model is true. The list is empty
    if the two differ by a factor of ten or more along that step.
    """
    expected = curve @ step
    seen = change @ step
    foreseen = expected @ step
    if not 0 < foreseen / 10 < seen < 10 * foreseen:
        return []
    added = change[:, None] * (change / seen)
    return [curve + added - expected[:, None] * (expected / foreseen)]
