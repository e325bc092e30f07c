"""Calls into r/vars.R."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pyvarbridge.bridge.session import call
from pyvarbridge.core.records import (
    ForecastPath,
    ForecastSpec,
    OrderCriteria,
    Partition,
    Statistic,
    VAREstimate,
    VARSpec,
)

_SERIAL_TYPES = {
    "portmanteau": "PT.asymptotic",
    "adjusted_portmanteau": "PT.adjusted",
    "breusch_godfrey": "BG",
    "edgerton_shukur": "ES",
}


def estimate(spec: VARSpec) -> VAREstimate:
    """``vars::VAR``, with its ``summary`` and ``roots``."""
    found = _on_spec("estimate", spec)
    found["loglik"] = found["loglik"].item()
    found["roots"] = found["roots"] @ np.array([1, 1j])
    return VAREstimate(**found)


def select_order(spec: VARSpec) -> OrderCriteria:
    """``vars::VARselect``."""
    found = _on_spec("select_order", spec)
    return OrderCriteria(found["values"], tuple(map(int, found["selected"])))


def forecast(spec: VARSpec, request: ForecastSpec) -> ForecastPath:
    """``predict``, and ``vars::Phi`` to undo differences."""
    found = _on_spec(
        "forecast",
        spec,
        exog=request.exog,
        levels=request.levels,
        history=request.history,
        **vars(request.transform),
    )
    return ForecastPath(**found)


def granger(spec: VARSpec, groups: Sequence[Partition]) -> list[Statistic]:
    """``vars::causality``, or its F test on some of the equations."""
    numbered = [
        {"cause": np.add(cause, 1), "effect": np.add(effect, 1)}
        for cause, effect in groups
    ]
    return list(map(_statistic, _on_spec("granger", spec, groups=numbered)))


def instantaneous(spec: VARSpec, causes: Sequence[tuple[int, ...]]) -> list[Statistic]:
    """``vars::causality``."""
    numbered = [np.add(cause, 1) for cause in causes]
    return list(map(_statistic, _on_spec("instantaneous", spec, causes=numbered)))


def normality(spec: VARSpec) -> Statistic:
    """``vars::normality.test``."""
    return _statistic(_on_spec("normality", spec))


def serial(spec: VARSpec, method: str, lags: int) -> Statistic:
    """``vars::serial.test``."""
    return _statistic(_on_spec("serial", spec, type=_SERIAL_TYPES[method], lags=lags))


def arch(spec: VARSpec, lags: int) -> Statistic:
    """``vars::arch.test``."""
    return _statistic(_on_spec("arch", spec, lags=lags))


def _on_spec(function: str, spec: VARSpec, **arguments: Any) -> Any:
    fields = {"values": spec.values, "lags": spec.lags, "exog": spec.exog}
    return call(function, spec=fields | vars(spec.terms), **arguments)


def _statistic(found: dict[str, Any]) -> Statistic:
    df = tuple(map(int, found["df"]))
    return Statistic(found["value"].item(), found["pvalue"].item(), df)
