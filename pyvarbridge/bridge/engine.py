"""The R engine: this module is an `Engine`."""

from pyvarbridge.bridge.dlm import (
    estimate_variances,
    filter_var,
    forecast_states,
    smooth,
)
from pyvarbridge.bridge.urca import adf, kpss, phillips_perron, transform
from pyvarbridge.bridge.vars import (
    arch,
    bootstrap_irf,
    estimate,
    fevd,
    forecast,
    granger,
    instantaneous,
    irf,
    normality,
    select_order,
    serial,
)

NAME = "r"
