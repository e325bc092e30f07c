"""A state-space model's variances by maximum likelihood, and how the search ended."""

from collections.abc import Callable
from dataclasses import replace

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
from pyvarbridge.models.base.engine import Engine
from pyvarbridge.models.base.regression_checks import check_varies
from pyvarbridge.native import statespace as native

# Logs of variances, relative to their scale, that are tried before and after a search.
_GRID = np.array([-12.0, -8.0, -5.0, -3.0, -1.5, 0.0])
# A variance is zero if that costs the log-likelihood less than this.
_NEGLIGIBLE = 1e-5


def search_variances(
    spec: FilterSpec, frame: pd.DataFrame, free: np.ndarray, engine: Engine
) -> Optimum:
    """Return the `free` variances, which are zero in `spec`, as the optimum's point."""
    values, size = frame.to_numpy(), len(spec.prior_cov)
    count, needed = int(np.sum(~np.isnan(values))), len(free) + size + 1
    if count < needed:
        raise ShortSampleError(
            f"Estimating these variances takes at least {needed} values, and there are "
            f"{count}. Give more rows, or give the variances."
        )
    search = VarianceSearch(free, _scales(spec, frame)[free], np.full(len(free), -1.5))
    loglik = _objective(spec, values, search, engine)

    def climb(point: Array) -> Optimum:
        """Search again if it stalls where the likelihood is flat, near a zero."""
        for _ in range(5):
            found = engine.run(
                native.estimate_variances, spec, values, replace(search, start=point)
            )
            point = _scan(loglik, found.point)
            if np.array_equal(point, found.point):
                break
        return replace(found, point=point)

    # Among three or more variances, each of several can explain the same movement.
    rivals = list(3 * np.eye(len(free)) - 3.5) if len(free) > 2 else []
    starts = [_scan(loglik, search.start), *rivals]
    found = max(map(climb, starts), key=lambda optimum: loglik(optimum.point))
    point = found.point
    # A line search fails at the optimum once rounding hides any further gain.
    nearby = point + 0.01 * np.vstack([np.eye(len(free)), -np.eye(len(free))])
    arrived = found.converged or max(map(loglik, nearby)) < loglik(point) + _NEGLIGIBLE
    for position in np.argsort(point):
        trial = np.where(np.arange(len(point)) == position, -np.inf, point)
        if loglik(trial) > loglik(point) - _NEGLIGIBLE:
            point = trial

    converged = bool(arrived and point.max() < search.bounds[1])
    if not converged:
        text = f"The search for the variances did not converge ({found.message})."
        warn(f"{text} Check the model and its prior.", ConvergenceWarning)
    return Optimum(search.scale * np.exp(point), converged, found.message)


def _objective(
    spec: FilterSpec, observed: Array, search: VarianceSearch, engine: Engine
) -> Callable[[Array], float]:
    """The likelihood that steers the search is the engine's own, up to a constant."""
    if engine.name == "native":
        return native.objective(spec, observed, search)
    given = {"spec": spec, "observed": observed, "search": search}
    return lambda point: call("variance_loglik", point=point, **given).item()


def _scales(spec: FilterSpec, frame: pd.DataFrame) -> Array:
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


def _scan(loglik: Callable[[Array], float], point: Array) -> Array:
    """Move each variance in turn to the grid's best value, if that is better."""
    best = loglik(point)
    for position in range(len(point)):
        for x in _GRID:
            trial = point.copy()
            trial[position] = x
            value = loglik(trial)
            if value > best + _NEGLIGIBLE:
                point, best = trial, value
    return point
