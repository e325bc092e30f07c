"""Maximum likelihood over any parameters, from a function that builds the model."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import (
    ConvergenceWarning,
    DataError,
    ShortSampleError,
    warn,
)
from pyvarbridge.core.matrices import Array, finite_array
from pyvarbridge.core.options import check_count
from pyvarbridge.core.progress import progress
from pyvarbridge.core.records import FilterSpec, Optimum
from pyvarbridge.core.text import counted
from pyvarbridge.filters.statespace import filter_states
from pyvarbridge.models.base.engine import ENGINE_WORDS
from pyvarbridge.models.base.result import Result
from pyvarbridge.models.statespace.likelihood import Objective, engine_loglik
from pyvarbridge.models.statespace.matrices import Matrices
from pyvarbridge.models.statespace.observations import (
    checked_rows,
    engine_for,
    naming_the_undetermined,
    warn_if_the_prior_matters,
)
from pyvarbridge.native import statespace as native

# A gain in log-likelihood below this is none, and a step for the curvature loses this.
_NEGLIGIBLE, _DROP = 1e-4, 2e-3


@dataclass(frozen=True, eq=False, repr=False)
class Maximum(Result):
    """The `params` with the highest likelihood, and the `model` that they build.

    `std_errors` and `cov` come from the likelihood's curvature. A parameter in which it
    is flat, or that lies on a bound, has an infinite standard error. `maxima` has the
    log-likelihood at which each start ended, the given one first.
    """

    params: pd.Series
    std_errors: pd.Series
    cov: pd.DataFrame
    model: Any
    loglik: float
    aic: float
    converged: bool
    message: str
    maxima: tuple[float, ...]
    engine: str
    _problem: "BuiltProblem"

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_problem": None}  # The user's function may not pickle.

    def _headline(self) -> str:
        state = "converged" if self.converged else f"did not converge ({self.message})"
        best = sum(one > self.loglik - 1e-3 for one in self.maxima)
        return (
            f"Maximum likelihood {ENGINE_WORDS[self.engine]} {state}: log-likelihood "
            f"{self.loglik:.6g}, AIC {self.aic:.6g}, reached from {best} of "
            f"{counted(len(self.maxima), 'start')}"
        )

    def _table(self) -> pd.DataFrame:
        return pd.DataFrame({"estimate": self.params, "std_error": self.std_errors})


@dataclass(frozen=True, eq=False)
class BuiltProblem:
    """`faults` keeps errors of the user's function, which must not pass through R."""

    function: Callable[[Any], Any]
    labels: pd.Index | None
    observed: Array
    start: Array
    bounds: Array
    diffuse: Array | None
    faults: list[BaseException]

    def model_at(self, point: Array) -> Any:
        given = (
            point.copy()
            if self.labels is None
            else pd.Series(point, self.labels, copy=True)
        )
        with np.errstate(all="ignore"):
            return self.function(given)

    def build(self, point: Array) -> FilterSpec | None:
        try:
            return (
                None
                if self.faults
                else self.model_at(point)._known_spec(len(self.observed))
            )
        except (ValueError, ArithmeticError):  # Such as a negative variance.
            return None
        except BaseException as fault:
            self.faults.append(fault)
            return None

    def raise_faults(self) -> None:
        if self.faults:
            raise self.faults.pop()


def maximize(
    build: Callable[[Any], Any],
    observed: Any,
    start: Any,
    bounds: tuple[Any, Any],
    starts: int,
    engine: str,
) -> Maximum:
    problem, frame = _posed(build, observed, start, bounds)
    first = problem.model_at(problem.start)
    chosen, values = engine_for(first, engine), problem.observed
    loglik = engine_loglik(problem.build, values, problem.diffuse, chosen)

    def climb(point: Array) -> Optimum:
        """A second climb begins with a fresh guess of the curvature."""
        for _ in range(6):
            before = loglik(point)
            found = chosen.run(
                native.maximize_likelihood,
                problem.build,
                values,
                point,
                problem.bounds,
                problem.diffuse,
            )
            problem.raise_faults()
            point = _lifted(loglik, found.point, problem.bounds)
            if loglik(point) < before + _NEGLIGIBLE:
                break
        return replace(found, point=point)

    with naming_the_undetermined(first):
        filter_states(first._known_spec(len(frame)), values, problem.diffuse)
        ends, count = [], check_count("starts", starts, 1)
        with progress("Starts", count) as show:
            for point in _starts(loglik, problem, count):
                ends.append(climb(point))
                show(len(ends))
        maxima = [loglik(end.point) for end in ends]
        best = ends[int(np.argmax(np.array(maxima) > max(maxima) - 1e-7))]
        cov, gain = curvature(loglik, best.point, problem.bounds)
    problem.raise_faults()
    model, converged = problem.model_at(best.point), bool(gain < 10 * _NEGLIGIBLE)
    message = best.message if converged else "the likelihood still rises nearby"
    if not converged:
        text = f"The search did not converge: {message}. Try other starting values."
        warn(text, ConvergenceWarning)
    warn_if_the_prior_matters(model, frame)
    final = chosen.run(
        filter_states, model._spec(len(frame)), values, problem.diffuse
    ).loglik
    labels = pd.RangeIndex(len(cov)) if problem.labels is None else problem.labels
    return Maximum(
        params=pd.Series(best.point, labels),
        std_errors=pd.Series(np.sqrt(np.diag(cov)), labels),
        cov=pd.DataFrame(cov, labels, labels),
        model=model,
        loglik=final,
        aic=2 * len(cov) - 2 * final,
        converged=converged,
        message=message,
        maxima=tuple(maxima),
        engine=chosen.name,
        _problem=problem,
    )


def curvature(loglik: Objective, point: Array, bounds: Array) -> tuple[Array, float]:
    """The inverse of minus the Hessian, and what a step nearby could still gain.

    Each parameter's step is sized to lose a little likelihood, so units do not matter.
    """
    top, count = loglik(point), len(point)
    steps, gain = np.zeros(count), 0.0
    for n, unit in enumerate(np.eye(count)):
        room = min(point[n] - bounds[0, n], bounds[1, n] - point[n])
        step = min(1e-2 * max(abs(point[n]), 1e-2), room)
        for _ in range(25 if step > 0 else 0):
            down, up = (loglik(point + side * step * unit) - top for side in (-1, 1))
            gain, drop = max(gain, down, up), -(down + up) / 2
            if _DROP / 4 < drop < 4 * _DROP:
                # One side that stays level is a plateau, as for the log of a zero.
                steps[n] = step * (min(-down, -up) > drop / 4)
                break
            step = min(room, step * np.clip(np.sqrt(_DROP / max(drop, 1e-300)), 0.1, 3))
    moves = np.diag(steps)[steps > 0]

    def bend(move: Array) -> float:
        return 2 * top - loglik(point + move) - loglik(point - move)

    information = np.diag([bend(move) for move in moves])
    for i, j in combinations(range(len(moves)), 2):
        mixed = bend((moves[i] + moves[j]) / 2) - bend((moves[i] - moves[j]) / 2)
        information[i, j] = information[j, i] = mixed
    cov, curved = np.diag(np.full(count, np.inf)), np.flatnonzero(steps)
    if len(curved) and np.isfinite(information).all():
        values, vectors = np.linalg.eigh(information)
        firm = values > 1e-5 * values[-1]
        known = np.abs(vectors[:, ~firm]).max(axis=1, initial=0) < 0.02
        inverse = vectors[:, firm] / values[firm] @ vectors[:, firm].T
        own = curved[known]
        cov[np.ix_(own, own)] = inverse[np.ix_(known, known)] * np.outer(
            steps[own], steps[own]
        )
    return cov, gain


def _posed(
    build: Callable[[Any], Any], observed: Any, start: Any, bounds: tuple[Any, Any]
) -> tuple[BuiltProblem, pd.DataFrame]:
    if not callable(build):
        raise DataError("build must be a function that turns parameters into a model.")
    labels = pd.Series(start).index if isinstance(start, (Mapping, pd.Series)) else None
    point = np.atleast_1d(
        finite_array("start", start if labels is None else pd.Series(start))
    )
    if point.ndim > 1 or not point.size:
        raise DataError("start must list one starting value for each parameter.")
    limits = np.array(
        [
            _bound(x, far, labels, len(point))
            for x, far in zip(bounds, (-np.inf, np.inf))
        ]
    )
    if not ((limits[0] <= point) & (point <= limits[1])).all():
        raise DataError("start lies outside lower and upper. Move it inside them.")
    problem = BuiltProblem(build, labels, np.empty(0), point, limits, None, [])
    model = problem.model_at(point)
    if not isinstance(model, Matrices):
        raise DataError(
            f"build must return a StateSpace, and not a {type(model).__name__}."
        )
    frame = checked_rows(model, observed)
    if frame.count().sum() <= len(point):
        raise ShortSampleError(
            f"{counted(len(point), 'parameter')} need more values than that, and there "
            f"are {frame.count().sum()}. Give more rows."
        )
    return replace(problem, observed=frame.to_numpy(), diffuse=model._flat), frame


def _bound(given: Any, far: float, labels: pd.Index | None, count: int) -> Array:
    if isinstance(given, Mapping) and labels is not None and set(given) <= set(labels):
        given = [given.get(name, far) for name in labels]
    try:
        values = np.broadcast_to(np.array(given, dtype=np.float64), count)
    except (TypeError, ValueError):
        raise DataError(
            "lower and upper must each be one number, one for each parameter, or a "
            "dict "
            "with names from start."
        ) from None
    return np.where(np.isnan(values), far, values)


def _starts(loglik: Objective, problem: BuiltProblem, count: int) -> list[Array]:
    """The given start, and the most likely of many others drawn around it."""
    start, generator = problem.start, np.random.default_rng(0)
    sizes = np.maximum(1, np.abs(start)) * 3.0 ** generator.uniform(
        -1, 1.5, (25 * (count - 1), 1)
    )
    trials = np.clip(
        start + sizes * generator.normal(size=sizes.shape), *problem.bounds
    )
    values = np.array([loglik(trial) for trial in trials])
    return [
        start,
        *(trials[n] for n in np.argsort(-values)[: count - 1] if values[n] > -np.inf),
    ]


def _lifted(loglik: Objective, point: Array, bounds: Array) -> Array:
    """Try long steps in each parameter: the log of a variance can stall far too low."""
    best = loglik(point)
    for unit in np.eye(len(point)):
        origin = point
        for step in (-16, -8, -4, -2, 2, 4, 8, 16, -origin @ unit / 2):
            trial = np.clip(origin + step * unit, *bounds)
            if (value := loglik(trial)) > best + _NEGLIGIBLE:
                point, best = trial, value
    return point
