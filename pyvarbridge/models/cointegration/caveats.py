"""What Johansen's verdict says where its critical values do not hold.

The limits are measured by scripts/critical_values, as are those of the unit-root tests.
"""

from typing import NamedTuple

import numpy as np

from pyvarbridge.core.matrices import Array
from pyvarbridge.core.options import Restricted
from pyvarbridge.core.records import VARSpec
from pyvarbridge.core.text import counted, listed
from pyvarbridge.models.unitroot.caveats import drifts
from pyvarbridge.native.cointegration.tables import JohansenCase, johansen_points

# With k series, p lags and T rows, the share of false rejections is close to a function
# of k^2 p / T alone. It passes 10% near this value.
_MOST_CROWDING = 0.22
# The published points come from short walks, and are too low for this many series.
_MANY_SERIES = 8

_EXOGENOUS = (
    "The critical values do not allow for exogenous series. With a step dummy or a "
    "trending series, the tests tend to find too many relations. A dummy for a single "
    "period does little harm."
)
_DRIFT_NEEDS_A_FREE_CONSTANT = (
    "The series appear to drift, which restricted='const' rules out, so the tests tend "
    "to find too many relations. Use restricted='trend' or 'none'."
)
_DRIFT = (
    "The series appear to drift, and ca.jo's critical values assume no drift. Those of "
    "the last ranks are then too high."
)
_TABLE_TOO_LOW = (
    f"For {_MANY_SERIES} series or more, the published critical values of the first "
    "ranks are too low even in a long sample."
)


def first_not_rejected(statistics: Array, critical_values: Array) -> int:
    """Return the rank: the number of nulls that are rejected before one is not."""
    return int(np.cumprod(statistics > critical_values).sum())


class Caveats(NamedTuple):
    """Why the critical values do not hold, and the rank once that is allowed for."""

    notes: tuple[str, ...]
    corrected_rank: int


def johansen_caveats(spec: VARSpec, restricted: Restricted, trace: Array) -> Caveats:
    """Say where the critical values do not hold, and correct the `trace` test's rank.

    The factor for a short sample is that of Reinsel and Ahn (1992).
    """
    has_exog = spec.exog.shape[1] > 0
    has_drift = restricted != "trend" and any(map(drifts, spec.values.T))
    wrong_model = has_drift and restricted == "const"
    notes = []
    allowed_for = []
    case: JohansenCase = restricted
    if has_exog:
        notes.append(_EXOGENOUS)
    if wrong_model:
        notes.append(_DRIFT_NEEDS_A_FREE_CONSTANT)
    elif has_drift:
        notes.append(_DRIFT)
        allowed_for.append("the drift")
        case = "drift"
    if spec.size >= _MANY_SERIES:
        notes.append(_TABLE_TOO_LOW)
    if spec.size**2 * spec.lags > _MOST_CROWDING * spec.nobs:
        notes.append(
            f"The critical values are for long samples. With {spec.size} series and "
            f"{counted(spec.lags, 'lag')} in {len(spec.values):,} rows, the tests tend "
            "to find too many relations."
        )
        allowed_for.append("the sample's length")
        trace = trace * (1 - spec.size * spec.lags / spec.nobs)
    rank = first_not_rejected(trace, johansen_points("trace", case, spec.size)["5%"])
    if allowed_for and not (has_exog or wrong_model):
        what = listed(allowed_for)
        notes.append(f"Allowing for {what}, the trace test finds rank {rank}.")
    return Caveats(tuple(notes), rank)
