"""Calls into r/urca.R."""

from pyvarbridge.bridge.session import call
from pyvarbridge.core.matrices import Array
from pyvarbridge.core.records import UnitRootStatistic
from pyvarbridge.core.terms import Terms
from pyvarbridge.core.transforms import Transform

_TYPES = {"none": "none", "const": "drift", "both": "trend"}
_SELECT = {None: "Fixed", "AIC": "AIC", "SC": "BIC"}


def transform(values: Array, transform: Transform) -> Array:
    """``diff(log(values))``."""
    return call("transform_series", values=values, **vars(transform))


def adf(
    series: Array, terms: Terms, lags: int, criterion: str | None
) -> UnitRootStatistic:
    """``urca::ur.df``."""
    found = call(
        "adf",
        series=series,
        type=_TYPES[terms.deterministic],
        lags=lags,
        selectlags=_SELECT[criterion],
    )
    return UnitRootStatistic(
        value=found["value"].item(),
        critical_values=tuple(found["critical_values"].tolist()),
        lags=int(found["lags"].item()),
        nobs=int(found["nobs"].item()),
    )
