"""The general linear Gaussian state-space model, with dlm's conventions."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import pandas as pd

from pyvarbridge.core.inputs import TableLike
from pyvarbridge.core.matrices import Array
from pyvarbridge.core.options import (
    EngineName,
    EngineOption,
    check_count,
    check_flag,
    check_steps,
)
from pyvarbridge.core.records import FilterPath, FilterSpec
from pyvarbridge.core.tables import labels_for
from pyvarbridge.core.text import listed
from pyvarbridge.filters import statespace as native
from pyvarbridge.models.base.draws import Draws
from pyvarbridge.models.base.engine import ENGINE_WORDS
from pyvarbridge.models.base.filter_result import FilterResult
from pyvarbridge.models.base.forecast import Forecast, fan_levels
from pyvarbridge.models.base.recipe import repeatable
from pyvarbridge.models.base.result import Result
from pyvarbridge.models.statespace import forecasting, maximum, sampling
from pyvarbridge.models.statespace.builders import Builders
from pyvarbridge.models.statespace.estimation import search_unknowns
from pyvarbridge.models.statespace.maximum import Maximum, ParameterValues
from pyvarbridge.models.statespace.observations import (
    check_observed,
    choose_engine,
    naming_undetermined_states,
    warn_if_prior_matters,
    warn_if_prior_shrinks_ar,
)
from pyvarbridge.models.statespace.sampling import Posterior, PriorsOption
from pyvarbridge.models.statespace.smoothed import SmoothResult
from pyvarbridge.models.statespace.unknowns import Unknowns, estimated_coefficients

ResultType = TypeVar("ResultType", bound=FilterResult)


@dataclass(frozen=True, eq=False, repr=False, init=False)
class StateSpace(Builders):
    """A linear Gaussian state-space model, as R's ``dlm()`` makes one.

    The states x and the measurements y follow::

        x[t] = transition x[t-1] + w,   w ~ N(0, state_cov)
        y[t] = design x[t] + v,         v ~ N(0, obs_cov)

    Any of these four matrices may change: it then has a first axis with an entry for
    each row, and entries beyond the data serve forecasts. A covariance may also be
    given as one number or as its diagonal. In it, NaN or None is a variance for `fit`
    to estimate.

    Class methods such as `local_level` build the usual components, and models add with
    ``+``. Each parameter is also an attribute, as a read-only array or a tuple.

    Parameters
    ----------
    transition
        The square matrix that moves the states: dlm's ``GG``.
    state_cov
        The covariance of the states' shocks: dlm's ``W``.
    design
        The matrix with a row for each series and a column for each state: dlm's ``FF``.
    obs_cov
        The covariance of the measurement noise: dlm's ``V``.
    prior_mean
        The states' mean one step before the first row: dlm's ``m0``.
    prior_cov
        Their covariance: dlm's ``C0``. None is dlm's usual variance of 1e7.
        ``"diffuse"``, or an infinite variance for some states, is the exact diffuse
        start.
    names
        The names of the states. By default they are ``x1``, ``x2`` and so on.

    Examples
    --------
    >>> import pyvarbridge as pvb
    >>> model = pvb.StateSpace(transition=0.8, state_cov=1, design=1, obs_cov=0.5)
    >>> model.names
    ('x1',)
    >>> both = pvb.StateSpace.local_level() + pvb.StateSpace.seasonal(4)
    >>> both.names
    ('level', 'seasonal', 'seasonal.l1', 'seasonal.l2')
    """

    @repeatable
    def filter(
        self, observed: TableLike, *, engine: EngineOption = "native"
    ) -> FilterResult:
        """Estimate each row's state from the rows up to it, as ``dlmFilter`` does.

        Parameters
        ----------
        observed
            The measurements, with a row for each period and NaN for a missing value.
        engine
            ``"native"``, ``"r"`` for dlm, or ``"auto"`` for R where it works.

        Returns
        -------
        FilterResult
            The predicted and the filtered states, the errors and the log-likelihood.

        Raises
        ------
        DataError
            If the model still has unknowns, or if it rules the data out.

        Warns
        -----
        DataWarning
            If the default prior is too narrow for these data.

        Examples
        --------
        >>> import pyvarbridge as pvb
        >>> model = pvb.StateSpace.local_level(obs_var=1, level_var=1)
        >>> model.filter([1, 4, 3]).to_frame()["level"].round(3).tolist()
        [1.0, 3.0, 3.0]
        """
        return self._run(FilterResult, native.filter_states, observed, engine)

    @repeatable
    def smooth(
        self, observed: TableLike, *, engine: EngineOption = "native"
    ) -> SmoothResult:
        """Estimate each row's state from all the rows, as ``dlmSmooth`` does.

        It raises and warns as `filter` does.

        Parameters
        ----------
        observed
            The measurements, with a row for each period and NaN for a missing value.
        engine
            ``"native"``, ``"r"`` for dlm, or ``"auto"`` for R where it works.

        Returns
        -------
        SmoothResult
            What `filter` gives, and the smoothed states and components.

        Examples
        --------
        >>> import pyvarbridge as pvb
        >>> model = pvb.StateSpace.local_level(obs_var=1, level_var=1)
        >>> model.smooth([1, 4, 3]).states["level"].round(3).tolist()
        [2.0, 3.0, 3.0]
        """
        parts = self._components
        return self._run(SmoothResult, native.smooth, observed, engine, _parts=parts)

    @repeatable
    def forecast(
        self,
        observed: TableLike | None,
        steps: int,
        *,
        level: float = 0.95,
        states: bool = False,
        engine: EngineOption = "native",
    ) -> Forecast:
        """Forecast the measurements or the states, as ``dlmForecast`` does.

        Unlike that, it also takes a model whose matrices change, if they have an entry
        for each step. It raises and warns as `filter` does.

        Parameters
        ----------
        observed
            The measurements so far. With None, the forecast starts from the prior.
        steps
            How many rows to forecast.
        level
            The probability that an interval holds the value.
        states
            Whether to forecast the states and not the measurements.
        engine
            ``"native"``, ``"r"`` for dlm, or ``"auto"`` for R where it works.

        Returns
        -------
        Forecast
            The means and their intervals, which treat the parameters as known.

        Examples
        --------
        >>> import pyvarbridge as pvb
        >>> model = pvb.StateSpace.integrated_random_walk(obs_var=1, slope_var=1)
        >>> model.forecast([1, 3, 5], 2).mean.iloc[:, 0].round(3).tolist()
        [7.0, 9.0]
        """
        chosen = choose_engine(self, engine)
        steps = check_steps(steps)
        levels = fan_levels(level)
        frame = None if observed is None else self._check_ready(observed)
        of_states = check_flag("states", states)
        return forecasting.forecast(self, frame, steps, levels, of_states, chosen)

    def fit(
        self, observed: TableLike, *, engine: EngineOption = "native"
    ) -> "StateSpaceFit":
        """Estimate the unknown variances and ARMA coefficients by maximum likelihood.

        This is ``dlmMLE`` with no build function to write. If nothing is unknown, it
        estimates every positive variance that is constant and has no free covariance.
        The waves of a trigonometric season keep one variance, and ARMA estimates are
        stationary and invertible.

        Parameters
        ----------
        observed
            The measurements, with a row for each period and NaN for a missing value.
        engine
            ``"native"``, ``"r"`` for dlm, or ``"auto"`` for R where it works.

        Returns
        -------
        StateSpaceFit
            The estimates, and the model with those filled in.

        Raises
        ------
        DataError
            If there are too few values, or if the data cannot identify a variance.

        Warns
        -----
        ConvergenceWarning
            If the search does not converge, or the model fits the data exactly.
        DataWarning
            If the default prior moves the states or an AR coefficient.

        Examples
        --------
        >>> import pyvarbridge as pvb
        >>> from statsmodels.datasets import nile
        >>> fit = pvb.StateSpace.local_level().fit(nile.load_pandas().data)
        >>> fit.variances.round(-1).to_dict()
        {'level_var': 1470.0, 'obs_var': 15100.0}
        """
        return self._fit(observed, engine)

    @staticmethod
    def maximize(
        build: Callable[[Array | pd.Series], "StateSpace"],
        observed: TableLike,
        start: ParameterValues,
        *,
        lower: ParameterValues | None = None,
        upper: ParameterValues | None = None,
        starts: int = 5,
        engine: EngineOption = "native",
    ) -> "Maximum[StateSpace]":
        """Maximise the likelihood of ``build(params)``, as ``dlmMLE`` does.

        Parameters
        ----------
        build
            A function that turns parameters into a model. The search stays away from
            parameters for which it raises a ValueError, such as a negative variance.
        observed
            The measurements, with a row for each period and NaN for a missing value.
        start
            The first parameters. If it is a list, `build` gets an array. If it is a
            dict, `build` gets a Series with those names.
        lower, upper
            Bounds: one number, one for each parameter, or a dict for some of them.
        starts
            How many searches to run: one from `start`, and the others from the
            likeliest of points scattered around it. Those are the same on each call.
        engine
            ``"native"``, ``"r"`` for dlm, or ``"auto"`` for R where it works.

        Returns
        -------
        Maximum
            The estimates, their standard errors, and the model that they build.

        Warns
        -----
        ConvergenceWarning
            If the likelihood still rises near the best point.
        DataWarning
            If the default prior is too narrow for these data.

        Examples
        --------
        >>> import numpy as np
        >>> import pyvarbridge as pvb
        >>> def build(params):
        ...     noise = np.exp(params["log_noise"])
        ...     return pvb.StateSpace.local_level(obs_var=noise, level_var=0)
        >>> found = pvb.StateSpace.maximize(
        ...     build, [1, 2, 3, 4, 5], {"log_noise": 0}, starts=1
        ... )
        >>> found.model.obs_cov.round(2).tolist()
        [[2.5]]
        """
        return maximum.maximize(build, observed, start, lower, upper, starts, engine)

    def sample_states(
        self,
        observed: TableLike,
        draws: int = 1,
        *,
        seed: int | None = None,
        engine: EngineOption = "native",
    ) -> Array:
        """Draw whole paths of the states given the data, as ``dlmBSample`` does.

        Parameters
        ----------
        observed
            The measurements, with a row for each period and NaN for a missing value.
        draws
            How many paths to draw.
        seed
            A whole number that repeats the draws. Each engine has its own stream.
        engine
            ``"native"``, ``"r"`` for dlm, or ``"auto"`` for R where it works.

        Returns
        -------
        numpy.ndarray
            The paths, as (draws, rows, states), without dlm's row for the prior.

        Examples
        --------
        >>> import pyvarbridge as pvb
        >>> model = pvb.StateSpace.local_level(obs_var=1, level_var=1)
        >>> model.sample_states([1, 4, 3], 100, seed=1).shape
        (100, 3, 1)
        """
        values = self._check_ready(observed).to_numpy()
        runs = _check_draws(draws, seed)
        chosen = choose_engine(self, engine)
        with naming_undetermined_states(self):
            return sampling.sample_states(self, values, runs, chosen)

    def sample_forecasts(
        self,
        observed: TableLike,
        steps: int,
        draws: int = 1,
        *,
        seed: int | None = None,
        engine: EngineOption = "native",
    ) -> Array:
        """Simulate future measurements, as ``dlmForecast(sampleNew = draws)`` does.

        Parameters
        ----------
        observed
            The measurements, with a row for each period and NaN for a missing value.
        steps
            How many rows to simulate after those.
        draws
            How many paths to draw.
        seed
            A whole number that repeats the draws.
        engine
            ``"native"``, ``"r"`` or ``"auto"``: the engine that filters `observed`.
            The draws are numpy's on either.

        Returns
        -------
        numpy.ndarray
            The paths, as (draws, steps, series).

        Examples
        --------
        >>> import pyvarbridge as pvb
        >>> model = pvb.StateSpace.local_level(obs_var=1, level_var=1)
        >>> model.sample_forecasts([1, 4, 3], 2, 100, seed=1).shape
        (100, 2, 1)
        """
        values = self._check_ready(observed).to_numpy()
        runs = _check_draws(draws, seed)
        chosen = choose_engine(self, engine)
        steps = check_steps(steps)
        with naming_undetermined_states(self):
            return sampling.sample_forecasts(self, values, steps, runs, chosen)

    def gibbs(
        self,
        observed: TableLike,
        draws: int = 2000,
        *,
        burn: int = 500,
        priors: PriorsOption = None,
        seed: int | None = None,
        engine: EngineOption = "native",
    ) -> "Posterior[StateSpace]":
        """Sample the variances that `fit` would estimate, as ``dlmGibbsDIG`` does.

        Parameters
        ----------
        observed
            The measurements, with a row for each period and NaN for a missing value.
        draws
            How many draws to keep.
        burn
            How many draws to discard before those.
        priors
            The (shape, rate) of a gamma prior on the inverse of every variance, or a
            dict of such pairs by name, such as ``"obs_var"``. The default is nearly
            flat in the log, down to a millionth of the variance of the data's changes.
        seed
            A whole number that repeats the draws. Each engine has its own stream.
        engine
            ``"native"``, ``"r"`` or ``"auto"``. dlm takes only one series without
            gaps, and must draw the noise's variance and at least one other.

        Returns
        -------
        Posterior
            The draws of the variances and of the states.

        Raises
        ------
        DataError
            If an ARMA coefficient is unknown, or the variance of an ARMA component
            that has an MA part or a stationary prior.

        Examples
        --------
        >>> import pyvarbridge as pvb
        >>> model = pvb.StateSpace.local_level()
        >>> posterior = model.gibbs([1, 4, 3, 5, 8, 7], 50, burn=10, seed=1)
        >>> list(posterior.variances), posterior.states.shape
        (['level_var', 'obs_var'], (50, 6, 1))
        """
        frame = check_observed(self, observed)
        chosen = choose_engine(self, engine)
        runs = _check_draws(draws, seed, least=4)
        burn = check_count("burn", burn, 0)
        with naming_undetermined_states(self):
            return sampling.gibbs(self, frame, runs, burn, priors, chosen)

    def _fit(
        self, observed: TableLike, engine: EngineOption, start: Array | None = None
    ) -> "StateSpaceFit":
        """Do the work of `fit`. With the variances `start`, search only from those."""
        frame = check_observed(self, observed)
        chosen = choose_engine(self, engine)
        unknowns = Unknowns.of(self)
        several = start is None
        with naming_undetermined_states(self):
            model, optimum = search_unknowns(
                self, unknowns, frame, chosen, several, start
            )
        if not warn_if_prior_shrinks_ar(self, model, len(frame)):
            warn_if_prior_matters(model, frame)
        spec = model._spec(len(frame))
        values = frame.to_numpy()
        diffuse = self._diffuse_marks
        if chosen.name == "native":
            loglik = native.state_loglik(spec, values, diffuse)
        else:
            loglik = chosen.run(native.filter_states, spec, values, diffuse).loglik
        variances = pd.Series(optimum.point, labels_for(list(unknowns.variances)))
        coefficients = pd.Series(
            estimated_coefficients(self, model), labels_for(unknowns.coefficients)
        )
        estimates = zip(unknowns.variances, optimum.point)
        return StateSpaceFit(
            model=model,
            variances=variances,
            loglik=loglik,
            aic=2 * (len(variances) + len(coefficients)) - 2 * loglik,
            converged=optimum.converged,
            at_boundary=tuple(name for name, variance in estimates if variance == 0),
            message=optimum.message,
            engine=chosen.name,
            coefficients=coefficients,
            _unfitted=self,
            _observed=frame,
        )

    def _check_ready(self, observed: TableLike) -> pd.DataFrame:
        """Return the data as a table, if they suit the model and it has no unknowns."""
        frame = check_observed(self, observed)
        self._known_spec(len(frame))
        warn_if_prior_matters(self, frame)
        return frame

    def _run(
        self,
        result_type: type[ResultType],
        function: Callable[[FilterSpec, Array, Array | None], FilterPath],
        observed: TableLike,
        engine: EngineOption,
        **fields: object,
    ) -> ResultType:
        """Run the filter or the smoother, and label its path. `fields` are added."""
        frame = self._check_ready(observed)
        chosen = choose_engine(self, engine)
        spec = self._spec(len(frame))
        with naming_undetermined_states(self):
            path = chosen.run(function, spec, frame.to_numpy(), self._diffuse_marks)
        return result_type._of(
            path,
            spec.design,
            spec.noise,
            frame,
            self.names,
            "exact",
            chosen.name,
            **fields,
        )


@dataclass(frozen=True, eq=False, repr=False)
class StateSpaceFit(Result):
    """The result of `StateSpace.fit`, which matches that of ``dlmMLE``.

    Attributes
    ----------
    model
        The model with the estimates filled in.
    variances
        The estimated variances, by name.
    loglik
        The full Gaussian log-likelihood. ``dlmLL`` gives minus this, without its
        constant.
    aic
        Twice the number of estimated parameters, less twice `loglik`.
    converged
        Whether the search ended at a maximum.
    at_boundary
        The names of the variances that the likelihood puts at zero.
    message
        How the search ended.
    engine
        The engine that computed it: ``"r"`` or ``"native"``.
    coefficients
        The estimated ARMA coefficients, by name.
    """

    model: StateSpace
    variances: pd.Series
    loglik: float
    aic: float
    converged: bool
    at_boundary: tuple[str, ...]
    message: str
    engine: EngineName
    coefficients: pd.Series
    _unfitted: StateSpace
    _observed: pd.DataFrame

    @property
    def params(self) -> pd.Series:
        """The variances, and then the coefficients."""
        return pd.Series({**self.variances, **self.coefficients}, dtype=float)

    def _headline(self) -> str:
        state = "converged" if self.converged else f"did not converge ({self.message})"
        zero = f"; at zero: {listed(self.at_boundary)}" if self.at_boundary else ""
        return (
            f"Maximum likelihood {ENGINE_WORDS[self.engine]} {state}: log-likelihood "
            f"{self.loglik:.6g}, AIC {self.aic:.6g}{zero}"
        )

    def _table(self) -> pd.DataFrame:
        heading = "estimate" if len(self.coefficients) else "variance"
        return self.params.to_frame(heading)


def _check_draws(count: int, seed: int | None, least: int = 1) -> Draws:
    return Draws.of(check_count("draws", count, least), seed)
