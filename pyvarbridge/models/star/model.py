"""A state that moves smoothly between two regimes, seen through noise."""

from dataclasses import dataclass, fields, replace
from typing import Literal, TypeAlias, get_args

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import DataError, DivergenceError
from pyvarbridge.core.inputs import MatrixLike, TableLike
from pyvarbridge.core.limits import check_limit
from pyvarbridge.core.matrices import Array, finite_array
from pyvarbridge.core.options import (
    STAR_METHODS,
    StarMethod,
    check_choice,
    check_count,
    check_number,
    check_real,
    check_steps,
)
from pyvarbridge.core.tables import as_table
from pyvarbridge.core.text import listed, quoted
from pyvarbridge.core.time.index import following
from pyvarbridge.filters.kernels.star import Parameters
from pyvarbridge.filters.star import (
    gaussian_filter,
    particle_filter,
    simulate_forecast,
    simulate_states,
    transition_weight,
)
from pyvarbridge.models.base.filter_result import FilterResult
from pyvarbridge.models.base.forecast import Forecast, fan_levels, label_forecast
from pyvarbridge.models.base.result import Result
from pyvarbridge.models.star.estimation import ESTIMATED, search_parameters
from pyvarbridge.models.statespace.forecasting import KNOWN_PARAMETERS
from pyvarbridge.native.random import Seed, random_generator

Transition: TypeAlias = Literal["exponential", "logistic"]


@dataclass(frozen=True, eq=False, repr=False)
class STARResult(FilterResult):
    """The result of `STAR.filter`: a `FilterResult`, and the regimes' weight.

    Attributes
    ----------
    weight
        The transition function G at each filtered state. At 0 the coefficient is psi1,
        and at 1 it is psi2.
    """

    weight: Array


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class STAR(Result):
    """A smooth-transition autoregression (STAR) that is measured with noise.

    The state x and the measurement y follow::

        x[t] = psi1 x[t-1] (1 - G(x[t-1])) + psi2 x[t-1] G(x[t-1]) + w
        y[t] = design x[t] + v

    There is no intercept, so centre the data first. A parameter from `psi1` to
    `obs_var` that is left as None is for `fit` to estimate. dlm has no such model, so
    it runs only natively. With psi1 equal to psi2 it is linear, and matches
    ``dlmFilter``.

    Parameters
    ----------
    kind
        ``"exponential"`` for ``G(x) = 1 - exp(-gamma (x - threshold)²)``, or
        ``"logistic"`` for ``G(x) = 1 / (1 + exp(-gamma (x - threshold)))``.
    psi1, psi2
        The autoregressive coefficient where G is 0, and where it is 1.
    gamma
        How steep the transition is. It must be above zero.
    threshold
        The centre of the transition.
    state_var, obs_var
        The variances of the shock w and of the noise v.
    design
        The factor by which the state is measured.
    prior_mean, prior_var
        The state's mean and variance one step before the first row. The variance
        defaults to ``state_var + obs_var / design²``.

    Examples
    --------
    >>> import pyvarbridge as pvb
    >>> star = pvb.STAR(
    ...     psi1=1.5, psi2=0.2, gamma=0.5, threshold=0, state_var=0.09, obs_var=0.25
    ... )
    >>> star.weight([0, 1, 4]).round(2).tolist()
    [0.0, 0.39, 1.0]
    """

    kind: Transition = "exponential"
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
        check_choice("kind", self.kind, get_args(Transition))
        for field in fields(self):
            value = getattr(self, field.name)
            left_out = value is None and field.default is None
            if field.name != "kind" and not left_out:
                vars(self)[field.name] = _check_parameter(field.name, value)
        if self.design == 0:
            raise DataError("design must not be zero, or nothing is measured.")
        if self.state_var == 0 and self.obs_var == 0:
            raise DataError("state_var and obs_var cannot both be zero.")

    def weight(self, state: MatrixLike) -> Array:
        """Evaluate the transition function G.

        Parameters
        ----------
        state
            One or more values of the state.

        Returns
        -------
        numpy.ndarray
            G at each value, from 0 in the regime of psi1 to 1 in that of psi2.
        """
        return transition_weight(self._known(), finite_array("state", state))

    def simulate(self, steps: int, *, seed: Seed = None) -> tuple[Array, Array]:
        """Simulate the state from `prior_mean` on, and its measurements.

        Parameters
        ----------
        steps
            How many rows to simulate.
        seed
            A whole number or a numpy generator. None gives other draws on each call.

        Returns
        -------
        tuple of numpy.ndarray
            The true states and the measurements, each as (steps, 1).

        Raises
        ------
        DivergenceError
            If the process is so explosive that it overflows.

        Examples
        --------
        >>> import pyvarbridge as pvb
        >>> star = pvb.STAR(
        ...     psi1=1.5, psi2=0.2, gamma=0.5, threshold=0, state_var=0.09, obs_var=0.25
        ... )
        >>> truth, observed = star.simulate(100, seed=1)
        >>> observed.shape
        (100, 1)
        """
        model = self._known()
        generator = random_generator(seed)
        steps = check_count("steps", steps, 1)
        check_limit("values in a simulation", steps, "Ask for fewer steps.")
        shocks, errors = generator.standard_normal((2, steps))
        shocks = np.sqrt(model.state_var) * shocks
        truth = simulate_states(model, model.prior_mean, shocks)
        if not np.isfinite(truth).all():
            raise DivergenceError(
                "The process is explosive, and its path overflows. Check psi1 and psi2."
            )
        observed = model.design * truth + np.sqrt(model.obs_var) * errors
        return truth[:, None], observed[:, None]

    def filter(
        self,
        observed: TableLike,
        *,
        method: StarMethod = "ukf",
        particles: int = 2000,
        seed: Seed = 0,
        branch: int = 1,
    ) -> STARResult:
        """Estimate each row's state from the rows up to it.

        Parameters
        ----------
        observed
            One series, with NaN for a missing value.
        method
            ``"ukf"`` for the unscented Kalman filter, ``"ekf"`` for the extended one,
            or ``"particle"``. ``"as_published"`` is the recursion that Tasi'u et al.
            print, which does not estimate the state.
        particles
            The number of particles, for the particle filter.
        seed
            A whole number or a numpy generator, for the particle filter.
        branch
            The sign of the square root in the recursion as published: 1 or -1.

        Returns
        -------
        STARResult
            The predicted and the filtered state, and the weight of the regimes.

        Raises
        ------
        DataError
            If a parameter is unknown, or breaks a condition of ``"as_published"``.

        Examples
        --------
        >>> import pyvarbridge as pvb
        >>> star = pvb.STAR(
        ...     psi1=1.5, psi2=0.2, gamma=0.5, threshold=0, state_var=0.09, obs_var=0.25
        ... )
        >>> truth, observed = star.simulate(500, seed=1)
        >>> filtered = star.filter(observed).filtered
        >>> print((filtered - truth).std().round(1), (observed - truth).std().round(1))
        0.3 0.5
        """
        check_choice("method", method, STAR_METHODS)
        model = self._known()
        frame = _check_one_series(observed)
        values = frame.to_numpy()[:, 0]
        if method == "as_published":
            _check_published(model, branch)
        if method == "particle":
            count = check_count("particles", particles, 2)
            check_limit("particles", count, "Use fewer.")
            path, _ = particle_filter(model, values, count, random_generator(seed))
        else:
            path = gaussian_filter(model, values, method, branch)
        with np.errstate(over="ignore", invalid="ignore"):
            weight = transition_weight(model, path.filtered[:, 0])
        design = np.full((1, 1, 1), model.design)
        noise = np.full((1, 1, 1), model.obs_var)
        return STARResult._of(
            path, design, noise, frame, ("state",), method, "native", weight=weight
        )

    def forecast(
        self, observed: TableLike, steps: int, *, level: float = 0.95, seed: Seed = 0
    ) -> Forecast:
        """Forecast the measurements, by simulating on from the particle filter.

        Parameters
        ----------
        observed
            One series, with NaN for a missing value.
        steps
            How many rows to forecast.
        level
            The probability that an interval holds the value.
        seed
            A whole number or a numpy generator. None gives other draws on each call.

        Returns
        -------
        Forecast
            The mean of 100,000 paths, and their quantiles for the intervals. Those
            treat the parameters as known.

        Examples
        --------
        >>> import pyvarbridge as pvb
        >>> star = pvb.STAR(
        ...     psi1=1.5, psi2=0.2, gamma=0.5, threshold=0, state_var=0.09, obs_var=0.25
        ... )
        >>> star.forecast([0.9, 1.1, 1.0], 2).mean.shape
        (2, 1)
        """
        model = self._known()
        frame = _check_one_series(observed)
        generator = random_generator(seed)
        levels = fan_levels(level)
        steps = check_steps(steps)
        path = simulate_forecast(
            model, frame.to_numpy()[:, 0], steps, levels, generator
        )
        return label_forecast(
            path,
            levels,
            frame,
            following(frame.index, steps),
            log=False,
            notes=(KNOWN_PARAMETERS, "They are quantiles of simulated paths."),
            engine="native",
        )

    def fit(self, observed: TableLike, *, starts: int = 8, seed: Seed = 0) -> "STARFit":
        """Estimate the unknown parameters, or all six if none is unknown.

        This maximises the likelihood, which it computes by Gauss-Hermite quadrature.
        The unscented filter's likelihood is biased under strong nonlinearity.

        Parameters
        ----------
        observed
            One series, with NaN for a missing value.
        starts
            How many searches to run. One starts from the best linear model, and the
            others from random points.
        seed
            A whole number or a numpy generator, for those points.

        Returns
        -------
        STARFit
            The estimates, beside those of the best linear model.

        Raises
        ------
        ShortSampleError
            If there are fewer than two values for each parameter.

        Warns
        -----
        ConvergenceWarning
            If the best search does not converge.

        Examples
        --------
        >>> import pyvarbridge as pvb
        >>> known = {"gamma": 0.5, "threshold": 0, "state_var": 0.09, "obs_var": 0.25}
        >>> _, observed = pvb.STAR(psi1=1.5, psi2=0.2, **known).simulate(500, seed=1)
        >>> fit = pvb.STAR(**known).fit(observed, starts=2)
        >>> list(fit.params.index), fit.preferred
        (['psi1', 'psi2'], 'star')
        """
        starts = check_count("starts", starts, 1)
        generator = random_generator(seed)
        free = self._unknown() or list(ESTIMATED)
        frame = _check_one_series(observed)
        found = search_parameters(self._parameters, free, frame, starts, generator)
        return STARFit(
            model=replace(self, **found.star.values),
            params=pd.Series(found.star.values),
            loglik=found.star.loglik,
            aic=found.star.aic,
            linear=replace(self, **found.linear.values),
            linear_loglik=found.linear.loglik,
            linear_aic=found.linear.aic,
            gamma_weak=found.gamma_weak,
            converged=found.converged,
            at_boundary=found.at_boundary,
            starts=starts,
            starts_agreeing=found.starts_agreeing,
        )

    def _unknown(self) -> list[str]:
        return [name for name in ESTIMATED if getattr(self, name) is None]

    def _parameters(self, **values: float) -> Parameters:
        """Return the model as the filters take it, with `values` for some fields."""
        given = {**vars(self), **values}
        if given["prior_var"] is None:
            noise_in_state_units = given["obs_var"] / self.design**2
            given["prior_var"] = given["state_var"] + noise_in_state_units
        del given["kind"]
        return Parameters(**given, logistic=self.kind == "logistic")

    def _known(self) -> Parameters:
        """Return `_parameters`, or raise if any is unknown."""
        unknown = self._unknown()
        if unknown:
            raise DataError(
                f"The model lacks {quoted(unknown)}. Give every parameter, or estimate "
                "the rest with .fit(observed).model."
            )
        return self._parameters()

    def _headline(self) -> str:
        arguments = [f"{name}={value!r}" for name, value in vars(self).items()]
        return f"STAR({', '.join(arguments)})"


@dataclass(frozen=True, eq=False, repr=False)
class STARFit(Result):
    """The result of `STAR.fit`, beside the best linear model.

    Attributes
    ----------
    model
        The model with the estimates filled in.
    params
        The estimates, by name.
    loglik
        The log-likelihood at those.
    aic
        Twice the number of estimates, less twice `loglik`.
    linear
        The best model in which psi1 equals psi2.
    linear_loglik, linear_aic
        That model's log-likelihood and AIC.
    gamma_weak
        Whether a gamma that is four times larger or smaller fits about as well.
    converged
        Whether the best search converged.
    at_boundary
        The names of the estimates that lie at the edge of the search.
    starts
        How many searches ran.
    starts_agreeing
        How many of them reached this maximum.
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
    def preferred(self) -> Literal["star", "linear"]:
        """The model with the lower AIC: ``"star"`` or ``"linear"``."""
        return "star" if self.aic < self.linear_aic else "linear"

    @property
    def cautions(self) -> list[str]:
        """The reasons to doubt these estimates, if there are any."""
        cautions = []
        if not self.converged:
            cautions.append("the search did not converge")
        if self.preferred == "linear":
            cautions.append("AIC prefers the linear model")
        if self.gamma_weak:
            cautions.append("gamma is weakly identified")
        if self.at_boundary:
            cautions.append(f"{listed(self.at_boundary)} ended at a bound")
        if self.starts > 1 and self.starts_agreeing == 1:
            cautions.append("only one start reached this maximum")
        return cautions

    def _headline(self) -> str:
        text = (
            f"{self.model.kind.capitalize()} STAR: log-likelihood {self.loglik:.6g}, "
            f"AIC {self.aic:.6g}, against {self.linear_aic:.6g} for the linear model"
        )
        if self.cautions:
            text += f"\nCaution: {'; '.join(self.cautions)}."
        return text

    def _table(self) -> pd.DataFrame:
        return self.params.to_frame("estimate")


def _check_parameter(name: str, value: object) -> float:
    if name == "gamma":
        return check_number(name, value)
    if name.endswith("_var"):
        return check_number(name, value, zero=True)
    return check_real(name, value)


def _check_one_series(observed: TableLike) -> pd.DataFrame:
    frame = as_table(observed).frame
    if frame.shape[1] != 1:
        raise DataError(f"STAR takes one series, not {frame.shape[1]}. Pick one.")
    return frame


def _check_published(model: Parameters, branch: int) -> None:
    """Raise unless the model meets the conditions that the paper sets."""
    conditions = {
        "kind='exponential'": not model.logistic,
        "psi1 > psi2 > 0": model.psi1 > model.psi2 > 0,
        "threshold >= 0": model.threshold >= 0,
        "branch 1 or -1": branch in (1, -1),
    }
    broken = [condition for condition, holds in conditions.items() if not holds]
    if broken:
        raise DataError(
            f"The recursion as published needs {broken[0]}. Use method='ukf', "
            "which has no such condition."
        )
