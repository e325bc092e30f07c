"""A model's likelihood over its unknowns, and one search on it, on either engine.

A point has the logs of the variances over their scales, and then the coefficients.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeAlias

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
from pyvarbridge.native.statespace import Build
from pyvarbridge.native.variances import estimate_variances, variance_scoring

#: The largest inverse tanh of a partial autocorrelation: within 2e-6 of a unit root.
EDGE = 7.0
#: The log-likelihood at each row's point.
Likelihoods: TypeAlias = Callable[[Array], Array]
Objective: TypeAlias = Callable[[Array], float]


@dataclass(frozen=True, eq=False)
class Surface:
    logliks: Likelihoods
    climb: Callable[[Array], Optimum]

    def at(self, point: Array) -> float:
        return float(self.logliks(point[None])[0])

    def best(self, ends: Iterable[Optimum]) -> Optimum:
        distinct = list(dict.fromkeys(ends))
        if len(distinct) == 1:
            return distinct[0]
        return distinct[self.logliks(np.array([x.point for x in distinct])).argmax()]


def surface_of(
    model: Matrices,
    unknowns: Unknowns,
    blank: FilterSpec,
    observed: Array,
    search: VarianceSearch,
    engine: Engine,
) -> Surface:
    """Plain variances are written straight into `blank`, with no model rebuilt."""
    places = unknowns.variances.values()
    if unknowns.coefficients or _entangled(model):
        return _rebuilding(model, unknowns, observed, search, engine)
    if engine.name == "native":
        own = variance_scoring(blank, observed, search, places)
        return Surface(own.logliks, own.climb)
    if max(map(len, places)) > 1:
        return _rebuilding(model, unknowns, observed, search, engine)
    given = {"spec": blank, "observed": observed, "search": search}
    return Surface(
        _each(lambda x: call("variance_loglik", point=x, **given).item()),
        lambda x: engine.run(
            estimate_variances, blank, observed, replace(search, start=x)
        ),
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


def _entangled(model: Matrices) -> bool:
    """Whether a variance changes more than its places on a diagonal."""
    moving = any(x.ndim == 3 for x in (model.state_cov, model.obs_cov))
    shared = any(
        one.stationary or one.ma is not None and bool(one.ma.any())
        for one in model._components
    )
    return moving or shared or bool(model._diffuse.any())


def _rebuilding(
    model: Matrices,
    unknowns: Unknowns,
    observed: Array,
    search: VarianceSearch,
    engine: Engine,
) -> Surface:
    count, extra, flat = len(search.free), len(unknowns.coefficients), model._flat
    bounds = np.array([search.bounds] * count + [(-EDGE, EDGE)] * extra).T
    floor = bounds[0] if engine.name == "r" else -np.inf  # dlm takes no noise of zero.

    def of_shares(values: Array) -> FilterSpec | None:
        try:
            filled = unknowns.filled(
                model, search.scale * values[:count], values[count:]
            )
            return filled._spec(len(observed))
        except DataError:
            return None

    def build(point: Array) -> FilterSpec | None:
        point = np.maximum(point, floor)
        return of_shares(np.append(np.exp(point[:count]), point[count:]))

    if engine.name == "native" and flat is None:
        trials = partial(native.built_trials, of_shares, observed)
        own = Scoring(trials, count, bounds, observed)
        return Surface(own.logliks, own.climb)
    return Surface(
        _each(engine_loglik(build, observed, flat, engine)),
        lambda x: engine.run(
            native.maximize_likelihood, build, observed, x, bounds, flat
        ),
    )
