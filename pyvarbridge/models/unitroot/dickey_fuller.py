"""The augmented Dickey-Fuller test."""

from dataclasses import replace
from typing import Any

from pyvarbridge.core.errors import DataError, ShortSampleError
from pyvarbridge.core.matrices import Array
from pyvarbridge.core.options import (
    DETERMINISTIC,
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
from pyvarbridge.models.unitroot.result import (
    UnitRootTest,
    change_terms,
    check_testable,
    single_series,
    unit_root_test,
)
from pyvarbridge.native.unitroot import tables
from pyvarbridge.native.unitroot import tests as native

_JOINT: dict[str, dict[str, str]] = {
    "none": {},
    "const": {"phi1": ", and no drift"},
    "both": {"phi2": ", and neither drift nor trend", "phi3": ", and no trend"},
}


@repeatable
def adf(
    series: Any,
    *,
    deterministic: str = "const",
    lags: int | str = 1,
    max_lags: int | None = None,
    criterion: str | None = None,
    convention: str = "urca",
    engine: str = "auto",
) -> UnitRootTest:
    """The augmented Dickey-Fuller test, as ``urca::ur.df`` computes it.

    Parameters
    ----------
    deterministic
        ``"none"``, ``"const"`` or ``"both"``. As in ur.df, a trend always comes with
        a constant, so ``"trend"`` means ``"both"``.
    lags
        The number of lagged differences, ``"auto"`` to search from 1, or
        ``"cube_root"`` for (n - 1)^(1/3), as ``tseries::adf.test`` takes.
    max_lags, criterion
        With ``lags="auto"``: where the search ends, and ``"AIC"`` or ``"SC"`` (the
        default, also called ``"BIC"``). The default end is 12 (n / 100)^(1/4), or
        less to leave two rows for each coefficient.
    convention
        ``"tseries"`` interpolates the p-value and the critical values in Fuller's
        table. It needs ``deterministic="both"``.
    """
    check_choice("deterministic", deterministic, DETERMINISTIC)
    terms = Terms("both" if deterministic == "trend" else deterministic)
    check_convention(convention, terms)
    values, name = single_series(series)
    if isinstance(lags, str) and lags == "cube_root":
        lags = int((len(values) - 1) ** (1 / 3))
    fixed = check_count_or_auto("lags", lags, 0)
    if fixed is None:
        criterion = check_criterion(criterion or "SC", ("AIC", "SC"))
        most = default_adf_lags(len(values), terms) if max_lags is None else max_lags
        fixed = check_count("max_lags", most, 1)
    elif max_lags is not None or criterion is not None:
        raise DataError("max_lags and criterion steer a search: add lags='auto'.")
    chosen, changes = get_engine(engine), len(values) - 1
    test = adf_on(values, name, terms, fixed, criterion, chosen)
    table, phi = chosen.run(native.adf_regression, values, terms, fixed, criterion)
    joint = {
        key: replace(
            test,
            name=f"Dickey-Fuller {key}",
            null=test.null + more,
            statistic=float(x),
            _urca_points=tuple(tables.urca_phi_points(key, changes).tolist()),
        )._read_from(
            tables.phi_points(key, changes), tables.LEVELS, "Dickey and Fuller's table"
        )
        for (key, more), x in zip(_JOINT[terms.deterministic].items(), phi)
    }
    labels = [*terms.names[:1], "level.l1", *terms.names[1:], *change_terms(test.lags)]
    regression = Equations._of(table, ["change"], labels, terms.has_constant)
    notes = caveats.beyond_table_notes(len(values), tables.FULLER_SIZES[0])
    notes += caveats.drift_notes(values, terms)
    test = replace(test, joint=joint, regression=regression, notes=tuple(notes))
    if convention == "urca":
        return test
    points = tables.percentiles("tau", "both", changes)
    return test._read_from(points, tables.PERCENTILES, "Fuller's table")


def check_convention(convention: str, terms: Terms) -> None:
    check_choice("convention", convention, ("urca", "tseries"))
    if convention == "tseries" and not terms.has_trend:
        raise DataError("tseries always tests with a trend. Add deterministic='both'.")


def adf_on(
    values: Array,
    name: str,
    terms: Terms,
    lags: int,
    criterion: str | None,
    engine: Engine,
) -> UnitRootTest:
    check_adf_length(len(values), 0, terms, lags)
    check_testable(values, name, terms, lags)
    found = engine.run(native.adf, values, terms, lags, criterion)
    return unit_root_test("Augmented Dickey-Fuller", name, terms, found, engine)


def default_adf_lags(rows: int, terms: Terms) -> int:
    schwert = int(12 * (rows / 100) ** 0.25)
    return max(1, largest(schwert, lambda n: rows - 1 - n >= 2 * (1 + terms.count + n)))


def check_adf_length(rows: int, diff: int, terms: Terms, lags: int) -> None:
    needed = diff + 2 * lags + terms.count + 3
    if rows < needed:
        after = f" after {counted(diff, 'difference')}" if diff else ""
        raise ShortSampleError(
            f"The ADF test with {counted(lags, 'lag')}{after} needs at least "
            f"{needed} rows, and there are {rows}. Give more rows."
        )
