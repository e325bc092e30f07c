"""Track a VAR row by row in its levels: the state, and if asked the coefficients.

Measurement noise is on the modelled scale, as in the updated VAR, but the levels are
what is observed. A missing level therefore costs one value and not every difference
that holds it.
"""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
import scipy

from pyvarbridge.core.matrices import Array, covariance_root, triangle, writable
from pyvarbridge.core.transforms import differences, level_weights
from pyvarbridge.filters.kernels.roots import FilterOutputs, Products
from pyvarbridge.filters.square_root import RootModel


@dataclass(frozen=True, eq=False)
class Dynamics:
    """What never changes. `drift` (k, n) is the variance of each coefficient's step."""

    lags: int
    diff: int | tuple[int, ...]
    sigma: Array
    noise: Array
    drift: Array

    def with_root(self, root: Array) -> "Dynamics":
        """Change sigma to root' root, which spares factoring anything again."""
        other = replace(self, sigma=root.T @ root)
        vars(other)["roots"] = root, self.roots[1]
        return other

    @cached_property
    def steps(self) -> Array:
        """The deviations of the coefficients' steps, row by row."""
        return np.sqrt(self.drift).ravel()

    @cached_property
    def roots(self) -> tuple[Array, Array]:
        return covariance_root(self.sigma)[0], covariance_root(self.noise)[0]


@dataclass(frozen=True, eq=False)
class Belief:
    """The coefficients (k, n), and the state: recent levels, then the p last Y.

    Both parts of the state are newest first. `root` is the upper-triangular root of
    the state's covariance, after that of the coefficients if they are being learned.
    """

    params: Array
    state: Array
    root: Array

    @property
    def learned(self) -> int:
        """How many coefficients `root` covers: all or none."""
        return len(self.root) - len(self.state)

    @property
    def deviations(self) -> tuple[Array, Array]:
        """The standard deviations of the learned coefficients, and of the state."""
        both = np.linalg.norm(self.root, axis=0)
        return both[: self.learned], both[self.learned :]

    def learning(self, params: Array, root: Array) -> "Belief":
        """Put a prior on the coefficients, independent of the state."""
        return Belief(
            params, self.state, scipy.linalg.block_diag(root, self.fixed().root)
        )

    def fixed(self) -> "Belief":
        """Take the coefficients as known."""
        if not self.learned:
            return self
        own = self.root[:, self.learned :]
        tied = own[: self.learned].any()
        return Belief(
            self.params, self.state, triangle(own) if tied else own[self.learned :]
        )


@dataclass(frozen=True, eq=False)
class Steps:
    """Each row's expected level and its standard deviation, from the rows before."""

    expected: Array
    deviation: Array


@dataclass(frozen=True, eq=False)
class Track(Steps):
    """Also the filtered Y and the coefficients (rows, k, n), if they were kept."""

    filtered: Array
    params: Array
    std: Array
    loglik: float


def starting_belief(dynamics: Dynamics, params: Array, levels: Array) -> Belief:
    """Start from p + d complete rows of levels, whose differences hold the noise."""
    modelled = differences(levels, dynamics.diff)[::-1]
    recent = levels[::-1][: max(1, len(levels) - dynamics.lags)]
    state, size = np.concatenate([recent.ravel(), modelled.ravel()]), levels.shape[1]
    root = np.zeros((len(state), len(state)))
    for first in range(recent.size, len(state), size):
        root[first : first + size, first : first + size] = dynamics.roots[1]
    return Belief(params, state, root)


def with_memory(dynamics: Dynamics, belief: Belief, rows: int) -> Belief:
    """Make room for `rows` levels, so that later data can still revise them."""
    size = len(dynamics.sigma)
    held = len(belief.state) - dynamics.lags * size
    extra = max(0, rows * size - held)
    places = [belief.learned + held] * extra
    root = np.insert(np.insert(belief.root, places, 0, axis=0), places, 0, axis=1)
    return Belief(belief.params, np.insert(belief.state, [held] * extra, 0), root)


def track(
    dynamics: Dynamics, belief: Belief, levels: Array, known: Array, keep: bool = False
) -> tuple[Belief, Track]:
    """Absorb `levels`, with NaN for missing; `known` are the other regressors."""
    (rows, size), learned = levels.shape, belief.learned
    mean = np.concatenate([belief.params.ravel()[:learned], belief.state])
    newest = len(mean) - dynamics.lags * size
    products, weights, design = _structure(
        size, dynamics.lags, dynamics.diff, belief.params.shape[1], learned, newest
    )
    shocks = np.zeros((1, 2 * size, newest + size - learned))
    shocks[0, :size, :size] = shocks[0, :size, -size:] = dynamics.roots[0]
    shocks[0, size:, :size] = dynamics.roots[1]
    coefs = np.concatenate([belief.params.ravel()[learned:], weights])[None]
    exactly = design, np.zeros((1, size, size)), True
    model = RootModel(
        products, coefs, writable(known), shocks, *exactly, dynamics.steps[:learned]
    )
    expected, variances = np.empty((rows, size)), np.empty((rows, size, 1))
    path, spreads = np.empty((rows * keep, newest + size)), np.empty(
        (rows * keep, learned, 1)
    )
    outputs = FilterOutputs(expected, variances, path, spreads)
    mean, root, loglik = model.filter(levels, mean, belief.root, outputs)
    params = mean[:learned].reshape(size, -1) if learned else belief.params
    shape = (len(path), size, learned // size)
    kept = (
        path[:, newest:],
        path[:, :learned].reshape(shape),
        np.sqrt(spreads).reshape(shape),
    )
    found = Track(expected, np.sqrt(variances[..., 0]), *kept, loglik)
    return Belief(params, mean[learned:], root), found


@lru_cache(32)
def _structure(
    size: int,
    lags: int,
    diff: int | tuple[int, ...],
    width: int,
    learned: int,
    newest: int,
) -> tuple[Products, Array, Array]:
    """The products, the weights c, and the design that sees z[t] of::

        Y[t] = B w[t] + u,  with w[t] = (Y[t-1], ..., Y[t-p], known[t])
        z[t] = Y[t] + e + c[0] * z[t-1] + c[1] * z[t-2] + ...

    The state is (B row by row, z[t], z[t-1], ..., Y[t], ..., Y[t-p+1]), with Y[t] at
    `newest`. Since B comes first and depends on nothing else, its rows of the root stay
    triangular in a prediction, which so costs the square of B's size and not the cube.
    If B is not `learned`, it is among the pool's coefficients, ahead of c.
    """
    one = newest + lags * size
    weights = level_weights(diff, (newest - learned) // size, size).ravel()
    first, c = (0, one + 1) if learned else (one + 1, one + 1 + size * width)
    known = c + len(weights)
    w = [*range(newest, one), *range(known, known + width - lags * size)]
    terms = [
        (top + r, first + r * width + j, place)
        for top in (0, newest - learned)
        for r in range(size)
        for j, place in enumerate(w)
    ]
    terms += [(n % size, learned + n, c + n) for n in weights.nonzero()[0]]
    older = [*range(learned + size, newest), *range(newest + size, one)]
    terms += [(n - learned, n - size, one) for n in older]
    return Products.of(terms, one), weights, np.eye(size, learned + size, learned)[None]
