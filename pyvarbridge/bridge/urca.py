"""Calls into r/urca.R."""

from pyvarbridge.bridge.session import call
from pyvarbridge.bridge.vars import on_spec
from pyvarbridge.core.matrices import Array
from pyvarbridge.core.records import UnitRootStatistic, VARSpec
from pyvarbridge.core.terms import Terms
from pyvarbridge.core.transforms import Transform

_TYPES = {"none": "none", "const": "drift", "both": "trend"}
_SELECT = {None: "Fixed", "AIC": "AIC", "SC": "BIC"}


def transform(values: Array, transform: Transform) -> Array:
    """``diff(log(values))``."""
    if transform == Transform():
        return values.copy()
    return call("transform_series", values=values, **vars(transform))


def adf(
    series: Array, terms: Terms, lags: int, criterion: str | None
) -> UnitRootStatistic:
    """``urca::ur.df``."""
    kind, select = _TYPES[terms.deterministic], _SELECT[criterion]
    return _statistic(
        call("adf", series=series, type=kind, lags=lags, selectlags=select)
    )


def kpss(series: Array, terms: Terms, lags: int) -> UnitRootStatistic:
    """``urca::ur.kpss``."""
    return _statistic(call("kpss", series=series, trend=terms.has_trend, lags=lags))


def phillips_perron(series: Array, terms: Terms, lags: int) -> UnitRootStatistic:
    """``urca::ur.pp``."""
    found = call("phillips_perron", series=series, trend=terms.has_trend, lags=lags)
    return _statistic(found)


def johansen(spec: VARSpec, restricted: str) -> dict[str, Array]:
    """``urca::ca.jo``: eigenvalues, both tests from rank 0, and the vectors."""
    return on_spec("johansen", spec, restricted=restricted)


def levels_var(spec: VARSpec, restricted: str, rank: int) -> dict[str, Array]:
    """``vars::vec2var``: the lag matrices side by side, and the residuals."""
    return on_spec("levels_var", spec, restricted=restricted, rank=rank)


def _statistic(found: dict[str, Array]) -> UnitRootStatistic:
    return UnitRootStatistic(
        value=found["value"].item(),
        critical_values=tuple(found["critical_values"].tolist()),
        lags=int(found["lags"].item()),
        nobs=int(found["nobs"].item()),
    )
