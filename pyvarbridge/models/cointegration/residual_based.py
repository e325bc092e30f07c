"""The cointegration tests of Phillips and Ouliaris."""

from dataclasses import replace
from typing import Any

import numpy as np

from pyvarbridge.core.errors import DataError
from pyvarbridge.core.matrices import Array
from pyvarbridge.core.options import DETERMINISTIC, check_choice
from pyvarbridge.core.records import VARSpec
from pyvarbridge.core.terms import Terms
from pyvarbridge.core.text import listed
from pyvarbridge.models.base.engine import get_engine
from pyvarbridge.models.base.equations import Equations
from pyvarbridge.models.base.recipe import repeatable
from pyvarbridge.models.base.regression_checks import check_rank, check_varies
from pyvarbridge.models.base.sample import prepare_sample
from pyvarbridge.models.unitroot import caveats
from pyvarbridge.models.unitroot.result import (
    UnitRootTest,
    require_rows,
    unit_root_test,
    unread,
    window,
)
from pyvarbridge.native.cointegration import residual_based as native
from pyvarbridge.native.cointegration.tables import PHILLIPS_OULIARIS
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
    data: Any,
    *,
    deterministic: str = "none",
    method: str = "Pu",
    lags: str = "short",
    convention: str = "urca",
    engine: str = "auto",
) -> UnitRootTest:
    """Test the null of no cointegration, as ``urca::ca.po`` does.

    Parameters
    ----------
    deterministic
        ``"none"``, ``"const"`` or ``"both"`` (also ``"trend"``).
    method
        ``"Pu"`` regresses the first series on the others. ``"Pz"`` treats all alike.
    lags
        The window, ``"short"`` or ``"long"``, as in `kpss`.
    convention
        With ``"paper"``, Pz removes the deterministic terms from the levels, as the
        critical values assume and ca.po does not.
    """
    check_choice("method", method, ("Pu", "Pz"))
    check_choice("convention", convention, ("urca", "paper"))
    check_choice("deterministic", deterministic, DETERMINISTIC)
    terms = Terms("both" if deterministic == "trend" else deterministic)
    sample = prepare_sample(data)
    values, names = sample.values, [str(name) for name in sample.names]
    if not 2 <= len(names) <= _MOST_SERIES:
        raise DataError(
            f"The critical values are for 2 to {_MOST_SERIES} series, and there "
            f"{'is 1' if len(names) == 1 else f'are {len(names)}'}. Choose that many."
        )
    width = window(check_choice("lags", lags, ("short", "long")), len(values) - 1, 1)
    needed = max(width + 2, 2 * len(names) + terms.count + 1)
    require_rows(len(values), needed, f"With a window of {width}")
    check_varies(values, names, "the data")
    check_rank(VARSpec(values, 1, terms, values[:, :0]), names, terms.names)
    chosen = get_engine(engine)
    value, table = chosen.run(
        native.phillips_ouliaris, values, terms, width, method, convention
    )
    found = unread(value, width, len(values) - 1)
    labels = [*terms.names[:1], *names[1:], *terms.names[1:]]
    points = PHILLIPS_OULIARIS[method, terms.deterministic][:, len(names) - 2]
    return replace(
        unit_root_test(f"Phillips-Ouliaris {method}", "", terms, found, chosen),
        null=f"{listed(names)} are not cointegrated",
        regression=table
        and Equations._of(table, names[:1], labels, terms.has_constant),
        notes=_notes(values, terms, method, convention),
    )._read_from(points, LEVELS, "Phillips and Ouliaris' table")


def _notes(
    values: Array, terms: Terms, method: str, convention: str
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
