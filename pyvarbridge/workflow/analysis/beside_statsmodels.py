"""Why statsmodels gives another number than R: its default, and the aligned call."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Unpack

import numpy as np
import numpy.typing as npt
import pandas as pd

from pyvarbridge.core.errors import DataError
from pyvarbridge.core.inputs import ExogLike, TableLike
from pyvarbridge.core.matrices import Array
from pyvarbridge.core.options import EngineName
from pyvarbridge.models.base.engine import ENGINE_WORDS
from pyvarbridge.models.base.result import Result
from pyvarbridge.models.var.fit import VARFit
from pyvarbridge.workflow.analysis.analyze import shown_side
from pyvarbridge.workflow.analysis.statsmodels_calls import Calls, calls_for
from pyvarbridge.workflow.crosscheck.quantities import TOLERANCE
from pyvarbridge.workflow.job import JobOptions

_CONVENTIONS = {
    "lag order": "statsmodels searches from lag 0, up to another maximum, and so on "
    "other rows. Aligned: select_order(maxlags=), without lag 0.",
    "ADF statistic": "adfuller searches for the lags by AIC, and refits on the longer "
    "sample. Aligned: adfuller(maxlag=1, autolag=None).",
    "coefficient p-value": "statsmodels uses the normal distribution, and R Student's "
    "t. Aligned: its tvalues on t with df_resid.",
    "root modulus": "statsmodels gives the roots of the lag polynomial, and R their "
    "reciprocals. Aligned: 1 / abs(roots).",
    "Granger p-value": "test_causality takes the effect first, where causality() takes "
    "the cause. Aligned: test_causality(others, cause).",
    "portmanteau p-value": "test_whiteness uses 10 lags, and centres the residuals, "
    "which matters without a constant. Aligned: our lags, uncentred.",
    "filter log-likelihood": "statsmodels' prior stands at the first row, and dlm's "
    "one step before it. Aligned: the prior moved one step on.",
}


@dataclass(frozen=True, eq=False, repr=False)
class StatsmodelsComparison(Result):
    """Our numbers beside statsmodels', with the reason for each difference.

    Attributes
    ----------
    table
        For each ``quantity``: ``ours``, statsmodels' ``default``, and its ``aligned``
        call. The ``verdict`` is ``"same"``, ``"explained"`` by the ``convention``, or
        ``"unexplained"``. A value that statsmodels cannot give is NaN. Where a quantity
        has many entries, all are compared and the row shows the one that differs most.
    engine
        Where our numbers were computed.
    """

    table: pd.DataFrame
    engine: EngineName

    @property
    def unexplained(self) -> list[str]:
        """The quantities that differ even after the conventions are aligned."""
        return list(self.table["quantity"][self.table["verdict"] == "unexplained"])

    def _contents(self) -> Mapping[str, object]:
        return {"engine": self.engine, "table": self.table.to_dict("records")}

    def _headline(self) -> str:
        return (
            f"R's conventions, computed {ENGINE_WORDS[self.engine]}, beside statsmodels"
        )

    def _table(self) -> pd.DataFrame:
        return self.table.drop(columns="convention").set_index("quantity")


def compare_statsmodels(
    data: TableLike | VARFit,
    *,
    exog: ExogLike | None = None,
    **options: Unpack[JobOptions],
) -> StatsmodelsComparison:
    """Fit the same model in statsmodels, and explain each difference from R.

    Parameters
    ----------
    data, exog
        As in `analyze`.
    **options
        Those of `analyze`, except ``rank``.

    Returns
    -------
    StatsmodelsComparison
        One row for each quantity on which the two have other conventions.

    Examples
    --------
    >>> import pyvarbridge as pvb
    >>> data = pvb.datasets.kenya_agriculture()
    >>> pvb.compare_statsmodels(data, log=True, diff=1, lags=1).unexplained
    []
    """
    side = shown_side(data, exog, options)
    if side["vecm"] is not None:
        raise DataError("The comparison with statsmodels is for a VAR. Leave rank out.")
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")  # statsmodels' warnings are about its defaults.
        rows = [_compare(calls) for calls in calls_for(side)]
    return StatsmodelsComparison(pd.DataFrame(rows), side["fit"].engine)


def _compare(calls: Calls) -> dict[str, str | float]:
    """Make both calls to statsmodels, and return one row of the table."""
    ours = np.ravel(calls.ours).astype(float)
    default = _answer(calls.default, len(ours))
    aligned = _answer(calls.aligned, len(ours))
    default_gaps = _gaps(default, ours)
    aligned_gaps = _gaps(aligned, ours)
    is_explained = aligned_gaps.max() <= TOLERANCE
    shown = int(np.argmax(default_gaps if is_explained else aligned_gaps))
    if default_gaps.max() <= TOLERANCE:
        verdict = "same"
    else:
        verdict = "explained" if is_explained else "unexplained"
    return {
        "quantity": f"{calls.kind}{calls.detail}",
        "ours": ours[shown],
        "default": default[shown],
        "aligned": aligned[shown],
        "verdict": verdict,
        "convention": _CONVENTIONS[calls.kind],
    }


def _answer(call: Callable[[], npt.ArrayLike], size: int) -> Array:
    """Return what statsmodels gives, or NaN if it fails on these data."""
    try:
        return np.ravel(call()).astype(float)
    except (ValueError, IndexError, np.linalg.LinAlgError):
        return np.full(size, np.nan)


def _gaps(theirs: Array, ours: Array) -> Array:
    relative = np.abs(theirs - ours) / np.maximum(1, np.abs(ours))
    return np.nan_to_num(relative, nan=np.inf)
