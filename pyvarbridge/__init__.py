"""Identify a VAR in R, keep it current in Python, and check that the two agree."""

from pyvarbridge import datasets
from pyvarbridge.core.errors import (
    ConflictError,
    ConvergenceWarning,
    DataError,
    DataWarning,
    DivergenceError,
    PyVarBridgeError,
    PyVarBridgeWarning,
    RError,
    RUnavailableError,
    RWarning,
    ShortSampleError,
    StabilityWarning,
    SurpriseWarning,
)
from pyvarbridge.core.version import __version__
from pyvarbridge.io.tables import read_table
from pyvarbridge.models.changes import UpdateReport
from pyvarbridge.models.cointegration import Cointegration, johansen
from pyvarbridge.models.estimated import EstimatedVAR
from pyvarbridge.models.filter_result import FilterResult, SmoothResult
from pyvarbridge.models.filtering import filter_var
from pyvarbridge.models.fit import VARFit, fit_var
from pyvarbridge.models.forecast import Forecast
from pyvarbridge.models.hypothesis import HypothesisTest, Skipped
from pyvarbridge.models.joint import JointEstimate, joint_estimate
from pyvarbridge.models.order import OrderSelection, select_order
from pyvarbridge.models.priors import Minnesota
from pyvarbridge.models.process import VARProcess
from pyvarbridge.models.r_export import write_rds
from pyvarbridge.models.r_import import from_r, read_rds
from pyvarbridge.models.responses import ImpulseResponses, VarianceDecomposition
from pyvarbridge.models.star import STAR, STARResult
from pyvarbridge.models.star_fit import STARFit
from pyvarbridge.models.statespace import StateSpace
from pyvarbridge.models.stationarity import kpss, phillips_perron
from pyvarbridge.models.unitroot import Differencing, UnitRootTest, adf
from pyvarbridge.models.updated import UpdatedVAR, load, update_file
from pyvarbridge.models.variances import StateSpaceFit
from pyvarbridge.report.replay import write_replay
from pyvarbridge.report.write import write_report
from pyvarbridge.workflow.analysis import Analysis, analyze
from pyvarbridge.workflow.backtest import Backtest, backtest
from pyvarbridge.workflow.columns import FilteredColumns, filter_columns
from pyvarbridge.workflow.comparison import CrossCheck
from pyvarbridge.workflow.conventions import StatsmodelsComparison, compare_statsmodels
from pyvarbridge.workflow.crosscheck import crosscheck
from pyvarbridge.workflow.reproduction import Reproduction, reproduce

__all__ = [
    "Analysis",
    "Backtest",
    "Cointegration",
    "ConflictError",
    "ConvergenceWarning",
    "CrossCheck",
    "DataError",
    "DataWarning",
    "Differencing",
    "DivergenceError",
    "EstimatedVAR",
    "FilterResult",
    "FilteredColumns",
    "Forecast",
    "HypothesisTest",
    "ImpulseResponses",
    "JointEstimate",
    "Minnesota",
    "OrderSelection",
    "PyVarBridgeError",
    "PyVarBridgeWarning",
    "RError",
    "RUnavailableError",
    "RWarning",
    "Reproduction",
    "STAR",
    "STARFit",
    "STARResult",
    "ShortSampleError",
    "Skipped",
    "SmoothResult",
    "StabilityWarning",
    "StateSpace",
    "StateSpaceFit",
    "StatsmodelsComparison",
    "SurpriseWarning",
    "UnitRootTest",
    "UpdateReport",
    "UpdatedVAR",
    "VARFit",
    "VARProcess",
    "VarianceDecomposition",
    "__version__",
    "adf",
    "analyze",
    "backtest",
    "compare_statsmodels",
    "crosscheck",
    "datasets",
    "filter_columns",
    "filter_var",
    "fit_var",
    "from_r",
    "johansen",
    "joint_estimate",
    "kpss",
    "load",
    "phillips_perron",
    "read_rds",
    "read_table",
    "reproduce",
    "select_order",
    "update_file",
    "write_rds",
    "write_replay",
    "write_report",
]
