"""The parts that a state-space model is the sum of, and their matrices, as in dlm."""

from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np
import scipy

from pyvarbridge.core.matrices import Array

Kind: TypeAlias = Literal[
    "trend", "regression", "seasonal", "trigonometric", "arma", "other"
]
SEASONAL: tuple[Kind, ...] = ("seasonal", "trigonometric")


@dataclass(frozen=True, eq=False)
class Component:
    """A part of a model: the `size` states from `first` on.

    The shocks of a trigonometric component share one variance. An ARMA component has
    its coefficients `ar` and `ma`, as (lags, n, n) with NaN where they are unknown.
    If it is `stationary`, its prior is its own stationary distribution.
    """

    name: str
    kind: Kind
    first: int
    size: int
    ar: Array | None = None
    ma: Array | None = None
    stationary: bool = False

    @property
    def states(self) -> slice:
        return slice(self.first, self.first + self.size)

    @property
    def state_numbers(self) -> range:
        return range(self.first, self.first + self.size)

    @property
    def is_univariate_arma(self) -> bool:
        return self.ar is not None and self.ar.shape[-1] == 1

    @property
    def ties_its_variance(self) -> bool:
        """Whether its variance also enters the prior, or the shocks' covariances."""
        has_ma = self.ma is not None and bool(self.ma.any())
        return self.stationary or has_ma


def polynomial_matrix(order: int) -> Array:
    """Return the transition of a trend: each state moves by the next one."""
    return np.eye(order) + np.eye(order, k=1)


def seasonal_matrix(period: int) -> Array:
    """Return the transition under which a whole period's factors sum to zero."""
    return np.vstack([-np.ones(period - 1), np.eye(period - 2, period - 1)])


def harmonic_matrix(period: float, harmonics: int) -> Array:
    """Return the transition of a sum of waves: a rotation for each harmonic."""
    angles = 2 * np.pi * np.arange(1, harmonics + 1) / period
    rotations = [
        [[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]]
        for angle in angles
    ]
    size = 2 * harmonics
    if size == period:  # The last rotation is half a turn, which needs only one state.
        size -= 1
    return scipy.linalg.block_diag(*rotations)[:size, :size]


def arma_matrices(ar: Array, ma: Array, variance: Array) -> tuple[Array, Array]:
    """Return the transition and the shocks' covariance. The series come first."""
    series = len(variance)
    size = series * max(len(ar), len(ma) + 1)
    shocked = series * (len(ma) + 1)
    transition = np.eye(size, k=series)
    transition[: series * len(ar), :series] = ar.reshape(-1, series)
    loadings = np.eye(size, series)
    loadings[series:shocked] = ma.reshape(-1, series)
    state_cov = loadings @ variance @ loadings.T
    # An unknown value is NaN, and must not spread to entries that do not depend on it.
    state_cov[:series, :series] = variance
    state_cov[shocked:] = 0.0
    state_cov[:, shocked:] = 0.0
    return transition, state_cov


def stationary_coefficients(unbounded: Array) -> Array:
    """Map any numbers to a stationary autoregression's coefficients (Jones 1980).

    The numbers are the inverse hyperbolic tangents of the partial autocorrelations.
    """
    coefs = np.empty(0)
    for partial in np.tanh(unbounded):
        coefs = np.append(coefs - partial * coefs[::-1], partial)
    return coefs


def find_components(
    transition: Array, state_cov: Array, design: Array
) -> list[Component]:
    """Recognise a model's components from its matrices, which have time first.

    States that neither move each other nor share shocks are in different blocks. A
    block is a component, except that waves and regressors join those before them.
    """
    linked = (transition != 0).any(axis=0) | (state_cov != 0).any(axis=0)
    size = len(linked)
    cuts = [
        cut
        for cut in range(1, size)
        if not linked[:cut, cut:].any() and not linked[cut:, :cut].any()
    ]
    variances = state_cov[0].diagonal()
    components: list[Component] = []
    for first, stop in zip([0, *cuts], [*cuts, size]):
        states = slice(first, stop)
        block = _classify_block(
            transition[:, states, states],
            state_cov[:, states, states],
            design[:, :, states],
        )
        block = replace(block, first=first)
        if components and _continues(components[-1], block, variances):
            last = components.pop()
            block = replace(last, size=last.size + block.size)
        components.append(block)
    return components


def _continues(last: Component, block: Component, variances: Array) -> bool:
    """Whether `block` is one more regressor, or one more wave, of the `last` one."""
    if last.kind == "regression":
        return block.kind == "regression"
    half_turn = block.kind == "seasonal" and block.size == 1
    is_wave = block.kind == "trigonometric" or half_turn
    same_variance = variances[block.first] == variances[last.first]
    return last.kind == "trigonometric" and is_wave and same_variance


def _classify_block(transition: Array, state_cov: Array, design: Array) -> Component:
    """Return the component that has these matrices, as if its states came first."""
    moves = transition[0]
    shocks = state_cov[0]
    size = len(moves)
    variance = shocks[0, 0]
    if np.array_equal(moves, polynomial_matrix(size)):
        if not _is_constant(design):
            return Component("regression", "regression", 0, size)
        return Component("level" if size == 1 else "trend", "trend", 0, size)
    if np.array_equal(moves, seasonal_matrix(size + 1)):
        return Component("seasonal", "seasonal", 0, size)
    if _is_rotation(moves) and np.array_equal(shocks, variance * np.eye(2)):
        return Component("trigonometric", "trigonometric", 0, size)
    if _is_constant(transition) and _is_constant(state_cov) and variance > 0:
        # If it is an ARMA, its first columns hold the coefficients.
        ar = moves[:, :1, None]
        ma = (shocks[1:, :1] / variance)[:, None]
        arma_moves, arma_shocks = arma_matrices(ar, ma, shocks[:1, :1])
        given = [moves, shocks / variance]
        rebuilt = [arma_moves, arma_shocks / variance]
        if np.allclose(given, rebuilt, rtol=0, atol=1e-12):
            return Component("arma", "arma", 0, size, ar, ma)
    return Component("other", "other", 0, size)


def _is_constant(matrices: Array) -> bool:
    return len(matrices) == 1 or bool((matrices == matrices[0]).all())


def _is_rotation(matrix: Array) -> bool:
    return (
        len(matrix) == 2
        and np.allclose(matrix @ matrix.T, np.eye(2))
        and matrix[0, 1] == -matrix[1, 0]
    )
