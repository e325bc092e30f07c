"""The public names, which the package gives out as its own."""

from pyvarbridge import datasets, results
from pyvarbridge.batches.groups import batch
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
from pyvarbridge.models.base.hypothesis import Skipped
from pyvarbridge.models.cointegration.johansen import johansen
from pyvarbridge.models.cointegration.residual_based import phillips_ouliaris
from pyvarbridge.models.interop.from_r import from_r, read_rds
from pyvarbridge.models.interop.to_r import write_rds
from pyvarbridge.models.nowcast.forecasts import nowcast
from pyvarbridge.models.star.model import STAR
from pyvarbridge.models.statespace.model import StateSpace
from pyvarbridge.models.unitroot.detrended import dfgls, schmidt_phillips, zivot_andrews
from pyvarbridge.models.unitroot.dickey_fuller import adf
from pyvarbridge.models.unitroot.kpss_phillips_perron import kpss, phillips_perron
from pyvarbridge.models.unitroot.neighbours import box_test, granger_test, ndiffs
from pyvarbridge.models.updating.automatic_forecast import forecast
from pyvarbridge.models.updating.joint import joint_estimate
from pyvarbridge.models.updating.mixed.updated_nowcast import UpdatedNowcast
from pyvarbridge.models.updating.priors import Minnesota
from pyvarbridge.models.updating.saved_models import load, update_file
from pyvarbridge.models.updating.updated_var import UpdatedVAR
from pyvarbridge.models.var.filtering import filter_var, forecast_var
from pyvarbridge.models.var.fit import VARFit
from pyvarbridge.models.var.fitting import fit_var
from pyvarbridge.models.var.order import select_order
from pyvarbridge.models.var.process import VARProcess
from pyvarbridge.report.porting import port
from pyvarbridge.report.replay import write_replay
from pyvarbridge.report.write import write_report
from pyvarbridge.workflow.analysis.analyze import analyze, crosscheck
from pyvarbridge.workflow.analysis.beside_statsmodels import compare_statsmodels
from pyvarbridge.workflow.backtest.rolling import backtest
from pyvarbridge.workflow.columns.filtering import filter_columns
from pyvarbridge.workflow.papers.reproduction import reproduce

__all__ = [
    "ConflictError",
    "ConvergenceWarning",
    "DataError",
    "DataWarning",
    "DivergenceError",
    "Minnesota",
    "PyVarBridgeError",
    "PyVarBridgeWarning",
    "RError",
    "RUnavailableError",
    "RWarning",
    "STAR",
    "ShortSampleError",
    "Skipped",
    "StabilityWarning",
    "StateSpace",
    "SurpriseWarning",
    "UpdatedNowcast",
    "UpdatedVAR",
    "VARFit",
    "VARProcess",
    "__version__",
    "adf",
    "analyze",
    "backtest",
    "batch",
    "box_test",
    "compare_statsmodels",
    "crosscheck",
    "datasets",
    "dfgls",
    "filter_columns",
    "filter_var",
    "fit_var",
    "forecast",
    "forecast_var",
    "from_r",
    "granger_test",
    "johansen",
    "joint_estimate",
    "kpss",
    "load",
    "ndiffs",
    "nowcast",
    "phillips_ouliaris",
    "phillips_perron",
    "port",
    "read_rds",
    "read_table",
    "reproduce",
    "results",
    "schmidt_phillips",
    "select_order",
    "update_file",
    "write_rds",
    "write_replay",
    "write_report",
    "zivot_andrews",
]
