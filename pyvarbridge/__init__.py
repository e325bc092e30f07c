"""Identify a VAR in R, keep it current in Python, and check that the two agree."""

from pyvarbridge import datasets, results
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
from pyvarbridge.models.cointegration import johansen
from pyvarbridge.models.filtering import filter_var
from pyvarbridge.models.fit import VARFit, fit_var
from pyvarbridge.models.hypothesis import Skipped
from pyvarbridge.models.joint import joint_estimate
from pyvarbridge.models.order import select_order
from pyvarbridge.models.priors import Minnesota
from pyvarbridge.models.process import VARProcess
from pyvarbridge.models.r_export import write_rds
from pyvarbridge.models.r_import import from_r, read_rds
from pyvarbridge.models.star import STAR
from pyvarbridge.models.statespace import StateSpace
from pyvarbridge.models.stationarity import kpss, phillips_perron
from pyvarbridge.models.unitroot import adf
from pyvarbridge.models.updated import UpdatedVAR, load, update_file
from pyvarbridge.report.batch import batch
from pyvarbridge.report.replay import write_replay
from pyvarbridge.report.write import write_report
from pyvarbridge.workflow.analysis import analyze
from pyvarbridge.workflow.backtest import backtest
from pyvarbridge.workflow.columns import filter_columns
from pyvarbridge.workflow.conventions import compare_statsmodels
from pyvarbridge.workflow.crosscheck import crosscheck
from pyvarbridge.workflow.reproduction import reproduce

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
    "UpdatedVAR",
    "VARFit",
    "VARProcess",
    "__version__",
    "adf",
    "analyze",
    "backtest",
    "batch",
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
    "results",
    "select_order",
    "update_file",
    "write_rds",
    "write_replay",
    "write_report",
]
