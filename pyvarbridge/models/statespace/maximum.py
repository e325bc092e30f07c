"""Maximum likelihood over any parameters, from a function that builds the model."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Generic, TypeAlias

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import (
    ConvergenceWarning,
    DataError,
    ShortSampleError,
    warn,
)
from pyvarbridge.core.inputs import MatrixLike, TableLike
from pyvarbridge.core.matrices import Array, finite_array
from pyvarbridge.core.options import EngineName, EngineOption, check_count
from pyvarbridge.core.progress import progress
from pyvarbridge.core.records import FilterSpec, Optimum
from pyvarbridge.core.text import counted
from pyvarbridge.filters.statespace import filter_states
from pyvarbridge.models.base.engine import ENGINE_WORDS, Engine
from pyvarbridge.models.base.result import Result
from pyvarbridge.models.statespace.curvature import curvature
from pyvarbridge.models.statespace.likelihood import engine_loglik
from pyvarbridge.models.statespace.matrices import Matrices, Model
from pyvarbridge.models.statespace.observations import (
    check_observed,
    choose_engine,
    naming_undetermined_states,
    warn_if_prior_matters,
)
from pyvarbridge.native.statespace import Loglik, maximize_likelihood

#: A number for each parameter: in order, or by name.
ParameterValues: TypeAlias = MatrixLike | Mapping[str, float]

# A gain in log-likelihood below this counts as none.
_NEGLIGIBLE = 1e-4
# For each start after the given one, so many points are drawn to choose from.
_CANDIDATES = 25


@dataclass(frozen=True, eq=False, repr=False)
class Maximum(Result, Generic[Model]):
    """The result of `StateSpace.maximize`, which matches that of ``dlmMLE``.

    Attributes
    ----------
    params
        The parameters with the highest likelihood, labelled as `start` was.
    std_errors
        Their standard errors, from the likelihood's curvature. One is infinite if its
        parameter lies on a bound, or if the likelihood is flat in it.
    cov
        Their covariance: the inverse of minus the log-likelihood's Hessian.
    model
        The `StateSpace` that `params` build.
    loglik
        The full Gaussian log-likelihood. ``dlmLL`` gives minus this, without its
        constant.
    aic
        Twice the number of parameters, less twice `loglik`.
    converged
        Whether no small step in a parameter raises the likelihood.
    message
        How the search ended.
    maxima
        The log-likelihood at which each start ended, the given one first.
    engine
        The engine that computed it: ``"r"`` or ``"native"``.
    """

    params: pd.Series
    std_errors: pd.Series
    cov: pd.DataFrame
    model: Model
    loglik: float
    aic: float
    converged: bool
    message: str
    maxima: tuple[float, ...]
    engine: EngineName
    _problem: "BuiltProblem[Model]"

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_problem": None}  # The user's function may not pickle.

    def _headline(self) -> str:
        state = "converged" if self.converged else f"did not converge ({self.message})"
        agreeing = sum(loglik > self.loglik - 1e-3 for loglik in self.maxima)
        return (
            f"Maximum likelihood {ENGINE_WORDS[self.engine]} {state}: log-likelihood "
            f"{self.loglik:.6g}, AIC {self.aic:.6g}, reached from {agreeing} of "
            f"{counted(len(self.maxima), 'start')}"
        )

    def _table(self) -> pd.DataFrame:
        return pd.DataFrame({"estimate": self.params, "std_error": self.std_errors})


@dataclass(frozen=True, eq=False)
class BuiltProblem(Generic[Model]):
    """The user's `function` from parameters to a model, with its checked arguments.

    `labels` name the parameters, if they have names. `bounds` has a row of lower bounds
    and a row of upper ones. `faults` holds an error of the function until the search
    has returned, because an exception must not pass through R.
    """

    function: Callable[[Array | pd.Series], Model]
    labels: pd.Index | None
    observed: Array
    start: Array
    bounds: Array
    diffuse: Array | None
    faults: list[BaseException]

    def model_at(self, point: Array) -> Model:
        """Call the user's function on a copy of `point`."""
        params = point.copy()
        if self.labels is not None:
            params = pd.Series(params, self.labels)
        with np.errstate(all="ignore"):
            return self.function(params)

    def build(self, point: Array) -> FilterSpec | None:
        """Return the model as the engines take it, or None if `point` gives none."""
        if self.faults:
            return None
        try:
            return self.model_at(point)._known_spec(len(self.observed))
        except (ValueError, ArithmeticError):  # Such as a negative variance.
            return None
        except BaseException as fault:
            self.faults.append(fault)
            return None

    def raise_faults(self) -> None:
        if self.faults:
            raise self.faults.pop()


def maximize(
    build: Callable[[Array | pd.Series], Model],
    observed: TableLike,
    start: ParameterValues,
    lower: ParameterValues | None,
    upper: ParameterValues | None,
    starts: int,
    engine: EngineOption,
) -> Maximum[Model]:
    """Do the work of `StateSpace.maximize`, which describes the arguments."""
    problem, frame = _build_problem(build, observed, start, lower, upper)
    values = problem.observed
    first_model = problem.model_at(problem.start)
    chosen = choose_engine(first_model, engine)
    loglik = engine_loglik(problem.build, values, problem.diffuse, chosen)

    with naming_undetermined_states(first_model):
        # The search would hide what is wrong with the first model, so filter it here.
        filter_states(first_model._known_spec(len(frame)), values, problem.diffuse)
        count = check_count("starts", starts, 1)
        optima = []
        with progress("Starts", count) as show:
            for point in _starting_points(loglik, problem, count):
                optima.append(_search_from(point, loglik, problem, chosen))
                show(len(optima))
        maxima = [loglik(optimum.point) for optimum in optima]
        # Among ends that differ only by rounding, the earliest is taken.
        is_highest = np.array(maxima) > max(maxima) - 1e-7
        best = optima[int(np.argmax(is_highest))]
        cov, gain = curvature(loglik, best.point, problem.bounds)
    problem.raise_faults()

    model = problem.model_at(best.point)
    converged = bool(gain < 10 * _NEGLIGIBLE)
    message = best.message if converged else "the likelihood still rises nearby"
    if not converged:
        text = f"The search did not converge: {message}. Try other starting values."
        warn(text, ConvergenceWarning)
    warn_if_prior_matters(model, frame)
    path = chosen.run(filter_states, model._spec(len(frame)), values, problem.diffuse)
    labels = pd.RangeIndex(len(cov)) if problem.labels is None else problem.labels
    return Maximum(
        params=pd.Series(best.point, labels),
        std_errors=pd.Series(np.sqrt(np.diag(cov)), labels),
        cov=pd.DataFrame(cov, labels, labels),
        model=model,
        loglik=path.loglik,
        aic=2 * len(cov) - 2 * path.loglik,
        converged=converged,
        message=message,
        maxima=tuple(maxima),
        engine=chosen.name,
        _problem=problem,
    )


def _build_problem(
    build: Callable[[Array | pd.Series], Model],
    observed: TableLike,
    start: ParameterValues,
    lower: ParameterValues | None,
    upper: ParameterValues | None,
) -> tuple[BuiltProblem[Model], pd.DataFrame]:
    """Check the user's arguments, and return the problem and the data's table."""
    if not callable(build):
        raise DataError("build must be a function that turns parameters into a model.")
    if isinstance(start, (Mapping, pd.Series)):
        named = pd.Series(start)
        labels = named.index
        point = finite_array("start", named)
    else:
        labels = None
        point = np.atleast_1d(finite_array("start", start))
    if point.ndim > 1 or not point.size:
        raise DataError("start must list one starting value for each parameter.")
    lowest = _check_bound(lower, -np.inf, labels, len(point))
    highest = _check_bound(upper, np.inf, labels, len(point))
    if not ((lowest <= point) & (point <= highest)).all():
        raise DataError("start lies outside lower and upper. Move it inside them.")
    # The data can be checked only against a model, so they are filled in below.
    problem = BuiltProblem(
        function=build,
        labels=labels,
        observed=np.empty(0),
        start=point,
        bounds=np.array([lowest, highest]),
        diffuse=None,
        faults=[],
    )
    model = problem.model_at(point)
    if not isinstance(model, Matrices):
        raise DataError(
            f"build must return a StateSpace, and not a {type(model).__name__}."
        )
    frame = check_observed(model, observed)
    count = frame.count().sum()
    if count <= len(point):
        raise ShortSampleError(
            f"{counted(len(point), 'parameter')} need more values than that, and there "
            f"are {count}. Give more rows."
        )
    problem = replace(problem, observed=frame.to_numpy(), diffuse=model._diffuse_marks)
    return problem, frame


def _check_bound(
    given: ParameterValues | None, missing: float, labels: pd.Index | None, count: int
) -> Array:
    """Return a bound for each of `count` parameters: `missing` where it has none."""
    if isinstance(given, Mapping) and labels is not None and set(given) <= set(labels):
        given = [given.get(name, missing) for name in labels]
    try:
        values = np.broadcast_to(np.array(given, dtype=np.float64), count)
    except (TypeError, ValueError):
        raise DataError(
            "lower and upper must each be one number, one for each parameter, or a "
            "dict with names from start."
        ) from None
    return np.where(np.isnan(values), missing, values)


def _starting_points(
    loglik: Loglik, problem: BuiltProblem[Model], count: int
) -> list[Array]:
    """Return the given start, and the most likely of many others drawn around it."""
    start = problem.start
    generator = np.random.default_rng(0)
    powers = generator.uniform(-1, 1.5, (_CANDIDATES * (count - 1), 1))
    spreads = np.maximum(1, np.abs(start)) * 3.0**powers
    scattered = start + spreads * generator.normal(size=spreads.shape)
    candidates = np.clip(scattered, *problem.bounds)
    logliks = np.array([loglik(candidate) for candidate in candidates])
    best = np.argsort(-logliks)[: count - 1]
    return [start, *(candidates[row] for row in best if logliks[row] > -np.inf)]


def _search_from(
    point: Array, loglik: Loglik, problem: BuiltProblem[Model], engine: Engine
) -> Optimum:
    """Run the engine's search, with long steps after it, until that gains nothing.

    Each run begins with a fresh estimate of the curvature.
    """
    for _ in range(6):
        before = loglik(point)
        optimum = engine.run(
            maximize_likelihood,
            problem.build,
            problem.observed,
            point,
            problem.bounds,
            problem.diffuse,
        )
        problem.raise_faults()
        point = _try_long_steps(loglik, optimum.point, problem.bounds)
        if loglik(point) < before + _NEGLIGIBLE:
            break
    return replace(optimum, point=point)


def _try_long_steps(loglik: Loglik, point: Array, bounds: Array) -> Array:
    """Return the best point that long steps in each parameter reach.

    A search can stall where the log of a variance is far too low.
    """
    best = loglik(point)
    for unit in np.eye(len(point)):
        origin = point
        halfway_to_zero = -origin @ unit / 2
        for step in (-16, -8, -4, -2, 2, 4, 8, 16, halfway_to_zero):
            trial = np.clip(origin + step * unit, *bounds)
            value = loglik(trial)
            if value > best + _NEGLIGIBLE:
                point = trial
                best = value
    return point
