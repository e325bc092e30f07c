"""The augmented Dickey-Fuller test, by the conventions of ``urca::ur.df``."""

from bisect import bisect_right

import numpy as np

from pyvarbridge.core.matrices import Array
from pyvarbridge.core.records import UnitRootStatistic, lagged
from pyvarbridge.core.terms import Terms
from pyvarbridge.native.regression import Regression, log_det_moments, regress

# Fuller's 1%, 5% and 10% points for samples of 25, 50, 100, 250, 500 and infinity.
# Like ur.df, we take the first size above the number of differences.
_SIZES = (25, 50, 100, 250, 500)
_CRITICAL = {
    "none": (
        (-2.66, -1.95, -1.60),
        (-2.62, -1.95, -1.61),
        (-2.60, -1.95, -1.61),
        (-2.58, -1.95, -1.62),
        (-2.58, -1.95, -1.62),
        (-2.58, -1.95, -1.62),
    ),
    "const": (
        (-3.75, -3.00, -2.63),
        (-3.58, -2.93, -2.60),
        (-3.51, -2.89, -2.58),
        (-3.46, -2.88, -2.57),
        (-3.44, -2.87, -2.57),
        (-3.43, -2.86, -2.57),
    ),
    "both": (
        (-4.38, -3.60, -3.24),
        (-4.15, -3.50, -3.18),
        (-4.04, -3.45, -3.15),
        (-3.99, -3.43, -3.13),
        (-3.98, -3.42, -3.13),
        (-3.96, -3.41, -3.12),
    ),
}


def adf(
    series: Array, terms: Terms, lags: int, criterion: str | None
) -> UnitRootStatistic:
    """Regress the change on the last level, the terms and past changes.

    A search compares lags 1 to `lags` on the rows that `lags` leaves, and the winner
    is not refitted on a longer sample.
    """
    changes = np.diff(series)[:, None]
    nobs = len(changes) - lags
    fixed = np.hstack([series[lags:-1, None], terms.matrix(lags, nobs)])
    past = lagged(changes, lags)

    def fit(order: int) -> Regression:
        return regress(changes[lags:], np.hstack([fixed, past[:, :order]]))

    def score(order: int) -> float:
        penalty = 2.0 if criterion == "AIC" else np.log(nobs)
        return nobs * log_det_moments(fit(order).residuals) + penalty * order

    chosen = lags if criterion is None else min(range(1, lags + 1), key=score)
    best = fit(chosen)
    return UnitRootStatistic(
        value=float(best.params[0, 0] / best.std_errors[0, 0]),
        critical_values=_CRITICAL[terms.deterministic][
            bisect_right(_SIZES, len(changes))
        ],
        lags=chosen,
        nobs=nobs,
    )
