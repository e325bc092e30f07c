"""The types that functions return, for annotations. None is made by hand."""

from pyvarbridge.batches.groups import Batch
from pyvarbridge.models.base.equations import Equations
from pyvarbridge.models.base.filter_result import FilterResult
from pyvarbridge.models.base.forecast import Forecast
from pyvarbridge.models.base.hypothesis import BootstrapTest, HypothesisTest, Skipped
from pyvarbridge.models.base.summary import Summary
from pyvarbridge.models.cointegration.johansen import Cointegration
from pyvarbridge.models.cointegration.restrictions import RestrictionTest
from pyvarbridge.models.cointegration.vecm import VECM, UnrestrictedVECM
from pyvarbridge.models.news.result import News
from pyvarbridge.models.nowcast.result import Nowcast
from pyvarbridge.models.star.model import STARFit, STARResult
from pyvarbridge.models.statespace.maximum import Maximum
from pyvarbridge.models.statespace.model import StateSpaceFit
from pyvarbridge.models.statespace.sampling import Posterior
from pyvarbridge.models.statespace.smoothed import SmoothResult
from pyvarbridge.models.structural.model import StructuralVAR
from pyvarbridge.models.structural.responses import (
    ImpulseResponses,
    VarianceDecomposition,
)
from pyvarbridge.models.unitroot.detrended import BreakTest
from pyvarbridge.models.unitroot.differencing import Differencing
from pyvarbridge.models.unitroot.result import UnitRootTest
from pyvarbridge.models.unitroot.seasonality import Seasonality
from pyvarbridge.models.unitroot.transform_choice import TransformChoice
from pyvarbridge.models.updating.joint_result import JointEstimate
from pyvarbridge.models.updating.update_report import UpdateReport
from pyvarbridge.models.var.estimated_var import EstimatedVAR, NoisyVAR
from pyvarbridge.models.var.fit import VARFit
from pyvarbridge.models.var.order import OrderSelection
from pyvarbridge.models.var.stability import Stability
from pyvarbridge.workflow.analysis.beside_statsmodels import StatsmodelsComparison
from pyvarbridge.workflow.analysis.result import Analysis
from pyvarbridge.workflow.backtest.nowcast_result import NowcastBacktest
from pyvarbridge.workflow.backtest.result import Backtest
from pyvarbridge.workflow.columns.result import FilteredColumns
from pyvarbridge.workflow.crosscheck.verdict import CrossCheck
from pyvarbridge.workflow.papers.reproduction import Reproduction
from pyvarbridge.workflow.port.result import Port

__all__ = [
    "Analysis",
    "Backtest",
    "Batch",
    "BootstrapTest",
    "BreakTest",
    "Cointegration",
    "CrossCheck",
    "Differencing",
    "Equations",
    "EstimatedVAR",
    "FilterResult",
    "FilteredColumns",
    "Forecast",
    "HypothesisTest",
    "ImpulseResponses",
    "JointEstimate",
    "Maximum",
    "News",
    "NoisyVAR",
    "Nowcast",
    "NowcastBacktest",
    "OrderSelection",
    "Port",
    "Posterior",
    "Reproduction",
    "RestrictionTest",
    "STARFit",
    "STARResult",
    "Seasonality",
    "Skipped",
    "SmoothResult",
    "Stability",
    "StateSpaceFit",
    "StatsmodelsComparison",
    "StructuralVAR",
    "Summary",
    "TransformChoice",
    "UnitRootTest",
    "UpdateReport",
    "UnrestrictedVECM",
    "VARFit",
    "VECM",
    "VarianceDecomposition",
]
