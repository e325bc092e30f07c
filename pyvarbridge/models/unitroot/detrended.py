"""Unit-root tests that treat the trend in another way: GLS, a break, or a score."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import DataError
from pyvarbridge.core.inputs import TableLike
from pyvarbridge.core.matrices import Array
from pyvarbridge.core.options import EngineOption, check_choice, check_count
from pyvarbridge.core.terms import Terms
from pyvarbridge.core.text import counted
from pyvarbridge.core.time.index import label_at
from pyvarbridge.models.base.engine import get_engine
from pyvarbridge.models.base.equations import Equations
from pyvarbridge.models.base.recipe import repeatable
from pyvarbridge.models.base.regression_checks import check_cells
from pyvarbridge.models.base.sample import prepare_sample
from pyvarbridge.models.unitroot import caveats
from pyvarbridge.models.unitroot.checks import (
    ConstantOrTrend,
    check_testable,
    checked_terms_with_constant,
    checked_window,
    require_rows,
    single_series,
)
from pyvarbridge.models.unitroot.result import (
    UnitRootTest,
    bare_statistic,
    label_test,
    past_change_names,
)
from pyvarbridge.native.unitroot import detrended as native
from pyvarbridge.native.unitroot import tables
from pyvarbridge.native.unitroot.detrended import PaperConvention
from pyvarbridge.native.unitroot.tables import BreakChange, GLSStatistic, ScoreStatistic
from pyvarbridge.native.unitroot.tests import dickey_fuller_pvalue

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# The shortest samples in which the critical values hold. See `caveats`.
_GLS_LEAST_ROWS = 50
_GLS_LEAST_ROWS_WITHOUT_TREND = 75
_ZIVOT_ANDREWS_LEAST_ROWS = 60
_SCHMIDT_PHILLIPS_LEAST_ROWS = {1: 75, 2: 125, 3: 150, 4: 200}

_SHIFT_NAMES = {
    "const": ["const_shift"],
    "trend": ["trend_shift"],
    "both": ["const_shift", "trend_shift"],
}
_URCA_WEIGHTS = (
    "ur.sp corrects for autocorrelation with weights that are not Bartlett's, and so "
    "rejects too often. convention='paper' does not."
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class BreakTest(UnitRootTest):
    """A unit-root test that also estimates the time of a break.

    Attributes
    ----------
    break_time
        The last period before the break.
    break_row
        The number of that period's row, counted from 1 as in R.
    statistics
        The statistic for a break after each period. The test takes the lowest.
    """

    break_time: Hashable
    break_row: int
    statistics: pd.Series

    def plot(self) -> "Figure":
        """Draw the statistic for each break, with the 5% critical value.

        Returns
        -------
        matplotlib.figure.Figure
            A figure with one panel.
        """
        from pyvarbridge.plots.figures import grid
        from pyvarbridge.plots.stability import boundary_card

        bound = np.full((len(self.statistics), 1), self.critical_values["5%"])
        caption = "Statistic by break, and 5% critical value"
        return grid([boundary_card(self.name, caption, self.statistics, bound)])


@repeatable
def dfgls(
    series: TableLike,
    *,
    deterministic: ConstantOrTrend = "const",
    lags: int = 4,
    statistic: GLSStatistic = "tau",
    engine: EngineOption = "auto",
) -> UnitRootTest:
    """Test for a unit root after removing the terms by GLS, as ``urca::ur.ers`` does.

    These are the tests of Elliott, Rothenberg and Stock (1996).

    Parameters
    ----------
    series
        One series, without gaps.
    deterministic
        ``"const"``, or ``"both"`` (also ``"trend"``) for a constant and a trend.
    lags
        For DF-GLS, the number of lagged differences. For the point-optimal test, the
        most that SC may choose.
    statistic
        ``"tau"`` for DF-GLS, or ``"P"`` for the point-optimal test.
    engine
        ``"r"``, ``"native"``, or ``"auto"`` for R where it is available.

    Returns
    -------
    UnitRootTest
        A rejection is evidence that the series is stationary.

    Raises
    ------
    ShortSampleError
        If there are too few rows for the lags.

    Examples
    --------
    >>> import pyvarbridge as pvb
    >>> crops = pvb.datasets.kenya_agriculture()["Crops"]
    >>> test = pvb.dfgls(crops, deterministic="both", lags=1)
    >>> round(test.statistic, 3), test.rejected
    (-2.604, False)
    """
    check_choice("statistic", statistic, ("tau", "P"))
    terms = checked_terms_with_constant(deterministic)
    lags = check_count("lags", lags, 0)
    values, name = _checked_series(series, terms, lags, extra_rows=0)
    rows = len(values)
    chosen = get_engine(engine)
    if statistic == "P":
        title = "Point-optimal"
        value, lags = chosen.run(native.point_optimal, values, terms, lags)
        regression = None
    else:
        title = "DF-GLS"
        table = chosen.run(native.dfgls, values, terms, lags)
        labels = ["level.l1", *past_change_names(lags)]
        regression = Equations._of(table, ["change"], labels, centered=False)
        value = float(regression.tvalues.iat[0, 0])

    found = bare_statistic(value, lags, rows - 1 - lags)
    bare = label_test(title, name, terms, found, chosen)
    points = tables.gls_points(statistic, terms.deterministic, rows)
    test = bare._with_table(
        points, tables.LEVELS, "Elliott, Rothenberg and Stock's table"
    )
    if statistic == "tau" and not terms.has_trend:
        # In the limit, this is distributed as the Dickey-Fuller tau with no terms.
        pvalue = chosen.run(dickey_fuller_pvalue, value, Terms("none"))
        test = replace(bare, pvalue=pvalue, critical_values=test.critical_values)
        notes = caveats.short_sample_notes(rows, _GLS_LEAST_ROWS_WITHOUT_TREND, "often")
    else:
        notes = caveats.beyond_table_notes(rows, _GLS_LEAST_ROWS)
    notes += caveats.drift_notes(values, terms)
    return replace(test, regression=regression, notes=tuple(notes))


@repeatable
def zivot_andrews(
    series: TableLike,
    *,
    change: BreakChange | Literal["intercept"] = "const",
    lags: int = 0,
    engine: EngineOption = "auto",
) -> BreakTest:
    """Test for a unit root against one break at an unknown time, as ``urca::ur.za``.

    As in urca, every period is tried, including those near the ends.

    Parameters
    ----------
    series
        One series, without gaps.
    change
        What shifts at the break: ``"const"`` (also ``"intercept"``), ``"trend"`` or
        ``"both"``.
    lags
        The number of lagged differences.
    engine
        ``"r"``, ``"native"``, or ``"auto"`` for R where it is available.

    Returns
    -------
    BreakTest
        A rejection is evidence that the series is stationary around a trend that
        breaks after `break_time`.

    Raises
    ------
    ShortSampleError
        If there are too few rows for the lags.

    Examples
    --------
    >>> import pyvarbridge as pvb
    >>> crops = pvb.datasets.kenya_agriculture()["Crops"]
    >>> test = pvb.zivot_andrews(crops, change="both")
    >>> print(round(test.statistic, 3), test.break_time)
    -4.431 2009
    """
    check_choice("change", change, ("const", "intercept", "trend", "both"))
    shift: BreakChange = "const" if change == "intercept" else change
    lags = check_count("lags", lags, 0)
    data = prepare_sample(series).data
    terms = Terms("both")
    chosen = get_engine(engine)
    values, name = _checked_series(data, terms, lags, extra_rows=2)
    rows = len(values)
    check_cells(rows, rows // 2)
    path, table = chosen.run(native.zivot_andrews, values, shift, lags)
    break_row = native.first_lowest(path)

    found = bare_statistic(path.min(), lags, rows - 1 - lags)
    test = label_test("Zivot-Andrews", name, terms, found, chosen)
    points = tables.ZIVOT_ANDREWS[shift]
    test = test._with_table(points, tables.LEVELS, "Zivot and Andrews' table")

    notes = [f"The likeliest break comes after {label_at(data.index, break_row - 1)}."]
    if not 0.15 <= break_row / rows <= 0.85:
        notes.append("That is outside the middle 70%, which the table was made for.")
    notes += caveats.short_sample_notes(rows, _ZIVOT_ANDREWS_LEAST_ROWS, "often")
    labels = [
        "const",
        "level.l1",
        "trend",
        *past_change_names(lags),
        *_SHIFT_NAMES[shift],
    ]
    # Near an end, the regression has left out a shift that the other terms imply.
    labels = labels[: table.params.size]
    regression = Equations._of(table, ["level"], labels, centered=True)
    test = replace(test, regression=regression, notes=tuple(notes))
    return BreakTest(
        **vars(test),
        break_time=data.index[break_row - 1],
        break_row=break_row,
        statistics=pd.Series(path, data.index[:-1], name="statistic"),
    )


@repeatable
def schmidt_phillips(
    series: TableLike,
    *,
    statistic: ScoreStatistic = "tau",
    degree: int = 1,
    convention: PaperConvention = "paper",
    engine: EngineOption = "auto",
) -> UnitRootTest:
    """Test for a unit root by the score test of Schmidt and Phillips (1992).

    This is the test of ``urca::ur.sp``. The window of the long-run variance is
    12 (n / 100)^(1/4).

    Parameters
    ----------
    series
        One series, without gaps.
    statistic
        ``"tau"`` or ``"rho"``.
    degree
        The degree of the polynomial trend, from 1 to 4.
    convention
        ``"paper"`` for Bartlett's weights in the long-run variance, or ``"urca"`` for
        the statistic of ur.sp, which rejects too often.
    engine
        ``"r"``, ``"native"``, or ``"auto"`` for R where it is available.

    Returns
    -------
    UnitRootTest
        A rejection is evidence that the series is stationary around the trend. From
        degree 2, the critical values of tau correct a slip in those of ur.sp.

    Examples
    --------
    >>> import pyvarbridge as pvb
    >>> crops = pvb.datasets.kenya_agriculture()["Crops"]
    >>> test = pvb.schmidt_phillips(crops, degree=2)
    >>> round(test.statistic, 3), test.critical_values["5%"], test.rejected
    (-1.114, -3.78, False)
    """
    check_choice("statistic", statistic, ("tau", "rho"))
    check_choice("convention", convention, ("paper", "urca"))
    degree = check_count("degree", degree, 1)
    if degree > 4:
        raise DataError(f"The tables end at degree 4. Give 1 to 4, not {degree}.")
    terms = Terms("both")
    chosen = get_engine(engine)
    values, name = _checked_series(series, terms, 0, extra_rows=degree + 5)
    rows = len(values)
    window = checked_window("long", rows, least=1)
    value = chosen.run(
        native.schmidt_phillips, values, statistic, degree, window, convention
    )
    if np.isnan(value):
        raise DataError(
            f"ur.sp's long-run variance is negative for {name}. Use convention='paper'."
        )

    notes = []
    if degree > 1:
        notes.append(f"The trend is a polynomial of degree {degree}.")
    if convention == "urca":
        notes.append(_URCA_WEIGHTS)
    else:
        needed = _SCHMIDT_PHILLIPS_LEAST_ROWS[degree]
        notes += caveats.short_sample_notes(rows, needed, "seldom")
    table = chosen.run(native.polynomial_regression, values, degree)
    higher_powers = [f"trend^{power}" for power in range(2, degree + 1)]
    labels = ["const", "level.l1", "trend", *higher_powers]
    points = tables.schmidt_phillips_points(statistic, degree, rows)
    urca_points = tables.urca_schmidt_phillips_points(statistic, degree, rows)
    found = bare_statistic(value, window, rows - 1)
    test = replace(
        label_test(f"Schmidt-Phillips {statistic}", name, terms, found, chosen),
        regression=Equations._of(table, ["level"], labels, centered=True),
        notes=tuple(notes),
        _urca_points=tuple(urca_points.tolist()),
    )
    return test._with_table(points, tables.LEVELS, "Schmidt and Phillips' table")


def _checked_series(
    series: TableLike, terms: Terms, lags: int, *, extra_rows: int
) -> tuple[Array, str]:
    """Return the values and name of a series with `extra_rows` more than ADF needs."""
    values, name = single_series(series)
    needed = 2 * lags + terms.count + 3 + extra_rows
    require_rows(len(values), needed, f"With {counted(lags, 'lag')}")
    check_testable(values, name, terms, lags)
    return values, name
