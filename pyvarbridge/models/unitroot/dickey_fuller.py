"""The augmented Dickey-Fuller test."""

from dataclasses import replace
from typing import Literal

from pyvarbridge.core.errors import DataError, ShortSampleError
from pyvarbridge.core.inputs import TableLike
from pyvarbridge.core.matrices import Array
from pyvarbridge.core.options import (
    Criterion,
    Deterministic,
    EngineOption,
    check_choice,
    check_count,
    check_count_or_auto,
    check_criterion,
)
from pyvarbridge.core.terms import Terms
from pyvarbridge.core.text import counted
from pyvarbridge.models.base.engine import Engine, get_engine
from pyvarbridge.models.base.equations import Equations
from pyvarbridge.models.base.recipe import repeatable
from pyvarbridge.models.base.regression_checks import largest
from pyvarbridge.models.unitroot import caveats
from pyvarbridge.models.unitroot.checks import (
    check_testable,
    checked_terms,
    single_series,
)
from pyvarbridge.models.unitroot.result import (
    UnitRootTest,
    label_test,
    past_change_names,
)
from pyvarbridge.native.unitroot import tables
from pyvarbridge.native.unitroot import tests as native
from pyvarbridge.native.unitroot.tests import PackageConvention

# The joint tests that go with each set of terms, and what each adds to the null.
_JOINT_NULLS: dict[Deterministic, dict[tables.PhiName, str]] = {
    "none": {},
    "const": {"phi1": ", and no drift"},
    "both": {"phi2": ", and neither drift nor trend", "phi3": ", and no trend"},
}


@repeatable
def adf(
    series: TableLike,
    *,
    deterministic: Deterministic = "const",
    lags: int | Literal["auto", "cube_root"] = 1,
    max_lags: int | None = None,
    criterion: Literal["AIC", "SC", "BIC"] | None = None,
    convention: PackageConvention = "urca",
    engine: EngineOption = "auto",
) -> UnitRootTest:
    """Test for a unit root by the augmented Dickey-Fuller test, as ``urca::ur.df``.

    Parameters
    ----------
    series
        One series, without gaps.
    deterministic
        ``"none"``, ``"const"`` or ``"both"``. As in ur.df, a trend always comes with
        a constant, so ``"trend"`` means ``"both"``.
    lags
        The number of lagged differences, ``"auto"`` to search from 1, or
        ``"cube_root"`` for (n - 1)^(1/3), as ``tseries::adf.test`` takes.
    max_lags
        With ``lags="auto"``, where the search ends. The default is 12 (n / 100)^(1/4),
        or less if that is needed to leave two rows for each coefficient.
    criterion
        With ``lags="auto"``, ``"AIC"`` or ``"SC"``. SC is the default, and is also
        called ``"BIC"``.
    convention
        ``"urca"``, or ``"tseries"`` to interpolate the p-value and the critical values
        in Fuller's table. The second needs ``deterministic="both"``.
    engine
        ``"r"``, ``"native"``, or ``"auto"`` for R where it is available.

    Returns
    -------
    UnitRootTest
        The statistic is tau, and `joint` holds the phi statistics. A rejection is
        evidence that the series is stationary.

    Raises
    ------
    ShortSampleError
        If there are too few rows for the lags.

    Examples
    --------
    >>> import pyvarbridge as pvb
    >>> crops = pvb.datasets.kenya_agriculture()["Crops"]
    >>> test = pvb.adf(crops, deterministic="both", lags=1)
    >>> round(test.statistic, 3), test.critical_values["5%"], test.rejected
    (-2.649, -3.6, False)
    """
    terms = checked_terms(deterministic)
    check_convention(convention, terms)
    values, name = single_series(series)
    rows = len(values)
    most_lags, search = _checked_lags(lags, max_lags, criterion, rows, terms)
    chosen = get_engine(engine)
    test = adf_on(values, name, terms, most_lags, search, chosen)
    table, phi = chosen.run(native.adf_regression, values, terms, most_lags, search)

    labels = [*terms.names, *past_change_names(test.lags)]
    labels.insert(1 if terms.has_constant else 0, "level.l1")
    notes = caveats.beyond_table_notes(rows, tables.FULLER_SIZES[0])
    notes += caveats.drift_notes(values, terms)
    test = replace(
        test,
        joint=_joint_tests(test, phi, rows - 1),
        regression=Equations._of(table, ["change"], labels, terms.has_constant),
        notes=tuple(notes),
    )
    if convention == "urca":
        return test
    points = tables.percentiles("tau", "both", rows - 1)
    return test._with_table(points, tables.PERCENTILES, "Fuller's table")


def _checked_lags(
    lags: int | str,
    max_lags: int | None,
    criterion: str | None,
    rows: int,
    terms: Terms,
) -> tuple[int, Criterion | None]:
    """Return the fixed lag and None, or the end of the search and its criterion."""
    if isinstance(lags, str) and lags == "cube_root":
        lags = int((rows - 1) ** (1 / 3))
    fixed = check_count_or_auto("lags", lags, 0)
    if fixed is not None:
        if max_lags is not None or criterion is not None:
            raise DataError("max_lags and criterion steer a search: add lags='auto'.")
        return fixed, None
    search = check_criterion(criterion or "SC", ("AIC", "SC"))
    if max_lags is None:
        max_lags = default_adf_lags(rows, terms)
    return check_count("max_lags", max_lags, 1), search


def _joint_tests(
    tau: UnitRootTest, phi: Array, changes: int
) -> dict[str, UnitRootTest]:
    """Label the `phi` statistics that go with the test `tau`."""
    tests: dict[str, UnitRootTest] = {}
    nulls = _JOINT_NULLS[tau.deterministic]
    for (name, addition), value in zip(nulls.items(), phi):
        test = replace(
            tau,
            name=f"Dickey-Fuller {name}",
            null=tau.null + addition,
            statistic=float(value),
            _urca_points=tuple(tables.urca_phi_points(name, changes).tolist()),
        )
        points = tables.phi_points(name, changes)
        tests[name] = test._with_table(
            points, tables.LEVELS, "Dickey and Fuller's table"
        )
    return tests


def check_convention(convention: str, terms: Terms) -> None:
    """Refuse an unknown convention, and tseries' without the trend that it needs."""
    check_choice("convention", convention, ("urca", "tseries"))
    if convention == "tseries" and not terms.has_trend:
        raise DataError("tseries always tests with a trend. Add deterministic='both'.")


def adf_on(
    values: Array,
    name: str,
    terms: Terms,
    lags: int,
    criterion: Criterion | None,
    engine: Engine,
) -> UnitRootTest:
    """Return the test of tau alone, without its regression, joint tests and notes."""
    check_adf_length(len(values), 0, terms, lags)
    check_testable(values, name, terms, lags)
    found = engine.run(native.adf, values, terms, lags, criterion)
    return label_test("Augmented Dickey-Fuller", name, terms, found, engine)


def default_adf_lags(rows: int, terms: Terms) -> int:
    """Return Schwert's rule, or fewer lags to leave two rows for each coefficient."""

    def leaves_enough_rows(lags: int) -> bool:
        return rows - 1 - lags >= 2 * (1 + terms.count + lags)

    schwert = int(12 * (rows / 100) ** 0.25)
    return max(1, largest(schwert, leaves_enough_rows))


def check_adf_length(rows: int, diff: int, terms: Terms, lags: int) -> None:
    """Refuse a sample that is too short for the test after `diff` differences."""
    needed = diff + 2 * lags + terms.count + 3
    if rows < needed:
        after = f" after {counted(diff, 'difference')}" if diff else ""
        raise ShortSampleError(
            f"The ADF test with {counted(lags, 'lag')}{after} needs at least "
            f"{needed} rows, and there are {rows}. Give more rows."
        )
