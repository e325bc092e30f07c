"""The VAR of the indicators: the series that have a value in every row of the table."""

from dataclasses import dataclass

import numpy as np

from pyvarbridge.core.matrices import Array
from pyvarbridge.models.nowcast.forms import OUTLIER, robust_scale

#: With more indicators than this, each sees the others only through factors.
MOST_WITHOUT_FACTORS = 12
FACTORS = 6
# The lags of a series itself and of the others, by the rows in a year.
_OWN_LAGS = {12: 6, 4: 4}
_OTHER_LAGS = {12: 3, 4: 2}
# Prior deviations of the coefficients on the first lag. Later lags get less.
_OWN_PRIOR = 0.5
_OTHER_PRIOR = 0.1
# The weight of a row falls by this factor a year: for coefficients, and for variances.
_MEMORY = 0.96
_VARIANCE_MEMORY = 0.75
# The correlations are shrunk as if by this many rows in which there were none.
_PRIOR_ROWS = 10
# A row is turbulent if its shocks are more than this many times their usual size.
_TURBULENT = 2.0
#: The share of turbulence that is left after a year.
CALMING = 0.02


@dataclass(frozen=True, eq=False)
class IndicatorVAR:
    """A VAR of standardized indicators, in which outliers pass and are not lagged.

    `coefs` is (lags, k, k). `outliers` (rows, k) has the part of each value beyond the
    usual range. `volatility` is 1 in calm rows, and above that in turbulent ones.
    """

    coefs: Array
    shock_cov: Array
    outliers: Array
    volatility: Array


def estimate_indicators(values: Array, per_year: int) -> IndicatorVAR:
    """Estimate the VAR from standardized `values`, in which NaN is missing."""
    known = ~np.isnan(values)
    clipped = np.clip(np.nan_to_num(values), -OUTLIER, OUTLIER)
    outliers = np.nan_to_num(values) - clipped
    years_back = np.arange(len(values))[::-1] / per_year
    size = np.sqrt(_row_means(np.nan_to_num(values) ** 2, known))
    # A wild row also spoils the rows that have it as a lag.
    size = lagged(size[:, None], range(_OTHER_LAGS[per_year] + 1)).max(axis=(1, 2))
    weights = _MEMORY**years_back / np.maximum(1, size / _TURBULENT) ** 2

    coefs = _lag_coefficients(clipped, known, weights, per_year)
    past = lagged(clipped, range(1, len(coefs) + 1))
    expected = np.tensordot(past, coefs, axes=([1, 2], [0, 2]))
    shocks = np.where(known, values - expected, 0.0)
    scales = np.array([robust_scale(one[seen]) for one, seen in zip(shocks.T, known.T)])
    scales = np.maximum(scales, 1e-3)
    shocks /= scales
    volatility = _volatility(shocks, known, per_year)

    shocks = np.clip(shocks / volatility[:, None], -OUTLIER, OUTLIER)
    recent = _VARIANCE_MEMORY ** years_back[:, None] * known
    # One row of the usual size keeps a series that has been still from looking certain.
    variances = (np.sum(recent * shocks**2, axis=0) + 1) / (recent.sum(axis=0) + 1)
    deviations = scales * np.sqrt(variances)
    correlations = _correlations(shocks, known, _MEMORY**years_back)
    shock_cov = correlations * np.outer(deviations, deviations)
    return IndicatorVAR(coefs, shock_cov, outliers, volatility)


def lagged(values: Array, lags: range) -> Array:
    """Return (rows, lags, k): the values so many rows back, and zero before them."""
    padded = np.pad(values, ((lags.stop, 0), (0, 0)))
    return np.stack([padded[lags.stop - lag :][: len(values)] for lag in lags], axis=1)


def _row_means(values: Array, known: np.ndarray) -> Array:
    return values.sum(axis=1) / np.maximum(1, known.sum(axis=1))


def _lag_coefficients(
    values: Array, known: np.ndarray, weights: Array, per_year: int
) -> Array:
    """Regress each series on its own lags and the others', with a Minnesota prior."""
    rows, size = values.shape
    own_lags = np.arange(1, _OWN_LAGS[per_year] + 1)
    other_lags = np.arange(1, _OTHER_LAGS[per_year] + 1)
    loadings = np.eye(size)
    if size > MOST_WITHOUT_FACTORS:
        eigenvalues, vectors = np.linalg.eigh(values.T * weights @ values)
        variances = np.maximum(eigenvalues[-FACTORS:] / weights.sum(), 1.0)
        loadings = vectors[:, -FACTORS:] / np.sqrt(variances)
    sources = values @ loadings
    others = lagged(sources, range(1, len(other_lags) + 1)).reshape(rows, -1)
    own = lagged(values, range(1, len(own_lags) + 1))
    own_penalties = np.outer(_new_shares(values), (own_lags / _OWN_PRIOR) ** 2)
    other_penalties = np.outer((other_lags / _OTHER_PRIOR) ** 2, _new_shares(sources))

    coefs = np.zeros((len(own_lags), size, size))
    for series in range(size):
        regressors = np.hstack([own[:, :, series], others])
        usable = known[:, series] & np.append(False, known[:-1, series])
        # The memory is counted from the series' own last value.
        own_weights = weights * usable
        own_weights /= max(own_weights.max(), 1e-300)
        weighted = regressors.T * own_weights
        penalties = np.append(own_penalties[series], other_penalties)
        found = np.linalg.solve(
            weighted @ regressors + np.diag(penalties), weighted @ values[:, series]
        )
        on_others = found[len(own_lags) :].reshape(len(other_lags), -1)
        coefs[: len(other_lags), series] = on_others @ loadings.T
        coefs[:, series, series] += found[: len(own_lags)]
    return coefs


def _new_shares(values: Array) -> Array:
    """Return the share of each series' variance that its last value does not explain.

    The prior is in units of a series' shock, which is small in a persistent series.
    """
    squares = np.maximum(np.sum(values**2, axis=0), 1e-300)
    correlations = np.sum(values[1:] * values[:-1], axis=0) / squares
    return np.maximum(1 - correlations**2, 0.01)


def _volatility(shocks: Array, known: np.ndarray, per_year: int) -> Array:
    """Return each row's volatility. It jumps with wild shocks, and then dies away."""
    # With few indicators, one shock of three deviations is no sign of turbulence.
    limit = _TURBULENT + 2 / np.maximum(1, known.sum(axis=1))
    size = np.sqrt(_row_means(shocks**2, known))
    excess = np.maximum(0, size / limit - 1)
    decay = CALMING ** (1 / per_year)
    for row in range(1, len(excess)):
        excess[row] = max(excess[row], decay * excess[row - 1])
    return 1 + excess


def _correlations(shocks: Array, known: np.ndarray, weights: Array) -> Array:
    """Return the shocks' correlations, each from the rows that both series have."""
    seen = known.astype(np.float64)
    squares = (shocks**2).T * weights @ seen
    norms = np.sqrt(squares * squares.T)
    correlations = shocks.T * weights @ shocks / np.maximum(norms, 1e-300)
    shared_rows = seen.T * weights @ seen
    prior_rows = _PRIOR_ROWS + len(correlations) / 4
    correlations *= shared_rows / (shared_rows + prior_rows)
    np.fill_diagonal(correlations, 1.0)
    # Correlations from different rows need not fit together.
    eigenvalues, vectors = np.linalg.eigh(correlations)
    return vectors * np.maximum(eigenvalues, 0.02) @ vectors.T
