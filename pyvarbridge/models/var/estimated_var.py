"""A VAR estimated on data, however it was estimated: its forecasts and its filter."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from pyvarbridge.core.inputs import ExogLike, NoiseOption
from pyvarbridge.core.matrices import Array
from pyvarbridge.core.options import (
    EngineName,
    EngineOption,
    Recursion,
    check_flag,
    check_steps,
)
from pyvarbridge.core.records import ForecastPath, ForecastSpec
from pyvarbridge.core.time.index import following
from pyvarbridge.core.transforms import Transform
from pyvarbridge.models.base.engine import get_engine
from pyvarbridge.models.base.filter_result import FilterResult
from pyvarbridge.models.base.forecast import Forecast, fan_levels, label_forecast
from pyvarbridge.models.base.matrix_input import covariance
from pyvarbridge.models.base.recipe import repeatable
from pyvarbridge.models.base.result import Result
from pyvarbridge.models.base.sample import exog_on
from pyvarbridge.models.var.filtering import KNOWN_COEFFICIENTS, filter_var
from pyvarbridge.models.var.inference import VARInference
from pyvarbridge.models.var.noise import (
    estimate_noise,
    estimate_with_noise,
    is_joint_mle,
    is_mle,
)
from pyvarbridge.models.var.process import VARProcess
from pyvarbridge.native.var import estimation as native

# A rise in log-likelihood below this is no evidence of measurement noise.
_LEAST_GAIN = 2


@dataclass(frozen=True, eq=False, repr=False)
class EstimatedVAR(VARInference):
    """A VAR with the data behind it, to test, forecast, filter and update.

    `VARFit` is one, and so is a VECM that is written in its levels.

    Attributes
    ----------
    engine
        Where it was estimated: ``"r"`` or ``"native"``. Its tests, responses and
        forecasts are computed there too.
    """

    @repeatable
    def forecast(
        self,
        steps: int,
        *,
        level: float = 0.95,
        exog: ExogLike | None = None,
        transformed: bool = False,
    ) -> Forecast:
        """Forecast every series, as R's ``predict(fit)`` does.

        Parameters
        ----------
        steps
            How many periods to forecast.
        level
            The coverage of the intervals.
        exog
            The future values of the exogenous series. They are not needed if the series
            that were given to `fit_var` reach far enough.
        transformed
            If true, forecast the series as they are modelled, as R does. Otherwise logs
            and differences are undone, and the forecasts are in the data's own units.

        Returns
        -------
        Forecast
            The intervals leave out the uncertainty of the coefficients.

        Examples
        --------
        >>> import pyvarbridge as pvb
        >>> data = pvb.datasets.kenya_agriculture()[["Crops", "Livestock"]]
        >>> fit = pvb.fit_var(data, transform="log-diff")
        >>> fit.forecast(2).mean.round(-2).to_numpy().tolist()
        [[224000.0, 184000.0], [238300.0, 209200.0]]
        """
        index = following(self._problem.index, check_steps(steps))
        levels = fan_levels(level)
        sample = self._problem.sample
        if exog is None and len(sample.exog) > len(sample.data) and self.exog_names:
            exog = sample.exog.reindex(index)
        as_modelled = check_flag("transformed", transformed)
        undo = Transform() if as_modelled else self._problem.transform
        history = self.transformed if as_modelled else sample.data
        request = ForecastSpec(
            exog=exog_on(index, exog, self.exog_names),
            levels=levels,
            transform=undo,
            history=history.to_numpy()[-1 - undo.lost :],
        )
        return label_forecast(
            self._forecast(request),
            levels,
            history,
            index,
            log=undo.log,
            notes=(KNOWN_COEFFICIENTS,),
            engine=self.engine,
        )

    def filter(
        self,
        *,
        noise: NoiseOption = 0.0,
        recursion: Recursion = "exact",
        engine: EngineOption = "native",
    ) -> FilterResult:
        """Run the updated VAR: a Kalman filter over this model's own data.

        It runs on the modelled scale, over the fitted rows and then over any incomplete
        rows at the end. The first `lags` rows are the prior mean, and `noise` is their
        covariance.

        Parameters
        ----------
        noise
            The variance of the measurement noise, on the modelled scale: a number, a
            diagonal or a matrix. ``"mle"`` estimates a diagonal noise together with
            sigma. ``"joint_mle"`` estimates the coefficients too, as `with_noise` does.
        recursion, engine
            As in `filter_var`.

        Returns
        -------
        FilterResult
            The predicted and the filtered series, with their covariances.

        Examples
        --------
        >>> import pyvarbridge as pvb
        >>> data = pvb.datasets.kenya_agriculture()[["Crops", "Livestock"]]
        >>> fit = pvb.fit_var(data, transform="log-diff")
        >>> round(fit.filter(noise=0.001).loglik, 2)
        40.58
        """
        if is_joint_mle(noise):
            return self.with_noise().filter(recursion=recursion, engine=engine)
        sigma, noise_cov = self._covariances(noise)
        values = self._rows_to_filter()
        exog = self._problem.sample.exog.reindex(values.index[self.lags :])
        return filter_var(
            self._process(sigma),
            values.iloc[self.lags :],
            noise=noise_cov,
            prior_mean=values.iloc[: self.lags].to_numpy(),
            prior_cov=noise_cov,
            exog=exog if self.exog_names else None,
            start=self.lags,
            recursion=recursion,
            engine=engine,
        )

    def _rows_to_filter(self) -> pd.DataFrame:
        """Return the modelled rows, and after them any incomplete ones.

        The incomplete rows are left out unless exog is known for all of them.
        """
        values = self.transformed
        sample = self._problem.sample
        ragged = sample.ragged_end
        if len(ragged) == 0 or sample.exog.reindex(ragged.index).isna().any(axis=None):
            return values
        # Differencing the incomplete rows takes as many earlier ones as it loses.
        rows = pd.concat([sample.data.iloc[len(values) :], ragged])
        late = self._problem.transform.apply(rows.to_numpy())
        return pd.concat([values, pd.DataFrame(late, ragged.index, values.columns)])

    def with_noise(self) -> "NoisyVAR":
        """Estimate the coefficients, sigma and a measurement noise together.

        Noise in the data pulls least-squares coefficients towards zero. Maximum
        likelihood over all three is free of that bias. R has no such estimate, so this
        runs in Python.

        Returns
        -------
        NoisyVAR
            The estimates, and how much better they fit than least squares.

        Raises
        ------
        DataError
            If the model is restricted, or has a cointegration rank.

        Warns
        -----
        ConvergenceWarning
            If the search stops before it converges.
        """
        return self._with_noise

    @cached_property
    def _with_noise(self) -> "NoisyVAR":
        estimate, found = estimate_with_noise(self._spec)
        model = EstimatedVAR(
            "native", self._problem, self._spec, estimate, _edited=True
        )
        return NoisyVAR(
            noise=found.noise,
            loglik=found.loglik,
            gain=found.loglik - self.loglik,
            converged=found.converged,
            _model=model,
        )

    def _on_complete_rows(self) -> Self:
        """Return the same estimates, as if no ragged rows had followed the sample."""
        sample = self._problem.sample.head(len(self._problem.sample.data))
        other = replace(self, _problem=replace(self._problem, sample=sample))
        vars(other).update(vars(self) | vars(other))  # Keep an estimated noise.
        return other

    def _covariances(self, noise: NoiseOption) -> tuple[Array, Array]:
        """Return the state's and the measurement's covariance for a filter."""
        if is_mle(noise):
            return self._noise_mle
        return self.sigma, covariance("noise", noise, self.names)

    @cached_property
    def _noise_mle(self) -> tuple[Array, Array]:
        """Sigma and the noise by maximum likelihood, at these coefficients."""
        return estimate_noise(self._spec, self._estimate)

    def _forecast(self, request: ForecastSpec) -> ForecastPath:
        if self._edited:  # The engine would fit afresh, and lose the changes.
            params = self._estimate.params
            return native.forecast_from(params, self.sigma, self._spec, request)
        return self._engine.run(native.forecast, self._spec, request)

    def _repeated(self, engine: EngineName) -> Self:
        """Return the same model as `engine` fits it. No choice is made again."""
        if "_recipe" in vars(self):
            return super()._repeated(engine)
        chosen = get_engine(engine)
        problem = self._problem.recomputed(chosen)
        spec = replace(self._spec, values=problem.values)
        estimate = chosen.run(native.estimate, spec)
        return type(self)(chosen.name, problem, spec, estimate)


@dataclass(frozen=True, eq=False, repr=False)
class NoisyVAR(Result):
    """A VAR of true series that are measured with noise.

    `EstimatedVAR.with_noise` returns it. To forecast or update, pass it to
    `UpdatedVAR.from_fit`.

    Attributes
    ----------
    noise
        The covariance of the measurement noise, which is diagonal.
    loglik
        The log-likelihood at the estimates.
    gain
        The rise in log-likelihood over least squares, which assumes no noise. If it is
        below about 2, the data do not show any noise.
    converged
        Whether the search converged.
    engine
        Always ``"native"``, because R has no such estimate.
    """

    noise: Array
    loglik: float
    gain: float
    converged: bool
    _model: EstimatedVAR
    engine: EngineName = "native"

    @property
    def params(self) -> pd.DataFrame:
        """The coefficients, with one row per equation and one column per term."""
        return self._model.params

    @property
    def coefs(self) -> Array:
        """``coefs[i][r, c]`` is the effect of series c, i + 1 steps back, on r."""
        return self._model.coefs

    @property
    def sigma(self) -> Array:
        """The covariance of the true series' shocks, without the noise."""
        return self._model.sigma

    @property
    def process(self) -> VARProcess:
        """The process of the true series, without the data."""
        return self._model.process

    def filter(
        self, *, recursion: Recursion = "exact", engine: EngineOption = "native"
    ) -> FilterResult:
        """Run the updated VAR with these estimates, as `EstimatedVAR.filter` does.

        Parameters
        ----------
        recursion, engine
            As in `filter_var`.

        Returns
        -------
        FilterResult
            The estimates of the true series, with their covariances.
        """
        return self._model.filter(noise=self.noise, recursion=recursion, engine=engine)

    def _contents(self) -> Mapping[str, object]:
        return {**super()._contents(), "params": self.params, "sigma": self.sigma}

    def _headline(self) -> str:
        headline = (
            f"VAR({self._model.lags}) with measurement noise, by maximum likelihood: "
            f"log-likelihood {self.loglik:.6g}, {self.gain:.3g} above least squares"
        )
        if self.gain < _LEAST_GAIN:
            headline += ". That is too little to show any noise."
        return headline

    def _table(self) -> pd.DataFrame:
        variances = {"shock_var": np.diag(self.sigma), "noise_var": np.diag(self.noise)}
        return pd.concat(
            [self.params, pd.DataFrame(variances, self.params.index)], axis=1
        )
