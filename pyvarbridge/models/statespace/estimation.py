"""A state-space model's unknowns by maximum likelihood, and how the search ended."""

from dataclasses import replace

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import ConvergenceWarning, warn
from pyvarbridge.core.matrices import Array
from pyvarbridge.core.records import Optimum, VarianceSearch
from pyvarbridge.core.text import listed
from pyvarbridge.models.base.engine import Engine
from pyvarbridge.models.statespace.estimable import check_estimable, likely_variances
from pyvarbridge.models.statespace.likelihood import (
    EDGE,
    Likelihoods,
    Surface,
    surface_of,
)
from pyvarbridge.models.statespace.unknowns import M, Unknowns

# Logs of variances, relative to their scale, that are tried before and after a search.
_GRID = np.array([-12.0, -8.0, -5.0, -3.0, -1.5, 0.0])
_START = -1.5
# A variance is zero if that costs the log-likelihood less than this.
_NEGLIGIBLE = 1e-5


def search_unknowns(
    model: M,
    unknowns: Unknowns,
    frame: pd.DataFrame,
    engine: Engine,
    several: bool = True,
    start: Array | None = None,
) -> tuple[M, Optimum]:
    """Return the fitted model, and the optimum, whose point is the variances.

    The search runs over their logs, relative to a scale, and then the coefficients.
    Without `several`, it has one start, whose variances may be given as `start`.
    """
    count, extra = len(unknowns.variances), len(unknowns.coefficients)
    values = frame.to_numpy()
    blank = unknowns.filled(model, np.zeros(count), np.zeros(extra))._spec(len(frame))
    check_estimable(model, unknowns, blank, values)
    free = np.array([own[0] for own in unknowns.variances.values()], dtype=np.intp)
    sizes = likely_variances(blank, frame)
    search = VarianceSearch(free, sizes[free], np.full(count, _START))
    plain = np.append(search.start, np.zeros(extra))
    if start is not None:
        plain[:count] = np.log(np.maximum(start / search.scale, np.exp(2 * _GRID[0])))
    surface = exact = surface_of(model, unknowns, blank, values, search, engine)
    if model._diffuse.any():
        wide = _widely(model, sizes, values)
        blank = replace(blank, prior_cov=wide.prior_cov)
        surface = surface_of(wide, unknowns, blank, values, search, engine)
        offset = exact.at(plain) - surface.at(plain)
    found = _highest(surface, plain, count, several, engine.name == "native")
    if surface is not exact:
        if not abs(exact.at(found.point) - surface.at(found.point) - offset) < 1e-7:
            surface, found = exact, _highest(exact, plain, count, several, True)
    point, doubt = _settled(surface, found, unknowns, search.bounds)
    if doubt:
        warn(doubt, ConvergenceWarning)
    variances = search.scale * np.exp(point[:count])
    fitted = unknowns.filled(model, variances, point[count:])
    return fitted, Optimum(variances, not doubt, found.message)


def _widely(model: M, sizes: Array, observed: Array) -> M:
    """The model with a very wide prior where it has a flat one.

    Its likelihood is many times quicker, and should differ only by a constant.
    """
    size = len(model.names)
    reach = np.nanmax(np.abs(observed) / np.sqrt(sizes[size:]))
    variances = np.diag(1e10 * (1 + reach) * sizes[:size])
    prior = np.where(np.isinf(model.prior_cov), variances, model.prior_cov)
    return model._with(prior_cov=prior, _diffuse=model._diffuse & False)


def _highest(
    surface: Surface, plain: Array, count: int, several: bool, from_zero: bool
) -> Optimum:
    """The best end of the searches. dlmMLE cannot start `from_zero`."""
    logliks, extra = surface.logliks, len(plain) - count
    settled: list[Optimum] = []

    def climb(point: Array) -> Optimum:
        """Search again if it stalls where the likelihood is flat, near a zero."""
        for _ in range(5):
            found = surface.climb(point)
            if found in settled:
                return found
            point = _scan(logliks, found.point, count)
            if np.array_equal(point, found.point):
                settled.append(found)
                return found
        return replace(found, point=point)

    # Among three or more variances, each of several can explain the same movement.
    rivals = [*(3 * np.eye(count) - 3.5)] if count > 2 else []
    starts = [_scan(logliks, plain, count)]
    starts += [np.append(x, np.zeros(extra)) for x in rivals]
    # An ARMA part may be a slow cycle or a quick one, and its two halves may cancel.
    for signs in ((1, -1), (1, 1), (-1, 1)) if extra else ():
        trial = np.append(np.full(count, _START), 0.7 * np.resize(signs, extra))
        starts += [_scan(logliks, trial, count)] * bool(surface.at(trial) > -np.inf)
    found = surface.best(map(climb, starts if several else starts[:1]))
    # A small variance, such as a slope's, often has a second maximum at zero.
    left = np.flatnonzero(found.point[:count] > _GRID[0])
    if rivals and len(left) > 1 and from_zero:
        trial = found.point.copy()
        trial[left[trial[left].argmin()]] = _GRID[0] - 2
        if (other := climb(trial)) is not found:
            if surface.at(other.point) > surface.at(found.point) + _NEGLIGIBLE:
                return other
    return found


def _settled(
    surface: Surface, found: Optimum, unknowns: Unknowns, bounds: tuple[float, float]
) -> tuple[Array, str]:
    """Put negligible variances at zero, and say why this may be no maximum."""
    point, names = found.point, [*unknowns.variances]
    (lowest, highest), height = bounds, surface.at(point)
    for position in np.argsort(point[: len(names)]):
        trial = np.where(np.arange(len(point)) == position, -np.inf, point)
        if (lower := surface.at(trial)) > height - _NEGLIGIBLE:
            point, height = trial, lower
    zeros = [name for name, x in zip(names, point) if x == -np.inf]
    if zeros and height > surface.at(np.maximum(point, 2 * lowest)) + 1:
        return point, (
            "The model fits the data exactly, so its likelihood has no maximum. It "
            f"is given with {listed(zeros)} at zero. Check that the series is not "
            "a straight line, a fixed pattern or one of the regressors."
        )
    stuck = [n for n, x in zip(names, point) if x >= highest or -np.inf < x <= lowest]
    free = zip(unknowns.coefficients, point[len(names) :])
    stuck += [name for name, x in free if abs(x) > EDGE - 1]
    if not stuck and (found.converged or _is_summit(surface, found.point)):
        return point, ""
    why = (
        f"{listed(stuck)} ran to the edge of what is allowed"
        if stuck
        else found.message
    )
    return point, (
        f"The search for the maximum did not converge ({why}). Check the model and "
        "its prior."
    )


def _is_summit(surface: Surface, point: Array) -> bool:
    """A line search fails at the optimum once rounding hides any further gain."""
    steps = 0.01 * np.eye(len(point))
    nearby = surface.logliks(point + np.vstack([steps, -steps]))
    return bool(nearby.max() < surface.at(point) + _NEGLIGIBLE)


def _scan(logliks: Likelihoods, point: Array, count: int) -> Array:
    """Move each variance in turn to the grid's best value, if that is better."""
    position = 0
    while position < count:  # Mostly none is, so all that are left are tried at once.
        trials = point[None].repeat(1 + (count - position) * len(_GRID), axis=0)
        for number, own in enumerate(trials[1:].reshape(-1, len(_GRID), len(point))):
            own[:, position + number] = _GRID
        found = logliks(trials)
        better = np.flatnonzero(found > found[0] + _NEGLIGIBLE)
        if not len(better):
            break
        number = (better[0] - 1) // len(_GRID)
        own = slice(1 + number * len(_GRID), 1 + (number + 1) * len(_GRID))
        point, position = trials[own][found[own].argmax()], position + number + 1
    return point
