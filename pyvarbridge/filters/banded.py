"""The distribution of a VAR's missing values, given all the values that are known.

The missing values are jointly normal, and their precision matrix is banded, because a
row's shock involves only a few rows before it. One Cholesky factor then gives what the
Kalman smoother would, and the covariances across time as well. The cost follows the
number of missing values, not the number of series (Chan, Poon and Zhu 2023).
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import scipy

from pyvarbridge.core.limits import check_limit
from pyvarbridge.core.matrices import Array


@dataclass(frozen=True, eq=False)
class WhitenedVAR:
    """The model B0 z[t] + ... + Bp z[t-p] = c[t] + v[t] e[t], with e standard normal.

    `coefs` (p + 1, k, k) holds B, `intercepts` (rows, k) holds c, and `volatility`
    (rows,) holds v. Before the first row, z is zero.
    """

    coefs: Array
    intercepts: Array
    volatility: Array

    def residuals(self, values: Array) -> Array:
        """Return v[t] e[t] for complete `values`."""
        residuals = -self.intercepts
        for lag, matrix in enumerate(self.coefs[: len(values)]):
            residuals[lag:] += values[: len(values) - lag] @ matrix.T
        return residuals


@dataclass(frozen=True, eq=False)
class Conditional:
    """The distribution of every value of a VAR, given the data.

    Each unknown adds to the value at one of `rows` and `columns`. Where it is a
    `transfer`, it takes as much from the next row, which keeps a known mean as it is.
    `factor` is the lower Cholesky factor of the unknowns' precision, in banded form.
    """

    mean: Array
    rows: np.ndarray
    columns: np.ndarray
    transfer: np.ndarray
    factor: Array

    def root(self, ends: np.ndarray, columns: np.ndarray, spans: np.ndarray) -> Array:
        """Return U, where U'U is the covariance of some means of consecutive rows.

        Each mean is of one of `columns`, over the `spans` rows up to one of `ends`.
        """
        first = int(np.searchsorted(self.rows, np.min(ends - spans)))
        rows = self.rows[first:, None]
        if not len(rows):
            return np.zeros((0, len(ends)))
        size = len(rows) * len(ends)
        check_limit("cells in a mixed-frequency model", size, "Ask for fewer steps.")
        adds = (ends - spans < rows) & (rows <= ends)
        takes = (ends - spans <= rows) & (rows < ends) & self.transfer[first:, None]
        same_series = self.columns[first:, None] == columns
        loadings = same_series * (adds / spans - takes / spans)
        return scipy.linalg.lapack.dtbtrs(self.factor[:, first:], loadings, uplo="L")[0]


def condition(model: WhitenedVAR, observed: Array, spans: np.ndarray) -> Conditional:
    """Return the distribution of the values, given those `observed` that are not NaN.

    An entry of `observed` is the mean of its series over the rows up to its own.
    `spans` has the number of those rows for each series. The means do not overlap.
    """
    values = np.nan_to_num(observed)
    is_transfer = np.zeros(observed.shape, dtype=bool)
    for column in np.flatnonzero(spans > 1):
        ends = np.flatnonzero(~np.isnan(observed[:, column]))
        for back in range(1, spans[column]):
            values[ends - back, column] = observed[ends, column]
            is_transfer[ends - back, column] = True
    rows, columns = np.nonzero(np.isnan(observed))
    transfer = is_transfer[rows, columns]
    if not len(rows):
        return Conditional(values, rows, columns, transfer, np.zeros((1, 0)))

    directions = columns + transfer * observed.shape[1]
    precision, gradient = _normal_equations(model, values, rows, directions)
    factor = scipy.linalg.cholesky_banded(precision, overwrite_ab=True, lower=True)
    unknowns = scipy.linalg.cho_solve_banded((factor, True), -gradient)
    values[rows, columns] += unknowns
    values[rows[transfer] + 1, columns[transfer]] -= unknowns[transfer]
    return Conditional(values, rows, columns, transfer, factor)


def _normal_equations(
    model: WhitenedVAR, values: Array, rows: np.ndarray, directions: np.ndarray
) -> tuple[Array, Array]:
    """Return the unknowns' banded precision, and the gradient of the loss at `values`.

    An unknown's direction is its column, plus the number of series for a transfer.
    """
    # The effect of each direction on the shocks: (rows later, direction, shock).
    effects = np.pad(model.coefs, ((0, 1), (0, 0), (0, 0))).transpose(0, 2, 1)
    effects = np.hstack([effects, np.diff(effects, axis=0, prepend=0)])
    times = np.arange(len(values))
    firsts = np.searchsorted(rows, times - len(effects) + 1)
    stops = np.searchsorted(rows, times, side="right")
    width = int(np.max(stops - firsts))
    check_limit(
        "cells in a mixed-frequency model",
        width * len(rows),
        "Ask for fewer steps, or leave out the series with the most missing values.",
    )

    shocks = model.residuals(values) / model.volatility[:, None]
    precision = np.zeros((width, len(rows)), order="F")
    gradient = np.zeros(len(rows))
    for time in np.flatnonzero(stops > firsts).tolist():
        near = slice(firsts[time], stops[time])
        slopes = effects[time - rows[near], directions[near]] / model.volatility[time]
        gradient[near] += slopes @ shocks[time]
        below, across, diagonal = _lower_triangle(len(slopes))
        precision[:, near][diagonal, across] += (slopes @ slopes.T)[below, across]
    return precision, gradient


@lru_cache(maxsize=4)
def _lower_triangle(size: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the row, the column and the diagonal of each entry of a lower triangle."""
    across, below = np.triu_indices(size)
    return below, across, below - across
