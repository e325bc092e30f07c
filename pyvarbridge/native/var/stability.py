"""Fluctuation tests of each equation, by the conventions of strucchange.

The processes are those of Brown, Durbin and Evans (1975), Ploberger and Krämer (1992),
Chu, Hornik and Kuan (1995) and Ploberger, Krämer and Kontrus (1989).
"""

from dataclasses import dataclass

import numpy as np
import scipy

from pyvarbridge.core.matrices import Array, triangle
from pyvarbridge.core.records import VARSpec
from pyvarbridge.native.regression import regress

#: A moving sum's window, as a share of the rows.
BANDWIDTH = 0.15
# The points of Chu, Hornik and Kuan for that window, and the levels that they end on.
_LEVELS = (0.2, 0.15, 0.1, 0.05, 0.025, 0.01)
_MOSUM_POINTS = {
    "ols_mosum": np.array([1.1211, 1.2059, 1.2845, 1.3767]),
    "rec_mosum": np.array([2.8289, 2.9479, 3.1028, 3.3382, 3.5598, 3.8143])
    * np.sqrt(BANDWIDTH),
}


@dataclass(frozen=True, eq=False)
class Fluctuation:
    """A process that ends at the last row, its test, and the 5% critical value."""

    process: Array
    value: float
    pvalue: float
    critical: float


def stability(spec: VARSpec, kind: str) -> list[Fluctuation]:
    found = []
    for row, regressors in enumerate(own_regressors(spec)):
        process = _process(spec.targets[:, [row]], regressors, kind)
        value = float(np.max(np.abs(process) / boundary_shape(kind, len(process))))
        count = regressors.shape[1] if kind == "fluctuation" else 1
        critical = critical_value(kind, count, 0.05)
        found.append(Fluctuation(process, value, _pvalue(value, kind, count), critical))
    return found


def critical_value(kind: str, count: int, level: float) -> float:
    """Return the value whose p-value is `level`, for the largest of `count` paths."""
    return scipy.optimize.brentq(
        lambda value: _pvalue(value, kind, count) - level, 0.3, 5, xtol=1e-13
    )


def own_regressors(spec: VARSpec) -> list[Array]:
    regressors = spec.regressors()
    if spec.keep is None:
        return [regressors] * spec.size
    return [regressors[:, own > 0] for own in spec.keep]


def boundary_shape(kind: str, length: int) -> Array:
    """The bound over time, as a multiple of the critical value."""
    return np.linspace(1, 3 if kind == "rec_cusum" else 1, length)


def _process(target: Array, regressors: Array, kind: str) -> Array:
    fit, width = regress(target, regressors), regressors.shape[1]
    errors = fit.residuals[:, 0]
    if kind == "fluctuation":
        scale = np.sqrt(fit.sigma[0, 0] * len(errors))
        return _estimates_apart(errors, regressors) / scale
    if kind.startswith("rec"):
        errors = _recursive_residuals(errors, regressors)
    deviation = errors.std(ddof=1 if kind == "rec_cusum" else width)
    sums = np.cumsum(np.append(0.0, errors)) / deviation / np.sqrt(len(errors))
    window = int(len(errors) * BANDWIDTH)
    return sums[window:] - sums[:-window] if kind.endswith("mosum") else sums


def _factors(errors: Array, regressors: Array) -> list[Array]:
    """The R of [regressors errors] on the first n, n + 1, ... rows, for n terms."""
    rows, width = np.column_stack([regressors, errors]), regressors.shape[1]
    factors = [triangle(rows[:width])]
    for row in rows[width:]:
        factors.append(triangle(np.vstack([factors[-1], row]))[:width])
    return factors


def _recursive_residuals(errors: Array, regressors: Array) -> Array:
    """Each row's standardised error of prediction from the rows before it."""
    basis, width = np.linalg.qr(regressors)[0], regressors.shape[1]
    found = []
    for upper, row, error in zip(
        _factors(errors, basis), basis[width:], errors[width:]
    ):
        gain = scipy.linalg.solve_triangular(upper[:, :-1], row, trans="T")
        found.append((error - gain @ upper[:, -1]) / np.sqrt(1 + gain @ gain))
    return np.array(found)


def _estimates_apart(errors: Array, regressors: Array) -> Array:
    """The largest entry of sqrt(t) (Z'Z)^(1/2) (b[t] - b), on the first t rows."""
    # The decomposition keeps the digits of small columns if they stand last.
    largest_first = np.argsort(-np.linalg.norm(regressors, axis=0))
    regressors = regressors[:, largest_first]
    found = [0.0]
    for rows, upper in enumerate(_factors(errors, regressors), regressors.shape[1]):
        left, _, right = np.linalg.svd(upper[:, :-1])
        found.append(np.sqrt(rows) * np.abs(right.T @ left.T @ upper[:, -1]).max())
    return np.array(found)


def _pvalue(value: float, kind: str, count: int) -> float:
    """`count` is the number of processes of which `value` is the largest."""
    if kind in _MOSUM_POINTS:
        points = _MOSUM_POINTS[kind]
        return float(np.interp(value, [0, *points], [1, *_LEVELS[-len(points) :]]))
    if kind != "rec_cusum":
        return float(1 - (1 - scipy.special.kolmogorov(value)) ** count)
    if value < 0.3:  # The series below converges too slowly here.
        return 1 - 0.1465 * value
    tail = scipy.special.ndtr(-value * np.array([1, 3, 5]))
    first, second = np.exp(-(value**2) * np.array([4, 16]))
    return float(2 * (tail[1] + first * (1 - tail[0] - tail[2]) - second * tail[0]))
