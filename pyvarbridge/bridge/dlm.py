"""Calls into r/dlm.R."""

import numpy as np

from pyvarbridge.bridge.session import call
from pyvarbridge.core.matrices import Array
from pyvarbridge.core.records import FilterPath, FilterSpec


def filter_var(spec: FilterSpec, observed: Array, recursion: str) -> FilterPath:
    """``dlm::dlmFilter`` and ``dlm::dlmLL``."""
    found = call("filter_var", spec=vars(spec), observed=observed, recursion=recursion)
    found["loglik"] = found["loglik"].item()
    # R's NA is a signalling NaN; arithmetic on it makes numpy warn.
    found["innovations"][np.isnan(observed)] = np.nan
    return FilterPath(**found)
