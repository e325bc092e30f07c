"""Tests that R scripts take from packages beside vars and urca."""

from typing import Any

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import DataError
from pyvarbridge.core.foreign.tables import as_pandas
from pyvarbridge.core.options import check_choice, check_count, check_number
from pyvarbridge.core.records import VARSpec
from pyvarbridge.core.tables import as_table
from pyvarbridge.core.terms import Terms
from pyvarbridge.core.text import counted
from pyvarbridge.core.time.calendar import match_calendar
from pyvarbridge.core.time.index import is_dated
from pyvarbridge.models.base.engine import get_engine
from pyvarbridge.models.base.hypothesis import HypothesisTest
from pyvarbridge.models.base.recipe import repeatable
from pyvarbridge.models.base.regression_checks import (
    check_cells,
    check_rank,
    check_varies,
    first_dependence,
)
from pyvarbridge.models.base.sample import prepare_sample
from pyvarbridge.models.unitroot.dickey_fuller import adf
from pyvarbridge.models.unitroot.kpss_phillips_perron import kpss, perron_tau
from pyvarbridge.models.unitroot.result import (
    constant_or_trend,
    require_rows,
    single_series,
)
from pyvarbridge.native.unitroot import autocorrelation as native
from pyvarbridge.native.unitroot.tables import LEVELS

_BOX_NAMES = {"box_pierce": "Box-Pierce", "ljung_box": "Ljung-Box"}


@repeatable
def box_test(
    series: Any,
    *,
    lags: int = 1,
    method: str = "box_pierce",
    fitted: int = 0,
    engine: str = "auto",
) -> HypothesisTest:
    """Test one series for autocorrelation, as R's ``Box.test`` does.

    `method` is ``"box_pierce"`` or ``"ljung_box"``. For residuals, `fitted` is the
    number of ARMA coefficients, which the degrees of freedom lose.
    """
    title = _BOX_NAMES[check_choice("method", method, list(_BOX_NAMES))]
    lags, fitted = check_count("lags", lags, 1), check_count("fitted", fitted, 0)
    if lags <= fitted:
        raise DataError(
            f"With fitted={fitted}, lags={lags} leaves no degrees of freedom. Use at "
            f"least {fitted + 1} lags."
        )
    values, name = single_series(series)
    require_rows(len(values), lags + 1, f"With {counted(lags, 'lag')}")
    check_varies(values[:, None], [name[1:-1]], "the data")
    chosen = get_engine(engine)
    found = chosen.run(native.box_test, values, lags, method, fitted)
    null = f"{name} is uncorrelated with its past up to lag {lags}"
    return HypothesisTest._of(title, null, found, chosen.name, lags)


@repeatable
def granger_test(
    cause: Any, effect: Any, *, lags: int = 1, engine: str = "auto"
) -> HypothesisTest:
    """Test in one equation that `cause` does not help to predict `effect`.

    This is ``lmtest::grangertest(effect ~ cause, order = lags)``. Two pandas series are
    matched by their index, and anything else by position.
    """
    lags, sample = check_count("lags", lags, 1), prepare_sample(_pair(cause, effect))
    names, values = [str(name) for name in sample.names], sample.values
    require_rows(len(values), 3 * lags + 2, f"With {counted(lags, 'lag')}")
    check_varies(values, names, "the data")
    spec = VARSpec(values, lags, Terms("const"), values[:, :0])
    check_cells(spec.nobs, spec.width)
    if first_dependence(np.hstack([spec.regressors(), spec.targets[:, 1:]])):
        check_rank(spec, names, ["const"])
    chosen = get_engine(engine)
    found = chosen.run(native.granger_test, values[:, 0], values[:, 1], lags)
    null = f"the past of {names[0]} does not help to predict {names[1]}"
    return HypothesisTest._of("Granger causality", null, found, chosen.name, lags)


def ndiffs(
    series: Any,
    *,
    test: str = "kpss",
    deterministic: str = "const",
    significance: float = 0.05,
    max_diff: int = 2,
    engine: str = "auto",
) -> int:
    """How many differences a series needs, as ``forecast::ndiffs`` counts them.

    `test` is ``"kpss"`` with 3 sqrt(n) / 13 lags, ``"adf"`` with one, or ``"pp"``.
    """
    check_choice("test", test, ("kpss", "adf", "pp"))
    options: dict[str, Any] = {"deterministic": deterministic, "engine": engine}
    constant_or_trend(deterministic)
    if not 0.01 < check_number("significance", significance) < 0.1:
        raise DataError("The tables need a significance between 0.01 and 0.1.")
    values, most = single_series(series)[0], check_count("max_diff", max_diff, 0)
    for order in range(most):
        for more, one in enumerate((values, np.diff(values))):
            if np.ptp(one) <= 1e-8 * np.abs(one).max():
                return order + more
        if test == "kpss":
            lags = int(3 * np.sqrt(len(values)) / 13)
            stationary = kpss(values, lags=lags, **options).pvalue >= significance
        else:
            found = (
                adf(values, **options)
                if test == "adf"
                else perron_tau(values, get_engine(engine), deterministic)
            )
            points = list(found.critical_values.values())
            stationary = bool(
                np.interp(found.statistic, points, LEVELS) <= significance
            )
        if stationary:
            return order
        values = np.diff(values)
    return most


def _pair(cause: Any, effect: Any) -> pd.DataFrame:
    cause = as_pandas(cause)
    effect = as_pandas(effect)
    labelled = all(isinstance(x, (pd.Series, pd.DataFrame)) for x in (cause, effect))
    tables = [as_table(one).frame for one in (cause, effect)]
    if any(table.shape[1] != 1 for table in tables):
        raise DataError(
            "cause and effect must be one series each. For groups of series, use a "
            "fit's granger()."
        )
    if not labelled:
        if len(tables[0]) != len(tables[1]):
            raise DataError(
                f"cause has {counted(len(tables[0]), 'row')} and effect "
                f"{len(tables[1]):,}. Give both the same rows, or date both."
            )
        tables = [table.reset_index(drop=True) for table in tables]
    elif is_dated(tables[0].index) != is_dated(tables[1].index):
        raise DataError("Only one of cause and effect is dated. Date both, or neither.")
    elif is_dated(tables[0].index):
        tables[1] = tables[1].set_axis(match_calendar(tables[0].index, tables[1].index))
    pair = pd.concat(tables, axis=1).sort_index()
    unnamed = pair.columns.has_duplicates or not labelled
    return pair.set_axis(["cause", "effect"], axis=1) if unnamed else pair
