"""Calls into r/dlm.R."""

import numpy as np

from pyvarbridge.bridge.session import call
from pyvarbridge.core.matrices import Array
from pyvarbridge.core.records import FilterPath, FilterSpec, LearningPath, LearningSpec


def filter_var(spec: FilterSpec, observed: Array, recursion: str) -> FilterPath:
    """``dlm::dlmFilter`` and ``dlm::dlmLL``."""
    found = call("filter_var", spec=vars(spec), observed=observed, recursion=recursion)
    found["loglik"] = found["loglik"].item()
    # R's NA is a signalling NaN; arithmetic on it makes numpy warn.
    found["innovations"][np.isnan(observed)] = np.nan
    return FilterPath(**found)


def learn_coefficients(spec: LearningSpec) -> LearningPath:
    """``dlm::dlmFilter`` with a time-varying ``FF``."""
    found = call("learn_coefficients", **vars(spec))
    shape = (-1, *spec.mean.shape)
    params, std = found["params"].reshape(shape), found["std"].reshape(shape)
    return LearningPath(params, std, found["loglik"].item())
