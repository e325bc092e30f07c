"""Identify a VAR in R, keep it current in Python, and check that the two agree."""

from pyvarbridge import datasets
from pyvarbridge.core.errors import (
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
)
from pyvarbridge.core.version import __version__
from pyvarbridge.io.tables import read_table
from pyvarbridge.models.filtering import FilterResult, filter_var
from pyvarbridge.models.fit import VARFit, fit_var
from pyvarbridge.models.forecast import Forecast
from pyvarbridge.models.hypothesis import HypothesisTest, Skipped
from pyvarbridge.models.order import OrderSelection, select_order
from pyvarbridge.models.process import VARProcess
from pyvarbridge.models.unitroot import Differencing, UnitRootTest, adf
from pyvarbridge.report.write import write_report
from pyvarbridge.workflow.analysis import Analysis, analyze
from pyvarbridge.workflow.crosscheck import CrossCheck, crosscheck

__all__ = [
    "Analysis",
    "CrossCheck",
    "DataError",
    "DataWarning",
    "Differencing",
    "DivergenceError",
    "FilterResult",
    "Forecast",
    "HypothesisTest",
    "OrderSelection",
    "PyVarBridgeError",
    "PyVarBridgeWarning",
    "RError",
    "RUnavailableError",
    "RWarning",
    "ShortSampleError",
    "Skipped",
    "StabilityWarning",
    "UnitRootTest",
    "VARFit",
    "VARProcess",
    "__version__",
    "adf",
    "analyze",
    "crosscheck",
    "datasets",
    "filter_var",
    "fit_var",
    "read_table",
    "select_order",
    "write_report",
]
