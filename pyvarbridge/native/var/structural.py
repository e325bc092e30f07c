"""Structural shocks by maximum likelihood (Lütkepohl 2005, chapter 9).

The search runs in units where every residual has variance 1, by scoring (Amisano and
Giannini 1997), over parameters x with (A, B) = fixed + sum of x[i] directions[i].
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy

from pyvarbridge.core.matrices import Array, lag_matrices, standardize, triangle
from pyvarbridge.core.records import Pattern, Structure, VARSpec
from pyvarbridge.native.var.estimation import coefficients, shock_divisor

_ITERATIONS, _CONVERGED = 1000, 1e-11
# The starts, and how many there are unless most of those end at one solution.
_STARTS, _MOST_STARTS = 12, 80
# Two solutions whose misfits are this close are equally good.
_TIE = 1e-9


@dataclass(frozen=True, eq=False)
class StructuralEstimate:
    """`matrices` and `std_errors` are A over B, and NaN if no search converged.

    `misfit` is the likelihood ratio against the free covariance, over the rows.
    `solutions` counts those that fit equally well and differ by more than signs.
    """

    matrices: Array
    std_errors: Array
    misfit: float
    solutions: int


@dataclass(frozen=True, eq=False)
class Search:
    """A pattern in standard units. Multiplying A over B by `units` undoes those."""

    sigma: Array
    fixed: Array
    directions: Array
    free: Array
    units: Array

    @classmethod
    def of(cls, spec: VARSpec, pattern: Pattern) -> "Search":
        params, errors = coefficients(spec)
        sigma, sizes = standardize(errors.T @ errors / divisor(spec))
        given = np.array([pattern.A, pattern.B])
        free, fixed = np.isnan(given), np.nan_to_num(given)
        # Each equation is divided by a fixed element: A's diagonal, if that is one.
        rows = np.abs(np.hstack([fixed[0] * sizes, fixed[1]])).max(axis=1)
        rows = np.where(np.diag(fixed[0]) != 0, np.diag(fixed[0]) * sizes, rows)
        rows = np.where(rows != 0, rows, 1.0)
        units = np.array([np.outer(rows, 1 / sizes), np.outer(rows, sizes**0)])
        directions = np.eye(given.size)[free.ravel()]
        if pattern.long_run is not None:
            lasting = _lasting(spec, params) * sizes / sizes[:, None]
            zeros = np.kron(lasting, np.eye(spec.size))[pattern.long_run.ravel() == 0]
            zeros = zeros @ directions[:, spec.size**2 :].T
            if len(zeros) and len(directions):
                directions = scipy.linalg.null_space(zeros, 1e-9).T @ directions
        shape = (len(directions), *given.shape)
        return cls(sigma, fixed / units, directions.reshape(shape), free, units)

    def at(self, point: Array) -> Array:
        return self.fixed + np.tensordot(point, self.directions, 1)

    def nearest(self, matrices: Array) -> Array:
        return np.tensordot(self.directions, matrices - self.fixed, 3)

    def start(self, number: int) -> Array:
        """The first is near the identity. The others are scattered, without chance."""
        cells = np.arange(1, self.fixed.size + 1).reshape(self.fixed.shape)
        scatter = np.sin(cells**2 * (number + 1.0))
        identity = np.eye(len(self.sigma))
        return self.nearest(identity + 0.1 * scatter if number == 0 else scatter)

    def misfit(self, point: Array) -> float:
        A, B = self.at(point)
        white = np.linalg.solve(B, A)
        values = np.linalg.eigvalsh(white @ self.sigma @ white.T)
        return float(np.sum(values - 1 - np.log(values))) if values[0] > 0 else np.inf

    def slopes(self, point: Array) -> tuple[Array, Array]:
        """J and r of the least-squares problem whose solution is a scoring step.

        With W = inv(B) A, the columns of J are the changes of inv(W'W), whitened by W.
        """
        A, B = self.at(point)
        inverse, impact = np.linalg.inv(B), np.linalg.solve(A, B)
        moves = inverse @ (self.directions[:, 1] - self.directions[:, 0] @ impact)
        jacobian: Any = (moves + np.swapaxes(moves, 1, 2)).reshape(len(moves), -1).T
        left = inverse @ A @ self.sigma @ (inverse @ A).T - np.eye(len(A))
        return jacobian, left.ravel()

    def climb(self, point: Array) -> tuple[float, Array]:
        """Return the misfit and the point. It is infinite if no maximum is reached."""
        damping, before = 1.0, 0 * point
        try:
            for _ in range(_ITERATIONS):
                jacobian, left = self.slopes(point)
                step = np.linalg.solve(jacobian.T @ jacobian, jacobian.T @ left)
                longest = np.abs(step).max()
                if longest < _CONVERGED * max(1, np.abs(point).max()):
                    return self.misfit(point + step), point + step
                # Under a pattern that fits badly, full steps swing about the maximum.
                swings = step @ before < -0.8 * before @ before
                damping = damping / 2 if swings else min(1.0, damping * 1.2)
                point, before = point + damping * step / max(1, longest), step
        except np.linalg.LinAlgError:
            pass
        return np.inf, point


def structural(spec: VARSpec, pattern: Pattern) -> StructuralEstimate:
    if pattern.long_run is not None and spec.relations is None:
        matrices = _blanchard_quah(spec)
        return StructuralEstimate(matrices, matrices * np.nan, 0.0, 1)
    search = Search.of(spec, pattern)
    recursive = (
        pattern.long_run is None and not np.triu(search.free + search.fixed, 1).any()
    )
    found = [search.climb(search.start(n)) for n in range(1 if recursive else _STARTS)]
    best, rivals, hits = _best(search, pattern, found)
    if not recursive and (len(rivals) != 1 or hits < _STARTS / 2):
        found += [search.climb(search.start(n)) for n in range(_STARTS, _MOST_STARTS)]
        best, rivals, _ = _best(search, pattern, found)
    if not rivals:
        nothing = search.fixed * np.nan
        return StructuralEstimate(nothing, nothing, np.nan, 0)
    # Of equal solutions, take the one whose shocks move their own series most.
    chosen = max(rivals, key=lambda one: np.sum(np.diag(np.linalg.solve(*one)) ** 2))
    jacobian = search.slopes(search.nearest(chosen))[0]
    covariance = np.linalg.inv(spec.nobs / 2 * jacobian.T @ jacobian)
    flat = search.directions.reshape(len(covariance), -1)
    errors = np.sqrt(np.abs(np.sum(covariance @ flat * flat, axis=0)))
    errors = errors.reshape(chosen.shape) * np.abs(search.units)
    if pattern.long_run is not None:  # Those restrictions are estimates themselves.
        errors *= np.nan
    return StructuralEstimate(
        _as_given(chosen * search.units, pattern), errors, best, len(rivals)
    )


def _best(
    search: Search, pattern: Pattern, found: list[tuple[float, Array]]
) -> tuple[float, list[Array], int]:
    """The least misfit, the distinct solutions with it, and how often it was found."""
    best = min(misfit for misfit, _ in found)
    points = [point for misfit, point in found if misfit < best + _TIE]
    rivals: list[Array] = []
    for point in points:
        one = _signed(search.at(point) * search.units, pattern) / search.units
        if not any(np.allclose(one, other, 1e-4, 1e-4) for other in rivals):
            rivals.append(one)
    return best, rivals, len(points)


def restructured(spec: VARSpec, near: Structure) -> Structure:
    """Estimate the same pattern on other data, starting from `near`."""
    pattern, matrices = near.pattern, None
    if pattern.long_run is None or spec.relations is not None:
        search = Search.of(spec, pattern)
        misfit, point = search.climb(search.nearest([near.A, near.B] / search.units))
        if misfit < np.inf:
            matrices = _signed(search.at(point) * search.units, pattern)
    A, B = structural(spec, pattern).matrices if matrices is None else matrices
    return replace(near, A=A, B=B)


def effects(spec: VARSpec, structure: Structure) -> Array:
    """The shocks' effects at once, over those in the long run.

    In a stable VAR the latter are the sums of the responses, and under cointegration
    their limits.
    """
    impact = np.linalg.solve(structure.A, structure.B)
    lasting = _lasting(spec, coefficients(spec)[0]) @ impact
    if structure.pattern.long_run is not None:
        lasting[structure.pattern.long_run == 0] = 0.0
    return np.array([impact, lasting])


def divisor(spec: VARSpec) -> float:
    """For a restricted VAR, SVAR and BQ count the first equation's coefficients."""
    return shock_divisor(spec) if spec.keep is None else spec.nobs - spec.keep[0].sum()


def _lasting(spec: VARSpec, params: Array) -> Array:
    """The long-run effect of unit errors (Lütkepohl 2005, proposition 6.1)."""
    sizes = np.diff(spec.values, axis=0).std(axis=0)
    coefs = lag_matrices(params, spec.lags) * sizes / sizes[:, None]
    gap = np.eye(spec.size) - coefs.sum(axis=0)
    if spec.relations is None:
        return np.linalg.inv(gap) * sizes[:, None] / sizes
    left, _, right = np.linalg.svd(gap)
    alpha, beta = left[:, spec.relations.rank :], right[spec.relations.rank :].T
    slope = np.tensordot(np.arange(1, spec.lags + 1), coefs, 1)
    return (
        beta @ np.linalg.solve(alpha.T @ slope @ beta, alpha.T) * sizes[:, None] / sizes
    )


def _blanchard_quah(spec: VARSpec) -> Array:
    params, errors = coefficients(spec)
    lasting = _lasting(spec, params)
    root = triangle(errors).T / np.sqrt(divisor(spec))
    turn, upper = np.linalg.qr((lasting @ root).T)
    return np.array([np.eye(spec.size), root @ turn * np.sign(np.diag(upper))])


def _signed(matrices: Array, pattern: Pattern) -> Array:
    """Make the diagonals positive, where no fixed element forbids it.

    Where B's diagonal is fixed at zero, its column's first free element stands in.
    """
    A, B = matrices.copy()
    held_A, held_B = (np.nan_to_num(x) != 0 for x in (pattern.A, pattern.B))
    aside = held_B & ~np.eye(len(A), dtype=bool)
    for j in range(len(A)):
        if A[j, j] < 0 and not (held_A[j].any() or aside[j].any() or aside[:, j].any()):
            A[j], B[j] = -A[j], -B[j]
            B[:, j] *= -1
    for j, free in enumerate(np.isnan(pattern.B).T):
        if not held_B[:, j].any() and B[j if free[j] else free.argmax(), j] < 0:
            B[:, j] *= -1
    return np.array([A, B])


def _as_given(matrices: Array, pattern: Pattern) -> Array:
    """Put the fixed elements back, to the last digit."""
    given = np.array([pattern.A, pattern.B])
    return np.where(np.isnan(given), matrices, given)
