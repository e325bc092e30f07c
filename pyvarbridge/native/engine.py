"""The native engine: this module is an `Engine`."""

from pyvarbridge.core.matrices import Array
from pyvarbridge.core.transforms import Transform
from pyvarbridge.filters.updated_var import filter_var
from pyvarbridge.native.causality import granger, instantaneous
from pyvarbridge.native.diagnostics import arch, normality, serial
from pyvarbridge.native.unitroot import adf
from pyvarbridge.native.var import estimate, forecast, select_order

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

NAME = "native"


def transform(values: Array, transform: Transform) -> Array:
    return transform.apply(values)
