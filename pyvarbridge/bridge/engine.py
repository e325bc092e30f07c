"""The R engine: this module is an `Engine`."""

from pyvarbridge.bridge.dlm import filter_var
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

__all__ = [
    "NAME",
    "adf",
    "arch",
    "estimate",
    "filter_var",
    "forecast",
    "granger",
    "instantaneous",
    "normality",
    "select_order",
    "serial",
    "transform",
]

NAME = "r"
