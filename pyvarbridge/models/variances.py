"""A state-space model's variances by maximum likelihood, and how the search ended."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from pyvarbridge.core.engine import Engine
from pyvarbridge.core.errors import (
    ConvergenceWarning,
    DataError,
    ShortSampleError,
    warn,
)
from pyvarbridge.core.matrices import Array
from pyvarbridge.core.records import FilterSpec, Optimum, VarianceSearch
from pyvarbridge.core.text import listed
from pyvarbridge.models.engines import ENGINE_WORDS
from pyvarbridge.models.estimable import check_varies
from pyvarbridge.models.result import Result
from pyvarbridge.native.variances import objective

if TYPE_CHECKING:
    from pyvarbridge.models.statespace import StateSpace

# Logs of variances, relative to their scale, that are tried before and after a search.
_GRID = np.array([-12.0, -8.0, -5.0, -3.0, -1.5, 0.0])
# A variance is zero if that costs the log-likelihood less than this.
_NEGLIGIBLE = 1e-5


@dataclass(frozen=True, eq=False, repr=False)
class StateSpaceFit(Result):
    """`model` with the estimated `variances` filled in.

    `at_boundary` names those that the likelihood puts at zero. `aic` counts only the
    estimated variances.
    """

    model: "StateSpace"
    variances: pd.Series
    loglik: float
    aic: float
    converged: bool
    at_boundary: tuple[str, ...]
    message: str
    engine: str

    def _headline(self) -> str:
        state = "converged" if self.converged else f"did not converge ({self.message})"
        zero = f"; at zero: {listed(self.at_boundary)}" if self.at_boundary else ""
        return (
            f"Maximum likelihood {ENGINE_WORDS[self.engine]} {state}: log-likelihood "
            f"{self.loglik:.6g}, AIC {self.aic:.6g}{zero}"
        )

    def _table(self) -> pd.DataFrame:
        return self.variances.to_frame("variance")


def fit_variances(
    model: "StateSpace", frame: pd.DataFrame, engine: Engine
) -> StateSpaceFit:
    free, values, size = _free(model), frame.to_numpy(), len(model.names)
    count, needed = int(np.sum(~np.isnan(values))), len(free) + size + 1
    if count < needed:
        raise ShortSampleError(
            f"Estimating these variances takes at least {needed} values, and there are "
            f"{count}. Give more rows, or give the variances."
        )
    spec = _filled(model, free, np.zeros(len(free)))._spec(len(values))
    search = VarianceSearch(free, _scales(spec, frame)[free], np.full(len(free), -1.5))
    loglik = objective(spec, values, search)

    def climb(point: Array) -> Optimum:
        """Search again if it stalls where the likelihood is flat, near a zero."""
        for _ in range(5):
            found = engine.estimate_variances(
                spec, values, replace(search, start=point)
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

    fitted = _filled(model, free, search.scale * np.exp(point))
    value = engine.filter_var(fitted._spec(len(values)), values, "exact").loglik
    converged = bool(arrived and point.max() < search.bounds[1])
    if not converged:
        text = f"The search for the variances did not converge ({found.message})."
        warn(f"{text} Check the model and its prior.", ConvergenceWarning)
    names = [model._variance_names()[position] for position in free]
    return StateSpaceFit(
        model=fitted,
        variances=pd.Series(search.scale * np.exp(point), names),
        loglik=value,
        aic=2 * len(free) - 2 * value,
        converged=converged,
        at_boundary=tuple(name for name, x in zip(names, point) if x == -np.inf),
        message=found.message,
        engine=engine.NAME,
    )


def _free(model: "StateSpace") -> np.ndarray:
    """Number the variances to estimate: the state's, and then the noise's."""
    unknown, positive = [], []
    for matrix in (model.state_cov, model.obs_cov):
        diagonal = np.diag(matrix) if matrix.ndim == 2 else np.zeros(matrix.shape[-1])
        unknown.append(np.isnan(diagonal))
        positive.append((diagonal > 0) & (not np.triu(matrix, 1).any()))
    for marks in (unknown, positive):
        if np.concatenate(marks).any():
            return np.flatnonzero(np.concatenate(marks))
    raise DataError("The model has no variance to estimate. Mark one as NaN or None.")


def _filled(model: "StateSpace", free: np.ndarray, variances: Array) -> "StateSpace":
    matrices, size = [model.state_cov.copy(), model.obs_cov.copy()], len(model.names)
    for position, variance in zip(free, variances):
        own = position if position < size else position - size
        matrices[int(position >= size)][own, own] = variance
    return model._with(*matrices)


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
