"""The cointegration tests of Phillips and Ouliaris."""

from dataclasses import replace

import numpy as np

from pyvarbridge.core.errors import DataError
from pyvarbridge.core.inputs import TableLike
from pyvarbridge.core.matrices import Array
from pyvarbridge.core.options import Deterministic, EngineOption, check_choice
from pyvarbridge.core.records import VARSpec
from pyvarbridge.core.terms import Terms
from pyvarbridge.core.text import listed
from pyvarbridge.models.base.engine import get_engine
from pyvarbridge.models.base.equations import Equations
from pyvarbridge.models.base.recipe import repeatable
from pyvarbridge.models.base.regression_checks import check_rank, check_varies
from pyvarbridge.models.base.sample import prepare_sample
from pyvarbridge.models.unitroot import caveats
from pyvarbridge.models.unitroot.checks import (
    WindowWord,
    checked_terms,
    checked_window,
    require_rows,
)
from pyvarbridge.models.unitroot.result import UnitRootTest, bare_statistic, label_test
from pyvarbridge.native.cointegration import residual_based as native
from pyvarbridge.native.cointegration.tables import PHILLIPS_OULIARIS, OuliarisMethod
from pyvarbridge.native.unitroot.detrended import PaperConvention
from pyvarbridge.native.unitroot.tables import LEVELS

_MOST_SERIES = 6
# The critical values hold from about this many rows for each series and each term.
_ROWS_PER_VARIABLE = {"Pu": 45, "Pz": 70}
_FAR_FROM_ZERO = (
    "The critical values with no constant are for series that start near zero. These "
    "do not, so the test rejects too seldom. Use deterministic='const'."
)
_NOT_DETRENDED = (
    "As in ca.po, the levels keep their mean and trend, so this Pz changes if you add "
    "a constant and rejects too seldom. convention='paper' removes them."
)


@repeatable
def phillips_ouliaris(
    data: TableLike,
    *,
    deterministic: Deterministic = "none",
    method: OuliarisMethod = "Pu",
    lags: WindowWord = "short",
    convention: PaperConvention = "urca",
    engine: EngineOption = "auto",
) -> UnitRootTest:
    """Test the null that the series are not cointegrated, as ``urca::ca.po`` does.

    Parameters
    ----------
    data
        From 2 to 6 series in levels, one in each column.
    deterministic
        ``"none"``, ``"const"``, or ``"both"`` (also ``"trend"``) for a constant and a
        trend.
    method
        ``"Pu"`` regresses the first series on the others. ``"Pz"`` treats all alike.
    lags
        The window of the long-run variance: ``"short"`` for 4 (n / 100)^(1/4), or
        ``"long"`` for three times that.
    convention
        With ``"paper"``, Pz removes the deterministic terms from the levels, as the
        critical values assume. With ``"urca"`` it leaves them in, as ca.po does.
    engine
        ``"r"``, ``"native"``, or ``"auto"`` for R where it is available.

    Returns
    -------
    UnitRootTest
        A rejection is evidence of at least one cointegrating relation.

    Examples
    --------
    >>> import pyvarbridge as pvb
    >>> import numpy as np
    >>> noise = np.random.default_rng(0).normal(size=(200, 3))
    >>> pair = noise[:, :1].cumsum(axis=0) + noise[:, 1:]  # They share one walk.
    >>> test = pvb.phillips_ouliaris(pair, deterministic="const")
    >>> round(test.statistic, 1), test.rejected
    (176.1, True)
    """
    check_choice("method", method, ("Pu", "Pz"))
    check_choice("convention", convention, ("urca", "paper"))
    terms = checked_terms(deterministic)
    sample = prepare_sample(data)
    values = sample.values
    rows, size = values.shape
    names = [str(name) for name in sample.names]
    if not 2 <= size <= _MOST_SERIES:
        count = "is 1" if size == 1 else f"are {size}"
        raise DataError(
            f"The critical values are for 2 to {_MOST_SERIES} series, and there "
            f"{count}. Choose that many."
        )
    check_choice("lags", lags, ("short", "long"))
    window = checked_window(lags, rows - 1, least=1)
    needed = max(window + 2, 2 * size + terms.count + 1)
    require_rows(rows, needed, f"With a window of {window}")
    check_varies(values, names, "the data")
    check_rank(VARSpec(values, 1, terms, exog=values[:, :0]), names, terms.names)

    chosen = get_engine(engine)
    value, table = chosen.run(
        native.phillips_ouliaris, values, terms, window, method, convention
    )
    regression = None
    if table is not None:
        labels = [*terms.names[:1], *names[1:], *terms.names[1:]]
        regression = Equations._of(table, names[:1], labels, terms.has_constant)
    found = bare_statistic(value, window, rows - 1)
    test = replace(
        label_test(f"Phillips-Ouliaris {method}", "", terms, found, chosen),
        null=f"{listed(names)} are not cointegrated",
        regression=regression,
        notes=_caveats(values, terms, method, convention),
    )
    points = PHILLIPS_OULIARIS[method, terms.deterministic][:, size - 2]
    return test._with_table(points, LEVELS, "Phillips and Ouliaris' table")


def _caveats(
    values: Array, terms: Terms, method: OuliarisMethod, convention: PaperConvention
) -> tuple[str, ...]:
    """Return a sentence for each reason why the critical values do not hold."""
    rows, size = values.shape
    notes = []
    if method == "Pz" and convention == "urca" and terms.has_constant:
        notes.append(_NOT_DETRENDED)
    reach_of_a_walk = np.sqrt(rows) * np.diff(values, axis=0).std(axis=0)
    if not terms.has_constant and (np.abs(values[0]) > reach_of_a_walk / 2).any():
        notes.append(_FAR_FROM_ZERO)
    notes += caveats.drift_notes(values, terms)
    needed = _ROWS_PER_VARIABLE[method] * (size + terms.count)
    notes += caveats.short_sample_notes(rows, needed, "seldom")
    return tuple(notes)
