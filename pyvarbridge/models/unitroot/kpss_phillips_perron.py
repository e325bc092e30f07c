"""The KPSS and Phillips-Perron tests, which allow for autocorrelation by a window."""

from dataclasses import replace
from typing import NamedTuple

from pyvarbridge.core.inputs import TableLike
from pyvarbridge.core.matrices import Array
from pyvarbridge.core.options import EngineOption, check_choice
from pyvarbridge.core.terms import Terms
from pyvarbridge.models.base.engine import Engine, get_engine
from pyvarbridge.models.base.equations import Equations
from pyvarbridge.models.base.recipe import repeatable
from pyvarbridge.models.unitroot import caveats
from pyvarbridge.models.unitroot.checks import (
    ConstantOrTrend,
    WindowWord,
    check_testable,
    checked_terms_with_constant,
    checked_window,
    require_rows,
    single_series,
)
from pyvarbridge.models.unitroot.dickey_fuller import check_convention
from pyvarbridge.models.unitroot.result import UnitRootTest, bare_statistic, label_test
from pyvarbridge.native.unitroot import tables
from pyvarbridge.native.unitroot import tests as native
from pyvarbridge.native.unitroot.tables import PerronStatistic
from pyvarbridge.native.unitroot.tests import PackageConvention

_KPSS_LEAST_ROWS = 25


class _CheckedInput(NamedTuple):
    values: Array
    name: str
    terms: Terms
    window: int


@repeatable
def kpss(
    series: TableLike,
    *,
    deterministic: ConstantOrTrend = "const",
    lags: int | WindowWord = "short",
    engine: EngineOption = "auto",
) -> UnitRootTest:
    """Test the null that a series is stationary, as ``urca::ur.kpss`` does.

    Parameters
    ----------
    series
        One series, without gaps.
    deterministic
        ``"const"``, or ``"both"`` (also ``"trend"``) for a constant and a trend.
    lags
        The window of the long-run variance: a number, ``"short"`` for
        4 (n / 100)^(1/4), or ``"long"`` for three times that.
    engine
        ``"r"``, ``"native"``, or ``"auto"`` for R where it is available.

    Returns
    -------
    UnitRootTest
        A rejection is evidence of a unit root. The p-value is interpolated in the
        table, so it stops at 0.01 and 0.1.

    Raises
    ------
    ShortSampleError
        If there are too few rows for the lags.

    Examples
    --------
    >>> import pyvarbridge as pvb
    >>> crops = pvb.datasets.kenya_agriculture()["Crops"]
    >>> test = pvb.kpss(crops)
    >>> round(test.statistic, 3), test.critical_values["5%"], test.rejected
    (0.793, 0.463, True)
    """
    values, name, terms, window = _check_input(series, deterministic, lags, rows_lost=0)
    chosen = get_engine(engine)
    found = chosen.run(native.kpss, values, terms, window)
    around = " around a trend" if terms.has_trend else ""
    notes = caveats.beyond_table_notes(len(values), _KPSS_LEAST_ROWS)
    notes += caveats.window_notes(len(values), window)
    return replace(
        label_test("KPSS", name, terms, found, chosen),
        null=f"{name} is stationary{around}",
        pvalue_method="interpolated in the KPSS table, which spans 0.01 to 0.1",
        notes=tuple(notes),
        _pvalue_ends=(0.01, 0.1),
    )


@repeatable
def phillips_perron(
    series: TableLike,
    *,
    deterministic: ConstantOrTrend = "const",
    lags: int | WindowWord = "short",
    statistic: PerronStatistic = "tau",
    convention: PackageConvention = "urca",
    engine: EngineOption = "auto",
) -> UnitRootTest:
    """Test for a unit root by the Phillips-Perron test, as ``urca::ur.pp`` does.

    Parameters
    ----------
    series
        One series, without gaps.
    deterministic
        ``"const"``, or ``"both"`` (also ``"trend"``) for a constant and a trend.
    lags
        The window of the long-run variance: a number, ``"short"`` for
        4 (n / 100)^(1/4), or ``"long"`` for three times that.
    statistic
        ``"tau"`` for Z-tau, or ``"alpha"`` for Z-alpha.
    convention
        ``"urca"``, or ``"tseries"`` for the statistic and the p-value of
        ``tseries::pp.test``. The second needs ``deterministic="both"``.
    engine
        ``"r"``, ``"native"``, or ``"auto"`` for R where it is available.

    Returns
    -------
    UnitRootTest
        A rejection is evidence that the series is stationary. By urca's convention,
        `auxiliary` holds the statistics of the constant and the trend.

    Raises
    ------
    ShortSampleError
        If there are too few rows for the lags.

    Examples
    --------
    >>> import pyvarbridge as pvb
    >>> crops = pvb.datasets.kenya_agriculture()["Crops"]
    >>> test = pvb.phillips_perron(crops, deterministic="both")
    >>> round(test.statistic, 3), test.rejected
    (-2.39, False)
    """
    check_choice("statistic", statistic, ("tau", "alpha"))
    values, name, terms, window = _check_input(series, deterministic, lags, rows_lost=1)
    check_convention(convention, terms)
    chosen = get_engine(engine)
    if statistic == "tau" and convention == "urca":
        test = perron_tau(series, chosen, deterministic, window)
    else:
        changes = len(values) - 1
        value = chosen.run(
            native.perron_statistic, values, terms, window, statistic, convention
        )
        found = bare_statistic(value, window, changes)
        test = label_test(f"Phillips-Perron Z-{statistic}", name, terms, found, chosen)
        points = tables.percentiles(statistic, terms.deterministic, changes)
        test = test._with_table(points, tables.PERCENTILES, "Fuller's table")

    notes = caveats.beyond_table_notes(len(values), tables.FULLER_SIZES[0])
    if statistic == "alpha":  # Z-tau keeps its size with a long window.
        notes += caveats.window_notes(len(values), window)
    notes += caveats.drift_notes(values, terms)
    test = replace(test, notes=tuple(notes))
    if convention == "tseries":
        return test

    table, auxiliary = chosen.run(native.perron_regression, values, terms, window)
    labels = ["const", "level.l1"]
    if terms.has_trend:
        labels.append("trend")
    return replace(
        test,
        regression=Equations._of(table, ["level"], labels, centered=True),
        auxiliary=dict(zip(("Z-tau of const", "Z-tau of trend"), auxiliary.tolist())),
    )


def perron_tau(
    series: TableLike,
    engine: Engine,
    deterministic: ConstantOrTrend = "const",
    lags: int | WindowWord = "short",
) -> UnitRootTest:
    """Return the test of Z-tau alone, without its regression and notes."""
    values, name, terms, window = _check_input(series, deterministic, lags, rows_lost=1)
    found = engine.run(native.phillips_perron, values, terms, window)
    return label_test("Phillips-Perron", name, terms, found, engine)


def _check_input(
    series: TableLike, deterministic: str, lags: int | str, *, rows_lost: int
) -> _CheckedInput:
    """Check what both tests take.

    Phillips-Perron loses one row to its lag. As in ur.pp, its window is at least 1.
    """
    terms = checked_terms_with_constant(deterministic)
    values, name = single_series(series)
    window = checked_window(lags, len(values) - rows_lost, least=rows_lost)
    needed = max(window + rows_lost + 2, terms.count + 4)
    require_rows(len(values), needed, f"With a window of {window}")
    check_testable(values, name, terms, 0)
    return _CheckedInput(values, name, terms, window)
