"""The R engine: this module is an `Engine`."""

from pyvarbridge.bridge.dlm import (
    estimate_variances,
    filter_var,
    forecast_states,
    smooth,
)
from pyvarbridge.bridge.urca import adf, transform
from pyvarbridge.bridge.vars import (
    arch,
    estimate,
    forecast,
    granger,
    instantaneous,
    normality,
    select_order,
    serial,
)

NAME = "r"
