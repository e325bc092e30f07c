"""Fluctuation tests of each equation, by the conventions of strucchange.

The processes are those of Brown, Durbin and Evans (1975), Ploberger and Krämer (1992),
Chu, Hornik and Kuan (1995) and Ploberger, Krämer and Kontrus (1989).
"""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
import scipy

from pyvarbridge.core.matrices import Array, triangle
from pyvarbridge.core.options import SIGNIFICANCE
from pyvarbridge.core.records import VARSpec
from pyvarbridge.native.regression import regress

StabilityKind: TypeAlias = Literal[
    "ols_cusum", "rec_cusum", "ols_mosum", "rec_mosum", "fluctuation"
]

#: A moving sum's window, as a share of the rows.
BANDWIDTH = 0.15
# The points of Chu, Hornik and Kuan for that window, and the level of each.
_MOSUM_POINTS = {
    "ols_mosum": np.array([1.1211, 1.2059, 1.2845, 1.3767]),
    "rec_mosum": np.array([2.8289, 2.9479, 3.1028, 3.3382, 3.5598, 3.8143])
    * np.sqrt(BANDWIDTH),
}
_MOSUM_LEVELS = {
    "ols_mosum": (0.1, 0.05, 0.025, 0.01),
    "rec_mosum": (0.2, 0.15, 0.1, 0.05, 0.025, 0.01),
}


@dataclass(frozen=True, eq=False)
class Fluctuation:
    """A process that ends at the last row, its test, and the 5% critical value."""

    process: Array
    value: float
    pvalue: float
    critical: float


def stability(spec: VARSpec, kind: StabilityKind) -> list[Fluctuation]:
    """Test each equation of the VAR for constant coefficients."""
    found = []
    for equation, regressors in enumerate(own_regressors(spec)):
        process = _process(spec.targets[:, [equation]], regressors, kind)
        value = float(np.max(np.abs(process) / boundary_shape(kind, len(process))))
        count = regressors.shape[1] if kind == "fluctuation" else 1
        critical = critical_value(kind, count, SIGNIFICANCE)
        found.append(Fluctuation(process, value, _pvalue(value, kind, count), critical))
    return found


def critical_value(kind: StabilityKind, count: int, level: float) -> float:
    """Return the value whose p-value is `level`, for the largest of `count` paths."""
    return scipy.optimize.brentq(
        lambda value: _pvalue(value, kind, count) - level, 0.3, 5, xtol=1e-13
    )


def own_regressors(spec: VARSpec) -> list[Array]:
    """Return each equation's regressors, without those that a restriction removes."""
    regressors = spec.regressors()
    if spec.keep is None:
        return [regressors] * spec.size
    return [regressors[:, kept > 0] for kept in spec.keep]


def boundary_shape(kind: StabilityKind, length: int) -> Array:
    """Return the bound over time, as a multiple of the critical value."""
    return np.linspace(1, 3 if kind == "rec_cusum" else 1, length)


def _process(target: Array, regressors: Array, kind: StabilityKind) -> Array:
    """Return the path that a test of this kind compares with its boundary."""
    fit = regress(target, regressors)
    errors = fit.residuals[:, 0]
    if kind == "fluctuation":
        scale = np.sqrt(fit.sigma[0, 0] * len(errors))
        return _estimates_apart(errors, regressors) / scale
    if kind in ("rec_cusum", "rec_mosum"):
        errors = _recursive_residuals(errors, regressors)
    deviation = errors.std(ddof=1 if kind == "rec_cusum" else regressors.shape[1])
    sums = np.cumsum(np.append(0.0, errors)) / deviation / np.sqrt(len(errors))
    if kind in ("ols_cusum", "rec_cusum"):
        return sums
    window = int(len(errors) * BANDWIDTH)
    return sums[window:] - sums[:-window]


def _growing_factors(errors: Array, regressors: Array) -> list[Array]:
    """Return the R of the QR of [regressors errors], on ever more of the first rows.

    The first factor uses as many rows as there are regressors, and the last all rows.
    """
    rows = np.column_stack([regressors, errors])
    width = regressors.shape[1]
    factors = [triangle(rows[:width])]
    for row in rows[width:]:
        factors.append(triangle(np.vstack([factors[-1], row]))[:width])
    return factors


def _recursive_residuals(errors: Array, regressors: Array) -> Array:
    """Return each row's standardised error of prediction from the rows before it."""
    basis = np.linalg.qr(regressors)[0]
    width = regressors.shape[1]
    factors = _growing_factors(errors, basis)
    found = []
    for upper, row, error in zip(factors, basis[width:], errors[width:]):
        gain = scipy.linalg.solve_triangular(upper[:, :-1], row, trans="T")
        prediction = gain @ upper[:, -1]
        found.append((error - prediction) / np.sqrt(1 + gain @ gain))
    return np.array(found)


def _estimates_apart(errors: Array, regressors: Array) -> Array:
    """Return the largest entry of sqrt(t) (Z'Z)^(1/2) (b[t] - b), for each t.

    Z holds the first t rows, b[t] is estimated from them, and b from all rows.
    """
    # The decomposition keeps the digits of small columns if they stand last.
    largest_first = np.argsort(-np.linalg.norm(regressors, axis=0))
    factors = _growing_factors(errors, regressors[:, largest_first])
    found = [0.0]
    for rows, upper in enumerate(factors, start=regressors.shape[1]):
        left, _, right = np.linalg.svd(upper[:, :-1])
        found.append(np.sqrt(rows) * np.abs(right.T @ left.T @ upper[:, -1]).max())
    return np.array(found)


def _pvalue(value: float, kind: StabilityKind, count: int) -> float:
    """Return the p-value of `value`, which is the largest of `count` processes."""
    if kind in _MOSUM_POINTS:
        points = [0, *_MOSUM_POINTS[kind]]
        levels = [1, *_MOSUM_LEVELS[kind]]
        return float(np.interp(value, points, levels))
    if kind == "rec_cusum":
        return _crossing_probability(value)
    return float(1 - (1 - scipy.special.kolmogorov(value)) ** count)


def _crossing_probability(value: float) -> float:
    """Return the chance that a Brownian motion leaves ± value (1 + 2t) by t = 1."""
    if value < 0.3:  # The series below converges too slowly here.
        return 1 - 0.1465 * value
    tail_1, tail_3, tail_5 = scipy.special.ndtr(-value * np.array([1, 3, 5]))
    first = np.exp(-4 * value**2) * (1 - tail_1 - tail_5)
    second = np.exp(-16 * value**2) * tail_1
    return float(2 * (tail_3 + first - second))
