"""The types that functions return, for annotations. None is made by hand."""

from pyvarbridge.models.changes import UpdateReport
from pyvarbridge.models.cointegration import Cointegration
from pyvarbridge.models.estimated import EstimatedVAR
from pyvarbridge.models.filter_result import FilterResult, SmoothResult
from pyvarbridge.models.fit import VARFit
from pyvarbridge.models.forecast import Forecast
from pyvarbridge.models.hypothesis import HypothesisTest, Skipped
from pyvarbridge.models.joint import JointEstimate
from pyvarbridge.models.order import OrderSelection
from pyvarbridge.models.responses import ImpulseResponses, VarianceDecomposition
from pyvarbridge.models.star import STARResult
from pyvarbridge.models.star_fit import STARFit
from pyvarbridge.models.unitroot import Differencing, UnitRootTest
from pyvarbridge.models.variances import StateSpaceFit
from pyvarbridge.report.batch import Batch
from pyvarbridge.workflow.analysis import Analysis
from pyvarbridge.workflow.backtest import Backtest
from pyvarbridge.workflow.columns import FilteredColumns
from pyvarbridge.workflow.comparison import CrossCheck
from pyvarbridge.workflow.conventions import StatsmodelsComparison
from pyvarbridge.workflow.reproduction import Reproduction

__all__ = [
    "Analysis",
    "Backtest",
    "Batch",
    "Cointegration",
    "CrossCheck",
    "Differencing",
    "EstimatedVAR",
    "FilterResult",
    "FilteredColumns",
    "Forecast",
    "HypothesisTest",
    "ImpulseResponses",
    "JointEstimate",
    "OrderSelection",
    "Reproduction",
    "STARFit",
    "STARResult",
    "Skipped",
    "SmoothResult",
    "StateSpaceFit",
    "StatsmodelsComparison",
    "UnitRootTest",
    "UpdateReport",
    "VARFit",
    "VarianceDecomposition",
]
