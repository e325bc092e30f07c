"""Unit-root tests that treat the trend in another way: GLS, a break, or a score."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import DataError
from pyvarbridge.core.matrices import Array
from pyvarbridge.core.options import check_choice, check_count
from pyvarbridge.core.terms import Terms
from pyvarbridge.core.text import counted
from pyvarbridge.core.time.index import label_at
from pyvarbridge.models.base.engine import get_engine
from pyvarbridge.models.base.equations import Equations
from pyvarbridge.models.base.recipe import repeatable
from pyvarbridge.models.base.regression_checks import check_cells
from pyvarbridge.models.base.sample import prepare_sample
from pyvarbridge.models.unitroot import caveats
from pyvarbridge.models.unitroot.result import (
    UnitRootTest,
    change_terms,
    check_testable,
    constant_or_trend,
    require_rows,
    single_series,
    unit_root_test,
    unread,
    window,
)
from pyvarbridge.native.unitroot import detrended as native
from pyvarbridge.native.unitroot import tables, tests

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# The shortest samples in which the critical values hold. See `caveats`.
_GLS_LEAST_ROWS = 50
_GLS_LEAST_ROWS_WITHOUT_TREND = 75
_ZIVOT_ANDREWS_LEAST_ROWS = 60
_SCHMIDT_PHILLIPS_LEAST_ROWS = {1: 75, 2: 125, 3: 150, 4: 200}

_URCA_WEIGHTS = (
    "ur.sp corrects for autocorrelation with weights that are not Bartlett's, and so "
    "rejects too often. convention='paper' does not."
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class BreakTest(UnitRootTest):
    """`break_time` is the last period before the break, and `break_row` its number.

    That counts from 1, as in R. `statistics` has the statistic for each such period.
    """

    break_time: Any
    break_row: int
    statistics: pd.Series

    def plot(self) -> "Figure":
        """Draw the statistic for each break, with the 5% critical value."""
        from pyvarbridge.plots.figures import grid
        from pyvarbridge.plots.stability import boundary_card

        bound = np.full((len(self.statistics), 1), self.critical_values["5%"])
        caption = "Statistic by break, and 5% critical value"
        return grid([boundary_card(self.name, caption, self.statistics, bound)])


@repeatable
def dfgls(
    series: Any,
    *,
    deterministic: str = "const",
    lags: int = 4,
    statistic: str = "tau",
    engine: str = "auto",
) -> UnitRootTest:
    """The tests of Elliott, Rothenberg and Stock, as ``urca::ur.ers`` computes them.

    `deterministic` is ``"const"`` or ``"both"``. `statistic` is ``"tau"`` for DF-GLS,
    with `lags` lagged differences, or ``"P"`` for the point-optimal test, whose lag SC
    chooses up to `lags`.
    """
    check_choice("statistic", statistic, ("tau", "P"))
    terms, lags = constant_or_trend(deterministic), check_count("lags", lags, 0)
    values, name = _checked(series, terms, lags, 0)
    chosen, rows = get_engine(engine), len(values)
    points = tables.gls_points(statistic, terms.deterministic, rows)
    if statistic == "P":
        value, lags = chosen.run(native.point_optimal, values, terms, lags)
        title, regression = "Point-optimal", None
    else:
        table = chosen.run(native.dfgls, values, terms, lags)
        labels = ["level.l1", *change_terms(lags)]
        title, regression = "DF-GLS", Equations._of(table, ["change"], labels, False)
        value = regression.tvalues.iat[0, 0]
    test = unit_root_test(
        title, name, terms, unread(value, lags, rows - 1 - lags), chosen
    )
    read = test._read_from(
        points, tables.LEVELS, "Elliott, Rothenberg and Stock's table"
    )
    if statistic == "tau" and not terms.has_trend:  # The Dickey-Fuller distribution.
        pvalue = chosen.run(tests.dickey_fuller_pvalue, float(value), Terms("none"))
        read = replace(test, pvalue=pvalue, critical_values=read.critical_values)
        notes = caveats.short_sample_notes(rows, _GLS_LEAST_ROWS_WITHOUT_TREND, "often")
    else:
        notes = caveats.beyond_table_notes(rows, _GLS_LEAST_ROWS)
    notes += caveats.drift_notes(values, terms)
    return replace(read, regression=regression, notes=tuple(notes))


@repeatable
def zivot_andrews(
    series: Any, *, change: str = "const", lags: int = 0, engine: str = "auto"
) -> BreakTest:
    """Test for a unit root against one break at an unknown time, as ``urca::ur.za``.

    `change` is what breaks: ``"const"`` (also ``"intercept"``), ``"trend"`` or
    ``"both"``. As in urca, every period is tried, also those near the ends.
    """
    check_choice("change", change, ("const", "intercept", "trend", "both"))
    change, lags = change.replace("intercept", "const"), check_count("lags", lags, 0)
    sample, terms, chosen = prepare_sample(series), Terms("both"), get_engine(engine)
    values, name = _checked(sample.data, terms, lags, 2)
    check_cells(len(values), len(values) // 2)
    path, table = chosen.run(native.zivot_andrews, values, change, lags)
    row, index = native.first_lowest(path), sample.data.index
    shifts = ["const_shift"] * (change != "trend") + ["trend_shift"] * (
        change != "const"
    )
    labels = ["const", "level.l1", "trend", *change_terms(lags), *shifts]
    found = unread(path.min(), lags, len(values) - 1 - lags)
    test = unit_root_test("Zivot-Andrews", name, terms, found, chosen)._read_from(
        tables.ZIVOT_ANDREWS[change], tables.LEVELS, "Zivot and Andrews' table"
    )
    notes = [f"The likeliest break comes after {label_at(index, row - 1)}."]
    if not 0.15 <= row / len(values) <= 0.85:
        notes.append("That is outside the middle 70%, which the table was made for.")
    notes += caveats.short_sample_notes(len(values), _ZIVOT_ANDREWS_LEAST_ROWS, "often")
    regression = Equations._of(table, ["level"], labels[: table.params.size], True)
    return BreakTest(
        **vars(replace(test, regression=regression, notes=tuple(notes))),
        break_time=index[row - 1],
        break_row=row,
        statistics=pd.Series(path, index[:-1], name="statistic"),
    )


@repeatable
def schmidt_phillips(
    series: Any,
    *,
    statistic: str = "tau",
    degree: int = 1,
    convention: str = "paper",
    engine: str = "auto",
) -> UnitRootTest:
    """The score test of Schmidt and Phillips, around a polynomial trend of `degree`.

    `statistic` is ``"tau"`` or ``"rho"``. The window is 12 (n / 100)^(1/4). With
    ``convention="urca"`` this gives the number of ``ur.sp``, which rejects too often.
    """
    check_choice("statistic", statistic, ("tau", "rho"))
    check_choice("convention", convention, ("paper", "urca"))
    if check_count("degree", degree, 1) > 4:
        raise DataError(f"The tables end at degree 4. Give 1 to 4, not {degree}.")
    terms, degree, chosen = Terms("both"), int(degree), get_engine(engine)
    values, name = _checked(series, terms, 0, degree + 5)
    rows, lags = len(values), window("long", len(values), 1)
    value = chosen.run(
        native.schmidt_phillips, values, statistic, degree, lags, convention
    )
    if np.isnan(value):
        raise DataError(
            f"ur.sp's long-run variance is negative for {name}. Use convention='paper'."
        )
    found = unread(value, lags, rows - 1)
    test = unit_root_test(f"Schmidt-Phillips {statistic}", name, terms, found, chosen)
    notes = [f"The trend is a polynomial of degree {degree}."] * (degree > 1)
    if convention == "urca":
        notes.append(_URCA_WEIGHTS)
    else:
        needed = _SCHMIDT_PHILLIPS_LEAST_ROWS[degree]
        notes += caveats.short_sample_notes(rows, needed, "seldom")
    urca_points = tables.urca_schmidt_phillips_points(statistic, degree, rows)
    test = replace(test, _urca_points=tuple(urca_points.tolist()))
    points = tables.schmidt_phillips_points(statistic, degree, rows)
    labels = [
        "const",
        "level.l1",
        "trend",
        *(f"trend^{n + 1}" for n in range(1, degree)),
    ]
    table = chosen.run(native.polynomial_regression, values, degree)
    regression = Equations._of(table, ["level"], labels, True)
    return replace(test, notes=tuple(notes), regression=regression)._read_from(
        points, tables.LEVELS, "Schmidt and Phillips' table"
    )


def _checked(series: Any, terms: Terms, lags: int, more: int) -> tuple[Array, str]:
    """`more` counts the rows that the test needs beyond the ADF test's."""
    values, name = single_series(series)
    needed = 2 * lags + terms.count + 3 + more
    require_rows(len(values), needed, f"With {counted(lags, 'lag')}")
    check_testable(values, name, terms, lags)
    return values, name
