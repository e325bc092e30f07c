"""The parts that a state-space model is the sum of, and their matrices, as in dlm."""

from dataclasses import dataclass, replace

import numpy as np
import scipy

from pyvarbridge.core.matrices import Array

SEASONAL = ("seasonal", "trigonometric")


@dataclass(frozen=True, eq=False)
class Component:
    """The states from `first` on, `size` of them.

    A trigonometric one's shocks share one variance. An ARMA one has its coefficients,
    as (lags, n, n) with NaN where unknown, and may start from its own stationary
    distribution.
    """

    name: str
    kind: str
    first: int
    size: int
    ar: Array | None = None
    ma: Array | None = None
    stationary: bool = False

    @property
    def states(self) -> slice:
        return slice(self.first, self.first + self.size)

    def moved(self, by: int, name: str) -> "Component":
        return replace(self, first=self.first + by, name=name)


def polynomial_matrix(order: int) -> Array:
    return np.eye(order) + np.eye(order, k=1)


def seasonal_matrix(period: int) -> Array:
    """The next factor is what makes a whole period's sum to zero."""
    return np.vstack([-np.ones(period - 1), np.eye(period - 2, period - 1)])


def harmonic_matrix(period: float, harmonics: int) -> Array:
    """A rotation for each harmonic. One of half a turn needs a single state."""
    angles = 2 * np.pi * np.arange(1, harmonics + 1) / period
    turns = [[[np.cos(a), np.sin(a)], [-np.sin(a), np.cos(a)]] for a in angles]
    size = 2 * harmonics - (2 * harmonics == period)
    return scipy.linalg.block_diag(*turns)[:size, :size]


def arma_matrices(ar: Array, ma: Array, variance: Array) -> tuple[Array, Array]:
    """The transition and the shocks' covariance. The series are the first states."""
    count = len(variance)
    size = count * max(len(ar), len(ma) + 1)
    transition, loads = np.eye(size, k=count), np.eye(size, count)
    transition[: count * len(ar), :count] = ar.reshape(-1, count)
    loads[count : count * (len(ma) + 1)] = ma.reshape(-1, count)
    shocks = loads @ variance @ loads.T
    shocks[:count, :count] = variance  # Even beside an unknown coefficient.
    shocks[count * (len(ma) + 1) :] = shocks[:, count * (len(ma) + 1) :] = 0.0
    return transition, shocks


def from_partials(free: Array) -> Array:
    """Map any numbers to a stationary autoregression's coefficients (Jones 1980)."""
    coefs = np.empty(0)
    for partial in np.tanh(free):
        coefs = np.append(coefs - partial * coefs[::-1], partial)
    return coefs


def recognised(transition: Array, state_cov: Array, design: Array) -> list[Component]:
    """Tell a model's components from its matrices, which have time first.

    States that neither move each other nor share shocks belong to different ones.
    """
    linked = (transition != 0).any(axis=0) | (state_cov != 0).any(axis=0)
    size = len(linked)
    cuts = [
        n for n in range(1, size) if not (linked[:n, n:].any() or linked[n:, :n].any())
    ]
    found: list[Component] = []
    for first, stop in zip([0, *cuts], [*cuts, size]):
        block = np.s_[:, first:stop, first:stop]
        fixed = all(
            (x[block] == x[block][0]).all() or len(x) == 1
            for x in (transition, state_cov)
        )
        steady = (design[:, :, first:stop] == design[0, :, first:stop]).all()
        one = _kind_of(transition[block][0], state_cov[block][0], fixed, steady)
        last = found[-1] if found else one
        same = state_cov[0, first, first] == state_cov[0, last.first, last.first]
        half_turn = one.kind == "seasonal" and one.size == 1
        harmonic = (
            same
            and last.kind == "trigonometric"
            and (half_turn or one.kind == last.kind)
        )
        if found and (harmonic or one.kind == last.kind == "regression"):
            found[-1] = replace(last, size=last.size + one.size)
        else:
            found.append(one.moved(first, one.name))
    return found


def _kind_of(moves: Array, shocks: Array, fixed: bool, steady: bool) -> Component:
    size, variance = len(moves), shocks[0, 0]
    kind, rotation = "other", size == 2 and np.allclose(moves @ moves.T, np.eye(2))
    if np.array_equal(moves, polynomial_matrix(size)):
        kind = "trend" if steady else "regression"
    elif np.array_equal(moves, seasonal_matrix(size + 1)):
        kind = "seasonal"
    elif (
        rotation
        and moves[0, 1] == -moves[1, 0]
        and np.array_equal(shocks, variance * np.eye(2))
    ):
        kind = "trigonometric"
    elif fixed and variance > 0:
        ar, ma = moves[:, :1, None], (shocks[1:, :1] / variance)[:, None]
        again = arma_matrices(ar, ma, shocks[:1, :1])
        if np.allclose(
            [moves, shocks / variance], [again[0], again[1] / variance], 0, 1e-12
        ):
            return Component("arma", "arma", 0, size, ar, ma)
    return Component("level" if (kind, size) == ("trend", 1) else kind, kind, 0, size)
