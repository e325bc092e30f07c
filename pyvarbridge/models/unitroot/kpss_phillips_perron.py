"""The KPSS and Phillips-Perron tests, which allow for autocorrelation by a window."""

from dataclasses import replace
from typing import Any

import numpy as np

from pyvarbridge.core.errors import ShortSampleError
from pyvarbridge.core.options import check_choice, check_count
from pyvarbridge.core.terms import Terms
from pyvarbridge.models.base.engine import get_engine
from pyvarbridge.models.unitroot.result import (
    UnitRootTest,
    check_testable,
    single_series,
    unit_root_test,
)
from pyvarbridge.native import unitroot as native

_WINDOWS = {"short": 4, "long": 12}


def kpss(
    series: Any,
    *,
    deterministic: str = "const",
    lags: int | str = "short",
    engine: str = "auto",
) -> UnitRootTest:
    """The KPSS test, as ``urca::ur.kpss`` computes it. Its null is stationarity.

    `deterministic` is ``"const"``, or ``"both"`` (also ``"trend"``) for a constant and
    a trend. `lags` is a number, ``"short"`` for 4 (n / 100)^(1/4), or ``"long"`` for
    three times that. The p-value is read from the table, so it stops at 0.01 and 0.1.
    """
    values, name, terms, window = _checked(series, deterministic, lags, 0)
    chosen = get_engine(engine)
    found = chosen.run(native.kpss, values, terms, window)
    return replace(
        unit_root_test("KPSS", name, terms, found, chosen),
        null=f"{name} is stationary" + " around a trend" * terms.has_trend,
        pvalue_method="interpolated in the KPSS table, which spans 0.01 to 0.1",
    )


def phillips_perron(
    series: Any,
    *,
    deterministic: str = "const",
    lags: int | str = "short",
    engine: str = "auto",
) -> UnitRootTest:
    """The Phillips-Perron test, as ``urca::ur.pp(type = "Z-tau")`` computes it.

    The options are those of `kpss`.
    """
    values, name, terms, window = _checked(series, deterministic, lags, 1)
    chosen = get_engine(engine)
    found = chosen.run(native.phillips_perron, values, terms, window)
    return unit_root_test("Phillips-Perron", name, terms, found, chosen)


def _checked(
    series: Any, deterministic: str, lags: int | str, lost: int
) -> tuple[np.ndarray, str, Terms, int]:
    """`lost` is 1 for the test that regresses on a lag; ur.pp also needs a window."""
    check_choice("deterministic", deterministic, ("const", "trend", "both"))
    terms = Terms("const" if deterministic == "const" else "both")
    values, name = single_series(series)
    if isinstance(lags, str):
        factor = _WINDOWS[check_choice("lags", lags, list(_WINDOWS))]
        lags = max(1, int(factor * ((len(values) - lost) / 100) ** 0.25))
    window = check_count("lags", lags, lost)
    needed = max(window + lost + 2, terms.count + 4)
    if len(values) < needed:
        raise ShortSampleError(
            f"With a window of {window}, the test needs at least {needed} rows, and "
            f"there are {len(values)}. Give more rows, or fewer lags."
        )
    check_testable(values, name, terms, 0)
    return values, name, terms, window
