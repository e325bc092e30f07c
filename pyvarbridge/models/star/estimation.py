"""Maximum likelihood for the smooth-transition model, beside the linear one."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import scipy

from pyvarbridge.core.errors import ConvergenceWarning, ShortSampleError, warn
from pyvarbridge.core.matrices import Array
from pyvarbridge.filters.star import Parameters, gaussian_filter
from pyvarbridge.models.base.regression_checks import check_varies

# The search is in units of the data's spread, with gamma and the variances as logs.
_BOUNDS = {
    "psi1": (-10.0, 10.0),
    "psi2": (-10.0, 10.0),
    "gamma": (-6.0, 6.0),
    "threshold": (-4.0, 4.0),
    "state_var": (-14.0, 3.0),
    "obs_var": (-14.0, 3.0),
}
ESTIMATED = tuple(_BOUNDS)
_LOGGED = ("gamma", "state_var", "obs_var")
# Half the 95% point of chi-squared(1): a smaller fall in likelihood is no evidence.
_EVIDENCE = 1.92
_GAMMA_FACTOR = 4


@dataclass(frozen=True)
class Maximum:
    """Estimates by name, and how the search ended. `STARFit` describes the fields."""

    values: dict[str, float]
    loglik: float
    aic: float
    linear: dict[str, float]
    linear_loglik: float
    linear_aic: float
    gamma_weak: bool
    converged: bool
    at_boundary: tuple[str, ...]
    starts: int
    starts_agreeing: int


def search_parameters(
    complete: Callable[..., Parameters],
    free: list[str],
    frame: pd.DataFrame,
    starts: int,
    generator: np.random.Generator,
) -> Maximum:
    """`complete` takes values for the `free` parameters, and gives the whole model."""
    y, model = frame.to_numpy()[:, 0], complete(**dict.fromkeys(free, 1.0))
    states = y[~np.isnan(y)] / model.design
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

    def natural(point: dict[str, float]) -> dict[str, float]:
        values = {
            name: float(units.get(name, 1) * (np.exp(x) if name in _LOGGED else x))
            for name, x in point.items()
        }
        if "threshold" in values:
            values["threshold"] += float(states.mean())
        return values

    def likelihood(**fixed: float) -> Callable[[dict[str, float]], float]:
        def loglik(point: dict[str, float]) -> float:
            values = fixed | natural(point)
            method = "ukf" if "psi" in values else "quadrature"
            if "psi" in values:
                values["psi1"] = values["psi2"] = values.pop("psi")
            return gaussian_filter(complete(**values), y, method).loglik

        return loglik

    def draw(names: list[str]) -> dict[str, float]:
        psi = generator.uniform(-0.5, 1.5, 2)
        point = {"psi1": psi[0], "psi2": psi[1], "psi": generator.uniform(-0.5, 1)}
        point |= dict(zip(_LOGGED, generator.uniform([-1.5, -2.5, -2.5], [1.5, 0, 0])))
        point["threshold"] = generator.uniform(-1, 1)
        return {name: point[name] for name in names}

    variances = [name for name in free if name.endswith("_var")]
    plain = {"gamma": 1.0, "threshold": 0.0}
    lines = [_climb(likelihood(**plain), draw(["psi", *variances])) for _ in range(4)]
    line = max(lines, key=lambda found: found[0])
    # One start is the linear model, so that the fit is never the worse of the two.
    nested = draw(free) | line[1] | dict.fromkeys(("psi1", "psi2"), line[1]["psi"])
    points = [
        {name: nested[name] for name in free},
        *(draw(free) for _ in range(starts - 1)),
    ]
    climbs = [_climb(likelihood(), point) for point in points]
    loglik, best, converged = max(climbs, key=lambda found: found[0])
    if not converged:
        text = "The search for the STAR parameters did not converge. Try more starts."
        warn(text, ConvergenceWarning)

    values, linear = natural(best), natural(line[1])
    others = {name: x for name, x in best.items() if name != "gamma"}
    weak = "gamma" in free and any(
        _climb(likelihood(gamma=values["gamma"] * factor), others)[0]
        > loglik - _EVIDENCE
        for factor in (_GAMMA_FACTOR, 1 / _GAMMA_FACTOR)
    )
    linear["psi1"] = linear["psi2"] = linear.pop("psi")
    return Maximum(
        values=values,
        loglik=loglik,
        aic=2 * len(free) - 2 * loglik,
        linear=linear | plain,
        linear_loglik=line[0],
        linear_aic=2 * (1 + len(variances)) - 2 * line[0],
        gamma_weak=weak,
        converged=converged,
        at_boundary=tuple(
            name
            for name, x in best.items()
            if _at_edge(likelihood(), best, name, x, loglik)
        ),
        starts=starts,
        starts_agreeing=sum(found[0] > loglik - 0.01 for found in climbs),
    )


def _at_edge(
    loglik: Callable[[dict[str, float]], float],
    best: dict[str, float],
    name: str,
    x: float,
    maximum: float,
) -> bool:
    """A variance that tends to zero flattens out long before it reaches its bound."""
    if (
        name.endswith("_var")
        and loglik(best | {name: _BOUNDS[name][0]}) > maximum - 1e-3
    ):
        return True
    return min(abs(x - bound) for bound in _BOUNDS[name]) < 1e-3


def _climb(
    loglik: Callable[[dict[str, float]], float], start: dict[str, float]
) -> tuple[float, dict[str, float], bool]:
    """Return the maximum near `start`, its place, and if the search converged."""
    if not start:
        return loglik(start), start, True
    origin = loglik(start)
    origin = origin if np.isfinite(origin) else 0.0

    def loss(x: Array) -> float:
        """The gain is squashed, so that a wild trial cannot derail the line search."""
        value = origin - loglik(dict(zip(start, x)))
        return float(
            np.log1p(value) if 0 < value < np.inf else value if value <= 0 else 1e3
        )

    found: Any = scipy.optimize.minimize(
        loss,
        list(start.values()),
        method="L-BFGS-B",
        jac="3-point",
        bounds=[_BOUNDS.get(name, _BOUNDS["psi1"]) for name in start],
        options={"ftol": 1e-11, "maxiter": 500, "maxfun": 50_000},
    )
    point = dict(zip(start, map(float, found.x)))
    value = loglik(point)
    converged = found.success or np.abs(found.jac).max() < 1e-2
    return (value if np.isfinite(value) else -np.inf), point, bool(converged)
