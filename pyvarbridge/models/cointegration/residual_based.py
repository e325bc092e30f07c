"""The cointegration tests of Phillips and Ouliaris."""

from dataclasses import replace
from typing import Any

from pyvarbridge.core.errors import DataError
from pyvarbridge.core.options import DETERMINISTIC, check_choice
from pyvarbridge.core.records import VARSpec
from pyvarbridge.core.terms import Terms
from pyvarbridge.core.text import listed
from pyvarbridge.models.base.engine import get_engine
from pyvarbridge.models.base.equations import Equations
from pyvarbridge.models.base.recipe import repeatable
from pyvarbridge.models.base.regression_checks import check_rank, check_varies
from pyvarbridge.models.base.sample import prepare_sample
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
    raw = method == "Pz" and convention == "urca" and terms.has_constant
    points = PHILLIPS_OULIARIS[method, terms.deterministic][:, len(names) - 2]
    return replace(
        unit_root_test(f"Phillips-Ouliaris {method}", "", terms, found, chosen),
        null=f"{listed(names)} are not cointegrated",
        regression=table
        and Equations._of(table, names[:1], labels, terms.has_constant),
        notes=(_NOT_DETRENDED,) * raw,
    )._read_from(points, LEVELS, "Phillips and Ouliaris' table")
