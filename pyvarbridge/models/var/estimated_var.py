"""What any VAR estimated on data has, however it was estimated."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from pyvarbridge.core.matrices import Array, lag_matrices
from pyvarbridge.core.options import check_flag, check_level, check_steps
from pyvarbridge.core.records import ForecastPath, ForecastSpec, VAREstimate, VARSpec
from pyvarbridge.core.tables import labels_for
from pyvarbridge.core.text import counted
from pyvarbridge.core.time.index import following
from pyvarbridge.core.transforms import Transform
from pyvarbridge.models.base.engine import ENGINE_WORDS, Engine, get_engine
from pyvarbridge.models.base.filter_result import FilterResult
from pyvarbridge.models.base.forecast import Forecast, fan_levels, label_forecast
from pyvarbridge.models.base.hypothesis import HypothesisTest
from pyvarbridge.models.base.matrix_input import covariance
from pyvarbridge.models.base.recipe import repeatable
from pyvarbridge.models.base.result import Result, freeze
from pyvarbridge.models.base.sample import exog_on
from pyvarbridge.models.structural import responses
from pyvarbridge.models.structural.responses import (
    ImpulseResponses,
    VarianceDecomposition,
)
from pyvarbridge.models.var import diagnostics
from pyvarbridge.models.var.filtering import filter_var
from pyvarbridge.models.var.noise import (
    estimate_noise,
    estimate_with_noise,
    is_joint_mle,
    is_mle,
)
from pyvarbridge.models.var.process import VARProcess
from pyvarbridge.models.var.specification import Problem
from pyvarbridge.native.var import estimation as native

if TYPE_CHECKING:
    from matplotlib.figure import Figure

KNOWN_COEFFICIENTS = "The intervals leave out the uncertainty of the coefficients."


@dataclass(frozen=True, eq=False, repr=False)
class EstimatedVAR(Result):
    """Estimates with the data behind them, to test, forecast, filter and update.

    Its tests, responses and forecasts run on the same `engine`.
    """

    engine: str
    _problem: Problem
    _spec: VARSpec
    _estimate: VAREstimate
    # Estimates that were altered in R, and that a new fit would therefore not give.
    _edited: bool = False

    def __post_init__(self) -> None:
        freeze(*vars(self._estimate).values(), self._spec.values, self._spec.exog)

    # The model

    @property
    def names(self) -> list[Hashable]:
        return self._problem.sample.names

    @property
    def exog_names(self) -> list[Hashable]:
        return list(self._problem.sample.exog.columns)

    @property
    def lags(self) -> int:
        return self._spec.lags

    @property
    def deterministic(self) -> str:
        return self._spec.terms.deterministic

    @property
    def season(self) -> int | None:
        return self._spec.terms.season

    @property
    def transforms(self) -> dict[Hashable, str]:
        """Each series' transform, in the words that `fit_var` takes."""
        return self._problem.transform.words(self.names)

    @property
    def log(self) -> bool | None:
        """Whether logs were taken, or None if only of some series."""
        return self._problem.transform.common_log

    @property
    def diff(self) -> int | None:
        """The number of differences, or None if the series differ in that."""
        return self._problem.transform.common_diff

    @property
    def nobs(self) -> int:
        """The rows that remain after differencing and lags."""
        return self._spec.nobs

    @property
    def data(self) -> pd.DataFrame:
        """The rows that were used, in their own units."""
        return self._problem.sample.data.copy()

    @property
    def transformed(self) -> pd.DataFrame:
        """The series as modelled, after logs and differences."""
        return self._by_time(self._spec.values)

    # The estimates

    @property
    def coefs(self) -> Array:
        """``coefs[i][r, c]`` is the effect of series c, i + 1 steps back, on r."""
        return lag_matrices(self._estimate.params, self.lags)

    @property
    def params(self) -> pd.DataFrame:
        """One row per equation and one column per term, like ``vars::Bcoef``."""
        return self._by_term(self._estimate.params)

    @property
    def residuals(self) -> pd.DataFrame:
        return self._by_time(self._estimate.residuals)

    @property
    def fitted(self) -> pd.DataFrame:
        """The modelled series less their residuals."""
        return self._by_time(self._spec.targets - self._estimate.residuals)

    @property
    def sigma(self) -> Array:
        """The covariance of the shocks, as R's impulse responses use it."""
        return self._estimate.sigma

    @property
    def loglik(self) -> float:
        return self._estimate.loglik

    @property
    def roots(self) -> np.ndarray:
        """The companion matrix's complex eigenvalues, largest modulus first."""
        return self._estimate.roots

    @property
    def root_moduli(self) -> Array:
        """The VAR is stable if all of these are below 1."""
        return np.abs(self.roots)

    @property
    def process(self) -> VARProcess:
        """The estimates without the data. Its first row is that of `transformed`."""
        return self._process(self.sigma)

    def _process(self, sigma: Array) -> VARProcess:
        terms = self._spec.terms
        extra = self._estimate.params[:, self.lags * len(self.names) :]
        fixed = terms.has_constant + terms.has_trend
        return VARProcess(
            self.coefs,
            sigma,
            intercept=extra[:, 0] if terms.has_constant else None,
            trend=extra[:, fixed - 1] if terms.has_trend else None,
            seasonal=extra[:, fixed : terms.count],
            exog_coefs=extra[:, terms.count :],
            names=self.names,
            exog_names=self.exog_names,
            index=self._problem.index,
        )

    # Tests. One that the sample is too short for raises ShortSampleError.

    @repeatable
    def normality(self, *, part: str = "joint", series: Any = None) -> HypothesisTest:
        """The multivariate Jarque-Bera test. It depends on the order of the series.

        `part` is ``"joint"``, or one of its halves: ``"skewness"`` or ``"kurtosis"``.
        A `series` is tested by itself.
        """
        one = diagnostics.one_of(self.names, series)
        return diagnostics.normality(self._spec, part, one, self._engine)

    @repeatable
    def serial(
        self, *, method: str = "portmanteau", lags: int | None = None
    ) -> HypothesisTest:
        """Test the residuals for autocorrelation.

        `method` is ``"portmanteau"``, ``"adjusted_portmanteau"``,
        ``"breusch_godfrey"`` or ``"edgerton_shukur"``. `lags` defaults to R's 16 for
        the first two and 5 for the others, or to fewer in a short sample.
        """
        return diagnostics.serial(self._spec, method, lags, self._engine)

    @repeatable
    def arch(self, *, lags: int | None = None, series: Any = None) -> HypothesisTest:
        """The multivariate ARCH-LM test, at R's 5 lags or fewer in a short sample.

        A `series` is tested by itself, at up to 16 lags.
        """
        one = diagnostics.one_of(self.names, series)
        return diagnostics.arch(self._spec, lags, one, self._engine)

    @repeatable
    def irf(
        self,
        steps: int = 10,
        *,
        orthogonal: bool = True,
        cumulative: bool = False,
        runs: int = 0,
        level: float = 0.95,
        seed: int | None = None,
    ) -> ImpulseResponses:
        """Impulse responses on the modelled scale, as ``vars::irf`` gives them.

        `orthogonal` shocks are of one standard deviation, by the Cholesky factor, so
        they depend on the order of the series; the others are unit errors. With `runs`,
        a residual bootstrap gives percentile bands. The engines draw different numbers
        from one `seed`; on R the bands are those of ``irf(seed = seed)``.
        """
        request = responses.response_spec(steps, orthogonal, cumulative)
        level, engine = check_level(level), self._engine
        resampled = responses.bootstrap(self._spec, request, runs, seed, engine)
        return responses.irf(self._spec, self.names, request, resampled, level, engine)

    @repeatable
    def fevd(self, steps: int = 10) -> VarianceDecomposition:
        """Each orthogonal shock's share of the forecast-error variance."""
        return responses.fevd(self._spec, self.names, steps, self._engine)

    @property
    def _engine(self) -> Engine:
        return get_engine(self.engine)

    # Using the model

    @repeatable
    def forecast(
        self,
        steps: int,
        *,
        level: float = 0.95,
        exog: Any = None,
        transformed: bool = False,
    ) -> Forecast:
        """Forecast in the data's own units, or if `transformed` as modelled.

        `exog` holds the exogenous series' future values. It is not needed if the
        series given to `fit_var` reach far enough.
        """
        index = following(self._problem.index, check_steps(steps))
        sample, levels = self._problem.sample, fan_levels(level)
        if exog is None and len(sample.exog) > len(sample.data) and self.exog_names:
            exog = sample.exog.reindex(index)
        as_modelled = check_flag("transformed", transformed)
        undo = Transform() if as_modelled else self._problem.transform
        history = self.transformed if as_modelled else sample.data
        request = ForecastSpec(
            exog_on(index, exog, self.exog_names),
            levels,
            undo,
            history.to_numpy()[-1 - undo.lost :],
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
        self, *, noise: Any = 0.0, recursion: str = "exact", engine: str = "native"
    ) -> FilterResult:
        """Run the updated VAR on the modelled scale: the fitted rows, then ragged ones.

        The first `lags` rows are the prior mean, and `noise` is their covariance.
        With ``noise="mle"``, a diagonal noise is estimated together with sigma, and
        with ``"joint_mle"`` together with the coefficients too, as in `with_noise`.
        """
        if is_joint_mle(noise):
            return self.with_noise().filter(recursion=recursion, engine=engine)
        sigma, noise = self._covariances(noise)
        values, sample = self.transformed, self._problem.sample
        if len(sample.ragged_end) and sample.exog.reindex(
            sample.ragged_end.index
        ).notna().all(axis=None):
            rows = pd.concat([sample.data.iloc[len(values) :], sample.ragged_end])
            late = self._problem.transform.apply(rows.to_numpy())
            values = pd.concat(
                [values, pd.DataFrame(late, sample.ragged_end.index, values.columns)]
            )
        exog = sample.exog.reindex(values.index[self.lags :])
        return filter_var(
            self._process(sigma),
            values.iloc[self.lags :],
            noise=noise,
            prior_mean=values.iloc[: self.lags].to_numpy(),
            prior_cov=noise,
            exog=exog if self.exog_names else None,
            start=self.lags,
            recursion=recursion,
            engine=engine,
        )

    def with_noise(self) -> "NoisyVAR":
        """Estimate the coefficients, sigma and a measurement noise together.

        Noise in the data pulls least-squares coefficients towards zero. Maximum
        likelihood over all three is free of that bias. It runs in Python.
        """
        return self._with_noise

    @cached_property
    def _with_noise(self) -> "NoisyVAR":
        estimate, found = estimate_with_noise(self._spec)
        model = EstimatedVAR(
            "native", self._problem, self._spec, estimate, _edited=True
        )
        return NoisyVAR(
            found.noise,
            found.loglik,
            found.loglik - self.loglik,
            found.converged,
            model,
        )

    def plot(self) -> "Figure":
        """Draw each series' residual histogram, ACF and PACF."""
        from pyvarbridge.plots.cards import residual_cards
        from pyvarbridge.plots.figures import grid

        return grid(residual_cards(self.residuals, *self._correlograms("native")))

    def _correlograms(self, engine: str) -> tuple[pd.DataFrame, pd.DataFrame]:
        names = self._problem.sample.data.columns
        return diagnostics.correlograms(self._spec, names, get_engine(engine))

    def _on_complete_rows(self) -> Self:
        """The same estimates, as if no ragged rows had followed the sample."""
        sample = self._problem.sample.head(len(self._problem.sample.data))
        other = replace(self, _problem=replace(self._problem, sample=sample))
        vars(other).update(vars(self) | vars(other))  # Keep an estimated noise.
        return other

    def _covariances(self, noise: Any) -> tuple[Array, Array]:
        """Return the state's and the measurement's covariance for a filter."""
        if is_mle(noise):
            return self._noise_mle
        return self.sigma, covariance("noise", noise, self.names)

    @cached_property
    def _noise_mle(self) -> tuple[Array, Array]:
        return estimate_noise(self._spec, self._estimate)

    def _forecast(self, request: ForecastSpec) -> ForecastPath:
        if self._edited:
            params, sigma = self._estimate.params, self.sigma
            return native.forecast_from(params, sigma, self._spec, request)
        return self._engine.run(native.forecast, self._spec, request)

    def _repeated(self, engine: str) -> Self:
        if "_recipe" in vars(self):
            return super()._repeated(engine)
        chosen = get_engine(engine)
        problem = self._problem.recomputed(chosen)
        spec = replace(self._spec, values=problem.values)
        estimate = chosen.run(native.estimate, spec)
        return type(self)(chosen.name, problem, spec, estimate)

    def _by_term(self, values: Array) -> pd.DataFrame:
        terms = labels_for(self._problem.term_names(self.lags))
        return pd.DataFrame(
            values.copy(), self._problem.sample.data.columns, terms, copy=False
        )

    def _by_time(self, values: Array) -> pd.DataFrame:
        index = self._problem.index[-len(values) :]
        return pd.DataFrame(values.copy(), index, self._problem.sample.data.columns)

    def _contents(self) -> Mapping[str, Any]:
        names = (
            "engine names exog_names lags deterministic season log diff transforms "
            "nobs coefs params sigma loglik root_moduli residuals"
        )
        roots = {"real": self.roots.real, "imag": self.roots.imag}
        return {name: getattr(self, name) for name in names.split()} | {"roots": roots}

    def _headline(self) -> str:
        relations, keep = self._spec.relations, self._spec.keep
        constraint = (
            f" Its cointegration rank is {relations.rank}." if relations else ""
        )
        if keep is not None:
            constraint = f" {np.sum(keep == 0)} of {keep.size} coefficients are zero."
        return (
            f"VAR({self.lags}) of {len(self.names)} series in "
            f"{self._problem.scale}, with {self._spec.terms.describe()}"
            f"{constraint and '.' + constraint}"
            f"\nFitted {ENGINE_WORDS[self.engine]} to {counted(self.nobs, 'row')}: "
            f"log-likelihood {self.loglik:.6g}, largest root {self.root_moduli[0]:.4f}"
        )

    def _table(self) -> pd.DataFrame:
        return self.params


@dataclass(frozen=True, eq=False, repr=False)
class NoisyVAR(Result):
    """A VAR of true series that are measured with the covariance `noise`.

    `gain` is the rise in log-likelihood over least squares, which has no noise. Below
    about 2, the data do not show any. To forecast or update, pass this to
    `UpdatedVAR.from_fit`.
    """

    noise: Array
    loglik: float
    gain: float
    converged: bool
    _model: EstimatedVAR
    engine: str = "native"

    @property
    def params(self) -> pd.DataFrame:
        return self._model.params

    @property
    def coefs(self) -> Array:
        return self._model.coefs

    @property
    def sigma(self) -> Array:
        return self._model.sigma

    @property
    def process(self) -> VARProcess:
        return self._model.process

    def filter(
        self, *, recursion: str = "exact", engine: str = "native"
    ) -> FilterResult:
        """Run the updated VAR with these estimates, as a fit's `filter` does."""
        return self._model.filter(noise=self.noise, recursion=recursion, engine=engine)

    def _contents(self) -> Mapping[str, Any]:
        return {**super()._contents(), "params": self.params, "sigma": self.sigma}

    def _headline(self) -> str:
        return (
            f"VAR({self._model.lags}) with measurement noise, by maximum likelihood: "
            f"log-likelihood {self.loglik:.6g}, {self.gain:.3g} above least squares"
        ) + ". That is too little to show any noise." * (self.gain < 2)

    def _table(self) -> pd.DataFrame:
        variances = {"shock_var": np.diag(self.sigma), "noise_var": np.diag(self.noise)}
        return pd.concat(
            [self.params, pd.DataFrame(variances, self.params.index)], axis=1
        )
