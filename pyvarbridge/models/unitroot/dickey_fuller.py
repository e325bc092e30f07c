"""The augmented Dickey-Fuller test."""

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
from pyvarbridge.models.base.regression_checks import largest
from pyvarbridge.models.unitroot.result import (
    UnitRootTest,
    check_testable,
    single_series,
    unit_root_test,
)
from pyvarbridge.native import unitroot as native


def adf(
    series: Any,
    *,
    deterministic: str = "const",
    lags: int | str = 1,
    max_lags: int | None = None,
    criterion: str | None = None,
    engine: str = "auto",
) -> UnitRootTest:
    """The augmented Dickey-Fuller test, as ``urca::ur.df`` computes it.

    Parameters
    ----------
    deterministic
        ``"none"``, ``"const"`` or ``"both"``. As in ur.df, a trend always comes with
        a constant, so ``"trend"`` means ``"both"``.
    lags
        The number of lagged differences, or ``"auto"`` to search from 1.
    max_lags, criterion
        With ``lags="auto"``: where the search ends, and ``"AIC"`` or ``"SC"`` (the
        default, also called ``"BIC"``). The default end is 12 (n / 100)^(1/4), or
        less to leave two rows for each coefficient.
    """
    check_choice("deterministic", deterministic, DETERMINISTIC)
    terms = Terms("both" if deterministic == "trend" else deterministic)
    fixed = check_count_or_auto("lags", lags, 0)
    values, name = single_series(series)
    if fixed is None:
        criterion = check_criterion(criterion or "SC", ("AIC", "SC"))
        most = default_adf_lags(len(values), terms) if max_lags is None else max_lags
        fixed = check_count("max_lags", most, 1)
    elif max_lags is not None or criterion is not None:
        raise DataError("max_lags and criterion steer a search: add lags='auto'.")
    return adf_on(values, name, terms, fixed, criterion, get_engine(engine))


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
