"""The weight of each known value in the forecasts of a VAR with fixed coefficients.

The equations are those of `tracker`, written for all rows at once::

    A x = E exog + shocks        x = (every level z, every modelled value Y)

The shocks have the block-diagonal covariance S. Given some levels, the expected values
of the other entries of x solve one sparse symmetric system::

    | S      A_free | | multipliers |   | E exog - A_known x_known |
    | A_free'     0 | | x_free      | = |            0             |

S may be singular, as it is without measurement noise. The system is linear, so it
serves for changes in the data, and needs no constant, trend or seasons.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from pyvarbridge.core.errors import DataError
from pyvarbridge.core.matrices import Array
from pyvarbridge.core.transforms import Orders, level_weights


@dataclass(frozen=True, eq=False)
class FixedVAR:
    """A VAR of k series, and what is uncertain before its first row.

    `coefs` is (lags, k, k), and `exog_coefs` is (k, exogenous series). `start_cov` is
    the covariance of the tracker's state: the last levels and then the last Y, each
    with the newest first.
    """

    coefs: Array
    exog_coefs: Array
    diff: Orders
    sigma: Array
    noise: Array
    start_cov: Array


class Projection:
    """The expected levels of some rows, as a linear function of the `known` ones.

    `known` marks cells of a table of (rows, k). Tables of data and of weights have a
    further column for each exogenous series.
    """

    def __init__(self, model: FixedVAR, known: np.ndarray) -> None:
        from scipy.sparse.linalg import splu  # Slow to load, and only news needs it.

        rows, size = known.shape
        lags = len(model.coefs)
        held = len(model.start_cov) // size - lags
        # In units of each series' shocks, the sizes of the series do not matter.
        unit = np.sqrt(np.diag(model.sigma + model.noise))
        self._unit = unit = np.where(unit > 0, unit, 1.0)
        self._known = known
        self._exog_coefs = model.exog_coefs / unit[:, None]
        # x holds the levels and then the Y, each with the oldest first.
        self._levels = held * size + np.arange(known.size).reshape(known.shape)
        self._modelled = self._levels + (rows + lags) * size

        equations = _equations(model, unit, rows, held)
        self._is_free = np.ones(equations.shape[1], dtype=bool)
        self._is_free[self._levels[known]] = False
        self._of_known = equations[:, ~self._is_free]
        of_free = equations[:, self._is_free]
        cov = _shock_cov(model, unit, rows, held)
        system = scipy.sparse.bmat([[cov, of_free], [of_free.T, None]], format="csc")
        try:
            self._solve = splu(system).solve
        except RuntimeError:
            raise DataError(
                "Some of the series follow exactly from the others, so they have no "
                "weights of their own. Fit the model without one of them."
            ) from None

    def shift(self, changes: Array) -> Array:
        """Return how each expected level moves with `changes` in the known data."""
        size = len(self._unit)
        count = len(self._is_free)
        moved = np.zeros(count)
        moved[~self._is_free] = (changes[:, :size] / self._unit)[self._known]
        right = np.zeros(count + self._is_free.sum())
        right[:count] = -self._of_known @ moved[~self._is_free]
        right[self._modelled] += changes[:, size:] @ self._exog_coefs.T
        moved[self._is_free] = self._solve(right)[count:]
        return moved[self._levels] * self._unit

    def weights(self, rows: np.ndarray, columns: np.ndarray) -> Array:
        """Return the data's weights in some unknown levels: (rows, columns, levels)."""
        count = len(self._is_free)
        places = np.cumsum(self._is_free)[self._levels[rows, columns]] - 1
        right = np.zeros((count + self._is_free.sum(), len(rows)))
        right[count + places, np.arange(len(rows))] = self._unit[columns]
        multipliers = self._solve(right)[:count]
        of_series = np.zeros((*self._known.shape, len(rows)))
        of_series[self._known] = -self._of_known.T @ multipliers
        of_exog = self._exog_coefs.T @ multipliers[self._modelled]
        return np.concatenate([of_series / self._unit[:, None], of_exog], axis=1)


def _equations(
    model: FixedVAR, unit: Array, rows: int, held: int
) -> "scipy.sparse.spmatrix":
    """Return A. The `held` levels and the lags before the first row stand alone."""
    size = len(unit)
    lags = len(model.coefs)
    undoing = level_weights(model.diff, held, size).reshape(held, size)
    of_levels = _lag_polynomial(undoing[:, :, None] * np.eye(size), rows)
    of_modelled = _lag_polynomial(model.coefs * unit / unit[:, None], rows)
    same_row = scipy.sparse.block_diag(
        [
            scipy.sparse.coo_matrix((held * size, lags * size)),
            scipy.sparse.identity(rows * size),
        ]
    )
    return scipy.sparse.bmat(
        [[of_levels, -same_row], [None, of_modelled]], format="csc"
    )


def _lag_polynomial(coefs: Array, rows: int) -> "scipy.sparse.spmatrix":
    """Return the matrix that takes from each of `rows` rows what its lags explain."""
    lags, size, _ = coefs.shape
    total = lags + rows
    matrix = scipy.sparse.identity(total * size, format="csr")
    later = lags + np.arange(rows)
    for lag, one in enumerate(coefs, 1):
        back = scipy.sparse.coo_matrix(
            (np.ones(rows), (later, later - lag)), (total, total)
        )
        matrix = matrix - scipy.sparse.kron(
            back, scipy.sparse.coo_matrix(one), format="csr"
        )
    return matrix


def _shock_cov(
    model: FixedVAR, unit: Array, rows: int, held: int
) -> "scipy.sparse.spmatrix":
    """Return S: the start's covariance, the noise of each z and the shock of each Y."""
    size = len(unit)
    lags = len(model.coefs)
    products = np.outer(unit, unit)
    each_row = scipy.sparse.identity(rows)
    cov = scipy.sparse.block_diag(
        [
            scipy.sparse.coo_matrix((held * size, held * size)),
            scipy.sparse.kron(each_row, model.noise / products, format="csr"),
            scipy.sparse.coo_matrix((lags * size, lags * size)),
            scipy.sparse.kron(each_row, model.sigma / products, format="csr"),
        ]
    )
    blocks = np.append(np.arange(held)[::-1], held + rows + np.arange(lags)[::-1])
    places = (blocks[:, None] * size + np.arange(size)).ravel()
    start = scipy.sparse.coo_matrix(
        model.start_cov / np.tile(products, (len(blocks),) * 2)
    )
    entries = start.data, (places[start.row], places[start.col])
    return cov + scipy.sparse.coo_matrix(entries, cov.shape)
