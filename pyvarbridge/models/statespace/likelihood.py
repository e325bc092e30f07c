"""A model's likelihood as a function of its unknowns, on either engine.

A point has the logs of the variances over their scales, and then a number for each
unknown coefficient, as `Unknowns.fill` takes them.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from pyvarbridge.bridge.session import call
from pyvarbridge.core.errors import DataError
from pyvarbridge.core.matrices import Array
from pyvarbridge.core.records import FilterSpec, Optimum, VarianceSearch
from pyvarbridge.models.base.engine import Engine
from pyvarbridge.models.statespace.matrices import Matrices
from pyvarbridge.models.statespace.unknowns import Unknowns
from pyvarbridge.native import statespace as native
from pyvarbridge.native.scoring import Scoring
from pyvarbridge.native.statespace import Build, Loglik
from pyvarbridge.native.variances import estimate_variances, variance_scoring

#: The largest inverse tanh of a partial autocorrelation: within 2e-6 of a unit root.
COEFFICIENT_BOUND = 7.0


@dataclass(frozen=True, eq=False)
class Likelihood:
    """The log-likelihood of one model and one set of data.

    `logliks` evaluates it at each row of an array of points. `maximize` runs one local
    search from a point.
    """

    logliks: Callable[[Array], Array]
    maximize: Callable[[Array], Optimum]

    def loglik(self, point: Array) -> float:
        return float(self.logliks(point[None])[0])

    def highest(self, optima: Iterable[Optimum]) -> Optimum:
        """Return the optimum that has the highest likelihood."""
        distinct = list(dict.fromkeys(optima))
        if len(distinct) == 1:
            return distinct[0]
        points = np.array([optimum.point for optimum in distinct])
        return distinct[self.logliks(points).argmax()]


def build_likelihood(
    model: Matrices,
    unknowns: Unknowns,
    spec: FilterSpec,
    observed: Array,
    search: VarianceSearch,
    engine: Engine,
) -> Likelihood:
    """Return the likelihood in its quickest form. `spec` has zeros for the unknowns.

    Where it can, it writes the variances straight into `spec`. Otherwise it builds
    the model again for each point.
    """
    places = list(unknowns.variances.values())
    tied = any(len(own) > 1 for own in places)
    # R's side writes each variance into one place only.
    if unknowns.coefficients or _needs_rebuilding(model) or tied and engine.name == "r":
        return _likelihood_by_rebuilding(model, unknowns, observed, search, engine)
    if engine.name == "native":
        scoring = variance_scoring(spec, observed, search, places)
        return Likelihood(scoring.logliks, scoring.maximize)

    def loglik(point: Array) -> float:
        return call(
            "variance_loglik", point=point, spec=spec, observed=observed, search=search
        ).item()

    def maximize(start: Array) -> Optimum:
        from_start = replace(search, start=start)
        return engine.run(estimate_variances, spec, observed, from_start)

    return Likelihood(partial(_evaluate_each, loglik), maximize)


def engine_loglik(
    build: Build, observed: Array, diffuse: Array | None, engine: Engine
) -> Loglik:
    """Return the engine's log-likelihood, as a function of what `build` takes."""
    if engine.name == "native":
        return native.built_loglik(build, observed, diffuse)

    def loglik(point: Array) -> float:
        return call("loglik_at", build=build, observed=observed, point=point).item()

    return loglik


def _evaluate_each(loglik: Loglik, points: Array) -> Array:
    return np.array([loglik(point) for point in points])


def _needs_rebuilding(model: Matrices) -> bool:
    """Whether a trial takes more than writing variances on constant diagonals."""
    changing = model.state_cov.ndim == 3 or model.obs_cov.ndim == 3
    tied = any(component.ties_its_variance for component in model._components)
    return changing or tied or bool(model._diffuse.any())


def _likelihood_by_rebuilding(
    model: Matrices,
    unknowns: Unknowns,
    observed: Array,
    search: VarianceSearch,
    engine: Engine,
) -> Likelihood:
    """Return the likelihood that fills in the whole model for each point."""
    count = len(unknowns.variances)
    diffuse = model._diffuse_marks
    limits = [search.bounds for _ in unknowns.variances]
    limits += [(-COEFFICIENT_BOUND, COEFFICIENT_BOUND) for _ in unknowns.coefficients]
    bounds = np.array(limits).T

    def build_unlogged(values: Array) -> FilterSpec | None:
        variances = search.scale * values[:count]
        try:
            return unknowns.fill(model, variances, values[count:])._spec(len(observed))
        except DataError:  # The coefficients are not stationary or not invertible.
            return None

    if engine.name == "native" and diffuse is None:
        trials = partial(native.built_trials, build_unlogged, observed)
        scoring = Scoring(trials, count, bounds, observed)
        return Likelihood(scoring.logliks, scoring.maximize)

    def build(point: Array) -> FilterSpec | None:
        if engine.name == "r":  # dlm takes no noise of zero.
            point = np.maximum(point, bounds[0])
        return build_unlogged(np.append(np.exp(point[:count]), point[count:]))

    def maximize(start: Array) -> Optimum:
        return engine.run(
            native.maximize_likelihood, build, observed, start, bounds, diffuse
        )

    loglik = engine_loglik(build, observed, diffuse, engine)
    return Likelihood(partial(_evaluate_each, loglik), maximize)
