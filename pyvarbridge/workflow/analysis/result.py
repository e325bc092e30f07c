"""Everything that a report shows, as data."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pyvarbridge.core.terms import Terms
from pyvarbridge.models.base.filter_result import FilterResult
from pyvarbridge.models.base.forecast import Forecast
from pyvarbridge.models.base.hypothesis import HypothesisTest, Skipped
from pyvarbridge.models.base.regression_checks import first_dependence
from pyvarbridge.models.base.result import Result
from pyvarbridge.models.cointegration.johansen import Cointegration
from pyvarbridge.models.cointegration.vecm import VECM
from pyvarbridge.models.structural.responses import (
    ImpulseResponses,
    VarianceDecomposition,
)
from pyvarbridge.models.unitroot.differencing import Differencing
from pyvarbridge.models.unitroot.result import UnitRootTest
from pyvarbridge.models.unitroot.seasonality import Seasonality
from pyvarbridge.models.unitroot.transform_choice import TransformChoice
from pyvarbridge.models.updating.joint_result import JointEstimate
from pyvarbridge.models.var.estimated_var import EstimatedVAR
from pyvarbridge.models.var.fit import VARFit
from pyvarbridge.models.var.order import OrderSelection
from pyvarbridge.models.var.stability import Stability
from pyvarbridge.workflow.backtest.result import Backtest
from pyvarbridge.workflow.crosscheck.verdict import CrossCheck


@dataclass(frozen=True, eq=False, repr=False)
class Analysis(Result):
    """What `analyze` returns. A part that the data cannot support is `Skipped`.

    Attributes
    ----------
    summary
        Sentences on what the model is, why it was chosen, and how it forecast.
    cautions
        Sentences on what to be wary of. Where an option helps, they end with it.
    notes
        Sentences on how the table was changed on the way in.
    transform_choice
        The evidence behind ``transform="auto"``, or None.
    differencing
        ADF tests of each series, at each number of differences.
    order_selection
        The information criteria for each number of lags.
    fit
        The VAR. Beside a `vecm`, it is the VAR in the same levels without the rank, and
        serves only the lag criteria and the causality tests.
    vecm
        The error-correction model, if a rank was asked for.
    stability
        OLS-CUSUM tests of the equations, or None where they do not apply.
    granger, instantaneous
        Tests of each series against all the others, by its name.
    granger_table
        A Granger test for each ordered pair of series.
    diagnostics
        Tests of the residuals for normality, autocorrelation and changing variance.
    acf, pacf
        The residuals' autocorrelations and partial autocorrelations.
    updated
        The updated VAR on the fitted rows.
    forecast
        The VAR's forecast.
    stationarity
        Phillips-Perron and KPSS tests of the series as they are modelled.
    cointegration
        Johansen's tests, on the series before their last difference.
    irf
        The ``"orthogonal"``, ``"cumulative"`` and ``"plain"`` impulse responses.
    fevd
        The decomposition of the forecast errors' variance.
    nowcast
        Estimates of the values that are missing after the last complete row.
    learning
        Joint estimation of the coefficients over the later rows.
    backtest
        Forecasts from rolling origins, by a model that was identified on the first
        rows.
    crosscheck
        The comparison of R's numbers with Python's.
    options, versions, data_hash
        What a reader needs to repeat the analysis.
    adaptive
        The adaptive method's forecast.
    seasonality
        The test for seasons, under ``season="auto"`` or if it finds seasons for which
        the model has no dummies. Otherwise it is None.
    """

    summary: tuple[str, ...]
    cautions: tuple[str, ...]
    notes: tuple[str, ...]
    transform_choice: TransformChoice | None
    differencing: Differencing | Skipped
    order_selection: OrderSelection | Skipped
    fit: VARFit
    vecm: VECM | None
    stability: Stability | None
    granger: dict[Hashable, HypothesisTest]
    instantaneous: dict[Hashable, HypothesisTest]
    granger_table: pd.DataFrame
    diagnostics: dict[str, HypothesisTest | Skipped]
    acf: pd.DataFrame
    pacf: pd.DataFrame
    updated: FilterResult
    forecast: Forecast | Skipped
    stationarity: dict[str, dict[Hashable, UnitRootTest]] | Skipped
    cointegration: Cointegration | Skipped
    irf: dict[str, ImpulseResponses] | Skipped
    fevd: VarianceDecomposition | Skipped
    nowcast: pd.DataFrame | Skipped
    learning: JointEstimate | Skipped
    backtest: Backtest | Skipped
    crosscheck: CrossCheck
    options: dict[str, object]
    versions: dict[str, str]
    data_hash: str
    adaptive: Forecast | Skipped
    seasonality: Seasonality | None

    @property
    def model(self) -> EstimatedVAR:
        """What was tested, followed and forecast: `fit`, or the VECM in its levels."""
        return self.fit if self.vecm is None else self.vecm.to_var()

    @property
    def _omits_seasons(self) -> bool:
        """Whether some series has seasons for which the model has no terms."""
        period = None if self.seasonality is None else self.seasonality.season
        if period in (None, self.fit.season):
            return False
        if not self.fit.exog_names:
            return True
        # Seasonal dummies or waves among the exogenous series repeat ours exactly.
        spec = self.fit._spec
        seasons = Terms("const", period).on(self.fit._problem.index)
        columns = np.hstack(
            [seasons.matrix(spec.lags, spec.nobs), spec.exog[spec.lags :]]
        )
        return first_dependence(columns) is None

    def _contents(self) -> Mapping[str, object]:
        return {
            **super()._contents(),
            "granger_table": self.granger_table.to_dict("records"),
            "data": self.fit.data,
            "transformed": self.fit.transformed,
        }

    def _headline(self) -> str:
        warned = [f"Caution: {caution}" for caution in self.cautions]
        return "\n".join([*self.summary, self.crosscheck.summary, *warned, *self.notes])
