"""A VAR fitted by least squares."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from pyvarbridge.core.matrices import Array
from pyvarbridge.core.options import check_level
from pyvarbridge.core.records import ForecastPath, ForecastSpec
from pyvarbridge.models.base.engine import Engine, get_engine
from pyvarbridge.models.base.hypothesis import HypothesisTest
from pyvarbridge.models.base.sample import Sample, prepare_sample
from pyvarbridge.models.unitroot.differencing import Differencing
from pyvarbridge.models.unitroot.transform_choice import TransformChoice
from pyvarbridge.models.var import causality, diagnostics, responses
from pyvarbridge.models.var.estimated_var import EstimatedVAR
from pyvarbridge.models.var.order import OrderSelection, compare_orders
from pyvarbridge.models.var.responses import ImpulseResponses, VarianceDecomposition
from pyvarbridge.models.var.specification import ModelOptions, model_options, pose
from pyvarbridge.native.var import estimation as native


@dataclass(frozen=True, eq=False, repr=False)
class VARFit(EstimatedVAR):
    """What `fit_var` returns. Its tests and forecasts run on the same `engine`.

    `order_selection`, `differencing` and `transform_choice` hold the evidence behind
    ``"auto"``, and are None where the choice was given.
    """

    order_selection: OrderSelection | None = None
    # Estimates that were altered in R, and that a new fit would therefore not give.
    _edited: bool = False

    @property
    def differencing(self) -> Differencing | None:
        return self._problem.differencing

    @property
    def transform_choice(self) -> TransformChoice | None:
        return self._problem.transform_choice

    @property
    def std_errors(self) -> pd.DataFrame:
        return self._by_term(self._estimate.std_errors)

    @property
    def pvalues(self) -> pd.DataFrame:
        """Two-sided, from Student's t."""
        return self._by_term(self._estimate.pvalues)

    @property
    def sigma_centered(self) -> Array:
        """R's ``summary(fit)$covres``. With a constant in the model it is `sigma`."""
        return self._estimate.sigma_centered

    # Tests. One that the sample is too short for raises ShortSampleError.

    def granger(self, cause: Any, effect: Any = None) -> HypothesisTest:
        """F-test that `cause` does not help to predict `effect`.

        Each is a name or a list of names. No `effect` means all the other series, as
        in ``vars::causality``.
        """
        groups = [causality.partition(self.names, cause, effect)]
        return causality.granger(self._spec, self.names, groups, self._engine)[0]

    def granger_table(self) -> pd.DataFrame:
        """One row for each ordered pair of series, tested within this VAR."""
        return causality.pairwise(self._spec, self.names, self._engine)

    def instantaneous(self, cause: Any) -> HypothesisTest:
        """Test that the shocks of `cause` are uncorrelated with all the others."""
        groups = [causality.partition(self.names, cause)]
        return causality.instantaneous(self._spec, self.names, groups, self._engine)[0]

    def normality(self) -> HypothesisTest:
        """The multivariate Jarque-Bera test. It depends on the order of the series."""
        return diagnostics.normality(self._spec, self._engine)

    def serial(
        self, *, method: str = "portmanteau", lags: int | None = None
    ) -> HypothesisTest:
        """Test the residuals for autocorrelation.

        `method` is ``"portmanteau"``, ``"adjusted_portmanteau"``,
        ``"breusch_godfrey"`` or ``"edgerton_shukur"``. `lags` defaults to R's 16 for
        the first two and 5 for the others, or to fewer in a short sample.
        """
        return diagnostics.serial(self._spec, method, lags, self._engine)

    def arch(self, *, lags: int | None = None) -> HypothesisTest:
        """The multivariate ARCH-LM test, at R's 5 lags or fewer in a short sample."""
        return diagnostics.arch(self._spec, lags, self._engine)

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
        resampled = responses.bootstrap(self._spec, request, runs, seed, engine, engine)
        return responses.irf(self._spec, self.names, request, resampled, level, engine)

    def fevd(self, steps: int = 10) -> VarianceDecomposition:
        """Each orthogonal shock's share of the forecast-error variance."""
        return responses.fevd(self._spec, self.names, steps, self._engine)

    @property
    def _engine(self) -> Engine:
        return get_engine(self.engine)

    def _forecast(self, request: ForecastSpec) -> ForecastPath:
        if self._edited:
            return super()._forecast(request)
        return self._engine.run(native.forecast, self._spec, request)

    def _contents(self) -> Mapping[str, Any]:
        more = ("std_errors", "pvalues", "sigma_centered")
        return {**super()._contents(), **{name: getattr(self, name) for name in more}}


def fit_var(
    data: Any,
    *,
    lags: int | str = 1,
    deterministic: str = "const",
    season: int | None = None,
    exog: Any = None,
    log: bool = False,
    diff: int | str = 0,
    transform: Any = None,
    max_lags: int | None = None,
    criterion: str = "SC",
    engine: str = "auto",
) -> VARFit:
    """Fit a VAR by least squares, as ``vars::VAR`` does.

    Parameters
    ----------
    data
        A DataFrame or an array, with one row per period and at least two series.
    lags
        The order, or ``"auto"`` for the best of 1 to `max_lags` by `criterion`
        (``"AIC"``, ``"HQ"``, ``"SC"`` or ``"FPE"``). See `select_order`.
    deterministic
        ``"none"``, ``"const"``, ``"trend"`` (with no constant) or ``"both"``.
    season
        The number of seasons in a year, to add centred dummies.
    exog
        Exogenous series, or the names of columns of `data`. They are not transformed.
        Rows go by date where both sides have dates, and otherwise by position.
    log, diff
        Take logs, then difference this many times. ``"auto"`` takes the fewest
        differences, up to 2, after which the ADF test rejects for every series, and
        warns if the series need different numbers or no number is enough.
    transform
        In place of `log` and `diff`: ``"none"``, ``"log"``, ``"diff"``, ``"diff2"``,
        ``"log-diff"``, ``"log-diff2"`` or ``"auto"``, for all the series or as a dict
        by name. A series that is left out gets the word under ``"*"``, or ``"none"``.
    engine
        ``"r"``, ``"native"``, or ``"auto"`` for R where it works.
    """
    options = model_options(
        lags, deterministic, season, log, diff, max_lags, criterion, transform
    )
    sample = prepare_sample(data, exog, log=options.log)
    fit = fit_sample(sample, options, get_engine(engine))
    if fit.differencing is not None:
        fit.differencing._warn()
    return fit


def fit_sample(sample: Sample, options: ModelOptions, engine: Engine) -> VARFit:
    problem = pose(sample, options, engine)
    lags, selection = options.lags, None
    if lags is None:
        selection = compare_orders(problem, options.max_lags, engine)
        lags = selection.selected[options.criterion]
    spec = problem.spec(lags)
    return VARFit(
        engine.name, problem, spec, engine.run(native.estimate, spec), selection
    )
