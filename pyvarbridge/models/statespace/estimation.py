"""A state-space model's unknowns by maximum likelihood, and how the search ended."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import combinations
from typing import TypeAlias

import numpy as np
import pandas as pd

from pyvarbridge.bridge.session import call
from pyvarbridge.core.errors import (
    ConvergenceWarning,
    DataError,
    ShortSampleError,
    warn,
)
from pyvarbridge.core.matrices import Array
from pyvarbridge.core.records import FilterSpec, Optimum, VarianceSearch
from pyvarbridge.core.text import listed
from pyvarbridge.models.base.engine import Engine
from pyvarbridge.models.base.regression_checks import check_varies
from pyvarbridge.models.statespace.matrices import Matrices
from pyvarbridge.models.statespace.unknowns import M, Unknowns
from pyvarbridge.native import statespace as native
from pyvarbridge.native.statespace import Build
from pyvarbridge.native.variances import (
    Likelihoods,
    climb_variances,
    estimate_variances,
    likelihoods,
)

# Logs of variances, relative to their scale, that are tried before and after a search.
_GRID = np.array([-12.0, -8.0, -5.0, -3.0, -1.5, 0.0])
# A variance is zero if that costs the log-likelihood less than this.
_NEGLIGIBLE = 1e-5
# The largest inverse tanh of a partial autocorrelation: within 2e-6 of a unit root.
_EDGE = 7.0
Objective: TypeAlias = Callable[[Array], float]
Climb: TypeAlias = Callable[[Array], Optimum]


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
    count, extra, values = (
        len(unknowns.variances),
        len(unknowns.coefficients),
        frame.to_numpy(),
    )
    blank = unknowns.filled(model, np.zeros(count), np.zeros(extra))._spec(len(frame))
    check_estimable(model, unknowns, blank, values)
    free = np.array(
        [places[0] for places in unknowns.variances.values()], dtype=np.intp
    )
    search = VarianceSearch(
        free, likely_variances(blank, frame)[free], np.full(count, -1.5)
    )

    def model_at(point: Array) -> M:
        return unknowns.filled(
            model, search.scale * np.exp(point[:count]), point[count:]
        )

    if extra or _tied(model, unknowns):
        logliks, step = _of_any_model(
            model_at, search, extra, values, model._flat, engine
        )
    else:
        logliks, step = _of_plain_variances(blank, values, search, engine)

    def loglik(point: Array) -> float:
        return logliks(point[None])[0]

    def climb(point: Array) -> Optimum:
        """Search again if it stalls where the likelihood is flat, near a zero."""
        for _ in range(5):
            found = step(point)
            point = _scan(logliks, found.point, count)
            if np.array_equal(point, found.point):
                break
        return replace(found, point=point)

    # Among three or more variances, each of several can explain the same movement.
    rivals = [*(3 * np.eye(count) - 3.5)] if count > 2 else []
    plain = np.append(search.start, np.zeros(extra))
    if start is not None:
        plain[:count] = np.log(np.maximum(start / search.scale, np.exp(2 * _GRID[0])))
    starts = [
        _scan(logliks, plain, count),
        *(np.append(x, np.zeros(extra)) for x in rivals),
    ]
    # An ARMA part may be a slow cycle or a quick one, and its two halves may cancel.
    for signs in ((1, -1), (1, 1), (-1, 1)) if extra else ():
        trial = np.append(search.start, 0.7 * np.resize(signs, extra))
        starts += [_scan(logliks, trial, count)] * bool(loglik(trial) > -np.inf)
    ends = list(map(climb, starts if several else starts[:1]))
    heights = logliks(np.array([one.point for one in ends]))
    found, height = ends[heights.argmax()], heights.max()
    # A small variance, such as a slope's, often has a second maximum at zero. dlmMLE
    # cannot start from there.
    left = np.flatnonzero(found.point[:count] > _GRID[0])
    if rivals and len(left) > 1 and engine.name == "native":
        trial = found.point.copy()
        trial[left[trial[left].argmin()]] = _GRID[0] - 2
        other = climb(trial)
        if (higher := loglik(other.point)) > height + _NEGLIGIBLE:
            found, height = other, higher
    point, steps = found.point, 0.01 * np.eye(count + extra)
    # A line search fails at the optimum once rounding hides any further gain.
    nearby = point + np.vstack([steps, -steps])
    arrived = found.converged or logliks(nearby).max() < height + _NEGLIGIBLE
    for position in np.argsort(point[:count]):
        trial = np.where(np.arange(len(point)) == position, -np.inf, point)
        if (lower := loglik(trial)) > height - _NEGLIGIBLE:
            point, height = trial, lower
    stuck = [n for n, x in zip(unknowns.variances, point) if x >= search.bounds[1]]
    stuck += [
        n for n, x in zip(unknowns.coefficients, point[count:]) if abs(x) > _EDGE - 1
    ]
    if stuck or not arrived:
        why = (
            f"{listed(stuck)} ran to the edge of what is allowed"
            if stuck
            else found.message
        )
        warn(
            f"The search for the maximum did not converge ({why}). Check the model and "
            "its prior.",
            ConvergenceWarning,
        )
    variances = search.scale * np.exp(point[:count])
    return model_at(point), Optimum(
        variances, bool(arrived and not stuck), found.message
    )


def engine_loglik(
    build: Build, observed: Array, diffuse: Array | None, engine: Engine
) -> Objective:
    if engine.name == "native":
        return native.built_loglik(build, observed, diffuse)
    return lambda point: call(
        "loglik_at", build=build, observed=observed, point=point
    ).item()


def _each(loglik: Objective) -> Likelihoods:
    return lambda points: np.array([loglik(point) for point in points])


def _tied(model: Matrices, unknowns: Unknowns) -> bool:
    """Whether a variance stands anywhere but in its own place on a diagonal."""
    moving = any(x.ndim == 3 for x in (model.state_cov, model.obs_cov))
    shared = any(
        one.stationary or one.ma is not None and bool(one.ma.any())
        for one in model._components
    )
    return (
        moving
        or shared
        or bool(model._diffuse.any())
        or max(map(len, unknowns.variances.values())) > 1
    )


def _of_plain_variances(
    spec: FilterSpec, observed: Array, search: VarianceSearch, engine: Engine
) -> tuple[Likelihoods, Climb]:
    """Such variances are written straight into the filter, with no model rebuilt."""

    if engine.name == "native":
        logliks = likelihoods(spec, observed, search)
        return logliks, partial(climb_variances, logliks, bounds=search.bounds)

    def step(point: Array) -> Optimum:
        return engine.run(
            estimate_variances, spec, observed, replace(search, start=point)
        )

    given = {"spec": spec, "observed": observed, "search": search}
    return (
        _each(lambda point: call("variance_loglik", point=point, **given).item()),
        step,
    )


def _of_any_model(
    model_at: Callable[[Array], Matrices],
    search: VarianceSearch,
    extra: int,
    observed: Array,
    diffuse: Array | None,
    engine: Engine,
) -> tuple[Likelihoods, Climb]:
    bounds = np.array([search.bounds] * len(search.free) + [(-_EDGE, _EDGE)] * extra).T
    floor = bounds[0] if engine.name == "r" else -np.inf  # dlm takes no noise of zero.

    def build(point: Array) -> FilterSpec | None:
        try:
            return model_at(np.maximum(point, floor))._spec(len(observed))
        except DataError:
            return None

    def step(point: Array) -> Optimum:
        return engine.run(
            native.maximize_likelihood, build, observed, point, bounds, diffuse
        )

    return _each(engine_loglik(build, observed, diffuse, engine)), step


def check_estimable(
    model: Matrices, unknowns: Unknowns, blank: FilterSpec, observed: Array
) -> None:
    count, size = int(np.sum(~np.isnan(observed))), len(model.names)
    needed = len(unknowns.variances) + len(unknowns.coefficients) + size + 1
    if count < needed:
        largest = max(model._components, key=lambda one: one.size)
        most = f" {largest.name!r} alone has {largest.size} states." * (
            largest.size > 2
        )
        raise ShortSampleError(
            f"Estimating these variances takes at least {needed} values, and there are "
            f"{count}.{most} Give more rows, or give the variances."
        )
    seen = (blank.design * ~np.isnan(observed)[:, :, None]).any(axis=(0, 1))
    moves = np.array(np.nan_to_num(model.transition, nan=1.0), ndmin=3).any(axis=0)
    for _ in range(size):
        seen = seen | moves[seen].any(axis=0)
    for name, places in unknowns.variances.items():
        if places[0] < size and not seen[places].any():
            raise DataError(
                f"{name} cannot be estimated: no observed value depends on that state "
                f"of {model._described(places)}, as with a regressor that is always "
                "zero. Leave it out, or give the variance."
            )
    walks = [
        (name, places[0])
        for name, places in unknowns.variances.items()
        if places[0] < size
        and np.count_nonzero(moves[places[0]] | moves[:, places[0]]) == 1
    ]
    for (name, one), (other_name, other) in combinations(walks, 2):
        alike = np.array_equal(
            blank.coefs[..., one, one], blank.coefs[..., other, other]
        )
        if alike and blank.coefs[..., one, one].all():
            if np.array_equal(blank.design[..., one], blank.design[..., other]):
                raise DataError(
                    f"{name} and {other_name} cannot be told apart, because their "
                    "states "
                    "do the same. Leave one out, as by intercept=False, or give its "
                    "variance."
                )


def likely_variances(spec: FilterSpec, frame: pd.DataFrame) -> Array:
    """A likely size for each variance, from the size of the data's changes."""
    changes = []
    for name, column in zip(frame.columns, frame.to_numpy().T):
        seen = column[~np.isnan(column)]
        if len(seen) < 2:
            raise DataError(f"Column {str(name)!r} has under two values. Leave it out.")
        check_varies(seen[:, None], [name], "the data")
        changes.append(np.mean(np.diff(seen) ** 2))
    reach = np.mean(spec.design**2, axis=0).T @ (1 / np.array(changes))
    # A state that is not measured, such as a slope, goes by those that it moves.
    passed_on = np.mean(spec.coefs[:, 0] ** 2, axis=0).T @ reach
    reach = np.where(
        reach > 0, reach, np.where(passed_on > 0, passed_on, 1 / np.mean(changes))
    )
    return np.concatenate([1 / reach, changes])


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
