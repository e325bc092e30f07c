"""Cointegration statistics for many samples at once, written apart from the package.

Arrays have the axes (sample, series, time).
"""

from collections.abc import Sequence

import numpy as np

from scripts.critical_values.unit_roots import Array, detrend, time_basis


def moments(first: Array, second: Array) -> Array:
    """Return each sample's matrix of inner products."""
    return first @ second.swapaxes(1, 2)


def residuals_of(targets: Array, regressors: Array) -> Array:
    """Return what is left of `targets` after a regression within each sample."""
    weights = np.linalg.solve(
        moments(regressors, regressors), moments(regressors, targets)
    )
    return targets - weights.swapaxes(1, 2) @ regressors


class ErrorCorrection:
    """The moments of the error-correction form, from which Johansen's tests follow.

    The variables are a constant, a trend, the levels, the changes, and then the past
    changes and `exog`, which are always free regressors.
    """

    def __init__(self, levels: Array, lags: int = 1, exog: Array | None = None) -> None:
        runs, self.size, length = levels.shape
        self.rows = length - lags
        changes = np.diff(levels)
        terms = np.broadcast_to(time_basis(self.rows, 2).T, (runs, 2, self.rows))
        blocks = [terms, levels[..., lags - 1 : -1], changes[..., lags - 1 :]]
        blocks += [changes[..., lags - 1 - lag : -lag] for lag in range(1, lags)]
        if exog is not None:
            blocks.append(exog[..., lags:])
        variables = np.concatenate(blocks, axis=1)
        self.moments = moments(variables, variables)

    def statistics(
        self, case: str, trends: int, *, known_covariance: bool = False
    ) -> dict[str, Array]:
        """Return the trace and largest-eigenvalue statistics of rank 0.

        They are those of the first `trends` series. `case` is the restricted term, or
        ``"drift"`` for a free constant that makes one of the walks a linear trend.
        With `known_covariance`, this is the limit's formula on a walk of this length,
        which is how the published tables were made.
        """
        constant = [0]
        trend = [1]
        levels = list(range(2, 2 + trends))
        changes = [self.size + one for one in levels]
        free = list(range(2 + 2 * self.size, self.moments.shape[1]))
        if case == "const":
            levels += constant
        else:
            free += constant
        if case == "trend":
            levels += trend
        if case == "drift":
            levels[-1:] = trend
        factor = self._cholesky([*free, *levels, *changes])
        explained = factor[:, -trends:, len(free) : -trends]
        if known_covariance:
            parts = np.linalg.eigvalsh(moments(explained, explained))
        else:
            ratio = np.linalg.solve(factor[:, -trends:, -trends:], explained)
            parts = self.rows * np.log1p(np.linalg.eigvalsh(moments(ratio, ratio)))
        return {"trace": parts.sum(axis=1), "eigen": parts[:, -1]}

    def _cholesky(self, order: Sequence[int]) -> Array:
        return np.linalg.cholesky(self.moments[:, order][:, :, order])


def phillips_ouliaris(
    levels: Array, terms: int, window: int = 0, *, known_covariance: bool = False
) -> dict[str, Array]:
    """Return Pu and Pz as the paper has them, with the terms taken from the levels."""
    rows = levels.shape[2] - 1
    current = detrend(levels[..., 1:], terms)
    if known_covariance:
        covariance = np.eye(levels.shape[1])[None]
    else:
        errors = residuals_of(current, detrend(levels[..., :-1], terms))
        covariance = moments(errors, errors) / rows
        for lag in range(1, window + 1):
            products = moments(errors[..., lag:], errors[..., :-lag]) / rows
            weight = 1 - lag / (window + 1)
            covariance += weight * (products + products.swapaxes(1, 2))
    whole = detrend(levels, terms)
    unexplained = 1 / np.linalg.inv(moments(whole, whole))[:, 0, 0]
    conditional = 1 / np.linalg.inv(covariance)[:, 0, 0]
    weighted = covariance @ np.linalg.inv(moments(current, current))
    return {
        "Pu": rows**2 * conditional / unexplained,
        "Pz": rows**2 * np.trace(weighted, axis1=1, axis2=2),
    }
