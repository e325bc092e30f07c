"""Maximum likelihood for variances that stand alone on a state-space model's diagonals.

Each is its scale times exp(x). A log-likelihood here takes a row of x for each trial.
"""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import TypeAlias

import numpy as np
import scipy

from pyvarbridge.core.matrices import Array
from pyvarbridge.core.records import FilterSpec, Optimum, VarianceSearch
from pyvarbridge.filters.square_root import RootModel
from pyvarbridge.filters.updated_var import prior_state

Likelihoods: TypeAlias = Callable[[Array], Array]

_STEP = 1e-4
# The share of a variance that one step may take away.
_FALL = 0.99
# In standard errors: a search that is about to come so near a maximum would end on it.
_NEAR = 0.3


class Variances:
    """The likelihood of one model and its data. It remembers the maxima it has found.

    `places` lists where each variance stands, if some stand in more than one place.
    """

    def __init__(
        self,
        spec: FilterSpec,
        observed: Array,
        search: VarianceSearch,
        places: Iterable[Sequence[int]] = (),
    ):
        size, groups = len(spec.prior_cov), [*places] or search.free[:, None]
        free = np.array([place for own in groups for place in own])
        self._owners = np.array([n for n, own in enumerate(groups) for _ in own])
        self._search, self._data = search, (observed, *prior_state(spec))
        self._shocks, self._noise = free[free < size], free[free >= size] - size
        # They have no covariances, so each one's root stands alone too.
        shocks, noise = spec.state_cov.copy(), spec.noise.copy()
        shocks[:, self._shocks, self._shocks] = noise[:, self._noise, self._noise] = 1
        self._model = RootModel.of(replace(spec, state_cov=shocks, noise=noise))
        self._maxima: list[tuple[Array, Optimum]] = []

    def logliks(self, points: Array) -> Array:
        """An x of minus infinity is a variance that is zero to within rounding."""
        return self._filtered(np.exp(np.maximum(points, -60)), False)[0]

    def climb(self, start: Array) -> Optimum:
        """Scoring mostly arrives in a few steps. If not, L-BFGS-B takes over."""
        with np.errstate(all="ignore"):
            found = self._score(np.exp(start))
        if found.converged:
            return found
        count, origin = len(start), self.logliks(found.point[None])[0]
        around = _STEP * np.vstack([np.zeros(count), np.eye(count), -np.eye(count)])

        def loss(x: Array) -> tuple[float, Array]:
            values = self.logliks(x + around)
            up, down = values[1:].reshape(2, count)
            return origin - values[0], (down - up) / (2 * _STEP)

        end = scipy.optimize.minimize(
            loss,
            found.point,
            jac=True,
            method="L-BFGS-B",
            bounds=[self._search.bounds] * count,
            options={"ftol": 1e-12, "gtol": 1e-6, "maxiter": 500},
        )
        return Optimum(end.x, bool(end.success), str(end.message))

    def _filtered(self, shares: Array, kept: bool) -> tuple[Array, Array]:
        model, count = self._model, len(self._shocks)
        roots = np.sqrt(shares * self._search.scale).take(self._owners, 1)[:, None]
        shocks = model.shocks[None].repeat(len(roots), axis=0)
        noise = model.noise[None].repeat(len(roots), axis=0)
        shocks[:, :, self._shocks, self._shocks] = roots[..., :count]
        noise[:, :, self._noise, self._noise] = roots[..., count:]
        return model.trials(*self._data, shocks, noise, kept)

    def _score(self, here: Array) -> Optimum:
        """Fisher's scoring, on the variances over their scales.

        One more filter for each variance shows how the standardised errors and their
        deviations move. That gives both the slopes and the information.
        """
        count = len(here)
        offsets, ridge = np.eye(count + 1, count, -1), 1 + 1e-12 * np.eye(count)
        best, gain, widths = -np.inf, np.inf, 1e-5 * here + 1e-9
        step, slope, missed = np.zeros(count), np.zeros(count), 0 * ridge
        for _ in range(60):
            heights, news = self._filtered(here + step + offsets * widths, True)
            if not heights[0] >= best - 1e-10 or not np.isfinite(heights.sum()):
                step = step / 3
                continue
            moves = (news[1:] - news[0]).reshape(count, -1) / widths[:, None]
            information, before = moves @ moves.T * ridge, slope
            here, best, own = here + step, heights[0], information.diagonal()
            slope = (heights[1:] - best) / widths + widths * own / 2
            curves = [information]
            if gain < 1:
                curves[:0] = _corrected(information + missed, step, before - slope)
            for curve in curves:
                if (chosen := _within(curve, slope, -_FALL * here)) is not None:
                    break
            else:
                break
            step, missed = chosen, curve - information
            gain, widths = float(abs(slope @ step)), 1e-5 * (here + own**-0.5)
            for other, found in self._maxima if gain < 1 else ():
                away = here + step - other
                # Near zero, a variance's standard error says little of the distance.
                if away @ information @ away < _NEAR**2:
                    if (away > -0.7 * other - 1e-9).all():
                        return found
            if gain < 1e-9:
                found = self._end(here + step, "CONVERGENCE: a step gains nothing")
                self._maxima.append((here + step, found))
                return found
        return self._end(here, "")

    def _end(self, shares: Array, arrival: str) -> Optimum:
        point = np.log(shares).clip(*self._search.bounds)
        return Optimum(point, bool(arrival), arrival)


def _within(curve: Array, slope: Array, least: Array) -> Array | None:
    """The best step on that parabola with no entry below its `least`, if it has one."""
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


def _corrected(curve: Array, step: Array, change: Array) -> list[Array]:
    """The information is the curvature only under the model, so BFGS mends it."""
    expected = curve @ step
    seen, foreseen = change @ step, expected @ step
    if not 0 < foreseen / 10 < seen < 10 * foreseen:
        return []
    added = change[:, None] * (change / seen)
    return [curve + added - expected[:, None] * (expected / foreseen)]


def estimate_variances(
    spec: FilterSpec, observed: Array, search: VarianceSearch
) -> Optimum:
    return Variances(spec, observed, search).climb(search.start)
