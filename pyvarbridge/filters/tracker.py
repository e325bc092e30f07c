"""Track a VAR row by row in its levels: the state, and if asked the coefficients.

Measurement noise is on the modelled scale, as in the updated VAR, but the levels are
what is observed. A missing level therefore costs one value and not every difference
that holds it.
"""

from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np
import scipy

from pyvarbridge.core.matrices import Array, covariance_root, triangle, writable
from pyvarbridge.core.transforms import differences, level_weights
from pyvarbridge.filters.kernels.learning import run_tracker

_level_weights = cache(level_weights)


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
    """Also the filtered Y, and the coefficients (rows, k, n) if they were kept."""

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
    back = len(belief.state) // size - dynamics.lags
    mean = np.concatenate([belief.params.ravel()[:learned], belief.state])
    root = np.array(belief.root, order="C")
    expected, deviation, filtered = np.empty((3, rows, size))
    path, std = np.empty((2, rows * keep, learned))
    drift, levels, known = dynamics.steps[:learned], writable(levels), writable(known)
    model = (
        writable(belief.params),
        *dynamics.roots,
        drift,
        _level_weights(dynamics.diff, back, size),
    )
    states, loglik = len(belief.state), 0.0
    steps = len(mean) ** 2 * (size + 2 + np.count_nonzero(drift) // 3) + states**3
    for run, part in run_tracker.in_slices(rows, steps):
        outputs = (x[part] for x in (expected, deviation, filtered, path, std))
        loglik += float(run(levels[part], known[part], *model, mean, root, *outputs))
    params = mean[:learned].reshape(size, -1) if learned else belief.params
    shape = (len(path), size, learned // size)
    found = Track(
        expected, deviation, filtered, path.reshape(shape), std.reshape(shape), loglik
    )
    return Belief(params, mean[learned:], root), found
