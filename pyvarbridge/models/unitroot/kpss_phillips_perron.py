"""The KPSS and Phillips-Perron tests, which allow for autocorrelation by a window."""

from dataclasses import replace
from typing import Any

import numpy as np

from pyvarbridge.core.options import check_choice
from pyvarbridge.core.terms import Terms
from pyvarbridge.models.base.engine import Engine, get_engine
from pyvarbridge.models.base.equations import Equations
from pyvarbridge.models.base.recipe import repeatable
from pyvarbridge.models.unitroot import caveats
from pyvarbridge.models.unitroot.dickey_fuller import check_convention
from pyvarbridge.models.unitroot.result import (
    UnitRootTest,
    check_testable,
    constant_or_trend,
    require_rows,
    single_series,
    unit_root_test,
    unread,
    window,
)
from pyvarbridge.native.unitroot import tables
from pyvarbridge.native.unitroot import tests as native

_KPSS_LEAST_ROWS = 25


@repeatable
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
    values, name, terms, width = _checked(series, deterministic, lags, 0)
    chosen = get_engine(engine)
    found = chosen.run(native.kpss, values, terms, width)
    notes = caveats.beyond_table_notes(len(values), _KPSS_LEAST_ROWS)
    notes += caveats.window_notes(len(values), width)
    return replace(
        unit_root_test("KPSS", name, terms, found, chosen),
        null=f"{name} is stationary" + " around a trend" * terms.has_trend,
        pvalue_method="interpolated in the KPSS table, which spans 0.01 to 0.1",
        notes=tuple(notes),
        _pvalue_ends=(0.01, 0.1),
    )


@repeatable
def phillips_perron(
    series: Any,
    *,
    deterministic: str = "const",
    lags: int | str = "short",
    statistic: str = "tau",
    convention: str = "urca",
    engine: str = "auto",
) -> UnitRootTest:
    """The Phillips-Perron test, as ``urca::ur.pp`` computes it.

    `statistic` is ``"tau"`` or ``"alpha"``. With ``convention="tseries"``, which needs
    ``deterministic="both"``, the statistic and the p-value are those of ``pp.test``.
    The other options are those of `kpss`.
    """
    check_choice("statistic", statistic, ("tau", "alpha"))
    values, name, terms, width = _checked(series, deterministic, lags, 1)
    check_convention(convention, terms)
    chosen, rows = get_engine(engine), len(values) - 1
    if (statistic, convention) == ("tau", "urca"):
        test = perron_tau(series, chosen, deterministic, width)
    else:
        value = chosen.run(
            native.perron_statistic, values, terms, width, statistic, convention
        )
        title = f"Phillips-Perron Z-{statistic}"
        test = unit_root_test(title, name, terms, unread(value, width, rows), chosen)
        points = tables.percentiles(statistic, terms.deterministic, rows)
        test = test._read_from(points, tables.PERCENTILES, "Fuller's table")
    notes = caveats.beyond_table_notes(len(values), tables.FULLER_SIZES[0])
    if statistic == "alpha":  # Z-tau keeps its size with a long window.
        notes += caveats.window_notes(len(values), width)
    notes += caveats.drift_notes(values, terms)
    test = replace(test, notes=tuple(notes))
    if convention == "tseries":
        return test
    table, z = chosen.run(native.perron_regression, values, terms, width)
    labels = ["const", "level.l1", "trend"][: 1 + terms.count]
    return replace(
        test,
        regression=Equations._of(table, ["level"], labels, True),
        auxiliary=dict(zip(("Z-tau of const", "Z-tau of trend"), z.tolist())),
    )


def perron_tau(
    series: Any, engine: Engine, deterministic: str = "const", lags: int | str = "short"
) -> UnitRootTest:
    """Z-tau alone, without its regression."""
    values, name, terms, width = _checked(series, deterministic, lags, 1)
    found = engine.run(native.phillips_perron, values, terms, width)
    return unit_root_test("Phillips-Perron", name, terms, found, engine)


def _checked(
    series: Any, deterministic: str, lags: int | str, lost: int
) -> tuple[np.ndarray, str, Terms, int]:
    """`lost` is 1 for the test that regresses on a lag; ur.pp also needs a window."""
    terms = constant_or_trend(deterministic)
    values, name = single_series(series)
    width = window(lags, len(values) - lost, lost)
    needed = max(width + lost + 2, terms.count + 4)
    require_rows(len(values), needed, f"With a window of {width}")
    check_testable(values, name, terms, 0)
    return values, name, terms, width
