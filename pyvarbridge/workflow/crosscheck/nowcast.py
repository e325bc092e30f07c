"""The cross-check of a nowcast: dlm filters the same model, given its matrices."""

import numpy as np

from pyvarbridge.bridge.session import call
from pyvarbridge.core.matrices import Array, side_by_side
from pyvarbridge.core.transforms import logged
from pyvarbridge.models.nowcast.result import Nowcast
from pyvarbridge.workflow.crosscheck.comparison import Claim, uncheckable
from pyvarbridge.workflow.crosscheck.quantities import (
    Quantity,
    as_absolute,
    as_relative,
)

# dlm decomposes two matrices of this size in every row, which then takes a minute.
_MOST_STATES = 200
_TOO_WIDE = (
    f"dlm would take too long with more than {_MOST_STATES} states. To check the "
    "filter, give about 25 series or fewer."
)
_NO_ESTIMATOR = "vars, urca and dlm have no estimator for mixed frequencies."
_TOLERANCE = 1e-5
_NOTE = (
    "dlm needs noise in each measurement. It gets 1e-08 of the shock's variance, which "
    "costs it half its digits. The nowcast is judged in standard errors."
)


def nowcast_claims(found: Nowcast) -> list[Claim]:
    """Return a claim on the filter, and one on the estimates, which R cannot check."""
    form = found._form
    steps = len(found.mean)
    mean = logged(found.mean.to_numpy()[:, 0], form.log)
    deviation = np.sqrt(np.diag(found._moments.cov))[-steps:]

    def quantities(means: Array, deviations: Array) -> list[Quantity]:
        index = found.mean.index
        return [
            Quantity("nowcast", means, deviation, index, _TOLERANCE, _NOTE),
            as_relative(
                "nowcast's standard errors",
                deviations,
                tolerance=_TOLERANCE,
                note=_NOTE,
            ),
        ]

    def second() -> list[Quantity]:
        return quantities(*_filtered_by_dlm(found))

    shown = quantities(mean, deviation)
    on_filter = Claim("nowcast", shown, second)
    if _lags_in_state(found) * len(found._model.spans) > _MOST_STATES:
        on_filter = Claim("nowcast", shown, uncheckable(_TOO_WIDE))
    estimates = as_absolute("the model's estimates", found._model.process.coefs)
    return [on_filter, Claim("estimates", [estimates], uncheckable(_NO_ESTIMATOR))]


def _lags_in_state(found: Nowcast) -> int:
    """Return enough rows for the VAR, for a period, and back to the first forecast."""
    model = found._model
    overdue = max(0, found._data.index[-1].ordinal - found._ends[0].ordinal)
    longest = max(len(model.process.coefs) - 1, int(model.spans.max()))
    return max(longest, overdue + found._form.span)


def _filtered_by_dlm(found: Nowcast) -> tuple[Array, Array]:
    """Return the nowcast's means and standard errors after logs, from ``dlmFilter``.

    The state holds the last rows of every series, newest first.
    """
    model = found._model
    ends = found._ends.asi8 - model.start.ordinal
    last_data = found._data.index[-1].ordinal - model.start.ordinal
    rows = max(ends[-1], last_data) + 1
    process = model.process_over(rows)
    size = len(model.spans)
    states = _lags_in_state(found) * size

    impact = np.linalg.inv(process.coefs[0])
    transition = np.eye(states, k=-size)
    lag_coefs = -impact @ side_by_side(process.coefs[1:])
    transition[:size, : lag_coefs.shape[1]] = lag_coefs

    def mean_of(column: int, back: int) -> Array:
        """Return the weights on the state of a period that ended `back` rows ago."""
        span = model.spans[column]
        weights = np.zeros(states)
        weights[column + size * (back + np.arange(span))] = 1 / span
        return weights

    target = model.column_of(found.target)
    read_at = np.maximum(ends, last_data)
    answer = call(
        "filter_mixed",
        transition=transition,
        impact=impact,
        inputs=process.intercepts @ impact.T,
        volatility=process.volatility,
        design=np.array([mean_of(column, 0) for column in range(size)]),
        observed=model.standardized(found._data, rows),
        read_at=read_at + 1.0,
        weights=np.array([mean_of(target, back) for back in read_at - ends]),
    )
    baseline = model.baseline_over(rows)[:, target]
    usual = baseline[ends[:, None] - np.arange(found._form.span)].mean(axis=1)
    scale = model.scale[target]
    return usual + scale * np.ravel(answer["mean"]), scale * np.ravel(
        answer["deviation"]
    )
