"""Structural shocks by maximum likelihood (Lütkepohl 2005, chapter 9)."""

from dataclasses import dataclass, replace

import numpy as np
import scipy

from pyvarbridge.core.matrices import Array, lag_matrices, triangle
from pyvarbridge.core.records import Pattern, Structure, VARSpec
from pyvarbridge.native.var.estimation import coefficients, shock_divisor
from pyvarbridge.native.var.structural_search import ROUNDING, Search, SearchEnd

# The number of starts, and their number if most of those do not end at one solution.
_STARTS = 12
_MOST_STARTS = 80
# Two solutions whose misfits are this close are equally good.
_TIE = 1e-9


@dataclass(frozen=True, eq=False)
class StructuralEstimate:
    """The estimates of a structural model.

    Attributes
    ----------
    matrices, std_errors
        A stacked on B. They are NaN if no search converged.
    misfit
        The likelihood ratio against a free covariance, divided by the number of rows.
    solutions
        How many solutions fit equally well and differ by more than their signs.
    """

    matrices: Array
    std_errors: Array
    misfit: float
    solutions: int


@dataclass(frozen=True, eq=False)
class _Best:
    """The least misfit, the distinct solutions with it, and how often it was found."""

    misfit: float
    solutions: list[Array]
    hits: int


def structural(spec: VARSpec, pattern: Pattern) -> StructuralEstimate:
    """Estimate A and B under `pattern`, as ``SVAR``, ``BQ`` and ``SVEC`` do."""
    if pattern.long_run is not None and spec.relations is None:
        matrices = _blanchard_quah(spec)
        return StructuralEstimate(matrices, matrices * np.nan, 0.0, 1)
    search = plan_search(spec, pattern)
    best = _search_from_many_starts(search, pattern)
    if not best.solutions:
        unknown = search.fixed * np.nan
        return StructuralEstimate(unknown, unknown, np.nan, 0)
    chosen = max(best.solutions, key=_effect_on_own_series)
    errors = _standard_errors(search, chosen, spec.nobs)
    if pattern.long_run is not None:  # Those restrictions are estimates themselves.
        errors *= np.nan
    matrices = _with_fixed_elements(chosen * search.units, pattern)
    return StructuralEstimate(matrices, errors, best.misfit, len(best.solutions))


def plan_search(spec: VARSpec, pattern: Pattern) -> Search:
    """Return the search for `pattern` on the residuals of `spec`."""
    params, errors = coefficients(spec)
    lasting = None if pattern.long_run is None else _long_run_effects(spec, params)
    return Search.of(errors.T @ errors / divisor(spec), pattern, lasting)


def restructured(spec: VARSpec, near: Structure) -> Structure:
    """Estimate the same pattern on other data, starting from `near`."""
    pattern = near.pattern
    if pattern.long_run is None or spec.relations is not None:
        search = plan_search(spec, pattern)
        end = search.climb(search.nearest_point([near.A, near.B] / search.units))
        if end.misfit < np.inf:
            A, B = _with_signs(search.matrices_at(end.point) * search.units, pattern)
            return replace(near, A=A, B=B)
    A, B = structural(spec, pattern).matrices
    return replace(near, A=A, B=B)


def effects(spec: VARSpec, structure: Structure) -> Array:
    """Return the shocks' effects at once, stacked on those in the long run.

    In a stable VAR the latter are the sums of the responses, and under cointegration
    their limits.
    """
    params, _ = coefficients(spec)
    impact = np.linalg.solve(structure.A, structure.B)
    lasting = _long_run_effects(spec, params) @ impact
    if structure.pattern.long_run is not None:
        lasting[structure.pattern.long_run == 0] = 0.0
    return np.array([impact, lasting])


def divisor(spec: VARSpec) -> float:
    """Return what ``SVAR`` and ``BQ`` divide the residuals' cross-products by.

    For a restricted VAR, they count the coefficients of the first equation.
    """
    if spec.keep is None:
        return shock_divisor(spec)
    return spec.nobs - spec.keep[0].sum()


def _search_from_many_starts(search: Search, pattern: Pattern) -> _Best:
    """Search from a few starts, and from many more unless most reach one solution."""

    def climb_from(numbers: range) -> list[SearchEnd]:
        return [search.climb(search.starting_point(number)) for number in numbers]

    if pattern.long_run is None and search.has_one_maximum:
        return _best_of(climb_from(range(1)), search, pattern)
    ends = climb_from(range(_STARTS))
    best = _best_of(ends, search, pattern)
    if len(best.solutions) == 1 and best.hits >= _STARTS / 2:
        return best
    ends += climb_from(range(_STARTS, _MOST_STARTS))
    return _best_of(ends, search, pattern)


def _best_of(ends: list[SearchEnd], search: Search, pattern: Pattern) -> _Best:
    least = min(end.misfit for end in ends)
    points = [end.point for end in ends if end.misfit < least * (1 + ROUNDING) + _TIE]
    solutions: list[Array] = []
    for point in points:
        in_own_units = search.matrices_at(point) * search.units
        solution = _with_signs(in_own_units, pattern) / search.units
        if not any(np.allclose(solution, other, 1e-4, 1e-4) for other in solutions):
            solutions.append(solution)
    return _Best(least, solutions, len(points))


def _effect_on_own_series(matrices: Array) -> float:
    """Of equally good solutions, the one for which this is largest is chosen."""
    A, B = matrices
    return float(np.sum(np.diag(np.linalg.solve(A, B)) ** 2))


def _standard_errors(search: Search, matrices: Array, nobs: int) -> Array:
    """Return those of the expected information, in the data's units."""
    jacobian = search.jacobian(search.nearest_point(matrices))
    # Pivoting on sorted rows keeps the digits where the sizes differ widely.
    largest_first = np.argsort(-np.abs(jacobian).max(axis=1))
    upper, order = scipy.linalg.qr(jacobian[largest_first], mode="r", pivoting=True)
    directions = search.directions.reshape(len(order), -1)[order]
    root = scipy.linalg.solve_triangular(upper[: len(order)], directions, trans="T")
    errors = np.sqrt(2 / nobs) * np.linalg.norm(root, axis=0)
    return errors.reshape(matrices.shape) * np.abs(search.units)


def _long_run_effects(spec: VARSpec, params: Array) -> Array:
    """Return the long-run effect of unit errors (Lütkepohl 2005, proposition 6.1)."""
    sizes = np.diff(spec.values, axis=0).std(axis=0)
    coefs = lag_matrices(params, spec.lags) * sizes / sizes[:, None]
    gap = np.eye(spec.size) - coefs.sum(axis=0)
    if spec.relations is None:
        return np.linalg.inv(gap) * sizes[:, None] / sizes
    left, _, right = np.linalg.svd(gap)
    alpha_complement = left[:, spec.relations.rank :]
    beta_complement = right[spec.relations.rank :].T
    slope = np.tensordot(np.arange(1, spec.lags + 1), coefs, 1)
    middle = alpha_complement.T @ slope @ beta_complement
    lasting = beta_complement @ np.linalg.solve(middle, alpha_complement.T)
    return lasting * sizes[:, None] / sizes


def _blanchard_quah(spec: VARSpec) -> Array:
    """Rotate the Cholesky shocks until their long-run effects are lower triangular."""
    params, errors = coefficients(spec)
    lasting = _long_run_effects(spec, params)
    root = triangle(errors).T / np.sqrt(divisor(spec))
    rotation, upper = np.linalg.qr((lasting @ root).T)
    return np.array([np.eye(spec.size), root @ rotation * np.sign(np.diag(upper))])


def _with_signs(matrices: Array, pattern: Pattern) -> Array:
    """Make the diagonals positive, where no fixed element forbids it.

    Where B's diagonal is fixed at zero, its column's first free element stands in.
    """
    A, B = matrices.copy()
    held_in_A = np.nan_to_num(pattern.A) != 0
    held_in_B = np.nan_to_num(pattern.B) != 0
    off_diagonal = held_in_B & ~np.eye(len(A), dtype=bool)
    held_equations = (held_in_A | off_diagonal | off_diagonal.T).any(axis=1)
    for row in np.flatnonzero((np.diag(A) < 0) & ~held_equations):
        A[row] *= -1
        B[row] *= -1
        B[:, row] *= -1
    for column, free in enumerate(np.isnan(pattern.B).T):
        deciding_row = column if free[column] else free.argmax()
        if not held_in_B[:, column].any() and B[deciding_row, column] < 0:
            B[:, column] *= -1
    return np.array([A, B])


def _with_fixed_elements(matrices: Array, pattern: Pattern) -> Array:
    """Put the fixed elements back, to the last digit."""
    given = np.array([pattern.A, pattern.B])
    return np.where(np.isnan(given), matrices, given)
