"""A state that moves smoothly between two regimes, seen through noise."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import DataError, DivergenceError
from pyvarbridge.core.limits import check_limit
from pyvarbridge.core.matrices import Array, finite_array
from pyvarbridge.core.options import (
    STAR_METHODS,
    check_choice,
    check_count,
    check_number,
    check_real,
    check_steps,
)
from pyvarbridge.core.records import ForecastPath
from pyvarbridge.core.tables import as_table
from pyvarbridge.core.text import listed, quoted
from pyvarbridge.core.time.index import following
from pyvarbridge.filters.star import (
    Parameters,
    gaussian_filter,
    particle_filter,
    simulate_states,
)
from pyvarbridge.models.base.filter_result import FilterResult
from pyvarbridge.models.base.forecast import Forecast, fan_levels, label_forecast
from pyvarbridge.models.base.result import Result
from pyvarbridge.models.star.estimation import ESTIMATED, search_parameters
from pyvarbridge.models.statespace.model import KNOWN_PARAMETERS
from pyvarbridge.native.random import random_generator

_FORECAST_PATHS = 100_000


@dataclass(frozen=True, eq=False, repr=False)
class STARResult(FilterResult):
    """Also the transition `weight` G at each filtered state: 0 is psi1, and 1 psi2."""

    weight: Array


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class STAR(Result):
    """x[t] = psi1 x (1 - G(x)) + psi2 x G(x) + w at x = x[t-1].

    It is measured as y[t] = design x[t] + v.
    G is ``1 - exp(-gamma (x - threshold)²)`` if `kind` is ``"exponential"``, and
    ``1 / (1 + exp(-gamma (x - threshold)))`` if it is ``"logistic"``. A parameter left
    as None is for `fit` to estimate. The prior stands one step before the first row,
    and its variance defaults to ``state_var + obs_var / design²``.
    """

    kind: str = "exponential"
    psi1: float | None = None
    psi2: float | None = None
    gamma: float | None = None
    threshold: float | None = None
    state_var: float | None = None
    obs_var: float | None = None
    design: float = 1.0
    prior_mean: float = 0.0
    prior_var: float | None = None

    def __post_init__(self) -> None:
        check_choice("kind", self.kind, ("exponential", "logistic"))
        for name, value in list(vars(self).items())[1:]:
            if value is None and name in (*ESTIMATED, "prior_var"):
                continue
            if name == "gamma" or name.endswith("_var"):
                vars(self)[name] = check_number(name, value, zero=name != "gamma")
            else:
                vars(self)[name] = check_real(name, value)
        if self.design == 0:
            raise DataError("design must not be zero, or nothing is measured.")
        if self.state_var == 0 and self.obs_var == 0:
            raise DataError("state_var and obs_var cannot both be zero.")

    def weight(self, state: Any) -> Array:
        """Return G at the given states."""
        return self._known().weight(finite_array("state", state))

    def simulate(
        self, steps: int, *, seed: int | np.random.Generator | None = None
    ) -> tuple[Array, Array]:
        """Return the true path from `prior_mean` and its measurements: (steps, 1)."""
        model, generator = self._known(), random_generator(seed)
        steps = check_count("steps", steps, 1)
        check_limit("values in a simulation", steps, "Ask for fewer steps.")
        shocks, errors = generator.standard_normal((2, steps))
        truth = simulate_states(
            model, model.prior_mean, np.sqrt(model.state_var) * shocks
        )
        if not np.isfinite(truth).all():
            raise DivergenceError(
                "The process is explosive, and its path overflows. Check psi1 and psi2."
            )
        observed = model.design * truth + np.sqrt(model.obs_var) * errors
        return truth[:, None], observed[:, None]

    def filter(
        self,
        observed: Any,
        *,
        method: str = "ukf",
        particles: int = 2000,
        seed: int | np.random.Generator | None = 0,
        branch: int = 1,
    ) -> STARResult:
        """Filter one series, with NaN for a missing value.

        `method` is ``"ukf"`` (unscented), ``"ekf"`` (extended), ``"particle"``, or
        ``"as_published"``: the recursion that Tasi'u et al. print, with the sign
        `branch` (1 or -1) of their square root. That one does not estimate the state.
        """
        check_choice("method", method, STAR_METHODS)
        model, frame = self._known(), one_series(observed)
        y = frame.to_numpy()[:, 0]
        if method == "as_published":
            _check_published(model, branch)
        if method == "particle":
            count = check_limit(
                "particles", check_count("particles", particles, 2), "Use fewer."
            )
            path = particle_filter(model, y, count, random_generator(seed))[0]
        else:
            path = gaussian_filter(model, y, method, branch)
        with np.errstate(over="ignore", invalid="ignore"):
            weight = model.weight(path.filtered[:, 0])
        design, noise = (np.full((1, 1, 1), x) for x in (model.design, model.obs_var))
        return STARResult._of(
            path, design, noise, frame, ("state",), method, "native", weight=weight
        )

    def forecast(
        self,
        observed: Any,
        steps: int,
        *,
        level: float = 0.95,
        seed: int | np.random.Generator | None = 0,
    ) -> Forecast:
        """Forecast the measurements by simulating on from the particle filter."""
        model, frame, generator = (
            self._known(),
            one_series(observed),
            random_generator(seed),
        )
        levels, steps = fan_levels(level), check_steps(steps)
        cloud = particle_filter(model, frame.to_numpy()[:, 0], 5000, generator)[1]
        cloud, shares = (
            np.resize(cloud, _FORECAST_PATHS),
            (1 + np.append(-levels, levels)) / 2,
        )
        rows = []
        with np.errstate(over="ignore", invalid="ignore"):
            for _ in range(steps):
                centres = model.step(cloud)
                shocks, errors = generator.standard_normal((2, len(cloud)))
                cloud = centres + np.sqrt(model.state_var) * shocks
                measured = model.design * cloud + np.sqrt(model.obs_var) * errors
                rows.append(
                    [model.design * centres.mean(), *np.quantile(measured, shares)]
                )
        found = np.transpose(rows)[:, :, None]
        return label_forecast(
            ForecastPath(
                found[0], found[1 : 1 + len(levels)], found[1 + len(levels) :]
            ),
            levels,
            frame,
            following(frame.index, steps),
            log=False,
            notes=(KNOWN_PARAMETERS, "They are quantiles of simulated paths."),
            engine="native",
        )

    def fit(
        self,
        observed: Any,
        *,
        starts: int = 8,
        seed: int | np.random.Generator | None = 0,
    ) -> "STARFit":
        """Estimate the unknown parameters, or all six if none is unknown.

        This maximises the likelihood from several `starts`. It is computed by
        quadrature, as the unscented filter's is biased under strong nonlinearity.
        """
        starts, generator = check_count("starts", starts, 1), random_generator(seed)
        free = self._unknown() or list(ESTIMATED)
        frame = one_series(observed)
        found = search_parameters(self._parameters, free, frame, starts, generator)
        outcome: dict[str, Any] = vars(found) | {
            "linear": replace(self, **found.linear)
        }
        values = outcome.pop("values")
        return STARFit(replace(self, **values), pd.Series(values), **outcome)

    def _unknown(self) -> list[str]:
        return [name for name in ESTIMATED if getattr(self, name) is None]

    def _parameters(self, **values: float) -> Parameters:
        given: dict[str, Any] = vars(self) | values
        if given["prior_var"] is None:
            given["prior_var"] = (
                given["state_var"] + given["obs_var"] / self.design**2
            )
        given["logistic"] = given.pop("kind") == "logistic"
        return Parameters(**given)

    def _known(self) -> Parameters:
        unknown = self._unknown()
        if unknown:
            raise DataError(
                f"The model lacks {quoted(unknown)}. Give every parameter, or estimate "
                "the rest with .fit(observed).model."
            )
        return self._parameters()

    def _headline(self) -> str:
        return f"STAR({', '.join(f'{k}={v!r}' for k, v in vars(self).items())})"


@dataclass(frozen=True, eq=False, repr=False)
class STARFit(Result):
    """`model` with the estimated `params` filled in, and `linear`, its rival.

    `linear` is the best model with psi1 = psi2. `gamma_weak` is true if a gamma four
    times larger or smaller fits about as well. `starts_agreeing` of the `starts`
    reached this maximum, and `at_boundary` names estimates at the edge of the search.
    """

    model: STAR
    params: pd.Series
    loglik: float
    aic: float
    linear: STAR
    linear_loglik: float
    linear_aic: float
    gamma_weak: bool
    converged: bool
    at_boundary: tuple[str, ...]
    starts: int
    starts_agreeing: int

    @property
    def preferred(self) -> str:
        """``"star"`` or ``"linear"``: the one with the lower AIC."""
        return "star" if self.aic < self.linear_aic else "linear"

    @property
    def cautions(self) -> list[str]:
        found = {
            "the search did not converge": not self.converged,
            "AIC prefers the linear model": self.preferred == "linear",
            "gamma is weakly identified": self.gamma_weak,
            f"{listed(self.at_boundary)} ended at a bound": bool(self.at_boundary),
            "only one start reached this maximum": self.starts_agreeing
            == 1
            < self.starts,
        }
        return [text for text, applies in found.items() if applies]

    def _headline(self) -> str:
        return (
            f"{self.model.kind.capitalize()} STAR: log-likelihood {self.loglik:.6g}, "
            f"AIC {self.aic:.6g}, against {self.linear_aic:.6g} for the linear model"
            + (f"\nCaution: {'; '.join(self.cautions)}." if self.cautions else "")
        )

    def _table(self) -> pd.DataFrame:
        return self.params.to_frame("estimate")


def one_series(observed: Any) -> pd.DataFrame:
    frame = as_table(observed).frame
    if frame.shape[1] != 1:
        raise DataError(f"STAR takes one series, not {frame.shape[1]}. Pick one.")
    return frame


def _check_published(model: Parameters, branch: object) -> None:
    conditions = {
        "kind='exponential'": not model.logistic,
        "psi1 > psi2 > 0": model.psi1 > model.psi2 > 0,
        "threshold >= 0": model.threshold >= 0,
        "branch 1 or -1": branch in (1, -1),
    }
    for condition, holds in conditions.items():
        if not holds:
            raise DataError(
                f"The recursion as published needs {condition}. Use method='ukf', "
                "which has no such condition."
            )
