"""Calls into r/vars.R."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from pyvarbridge.bridge.session import call
from pyvarbridge.core.matrices import Array
from pyvarbridge.core.records import (
    ForecastPath,
    ForecastSpec,
    OrderCriteria,
    Partition,
    ResponseSpec,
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
    return as_estimate(on_spec("estimate", spec))


def as_estimate(found: dict[str, Any]) -> VAREstimate:
    found["loglik"] = found["loglik"].item()
    found["roots"] = found["roots"] @ np.array([1, 1j])
    return VAREstimate(**found)


def select_order(spec: VARSpec) -> OrderCriteria:
    """``vars::VARselect``."""
    found = on_spec("select_order", spec)
    return OrderCriteria(found["values"], tuple(map(int, found["selected"])))


def forecast(spec: VARSpec, request: ForecastSpec) -> ForecastPath:
    """``predict``, and ``vars::Phi`` to undo differences."""
    found = on_spec(
        "forecast",
        spec,
        exog=request.exog,
        levels=request.levels,
        history=request.history,
        **vars(request.transform),
    )
    return ForecastPath(**found)


def irf(spec: VARSpec, request: ResponseSpec) -> Array:
    """``vars::irf``."""
    return on_spec("impulse_responses", spec, **vars(request))


def bootstrap_irf(
    spec: VARSpec, request: ResponseSpec, runs: int, seed: int
) -> Iterator[Array]:
    """The draws of ``vars::irf(boot = TRUE, seed = seed)``.

    R cannot be interrupted, so it returns after each batch, with its generator's state.
    """
    state, batch = np.array([seed]), max(1, 20_000 // (spec.nobs * spec.size + 800))
    for done in range(0, runs, batch):
        count = min(batch, runs - done)
        found = on_spec("bootstrap", spec, runs=count, state=state, **vars(request))
        state = found["state"]
        yield np.array(found["draws"])


def fevd(spec: VARSpec, steps: int) -> Array:
    """``vars::fevd``."""
    return on_spec("variance_shares", spec, steps=steps)


def granger(spec: VARSpec, groups: Sequence[Partition]) -> list[Statistic]:
    """``vars::causality``, or its F test on some of the equations."""
    numbered = [
        {"cause": np.add(cause, 1), "effect": np.add(effect, 1)}
        for cause, effect in groups
    ]
    return list(map(_statistic, on_spec("granger", spec, groups=numbered)))


def instantaneous(spec: VARSpec, causes: Sequence[tuple[int, ...]]) -> list[Statistic]:
    """``vars::causality``."""
    numbered = [np.add(cause, 1) for cause in causes]
    return list(map(_statistic, on_spec("instantaneous", spec, causes=numbered)))


def normality(spec: VARSpec) -> Statistic:
    """``vars::normality.test``."""
    return _statistic(on_spec("normality", spec))


def serial(spec: VARSpec, method: str, lags: int) -> Statistic:
    """``vars::serial.test``."""
    return _statistic(on_spec("serial", spec, type=_SERIAL_TYPES[method], lags=lags))


def arch(spec: VARSpec, lags: int) -> Statistic:
    """``vars::arch.test``."""
    return _statistic(on_spec("arch", spec, lags=lags))


def on_spec(function: str, spec: VARSpec, **arguments: Any) -> Any:
    fields = {"values": spec.values, "lags": spec.lags, "exog": spec.exog}
    return call(function, spec=fields | vars(spec.terms), **arguments)


def _statistic(found: dict[str, Any]) -> Statistic:
    df = tuple(map(int, found["df"]))
    return Statistic(found["value"].item(), found["pvalue"].item(), df)
