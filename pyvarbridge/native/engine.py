"""The native engine: this module is an `Engine`."""

from pyvarbridge.core.matrices import Array
from pyvarbridge.core.transforms import Transform
from pyvarbridge.filters.updated_var import filter_var, forecast_states, smooth
from pyvarbridge.native.statespace import estimate_variances
from pyvarbridge.native.unitroot import adf, kpss, phillips_perron
from pyvarbridge.native.var.causality import granger, instantaneous
from pyvarbridge.native.var.diagnostics import arch, normality, serial
from pyvarbridge.native.var.estimation import estimate, forecast, select_order
from pyvarbridge.native.var.responses import bootstrap_irf, fevd, irf

NAME = "native"


def transform(values: Array, transform: Transform) -> Array:
    return transform.apply(values)
