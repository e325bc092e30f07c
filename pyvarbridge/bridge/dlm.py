"""Calls into r/dlm.R."""

from typing import Any

import numpy as np

from pyvarbridge.bridge.session import call
from pyvarbridge.core.matrices import Array
from pyvarbridge.core.records import (
    FilterPath,
    FilterSpec,
    LearningPath,
    LearningSpec,
    Optimum,
    SmoothedPath,
    VarianceSearch,
)


def filter_var(spec: FilterSpec, observed: Array, recursion: str) -> FilterPath:
    """``dlm::dlmFilter`` and ``dlm::dlmLL``."""
    return FilterPath(**_filtered(spec, observed, recursion=recursion))


def smooth(spec: FilterSpec, observed: Array) -> SmoothedPath:
    """``dlm::dlmSmooth``."""
    return SmoothedPath(**_filtered(spec, observed, smooth=True))


def forecast_states(
    spec: FilterSpec, observed: Array, steps: int
) -> tuple[Array, Array]:
    """``dlm::dlmForecast``; or, as that takes no changing model, more of the filter."""
    if any(len(x) > 1 for x in (spec.coefs, spec.state_cov, spec.design, spec.noise)):
        missing = np.full((steps, observed.shape[1]), np.nan)
        found = _filtered(spec, np.vstack([observed, missing]))
        return found["predicted"][-steps:], found["predicted_cov"][-steps:]
    found = _filtered(spec, observed, steps=steps)
    return found["ahead"], found["ahead_cov"]


def estimate_variances(
    spec: FilterSpec, observed: Array, search: VarianceSearch
) -> Optimum:
    """``dlm::dlmMLE``."""
    settings = vars(search) | {"free": search.free + 1}
    found = call("estimate_variances", spec=vars(spec), observed=observed, **settings)
    return Optimum(found["point"], found["code"].item() == 0, found["message"][0])


def _filtered(spec: FilterSpec, observed: Array, **options: Any) -> dict[str, Any]:
    found = call("filter_var", spec=vars(spec), observed=observed, **options)
    # R's NA is a signalling NaN; arithmetic on it makes numpy warn.
    found["innovations"][np.isnan(observed)] = np.nan
    return found | {"loglik": found["loglik"].item()}


def learn_coefficients(spec: LearningSpec) -> LearningPath:
    """``dlm::dlmFilter`` with a time-varying ``FF``."""
    found = call("learn_coefficients", **vars(spec))
    shape = (-1, *spec.mean.shape)
    params, std = found["params"].reshape(shape), found["std"].reshape(shape)
    return LearningPath(params, std, found["loglik"].item())
