"""What a test's verdict says where its table of critical values does not hold.

A table is taken not to hold where a test at 5% rejects a true null in under 2.5% or
over 10% of the samples. scripts/critical_values measures the limits that are used here.
"""

from typing import Literal

import numpy as np

from pyvarbridge.core.matrices import Array
from pyvarbridge.core.terms import Terms
from pyvarbridge.core.text import counted
from pyvarbridge.native.unitroot.tests import long_run_variance

#: A mean change of this many standard errors is taken for a drift. It is the 1% point.
_DRIFT_T = 2.58
#: A window of more than this share of the rows biases the long-run variance too much.
_LONGEST_WINDOW = 1 / 8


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
