"""What a test's verdict says where its table of critical values does not hold.

A table is taken not to hold where a test at 5% rejects a true null in under 2.5% or
over 10% of the samples. scripts/critical_values measures the limits that are used here.
"""

from typing import Literal

import numpy as np

from pyvarbridge.core.matrices import Array
from pyvarbridge.core.records import VARSpec
from pyvarbridge.core.terms import Terms
from pyvarbridge.core.text import counted
from pyvarbridge.native.unitroot.tests import long_run_variance
from pyvarbridge.native.var.stability import StabilityKind

#: A mean change of this many standard errors is taken for a drift. It is the 1% point.
_DRIFT_T = 2.58
#: A window of more than this share of the rows biases the long-run variance too much.
_LONGEST_WINDOW = 1 / 8
#: From this largest root on, a VAR is too persistent for the stability tests' bounds.
_PERSISTENT_ROOT = 0.85
_STABILITY_LEAST_ROWS = {"ols_cusum": 150, "ols_mosum": 300, "rec_mosum": 100}


def drifts(series: Array) -> bool:
    """Return whether the series' mean change is clearly not zero."""
    changes = np.diff(series)
    window = int(4 * (len(changes) / 100) ** 0.25)
    variance = long_run_variance(changes - changes.mean(), window)
    return bool(len(changes) * changes.mean() ** 2 > _DRIFT_T**2 * variance)


def drift_notes(values: Array, terms: Terms) -> list[str]:
    """Return a note if a series drifts and the test's `terms` have no trend."""
    columns = values.reshape(len(values), -1).T
    if terms.has_trend or not any(map(drifts, columns)):
        return []
    return [
        "The data appear to drift, and the critical values assume no drift, so the "
        "test rejects too seldom. deterministic='both' allows for a drift."
    ]


def beyond_table_notes(rows: int, smallest: int) -> list[str]:
    """Return a note if the sample is shorter than the `smallest` one in the table."""
    if rows >= smallest:
        return []
    return [
        f"The critical values are for {smallest} rows or more, and there are {rows}, "
        "so the verdict is only a rough guide."
    ]


def short_sample_notes(
    rows: int, needed: int, error: Literal["often", "seldom"]
) -> list[str]:
    """Return a note if the test rejects too often or too seldom in so few rows."""
    if rows >= needed:
        return []
    return [
        f"The critical values need about {needed} rows, and there are {rows}, so the "
        f"test rejects too {error}."
    ]


def window_notes(rows: int, window: int) -> list[str]:
    """Return a note if the window of the long-run variance is too long for the rows."""
    if window <= max(2, _LONGEST_WINDOW * rows):
        return []
    return [
        f"A window of {counted(window, 'lag')} is too long for the critical values to "
        f"hold in {rows} rows. Use at most {max(2, int(_LONGEST_WINDOW * rows))} lags."
    ]


def stability_notes(
    kind: StabilityKind, spec: VARSpec, largest_root: float
) -> list[str]:
    """Return a note if the bounds of a stability test do not hold for this VAR."""
    uses_ols_residuals = kind in ("ols_cusum", "ols_mosum")
    if largest_root >= _PERSISTENT_ROOT:
        error = "seldom" if uses_ols_residuals else "often"
        return [
            "The bounds are for series that are far from a unit root. This VAR has a "
            f"root of {largest_root:.2f}, so the test rejects too {error}. If the "
            "series have unit roots, test the VAR of their differences."
        ]
    if uses_ols_residuals and spec.terms.has_trend:
        return [
            "The bounds do not allow for a trend, so the test rejects too seldom. "
            "kind='rec_cusum' allows for one."
        ]
    needed = _STABILITY_LEAST_ROWS.get(kind, 0)
    return short_sample_notes(len(spec.values), needed, "seldom")
