"""The general linear Gaussian state-space model, with dlm's conventions."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pyvarbridge.core.intervals import normal_path
from pyvarbridge.core.matrices import Array
from pyvarbridge.core.options import check_count, check_flag, check_steps
from pyvarbridge.core.tables import labels_for
from pyvarbridge.core.text import listed
from pyvarbridge.core.time.index import following
from pyvarbridge.filters import statespace as native
from pyvarbridge.filters.linear import measure, measured_variances
from pyvarbridge.models.base.draws import Draws
from pyvarbridge.models.base.engine import ENGINE_WORDS
from pyvarbridge.models.base.filter_result import FilterResult
from pyvarbridge.models.base.forecast import Forecast, fan_levels, label_forecast
from pyvarbridge.models.base.recipe import repeatable
from pyvarbridge.models.base.result import Result
from pyvarbridge.models.statespace import maximum, sampling
from pyvarbridge.models.statespace.builders import Builders
from pyvarbridge.models.statespace.estimation import search_unknowns
from pyvarbridge.models.statespace.maximum import Maximum
from pyvarbridge.models.statespace.observations import (
    checked_rows,
    engine_for,
    naming_the_undetermined,
    warn_if_it_shrinks_an_ar,
    warn_if_the_prior_matters,
)
from pyvarbridge.models.statespace.sampling import Posterior
from pyvarbridge.models.statespace.smoothed import SmoothResult
from pyvarbridge.models.statespace.unknowns import Unknowns

KNOWN_PARAMETERS = "The intervals leave out the uncertainty of the parameters."


@dataclass(frozen=True, eq=False, repr=False, init=False)
class StateSpace(Builders):
    """x[t] = transition x[t-1] + w and y[t] = design x[t] + v.

    w has the covariance `state_cov`, and v `obs_cov`. A matrix that changes has a first
    axis with an entry for each row; entries beyond the data serve forecasts. A
    covariance is also a number or a diagonal, in which NaN or None is a variance for
    `fit` to estimate. The prior stands one step before the first row, and as in dlm its
    defaults are the mean 0 and the variance 1e7. `names` label the states.

    ``prior_cov="diffuse"``, or an infinite variance for some states, is the exact
    diffuse start. Models add with ``+``, and the class methods build the usual parts.
    """

    @repeatable
    def filter(self, observed: Any, *, engine: str = "native") -> FilterResult:
        """Filter (rows, n) measurements, with NaN for a missing one."""
        return self._run(FilterResult, native.filter_states, observed, engine)

    @repeatable
    def smooth(self, observed: Any, *, engine: str = "native") -> SmoothResult:
        """Filter, and then estimate each state and component from all the rows."""
        parts = self._components
        return self._run(SmoothResult, native.smooth, observed, engine, _parts=parts)

    @repeatable
    def forecast(
        self,
        observed: Any,
        steps: int,
        *,
        level: float = 0.95,
        states: bool = False,
        engine: str = "native",
    ) -> Forecast:
        """Forecast the measurements or the `states`, `steps` rows past `observed`.

        If `observed` is None, the forecast starts from the prior.
        """
        chosen, steps, levels = (
            engine_for(self, engine),
            check_steps(steps),
            fan_levels(level),
        )
        if observed is None:  # An empty row, in which the state stands still.
            spec, size = self._known_spec(steps), self.design.shape[-2]
            frame = pd.DataFrame(np.nan, [0], [f"y{n + 1}" for n in range(size)])
            spec = native.from_the_prior(spec, np.empty((steps, size)))[0]
        else:
            frame = self._checked(observed)
            spec = self._known_spec(len(frame) + steps)
        with naming_the_undetermined(self):
            means, covariances = chosen.run(
                native.forecast_states, spec, frame.to_numpy(), steps, self._flat
            )
        design, noise = spec.design[-steps:], np.einsum("tii->ti", spec.noise[-steps:])
        if check_flag("states", states):
            design, noise = np.eye(len(self.names))[None], np.zeros(1)
            frame = pd.DataFrame(np.nan, frame.index, list(self.names))
        deviations = np.sqrt(measured_variances(design, covariances) + noise)
        return label_forecast(
            normal_path(measure(design, means), deviations, levels, False),
            levels,
            frame,
            following(frame.index, steps),
            log=False,
            notes=(KNOWN_PARAMETERS,),
            engine=chosen.name,
        )

    def fit(self, observed: Any, *, engine: str = "native") -> "StateSpaceFit":
        """Estimate the unknown variances and ARMA coefficients by maximum likelihood.

        If none is unknown, every positive variance that is constant and has no free
        covariance is estimated. What a component ties stays tied.
        """
        return self._fit(observed, engine)

    def _fit(self, observed: Any, engine: str, start: Any = None) -> "StateSpaceFit":
        frame, chosen = checked_rows(self, observed), engine_for(self, engine)
        unknowns = Unknowns.of(self)
        with naming_the_undetermined(self):
            several = start is None
            model, found = search_unknowns(
                self, unknowns, frame, chosen, several, start
            )
        if not warn_if_it_shrinks_an_ar(self, model, len(frame)):
            warn_if_the_prior_matters(model, frame)
        spec = model._spec(len(frame))
        given = spec, frame.to_numpy(), self._flat
        loglik = (
            native.state_loglik(*given)
            if chosen.name == "native"
            else chosen.run(native.filter_states, *given).loglik
        )
        variances = pd.Series(found.point, labels_for(list(unknowns.variances)))
        coefficients = pd.Series(
            np.array(unknowns.estimated(self, model), float),
            labels_for(unknowns.coefficients),
        )
        return StateSpaceFit(
            model=model,
            variances=variances,
            loglik=loglik,
            aic=2 * (len(variances) + len(coefficients)) - 2 * loglik,
            converged=found.converged,
            at_boundary=tuple(
                n for n, x in zip(unknowns.variances, found.point) if x == 0
            ),
            message=found.message,
            engine=chosen.name,
            coefficients=coefficients,
            _unfitted=self,
            _observed=frame,
        )

    @staticmethod
    def maximize(
        build: Callable[[Any], "StateSpace"],
        observed: Any,
        start: Any,
        *,
        lower: Any = None,
        upper: Any = None,
        starts: int = 5,
        engine: str = "native",
    ) -> Maximum:
        """Maximise the likelihood of ``build(params)`` over any parameters, as dlmMLE.

        Parameters
        ----------
        build
            Turns parameters into a model. Where it raises a ValueError, as for a
            negative variance, the search stays away.
        start
            A list, and `build` gets an array; or a dict, and it gets a Series.
        lower, upper
            Bounds: one number, one for each parameter, or a dict for some.
        starts
            How many searches to run: from `start`, and from the likeliest of points
            scattered around it. The result does not vary from call to call.
        """
        return maximum.maximize(build, observed, start, (lower, upper), starts, engine)

    def sample_states(
        self,
        observed: Any,
        draws: int = 1,
        *,
        seed: int | None = None,
        engine: str = "native",
    ) -> Array:
        """Draw whole paths given the data, as ``dlmBSample``: (draws, rows, states)."""
        values, runs = self._checked(observed).to_numpy(), _draws(draws, seed)
        with naming_the_undetermined(self):
            return sampling.sample_states(self, values, runs, engine_for(self, engine))

    def sample_forecasts(
        self,
        observed: Any,
        steps: int,
        draws: int = 1,
        *,
        seed: int | None = None,
        engine: str = "native",
    ) -> Array:
        """Simulate the measurements after `observed`: (draws, steps, n)."""
        values, runs = self._checked(observed).to_numpy(), _draws(draws, seed)
        with naming_the_undetermined(self):
            chosen = engine_for(self, engine)
            return sampling.sample_forecasts(
                self, values, check_steps(steps), runs, chosen
            )

    def gibbs(
        self,
        observed: Any,
        draws: int = 2000,
        *,
        burn: int = 500,
        priors: Any = None,
        seed: int | None = None,
        engine: str = "native",
    ) -> Posterior:
        """Sample the variances that `fit` would estimate, as ``dlmGibbsDIG`` does.

        `priors` is the (shape, rate) of a gamma prior on every precision, or a dict of
        such pairs by name, such as ``"obs_var"``. The default is nearly flat in the
        log, down to a millionth of the variance of the data's changes.
        """
        frame, chosen = checked_rows(self, observed), engine_for(self, engine)
        runs, burn = _draws(check_count("draws", draws, 4), seed), check_count(
            "burn", burn, 0
        )
        with naming_the_undetermined(self):
            return sampling.gibbs(self, frame, runs, burn, priors, chosen)

    def _checked(self, observed: Any) -> pd.DataFrame:
        frame = checked_rows(self, observed)
        self._known_spec(len(frame))
        warn_if_the_prior_matters(self, frame)
        return frame

    def _run(
        self, kind: Any, function: Any, observed: Any, engine: str, **more: Any
    ) -> Any:
        frame, chosen = self._checked(observed), engine_for(self, engine)
        spec = self._spec(len(frame))
        with naming_the_undetermined(self):
            path = chosen.run(function, spec, frame.to_numpy(), self._flat)
        labels = frame, self.names, "exact", chosen.name
        return kind._of(path, spec.design, spec.noise, *labels, **more)


@dataclass(frozen=True, eq=False, repr=False)
class StateSpaceFit(Result):
    """`model` with the estimated `variances` and ARMA `coefficients` filled in.

    `at_boundary` names those that the likelihood puts at zero. `aic` counts only the
    estimated parameters.
    """

    model: StateSpace
    variances: pd.Series
    loglik: float
    aic: float
    converged: bool
    at_boundary: tuple[str, ...]
    message: str
    engine: str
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
        return self.params.to_frame(
            "estimate" if len(self.coefficients) else "variance"
        )


def _draws(count: Any, seed: Any) -> Draws:
    return Draws.of(check_count("draws", count, 1), seed)
