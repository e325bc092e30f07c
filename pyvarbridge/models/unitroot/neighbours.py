"""Tests that R scripts take from packages other than vars and urca."""

from typing import Literal, TypeAlias

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import DataError
from pyvarbridge.core.foreign.tables import as_pandas
from pyvarbridge.core.inputs import TableLike
from pyvarbridge.core.matrices import Array
from pyvarbridge.core.options import (
    EngineOption,
    check_choice,
    check_count,
    check_number,
)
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
from pyvarbridge.models.unitroot.checks import (
    ConstantOrTrend,
    checked_terms_with_constant,
    require_rows,
    single_series,
)
from pyvarbridge.models.unitroot.dickey_fuller import adf
from pyvarbridge.models.unitroot.kpss_phillips_perron import kpss, perron_tau
from pyvarbridge.native.unitroot import autocorrelation as native
from pyvarbridge.native.unitroot.autocorrelation import BoxMethod
from pyvarbridge.native.unitroot.tables import LEVELS

DifferenceTest: TypeAlias = Literal["kpss", "adf", "pp"]

_BOX_NAMES = {"box_pierce": "Box-Pierce", "ljung_box": "Ljung-Box"}


@repeatable
def box_test(
    series: TableLike,
    *,
    lags: int = 1,
    method: BoxMethod = "box_pierce",
    fitted: int = 0,
    engine: EngineOption = "auto",
) -> HypothesisTest:
    """Test one series for autocorrelation, as R's ``Box.test`` does.

    Parameters
    ----------
    series
        One series, without gaps.
    lags
        How many autocorrelations are tested together.
    method
        ``"box_pierce"``, or ``"ljung_box"``, which is more accurate in short samples.
    fitted
        For the residuals of an ARMA model, its number of coefficients. The degrees of
        freedom are `lags` minus this.
    engine
        ``"r"``, ``"native"``, or ``"auto"`` for R where it is available.

    Returns
    -------
    HypothesisTest
        A rejection is evidence of autocorrelation.

    Examples
    --------
    >>> import pyvarbridge as pvb
    >>> crops = pvb.datasets.kenya_agriculture()["Crops"]
    >>> test = pvb.box_test(crops, lags=4, method="ljung_box")
    >>> round(test.statistic, 2), test.df, test.rejected
    (54.26, 4, True)
    """
    title = _BOX_NAMES[check_choice("method", method, list(_BOX_NAMES))]
    lags = check_count("lags", lags, 1)
    fitted = check_count("fitted", fitted, 0)
    if lags <= fitted:
        raise DataError(
            f"With fitted={fitted}, lags={lags} leaves no degrees of freedom. Use at "
            f"least {fitted + 1} lags."
        )
    values, quoted_name = single_series(series)
    require_rows(len(values), lags + 1, f"With {counted(lags, 'lag')}")
    check_varies(values[:, None], [quoted_name[1:-1]], "the data")
    chosen = get_engine(engine)
    found = chosen.run(native.box_test, values, lags, method, fitted)
    null = f"{quoted_name} is uncorrelated with its past up to lag {lags}"
    return HypothesisTest._of(title, null, found, chosen.name, lags)


@repeatable
def granger_test(
    cause: TableLike,
    effect: TableLike,
    *,
    lags: int = 1,
    engine: EngineOption = "auto",
) -> HypothesisTest:
    """Test in one equation that `cause` does not help to predict `effect`.

    This is ``lmtest::grangertest(effect ~ cause, order = lags)``.

    Parameters
    ----------
    cause, effect
        One series each. Two pandas series are matched by their index, and anything
        else by position.
    lags
        The number of lags of each series in the equation of `effect`.
    engine
        ``"r"``, ``"native"``, or ``"auto"`` for R where it is available.

    Returns
    -------
    HypothesisTest
        An F test. A rejection is evidence that the past of `cause` helps.

    Examples
    --------
    >>> import pyvarbridge as pvb
    >>> growth = pvb.datasets.kenya_agriculture().pct_change().dropna()
    >>> test = pvb.granger_test(growth["Crops"], growth["Livestock"], lags=1)
    >>> round(test.pvalue, 3), test.df
    (0.002, (1, 17))
    """
    lags = check_count("lags", lags, 1)
    sample = prepare_sample(_match_rows(cause, effect))
    names = [str(name) for name in sample.names]
    values = sample.values
    require_rows(len(values), 3 * lags + 2, f"With {counted(lags, 'lag')}")
    check_varies(values, names, "the data")
    spec = VARSpec(values, lags, Terms("const"), exog=values[:, :0])
    check_cells(spec.nobs, spec.width)
    # Only the effect's equation is fitted, so the cause may follow from its own past.
    if first_dependence(np.hstack([spec.regressors(), spec.targets[:, 1:]])):
        check_rank(spec, names, ["const"])
    chosen = get_engine(engine)
    found = chosen.run(native.granger_test, values[:, 0], values[:, 1], lags)
    null = f"the past of {names[0]} does not help to predict {names[1]}"
    return HypothesisTest._of("Granger causality", null, found, chosen.name, lags)


def ndiffs(
    series: TableLike,
    *,
    test: DifferenceTest = "kpss",
    deterministic: ConstantOrTrend = "const",
    significance: float = 0.05,
    max_diff: int = 2,
    engine: EngineOption = "auto",
) -> int:
    """Count the differences that make a series stationary, as ``forecast::ndiffs``.

    Parameters
    ----------
    series
        One series, without gaps.
    test
        ``"kpss"`` with a window of 3 sqrt(n) / 13, ``"adf"`` with one lag, or ``"pp"``
        for the Phillips-Perron test.
    deterministic
        ``"const"``, or ``"both"`` (also ``"trend"``) for a constant and a trend.
    significance
        The level of each test, between 0.01 and 0.1.
    max_diff
        The most differences to take.
    engine
        ``"r"``, ``"native"``, or ``"auto"`` for R where it is available.

    Returns
    -------
    int
        The number of differences, from 0 to `max_diff`.

    Examples
    --------
    >>> import pyvarbridge as pvb
    >>> crops = pvb.datasets.kenya_agriculture()["Crops"]
    >>> pvb.ndiffs(crops)
    1
    """
    check_choice("test", test, ("kpss", "adf", "pp"))
    checked_terms_with_constant(deterministic)
    if not 0.01 < check_number("significance", significance) < 0.1:
        raise DataError("The tables need a significance between 0.01 and 0.1.")
    values, _ = single_series(series)
    max_diff = check_count("max_diff", max_diff, 0)
    for order in range(max_diff):
        if _is_constant(values):
            return order
        changes = np.diff(values)
        if _is_constant(changes):
            return order + 1
        if _is_stationary(values, test, deterministic, significance, engine):
            return order
        values = changes
    return max_diff


def _is_constant(values: Array) -> bool:
    return bool(np.ptp(values) <= 1e-8 * np.abs(values).max())


def _is_stationary(
    values: Array,
    test: DifferenceTest,
    deterministic: ConstantOrTrend,
    significance: float,
    engine: EngineOption,
) -> bool:
    """Decide by a p-value that is interpolated in the table, as forecast does."""
    if test == "kpss":
        window = int(3 * np.sqrt(len(values)) / 13)
        found = kpss(values, deterministic=deterministic, lags=window, engine=engine)
        return found.pvalue >= significance
    if test == "adf":
        found = adf(values, deterministic=deterministic, engine=engine)
    else:
        found = perron_tau(values, get_engine(engine), deterministic)
    points = list(found.critical_values.values())
    return bool(np.interp(found.statistic, points, LEVELS) <= significance)


def _match_rows(cause: TableLike, effect: TableLike) -> pd.DataFrame:
    """Return the two series as the columns of one table."""
    given = [as_pandas(cause), as_pandas(effect)]
    labelled = all(isinstance(one, (pd.Series, pd.DataFrame)) for one in given)
    first, second = (as_table(one).frame for one in given)
    if first.shape[1] != 1 or second.shape[1] != 1:
        raise DataError(
            "cause and effect must be one series each. For groups of series, use a "
            "fit's granger()."
        )
    if not labelled:
        if len(first) != len(second):
            raise DataError(
                f"cause has {counted(len(first), 'row')} and effect "
                f"{len(second):,}. Give both the same rows, or date both."
            )
        first = first.reset_index(drop=True)
        second = second.reset_index(drop=True)
    elif is_dated(first.index) != is_dated(second.index):
        raise DataError("Only one of cause and effect is dated. Date both, or neither.")
    elif is_dated(first.index):
        second = second.set_axis(match_calendar(first.index, second.index))
    pair = pd.concat([first, second], axis=1).sort_index()
    if pair.columns.has_duplicates or not labelled:
        return pair.set_axis(["cause", "effect"], axis=1)
    return pair
