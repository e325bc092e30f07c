"""The Kalman filter of a VAR whose levels are observed, with or without learning.

With Y the modelled series (after differences) and z the levels that are reported::

    Y[t] = B w[t] + u[t]       w[t] = (Y[t-1], ..., Y[t-p], known[t])
    z[t] = Y[t] + e[t] + c[0] z[t-1] + c[1] z[t-2] + ...

The shock u has the covariance sigma, and e is the measurement noise. The weights c undo
the differences. Since z is what is observed, a missing level costs one value, and not
every difference that holds it.

The state is ``(z[t], z[t-1], ..., Y[t], ..., Y[t-p+1])``. If the coefficients B are
learned, they stand ahead of it, row by row, and follow random walks. B w is then a
product of two parts of the state, and the filter is an extended Kalman filter.

Covariances are held as upper-triangular roots U, with U'U the covariance.
"""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
import scipy

from pyvarbridge.core.matrices import Array, covariance_root, triangle, writable
from pyvarbridge.core.transforms import Orders, differences, level_weights
from pyvarbridge.filters.kernels.roots import FilterOutputs, Products
from pyvarbridge.filters.square_root import RootModel


class _Roots(NamedTuple):
    sigma: Array
    noise: Array


@dataclass(frozen=True, eq=False)
class Dynamics:
    """The parts of the model that the filter never changes.

    `diff` is each series' order of differences, and `drift` (k, n) is the variance of
    each coefficient's step in one row.
    """

    lags: int
    diff: Orders
    sigma: Array
    noise: Array
    drift: Array

    def with_root(self, root: Array) -> "Dynamics":
        """Change sigma to root' root, without factoring either covariance again."""
        other = replace(self, sigma=root.T @ root)
        vars(other)["roots"] = _Roots(root, self.roots.noise)
        return other

    @cached_property
    def drift_deviations(self) -> Array:
        """The standard deviations of the coefficients' steps, row by row."""
        return np.sqrt(self.drift).ravel()

    @cached_property
    def roots(self) -> _Roots:
        return _Roots(covariance_root(self.sigma)[0], covariance_root(self.noise)[0])


@dataclass(frozen=True, eq=False)
class Belief:
    """The filter's estimates after some row.

    Attributes
    ----------
    params
        The coefficients B, as (k, n).
    state
        The recent levels z and then the p last Y. Both parts have the newest first.
    root
        The root of the covariance of `state`. If the coefficients are being learned, it
        covers them first.
    """

    params: Array
    state: Array
    root: Array

    @property
    def learned(self) -> int:
        """How many coefficients `root` covers: all or none."""
        return len(self.root) - len(self.state)

    @property
    def params_deviations(self) -> Array:
        """The standard deviations of the learned coefficients, row by row."""
        return np.linalg.norm(self.root, axis=0)[: self.learned]

    @property
    def state_deviations(self) -> Array:
        return np.linalg.norm(self.root, axis=0)[self.learned :]

    def with_prior(self, params: Array, root: Array) -> "Belief":
        """Begin to learn the coefficients, from a prior independent of the state."""
        both = scipy.linalg.block_diag(root, self.fixed().root)
        return Belief(params, self.state, both)

    def fixed(self) -> "Belief":
        """Stop learning the coefficients, and take them as known."""
        if not self.learned:
            return self
        of_state = self.root[:, self.learned :]
        is_correlated = of_state[: self.learned].any()
        root = triangle(of_state) if is_correlated else of_state[self.learned :]
        return Belief(self.params, self.state, root)


@dataclass(frozen=True, eq=False)
class Steps:
    """The expected level of each series in each row, and its standard deviation."""

    expected: Array
    deviation: Array


@dataclass(frozen=True, eq=False)
class Track(Steps):
    """One-step forecasts, with the filter's paths if they were kept.

    `filtered` is Y after each row. `params` and `std` (rows, k, n) are the learned
    coefficients and their standard deviations.
    """

    filtered: Array
    params: Array
    std: Array
    loglik: float


def starting_belief(dynamics: Dynamics, params: Array, levels: Array) -> Belief:
    """Start from p + d complete rows of `levels`.

    These are known exactly, but each Y that follows from them holds the noise.
    """
    size = levels.shape[1]
    modelled = differences(levels, dynamics.diff)[::-1]
    recent = levels[::-1][: max(1, len(levels) - dynamics.lags)]
    state = np.concatenate([recent.ravel(), modelled.ravel()])
    root = np.zeros((len(state), len(state)))
    for first in range(recent.size, len(state), size):
        root[first : first + size, first : first + size] = dynamics.roots.noise
    return Belief(params, state, root)


def with_memory(dynamics: Dynamics, belief: Belief, rows: int) -> Belief:
    """Make room for `rows` levels in the state, so that later data revise them."""
    size = len(dynamics.sigma)
    held = len(belief.state) - dynamics.lags * size
    extra = max(0, rows * size - held)
    places = np.full(extra, held)
    state = np.insert(belief.state, places, 0)
    root = np.insert(belief.root, belief.learned + places, 0, axis=0)
    root = np.insert(root, belief.learned + places, 0, axis=1)
    return Belief(belief.params, state, root)


def track(
    dynamics: Dynamics, belief: Belief, levels: Array, known: Array, keep: bool = False
) -> tuple[Belief, Track]:
    """Absorb rows of `levels`, with NaN for a missing value.

    `known` has the rows' other regressors. With `keep`, the paths are returned too.
    """
    rows, size = levels.shape
    learned = belief.learned
    mean = np.concatenate([belief.params.ravel()[:learned], belief.state])
    newest_y = len(mean) - dynamics.lags * size
    model = _root_model(dynamics, belief, known, newest_y)

    kept_rows = rows if keep else 0
    expected = np.empty((rows, size))
    variances = np.empty((rows, size, 1))
    path = np.empty((kept_rows, newest_y + size))
    path_variances = np.empty((kept_rows, learned, 1))
    outputs = FilterOutputs(expected, variances, path, path_variances)
    mean, root, loglik = model.filter(levels, mean, belief.root, outputs)

    params = mean[:learned].reshape(size, -1) if learned else belief.params
    shape = (kept_rows, size, learned // size)
    found = Track(
        expected=expected,
        deviation=np.sqrt(variances[..., 0]),
        filtered=path[:, newest_y:],
        params=path[:, :learned].reshape(shape),
        std=np.sqrt(path_variances).reshape(shape),
        loglik=loglik,
    )
    return Belief(params, mean[learned:], root), found


def _root_model(
    dynamics: Dynamics, belief: Belief, known: Array, newest_y: int
) -> RootModel:
    """Write the two equations in the form that the square-root filter runs."""
    size, width = belief.params.shape
    learned = belief.learned
    structure = _structure(size, dynamics.lags, dynamics.diff, width, learned, newest_y)
    # The shock u moves z[t] and Y[t] alike. The noise e moves only z[t].
    shocks = np.zeros((1, 2 * size, newest_y + size - learned))
    shocks[0, :size, :size] = dynamics.roots.sigma
    shocks[0, :size, -size:] = dynamics.roots.sigma
    shocks[0, size:, :size] = dynamics.roots.noise
    fixed_params = belief.params.ravel()[learned:]
    return RootModel(
        products=structure.products,
        coefs=np.concatenate([fixed_params, structure.level_weights])[None],
        inputs=writable(known),
        shocks=shocks,
        design=structure.design,
        noise=np.zeros((1, size, size)),  # z[t] is observed exactly.
        singular=True,
        drift=dynamics.drift_deviations[:learned],
    )


class _Structure(NamedTuple):
    products: Products
    #: The weights c.
    level_weights: Array
    #: It picks z[t] out of the state.
    design: Array


@lru_cache(32)
def _structure(
    size: int, lags: int, diff: Orders, width: int, learned: int, newest_y: int
) -> _Structure:
    """List the products whose sums make the next state.

    The square-root filter takes both factors of each product from one vector, its pool:
    the state, the number one, B if it is not `learned`, the weights c, and known[t].

    Since a learned B comes first in the state and depends on nothing else, its rows of
    the root stay triangular in a prediction. That therefore costs the square of B's
    size, and not the cube.
    """
    weights = level_weights(diff, (newest_y - learned) // size, size).ravel()
    # Places in the pool.
    one = newest_y + lags * size
    first_param = 0 if learned else one + 1
    first_weight = one + 1 if learned else first_param + size * width
    first_known = first_weight + len(weights)
    known = range(first_known, first_known + width - lags * size)
    regressors = [*range(newest_y, one), *known]

    # Each term is the new state (counted after B) that it adds to, and its two factors.
    # B w[t] goes into z[t] and into Y[t].
    terms = [
        (block + series, first_param + series * width + column, regressor)
        for block in (0, newest_y - learned)
        for series in range(size)
        for column, regressor in enumerate(regressors)
    ]
    # The earlier levels go into z[t].
    for place in weights.nonzero()[0]:
        terms.append((place % size, learned + place, first_weight + place))
    # Every other z and Y moves back by one row.
    for place in [*range(learned + size, newest_y), *range(newest_y + size, one)]:
        terms.append((place - learned, place - size, one))
    design = np.eye(size, learned + size, learned)[None]
    return _Structure(Products.of(terms, one), weights, design)
