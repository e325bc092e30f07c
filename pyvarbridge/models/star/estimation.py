"""Maximum likelihood for the smooth-transition model, beside the linear one.

A point gives parameters by name, in the units of the search: those of the data's
spread, with gamma and the variances as logs. The linear model has one `psi` in the
place of psi1 and psi2.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import TypeAlias

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import ConvergenceWarning, ShortSampleError, warn
from pyvarbridge.core.matrices import Array
from pyvarbridge.filters.kernels.star import Parameters
from pyvarbridge.filters.star import gaussian_filter
from pyvarbridge.models.base.regression_checks import check_varies
from pyvarbridge.native.descent import descend

Point: TypeAlias = dict[str, float]

ESTIMATED = ("psi1", "psi2", "gamma", "threshold", "state_var", "obs_var")
_BOUNDS = {
    "psi": (-10.0, 10.0),
    "psi1": (-10.0, 10.0),
    "psi2": (-10.0, 10.0),
    "gamma": (-6.0, 6.0),
    "threshold": (-4.0, 4.0),
    "state_var": (-14.0, 3.0),
    "obs_var": (-14.0, 3.0),
}
_LOGGED = ("gamma", "state_var", "obs_var")
# The linear model does not depend on these, but it needs values for them.
_NO_TRANSITION = {"gamma": 1.0, "threshold": 0.0}
_LINEAR_STARTS = 4
# Half the 95% point of chi-squared(1): a smaller fall in likelihood is no evidence.
_EVIDENCE = 1.92
_GAMMA_FACTOR = 4
# The loss at a point whose likelihood is not finite.
_PENALTY = 1e3


@dataclass(frozen=True)
class Estimates:
    """One model's estimated `values` by name, in the data's units, and its fit."""

    values: dict[str, float]
    loglik: float
    aic: float


@dataclass(frozen=True)
class SearchOutcome:
    """The two models' estimates, and how the search ended, as `STARFit` describes."""

    star: Estimates
    linear: Estimates
    gamma_weak: bool
    converged: bool
    at_boundary: tuple[str, ...]
    starts_agreeing: int


@dataclass(frozen=True)
class _LocalMaximum:
    """Where one search ended."""

    point: Point
    loglik: float
    converged: bool


@dataclass(frozen=True, eq=False)
class _Likelihood:
    """The log-likelihood of `observed` as a function of a point.

    `complete` turns values by name into a whole model. `units` and `centre`, which is
    the threshold's origin, map a point to the data's units. `fixed` has values, in
    those units, for parameters that the point leaves out.
    """

    complete: Callable[..., Parameters]
    observed: Array
    units: dict[str, float]
    centre: float
    fixed: dict[str, float] = field(default_factory=dict)

    def values(self, point: Point) -> dict[str, float]:
        """Return the parameters of `point` in the data's units."""
        values = {}
        for name, number in point.items():
            unlogged = np.exp(number) if name in _LOGGED else number
            values[name] = float(self.units.get(name, 1) * unlogged)
        if "threshold" in values:
            values["threshold"] += self.centre
        if "psi" in values:
            values["psi1"] = values["psi2"] = values.pop("psi")
        return values

    def loglik(self, point: Point) -> float:
        model = self.complete(**self.fixed | self.values(point))
        if "psi" in point:  # On the linear model, the unscented filter is exact.
            return gaussian_filter(model, self.observed, "ukf").loglik
        return gaussian_filter(model, self.observed, "quadrature").loglik

    def maximize(self, start: Point) -> _LocalMaximum:
        """Return the maximum near `start`."""
        origin = self.loglik(start)
        if not start:
            return _LocalMaximum(start, origin, converged=True)
        if not np.isfinite(origin):
            origin = 0.0

        def loss(numbers: Array) -> float:
            fall = origin - self.loglik(dict(zip(start, numbers)))
            if fall <= 0:
                return float(fall)
            # A fall is squashed, so that a wild trial cannot derail the line search.
            return float(np.log1p(fall)) if fall < np.inf else _PENALTY

        minimum = descend(
            loss,
            np.array(list(start.values())),
            jac="3-point",
            bounds=[_BOUNDS[name] for name in start],
            options={"ftol": 1e-11, "maxiter": 500, "maxfun": 50_000},
            restarts=0,
        )
        point = dict(zip(start, map(float, minimum.point)))
        loglik = self.loglik(point)
        level = bool(np.abs(minimum.gradient).max() < 1e-2)
        return _LocalMaximum(
            point=point,
            loglik=loglik if np.isfinite(loglik) else -np.inf,
            converged=minimum.converged or level,
        )


def search_parameters(
    complete: Callable[..., Parameters],
    free: list[str],
    frame: pd.DataFrame,
    starts: int,
    generator: np.random.Generator,
) -> SearchOutcome:
    """Estimate the `free` parameters, and the best linear model for comparison.

    `complete` takes values for those parameters by name, and gives the whole model.
    """
    likelihood = _build_likelihood(complete, free, frame)

    linear_names = ["psi", *(name for name in free if name.endswith("_var"))]
    linear_likelihood = replace(likelihood, fixed=_NO_TRANSITION)
    linear_ends = [
        linear_likelihood.maximize(_draw_start(linear_names, generator))
        for _ in range(_LINEAR_STARTS)
    ]
    linear = max(linear_ends, key=lambda end: end.loglik)

    # One start is the linear model, so that the fit is not the worse of the two.
    psi = linear.point["psi"]
    nested = _draw_start(free, generator) | linear.point | {"psi1": psi, "psi2": psi}
    points = [{name: nested[name] for name in free}]
    points += [_draw_start(free, generator) for _ in range(starts - 1)]
    ends = [likelihood.maximize(point) for point in points]
    best = max(ends, key=lambda end: end.loglik)
    if not best.converged:
        text = "The search for the STAR parameters did not converge. Try more starts."
        warn(text, ConvergenceWarning)

    return SearchOutcome(
        star=_estimates(likelihood, best),
        linear=_estimates(linear_likelihood, linear),
        gamma_weak="gamma" in free and _is_gamma_weak(likelihood, best),
        converged=best.converged,
        at_boundary=tuple(
            name for name in free if _is_at_bound(likelihood, best, name)
        ),
        starts_agreeing=sum(end.loglik > best.loglik - 0.01 for end in ends),
    )


def _build_likelihood(
    complete: Callable[..., Parameters], free: list[str], frame: pd.DataFrame
) -> _Likelihood:
    """Check the data, and take the units of the search from them."""
    observed = frame.to_numpy()[:, 0]
    model = complete(**dict.fromkeys(free, 1.0))
    states = observed[~np.isnan(observed)] / model.design
    if len(states) < 2 * len(free):
        raise ShortSampleError(
            f"Estimating {len(free)} parameters takes at least {2 * len(free)} "
            f"values, and there are {len(states)}. Give more rows, or give some "
            "parameters."
        )
    check_varies(states[:, None], frame.columns, "the data")
    spread = states.std()
    units = {
        "gamma": spread ** (-1 if model.logistic else -2),
        "threshold": spread,
        "state_var": spread**2,
        "obs_var": (spread * model.design) ** 2,
    }
    return _Likelihood(complete, observed, units, centre=float(states.mean()))


def _draw_start(names: list[str], generator: np.random.Generator) -> Point:
    """Draw a likely value of every parameter, and return those that are named."""
    point = {
        "psi1": generator.uniform(-0.5, 1.5),
        "psi2": generator.uniform(-0.5, 1.5),
        "psi": generator.uniform(-0.5, 1),
        "gamma": generator.uniform(-1.5, 1.5),
        "state_var": generator.uniform(-2.5, 0),
        "obs_var": generator.uniform(-2.5, 0),
        "threshold": generator.uniform(-1, 1),
    }
    return {name: point[name] for name in names}


def _estimates(likelihood: _Likelihood, end: _LocalMaximum) -> Estimates:
    values = likelihood.values(end.point) | likelihood.fixed
    return Estimates(values, end.loglik, aic=2 * len(end.point) - 2 * end.loglik)


def _is_gamma_weak(likelihood: _Likelihood, best: _LocalMaximum) -> bool:
    """Whether the profile likelihood is nearly as high at a very different gamma."""
    gamma = likelihood.values(best.point)["gamma"]
    others = {name: number for name, number in best.point.items() if name != "gamma"}
    for factor in (_GAMMA_FACTOR, 1 / _GAMMA_FACTOR):
        profile = replace(likelihood, fixed={"gamma": gamma * factor})
        if profile.maximize(others).loglik > best.loglik - _EVIDENCE:
            return True
    return False


def _is_at_bound(likelihood: _Likelihood, best: _LocalMaximum, name: str) -> bool:
    """Whether the estimate of `name` lies on a bound, or is as good as on it."""
    lower, upper = _BOUNDS[name]
    # A variance that tends to zero flattens out long before it reaches its bound.
    if name.endswith("_var"):
        if likelihood.loglik(best.point | {name: lower}) > best.loglik - 1e-3:
            return True
    number = best.point[name]
    return min(abs(number - lower), abs(number - upper)) < 1e-3
