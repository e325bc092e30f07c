"""Search for the structural matrices A and B that maximise the likelihood.

The search runs in units where every residual has variance 1, over parameters x with
(A, B) = fixed + sum of x[i] directions[i]. W = inv(B) A turns the errors into shocks.

Scoring (Amisano and Giannini 1997) takes the covariance that A and B imply for that of
the errors. That is a good guide only if the pattern leaves the size of each shock free.
Under any other pattern the two can be far apart, so Newton's method is used.
"""

from dataclasses import dataclass

import numpy as np
import numpy.typing as npt
import scipy

from pyvarbridge.core.matrices import Array, standardize
from pyvarbridge.core.records import Pattern

_SCORING_STEPS = 1000
_SCORING_CONVERGED = 1e-11
_NEWTON_STEPS = 200
# Newton's last step squares the error, so a looser limit gives as many digits.
_NEWTON_CONVERGED = 1e-8
#: The share of a misfit that may be rounding.
ROUNDING = 1e-13


@dataclass(frozen=True, eq=False)
class SearchEnd:
    """Where one search ended. `misfit` is infinite if that is no maximum."""

    misfit: float
    point: Array


@dataclass(frozen=True, eq=False)
class Search:
    """A pattern in standard units.

    Attributes
    ----------
    sigma
        The correlations of the errors.
    fixed
        A stacked on B, with zeros for the free elements.
    directions
        How A and B change with each parameter.
    free
        Which elements of A and B are free.
    units
        Multiplying A and B by these gives them in the data's units.
    """

    sigma: Array
    fixed: Array
    directions: Array
    free: npt.NDArray[np.bool_]
    units: Array

    @classmethod
    def of(cls, sigma: Array, pattern: Pattern, lasting: Array | None) -> "Search":
        """Return the search for errors with the covariance `sigma`.

        `lasting` is the long-run effect of unit errors, for a pattern that needs it.
        """
        correlations, sizes = standardize(sigma)
        size = len(sizes)
        given = np.array([pattern.A, pattern.B])
        free = np.isnan(given)
        fixed = np.nan_to_num(given)
        fixed_A, fixed_B = fixed

        # Each equation is divided by a fixed element: A's diagonal, if that is one.
        largest = np.abs(np.hstack([fixed_A * sizes, fixed_B])).max(axis=1)
        divisors = np.where(np.diag(fixed_A) != 0, np.diag(fixed_A) * sizes, largest)
        divisors = np.where(divisors != 0, divisors, 1.0)
        units_of_A = np.outer(divisors, 1 / sizes)
        units_of_B = np.outer(divisors, np.ones(size))
        units = np.array([units_of_A, units_of_B])

        directions = np.eye(given.size)[free.ravel()]
        if pattern.long_run is not None and lasting is not None:
            effects = np.kron(lasting * sizes / sizes[:, None], np.eye(size))
            held_at_zero = effects[pattern.long_run.ravel() == 0]
            constraints = held_at_zero @ directions[:, size**2 :].T
            if constraints.size:
                directions = scipy.linalg.null_space(constraints, 1e-9).T @ directions
        directions = directions.reshape(len(directions), *given.shape)
        return cls(correlations, fixed / units, directions, free, units)

    @property
    def fixes_sizes(self) -> bool:
        """Whether an equation has more fixed values than the one that sets its unit."""
        return bool(np.count_nonzero(self.fixed, axis=(0, 2)).max() > 1)

    @property
    def has_one_maximum(self) -> bool:
        """Whether the pattern is triangular, and one start is enough."""
        triangular = not np.triu(self.free + self.fixed, 1).any()
        return triangular and not (self.fixes_sizes and np.tril(self.free[1], -1).any())

    def matrices_at(self, point: Array) -> Array:
        """Return A stacked on B."""
        return self.fixed + np.tensordot(point, self.directions, 1)

    def nearest_point(self, matrices: Array) -> Array:
        """Return the parameters that come nearest to A stacked on B."""
        return np.tensordot(self.directions, matrices - self.fixed, 3)

    def starting_point(self, number: int) -> Array:
        """Return a start near the identity for 0, and otherwise a scattered one.

        No random numbers are drawn, so the result is the same on every call.
        """
        cells = np.arange(1, self.fixed.size + 1).reshape(self.fixed.shape)
        start = np.sin(cells**2 * (number + 1.0))
        if number == 0:
            start = np.eye(len(self.sigma)) + 0.1 * start
        # A fixed size of a shock sets the scale of its column of B, and may set that
        # of its row of A.
        shock_sizes = np.abs(np.diag(self.fixed[1]))
        shock_sizes[shock_sizes == 0] = 1.0
        start[1] *= shock_sizes
        if number % 2:
            start[0] *= shock_sizes[:, None]
        return self.nearest_point(start)

    def misfit(self, point: Array) -> float:
        """Return the likelihood ratio against a free covariance, for one row."""
        A, B = self.matrices_at(point)
        white = np.linalg.solve(B, A)
        log_det_white = np.linalg.slogdet(A)[1] - np.linalg.slogdet(B)[1]
        log_det = 2 * log_det_white + np.linalg.slogdet(self.sigma)[1]
        trace = np.sum(white @ self.sigma * white)
        return max(0.0, float(trace - log_det - len(A)))

    def jacobian(self, point: Array) -> Array:
        """Return the change of the implied covariance, whitened, for each parameter."""
        A, B = self.matrices_at(point)
        impact = np.linalg.solve(A, B)
        changes: Array = self.directions[:, 1] - self.directions[:, 0] @ impact
        moves = np.matmul(np.linalg.inv(B), changes)
        symmetric: Array = moves + moves.transpose(0, 2, 1)
        return symmetric.reshape(len(moves), -1).T

    def climb(self, point: Array) -> SearchEnd:
        """Search for a maximum of the likelihood, from `point`."""
        try:
            if not self.fixes_sizes:
                return self._climb_by_scoring(point)
            solution = self._cholesky_solution()
            if solution is not None:
                return SearchEnd(self.misfit(solution), solution)
            with np.errstate(all="ignore"):
                return self._climb_by_newton(point)
        except np.linalg.LinAlgError:
            return SearchEnd(np.inf, point)

    def _climb_by_scoring(self, point: Array) -> SearchEnd:
        """Take steps that are least-squares fits to the unexplained covariance."""
        damping = 1.0
        last_step = np.zeros_like(point)
        for _ in range(_SCORING_STEPS):
            A, B = self.matrices_at(point)
            white = np.linalg.solve(B, A)
            unexplained = white @ self.sigma @ white.T - np.eye(len(A))
            jacobian = self.jacobian(point)
            score = jacobian.T @ unexplained.ravel()
            step = np.linalg.solve(jacobian.T @ jacobian, score)
            longest = np.abs(step).max()
            if longest < _SCORING_CONVERGED * max(1, np.abs(point).max()):
                return SearchEnd(self.misfit(point + step), point + step)
            # Under a pattern that fits badly, full steps swing about the maximum.
            swings = step @ last_step < -0.8 * last_step @ last_step
            damping = damping / 2 if swings else min(1.0, damping * 1.2)
            point = point + damping * step / max(1, longest)
            last_step = step
        return SearchEnd(np.inf, point)

    def _cholesky_solution(self) -> Array | None:
        """Return the maximum if only a whole triangle of B is free, and otherwise None.

        The triangle may be in any order of the series. Its columns are those of the
        Cholesky factor, each scaled to its fixed diagonal element.
        """
        A, B = self.fixed
        order = np.argsort(self.free[1].sum(axis=1))
        ordered = np.ix_(order, order)
        below_diagonal = np.tri(len(A), k=-1, dtype=bool)
        whole_triangle = np.array_equal(self.free[1][ordered], below_diagonal)
        if self.free[0].any() or not whole_triangle or np.triu(B[ordered], 1).any():
            return None
        factor = np.empty_like(B)
        factor[ordered] = np.linalg.cholesky((A @ self.sigma @ A.T)[ordered])
        return self.nearest_point(np.array([A, factor / np.diag(factor) * np.diag(B)]))

    def _climb_by_newton(self, point: Array) -> SearchEnd:
        """Take Newton's steps, and halve each until the misfit does not rise."""
        misfit = self.misfit(point)
        for _ in range(_NEWTON_STEPS):
            step, reach, is_convex = self._newton_step(point)
            if reach < _NEWTON_CONVERGED and is_convex:
                return SearchEnd(self.misfit(point + step), point + step)
            step /= max(1.0, reach)
            allowed = misfit + ROUNDING * (1 + misfit)
            for _ in range(40):
                misfit = self.misfit(point + step)
                if misfit <= allowed:
                    break
                step /= 2
            else:
                break
            point = point + step
        return SearchEnd(np.inf, point)

    def _newton_step(self, point: Array) -> tuple[Array, float, bool]:
        """Return the step, its reach, and whether the misfit is convex at `point`.

        The reach is the largest change of a row of W, as a share of that row. The
        misfit is trace(W sigma W') - 2 log |det W|, and a constant.
        """
        A, B = self.matrices_at(point)
        white = np.linalg.solve(B, A)
        impact = np.linalg.solve(A, B)
        inverse_B = np.linalg.inv(B)
        moves_of_B = inverse_B @ self.directions[:, 1]
        moves = inverse_B @ self.directions[:, 0] - moves_of_B @ white
        relative_moves = moves @ impact
        slope = white @ self.sigma - impact.T

        gradient = np.einsum("irc,rc->i", moves, slope)
        of_trace = np.einsum("irc,jrc->ij", moves @ self.sigma, moves)
        of_determinant = np.einsum("irc,jcr->ij", relative_moves, relative_moves)
        of_inverse = np.einsum("irc,jrc->ij", moves_of_B, slope @ moves.swapaxes(1, 2))
        hessian = of_trace + of_determinant - of_inverse - of_inverse.T

        # Where a curvature is negative, its size is taken, so the step goes downhill.
        scales = np.sqrt(np.diag(of_trace) + np.abs(np.diag(hessian)))
        curvatures, axes = np.linalg.eigh(hessian / np.outer(scales, scales))
        lengths = axes.T @ (gradient / scales) / np.maximum(np.abs(curvatures), 1e-14)
        step = -(axes @ lengths) / scales
        change = np.tensordot(step, moves, 1)
        shares = np.linalg.norm(change, axis=1) / np.linalg.norm(white, axis=1)
        return step, float(shares.max()), bool(curvatures[0] > 0)
