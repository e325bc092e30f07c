"""A state-space model's unknowns by maximum likelihood, and how the search ended.

likelihood.py says what a point is. Its first `count` entries are for the variances.
"""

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
    COEFFICIENT_BOUND,
    Likelihood,
    build_likelihood,
)
from pyvarbridge.models.statespace.matrices import Model
from pyvarbridge.models.statespace.unknowns import Unknowns

# Logs of variances, relative to their scale, that are tried before and after a search.
_GRID = np.array([-12.0, -8.0, -5.0, -3.0, -1.5, 0.0])
_START = -1.5
# A difference in log-likelihood below this counts as none.
_NEGLIGIBLE = 1e-5


def search_unknowns(
    model: Model,
    unknowns: Unknowns,
    frame: pd.DataFrame,
    engine: Engine,
    several: bool = True,
    start: Array | None = None,
) -> tuple[Model, Optimum]:
    """Return the fitted model, and the optimum, whose point is the variances.

    The search runs from `several` starts, or from one. `start`, if given, has the
    variances of the first. It warns if it does not converge.
    """
    count = len(unknowns.variances)
    observed = frame.to_numpy()
    spec = unknowns.zeroed_spec(model, len(frame))
    check_estimable(model, unknowns, spec, observed)
    sizes = likely_variances(spec, frame)
    places = np.array(unknowns.first_places, dtype=np.intp)
    search = VarianceSearch(places, sizes[places], np.full(count, _START))
    initial = np.append(search.start, np.zeros(len(unknowns.coefficients)))
    if start is not None:
        initial[:count] = np.log(np.maximum(start / search.scale, np.exp(2 * _GRID[0])))

    likelihood = build_likelihood(model, unknowns, spec, observed, search, engine)
    if model._diffuse.any():
        wide = _with_wide_prior(model, sizes, observed)
        spec = replace(spec, prior_cov=wide.prior_cov)
        proxy = build_likelihood(wide, unknowns, spec, observed, search, engine)
        likelihood, optimum = _search_diffuse(
            likelihood, proxy, initial, count, several
        )
    else:
        # dlmMLE cannot start from a variance that is nearly zero.
        try_zero = engine.name == "native"
        optimum = _search_globally(likelihood, initial, count, several, try_zero)

    point, loglik = _zero_negligible_variances(likelihood, optimum.point, count)
    problem = _convergence_problem(
        likelihood, optimum, point, loglik, unknowns, search.bounds
    )
    if problem:
        warn(problem, ConvergenceWarning)
    variances = search.scale * np.exp(point[:count])
    fitted = unknowns.fill(model, variances, point[count:])
    return fitted, Optimum(variances, converged=not problem, message=optimum.message)


def _with_wide_prior(model: Model, sizes: Array, observed: Array) -> Model:
    """Return the model with a very wide prior where it has a diffuse one."""
    size = len(model.names)
    largest = np.nanmax(np.abs(observed) / np.sqrt(sizes[size:]))
    wide = np.diag(1e10 * (1 + largest) * sizes[:size])
    prior = np.where(np.isinf(model.prior_cov), wide, model.prior_cov)
    return model._with(prior_cov=prior, _diffuse=np.full(size, False))


def _search_diffuse(
    exact: Likelihood, proxy: Likelihood, initial: Array, count: int, several: bool
) -> tuple[Likelihood, Optimum]:
    """Maximise a diffuse likelihood, and also return the one that was searched.

    The `proxy` has a wide prior, which makes it many times quicker. It should differ
    from the `exact` likelihood only by a constant, and is trusted only if it does.
    """

    def gap(point: Array) -> float:
        return exact.loglik(point) - proxy.loglik(point)

    initial_gap = gap(initial)
    optimum = _search_globally(proxy, initial, count, several, try_zero=True)
    if abs(gap(optimum.point) - initial_gap) < 1e-7:
        return proxy, optimum
    return exact, _search_globally(exact, initial, count, several, try_zero=True)


def _search_globally(
    likelihood: Likelihood, initial: Array, count: int, several: bool, try_zero: bool
) -> Optimum:
    """Return the best end of the searches from `several` starts, or from one.

    A small variance, such as a slope's, often has a second maximum at zero. With
    `try_zero` and three or more variances, one more search looks for it.
    """
    confirmed: list[Optimum] = []

    def search_from(point: Array) -> Optimum:
        """Search, and again if it stalls where the likelihood is flat, near a zero."""
        for _ in range(5):
            optimum = likelihood.maximize(point)
            if optimum in confirmed:
                return optimum
            point = _scan_grid(likelihood, optimum.point, count)
            if np.array_equal(point, optimum.point):
                confirmed.append(optimum)
                return optimum
        return replace(optimum, point=point)

    starts = [_scan_grid(likelihood, initial, count)]
    if several:
        starts += _other_starts(likelihood, count, len(initial) - count)
    best = likelihood.highest(map(search_from, starts))

    positive = np.flatnonzero(best.point[:count] > _GRID[0])
    if try_zero and count > 2 and len(positive) > 1:
        smallest = positive[best.point[positive].argmin()]
        start = best.point.copy()
        start[smallest] = _GRID[0] - 2
        other = search_from(start)
        if other is not best:
            threshold = likelihood.loglik(best.point) + _NEGLIGIBLE
            if likelihood.loglik(other.point) > threshold:
                return other
    return best


def _other_starts(likelihood: Likelihood, count: int, coefficients: int) -> list[Array]:
    """Return more starting points, for the models that often have several maxima."""
    starts = []
    if count > 2:
        # Several variances can explain the same movement, so each leads in one start.
        for variances in 3 * np.eye(count) - 3.5:
            starts.append(np.append(variances, np.zeros(coefficients)))
    if coefficients:
        # An ARMA part may be a slow cycle or a quick one, and its halves may cancel.
        for signs in ((1, -1), (1, 1), (-1, 1)):
            unbounded = 0.7 * np.resize(signs, coefficients)
            start = np.append(np.full(count, _START), unbounded)
            if likelihood.loglik(start) > -np.inf:
                starts.append(_scan_grid(likelihood, start, count))
    return starts


def _scan_grid(likelihood: Likelihood, point: Array, count: int) -> Array:
    """Move each variance in turn to the grid's best value, if that is better.

    Mostly none is better, so all the variances that are left are tried in one call.
    """
    first = 0
    while first < count:
        # The first trial is the point itself. A block of the grid follows for each.
        trials = point[None].repeat(1 + (count - first) * len(_GRID), axis=0)
        blocks = trials[1:].reshape(-1, len(_GRID), len(point))
        for number, block in enumerate(blocks):
            block[:, first + number] = _GRID
        logliks = likelihood.logliks(trials)
        by_block = logliks[1:].reshape(-1, len(_GRID))
        better = np.flatnonzero((by_block > logliks[0] + _NEGLIGIBLE).any(axis=1))
        if not len(better):
            break
        number = better[0]
        point = blocks[number, by_block[number].argmax()]
        first += number + 1
    return point


def _zero_negligible_variances(
    likelihood: Likelihood, point: Array, count: int
) -> tuple[Array, float]:
    """Put each variance at zero if that costs nothing, beginning with the smallest.

    Return the new point, in which the log of a zero is minus infinity, and its
    log-likelihood.
    """
    loglik = likelihood.loglik(point)
    for position in np.argsort(point[:count]):
        trial = point.copy()
        trial[position] = -np.inf
        trial_loglik = likelihood.loglik(trial)
        if trial_loglik > loglik - _NEGLIGIBLE:
            point = trial
            loglik = trial_loglik
    return point, loglik


def _convergence_problem(
    likelihood: Likelihood,
    optimum: Optimum,
    point: Array,
    loglik: float,
    unknowns: Unknowns,
    bounds: tuple[float, float],
) -> str | None:
    """Say why the search may not have found a maximum, or return None if it has.

    `point` is the optimum's with its negligible variances at zero, and has `loglik`.
    """
    lowest, highest = bounds
    logs = dict(zip(unknowns.variances, point))
    zeros = [name for name, log in logs.items() if log == -np.inf]
    # At an exact fit, the likelihood still rises between a tiny variance and zero.
    if zeros and loglik > likelihood.loglik(np.maximum(point, 2 * lowest)) + 1:
        return (
            "The model fits the data exactly, so its likelihood has no maximum. It "
            f"is given with {listed(zeros)} at zero. Check that the series is not "
            "a straight line, a fixed pattern or one of the regressors."
        )
    at_bound = [
        name for name, log in logs.items() if log >= highest or -np.inf < log <= lowest
    ]
    for name, value in zip(unknowns.coefficients, point[len(logs) :]):
        if abs(value) > COEFFICIENT_BOUND - 1:
            at_bound.append(name)
    if at_bound:
        reason = f"{listed(at_bound)} ran to the edge of what is allowed"
    elif optimum.converged or _is_local_maximum(likelihood, optimum.point):
        return None
    else:
        reason = optimum.message
    return (
        f"The search for the maximum did not converge ({reason}). Check the model and "
        "its prior."
    )


def _is_local_maximum(likelihood: Likelihood, point: Array) -> bool:
    """Whether no small step along an axis gains anything.

    A line search reports a failure at the maximum, once rounding hides any gain.
    """
    steps = 0.01 * np.eye(len(point))
    nearby = likelihood.logliks(point + np.vstack([steps, -steps]))
    return bool(nearby.max() < likelihood.loglik(point) + _NEGLIGIBLE)
