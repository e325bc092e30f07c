"""What the adaptive method knows after some rows, and the VAR that follows from it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from pyvarbridge.core.matrices import Array, standardize
from pyvarbridge.filters.adaptive.design import Design

# The recent variance's share in a shock's, and the power that softens the weights.
_RECENT, _SOFTENING = 0.8, 0.5


@dataclass(eq=False)
class Knowledge:
    """Where the method stands after `rows` rows. Only its own copy is ever changed.

    `state` (1 + lags, k) has the last levels, and then the changes, newest first and
    with outliers cut. `doubt` is its covariance while a missing value is among them.
    `moments` has six rows: the mean change and its variance, the mean level and its
    variance, and the shocks' recent and long-run variances. `together` holds the
    standardised shocks' cross-products.
    """

    rows: int
    means: Array
    covs: Array
    scores: Array
    moments: Array
    together: Array
    state: Array
    doubt: Array | None = None

    def copy(self) -> "Knowledge":
        parts = (
            x.copy() if isinstance(x, np.ndarray) else x for x in vars(self).values()
        )
        return Knowledge(*parts)  # type: ignore


class System:
    """The members' average as a VAR, in the units of the levels."""

    def __init__(self, design: Design, known: Knowledge) -> None:
        self.design, self.known = design, known
        self.drift, changes, self.centre, levels, recent, usual = known.moments.copy()
        self.unit, self.level_unit = np.sqrt(changes), np.sqrt(levels + changes)
        self.variances = _RECENT * recent + (1 - _RECENT) * usual
        weights = np.exp(
            _SOFTENING * (known.scores - known.scores.max(axis=1, keepdims=True))
        )
        self.weights = weights / weights.sum(axis=1, keepdims=True)
        self.params = np.einsum("km,kmn->kn", self.weights, known.means)

    def regressors(self, state: Array, terms: Array) -> Array:
        own, changes, level, levels, known = self.design.columns
        lags, gaps = (state[1:] - self.drift) / self.unit, state[0] - self.centre
        rows = np.empty((self.design.size, known.stop))
        rows[:, own], rows[:, changes], rows[:, known] = lags.T, lags[0], terms
        rows[:, level.start] = gaps / self.unit
        rows[:, levels] = (gaps / self.level_unit)[self.design.levels]
        return rows

    def change(self, regressors: Array) -> Array:
        return self.drift + self.unit * np.einsum("kn,kn->k", self.params, regressors)

    def shocks(self, variances: Array) -> Array:
        return standardize(self.known.together)[0] * np.sqrt(
            np.outer(variances, variances)
        )

    @cached_property
    def slopes(self) -> tuple[Array, Array, Array]:
        """On the own changes (lags, k), on the last changes, and on the last levels."""
        own, changes, level, levels, _ = self.design.columns
        on_levels = np.diag(self.params[:, level.start])
        scaled = self.params[:, levels] / self.level_unit[self.design.levels]
        on_levels[:, self.design.levels] += self.unit[:, None] * scaled
        on_changes = self.params[:, changes] * np.outer(self.unit, 1 / self.unit)
        return self.params[:, own].T, on_changes, on_levels

    def moved(self, columns: Array) -> Array:
        """One row on, for columns of the flat state. Rows after the state's stay."""
        own, on_changes, on_levels = self.slopes
        size, count = self.design.size, self.known.state.size
        blocks = columns[:count].reshape(-1, size, columns.shape[1])
        change = on_levels @ blocks[0] + on_changes @ blocks[1]
        change += np.einsum("lk,lkc->kc", own, blocks[1:])
        return np.vstack(
            [blocks[0] + change, change, columns[size : count - size], columns[count:]]
        )

    def spread(self, cov: Array, shocks: Array) -> Array:
        """The covariance one row on. A shock moves the level and the change alike."""
        cov, both = self.moved(self.moved(cov).T), 2 * self.design.size
        cov[:both, :both] += np.tile(shocks, (2, 2))
        return cov

    @cached_property
    def params_cov(self) -> Array:
        """(k, n, n): within the members, and between them."""
        apart = self.known.means - self.params[:, None]
        within = np.einsum("km,kmab->kab", self.weights, self.known.covs)
        return within + np.swapaxes(apart * self.weights[..., None], 1, 2) @ apart

    def ahead(self, terms: Array, joint: bool = False) -> tuple[Array, Array]:
        """The levels for rows of `terms`, and their variances or `joint` covariance.

        That holds the shocks, the intercept's further steps, the doubt about missing
        values, and to first order that about the coefficients and the members.
        """
        design, count = self.design, self.known.state.size
        size, own = design.size, np.arange(design.size)
        means, loads, params_cov = self._mean_path(terms)
        steps = np.einsum(
            "km,km->k", self.weights, design.priors[2][..., design.columns[-1].start]
        )
        shocks, walk, width = self.shocks(self.variances), count + own, loads.shape[2]
        # After the state come the intercept's steps so far, and any levels to keep.
        cov = np.zeros((count + size,) * 2)
        cov[:count, :count] = 0 if self.known.doubt is None else self.known.doubt
        slopes = np.zeros((count + size, size * width))
        variances = np.empty(means.shape)
        for step, load in enumerate(loads):
            cov = self.spread(cov, shocks)
            cov[walk, walk] += steps * self.variances
            for side in (cov, cov.T):
                side[: 2 * size] += np.tile(side[walk], (2, 1))
            slopes = self.moved(slopes)
            slopes.reshape(-1, size, width)[[own, own + size], own] += load
            if joint:
                kept = np.append(np.arange(len(cov)), own)
                cov, slopes = cov[np.ix_(kept, kept)], slopes[kept]
            else:
                more = _through(slopes[:size], params_cov)
                variances[step] = np.diag(cov)[:size] + np.diag(more)
        first = count + size
        if joint:
            return means, cov[first:, first:] + _through(slopes[first:], params_cov)
        return means, variances

    def _mean_path(self, terms: Array) -> tuple[Array, Array, Array]:
        """The levels, how each step's change loads on what is in doubt, and that doubt.

        What is in doubt is the coefficients or, if they are fewer, the steps' changes.
        """
        state, count = self.known.state, len(terms)
        means = np.empty((count, self.design.size))
        loads = np.empty((count, *self.params.shape))
        for step, row in enumerate(terms):
            regressors = self.regressors(state, row)
            state = stepped(state, self.change(regressors))
            means[step], loads[step] = state[0], regressors * self.unit[:, None]
        if count >= loads.shape[2]:
            return means, loads, self.params_cov
        among = loads.transpose(1, 0, 2) @ self.params_cov @ loads.transpose(1, 2, 0)
        return means, np.eye(count)[:, None], among


def _through(slopes: Array, covs: Array) -> Array:
    """`covs` has a block for each series, and `slopes` those blocks' columns."""
    by_series = np.swapaxes(slopes.reshape(len(slopes), len(covs), -1), 0, 1)
    return np.swapaxes(by_series @ covs, 0, 1).reshape(slopes.shape) @ slopes.T


def stepped(state: Array, change: Array) -> Array:
    return np.vstack([state[0] + change, change, state[1:-1]])


def conditioned(
    mean: Array, cov: Array, places: np.ndarray, values: Array
) -> tuple[Array, Array]:
    """A Gaussian, once the entries at `places` are known to be `values`."""
    if not len(places):
        return mean, cov
    sizes = np.sqrt(cov[places, places])
    root = scipy.linalg.cholesky(
        cov[np.ix_(places, places)] / np.outer(sizes, sizes), lower=True
    )
    given = np.column_stack([values - mean[places], cov[places]]) / sizes[:, None]
    white = scipy.linalg.solve_triangular(root, given, lower=True)
    mean, cov = mean + white[:, 0] @ white[:, 1:], cov - white[:, 1:].T @ white[:, 1:]
    mean[places], cov[places], cov[:, places] = values, 0, 0
    return mean, cov
